//! What a set of weights costs: equations 2 to 5 and 7, at many frequencies at once.
//!
//! The limits are constraints. Within them, a much weaker pull leads to the head's own level and phase.

use std::f64::consts::{LN_10, TAU};
use std::ops::Range;

use super::cues::{CueMultipliers, Cues};
use super::grid::{FINENESS, PHASE_HZ};
use super::multipliers::Multipliers;
use super::problem::Problem;
use super::report::DISTORTION_DB;
use super::steering::mean_power;
use super::target::Target;
use crate::dsp::spectrum::Complex32;

/// A cost has this many bins for each of the filters' own, and so takes every so many of the grid's.
pub(super) const FINER: usize = 2;
const STRIDE: usize = FINENESS / FINER;
const NEPERS_PER_DB: f32 = (LN_10 / 20.0) as f32;
/// The design aims this far inside the limits, which leaves room for what lies between its frequencies.
const LEVEL_MARGIN_DB: f32 = 0.15;
const LEAST_NARROWING_DB: f32 = 0.05;
const TEMPORAL_SHARE: f64 = 0.8;
/// Weights beside that of one point's level in nepers: of the timing, and of the three pulls.
const TEMPORAL_WEIGHT: f32 = 0.004;
const LEVEL_PULL: f32 = 0.008;
const PHASE_PULL: f32 = 0.003;
const DIFFERENCE_PULL: f32 = 0.0025;
/// Where the limits are missed, the pulls and the timing give way by this in each round, down to the least.
const GIVING_WAY: f32 = 0.7;
const LEAST_FIRMNESS: f32 = 1e-3;
/// The timing gives way faster above this, where heads have deep notches, and more slowly below.
const YIELDING_HZ: f64 = 600.0;
/// The reach grows to this far beyond the first frequency that misses a limit by more than the second.
const LOOK_AHEAD_HZ: f64 = 370.0;
const NEAR_MISS_DB: f32 = 2.0;
/// The band of the [`Cues`].
const CUES_HZ: [f64; 2] = [90.0, 4e3];
/// The cues take the bass for exact. It has much of the energy, so they would bend its timing.
const BASS_HZ: f64 = 300.0;
const ABLE_HZ: f64 = 2e3;
const MOST_SHIFT: f32 = 0.3;

/// What differs between the treble and the rest.
#[derive(Clone, Copy)]
struct Manner {
    /// What a frequency past the array's reach counts for.
    past_reach: f32,
    /// Notches cannot be avoided there. So this share of the aim's power is added to each level, lest they lift the rest.
    softness: f32,
    /// The weight of the fourth power of a level's excess there, which evens the worst directions out.
    steepness: f32,
    noise_margin_db: f32,
    /// What must be left of that margin on the whole grid, for later changes to eat into.
    noise_spare_db: f32,
    noise_weight: f32,
    /// The weight of the weights' bends along the frequencies, which keeps the filters short.
    stiffness: f32,
}

const MIDDLE: Manner = Manner {
    past_reach: 0.06,
    softness: 0.016,
    steepness: 2.0,
    noise_margin_db: 0.2,
    noise_spare_db: 0.0,
    noise_weight: 3.0,
    stiffness: 0.08,
};
const TREBLE: Manner = Manner {
    past_reach: 1.0,
    softness: 0.25,
    steepness: 0.0,
    noise_margin_db: 1.2,
    noise_spare_db: 0.15,
    noise_weight: 12.0,
    stiffness: 6.0,
};

pub(super) struct Cost<'a> {
    problem: &'a Problem<'a>,
    manner: Manner,
    pub bins: Range<usize>,
    pub points: usize,
    /// These and the patterns are `[bin][point]`, from 0 Hz.
    pub aims: Vec<Complex32>,
    own: Vec<Complex32>,
    pub patterns: Vec<Complex32>,
    by_patterns: Vec<Complex32>,
    /// The aims' mean power at each bin and ear.
    pub powers: Vec<[f32; 2]>,
    /// The limits are enforced at the bins under this.
    reach: usize,
    /// At each bin: how much of the pulls is left, and by how much it missed a limit at worst, in nepers.
    firmness: Vec<f32>,
    misses: Vec<f32>,
    /// Where each point's level may lie, in nepers.
    ranges: Vec<[f32; 2]>,
    pub levels: Multipliers,
    /// What the logarithm of the noise gain must have to spare, as `[bin][ear]`.
    noise_margins: Vec<f32>,
    noises: Multipliers,
    cues: Option<Cues>,
    cue_multipliers: CueMultipliers,
}

