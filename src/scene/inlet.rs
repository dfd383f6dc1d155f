//! Gathers a source's input into chunks, and fades it when the source comes and goes.

use std::ops::Range;

use crate::dsp::predictor::{KNOWN_SAMPLES, Predictor};
use crate::dsp::{CHUNK, Chunk, gather, is_silent, smoothstep};
use crate::source::cleaned;

/// Enough for a prediction, beside the chunk that is being filled.
const KEPT_CHUNKS: usize = KNOWN_SAMPLES / CHUNK + 1;

/// How far a fade has come.
#[derive(Clone, Copy, Debug)]
struct Progress {
    done: usize,
    frames: usize,
}

impl Progress {
    fn step(&mut self) -> f32 {
        self.done += 1;
        smoothstep(self.done as f64 / self.frames as f64) as f32
    }

    fn is_over(&self) -> bool {
        self.done >= self.frames
    }
}

#[derive(Debug)]
pub(super) struct Inlet {
    /// A ring of the last chunks of both channels.
    chunks: [[Chunk; 2]; KEPT_CHUNKS],
    /// The one that is being filled.
    index: usize,
    /// How many before that were silent, with none between.
    silent_chunks: usize,
    /// Whether there is sound in a chunk that has been begun.
    has_begun_to_sound: bool,
    fade_in: Progress,
    /// Once the input has been cut off: what carries each channel on, while it fades out.
    fade_out: Option<(Progress, [Predictor; 2])>,
}

impl Inlet {
    pub fn new() -> Self {
        let chunks = [[[0.0; CHUNK]; 2]; KEPT_CHUNKS];
        Self {
            chunks,
            index: 0,
            silent_chunks: 0,
            has_begun_to_sound: false,
            fade_in: Progress { done: 0, frames: 0 },
            fade_out: None,
        }
    }

    /// Forgets its input, and fades the next in over some frames.
    pub fn open(&mut self, fade_frames: usize) {
        *self = Self { fade_in: Progress { done: 0, frames: fade_frames }, ..Self::new() };
    }

    /// Ends the input after `filled` frames of the present chunk. There is none to fade out, so it is
    /// carried on by prediction.
    pub fn close(&mut self, filled: usize, fade_frames: usize) {
        let fit = |channel: usize| {
            let first = (self.index + 1) * CHUNK + filled;
            let sample = |at: usize| cleaned(self.chunks[at / CHUNK % KEPT_CHUNKS][channel][at % CHUNK]);
            Predictor::fit(std::array::from_fn(|index| sample(first + index)))
        };
        let predictors = if self.is_blank() { Default::default() } else { [fit(0), fit(1)] };
        self.fade_out = Some((Progress { done: 0, frames: fade_frames }, predictors));
    }

    pub fn is_closed(&self) -> bool {
        self.fade_out.is_some()
    }

    /// Whether it holds nothing but silence, so that more of that would change nothing.
    #[inline]
    pub fn is_blank(&self) -> bool {
        self.silent_chunks >= KEPT_CHUNKS && self.fade_in.is_over() && !self.has_begun_to_sound
    }

    /// Fills some `frames` of the chunk from the start of both channels. What they lack is silence.
    #[inline(always)]
    pub fn gather(&mut self, channels: [&[f32]; 2], frames: Range<usize>) {
        let chunk = &mut self.chunks[self.index];
        for (chunk, channel) in chunk.iter_mut().zip(channels) {
            gather(chunk, channel, frames.clone());
        }
        if self.fade_out.is_some() || !self.fade_in.is_over() {
            self.fade(frames);
        }
    }

    /// The same for a chunk that the next block has to complete.
    #[inline(always)]
    pub fn begin(&mut self, channels: [&[f32]; 2], frames: Range<usize>) {
        self.gather(channels, frames);
        self.has_begun_to_sound = !is_silent(self.chunk().as_flattened());
    }

    fn fade(&mut self, frames: Range<usize>) {
        let [left, right] = &mut self.chunks[self.index];
        for frame in frames {
            let fade_in = self.fade_in.step();
            [left[frame], right[frame]] = match &mut self.fade_out {
                Some((progress, _)) if progress.is_over() => [0.0; 2],
                Some((progress, predictors)) => {
                    let gain = 1.0 - progress.step();
                    predictors.each_mut().map(|predictor| gain * predictor.next())
                }
                None => [fade_in * left[frame], fade_in * right[frame]],
            };
        }
    }

    /// The chunk that is being filled.
    #[inline(always)]
    pub fn chunk(&self) -> &[Chunk; 2] {
        &self.chunks[self.index]
    }

    /// Goes on from a full chunk to the next.
    #[inline(always)]
    pub fn next_chunk(&mut self, was_silent: bool) {
        self.silent_chunks = if was_silent { self.silent_chunks.saturating_add(1) } else { 0 };
        self.has_begun_to_sound = false;
        self.index = (self.index + 1) % KEPT_CHUNKS;
    }
}
