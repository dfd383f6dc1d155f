//! Sets of responses, from and to their files.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use soundwake::{HrirSet, HrtfSource, Position};

use crate::crossing::{detached, samples};

/// The rate, each measurement's azimuth, elevation and distance, the taps as `[measurement][ear][tap]`, and the
/// title, authors and licence.
pub type Arrays<'py> = (f64, Vec<[f64; 3]>, Bound<'py, PyByteArray>, [String; 3]);

pub fn polar(at: Position) -> [f64; 3] {
    [at.azimuth_deg(), at.elevation_deg(), at.distance_m()]
}

pub fn arrays_of<'py>(python: Python<'py>, set: &HrirSet) -> Arrays<'py> {
    let taps: Vec<_> = set.iter().flat_map(|(_, ears)| ears).flatten().flat_map(|tap| tap.to_ne_bytes()).collect();
    let credit = [&set.credit.title, &set.credit.authors, &set.credit.licence].map(String::clone);
    (set.sample_rate_hz(), set.iter().map(|(at, _)| polar(at)).collect(), PyByteArray::new(python, &taps), credit)
}

#[pyfunction]
pub fn read_head(python: Python, name: PathBuf) -> PyResult<Arrays> {
    Ok(arrays_of(
        python,
        &detached(python, |_| soundwake::bindings::with_delays_in_taps(&HrtfSource::named(name).read()?))?,
    ))
}

#[pyfunction]
pub fn write_head(
    python: Python,
    file: PathBuf,
    sample_rate: f64,
    positions: Vec<[f64; 3]>,
    responses: &[u8],
    credit: [String; 3],
) -> PyResult<()> {
    detached(python, |_| {
        let responses = samples(responses);
        let taps = responses.len() / (2 * positions.len()).max(1);
        let mut set = HrirSet::new(sample_rate, taps)?;
        for ([azimuth, elevation, distance], ears) in positions.into_iter().zip(responses.chunks_exact(2 * taps)) {
            set.push(Position::polar(azimuth, elevation, distance), ears.split_at(taps).into())?;
        }
        [set.credit.title, set.credit.authors, set.credit.licence] = credit;
        set.write_sofa(&file)
    })
}
