//! A change to all filters, as variables in which the cost is about equally steep every way.
//!
//! Each of the filters' own bins has its variables. Their taps go through a window, so that a filter's response
//! between the bins is known, and is part of the cost.

use std::ops::Range;

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, Side};

use super::cost::{Cost, FINER};
use super::grid::FINENESS;
use super::problem::Problem;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::dsp::{add_scaled, dot, smoothstep};

/// The curvature that is assumed, beside that of a level at its limit: of any level, of a phase, and of the noise.
/// These are far more than the cost has. That keeps the steps short, so that no vortex jumps in between two directions.
const OF_ANY_LEVEL: f32 = 1.2;
const OF_PHASE: f32 = 0.11;
const OF_NOISE: f32 = 0.125;
/// A bin's curvature is not taken for less than this share, however little it counts.
const LEAST_WEIGHT: f32 = 0.1;

/// Where a window starts to fall and where it ends, as shares of half a filter's length.
#[derive(Clone, Copy)]
pub(super) struct Window(pub [f64; 2]);

impl Window {
    /// Over a circle of `len` samples, whose first is the filter's middle.
    fn samples(self, len: usize) -> Vec<f32> {
        let [flat, end] = self.0;
        let sample = |index: usize| smoothstep((end - 2.0 * index.min(len - index) as f64 / len as f64) / (end - flat));
        (0..len).map(|index| sample(index) as f32).collect()
    }

    /// Adds spectra, which are `[bin][filter]` at the filters' own bins, to the filters.
    pub fn add_to(self, filters: &mut [f32], spectra: &[Complex32], fft: &mut Fft) {
        let taps = fft.len();
        let count = filters.len() / taps;
        let window = self.samples(taps);
        for (index, filter) in filters.chunks_mut(taps).enumerate() {
            fft.bins.fill(Complex32::ZERO);
            fft.bins.iter_mut().zip(spectra[index..].iter().step_by(count)).for_each(|(bin, value)| *bin = *value);
            for (tap, (sample, weight)) in fft.inverse().iter().zip(&window).enumerate() {
                filter[(tap + taps / 2) % taps] += sample * weight;
            }
        }
    }
}

pub(super) struct Correction {
    bins: Range<usize>,
    microphones: usize,
    /// For each bin and ear, a column for each variable: the real and imaginary parts of the weights that it adds.
    effects: Vec<Mat<f32>>,
    /// These have only as many samples as the cost's band needs. The second has the cost's bins.
    short: Fft,
    long: Fft,
    window: Vec<f32>,
}

/// The effects that whiten the Gauss-Newton curvature of one bin and ear.
fn effects(problem: &Problem, cost: &Cost, own_bin: usize, ear: usize) -> Mat<f32> {
    let basis = &problem.bases[own_bin];
    let (directions, count) = basis.patterns.shape();
    let bin = own_bin * FINER;
    let first = bin * cost.points + ear * directions;
    let mut slopes = Mat::zeros(2 * directions, 2 * count);
    for (direction, index) in (first..first + directions).enumerate() {
        let is_at_limit = |index: usize| cost.levels.excesses.get(index).is_some_and(|excess| *excess != 0.0);
        let around = [index.saturating_sub(cost.points), index, index, index + cost.points];
        let of_level =
            (OF_ANY_LEVEL + 0.25 * around.into_iter().filter(|&index| is_at_limit(index)).count() as f32).sqrt();
        let value = cost.patterns[index];
        let inverse = Complex32::from_polar(value.norm().max(0.5 * cost.aims[index].norm()).recip(), -value.arg());
        let of_phase = OF_PHASE.sqrt();
        for column in 0..count {
            let slope = basis.patterns[(direction, column)] * inverse;
            slopes[(2 * direction, 2 * column)] = of_level * slope.re;
            slopes[(2 * direction, 2 * column + 1)] = -of_level * slope.im;
            slopes[(2 * direction + 1, 2 * column)] = of_phase * slope.im;
            slopes[(2 * direction + 1, 2 * column + 1)] = of_phase * slope.re;
        }
    }
    let mut curvature: Mat<f32> = slopes.transpose() * &slopes;
    let of_noise = OF_NOISE * directions as f32 * problem.least_noise_gain(own_bin * FINENESS) / cost.powers[bin][ear];
    (0..2 * count).for_each(|index| curvature[(index, index)] += of_noise);

    let scale = cost.weight(bin).max(LEAST_WEIGHT).sqrt().recip();
    let part = |row: usize, column: usize| {
        let weight =
            basis.weights[(column / 2, row / 2)] * if row.is_multiple_of(2) { Complex32::ONE } else { Complex32::I };
        scale * if column.is_multiple_of(2) { weight.re } else { weight.im }
    };
    let mut effects = Mat::from_fn(2 * count, 2 * basis.weights.nrows(), part);
    match curvature.llt(Side::Lower) {
        Ok(factors) => solve_lower_triangular_in_place(factors.L(), effects.as_mut(), Par::Seq),
        Err(_) => effects.fill(0.0),
    }
    effects.transpose().to_owned()
}

