//! The rest of the table: flags and scene keys that a host cannot automate, mostly since they load something.

use super::row::Kind::{Choice, File, Mark, Number, Ordinal, Switch, Text};
use super::row::Owner::{Bed, Listener, PathFile, Room, Source};
use super::row::{Alternative, Kind, Owner, Parameter};
use super::unit::Unit::{Beats, BeatsPerMinute, MetresPerSecond, Percent, Seconds};
use crate::geometry::TimeOrigin;
use crate::hrtf::HrtfOptions;
use crate::room::Shoebox;

const fn option(owner: Owner, id: &'static str, kind: Kind, help: &'static str) -> Parameter {
    Parameter::new(owner, "", kind, help).id(id)
}

const fn named(id: &'static str, help: &'static str) -> Alternative {
    Alternative { id, name: id, help }
}

const HEADPHONE_KINDS: &[Alternative] = &[
    named("response", "A measurement of the headphones, which is inverted."),
    named("filter", "A finished correction, which is applied as it is."),
];
const TIME_UNITS: &[Alternative] = &[named("s", ""), named("ms", ""), named("us", ""), named("ns", "")];
const ANGLE_UNITS: &[Alternative] = &[named("deg", ""), named("rad", "")];

#[rustfmt::skip]
pub(super) static OPTIONS: &[Parameter] = &[
    option(Source, "file", File("FILE"), "The audio file.").scene_only(),
    option(Source, "start", Number(Seconds), "When the file starts to play.").default(0.0).range(0.0, 1e6).scene_only(),
    option(Source, "path", File("PATH.csv"),
        "A table of motion by time. Its columns take the place of the values of the same names."),
    option(Source, "orbit_beats", Number(Beats), "Circles the origin once in this many beats, to the left if positive.")
        .range(-1024.0, 1024.0),
    option(Source, "tempo", Number(BeatsPerMinute), "The tempo of an orbit that is given in beats.").default(120.0).range(1.0, 1000.0),

    option(Bed, "bed_layout", File("LAYOUT"),
        "What the channels are, where the file does not say: 2.0, quad, 5.1, 7.1, 5.1.2, 5.1.4, 7.1.2, 7.1.4, 9.1.6, 22.2, ambix, n3d, fuma, binaural, or a CSV or IEM layout file.")
        .called("layout"),
    option(Bed, "programme", Ordinal, "Which of an ADM file's programmes to render. Without this it is the first."),

    option(Listener, "head_path", File("PATH.csv"), "A table of the head's motion by time.").scene_only().keyed("path"),
    option(Listener, "hrtf", File("SET"), "The head to listen through: ku100, which is the default, kemar, sphere, a fetched head such as hutubs-12, or a SOFA file."),
    option(Listener, "raw", Mark,
        "Renders with the set's own data and nothing else: no normalisation, equalisation, mirroring, distance gain, air or near field."),
    option(Listener, "equal_loudness", Switch, "Brings the set to the loudness of the dry sound.").default(1.0),
    option(Listener, "diffuse_field", Switch, "Divides out the colour that all of the set's directions share.").default(1.0),
    option(Listener, "bass_extension", Switch, "Fills in the bass that the set lacks.").default(1.0),
    option(Listener, "head_size", Number(Percent), "The size of your head relative to the set's. It scales the time difference between the ears.")
        .default(100.0).range(100.0 * HrtfOptions::HEAD_SIZES[0], 100.0 * HrtfOptions::HEAD_SIZES[1]),
    option(Listener, "ear_size", Number(Percent), "The size of your ears relative to the set's. Larger ears have their peaks and notches at lower frequencies.")
        .default(100.0).range(100.0 * HrtfOptions::EAR_SIZES[0], 100.0 * HrtfOptions::EAR_SIZES[1]),
    option(Listener, "headphones", File("FILE"),
        "Equalises for headphones, from SOFA, audio, a table of levels, or the filters of AutoEq or Equalizer APO."),
    option(Listener, "headphones_are", Choice(HEADPHONE_KINDS), "What the headphones' file holds. Without this it is guessed, and the guess is stated.")
        .command_default(None),
    option(Listener, "headphones_device", Text("NAME", |_| Ok(())),
        "Which device's filters to take, from an Equalizer APO file that has several."),
    option(Listener, "room_file", File("ROOM.sofa"), "A measured room to listen in, in place of the HRTF: binaural responses as SOFA or WAV.")
        .called("room"),
    option(Listener, "speed_of_sound", Number(MetresPerSecond), "How fast sound travels.").default(343.0).range(10.0, 1e4),

    option(Room, "room_preset", Text("NAME", |name| room_preset(name).map(drop)),
        "The size, decay and damping to start from: booth, studio, room, which is the default, chamber, hall or church.")
        .keyed("preset"),
    option(Room, "room_size", Text("LxWxH", |sides| room_sides_m(sides).map(drop)), "The length, width and height in metres, such as 7x5x3.")
        .keyed("size"),

    option(PathFile, "path_time_unit", Choice(TIME_UNITS),
        "The unit of times that name none. Without this it is seconds, or a guess for a machine's clock.")
        .command_default(None),
    option(PathFile, "path_angle_unit", Choice(ANGLE_UNITS), "The unit of angles that name none."),
    option(PathFile, "path_origin", Text("first|SECONDS", |origin| path_origin(origin).map(drop)),
        "The file's time at which the sound starts. Without this it is 0, or the first row for a machine's clock."),
];

pub(crate) fn room_preset(name: &str) -> Result<Shoebox, String> {
    let names: Vec<_> = Shoebox::PRESETS.iter().map(|preset| preset.0).collect();
    let preset = Shoebox::PRESETS.iter().find(|preset| preset.0.eq_ignore_ascii_case(name.trim()));
    preset.map(|preset| preset.1).ok_or_else(|| format!("the rooms are {}", names.join(", ")))
}

/// Reads three lengths, as `7x5x3`.
pub(crate) fn room_sides_m(text: &str) -> Result<[f64; 3], String> {
    let sides = text.trim().trim_end_matches('m').split(['x', 'X', '×', '*']).map(|side| side.trim().parse().ok());
    let sides = sides.collect::<Option<Vec<f64>>>().and_then(|sides| <[f64; 3]>::try_from(sides).ok());
    let sides = sides.ok_or("write the length, width and height in metres, such as 7x5x2.8")?;
    match sides.iter().find(|side| !(1.5..=60.0).contains(*side)) {
        Some(side) => Err(format!("a side is {side} m; keep each from 1.5 to 60")),
        None => Ok(sides),
    }
}

pub(crate) fn path_origin(text: &str) -> Result<TimeOrigin, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds.abs() < 1e12 => Ok(TimeOrigin::At(seconds)),
        _ if text.eq_ignore_ascii_case("first") => Ok(TimeOrigin::FirstRow),
        _ => Err("write \"first\", or a number of seconds".into()),
    }
}
