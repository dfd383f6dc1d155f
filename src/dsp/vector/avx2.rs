//! Eight lanes, with 16 registers.

use std::arch::x86_64::*;

super::macros::vector! {
    __m256, 8,
    splat(value) _mm256_set1_ps(value),
    load(from) _mm256_loadu_ps(from),
    store(vector, to) _mm256_storeu_ps(to, vector),
    (a, b, c),
    add _mm256_add_ps(a, b),
    sub _mm256_sub_ps(a, b),
    mul _mm256_mul_ps(a, b),
    mul_add _mm256_fmadd_ps(a, b, c),
    mul_sub_from _mm256_fnmadd_ps(a, b, c),
}

impl lanes::Narrow for __m256 {
    #[inline(always)]
    unsafe fn store_columns(rows: [Self; 8], to: *mut f32, stride: usize) {
        // SAFETY: the caller vouches for the instruction set, and for eight lines of eight samples.
        unsafe {
            let [a, b, c, d, e, f, g, h] = rows;
            let upper = transpose_each_half([a, b, c, d]);
            let lower = transpose_each_half([e, f, g, h]);
            for lane in 0..4 {
                _mm256_storeu_ps(to.add(lane * stride), _mm256_permute2f128_ps::<0x20>(upper[lane], lower[lane]));
                _mm256_storeu_ps(to.add((lane + 4) * stride), _mm256_permute2f128_ps::<0x31>(upper[lane], lower[lane]));
            }
        }
    }

    #[inline(always)]
    unsafe fn store_sums([a, b, c, d, e, f, g, h]: [Self; 8], to: *mut f32) {
        // SAFETY: the caller vouches for the instruction set, and for eight samples.
        unsafe {
            let upper = add_neighbours(add_neighbours(a, b), add_neighbours(c, d));
            let lower = add_neighbours(add_neighbours(e, f), add_neighbours(g, h));
            let crossed = _mm256_permute2f128_ps::<0x21>(upper, lower);
            _mm256_storeu_ps(to, _mm256_add_ps(crossed, _mm256_blend_ps::<0xF0>(upper, lower)));
        }
    }

    #[inline(always)]
    unsafe fn load_pairs(from: *const f32) -> [Self; 2] {
        // SAFETY: the caller vouches for the instruction set, and for sixteen samples.
        unsafe {
            let early = _mm256_loadu2_m128(from.add(8), from);
            let late = _mm256_loadu2_m128(from.add(12), from.add(4));
            [_mm256_shuffle_ps::<0x88>(early, late), _mm256_shuffle_ps::<0xDD>(early, late)]
        }
    }
}

#[inline(always)]
unsafe fn add_neighbours(a: __m256, b: __m256) -> __m256 {
    // SAFETY: the caller vouches for the instruction set.
    unsafe { _mm256_add_ps(_mm256_shuffle_ps::<0x88>(a, b), _mm256_shuffle_ps::<0xDD>(a, b)) }
}

#[inline(always)]
unsafe fn transpose_each_half([a, b, c, d]: [__m256; 4]) -> [__m256; 4] {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        let low = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
        let high = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
        [
            _mm256_shuffle_ps::<0x44>(low[0], low[1]),
            _mm256_shuffle_ps::<0xEE>(low[0], low[1]),
            _mm256_shuffle_ps::<0x44>(high[0], high[1]),
            _mm256_shuffle_ps::<0xEE>(high[0], high[1]),
        ]
    }
}

super::macros::kernels! {
    #[target_feature(enable = "avx2,fma")]
    __m256,
    narrow: __m256,
    filter: (4, 2),
    filter_pair: (4, 1),
    ramp_chunk: 2,
}
