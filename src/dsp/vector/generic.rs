//! The loops themselves. Each CPU's file names its vector type and how many of them to work on.
//!
//! Every function here needs the vector type's instruction set, and the sizes that the matching
//! method of [`Kernels`](super::Kernels) checks.

use super::{Ears, Polyphase, Ramp, Reads, RowBlend};
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk};

/// A register of `f32` lanes. Its methods need its instruction set; loads and stores need `LANES`
/// valid samples, at any alignment.
pub(super) trait Vector: Copy {
    const LANES: usize;
    unsafe fn splat(value: f32) -> Self;
    unsafe fn load(from: *const f32) -> Self;
    unsafe fn store(self, to: *mut f32);
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    /// `self * factor + addend`.
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self;
    unsafe fn sum(self) -> f32;
}

/// 0, 1, 2, ...
const COUNT: Chunk = count(1);
/// 0, 0, 1, 1, ...: the tap that each sample of an interleaved pair belongs to.
const PAIR_COUNT: Chunk = count(2);

const fn count(repeat: usize) -> Chunk {
    let mut numbers = [0.0; CHUNK];
    let mut index = 0;
    while index < CHUNK {
        numbers[index] = (index / repeat) as f32;
        index += 1;
    }
    numbers
}

/// Runs `FILTERS` filters over `WIDTH` vectors of output, starting at `signal`.
///
/// Tap `l` of a filter lies `l * STRIDE` after its pointer. The taps are dealt out to `SUMS`
/// separate sums, so that enough multiply-adds are under way to hide their latency.
#[inline(always)]
unsafe fn bank<V: Vector, const FILTERS: usize, const STRIDE: usize, const WIDTH: usize, const SUMS: usize>(
    signal: *const f32,
    filters: [*const f32; FILTERS],
    taps: usize,
) -> [[V; WIDTH]; FILTERS] {
    // SAFETY: the caller vouches for `taps - 1` samples before `signal` and `WIDTH` vectors after.
    unsafe {
        let mut sums = [[[V::splat(0.0); WIDTH]; FILTERS]; SUMS];
        for round in 0..taps / SUMS {
            for (turn, sums) in sums.iter_mut().enumerate() {
                let tap = round * SUMS + turn;
                let mut inputs = [V::splat(0.0); WIDTH];
                for (index, input) in inputs.iter_mut().enumerate() {
                    *input = V::load(signal.sub(tap).add(index * V::LANES));
                }
                for (sums, filter) in sums.iter_mut().zip(filters) {
                    let coefficient = V::splat(*filter.add(tap * STRIDE));
                    for (sum, input) in sums.iter_mut().zip(inputs) {
                        *sum = input.mul_add(coefficient, *sum);
                    }
                }
            }
        }
        let mut total = sums[0];
        for part in &sums[1..] {
            for (total, part) in total.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
                *total = total.add(*part);
            }
        }
        total
    }
}

#[inline(always)]
unsafe fn add_to<V: Vector>(to: *mut f32, value: V) {
    // SAFETY: the caller vouches for a vector at `to`.
    unsafe { V::load(to).add(value).store(to) }
}

#[inline(always)]
pub(super) unsafe fn filter<V: Vector, const WIDTH: usize, const SUMS: usize>(
    chunk: *const f32,
    taps: &[f32],
    output: &mut Chunk,
) {
    for start in (0..CHUNK).step_by(WIDTH * V::LANES) {
        // SAFETY: `WIDTH` vectors divide a chunk.
        unsafe {
            let [sums] = bank::<V, 1, 1, WIDTH, SUMS>(chunk.add(start), [taps.as_ptr()], taps.len());
            for (index, sum) in sums.into_iter().enumerate() {
                sum.store(output.as_mut_ptr().add(start + index * V::LANES));
            }
        }
    }
}

#[inline(always)]
pub(super) unsafe fn filter_pair<V: Vector, const WIDTH: usize, const SUMS: usize>(
    chunk: *const f32,
    pair: &[f32],
    ears: &mut Ears,
) {
    let filters = [pair.as_ptr(), pair.as_ptr().wrapping_add(1)];
    for start in (0..CHUNK).step_by(WIDTH * V::LANES) {
        // SAFETY: `WIDTH` vectors divide a chunk.
        unsafe {
            let sums = bank::<V, 2, 2, WIDTH, SUMS>(chunk.add(start), filters, pair.len() / 2);
            for (ear, sums) in ears.iter_mut().zip(sums) {
                for (index, sum) in sums.into_iter().enumerate() {
                    add_to(ear.as_mut_ptr().add(start + index * V::LANES), sum);
                }
            }
        }
    }
}