impl<'a> Cost<'a> {
    /// Over some of the filters' own bins, and what lies between them.
    pub fn new(problem: &'a Problem<'a>, target: &Target, own_bins: Range<usize>) -> Self {
        let bins = FINER * own_bins.start..FINER * own_bins.end;
        let on_grid = || (0..bins.end).map(|bin| STRIDE * bin);
        let aims: Vec<_> = on_grid().flat_map(|bin| target.aims_at(bin)).copied().collect();
        let points = target.points;
        let manner = if bins.start == 0 { MIDDLE } else { TREBLE };
        let margin = LEVEL_MARGIN_DB * NEPERS_PER_DB;
        let [least, most] = DISTORTION_DB.map(|level_db| level_db as f32 * NEPERS_PER_DB);
        Self {
            problem,
            manner,
            points,
            own: on_grid().flat_map(|bin| target.own_at(bin)).copied().collect(),
            patterns: aims.clone(),
            by_patterns: aims.clone(),
            powers: aims
                .chunks(points)
                .map(|aims| [&aims[..points / 2], &aims[points / 2..]].map(mean_power))
                .collect(),
            reach: 0,
            firmness: vec![1.0; bins.end],
            misses: vec![0.0; bins.end],
            ranges: vec![[least + margin, most - margin]; aims.len()],
            levels: Multipliers::new(aims.len(), MOST_SHIFT),
            noise_margins: vec![2.0 * manner.noise_margin_db * NEPERS_PER_DB; 2 * bins.end],
            noises: Multipliers::new(2 * bins.end, MOST_SHIFT),
            cues: None,
            cue_multipliers: CueMultipliers::new(points),
            aims,
            bins,
        }
    }

    fn hz(&self, bin: usize) -> f64 {
        self.problem.grid.hz(STRIDE * bin)
    }

    fn bins_under(&self, hz: f64) -> usize {
        ((hz / self.hz(1)).ceil() as usize).min(self.bins.end)
    }

    fn is_enforced(&self, bin: usize) -> bool {
        bin < self.reach && STRIDE * bin >= self.problem.grid.judged().start
    }

    /// How much a bin counts.
    pub fn weight(&self, bin: usize) -> f32 {
        if self.is_enforced(bin) { 1.0 } else { self.manner.past_reach }
    }

    /// Learns from the last evaluation, for the next round.
    pub fn tighten(&mut self) {
        self.levels.tighten(self.reach * self.points);
        self.noises.tighten(usize::MAX);
        self.cue_multipliers.tighten();
        let is_able = self.is_able();
        let is_missed =
            |bin: usize| is_able && bin < self.reach && self.misses[bin] > 0.5 * LEVEL_MARGIN_DB * NEPERS_PER_DB;
        for (bin, firmness) in self.firmness.iter_mut().enumerate() {
            if (bin.saturating_sub(1)..=bin + 1).any(is_missed) {
                *firmness = (GIVING_WAY * *firmness).max(LEAST_FIRMNESS);
            }
        }
    }

    /// Whether the limits are within reach well past where the phase matters. If not, giving up the timing for them
    /// is what sounds poor.
    fn is_able(&self) -> bool {
        self.reach_hz() > ABLE_HZ
    }

    pub fn reach_hz(&self) -> f64 {
        self.hz(self.reach)
    }

