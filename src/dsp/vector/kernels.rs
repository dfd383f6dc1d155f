//! The safe face of one instruction set's loops, and what they are handed.

use super::spectrum::{Products, Spectrum};
use crate::dsp::{Aligned, CHUNK, Chunk};

/// Filters are a multiple of this many taps long.
pub(crate) const TAP_MULTIPLE: usize = 16;

/// An interpolation kernel at `phases + 1` even steps from one sample to the next.
#[derive(Debug)]
pub(crate) struct Polyphase {
    /// `phases + 1` rows of `width` weights, the oldest sample's first.
    pub weights: Aligned,
    /// A multiple of 16.
    pub width: usize,
    pub phases: usize,
}

/// Where a chunk's samples are read: sample `i` at `i + cubic(i / CHUNK)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reads {
    /// The terms, from the constant up.
    pub cubic: [f32; 4],
}

/// Four weights that change evenly along the taps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weights {
    /// At the first tap.
    pub first: [f32; 4],
    /// What they gain with each tap.
    pub slopes: [f32; 4],
}

/// A weighted sum of four by four rows of a table: row `4 j + i` counts `across[i] * up[j]` times.
#[derive(Clone, Debug)]
pub(crate) struct RowBlend {
    /// Where each row's part starts in the table.
    pub starts: [u32; 16],
    pub across: Weights,
    pub up: Weights,
    /// A factor for the left and one for the right ear.
    pub gains: [f32; 2],
}

/// Chunks of one signal that are each read through four weights and go to two bands. Weights and gains are given
/// for the start and for the end.
#[derive(Debug)]
pub(crate) struct SoftReads<'a> {
    pub(super) signal: &'a [f32],
    pub(super) count: usize,
    /// Where each one's first sample lies.
    pub starts: [u32; SOFT_LANES],
    /// As `[end][tap][read]`.
    pub weights: [[[f32; SOFT_LANES]; 4]; 2],
    /// As `[end][band][read]`.
    pub gains: [[[f32; SOFT_LANES]; 2]; 2],
}

/// The most soft reads, which is a whole number of vectors.
pub(crate) const SOFT_LANES: usize = 24;
/// The samples that one of them spans.
pub(super) const SOFT_SPAN: usize = CHUNK + 3;

impl<'a> SoftReads<'a> {
    #[inline(always)]
    pub fn new(signal: &'a [f32], count: usize) -> Self {
        let zeros = [0.0; SOFT_LANES];
        Self { signal, count, starts: [0; SOFT_LANES], weights: [[zeros; 4]; 2], gains: [[zeros; 2]; 2] }
    }
}

pub(super) type Ears = [Chunk; 2];

/// The inner loops of one instruction set.
///
/// A `signal` ends with the chunk to filter. A pair of filters is interleaved, left tap first.
/// Sizes that do not fit are a bug; a release build then leaves the output as it is.
#[derive(Debug)]
pub(crate) struct Kernels {
    /// The vectors' length in samples.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub(super) lanes: usize,
    pub(super) filter: unsafe fn(*const f32, &[f32], &mut Chunk),
    pub(super) filter_pair: unsafe fn(*const f32, &[f32], &mut Ears),
    pub(super) ramp_pair: unsafe fn(*const f32, [&[f32]; 2], &mut Ears),
    pub(super) blend_rows: unsafe fn(*const f32, &RowBlend, &mut [f32]),
    pub(super) interpolate: unsafe fn(&[f32], &Polyphase, &Reads, &mut Chunk),
    pub(super) sum_reads: unsafe fn(&SoftReads, &mut Ears),
    pub(super) multiply_spectra: unsafe fn(&[f32], &[f32], &mut [f32]),
    pub(super) transform_signal: unsafe fn([&[Chunk]; 2], &mut Spectrum),
    pub(super) transform_taps: unsafe fn(&[f32], &mut [Spectrum], usize),
    pub(super) convolve: unsafe fn(&Products, &mut Ears),
}

/// The last chunk of `signal`, if a filter of `taps` has all that it needs before that.
#[inline]
fn last_chunk(signal: &[f32], taps: usize) -> Option<*const f32> {
    let fits = taps.is_multiple_of(4) && signal.len() + 1 >= CHUNK + taps.max(1);
    debug_assert!(fits, "{} samples for {taps} taps", signal.len());
    fits.then(|| signal.as_ptr().wrapping_add(signal.len() - CHUNK))
}

impl Kernels {
    /// Runs `work`, with whatever is inlined into it compiled for 256-bit vectors if these kernels
    /// have them. The arithmetic stays the same.
    #[inline(always)]
    pub fn widened(&self, work: impl FnOnce()) {
        #[cfg(target_arch = "x86_64")]
        if self.lanes >= 8 {
            #[target_feature(enable = "avx2")]
            fn with_avx2(work: impl FnOnce()) {
                work();
            }
            // SAFETY: kernels this wide are only handed out on a CPU with AVX2.
            return unsafe { with_avx2(work) };
        }
        work();
    }

