//! Changes the sample rate of impulse responses, keeping their frequency response.

use super::sinc::Sinc;
use super::spectrum::{self, Complex32, Fft};
use super::{dot, smoothstep};

/// Zero crossings on each side of the kernel, which is also how far a response rings.
const ZEROS: f64 = 32.0;

/// Resamples responses of one length. The weights are worked out once for all of them.
pub(crate) struct ResponseResampler {
    /// For each output sample, its first input sample and the weights from there on.
    rows: Vec<(usize, Vec<f32>)>,
    /// The output sample that lies at the time of input sample 0.
    pub origin: usize,
}

impl ResponseResampler {
    /// `ratio` is the new rate over the old.
    pub fn new(taps: usize, ratio: f64) -> Self {
        let cutoff = ratio.min(1.0);
        let sinc = Sinc { cutoff, half_width: ZEROS / cutoff };
        let origin = (sinc.half_width * ratio).ceil() as usize;
        let len = (taps as f64 * ratio).ceil() as usize + 2 * origin;
        let row = |index: usize| {
            let centre = (index as f64 - origin as f64) / ratio;
            let bound = |edge: f64| (edge.ceil().max(0.0) as usize).min(taps);
            let inputs = bound(centre - sinc.half_width)..bound(centre + sinc.half_width);
            let weight = |input: usize| (sinc.at(input as f64 - centre) / ratio) as f32;
            (inputs.start, inputs.map(weight).collect())
        };
        Self { rows: (0..len).map(row).collect(), origin }
    }

    pub fn output_len(&self) -> usize {
        self.rows.len()
    }

    pub fn apply(&self, input: &[f32], output: &mut [f32]) {
        for (sample, (first, weights)) in output.iter_mut().zip(&self.rows) {
            *sample = dot(&input[*first..first + weights.len()], weights);
        }
    }
}

/// Resamples and delays long responses of one length, by FFT. Time zero stays at tap 0.
#[derive(Clone)]
pub(crate) struct LongResampler {
    ffts: [Fft; 2],
    pub output_len: usize,
}

impl LongResampler {
    /// `taps` includes the longest delay. The rates are taken to the nearest hertz.
    pub fn new(taps: usize, from_hz: f64, to_hz: f64) -> Self {
        let [from, to] = [from_hz, to_hz].map(|rate| rate.round() as usize);
        let (mut divisor, mut rest) = (from, to);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        // What rings before tap 0 wraps into the room left at the end.
        let periods = (taps + 512).div_ceil(from / divisor).next_power_of_two().max(2);
        Self { ffts: [from, to].map(|rate| Fft::new(periods * rate / divisor)), output_len: (taps * to).div_ceil(from) }
    }

    /// `delay` is in samples of the input.
    pub fn apply(&mut self, input: &[f32], delay: f64, output: &mut [f32]) {
        let [from, to] = &mut self.ffts;
        let (shared, is_same_rate) = (from.bins.len().min(to.bins.len()), from.len() == to.len());
        if is_same_rate && delay.fract() == 0.0 {
            output.fill(0.0);
            return output[delay as usize..][..input.len()].copy_from_slice(input);
        }
        spectrum::delay(from.analyse(input), delay);
        to.bins.fill(Complex32::ZERO);
        for (index, (new, old)) in to.bins.iter_mut().zip(&from.bins).enumerate() {
            *new =
                old * if is_same_rate { 1.0 } else { smoothstep(20.0 * (1.0 - index as f64 / shared as f64)) as f32 };
        }
        output.copy_from_slice(&to.inverse()[..self.output_len]);
    }
}
