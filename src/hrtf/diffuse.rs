//! What a head makes of sound from all sides, in terms that are cheap enough for a room.

use super::ear_delay::{EarDelay, way_round};
use super::field::Field;
use crate::dsp::CHUNK;
use crate::dsp::spectrum::{self, Fft};
use crate::dsp::vector::{Kernels, Spectrum};
use crate::geometry::{HeadRelative, even_directions};

const DIRECTIONS: usize = 150;
const FILTER_S: f64 = 2.6e-3;

/// Filters with the spectra that the ears' half sum and half difference have in a diffuse field.
/// Two unrelated noises through them, added for one ear and subtracted for the other, have the
/// head's own coherence. Their length depends on the rate alone.
pub(super) fn mid_and_side(field: &Field) -> Vec<Spectrum> {
    let taps = ((FILTER_S * field.sample_rate_hz) as usize).next_multiple_of(16);
    let mut fft = Fft::holding(field.taps.max(8 * taps));
    let mut powers = [(); 2].map(|()| vec![0.0; fft.len() / 2 + 1]);
    for direction in even_directions(DIRECTIONS) {
        let [left, right] = field.response(HeadRelative(direction / field.layers[0].nearness));
        for (powers, sign) in powers.iter_mut().zip([1.0, -1.0]) {
            let part: Vec<_> = left.iter().zip(&right).map(|(left, right)| 0.5 * (left + sign * right)).collect();
            for (power, bin) in powers.iter_mut().zip(fft.analyse(&part)) {
                *power += f64::from(bin.norm_sqr()) / DIRECTIONS as f64;
            }
        }
    }
    let floor = 1e-4 * powers[0].iter().sum::<f64>() / powers[0].len() as f64;
    let mut spectra = vec![Spectrum::ZERO; 2 * taps.div_ceil(CHUNK)];
    for (signal, (powers, sign)) in powers.iter().zip([1.0, -1.0]).enumerate() {
        fft.minimum_phase(powers.iter().map(|power| (power + floor).sqrt()));
        let filter = &mut fft.inverse()[..taps];
        spectrum::fade_out(filter, taps / 4);
        let mut pair: Vec<_> = filter.iter().map(|&tap| [tap, sign * tap]).collect();
        pair.resize(taps.next_multiple_of(CHUNK), [0.0; 2]);
        Kernels::best().transform_taps(pair.as_flattened(), &mut spectra[signal..], 2);
    }
    spectra
}

/// Fits Woodworth's delay to how much a set's responses lag its diffuse-field response.
pub(super) fn ear_delay(field: &Field) -> EarDelay {
    // The far ear hears two ways round the head, and has no one delay.
    let lag = |direction: glam::DVec3| {
        let ears = field.response(HeadRelative(direction / field.layers[0].nearness));
        let lag_s = spectrum::lag_s(&field.centre, &ears[usize::from(direction.y < 0.0)], field.sample_rate_hz, 6e3);
        (way_round(direction.y.abs()), lag_s * field.sample_rate_hz)
    };
    let points: Vec<_> = even_directions(32).map(lag).collect();
    let mean = |term: &dyn Fn(&(f64, f64)) -> f64| points.iter().map(term).sum::<f64>() / points.len() as f64;
    let (way, lag) = (mean(&|point| point.0), mean(&|point| point.1));
    let radius = mean(&|point| (point.0 - way) * point.1) / mean(&|point| (point.0 - way).powi(2));
    EarDelay { offset: lag - radius * way, radius }
}
