//! How a tracker's packets become the pose of a head.

use glam::DQuat;
use serde::{Deserialize, Serialize};

use super::dialect::{Mapping, Preset};
use super::midi::MidiSource;
use crate::geometry::{HeadPose, Orientation};

/// Everything that belongs to one tracker and its wearer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Setup {
    /// The tracker's dialect.
    pub preset: Preset,
    /// Used by [`Preset::Custom`].
    pub custom: Mapping,
    /// Reverses yaw, pitch and roll.
    pub flips: [bool; 3],
    /// Takes packets from other machines too, such as a phone. Otherwise only from this one.
    pub listens_to_network: bool,
    /// Where a MIDI tracker is heard from, beside the UDP port.
    #[serde(skip_serializing_if = "MidiSource::is_off")]
    pub midi: MidiSource,
    pub(super) alignment: Alignment,
    /// When it was last changed, in microseconds since 1970. Between instances the newest wins.
    pub(super) revision: u64,
}

impl Setup {
    /// Whether it has been calibrated or recentred.
    pub fn is_aligned(&self) -> bool {
        self.alignment != Alignment::default()
    }

    /// Forgets the calibration and the centre.
    pub fn clear_alignment(&mut self) {
        self.alignment = Alignment::default();
    }

    /// Makes a change that other instances will take over.
    pub fn revise(&mut self, change: impl FnOnce(&mut Self)) {
        let before = self.clone();
        change(self);
        if *self == before {
            return;
        }
        // An alignment holds only for the dialect that it was made with.
        if !self.reads_as(&before) {
            self.clear_alignment();
        }
        let now = std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
        self.revision = now.max(before.revision.saturating_add(1));
    }

    pub(super) fn reads_as(&self, other: &Self) -> bool {
        (self.preset, &self.custom, &self.midi) == (other.preset, &other.custom, &other.midi)
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn is_newer_than(&self, other: &Self) -> bool {
        self.revision > other.revision
    }

    /// The head's pose for a tracker's reading.
    pub(super) fn orientation(&self, reading: DQuat) -> Orientation {
        let aligned = Orientation(self.alignment.apply(reading));
        if self.flips == [false; 3] {
            return aligned;
        }
        let (pose, sign) = (aligned.pose(), self.flips.map(|is_flipped| if is_flipped { -1.0 } else { 1.0 }));
        HeadPose::new(sign[0] * pose.yaw_deg, sign[1] * pose.pitch_deg, sign[2] * pose.roll_deg).into()
    }
}

/// A tracker reads `centre * head * mounting`, or the inverse of that.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Alignment {
    /// Both are quaternions, as x, y, z, w.
    centre: [f64; 4],
    mounting: [f64; 4],
    is_inverse: bool,
}

impl Default for Alignment {
    fn default() -> Self {
        Self::new(DQuat::IDENTITY, DQuat::IDENTITY, false)
    }
}

/// A stored quaternion need not be whole.
fn rotation(stored: [f64; 4]) -> DQuat {
    DQuat::from_vec4(glam::DVec4::from(stored).normalize_or(glam::DVec4::W))
}

impl Alignment {
    pub fn new(centre: DQuat, mounting: DQuat, is_inverse: bool) -> Self {
        Self { centre: centre.to_array(), mounting: mounting.to_array(), is_inverse }
    }

    fn apply(&self, reading: DQuat) -> DQuat {
        let reading = if self.is_inverse { reading.conjugate() } else { reading };
        rotation(self.centre).conjugate() * reading * rotation(self.mounting).conjugate()
    }

    /// The alignment under which `reading` looks straight ahead. Its heading goes into the centre
    /// and its tilt into the mounting, so a turn stays about the vertical however the tracker sits.
    pub fn centred_on(&self, reading: DQuat) -> Self {
        let pose = self.apply(reading);
        let heading = DQuat::from_rotation_z(Orientation(pose).pose().yaw_deg.to_radians());
        Self::new(
            rotation(self.centre) * heading,
            heading.conjugate() * pose * rotation(self.mounting),
            self.is_inverse,
        )
    }
}
