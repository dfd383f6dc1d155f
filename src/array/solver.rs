//! The constrained least squares of equations 2 to 5, for one frequency.
//!
//! A lower bound on a magnitude is not convex, and neither is the bound on the noise gain, so convex
//! solvers do not fit. But the nearest point of either set can be found exactly: direction by
//! direction for the distortion, and by one root in the basis of singular vectors for the noise gain.
//! The alternating direction method of multipliers goes back and forth between the two. Every iterate
//! keeps the noise gain.

use faer::Mat;

use crate::dsp::dot;
use crate::dsp::spectrum::{Complex32, Complex64};
use crate::error::{Error, Result};

/// The limits on the spectral distortion, in dB.
pub(super) const DISTORTION_DB: [f64; 2] = [-1.5, 0.5];
/// The iterates aim this far inside a limit, so that they pass it in a finite time.
const INSIDE: f32 = 0.006;
/// The penalty grows from the first of these to the second, by the third in each iteration.
const PENALTY: [f32; 3] = [4.0, 200.0, 1.03];
/// A multiplier is bounded by this times its target, so that limits which cannot be met stop pulling.
const MOST_PULL: f32 = 10.0;
const LEAST_ITERATIONS: usize = 30;

/// The patterns that an array can make at one frequency, and what each costs in noise.
pub(super) struct Basis {
    /// Orthonormal, each over the directions with its two parts interleaved.
    patterns: Vec<Vec<f32>>,
    /// For each, the weights that make it.
    weights: Vec<Vec<Complex32>>,
    /// The noise gain holds where the amounts' powers, times these, sum to 0 or less.
    costs: Vec<f64>,
}

fn interleaved(values: impl Iterator<Item = Complex32>) -> Vec<f32> {
    values.flat_map(|value| [value.re, value.im]).collect()
}

impl Basis {
    /// `steering` is `[direction][microphone]`. A noise gain that is out of the array's reach gives
    /// way to the best that it has.
    pub fn new(steering: &[Vec<Complex64>], least_noise_gain: f64) -> Result<Self> {
        let (count, narrow) =
            (steering.len() as f64, |value: Complex64| Complex32::new(value.re as f32, value.im as f32));
        let matrix =
            Mat::from_fn(steering.len(), steering[0].len(), |direction, microphone| steering[direction][microphone]);
        let svd = matrix.thin_svd().map_err(|_| Error::Invalid("the array's steering cannot be decomposed".into()))?;
        let sizes: Vec<_> = svd.S().column_vector().iter().map(|size| size.re + 1e-150).collect();
        let sizes = &sizes[..sizes.partition_point(|size| *size >= 1e-4 * sizes[0])];
        let least = (1.001 * least_noise_gain).min(0.999 * sizes[0] * sizes[0] / count);
        Ok(Self {
            patterns: svd
                .U()
                .col_iter()
                .take(sizes.len())
                .map(|pattern| interleaved(pattern.iter().copied().map(narrow)))
                .collect(),
            weights: svd
                .V()
                .col_iter()
                .zip(sizes)
                .map(|(weights, size)| weights.iter().map(|weight| narrow(weight / size)).collect())
                .collect(),
            costs: sizes.iter().map(|size| least * count / (size * size) - 1.0).collect(),
        })
    }

