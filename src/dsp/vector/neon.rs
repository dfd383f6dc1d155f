//! Four lanes, with 32 registers.

use std::arch::aarch64::*;

super::macros::vector! {
    float32x4_t, 4,
    splat(value) vdupq_n_f32(value),
    load(from) vld1q_f32(from),
    store(vector, to) vst1q_f32(to, vector),
    (a, b, c),
    add vaddq_f32(a, b),
    sub vsubq_f32(a, b),
    mul vmulq_f32(a, b),
    mul_add vfmaq_f32(c, a, b),
    mul_sub_from vfmsq_f32(c, a, b),
}

impl lanes::Narrow for float32x4_t {
    #[inline(always)]
    unsafe fn store_columns(rows: [Self; 8], to: *mut f32, stride: usize) {
        for first in [0, 4] {
            // SAFETY: the caller vouches for the instruction set, and for four lines of eight samples.
            unsafe {
                let even = vzipq_f32(rows[first], rows[first + 2]);
                let odd = vzipq_f32(rows[first + 1], rows[first + 3]);
                let low = vzipq_f32(even.0, odd.0);
                let high = vzipq_f32(even.1, odd.1);
                for (lane, column) in [low.0, low.1, high.0, high.1].into_iter().enumerate() {
                    vst1q_f32(to.add(lane * stride + first), column);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn store_sums([a, b, c, d, e, f, g, h]: [Self; 8], to: *mut f32) {
        // SAFETY: the caller vouches for the instruction set, and for eight samples.
        unsafe {
            vst1q_f32(to, vpaddq_f32(vpaddq_f32(a, b), vpaddq_f32(c, d)));
            vst1q_f32(to.add(4), vpaddq_f32(vpaddq_f32(e, f), vpaddq_f32(g, h)));
        }
    }

    #[inline(always)]
    unsafe fn load_pairs(from: *const f32) -> [Self; 2] {
        // SAFETY: the caller vouches for the instruction set, and for eight samples.
        let pairs = unsafe { vld2q_f32(from) };
        [pairs.0, pairs.1]
    }
}

super::macros::kernels! {
    #[target_feature(enable = "neon")]
    float32x4_t,
    narrow: float32x4_t,
    filter: (8, 2),
    filter_pair: (8, 1),
    ramp_chunk: 4,
}