    /// Narrows the range of each level that is missed between its bin and the next, and returns whether all are met.
    /// `spectra` are the filters', at every bin of the grid.
    pub fn heed_the_whole_grid(&mut self, target: &Target, spectra: &[Complex32]) -> bool {
        let count = spectra.len() / self.problem.grid.bins();
        let mut patterns = vec![Complex32::ZERO; self.points];
        let mut narrowings = vec![[0f32; 2]; self.ranges.len()];
        let mut are_met = self.heed_noises(spectra);
        let [least, most] = DISTORTION_DB.map(|level_db| level_db as f32 * NEPERS_PER_DB);
        for fine in self.problem.grid.judged().start..STRIDE * self.reach.saturating_sub(1) {
            self.problem.steering[fine].hear(&spectra[fine * count..][..count], &mut patterns);
            for (point, (value, aim)) in patterns.iter().zip(target.aims_at(fine)).enumerate() {
                let level = half_ln(value.norm_sqr() / aim.norm_sqr() + 1e-12);
                let misses = [least - level, level - most];
                let Some(side) = (0..2).find(|&side| misses[side] > 0.0) else { continue };
                are_met = false;
                for bin in [fine / STRIDE, fine.div_ceil(STRIDE)] {
                    let narrowing = &mut narrowings[bin * self.points + point][side];
                    *narrowing = narrowing.max(misses[side] + LEAST_NARROWING_DB * NEPERS_PER_DB);
                }
            }
        }
        let middle = 0.5 * (least + most);
        for (range, [from_below, from_above]) in self.ranges.iter_mut().zip(narrowings) {
            *range = [(range[0] + from_below).min(middle), (range[1] - from_above).max(middle)];
        }
        are_met
    }

    /// The same for the noise gain, over all of its bins.
    pub fn heed_noises(&mut self, spectra: &[Complex32]) -> bool {
        let count = spectra.len() / self.problem.grid.bins();
        let mut patterns = vec![Complex32::ZERO; self.points];
        let mut rises = vec![0f32; self.noise_margins.len()];
        let judged = self.problem.grid.judged();
        for fine in judged.start.max(STRIDE * self.bins.start)..judged.end.min(STRIDE * (self.bins.end - 1)) {
            let (steering, weights) = (&self.problem.steering[fine], &spectra[fine * count..][..count]);
            steering.hear(weights, &mut patterns);
            for (ear, (pattern, weights)) in patterns.chunks(self.points / 2).zip(weights.chunks(count / 2)).enumerate()
            {
                let miss = (self.problem.least_noise_gain(fine) * steering.noise(weights) / mean_power(pattern)).ln()
                    + self.manner.noise_spare_db * 2.0 * NEPERS_PER_DB;
                for bin in [fine / STRIDE, fine.div_ceil(STRIDE)].into_iter().filter(|_| miss > 0.0) {
                    rises[2 * bin + ear] = rises[2 * bin + ear].max(miss + 2.0 * LEAST_NARROWING_DB * NEPERS_PER_DB);
                }
            }
        }
        self.noise_margins.iter_mut().zip(&rises).for_each(|(margin, rise)| *margin += rise);
        rises.iter().all(|rise| *rise == 0.0)
    }

    pub fn set_reach(&mut self, hz: f64) {
        self.reach = self.bins_under(hz);
    }

    /// Enforces the limits as far up as they are nearly met, and at most under `most_hz`.
    pub fn extend_reach(&mut self, most_hz: f64) {
        let lowest = self.bins_under(CUES_HZ[0]);
        let is_far = |bin: &usize| self.misses[*bin] > NEAR_MISS_DB * NEPERS_PER_DB;
        let first_miss = (lowest..self.bins.end).find(is_far).unwrap_or(self.bins.end);
        let reach_hz = (self.hz(first_miss) + LOOK_AHEAD_HZ).min(most_hz);
        self.reach = self.reach.max(self.bins_under(reach_hz));
    }

    /// Aligns the cues with the last evaluation. They are kept as far up as the array may reach.
    pub fn renew_cues(&mut self, weight: f32) {
        let top_hz = if self.is_able() { CUES_HZ[1] } else { self.reach_hz() };
        let bins = self.bins_under(CUES_HZ[0])..self.bins_under(top_hz);
        self.cues =
            (!bins.is_empty()).then(|| Cues::new(&self.own, &self.patterns, self.points, bins, self.hz(1), weight));
    }

