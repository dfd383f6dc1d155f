//! The room's settings, which are both flags and the keys of a scene's `[room]`.

use std::str::FromStr;

use clap::Args;
use serde::Deserialize;

use crate::Shoebox;
use crate::cli::values::{self, Within};

/// Three lengths, as `7x5x3`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Size([f64; 3]);

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sides = text.trim().trim_end_matches('m').split(['x', 'X', '×', '*']).map(|side| side.trim().parse().ok());
        let sides = sides.collect::<Option<Vec<f64>>>().and_then(|sides| <[f64; 3]>::try_from(sides).ok());
        let sides = sides.ok_or("write the length, width and height in metres, such as 7x5x2.8")?;
        match sides.iter().find(|side| !(1.5..=60.0).contains(*side)) {
            Some(side) => Err(format!("a side is {side} m; keep each from 1.5 to 60")),
            None => Ok(Self(sides)),
        }
    }
}

/// One of [`Shoebox::PRESETS`], by name.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Preset(Shoebox);

impl FromStr for Preset {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names: Vec<_> = Shoebox::PRESETS.iter().map(|preset| preset.0).collect();
        let preset = Shoebox::PRESETS.iter().find(|preset| preset.0.eq_ignore_ascii_case(text.trim()));
        preset.map(|preset| Self(preset.1)).ok_or_else(|| format!("the rooms are {}", names.join(", ")))
    }
}

/// A decay time in seconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Decay(f64);

impl TryFrom<f64> for Decay {
    type Error = String;

    fn try_from(seconds: f64) -> Result<Self, String> {
        (0.1..=20.0)
            .contains(&seconds)
            .then_some(Self(seconds))
            .ok_or_else(|| format!("{seconds} is not from 0.1 to 20"))
    }
}

impl FromStr for Decay {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.trim().trim_end_matches('s').parse::<f64>().map_err(|_| "write seconds, such as 0.6")?.try_into()
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl TryFrom<String> for Preset {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

#[derive(Args, Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[command(next_help_heading = "Simulated room (any of these switches it on)")]
#[group(id = "simulated")]
pub(super) struct ShoeboxOptions {
    /// The room to start from: booth, studio, room, chamber, hall or church [default: room]
    #[arg(long = "room-preset", value_name = "NAME")]
    preset: Option<Preset>,
    /// Length, width and height in metres, such as 7x5x3
    #[arg(long = "room-size", value_name = "LxWxH")]
    size: Option<Size>,
    /// Seconds in which the sound falls by 60 dB
    #[arg(long, value_name = "S")]
    rt60: Option<Decay>,
    /// How much sooner the treble dies, from 0 to 100
    #[arg(long, value_name = "PERCENT")]
    damping: Option<Within<0, 100>>,
    /// Per cent of the way from the back wall to the front one [default: 40]
    #[arg(long, value_name = "PERCENT")]
    seat_forward: Option<Within<0, 100>>,
    /// Per cent of the way from the right wall to the left one [default: 45]
    #[arg(long, value_name = "PERCENT")]
    seat_left: Option<Within<0, 100>>,
    /// Metres over the floor [default: 1.3]
    #[arg(long, value_name = "M")]
    ear_height: Option<Within<0, 60>>,
    /// Decibels over the reflections' physical level; -60 is off [default: 0]
    #[arg(long, value_name = "DB")]
    early: Option<Within<-60, 12>>,
    /// Decibels over the tail's physical level; -60 is off [default: 0]
    #[arg(long, value_name = "DB")]
    late: Option<Within<-60, 12>>,
}

impl ShoeboxOptions {
    /// The room of the flags and of the scene, if either has one. The flags have the last word.
    pub fn shoebox(flags: Option<Self>, scene: Option<Self>) -> Option<Shoebox> {
        [scene, flags].into_iter().flatten().fold(None, |room, options| Some(options.over(room.unwrap_or_default())))
    }

    fn over(&self, room: Shoebox) -> Shoebox {
        let room = self.preset.map_or(room, |preset| preset.0);
        let share = |percent: Option<Within<0, 100>>, usual: f64| percent.map_or(usual, |percent| percent.0 / 100.0);
        let gain = |level: Option<Within<-60, 12>>, usual: f64| level.map_or(usual, |level| Shoebox::gain(level.0));
        Shoebox {
            size_m: self.size.map_or(room.size_m, |size| size.0),
            seat: [share(self.seat_forward, room.seat[0]), share(self.seat_left, room.seat[1])],
            ear_height_m: values::or(self.ear_height, room.ear_height_m),
            decay_s: self.rt60.map_or(room.decay_s, |decay| decay.0),
            damping: share(self.damping, room.damping),
            early_gain: gain(self.early, room.early_gain),
            late_gain: gain(self.late, room.late_gain),
        }
    }
}
