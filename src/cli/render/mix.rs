//! Streams sources through their renderers, on all cores, into one sum.

use std::ops::Range;

use crate::audio::Stream;
use crate::error::Result;
use crate::headphones::Equaliser;
use crate::{Headphones, Motion, Renderer, parallel};

/// Long enough to hide the cost of starting threads, and short enough to stay in cache.
const BLOCK_FRAMES: usize = 16_384;

/// A sound and its way to the ears.
pub(in crate::cli) struct Track<'a> {
    stream: Box<dyn Stream + 'a>,
    motion: Box<dyn Motion + Send + 'a>,
    renderer: Renderer,
    /// The silence that is still to come before the sound.
    waiting: u64,
    /// The frames still to render, once the sound has ended.
    remaining: Option<usize>,
    ears: [Vec<f32>; 2],
    /// How much of `ears` the last block filled.
    filled: Result<usize>,
}

impl<'a> Track<'a> {
    pub fn new(
        stream: Box<dyn Stream + 'a>,
        start_frame: u64,
        motion: impl Motion + Send + 'a,
        renderer: Renderer,
    ) -> Self {
        let ears = [(); 2].map(|()| vec![0.0; BLOCK_FRAMES]);
        Self { stream, motion: Box::new(motion), renderer, waiting: start_frame, remaining: None, ears, filled: Ok(0) }
    }

    fn render_block(&mut self) -> Result<usize> {
        self.ears.iter_mut().for_each(|ear| ear.fill(0.0));
        let mut filled = 0;
        if self.remaining.is_none() {
            let silent = self.waiting.min(BLOCK_FRAMES as u64) as usize;
            self.waiting -= silent as u64;
            let [left, right] = &mut self.ears;
            filled = silent + self.stream.read(&mut left[silent..], &mut right[silent..])?;
            self.process(0..filled);
            self.remaining = (filled < BLOCK_FRAMES).then(|| self.renderer.tail_frames());
        }
        if let Some(remaining) = &mut self.remaining {
            let tail = (*remaining).min(BLOCK_FRAMES - filled);
            *remaining -= tail;
            self.process(filled..filled + tail);
            filled += tail;
        }
        Ok(filled)
    }

    fn process(&mut self, frames: Range<usize>) {
        let [left, right] = &mut self.ears;
        let mut motion = |time_s| self.motion.controls(time_s);
        self.renderer.process(&mut motion, &mut left[frames.clone()], &mut right[frames]);
    }
}

/// Hands `sink` the sum of all tracks, block by block, without the renderers' latency. The tracks
/// are summed in order, so the number of threads changes no sample.
pub(in crate::cli) fn mix(
    mut tracks: Vec<Track>,
    headphones: Option<&Headphones>,
    threads: usize,
    mut sink: impl FnMut([&[f32]; 2]) -> Result<()>,
) -> Result<()> {
    let mut sum = [(); 2].map(|()| vec![0.0; BLOCK_FRAMES]);
    let mut equaliser = headphones.map(Equaliser::new);
    let (mut first, mut ringing) = (Renderer::LATENCY_FRAMES, headphones.map_or(0, Headphones::taps));
    while !tracks.is_empty() || ringing > 0 {
        parallel::for_each_on(threads, tracks.iter_mut(), || (), |(), track| track.filled = track.render_block());
        sum.iter_mut().for_each(|ear| ear.fill(0.0));
        let mut len = first;
        for track in &mut tracks {
            len = len.max(std::mem::replace(&mut track.filled, Ok(0))?);
            for (sum, ear) in sum.iter_mut().zip(&track.ears) {
                sum.iter_mut().zip(ear).for_each(|(sum, sample)| *sum += sample);
            }
        }
        tracks.retain(|track| track.remaining != Some(0));
        if let Some(equaliser) = &mut equaliser {
            let [left, right] = sum.each_mut().map(|ear| ear.as_chunks_mut().0);
            for (left, right) in left.iter_mut().zip(right) {
                [*left, *right] = equaliser.process(&[*left, *right]);
            }
            let tail = if tracks.is_empty() { ringing.min(BLOCK_FRAMES - len) } else { 0 };
            (len, ringing) = (len + tail, ringing - tail);
        }
        sink(sum.each_ref().map(|ear| &ear[first..len]))?;
        first = 0;
    }
    Ok(())
}
