//! Tells where the sounds in a binaural recording come from.
//!
//! ```
//! use soundwake::locate::{Locator, Method, Options};
//! use soundwake::{Hrtf, HrtfOptions, HrtfSource, Position};
//!
//! let hrtf = Hrtf::load(&HrtfSource::Sphere, &HrtfOptions::default(), 48_000.0)?;
//! let mut click = hrtf.response(Position::polar(40.0, 0.0, 2.0));
//! click.iter_mut().for_each(|ear| *ear = [&[0.0; 5000], &ear[..], &[0.0; 5000]].concat());
//!
//! let locator = Locator::new(&HrtfSource::Sphere, &Options::new(Method::GccPhat))?;
//! let finding = locator.locate([&click[0], &click[1]], 48_000.0)?;
//! assert!((finding.sources[0].azimuth_deg - 40.0).abs() < 2.0);
//! # Ok::<(), soundwake::Error>(())
//! ```

mod cross;
mod cues;
mod frames;
mod head;
mod mask;
mod sphere;
mod spiral;
mod spirals;
mod track;
mod vitals;

use glam::DVec3;

use crate::dsp::spectrum::Complex32;
use crate::error::{Result, refuse};
use crate::geometry::angles_deg;
use crate::hrtf::HrtfSource;
use crate::limits;
use frames::Frames;
use head::Head;
pub use track::{Track, TrackPoint};
use vitals::Vitals;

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
    /// For `Sphere`: leaves out what was added to its paper's method, which is a preference for
    /// onsets, and the fine differences between the ears as a cue along the cone of confusion.
    pub as_published: bool,
}

impl Options {
    /// A method with its defaults.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }
}

/// How much of a direction is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Only how far it lies to the side. The azimuth is given in front, and the elevation as 0.
    Lateral,
    /// Its azimuth, if it lies on the horizon. The elevation is given as 0.
    Horizontal,
    /// All of it.
    Full,
}

/// A source that has been found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// From -180 to 180, positive to the left.
    pub azimuth_deg: f64,
    /// Positive upward.
    pub elevation_deg: f64,
    /// How much of the direction is known.
    pub extent: Extent,
    /// From 0 to 1: how well it explains the sound, and how much better than any other direction.
    /// It is a score, not a probability. Under 0.3 the direction is a guess.
    pub confidence: f64,
}

impl Source {
    fn at(direction: DVec3, extent: Extent, confidence: f64) -> Self {
        let (azimuth_deg, elevation_deg) = angles_deg(direction);
        Self { azimuth_deg, elevation_deg, extent, confidence: confidence.clamp(0.0, 1.0) }
    }
}

/// What a recording holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// At least one, from left to right.
    pub sources: Vec<Source>,
    /// What limits the result, in plain words.
    pub notes: Vec<String>,
    pub(crate) evidence: Vec<Evidence>,
}

/// What a finding rests on, for drawing. Scores go from 0 to 1 for the best.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) enum Evidence {
    /// Scores by azimuth.
    Curve(Vec<(f64, f64)>),
    /// Scores by polar angle.
    Cone(Vec<(f64, f64)>),
    /// Scores by polar and lateral angle, 4 degrees apart.
    Map(Vec<(f64, f64, f64)>),
    Spiral {
        frequency_hz: f64,
        model: Vec<Complex32>,
        points: Vec<Complex32>,
        centres: Vec<Complex32>,
    },
}

/// A method with its templates.
trait Model: Send + Sync {
    /// The step between its frequencies, and how many of its frames overlap.
    fn framing(&self) -> (f64, usize);
    fn listener(&self) -> Box<dyn Listener + '_>;
}

/// Gathers what a method needs of a recording, in memory that does not grow.
trait Listener {
    /// Takes both ears' spectra, which end at the recording's Nyquist frequency.
    fn hear(&mut self, ears: [&[Complex32]; 2]);
    fn conclude(&mut self) -> Result<Finding>;
}

const NO_SOURCE: &str = "no source stands out: the ears have too little in common, as in noise or dense reverberation";

/// A method, ready for any number of recordings at any rate.
pub struct Locator {
    method: Method,
    model: Box<dyn Model>,
}

impl std::fmt::Debug for Locator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Locator").field("method", &self.method).finish_non_exhaustive()
    }
}

