//! Sources that are moved by ADM-OSC's object messages.

use glam::DVec3;

use super::MOST_OBJECTS;
use super::decoder::Fault;
use super::packet::Message;
use crate::geometry::{Position, angles_deg, unit_vector};
use crate::{Place, Settings, limits};

/// No message can make a source louder than this: 12 dB.
const MOST_GAIN: f64 = 4.0;

/// What has been said of one object. Its distances are shares of a range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Object {
    /// Azimuth, elevation and distance, or x (right), y (front) and z.
    coordinates: Option<[f64; 3]>,
    is_cartesian: bool,
    range_m: Option<f64>,
    gain: f64,
    is_muted: bool,
}

impl Default for Object {
    fn default() -> Self {
        Self { coordinates: None, is_cartesian: false, range_m: None, gain: 1.0, is_muted: false }
    }
}

impl Object {
    /// Puts the object's place and gain into `settings`, where any have been sent.
    pub fn steer(&self, settings: &mut Settings, range_m: f64) {
        settings.sound.gain *= if self.is_muted { 0.0 } else { self.gain };
        let (Some([a, b, c]), range_m) = (self.coordinates, self.range_m.unwrap_or(range_m)) else { return };
        settings.place = if self.is_cartesian {
            Place::Cartesian(Position::new(b * range_m, -a * range_m, c * range_m))
        } else {
            Place::Polar { azimuth_deg: a, elevation_deg: b, distance_m: (c * range_m).max(0.1) }
        };
    }

    /// Sets coordinates from `first` on. The others keep the place that the object had.
    fn place(&mut self, is_cartesian: bool, first: usize, values: &[f64]) {
        let [a, b, c] = self.coordinates.unwrap_or([0.0, 0.0, 1.0]);
        let mut coordinates = match (self.is_cartesian, is_cartesian) {
            (false, true) => {
                let at = unit_vector(a, b) * c;
                [-at.y, at.x, at.z]
            }
            (true, false) => {
                let at = DVec3::new(b, -a, c);
                let (azimuth, elevation) = angles_deg(at);
                [azimuth, elevation, at.length()]
            }
            _ => [a, b, c],
        };
        let ranges = if is_cartesian { [(-1.0, 1.0); 3] } else { [(-360.0, 360.0), (-90.0, 90.0), (0.0, 1.0)] };
        for (axis, value) in (first..).zip(values) {
            coordinates[axis] = value.clamp(ranges[axis].0, ranges[axis].1);
        }
        (self.coordinates, self.is_cartesian) = (Some(coordinates), is_cartesian);
    }
}

/// Applies a message to the objects that it is for. `objects` starts with object 1.
pub(super) fn apply(objects: &mut [Object], message: &Message) -> Result<(), Fault> {
    let parts = message.address.strip_prefix("/adm/obj/").and_then(|rest| rest.split_once('/'));
    let (number, property) = parts.ok_or(Fault::UnknownAddress)?;
    let chosen = match number.parse::<u16>() {
        Ok(number @ 1..=MOST_OBJECTS) => &mut objects[usize::from(number) - 1..usize::from(number)],
        _ if number == "*" => objects,
        _ => return Err(Fault::UnknownAddress),
    };
    let (count, change): (usize, fn(&mut Object, &[f64])) = match property {
        "aed" => (3, |object, values| object.place(false, 0, values)),
        "azim" => (1, |object, values| object.place(false, 0, values)),
        "elev" => (1, |object, values| object.place(false, 1, values)),
        "dist" => (1, |object, values| object.place(false, 2, values)),
        "xyz" => (3, |object, values| object.place(true, 0, values)),
        "xy" => (2, |object, values| object.place(true, 0, values)),
        "x" => (1, |object, values| object.place(true, 0, values)),
        "y" => (1, |object, values| object.place(true, 1, values)),
        "z" => (1, |object, values| object.place(true, 2, values)),
        "dmax" => (1, |object, values| object.range_m = Some(values[0].clamp(1.0, limits::LIVE_DISTANCE_M))),
        "gain" => (1, |object, values| object.gain = values[0].clamp(0.0, MOST_GAIN)),
        "mute" => (1, |object, values| object.is_muted = values[0] != 0.0),
        _ => return Err(Fault::UnknownAddress),
    };
    if message.numbers.len() != count || !message.numbers.iter().all(|number| number.is_finite()) {
        return Err(Fault::WrongArguments(format!("{count} finite number{}", if count == 1 { "" } else { "s" })));
    }
    chosen.iter_mut().for_each(|object| change(object, &message.numbers));
    Ok(())
}
