//! The sound on a rigid sphere, by Rayleigh's series.

use std::f64::consts::TAU;

use super::set::{Credit, HrirSet};
use crate::dsp::smoothstep;
use crate::dsp::spectrum::{self, Complex32, Complex64, Fft};
use crate::error::Result;
use crate::geometry::{HEAD_RADIUS_M, Position, SPEED_OF_SOUND_M_S, even_directions};

/// The series for one frequency and one distance.
pub(crate) struct Sphere {
    /// The factor of each Legendre polynomial.
    modes: Vec<Complex64>,
}

impl Sphere {
    /// `nearness` is the sphere's radius over the source's distance: 0 for a plane wave, and at
    /// most about 0.7.
    pub fn new(frequency_hz: f64, radius_m: f64, nearness: f64) -> Self {
        // The lowest size keeps the recurrence in range, and is as good as 0 Hz.
        let size = (TAU * frequency_hz * radius_m / SPEED_OF_SOUND_M_S).max(0.01);
        let count = (size + 4.0 * size.cbrt() + 4.0 + 32.0 * nearness) as usize;
        let i = Complex64::I;
        // Spherical Hankel functions of orders m - 1 and m, without their factor exp(iz) / z.
        let (mut at_source, mut at_surface) = ([Complex64::ONE; 2], [Complex64::ONE; 2]);
        let mode = |m: usize| {
            let odd = (2 * m + 1) as f64;
            let slope = i * at_surface[0] - at_surface[1] * (m + 1) as f64 / size;
            let mode = -Complex64::cis(-size) / size * odd * at_source[1] / slope;
            at_source = [at_source[1], i * odd * nearness / size * at_source[1] + at_source[0]];
            at_surface = [at_surface[1], i * odd / size * at_surface[1] + at_surface[0]];
            // The series has time as exp(-iwt), and signal processing as exp(iwt).
            mode.conj()
        };
        Self { modes: (0..count).map(mode).collect() }
    }

    /// The pressure at a point of the surface, over that at the centre with no sphere. `cosine` is
    /// of the angle between that point and the source.
    pub fn pressure(&self, cosine: f64) -> Complex64 {
        let (mut below, mut legendre, mut sum) = (0.0, 1.0, Complex64::ZERO);
        for (m, mode) in self.modes.iter().enumerate() {
            sum += mode * legendre;
            let share = m as f64 / (m + 1) as f64;
            (below, legendre) = (legendre, cosine * legendre + share * (cosine * legendre - below));
        }
        sum
    }
}

/// A spherical head with its ears at the sides, far from the source.
pub(super) fn set() -> Result<HrirSet> {
    const RATE_HZ: f64 = 48_000.0;
    const TAPS: usize = 128;
    const CENTRE_TAP: f64 = 28.0;
    let mut set = HrirSet::new(RATE_HZ, TAPS)?;
    set.credit = Credit {
        title: "Rigid sphere, 17.5 cm across".into(),
        authors: "Computed by Soundwake".into(),
        licence: "MIT OR Apache-2.0".into(),
    };
    let mut fft = Fft::new(2 * TAPS);
    let spheres: Vec<_> = (fft.frequencies_hz(RATE_HZ))
        // A gentle end of the band keeps the response short.
        .map(|hz| (Sphere::new(hz, HEAD_RADIUS_M, 0.0), smoothstep((24e3 - hz) / 5e3)))
        .collect();
    let mut response = |cosine: f64| {
        for (bin, (sphere, gain)) in fft.bins.iter_mut().zip(&spheres) {
            let pressure = sphere.pressure(cosine) * gain;
            *bin = Complex32::new(pressure.re as f32, pressure.im as f32);
        }
        spectrum::delay(&mut fft.bins, CENTRE_TAP);
        let mut taps = fft.inverse()[..TAPS].to_vec();
        spectrum::fade_out(&mut taps, 16);
        taps
    };
    // Each direction and its mirror image share two responses, which makes the set symmetric.
    for direction in even_directions(2000).filter(|direction| direction.y > 0.02) {
        let (near, far) = (response(direction.y), response(-direction.y));
        let Position { x, y, z } = Position::from_vector(direction * 100.0);
        set.push(Position::new(x, y, z), [&near, &far])?;
        set.push(Position::new(x, -y, z), [&far, &near])?;
    }
    Ok(set)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn low_tones_from_close_by_follow_the_closed_form() {
        let ratio = 2.0f64;
        let facing = 2.0 * ratio / (ratio - 1.0) - ratio * (ratio / (ratio - 1.0)).ln();
        let pressure = Sphere::new(0.0, HEAD_RADIUS_M, 1.0 / ratio).pressure(1.0);
        assert!((pressure.norm() - facing).abs() < 1e-3, "{pressure} for {facing}");
    }

    #[test]
    fn the_facing_side_doubles_high_tones_and_leads_low_ones_by_one_and_a_half_radii() {
        assert!((Sphere::new(20e3, HEAD_RADIUS_M, 0.0).pressure(1.0).norm() - 2.0).abs() < 0.02);
        let lead_s = Sphere::new(50.0, HEAD_RADIUS_M, 0.0).pressure(1.0).arg() / (TAU * 50.0);
        assert!((lead_s * SPEED_OF_SOUND_M_S / HEAD_RADIUS_M - 1.5).abs() < 0.02, "{lead_s}");
    }
}
