//! A delay line that is read between its samples, at a varying speed, without aliasing.

use std::sync::LazyLock;

use super::sinc::Sinc;
use super::vector::{Kernels, Polyphase, Reads};
use super::{Aligned, CHUNK, CHUNK_RAMP, Chunk, is_silent};

/// The interpolator for ordinary speeds. A whole-sample delay passes through it unchanged.
pub(crate) const INTERPOLATOR: Sinc = Sinc { cutoff: 1.0, half_width: 16.0 };
pub(crate) const INTERPOLATOR_TAPS: usize = 2 * INTERPOLATOR.half_width as usize;

/// Reading faster than it was written raises every frequency, so a narrower kernel must first take
/// out what would pass the Nyquist frequency. Kernel `n` serves speeds up to this to the power `n`.
const SPEED_STEP: f64 = 1.08;
/// Enough for ten times the speed, which is an approach at Mach 0.9.
const KERNEL_COUNT: usize = 32;
const NARROW_KERNEL_ZEROS: f64 = 28.0;
/// Up to this speed only the top 3 % of the band folds, and only onto itself.
const HARMLESS_SPEED: f64 = 1.03;

/// How far the widest kernel reaches to either side of the point that is read.
pub(crate) const WIDEST_REACH: usize = 384;
/// The most samples that one chunk's reads can span.
const MOST_SPAN: usize = 2 * WIDEST_REACH + 12 * CHUNK;
/// A read may lie this much further back than the longest delay: by the latency, and at the end of a history.
const SPARE_DELAY: usize = 12 * CHUNK;

static KERNELS: LazyLock<Vec<Polyphase>> = LazyLock::new(|| {
    let narrow = |n| Sinc::stopping_at(SPEED_STEP.powi(-(n as i32)), NARROW_KERNEL_ZEROS);
    std::iter::once(INTERPOLATOR).chain((1..KERNEL_COUNT).map(narrow)).map(tabulate).collect()
});

fn tabulate(sinc: Sinc) -> Polyphase {
    let width = (2 * sinc.half_width.ceil() as usize).next_multiple_of(16);
    let phases = (128.0 * sinc.cutoff).ceil() as usize;
    let mut weights = Aligned::zeros((phases + 1) * width);
    for (phase, row) in weights.chunks_exact_mut(width).enumerate() {
        let centre = (width / 2 - 1) as f64 + phase as f64 / phases as f64;
        for (index, weight) in row.iter_mut().enumerate() {
            let exact = sinc.at(index as f64 - centre);
            *weight = if exact.abs() < 1e-12 { 0.0 } else { exact as f32 };
        }
    }
    Polyphase { weights, width, phases }
}

/// The recent past of a stream.
#[derive(Debug)]
pub(crate) struct DelayLine {
    /// A ring, followed by a copy of its start, so that any span can be read in one piece.
    samples: Aligned,
    ring_len: usize,
    /// Where in the ring the next chunk goes, and its first sample in the stream.
    head: usize,
    written: i64,
    /// The stream has been silent from this sample on.
    silent_from: i64,
}

impl DelayLine {
    pub fn new(longest_delay: usize) -> Self {
        LazyLock::force(&KERNELS);
        let len = (longest_delay + SPARE_DELAY + MOST_SPAN).next_multiple_of(CHUNK);
        let samples = Aligned::zeros(len + MOST_SPAN);
        let mut line = Self { samples, ring_len: len, head: 0, written: 0, silent_from: 0 };
        // Touches every page now, so that the audio thread meets no page fault.
        line.restart(0);
        line
    }

    /// Forgets the stream. The next chunk starts at sample `start`, a multiple of a chunk.
    pub fn restart(&mut self, start: i64) {
        if self.silent_from > self.written - self.samples.len() as i64 {
            self.samples.fill(0.0);
        }
        self.written = start;
        self.silent_from = i64::MIN;
    }

    #[inline(always)]
    pub fn push(&mut self, chunk: &Chunk) {
        let start = self.head;
        self.samples[start..start + CHUNK].copy_from_slice(chunk);
        if start < MOST_SPAN {
            let copy = start + self.ring_len;
            self.samples[copy..copy + CHUNK].copy_from_slice(chunk);
        }
        self.head = if start + CHUNK == self.ring_len { 0 } else { start + CHUNK };
        self.written += CHUNK as i64;
        if !is_silent(chunk) {
            self.silent_from = self.written;
        }
    }

