//! A measured room of the usual size.

use std::path::Path;

use soundwake::{HrirSet, HrtfSource, Position};

use crate::scene::Head;

/// 185 directions of 18,000 taps, in a file that `sofar` can read too.
pub fn usual(folder: &Path) -> Head {
    let (mut set, mut random) = (HrirSet::new(48e3, 18_000).unwrap(), fastrand::Rng::with_seed(2));
    for index in 0..185 {
        let place = Position::polar(5.0 * f64::from(index % 37) - 90.0, 7.5 * f64::from(index / 37) - 12.0, 2.0);
        let ears = [-1.0, 1.0].map(|side| {
            let mut taps: Vec<_> =
                (0..18_000).map(|tap| 0.03 * (random.f32() - 0.5) * (-3e-4 * tap as f32).exp()).collect();
            taps[(280.0 + 8.0 * side * place.y) as usize] = 1.0;
            taps
        });
        set.push(place, [&ears[0], &ears[1]]).unwrap();
    }
    let sofa = folder.join("room.sofa");
    set.write_sofa(&sofa).unwrap();
    Head { name: "measured room".into(), source: HrtfSource::Ku100, is_room: true, set, sofa, radius_m: 2.0 }
}
