//! A take on the excitation's clock, and the parts of it that lie on a ring of elevation.

use super::latency::Clock;
use super::poses::Poses;
use super::sway::Sway;
use super::take::Take;
use crate::dsp::delay::{INTERPOLATOR_TAPS, interpolator_taps};
use crate::dsp::dot;
use crate::parallel;

/// The samples that share one bearing, and one fraction of a sample.
pub(super) const TICK: usize = 16;

pub(super) struct Aligned<'a> {
    pub sample_rate_hz: f64,
    pub excitation: &'a [f32],
    /// As long as the excitation, less a part of a tick.
    pub ears: [Vec<f32>; 2],
    /// For each tick; `None` where it was not recorded or must not be used.
    bearings: Vec<Option<(f64, f64)>>,
}

/// Resamples a recording to the clock of an excitation of `len` samples, so that the nearer ear's sound
/// comes about `lead` samples after it. Also returns where each tick lies in the recording, if it does.
pub(super) fn resampled(
    recording: &[Vec<f32>; 2],
    len: usize,
    clock: Clock,
    sway: &Sway,
    lead: usize,
) -> ([Vec<f32>; 2], Vec<Option<f64>>) {
    let before = (INTERPOLATOR_TAPS / 2 - 1) as f64;
    let place = |tick: usize| {
        let sample = (tick * TICK) as f64 - lead as f64;
        let place = clock.in_recording(sample) + 0.5 * TICK as f64 * clock.drift + sway.at(sample);
        (place >= before && (place - before) as usize + TICK + INTERPOLATOR_TAPS <= recording[0].len()).then_some(place)
    };
    let places: Vec<_> = (0..len / TICK).map(place).collect();
    let mut ears = [(); 2].map(|()| vec![0.0; places.len() * TICK]);
    parallel::for_each(ears.iter_mut().zip(recording), |(ear, recorded)| {
        for (samples, place) in ear.chunks_exact_mut(TICK).zip(&places) {
            let Some(place) = place else { continue };
            let mut taps = interpolator_taps(place.fract());
            taps.reverse();
            samples
                .iter_mut()
                .zip(recorded[(place - before) as usize..].windows(INTERPOLATOR_TAPS))
                .for_each(|(sample, around)| *sample = dot(around, &taps));
        }
    });
    (ears, places)
}

impl<'a> Aligned<'a> {
    pub fn new(take: &'a Take, clock: Clock, sway: &Sway, lead: usize, poses: &Poses) -> Self {
        let (ears, places) = resampled(&take.recording, take.excitation.len(), clock, sway, lead);
        let bearings = places.into_iter().map(|place| poses.at(place? / take.sample_rate_hz)).collect();
        Self { sample_rate_hz: take.sample_rate_hz, excitation: &take.excitation, ears, bearings }
    }

    pub fn ring(&self, elevation_deg: f64, tolerance_deg: f64) -> AtElevation<'_> {
        AtElevation { take: self, elevation_deg, tolerance_deg }
    }
}

pub(super) struct AtElevation<'a> {
    pub take: &'a Aligned<'a>,
    elevation_deg: f64,
    pub tolerance_deg: f64,
}

impl AtElevation<'_> {
    pub fn ticks(&self) -> usize {
        self.take.bearings.len()
    }

    /// The azimuth, and how far the head is off the ring as a share of the tolerance.
    pub fn at(&self, tick: usize) -> Option<(f64, f64)> {
        let (azimuth_deg, elevation_deg) = self.take.bearings[tick]?;
        Some((azimuth_deg, (elevation_deg - self.elevation_deg) / self.tolerance_deg))
            .filter(|bearing| bearing.1.abs() <= 1.0)
    }

    /// The share of the circle on which the head has dwelt, and not merely passed through.
    pub fn cover(&self) -> f64 {
        let mut seconds = [0.0; 36];
        for (azimuth_deg, _) in (0..self.ticks()).filter_map(|tick| self.at(tick)) {
            seconds[(azimuth_deg.rem_euclid(360.0) / 10.0) as usize % 36] += TICK as f64 / self.take.sample_rate_hz;
        }
        seconds.iter().filter(|&&seconds| seconds >= 0.4).count() as f64 / 36.0
    }
}
