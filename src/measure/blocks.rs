//! A take in short blocks, each with a rough transfer to both ears. Its timing is worked out from these.

use std::f64::consts::{PI, TAU};

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

use super::circle::spline_terms;
use super::latency::Clock;
use super::poses::Poses;
use super::take::Take;
use crate::dsp::median;
use crate::dsp::spectrum::{Complex32, Complex64, Fft};

/// The circle is parted into so many for the mean level difference of each.
const SECTORS: usize = 24;
const BLOCK_S: f64 = 0.043;
/// Bands of four bins, from 750 Hz to 5 kHz.
const BINS: std::ops::Range<usize> = 32..216;
const BAND: usize = 4;
const LAG_STEP_S: f64 = 15e-6;

/// Transfers as a spline around the circle.
pub(super) struct Smooth {
    /// A row for each knot, with the two parts of each transfer.
    knots: Mat<f64>,
    /// The share of the blocks' transfers that it leaves unexplained.
    pub misfit: f64,
}

impl Smooth {
    pub fn at(&self, azimuth_deg: f64) -> impl Iterator<Item = Complex64> {
        let terms = spline_terms(azimuth_deg, self.knots.nrows());
        let part = move |column: usize| terms.iter().map(|&(knot, weight)| weight * self.knots[(knot, column)]).sum();
        (0..self.knots.ncols() / 2).map(move |band| Complex64::new(part(2 * band), part(2 * band + 1)))
    }
}

pub(super) struct Block {
    /// Its middle, in the excitation.
    pub sample: f64,
    /// Both ears' transfer in each band, scaled to unit power together.
    pub transfers: Vec<Complex64>,
    /// Less than 1 where something else is heard too.
    pub weight: f64,
    /// How many samples later than its clock says it is heard, by the head's sway.
    pub lateness: f64,
    /// The logarithm of the left ear's power over the right's.
    leftness: f64,
}

pub(super) struct Blocks {
    pub blocks: Vec<Block>,
    /// Each transfer's frequency, in radians a sample.
    radians: Vec<f64>,
    clock: Clock,
    pub sample_rate_hz: f64,
    tolerance_deg: f64,
}

impl Blocks {
    pub fn new(take: &Take, clock: Clock, tolerance_deg: f64) -> Self {
        let len = (BLOCK_S * take.sample_rate_hz / 128.0).round() as usize * 128;
        let hann: Vec<_> = (0..len).map(|index| (PI * index as f64 / len as f64).sin().powi(2) as f32).collect();
        let (mut fft, bins) = (Fft::new(len), BINS.start..BINS.end.min(len / 2 - 32));
        let mut spectrum = |signal: &[f32]| {
            fft.time.iter_mut().zip(signal).zip(&hann).for_each(|((slot, sample), weight)| *slot = sample * weight);
            fft.forward()[bins.clone()].to_vec()
        };
        let radians: Vec<_> = bins.clone().step_by(BAND).map(|bin| TAU * (bin as f64 + 1.5) / len as f64).collect();
        let mut blocks = Vec::new();
        for (start, played) in (0..).step_by(len).zip(take.excitation.chunks_exact(len)) {
            let sample = (start + len / 2) as f64;
            let first = clock.in_recording(sample) - (len / 2) as f64;
            if first < 0.0 || first as usize + len > take.recording[0].len() {
                continue;
            }
            let (played, mut transfers, mut powers, mut explained) = (spectrum(played), Vec::new(), [1e-30; 2], 0.0);
            for (ear, power) in take.recording.iter().zip(&mut powers) {
                for ((heard, played), radians) in
                    spectrum(&ear[first as usize..]).chunks(BAND).zip(played.chunks(BAND)).zip(&radians)
                {
                    let product = |a: &[Complex32], b: &[Complex32]| {
                        a.iter().zip(b).map(|(a, b)| a * b.conj()).sum::<Complex32>()
                    };
                    let (cross, own) = (product(heard, played), f64::from(product(played, played).re) + 1e-30);
                    transfers.push(
                        Complex64::new(cross.re.into(), cross.im.into()) / own
                            * Complex64::cis(radians * first.fract()),
                    );
                    (*power, explained) =
                        (*power + f64::from(product(heard, heard).re), explained + f64::from(cross.norm_sqr()) / own);
                }
            }
            let size = transfers.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt() + 1e-30;
            transfers.iter_mut().for_each(|transfer| *transfer /= size);
            blocks.push(Block {
                sample,
                transfers,
                lateness: 0.0,
                weight: explained / (powers[0] + powers[1]),
                leftness: (powers[0] / powers[1]).ln(),
            });
        }
        let usual = median(blocks.iter().map(|block| 1.0 - block.weight).collect()).min(0.4);
        blocks.iter_mut().for_each(|block| block.weight = ((usual + 0.01) / (1.01 - block.weight)).min(1.0).powi(2));
        Self { blocks, radians: radians.repeat(2), clock, sample_rate_hz: take.sample_rate_hz, tolerance_deg }
    }

