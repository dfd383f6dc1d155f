//! Echoes from near walls, which come so soon that they lie within the responses.
//!
//! A head's own response only decays. A wall's echo comes at much the same time however the head is turned, so it shows
//! as a rise in the responses' mean envelope.

use super::bands::worse_difference;
use crate::dsp::spectrum;

/// The envelope is averaged over this long.
const SMOOTHING_S: f64 = 0.35e-3;
/// The far ear and the shoulders have had their turn this long after the direct sound.
const EARLIEST_S: f64 = 1e-3;
/// An echo lifts the envelope by this factor over its least so far, and to at least the second times its peak.
const LEAST_RISE: f64 = 2.5;
const LEAST_POWER: f64 = 1e-4;

/// Where the responses are still free of echoes.
#[derive(Clone, Copy)]
pub(super) struct Echo {
    /// The last tap before it rises, and how long after the direct sound that is.
    end: usize,
    pub after_s: f64,
}

impl Echo {
    pub fn find<'a>(responses: impl Iterator<Item = &'a [f32]>, taps: usize, sample_rate_hz: f64) -> Option<Self> {
        let mut powers = vec![0.0; taps];
        for response in responses {
            // Differences leave the bass out, which rings for long in any loudspeaker.
            powers
                .iter_mut()
                .zip(response.windows(2))
                .for_each(|(sum, two)| *sum += f64::from(two[1] - two[0]).powi(2));
        }
        let len = ((SMOOTHING_S * sample_rate_hz) as usize).max(1);
        // Each is the power of the taps that end there, so a rise shows where it begins.
        let envelope: Vec<f64> =
            (0..taps).map(|tap| powers[(tap + 1).saturating_sub(len)..=tap].iter().sum()).collect();
        let direct = (0..taps).max_by(|&a, &b| powers[a].total_cmp(&powers[b]))?;
        let peak = envelope.iter().copied().fold(0.0, f64::max);
        let earliest = direct + (EARLIEST_S * sample_rate_hz) as usize;
        let mut least = f64::MAX;
        let risen = (earliest..taps).find(|&tap| {
            least = least.min(envelope[tap]);
            envelope[tap] > (LEAST_RISE * least).max(LEAST_POWER * peak)
        })?;
        let end = risen.saturating_sub(len / 2).max(earliest);
        Some(Self { end, after_s: (end - direct) as f64 / sample_rate_hz })
    }

    /// The spectral difference that it makes at the worse ear.
    pub fn error(self, ears: &[Vec<f32>; 2], sample_rate_hz: f64) -> f64 {
        let without = ears.clone().map(|mut taps| {
            spectrum::fade_out(&mut taps[..self.end], (self.after_s * sample_rate_hz) as usize / 6);
            taps[self.end..].fill(0.0);
            taps
        });
        worse_difference(&without, ears, sample_rate_hz)
    }
}
