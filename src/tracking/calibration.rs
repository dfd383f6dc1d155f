//! Finds how a tracker sits on the head, from a few gestures.
//!
//! A nod turns the head about its ears, which shows that axis in the tracker's frame. Gravity gives
//! the vertical, so the nod is enough for any tracker that knows where up is. A turn and a tilt
//! settle the rest for one that does not, or that sends the scene's rotation for the head's.

use glam::{DMat3, DQuat, DVec3};

use super::setup::Alignment;

/// A gesture counts from this angle, and the head is back at the centre within the smaller one.
const GESTURE_RAD: f64 = 0.26;
const CENTRE_RAD: f64 = 0.14;
/// A gesture ends when the head has come back by this much, or has gone no further for so long.
const RETURN_RAD: f64 = 0.07;
const HOLD_S: f64 = 0.4;

/// What the wearer should do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CalibrationStep {
    /// The next pose is taken as straight ahead.
    LookAhead,
    /// After this, most trackers are calibrated.
    Nod,
    /// Checks the vertical.
    TurnLeft,
    /// Checks the sense of rotation.
    TiltRight,
}

impl CalibrationStep {
    /// What to tell the wearer.
    pub fn instruction(self) -> &'static str {
        match self {
            Self::LookAhead => "Look straight ahead.",
            Self::Nod => "Nod: look down at your feet, then ahead again.",
            Self::TurnLeft => "That is enough for most trackers. To be sure, turn your head to the left and back.",
            Self::TiltRight => "Last, tilt your right ear to your shoulder and back.",
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Calibration {
    ahead: Option<DQuat>,
    /// The farthest reading of each gesture so far.
    gestures: Vec<DQuat>,
    /// The farthest reading of the gesture under way, and when it last grew.
    peak: Option<(DQuat, f64)>,
    is_returning: bool,
}

impl Calibration {
    /// `None` when it is complete.
    pub fn step(&self) -> Option<CalibrationStep> {
        use CalibrationStep::*;
        if self.ahead.is_none() {
            Some(LookAhead)
        } else {
            [Nod, TurnLeft, TiltRight].get(self.gestures.len()).copied()
        }
    }

    /// Takes a reading, and returns a better alignment whenever a gesture has given one.
    pub fn observe(&mut self, reading: DQuat, time_s: f64) -> Option<Alignment> {
        let ahead = *self.ahead.get_or_insert(reading);
        let angle = ahead.angle_between(reading);
        self.is_returning &= angle > CENTRE_RAD;
        if self.is_returning || angle < GESTURE_RAD && self.peak.is_none() {
            return None;
        }
        let (peak, since_s) = *self.peak.get_or_insert((reading, time_s));
        let gained = angle - ahead.angle_between(peak);
        if gained > 0.01 {
            self.peak = Some((reading, time_s));
            return None;
        }
        if gained > -RETURN_RAD && time_s - since_s < HOLD_S {
            return None;
        }
        (self.peak, self.is_returning) = (None, angle > CENTRE_RAD);
        // A second nod is not the turn that was asked for.
        let is_new = |earlier: &DQuat| axis(ahead, *earlier).dot(axis(ahead, peak)).abs() < 0.7;
        if !self.gestures.iter().all(is_new) {
            return None;
        }
        self.gestures.push(peak);
        // Where the gestures fit both senses, the dialect's own is right.
        [false, true].into_iter().find_map(|is_inverse| self.alignment(ahead, is_inverse))
    }

    /// The alignment for one sense of the readings, unless the gestures contradict it.
    fn alignment(&self, ahead: DQuat, is_inverse: bool) -> Option<Alignment> {
        let sensed = |reading: DQuat| if is_inverse { reading.conjugate() } else { reading };
        let ahead = sensed(ahead);
        let axes: Vec<_> = self.gestures.iter().map(|&reading| axis(ahead, sensed(reading))).collect();
        let (left, against_gravity) = (axes[0], ahead.conjugate() * DVec3::Z);
        let up = match axes.get(1) {
            // Gravity is truer than a neck.
            Some(&turn) if turn.dot(against_gravity) < 0.9 => turn,
            _ => against_gravity,
        };
        let forward = left.cross(up);
        let fits = match axes[..] {
            [_] => forward.length() > 0.85,
            [_, _] => up == against_gravity,
            _ => forward.dot(axes[2]) > 0.0,
        };
        let forward = forward.try_normalize().filter(|_| fits)?;
        let head_in_tracker = DQuat::from_mat3(&DMat3::from_cols(forward, up.cross(forward), up));
        Some(Alignment::new(ahead * head_in_tracker, head_in_tracker.conjugate(), is_inverse))
    }
}

/// The axis of the turn from one reading to another, in the tracker's own frame.
fn axis(from: DQuat, to: DQuat) -> DVec3 {
    let turn = from.conjugate() * to;
    (turn.xyz() * turn.w.signum()).normalize_or(DVec3::Z)
}
