//! Finds one orientation's filters.
//!
//! The paper solves each frequency by itself. The problem is not convex, so neighbouring frequencies may then get
//! unrelated weights, between which the filters have holes and long echoes. Here the filters themselves are changed,
//! and all frequencies count at once.

use std::ops::Range;

use super::correction::{Correction, Window};
use super::cost::{Cost, FINER};
use super::grid::FINENESS;
use super::problem::Problem;
use super::report::{self, Band, Judge};
use super::target::Target;
use super::{descent, start};
use crate::dsp::spectrum::{Complex32, Fft};

/// The limits are enforced up to here, or as far as the array comes near them. That reach grows from the first
/// frequency in the first rounds, so that each frequency starts beside one that has been solved.
const REACH_HZ: [f64; 2] = [2900.0, 4080.0];
/// The treble gets a quick fit, and the bass and the middle a thorough one. The two overlap.
const TREBLE_FROM_HZ: f64 = 4.5e3;
const MIDDLE_TO_HZ: f64 = 4.9e3;
/// The window spreads a change over so many of the filters' own bins, which must be part of the cost.
const SPREAD_BINS: usize = 5;
const MIDDLE_WINDOW: Window = Window([0.53, 0.93]);
const TREBLE_WINDOW: Window = Window([0.2, 0.6]);
/// The treble gets so many rounds, and up to the second until its noise gain holds.
const TREBLE_ROUNDS: [usize; 2] = [3, 7];
const GROWING_ROUNDS: usize = 10;
/// After so many more, what lies between the cost's bins is heeded too.
const SETTLING_ROUNDS: usize = 6;
const USUAL_ROUNDS: usize = 19;
/// Where the limits are still missed after the usual rounds, the cues give way by this in each further one.
const MOST_ROUNDS: usize = 34;
const GIVING_WAY: f32 = 0.8;
/// The cues come in over so many rounds. At their full weight from the start, they would drag vortices in.
const RISING_ROUNDS: f32 = 8.0;
/// Filters that meet the limits get further rounds with heavier cues, while their least correlation with the head
/// lies in this range. It ends above 0.9 to leave room for what lies between the directions. These were chosen on
/// `ku100`, where heavier cues begin to bend the ears' time difference under 1.5 kHz.
const POLISHED_LIKENESSES: Range<f32> = 0.85..0.907;
const POLISHING_ROUNDS: usize = 24;
const POLISHING_WEIGHT: f32 = 2.0;
const EVALUATIONS: usize = 30;
/// The start's phase is averaged over the first of these, which spreads a whole turn widely enough for an array to
/// follow. The others are for a search that ends with the limits nearly met, but missed under the frequency.
const START_SPREADS_DEG: [f64; 3] = [38.0, 52.0, 30.0];
const GOOD_ENOUGH_HZ: f64 = 4e3;

struct Solver<'a> {
    problem: &'a Problem<'a>,
    filters: &'a mut [f32],
    fft: Fft,
}

