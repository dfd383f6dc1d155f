//! Four lanes in plain Rust, which the compiler maps to whatever the target has.

super::generic::vector! {
    [f32; 4], 4,
    splat(value) [value; 4],
    load(from) from.cast::<[f32; 4]>().read(),
    store(vector, to) to.cast::<[f32; 4]>().write(vector),
    (a, b, c),
    add [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]],
    sub [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]],
    mul_add [a[0] * b[0] + c[0], a[1] * b[1] + c[1], a[2] * b[2] + c[2], a[3] * b[3] + c[3]],
    sum (a[0] + a[2]) + (a[1] + a[3]),
}

super::generic::kernels! {
    [f32; 4],
    filter: (8, 1),
    filter_pair: (4, 1),
    ramp_chunk: 2,
    ramp_half: (2, 1),
}
