//! Sixteen lanes, with 32 registers.

use std::arch::x86_64::*;

super::macros::vector! {
    __m512, 16,
    splat(value) _mm512_set1_ps(value),
    load(from) _mm512_loadu_ps(from),
    store(vector, to) _mm512_storeu_ps(to, vector),
    (a, b, c),
    add _mm512_add_ps(a, b),
    sub _mm512_sub_ps(a, b),
    mul _mm512_mul_ps(a, b),
    mul_add _mm512_fmadd_ps(a, b, c),
    mul_sub_from _mm512_fnmadd_ps(a, b, c),
}

super::macros::kernels! {
    #[target_feature(enable = "avx512f,avx2,fma")]
    __m512,
    narrow: __m256,
    filter: (2, 4),
    filter_pair: (2, 2),
    ramp_chunk: 2,
}
