//! Spectra of real signals.

use std::f64::consts::TAU;
use std::sync::Arc;

pub(crate) use realfft::num_complex::{Complex32, Complex64};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// A real FFT and its inverse, with their buffers. Only making or cloning one allocates.
#[derive(Clone)]
pub(crate) struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Vec<Complex32>,
    pub time: Vec<f32>,
    /// From 0 Hz to the Nyquist frequency.
    pub bins: Vec<Complex32>,
}

impl Fft {
    /// Plans for the first quick size that holds `least_len` samples.
    pub fn holding(least_len: usize) -> Self {
        let power = least_len.max(16).next_power_of_two();
        let quick = [5, 6, 8].map(|eighths| power / 8 * eighths);
        Self::new(quick.into_iter().find(|&len| len >= least_len).unwrap_or(power))
    }

    /// Plans for an even number of samples.
    pub fn new(len: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(len), planner.plan_fft_inverse(len));
        let scratch_len = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            time: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            scratch: vec![Complex32::ZERO; scratch_len],
            forward,
            inverse,
        }
    }

    pub fn len(&self) -> usize {
        self.time.len()
    }

    /// The frequency of each bin.
    pub fn frequencies_hz(&self, sample_rate_hz: f64) -> impl Iterator<Item = f64> + use<> {
        let step = sample_rate_hz / self.len() as f64;
        (0..self.bins.len()).map(move |bin| bin as f64 * step)
    }

    /// Fills `bins` with the spectrum of `signal`, padded with zeros.
    pub fn analyse(&mut self, signal: &[f32]) -> &mut [Complex32] {
        self.time[..signal.len()].copy_from_slice(signal);
        self.time[signal.len()..].fill(0.0);
        self.forward()
    }

    /// As `analyse`, for a signal of any length. Folding it keeps its spectrum at the bins.
    pub fn analyse_folded(&mut self, signal: &[f32]) -> &mut [Complex32] {
        self.time.fill(0.0);
        for part in signal.chunks(self.len()) {
            self.time.iter_mut().zip(part).for_each(|(sum, sample)| *sum += sample);
        }
        self.forward()
    }

    /// Transforms `time`, which it spoils, into `bins`.
    pub fn forward(&mut self) -> &mut [Complex32] {
        let done = self.forward.process_with_scratch(&mut self.time, &mut self.bins, &mut self.scratch);
        debug_assert!(done.is_ok(), "the buffers are made to fit");
        &mut self.bins
    }

    /// Transforms `bins`, which it spoils, into `time`, undoing `forward` in level too.
    pub fn inverse(&mut self) -> &mut [f32] {
        let nyquist = self.bins.len() - 1;
        (self.bins[0].im, self.bins[nyquist].im) = (0.0, 0.0);
        let done = self.inverse.process_with_scratch(&mut self.bins, &mut self.time, &mut self.scratch);
        debug_assert!(done.is_ok(), "the buffers are made to fit");
        let scale = 1.0 / self.len() as f32;
        self.time.iter_mut().for_each(|sample| *sample *= scale);
        &mut self.time
    }

    /// Fills `bins` with the minimum-phase spectrum that has the given gains, by folding the
    /// cepstrum.
    pub fn minimum_phase(&mut self, gains: impl IntoIterator<Item = f64>) -> &mut [Complex32] {
        for (bin, gain) in self.bins.iter_mut().zip(gains) {
            *bin = Complex32::from(gain.max(1e-9).ln() as f32);
        }
        let half = self.len() / 2;
        let cepstrum = self.inverse();
        cepstrum[1..half].iter_mut().for_each(|term| *term *= 2.0);
        cepstrum[half + 1..].fill(0.0);
        let bins = self.forward();
        bins.iter_mut().for_each(|bin| *bin = bin.exp());
        bins
    }
}

/// Delays the signal behind a spectrum, around its circle, by any real number of samples.
pub(crate) fn delay(bins: &mut [Complex32], samples: f64) {
    let step = Complex64::cis(-TAU * samples / (2 * (bins.len() - 1)) as f64);
    let mut turn = Complex64::ONE;
    for bin in bins {
        *bin *= Complex32::new(turn.re as f32, turn.im as f32);
        turn *= step;
    }
}

/// Averages values over a Hann window `octaves` wide at half its height, around each bin.
pub(crate) fn smooth_octaves(values: &[f64], octaves: f64) -> Vec<f64> {
    let log_bins: Vec<f64> = (0..values.len()).map(|bin| (bin as f64).log2()).collect();
    let reach = octaves.exp2();
    let smoothed = |centre: usize| {
        let last = ((centre as f64 * reach) as usize).min(values.len() - 1);
        let (mut sum, mut weights) = (0.0, 0.0);
        for bin in (centre as f64 / reach).ceil() as usize..=last {
            let distance = (log_bins[bin] - log_bins[centre]).abs() / octaves;
            // Each bin counts by the share of an octave that it covers.
            let weight = super::smoothstep(1.0 - distance) / bin as f64;
            sum += weight * values[bin];
            weights += weight;
        }
        sum / weights
    };
    std::iter::once(values[0]).chain((1..values.len()).map(smoothed)).collect()
}

/// Fades the last `len` samples out.
pub(crate) fn fade_out(samples: &mut [f32], len: usize) {
    for (from_end, sample) in samples.iter_mut().rev().take(len).enumerate() {
        *sample *= super::smoothstep((from_end + 1) as f64 / (len + 1) as f64) as f32;
    }
}

/// How many seconds `later` lags `earlier` by, at the peak of their correlation under `top_hz`.
pub(crate) fn lag_s(earlier: &[f32], later: &[f32], sample_rate_hz: f64, top_hz: f64) -> f64 {
    let mut fft = Fft::holding(earlier.len() + later.len());
    let first = fft.analyse(earlier).to_vec();
    let frequencies = fft.frequencies_hz(sample_rate_hz);
    for ((bin, first), hz) in fft.analyse(later).iter_mut().zip(first).zip(frequencies) {
        *bin *= first.conj() * super::smoothstep(4.0 * (1.125 - hz / top_hz)) as f32;
    }
    let correlation = fft.inverse();
    let len = correlation.len();
    let peak = (0..len).max_by(|&a, &b| correlation[a].total_cmp(&correlation[b])).unwrap_or(0);
    // A parabola through the peak and its neighbours finds it between the samples.
    let [before, at, after] = [len - 1, 0, 1].map(|step| f64::from(correlation[(peak + step) % len]));
    let between = 0.5 * (after - before) / (2.0 * at - before - after).max(f64::MIN_POSITIVE);
    (((peak + len / 2) % len) as f64 - (len / 2) as f64 + between) / sample_rate_hz
}

/// A response's level in dB at each frequency, with at least `resolution_hz` between them.
pub(crate) fn levels_db(response: &[f32], sample_rate_hz: f64, resolution_hz: f64) -> Vec<(f64, f64)> {
    let mut fft = Fft::holding(response.len().max((sample_rate_hz / resolution_hz) as usize));
    let frequencies = fft.frequencies_hz(sample_rate_hz);
    frequencies
        .zip(fft.analyse(response))
        .map(|(hz, bin)| (hz, 10.0 * (f64::from(bin.norm_sqr()) + 1e-20).log10()))
        .collect()
}
