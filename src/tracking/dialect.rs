//! What trackers send, in one table.
//!
//! The table's angles are right-handed turns about z, then y, then x, each about the turned axes:
//! positive is to the left, downward, and right ear down.

use glam::{DQuat, EulerRot};
use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};

/// A family of trackers that agree on what their addresses mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Preset {
    /// Goes by the address. It reads `/ypr` as SPARTA's ambiBIN does, and `/SceneRotator` as IEM does.
    #[default]
    Auto,
    /// ADM-OSC's listener.
    Adm,
    /// Trackers set up for the IEM SceneRotator.
    Iem,
    /// Headitude, for AirPods.
    Headitude,
    /// Trackers set up for SPARTA's ambiBIN or rotator.
    Sparta,
    /// Trackers set up for SPARTA's binauraliser, which turns the other way.
    Binauraliser,
    /// Trackers set up for the ambiX rotator.
    Ambix,
    /// Supperware Bridgehead's generic profiles, and its tracker's own MIDI.
    Supperware,
    /// Mach1's apps.
    Mach1,
    /// Trackers set up for BeRTA.
    Berta,
    /// OpenTrack, by its UDP or its OSC output.
    Opentrack,
    /// The phone app ZIG SIM.
    Zigsim,
    /// The phone app Sensors2OSC.
    Sensors2osc,
    /// The [`Mapping`] of the setup.
    Custom,
    /// Supperware Bridgehead's learnable profile, whose angles run from 0 to 1.
    Learnable,
    /// The nvsonic tracker's bridge, set to send from 0 to 1.
    Nvsonic,
    /// MrHeadTracker's MIDI, with its switch on "direct".
    Mrheadtracker,
    /// The same, with the switch on "inverse".
    Mrinverse,
}

impl Preset {
    /// Every preset.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Adm,
        Self::Iem,
        Self::Headitude,
        Self::Sparta,
        Self::Binauraliser,
        Self::Ambix,
        Self::Supperware,
        Self::Learnable,
        Self::Nvsonic,
        Self::Mach1,
        Self::Berta,
        Self::Opentrack,
        Self::Zigsim,
        Self::Sensors2osc,
        Self::Mrheadtracker,
        Self::Mrinverse,
        Self::Custom,
    ];

    /// Its name in lower case, as the command takes it.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// How a message's numbers make a rotation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Format {
    pub is_quaternion: bool,
    /// For yaw, pitch and roll, or for w, x, y and z: which number it is, and its factor. Angles
    /// come out in degrees.
    pub terms: [(usize, f64); 4],
    /// The number that stands for no turn.
    pub centre: f64,
    /// How many numbers the message has, at least and at most.
    pub count: (usize, usize),
    /// Whether it is the scene's rotation, which is the inverse of the head's.
    pub is_scene: bool,
}

impl Format {
    const fn angles(places: [usize; 3], factors: [f64; 3]) -> Self {
        let terms = [(places[0], factors[0]), (places[1], factors[1]), (places[2], factors[2]), (0, 0.0)];
        Self { is_quaternion: false, terms, centre: 0.0, count: (3, 3), is_scene: false }
    }

    const fn quaternion(terms: [(usize, f64); 4]) -> Self {
        Self { is_quaternion: true, terms, centre: 0.0, count: (4, 4), is_scene: false }
    }

    const fn of_scene(self) -> Self {
        Self { is_scene: true, ..self }
    }

    /// Angles whose whole turn runs from 0 to 1.
    const fn shares([yaw, pitch, roll]: [f64; 3]) -> Self {
        Self { centre: 0.5, ..Self::angles([0, 1, 2], [360.0 * yaw, 360.0 * pitch, 360.0 * roll]) }
    }

    const fn counting(self, least: usize, most: usize) -> Self {
        Self { count: (least, most), ..self }
    }

    /// The head's rotation, or `None` if the numbers make none.
    pub fn rotation(&self, numbers: &[f64]) -> Option<DQuat> {
        // Android may leave the last part of a unit quaternion out.
        let rest = || (1.0 - numbers.iter().map(|part| part * part).sum::<f64>()).max(0.0).sqrt();
        let [a, b, c, d] =
            self.terms.map(|(place, factor)| factor * (numbers.get(place).copied().unwrap_or_else(rest) - self.centre));
        let rotation = if self.is_quaternion {
            DQuat::from_vec4(glam::DVec4::new(b, c, d, a).try_normalize()?)
        } else {
            DQuat::from_euler(EulerRot::ZYX, a.to_radians(), b.to_radians(), c.to_radians())
        };
        rotation.is_finite().then(|| if self.is_scene { rotation.conjugate() } else { rotation })
    }
}

