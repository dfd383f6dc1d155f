//! The continuous field `h(l, position)`: a tap for each ear, for a source anywhere.

use std::sync::OnceLock;

use super::ear_delay::EarDelay;
use super::near::{self, Parallax};
use crate::dsp::grid::{Grid, GridPoint};
use crate::dsp::vector::{Kernels, RowBlend, Spectrum, Weights};
use crate::dsp::{Aligned, smoothstep};
use crate::geometry::{HEAD_RADIUS_M, HeadRelative};

/// The most taps that may lie before a field's time zero. The engine's latency has room for them.
pub(crate) const MOST_LEAD: usize = 16;

pub(crate) const MOST_AMBISONIC_ORDER: usize = 7;

/// Two points this close, in steps of the grid, are served by the sixteen nodes of one cell.
const ONE_CELL: f64 = 0.4;
/// From the first of these speeds, in steps of the grid a second, the spline's ripple lies over 200 Hz from a tone.
/// At the second, as much of it is taken out as can be.
const RIPPLING_SPEEDS: [f64; 2] = [115.0, 165.0];
/// On a coarser grid the ripple is so strong that taking it out would lead too far from the field.
const LEAST_CALMED_COLUMNS: usize = 180;

#[derive(Debug)]
pub(crate) struct Field {
    pub sample_rate_hz: f64,
    /// A multiple of `TAP_MULTIPLE`.
    pub taps: usize,
    /// The tap that is heard exactly the travel time after the sound left.
    pub lead: usize,
    /// How much faster than a usual head's its responses change with direction; at least 1.
    pub sharpness: f64,
    /// The tap at which its responses start, on average.
    pub onset: usize,
    pub(super) head_radius_m: f64,
    /// Raw data follows its own distances, and gets no near-field model.
    pub(super) is_raw: bool,
    pub(super) grid: Grid,
    /// The farthest first.
    pub(super) layers: Vec<Layer>,
    /// What both ears hear from the centre of the head, where there is no direction.
    pub centre: Vec<f32>,
    /// The pairs of filters for the mid and the side of a diffuse field, as `[part][signal]`.
    pub diffuse: Vec<Spectrum>,
    pub ear_delay: EarDelay,
    /// For each order from the first. They are designed only when a bed needs them.
    pub(super) decoders: [OnceLock<AmbisonicDecoder>; MOST_AMBISONIC_ORDER],
}

/// A pair of filters for each harmonic of Ambisonics, in ACN order and for SN3D levels.
#[derive(Debug)]
pub(crate) struct AmbisonicDecoder {
    /// As `[part][harmonic]`.
    pub spectra: Vec<Spectrum>,
    /// A source's sound is a chunk late, less the taps that lie before time zero. These start with as many zeros.
    pub taps: usize,
}

/// The field at one measured distance.
#[derive(Debug)]
pub(super) struct Layer {
    /// One over that distance.
    pub nearness: f64,
    /// The spline's coefficients, as `[node][tap][ear]`.
    pub table: Aligned,
}

/// Where in the field a source is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct FieldPoint {
    /// For each ear; they differ by parallax.
    points: [GridPoint; 2],
    /// 1.25 is three quarters of layer 1 and one of layer 2.
    layer: f64,
    /// 1 outside the head, falling to 0 at its centre.
    outside: f64,
    /// The share of the spline's ripple that is taken out.
    calming: f64,
}

impl FieldPoint {
    /// For a source whose speed has a [`calming`](Field::calming).
    #[inline(always)]
    pub fn calmed(self, calming: f64) -> Self {
        Self { calming, ..self }
    }

    fn share_of(&self, layer: usize) -> f64 {
        self.outside * (1.0 - (self.layer - layer as f64).abs()).max(0.0)
    }
}

/// A way through one layer, from the first of some taps to the last.
#[derive(Clone, Copy)]
struct Sweep {
    points: [GridPoint; 2],
    /// The layer's share at both ends.
    shares: [f64; 2],
    /// For the left and the right ear.
    gains: [f32; 2],
    calming: f64,
}

impl Field {
    pub fn table_bytes(&self) -> usize {
        self.layers.iter().map(|layer| size_of_val(&layer.table[..])).sum()
    }

    fn nearness_range(&self) -> [f64; 2] {
        [self.layers[0].nearness, self.layers[self.layers.len() - 1].nearness]
    }

