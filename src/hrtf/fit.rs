//! Fills a grid with responses, from those measured at one distance.
//!
//! Blending responses that start at different times makes comb filters. So each one's delay is
//! taken out, responses and delays are interpolated apart, and the delay is put back at each node.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use glam::DVec3;

use super::grid::Grid;
use super::kriging::Kriging;
use super::layout::{self, Anchor};
use super::responses::Responses;
use crate::dsp::Aligned;
use crate::dsp::spectrum::{self, Complex32, Fft};
use crate::parallel;

/// The side of the tiles that are solved at once.
const TILE_DEG: f64 = 16.0;
/// The most by which a band is raised where unlike neighbours cancel: 9 dB.
const MOST_LIFT: f32 = 2.8;

/// When a response starts, in taps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// In its taps as they are.
    pub onset: f64,
    /// In the field.
    pub wanted: f64,
}

/// Returns the spline's coefficients, as `[node][tap][ear]`. `timings` has one for each response.
pub(super) fn table(
    grid: Grid,
    directions: &[DVec3],
    responses: &Responses,
    timings: &[Timing],
) -> Aligned {
    let spacing = layout::spacing(directions);
    let anchors = layout::anchors(directions, spacing);
    let kriging =
        Kriging::new(&anchors.iter().map(|anchor| anchor.direction).collect::<Vec<_>>(), spacing);
    let features = Features::new(responses, timings);

    let width = 2 * responses.taps;
    let mut table = Aligned::zeros(grid.nodes() * width);
    let rows_in_tile = ((TILE_DEG / 180.0 * grid.bands as f64) as usize).max(1);
    let strips = table.chunks_mut(rows_in_tile * grid.columns * width).enumerate();
    parallel::for_each_with(
        strips,
        || features.fft.clone(),
        |fft, (strip, values)| {
            let first_row = strip * rows_in_tile;
            let rows = first_row..first_row + values.len() / (grid.columns * width);
            let widest = rows
                .clone()
                .map(|row| grid.direction(0, row).truncate().length())
                .fold(0.0, f64::max);
            let tiles = (360.0 * widest / TILE_DEG).ceil().max(1.0) as usize;
            let columns_in_tile = grid.columns.div_ceil(tiles);
            for first_column in (0..grid.columns).step_by(columns_in_tile) {
                let columns = first_column..(first_column + columns_in_tile).min(grid.columns);
                let nodes: Vec<_> = rows
                    .clone()
                    .flat_map(|row| columns.clone().map(move |column| (column, row)))
                    .collect();
                let targets: Vec<_> =
                    nodes.iter().map(|&(column, row)| grid.direction(column, row)).collect();
                let (used, weights) = kriging.weights(&targets);
                let blended = features.blend(used.iter().map(|&index| anchors[index]), &weights);
                for (index, (column, row)) in nodes.into_iter().enumerate() {
                    let pair =
                        &mut values[((row - first_row) * grid.columns + column) * width..][..width];
                    for (ear, blend) in
                        blended.col_as_slice(index).chunks_exact(features.len).enumerate()
                    {
                        let taps = features.restore(blend, fft);
                        pair[ear..]
                            .iter_mut()
                            .step_by(2)
                            .zip(taps)
                            .for_each(|(stored, tap)| *stored = *tap);
                    }
                }
            }
        },
    );
    grid.solve_spline(&mut table, width);
    // Taps this small are never heard, and their products could be denormal.
    let floor = 1e-9 * responses.samples.iter().fold(0.0, |peak: f32, tap| peak.max(tap.abs()));
    table.iter_mut().for_each(|tap| *tap = if tap.abs() < floor { 0.0 } else { *tap });
    table
}

/// What is interpolated for each response: its delay, the logarithm of its energy in each band,
/// and its spectrum without the delay.
///
/// Where neighbours differ in fine detail their blend loses energy, which would dull the sound
/// between measurements. The blended band energies put that back.
struct Features {
    fft: Fft,
    /// The numbers for one response.
    len: usize,
    values: Vec<f32>,
    bands: Bands,
    /// The lowest and highest level that each band has in the set.
    level_ranges: Vec<(f32, f32)>,
}

