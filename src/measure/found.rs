//! What a method makes of one direction.

/// One direction's responses, as a method finds them.
#[derive(Clone, Default)]
pub(super) struct Found {
    pub ears: [Vec<f32>; 2],
    pub seconds: f64,
    pub errors: Errors,
}

/// The spectral differences to expect, by their cause.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    pub noise: f64,
    /// From visits that disagree.
    pub motion: f64,
}
