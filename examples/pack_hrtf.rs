//! Packs a SOFA file as a built-in set. `cargo xtask hrtf` fetches the files and runs this.
//!
//! Arguments: the SOFA file, the file to write, the true distance in metres, and the title, the
//! authors and the licence.

use std::error::Error;

use soundwake::{HrirSet, Position};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let Ok([from, to, distance_m, title, authors, licence]) = <[String; 6]>::try_from(arguments) else {
        return Err("usage: pack_hrtf IN.sofa OUT.swhr METRES TITLE AUTHORS LICENCE".into());
    };
    let measured = HrirSet::read_sofa(from.as_ref())?;
    let mut set = HrirSet::new(measured.sample_rate_hz(), measured.taps())?;
    for (position, ears) in measured.iter() {
        set.push(Position::polar(position.azimuth_deg(), position.elevation_deg(), distance_m.parse()?), ears)?;
    }
    (set.credit.title, set.credit.authors, set.credit.licence) = (title, authors, licence);
    Ok(std::fs::write(to, set.pack())?)
}
