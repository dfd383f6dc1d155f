//! Where the search for a design sets off.
//!
//! Where a head has a deep notch, its phase winds once around it, over direction and frequency. Filters that copied
//! such a vortex would have a hole there, and no small change could remove it. So the search starts from a phase that
//! has no vortex, and the limits keep one from entering.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use glam::DVec3;

use super::grid::FINENESS;
use super::problem::Problem;
use super::steering::Basis;
use super::target::Target;
use crate::dsp::dot;
use crate::dsp::spectrum::Complex32;

/// What the noise costs in the first fit, beside the error in the loudest direction.
const NOISE_PRICE: f32 = 0.03;
/// An array with no more patterns than this cannot follow even a smooth phase. Where its fit dips under the least
/// level, the phase is averaged more widely from there on.
const LOW_ORDER_PATTERNS: usize = 7;
const LEAST_LEVEL: f32 = 0.45;
const WIDENING: f64 = 1.15;
const WIDEST_SPREAD_DEG: f64 = 150.0;

/// One ear's phases beside those of its loudest direction, unwrapped along the frequencies, as `[bin][direction]`.
/// Past a vortex, two neighbours are a whole turn apart.
fn unwrapped(aims: &[&[Complex32]], loudest: usize) -> Vec<Vec<f32>> {
    let mut phases = vec![0.0; aims[0].len()];
    let mut before = vec![Complex32::ONE; aims[0].len()];
    let next = |aims: &&[Complex32]| {
        for ((phase, before), aim) in phases.iter_mut().zip(&mut before).zip(*aims) {
            let relative = aim / aims[loudest];
            *phase += (relative * before.conj()).arg();
            *before = relative;
        }
        phases.clone()
    };
    aims.iter().map(next).collect()
}

/// The weights that come nearest to a pattern, with each direction's error taken beside its level. Also
/// returns the least level that they give, over the wanted one.
fn fit(basis: &Basis, wanted: &[Complex32]) -> (Vec<Complex32>, f32) {
    let (directions, count) = basis.patterns.shape();
    let loudest = wanted.iter().map(Complex32::norm_sqr).fold(0.0, f32::max);
    let ratios = Mat::from_fn(directions, count, |row, column| basis.patterns[(row, column)] / wanted[row]);
    let mut normal = ratios.adjoint() * &ratios;
    (0..count).for_each(|index| normal[(index, index)] += NOISE_PRICE * directions as f32 / loudest);
    let sums = ratios.adjoint() * Mat::<Complex32>::ones(directions, 1);
    let amounts = normal.llt(Side::Lower).map_or_else(|_| Mat::zeros(count, 1), |factors| factors.solve(&sums));
    let least_level = (&ratios * &amounts).col_as_slice(0).iter().map(|ratio| ratio.norm()).fold(f32::MAX, f32::min);
    ((&basis.weights * amounts).col_as_slice(0).to_vec(), least_level)
}

/// For each direction, the weights that average over its neighbours.
fn averagings(directions: &[DVec3], spread_deg: f64) -> Vec<Vec<f32>> {
    let around = |centre: &DVec3| -> Vec<f32> {
        let apart_deg = directions.iter().map(|other| other.angle_between(*centre).to_degrees());
        let weights: Vec<_> =
            apart_deg.map(|apart_deg| (-0.5 * (apart_deg / spread_deg).powi(2)).exp() as f32).collect();
        let total: f32 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    };
    directions.iter().map(around).collect()
}

/// As `[bin][microphone]`.
fn ear_weights(problem: &Problem, target: &Target, ear: usize, mut spread_deg: f64) -> Vec<Vec<Complex32>> {
    let directions = &problem.directions;
    let at_bin = |bin: usize| &target.aims_at(FINENESS * bin)[ear * directions.len()..][..directions.len()];
    let aims: Vec<_> = (0..problem.bases.len()).map(at_bin).collect();
    let levels: Vec<f32> =
        (0..directions.len()).map(|index| aims.iter().map(|aims| aims[index].norm().ln()).sum()).collect();
    let loudest = (0..levels.len()).max_by(|&one, &other| levels[one].total_cmp(&levels[other])).unwrap_or(0);
    let mut averaging = averagings(directions, spread_deg);
    let mut weights = Vec::new();
    for (bin, (phases, basis)) in unwrapped(&aims, loudest).into_iter().zip(&problem.bases).enumerate() {
        let smooth = |(aim, shares): (&Complex32, &Vec<f32>)| {
            Complex32::from_polar(aim.norm(), aims[bin][loudest].arg() + dot(shares, &phases))
        };
        loop {
            let (fitted, least_level) = fit(basis, &aims[bin].iter().zip(&averaging).map(smooth).collect::<Vec<_>>());
            if least_level > LEAST_LEVEL
                || spread_deg > WIDEST_SPREAD_DEG
                || basis.patterns.ncols() > LOW_ORDER_PATTERNS
            {
                weights.push(fitted);
                break;
            }
            spread_deg *= WIDENING;
            averaging = averagings(directions, spread_deg);
        }
    }
    weights
}

/// Weights at the filters' own bins, as `[bin][ear][microphone]`. The phase is averaged over at least `spread_deg`.
pub(super) fn weights(problem: &Problem, target: &Target, spread_deg: f64) -> Vec<Complex32> {
    let [left, right] = [0, 1].map(|ear| ear_weights(problem, target, ear, spread_deg));
    left.into_iter().zip(right).flat_map(|(left, right)| [left, right].concat()).collect()
}
