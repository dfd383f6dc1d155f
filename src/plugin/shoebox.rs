//! The simulated room's parameters.

use nice_plug::prelude::*;

use super::params::value;
use super::units::Unit;
use crate::Shoebox;

#[derive(Params)]
pub(crate) struct ShoeboxParams {
    #[id = "room_length"]
    pub length: FloatParam,
    #[id = "room_width"]
    pub width: FloatParam,
    #[id = "room_height"]
    pub height: FloatParam,
    #[id = "seat_forward"]
    pub seat_forward: FloatParam,
    #[id = "seat_left"]
    pub seat_left: FloatParam,
    #[id = "ear_height"]
    pub ear_height: FloatParam,
    #[id = "decay"]
    pub decay: FloatParam,
    #[id = "damping"]
    pub damping: FloatParam,
    #[id = "early"]
    pub early: FloatParam,
    #[id = "late"]
    pub late: FloatParam,
}

impl Default for ShoeboxParams {
    fn default() -> Self {
        let room = Shoebox::default();
        let metres = |name, default: f64, min| {
            Unit::Metres.param(name, default as f32, FloatRange::Skewed { min, max: 60.0, factor: 0.4 })
        };
        let share = |name, default: f64| Unit::Percent.linear(name, (100.0 * default) as f32, 0.0, 100.0);
        Self {
            length: metres("Room Length", room.size_m[0], 1.5),
            width: metres("Room Width", room.size_m[1], 1.5),
            height: metres("Room Height", room.size_m[2], 1.5),
            seat_forward: share("Seat Forward", room.seat[0]),
            seat_left: share("Seat Left", room.seat[1]),
            ear_height: metres("Ear Height", room.ear_height_m, 0.25),
            decay: Unit::Seconds.param(
                "Decay",
                room.decay_s as f32,
                FloatRange::Skewed { min: 0.1, max: 20.0, factor: 0.3 },
            ),
            damping: share("Damping", room.damping),
            early: Unit::Decibels.linear("Early", 0.0, -60.0, 12.0),
            late: Unit::Decibels.linear("Late", 0.0, -60.0, 12.0),
        }
    }
}

impl ShoeboxParams {
    pub fn all(&self) -> [&FloatParam; 10] {
        let Self { length, width, height, seat_forward, seat_left, ear_height, decay, damping, early, late } = self;
        [length, width, height, seat_forward, seat_left, ear_height, decay, damping, early, late]
    }

    pub fn room(&self) -> Shoebox {
        Shoebox {
            size_m: [&self.length, &self.width, &self.height].map(value),
            seat: [&self.seat_forward, &self.seat_left].map(|share| value(share) / 100.0),
            ear_height_m: value(&self.ear_height),
            decay_s: value(&self.decay),
            damping: value(&self.damping) / 100.0,
            early_gain: Shoebox::gain(value(&self.early)),
            late_gain: Shoebox::gain(value(&self.late)),
        }
    }

    /// The parameters that tell one preset from another, with their values for a room.
    pub fn values_for(&self, room: &Shoebox) -> [(&FloatParam, f32); 5] {
        let [length, width, height] = room.size_m;
        let (decay, damping) = ((&self.decay, room.decay_s), (&self.damping, 100.0 * room.damping));
        [(&self.length, length), (&self.width, width), (&self.height, height), decay, damping]
            .map(|(param, value)| (param, value as f32))
    }
}
