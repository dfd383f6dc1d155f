//! Convolution with long pairs of filters, with no latency and an even load.
//!
//! The first taps are applied directly. Later ones are cut into ever larger parts and applied by
//! FFT. A part of `n` taps starts at tap `2n` or later, which leaves the time of one block to spread
//! its work over. A [`Bank`] holds many pairs, and a [`Convolver`] plays any changing blend of them.

use super::spectrum::{Complex32, Fft};
use super::vector::{Kernels, Ramp};
use super::{Aligned, CHUNK, Chunk, SlidingWindow};
use crate::parallel;

const DIRECT_TAPS: usize = 128;
/// Each level's part size and first tap. A change of blend is heard two parts later, so the parts
/// stay small for the first half second.
const LEVELS: [(usize, usize); 3] = [(64, DIRECT_TAPS), (256, 512), (4096, 24_576)];

/// Up to four of a bank's pairs, each with a weight.
pub(crate) type Blend = [(usize, f32); 4];

/// The blend that is one pair alone.
pub(crate) const fn only(pair: usize) -> Blend {
    [(pair, 1.0), (0, 0.0), (0, 0.0), (0, 0.0)]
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
        let has_input = chunk.iter().any(|&sample| sample != 0.0);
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
            let ramp = Ramp { start: 0, len: CHUNK, share: 0.0, step: 1.0 / CHUNK as f32 };
            kernels.ramp_pair(self.input.samples(), [&self.direct[1], &self.direct[0]], &ramp, ears);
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

fn add_scaled(sums: &mut [f32], values: &[f32], weight: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// The running state of one [`Level`]. While a block comes in, the result of the one before is
/// worked out a share in each chunk, and the result before that is played.
struct Stage {
    fft: Fft,
    /// The last whole block, and the one that is coming in.
    input: Vec<f32>,
    /// The spectra of past blocks, in a ring, and how many have been put into it.
    history: Aligned,
    blocks: usize,
    /// The chunk within the block.
    step: usize,
    /// The blend at the start of the result that is being worked out, and at its end.
    blends: [Blend; 2],
    /// Each pair that is in either blend, and its two weights.
    pairs: Vec<(usize, [f32; 2])>,
    /// Both ears' spectra: of the pair in hand, and under each of the two blends.
    product: Aligned,
    sums: [Aligned; 2],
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
            blends: [only(0); 2],
            pairs: Vec::with_capacity(8),
            product: spectra(2),
            sums: [spectra(2), spectra(2)],
            outputs: [(); 2].map(|()| vec![0.0; 2 * level.size]),
        }
    }

    /// The long history is not cleared: what lies before block 0 is never read.
    fn restart(&mut self, blend: &Blend) {
        (self.blocks, self.step, self.blends) = (0, 0, [*blend; 2]);
        self.outputs.iter_mut().chain([&mut self.input]).for_each(|samples| samples.fill(0.0));
    }

    fn process(&mut self, kernels: &Kernels, level: &Level, chunk: &Chunk, blend: &Blend, ears: &mut [Chunk; 2]) {
        let (size, steps) = (level.size, level.size / CHUNK);
        if self.step == 0 {
            self.start_block(level, blend);
        }
        self.input[size + self.step * CHUNK..][..CHUNK].copy_from_slice(chunk);
        for (ear, output) in ears.iter_mut().zip(self.outputs[0].chunks_exact(size)) {
            add_scaled(ear, &output[self.step * CHUNK..], 1.0);
        }

        // The four inverse transforms of a large part get a chunk each.
        let multiplying_steps = if steps > 16 { steps - 4 } else { steps };
        let products = self.pairs.len() * level.parts;
        let done_by = |step: usize| products * step.min(multiplying_steps) / multiplying_steps;
        (done_by(self.step)..done_by(self.step + 1)).for_each(|product| self.multiply(kernels, level, product));
        for transform in 0..4 {
            if self.step == (multiplying_steps + transform).min(steps - 1) {
                self.transform_back(size, transform / 2, transform % 2);
            }
        }
        self.step = (self.step + 1) % steps;
    }

    fn start_block(&mut self, level: &Level, blend: &Blend) {
        let len = spectrum_len(level.size);
        let slot = self.blocks % (self.history.len() / len);
        store(self.fft.analyse(&self.input), &mut self.history[slot * len..][..len]);
        self.input.copy_within(level.size.., 0);
        self.outputs.swap(0, 1);
        (self.blocks, self.blends) = (self.blocks + 1, [self.blends[1], *blend]);
        self.sums.iter_mut().for_each(|sums| sums.fill(0.0));
        self.pairs.clear();
        for (end, blend) in self.blends.iter().enumerate() {
            for &(pair, weight) in blend.iter().filter(|term| term.1 != 0.0) {
                let index = self.pairs.iter().position(|known| known.0 == pair).unwrap_or_else(|| {
                    self.pairs.push((pair, [0.0; 2]));
                    self.pairs.len() - 1
                });
                self.pairs[index].1[end] += weight;
            }
        }
    }

    /// Does one of the block's products of a pair's part with a past block.
    fn multiply(&mut self, kernels: &Kernels, level: &Level, product: usize) {
        let ((pair, weights), part) = (self.pairs[product / level.parts], product % level.parts);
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
        if part + 1 == level.parts {
            self.sums.iter_mut().zip(weights).for_each(|(sums, weight)| add_scaled(sums, &self.product, weight));
        }
    }

    /// Puts an ear's result under the blend at one `end` into the next output: 0 first, then 1.
    fn transform_back(&mut self, size: usize, end: usize, ear: usize) {
        if end == 1 && self.blends[0] == self.blends[1] {
            return;
        }
        let (real, imaginary) = self.sums[end][ear * spectrum_len(size)..].split_at(spectrum_len(size) / 2);
        for ((bin, &re), &im) in self.fft.bins.iter_mut().zip(real).zip(imaginary) {
            *bin = Complex32::new(re, im);
        }
        let (output, result) = (&mut self.outputs[1][ear * size..][..size], &self.fft.inverse()[size..]);
        if end == 0 {
            return output.copy_from_slice(result);
        }
        let step = 1.0 / size as f32;
        for (index, (output, result)) in output.iter_mut().zip(result).enumerate() {
            *output += (result - *output) * (index as i32 as f32 * step);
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
            let clicks = [(5, 1.0), (70, -0.5), (4100, 0.25), (4999 + 2 * taps, 2.0)];
            for start in (0..5100 + 3 * taps).step_by(CHUNK) {
                let chunk = std::array::from_fn(|index| {
                    clicks.iter().find(|click| click.0 == start + index).map_or(0.0, |click| click.1)
                });
                let mut ears = [[0.0; CHUNK]; 2];
                convolver.process(
                    Kernels::best(),
                    &bank,
                    &chunk,
                    &[(1, 0.75), (0, 0.25), (0, 0.0), (0, 0.0)],
                    &mut ears,
                );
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
