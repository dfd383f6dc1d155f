//! A take on the excitation's clock, and the parts of it that lie on a ring of elevation.

use super::Take;
use super::latency::Clock;
use super::poses::Poses;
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

impl<'a> Aligned<'a> {
    /// The nearer ear's sound comes about `lead` samples after the excitation.
    pub fn new(take: &'a Take, clock: Clock, lead: usize, poses: &Poses) -> Self {
        let ticks = take.excitation.len() / TICK;
        let place =
            |tick: usize| clock.in_recording((tick * TICK) as f64 - lead as f64) + 0.5 * TICK as f64 * clock.drift;
        let first = |tick: usize| {
            let first = (place(tick).floor() as i64 + 1).checked_sub(INTERPOLATOR_TAPS as i64 / 2)?;
            usize::try_from(first).ok().filter(|first| first + TICK + INTERPOLATOR_TAPS <= take.recording[0].len())
        };
        let mut ears = [(); 2].map(|()| vec![0.0; ticks * TICK]);
        parallel::for_each(ears.iter_mut().zip(&take.recording), |(ear, recorded)| {
            for (tick, samples) in ear.chunks_exact_mut(TICK).enumerate() {
                let Some(first) = first(tick) else { continue };
                let mut taps = interpolator_taps(place(tick).rem_euclid(1.0));
                taps.reverse();
                samples
                    .iter_mut()
                    .zip(recorded[first..].windows(INTERPOLATOR_TAPS))
                    .for_each(|(sample, around)| *sample = dot(around, &taps));
            }
        });
        let bearings =
            (0..ticks).map(|tick| first(tick).and_then(|_| poses.at(place(tick) / take.sample_rate_hz))).collect();
        Self { sample_rate_hz: take.sample_rate_hz, excitation: &take.excitation, ears, bearings }
    }

    pub fn ring(&self, elevation_deg: f64, tolerance_deg: f64) -> Ring<'_> {
        Ring { take: self, elevation_deg, tolerance_deg }
    }
}

pub(super) struct Ring<'a> {
    pub take: &'a Aligned<'a>,
    elevation_deg: f64,
    pub tolerance_deg: f64,
}

impl Ring<'_> {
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
