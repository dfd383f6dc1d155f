//! The error to expect of a fitted response, from what it leaves unexplained.
//!
//! Noise is averaged away as blocks add up. What follows the excitation is not: it shows that a visit had another
//! response than the one that was fitted.

use super::bands::{powers, relative_error};
use super::found::{Errors, Found};
use crate::dsp::spectrum::{Complex32, Fft};

/// A shorter visit says too little about its own response.
const LEAST_VISIT: usize = 4;
/// The truth need not lie midway between visits that disagree, so their spread counts for this much.
const OFF_CENTRE: f64 = 2.0;
/// A direction is suspected of this share of the worst disagreement within so many degrees.
const NEIGHBOURS_SHARE: f64 = 0.3;
const NEIGHBOURHOOD_DEG: usize = 15;

/// What is left of one block at one ear.
pub(super) struct Rest<'a> {
    /// Blocks whose numbers follow each other make a visit.
    pub number: usize,
    pub weight: f32,
    /// Its spectrum times the excitation's conjugate, over the excitation's power. That is the change of the response
    /// which the block asks for.
    pub change: &'a [Complex32],
}

/// The blocks' mean change, and the power that noise has in it at each bin.
fn mean_change(rests: &[Rest], bins: usize) -> (Vec<Complex32>, Vec<f64>) {
    let total = rests.iter().map(|rest| rest.weight).sum::<f32>() + 1e-20;
    let mut mean = vec![Complex32::ZERO; bins];
    let mut noise = vec![0.0; bins];
    for rest in rests {
        for ((mean, noise), change) in mean.iter_mut().zip(&mut noise).zip(rest.change) {
            let share = change * (rest.weight / total);
            *mean += share;
            *noise += f64::from(share.norm_sqr());
        }
    }
    (mean, noise)
}

/// `fft` is twice as long as the response, of which the first `kept_taps` will be used.
pub(super) fn errors(fft: &mut Fft, rests: &[Rest], response: &[f32], kept_taps: usize, sample_rate_hz: f64) -> Errors {
    let own = powers(fft.analyse(&response[..kept_taps]));
    let kept_share = kept_taps as f64 / fft.len() as f64;
    // With fewer samples than taps, nothing is left over however wrong they are.
    let spare = (rests.len() as f64 - 2.0).max(0.0) / (rests.len() as f64 + 1e-9);
    let (_, noise) = mean_change(rests, own.len());
    let noise =
        if spare > 0.0 { relative_error(&noise, &own, sample_rate_hz) * kept_share / (spare * spare) } else { 1.0 };

    let mut disagreement = vec![0.0; own.len()];
    let total = f64::from(rests.iter().map(|rest| rest.weight).sum::<f32>()) + 1e-20;
    for visit in rests.chunk_by(|a, b| a.number + 1 == b.number).filter(|visit| visit.len() >= LEAST_VISIT) {
        let share = f64::from(visit.iter().map(|rest| rest.weight).sum::<f32>()) / total;
        let (change, noise) = mean_change(visit, own.len());
        fft.bins = change;
        fft.inverse()[kept_taps..].fill(0.0);
        for ((sum, power), noise) in disagreement.iter_mut().zip(powers(fft.forward())).zip(noise) {
            *sum += share * (power - kept_share * noise);
        }
    }
    Errors { noise, motion: OFF_CENTRE * relative_error(&disagreement, &own, sample_rate_hz) }
}

/// Visits that are both off by as much agree, but then those of the neighbouring directions seldom do.
pub(super) fn share_motion(circle: &mut [Option<Found>]) {
    let count = circle.len();
    let reach = NEIGHBOURHOOD_DEG * count / 360;
    let own: Vec<_> = circle.iter().map(|found| found.as_ref().map_or(0.0, |found| found.errors.motion)).collect();
    for (index, found) in circle.iter_mut().enumerate() {
        let worst = (0..=2 * reach).map(|step| own[(index + count + step - reach) % count]).fold(0.0, f64::max);
        found.iter_mut().for_each(|found| found.errors.motion = own[index].max(NEIGHBOURS_SHARE * worst));
    }
}
