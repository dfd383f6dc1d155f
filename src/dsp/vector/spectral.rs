//! The loops of the convolution in parts of one chunk, by overlap-save.
//!
//! Every function needs the vector type's instruction set, and the sizes that the matching method of
//! [`Kernels`](super::Kernels) checks.

use std::mem::MaybeUninit;

use super::fft::{Complex, Halfway, eight, eight_from, eight_real, load_columns};
use super::kernels::Ears;
use super::lanes::{Narrow, Vector};
use super::spectrum::{Products, Spectrum, Stretch};
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk};

const _: () = assert!(CHUNK == 32, "two chunks are eight rows of eight");

#[inline(always)]
unsafe fn load_signal<V: Vector>(chunks: [&[Chunk]; 2], channel: usize, column: usize) -> [V; 8] {
    // SAFETY: the caller vouches for the channel. Vectors divide a row, and each chunk is four rows.
    unsafe {
        let mut rows = [V::splat(0.0); 8];
        for (index, row) in rows.iter_mut().enumerate() {
            *row = V::load(chunks[index / 4].as_ptr().add(channel).cast::<f32>().add(index % 4 * 8 + column));
        }
        rows
    }
}

#[inline(always)]
pub(super) unsafe fn transform_signal<V: Narrow>(chunks: [&[Chunk]; 2], spectrum: &mut Spectrum) {
    // SAFETY: vectors divide a row.
    unsafe {
        let mut halfway = Halfway::new();
        for column in (0..8).step_by(V::LANES) {
            let reals = load_signal::<V>(chunks, 0, column);
            if chunks[0].len() == 1 {
                halfway.put(column, eight_real(reals));
                continue;
            }
            let mut rows = [Complex::zero(); 8];
            for (index, imaginary) in load_signal(chunks, 1, column).into_iter().enumerate() {
                rows[index] = Complex { real: reals[index], imaginary };
            }
            halfway.put(column, eight(rows));
        }
        store_result::<V>(&halfway, spectrum);
    }
}

#[inline(always)]
unsafe fn store_result<V: Vector>(halfway: &Halfway, spectrum: &mut Spectrum) {
    for column in (0..8).step_by(V::LANES) {
        // SAFETY: the caller vouches that every column has been put.
        unsafe {
            for (row, bins) in halfway.finish::<V>(column).into_iter().enumerate() {
                bins.store(spectrum, row, column);
            }
        }
    }
}

#[inline(always)]
pub(super) unsafe fn transform_taps<V: Narrow>(pair: &[f32], spectra: &mut [Spectrum], stride: usize) {
    for (index, part) in pair.as_chunks::<{ 2 * CHUNK }>().0.iter().enumerate() {
        let Some(spectrum) = spectra.get_mut(index * stride) else { return };
        // SAFETY: vectors divide a row, and a chunk is four rows.
        unsafe {
            let mut halfway = Halfway::new();
            for column in (0..8).step_by(V::LANES) {
                let mut rows = [Complex::<V>::zero(); 4];
                for (index, row) in rows.iter_mut().enumerate() {
                    [row.real, row.imaginary] = V::load_pairs(part.as_ptr().add(2 * (8 * index + column)));
                }
                // A chunk of zeros follows the taps.
                halfway.put(column, eight_from(rows, rows));
            }
            store_result::<V>(&halfway, spectrum);
        }
    }
}

/// The inputs times each of the newest `KNOTS` knots, for `ROWS` rows from `first_row` on, as `[row][knot]`.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the sums stay in registers only with plain indices")]
unsafe fn multiply<V: Vector, const KNOTS: usize, const ROWS: usize>(
    products: &Products,
    first_row: usize,
    column: usize,
) -> [[Complex<V>; KNOTS]; ROWS] {
    // SAFETY: the caller vouches that each knot has a part for every input, and that the newest is one of them.
    unsafe {
        let mut sums = [[Complex::<V>::zero(); KNOTS]; ROWS];
        let ring = products.inputs.as_ptr_range();
        let mut input = ring.start.add(products.newest);
        for part in 0..products.inputs.len() {
            for row in 0..ROWS {
                let bins = Complex::load(input, first_row + row, column);
                for knot in 0..KNOTS {
                    let filter = products.knots[3 - KNOTS + knot].as_ptr().add(part);
                    sums[row][knot] = sums[row][knot].add_product(bins, Complex::load(filter, first_row + row, column));
                }
            }
            input = std::hint::select_unpredictable(input.add(1) == ring.end, ring.start, input.add(1));
        }
        sums
    }
}

