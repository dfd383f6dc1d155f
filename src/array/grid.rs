//! The frequencies at which filters are designed and judged.

use crate::dsp::smoothstep;
use crate::dsp::spectrum::{self, Complex32, Fft};

const FILTER_S: f64 = 0.01;
/// The grid has this many frequencies for each bin of a filter's own spectrum.
pub(super) const FINENESS: usize = 8;
/// The filters fade out between these.
const TOP_HZ: [f64; 2] = [20e3, 22e3];
/// Near the Nyquist frequency a filter cannot have every phase, so it is judged up to this share of the rate.
const JUDGED_SHARE: f64 = 0.46;
/// The ears follow the phase up to here.
pub(super) const PHASE_HZ: f64 = 1500.0;

#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub sample_rate_hz: f64,
    pub taps: usize,
}

impl Grid {
    pub fn new(sample_rate_hz: f64) -> Self {
        Self { sample_rate_hz, taps: ((FILTER_S * sample_rate_hz) as usize).next_power_of_two() }
    }

    pub fn fft(self) -> Fft {
        Fft::new(FINENESS * self.taps)
    }

    pub fn hz(self, bin: usize) -> f64 {
        bin as f64 * self.sample_rate_hz / (FINENESS * self.taps) as f64
    }

    /// How many frequencies it has, from 0 Hz.
    pub fn bins(self) -> usize {
        FINENESS * self.own_bins_under(TOP_HZ[1])
    }

    /// How many bins of a filter's own spectrum lie under a frequency.
    pub fn own_bins_under(self, hz: f64) -> usize {
        ((hz / self.hz(FINENESS)).ceil() as usize).min(self.taps / 2)
    }

    /// The bins that a report has.
    pub fn judged(self) -> std::ops::Range<usize> {
        FINENESS..(TOP_HZ[0].min(JUDGED_SHARE * self.sample_rate_hz) / self.hz(1)) as usize
    }

    pub fn fade(self, bin: usize) -> f32 {
        smoothstep((TOP_HZ[1] - self.hz(bin)) / (TOP_HZ[1] - TOP_HZ[0])) as f32
    }

    /// The first `bins` of the filters' spectra, without their delay of half their length, as `[bin][filter]`.
    pub fn spectra(self, fft: &mut Fft, filters: &[f32], bins: usize) -> Vec<Complex32> {
        let count = filters.len() / self.taps;
        let mut spectra = vec![Complex32::ZERO; bins * count];
        for (index, filter) in filters.chunks(self.taps).enumerate() {
            spectrum::delay(fft.analyse(filter), -0.5 * self.taps as f64);
            spectra[index..].iter_mut().step_by(count).zip(&fft.bins).for_each(|(slot, bin)| *slot = *bin);
        }
        spectra
    }
}
