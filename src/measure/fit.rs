//! Fits one field of responses to a whole take, by least squares.
//!
//! The field is a cubic spline around the circle, with a slope for the little that the head strays
//! up and down. Every sample counts at its own angle, so no way of turning biases it. Blocks are
//! weighted by what they leave unexplained, which silences a cough. The equations are solved by
//! conjugate gradients; for noise they nearly part into angle and frequency, which is the
//! preconditioner.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use super::aligned::{AtElevation, TICK};
use super::circle::spline_terms;
use super::found::{Errors, Found};
use super::residual::{self, Rest};
use crate::dsp::spectrum::{Complex32, Fft};
use crate::dsp::{energy, median};
use crate::geometry::wrap_deg;
use crate::parallel;

/// 2.5 degrees apart, which follows the far ear to 16 kHz. The slopes' knots come after them.
const KNOTS: usize = 144;
const SLOPE_KNOTS: usize = 72;
const NODES: usize = KNOTS + SLOPE_KNOTS;
/// The penalties on bends and on slopes, beside the weight of a knot's data.
const STIFFNESS: f64 = 4e-4;
const FLATNESS: f64 = 0.03;
/// Bands that the excitation has less than this share of its power in are held near zero.
const FLOOR: f32 = 1e-5;
/// The iterations between one weighting and the next.
const ROUNDS: [usize; 4] = [2, 3, 4, 6];
/// A direction this far from any sound is left out.
const MOST_GAP_DEG: f64 = 5.5;

/// As many samples as a response is long, over which the angle counts as still.
struct Block {
    start: usize,
    azimuth_deg: f64,
    terms: Vec<(usize, f32)>,
    /// Of the excitation, from a block earlier.
    spectrum: Vec<Complex32>,
}

struct Problem {
    taps: usize,
    blocks: Vec<Block>,
    /// The excitation's mean power in each bin, over a block.
    colour: Vec<f32>,
}

/// Taps for each node, one after the other.
type Field = Vec<f32>;

/// One ear's field, and each block's weight and what it would change.
#[derive(Default)]
struct Solved {
    field: Field,
    weights: Vec<f32>,
    changes: Vec<Vec<Complex32>>,
}

impl Problem {
    fn new(ring: &AtElevation, taps: usize) -> Self {
        let (mut fft, ticks) = (Fft::new(2 * taps), taps / TICK);
        let mut colour = vec![0.0; taps + 1];
        let block = |index: usize| {
            let all = (index * ticks..(index + 1) * ticks).all(|tick| ring.at(tick).is_some());
            let (azimuth_deg, off) = ring.at(index * ticks + ticks / 2).filter(|_| all)?;
            let slopes = spline_terms(azimuth_deg, SLOPE_KNOTS).map(|(knot, weight)| (KNOTS + knot, weight * off));
            let terms =
                spline_terms(azimuth_deg, KNOTS).into_iter().chain(slopes).map(|(node, weight)| (node, weight as f32));
            let spectrum = fft.analyse(&ring.take.excitation[(index - 1) * taps..][..2 * taps]).to_vec();
            Some(Block {
                start: index * taps,
                azimuth_deg,
                terms: terms.filter(|term| term.1.abs() > 1e-6).collect(),
                spectrum,
            })
        };
        let blocks: Vec<_> = (1..ring.ticks() / ticks).filter_map(block).collect();
        for block in &blocks {
            colour
                .iter_mut()
                .zip(&block.spectrum)
                .for_each(|(power, bin)| *power += 0.5 * bin.norm_sqr() / blocks.len() as f32);
        }
        let floor = FLOOR * colour.iter().sum::<f32>() / taps as f32 + 1e-30;
        colour.iter_mut().for_each(|power| *power += floor);
        Self { taps, blocks, colour }
    }

    fn spectra(&self, fft: &mut Fft, field: &[f32]) -> Vec<Vec<Complex32>> {
        field.chunks(self.taps).map(|taps| fft.analyse(taps).to_vec()).collect()
    }

