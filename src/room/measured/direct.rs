//! The direct sound of each response, kept apart so that it can be moved in time.
//!
//! Two direct sounds that arrive at different times would add up to a comb filter. So each is first
//! moved to the time between them.

use std::ops::Range;

use super::takes::Takes;
use crate::dsp::blender::Term;
use crate::dsp::delay::{INTERPOLATOR_TAPS, interpolator_taps};
use crate::dsp::{energy, smoothstep};
use crate::hrtf::onset;
use crate::parallel;
use crate::sofa::Placement;

/// The part fades in and out over this long, and has this much between.
const EDGE_S: f64 = 0.7e-3;
const BODY_S: f64 = 3e-3;
/// It starts this long before either ear first reaches a fifth of the pair's peak.
const LEAD_S: f64 = 1.1e-3;
/// A response that starts later than this is not split.
const LATEST_S: f64 = 0.15;
/// Parts are kept at this many times the rate, where a cubic can read between their samples.
const PHASES: usize = 4;
/// Room for the interpolator's ringing, and for the cubic.
const MARGIN: usize = INTERPOLATOR_TAPS / 2;
/// Onsets are taken under this frequency if the whole band's leap by so many times as much from pair to pair.
const LOW_BAND_HZ: f64 = 3e3;
const UNSTEADY: f64 = 1.5;
/// A longer leap is from one loudspeaker to the next, and counts for no more than this.
const MOST_LEAP_S: f64 = 0.5e-3;

#[derive(Debug)]
pub(super) struct Directs {
    /// The length of a part, with both margins.
    len: usize,
    /// As `[pair][ear][phase][tap]`.
    samples: Vec<f32>,
    /// For each pair, the tap at which its part starts, and each ear's onset.
    timings: Vec<(i64, [f64; 2])>,
}

/// Each part's onset. A room that was made from an array has no orderly phase in its treble. Moving its parts by
/// the treble's onsets would scramble the time difference between the ears, so the low band's serve there.
fn steady_onsets(parts: &[f32], starts: &[i64], window: usize, rate_hz: f64) -> Vec<f64> {
    let whole = onset::find(parts.chunks_exact(window), window, rate_hz);
    let low = onset::find_under(LOW_BAND_HZ, parts.chunks_exact(window), window, rate_hz);
    let leaps = |onsets: &[f64]| -> f64 {
        let time = |index: usize| starts[index / 2] as f64 + onsets[index];
        (2..onsets.len()).map(|index| (time(index) - time(index - 2)).abs().min(MOST_LEAP_S * rate_hz)).sum()
    };
    if leaps(&whole) > UNSTEADY * leaps(&low) { low } else { whole }
}

impl Directs {
    /// Takes the direct parts out of the responses.
    pub fn take_from(takes: &mut Takes) -> Self {
        let (rate_hz, taps) = (takes.sample_rate_hz, takes.taps);
        let [edge, body, lead, latest] =
            [EDGE_S, BODY_S, LEAD_S, LATEST_S].map(|seconds| (seconds * rate_hz).ceil() as usize);
        let window = 2 * edge + body;
        let mut parts = vec![0.0; 2 * window * takes.placements.len()];
        let mut starts = Vec::new();
        for (pair, parts) in takes.samples.chunks_exact_mut(2 * taps).zip(parts.chunks_exact_mut(2 * window)) {
            let peak = pair.iter().fold(0.0, |peak: f32, tap| peak.max(tap.abs()));
            let rise = (0..taps.min(latest)).find(|&tap| pair[tap].abs().max(pair[taps + tap].abs()) >= 0.2 * peak);
            let start = rise.map_or(0, |rise| rise as i64 - lead as i64);
            for (response, part) in
                pair.chunks_exact_mut(taps).zip(parts.chunks_exact_mut(window)).filter(|_| rise.is_some())
            {
                for (index, part) in part.iter_mut().enumerate() {
                    if let Some(tap) = usize::try_from(start + index as i64).ok().and_then(|tap| response.get_mut(tap))
                    {
                        *part = *tap * smoothstep(index.min(window - index) as f64 / edge as f64) as f32;
                        *tap -= *part;
                    }
                }
            }
            starts.push(start);
        }
        let onsets = steady_onsets(&parts, &starts, window, rate_hz);
        // A dead ear has no onset of its own.
        let onset =
            |index: usize| if energy(&parts[index * window..][..window]) > 0.0 { onsets[index] } else { lead as f64 };
        let timing = |(pair, &start): (usize, &i64)| {
            (start - MARGIN as i64, [0, 1].map(|ear| start as f64 + onset(2 * pair + ear)))
        };

        let len = window + 2 * MARGIN;
        let kernels: [_; PHASES] = std::array::from_fn(|phase| interpolator_taps(phase as f64 / PHASES as f64));
        let mut samples = vec![0.0; parts.len() / window * PHASES * len];
        parallel::for_each(parts.chunks_exact(window).zip(samples.chunks_exact_mut(PHASES * len)), |(part, phases)| {
            for (phase, kernel) in phases.chunks_exact_mut(len).zip(&kernels) {
                for (first, weight) in kernel.iter().enumerate() {
                    phase[first..].iter_mut().zip(part).for_each(|(sum, tap)| *sum += weight * tap);
                }
            }
        });
        Self { len, samples, timings: starts.iter().enumerate().map(timing).collect() }
    }

