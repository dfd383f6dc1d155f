//! A short delay by whole samples.

use super::{CHUNK, Chunk};

#[derive(Debug)]
pub(crate) struct WholeDelay {
    /// The ring, followed by a copy of its start, so that a span can be read in one piece.
    chunks: Vec<Chunk>,
    ring_chunks: usize,
    /// Where the next chunk goes.
    next: usize,
}

impl WholeDelay {
    /// For spans of up to `most_span`, which end up to `most_delay` before the newest sample.
    pub fn new(most_delay: usize, most_span: usize) -> Self {
        let ring_chunks = (most_delay + most_span).div_ceil(CHUNK);
        let chunks = vec![[0.0; CHUNK]; ring_chunks + most_span.div_ceil(CHUNK)];
        let mut ring = Self { chunks, ring_chunks, next: 0 };
        // Zeros that have been written are in memory, where fresh ones would fault on first use.
        std::hint::black_box(&mut ring).clear();
        ring
    }

    pub fn clear(&mut self) {
        self.chunks.fill([0.0; CHUNK]);
    }

    #[inline(always)]
    pub fn push(&mut self, chunk: &Chunk) {
        self.chunks[self.next] = *chunk;
        if let Some(copy) = self.chunks.get_mut(self.ring_chunks + self.next) {
            *copy = *chunk;
        }
        self.next = if self.next + 1 == self.ring_chunks { 0 } else { self.next + 1 };
    }

    /// The `len` samples that end `delay` before the newest.
    #[inline(always)]
    pub fn span(&self, delay: usize, len: usize) -> &[f32] {
        let (start, has_wrapped) = (self.next * CHUNK).overflowing_sub(delay + len);
        let start = if has_wrapped { start.wrapping_add(self.ring_chunks * CHUNK) } else { start };
        &self.chunks.as_flattened()[start..start + len]
    }
}
