//! What MIDI trackers send, turned into the messages of the table of dialects.

use glam::{DMat3, DQuat};
use serde::{Deserialize, Serialize};

use super::dialect::{MIDI_ANGLES, MIDI_QUATERNION, SUPPERWARE_ANGLES, SUPPERWARE_QUATERNION};
use super::packet::Message;

/// MrHeadTracker sends each number as 14 bits: the low seven first, and then the high seven.
pub(crate) const HIGH_CONTROLLERS: [u8; 4] = [16, 17, 18, 19];
pub(crate) const LOW_CONTROLLERS: [u8; 4] = [48, 49, 50, 51];
pub(super) const CONTROL_CHANGE: u8 = 0xb0;
/// What its firmware sends for no turn, as an angle and as a part of a quaternion.
const ANGLE_CENTRE: f64 = 8192.0;
const QUATERNION_CENTRE: f64 = 8191.0;
/// A head that looks within 80° of ahead has a w above this, and no yaw of under 135° gives as much.
const LEAST_USUAL_W: f64 = 0.75;

/// The start of a system-exclusive message, Supperware's number, and its code for a pose.
pub(super) const SUPPERWARE_POSE: [u8; 5] = [0xf0, 0x00, 0x21, 0x42, 0x40];
const END_OF_EXCLUSIVE: u8 = 0xf7;
/// Supperware's numbers have 14 bits with a sign, of which 11 come after the point.
const SUPPERWARE_UNIT: f64 = 2048.0;

/// Where a MIDI tracker's messages come from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MidiSource {
    /// There is none.
    #[default]
    Off,
    /// The track of a plugin.
    Track,
    /// The MIDI port that has this text in its name.
    Port(String),
}

impl MidiSource {
    pub(super) fn is_off(&self) -> bool {
        *self == Self::Off
    }
}

/// A switch on a MrHeadTracker chooses between these, and its messages do not say which.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Form {
    #[default]
    Undecided,
    Angles,
    Quaternion,
}

#[derive(Debug, Default)]
pub(super) struct MidiDecoder {
    low_bits: [u8; 4],
    /// Each from -1 to 1, once it has come. The tracker sends only those that change.
    shares: [Option<f64>; 4],
    form: Form,
}

impl MidiDecoder {
    /// Takes one whole MIDI message. Any bytes are safe.
    pub fn decode(&mut self, midi: &[u8]) -> Option<Message> {
        let (address, numbers) = match *midi {
            [status, controller, value @ 0..0x80] if status & 0xf0 == CONTROL_CHANGE => {
                self.take_controller(controller, value)?
            }
            _ => supperware(midi)?,
        };
        Some(Message { address: address.into(), numbers, is_query: false })
    }

    fn take_controller(&mut self, controller: u8, value: u8) -> Option<(&'static str, Vec<f64>)> {
        if let Some(part) = LOW_CONTROLLERS.iter().position(|&low| low == controller) {
            self.low_bits[part] = value;
            return None;
        }
        let part = HIGH_CONTROLLERS.iter().position(|&high| high == controller)?;
        let number = f64::from(value) * 128.0 + f64::from(self.low_bits[part]);
        self.shares[part] = Some(number / QUATERNION_CENTRE - 1.0);
        self.form = self.form_after(part);
        match self.form {
            Form::Undecided => None,
            Form::Angles => Some((MIDI_ANGLES.get(part)?, vec![180.0 * (number / ANGLE_CENTRE - 1.0)])),
            Form::Quaternion => Some((MIDI_QUATERNION[part], vec![self.shares[part]?])),
        }
    }

    /// Only a quaternion has a fourth number, and its length is 1.
    fn form_after(&self, part: usize) -> Form {
        let squared_length: f64 = self.shares.iter().flatten().map(|share| share * share).sum();
        match (self.form, self.shares[0]) {
            _ if part == 3 => Form::Quaternion,
            (Form::Quaternion, Some(_)) if part == 0 && squared_length < 0.25 => Form::Angles,
            (Form::Undecided, Some(first)) if first.abs() < LEAST_USUAL_W => Form::Angles,
            (form, _) => form,
        }
    }
}

/// Its axes are x to the right, y forward and z up.
fn supperware(midi: &[u8]) -> Option<(&'static str, Vec<f64>)> {
    let (&format, data) = midi.strip_prefix(&SUPPERWARE_POSE)?.strip_suffix(&[END_OF_EXCLUSIVE])?.split_first()?;
    let (pairs, []) = data.as_chunks::<2>() else { return None };
    let number = |&[high, low]: &[u8; 2]| {
        let unsigned = i32::from(high & 0x7f) << 7 | i32::from(low & 0x7f);
        let signed = if unsigned >= 1 << 13 { unsigned - (1 << 14) } else { unsigned };
        f64::from(signed) / SUPPERWARE_UNIT
    };
    let numbers: Vec<_> = pairs.iter().map(number).collect();
    match (format, numbers.len()) {
        (0, 3) => Some((SUPPERWARE_ANGLES, numbers)),
        (1, 4) => Some((SUPPERWARE_QUATERNION, numbers)),
        (2, 9) => {
            let rotation = rotation_of(DMat3::from_cols_slice(&numbers).transpose())?;
            Some((SUPPERWARE_QUATERNION, vec![rotation.w, rotation.x, rotation.y, rotation.z]))
        }
        _ => None,
    }
}

/// For a matrix whose numbers have been rounded.
fn rotation_of(matrix: DMat3) -> Option<DQuat> {
    let x = matrix.x_axis.try_normalize()?;
    let z = x.cross(matrix.y_axis).try_normalize()?;
    Some(DQuat::from_mat3(&DMat3::from_cols(x, z.cross(x), z)))
}