/// A filter that moves evenly from `a` to `b` gives the output of `a` moving evenly to that of `b`.
#[inline(always)]
pub(super) unsafe fn ramp_pair<V: Vector, const WIDTH: usize, const SUMS: usize>(
    chunk: *const f32,
    [from, to]: [&[f32]; 2],
    ramp: &Ramp,
    ears: &mut Ears,
) {
    let (a, b) = (from.as_ptr(), to.as_ptr());
    let filters = [a, a.wrapping_add(1), b, b.wrapping_add(1)];
    for offset in (0..ramp.len).step_by(WIDTH * V::LANES) {
        let start = ramp.start + offset;
        // SAFETY: `WIDTH` vectors divide the ramp, which lies inside the chunk.
        unsafe {
            let sums = bank::<V, 4, 2, WIDTH, SUMS>(chunk.add(start), filters, from.len() / 2);
            for (side, ear) in ears.iter_mut().enumerate() {
                for (index, (from, to)) in sums[side].into_iter().zip(sums[side + 2]).enumerate() {
                    let count = V::load(COUNT.as_ptr().add(offset + index * V::LANES));
                    let share = count.mul_add(V::splat(ramp.step), V::splat(ramp.share));
                    let output = ear.as_mut_ptr().add(start + index * V::LANES);
                    add_to(output, to.sub(from).mul_add(share, from));
                }
            }
        }
    }
}

/// Blends as many whole groups of `WIDTH` vectors as fit from `start` on, and returns their end.
#[inline(always)]
pub(super) unsafe fn blend_rows<V: Vector, const WIDTH: usize>(
    table: *const f32,
    blend: &RowBlend,
    pair: &mut [f32],
    mut start: usize,
) -> usize {
    let gains = [blend.gains; 8];
    // SAFETY: the loop stops before the end of `pair`, and the rows are as long.
    unsafe {
        let gains = V::load(gains.as_flattened().as_ptr());
        while start + WIDTH * V::LANES <= pair.len() {
            let mut values = [V::splat(0.0); WIDTH];
            if let Some(slopes) = &blend.slopes {
                let mut rises = [V::splat(0.0); WIDTH];
                for (row, slope) in slopes.iter().enumerate() {
                    let (weight, slope) = (V::splat(blend.weights[row]), V::splat(*slope));
                    for index in 0..WIDTH {
                        let taps = V::load(table.add(blend.starts[row] + start + index * V::LANES));
                        values[index] = taps.mul_add(weight, values[index]);
                        rises[index] = taps.mul_add(slope, rises[index]);
                    }
                }
                for index in 0..WIDTH {
                    let first_tap = V::splat(((start + index * V::LANES) / 2) as f32);
                    let tap = V::load(PAIR_COUNT.as_ptr()).add(first_tap);
                    values[index] = rises[index].mul_add(tap, values[index]);
                }
            } else {
                for (row, weight) in blend.starts.iter().zip(&blend.weights) {
                    for (index, value) in values.iter_mut().enumerate() {
                        let taps = V::load(table.add(row + start + index * V::LANES));
                        *value = taps.mul_add(V::splat(*weight), *value);
                    }
                }
            }
            for (index, value) in values.into_iter().enumerate() {
                let output = pair.as_mut_ptr().add(start + index * V::LANES);
                value.mul_add(gains, V::load(output)).store(output);
            }
            start += WIDTH * V::LANES;
        }
    }
    start
}

#[inline(always)]
pub(super) unsafe fn interpolate<V: Vector>(signal: &[f32], table: &Polyphase, reads: &Reads, output: &mut Chunk) {
    let [a, b, c, d] = reads.cubic;
    let (last_first, last_row) = ((signal.len() - table.width) as f32, (table.phases - 1) as f32);
    let (mut firsts, mut rows, mut shares) = ([0i32; CHUNK], [0i32; CHUNK], [0.0; CHUNK]);
    for (index, t) in CHUNK_RAMP.into_iter().enumerate() {
        let ahead = a + t * (b + t * (c + t * d));
        let phase = (ahead - ahead.floor()) * table.phases as f32;
        let row = phase.floor().max(0.0).min(last_row);
        let first = (COUNT[index] + ahead.floor()).max(0.0).min(last_first);
        // SAFETY: `max` and `min` have turned anything, NaN too, into a small whole number.
        (firsts[index], rows[index]) = unsafe { (first.to_int_unchecked(), row.to_int_unchecked()) };
        shares[index] = phase - row;
    }
    for (index, sample) in output.iter_mut().enumerate() {
        // SAFETY: `width` samples follow `first`, and a further row follows `row`.
        unsafe {
            let inputs = signal.as_ptr().add(firsts[index] as usize);
            let weights = table.weights.as_ptr().add(rows[index] as usize * table.width);
            let (mut below, mut above) = (V::splat(0.0), V::splat(0.0));
            for vector in 0..table.width / V::LANES {
                let tap = vector * V::LANES;
                let input = V::load(inputs.add(tap));
                below = input.mul_add(V::load(weights.add(tap)), below);
                above = input.mul_add(V::load(weights.add(table.width + tap)), above);
            }
            *sample = above.sub(below).mul_add(V::splat(shares[index]), below).sum();
        }
    }
}

