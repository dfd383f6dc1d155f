//! The responses of a set while it is being prepared.

use super::set::HrirSet;
use crate::dsp::resample::ResponseResampler;
use crate::parallel;

/// Pairs of responses of one length, as `[measurement][ear][tap]`.
#[derive(Clone, Debug)]
pub(super) struct Responses {
    pub sample_rate_hz: f64,
    pub taps: usize,
    pub samples: Vec<f32>,
}

impl Responses {
    pub fn zeros(sample_rate_hz: f64, taps: usize, pairs: usize) -> Self {
        Self { sample_rate_hz, taps, samples: vec![0.0; 2 * taps * pairs] }
    }

    /// The first `taps` of the chosen measurements, at the set's own rate.
    pub fn select(set: &HrirSet, chosen: &[usize], taps: usize) -> Self {
        let ears = chosen.iter().flat_map(|&index| set.ears(index));
        let samples = ears.flat_map(|ear| &ear[..taps]).copied().collect();
        Self { sample_rate_hz: set.sample_rate_hz, taps, samples }
    }

    /// Returns the responses at another rate, and the tap that their time zero has moved to.
    pub fn resampled(self, sample_rate_hz: f64) -> (Self, usize) {
        if sample_rate_hz == self.sample_rate_hz {
            return (self, 0);
        }
        let resampler = ResponseResampler::new(self.taps, sample_rate_hz / self.sample_rate_hz);
        let mut new = Self::zeros(sample_rate_hz, resampler.output_len(), self.pairs());
        parallel::for_each(self.each().zip(new.each_mut()), |(old, new)| resampler.apply(old, new));
        (new, resampler.origin)
    }

    /// Adds silence after each response.
    pub fn lengthen(&mut self, taps: usize) {
        let mut longer = Self::zeros(self.sample_rate_hz, taps, self.pairs());
        self.each().zip(longer.each_mut()).for_each(|(old, new)| new[..old.len()].copy_from_slice(old));
        *self = longer;
    }

    pub fn pairs(&self) -> usize {
        self.samples.len() / (2 * self.taps)
    }

    pub fn ear(&self, measurement: usize, ear: usize) -> &[f32] {
        &self.samples[(2 * measurement + ear) * self.taps..][..self.taps]
    }

    /// Every response: each measurement's left, then its right.
    pub fn each(&self) -> std::slice::ChunksExact<'_, f32> {
        self.samples.chunks_exact(self.taps)
    }

    pub fn each_mut(&mut self) -> std::slice::ChunksExactMut<'_, f32> {
        self.samples.chunks_exact_mut(self.taps)
    }

    /// A duration in taps.
    pub fn taps_in(&self, seconds: f64) -> usize {
        (seconds * self.sample_rate_hz).round() as usize
    }
}
