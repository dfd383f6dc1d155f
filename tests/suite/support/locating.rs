//! Recordings to locate, made by plain convolution, and how far an answer is off.

use std::sync::LazyLock;

use soundwake::locate::{Extent, Finding, Locator, Method, Options, Source};
use soundwake::{HrtfSource, Position, Result, bindings};

use super::measure::{convolved, level_db, resampled};
use super::shell::read_wav;
use super::{Ears, corpus};

pub static ON_SPHERE: LazyLock<Locator> = LazyLock::new(|| locator(&HrtfSource::Ku100, Method::Sphere, |_| ()));

pub fn locator(set: &HrtfSource, method: Method, change: impl FnOnce(&mut Options)) -> Locator {
    let mut options = Options::new(method);
    change(&mut options);
    Locator::new(set, &options).unwrap()
}

/// A recording of the corpus at a rate, with a power of 0.01.
pub fn sound(name: &str, rate: f64) -> Option<Vec<f32>> {
    let (own_rate, channels) = read_wav(&corpus(&format!("audio/{name}.wav"))?);
    let samples = resampled(&channels[0], own_rate, rate);
    let gain = 10f64.powf(-0.05 * (level_db(&samples) + 20.0)) as f32;
    Some(samples.into_iter().map(|sample| gain * sample).collect())
}

pub fn heard(sound: &[f32], ears: [&[f32]; 2]) -> Ears {
    ears.map(|ear| convolved(sound, ear))
}

pub fn with_noise(ears: Ears, snr_db: f64) -> Ears {
    let (mut random, size) =
        (fastrand::Rng::with_seed(4), 10f64.powf(0.05 * (level_db(&ears.concat()) - snr_db)) as f32);
    ears.map(|ear| ear.into_iter().map(|sample| sample + size * 12f32.sqrt() * (random.f32() - 0.5)).collect())
}

pub fn find(locator: &Locator, ears: &Ears, rate: f64) -> Result<Finding> {
    locator.locate([&ears[0], &ears[1]], rate)
}

pub fn cipic(subject: u32) -> Option<HrtfSource> {
    corpus(&format!("cipic/subject_{subject:03}.sofa")).map(HrtfSource::File)
}

/// Responses with their true directions.
pub struct Material {
    pub name: String,
    pub rate: f64,
    pub responses: Vec<(Position, Ears)>,
}

impl Material {
    /// So many directions of a file of the corpus, drawn at random.
    pub fn of_file(name: &str, count: usize) -> Option<Self> {
        let set = HrtfSource::File(corpus(&format!("{name}.sofa"))?).read().unwrap();
        // These files keep the time difference between the ears apart from the taps.
        let has_delays = name.starts_with("hrtf/3dti") || name.ends_with("itd_in_delay");
        let set = if has_delays { bindings::with_delays_in_taps(&set).unwrap() } else { set };
        // The corpus's manifest says which files have their azimuths mirrored.
        let sign = if name.contains("surrey") || name == "hrtf/cipic_003" { -1.0 } else { 1.0 };
        let owned =
            |(at, ears): (Position, [&[f32]; 2])| (Position::new(at.x, sign * at.y, at.z), ears.map(<[f32]>::to_vec));
        let mut responses: Vec<_> = set.iter().map(owned).collect();
        fastrand::Rng::with_seed(22).shuffle(&mut responses);
        responses.truncate(count);
        Some(Self { name: name.into(), rate: set.sample_rate_hz(), responses })
    }

    /// The AIR database's stairway, from 1 or 2 m.
    pub fn stairway(metres: u32) -> Option<Self> {
        let (name, step) = if metres == 1 { ("rooms/air_stairway_1m", 15) } else { ("rooms/air_stairway", 45) };
        let folder = corpus(name)?;
        let response = |azimuth: i32| {
            let (_, ears) = read_wav(&folder.join(format!("azimuth_{azimuth}.wav")));
            (Position::polar(azimuth.into(), 0.0, 1.0), ears.try_into().unwrap())
        };
        Some(Self { name: name.into(), rate: 48e3, responses: (-90..=90).step_by(step).map(response).collect() })
    }

    /// A sound of the corpus from each direction.
    pub fn recordings(&self, name: &str, snr_db: f64) -> impl Iterator<Item = (Position, Ears)> {
        let sound = sound(name, self.rate).unwrap();
        self.responses.iter().map(move |(at, [left, right])| (*at, with_noise(heard(&sound, [left, right]), snr_db)))
    }
}

/// An answer's errors in degrees. A refusal is a right angle off to the side.
#[derive(Clone, Copy, Debug)]
pub struct Miss {
    pub side_deg: f64,
    /// The angle between the directions, if the answer claims a whole one.
    pub central_deg: Option<f64>,
    /// The error in all that its extent claims.
    pub claimed_deg: f64,
    pub confidence: f64,
}

impl Miss {
    pub fn of(locator: &Locator, ears: &Ears, rate: f64, truth: Position) -> Self {
        let Ok(finding) = find(locator, ears, rate) else {
            return Self { side_deg: 90.0, central_deg: None, claimed_deg: 90.0, confidence: 0.0 };
        };
        let Source { azimuth_deg, elevation_deg, extent, confidence, .. } = finding.sources[0];
        let (at, size) = (Position::polar(azimuth_deg, elevation_deg, 1.0), truth.distance_m());
        let side_deg = (at.y.asin() - (truth.y / size).asin()).abs().to_degrees();
        let central_deg = ((at.x * truth.x + at.y * truth.y + at.z * truth.z) / size).min(1.0).acos().to_degrees();
        let claimed_deg = match extent {
            Extent::Lateral => side_deg,
            Extent::Horizontal => ((azimuth_deg - truth.azimuth_deg() + 180.0).rem_euclid(360.0) - 180.0).abs(),
            _ => central_deg,
        };
        Self { side_deg, central_deg: (extent == Extent::Full).then_some(central_deg), claimed_deg, confidence }
    }
}
