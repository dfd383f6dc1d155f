//! The directivity to aim at: the head's, without the detail that no array could follow.

use std::f32::consts::TAU;

use glam::DVec3;

use super::grid::{FINENESS, Grid};
use crate::dsp::peak_index;
use crate::dsp::spectrum::{self, Complex32};
use crate::geometry::HeadRelative;
use crate::hrtf::Hrtf;

/// Levels are averaged over this many octaves.
const OCTAVES: f64 = 0.2;
/// Above this the phase is that of a plain delay.
const LINEAR_PHASE_HZ: f64 = 5e3;
/// Notches in space are filled up to this share of the loudest direction's level: -29 dB, or -80 dB if the head is
/// not smoothed.
const LEAST_LEVEL: f32 = 0.0355;
const LEAST_RAW_LEVEL: f32 = 1e-4;
/// Neighbouring directions are averaged with this standard deviation in the treble, where a measured head has
/// ripples only a few degrees wide on its far side.
const SPREAD_DEG: f64 = 5.0;
/// Long waves cannot make narrow ripples, so those come from the measurement. The spread grows under this frequency,
/// up to the widest.
const WIDENING_HZ: f64 = 1e3;
const WIDEST_SPREAD_DEG: f64 = 12.0;
/// Smoothed levels are worked out at every so many bins of the grid.
const STRIDE: usize = FINENESS / 2;

/// Values as `[bin][ear][direction]`, without the set's usual delay. An ear and a direction together are a point.
pub(super) struct Target {
    pub points: usize,
    pub aims: Vec<Complex32>,
    /// The head as it is.
    pub own: Vec<Complex32>,
}

/// Averages one ear's powers, which are `[direction][bin]`, over nearby directions.
fn blurred(powers: &[Vec<f64>], directions: &[DVec3], grid: Grid) -> Vec<Vec<f64>> {
    let spread_deg =
        |bin: usize| (SPREAD_DEG * (WIDENING_HZ / grid.hz(STRIDE * bin)).hypot(1.0)).min(WIDEST_SPREAD_DEG);
    let spreads_deg: Vec<_> = (0..powers[0].len()).map(spread_deg).collect();
    let around = |centre: &DVec3| {
        let mut sums = vec![0.0; spreads_deg.len()];
        let mut totals = sums.clone();
        for (powers, direction) in powers.iter().zip(directions) {
            let apart_deg = direction.angle_between(*centre).to_degrees();
            let reaching = spreads_deg.iter().take_while(|&&spread_deg| apart_deg < 4.0 * spread_deg);
            for (bin, spread_deg) in reaching.enumerate() {
                let weight = (-0.5 * (apart_deg / spread_deg).powi(2)).exp();
                sums[bin] += weight * powers[bin];
                totals[bin] += weight;
            }
        }
        sums.iter().zip(totals).map(|(sum, total)| sum / total).collect()
    };
    directions.iter().map(around).collect()
}

impl Target {
    /// `directions` are as the head sees them.
    pub fn new(hrtf: &Hrtf, directions: &[DVec3], grid: Grid, is_smoothed: bool) -> Self {
        let field = hrtf.field();
        let distance_m = hrtf.survey().distances_m[0];
        let points = 2 * directions.len();
        let mut own = vec![Complex32::ZERO; grid.bins() * points];
        let mut delays = vec![0.0; points];
        let mut fft = grid.fft();
        for (index, &direction) in directions.iter().enumerate() {
            for (ear, taps) in field.response(HeadRelative(direction * distance_m)).iter().enumerate() {
                let point = ear * directions.len() + index;
                // The filters have room for half their length on either side.
                let kept = &taps[..taps.len().min(field.onset + grid.taps * 3 / 8)];
                spectrum::delay(fft.analyse_folded(kept), -(field.onset as f64));
                own[point..].iter_mut().step_by(points).zip(&fft.bins).for_each(|(slot, bin)| *slot = *bin);
                delays[point] = peak_index(kept) as f32 - field.onset as f32;
            }
        }
        let mut target = Self { points, aims: own.clone(), own };
        if is_smoothed {
            target.straighten_phases(&delays, grid);
            target.smooth_levels(directions, grid);
        }
        target.fill_notches(if is_smoothed { LEAST_LEVEL } else { LEAST_RAW_LEVEL });
        target
    }

    pub fn aims_at(&self, bin: usize) -> &[Complex32] {
        &self.aims[bin * self.points..][..self.points]
    }

    pub fn own_at(&self, bin: usize) -> &[Complex32] {
        &self.own[bin * self.points..][..self.points]
    }

    fn straighten_phases(&mut self, delays: &[f32], grid: Grid) {
        let corner = (FINENESS * grid.own_bins_under(LINEAR_PHASE_HZ)).min(grid.bins() - 1);
        for (point, delay) in delays.iter().enumerate() {
            let step = Complex32::cis(-TAU * delay / (FINENESS * grid.taps) as f32);
            let mut turn = Complex32::cis(self.own_at(corner)[point].arg());
            for aim in self.aims[corner * self.points + point..].iter_mut().step_by(self.points) {
                *aim = turn;
                turn *= step;
            }
        }
    }

    fn smooth_levels(&mut self, directions: &[DVec3], grid: Grid) {
        let over_octaves = |point: usize| {
            let values = self.own[point..].iter().step_by(STRIDE * self.points);
            spectrum::smooth_octaves(&values.map(|value| f64::from(value.norm_sqr())).collect::<Vec<_>>(), OCTAVES)
        };
        let powers: Vec<_> = (0..self.points).map(over_octaves).collect();
        let powers = powers.chunks(directions.len()).flat_map(|ear| blurred(ear, directions, grid));
        for (point, powers) in powers.enumerate() {
            for (bin, aim) in self.aims[point..].iter_mut().step_by(self.points).enumerate() {
                let below = powers[bin / STRIDE];
                let above = powers.get(bin / STRIDE + 1).unwrap_or(&below);
                let power = below + (above - below) * (bin % STRIDE) as f64 / STRIDE as f64;
                *aim *= (power as f32 / (aim.norm_sqr() + 1e-30)).sqrt();
            }
        }
    }

    fn fill_notches(&mut self, least_share: f32) {
        for aims in self.aims.chunks_mut(self.points / 2) {
            let least = least_share * aims.iter().map(Complex32::norm_sqr).fold(1e-12, f32::max).sqrt();
            for aim in aims.iter_mut().filter(|aim| aim.norm_sqr() < least * least) {
                *aim = Complex32::from_polar(least, aim.arg());
            }
        }
    }
}
