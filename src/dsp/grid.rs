//! The regular grid of azimuths and elevations on which a field is stored, as a cubic B-spline.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2, TAU};

use glam::DVec3;

use crate::dsp::spline_weights;
use crate::geometry::unit_vector;

/// Columns go round from azimuth -180; rows go from the lower pole to the upper, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid {
    /// Even, so that every meridian continues across the poles.
    pub columns: usize,
    /// The steps between the poles: one fewer than the rows.
    pub bands: usize,
}

/// A direction in steps of the grid.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GridPoint {
    pub column: f64,
    pub row: f64,
}

/// The square between four nodes. Its spline draws on the sixteen nodes around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    column: usize,
    row: usize,
}

impl Grid {
    /// The finest usual grid with at most `most_nodes`. Two degrees resolve the delay of a real
    /// head to 20 kHz; the coarser ones still have nodes on the usual measuring grids.
    pub fn within(most_nodes: usize) -> Self {
        let grids = [180, 144, 120, 90, 72, 48].map(|columns| Self { columns, bands: columns / 2 });
        grids.into_iter().find(|grid| grid.nodes() <= most_nodes).unwrap_or(Self { columns: 36, bands: 18 })
    }

    /// A grid of at least `columns` that spends its nodes on the horizontal plane.
    pub fn for_ring(columns: usize, most_nodes: usize) -> Self {
        Self { columns, bands: ((most_nodes / columns).saturating_sub(1) / 2 * 2).clamp(4, 44) }
    }

    pub fn nodes(self) -> usize {
        self.columns * (self.bands + 1)
    }

    pub fn direction(self, column: usize, row: usize) -> DVec3 {
        let azimuth_deg = 360.0 * column as f64 / self.columns as f64 - 180.0;
        unit_vector(azimuth_deg, 180.0 * row as f64 / self.bands as f64 - 90.0)
    }

    /// `direction` may have any length.
    #[inline(always)]
    pub fn locate(self, direction: DVec3) -> GridPoint {
        let azimuth = arctangent(direction.y, direction.x);
        let elevation = arctangent(direction.z, direction.truncate().length());
        GridPoint {
            column: (azimuth + PI) * (self.columns as f64 / TAU),
            row: (elevation + FRAC_PI_2) * (self.bands as f64 / PI),
        }
    }

    /// The columns from one point to another, the short way round.
    #[inline(always)]
    pub fn columns_between(self, from: GridPoint, to: GridPoint) -> f64 {
        let (step, turn) = (to.column - from.column, self.columns as f64);
        if step.abs() > 0.5 * turn { step - turn.copysign(step) } else { step }
    }

    /// The columns that bring a point back which has passed the seam behind the head.
    #[inline(always)]
    pub fn columns_to_wrap(self, point: GridPoint) -> f64 {
        let turn = self.columns as f64;
        if (0.0..=turn).contains(&point.column) { 0.0 } else { -turn.copysign(point.column) }
    }

    #[inline]
    pub fn cell(self, point: GridPoint) -> Cell {
        Cell {
            column: (point.column as i32 as usize).min(self.columns - 1),
            row: (point.row as i32 as usize).min(self.bands - 1),
        }
    }

    /// Where a cell's sixteen nodes start, row by row, in a table with `width` values at each.
    #[inline(always)]
    pub fn nodes_of(self, cell: Cell, width: usize) -> [u32; 16] {
        let wrap = |column: usize| if column >= self.columns { column - self.columns } else { column };
        let columns = |first: usize| [first, wrap(first + 1), wrap(first + 2), wrap(first + 3)];
        let first = wrap(cell.column + self.columns - 1);
        let mut nodes = [0; 16];
        for (step, nodes) in nodes.chunks_exact_mut(4).enumerate() {
            // Past a pole, the meridian comes back on the other side.
            let (row, columns) = match cell.row + step {
                0 => (1, columns(wrap(first + self.columns / 2))),
                above if above > self.bands + 1 => (self.bands - 1, columns(wrap(first + self.columns / 2))),
                above => (above - 1, columns(first)),
            };
            for (node, column) in nodes.iter_mut().zip(columns) {
                *node = (row * self.columns * width + column * width) as u32;
            }
        }
        nodes
    }

    /// The sixteen nodes that make up the value at a point, each with its weight.
    pub fn terms(self, point: GridPoint) -> impl Iterator<Item = (usize, f64)> {
        let cell = self.cell(point);
        let (nodes, [across, up]) = (self.nodes_of(cell, 1), cell.weights(point));
        (0..16).map(move |index| (nodes[index] as usize, up[index / 4] * across[index % 4]))
    }

    /// Turns the values at the nodes, `width` at each, into the coefficients of the spline that
    /// passes through them.
    pub fn solve_spline(self, table: &mut [f32], width: usize) {
        crate::parallel::for_each(table.chunks_exact_mut(self.columns * width), |row| {
            solve_circle(row, width, &(0..self.columns).collect::<Vec<_>>());
        });
        for column in 0..self.columns / 2 {
            let up = (0..=self.bands).map(|row| row * self.columns + column);
            let down = (1..self.bands).rev().map(|row| row * self.columns + column + self.columns / 2);
            solve_circle(table, width, &up.chain(down).collect::<Vec<_>>());
            for pole in [0, self.bands] {
                let start = (pole * self.columns + column) * width;
                table.copy_within(start..start + width, start + self.columns / 2 * width);
            }
        }
    }
}

