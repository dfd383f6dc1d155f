//! Convolution with long pairs of filters, with no latency and an even load.
//!
//! The first taps are applied directly. Later ones are cut into ever larger parts and applied by
//! FFT. A part of `n` taps starts at tap `2n` or later, which leaves the time of one block to spread
//! its work over. A [`Bank`] holds many pairs, and a [`Convolver`] plays any changing blend of them.

use super::spectrum::{Complex32, Fft};
use super::vector::Kernels;
use super::{Aligned, CHUNK, CHUNK_RAMP, Chunk, SlidingWindow, add_scaled, is_silent, smoothstep};
use crate::parallel;

const DIRECT_TAPS: usize = 128;
/// Each level's part size and first tap. A change of blend is heard two parts later, so the parts
/// stay small for the first half second.
const LEVELS: [(usize, usize); 3] = [(64, DIRECT_TAPS), (256, 512), (4096, 24_576)];

/// The most pairs that one block is worked out for: those of two blends.
const MOST_PAIRS: usize = 32;
/// A transform takes about as long as this many products of spectra.
const TRANSFORM_COST: usize = 4;

/// Up to sixteen of a bank's pairs, each with a weight.
pub(crate) type Blend = [(usize, f32); MOST_PAIRS / 2];

/// The blend that is one pair alone.
pub(crate) const fn only(pair: usize) -> Blend {
    let mut blend = [(0, 0.0); _];
    blend[0] = (pair, 1.0);
    blend
}

/// The floats of one spectrum of a part of `size` taps: its real parts, then its imaginary parts.
const fn spectrum_len(size: usize) -> usize {
    2 * (size + 16)
}

fn store(bins: &[Complex32], spectrum: &mut [f32]) {
    let (real, imaginary) = spectrum.split_at_mut(spectrum.len() / 2);
    for ((re, im), bin) in real.iter_mut().zip(imaginary).zip(bins) {
        (*re, *im) = (bin.re, bin.im);
    }
}

#[derive(Debug)]
struct Level {
    size: usize,
    /// The blocks of input that pass before its first part applies.
    skipped: usize,
    parts: usize,
    /// As `[pair][part][ear]`.
    spectra: Aligned,
}

/// Pairs of filters of one length, ready to convolve with.
#[derive(Debug)]
pub(crate) struct Bank {
    pub taps: usize,
    /// As `[pair][tap][ear]`.
    direct: Vec<f32>,
    levels: Vec<Level>,
}

impl Bank {
    /// `filter` gives the taps of a pair's ear; at most `taps` of them.
    pub fn new<'a>(pairs: usize, taps: usize, filter: impl Fn(usize, usize) -> &'a [f32] + Sync) -> Self {
        let tap = |index: usize| filter(index / (2 * DIRECT_TAPS), index % 2).get(index / 2 % DIRECT_TAPS).copied();
        let direct = (0..pairs * 2 * DIRECT_TAPS).map(|index| tap(index).unwrap_or(0.0)).collect();
        let level = |(index, &(size, first)): (usize, &(usize, usize))| {
            let end = LEVELS.get(index + 1).map_or(taps, |next| next.1.min(taps));
            let parts = end.checked_sub(first).filter(|&len| len > 0)?.div_ceil(size);
            let mut spectra = Aligned::zeros(pairs * parts * 2 * spectrum_len(size));
            let each_pair = spectra.chunks_exact_mut(parts * 2 * spectrum_len(size)).enumerate();
            parallel::for_each_with(
                each_pair,
                || Fft::new(2 * size),
                |fft, (pair, spectra)| {
                    for (index, spectrum) in spectra.chunks_exact_mut(spectrum_len(size)).enumerate() {
                        let rest = filter(pair, index % 2).get(first + index / 2 * size..).unwrap_or(&[]);
                        store(fft.analyse(&rest[..size.min(rest.len())]), spectrum);
                    }
                },
            );
            Some(Level { size, skipped: first / size - 2, parts, spectra })
        };
        Self { taps, direct, levels: LEVELS.iter().enumerate().filter_map(level).collect() }
    }
}

/// Convolves one input with a [`Bank`]. Only `new` allocates.
pub(crate) struct Convolver {
    input: SlidingWindow,
    blend: Blend,
    /// The direct taps under the last blend, and under the one before.
    direct: [[f32; 2 * DIRECT_TAPS]; 2],
    stages: Vec<Stage>,
    /// How many more chunks it rings for. At 0 it sleeps.
    ringing: usize,
}

impl std::fmt::Debug for Convolver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Convolver").field("blend", &self.blend).finish_non_exhaustive()
    }
}

impl Convolver {
    pub fn new(bank: &Bank) -> Self {
        let stages = bank.levels.iter().map(Stage::new).collect();
        Self {
            input: SlidingWindow::new(DIRECT_TAPS),
            blend: only(0),
            direct: [[0.0; 2 * DIRECT_TAPS]; 2],
            stages,
            ringing: 0,
        }
    }

