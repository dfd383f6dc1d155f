//! What makes a CPU's file short: one macro for its vector type, and one for its kernels.

/// Defines `KERNELS` for a vector type. Each pair is a `WIDTH` and a `SUMS` of [`bank`](super::lanes::bank). A whole
/// chunk's ramp has a `WIDTH` alone.
macro_rules! kernels {
    (
        $(#[$features:meta])?
        $vector:ty,
        narrow: $narrow:ty,
        filter: $filter:expr,
        filter_pair: $pair:expr,
        ramp_chunk: $ramp_chunk:expr $(,)?
    ) => {
        use $crate::dsp::vector::{generic, lanes, spectral};
        use $crate::dsp::vector::spectrum::{Products, Spectrum};
        use $crate::dsp::vector::kernels::{Ears, Kernels, Polyphase, Reads, RowBlend, SoftReads};
        use $crate::dsp::Chunk;

        pub(super) static KERNELS: Kernels = Kernels {
            lanes: <$vector as lanes::Vector>::LANES,
            filter,
            filter_pair,
            ramp_pair,
            blend_rows,
            interpolate,
            sum_reads,
            multiply_spectra,
            transform_signal,
            transform_taps,
            convolve,
        };

        $(#[$features])?
        unsafe fn transform_signal(chunks: [&[Chunk]; 2], spectrum: &mut Spectrum) {
            // SAFETY: the caller's promise is passed on.
            unsafe { spectral::transform_signal::<$narrow>(chunks, spectrum) }
        }

        $(#[$features])?
        unsafe fn transform_taps(pair: &[f32], spectra: &mut [Spectrum], stride: usize) {
            // SAFETY: the caller's promise is passed on.
            unsafe { spectral::transform_taps::<$narrow>(pair, spectra, stride) }
        }

        $(#[$features])?
        unsafe fn convolve(products: &Products, ears: &mut Ears) {
            // SAFETY: the caller's promise is passed on.
            unsafe { spectral::convolve::<$narrow>(products, ears) }
        }

        $(#[$features])?
        unsafe fn sum_reads(reads: &SoftReads, bands: &mut Ears) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::sum_reads::<$vector>(reads, bands) }
        }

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
        unsafe fn ramp_pair(chunk: *const f32, pairs: [&[f32]; 2], ears: &mut Ears) {
            // SAFETY: the caller's promise is passed on, and the width divides a chunk.
            unsafe { generic::ramp_pair::<$vector, { $ramp_chunk }>(chunk, pairs, ears) }
        }

        $(#[$features])?
        unsafe fn blend_rows(table: *const f32, blend: &RowBlend, pair: &mut [f32]) {
            // SAFETY: the caller's promise is passed on.
            unsafe {
                // The last line has no weight on a row of the grid, such as the horizontal plane.
                if blend.up.first[3].abs() + blend.up.slopes[3].abs() < 1e-20 {
                    generic::blend_rows::<$vector, 3>(table, blend, pair);
                } else {
                    generic::blend_rows::<$vector, 4>(table, blend, pair);
                }
            }
        }

        $(#[$features])?
        unsafe fn multiply_spectra(input: &[f32], pair: &[f32], sums: &mut [f32]) {
            // SAFETY: the caller's promise is passed on.
            unsafe { generic::multiply_spectra::<$vector>(input, pair, sums) }
        }

        $(#[$features])?
        unsafe fn interpolate(signal: &[f32], table: &Polyphase, reads: &Reads, output: &mut Chunk) {
            // SAFETY: the caller's promise is passed on.
            unsafe {
                // A width that is known here unrolls the loop over the taps.
                if table.width == generic::USUAL_WIDTH {
                    generic::interpolate::<$narrow>(signal, table, generic::USUAL_WIDTH, reads, output);
                } else {
                    generic::interpolate::<$narrow>(signal, table, table.width, reads, output);
                }
            }
        }
    };
}
pub(super) use kernels;

/// Implements [`Vector`](super::lanes::Vector) from one intrinsic expression for each method.
macro_rules! vector {
    (
        $vector:ty, $lanes:literal,
        splat($value:ident) $splat:expr,
        load($from:ident) $load:expr,
        store($stored:ident, $to:ident) $store:expr,
        ($a:ident, $b:ident, $c:ident),
        add $add:expr,
        sub $sub:expr,
        mul $mul:expr,
        mul_add $mul_add:expr,
        mul_sub_from $mul_sub_from:expr,
    ) => {
        // Each method only runs its instruction, which the trait's contract says that the CPU has.
        #[allow(unsafe_op_in_unsafe_fn)]
        impl $crate::dsp::vector::lanes::Vector for $vector {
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
            unsafe fn mul(self, $b: Self) -> Self {
                let $a = self;
                $mul
            }

            #[inline(always)]
            unsafe fn mul_sub_from(self, $b: Self, $c: Self) -> Self {
                let $a = self;
                $mul_sub_from
            }
        }
    };
}
pub(super) use vector;
