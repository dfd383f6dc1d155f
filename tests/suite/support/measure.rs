//! Measures of sound. None of them uses the library.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

pub fn energy<T: Copy + Into<f64>>(signal: &[T]) -> f64 {
    signal.iter().map(|&sample| sample.into().powi(2)).sum()
}

pub fn db(power_ratio: f64) -> f64 {
    10.0 * power_ratio.log10()
}

pub fn level_db(signal: &[f32]) -> f64 {
    db(energy(signal) / signal.len() as f64)
}

pub fn peak(signal: &[f32]) -> f32 {
    signal.iter().map(|sample| sample.abs()).max_by(f32::total_cmp).unwrap()
}

/// How far the difference lies under `expected`.
pub fn agreement_db<T: Copy + Into<f64>>(actual: &[f32], expected: &[T]) -> f64 {
    assert_eq!(actual.len(), expected.len());
    let error: f64 = actual.iter().zip(expected).map(|(&a, &b)| (f64::from(a) - b.into()).powi(2)).sum();
    db(energy(expected) / error)
}

pub fn spectrum(signal: impl IntoIterator<Item = f64>, len: usize) -> Vec<Complex64> {
    let mut bins: Vec<_> = signal.into_iter().map(Complex64::from).collect();
    bins.resize(len, Complex64::ZERO);
    FftPlanner::new().plan_fft_forward(len).process(&mut bins);
    bins
}

pub fn widened(signal: &[f32]) -> impl Iterator<Item = f64> {
    signal.iter().map(|&sample| f64::from(sample))
}

fn kaiser(index: usize, len: usize) -> f64 {
    let x = 20.0 * (1.0 - (2.0 * index as f64 / (len - 1) as f64 - 1.0).powi(2)).max(0.0).sqrt();
    (1..60)
        .scan(1.0, |term, k| {
            *term *= (x / f64::from(2 * k)).powi(2);
            Some(*term)
        })
        .sum::<f64>()
        + 1.0
}

/// Each frequency and its power, under a Kaiser window with a beta of 20.
pub fn power_spectrum(signal: &[f32], rate: f64) -> Vec<(f64, f64)> {
    let len = signal.len();
    let bins = spectrum(widened(signal).enumerate().map(|(index, sample)| sample * kaiser(index, len)), len);
    (0..=len / 2).map(|bin| (bin as f64 * rate / len as f64, bins[bin].norm_sqr())).collect()
}

/// The energy further than `outside_hz` from a tone, over all the energy.
pub fn artefacts_db(signal: &[f32], rate: f64, tone_hz: f64, outside_hz: f64) -> f64 {
    let powers = power_spectrum(signal, rate);
    let beyond =
        |least_hz| powers.iter().filter(|(hz, _)| (hz - tone_hz).abs() >= least_hz).map(|(_, p)| p).sum::<f64>();
    db(beyond(outside_hz) / beyond(0.0))
}

/// The frequency of a tone over each successive `window` of samples, by the turn of its phase.
pub fn pitch_track(signal: &[f32], rate: f64, window: usize) -> Vec<f64> {
    let len = signal.len();
    // The ends are faded, and left out of the result.
    let edge = len / 10;
    let faded = widened(signal).enumerate().map(|(index, sample)| {
        sample * (0.25 * TAU * (index.min(len - 1 - index) as f64 / edge as f64).min(1.0)).sin().powi(4)
    });
    let mut analytic = spectrum(faded, len);
    analytic[len / 2..].fill(Complex64::ZERO);
    FftPlanner::new().plan_fft_inverse(len).process(&mut analytic);
    let turns: Vec<f64> = analytic[edge..len - edge].windows(2).map(|pair| (pair[1] * pair[0].conj()).arg()).collect();
    turns.chunks_exact(window).map(|turns| turns.iter().sum::<f64>() * rate / (TAU * window as f64)).collect()
}

pub fn range_of(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)))
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    0.5 * (values[values.len() / 2] + values[(values.len() - 1) / 2])
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The pitch's wobble from peak to peak, over stretches of 5 ms.
pub fn wobble_cents(signal: &[f32], rate: f64) -> f64 {
    let (low, high) = range_of(&pitch_track(signal, rate, (0.005 * rate) as usize));
    1200.0 * (high / low).log2()
}