    /// The amounts of the patterns that come nearest to `wanted` within the noise gain. `price` is the
    /// constraint's multiplier, which starts from its last value.
    fn nearest(&self, wanted: &[Complex32], price: &mut f64) -> Vec<Complex32> {
        let parts =
            [interleaved(wanted.iter().copied()), interleaved(wanted.iter().map(|value| -Complex32::I * value))];
        let mut amounts: Vec<_> = self
            .patterns
            .iter()
            .map(|pattern| Complex32::new(dot(pattern, &parts[0]), dot(pattern, &parts[1])))
            .collect();
        // The excess of noise over what is allowed, as a logarithm, and its slope by the price's.
        let excess = |price: f64| {
            let (mut sums, mut slopes) = ([1e-300; 2], [0.0; 2]);
            for (amount, cost) in amounts.iter().zip(&self.costs) {
                let (shrink, side) = ((1.0 + price * cost).recip(), usize::from(*cost > 0.0));
                let term = cost.abs() * (f64::from(amount.norm_sqr()) + 1e-20) * shrink * shrink;
                (sums[side], slopes[side]) = (sums[side] + term, slopes[side] - 2.0 * term * price * cost * shrink);
            }
            ((sums[1] / sums[0]).ln(), slopes[1] / sums[1] - slopes[0] / sums[0])
        };
        if excess(0.0).0 <= 0.0 {
            return amounts;
        }
        let (mut low, mut high) = (1e-14, -1.0 / self.costs[0]);
        for _ in 0..100 {
            *price = if (low..high).contains(price) { *price } else { (low * high).sqrt() };
            let (value, slope) = excess(*price);
            if value.abs() < 3e-4 {
                break;
            }
            (low, high) = if value > 0.0 { (*price * (1.0 + 1e-12), high) } else { (low, *price) };
            *price *= (-value / slope).exp();
        }
        *price = price.clamp(0.0, high * (1.0 - 1e-12));
        amounts.iter_mut().zip(&self.costs).for_each(|(amount, cost)| *amount /= (1.0 + *price * cost) as f32);
        amounts
    }

    /// The pattern over the directions.
    pub fn pattern(&self, amounts: &[Complex32]) -> Vec<Complex32> {
        let [mut real, mut imaginary] = [(); 2].map(|()| vec![0.0; self.patterns[0].len()]);
        for (pattern, amount) in self.patterns.iter().zip(amounts) {
            for ((real, imaginary), value) in real.iter_mut().zip(&mut imaginary).zip(pattern) {
                (*real, *imaginary) = (*real + amount.re * value, *imaginary + amount.im * value);
            }
        }
        real.chunks_exact(2)
            .zip(imaginary.chunks_exact(2))
            .map(|(a, b)| Complex32::new(a[0] - b[1], a[1] + b[0]))
            .collect()
    }

    /// Each microphone's factor: the conjugate of the paper's weight.
    pub fn weights(&self, amounts: &[Complex32]) -> Vec<Complex32> {
        (0..self.weights[0].len())
            .map(|microphone| {
                self.weights.iter().zip(amounts).map(|(weights, amount)| weights[microphone] * amount).sum()
            })
            .collect()
    }
}

/// Where the ratio of a pattern to its target may lie: in a ring, and perhaps in a sector of it.
#[derive(Clone, Copy)]
struct Region {
    sizes: [f32; 2],
    /// The sector's upper edge.
    edge: Option<Complex32>,
}

impl Region {
    fn new(most_phase: Option<f32>, inside: f32) -> Self {
        let [least, most] = DISTORTION_DB.map(|level_db| crate::dsp::db_to_gain(level_db) as f32);
        Self {
            sizes: [least * (1.0 + inside), most * (1.0 - inside)],
            edge: most_phase.map(|phase| Complex32::cis((phase - inside).max(0.8 * phase))),
        }
    }

    fn nearest(self, ratio: Complex32) -> Complex32 {
        let size = ratio.norm_sqr().sqrt();
        match self.edge.filter(|edge| ratio.re < edge.re * size - 1e-6) {
            Some(edge) => {
                let edge = Complex32::new(edge.re, edge.im.copysign(ratio.im));
                edge * (ratio * edge.conj()).re.clamp(self.sizes[0], self.sizes[1])
            }
            None if size < 1e-12 => Complex32::from(self.sizes[0]),
            None => ratio * (size.clamp(self.sizes[0], self.sizes[1]) / size),
        }
    }
}

/// One search for a pattern within the limits.
#[derive(Clone, Copy)]
pub(super) struct Attempt {
    pub start: Start,
    /// A bound on the error of the phase, in radians. It also keeps the phase from winding round
    /// between the directions, where the magnitude could not follow.
    pub most_phase: Option<f32>,
    pub iterations: usize,
}

/// Where a search sets off.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// The least squares within the noise gain.
    Nearest,
    /// The same with its phases shaken, to reach another local answer.
    Shaken,
    /// The last frequency's answer, which keeps the filters short where nothing fits anyway.
    Previous,
}

