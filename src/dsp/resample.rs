//! Changes the sample rate of impulse responses, keeping their frequency response.

use super::sinc::Sinc;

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

/// A dot product in eight independent sums, so that the compiler can vectorise it.
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}