/// The largest step of a tone's waveform that the tone itself does not explain, over its peak.
pub fn click_db(signal: &[f32], rate: f64, tone_hz: f64) -> f64 {
    let factor = 2.0 * (TAU * tone_hz / rate).cos();
    let rest = |three: &[f32]| (f64::from(three[0]) - factor * f64::from(three[1]) + f64::from(three[2])).abs();
    2.0 * db(signal.windows(3).map(rest).fold(0.0, f64::max) / f64::from(peak(signal)))
}

fn band_bins(band_hz: &Range<f64>, rate: f64, len: usize) -> Range<usize> {
    let bin = |hz: f64| ((hz / rate * len as f64).ceil() as usize).min(len / 2);
    bin(band_hz.start)..bin(band_hz.end)
}

/// The mean power gain of a response over a band.
pub fn band_db(response: &[f32], rate: f64, band_hz: Range<f64>) -> f64 {
    let len = response.len().max((rate / 20.0) as usize).next_power_of_two();
    let bins = &spectrum(widened(response), len)[band_bins(&band_hz, rate, len)];
    db(bins.iter().map(Complex64::norm_sqr).sum::<f64>() / bins.len() as f64)
}

/// How many seconds `later` lags `earlier` by within a band, and their correlation at that lag.
pub fn lag(earlier: &[f32], later: &[f32], rate: f64, band_hz: Range<f64>) -> (f64, f64) {
    const FINER: usize = 16;
    let len = (earlier.len() + later.len()).next_power_of_two();
    let [a, b] = [earlier, later].map(|signal| spectrum(widened(signal), len));
    let band = band_bins(&band_hz, rate, len);
    let mut cross = vec![Complex64::ZERO; FINER * len];
    band.clone().for_each(|bin| cross[bin] = b[bin] * a[bin].conj());
    FftPlanner::new().plan_fft_inverse(cross.len()).process(&mut cross);
    let (index, best) = cross.iter().enumerate().max_by(|a, b| a.1.re.total_cmp(&b.1.re)).unwrap();
    let [a, b] = [a, b].map(|bins| bins[band.clone()].iter().map(Complex64::norm_sqr).sum::<f64>());
    let index = if index > cross.len() / 2 { index as f64 - cross.len() as f64 } else { index as f64 };
    (index / (FINER as f64 * rate), best.re / (a * b).sqrt())
}

/// How many seconds the left ear leads by, under 1.5 kHz.
pub fn itd_s([left, right]: &[Vec<f32>; 2], rate: f64) -> f64 {
    lag(left, right, rate, 0.0..1500.0).0
}

/// How much louder the left ear is.
pub fn ild_db([left, right]: &[Vec<f32>; 2]) -> f64 {
    db(energy(left) / energy(right))
}

/// The whole convolution, by FFT in double precision.
pub fn convolved(signal: &[f32], response: &[f32]) -> Vec<f32> {
    let len = signal.len() + response.len() - 1;
    let [mut bins, other] = [signal, response].map(|samples| spectrum(widened(samples), len.next_power_of_two()));
    bins.iter_mut().zip(other).for_each(|(bin, other)| *bin *= other / len.next_power_of_two() as f64);
    FftPlanner::new().plan_fft_inverse(bins.len()).process(&mut bins);
    bins[..len].iter().map(|bin| bin.re as f32).collect()
}

/// The signal at another rate, by cutting or padding its spectrum. Rates are multiples of 100 Hz.
pub fn resampled(signal: &[f32], from_rate: f64, to_rate: f64) -> Vec<f32> {
    let periods = signal.len().div_ceil(from_rate as usize / 100).next_power_of_two();
    let [from, to] = [from_rate, to_rate].map(|rate| periods * rate as usize / 100);
    let mut bins = spectrum(widened(signal), from);
    bins.truncate(from.min(to) / 2);
    bins.resize(to, Complex64::ZERO);
    bins[0] *= 0.5;
    FftPlanner::new().plan_fft_inverse(to).process(&mut bins);
    bins[..signal.len() * to / from].iter().map(|bin| (2.0 * bin.re / from as f64) as f32).collect()
}
