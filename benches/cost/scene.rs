//! What every renderer is asked to do.

use std::f64::consts::{PI, TAU};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use soundwake::{HrirSet, HrtfSource};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Activity {
    /// Each source orbits at 90 degrees a second while the head swings 40 degrees at 0.5 Hz.
    Moving,
    Resting,
    /// Moving, with no input.
    Silent,
    /// One turn a second, for the artefacts.
    Spinning,
}

/// A table, so that a silent source is not charged for a sine.
static ELEVATIONS_DEG: LazyLock<[f64; 100]> =
    LazyLock::new(|| std::array::from_fn(|index| 40.0 * (index as f64).sin()));

/// A set, in each of the forms that a renderer needs.
pub struct Head {
    pub name: String,
    pub source: HrtfSource,
    pub is_room: bool,
    pub set: HrirSet,
    pub sofa: PathBuf,
    pub radius_m: f64,
}

impl Head {
    /// Writes its SOFA file into a folder.
    pub fn new(name: &str, source: HrtfSource, folder: &Path) -> Self {
        let set = source.read().unwrap();
        let sofa = folder.join(format!("{name}.sofa"));
        set.write_sofa(&sofa).unwrap();
        let radius_m = set.iter().next().unwrap().0.distance_m();
        Self { name: name.into(), source, is_room: false, set, sofa, radius_m }
    }

    /// Both dummy heads, and a person with 256 taps if the corpus is there.
    pub fn all(folder: &Path) -> Vec<Self> {
        let usual = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
        let corpus = std::env::var_os("SOUNDWAKE_CORPUS").map_or_else(usual, PathBuf::from);
        let person = corpus.join("hutubs/pp12_HRIRs_measured.sofa");
        let mut heads =
            vec![Self::new("ku100", HrtfSource::Ku100, folder), Self::new("kemar", HrtfSource::Kemar, folder)];
        if person.is_file() {
            heads.push(Self::new("hutubs", HrtfSource::File(person), folder));
        } else {
            eprintln!("There is no {}, so the human head is left out.", person.display());
        }
        heads
    }
}

#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub head: &'a Head,
    pub rate_hz: f64,
    pub block: usize,
    pub sources: usize,
    pub activity: Activity,
}

impl Case<'_> {
    fn moving_s(&self, time_s: f64) -> f64 {
        if self.activity == Activity::Resting { 0.0 } else { time_s }
    }

    /// A source's azimuth and elevation in the world. The first is on the horizontal plane.
    pub fn source_deg(&self, index: usize, time_s: f64) -> (f64, f64) {
        let speed = if self.activity == Activity::Spinning { 360.0 } else { 90.0 };
        (20.0 + 137.5 * index as f64 + speed * self.moving_s(time_s), ELEVATIONS_DEG[index])
    }

    pub fn yaw_deg(&self, time_s: f64) -> f64 {
        if self.activity == Activity::Spinning { 0.0 } else { 40.0 * (PI * self.moving_s(time_s)).sin() }
    }

    /// A source's direction from the head: forward, left, up.
    pub fn direction(&self, index: usize, time_s: f64) -> [f32; 3] {
        let (azimuth, elevation) = self.source_deg(index, time_s);
        let at = soundwake::Position::polar(azimuth - self.yaw_deg(time_s), elevation, 1.0);
        [at.x as f32, at.y as f32, at.z as f32]
    }

    /// A whole number of periods of a tone, or noise, to be looped.
    pub fn signal(&self, tone_hz: Option<f64>) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(1);
        let sample = |frame: usize| match tone_hz {
            _ if self.activity == Activity::Silent => 0.0,
            Some(hz) => 0.25 * (TAU * hz * frame as f64 / self.rate_hz).sin() as f32,
            None => 0.5 * (random.f32() - 0.5),
        };
        (0..3072).map(sample).collect()
    }
}

/// A renderer with all of a case's sources.
pub trait Contender {
    /// Adds a block of every source, with its position at `time_s`, to ears that are silent.
    fn render(&mut self, time_s: f64, input: &[f32], ears: [&mut [f32]; 2]);
}
