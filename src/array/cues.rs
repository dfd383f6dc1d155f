//! What the ears take from a whole band at once, which limits at single frequencies do not keep: the shape of each
//! ear's response, and the lag at which the two ears agree best.

use std::f64::consts::TAU;
use std::ops::Range;

use super::multipliers::Multipliers;
use crate::dsp::spectrum::Complex32;

/// The least correlation of an ear's response with the head's, at a lag of up to so many steps.
const LEAST_LIKENESS: f32 = 0.922;
const LIKENESS_WEIGHT: f32 = 20.0;
const LIKENESS_STEP_S: f64 = 10e-6;
const LIKENESS_STEPS: i32 = 5;
/// The head's own time difference is sought in these steps.
const PEAK_STEP_S: f64 = 5e-6;
const PEAK_STEPS: i32 = 200;
/// The ears must agree better at that lag than at its rivals, which lie these steps away. So their best lag is within
/// half a step of it.
const RIVAL_STEP_S: f64 = 46e-6;
const RIVALS: [i32; 14] = [-7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7];
const LEAST_LEAD: f32 = 0.002;
/// The second is for the nearest rivals, whose leads are small since a peak is flat.
const LEAD_WEIGHTS: [f32; 2] = [0.7, 3.0];
/// A rival beyond the nearest two is let be where the head itself has this share of its peak there.
const SECOND_PEAK: f32 = 0.54;
const MOST_LIKENESS_SHIFT: f32 = 0.1;
const MOST_LEAD_SHIFT: f32 = 0.04;

pub(super) struct Cues {
    points: usize,
    bins: Range<usize>,
    step_hz: f64,
    /// It is 1 as a rule.
    weight: f32,
    /// The head's responses as `[bin][point]`, each of unit energy and moved to where ours is most like it.
    heads: Vec<Complex32>,
    /// What moves each direction's cross-spectrum to the head's peak and scales it to 1, as `[bin][direction]`.
    to_peaks: Vec<Complex32>,
    /// What then gives each rival's lead over the peak, as `[bin][rival]`.
    to_rivals: Vec<[Complex32; RIVALS.len()]>,
    /// The most lead of each rival, as `[direction][rival]`.
    most_leads: Vec<f32>,
}

pub(super) struct CueMultipliers {
    likenesses: Multipliers,
    leads: Multipliers,
    /// The least correlation of any response with the head's, as of the last evaluation.
    pub least_likeness: f32,
}

impl CueMultipliers {
    pub fn new(points: usize) -> Self {
        let leads = Multipliers::new(points / 2 * RIVALS.len(), MOST_LEAD_SHIFT);
        Self { likenesses: Multipliers::new(points, MOST_LIKENESS_SHIFT), leads, least_likeness: 1.0 }
    }

    pub fn tighten(&mut self) {
        self.likenesses.tighten(usize::MAX);
        self.leads.tighten(usize::MAX);
    }
}

impl Cues {
    /// `own` and `patterns` are the head's values and ours, as `[bin][point]` from 0 Hz.
    pub fn new(
        own: &[Complex32],
        patterns: &[Complex32],
        points: usize,
        bins: Range<usize>,
        step_hz: f64,
        weight: f32,
    ) -> Self {
        let directions = points / 2;
        let mut cues = Self {
            points,
            heads: own[bins.start * points..bins.end * points].to_vec(),
            to_peaks: vec![Complex32::ZERO; bins.len() * directions],
            to_rivals: Vec::new(),
            most_leads: Vec::new(),
            bins,
            step_hz,
            weight,
        };
        let to_rivals = |bin| RIVALS.map(|steps| cues.turn(bin, RIVAL_STEP_S * f64::from(steps)) - 1.0);
        cues.to_rivals = cues.bins.clone().map(to_rivals).collect();
        cues.find_peaks();
        cues.align_heads(&patterns[cues.bins.start * points..]);
        cues
    }

    fn turn(&self, bin: usize, lag_s: f64) -> Complex32 {
        Complex32::cis((TAU * self.step_hz * bin as f64 * lag_s) as f32)
    }

    /// For each column of cross-spectra, the lag at which its correlation peaks, and that peak.
    fn peaks(&self, crosses: &[Complex32], step_s: f64, steps: i32) -> Vec<(f64, f32)> {
        let columns = crosses.len() / self.bins.len();
        let mut peaks = vec![(0.0, f32::MIN); columns];
        for lag_s in (-steps..=steps).map(|step| step_s * f64::from(step)) {
            let mut sums = vec![0.0; columns];
            let step = self.turn(1, lag_s);
            let mut turn = self.turn(self.bins.start, lag_s);
            for crosses in crosses.chunks(columns) {
                sums.iter_mut().zip(crosses).for_each(|(sum, cross)| *sum += (cross * turn).re);
                turn *= step;
            }
            peaks.iter_mut().zip(sums).filter(|(peak, sum)| *sum > peak.1).for_each(|(peak, sum)| *peak = (lag_s, sum));
        }
        peaks
    }

    /// Left times right's conjugate, as `[bin][direction]`.
    fn crosses(&self, values: &[Complex32]) -> Vec<Complex32> {
        let ears = values.chunks(self.points).map(|values| values.split_at(self.points / 2));
        ears.flat_map(|(left, right)| left.iter().zip(right).map(|(left, right)| left * right.conj())).collect()
    }

