//! Eight lanes, with 16 registers.

use std::arch::x86_64::*;

super::generic::vector! {
    __m256, 8,
    splat(value) _mm256_set1_ps(value),
    load(from) _mm256_loadu_ps(from),
    store(vector, to) _mm256_storeu_ps(to, vector),
    (a, b, c),
    add _mm256_add_ps(a, b),
    sub _mm256_sub_ps(a, b),
    mul_add _mm256_fmadd_ps(a, b, c),
    sum {
        let four = _mm_add_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps::<1>(a));
        let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
        _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
    },
}

super::generic::kernels! {
    #[target_feature(enable = "avx2,fma")]
    __m256,
    filter: (4, 2),
    filter_pair: (4, 1),
    ramp_chunk: 2,
    ramp_half: (2, 1),
}
