//! The vector type that the loops are written over, and the bank of filters that most of them run.

/// A register of `f32` lanes. Its methods need its instruction set; loads and stores need `LANES`
/// valid samples, at any alignment.
pub(super) trait Vector: Copy {
    const LANES: usize;
    unsafe fn splat(value: f32) -> Self;
    unsafe fn load(from: *const f32) -> Self;
    unsafe fn store(self, to: *mut f32);
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn mul(self, other: Self) -> Self;
    /// `self * factor + addend`.
    unsafe fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// `minuend - self * factor`.
    unsafe fn mul_sub_from(self, factor: Self, minuend: Self) -> Self;
}

/// A vector of at most eight lanes, which the short transforms are written over.
pub(super) trait Narrow: Vector {
    /// Writes the first lane of every row to the eight samples at `to`, the second lanes `stride` further, and so on.
    unsafe fn store_columns(rows: [Self; 8], to: *mut f32, stride: usize);
    /// Writes the sum of each row's lanes to the eight samples at `to`.
    unsafe fn store_sums(rows: [Self; 8], to: *mut f32);
    /// The first and the second of as many pairs of samples as it has lanes.
    unsafe fn load_pairs(from: *const f32) -> [Self; 2];
}

/// Adds `FILTERS` filters over `WIDTH` vectors of output, starting at `signal`.
///
/// Tap `l` of a filter lies `l * STRIDE` after its pointer. The taps are dealt out to `SUMS`
/// separate sums, so that enough multiply-adds are under way to hide their latency. The last tap
/// comes first: a load across samples that have only just been stored has to wait for them.
#[inline(always)]
pub(super) unsafe fn accumulate<
    V: Vector,
    const FILTERS: usize,
    const STRIDE: usize,
    const WIDTH: usize,
    const SUMS: usize,
>(
    sums: &mut [[[V; WIDTH]; FILTERS]; SUMS],
    signal: *const f32,
    filters: [*const f32; FILTERS],
    taps: usize,
) {
    // SAFETY: the caller vouches for `taps - 1` samples before `signal` and `WIDTH` vectors after.
    unsafe {
        for round in (0..taps / SUMS).rev() {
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
    }
}

/// The outputs of the filters that [`accumulate`] runs.
#[inline(always)]
pub(super) unsafe fn bank<
    V: Vector,
    const FILTERS: usize,
    const STRIDE: usize,
    const WIDTH: usize,
    const SUMS: usize,
>(
    signal: *const f32,
    filters: [*const f32; FILTERS],
    taps: usize,
) -> [[V; WIDTH]; FILTERS] {
    // SAFETY: the caller's promise is passed on.
    unsafe {
        let mut sums = [[[V::splat(0.0); WIDTH]; FILTERS]; SUMS];
        accumulate::<V, FILTERS, STRIDE, WIDTH, SUMS>(&mut sums, signal, filters, taps);
        total(&sums)
    }
}

/// Joins the separate sums.
#[inline(always)]
pub(super) unsafe fn total<V: Vector, const FILTERS: usize, const WIDTH: usize, const SUMS: usize>(
    sums: &[[[V; WIDTH]; FILTERS]; SUMS],
) -> [[V; WIDTH]; FILTERS] {
    let mut total = sums[0];
    for part in &sums[1..] {
        for (total, part) in total.as_flattened_mut().iter_mut().zip(part.as_flattened()) {
            // SAFETY: the caller vouches for the instruction set.
            *total = unsafe { total.add(*part) };
        }
    }
    total
}