    /// What the field makes of a block.
    fn predict<'a>(&self, fft: &'a mut Fft, spectra: &[Vec<Complex32>], block: &Block) -> &'a mut [f32] {
        fft.bins.fill(Complex32::ZERO);
        block.terms.iter().for_each(|&(node, weight)| add_scaled(&mut fft.bins, &spectra[node], weight));
        fft.bins.iter_mut().zip(&block.spectrum).for_each(|(bin, played)| *bin *= played);
        &mut fft.inverse()[self.taps..]
    }

    /// Half the gradient of the cost at `field`, if the ear heard `heard`; without that, the normal
    /// matrix times `field`.
    fn gradient(&self, fft: &mut Fft, weighting: &Weighting, field: &[f32], heard: Option<&[f32]>) -> Field {
        let spectra = self.spectra(fft, field);
        let mut sums = vec![vec![Complex32::ZERO; self.taps + 1]; NODES];
        for &(row, column, weight) in &weighting.penalties {
            add_scaled(&mut sums[row], &spectra[column], weight);
        }
        sums.iter_mut().for_each(|sums| sums.iter_mut().zip(&self.colour).for_each(|(sum, power)| *sum *= power));
        for (block, weight) in self.blocks.iter().zip(&weighting.blocks) {
            let predicted = self.predict(fft, &spectra, block);
            heard.into_iter().for_each(|heard| {
                predicted.iter_mut().zip(&heard[block.start..]).for_each(|(sample, heard)| *sample -= heard)
            });
            fft.time[..self.taps].fill(0.0);
            fft.forward().iter_mut().zip(&block.spectrum).for_each(|(bin, played)| *bin *= played.conj());
            block.terms.iter().for_each(|&(node, share)| add_scaled(&mut sums[node], &fft.bins, weight * share));
        }
        self.to_taps(fft, sums)
    }

    fn to_taps(&self, fft: &mut Fft, spectra: Vec<Vec<Complex32>>) -> Field {
        let taps = |spectrum: Vec<Complex32>| {
            fft.bins = spectrum;
            fft.inverse()[..self.taps].to_vec()
        };
        spectra.into_iter().flat_map(taps).collect()
    }

    fn precondition(&self, fft: &mut Fft, weighting: &Weighting, field: &[f32]) -> Field {
        let mut spectra = self.spectra(fft, field);
        spectra.iter_mut().for_each(|bins| bins.iter_mut().zip(&self.colour).for_each(|(bin, power)| *bin /= power));
        let white = self.to_taps(fft, spectra);
        let solved = faer::MatRef::from_column_major_slice(&white, self.taps, NODES) * &weighting.inverse;
        solved.col_iter().flat_map(|taps| taps.iter().copied()).collect()
    }

    /// What each block would change of the field, as [`Rest::change`].
    fn changes(&self, fft: &mut Fft, field: &[f32], heard: &[f32]) -> Vec<Vec<Complex32>> {
        let spectra = self.spectra(fft, field);
        let change = |block: &Block| {
            let predicted = self.predict(fft, &spectra, block);
            predicted.iter_mut().zip(&heard[block.start..]).for_each(|(sample, heard)| *sample = heard - *sample);
            fft.time[..self.taps].fill(0.0);
            let bins = fft.forward().iter().zip(&block.spectrum).zip(&self.colour);
            bins.map(|((rest, played), power)| rest * played.conj() / power).collect()
        };
        self.blocks.iter().map(change).collect()
    }

    fn solve(&self, heard: &[f32]) -> Solved {
        let (mut fft, mut field) = (Fft::new(2 * self.taps), vec![0.0; NODES * self.taps]);
        let mut weights = vec![1.0; self.blocks.len()];
        let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>();
        for iterations in ROUNDS {
            let weighting = Weighting::new(&self.blocks, weights);
            let mut gradient = self.gradient(&mut fft, &weighting, &field, Some(heard));
            let (mut direction, mut before) = (vec![0.0; field.len()], f64::INFINITY);
            for _ in 0..iterations {
                let steepest = self.precondition(&mut fft, &weighting, &gradient);
                let now = product(&steepest, &gradient);
                direction.iter_mut().zip(steepest).for_each(|(old, new)| *old = new + (now / before) as f32 * *old);
                let curved = self.gradient(&mut fft, &weighting, &direction, None);
                let step = (now / (product(&direction, &curved) + 1e-300)) as f32;
                field.iter_mut().zip(&direction).for_each(|(tap, change)| *tap -= step * change);
                gradient.iter_mut().zip(curved).for_each(|(slope, change)| *slope -= step * change);
                before = now + 1e-300;
            }
            let spectra = self.spectra(&mut fft, &field);
            let energies_of = |block: &Block| {
                let predicted = self.predict(&mut fft, &spectra, block);
                let explained = energy(predicted);
                predicted.iter_mut().zip(&heard[block.start..]).for_each(|(sample, heard)| *sample -= heard);
                [explained, energy(predicted) + 1e-12 * explained + 1e-30]
            };
            let energies: Vec<_> = self.blocks.iter().map(energies_of).collect();
            // The loud ear's blocks have more left over too, and must not be taken for faults.
            let usual = [
                median(energies.iter().map(|[_, rest]| *rest).collect()),
                median(energies.iter().map(|[own, rest]| rest / (own + rest)).collect()),
            ];
            weights = energies
                .iter()
                .map(|[own, rest]| (3.0 * usual[0].max(usual[1] * own) / rest).min(1.0) as f32)
                .collect();
        }
        Solved { changes: self.changes(&mut fft, &field, heard), field, weights }
    }
}