struct Answer {
    /// How far it lies outside the limits.
    miss: f32,
    amounts: Vec<Complex32>,
    /// Its pattern over the target.
    ratios: Vec<Complex32>,
}

impl Answer {
    fn new(basis: &Basis, amounts: Vec<Complex32>, inverses: &[Complex32], allowed: Region) -> Self {
        let ratios: Vec<_> =
            basis.pattern(&amounts).iter().zip(inverses).map(|(value, inverse)| value * inverse).collect();
        // Dividing by the size makes a notch count as much as a peak.
        let miss = ratios
            .iter()
            .map(|&ratio| (ratio - allowed.nearest(ratio)).norm_sqr() / (ratio.norm_sqr().sqrt() + 0.05))
            .sum();
        Self { miss, amounts, ratios }
    }

    fn holds(&self) -> bool {
        self.miss < 1e-12
    }
}

/// Solves one frequency after another, for one ear.
pub(super) struct Solver {
    previous: Vec<Complex32>,
    price: f64,
    random: fastrand::Rng,
}

impl Solver {
    pub fn new(directions: usize) -> Self {
        Self { previous: vec![Complex32::ONE; directions], price: 1e-3, random: fastrand::Rng::with_seed(1) }
    }

    /// Returns the patterns' amounts from the first attempt that keeps its limits, and its index. If
    /// none does, they are from the one that came closest.
    pub fn solve(
        &mut self,
        basis: &Basis,
        target: &[Complex32],
        attempts: &[Attempt],
    ) -> (Vec<Complex32>, Option<usize>) {
        let (mut best, mut index) = (self.search(basis, target, attempts[0]), 0);
        while !best.holds() && index + 1 < attempts.len() {
            index += 1;
            best =
                std::cmp::min_by(best, self.search(basis, target, attempts[index]), |a, b| a.miss.total_cmp(&b.miss));
        }
        let held = best.holds().then_some(index);
        self.previous = best.ratios;
        (best.amounts, held)
    }

    fn search(
        &mut self,
        basis: &Basis,
        target: &[Complex32],
        Attempt { start, most_phase, iterations }: Attempt,
    ) -> Answer {
        let (allowed, aimed) = (Region::new(most_phase, 0.0), Region::new(most_phase, INSIDE));
        let inverses: Vec<_> = target.iter().map(Complex32::inv).collect();
        let mut best = Answer::new(basis, basis.nearest(target, &mut self.price), &inverses, allowed);
        if best.holds() {
            return best;
        }
        let mut ratios = match start {
            Start::Nearest => best.ratios.clone(),
            Start::Shaken => {
                let loudest = target.iter().fold(0.0, |loudest, value| value.norm().max(loudest));
                let shaken = target.iter().map(|value| {
                    Complex32::cis(4.0 * (self.random.f32() - 0.5) * (2.0 - 2.0 * value.norm() / loudest))
                });
                shaken.collect()
            }
            Start::Previous => self.previous.clone(),
        };
        let (mut pulls, mut wanted, mut penalty) = (vec![Complex32::ZERO; target.len()], target.to_vec(), PENALTY[0]);
        for iteration in 0..iterations {
            let grown = (penalty * PENALTY[2]).min(PENALTY[1]);
            for (((pull, ratio), wanted), target) in pulls.iter_mut().zip(&ratios).zip(&mut wanted).zip(target) {
                let inside = aimed.nearest((1.0 + (ratio + *pull) * penalty) / (1.0 + penalty));
                *pull = if iteration == 0 { *pull } else { (*pull + ratio - inside) * (penalty / grown) };
                *pull *= (MOST_PULL / (pull.norm_sqr().sqrt() + 1e-12)).min(1.0);
                *wanted = (inside - *pull) * target;
            }
            penalty = grown;
            let answer = Answer::new(basis, basis.nearest(&wanted, &mut self.price), &inverses, allowed);
            ratios.copy_from_slice(&answer.ratios);
            best = if answer.holds() || answer.miss < best.miss { answer } else { best };
            if best.holds() && iteration >= LEAST_ITERATIONS {
                break;
            }
        }
        best
    }
}
