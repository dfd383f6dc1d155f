//! The paper's spectral difference, which every band of hearing counts in alike (equations 6 and 7).

use crate::dsp::spectrum::{Complex32, Fft};

/// The mean over the ERB bands from 160 Hz to 15 kHz, as far as the rate has room for them, of an error's power over
/// the reference's. Both go from 0 Hz to the Nyquist frequency.
pub(super) fn relative_error(errors: &[f64], powers: &[f64], sample_rate_hz: f64) -> f64 {
    let step_hz = 0.5 * sample_rate_hz / (powers.len() - 1) as f64;
    let band = |number: i32| {
        let growth = (f64::from(number) / 9.265).exp();
        let (centre_hz, width_hz) = (9.265 * 24.7 * (growth - 1.0), 24.7 * growth);
        let [first, end] = [-0.5, 0.5].map(|side| ((centre_hz + side * width_hz) / step_hz).ceil() as usize);
        let bins = first..end.max(first + 1);
        Some(errors.get(bins.clone())?.iter().sum::<f64>().max(0.0) / (powers[bins].iter().sum::<f64>() + 1e-300))
    };
    let bands: Vec<_> = (5..=39).filter_map(band).collect();
    bands.iter().sum::<f64>() / bands.len() as f64
}

pub(super) fn powers(spectrum: &[Complex32]) -> Vec<f64> {
    spectrum.iter().map(|bin| f64::from(bin.norm_sqr())).collect()
}

/// That of two spectra's magnitudes, with a gain on the second.
pub(super) fn spectral_difference([reference, other]: &[Vec<Complex32>; 2], gain: f64, sample_rate_hz: f64) -> f64 {
    let own = powers(reference);
    let errors: Vec<_> = own.iter().zip(powers(other)).map(|(a, b)| (a.sqrt() - gain * b.sqrt()).powi(2)).collect();
    relative_error(&errors, &own, sample_rate_hz)
}

/// The same for two pairs of responses, at the worse ear.
pub(super) fn worse_difference(reference: &[Vec<f32>; 2], other: &[Vec<f32>; 2], sample_rate_hz: f64) -> f64 {
    let mut fft = Fft::holding(4 * reference[0].len());
    let mut at_ear = |ear: usize| {
        spectral_difference(&[reference, other].map(|ears| fft.analyse(&ears[ear]).to_vec()), 1.0, sample_rate_hz)
    };
    at_ear(0).max(at_ear(1))
}