    /// Forgets its input.
    pub fn reset(&mut self) {
        self.ringing = 0;
    }

    pub fn is_ringing(&self) -> bool {
        self.ringing > 0
    }

    /// Adds a chunk's result to the ears, while the blend moves to `blend`.
    pub fn process(&mut self, kernels: &Kernels, bank: &Bank, chunk: &Chunk, blend: &Blend, ears: &mut [Chunk; 2]) {
        let has_input = !is_silent(chunk);
        if self.ringing == 0 {
            if !has_input {
                return;
            }
            self.input.restart(DIRECT_TAPS);
            self.stages.iter_mut().for_each(|stage| stage.restart(blend));
            self.set_blend(bank, blend);
        }
        self.ringing = if has_input { bank.taps.div_ceil(CHUNK) + 1 } else { self.ringing - 1 };
        self.input.push(chunk);
        if *blend == self.blend {
            kernels.filter_pair(self.input.samples(), &self.direct[0], ears);
        } else {
            self.set_blend(bank, blend);
            kernels.ramp_pair(self.input.samples(), [&self.direct[1], &self.direct[0]], ears);
        }
        for (stage, level) in self.stages.iter_mut().zip(&bank.levels) {
            stage.process(kernels, level, chunk, blend, ears);
        }
    }

    fn set_blend(&mut self, bank: &Bank, blend: &Blend) {
        (self.blend, self.direct) = (*blend, [[0.0; 2 * DIRECT_TAPS], self.direct[0]]);
        for &(pair, weight) in blend.iter().filter(|term| term.1 != 0.0) {
            add_scaled(&mut self.direct[0], &bank.direct[pair * 2 * DIRECT_TAPS..], weight);
        }
    }
}

/// The running state of one [`Level`]. While a block comes in, the result of the one before is
/// worked out a share in each chunk, and the result before that is played.
///
/// Each pair's result is weighted sample by sample. Weights that changed once a block would be
/// heard as a buzz.
struct Stage {
    fft: Fft,
    /// The last whole block, and the one that is coming in.
    input: Vec<f32>,
    /// The spectra of past blocks, in a ring, and how many have been put into it.
    history: Aligned,
    blocks: usize,
    /// The chunk within the block.
    step: usize,
    /// The blend at each chunk's edge: in the block that is worked out, and in the one coming in.
    blends: [Vec<Blend>; 2],
    /// The pairs that are in any of the former.
    pairs: Vec<usize>,
    /// Whether those would be too many, so that only the block's first and last blend count.
    is_coarse: bool,
    /// Both ears' spectra of the pair in hand.
    product: Aligned,
    /// Both ears' blocks: the one that is played, and the next.
    outputs: [Vec<f32>; 2],
}

impl Stage {
    fn new(level: &Level) -> Self {
        let spectra = |count: usize| Aligned::zeros(count * spectrum_len(level.size));
        Self {
            fft: Fft::new(2 * level.size),
            input: vec![0.0; 2 * level.size],
            history: spectra(level.skipped + level.parts),
            blocks: 0,
            step: 0,
            blends: [(); 2].map(|()| vec![only(0); level.size / CHUNK + 1]),
            pairs: Vec::with_capacity(MOST_PAIRS),
            is_coarse: false,
            product: spectra(2),
            outputs: [(); 2].map(|()| vec![0.0; 2 * level.size]),
        }
    }

    /// The long history is not cleared: what lies before block 0 is never read.
    fn restart(&mut self, blend: &Blend) {
        (self.blocks, self.step) = (0, 0);
        self.blends[1].fill(*blend);
        self.outputs.iter_mut().chain([&mut self.input]).for_each(|samples| samples.fill(0.0));
    }

    fn process(&mut self, kernels: &Kernels, level: &Level, chunk: &Chunk, blend: &Blend, ears: &mut [Chunk; 2]) {
        let (size, steps) = (level.size, level.size / CHUNK);
        if self.step == 0 {
            self.start_block(level);
        }
        self.blends[1][self.step + 1] = *blend;
        self.input[size + self.step * CHUNK..][..CHUNK].copy_from_slice(chunk);
        for (ear, output) in ears.iter_mut().zip(self.outputs[0].chunks_exact(size)) {
            add_scaled(ear, &output[self.step * CHUNK..], 1.0);
        }

        // The block's first transform has had its share of the first chunk.
        let each = level.parts + 2 * TRANSFORM_COST;
        let done_by =
            |step: usize| ((self.pairs.len() * each + TRANSFORM_COST) * step / steps).saturating_sub(TRANSFORM_COST);
        for work in done_by(self.step)..done_by(self.step + 1) {
            let (pair, part) = (self.pairs[work / each], work % each);
            match part.checked_sub(level.parts) {
                None => self.multiply(kernels, level, pair, part),
                Some(past) if past % TRANSFORM_COST == 0 => self.transform_back(size, pair, past / TRANSFORM_COST),
                Some(_) => {}
            }
        }
        self.step = (self.step + 1) % steps;
    }