    /// As `[direction][rival]`.
    fn leads(&self, crosses: &[Complex32]) -> Vec<[f32; RIVALS.len()]> {
        let directions = self.points / 2;
        let mut leads = vec![[0.0; RIVALS.len()]; directions];
        let rows = crosses.chunks(directions).zip(self.to_peaks.chunks(directions));
        for ((crosses, to_peaks), to_rivals) in rows.zip(&self.to_rivals) {
            let (cosines, sines) = (to_rivals.map(|turn| turn.re), to_rivals.map(|turn| turn.im));
            for ((leads, cross), to_peak) in leads.iter_mut().zip(crosses).zip(to_peaks) {
                let at_peak = cross * to_peak;
                *leads =
                    std::array::from_fn(|rival| leads[rival] + at_peak.re * cosines[rival] - at_peak.im * sines[rival]);
            }
        }
        leads
    }

    fn find_peaks(&mut self) {
        let crosses = self.crosses(&self.heads);
        let peaks = self.peaks(&crosses, PEAK_STEP_S, PEAK_STEPS);
        let to_peak = |bin: usize, &(lag_s, peak): &(f64, f32)| self.turn(bin, lag_s) / (peak.abs() + 1e-20);
        self.to_peaks = self.bins.clone().flat_map(|bin| peaks.iter().map(move |peak| to_peak(bin, peak))).collect();
        let most_lead = |(steps, own_lead): (i32, f32)| {
            if steps.abs() > 2 && 1.0 + own_lead > SECOND_PEAK { f32::MAX } else { -LEAST_LEAD }
        };
        self.most_leads =
            self.leads(&crosses).into_iter().flat_map(|own| RIVALS.into_iter().zip(own)).map(most_lead).collect();
    }

    fn energies(&self, values: &[Complex32]) -> Vec<f32> {
        let mut energies = vec![1e-30; self.points];
        for values in values.chunks(self.points) {
            energies.iter_mut().zip(values).for_each(|(energy, value)| *energy += value.norm_sqr());
        }
        energies
    }

    fn align_heads(&mut self, patterns: &[Complex32]) {
        let crosses: Vec<_> = self.heads.iter().zip(patterns).map(|(head, value)| head * value.conj()).collect();
        let peaks = self.peaks(&crosses, LIKENESS_STEP_S, LIKENESS_STEPS);
        let energies = self.energies(&self.heads);
        let mut factors: Vec<_> = peaks
            .iter()
            .zip(energies)
            .map(|(peak, energy)| self.turn(self.bins.start, peak.0) / energy.sqrt())
            .collect();
        let steps: Vec<_> = peaks.iter().map(|peak| self.turn(1, peak.0)).collect();
        for heads in self.heads.chunks_mut(self.points) {
            for ((head, factor), step) in heads.iter_mut().zip(&mut factors).zip(&steps) {
                *head *= *factor;
                *factor *= step;
            }
        }
    }

    /// Returns the cost, and adds its gradient by the patterns.
    pub fn cost(&self, patterns: &[Complex32], multipliers: &mut CueMultipliers, gradient: &mut [Complex32]) -> f32 {
        let range = self.bins.start * self.points..self.bins.end * self.points;
        let (patterns, gradient) = (&patterns[range.clone()], &mut gradient[range]);
        self.cost_of_likeness(patterns, multipliers, gradient)
            + self.cost_of_leads(patterns, &mut multipliers.leads, gradient)
    }

    fn cost_of_likeness(
        &self,
        patterns: &[Complex32],
        multipliers: &mut CueMultipliers,
        gradient: &mut [Complex32],
    ) -> f32 {
        let mut products = vec![0.0; self.points];
        for (values, heads) in patterns.chunks(self.points).zip(self.heads.chunks(self.points)) {
            let each = values.iter().zip(heads).map(|(value, head)| (value * head.conj()).re);
            products.iter_mut().zip(each).for_each(|(sum, product)| *sum += product);
        }
        let mut cost = 0.0;
        let weight = self.weight * LIKENESS_WEIGHT;
        multipliers.least_likeness = 1.0;
        for (point, energy) in self.energies(patterns).into_iter().enumerate() {
            let likeness = products[point] / energy.sqrt();
            multipliers.least_likeness = multipliers.least_likeness.min(likeness);
            let excess = multipliers.likenesses.excess(point, likeness, [LEAST_LIKENESS, f32::MAX]);
            cost += weight * excess * excess;
            for index in (point..patterns.len()).step_by(self.points).take_while(|_| excess != 0.0) {
                let slope = self.heads[index] / energy.sqrt() - patterns[index] * (likeness / energy);
                gradient[index] += slope * (2.0 * weight * excess);
            }
        }
        cost
    }

    fn cost_of_leads(&self, patterns: &[Complex32], multipliers: &mut Multipliers, gradient: &mut [Complex32]) -> f32 {
        let directions = self.points / 2;
        let mut cost = 0.0;
        for (index, &lead) in self.leads(&self.crosses(patterns)).as_flattened().iter().enumerate() {
            let excess = multipliers.excess(index, lead, [f32::MIN, self.most_leads[index]]);
            let (direction, rival) = (index / RIVALS.len(), index % RIVALS.len());
            let weight = self.weight * LEAD_WEIGHTS[usize::from(RIVALS[rival].abs() == 1)];
            cost += weight * excess * excess;
            for (bin, to_rivals) in self.to_rivals.iter().enumerate().take_while(|_| excess != 0.0) {
                let slope = self.to_peaks[bin * directions + direction] * to_rivals[rival] * (2.0 * weight * excess);
                let left = bin * self.points + direction;
                gradient[left] += patterns[left + directions] * slope.conj();
                gradient[left + directions] += patterns[left] * slope;
            }
        }
        cost
    }
}
