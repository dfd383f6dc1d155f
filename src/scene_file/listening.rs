//! Loads what all of a scene's sources are heard through.

use std::path::Path;

use super::file::SceneFile;
use crate::audio::Warn;
use crate::error::Result;
use crate::geometry::Position;
use crate::headphones::{HeadphoneKind, HeadphoneOptions, Headphones};
use crate::hrtf::{Hrtf, HrtfOptions, HrtfSource};
use crate::parameters::Given;
use crate::room::{MeasuredRoom, RoomOptions};
use crate::scene::Mixdown;

pub(crate) struct Listening {
    pub hrtf: Hrtf,
    pub headphones: Option<Headphones>,
    pub room: Option<MeasuredRoom>,
}

impl Listening {
    pub fn load(scene: &SceneFile, sample_rate_hz: f64, warn: &Warn) -> Result<Self> {
        let listener = &scene.listener;
        let headphones = |file| load_headphones(file, listener, sample_rate_hz, warn);
        let room = |file| load_room(file, listener, sample_rate_hz, warn);
        Ok(Self {
            hrtf: load_hrtf(listener, sample_rate_hz, warn)?,
            headphones: listener.file("headphones").map(headphones).transpose()?,
            room: listener.file("room_file").map(room).transpose()?,
        })
    }

    /// For a head that stays in its place, and sources with no pattern from a file.
    pub fn mixdown(&self, scene: &SceneFile) -> Mixdown<'_> {
        Mixdown {
            hrtf: &self.hrtf,
            speed_of_sound_m_s: scene.listener.number("speed_of_sound"),
            shoebox: scene.shoebox(),
            measured: self.room.as_ref(),
            headphones: self.headphones.as_ref(),
            directivities: &[],
            is_walking: false,
        }
    }

    /// Names the directions of a bed that a measured room has nothing near.
    pub fn warn_of_missing_loudspeakers(&self, scene: &SceneFile, wanted: impl Iterator<Item = Position>, warn: &Warn) {
        let Some((room, file)) = self.room.as_ref().zip(scene.listener.file("room_file")) else { return };
        let missing = room.directions_lacking(wanted);
        if !missing.is_empty() {
            warn(file, &format!("it has no loudspeaker near {missing}, so the nearest one plays instead"));
        }
    }
}

fn load_hrtf(listener: &Given, sample_rate_hz: f64, warn: &Warn) -> Result<Hrtf> {
    let set = listener.file("hrtf").map(HrtfSource::named).unwrap_or_default();
    let options = HrtfOptions {
        raw: listener.is_on("raw"),
        equal_loudness: listener.is_on("equal_loudness"),
        diffuse_field: listener.is_on("diffuse_field"),
        bass_extension: listener.is_on("bass_extension"),
        head_size: listener.number("head_size") / 100.0,
        ear_size: listener.number("ear_size") / 100.0,
    };
    let hrtf = Hrtf::load(&set, &options, sample_rate_hz)?;
    if let HrtfSource::File(file) = &set {
        hrtf.notes().iter().for_each(|note| warn(file, note));
    }
    Ok(hrtf)
}

fn load_headphones(file: &Path, listener: &Given, sample_rate_hz: f64, warn: &Warn) -> Result<Headphones> {
    const KINDS: [HeadphoneKind; 2] = [HeadphoneKind::Response, HeadphoneKind::Filter];
    let options = HeadphoneOptions {
        kind: listener.own_number("headphones_are").map(|index| KINDS[index as usize]),
        device: listener.text("headphones_device").map(str::to_owned),
        ..HeadphoneOptions::default()
    };
    let headphones = Headphones::load_with(file, &options, sample_rate_hz)?;
    if let Some(guess) = headphones.guess() {
        let other = if headphones.is_measured() { "filter" } else { "response" };
        warn(file, &format!("{guess}; if that is wrong, add --headphones-are {other}"));
    }
    headphones.notes().iter().for_each(|note| warn(file, note));
    if headphones.is_measured() && !listener.is_on("raw") && !listener.has("diffuse_field") {
        warn(file, "if it was measured on the same ears as the set, add --diffuse-field off");
    }
    Ok(headphones)
}

fn load_room(file: &Path, listener: &Given, sample_rate_hz: f64, warn: &Warn) -> Result<MeasuredRoom> {
    let options = RoomOptions { raw: listener.is_on("raw"), equal_loudness: listener.is_on("equal_loudness") };
    let room = MeasuredRoom::load(file, &options, sample_rate_hz)?;
    room.notes().iter().for_each(|note| warn(file, note));
    if listener.has("hrtf") {
        warn(file, "a measured room brings its own head, so the HRTF has no effect");
    }
    Ok(room)
}