    fn start_block(&mut self, level: &Level) {
        let (len, steps) = (spectrum_len(level.size), level.size / CHUNK);
        let slot = self.blocks % (self.history.len() / len);
        store(self.fft.analyse(&self.input), &mut self.history[slot * len..][..len]);
        self.input.copy_within(level.size.., 0);
        self.outputs.swap(0, 1);
        self.outputs[1].fill(0.0);
        self.blends.swap(0, 1);
        (self.blocks, self.blends[1][0]) = (self.blocks + 1, self.blends[0][steps]);
        self.is_coarse = steps > 16 || !self.gather_pairs(1);
        if self.is_coarse {
            self.gather_pairs(steps);
        }
    }

    /// Lists the pairs of every `stride`th blend, and returns whether all had room.
    fn gather_pairs(&mut self, stride: usize) -> bool {
        self.pairs.clear();
        for &(pair, _) in self.blends[0].iter().step_by(stride).flatten().filter(|term| term.1 != 0.0) {
            if !self.pairs.contains(&pair) {
                if self.pairs.len() == MOST_PAIRS {
                    return false;
                }
                self.pairs.push(pair);
            }
        }
        true
    }

    /// Adds the product of a pair's part with a past block.
    fn multiply(&mut self, kernels: &Kernels, level: &Level, pair: usize, part: usize) {
        let len = spectrum_len(level.size);
        if part == 0 {
            self.product.fill(0.0);
        }
        if let Some(block) = self.blocks.checked_sub(1 + level.skipped + part) {
            let input = &self.history[block % (self.history.len() / len) * len..][..len];
            kernels.multiply_spectra(
                input,
                &level.spectra[(pair * level.parts + part) * 2 * len..][..2 * len],
                &mut self.product,
            );
        }
    }

    /// Adds an ear's result for the pair in hand to the next output.
    fn transform_back(&mut self, size: usize, pair: usize, ear: usize) {
        let (real, imaginary) = self.product[ear * spectrum_len(size)..].split_at(spectrum_len(size) / 2);
        for ((bin, &re), &im) in self.fft.bins.iter_mut().zip(real).zip(imaginary) {
            *bin = Complex32::new(re, im);
        }
        let steps = size / CHUNK;
        let given =
            |step: usize| self.blends[0][step].iter().filter(|term| term.0 == pair).map(|term| term.1).sum::<f32>();
        let (mut from, first, last) = (given(0), given(0), given(steps));
        let outputs = self.outputs[1][ear * size..].as_chunks_mut::<CHUNK>().0;
        for (step, (output, result)) in
            (1..).zip(outputs.iter_mut().zip(self.fft.inverse()[size..].as_chunks::<CHUNK>().0))
        {
            let to = if self.is_coarse {
                first + (last - first) * smoothstep(step as f64 / steps as f64) as f32
            } else {
                given(step)
            };
            for index in 0..CHUNK {
                output[index] += result[index] * (from + (to - from) * CHUNK_RAMP[index]);
            }
            from = to;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blend_of_pairs_equals_direct_convolution_also_after_sleeping() {
        let mut random = fastrand::Rng::with_seed(3);
        for taps in [1, 129, 700, 30_000] {
            let filters: Vec<Vec<f32>> = (0..4).map(|_| (0..taps).map(|_| random.f32() - 0.5).collect()).collect();
            let bank = Bank::new(2, taps, |pair, ear| &filters[2 * pair + ear]);
            let mut convolver = Convolver::new(&bank);
            let mut blend = only(0);
            [blend[0], blend[5]] = [(1, 0.75), (0, 0.25)];
            let clicks = [(5, 1.0), (70, -0.5), (4100, 0.25), (4999 + 2 * taps, 2.0)];
            for start in (0..5100 + 3 * taps).step_by(CHUNK) {
                let chunk = std::array::from_fn(|index| {
                    clicks.iter().find(|click| click.0 == start + index).map_or(0.0, |click| click.1)
                });
                let mut ears = [[0.0; CHUNK]; 2];
                convolver.process(Kernels::best(), &bank, &chunk, &blend, &mut ears);
                for (index, actual) in ears.as_flattened().iter().enumerate() {
                    let (ear, frame) = (index / CHUNK, start + index % CHUNK);
                    let tap = |tap: usize| Some(0.25 * filters[ear].get(tap)? + 0.75 * filters[2 + ear][tap]);
                    let expected: f32 =
                        clicks.iter().filter_map(|(at, size)| Some(size * tap(frame.checked_sub(*at)?)?)).sum();
                    assert!((actual - expected).abs() < 1e-5, "{taps} taps, frame {frame}: {actual} for {expected}");
                }
            }
        }
    }
}