impl Features {
    fn new(responses: &Responses, timings: &[Timing]) -> Self {
        let wanted = || timings.iter().map(|timing| timing.wanted);
        let spread = wanted().fold(f64::MIN, f64::max) - wanted().fold(f64::MAX, f64::min);
        // What a change of delay pushes out of the taps must not come back in at the other end.
        let fft = Fft::holding(responses.taps + spread.ceil() as usize + 8);
        let bands = Bands::new(fft.bins.len());
        let len = 1 + bands.count + 2 * fft.bins.len();
        let mut values = vec![0.0; len * timings.len()];
        let each = responses.each().zip(timings).zip(values.chunks_exact_mut(len));
        parallel::for_each_with(
            each,
            || fft.clone(),
            |fft, ((response, timing), values)| {
                let bins = fft.analyse(response);
                spectrum::delay(bins, -timing.onset);
                values[0] = timing.wanted as f32;
                let (levels, parts) = values[1..].split_at_mut(bands.count);
                levels
                    .iter_mut()
                    .zip(bands.energies(bins))
                    .for_each(|(level, energy)| *level = energy.ln());
                parts
                    .as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(bins)
                    .for_each(|(parts, bin)| *parts = [bin.re, bin.im]);
            },
        );
        let range = |band: usize| {
            let levels = values.iter().skip(1 + band).step_by(len);
            levels
                .fold((f32::MAX, f32::MIN), |(low, high), &level| (low.min(level), high.max(level)))
        };
        let level_ranges = (0..bands.count).map(range).collect();
        Self { fft, len, values, bands, level_ranges }
    }

    /// Returns a column for each column of `weights`: the left ear's features, then the right's.
    fn blend(&self, anchors: impl Iterator<Item = Anchor>, weights: &Mat<f32>) -> Mat<f32> {
        let mut known = Mat::zeros(2 * self.len, weights.nrows());
        for (index, anchor) in anchors.enumerate() {
            let column = known.col_as_slice_mut(index);
            column
                .copy_from_slice(&self.values[anchor.measurement * 2 * self.len..][..2 * self.len]);
            if anchor.is_mirrored {
                column.rotate_left(self.len);
            }
        }
        let mut blended = Mat::zeros(2 * self.len, weights.ncols());
        matmul(&mut blended, Accum::Replace, &known, weights, 1.0, Par::Seq);
        blended
    }

    /// Turns one response's features back into taps.
    fn restore<'a>(&self, features: &[f32], fft: &'a mut Fft) -> &'a [f32] {
        let (levels, parts) = features[1..].split_at(self.bands.count);
        fft.bins
            .iter_mut()
            .zip(parts.as_chunks().0)
            .for_each(|(bin, &[re, im])| *bin = Complex32::new(re, im));
        let mut gains = self.bands.energies(&fft.bins);
        for ((gain, level), (lowest, highest)) in
            gains.iter_mut().zip(levels).zip(&self.level_ranges)
        {
            *gain = (level.clamp(*lowest, *highest).exp() / *gain).sqrt().min(MOST_LIFT);
        }
        self.bands.apply(&gains, &mut fft.bins);
        spectrum::delay(&mut fft.bins, f64::from(features[0]));
        fft.inverse()
    }
}

/// Overlapping triangular bands, a third of an octave apart where the spectrum resolves that.
struct Bands {
    count: usize,
    /// For each bin, the band whose centre lies below it, and the next band's share.
    bins: Vec<(usize, f32)>,
}

impl Bands {
    const MOST: usize = 64;

    fn new(bin_count: usize) -> Self {
        let mut bins = Vec::with_capacity(bin_count);
        let mut band = 0;
        while bins.len() < bin_count {
            let width = (bins.len() / 4).max(3).max(bin_count / 100);
            bins.extend((0..width).map(|step| (band, step as f32 / width as f32)));
            band += 1;
        }
        bins.truncate(bin_count);
        Self { count: band + 1, bins }
    }

    fn energies(&self, spectrum: &[Complex32]) -> [f32; Self::MOST] {
        let mut energies = [0.0; Self::MOST];
        for (bin, &(band, share)) in spectrum.iter().zip(&self.bins) {
            energies[band] += bin.norm_sqr() * (1.0 - share);
            energies[band + 1] += bin.norm_sqr() * share;
        }
        // Bands 60 dB down hold only rounding, which is not worth restoring.
        let floor = 1e-6 * energies.iter().sum::<f32>() / self.count as f32 + f32::MIN_POSITIVE;
        energies.map(|energy| energy + floor)
    }

    fn apply(&self, gains: &[f32; Self::MOST], spectrum: &mut [Complex32]) {
        for (bin, &(band, share)) in spectrum.iter_mut().zip(&self.bins) {
            *bin *= gains[band] + (gains[band + 1] - gains[band]) * share;
        }
    }
}
