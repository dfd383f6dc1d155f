//! The renderer as a host drives it: with settings that change once a block.

use super::automation::{Adjusted, Automation, SMOOTHING_S};
use super::controls::{Controls, Motion, Sound};
use super::fly_by::FlyBy;
use super::orbit::{Orbit, Timeline};
use super::renderer::{Renderer, RendererOptions};
use crate::dsp::{CHUNK, is_silent};
use crate::error::Result;
use crate::geometry::{HeadPose, Position};
use crate::hrtf::Hrtf;
use crate::room::Room;

/// Where the source is. Between two blocks it moves straight in these coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// Suits arcs around the head.
    Polar {
        /// Positive to the left; it takes the short way round.
        azimuth_deg: f64,
        /// Positive upward.
        elevation_deg: f64,
        /// From the centre of the head.
        distance_m: f64,
    },
    /// Suits straight lines past the head.
    Cartesian(Position),
}

impl Default for Place {
    fn default() -> Self {
        Self::Polar { azimuth_deg: 0.0, elevation_deg: 0.0, distance_m: 1.0 }
    }
}

/// The scene at the start of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Where the source is.
    pub place: Place,
    /// Added to its azimuth.
    pub orbit: Orbit,
    /// Added to its place, after the orbit.
    pub fly_by: FlyBy,
    /// How the head points.
    pub head: HeadPose,
    /// Everything else that shapes the sound.
    pub sound: Sound,
    /// What surrounds the listener.
    pub room: Room,
    /// The host's transport, if there is one.
    pub timeline: Timeline,
    /// Whether to follow the motion through silence too, as [`Renderer::observe`] needs. If not,
    /// silence costs next to nothing.
    pub is_observed: bool,
}

/// A [`Renderer`] for values that come in steps, as from a host's automation or a game's frames.
///
/// It rebuilds the motion behind the steps, about one update interval late, and cross-fades over a
/// change that is too sudden to be motion. Only [`new`](Self::new) allocates.
#[derive(Debug)]
pub struct Spatializer {
    renderer: Renderer,
    automation: Automation,
    /// The frames of silence that the renderer has been spared since it last ran.
    spared: usize,
}

impl Spatializer {
    /// Makes a spatializer at the set's sample rate.
    ///
    /// # Errors
    /// As [`Renderer::new`].
    pub fn new(hrtf: &Hrtf, options: &RendererOptions) -> Result<Self> {
        let automation = Automation::new(hrtf.sample_rate_hz(), options.speed_of_sound_m_s);
        Ok(Self { renderer: Renderer::new(hrtf, options)?, automation, spared: 0 })
    }

    /// Replaces a block of both input channels by the two ears' signals, as [`Renderer::process`].
    /// The first block's settings hold from its first sample.
    pub fn process(&mut self, settings: &Settings, left: &mut [f32], right: &mut [f32]) {
        self.set(settings, left.len().min(right.len()));
        if !self.skip_silence(left, right) {
            self.render(left, right, |_| ());
        }
    }

    /// Takes the settings for the next `frames`, which [`render`](Self::render) may take in parts.
    #[inline]
    pub(crate) fn set(&mut self, settings: &Settings, frames: usize) {
        if frames > 0 {
            self.automation.observe(settings, frames);
            self.renderer.set_room(settings.room);
        }
    }

    /// Returns whether the frames are silent in and out, and so are done with.
    #[inline]
    pub(crate) fn skip_silence(&mut self, left: &[f32], right: &[f32]) -> bool {
        let may_skip = !self.automation.settings.is_observed && left.first() == Some(&0.0);
        if !(may_skip && (self.spared > 0 || self.renderer.is_idle()) && is_silent(left) && is_silent(right)) {
            return false;
        }
        self.spared += left.len().min(right.len());
        self.automation.skip_to((self.renderer.frames() + self.spared as i64) as f64 - self.run_up() as f64);
        true
    }

    /// The frames that it takes to pick the motion up: the smoothing's, and the history's spline's.
    #[inline]
    fn run_up(&self) -> usize {
        (SMOOTHING_S * self.automation.sample_rate_hz) as usize + 8 * CHUNK
    }

    /// Plays the end of a skipped silence, so that sound sets off from a source already in motion.
    fn catch_up(&mut self) {
        let mut frames = std::mem::take(&mut self.spared);
        if frames > self.run_up() + CHUNK {
            let (now, step_s) =
                (self.renderer.frames() as usize + frames, CHUNK as f64 / self.automation.sample_rate_hz);
            let (first, last) = ((now - self.run_up()).div_ceil(CHUNK), now / CHUNK - 6);
            for tick in first..last {
                self.automation.controls(tick as f64 * step_s);
            }
            self.renderer.start(last as i64, self.automation.controls(last as f64 * step_s));
            frames = now - last * CHUNK;
        }
        for done in (0..frames).step_by(CHUNK) {
            let ([mut left, mut right], len) = ([[0.0; CHUNK]; 2], CHUNK.min(frames - done));
            self.renderer.process(&mut self.automation, &mut left[..len], &mut right[..len]);
        }
    }

    /// `adjust` has the last word on each chunk's controls.
    #[inline]
    pub(crate) fn render(&mut self, left: &mut [f32], right: &mut [f32], adjust: impl FnMut(&mut Controls)) {
        if self.spared > 0 {
            self.catch_up();
        }
        self.renderer.process(&mut Adjusted(&mut self.automation, adjust), left, right);
    }

    /// Forgets all sound and motion.
    pub fn reset(&mut self) {
        self.renderer.reset();
        (self.automation.clock, self.spared) = (0.0, 0);
    }

    /// The renderer inside, for its tail and its set.
    pub fn renderer(&self) -> &Renderer {
        &self.renderer
    }

    /// The renderer inside, to replace its set or its equaliser.
    pub fn renderer_mut(&mut self) -> &mut Renderer {
        &mut self.renderer
    }
}
