//! The regular grid of azimuths and elevations on which a field is stored, as a cubic B-spline.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

use crate::dsp::spline_weights;
use crate::geometry::unit_vector;

/// Columns go round from azimuth -180; rows go from the lower pole to the upper, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Grid {
    /// Even, so that every meridian continues across the poles.
    pub columns: usize,
    /// The steps between the poles: one fewer than the rows.
    pub bands: usize,
}

/// A direction in steps of the grid.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct GridPoint {
    pub column: f64,
    pub row: f64,
}

/// The square between four nodes. Its spline draws on the sixteen nodes around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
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
    #[inline]
    pub fn locate(self, direction: DVec3) -> GridPoint {
        let azimuth = direction.y.atan2(direction.x);
        let elevation = direction.z.atan2(direction.truncate().length());
        GridPoint {
            column: (azimuth + PI) * (self.columns as f64 / TAU),
            row: (elevation + FRAC_PI_2) * (self.bands as f64 / PI),
        }
    }

    #[inline]
    pub fn cell(self, point: GridPoint) -> Cell {
        Cell {
            column: (point.column as i32 as usize).min(self.columns - 1),
            row: (point.row as i32 as usize).min(self.bands - 1),
        }
    }

    /// The indices of a cell's sixteen nodes, row by row.
    #[inline]
    pub fn nodes_of(self, cell: Cell) -> [usize; 16] {
        let wrap = |column: usize| if column >= self.columns { column - self.columns } else { column };
        let first = wrap(cell.column + self.columns - 1);
        let mut nodes = [0; 16];
        for (step, nodes) in nodes.chunks_exact_mut(4).enumerate() {
            // Past a pole, the meridian comes back on the other side.
            let (row, first) = match cell.row + step {
                0 => (1, wrap(first + self.columns / 2)),
                above if above > self.bands + 1 => (self.bands - 1, wrap(first + self.columns / 2)),
                above => (above - 1, first),
            };
            for (step, node) in nodes.iter_mut().enumerate() {
                *node = row * self.columns + wrap(first + step);
            }
        }
        nodes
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
    /// The weights of the sixteen nodes at a point, which may lie a little outside the cell.
    #[inline]
    pub fn weights(self, point: GridPoint) -> [f64; 16] {
        let across = spline_weights(point.column - self.column as f64);
        let up = spline_weights(point.row - self.row as f64);
        std::array::from_fn(|node| up[node / 4] * across[node % 4])
    }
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
    fn a_smooth_function_comes_back_everywhere_with_the_poles_and_the_seam() {
        let grid = Grid { columns: 72, bands: 36 };
        let function = |d: DVec3| (2.0 * d.x + d.y).sin() + d.y * d.z;
        let node = |index| function(grid.direction(index % grid.columns, index / grid.columns)) as f32;
        let mut table: Vec<f32> = (0..grid.nodes()).map(node).collect();
        grid.solve_spline(&mut table, 1);
        let special = [DVec3::Z, DVec3::NEG_Z, DVec3::NEG_X, unit_vector(40.0, 89.0), unit_vector(-179.0, -87.0)];
        for direction in crate::geometry::even_directions(500).chain(special) {
            let point = grid.locate(direction);
            let cell = grid.cell(point);
            let terms = grid.nodes_of(cell).into_iter().zip(cell.weights(point));
            let value: f64 = terms.map(|(node, weight)| f64::from(table[node]) * weight).sum();
            assert!((value - function(direction)).abs() < 2e-5, "at {direction}");
        }
    }
}
