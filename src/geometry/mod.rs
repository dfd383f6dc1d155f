//! Positions, head poses and paths, in SOFA's frame: x forward, y left, z up.

mod curve;
mod path;
mod path_file;
#[cfg(feature = "plugin")]
mod path_points;

use glam::{DQuat, DVec3, EulerRot};

pub(crate) use curve::Cubic;
pub use path::Path;
pub(crate) use path::{PathCursor, PathSample};
pub use path_file::{AngleUnit, PathDefaults, TimeOrigin, TimeUnit};
#[cfg(feature = "plugin")]
pub(crate) use path_points::PathPoints;

/// The speed of sound unless set otherwise, in metres a second.
pub const SPEED_OF_SOUND_M_S: f64 = 343.0;

/// The radius of an average head.
pub(crate) const HEAD_RADIUS_M: f64 = 0.0875;

/// A place in the world, in metres from the origin, which is where the head is unless it walks. The
/// place stays put when the head turns or moves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// Forward.
    pub x: f64,
    /// To the left.
    pub y: f64,
    /// Up.
    pub z: f64,
}

impl Position {
    /// Makes a position from metres forward, to the left and up.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// Makes a position from an azimuth (positive to the left) and an elevation (positive upward).
    pub fn polar(azimuth_deg: f64, elevation_deg: f64, distance_m: f64) -> Self {
        Self::from_vector(unit_vector(azimuth_deg, elevation_deg) * distance_m)
    }

    /// The azimuth, from -180 to 180.
    pub fn azimuth_deg(self) -> f64 {
        angles_deg(self.vector()).0
    }

    /// The elevation, from -90 to 90.
    pub fn elevation_deg(self) -> f64 {
        angles_deg(self.vector()).1
    }

    /// The distance from the origin.
    pub fn distance_m(self) -> f64 {
        self.vector().length()
    }

    /// Returns this position turned to the left about the vertical axis.
    #[inline]
    pub(crate) fn turned(self, angle_deg: f64) -> Self {
        if angle_deg == 0.0 {
            return self;
        }
        let (sin, cos) = sin_cos_deg(angle_deg);
        Self::new(self.x * cos - self.y * sin, self.x * sin + self.y * cos, self.z)
    }

    pub(crate) fn vector(self) -> DVec3 {
        DVec3::new(self.x, self.y, self.z)
    }

    pub(crate) fn from_vector(vector: DVec3) -> Self {
        Self::new(vector.x, vector.y, vector.z)
    }
}

/// A place as the head has it, in metres: x out of the nose, y out of the left ear.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HeadRelative(pub DVec3);

/// Where the head points: yaw, then pitch, then roll, each about the head's own axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HeadPose {
    /// Positive to the left.
    pub yaw_deg: f64,
    /// Positive upward.
    pub pitch_deg: f64,
    /// Positive with the right ear down.
    pub roll_deg: f64,
}

impl HeadPose {
    /// Makes a pose from its three angles.
    pub const fn new(yaw_deg: f64, pitch_deg: f64, roll_deg: f64) -> Self {
        Self { yaw_deg, pitch_deg, roll_deg }
    }
}

/// A [`HeadPose`] as a rotation, which has no seam and no gimbal lock.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Orientation(pub(crate) DQuat);

impl Orientation {
    /// Returns the three angles, with the pitch from -90 to 90.
    pub fn pose(self) -> HeadPose {
        let (yaw, pitch_down, roll) = self.0.to_euler(EulerRot::ZYX);
        HeadPose::new(yaw.to_degrees(), -pitch_down.to_degrees(), roll.to_degrees())
    }

    /// Returns where a head that points this way has `position`.
    pub(crate) fn sees(self, position: Position) -> HeadRelative {
        HeadRelative(self.0.conjugate() * position.vector())
    }

    /// The angle between two orientations that lie close together, in radians.
    pub(crate) fn small_angle_to(self, other: Self) -> f64 {
        2.0 * (self.0 - other.0).length_squared().min((self.0 + other.0).length_squared()).sqrt()
    }
}

impl From<HeadPose> for Orientation {
    #[inline(always)]
    fn from(pose: HeadPose) -> Self {
        let yaw = turn_about(DVec3::Z, pose.yaw_deg);
        if pose.pitch_deg == 0.0 && pose.roll_deg == 0.0 {
            return Self(yaw);
        }
        Self(yaw * tilt(pose))
    }
}

