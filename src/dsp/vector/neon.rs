//! Four lanes, with 32 registers.

use std::arch::aarch64::*;

super::generic::vector! {
    float32x4_t, 4,
    splat(value) vdupq_n_f32(value),
    load(from) vld1q_f32(from),
    store(vector, to) vst1q_f32(to, vector),
    (a, b, c),
    add vaddq_f32(a, b),
    sub vsubq_f32(a, b),
    mul_add vfmaq_f32(c, a, b),
    sum vaddvq_f32(a),
}

super::generic::kernels! {
    #[target_feature(enable = "neon")]
    float32x4_t,
    filter: (8, 2),
    filter_pair: (8, 1),
    ramp_chunk: 4,
    ramp_half: (4, 1),
}
