//! What was played and what the ears recorded.

use std::f64::consts::TAU;

use crate::dsp::{db_to_gain, energy, smoothstep};
use crate::error::{Result, refuse};
use crate::limits;

/// The sound of one measurement. The two may start at different times, and run on different clocks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Take {
    /// Of both.
    pub sample_rate_hz: f64,
    /// What the loudspeaker played.
    pub excitation: Vec<f32>,
    /// The left and the right ear.
    pub recording: [Vec<f32>; 2],
}

impl Take {
    /// Puts a take together.
    pub fn new(sample_rate_hz: f64, excitation: Vec<f32>, recording: [Vec<f32>; 2]) -> Self {
        Self { sample_rate_hz, excitation, recording }
    }

    /// Returns notes on what is not quite right.
    pub(super) fn check(&self) -> Result<Vec<String>> {
        limits::check_sample_rate(self.sample_rate_hz)?;
        let [left, right] = &self.recording;
        if left.len() != right.len() {
            refuse!("the recording's ears have {} and {} samples", left.len(), right.len());
        } else if [&self.excitation, left, right].into_iter().flatten().any(|sample| !(-1e9..1e9).contains(sample)) {
            refuse!("the take holds samples that are not numbers");
        } else if (self.excitation.len().min(left.len()) as f64) < 2.0 * self.sample_rate_hz {
            refuse!("the take lasts under 2 s; a turn takes about 45");
        } else if energy(&self.excitation) < 1e-12 {
            refuse!("the excitation is silent");
        }
        check_ears(&self.recording, "recording")
    }
}

/// Refuses a dead channel and heavy clipping, and returns notes on light clipping.
pub(super) fn check_ears(ears: &[Vec<f32>; 2], name: &str) -> Result<Vec<String>> {
    let (energies, mut notes) = (ears.each_ref().map(|ear| energy(ear)), Vec::new());
    if energies[0] + energies[1] < 1e-12 {
        refuse!("the {name} is silent; check the microphones, their power and the inputs");
    }
    for (index, (ear, side)) in ears.iter().zip(["left", "right"]).enumerate() {
        if energies[index] < 1e-3 * energies[1 - index] {
            refuse!("the {name}'s {side} channel is dead; check that microphone, its power and its input");
        }
        // Noise reaches its peak once, at whatever level it was cut off.
        let peak = ear.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        let clipped = ear.iter().filter(|sample| sample.abs() >= 0.9995 * peak).count();
        let share = clipped as f64 / ear.len() as f64;
        if share > 5e-3 {
            refuse!(
                "the {name}'s {side} channel clips in {:.1} % of its samples; lower the gain and record again",
                100.0 * share
            );
        } else if clipped >= 10 {
            notes.push(format!("the {name}'s {side} channel clips in {clipped} samples; a lower gain would do better"));
        }
    }
    Ok(notes)
}

/// White Gaussian noise at an RMS level in dBFS, which fades in over a second. It is the same every
/// time.
pub fn excitation(seconds: f64, sample_rate_hz: f64, level_db: f64) -> Vec<f32> {
    let (mut random, gain) = (fastrand::Rng::with_seed(69), db_to_gain(level_db));
    let sample = |index: usize| {
        let time_s = index as f64 / sample_rate_hz;
        let gaussian = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
        (gain * gaussian * smoothstep(time_s) * smoothstep((seconds - time_s) / 0.05)).clamp(-1.0, 1.0) as f32
    };
    (0..(seconds * sample_rate_hz) as usize).map(sample).collect()
}