#[inline(always)]
pub(super) unsafe fn multiply_spectra<V: Vector>(input: &[f32], pair: &[f32], sums: &mut [f32]) {
    let bins = input.len() / 2;
    for bin in (0..bins).step_by(V::LANES) {
        // SAFETY: `input` has two parts of `bins`, and the others have four.
        unsafe {
            let (re, im) = (V::load(input.as_ptr().add(bin)), V::load(input.as_ptr().add(bins + bin)));
            let minus_im = V::splat(0.0).sub(im);
            for at in [bin, 2 * bins + bin] {
                let (filter_re, filter_im) = (V::load(pair.as_ptr().add(at)), V::load(pair.as_ptr().add(bins + at)));
                let (sum_re, sum_im) = (sums.as_mut_ptr().add(at), sums.as_mut_ptr().add(bins + at));
                minus_im.mul_add(filter_im, re.mul_add(filter_re, V::load(sum_re))).store(sum_re);
                im.mul_add(filter_re, re.mul_add(filter_im, V::load(sum_im))).store(sum_im);
            }
        }
    }
}

/// Defines `KERNELS` for a vector type. Each pair is a `WIDTH` and a `SUMS` of [`bank`].
macro_rules! kernels {
    (
        $(#[$features:meta])?
        $vector:ty,
        filter: $filter:expr,
        filter_pair: $pair:expr,
        ramp_chunk: $ramp_chunk:expr,
        ramp_half: $ramp_half:expr,
        blend: [$($blend:literal),+] $(,)?
    ) => {
        use $crate::dsp::vector::{Ears, Kernels, Polyphase, Ramp, Reads, RowBlend, generic};
        use $crate::dsp::{CHUNK, Chunk};

        pub(super) static KERNELS: Kernels =
            Kernels { filter, filter_pair, ramp_pair, blend_rows, interpolate, multiply_spectra };

        $(#[$features])?
        unsafe fn filter(chunk: *const f32, taps: &[f32], output: &mut Chunk) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::filter::<$vector, { $filter.0 }, { $filter.1 }>(chunk, taps, output) }
        }

        $(#[$features])?
        unsafe fn filter_pair(chunk: *const f32, pair: &[f32], ears: &mut Ears) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::filter_pair::<$vector, { $pair.0 }, { $pair.1 }>(chunk, pair, ears) }
        }

        $(#[$features])?
        unsafe fn ramp_pair(chunk: *const f32, pairs: [&[f32]; 2], ramp: &Ramp, ears: &mut Ears) {
            use generic::ramp_pair as run;
            // SAFETY: the caller's promise is passed on, and each width divides its ramp.
            unsafe {
                if ramp.len == CHUNK {
                    run::<$vector, { $ramp_chunk.0 }, { $ramp_chunk.1 }>(chunk, pairs, ramp, ears);
                } else {
                    run::<$vector, { $ramp_half.0 }, { $ramp_half.1 }>(chunk, pairs, ramp, ears);
                }
            }
        }

        $(#[$features])?
        unsafe fn blend_rows(table: *const f32, blend: &RowBlend, pair: &mut [f32]) {
            let done = 0;
            // SAFETY: the caller's promise is passed on.
            $(let done = unsafe { generic::blend_rows::<$vector, $blend>(table, blend, pair, done) };)+
            debug_assert_eq!(done, pair.len());
        }

        $(#[$features])?
        unsafe fn multiply_spectra(input: &[f32], pair: &[f32], sums: &mut [f32]) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::multiply_spectra::<$vector>(input, pair, sums) }
        }

        $(#[$features])?
        unsafe fn interpolate(signal: &[f32], table: &Polyphase, reads: &Reads, output: &mut Chunk) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::interpolate::<$vector>(signal, table, reads, output) }
        }
    };
}
pub(super) use kernels;

/// Implements [`Vector`] from one intrinsic expression for each method.
macro_rules! vector {
    (
        $vector:ty, $lanes:literal,
        splat($value:ident) $splat:expr,
        load($from:ident) $load:expr,
        store($stored:ident, $to:ident) $store:expr,
        ($a:ident, $b:ident, $c:ident),
        add $add:expr,
        sub $sub:expr,
        mul_add $mul_add:expr,
        sum $sum:expr $(,)?
    ) => {
        // Each method only runs its instruction, which the trait's contract says that the CPU has.
        #[allow(unsafe_op_in_unsafe_fn)]
        impl $crate::dsp::vector::generic::Vector for $vector {
            const LANES: usize = $lanes;

            #[inline(always)]
            unsafe fn splat($value: f32) -> Self {
                $splat
            }

            #[inline(always)]
            unsafe fn load($from: *const f32) -> Self {
                $load
            }

            #[inline(always)]
            unsafe fn store(self, $to: *mut f32) {
                let $stored = self;
                $store
            }

            #[inline(always)]
            unsafe fn add(self, $b: Self) -> Self {
                let $a = self;
                $add
            }

            #[inline(always)]
            unsafe fn sub(self, $b: Self) -> Self {
                let $a = self;
                $sub
            }

            #[inline(always)]
            unsafe fn mul_add(self, $b: Self, $c: Self) -> Self {
                let $a = self;
                $mul_add
            }

            #[inline(always)]
            unsafe fn sum(self) -> f32 {
                let $a = self;
                $sum
            }
        }
    };
}
pub(super) use vector;
