//! The tracker's drift, from closing the circle.
//!
//! The time difference between the ears depends on the direction alone. If it has changed when the logged yaw comes
//! round again, the log has drifted by that change over its slope.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::blocks::{Block, Blocks};
use super::poses::Poses;
use crate::geometry::wrap_deg;

const MOST_TIME_DIFFERENCE_S: f64 = 1e-3;
/// Stretches of the circle are compared that reach so far to each side, each with the least drift over the take that
/// it can tell. The wide ones bridge a turn that stops short of its start, and serve only where no narrow one does.
const STRETCHES_DEG: [(f64, f64); 2] = [(12.0, 0.5), (30.0, 1.5)];
const SPACING_DEG: usize = 6;
/// A stretch needs so many blocks both before and after a pause of this share of the take.
const LEAST_BLOCKS: usize = 6;
const LEAST_PAUSE: f64 = 0.2;

struct Point {
    azimuth_deg: f64,
    /// As a share of the take.
    time: f64,
    difference: f64,
    weight: f64,
}

/// What the logged azimuth gains over the take by one stretch, and the variance of that.
fn gain_deg(points: &[Point], centre_deg: f64, reach_deg: f64) -> Option<(f64, f64)> {
    let off_deg = |point: &Point| wrap_deg(point.azimuth_deg - centre_deg);
    let near: Vec<_> = points.iter().filter(|point| off_deg(point).abs() <= reach_deg).collect();
    let inner = near.get(LEAST_BLOCKS - 1..(near.len() + 1).checked_sub(LEAST_BLOCKS)?)?;
    inner.windows(2).find(|two| two[1].time - two[0].time >= LEAST_PAUSE)?;
    // The difference is a parabola in the angle, plus a line in the time.
    let term = |row: usize, column: usize| {
        let point = near[row];
        point.weight.sqrt() * [1.0, off_deg(point), off_deg(point).powi(2), point.time, point.difference][column]
    };
    let table = Mat::from_fn(near.len(), 5, term);
    let (terms, differences) = table.split_at_col(4);
    let covariance = (terms.transpose() * terms).llt(Side::Lower).ok()?.inverse();
    let factors = &covariance * terms.transpose() * differences;
    let scatter = (terms * &factors - differences).squared_norm_l2() / near.len() as f64;
    let slope = factors[(1, 0)];
    let variance = (scatter + 1e-6) * covariance[(3, 3)] / (slope * slope);
    variance.is_finite().then_some((-factors[(3, 0)] / slope, variance))
}

/// How fast the logged yaw gains on the true one: 0 if that is too little to tell, and `None` if the turn never comes
/// back to where it has been.
pub(super) fn drift_deg_s(blocks: &Blocks, poses: &Poses, offset_s: f64, seconds: f64) -> Option<f64> {
    let point = |(block, azimuth_deg): (&Block, f64)| {
        let (left, right) = block.transfers.split_at(block.transfers.len() / 2);
        let crosses: Vec<_> = left.iter().zip(right).map(|(left, right)| left * right.conj()).collect();
        let difference = blocks.lag_of(&crosses, MOST_TIME_DIFFERENCE_S);
        Point { azimuth_deg, time: block.sample / blocks.sample_rate_hz / seconds, difference, weight: block.weight }
    };
    let points: Vec<_> = blocks.level(poses, offset_s).map(point).collect();
    STRETCHES_DEG.into_iter().find_map(|(reach_deg, least_deg)| {
        let gains = (0..360).step_by(SPACING_DEG).filter_map(|centre| gain_deg(&points, f64::from(centre), reach_deg));
        let weighted = gains.map(|(gain_deg, variance)| [gain_deg / variance, variance.recip()]);
        let [sum, weights] = weighted.reduce(|one, other| [one[0] + other[0], one[1] + other[1]])?;
        // An estimate that is unsure by as much as it could tell is none.
        let gain_deg = Some(sum / weights).filter(|_| weights.recip().sqrt() < least_deg)?;
        // A yaw to the left moves the loudspeaker to the right.
        Some(if gain_deg.abs() < least_deg { 0.0 } else { -gain_deg / seconds })
    })
}