    /// The least correlation of an ear's response with the head's, as of the last evaluation.
    pub fn least_likeness(&self) -> f32 {
        self.cue_multipliers.least_likeness
    }

    /// `weights` are `[bin][ear][microphone]` from 0 Hz. Returns the cost, and its gradient by them.
    pub fn evaluate(&mut self, weights: &[Complex32]) -> (f64, Vec<Complex32>) {
        let count = weights.len() / self.bins.end;
        let mut gradient = vec![Complex32::ZERO; weights.len()];
        let mut cost = self.cost_of_bends(weights, &mut gradient);
        for bin in self.bins.clone() {
            let (weights, gradient) = (&weights[bin * count..][..count], &mut gradient[bin * count..][..count]);
            self.problem.steering[STRIDE * bin].hear(weights, &mut self.patterns[bin * self.points..][..self.points]);
            cost += f64::from(self.cost_of_points(bin));
            cost += f64::from(self.cost_of_noise(bin, weights, gradient));
        }
        if let Some(cues) = &self.cues {
            let bass = ..self.bins_under(BASS_HZ) * self.points;
            let mut patterns = self.patterns.clone();
            patterns[bass].copy_from_slice(&self.aims[bass]);
            let by_bass = self.by_patterns[bass].to_vec();
            cost += f64::from(cues.cost(&patterns, &mut self.cue_multipliers, &mut self.by_patterns));
            self.by_patterns[bass].copy_from_slice(&by_bass);
        }
        for bin in self.bins.clone() {
            let by_patterns = &self.by_patterns[bin * self.points..][..self.points];
            self.problem.steering[STRIDE * bin].add_gradient(by_patterns, &mut gradient[bin * count..][..count]);
        }
        (cost, gradient)
    }

    /// Sets the gradient by a bin's patterns.
    fn cost_of_points(&mut self, bin: usize) -> f32 {
        let Problem { options, .. } = self.problem;
        let softness = if bin < self.reach { 0.0 } else { self.manner.softness };
        let steepness = if bin < self.reach { 0.0 } else { self.manner.steepness };
        let (weight, firmness) = (self.weight(bin), self.firmness[bin]);
        // Where the limits are out of reach, as for raised sources, giving up the timing for them is what sounds poor.
        let temporal_weight = TEMPORAL_WEIGHT
            * if options.elevation_deg > 0.0 { 1.0 } else { firmness.powf((self.hz(bin) / YIELDING_HZ) as f32) };
        let bound_s = options.most_temporal_s.filter(|_| bin > 0 && self.hz(bin - 1) < PHASE_HZ);
        let most_phase = bound_s.map(|seconds| (TEMPORAL_SHARE * TAU * self.hz(bin).max(CUES_HZ[0]) * seconds) as f32);

        let directions = self.points / 2;
        let mut cost = 0.0;
        let mut miss = 0f32;
        for direction in bin * self.points..bin * self.points + directions {
            let indices = [direction, direction + directions];
            let mut slopes = [Complex32::ZERO; 2];
            let mut turns = [Complex32::ZERO; 2];
            let mut sizes = [0.0; 2];
            for (ear, index) in indices.into_iter().enumerate() {
                let aimed_power = self.aims[index].norm_sqr();
                let ratio = self.patterns[index] * self.aims[index].conj() / aimed_power;
                let power = ratio.norm_sqr() + 1e-12;
                let level = half_ln((power + softness) / (1.0 + softness));
                let range = self.ranges[index];
                let excess = self.levels.excess(index, level, range);
                miss = miss.max(level - range[1]).max(range[0] - level);
                let steep = steepness * excess * excess;
                cost += excess * excess * (1.0 + steep) + firmness * LEVEL_PULL * level * level;
                slopes[ear].re =
                    (excess * (1.0 + 2.0 * steep) + firmness * LEVEL_PULL * level) * power / (power + softness);

                // Loud directions count for more, as in least squares.
                turns[ear] = ratio / power.sqrt();
                sizes[ear] = (aimed_power / self.powers[bin][ear]).sqrt();
                let pull = firmness * PHASE_PULL * sizes[ear] * sizes[ear];
                cost += 2.0 * pull * (1.0 - turns[ear].re);
                slopes[ear].im = pull * turns[ear].im;
                if let Some(most_phase) =
                    most_phase.filter(|&most| turns[ear].im.abs() > 0.7 * most || turns[ear].re < 0.7)
                {
                    let share = turns[ear].arg() / most_phase;
                    let late = share - share.clamp(-1.0, 1.0);
                    cost += temporal_weight * (late * late).ln_1p();
                    slopes[ear].im += temporal_weight * late / (1.0 + late * late) / most_phase;
                }
            }
            let difference = turns[0] * turns[1].conj();
            let pull = firmness * DIFFERENCE_PULL * sizes[0] * sizes[1];
            cost += 2.0 * pull * (1.0 - difference.re);
            slopes[0].im += pull * difference.im;
            slopes[1].im -= pull * difference.im;
            // So far the slopes are by the logarithm of the size, and by the phase.
            for (index, slope) in indices.into_iter().zip(slopes) {
                let value = self.patterns[index];
                self.by_patterns[index] = slope * value * (2.0 * weight / (value.norm_sqr() + 1e-20));
            }
        }
        self.misses[bin] = if STRIDE * bin < self.problem.grid.judged().start { 0.0 } else { miss };
        weight * cost
    }

