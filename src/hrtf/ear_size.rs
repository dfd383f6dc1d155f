//! Moves a set's peaks and notches as larger or smaller ears would.
//!
//! Each response is stretched in time around its onset, which scales its spectrum in frequency.

use super::fit::Timing;
use super::responses::Responses;
use crate::dsp::smoothstep;
use crate::dsp::spectrum::{self, Fft};
use crate::parallel;

/// Two transforms of at least this length have any ratio within 0.1 %.
const LEAST_LEN: usize = 1024;
/// Where a measurement's band is taken to end, and the same as a share of the Nyquist frequency.
const TOP_HZ: f64 = 20e3;
const TOP_SHARE: f64 = 0.9;
/// The share of the stretched band over which it gives way to the treble as it was.
const CROSSOVER: f64 = 0.08;
/// The time difference between the ears is heard under this frequency, and is measured on this many pairs.
const TIME_CUE_HZ: f64 = 1500.0;
const MEASURED_PAIRS: usize = 200;

/// The responses need room for their longer tails.
pub(super) fn scale(responses: &mut Responses, timings: &mut [Timing], size: f64) {
    // Lows reach the far ear later than its onset does. The stretch adds to that, and the onsets make up for it.
    let excess_before = excess_lag(responses, timings);
    stretch(responses, timings, size);
    let correction = excess_before - excess_lag(responses, timings);
    for [left, right] in timings.as_chunks_mut::<2>().0 {
        let shift = 0.5 * correction * (right.wanted - left.wanted);
        left.wanted -= shift;
        right.wanted += shift;
    }
}

/// By how much the lows' time difference exceeds that of the onsets, as a share of the one that is wanted.
fn excess_lag(responses: &Responses, timings: &[Timing]) -> f64 {
    let rate_hz = responses.sample_rate_hz;
    let (mut product, mut square) = (0.0, 0.0);
    for pair in (0..responses.pairs()).step_by(responses.pairs().div_ceil(MEASURED_PAIRS)) {
        let [left, right] = [timings[2 * pair], timings[2 * pair + 1]];
        let lag = rate_hz * spectrum::lag_s(responses.ear(pair, 0), responses.ear(pair, 1), rate_hz, TIME_CUE_HZ);
        let wanted = right.wanted - left.wanted;
        product += (lag - (right.onset - left.onset)) * wanted;
        square += wanted * wanted;
    }
    // A set with no source off the median plane has nothing to tell.
    product / (square + 1.0)
}

fn stretch(responses: &mut Responses, timings: &mut [Timing], size: f64) {
    let fft = Fft::holding((2 * responses.taps).max(LEAST_LEN));
    // The bins of a shorter transform lie at higher frequencies, so reading them in place of ours lowers a notch.
    let scaled_fft = Fft::new(2 * (0.5 * fft.len() as f64 / size).round() as usize);
    let stretch = fft.len() as f64 / scaled_fft.len() as f64;
    let top_bin = fft.len() as f64 * (TOP_HZ / responses.sample_rate_hz).min(0.5 * TOP_SHARE);
    // Larger ears would leave the top of the band empty.
    let edge_bin = top_bin / stretch.max(1.0);

    let scale_one = |(fft, scaled_fft): &mut (Fft, Fft), (response, timing): (&mut [f32], &mut Timing)| {
        // It is moved back by whole taps, which do not ring, and its timing takes the rest.
        let lateness = timing.onset * (stretch - 1.0);
        let rest = lateness - lateness.round();
        let scaled = scaled_fft.analyse(response);
        spectrum::delay(scaled, -lateness.round() / stretch);
        let bins = fft.analyse(response);
        spectrum::delay(bins, rest);
        for (index, (bin, scaled)) in bins.iter_mut().zip(scaled).enumerate() {
            let share = smoothstep((1.0 - index as f64 / edge_bin) / CROSSOVER);
            *bin += (*scaled - *bin) * share as f32;
        }
        response.copy_from_slice(&fft.inverse()[..response.len()]);
        timing.onset += rest;
    };
    parallel::for_each_with(responses.each_mut().zip(timings), || (fft.clone(), scaled_fft.clone()), scale_one);
}
