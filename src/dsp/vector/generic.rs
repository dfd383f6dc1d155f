//! The loops themselves. Each CPU's file names its vector type and how many of them to work on.
//!
//! Every function here needs the vector type's instruction set, and the sizes that the matching
//! method of [`Kernels`](super::Kernels) checks.

use super::fast;
use super::kernels::{Ears, Polyphase, Reads, RowBlend, SoftReads};
use super::lanes::{Narrow, Vector, accumulate, bank, total};
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk};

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

#[inline(always)]
unsafe fn add_to<V: Vector>(to: *mut f32, value: V) {
    // SAFETY: the caller vouches for a vector at `to`.
    unsafe { V::load(to).add(value).store(to) }
}

/// One filter alone would wait for its loads. So `SUMS` taps that lie a vector apart share theirs.
#[inline(always)]
pub(super) unsafe fn filter<V: Vector, const WIDTH: usize, const SUMS: usize>(
    chunk: *const f32,
    taps: &[f32],
    output: &mut Chunk,
) {
    let (groups, group_len) = (taps.len() / (SUMS * V::LANES), SUMS * V::LANES);
    let rest = &taps[groups * group_len..];
    for start in (0..CHUNK).step_by(WIDTH * V::LANES) {
        // SAFETY: `WIDTH` vectors divide a chunk.
        unsafe {
            let (signal, mut sums) = (chunk.add(start), [[[V::splat(0.0); WIDTH]]; SUMS]);
            accumulate::<V, 1, 1, WIDTH, SUMS>(
                &mut sums,
                signal.wrapping_sub(groups * group_len),
                [rest.as_ptr()],
                rest.len(),
            );
            for group in (0..groups).rev() {
                for lane in (0..V::LANES).rev() {
                    for (turn, [sums]) in sums.iter_mut().enumerate() {
                        let tap = group * group_len + turn * V::LANES + lane;
                        let coefficient = V::splat(*taps.as_ptr().add(tap));
                        for (index, sum) in sums.iter_mut().enumerate() {
                            *sum = V::load(signal.sub(tap).add(index * V::LANES)).mul_add(coefficient, *sum);
                        }
                    }
                }
            }
            let [sums] = total(&sums);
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
pub(super) unsafe fn ramp_pair<V: Vector, const WIDTH: usize>(
    chunk: *const f32,
    [from, to]: [&[f32]; 2],
    ears: &mut Ears,
) {
    let (pairs, taps) = ([from.as_ptr(), to.as_ptr()], from.len() / 2);
    // SAFETY: `WIDTH` vectors divide the chunk.
    unsafe {
        if WIDTH * V::LANES < CHUNK {
            let outputs = fast::in_three_passes::<V, WIDTH>(chunk, pairs, taps);
            for vector in 0..CHUNK / V::LANES {
                for (side, ear) in ears.iter_mut().enumerate() {
                    let (at, from, to) = (vector * V::LANES, outputs[side].as_ptr(), outputs[side + 2].as_ptr());
                    add_ramped(ear, at, [V::load(from.add(at)), V::load(to.add(at))]);
                }
            }
            return;
        }
        // Only the widest vectors come here, two of which are a chunk.
        let sums = fast::in_one_pass::<V, WIDTH>(chunk, pairs, taps);
        for (side, ear) in ears.iter_mut().enumerate() {
            for (index, outputs) in sums[side].into_iter().zip(sums[side + 2]).enumerate() {
                add_ramped(ear, index * V::LANES, outputs.into());
            }
        }
    }
}

/// Adds the vector that lies `offset` along the chunk, as far between two filters' outputs.
#[inline(always)]
unsafe fn add_ramped<V: Vector>(ear: &mut Chunk, offset: usize, [from, to]: [V; 2]) {
    // SAFETY: the caller vouches that the vector lies inside the chunk.
    unsafe {
        let share = V::load(COUNT.as_ptr().add(offset)).mul(V::splat(1.0 / CHUNK as f32));
        add_to(ear.as_mut_ptr().add(offset), to.sub(from).mul_add(share, from));
    }
}

/// Each lane has its own weights, which step along from one vector of taps to the next.
#[inline(always)]
pub(super) unsafe fn blend_rows<V: Vector, const LINES: usize>(table: *const f32, blend: &RowBlend, pair: &mut [f32]) {
    let gains = [blend.gains; 8];
    // SAFETY: vectors divide `pair`, and the rows are as long.
    unsafe {
        let (zero, gains) = (V::splat(0.0), V::load(gains.as_flattened().as_ptr()));
        let (mut across, mut up, mut across_steps, mut up_steps) = ([zero; 4], [zero; 4], [zero; 4], [zero; 4]);
        let (taps, taps_in_vector) = (V::load(PAIR_COUNT.as_ptr()), (V::LANES / 2) as f32);
        for index in 0..4 {
            across[index] = taps.mul_add(V::splat(blend.across.slopes[index]), V::splat(blend.across.first[index]));
            across_steps[index] = V::splat(blend.across.slopes[index] * taps_in_vector);
            up[index] = taps.mul_add(V::splat(blend.up.slopes[index]), V::splat(blend.up.first[index]));
            up[index] = up[index].mul_add(gains, zero);
            up_steps[index] = V::splat(blend.up.slopes[index] * taps_in_vector).mul_add(gains, zero);
        }
        for vector in 0..pair.len() / V::LANES {
            let (table, output) = (table.add(vector * V::LANES), pair.as_mut_ptr().add(vector * V::LANES));
            let mut total = V::load(output);
            for (line, up) in up[..LINES].iter().enumerate() {
                let mut sum = zero;
                for (index, weight) in across.iter().enumerate() {
                    sum = V::load(table.add(blend.starts[4 * line + index] as usize)).mul_add(*weight, sum);
                }
                total = sum.mul_add(*up, total);
            }
            total.store(output);
            for index in 0..4 {
                across[index] = across[index].add(across_steps[index]);
                up[index] = up[index].add(up_steps[index]);
            }
        }
    }
}

/// That of the interpolator for ordinary speeds.
pub(super) const USUAL_WIDTH: usize = 32;

/// `width` is the table's.
#[inline(always)]
pub(super) unsafe fn interpolate<V: Narrow>(
    signal: &[f32],
    table: &Polyphase,
    width: usize,
    reads: &Reads,
    output: &mut Chunk,
) {
    let [a, b, c, d] = reads.cubic;
    let (last_first, last_row) = ((signal.len() - width) as f32, (table.phases - 1) as f32);
    let (mut firsts, mut rows, mut shares) = ([0i32; CHUNK], [0i32; CHUNK], [0.0; CHUNK]);
    // Anything, NaN too, becomes a number from 0 to `most`.
    let bounded = |value: f32, most: f32| {
        let positive = if value > 0.0 { value } else { 0.0 };
        if positive < most { positive } else { most }
    };
    for (index, t) in CHUNK_RAMP.into_iter().enumerate() {
        let ahead = a + t * (b + t * (c + t * d));
        let phase = (ahead - ahead.floor()) * table.phases as f32;
        let row = bounded(phase.floor(), last_row);
        let first = bounded(COUNT[index] + ahead.floor(), last_first);
        // SAFETY: both are small whole numbers.
        (firsts[index], rows[index]) = unsafe { (first.to_int_unchecked(), (row * width as f32).to_int_unchecked()) };
        shares[index] = phase - row;
    }
    // Loads from memory are cheaper than taking lanes out of registers, which the compiler would do.
    let (firsts, rows, shares) = std::hint::black_box((&firsts, &rows, &shares));
    let weights = table.weights.as_ptr();
    for group in (0..CHUNK).step_by(8) {
        // SAFETY: `width` samples follow `first`, and a further row follows `row`.
        unsafe {
            let mut products = [V::splat(0.0); 8];
            for (index, product) in (group..).zip(&mut products) {
                let inputs = signal.as_ptr().add(firsts[index] as usize);
                let weights = weights.add(rows[index] as usize);
                let mut below = V::load(inputs).mul(V::load(weights));
                let mut above = V::load(inputs).mul(V::load(weights.add(width)));
                for vector in 1..width / V::LANES {
                    let tap = vector * V::LANES;
                    let input = V::load(inputs.add(tap));
                    below = input.mul_add(V::load(weights.add(tap)), below);
                    above = input.mul_add(V::load(weights.add(width + tap)), above);
                }
                *product = above.sub(below).mul_add(V::splat(shares[index]), below);
            }
            V::store_sums(products, output.as_mut_ptr().add(group));
        }
    }
}

/// Two vectors at a time share the loads of the weights.
#[inline(always)]
pub(super) unsafe fn sum_reads<V: Vector>(reads: &SoftReads, bands: &mut Ears) {
    for start in (0..CHUNK).step_by(2 * V::LANES) {
        // SAFETY: two vectors divide a chunk, and every read lies inside the signal.
        unsafe {
            // As `[end][band][vector]`.
            let mut sums = [[[V::splat(0.0); 2]; 2]; 2];
            for (read, &first) in reads.starts.iter().enumerate().take(reads.count) {
                let signal = reads.signal.as_ptr().add(first as usize + start);
                let mut samples = [[V::splat(0.0); 2]; 2];
                for tap in 0..4 {
                    let inputs = [V::load(signal.add(tap)), V::load(signal.add(tap + V::LANES))];
                    for (samples, weights) in samples.iter_mut().zip(&reads.weights) {
                        add_scaled(samples, inputs, weights[tap][read]);
                    }
                }
                for (end, sums) in sums.iter_mut().enumerate() {
                    for (band, sums) in sums.iter_mut().enumerate() {
                        add_scaled(sums, samples[end], reads.gains[end][band][read]);
                    }
                }
            }
            for (band, output) in bands.iter_mut().enumerate() {
                for (vector, outputs) in sums[0][band].into_iter().zip(sums[1][band]).enumerate() {
                    add_ramped(output, start + vector * V::LANES, outputs.into());
                }
            }
        }
    }
}

#[inline(always)]
unsafe fn add_scaled<V: Vector>(sums: &mut [V; 2], terms: [V; 2], factor: f32) {
    // SAFETY: the caller vouches for the instruction set.
    unsafe { *sums = [terms[0].mul_add(V::splat(factor), sums[0]), terms[1].mul_add(V::splat(factor), sums[1])] }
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