const RADIAN: f64 = 180.0 / std::f64::consts::PI;
const LEFT_DOWN: Format = Format::angles([0, 1, 2], [1.0, 1.0, 1.0]);
const LEFT_UP: Format = Format::angles([0, 1, 2], [1.0, -1.0, 1.0]);
const RIGHT_UP: Format = Format::angles([0, 1, 2], [-1.0, -1.0, 1.0]);
pub(super) const LEARNABLE: Format = Format::shares([-1.0, -1.0, 1.0]);
const NVSONIC: Format = Format::shares([1.0, -1.0, -1.0]);
const WXYZ: Format = Format::quaternion([(0, 1.0), (1, 1.0), (2, 1.0), (3, 1.0)]);
/// w, x, y, z, with x to the right and y forward.
const RIGHT_FORWARD: Format = Format::quaternion([(0, 1.0), (2, 1.0), (1, -1.0), (3, 1.0)]);
/// x, y, z, w, with x to the right and y forward: a phone lying flat on the head, top edge first.
const PHONE: Format = Format::quaternion([(3, 1.0), (1, 1.0), (0, -1.0), (2, 1.0)]);

/// The address under which OpenTrack's plain packets appear.
pub(super) const OPENTRACK_UDP: &str = "OpenTrack UDP";

/// The addresses under which MIDI appears, and is passed on to the others on a port.
pub(super) const SUPPERWARE_ANGLES: &str = "/soundwake/midi/supperware/ypr";
pub(super) const SUPPERWARE_QUATERNION: &str = "/soundwake/midi/supperware/quaternion";
pub(super) const MIDI_ANGLES: &[&str] = &["/soundwake/midi/yaw", "/soundwake/midi/pitch", "/soundwake/midi/roll"];
pub(super) const MIDI_QUATERNION: &[&str] =
    &["/soundwake/midi/qw", "/soundwake/midi/qx", "/soundwake/midi/qy", "/soundwake/midi/qz"];

/// One way in which a preset's poses arrive.
pub(super) struct Dialect {
    pub preset: Preset,
    /// A `*` stands for any text. Letter case is ignored. It is empty if the numbers only come singly.
    pub address: &'static str,
    /// The addresses that carry the same numbers one at a time.
    pub parts: &'static [&'static str],
    pub format: Format,
}

const fn dialect(preset: Preset, address: &'static str, format: Format) -> Dialect {
    Dialect { preset, address, parts: &[], format }
}

const fn scene_rotator_angles(preset: Preset, format: Format) -> Dialect {
    let parts = &["/SceneRotator/yaw", "/SceneRotator/pitch", "/SceneRotator/roll"];
    Dialect { preset, address: "/SceneRotator/ypr", parts, format }
}

const fn scene_rotator_quaternion(preset: Preset, format: Format) -> Dialect {
    let parts = &["/SceneRotator/qw", "/SceneRotator/qx", "/SceneRotator/qy", "/SceneRotator/qz"];
    Dialect { preset, address: "/SceneRotator/quaternions", parts, format }
}

pub(super) const SINGLE_ANGLES: &[&str] = &["/yaw", "/pitch", "/roll"];

const fn ypr(preset: Preset, format: Format) -> Dialect {
    Dialect { preset, address: "/ypr", parts: SINGLE_ANGLES, format }
}

/// Where two presets share an address, `auto` takes the first.
pub(super) const DIALECTS: &[Dialect] = &[
    dialect(Preset::Adm, "/adm/lis/ypr", LEFT_UP),
    scene_rotator_angles(Preset::Iem, LEFT_DOWN.of_scene()),
    scene_rotator_quaternion(Preset::Iem, WXYZ.of_scene()),
    scene_rotator_angles(Preset::Headitude, LEFT_DOWN),
    scene_rotator_quaternion(Preset::Headitude, WXYZ),
    ypr(Preset::Sparta, LEFT_DOWN),
    ypr(Preset::Binauraliser, LEFT_DOWN.of_scene()),
    dialect(Preset::Ambix, "/rotation", Format::angles([1, 0, 2], [-1.0, -1.0, 1.0]).of_scene()),
    dialect(Preset::Ambix, "/head_pose", Format::angles([5, 4, 6], [-1.0, -1.0, 1.0]).of_scene().counting(7, 7)),
    dialect(Preset::Ambix, "/quaternion", WXYZ.of_scene()),
    ypr(Preset::Supperware, RIGHT_UP),
    dialect(Preset::Supperware, "/quaternion", RIGHT_FORWARD),
    dialect(Preset::Supperware, "/Virtuoso/quat", WXYZ),
    Dialect { preset: Preset::Learnable, address: "", parts: SINGLE_ANGLES, format: LEARNABLE },
    Dialect { preset: Preset::Nvsonic, address: "", parts: SINGLE_ANGLES, format: NVSONIC },
    Dialect { preset: Preset::Nvsonic, address: "", parts: &["/yaw/", "/pitch/", "/roll/"], format: NVSONIC },
    dialect(Preset::Mach1, "/orientation", RIGHT_UP),
    dialect(Preset::Berta, "/listener/orientation", Format::angles([0, 1, 2], [-RADIAN, -RADIAN, RADIAN])),
    dialect(Preset::Opentrack, OPENTRACK_UDP, Format::angles([3, 4, 5], [-1.0, -1.0, -1.0]).counting(6, 6)),
    dialect(Preset::Opentrack, "/bridge/quat", Format::quaternion([(0, 1.0), (3, 1.0), (1, -1.0), (2, -1.0)])),
    dialect(Preset::Zigsim, "/ZIGSIM/*/quaternion", PHONE),
    dialect(Preset::Sensors2osc, "/gamerotationvector", PHONE.counting(3, 5)),
    dialect(Preset::Sensors2osc, "/rotationvector", PHONE.counting(3, 5)),
    dialect(Preset::Sensors2osc, "/georotationvector", PHONE.counting(3, 5)),
    dialect(Preset::Supperware, SUPPERWARE_ANGLES, Format::angles([0, 1, 2], [RADIAN, -RADIAN, RADIAN])),
    dialect(Preset::Supperware, SUPPERWARE_QUATERNION, RIGHT_FORWARD),
    Dialect { preset: Preset::Mrheadtracker, address: "", parts: MIDI_ANGLES, format: LEFT_DOWN },
    Dialect { preset: Preset::Mrheadtracker, address: "", parts: MIDI_QUATERNION, format: WXYZ },
    Dialect { preset: Preset::Mrinverse, address: "", parts: MIDI_ANGLES, format: LEFT_DOWN.of_scene() },
    Dialect { preset: Preset::Mrinverse, address: "", parts: MIDI_QUATERNION, format: WXYZ.of_scene() },
];