    /// Whether a source at this distance needs no more than the only layer's direction.
    #[inline(always)]
    pub fn is_plain_at(&self, distance_m: f64) -> bool {
        matches!(&self.layers[..], [layer] if near::is_out_of_reach(distance_m, layer.nearness))
    }

    /// A number that changes with one over the distance about as the field does with an angle in radians.
    #[inline]
    pub fn radial_angle(&self, nearness: f64) -> f64 {
        self.head_radius_m * nearness.max(near::least_nearness(self.nearness_range()))
    }

    /// How much of the spline's ripple to take out for a direction that turns by some radians a sample.
    #[inline(always)]
    pub fn calming(&self, turn: f64) -> f64 {
        if self.grid.columns < LEAST_CALMED_COLUMNS {
            return 0.0;
        }
        let [slow, fast] = RIPPLING_SPEEDS;
        let speed = turn * self.sample_rate_hz * (self.grid.columns as f64 * (1.0 / std::f64::consts::TAU));
        smoothstep((speed - slow) * (1.0 / (fast - slow)))
    }

    /// The nearness that is read from the layers, and the model that covers the rest of the way.
    #[inline(always)]
    fn reach(&self, source: HeadRelative, distance_m: f64, near_field: f64) -> (f64, Option<Parallax>) {
        let range @ [farthest, nearest] = self.nearness_range();
        let distance_m = distance_m.max(0.5 * HEAD_RADIUS_M);
        if self.is_raw {
            return ((1.0 / distance_m).clamp(farthest, nearest), None);
        }
        let modelled = farthest + (near::modelled_nearness(distance_m, range) - farthest) * near_field;
        let measured = modelled.clamp(farthest, nearest);
        let parallax = ((modelled - measured).abs() > 1e-9).then(|| {
            let direction = source.0.normalize_or(glam::DVec3::X);
            Parallax::new(direction, self.head_radius_m * modelled, self.head_radius_m * measured)
        });
        (measured, parallax)
    }

    /// `near_field` is 1 if the near field is on, 0 if it is off, and between while it changes.
    #[inline(always)]
    pub fn locate(&self, source: HeadRelative, near_field: f64) -> FieldPoint {
        let distance_m = source.0.length();
        if self.is_plain_at(distance_m) {
            return FieldPoint { points: [self.grid.locate(source.0); 2], layer: 0.0, outside: 1.0, calming: 0.0 };
        }
        self.locate_near(source, distance_m, near_field)
    }

    fn locate_near(&self, source: HeadRelative, distance_m: f64, near_field: f64) -> FieldPoint {
        let (nearness, parallax) = self.reach(source, distance_m, near_field);
        let points = match parallax {
            Some(parallax) => {
                let [left, right] = parallax.directions();
                [self.grid.locate(left), self.grid.locate(right)]
            }
            None => [self.grid.locate(source.0); 2],
        };
        let passed =
            |pair: &[Layer]| ((nearness - pair[0].nearness) / (pair[1].nearness - pair[0].nearness)).clamp(0.0, 1.0);
        FieldPoint {
            points,
            layer: self.layers.windows(2).map(passed).sum(),
            outside: outside(distance_m),
            calming: 0.0,
        }
    }

    /// Each ear's bass and treble gain in the near field; `None` where they are all 1.
    #[inline]
    pub fn shelves(&self, source: HeadRelative, near_field: f64) -> Option<[[f64; 2]; 2]> {
        let distance_m = source.0.length();
        Some(self.reach(source, distance_m, near_field).1?.gains(outside(distance_m)))
    }

    /// One tap of both ears, in full precision.
    pub fn tap(&self, tap: usize, point: &FieldPoint) -> [f64; 2] {
        [0, 1].map(|ear| {
            let mut sum = (1.0 - point.outside) * f64::from(self.centre[tap]);
            for (index, layer) in self.layers.iter().enumerate() {
                for (node, weight) in self.grid.terms(point.points[ear]) {
                    sum += point.share_of(index) * weight * f64::from(layer.table[2 * (node * self.taps + tap) + ear]);
                }
            }
            sum
        })
    }

    /// Both ears' responses to a source at rest, without the near-field model.
    pub fn response(&self, source: HeadRelative) -> [Vec<f32>; 2] {
        let point = self.locate(source, 0.0);
        let mut pair = vec![0.0; 2 * self.taps];
        self.add_taps(Kernels::best(), 0, [&point; 2], &mut pair);
        [0, 1].map(|ear| pair.iter().skip(ear).step_by(2).copied().collect())
    }

