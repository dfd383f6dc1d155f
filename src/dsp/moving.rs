//! Convolution with a pair of filters that changes every sample.
//!
//! The pair is given at knots, and between two of them it follows the parabola through those and the one before. So
//! the output is that of three fixed filters, weighted sample by sample. They are applied by FFT in parts of one
//! chunk, which adds no latency and keeps the load even.

use super::vector::{Kernels, Products, Spectrum, Stretch};
use super::{Aligned, CHUNK, Chunk};

/// The spectra of the last chunks of some signals, whose outputs are summed. A signal with two planes has the second
/// as its imaginary part.
#[derive(Debug)]
pub(crate) struct SignalSpectra<const PLANES: usize = 1> {
    last_chunks: Vec<[Chunk; PLANES]>,
    /// The first `len` are a ring, as `[age][signal]`.
    spectra: Vec<Spectrum>,
    len: usize,
    signals: usize,
    newest: usize,
}

impl<const PLANES: usize> SignalSpectra<PLANES> {
    pub fn new(most_signals: usize, most_taps: usize) -> Self {
        Self {
            last_chunks: vec![[[0.0; CHUNK]; PLANES]; most_signals],
            spectra: vec![Spectrum::ZERO; most_signals * most_taps.div_ceil(CHUNK)],
            len: 1,
            signals: 1,
            newest: 0,
        }
    }

    /// Forgets the past, and keeps enough for filters of `taps` from now on.
    pub fn restart(&mut self, signals: usize, taps: usize) {
        self.signals = signals.min(self.last_chunks.len());
        self.len = self.signals * taps.div_ceil(CHUNK).min(self.spectra.len() / self.last_chunks.len());
        self.spectra[..self.len].fill(Spectrum::ZERO);
        self.last_chunks.fill([[0.0; CHUNK]; PLANES]);
        self.newest = 0;
    }

    /// Takes a signal's next chunk. Every signal has its turn, from the first.
    #[inline(always)]
    pub fn push(&mut self, kernels: &Kernels, signal: usize, chunks: &[Chunk; PLANES]) {
        if signal == 0 {
            self.newest = if self.newest == 0 { self.len } else { self.newest } - self.signals;
        }
        let last_chunks = &mut self.last_chunks[signal];
        kernels.transform_signal([last_chunks, chunks], &mut self.spectra[self.newest + signal]);
        *last_chunks = *chunks;
    }

    /// Adds the newest chunks' way through fixed pairs to the ears. `pairs` are as `[part][signal]`.
    #[inline(always)]
    pub fn filter(&self, kernels: &Kernels, pairs: &[Spectrum], ears: &mut [Chunk; 2]) {
        kernels.convolve(&self.products([&pairs[..self.len]; 3], None), ears);
    }

    #[inline(always)]
    fn products<'a>(&'a self, knots: [&'a [Spectrum]; 3], stretch: Option<Stretch>) -> Products<'a> {
        Products { inputs: &self.spectra[..self.len], newest: self.newest, knots, stretch }
    }
}

/// The way from one knot to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    /// A whole number, or a half. Halves come in twos, before the chunk that both make up.
    pub chunks: f32,
    /// Whether it bends enough to matter within one chunk.
    pub is_curved: bool,
}

/// Lagrange's weights for the oldest and the newest of three knots, as `square * t * (t - root)`. The time `t` is in
/// chunks from the middle one.
#[derive(Clone, Copy, Debug, Default)]
struct Parabola {
    squares: [f32; 2],
    roots: [f32; 2],
}

impl Parabola {
    #[inline(always)]
    fn new(behind: f32, ahead: f32) -> Self {
        let whole = behind + ahead;
        Self { squares: [1.0 / (behind * whole), 1.0 / (ahead * whole)], roots: [ahead, -behind] }
    }

