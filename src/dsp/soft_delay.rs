//! Many moving reads of one delay line, summed in two bands.
//!
//! They go through a cubic B-spline, which is cheap and smooth but takes 2.5 dB off a fifth of the sample rate. Each
//! quantity is an array over the ways, so that all of them are worked out in vectors.

use super::delay::DelayLine;
use super::vector::{Kernels, SOFT_LANES, SoftReads};
use super::{CHUNK, CHUNK_RAMP, Chunk};

/// Over a move of up to this many samples in a chunk, the weights are a line between those at its ends.
const MOST_DRIFT: f32 = 0.25;

type Lanes<T> = [T; SOFT_LANES];

/// One way at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Way {
    pub delay: f64,
    /// For each band.
    pub gains: [f32; 2],
}

/// Ways that all move from one knot to the next together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SoftWays<const WAYS: usize> {
    /// At the share `s` of the way, a delay is `whole + end + (s - 1) (rise + s bend)`.
    wholes: Lanes<i32>,
    ends: Lanes<f32>,
    rises: Lanes<f32>,
    bends: Lanes<f32>,
    /// As `[band][way]`: at the knot ahead, and what they gain on the way there.
    gains: [Lanes<f32>; 2],
    gain_rises: [Lanes<f32>; 2],
    /// The share of the way at the start of the next chunk.
    share: f32,
}

/// A cubic B-spline's four weights, `t` of the way from the second sample to the third.
#[inline(always)]
fn weights_at(t: f32) -> [f32; 4] {
    let s = 1.0 - t;
    let outer = |u: f32| u * u * u * (1.0 / 6.0);
    let inner = |u: f32| 2.0 / 3.0 - u * u * (1.0 - 0.5 * u);
    [outer(s), inner(t), inner(s), outer(t)]
}

/// The nearest whole number, as both types, for sizes under four million. A cast would not vectorise.
#[inline(always)]
fn rounded(value: f32) -> (f32, i32) {
    const NO_FRACTIONS: f32 = 1.5 * (1 << 23) as f32;
    let shifted = value + NO_FRACTIONS;
    (shifted - NO_FRACTIONS, shifted.to_bits().wrapping_sub(NO_FRACTIONS.to_bits()) as i32)
}

impl<const WAYS: usize> SoftWays<WAYS> {
    pub fn new() -> Self {
        const { assert!(WAYS <= SOFT_LANES) };
        let zeros = [0.0; SOFT_LANES];
        Self {
            wholes: [0; SOFT_LANES],
            ends: zeros,
            rises: zeros,
            bends: zeros,
            gains: [zeros; 2],
            gain_rises: [zeros; 2],
            share: 0.0,
        }
    }

    pub fn rest_at(&mut self, index: usize, way: Way) {
        self.move_to(index, way, 0.0);
        self.move_to(index, way, 0.0);
    }

    /// Gives a way its next knot. Its delay sags below the line there by a quarter of `bend`.
    #[inline(always)]
    pub fn move_to(&mut self, index: usize, way: Way, bend: f64) {
        let whole = way.delay as i32;
        let end = (way.delay - f64::from(whole)) as f32;
        self.rises[index] = (whole - self.wholes[index]) as f32 + (end - self.ends[index]);
        self.wholes[index] = whole;
        self.ends[index] = end;
        self.bends[index] = bend as f32;
        for (band, gain) in way.gains.into_iter().enumerate() {
            self.gain_rises[band][index] = gain - std::mem::replace(&mut self.gains[band][index], gain);
        }
        self.share = 0.0;
    }