#[inline(always)]
fn turn_about(axis: DVec3, angle_deg: f64) -> DQuat {
    let (sin, cos) = sin_cos_deg(0.5 * angle_deg);
    DQuat::from_vec4((axis * sin).extend(cos))
}

/// A pose without its yaw.
fn tilt(pose: HeadPose) -> DQuat {
    turn_about(DVec3::NEG_Y, pose.pitch_deg) * turn_about(DVec3::X, pose.roll_deg)
}

/// The sine and the cosine to 1e-15, and exactly at right angles. The engine asks for several a
/// chunk, and this takes a third of the standard library's time.
#[inline(always)]
pub(crate) fn sin_cos_deg(angle_deg: f64) -> (f64, f64) {
    /// The Taylor series' terms, by power.
    const TERMS: [f64; 16] = {
        let (mut terms, mut power) = ([1.0; 16], 2);
        while power < 16 {
            terms[power] = -terms[power - 2] / (power * (power - 1)) as f64;
            power += 1;
        }
        terms
    };
    let quarters = (angle_deg * (1.0 / 90.0) + 0.5f64.copysign(angle_deg)) as i64;
    let x = (angle_deg - 90.0 * quarters as f64).to_radians();
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let pair = |power: usize| TERMS[power] + TERMS[power + 2] * square;
    let series = |first: usize| {
        (pair(first) + pair(first + 4) * fourth) + (pair(first + 8) + pair(first + 12) * fourth) * (fourth * fourth)
    };
    let (sin, cos) = (x * series(1), series(0));
    match quarters & 3 {
        0 => (sin, cos),
        1 => (cos, 0.0 - sin),
        2 => (0.0 - sin, -cos),
        _ => (-cos, sin),
    }
}

/// The unit vector at an azimuth and an elevation.
#[inline]
pub(crate) fn unit_vector(azimuth_deg: f64, elevation_deg: f64) -> DVec3 {
    let (left, forward) = sin_cos_deg(azimuth_deg);
    let (up, level) = sin_cos_deg(elevation_deg);
    DVec3::new(forward * level, left * level, up)
}

/// The azimuth and the elevation of a vector.
pub(crate) fn angles_deg(vector: DVec3) -> (f64, f64) {
    let level = vector.truncate().length();
    (vector.y.atan2(vector.x).to_degrees(), vector.z.atan2(level).to_degrees())
}

/// The same angle from -180 to 180.
pub(crate) fn wrap_deg(angle_deg: f64) -> f64 {
    if angle_deg.abs() <= 180.0 { angle_deg } else { angle_deg - 360.0 * (angle_deg / 360.0).round() }
}

/// `count` directions spread evenly over the sphere, on a Fibonacci spiral.
pub(crate) fn even_directions(count: usize) -> impl Iterator<Item = DVec3> {
    let golden_angle_deg = 180.0 * (3.0 - 5f64.sqrt());
    (0..count).map(move |index| {
        let height = (2 * index + 1) as f64 / count as f64 - 1.0;
        unit_vector(golden_angle_deg * index as f64, height.asin().to_degrees())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_that_turns_looks_up_and_tilts_has_sources_where_trigonometry_puts_them() {
        let head = Orientation::from(HeadPose::new(30.0, 20.0, 10.0));
        for (azimuth, expected) in [(0.0, (-33.75, -11.82)), (90.0, (60.28, -18.59))] {
            let heard = angles_deg(head.sees(Position::polar(azimuth, 0.0, 2.0)).0);
            assert!((heard.0 - expected.0).abs() < 0.01, "{heard:?}");
            assert!((heard.1 - expected.1).abs() < 0.01, "{heard:?}");
        }
    }

    #[test]
    fn the_quick_sine_and_cosine_are_the_standard_ones() {
        for angle_deg in (-2000..2000).map(|step| 0.225 * f64::from(step)) {
            let ((sin, cos), expected) = (sin_cos_deg(angle_deg), angle_deg.to_radians().sin_cos());
            assert!((sin - expected.0).abs().max((cos - expected.1).abs()) < 3e-15, "at {angle_deg}");
        }
    }

    #[test]
    fn a_pose_survives_becoming_a_rotation() {
        let pose = Orientation::from(HeadPose::new(-130.0, 35.0, 71.0)).pose();
        assert!((pose.yaw_deg + 130.0).abs() < 1e-9);
        assert!((pose.pitch_deg - 35.0).abs() < 1e-9);
        assert!((pose.roll_deg - 71.0).abs() < 1e-9);
    }
}
