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
mod finding;
mod frames;
mod head;
mod likenesses;
mod mask;
mod model;
mod options;
mod prefilter;
mod reservoir;
mod sphere;
mod spiral;
mod spirals;
mod track;
mod vitals;

use crate::error::{Result, refuse};
use crate::hrtf::HrtfSource;
use crate::limits;
#[cfg(feature = "cli")]
pub(crate) use finding::Evidence;
pub use finding::{Extent, Finding, Source};
use frames::Frames;
use head::Head;
use model::{Gatherer, Model};
pub use options::{MOST_SOURCES, Method, Options, Smoothing};
pub use track::{Track, TrackPoint};
use vitals::Vitals;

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
            (Method::Spiral, Some(hz)) => Box::new(spiral::Spiral::new(&head, hz, options)),
            (Method::Spiral, None) => Box::new(spirals::Spirals::new(&head, options.sources)),
            (Method::SpeechPrefilter, _) => Box::new(prefilter::Prefilter::new(&head)),
            (method, _) => Box::new(cross::Cross::new(&head, method, options.as_published)),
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
        Analysis { frames, vitals: Vitals::new(sample_rate_hz, least_frames), gatherer: self.model.gatherer() }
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
    gatherer: Box<dyn Gatherer + 'a>,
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
        self.frames.push(ears, |spectra| self.gatherer.hear(spectra));
    }

    /// Concludes.
    ///
    /// # Errors
    /// As [`Locator::locate`].
    pub fn finish(mut self) -> Result<Finding> {
        self.vitals.check()?;
        let mut finding = self.gatherer.conclude()?;
        finding.sources.sort_by(|a, b| b.azimuth_deg.total_cmp(&a.azimuth_deg));
        Ok(finding)
    }
}