impl Solver<'_> {
    /// Changes some of the filters' own bins for the better, and leaves `cost` evaluated for the result.
    fn improve(&mut self, cost: &mut Cost, bins: Range<usize>, window: Window) {
        let grid = self.problem.grid;
        let mut fft = Fft::new(grid.taps * FINER);
        let weights = grid.spectra(&mut fft, self.filters, cost.bins.end);
        cost.evaluate(&weights);
        let mut correction = Correction::new(self.problem, cost, bins, window);
        let variables = descent::minimise(correction.variables(), EVALUATIONS, |variables| {
            let mut changed = weights.clone();
            correction.add_to(&mut changed, variables);
            let (value, gradient) = cost.evaluate(&changed);
            (value, correction.gradient(&gradient))
        });
        window.add_to(self.filters, &correction.spectra(&variables), &mut self.fft);
        cost.evaluate(&grid.spectra(&mut fft, self.filters, cost.bins.end));
    }

    fn spectra(&self) -> Vec<Complex32> {
        let grid = self.problem.grid;
        grid.spectra(&mut grid.fft(), self.filters, grid.bins())
    }

    fn fit_treble(&mut self, target: &Target) {
        let bins = self.problem.grid.own_bins_under(TREBLE_FROM_HZ)..self.problem.bases.len();
        let mut cost = Cost::new(self.problem, target, bins.clone());
        for round in (1..=TREBLE_ROUNDS[1]).take_while(|_| bins.len() > 2) {
            self.improve(&mut cost, bins.clone(), TREBLE_WINDOW);
            let does_noise_gain_hold = round > 1 && cost.heed_noises(&self.spectra());
            if does_noise_gain_hold && round >= TREBLE_ROUNDS[0] {
                break;
            }
            cost.tighten();
        }
    }

    fn fade_top(&mut self) {
        let grid = self.problem.grid;
        for filter in self.filters.chunks_mut(grid.taps) {
            self.fft
                .analyse(filter)
                .iter_mut()
                .enumerate()
                .for_each(|(bin, value)| *value *= grid.fade(FINENESS * bin));
            filter.copy_from_slice(self.fft.inverse());
        }
    }

    /// Returns whether that is all that can be had: the limits are met, or they are beyond the array.
    fn fit_middle(&mut self, target: &Target) -> bool {
        let grid = self.problem.grid;
        let changed = grid.own_bins_under(MIDDLE_TO_HZ);
        let judged = (changed + SPREAD_BINS).min(self.problem.bases.len());
        let mut cost = Cost::new(self.problem, target, 0..judged);
        let [first_hz, last_hz] = REACH_HZ;
        cost.set_reach(first_hz);
        for round in 0..MOST_ROUNDS {
            self.improve(&mut cost, 0..changed, MIDDLE_WINDOW);
            if round == 0 {
                cost.set_reach(0.0);
            }
            if round >= GROWING_ROUNDS + SETTLING_ROUNDS {
                let are_limits_met = cost.heed_the_whole_grid(target, &self.spectra());
                let is_beyond_the_array = cost.reach_hz() < last_hz;
                if round + 1 >= USUAL_ROUNDS && (are_limits_met || is_beyond_the_array) {
                    if !is_beyond_the_array {
                        self.polish(&mut cost, target, 0..changed);
                    }
                    return true;
                }
            }
            cost.extend_reach(
                (first_hz + (last_hz - first_hz) * round as f64 / (GROWING_ROUNDS - 1) as f64).min(last_hz),
            );
            cost.tighten();
            let rise = ((round + 1) as f32 / RISING_ROUNDS).min(1.0).powi(2);
            cost.renew_cues(rise * GIVING_WAY.powi((round + 1).saturating_sub(USUAL_ROUNDS) as i32));
        }
        false
    }

    /// Brings filters that meet the limits nearer to the head's cues, as far as the limits still hold.
    ///
    /// At such a weight from the start, the cues would keep some people's heads from ever meeting the limits.
    fn polish(&mut self, cost: &mut Cost, target: &Target, bins: Range<usize>) {
        let mut kept = self.filters.to_vec();
        let mut kept_likeness = cost.least_likeness();
        for _ in 0..POLISHING_ROUNDS {
            if !POLISHED_LIKENESSES.contains(&kept_likeness) {
                break;
            }
            cost.tighten();
            cost.renew_cues(POLISHING_WEIGHT);
            self.improve(cost, bins.clone(), MIDDLE_WINDOW);
            let are_limits_met = cost.heed_the_whole_grid(target, &self.spectra());
            if are_limits_met && cost.least_likeness() > kept_likeness {
                kept.copy_from_slice(self.filters);
                kept_likeness = cost.least_likeness();
            }
        }
        self.filters.copy_from_slice(&kept);
    }
}

/// Fills `filters`, which are `[ear][microphone][tap]`.
pub(super) fn solve(problem: &Problem, target: &Target, filters: &mut [f32]) {
    let grid = problem.grid;
    let mut best_hz = -1.0;
    for spread_deg in START_SPREADS_DEG {
        let mut attempt = vec![0.0; filters.len()];
        let mut solver = Solver { problem, filters: &mut attempt, fft: Fft::new(grid.taps) };
        TREBLE_WINDOW.add_to(solver.filters, &start::weights(problem, target, spread_deg), &mut solver.fft);
        solver.fit_treble(target);
        solver.fade_top();
        let is_final = solver.fit_middle(target);
        let bands = Judge { grid, steering: &problem.steering, target, filters: &attempt }.bands();
        let misses_noise_gain = |(band, bin): &(&Band, usize)| {
            band.noise_gain_db < f64::from(10.0 * problem.least_noise_gain(*bin).log10())
        };
        let first_noisy = bands.iter().zip(grid.judged()).find(misses_noise_gain);
        let noise_holds_to_hz = first_noisy.map_or(f64::INFINITY, |(band, _)| band.frequency_hz);
        let holds_to_hz = report::holds_to_hz(&bands).min(noise_holds_to_hz);
        if holds_to_hz > best_hz {
            best_hz = holds_to_hz;
            filters.copy_from_slice(&attempt);
        }
        if is_final || holds_to_hz >= GOOD_ENOUGH_HZ {
            break;
        }
    }
}