impl Locator {
    /// `set` should be the head that made the recordings, or one like it.
    ///
    /// # Errors
    /// The set cannot be loaded, or an option is out of range.
    pub fn new(set: &HrtfSource, options: &Options) -> Result<Self> {
        if let Some(count) = options.sources.filter(|count| !(1..=MOST_SOURCES).contains(count)) {
            refuse!("{count} sources cannot be told apart; choose from 1 to {MOST_SOURCES}");
        }
        if let Some(hz) = options.frequency_hz.filter(|hz| !(100.0..=8000.0).contains(hz)) {
            refuse!("the frequency is {hz} Hz; choose from 100 to 8000");
        }
        let head = Head::load(set)?;
        let model: Box<dyn Model> = match (options.method, options.frequency_hz) {
            (Method::Sphere, _) => Box::new(sphere::Sphere::new(head, options)),
            (Method::Spiral, Some(hz)) => Box::new(spiral::Spiral::new(&head, hz, options.sources)),
            (Method::Spiral, None) => Box::new(spirals::Spirals::new(&head, options.sources)),
            (method, _) => Box::new(cross::Cross::new(&head, method)),
        };
        Ok(Self { method: options.method, model })
    }

    /// Finds the sources, which stand still, in the left and the right ear's sound.
    ///
    /// # Errors
    /// Says why the recording has no direction to tell: it is silent, too short, or not binaural.
    pub fn locate(&self, ears: [&[f32]; 2], sample_rate_hz: f64) -> Result<Finding> {
        let mut analysis = self.analyse(sample_rate_hz)?;
        analysis.push(ears);
        analysis.finish()
    }

    /// As [`locate`](Self::locate), for a recording that comes in blocks.
    ///
    /// # Errors
    /// The rate is out of range.
    pub fn analyse(&self, sample_rate_hz: f64) -> Result<Analysis<'_>> {
        limits::check_sample_rate(sample_rate_hz)?;
        Ok(self.analysis(self.frames(sample_rate_hz), sample_rate_hz))
    }

    fn frames(&self, sample_rate_hz: f64) -> Frames {
        let (step_hz, overlap) = self.model.framing();
        Frames::new((sample_rate_hz / step_hz).round() as usize, overlap)
    }

    fn analysis(&self, frames: Frames, sample_rate_hz: f64) -> Analysis<'_> {
        let least_frames = if self.method == Method::Matched { frames.len() } else { (0.1 * sample_rate_hz) as usize };
        Analysis { frames, vitals: Vitals::new(sample_rate_hz, least_frames), listener: self.model.listener() }
    }

    /// Follows one source that moves.
    ///
    /// # Errors
    /// The rate is out of range.
    pub fn track(&self, sample_rate_hz: f64) -> Result<Track<'_>> {
        limits::check_sample_rate(sample_rate_hz)?;
        Ok(Track::new(self, sample_rate_hz))
    }
}

/// A recording that is being listened to. Its memory does not grow with the length.
pub struct Analysis<'a> {
    frames: Frames,
    vitals: Vitals,
    listener: Box<dyn Listener + 'a>,
}

impl std::fmt::Debug for Analysis<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Analysis").finish_non_exhaustive()
    }
}

impl Analysis<'_> {
    /// Takes the next block of the left and the right ear.
    pub fn push(&mut self, ears: [&[f32]; 2]) {
        self.vitals.push(ears);
        self.frames.push(ears, |spectra| self.listener.hear(spectra));
    }

    /// Concludes.
    ///
    /// # Errors
    /// As [`Locator::locate`].
    pub fn finish(mut self) -> Result<Finding> {
        self.vitals.check()?;
        let mut finding = self.listener.conclude()?;
        finding.sources.sort_by(|a, b| b.azimuth_deg.total_cmp(&a.azimuth_deg));
        Ok(finding)
    }
}

/// The index of the greatest score, the first of equals.
fn best(scores: impl IntoIterator<Item = f64>) -> usize {
    scores
        .into_iter()
        .enumerate()
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map_or(0, |best| best.0)
}

/// How much less the best direction leaves unexplained than its best rival, from 0 to 1. `floor` is
/// what even a perfect fit is taken to leave.
fn margin(best_error: f64, rivals: impl Iterator<Item = f64>, floor: f64) -> f64 {
    (1.0 - (best_error + floor) / (rivals.fold(f64::INFINITY, f64::min) + floor)).max(0.0)
}
