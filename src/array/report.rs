//! How near the filters come to the head as they play, which includes what lies between their own bins.

use std::f64::consts::TAU;

use super::grid::{Grid, PHASE_HZ};
use super::steering::{Steering, mean_power};
use super::target::Target;
use crate::dsp::spectrum::Complex32;

/// The limits on the spectral distortion, in dB.
pub(super) const DISTORTION_DB: [f64; 2] = [-1.5, 0.5];

/// The worst at one frequency, over both ears, all orientations and all directions of the design.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// Where.
    pub frequency_hz: f64,
    /// The least and the most spectral distortion (equation 3).
    pub distortion_db: [f64; 2],
    /// The least mean white noise gain (equation 5).
    pub noise_gain_db: f64,
    /// The most temporal distortion (equation 7), early or late.
    pub temporal_s: f64,
}

/// The left ear's errors around one ring of sources, for the orientation nearest to straight ahead.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// The ring's.
    pub elevation_deg: f64,
    /// Its sources'.
    pub azimuths_deg: Vec<f64>,
    /// As `[band][azimuth]`.
    pub distortions_db: Vec<Vec<f64>>,
    /// As `[band][azimuth]`.
    pub temporals_s: Vec<Vec<f64>>,
}

/// How near a design comes, at eight frequencies for each bin of its filters' spectra.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Rising, from the filters' first bin to 20 kHz.
    pub bands: Vec<Band>,
    /// On the horizon, and 15 degrees up if the array can steer there.
    pub patterns: Vec<Pattern>,
}

impl Report {
    /// Up to where the limits on the spectral distortion hold everywhere.
    pub fn holds_to_hz(&self) -> f64 {
        holds_to_hz(&self.bands)
    }

    /// The most temporal distortion under 1.5 kHz.
    pub fn most_temporal_s(&self) -> f64 {
        self.bands.iter().filter(|band| band.frequency_hz <= PHASE_HZ).fold(0.0, |most, band| band.temporal_s.max(most))
    }
}

pub(super) fn holds_to_hz(bands: &[Band]) -> f64 {
    let holds = |band: &&Band| {
        band.distortion_db[0] >= DISTORTION_DB[0] - 1e-3 && band.distortion_db[1] <= DISTORTION_DB[1] + 1e-3
    };
    bands.iter().take_while(holds).last().map_or(0.0, |band| band.frequency_hz)
}

impl Band {
    /// Takes in a point's ratio to its aim.
    fn include_ratio(&mut self, ratio: Complex32) {
        let (distortion_db, temporal_s) = errors(ratio, self.frequency_hz);
        self.include(&Self { distortion_db: [distortion_db; 2], temporal_s: temporal_s.abs(), ..*self });
    }

    pub(super) fn include(&mut self, other: &Self) {
        self.distortion_db[0] = self.distortion_db[0].min(other.distortion_db[0]);
        self.distortion_db[1] = self.distortion_db[1].max(other.distortion_db[1]);
        self.noise_gain_db = self.noise_gain_db.min(other.noise_gain_db);
        self.temporal_s = self.temporal_s.max(other.temporal_s);
    }
}

/// The spectral and the temporal distortion, from a value's ratio to its aim.
fn errors(ratio: Complex32, frequency_hz: f64) -> (f64, f64) {
    (f64::from(10.0 * (ratio.norm_sqr() + 1e-12).log10()), f64::from(ratio.arg()) / (TAU * frequency_hz))
}

/// One orientation's filters beside the head.
pub(super) struct Judge<'a> {
    pub grid: Grid,
    pub steering: &'a [Steering],
    pub target: &'a Target,
    pub filters: &'a [f32],
}

impl Judge<'_> {
    /// Makes something of each bin, from its weights and the patterns that they give.
    fn map<T>(&self, make: impl Fn(usize, &[Complex32], &[Complex32]) -> T) -> Vec<T> {
        let spectra = self.grid.spectra(&mut self.grid.fft(), self.filters, self.grid.bins());
        let count = self.filters.len() / self.grid.taps;
        let mut patterns = vec![Complex32::ZERO; self.target.points];
        let at_bin = |bin: usize| {
            let weights = &spectra[bin * count..][..count];
            self.steering[bin].hear(weights, &mut patterns);
            make(bin, weights, &patterns)
        };
        self.grid.judged().map(at_bin).collect()
    }

    pub fn bands(&self) -> Vec<Band> {
        self.map(|bin, weights, patterns| {
            let ears = patterns.chunks(patterns.len() / 2).zip(weights.chunks(weights.len() / 2));
            let noise_gains = ears.map(|(pattern, weights)| mean_power(pattern) / self.steering[bin].noise(weights));
            let mut band = Band {
                frequency_hz: self.grid.hz(bin),
                distortion_db: [f64::MAX, f64::MIN],
                noise_gain_db: 10.0 * f64::from(noise_gains.fold(f32::MAX, f32::min)).log10(),
                temporal_s: 0.0,
            };
            patterns.iter().zip(self.target.aims_at(bin)).for_each(|(value, aim)| band.include_ratio(value / aim));
            band
        })
    }

    pub fn pattern(&self, elevation_deg: f64, azimuths_deg: Vec<f64>) -> Pattern {
        let at_bin = |bin: usize, _: &[Complex32], patterns: &[Complex32]| -> (Vec<_>, Vec<_>) {
            let left = patterns.iter().zip(self.target.aims_at(bin)).take(azimuths_deg.len());
            left.map(|(value, aim)| errors(value / aim, self.grid.hz(bin))).unzip()
        };
        let (distortions_db, temporals_s) = self.map(at_bin).into_iter().unzip();
        Pattern { elevation_deg, azimuths_deg, distortions_db, temporals_s }
    }
}