impl Cell {
    /// The weights of its four columns and its four rows at a point, which may lie a little outside.
    #[inline(always)]
    pub fn weights(self, point: GridPoint) -> [[f64; 4]; 2] {
        [spline_weights(point.column - self.column as i32 as f64), spline_weights(point.row - self.row as i32 as f64)]
    }

    /// The same, with a share of the spline's ripple taken out.
    ///
    /// A cubic spline has a faint ripple, a little shorter than a step of the grid, which fast motion turns into
    /// sidebands far from a tone. Some of the nodes' third difference lowers those by 9 dB. It changes nothing
    /// at a node, and the field between them by about as much as the ripple does.
    #[inline(always)]
    pub fn calmed_weights(self, point: GridPoint, share: f64) -> [[f64; 4]; 2] {
        /// The sidebands of `ku100` at 10 kHz are least at -0.047, but that leads the far ear too far from the field.
        const DEPTH: f64 = -0.034;
        const THIRD_DIFFERENCE: [f64; 4] = [1.0, -3.0, 3.0, -1.0];
        let mut weights = self.weights(point);
        if share > 0.0 {
            for (weights, t) in weights.iter_mut().zip([point.column - self.column as f64, point.row - self.row as f64])
            {
                let bump = (t * (1.0 - t)).max(0.0);
                let amount = share * DEPTH * bump * bump * (1.0 - 2.0 * t);
                weights.iter_mut().zip(THIRD_DIFFERENCE).for_each(|(weight, sign)| *weight += amount * sign);
            }
        }
        weights
    }
}

/// `y.atan2(x)` to 1e-9, in a third of the time.
#[inline(always)]
fn arctangent(y: f64, x: f64) -> f64 {
    /// A least-squares fit of `atan(t) / t` in `t` squared, up to an eighth of a half turn.
    const TERMS: [f64; 6] =
        [0.999999996163, -0.333332698575, 0.199969823902, -0.14223617929, 0.104774323251, -0.058310860957];
    let is_steep = y.abs() > x.abs();
    let (short, long) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let (base, rise, run) =
        if short > (SQRT_2 - 1.0) * long { (FRAC_PI_4, short - long, short + long) } else { (0.0, short, long) };
    let t = if run > 0.0 { rise / run } else { 0.0 };
    let ([a, b, c, d, e, f], u) = (TERMS, t * t);
    let angle = base + t * ((a + b * u) + u * u * ((c + d * u) + u * u * (e + f * u)));
    let angle = if is_steep { FRAC_PI_2 - angle } else { angle };
    (if x < 0.0 { PI - angle } else { angle }).copysign(y)
}

/// Solves the spline around one closed circle of nodes, by a recursive filter run both ways.
fn solve_circle(table: &mut [f32], width: usize, circle: &[usize]) {
    /// After this many nodes the filter has forgotten how it started, to 1e-8.
    const SETTLING: usize = 14;
    let pole = 3f32.sqrt() - 2.0;
    let mut state = vec![0.0f32; width];
    for backwards in [false, true] {
        let node =
            |step: usize| circle[if backwards { circle.len() - 1 - step % circle.len() } else { step % circle.len() }];
        let start = SETTLING.next_multiple_of(circle.len());
        for step in start - SETTLING..start + circle.len() {
            let values = &mut table[node(step) * width..][..width];
            for (state, value) in state.iter_mut().zip(values.iter()) {
                *state = (1.0 - pole) * value + pole * *state;
            }
            if step >= start {
                values.copy_from_slice(&state);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_arctangent_is_the_standard_one() {
        for step in -3600..=3600 {
            let (y, x) = (f64::from(step) * 0.05).to_radians().sin_cos();
            assert!((arctangent(3.0 * y, 3.0 * x) - y.atan2(x)).abs() < 1e-9, "at step {step}");
        }
        assert_eq!(arctangent(0.0, 0.0), 0.0);
    }

    #[test]
    fn a_smooth_function_comes_back_everywhere_with_the_poles_and_the_seam() {
        let grid = Grid { columns: 72, bands: 36 };
        let function = |d: DVec3| (2.0 * d.x + d.y).sin() + d.y * d.z;
        let node = |index| function(grid.direction(index % grid.columns, index / grid.columns)) as f32;
        let mut table: Vec<f32> = (0..grid.nodes()).map(node).collect();
        grid.solve_spline(&mut table, 1);
        let special = [DVec3::Z, DVec3::NEG_Z, DVec3::NEG_X, unit_vector(40.0, 89.0), unit_vector(-179.0, -87.0)];
        for direction in crate::geometry::even_directions(500).chain(special) {
            let terms = grid.terms(grid.locate(direction));
            let value: f64 = terms.map(|(node, weight)| f64::from(table[node]) * weight).sum();
            assert!((value - function(direction)).abs() < 2e-5, "at {direction}");
        }
    }
}