fn add_scaled(sums: &mut [Complex32], values: &[Complex32], weight: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * weight);
}

struct Weighting {
    blocks: Vec<f32>,
    /// The entries of the penalty's matrix.
    penalties: Vec<(usize, usize, f32)>,
    /// Of the normal matrix over the nodes alone.
    inverse: Mat<f32>,
}

impl Weighting {
    fn new(blocks: &[Block], weights: Vec<f32>) -> Self {
        let usual = blocks.len() as f64 / KNOTS as f64;
        let bends = (0..KNOTS).flat_map(|knot| {
            (0..5)
                .zip([1.0, -4.0, 6.0 + 1e-3, -4.0, 1.0])
                .map(move |(step, weight)| (knot, (knot + KNOTS + step - 2) % KNOTS, STIFFNESS * weight))
        });
        let penalties: Vec<_> = bends
            .chain((KNOTS..NODES).map(|node| (node, node, FLATNESS)))
            .map(|(row, column, weight)| (row, column, (usual * weight) as f32))
            .collect();
        let mut normal = Mat::<f64>::zeros(NODES, NODES);
        penalties.iter().for_each(|&(row, column, weight)| normal[(row, column)] += f64::from(weight));
        for (block, weight) in blocks.iter().zip(&weights) {
            for (a, b) in block.terms.iter().flat_map(|a| block.terms.iter().map(move |b| (a, b))) {
                normal[(a.0, b.0)] += f64::from(*weight) * f64::from(a.1) * f64::from(b.1);
            }
        }
        let inverse = normal.llt(Side::Lower).map_or_else(|_| Mat::identity(NODES, NODES), |factors| factors.inverse());
        Self {
            blocks: weights,
            penalties,
            inverse: Mat::from_fn(NODES, NODES, |row, column| inverse[(row, column)] as f32),
        }
    }
}

/// `taps` is a multiple of a tick, of which the first `kept_taps` will be used.
pub(super) fn responses(ring: &AtElevation, count: usize, taps: usize, kept_taps: usize) -> Vec<Option<Found>> {
    let (problem, mut ears) = (Problem::new(ring, taps), <[Solved; 2]>::default());
    if problem.blocks.is_empty() {
        return vec![None; count];
    }
    parallel::for_each(ears.iter_mut().zip(&ring.take.ears), |(solved, heard)| *solved = problem.solve(heard));
    let mut fft = Fft::new(2 * taps);
    let found = |index: usize| {
        let azimuth_deg = 360.0 * index as f64 / count as f64;
        let blocks = &problem.blocks;
        let within = |reach_deg: f64| {
            (0..blocks.len()).filter(move |&block| wrap_deg(blocks[block].azimuth_deg - azimuth_deg).abs() <= reach_deg)
        };
        within(MOST_GAP_DEG).next()?;
        let near: Vec<_> = within(360.0 / KNOTS as f64).collect();
        let terms = spline_terms(azimuth_deg, KNOTS);
        let response = |Solved { field, .. }: &Solved| -> Vec<f32> {
            let tap = |tap: usize| terms.iter().map(|&(knot, weight)| weight as f32 * field[knot * taps + tap]).sum();
            (0..taps).map(tap).collect()
        };
        let responses = ears.each_ref().map(response);
        let [left, right] = [0, 1].map(|ear| {
            let Solved { weights, changes, .. } = &ears[ear];
            let rest = |&block: &usize| Rest {
                number: blocks[block].start / taps,
                weight: weights[block],
                change: &changes[block],
            };
            let rests: Vec<_> = near.iter().map(rest).collect();
            residual::errors(&mut fft, &rests, &responses[ear], kept_taps, ring.take.sample_rate_hz)
        });
        let errors = Errors { noise: left.noise.max(right.noise), motion: left.motion.max(right.motion) };
        Some(Found { ears: responses, seconds: (near.len() * taps) as f64 / ring.take.sample_rate_hz, errors })
    };
    let mut all: Vec<_> = (0..count).map(found).collect();
    residual::share_motion(&mut all);
    all
}
