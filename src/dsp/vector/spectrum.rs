//! What the convolution in parts of one chunk is handed.
//!
//! A pair of filters counts as one complex filter, with the left ear's taps as its real part and the right
//! ear's as its imaginary part. A real signal through that gives both ears from one transform.

/// Eight bins.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(super) struct Row {
    pub real: [f32; 8],
    pub imaginary: [f32; 8],
}

/// The 64 bins of two chunks.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Spectrum(pub(super) [Row; 8]);

impl Spectrum {
    pub const ZERO: Self = Self([Row { real: [0.0; 8], imaginary: [0.0; 8] }; 8]);

    /// Goes a share of the way to another.
    pub fn approach(&mut self, other: &Self, share: f32) {
        for (row, other) in self.0.iter_mut().zip(&other.0) {
            let values = row.real.iter_mut().chain(&mut row.imaginary);
            values
                .zip(other.real.iter().chain(&other.imaginary))
                .for_each(|(value, other)| *value += share * (other - *value));
        }
    }
}

/// How a filter moves during one chunk, between three knots.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretch {
    /// The chunk is a polynomial in the share of it that has passed. For each term from the constant up, this is
    /// what the oldest and the newest knot's difference to the middle one counts.
    pub weights: [[f32; 2]; 3],
    /// Whether the last term matters. If not, a transform is saved.
    pub is_curved: bool,
}

/// A signal's past, and the filter that it goes through.
#[derive(Debug)]
pub(crate) struct Products<'a> {
    /// A ring, which is multiplied by each filter from `newest` on.
    pub inputs: &'a [Spectrum],
    pub newest: usize,
    /// The filter at three knots, the oldest first.
    pub knots: [&'a [Spectrum]; 3],
    /// `None` while it rests at the newest.
    pub stretch: Option<Stretch>,
}