    /// Whether everything that a read at `position` or later can touch is silent.
    #[inline]
    pub fn is_silent_from(&self, position: i64) -> bool {
        position - WIDEST_REACH as i64 >= self.silent_from
    }

    /// Convolves the chunk that starts at sample `start` with some taps.
    #[inline(always)]
    pub fn filter(&self, kernels: &Kernels, start: i64, taps: &[f32], output: &mut Chunk) {
        let first = start + 1 - taps.len() as i64;
        kernels.filter(self.span(first, CHUNK + taps.len() - 1), taps, output);
    }

    /// The ring, with the copy of its start. [`index_of`](Self::index_of) finds a sample in it.
    #[inline(always)]
    pub(super) fn samples(&self) -> &[f32] {
        &self.samples
    }

    /// Where the sample lies that is `back` before sample `start`, in 32 bits so that it vectorises.
    #[inline(always)]
    pub(super) fn index_of(&self, start: i64, back: i32) -> u32 {
        let age = ((self.written - start) as i32 + back).max(0).min(self.ring_len as i32);
        let index = self.head as i32 - age;
        (if index < 0 { index + self.ring_len as i32 } else { index }) as u32
    }

    #[inline]
    pub(super) fn span(&self, first: i64, len: usize) -> &[f32] {
        let age = ((self.written - first) as usize).min(self.ring_len);
        let start = if age > self.head { self.head + self.ring_len - age } else { self.head - age };
        &self.samples[start..start + len.min(MOST_SPAN)]
    }
}

/// A delay at the edge of a chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Delay {
    pub samples: f64,
    /// Samples read for each sample put out: the ratio by which the pitch rises.
    pub speed: f64,
}

impl Delay {
    /// Rounding leaves a trace of motion in a distance that is constant.
    const STILL: f64 = 1e-6;

    #[inline(always)]
    pub fn stays_until(self, next: Self) -> bool {
        (next.samples - self.samples).abs() + (self.speed - 1.0).abs() + (next.speed - 1.0).abs() < Self::STILL
    }

    /// A whole number of samples, and the fraction by which the delay falls short of that.
    #[inline(always)]
    pub fn split(self) -> (i64, f64) {
        let whole = (self.samples - Self::STILL).ceil();
        (whole as i64, (whole - self.samples).max(0.0))
    }
}

/// The interpolator's taps for reading a fraction of a sample late in the stream.
pub(crate) fn interpolator_taps(fraction: f64) -> [f32; INTERPOLATOR_TAPS] {
    let table = &KERNELS[0];
    let phase = if fraction < Delay::STILL { 0.0 } else { fraction * table.phases as f64 };
    let row = (phase as usize).min(table.phases - 1);
    let (below, above) = table.weights[row * table.width..].split_at(table.width);
    let tap = |index: usize| below[index] + (above[index] - below[index]) * (phase - row as f64) as f32;
    std::array::from_fn(|index| tap(INTERPOLATOR_TAPS - 1 - index))
}

/// Reads consecutive chunks from a [`DelayLine`].
#[derive(Debug)]
pub(crate) struct DelayReader {
    /// The filter for a delay that stands still, and the fraction that it was made for.
    steady_taps: [f32; INTERPOLATOR_TAPS],
    steady_fraction: f64,
    /// The blend of kernels at the end of the last chunk: 2.5 is half of kernel 2 and half of 3.
    kernel: f32,
}

impl DelayReader {
    pub fn new() -> Self {
        Self { steady_taps: [0.0; INTERPOLATOR_TAPS], steady_fraction: f64::NAN, kernel: 0.0 }
    }