    /// The blocks in which the head is level, each with its azimuth.
    pub fn level<'a>(&'a self, poses: &'a Poses, offset_s: f64) -> impl Iterator<Item = (&'a Block, f64)> {
        self.blocks.iter().filter_map(move |block| {
            let (azimuth_deg, elevation_deg) =
                poses.at(self.clock.in_recording(block.sample) / self.sample_rate_hz - offset_s)?;
            (elevation_deg.abs() <= self.tolerance_deg).then_some((block, azimuth_deg))
        })
    }

    /// A block's transfers, had it been cut out by a clock with that drift and by its own lateness.
    pub fn corrected<'a>(&'a self, block: &'a Block, drift: f64) -> impl Iterator<Item = Complex64> {
        let slip = (drift - self.clock.drift) * block.sample + block.lateness;
        block
            .transfers
            .chunks(self.radians.len() / 2)
            .flat_map(move |ear| ear.iter().zip(self.turns(slip)).map(|(transfer, turn)| transfer * turn))
    }

    /// What brings each band of one ear forward by some samples.
    fn turns(&self, samples: f64) -> impl Iterator<Item = Complex64> + use<> {
        let step = Complex64::cis((self.radians[1] - self.radians[0]) * samples);
        std::iter::successors(Some(Complex64::cis(self.radians[0] * samples)), move |turn| Some(turn * step))
    }

    /// The lag in samples, of at most `reach_s`, at which a cross-spectrum over the bands has its peak.
    pub fn lag_of(&self, crosses: &[Complex64], reach_s: f64) -> f64 {
        let step = LAG_STEP_S * self.sample_rate_hz;
        let at = |lag: f64| crosses.iter().zip(self.turns(lag)).map(|(cross, turn)| (cross * turn).re).sum::<f64>();
        let steps = (reach_s / LAG_STEP_S) as i32;
        let tries = (-steps..=steps).map(|index| step * f64::from(index)).map(|lag| (lag, at(lag)));
        let (lag, peak) = tries.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let [before, after] = [at(lag - step), at(lag + step)];
        lag + step * (0.5 * (after - before) / (2.0 * peak - before - after).max(1e-30)).clamp(-1.0, 1.0)
    }

    /// The smooth function of the angle that fits the transfers best, unless the head is seldom level.
    pub fn fit(&self, poses: &Poses, offset_s: f64, drift: f64, knots: usize) -> Option<Smooth> {
        let width = 2 * self.radians.len();
        let mut gram = 1e-4 * Mat::<f64>::identity(knots, knots);
        let mut sums = vec![0.0; knots * width];
        let mut total = 0.0;
        let mut row = Vec::new();
        for (block, azimuth_deg) in self.level(poses, offset_s) {
            row.clear();
            self.corrected(block, drift).for_each(|transfer| row.extend([transfer.re, transfer.im]));
            let terms = spline_terms(azimuth_deg, knots);
            for (knot, weight) in terms {
                terms.iter().for_each(|other| gram[(knot, other.0)] += block.weight * weight * other.1);
                sums[knot * width..]
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(sum, value)| *sum += block.weight * weight * value);
            }
            total += block.weight;
        }
        let sums = Mat::from_fn(knots, width, |knot, column| sums[knot * width + column]);
        let factors = gram.llt(Side::Lower).ok().filter(|_| total > 0.25 * self.blocks.len().min(200) as f64)?;
        let knots = factors.solve(&sums);
        Some(Smooth { misfit: 1.0 - (sums.transpose() * &knots).diagonal().column_vector().sum() / total, knots })
    }

    pub fn misfit(&self, poses: &Poses, offset_s: f64, drift: f64, knots: usize) -> f64 {
        self.fit(poses, offset_s, drift, knots).map_or(1.0, |smooth| smooth.misfit)
    }

    /// By how much the level difference says that the logged azimuths are turned. That takes most of a circle to tell.
    pub fn turn_deg(&self, poses: &Poses, offset_s: f64) -> Option<f64> {
        let mut sectors = [(0.0, 0.0); SECTORS];
        for (block, azimuth_deg) in self.level(poses, offset_s) {
            let index = (azimuth_deg.rem_euclid(360.0) / 360.0 * SECTORS as f64).round() as usize % SECTORS;
            sectors[index].0 += block.weight * block.leftness;
            sectors[index].1 += block.weight;
        }
        // A head is as good as symmetric, so its first harmonic peaks at a quarter turn.
        let mut harmonic = Complex64::ZERO;
        for (index, (sum, weight)) in sectors.into_iter().enumerate() {
            let leftness = (weight > 0.0).then(|| sum / weight)?;
            harmonic += leftness * Complex64::cis(std::f64::consts::TAU * index as f64 / SECTORS as f64);
        }
        Some(crate::geometry::wrap_deg(harmonic.arg().to_degrees() - 90.0))
    }

    /// How well the level difference follows the side that the loudspeaker is on, from -1 to 1.
    pub fn sidedness(&self, poses: &Poses) -> f64 {
        let points: Vec<_> = self
            .level(poses, 0.0)
            .map(|(block, azimuth_deg)| (block.weight, azimuth_deg.to_radians().sin(), block.leftness))
            .collect();
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&(weight, a, b)| weight * term(a, b)).sum::<f64>()
                / points.iter().map(|point| point.0).sum::<f64>()
        };
        let (side, level) = (mean(&|a, _| a), mean(&|_, b| b));
        mean(&|a, b| (a - side) * (b - level))
            / (mean(&|a, _| (a - side).powi(2)) * mean(&|_, b| (b - level).powi(2)) + 1e-12).sqrt()
    }
}
