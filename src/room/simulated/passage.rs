//! A path between two of its solutions, which lie some chunks apart.

use super::image::{ImageContext, ImagePath};
use crate::dsp::delay::{Delay, DelayReader};
use crate::dsp::{CHUNK, Chunk, Tick, apply_gain};
use crate::geometry::Cubic;

/// The chunks from one solution of all paths to the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stride {
    pub ticks: Tick,
    /// How many of them have been rendered.
    pub done: Tick,
}

impl Stride {
    /// The share that has passed at the end of the chunk that is rendered.
    #[inline(always)]
    pub fn share(self) -> f64 {
        (self.done + 1) as f64 / self.ticks as f64
    }

    #[inline(always)]
    pub fn samples(self) -> f64 {
        (self.ticks * CHUNK as i64) as f64
    }
}

/// A path's delay and gain between two of its solutions.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Passage {
    delay: Cubic,
    gains: [f64; 2],
    /// One over its length in samples.
    per_sample: f64,
}

impl Passage {
    #[inline(always)]
    pub fn new([from, to]: [&ImagePath; 2], gains: [f64; 2], stride: Stride) -> Self {
        let slopes = [from, to].map(|path| (1.0 - path.delay.speed) * stride.samples());
        Self {
            delay: Cubic::hermite([from.delay.samples, to.delay.samples], slopes),
            gains,
            per_sample: 1.0 / stride.samples(),
        }
    }

    #[inline(always)]
    pub fn delay_at(&self, share: f64) -> Delay {
        Delay { samples: self.delay.at(share).max(0.0), speed: 1.0 - self.delay.slope_at(share) * self.per_sample }
    }

    #[inline(always)]
    pub fn gain_at(&self, share: f64) -> f64 {
        self.gains[0] + (self.gains[1] - self.gains[0]) * share
    }
}

/// Reads the sound that takes one path from the source's line.
#[derive(Debug)]
pub(super) struct PathReader {
    pub passage: Passage,
    reader: DelayReader,
    /// At the start of the next chunk.
    pub delay: Delay,
    gain: f32,
}

impl PathReader {
    pub fn new(delay: Delay, gain: f64) -> Self {
        Self { passage: Passage::default(), reader: DelayReader::new(), delay, gain: gain as f32 }
    }

    /// Returns the chunk that starts at sample `start` less the delay, and ends at a share of the passage, when
    /// a further gain has reached `level`.
    #[inline(always)]
    pub fn read(&mut self, context: &ImageContext, start: i64, share: f64, level: f64) -> Chunk {
        let mut chunk = [0.0; CHUNK];
        let delay = self.passage.delay_at(share);
        let delays = [std::mem::replace(&mut self.delay, delay), delay];
        self.reader.read(context.kernels, context.line, start, delays, &mut chunk);
        let gain = (level * self.passage.gain_at(share)) as f32;
        apply_gain(&mut chunk, std::mem::replace(&mut self.gain, gain), gain);
        chunk
    }
}