    /// Reads the chunk that starts at sample `start` of the stream, under a delay that moves
    /// smoothly from `from` to `to`. The line must reach 16 samples past the last point read.
    #[inline(always)]
    pub fn read(
        &mut self,
        kernels: &Kernels,
        line: &DelayLine,
        start: i64,
        [from, to]: [Delay; 2],
        output: &mut Chunk,
    ) {
        let (whole, fraction) = from.split();
        let first = start - whole;
        if from.stays_until(to) && self.kernel == 0.0 {
            self.read_steady(kernels, line, first, fraction, output);
        } else {
            self.read_moving(kernels, line, first, fraction, [from, to], output);
        }
    }

    #[inline(always)]
    fn read_steady(&mut self, kernels: &Kernels, line: &DelayLine, first: i64, fraction: f64, output: &mut Chunk) {
        if fraction < Delay::STILL {
            return output.copy_from_slice(line.span(first, CHUNK));
        }
        if (fraction - self.steady_fraction).abs() > 1e-7 || self.steady_fraction.is_nan() {
            (self.steady_fraction, self.steady_taps) = (fraction, interpolator_taps(fraction));
        }
        line.filter(kernels, first + INTERPOLATOR_TAPS as i64 / 2, &self.steady_taps, output);
    }

    fn read_moving(
        &mut self,
        kernels: &Kernels,
        line: &DelayLine,
        first: i64,
        fraction: f64,
        [from, to]: [Delay; 2],
        output: &mut Chunk,
    ) {
        // The cubic leaves out the even advance of one sample a sample, to stay precise in f32.
        let gained = from.samples - to.samples;
        let [start, end] = [from, to].map(|delay| (delay.speed - 1.0) * CHUNK as f64);
        let cubic = [fraction, start, 3.0 * gained - 2.0 * start - end, start + end - 2.0 * gained];
        let reads = Reads { cubic: cubic.map(|term| term as f32) };
        let advance = (CHUNK as f64 + gained).clamp(0.0, 11.0 * CHUNK as f64) as usize + 2;

        // Close to the head there is too little of the future for a wide kernel.
        let future = (line.written - first) as usize - advance.min((line.written - first) as usize);
        let fitting = |kernel: f32, future: usize| {
            let fits = |table: &Polyphase| table.width / 2 <= future;
            if fits(&KERNELS[kernel.ceil() as usize]) {
                kernel
            } else {
                KERNELS.partition_point(fits).saturating_sub(1) as f32
            }
        };
        // Keeping the next chunk's advance in hand lets the blend get there by a ramp.
        let blend_to = fitting(kernel_for(to.speed), future.saturating_sub(gained.max(0.0) as usize + 1));
        let blend_from = fitting(std::mem::replace(&mut self.kernel, blend_to), future);

        let read = |table: &Polyphase, output: &mut Chunk| {
            let signal = line.span(first + 1 - table.width as i64 / 2, advance + table.width);
            kernels.interpolate(signal, table, &reads, output);
        };
        if blend_from.max(blend_to) == 0.0 {
            return read(&KERNELS[0], output);
        }
        output.fill(0.0);
        let used = blend_from.min(blend_to) as usize..=blend_from.max(blend_to).ceil() as usize;
        for index in used {
            let mut part = [0.0; CHUNK];
            read(&KERNELS[index], &mut part);
            for ((sum, sample), t) in output.iter_mut().zip(part).zip(CHUNK_RAMP) {
                let blend = blend_from + (blend_to - blend_from) * t;
                *sum += sample * (1.0 - (blend - index as f32).abs()).max(0.0);
            }
        }
    }
}

/// The blend of kernels for a speed. From [`SPEED_STEP`] on, both of them stop all aliases.
fn kernel_for(speed: f64) -> f32 {
    if speed <= HARMLESS_SPEED {
        0.0
    } else if speed < SPEED_STEP {
        (2.0 * (speed - HARMLESS_SPEED) / (SPEED_STEP - HARMLESS_SPEED)) as f32
    } else {
        (speed.ln() / SPEED_STEP.ln() + 1.0).min((KERNEL_COUNT - 1) as f64) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_kernel_covers_the_top_speed_and_fits_its_reach() {
        assert!(SPEED_STEP.powi(KERNEL_COUNT as i32 - 1) >= 1.0 / (1.0 - crate::limits::MACH));
        assert!(KERNELS.iter().all(|table| table.width / 2 <= WIDEST_REACH));
    }
}
