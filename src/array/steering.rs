//! What each microphone hears of a plane wave, and the patterns that weights make of that.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::dsp::spectrum::Complex32;
use crate::error::{Error, Result};

/// A pattern that takes this many times more noise than the design allows is of no use.
const USELESS_NOISE: f32 = 3e3;

/// At one frequency.
pub(super) struct Steering {
    /// A row for each direction, and a column for each microphone.
    pub vectors: Mat<Complex32>,
    /// The size of each microphone's noise, beside the sound that it hears from a usual direction.
    pub noises: Vec<f32>,
}

/// The patterns that an array can make at one frequency.
pub(super) struct Basis {
    /// A column for each pattern, over the directions.
    pub patterns: Mat<Complex32>,
    /// The weights that make each. They all let the same noise through, independently of each other.
    pub weights: Mat<Complex32>,
}

impl Steering {
    /// Turns both ears' weights into both ears' patterns (equation 1). Our weights are the paper's conjugates.
    pub fn hear(&self, weights: &[Complex32], patterns: &mut [Complex32]) {
        let patterns = MatMut::from_column_major_slice_mut(patterns, self.vectors.nrows(), 2);
        let weights = MatRef::from_column_major_slice(weights, self.vectors.ncols(), 2);
        matmul(patterns, Accum::Replace, &self.vectors, weights, Complex32::ONE, Par::Seq);
    }

    /// Adds a cost's gradient by both ears' patterns to that by their weights.
    pub fn add_gradient(&self, by_patterns: &[Complex32], by_weights: &mut [Complex32]) {
        let by_patterns = MatRef::from_column_major_slice(by_patterns, self.vectors.nrows(), 2);
        let by_weights = MatMut::from_column_major_slice_mut(by_weights, self.vectors.ncols(), 2);
        matmul(by_weights, Accum::Add, self.vectors.adjoint(), by_patterns, Complex32::ONE, Par::Seq);
    }

    /// The power of the noise that one ear's weights let through.
    pub fn noise(&self, weights: &[Complex32]) -> f32 {
        weights.iter().zip(&self.noises).map(|(weight, noise)| (weight * noise).norm_sqr()).sum::<f32>() + 1e-30
    }

    /// Its patterns from the cheapest on, as far as they are of use at a noise gain.
    pub fn basis(&self, least_noise_gain: f32) -> Result<Basis> {
        let (directions, microphones) = self.vectors.shape();
        let scaled =
            Mat::from_fn(directions, microphones, |row, column| self.vectors[(row, column)] / self.noises[column]);
        let svd = scaled.thin_svd().map_err(|_| Error::Invalid("the array's steering cannot be decomposed".into()))?;
        let is_useful = |size: &&Complex32| USELESS_NOISE * size.re * size.re > least_noise_gain * directions as f32;
        let count = svd.S().column_vector().iter().take_while(is_useful).count().max(1);
        let weights = Mat::from_fn(microphones, count, |row, column| svd.V()[(row, column)] / self.noises[row]);
        Ok(Basis { patterns: &self.vectors * &weights, weights })
    }
}

impl Basis {
    /// The most mean white noise gain that any weights have.
    pub fn best_noise_gain(&self) -> f32 {
        self.patterns.col(0).squared_norm_l2() / self.patterns.nrows() as f32
    }
}

pub(super) fn mean_power(values: &[Complex32]) -> f32 {
    values.iter().map(Complex32::norm_sqr).sum::<f32>() / values.len() as f32 + 1e-30
}