    /// The terms for the chunk that starts at a time. Unless it is curved, they are those of its chord.
    #[inline(always)]
    fn weights(&self, t: f32, is_curved: bool) -> [[f32; 2]; 3] {
        let chord = if is_curved { 0.0 } else { 1.0 };
        let mut weights = [self.squares; 3];
        for (knot, root) in self.roots.into_iter().enumerate() {
            weights[0][knot] *= t * (t - root);
            weights[1][knot] *= 2.0 * t - root + chord;
        }
        weights
    }
}

/// Some signals, each through a pair of its own, whose knots lie at the same times.
#[derive(Debug)]
pub(crate) struct MovingConvolver {
    input: SignalSpectra,
    /// Where a pair's taps are written, interleaved.
    pair: Aligned,
    taps: usize,
    /// The spectra of three knots, and where each starts, the oldest first.
    spectra: Vec<Spectrum>,
    knots: [usize; 3],
    /// `None` at rest.
    leg: Option<Leg>,
    parabola: Parabola,
    chunks_left: f32,
}

impl MovingConvolver {
    pub fn new(most_signals: usize, most_taps: usize) -> Self {
        let most_parts = most_taps.div_ceil(CHUNK);
        Self {
            input: SignalSpectra::new(most_signals, most_taps),
            pair: Aligned::zeros(2 * CHUNK * most_parts),
            taps: 0,
            spectra: vec![Spectrum::ZERO; 3 * most_signals * most_parts],
            knots: [0; 3],
            leg: None,
            parabola: Parabola::default(),
            chunks_left: 0.0,
        }
    }

    /// Starts from silence, with filters of `taps`. [`rest_at`](Self::rest_at) has to follow.
    pub fn restart(&mut self, signals: usize, taps: usize) {
        self.input.restart(signals, taps);
        self.taps = taps.min(self.pair.len() / 2);
        self.pair.fill(0.0);
        self.knots = [0, 1, 2].map(|knot| knot * self.input.len);
    }

    /// The last leg, or `None` at rest.
    #[inline(always)]
    pub fn leg(&self) -> Option<Leg> {
        self.leg
    }

    /// How many chunks lie between the next one's start and the newest knot.
    #[inline(always)]
    pub fn chunks_left(&self) -> f32 {
        self.chunks_left
    }

    /// Whether the next chunk starts at the newest knot or after it.
    #[inline(always)]
    pub fn has_arrived(&self) -> bool {
        self.chunks_left <= 0.0
    }

    #[inline(always)]
    fn knot(&self, index: usize) -> &[Spectrum] {
        &self.spectra[self.knots[index]..][..self.input.len]
    }

    #[inline(always)]
    fn push_knot(&mut self, kernels: &Kernels, mut add_taps: impl FnMut(usize, &mut [f32])) {
        self.knots = [self.knots[1], self.knots[2], self.knots[0]];
        let spectra = &mut self.spectra[self.knots[2]..][..self.input.len];
        for signal in 0..self.input.signals {
            let pair = &mut self.pair[..2 * self.taps];
            pair.fill(0.0);
            add_taps(signal, pair);
            kernels.transform_taps(&self.pair, &mut spectra[signal..], self.input.signals);
        }
    }

    /// Stays at the interleaved pair that `add_taps` adds to zeros for each signal.
    #[inline(always)]
    pub fn rest_at(&mut self, kernels: &Kernels, add_taps: impl FnMut(usize, &mut [f32])) {
        self.push_knot(kernels, add_taps);
        self.spectra.copy_within(self.knots[2]..self.knots[2] + self.input.len, self.knots[1]);
        self.leg = None;
        self.chunks_left = 0.0;
    }

    /// Sets off from the newest knot to another.
    #[inline(always)]
    pub fn move_to(&mut self, kernels: &Kernels, leg: Leg, add_taps: impl FnMut(usize, &mut [f32])) {
        self.push_knot(kernels, add_taps);
        self.parabola = Parabola::new(self.leg.unwrap_or(leg).chunks, leg.chunks);
        self.leg = Some(leg);
        self.chunks_left += leg.chunks;
    }

