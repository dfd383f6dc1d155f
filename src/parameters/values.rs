//! A value for each of the plugin's parameters, and what they mean to the engine.

use super::choices::{AimKind, Choice, Coordinates, Input, LoudspeakerNumber, PatternKind, RoomKind};
use super::table::parameter_table;
use crate::bed::BedSettings;
use crate::dsp::db_to_gain;
use crate::geometry::{HeadPose, Position};
use crate::motion::{Aim, FlyBy, InputMode, Orbit, Pattern, Place, Sound, Timeline};
use crate::room::{Room, Shoebox};
use crate::scene::Settings;

/// How many loudspeakers a host can choose among.
pub(crate) const MOST_SPEAKERS: usize = 128;
/// A speed that reads as 0.0 is off, since a host's slider seldom lands on the exact middle.
const LEAST_SPEED: f64 = 0.05;

/// A parameter's type, which the table gives as a number.
pub(crate) trait Stored {
    fn from_number(number: f64) -> Self;
    fn to_number(self) -> f64;
}

impl Stored for f64 {
    fn from_number(number: f64) -> Self {
        number
    }

    fn to_number(self) -> f64 {
        self
    }
}

impl Stored for bool {
    fn from_number(number: f64) -> Self {
        number != 0.0
    }

    fn to_number(self) -> f64 {
        self.into()
    }
}

impl<T: Choice> Stored for T {
    fn from_number(number: f64) -> Self {
        T::VALUES[number as usize]
    }

    fn to_number(self) -> f64 {
        T::VALUES.iter().position(|&value| value == self).unwrap_or(0) as f64
    }
}

impl Stored for LoudspeakerNumber {
    fn from_number(number: f64) -> Self {
        Self((number as usize).checked_sub(1))
    }

    fn to_number(self) -> f64 {
        self.0.map_or(0, |index| index + 1) as f64
    }
}

macro_rules! declare_values {
    ($($id:tt $field:ident: $type:ty = $row:expr;)*) => {
        /// Each in its parameter's own unit.
        #[derive(Clone, Copy, Debug)]
        #[allow(dead_code, reason = "Recentre and Record Take act when they change, so their values are never read")]
        pub(crate) struct Values {
            $(pub $field: $type,)*
        }

        impl Values {
            /// `number` gives the value of the parameter with an id.
            pub fn from_numbers(number: impl Fn(&str) -> f64) -> Self {
                Self { $($field: Stored::from_number(number($id)),)* }
            }

            /// The number has to be within the parameter's range.
            pub fn set_number(&mut self, id: &str, number: f64) {
                match id {
                    $($id => self.$field = Stored::from_number(number),)*
                    _ => {}
                }
            }
        }
    };
}
parameter_table!(declare_values);

fn unless_minute(speed: f64) -> f64 {
    if speed.abs() >= LEAST_SPEED { speed } else { 0.0 }
}

impl Values {
    pub fn cartesian(&self) -> Position {
        Position::new(self.x * self.range, self.y * self.range, self.z * self.range)
    }

    pub fn place(&self) -> Place {
        match self.coordinates {
            Coordinates::Polar => {
                Place::Polar { azimuth_deg: self.azimuth, elevation_deg: self.elevation, distance_m: self.distance }
            }
            Coordinates::Cartesian => Place::Cartesian(self.cartesian()),
        }
    }

    /// The same as a position, without orbit, fly-by or path.
    pub fn position(&self) -> Position {
        match self.coordinates {
            Coordinates::Polar => Position::polar(self.azimuth, self.elevation, self.distance),
            Coordinates::Cartesian => self.cartesian(),
        }
    }

    pub fn head(&self) -> HeadPose {
        HeadPose::new(self.head_yaw, self.head_pitch, self.head_roll)
    }

    pub fn head_position(&self) -> Position {
        Position::new(self.head_x, self.head_y, self.head_z)
    }

    /// A pattern from a file is the directivity of the given number.
    pub fn sound(&self, directivity: usize) -> Sound {
        Sound {
            input: match self.input {
                Input::Mono => InputMode::Mono,
                Input::Left => InputMode::Left,
                Input::Stereo => InputMode::Stereo,
            },
            width_deg: self.width,
            doppler: self.doppler / 100.0,
            distance_gain: self.distance_gain / 100.0,
            air: self.air / 100.0,
            near_field: f64::from(self.near_field),
            gain: db_to_gain(self.gain),
            pattern: match self.pattern {
                PatternKind::Omni => Pattern::Omni,
                PatternKind::Cardioid => Pattern::Cardioid,
                PatternKind::FigureEight => Pattern::FigureEight,
                PatternKind::Voice => Pattern::Voice,
                PatternKind::File => Pattern::Measured(directivity),
            },
            aim: match self.aim {
                AimKind::Listener => Aim::Listener,
                AimKind::Travel => Aim::Travel,
                AimKind::Fixed => Aim::Fixed,
            },
            facing_deg: self.facing,
            size_m: self.size,
            occlusion: self.occlusion / 100.0,
        }
    }

    pub fn shoebox(&self) -> Shoebox {
        Shoebox {
            size_m: [self.room_length, self.room_width, self.room_height],
            seat: [self.seat_forward / 100.0, self.seat_left / 100.0],
            ear_height_m: self.ear_height,
            decay_s: self.decay,
            damping: self.damping / 100.0,
            early_gain: Shoebox::gain(self.early),
            late_gain: Shoebox::gain(self.late),
        }
    }

    pub fn simulated_room(&self) -> Option<Shoebox> {
        (self.room == RoomKind::Simulated).then(|| self.shoebox())
    }

    pub fn loudspeakers(&self) -> [Option<usize>; 2] {
        [self.speaker.0, self.right_speaker.0]
    }

    pub fn room(&self) -> Room {
        if self.room == RoomKind::Measured { Room::Measured(self.loudspeakers()) } else { self.simulated_room().into() }
    }

    /// Without the gain, which is the output's in a plugin.
    pub fn bed(&self) -> BedSettings {
        BedSettings { lfe_gain: Shoebox::gain(self.lfe), radius_m: self.radius, ..BedSettings::default() }
    }

    pub fn is_flying_by(&self) -> bool {
        unless_minute(self.fly_by) != 0.0
    }

    /// Everything, as a host plays it.
    pub fn settings(&self, timeline: Timeline, beats_in_bar: f64, directivity: usize) -> Settings {
        let sense = if self.orbit_reverse { -1.0 } else { 1.0 };
        Settings {
            place: self.place(),
            orbit: match self.orbit_sync.beats(beats_in_bar) {
                Some(beats) => Orbit::TurnsPerBeat(sense / beats),
                None => Orbit::DegreesPerSecond(sense * unless_minute(self.orbit)),
            },
            fly_by: FlyBy { speed_m_s: unless_minute(self.fly_by), length_m: self.fly_by_length },
            head: self.head(),
            head_position: self.head_position(),
            sound: self.sound(directivity),
            room: self.room(),
            timeline,
            is_observed: false,
        }
    }
}