#[inline(always)]
pub(super) unsafe fn convolve<V: Narrow>(products: &Products, ears: &mut Ears) {
    // The chunk, as a polynomial in the share of it that has passed, from the constant up.
    let mut terms = MaybeUninit::<[Spectrum; 3]>::uninit();
    let terms = terms.as_mut_ptr().cast::<Spectrum>();
    // SAFETY: the caller's promise is passed on. Both write every bin of as many terms as they return.
    unsafe {
        let count = match &products.stretch {
            None => multiply_resting::<V>(products, terms),
            Some(stretch) => multiply_moving::<V>(products, stretch, terms),
        };
        transform_back::<V>(terms, count, ears);
    }
}

#[inline(always)]
unsafe fn multiply_resting<V: Vector>(products: &Products, term: *mut Spectrum) -> usize {
    for first_row in (0..8).step_by(4) {
        for column in (0..8).step_by(V::LANES) {
            // SAFETY: vectors divide a row.
            unsafe {
                for (row, [bins]) in (first_row..).zip(multiply::<V, 1, 4>(products, first_row, column)) {
                    bins.store(term, row, column);
                }
            }
        }
    }
    1
}

#[inline(always)]
unsafe fn multiply_moving<V: Vector>(products: &Products, stretch: &Stretch, terms: *mut Spectrum) -> usize {
    let [constant, linear, square] = &stretch.weights;
    for first_row in (0..8).step_by(2) {
        for column in (0..8).step_by(V::LANES) {
            // SAFETY: vectors divide a row.
            unsafe {
                for (row, [oldest, middle, newest]) in
                    (first_row..).zip(multiply::<V, 3, 2>(products, first_row, column))
                {
                    let [back, on] = [oldest.sub(middle), newest.sub(middle)];
                    middle.add_scaled(back, constant[0]).add_scaled(on, constant[1]).store(terms, row, column);
                    back.scaled(linear[0]).add_scaled(on, linear[1]).store(terms.add(1), row, column);
                    if stretch.is_curved {
                        back.scaled(square[0]).add_scaled(on, square[1]).store(terms.add(2), row, column);
                    }
                }
            }
        }
    }
    2 + usize::from(stretch.is_curved)
}

#[inline(always)]
unsafe fn transform_back<V: Narrow>(terms: *const Spectrum, count: usize, ears: &mut Ears) {
    /// What each term counts at each sample, with the transform's own factor.
    static WEIGHTS: [Chunk; 3] = {
        let mut weights = [[0.5 / CHUNK as f32; CHUNK]; 3];
        let mut index = 0;
        while index < CHUNK {
            weights[1][index] *= CHUNK_RAMP[index];
            weights[2][index] *= CHUNK_RAMP[index] * CHUNK_RAMP[index];
            index += 1;
        }
        weights
    };
    for (term, weights) in WEIGHTS.iter().enumerate().take(count) {
        // SAFETY: the term has been written, vectors divide a row, and a chunk is four rows.
        unsafe {
            let spectrum = terms.add(term);
            let mut halfway = Halfway::new();
            for column in (0..8).step_by(V::LANES) {
                let mut rows = load_columns::<V>(spectrum, column);
                for row in &mut rows {
                    *row = row.swapped();
                }
                halfway.put(column, eight(rows));
            }
            for column in (0..8).step_by(V::LANES) {
                // The first half has wrapped round, and is dropped.
                for (row, samples) in halfway.finish::<V>(column)[4..].iter().enumerate() {
                    let frame = 8 * row + column;
                    let weight = V::load(weights.as_ptr().add(frame));
                    for (ear, samples) in ears.iter_mut().zip([samples.imaginary, samples.real]) {
                        let to = ear.as_mut_ptr().add(frame);
                        samples.mul_add(weight, V::load(to)).store(to);
                    }
                }
            }
        }
    }
}