    /// Sums the chunks that start at sample `start` less each delay, while the ways move on to a `share`.
    #[inline(always)]
    pub fn read(&mut self, kernels: &Kernels, line: &DelayLine, start: i64, share: f32) -> [Chunk; 2] {
        let shares = [std::mem::replace(&mut self.share, share), share];
        let mut reads = SoftReads::new(line.samples(), WAYS);
        // Where each is read at both ends of the chunk, from its second sample.
        let mut points = [[0.0; SOFT_LANES]; 2];
        let mut backs = [0; SOFT_LANES];
        for way in 0..SOFT_LANES {
            let delay_at = |share: f32| self.ends[way] + (share - 1.0) * (self.rises[way] + share * self.bends[way]);
            let [from, to] = [delay_at(shares[0]), delay_at(shares[1])];
            // The middle of the move lies between the second sample and the third.
            let (further, whole) = rounded(0.5 * (from + to) + 0.5);
            points[0][way] = further - from;
            points[1][way] = further - to;
            backs[way] = self.wholes[way].wrapping_add(whole);
            reads.starts[way] = line.index_of(start - 1, backs[way]);
        }
        for (end, share) in shares.into_iter().enumerate() {
            for (way, &point) in points[end].iter().enumerate() {
                for (tap, weight) in weights_at(point).into_iter().enumerate() {
                    reads.weights[end][tap][way] = weight;
                }
                for band in 0..2 {
                    reads.gains[end][band][way] = self.gains[band][way] + (share - 1.0) * self.gain_rises[band][way];
                }
            }
        }

        let mut bands = [[0.0; CHUNK]; 2];
        let is_fast = |way: usize| (points[1][way] - points[0][way]).abs() > MOST_DRIFT;
        if (0..SOFT_LANES).fold(false, |any, way| any | is_fast(way)) {
            for way in (0..WAYS).filter(|&way| is_fast(way)) {
                let chunk = read_fast(line, start - i64::from(backs[way]), [points[0][way], points[1][way]]);
                for (band, sums) in bands.iter_mut().enumerate() {
                    let [from, to] = [0, 1].map(|end| std::mem::take(&mut reads.gains[end][band][way]));
                    for frame in 0..CHUNK {
                        sums[frame] += chunk[frame] * (from + (to - from) * CHUNK_RAMP[frame]);
                    }
                }
            }
        }
        kernels.sum_reads(&reads, &mut bands);
        bands
    }
}

/// Reads the chunk that starts at sample `start`, from one offset to another, with weights for each sample.
#[inline(always)]
fn read_fast(line: &DelayLine, start: i64, [from, to]: [f32; 2]) -> Chunk {
    const GROUP: usize = 8;
    let mut chunk = [0.0; CHUNK];
    // Eight samples can share their four neighbours up to this move in a chunk, which is 11 m/s.
    if (to - from).abs() <= MOST_DRIFT * (CHUNK / GROUP) as f32 {
        for (group, samples) in chunk.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let first = group * GROUP;
            let (shift, whole) = rounded(from + (to - from) * CHUNK_RAMP[first + GROUP / 2] - 0.5);
            let signal = line.span(start + first as i64 + i64::from(whole) - 1, GROUP + 3);
            for (index, sample) in samples.iter_mut().enumerate() {
                let [a, b, c, d] = weights_at(from + (to - from) * CHUNK_RAMP[first + index] - shift);
                *sample = a * signal[index] + b * signal[index + 1] + c * signal[index + 2] + d * signal[index + 3];
            }
        }
        return chunk;
    }
    for (frame, sample) in chunk.iter_mut().enumerate() {
        let at = from + (to - from) * CHUNK_RAMP[frame];
        let (shift, whole) = rounded(at - 0.5);
        let signal = line.span(start + frame as i64 + i64::from(whole) - 1, 4);
        *sample = signal.iter().zip(weights_at(at - shift)).map(|(sample, weight)| sample * weight).sum();
    }
    chunk
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_low_tone_is_read_where_the_delay_says_at_any_speed() {
        const RADIANS: f64 = 0.05;
        const START: i64 = 1500;
        let mut line = DelayLine::new(2000);
        for chunk in 0..50 {
            line.push(&std::array::from_fn(|index| (RADIANS * (chunk * CHUNK + index) as f64).sin() as f32));
        }
        for (rise, bend) in [(0.0, 0.0), (0.4, 0.05), (-1.7, 0.1), (9.0, -1.0), (-150.0, 3.0)] {
            let mut ways = SoftWays::<2>::new();
            ways.rest_at(1, Way { delay: 700.3, gains: [1.0, 0.5] });
            ways.move_to(1, Way { delay: 700.3 + rise, gains: [1.0, 0.0] }, bend);
            let [bass, treble] = ways.read(Kernels::best(), &line, START, 0.5);
            for (frame, t) in CHUNK_RAMP.map(f64::from).into_iter().enumerate() {
                let delay = 700.3 + t * (0.5 * rise - 0.25 * bend);
                // The spline's loss, to the second order.
                let expected =
                    (RADIANS * ((START + frame as i64) as f64 - delay)).sin() * (1.0 - RADIANS.powi(2) / 6.0);
                assert!((f64::from(bass[frame]) - expected).abs() < 3e-5, "a rise of {rise}, frame {frame}");
                assert!((f64::from(treble[frame]) - expected * (0.5 - 0.25 * t)).abs() < 1e-3);
            }
        }
    }
}