    /// Whether sources on the left mostly reach the right ear first.
    pub fn is_mirrored(&self, placements: &[Placement]) -> bool {
        let sides = placements.iter().map(|placement| placement.heard_from().0.y);
        let votes: Vec<_> = sides
            .zip(&self.timings)
            .filter(|vote| vote.0.abs() > 0.3)
            .map(|(y, (_, [left, right]))| y * (right - left))
            .collect();
        // Where the head turns, files often leave the source at a default place.
        let is_head_still = placements.iter().all(|placement| placement.listener == placements[0].listener);
        is_head_still && votes.len() >= 3 && 5 * votes.iter().filter(|vote| **vote < 0.0).count() > 4 * votes.len()
    }

    /// No blend has a tap from this one on.
    pub fn reach(&self) -> usize {
        let latest = self.timings.iter().flat_map(|timing| timing.1).fold(0.0, f64::max);
        (latest as usize + self.len + 32).next_multiple_of(32)
    }

    /// Adds `gain` times the blend of parts to both ears' filters, each [`reach`](Self::reach) long,
    /// and returns the taps that it has touched.
    #[inline(always)]
    pub fn add(&self, terms: &[Term], gain: f32, filters: &mut [Vec<f32>; 2]) -> Range<usize> {
        let (mut first, mut end) = (usize::MAX, 0);
        let terms = || terms.iter().filter(|term| term.even > 0.0);
        for (ear, filter) in filters.iter_mut().enumerate() {
            let onset_of = |pair: usize| self.timings[pair].1[ear];
            for term in terms() {
                let earlier: f64 =
                    terms().map(|other| f64::from(other.even) * (onset_of(term.pair) - onset_of(other.pair))).sum();
                let steps = earlier * PHASES as f64;
                let t = (steps - steps.floor()) as f32;
                let catmull_rom = [
                    -0.5 * t * (1.0 - t) * (1.0 - t),
                    1.0 + t * t * (1.5 * t - 2.5),
                    t * (0.5 + t * (2.0 - 1.5 * t)),
                    -0.5 * t * t * (1.0 - t),
                ];
                for (step, weight) in (steps.floor() as i64 - 1..).zip(catmull_rom).filter(|term| term.1 != 0.0) {
                    let phase = (2 * term.pair + ear) * PHASES + step.rem_euclid(PHASES as i64) as usize;
                    let start = self.timings[term.pair].0 - step.div_euclid(PHASES as i64);
                    let part = &self.samples[phase * self.len..][(-start).clamp(0, self.len as i64) as usize..self.len];
                    let (start, weight) = (start.clamp(0, filter.len() as i64) as usize, gain * term.even * weight);
                    filter[start..].iter_mut().zip(part).for_each(|(sum, tap)| *sum += weight * tap);
                    (first, end) = (first.min(start), end.max(start + part.len()).min(filter.len()));
                }
            }
        }
        first.min(end)..end
    }
}