    /// Takes a signal's next chunk. Every signal has its turn, from the first.
    #[inline(always)]
    pub fn push(&mut self, kernels: &Kernels, signal: usize, chunk: &Chunk) {
        self.input.push(kernels, signal, std::array::from_ref(chunk));
    }

    /// Adds the result of the newest chunks to the ears.
    #[inline(always)]
    pub fn render(&mut self, kernels: &Kernels, ears: &mut [Chunk; 2]) {
        let Some(Leg { chunks, is_curved }) = self.leg else {
            return self.input.filter(kernels, self.knot(2), ears);
        };
        let weights = self.parabola.weights(chunks - self.chunks_left, is_curved);
        self.chunks_left -= 1.0;
        let stretch = Stretch { weights, is_curved };
        kernels.convolve(&self.input.products([self.knot(0), self.knot(1), self.knot(2)], Some(stretch)), ears);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::vector::VectorPath;

    fn noise(len: usize, seed: u64) -> Vec<f32> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..len).map(|_| random.f32() - 0.5).collect()
    }

    /// Two signals go through pairs that follow a parabola.
    fn assert_gives_the_literal_sum(kernels: &Kernels, taps: usize) {
        const LEGS: [&[f32]; 6] = [&[0.5, 0.5], &[1.0], &[2.0], &[4.0], &[3.0], &[0.5, 0.5]];
        const MOVING_CHUNKS: usize = 12;
        const CHUNKS: usize = MOVING_CHUNKS + 4;
        let [constant, linear, square] = [1, 2, 3].map(|seed| noise(4 * taps, seed));
        let tap_at = |signal: usize, index: usize, chunks: f32| {
            let t = chunks.min(MOVING_CHUNKS as f32) / MOVING_CHUNKS as f32;
            let at = 2 * taps * signal + index;
            constant[at] + t * (linear[at] + t * square[at])
        };
        let write = |chunks: f32| {
            move |signal, pair: &mut [f32]| (0..).zip(pair).for_each(|(at, tap)| *tap += tap_at(signal, at, chunks))
        };
        let signals = [4, 5].map(|seed| noise(CHUNKS * CHUNK, seed));
        let mut convolver = MovingConvolver::new(3, 256);
        convolver.restart(2, taps);
        convolver.rest_at(kernels, write(0.0));
        let mut legs = LEGS.iter();
        let mut knot = 0.0;
        for number in 0..CHUNKS {
            if number == MOVING_CHUNKS {
                convolver.rest_at(kernels, write(knot));
            }
            for &chunks in convolver.has_arrived().then(|| legs.next()).flatten().copied().unwrap_or_default() {
                knot += chunks;
                convolver.move_to(kernels, Leg { chunks, is_curved: true }, write(knot));
            }
            (0..2).for_each(|signal| convolver.push(kernels, signal, &signals[signal].as_chunks().0[number]));
            let mut ears = [[1.0; CHUNK]; 2];
            convolver.render(kernels, &mut ears);
            for (index, &actual) in ears.as_flattened().iter().enumerate() {
                let (ear, frame) = (index / CHUNK, number * CHUNK + index % CHUNK);
                let term = |signal: usize, tap: usize| {
                    f64::from(tap_at(signal, 2 * tap + ear, frame as f32 / CHUNK as f32) * signals[signal][frame - tap])
                };
                let expected = 1.0 + (0..taps.min(frame + 1)).map(|tap| term(0, tap) + term(1, tap)).sum::<f64>();
                assert!((f64::from(actual) - expected).abs() < 1e-5, "{taps} taps, frame {frame}");
            }
        }
    }

    #[test]
    fn taps_that_follow_a_parabola_give_the_literal_sum_on_every_path() {
        for path in VectorPath::available() {
            for taps in [16, 128, 240] {
                assert_gives_the_literal_sum(path.kernels().unwrap(), taps);
            }
        }
    }
}
