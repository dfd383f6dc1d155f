//! Smooth interpolation between scattered directions.
//!
//! This is ordinary kriging, solved for one small tile of the sphere at a time. A tile uses every
//! point near it and ever fewer farther off. Near points screen far ones, so that is almost the
//! solution for the whole sphere, gaps included, at a cost that grows in step with the set.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use glam::DVec3;

use super::layout;

/// A point is used this many of its own spacings beyond the tile.
const REACH: f64 = 2.6;
/// Keeps the equations solvable; far too small to smooth anything.
const NUGGET: f64 = 1e-10;
/// A point this close to a coarser one, about 1.8 degrees, has detail that the table cannot hold,
/// and any disagreement between the two would make a steep ripple. It gets a say but no veto.
const CROWDED: f64 = 0.032;
const CROWDED_NUGGET: f64 = 3e-3;

pub(super) struct Kriging {
    /// Each point's index, its direction, and its distance from the coarser points.
    points: Vec<(usize, DVec3, f64)>,
    /// The chord up to which the field bends like a cubic spline. Beyond it the field levels out,
    /// so it does not overshoot into a gap.
    stiffness: f64,
}

impl Kriging {
    pub fn new(directions: &[DVec3], spacing: f64) -> Self {
        let order = layout::coarse_to_fine(directions).into_iter();
        let points = order.map(|(index, apart)| (index, directions[index], apart)).collect();
        Self { points, stiffness: (2.0 * spacing).clamp(0.12, 1.0) }
    }

    fn covariance(&self, a: DVec3, b: DVec3) -> f64 {
        let chord = a.distance(b);
        // Any constant that keeps the matrix positive will do: the weights sum to 1.
        4.0 - chord - self.stiffness * (-chord / self.stiffness).exp()
    }

    /// Returns the points that matter to `targets`, which lie close together, and their weights
    /// as a column for each target.
    pub fn weights(&self, targets: &[DVec3]) -> (Vec<usize>, Mat<f32>) {
        let centre = targets.iter().sum::<DVec3>().normalize_or(targets[0]);
        let radius = targets.iter().map(|target| target.distance(centre)).fold(0.0, f64::max);
        let matters = |&&(_, direction, apart): &&(usize, DVec3, f64)| {
            direction.distance_squared(centre) <= (radius + REACH * apart).powi(2)
        };
        let (indices, near, apart): (Vec<_>, Vec<_>, Vec<_>) = self.points.iter().filter(matters).copied().collect();
        let nugget = |point: usize| if apart[point] < CROWDED { CROWDED_NUGGET } else { NUGGET };
        let among = Mat::from_fn(near.len(), near.len(), |row, column| match row.cmp(&column) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 4.0 - self.stiffness + nugget(row),
            std::cmp::Ordering::Greater => self.covariance(near[row], near[column]),
        });
        // The last column, of ones, gives the weights of the points' mean.
        let mut solved = Mat::from_fn(near.len(), targets.len() + 1, |row, column| {
            targets.get(column).map_or(1.0, |&target| self.covariance(near[row], target))
        });
        among.llt(Side::Lower).expect("distinct points make a positive matrix").solve_in_place(&mut solved);
        let sums: Vec<f64> = solved.col_iter().map(|column| column.sum()).collect();
        let mean = targets.len();
        let weights = Mat::from_fn(near.len(), targets.len(), |row, column| {
            (solved[(row, column)] + solved[(row, mean)] * (1.0 - sums[column]) / sums[mean]) as f32
        });
        (indices, weights)
    }
}