    /// Convolves with one filter, a multiple of 4 taps long.
    #[inline]
    pub fn filter(&self, signal: &[f32], taps: &[f32], output: &mut Chunk) {
        if let Some(chunk) = last_chunk(signal, taps.len()) {
            // SAFETY: `signal` holds the chunk and the `taps - 1` samples before it.
            unsafe { (self.filter)(chunk, taps, output) }
        }
    }

    /// Convolves with a pair of filters and adds the result to `ears`.
    #[inline]
    pub fn filter_pair(&self, signal: &[f32], pair: &[f32], ears: &mut Ears) {
        if let Some(chunk) = last_chunk(signal, pair.len() / 2) {
            // SAFETY: as in `filter`.
            unsafe { (self.filter_pair)(chunk, pair, ears) }
        }
    }

    /// Convolves with a pair of filters that moves evenly to a second pair over the chunk, and adds the result to `ears`.
    #[inline]
    pub fn ramp_pair(&self, signal: &[f32], pairs: [&[f32]; 2], ears: &mut Ears) {
        let fits = pairs[0].len() == pairs[1].len();
        debug_assert!(fits);
        if fits && let Some(chunk) = last_chunk(signal, pairs[0].len() / 2) {
            // SAFETY: as in `filter`; both pairs are as long.
            unsafe { (self.ramp_pair)(chunk, pairs, ears) }
        }
    }

    /// Adds a blend of the table's rows to `pair`, a multiple of [`TAP_MULTIPLE`] taps long.
    #[inline]
    pub fn blend_rows(&self, table: &[f32], blend: &RowBlend, pair: &mut [f32]) {
        let last_start = blend.starts.iter().fold(0, |last, &start| last.max(start)) as usize;
        let fits = pair.len().is_multiple_of(2 * TAP_MULTIPLE) && last_start.saturating_add(pair.len()) <= table.len();
        debug_assert!(fits);
        if fits {
            // SAFETY: every row has `pair.len()` samples inside the table.
            unsafe { (self.blend_rows)(table.as_ptr(), blend, pair) }
        }
    }

    /// Adds all reads to the two bands.
    #[inline]
    pub fn sum_reads(&self, reads: &SoftReads, bands: &mut [Chunk; 2]) {
        let last_start = reads.starts.iter().fold(0, |last, &start| last.max(start)) as usize;
        let fits = reads.count <= SOFT_LANES && last_start + SOFT_SPAN <= reads.signal.len();
        debug_assert!(fits);
        if fits {
            // SAFETY: every read lies inside the signal.
            unsafe { (self.sum_reads)(reads, bands) }
        }
    }

    /// Adds the product of `input` and each of the two spectra in `pair` to the two in `sums`. A
    /// spectrum is its real parts, then its imaginary parts, each a multiple of 16 long.
    #[inline]
    pub fn multiply_spectra(&self, input: &[f32], pair: &[f32], sums: &mut [f32]) {
        let fits = input.len().is_multiple_of(32) && pair.len() == 2 * input.len() && sums.len() == pair.len();
        debug_assert!(fits);
        if fits {
            // SAFETY: the sizes agree, and any vector divides them.
            unsafe { (self.multiply_spectra)(input, pair, sums) }
        }
    }

    /// Writes the spectrum of a chunk and the one before it, which comes first. A second channel is the imaginary part.
    #[inline]
    pub fn transform_signal<const CHANNELS: usize>(&self, chunks: [&[Chunk; CHANNELS]; 2], spectrum: &mut Spectrum) {
        const { assert!(CHANNELS == 1 || CHANNELS == 2) };
        // SAFETY: both have one channel, or both have two.
        unsafe { (self.transform_signal)([chunks[0], chunks[1]], spectrum) }
    }

    /// Writes a spectrum for each whole chunk of a pair's taps. They lie `stride` apart.
    #[inline]
    pub fn transform_taps(&self, pair: &[f32], spectra: &mut [Spectrum], stride: usize) {
        // SAFETY: the kernel stops at the end of the shorter one.
        unsafe { (self.transform_taps)(pair, spectra, stride) }
    }

    /// Adds a chunk of a convolution to the ears.
    #[inline]
    pub fn convolve(&self, products: &Products, ears: &mut Ears) {
        let parts = products.inputs.len();
        let fits = products.newest < parts && products.knots.iter().all(|knot| knot.len() == parts);
        debug_assert!(fits);
        if fits {
            // SAFETY: every knot has a part for each input, and the newest input is one of them.
            unsafe { (self.convolve)(products, ears) }
        }
    }

    /// Reads a chunk between the samples of `signal`, whose first `table.width` samples are those
    /// around position 0.
    #[inline]
    pub fn interpolate(&self, signal: &[f32], table: &Polyphase, reads: &Reads, output: &mut Chunk) {
        let fits = table.width.is_multiple_of(16)
            && table.width > 0
            && table.phases > 0
            && table.weights.len() == (table.phases + 1) * table.width
            && signal.len() >= table.width;
        debug_assert!(fits);
        if fits {
            // SAFETY: the table is whole, and the kernel keeps its reads inside `signal`.
            unsafe { (self.interpolate)(signal, table, reads, output) }
        }
    }
}
