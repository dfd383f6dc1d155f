//! A path as motion, with an orbit and a fly-by on top.

use super::controls::{Controls, Motion};
use super::fly_by::{FlyBy, Pass};
use super::sound::{Aim, Sound};
use crate::geometry::{Path, PathCursor, PathSample};

/// The motion along a [`Path`].
#[derive(Clone, Debug)]
pub struct PathMotion<'a> {
    path: &'a Path,
    course: Course,
}

impl<'a> PathMotion<'a> {
    /// Follows the path, with a sound that stays the same but for the path's own facing and
    /// occlusion. A path with a facing fixes the aim of a source that would face the listener.
    pub fn new(path: &'a Path, sound: Sound) -> Self {
        Self { path, course: Course::new(sound, 0.0, FlyBy::default()) }
    }

    /// Turns the whole path about the origin, to the left if positive.
    pub fn orbiting(mut self, orbit_deg_s: f64) -> Self {
        self.course.orbit_deg_s = orbit_deg_s;
        self
    }

    /// Adds a fly-by to the path.
    pub fn flying_by(mut self, fly_by: FlyBy) -> Self {
        self.course.fly_by = fly_by;
        self
    }
}

impl Motion for PathMotion<'_> {
    fn controls(&mut self, time_s: f64) -> Controls {
        self.course.controls(self.path, time_s)
    }
}

/// How far along a path a source has come, and what is added to that path.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    cursor: PathCursor,
    sound: Sound,
    orbit_deg_s: f64,
    fly_by: FlyBy,
    pass: Pass,
}

impl Course {
    pub fn new(sound: Sound, orbit_deg_s: f64, fly_by: FlyBy) -> Self {
        Self { cursor: PathCursor::default(), sound, orbit_deg_s, fly_by, pass: Pass::default() }
    }

    /// Times come in order, and the path is always the same one.
    #[inline]
    pub fn controls(&mut self, path: &Path, time_s: f64) -> Controls {
        let sample = self.cursor.advance(path, time_s);
        let mut controls = Controls {
            position: sample.position.turned(self.orbit_deg_s * time_s),
            head: sample.head.into(),
            head_position: sample.head_position,
            sound: self.sound,
            source_jumped: sample.source_jumped,
            head_jumped: sample.head_jumped,
        };
        if self.fly_by.speed_m_s != 0.0 {
            let angle_deg = self.fly_by.start_deg() + self.fly_by.degrees_per_second() * time_s;
            controls.source_jumped |= self.pass.shift(&mut controls.position, angle_deg, self.fly_by.length_m);
        }
        shape_by_path(&mut controls.sound, &sample);
        controls
    }
}

/// Gives a sound the facing and the occlusion that a path has columns for.
#[inline]
pub(super) fn shape_by_path(sound: &mut Sound, sample: &PathSample) {
    if let Some(facing_deg) = sample.facing_deg {
        sound.facing_deg = facing_deg;
        sound.aim = if sound.aim == Aim::Travel { Aim::Travel } else { Aim::Fixed };
    }
    if let Some(percent) = sample.occlusion_percent {
        sound.occlusion = percent / 100.0;
    }
}
