//! Kaiser-windowed sinc kernels.

use std::f64::consts::PI;

/// The window's shape, which puts the stop band 90 dB down.
const KAISER_BETA: f64 = 9.0;

/// A low-pass kernel of unit gain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sinc {
    /// The frequency that is 6 dB down, as a share of the Nyquist frequency.
    pub cutoff: f64,
    /// How many samples it reaches to either side.
    pub half_width: f64,
}

impl Sinc {
    /// The kernel with `zeros` zero crossings on each side whose stop band starts at `edge`, a
    /// share of the Nyquist frequency.
    pub fn stopping_at(edge: f64, zeros: f64) -> Self {
        // Kaiser's estimate of the transition's width for this window.
        let cutoff = edge / (1.0 + 2.87 / zeros);
        Self { cutoff, half_width: zeros / cutoff }
    }

    /// The weight of a sample that lies `offset` samples from the point that is read.
    pub fn at(self, offset: f64) -> f64 {
        let edge = offset / self.half_width;
        if edge.abs() >= 1.0 {
            return 0.0;
        }
        let phase = PI * self.cutoff * offset;
        let sinc = if phase == 0.0 { 1.0 } else { phase.sin() / phase };
        const PEAK: f64 = bessel_i0(KAISER_BETA);
        self.cutoff * sinc * bessel_i0(KAISER_BETA * (1.0 - edge * edge).sqrt()) / PEAK
    }
}

/// The modified Bessel function of order 0, by its power series.
const fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0, 1.0, 1.0);
    while term > 1e-12 * sum {
        term *= x * x / (4.0 * k * k);
        sum += term;
        k += 1.0;
    }
    sum
}
