//! The parameters that a host can automate. Most of them are flags and scene keys too.

use super::choices::{
    AimKind, Choice, Coordinates, Input, LayoutKind, OrbitSync, OrderKind, PathMode, PatternKind, RoomKind,
};
use super::options::OPTIONS;
use super::row::Kind::{ChoiceOrFile, Loudspeaker, Number, Switch};
use super::row::Owner::{Bed, Listener, Monitor, Room, Source};
use super::row::{Kind, Parameter};
use super::unit::Unit::{
    Bearing, Decibels, Degrees, DegreesPerSecond, Factor, Metres, MetresPerSecond, Percent, Seconds,
};

/// Hands every row to another macro, as `"id" field: Type = row;`. Hosts list them in this order, so a new
/// one goes at the end.
macro_rules! parameter_table {
    ($user:ident) => {
        $user! {
            "azimuth" azimuth: f64 =
                Parameter::new(Source, "Azimuth", Number(Bearing), "The angle from straight ahead, positive to the left.")
                    .default(0.0).range(-180.0, 180.0).command_range(-1e6, 1e6);
            "elevation" elevation: f64 =
                Parameter::new(Source, "Elevation", Number(Degrees), "The angle above the horizon.")
                    .default(0.0).range(-90.0, 90.0);
            "distance" distance: f64 =
                Parameter::new(Source, "Distance", Number(Metres), "How far the source is from the origin, where the head is unless it walks.")
                    .default(1.0).range(0.1, 300.0).skew(0.25).command_range(0.0, 1e9);
            "coordinates" coordinates: $crate::parameters::Coordinates =
                Parameter::new(Source, "Coordinates", choice::<Coordinates>(), "Whether the angles and Distance place the source, or X, Y and Z do.")
                    .plugin_only();
            "x" x: f64 =
                Parameter::new(Source, "X", Number(Factor), "How far forward the source is, in units of Range. X, Y and Z replace the angles.")
                    .default(0.1).range(-1.0, 1.0).command_default(Some(0.0)).command_range(-2e4, 2e4);
            "y" y: f64 =
                Parameter::new(Source, "Y", Number(Factor), "How far to the left the source is, in units of Range.")
                    .default(0.0).range(-1.0, 1.0).command_range(-2e4, 2e4);
            "z" z: f64 =
                Parameter::new(Source, "Z", Number(Factor), "How far up the source is, in units of Range.")
                    .default(0.0).range(-1.0, 1.0).command_range(-2e4, 2e4);
            "range" range: f64 =
                Parameter::new(Source, "Range", Number(Metres), "The distance that an X, Y or Z of 1 stands for.")
                    .default(10.0).range(1.0, 300.0).skew(0.25).command_default(Some(1.0)).command_range(0.0, 2e4);
            "orbit" orbit: f64 =
                Parameter::new(Source, "Orbit", Number(DegreesPerSecond), "Circles the origin, to the left if positive.")
                    .default(0.0).range(-720.0, 720.0).command_range(-7200.0, 7200.0);
            "orbit_sync" orbit_sync: $crate::parameters::OrbitSync =
                Parameter::new(Source, "Orbit Sync", choice::<OrbitSync>(), "Locks one turn to the host's bars, in place of Orbit.")
                    .plugin_only();
            "orbit_reverse" orbit_reverse: bool =
                Parameter::new(Source, "Orbit Reverse", Switch, "Orbits the other way round.").plugin_only();
            "fly_by" fly_by: f64 =
                Parameter::new(Source, "Fly-by", Number(MetresPerSecond), "The speed at which the source flies through its place, again and again. Positive is from left to right.")
                    .default(0.0).range(-150.0, 150.0).command_range(-9000.0, 9000.0);
            "fly_by_length" fly_by_length: f64 =
                Parameter::new(Source, "Fly-by Length", Number(Metres), "The length of each pass of a fly-by.")
                    .default(120.0).range(2.0, 600.0).skew(0.5).command_range(1.0, 4e4);
            "head_yaw" head_yaw: f64 =
                Parameter::new(Listener, "Head Yaw", Number(Bearing), "Turns the head to the left.")
                    .default(0.0).range(-180.0, 180.0).called("yaw").command_range(-1e6, 1e6);
            "head_pitch" head_pitch: f64 =
                Parameter::new(Listener, "Head Pitch", Number(Degrees), "Makes the head look up.")
                    .default(0.0).range(-90.0, 90.0).called("pitch");
            "head_roll" head_roll: f64 =
                Parameter::new(Listener, "Head Roll", Number(Bearing), "Tilts the head's right ear down.")
                    .default(0.0).range(-180.0, 180.0).called("roll").command_range(-1e6, 1e6);
            "head_tracking" head_tracking: bool =
                Parameter::new(Listener, "Head Tracking", Switch, "Follows a tracker over OSC or MIDI. Every instance on the port shares it.")
                    .plugin_only();
            "recentre" recentre: bool =
                Parameter::new(Listener, "Recentre", Switch, "Takes the way that you face as straight ahead, each time that it is switched on.")
                    .plugin_only();
            "input" input: $crate::parameters::Input =
                Parameter::new(Source, "Input", choice::<Input>(), "Whether two channels are mixed to one source, only the left is used, or each is a source.");
            "width" width: f64 =
                Parameter::new(Source, "Width", Number(Degrees), "The angle between the two sources of a stereo input.")
                    .default(60.0).range(0.0, 180.0).command_range(0.0, 360.0);
            "doppler" doppler: f64 =
                Parameter::new(Source, "Doppler", Number(Percent), "The share of the true travel time. At 0 there is no delay and no change of pitch.")
                    .default(100.0).range(0.0, 200.0);
            "distance_gain" distance_gain: f64 =
                Parameter::new(Source, "Distance Gain", Number(Percent), "How fast the level falls with distance. At 100 % it is unchanged at 1 m, and 6 dB less for each doubling.")
                    .default(100.0).range(0.0, 200.0);
            "air" air: f64 =
                Parameter::new(Source, "Air", Number(Percent), "How much the air dulls a distant source. 100 % is real air.")
                    .default(100.0).range(0.0, 200.0);
            "near_field" near_field: bool =
                Parameter::new(Source, "Near Field", Switch, "Makes the ears differ more when the source is nearer than 1 m, as real ears do.")
                    .default(1.0);
            "room" room: $crate::parameters::RoomKind =
                Parameter::new(Room, "Room", choice::<RoomKind>(), "Whether the listener is in no room, a simulated one or a measured one.").plugin_only();
            "room_length" room_length: f64 =
                Parameter::new(Room, "Room Length", Number(Metres), "The distance from the back wall to the front one.")
                    .default(7.0).range(1.5, 60.0).skew(0.4).plugin_only();
            "room_width" room_width: f64 =
                Parameter::new(Room, "Room Width", Number(Metres), "The distance from the right wall to the left one.")
                    .default(5.0).range(1.5, 60.0).skew(0.4).plugin_only();
            "room_height" room_height: f64 =
                Parameter::new(Room, "Room Height", Number(Metres), "The distance from the floor to the ceiling.")
                    .default(3.0).range(1.5, 60.0).skew(0.4).plugin_only();
            "seat_forward" seat_forward: f64 =
                Parameter::new(Room, "Seat Forward", Number(Percent), "How far the origin is from the back wall, as a share of the length.")
                    .default(40.0).range(0.0, 100.0);
            "seat_left" seat_left: f64 =
                Parameter::new(Room, "Seat Left", Number(Percent), "How far the origin is from the right wall, as a share of the width.")
                    .default(45.0).range(0.0, 100.0);
            "ear_height" ear_height: f64 =
                Parameter::new(Room, "Ear Height", Number(Metres), "How far the origin is over the floor.")
                    .default(1.3).range(0.25, 60.0).skew(0.4).command_range(0.0, 60.0);
            "decay" decay: f64 =
                Parameter::new(Room, "Decay", Number(Seconds), "The time in which the sound falls by 60 dB.")
                    .default(0.6).range(0.1, 20.0).skew(0.3).called("rt60").command_default(None);
            "damping" damping: f64 =
                Parameter::new(Room, "Damping", Number(Percent), "How much sooner the treble dies away than the middle.")
                    .default(50.0).range(0.0, 100.0).command_default(None);
            "early" early: f64 =
                Parameter::new(Room, "Early", Number(Decibels), "The level of the first reflections. 0 dB is as in a real room, and -60 dB is off.")
                    .default(0.0).range(-60.0, 12.0);
            "late" late: f64 =
                Parameter::new(Room, "Late", Number(Decibels), "The level of the reverberant tail. 0 dB is as in a real room, and -60 dB is off.")
                    .default(0.0).range(-60.0, 12.0);
            "speaker" speaker: $crate::parameters::LoudspeakerNumber =
                Parameter::new(Source, "Loudspeaker", Loudspeaker, "In a measured room, the loudspeaker to play from, as `info` numbers them. With none, the direction picks it.");
            "right_speaker" right_speaker: $crate::parameters::LoudspeakerNumber =
                Parameter::new(Source, "Right Loudspeaker", Loudspeaker, "In a measured room, the loudspeaker for the right channel of a stereo input.");
            "gain" gain: f64 =
                Parameter::new(Source, "Gain", Number(Decibels), "Turns the sound up or down.")
                    .default(0.0).range(-60.0, 24.0).command_range(-120.0, 60.0);
            "bypass" bypass: bool =
                Parameter::new(Listener, "Bypass", Switch, "Lets the dry sound through.").plugin_only();
            "head_x" head_x: f64 =
                Parameter::new(Listener, "Head X", Number(Metres), "Moves the head forward from the origin, which is the seat in a room.")
                    .default(0.0).range(-100.0, 100.0).command_range(-2e4, 2e4);
            "head_y" head_y: f64 =
                Parameter::new(Listener, "Head Y", Number(Metres), "Moves the head to the left.")
                    .default(0.0).range(-100.0, 100.0).command_range(-2e4, 2e4);
            "head_z" head_z: f64 =
                Parameter::new(Listener, "Head Z", Number(Metres), "Moves the head up.")
                    .default(0.0).range(-100.0, 100.0).command_range(-2e4, 2e4);
            "track_position" track_position: bool =
                Parameter::new(Listener, "Track Position", Switch, "Adds the place that the tracker sends, by OpenTrack or ADM-OSC, to the head's.")
                    .plugin_only();
            "pattern" pattern: $crate::parameters::PatternKind =
                Parameter::new(Source, "Pattern", ChoiceOrFile(PatternKind::ALTERNATIVES), "How the source's level depends on the direction. It is at unity on its axis.");
            "aim" aim: $crate::parameters::AimKind =
                Parameter::new(Source, "Aim", choice::<AimKind>(), "Where the pattern's axis points.");
            "facing" facing: f64 =
                Parameter::new(Source, "Facing", Number(Bearing), "The azimuth that a source with a fixed aim points to. At 180° a source in front faces you.")
                    .default(180.0).range(-180.0, 180.0).command_range(-1e6, 1e6);
            "size" size: f64 =
                Parameter::new(Source, "Size", Number(Metres), "The source's width. It surrounds you from inside, and is a point from afar.")
                    .default(0.0).range(0.0, 100.0).skew(0.3).command_range(0.0, 1000.0);
            "occlusion" occlusion: f64 =
                Parameter::new(Source, "Occlusion", Number(Percent), "Puts a wall between the source and you, from none to thick. It dulls the direct sound and leaves the room's.")
                    .default(0.0).range(0.0, 100.0);
            "layout" layout: $crate::parameters::LayoutKind =
                Parameter::new(Bed, "Layout", choice::<LayoutKind>(), "What the track's channels are. Auto goes by what the host says.")
                    .plugin_only();
            "channel_order" channel_order: $crate::parameters::OrderKind =
                Parameter::new(Bed, "Channel Order", choice::<OrderKind>(), "How the loudspeakers of a named layout follow each other.");
            "lfe" lfe: f64 =
                Parameter::new(Bed, "LFE", Number(Decibels), "The level of the LFE channel relative to the others. A calibrated room has 10 dB, and -60 dB is off.")
                    .default(0.0).range(-60.0, 12.0).command_range(-200.0, 24.0);
            "radius" radius: f64 =
                Parameter::new(Bed, "Radius", Number(Metres), "How far the loudspeakers are. Their level stays the same, so more brings out the room.")
                    .default(1.0).range(0.5, 10.0).skew(0.5).command_range(0.25, 300.0);
            "downmix" downmix: bool =
                Parameter::new(Monitor, "Downmix", Switch, "Plays a plain stereo downmix instead, at the same loudness, to compare with.")
                    .plugin_only();
            "limiter" limiter: bool =
                Parameter::new(Monitor, "Limiter", Switch, "Keeps the true peak under the ceiling, and changes nothing below it.")
                    .default(1.0).plugin_only();
            "ceiling" ceiling: f64 =
                Parameter::new(Monitor, "Ceiling", Number(Decibels), "The highest true peak that the limiter lets through.")
                    .default(-1.0).range(-24.0, 0.0).plugin_only();
            "shared_listener" shared_listener: bool =
                Parameter::new(Listener, "Shared Listener", Switch, "Shares the head, the room, the headphones, the tracker and the take with the project's other tracks.")
                    .plugin_only();
            "play_take" play_take: bool =
                Parameter::new(Listener, "Play Take", Switch, "Moves the head as in the recorded take, if there is one, while the host plays.")
                    .default(1.0).plugin_only();
            "record_take" record_take: bool =
                Parameter::new(Listener, "Record Take", Switch, "Records the tracked head from each time that it is switched on until it is switched off or the host stops.")
                    .plugin_only();
            "path_mode" path_mode: $crate::parameters::PathMode =
                Parameter::new(Source, "Path", choice::<PathMode>(), "Plays the source's path against the timeline, in place of its knobs.")
                    .plugin_only();
        }
    };
}
pub(crate) use parameter_table;

const fn choice<T: Choice>() -> Kind {
    Kind::Choice(T::ALTERNATIVES)
}

macro_rules! list_rows {
    ($($id:tt $field:ident: $type:ty = $row:expr;)*) => {
        pub(crate) static HOSTED: &[Parameter] = &[$($row.id($id),)*];
    };
}
parameter_table!(list_rows);

/// Those of the plugin, then those that only the command and scene files have.
pub(crate) fn all() -> impl Iterator<Item = &'static Parameter> + Clone {
    HOSTED.iter().chain(OPTIONS)
}

/// # Panics
/// If there is no such row, which is a slip in our own code.
pub(crate) fn parameter(id: &str) -> &'static Parameter {
    all().find(|parameter| parameter.id == id).expect("the table has every id that the code names")
}
