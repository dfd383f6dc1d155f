//! What every method has in common.

use super::finding::Finding;
use crate::dsp::spectrum::Complex32;
use crate::error::Result;

/// A method with its templates.
pub(super) trait Model: Send + Sync {
    /// The step between its frequencies, and how many of its frames overlap.
    fn framing(&self) -> (f64, usize);
    fn gatherer(&self) -> Box<dyn Gatherer + '_>;
}

/// Gathers what a method needs of a recording, in memory that does not grow.
pub(super) trait Gatherer {
    /// Takes both ears' spectra, which end at the recording's Nyquist frequency.
    fn hear(&mut self, ears: [&[Complex32]; 2]);
    fn conclude(&mut self) -> Result<Finding>;
}

pub(super) const NO_SOURCE: &str =
    "no source stands out: the ears have too little in common, as in noise, dense reverberation or fast motion";

/// The index of the greatest score, the first of equals.
pub(super) fn best(scores: impl IntoIterator<Item = f64>) -> usize {
    scores
        .into_iter()
        .enumerate()
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map_or(0, |best| best.0)
}

/// How much less the best direction leaves unexplained than its best rival, from 0 to 1. `floor` is
/// what even a perfect fit is taken to leave.
pub(super) fn margin(best_error: f64, rivals: impl Iterator<Item = f64>, floor: f64) -> f64 {
    (1.0 - (best_error + floor) / (rivals.fold(f64::INFINITY, f64::min) + floor)).max(0.0)
}
