//! What the renderer is told about the scene, moment by moment.

use super::fly_by::{FlyBy, Pass};
use crate::geometry::{Orientation, Path, PathCursor, PathSample, Position};
use crate::limits;

/// How two input channels become sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputMode {
    /// One source: the mean of both channels.
    #[default]
    Mono,
    /// One source: the left channel.
    Left,
    /// Two sources, [`Sound::width_deg`] apart. Each is at half level, so that at no width this
    /// sounds as `Mono` does.
    Stereo,
}

/// Everything that shapes the sound but the places of source and head.
///
/// The three shares are 1 for what physics gives, and go from 0 to 2.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sound {
    /// How the two input channels become sources.
    pub input: InputMode,
    /// The angle between the two sources of a stereo input.
    pub width_deg: f64,
    /// The share of the travel time. At 0 there is no delay and no change of pitch.
    pub doppler: f64,
    /// The share of the 1/r law, in decibels. The gain is unity at 1 m and bounded close up.
    pub distance_gain: f64,
    /// The share of the air's absorption, by ISO 9613-1 at 20 °C and 50 % humidity.
    pub air: f64,
    /// 1 with the near field on and 0 with it off.
    pub near_field: f64,
    /// The output's gain, as a factor.
    pub gain: f64,
}

impl Default for Sound {
    fn default() -> Self {
        Self {
            input: InputMode::Mono,
            width_deg: 60.0,
            doppler: 1.0,
            distance_gain: 1.0,
            air: 1.0,
            near_field: 1.0,
            gain: 1.0,
        }
    }
}

impl Sound {
    /// The bare equation: travel time and the HRIR, with no distance gain, air or near field.
    pub fn bare() -> Self {
        Self { distance_gain: 0.0, air: 0.0, near_field: 0.0, ..Self::default() }
    }

    /// Brings every value into its range, and one that is not a number to 0.
    #[inline(always)]
    pub(super) fn bounded(self) -> Self {
        let within = |value: f64, most: f64| if value > 0.0 { value.min(most) } else { 0.0 };
        Self {
            input: self.input,
            width_deg: within(self.width_deg, 360.0),
            doppler: within(self.doppler, limits::EXAGGERATION),
            distance_gain: within(self.distance_gain, limits::EXAGGERATION),
            air: within(self.air, limits::EXAGGERATION),
            near_field: within(self.near_field, 1.0),
            gain: if self.gain > 1e-9 { self.gain.min(1e3) } else { 0.0 },
        }
    }
}

/// The scene at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// Where the source is, as opposed to where it is heard.
    pub position: Position,
    /// How the head points.
    pub head: Orientation,
    /// Everything else.
    pub sound: Sound,
    /// The source did not travel here: cross-fade to the new place.
    pub source_jumped: bool,
    /// The head did not turn here: cross-fade to the new pose.
    pub head_jumped: bool,
}

impl Controls {
    /// A moment of smooth motion.
    pub fn new(position: Position, head: impl Into<Orientation>, sound: Sound) -> Self {
        Self { position, head: head.into(), sound, source_jumped: false, head_jumped: false }
    }
}

/// The scene as a function of time. Any closure from seconds to [`Controls`] is one.
///
/// The values are taken as exact samples of a smooth motion. For values that come in steps, such as
/// a host's automation, use a [`Spatializer`](crate::Spatializer).
pub trait Motion {
    /// Returns the scene `time_s` after the first input sample. The renderer asks every 32 frames,
    /// in order, on the audio thread.
    fn controls(&mut self, time_s: f64) -> Controls;
}

impl<F: FnMut(f64) -> Controls> Motion for F {
    fn controls(&mut self, time_s: f64) -> Controls {
        self(time_s)
    }
}

/// The motion along a [`Path`].
#[derive(Clone, Debug)]
pub struct PathMotion<'a> {
    path: &'a Path,
    cursor: PathCursor,
    sound: Sound,
    orbit_deg_s: f64,
    fly_by: FlyBy,
    pass: Pass,
}

impl<'a> PathMotion<'a> {
    /// Follows the path, with a sound that stays the same.
    pub fn new(path: &'a Path, sound: Sound) -> Self {
        Self {
            path,
            cursor: PathCursor::default(),
            sound,
            orbit_deg_s: 0.0,
            fly_by: FlyBy::default(),
            pass: Pass::default(),
        }
    }

    /// Turns the whole path about the head, to the left if positive.
    pub fn orbiting(self, orbit_deg_s: f64) -> Self {
        Self { orbit_deg_s, ..self }
    }

    /// Adds a fly-by to the path.
    pub fn flying_by(self, fly_by: FlyBy) -> Self {
        Self { fly_by, ..self }
    }
}

impl Motion for PathMotion<'_> {
    fn controls(&mut self, time_s: f64) -> Controls {
        let PathSample { position, head, mut source_jumped, head_jumped } = self.cursor.advance(self.path, time_s);
        let mut position = position.turned(self.orbit_deg_s * time_s);
        if self.fly_by.speed_m_s != 0.0 {
            let angle_deg = self.fly_by.start_deg() + self.fly_by.degrees_per_second() * time_s;
            source_jumped |= self.pass.shift(&mut position, angle_deg, self.fly_by.length_m);
        }
        Controls { position, head: head.into(), sound: self.sound, source_jumped, head_jumped }
    }
}
