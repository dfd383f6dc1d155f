//! What to look for, and how.

/// The most sources that can be told apart.
pub const MOST_SOURCES: usize = 5;

/// A way to find sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One source anywhere, after Hammond and Jackson.
    #[default]
    Sphere,
    /// Several sources at once, after Orr, Ebel and Gai. It cannot tell front from back.
    Spiral,
    /// One source around the horizon to 0.1 degree, by steered response power. It needs the very
    /// head that made the recording.
    Matched,
    /// One source by the delay between the ears. It cannot tell front from back.
    GccPhat,
    /// One source anywhere, by filtering each ear with the other's response. It needs the very head.
    CrossConvolution,
    /// Speech that is known to lie on the median plane, by its spectrum less that of usual speech.
    SpeechPrefilter,
}

/// How [`Method::Sphere`] brings out a spectrum's peaks and notches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Smoothing {
    /// A Gaussian filter along the frequencies.
    #[default]
    Gaussian,
    /// A regression on the first terms of the cepstrum.
    Cepstrum,
}

/// What to look for, and how.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// For `Spiral`: how many sources there are, up to [`MOST_SOURCES`]. `None` counts them.
    pub sources: Option<usize>,
    /// For `Spiral`: the one frequency to look at, from 100 to 8000 Hz. `None` combines many.
    pub frequency_hz: Option<f64>,
    /// For `Sphere`.
    pub smoothing: Smoothing,
    /// Leaves out what was added to the paper's method. For `Sphere` that is a preference for onsets, the fine
    /// differences between the ears as a cue along the cone of confusion, and the plain delay for the side of another
    /// head. For `Spiral` at one frequency it is a preference for onsets, and for `Matched` a weighting of the
    /// frequencies.
    pub as_published: bool,
}

impl Options {
    /// A method with its defaults.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }
}