pub(super) fn address_matches(pattern: &str, address: &str) -> bool {
    let same = |a: Option<&str>, b: &str| a.is_some_and(|a| a.eq_ignore_ascii_case(b));
    match pattern.split_once('*') {
        None => same(Some(address), pattern),
        Some((start, end)) => {
            address.len() >= start.len() + end.len()
                && same(address.get(..start.len()), start)
                && same(address.get(address.len() - end.len()..), end)
        }
    }
}

/// A dialect of the user's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Mapping {
    /// The OSC address. One `*` may stand for any text.
    pub address: String,
    /// What its numbers are, in order: some of `yaw pitch roll`, or all of `w x y z`. A `-` in front
    /// reverses one, and `_` skips a number. Unsigned, they are in Soundwake's own frame.
    pub order: String,
    /// Whether the angles are in radians.
    pub is_radians: bool,
    /// Whether it sends the rotation of the scene, which is the inverse of the head's.
    pub is_scene: bool,
}

impl Default for Mapping {
    fn default() -> Self {
        Self { address: "/head".into(), order: "yaw pitch roll".into(), is_radians: false, is_scene: false }
    }
}

impl Mapping {
    /// Says what is wrong with the mapping, if anything is.
    ///
    /// # Errors
    /// The address or the order is not as their fields describe.
    pub fn check(&self) -> Result<()> {
        self.format().map(drop)
    }

    pub(super) fn format(&self) -> Result<Format> {
        if !self.address.starts_with('/') || self.address.len() > 200 {
            refuse!("the address must start with / and have at most 200 letters, as /head/ypr does");
        }
        let order = self.order.to_lowercase();
        let words: Vec<_> = order.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        let unsigned = |word: &&str| word.trim_start_matches(['-', '+']).to_owned();
        let is_quaternion = words.iter().any(|word| unsigned(word) == "w");
        let unit = if self.is_radians { RADIAN } else { 1.0 };
        let names: &[(&str, f64)] = if is_quaternion {
            &[("w", 1.0), ("x", 1.0), ("y", 1.0), ("z", 1.0)]
        } else {
            &[("yaw", unit), ("pitch", -unit), ("roll", unit)]
        };
        let mut terms = [(0, 0.0); 4];
        for (place, word) in words.iter().enumerate().filter(|(_, word)| **word != "_") {
            match names.iter().position(|(name, _)| *name == unsigned(word)) {
                Some(index) if terms[index].1 == 0.0 => {
                    terms[index] = (place, if word.starts_with('-') { -names[index].1 } else { names[index].1 });
                }
                _ => refuse!(
                    "\"{word}\" is unknown or repeated; give an order such as \"yaw -pitch roll\" or \"x y z w\""
                ),
            }
        }
        let named = terms.iter().filter(|term| term.1 != 0.0).count();
        if named == 0 || is_quaternion && named < 4 || words.len() > 16 {
            refuse!("the order must name an angle, or all of w, x, y and z, among at most 16 numbers");
        }
        Ok(Format { is_quaternion, terms, centre: 0.0, count: (words.len(), usize::MAX), is_scene: self.is_scene })
    }
}
