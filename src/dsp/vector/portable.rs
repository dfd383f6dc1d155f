//! Four lanes in plain Rust, which the compiler maps to whatever the target has.

super::macros::vector! {
    [f32; 4], 4,
    splat(value) [value; 4],
    load(from) from.cast::<[f32; 4]>().read(),
    store(vector, to) to.cast::<[f32; 4]>().write(vector),
    (a, b, c),
    add [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]],
    sub [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]],
    mul [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]],
    mul_add [a[0] * b[0] + c[0], a[1] * b[1] + c[1], a[2] * b[2] + c[2], a[3] * b[3] + c[3]],
    mul_sub_from [c[0] - a[0] * b[0], c[1] - a[1] * b[1], c[2] - a[2] * b[2], c[3] - a[3] * b[3]],
}

impl lanes::Narrow for [f32; 4] {
    #[inline(always)]
    unsafe fn store_columns(rows: [Self; 8], to: *mut f32, stride: usize) {
        for lane in 0..4 {
            // SAFETY: the caller vouches for four lines of eight samples.
            unsafe { to.add(lane * stride).cast::<[f32; 8]>().write(rows.map(|row| row[lane])) }
        }
    }

    #[inline(always)]
    unsafe fn store_sums(rows: [Self; 8], to: *mut f32) {
        // SAFETY: the caller vouches for eight samples.
        unsafe { to.cast::<[f32; 8]>().write(rows.map(|[a, b, c, d]| (a + c) + (b + d))) }
    }

    #[inline(always)]
    unsafe fn load_pairs(from: *const f32) -> [Self; 2] {
        // SAFETY: the caller vouches for eight samples.
        let pairs = unsafe { from.cast::<[[f32; 2]; 4]>().read() };
        [pairs.map(|pair| pair[0]), pairs.map(|pair| pair[1])]
    }
}

super::macros::kernels! {
    [f32; 4],
    narrow: [f32; 4],
    filter: (8, 1),
    filter_pair: (4, 1),
    ramp_chunk: 2,
}
