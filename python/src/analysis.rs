//! Locating, comparing and measuring.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use soundwake::locate::{Extent, Locator, Method, Options, Smoothing};
use soundwake::measure::Take;
use soundwake::{Error, HrtfSource, Path, PathDefaults, Result};

use crate::crossing::{detached, samples};
use crate::heads::{Arrays, arrays_of, polar};

/// Ctrl-C is looked for between blocks of so many frames.
const BLOCK_FRAMES: usize = 1 << 16;
const METHODS: [(&str, Method); 6] = [
    ("sphere", Method::Sphere),
    ("spiral", Method::Spiral),
    ("matched", Method::Matched),
    ("gcc-phat", Method::GccPhat),
    ("cross-convolution", Method::CrossConvolution),
    ("speech-prefilter", Method::SpeechPrefilter),
];

fn chosen<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
    let choice = choices.iter().find(|choice| choice.0 == name);
    choice
        .map(|choice| choice.1)
        .ok_or_else(|| Error::Invalid(format!("{what} cannot be {name}: write one of {}", names())))
}

/// Two channels that lie one after the other.
fn ears(bytes: &[u8]) -> [Vec<f32>; 2] {
    <[&[u8]; 2]>::from(bytes.split_at(bytes.len() / 2)).map(samples)
}

/// A source's azimuth, elevation, extent and confidence.
type Source = (f64, f64, &'static str, f64);

#[pyclass(frozen, name = "Locator")]
pub struct ReadyLocator(Locator);

#[pymethods]
impl ReadyLocator {
    #[new]
    fn new(
        python: Python,
        head: PathBuf,
        method: &str,
        sources: Option<usize>,
        frequency: Option<f64>,
        variant: &str,
        as_published: bool,
    ) -> PyResult<Self> {
        detached(python, |_| {
            let mut options = Options::new(chosen("method", method, &METHODS)?);
            options.sources = sources;
            options.frequency_hz = frequency;
            options.smoothing =
                chosen("variant", variant, &[("gaussian", Smoothing::Gaussian), ("cepstrum", Smoothing::Cepstrum)])?;
            options.as_published = as_published;
            Locator::new(&HrtfSource::named(head), &options).map(Self)
        })
    }

    /// Returns the sources and the notes.
    fn locate(&self, python: Python, recording: &[u8], sample_rate: f64) -> PyResult<(Vec<Source>, Vec<String>)> {
        let finding = detached(python, |signals| {
            let [left, right] = ears(recording);
            let mut analysis = self.0.analyse(sample_rate)?;
            for (left, right) in left.chunks(BLOCK_FRAMES).zip(right.chunks(BLOCK_FRAMES)) {
                analysis.push([left, right]);
                signals.check()?;
            }
            analysis.finish()
        })?;
        let name = |extent: Extent| match extent {
            Extent::Full => "full",
            Extent::Horizontal => "horizontal",
            _ => "lateral",
        };
        let sources =
            finding.sources.iter().map(|at| (at.azimuth_deg, at.elevation_deg, name(at.extent), at.confidence));
        Ok((sources.collect(), finding.notes))
    }
}

/// A direction's place, and both ears' spectral difference, their correlation and both sets' time difference.
type Difference = ([f64; 3], [[f64; 2]; 3]);

/// Returns the directions, whether they were interpolated, and how much louder the other set is.
#[pyfunction]
pub fn compare(
    python: Python,
    reference: PathBuf,
    other: PathBuf,
    match_level: bool,
) -> PyResult<(Vec<Difference>, bool, f64)> {
    let [reference, other] = [reference, other].map(HrtfSource::named);
    let found = detached(python, |_| soundwake::measure::compare(&reference.read()?, &other.read()?, match_level))?;
    let directions = found.directions.iter().map(|at| (polar(at.position), [at.spectral_db, at.correlation, at.itd_s]));
    Ok((directions.collect(), found.is_interpolated, found.level_db))
}

#[pyfunction]
pub fn excitation(python: Python, seconds: f64, sample_rate: f64, level: f64) -> PyResult<Bound<PyByteArray>> {
    let noise = detached(python, |_| Ok(soundwake::measure::excitation(seconds, sample_rate, level)))?;
    Ok(PyByteArray::new(python, &noise.into_iter().flat_map(f32::to_ne_bytes).collect::<Vec<_>>()))
}

/// The flags of `soundwake measure estimate`, in its units.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct MeasureOptions {
    distance: f64,
    step: f64,
    taps: usize,
    window: Option<f64>,
    method: String,
    as_published: bool,
    tolerance: f64,
    pose_offset: Option<f64>,
}

/// A path file, or the text of one.
#[derive(FromPyObject)]
pub enum Poses {
    File {
        #[pyo3(item)]
        file: PathBuf,
    },
    Table {
        #[pyo3(item)]
        table: String,
    },
}

/// A direction's azimuth, elevation, seconds and error, and the cause if it needs redoing.
type Direction = (f64, f64, f64, Option<f64>, Option<&'static str>);
/// The latency, the clocks' drift, the poses' offset, the yaw's drift, the sway, and the time that is free of echoes.
type Timing = (f64, f64, f64, Option<f64>, f64, Option<f64>);

#[pyfunction]
pub fn measure<'py>(
    python: Python<'py>,
    excitation: &[u8],
    recording: &[u8],
    reference: Option<&[u8]>,
    sample_rate: f64,
    poses: Poses,
    given: MeasureOptions,
) -> PyResult<(Arrays<'py>, Vec<Direction>, Timing, Vec<String>)> {
    use soundwake::measure::{Method, Options, estimate};
    let found = detached(python, |_| {
        let mut options = Options::new(given.distance);
        options.step_deg = given.step;
        options.taps = given.taps;
        options.window_s = given.window.map(|window_ms| 1e-3 * window_ms);
        options.method = chosen("method", &given.method, &[("fit", Method::Fit), ("nlms", Method::NLMS)])?;
        options.as_published = given.as_published;
        options.tolerance_deg = given.tolerance;
        options.pose_offset_s = given.pose_offset;
        options.reference = reference.map(ears);
        let poses = match &poses {
            Poses::File { file } => Path::read(file, &PathDefaults::default())?,
            Poses::Table { table } => Path::parse(table, &PathDefaults::default())?,
        };
        let mut found = estimate(&Take::new(sample_rate, samples(excitation), ears(recording)), &poses, &options)?;
        found.notes.extend_from_slice(poses.notes());
        Ok(found)
    })?;
    let direction = |at: &soundwake::measure::Direction| {
        (at.azimuth_deg, at.elevation_deg, at.seconds, at.error_db, at.needs_redoing().then_some(at.cause.name()))
    };
    let timing =
        (found.latency_s, found.drift_ppm, found.pose_offset_s, found.yaw_drift_deg, found.sway_m, found.echo_s);
    Ok((arrays_of(python, &found.set), found.directions.iter().map(direction).collect(), timing, found.notes))
}