    /// Adds to the gradients by a bin's patterns and by its weights.
    fn cost_of_noise(&mut self, bin: usize, weights: &[Complex32], gradient: &mut [Complex32]) -> f32 {
        let steering = &self.problem.steering[STRIDE * bin];
        let least = self.problem.least_noise_gain(STRIDE * bin).ln();
        let (directions, microphones) = (self.points / 2, weights.len() / 2);
        let mut cost = 0.0;
        for (ear, (weights, gradient)) in weights.chunks(microphones).zip(gradient.chunks_mut(microphones)).enumerate()
        {
            let points = (2 * bin + ear) * directions..(2 * bin + ear + 1) * directions;
            let signal = mean_power(&self.patterns[points.clone()]);
            let noise = steering.noise(weights);
            let excess = self.noises.excess(
                2 * bin + ear,
                (signal / noise).ln(),
                [least + self.noise_margins[2 * bin + ear], f32::MAX],
            );
            cost += self.manner.noise_weight * excess * excess;
            let slope = 4.0 * self.manner.noise_weight * excess;
            for (sum, value) in self.by_patterns[points.clone()].iter_mut().zip(&self.patterns[points]) {
                *sum += value * (slope / (signal * directions as f32));
            }
            for ((sum, weight), size) in gradient.iter_mut().zip(weights).zip(&steering.noises) {
                *sum -= weight * (slope * size * size / noise);
            }
        }
        cost
    }

    fn cost_of_bends(&self, weights: &[Complex32], gradient: &mut [Complex32]) -> f64 {
        let count = weights.len() / self.bins.end;
        let mut cost = 0.0;
        for bin in self.bins.start + 1..self.bins.end - 1 {
            let noises = &self.problem.steering[STRIDE * bin].noises;
            let stiffness = self.manner.stiffness / (0.5 * (self.powers[bin][0] + self.powers[bin][1]));
            for (index, noise) in (bin * count..(bin + 1) * count).zip(noises.iter().cycle()) {
                let bend = weights[index - count] - 2.0 * weights[index] + weights[index + count];
                let slope = bend * (2.0 * stiffness * noise * noise);
                cost += f64::from(0.5 * (slope * bend.conj()).re);
                gradient[index - count] += slope;
                gradient[index] -= 2.0 * slope;
                gradient[index + count] += slope;
            }
        }
        cost
    }
}

/// Most levels lie near 0, where a series is far quicker than the logarithm.
#[inline]
fn half_ln(power: f32) -> f32 {
    let z = (power - 1.0) / (power + 1.0);
    if z.abs() < 0.25 { z * (1.0 + z * z * (1.0 / 3.0 + z * z * (0.2 + z * z / 7.0))) } else { 0.5 * power.ln() }
}
