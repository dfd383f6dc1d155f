//! The directivity to aim at: the head's, without the detail that no array could follow.

use std::f32::consts::TAU;

use glam::DVec3;

use crate::dsp::peak_index;
use crate::dsp::spectrum::{self, Complex32, Fft};
use crate::geometry::HeadRelative;
use crate::hrtf::Hrtf;

/// Levels are averaged over this many octaves.
const OCTAVES: f64 = 0.2;
/// Above this the phase is that of a plain delay.
const LINEAR_PHASE_HZ: f32 = 5e3;
/// Notches in space are filled up to this share of the loudest direction's level: -29 dB.
const LEAST_LEVEL: f32 = 0.0355;

/// Neighbouring directions are averaged with this standard deviation. A measured head has ripples
/// only a few degrees wide on its far side.
const SPREAD_DEG: f64 = 5.0;

/// Averages the powers over nearby directions, and keeps the phases.
fn blurred(spectra: &[Vec<Complex32>], directions: &[DVec3]) -> Vec<Vec<Complex32>> {
    let around = |(own, centre): (&Vec<Complex32>, &DVec3)| {
        let (mut powers, mut total) = (vec![0.0; own.len()], 0.0);
        for (spectrum, direction) in spectra.iter().zip(directions) {
            let weight = (-0.5 * (direction.angle_between(*centre).to_degrees() / SPREAD_DEG).powi(2)).exp() as f32;
            if weight > 1e-3 {
                powers.iter_mut().zip(spectrum).for_each(|(power, value)| *power += value.norm_sqr() * weight);
                total += weight;
            }
        }
        own.iter().zip(powers).map(|(own, power)| Complex32::from_polar((power / total).sqrt(), own.arg())).collect()
    };
    spectra.iter().zip(directions).map(around).collect()
}

/// Both ears' spectra for each direction, as `[ear][direction][bin]`, without the set's usual delay.
pub(super) fn spectra(
    hrtf: &Hrtf,
    directions: &[DVec3],
    fft: &mut Fft,
    bins: usize,
    is_smoothed: bool,
) -> [Vec<Vec<Complex32>>; 2] {
    let (field, distance_m, mut ears) = (hrtf.field(), hrtf.survey().distances_m[0], [Vec::new(), Vec::new()]);
    let corner = (LINEAR_PHASE_HZ * fft.len() as f32 / hrtf.sample_rate_hz() as f32) as usize;
    for &direction in directions {
        for (spectra, taps) in ears.iter_mut().zip(field.response(HeadRelative(direction * distance_m))) {
            // The filters have room for half their length on either side.
            let kept = &taps[..taps.len().min(field.onset + fft.len() * 3 / 8)];
            spectrum::delay(fft.analyse_folded(kept), -(field.onset as f64));
            let mut spectrum = fft.bins[..bins].to_vec();
            if is_smoothed {
                let powers: Vec<_> = spectrum.iter().map(|bin| f64::from(bin.norm_sqr())).collect();
                let slope = -TAU * (peak_index(kept) as f32 - field.onset as f32) / fft.len() as f32;
                let at_corner = spectrum[corner.min(bins - 1)].arg();
                for (index, (bin, power)) in
                    spectrum.iter_mut().zip(spectrum::smooth_octaves(&powers, OCTAVES)).enumerate()
                {
                    let phase = if index > corner { at_corner + slope * (index - corner) as f32 } else { bin.arg() };
                    *bin = Complex32::from_polar(power.sqrt() as f32, phase);
                }
            }
            spectra.push(spectrum);
        }
    }
    if is_smoothed {
        ears = ears.map(|spectra| blurred(&spectra, directions));
    }
    for (ear, bin) in [0, 1].into_iter().flat_map(|ear| (0..bins).map(move |bin| (ear, bin))) {
        let loudest = ears[ear].iter().map(|spectrum| spectrum[bin].norm()).fold(1e-6, f32::max);
        let least = loudest * if is_smoothed { LEAST_LEVEL } else { 1e-4 };
        for value in ears[ear].iter_mut().map(|spectrum| &mut spectrum[bin]).filter(|value| value.norm() < least) {
            *value = Complex32::from_polar(least, value.arg());
        }
    }
    ears
}