impl Correction {
    /// `bins` are the filters' own bins that may change.
    pub fn new(problem: &Problem, cost: &Cost, bins: Range<usize>, window: Window) -> Self {
        let short = Fft::holding(2 * cost.bins.end.div_ceil(FINER));
        Self {
            microphones: problem.bases[0].weights.nrows(),
            effects: bins.clone().flat_map(|bin| [0, 1].map(|ear| effects(problem, cost, bin, ear))).collect(),
            bins,
            window: window.samples(short.len()),
            long: Fft::new(FINER * short.len()),
            short,
        }
    }

    pub fn variables(&self) -> usize {
        self.effects.iter().map(Mat::ncols).sum()
    }

    /// What the variables add at the filters' own bins, before the window, as `[bin][ear][microphone]` from 0 Hz.
    pub fn spectra(&self, variables: &[f32]) -> Vec<Complex32> {
        let mut spectra = vec![Complex32::ZERO; self.bins.start * 2 * self.microphones];
        let mut variables = variables.iter();
        let mut parts = vec![0.0; 2 * self.microphones];
        for effects in &self.effects {
            parts.fill(0.0);
            for (column, &variable) in (0..effects.ncols()).zip(&mut variables) {
                add_scaled(&mut parts, effects.col_as_slice(column), variable);
            }
            spectra.extend(parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)));
        }
        spectra
    }

    /// The index in the long circle of a sample of the short one.
    fn place(&self, sample: usize) -> usize {
        if 2 * sample < self.short.len() { sample } else { sample + self.long.len() - self.short.len() }
    }

    /// Adds the variables' effect to the weights at the cost's bins.
    pub fn add_to(&mut self, weights: &mut [Complex32], variables: &[f32]) {
        let spectra = self.spectra(variables);
        let count = 2 * self.microphones;
        for filter in 0..count {
            self.short.bins.fill(Complex32::ZERO);
            self.short
                .bins
                .iter_mut()
                .zip(spectra[filter..].iter().step_by(count))
                .for_each(|(bin, value)| *bin = *value);
            self.short.inverse();
            self.long.time.fill(0.0);
            for sample in 0..self.short.len() {
                let place = self.place(sample);
                self.long.time[place] = self.short.time[sample] * self.window[sample];
            }
            weights[filter..].iter_mut().step_by(count).zip(self.long.forward()).for_each(|(sum, bin)| *sum += *bin);
        }
    }

    /// The gradient by the variables, from that by the weights. It takes the steps of `add_to` backwards.
    pub fn gradient(&mut self, by_weights: &[Complex32]) -> Vec<f32> {
        let count = 2 * self.microphones;
        let mut by_spectra = vec![[0.0; 2]; self.bins.len() * count];
        for filter in 0..count {
            self.long.bins.fill(Complex32::ZERO);
            self.long
                .bins
                .iter_mut()
                .zip(by_weights[filter..].iter().step_by(count))
                .for_each(|(bin, slope)| *bin = *slope);
            // Every bin but that of 0 Hz stands for its mirror image too.
            self.long.bins[0] *= 2.0;
            self.long.inverse();
            for sample in 0..self.short.len() {
                self.short.time[sample] = self.long.time[self.place(sample)] * self.window[sample] * FINER as f32;
            }
            self.short.forward()[0] *= 0.5;
            let slots = by_spectra[filter..].iter_mut().step_by(count);
            slots.zip(&self.short.bins[self.bins.start..]).for_each(|(slot, bin)| *slot = [bin.re, bin.im]);
        }
        let each = self.effects.iter().zip(by_spectra.as_flattened().chunks(count));
        each.flat_map(|(effects, slopes)| {
            (0..effects.ncols()).map(move |column| dot(effects.col_as_slice(column), slopes))
        })
        .collect()
    }
}