    /// Adds the taps from `first_tap` on to an interleaved pair, a multiple of `TAP_MULTIPLE` taps
    /// long, for a source that moves from one point at the first tap to the other after the last.
    #[inline(always)]
    pub fn add_taps(&self, kernels: &Kernels, first_tap: usize, [from, to]: [&FieldPoint; 2], pair: &mut [f32]) {
        let has_parallax = from.points[0] != from.points[1] || to.points[0] != to.points[1];
        let passes: &[[f32; 2]] = if has_parallax { &[[1.0, 0.0], [0.0, 1.0]] } else { &[[1.0; 2]] };
        for (index, layer) in self.layers.iter().enumerate() {
            let shares = [from.share_of(index), to.share_of(index)];
            if shares == [0.0; 2] {
                continue;
            }
            let table = &layer.table[2 * first_tap..];
            for (ear, &gains) in passes.iter().enumerate() {
                let points = [from.points[ear], to.points[ear]];
                self.blend(kernels, table, Sweep { points, shares, gains, calming: from.calming }, pair);
            }
        }
        if from.outside < 1.0 || to.outside < 1.0 {
            let step = (from.outside - to.outside) / (pair.len() / 2) as f64;
            for (tap, (ears, centre)) in pair.chunks_exact_mut(2).zip(&self.centre[first_tap..]).enumerate() {
                let value = centre * (1.0 - from.outside + step * tap as f64) as f32;
                ears.iter_mut().for_each(|ear| *ear += value);
            }
        }
    }

    /// Adds the one or two blends of rows that lead from one point to another along `pair`.
    #[inline(always)]
    fn blend(&self, kernels: &Kernels, table: &[f32], sweep: Sweep, pair: &mut [f32]) {
        let Sweep { points: [from, to], shares, gains, calming } = sweep;
        let per_tap = 2.0 / pair.len() as f64;
        let mut add = |cell, across, up| {
            kernels.blend_rows(
                table,
                &RowBlend { starts: self.grid.nodes_of(cell, 2 * self.taps), across, up, gains },
                pair,
            );
        };
        if from == to && shares[0] == shares[1] {
            let cell = self.grid.cell(from);
            let still = |weights: [f64; 4], share: f64| Weights {
                first: weights.map(|weight| (weight * share) as f32),
                slopes: [0.0; 4],
            };
            let [across, up] = cell.calmed_weights(from, calming);
            return add(cell, still(across, 1.0), still(up, shares[0]));
        }
        // A line through the two Gauss points lies closer to a curve than one through its ends.
        const GAUSS: [f64; 2] = [0.211_325, 0.788_675];
        let line = |early: [f64; 4], late: [f64; 4], shares: [f64; 2]| {
            let mut line = Weights { first: [0.0; 4], slopes: [0.0; 4] };
            for node in 0..4 {
                let rise = (late[node] * shares[1] - early[node] * shares[0]) * (1.0 / (GAUSS[1] - GAUSS[0]));
                line.first[node] = (early[node] * shares[0] - GAUSS[0] * rise) as f32;
                line.slopes[node] = (rise * per_tap) as f32;
            }
            line
        };
        let (across, up) = (self.grid.columns_between(from, to), to.row - from.row);
        let between = |t: f64| GridPoint { column: from.column + across * t, row: from.row + up * t };
        let is_one_cell = across.abs().max(up.abs()) < ONE_CELL;
        for part in 0..if is_one_cell { 1 } else { 2 } {
            let (middle, early, late, [first, last]) = match part {
                _ if is_one_cell => (between(0.5), between(GAUSS[0]), between(GAUSS[1]), shares),
                0 => (from, from, from, [shares[0], 0.0]),
                _ => (to, to, to, [0.0, shares[1]]),
            };
            let turn = self.grid.columns_to_wrap(middle);
            let wrapped = |point: GridPoint| GridPoint { column: point.column + turn, ..point };
            let cell = self.grid.cell(wrapped(middle));
            let early = cell.calmed_weights(wrapped(early), calming);
            let late = cell.calmed_weights(wrapped(late), calming);
            let shares = [first + (last - first) * GAUSS[0], first + (last - first) * GAUSS[1]];
            add(cell, line(early[0], late[0], [1.0; 2]), line(early[1], late[1], shares));
        }
    }
}

/// Inside the head a direction means ever less, and the tiniest move would swing it round.
#[inline]
fn outside(distance_m: f64) -> f64 {
    smoothstep(distance_m * (1.0 / HEAD_RADIUS_M))
}
