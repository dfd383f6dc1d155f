//! The test's sounds: bursts of noise, through a head.

use std::f32::consts::TAU;

use crate::dsp::resample::ResponseResampler;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::dsp::{db_to_gain, energy, smoothstep};

/// The rate of the responses.
pub(super) const RATE_HZ: f64 = 48_000.0;
const BURST_S: f64 = 0.2;
const PAUSE_S: f64 = 0.08;
const FADE_S: f64 = 0.01;
/// A burst's mean square before the head, in dB of full scale. That is far under the level of any mix.
const LEVEL_DB: f64 = -36.0;
const LOWEST_HZ: f64 = 200.0;

pub(super) type Pair = [Vec<f32>; 2];

#[derive(Clone, Copy)]
pub(super) enum Band {
    /// Height is heard by the treble.
    Whole,
    /// Here the side is heard by the time difference alone.
    Low,
}

/// White within the band. Its spectrum is exactly flat, so that its own colour suggests no direction.
fn burst(band: Band, sample_rate_hz: f64) -> Vec<f32> {
    let top_hz = match band {
        Band::Whole => 18e3,
        Band::Low => 1e3,
    };
    let mut fft = Fft::holding((BURST_S * sample_rate_hz) as usize);
    let mut random = fastrand::Rng::with_seed(1);
    let frequencies_hz = fft.frequencies_hz(sample_rate_hz);
    for (bin, hz) in fft.bins.iter_mut().zip(frequencies_hz) {
        *bin = Complex32::from_polar(f32::from((LOWEST_HZ..top_hz).contains(&hz)), TAU * random.f32());
    }
    let noise = &fft.inverse()[..(BURST_S * sample_rate_hz) as usize];
    let gain = db_to_gain(LEVEL_DB) / (energy(noise) / noise.len() as f64).sqrt();
    let shaped = |(frame, sample): (usize, &f32)| {
        let from_edge_s = frame.min(noise.len() - 1 - frame) as f64 / sample_rate_hz;
        sample * (gain * smoothstep(from_edge_s / FADE_S)) as f32
    };
    noise.iter().enumerate().map(shaped).collect()
}

/// One burst through each pair of responses in turn.
pub(super) fn bursts<'a>(pairs: impl Iterator<Item = &'a Pair>, band: Band, sample_rate_hz: f64) -> Pair {
    let frames = ((BURST_S + PAUSE_S) * sample_rate_hz) as usize;
    let mut fft = Fft::holding(frames);
    let noise = fft.analyse(&burst(band, sample_rate_hz)).to_vec();
    let mut ears = Pair::default();
    for pair in pairs {
        let resampler = ResponseResampler::new(pair[0].len(), sample_rate_hz / RATE_HZ);
        let mut resampled = vec![0.0; resampler.output_len()];
        for (ear, response) in ears.iter_mut().zip(pair) {
            resampler.apply(response, &mut resampled);
            fft.analyse(&resampled).iter_mut().zip(&noise).for_each(|(bin, noise)| *bin *= noise);
            ear.extend(&fft.inverse()[..frames]);
        }
    }
    ears
}
