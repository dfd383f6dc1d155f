//! What a scene says, before any of its files is opened.

use std::path::{Path, PathBuf};

use super::keys::Tables;
use super::layouts;
use crate::error::{Result, refuse};
use crate::hrtf::HrtfSource;
use crate::parameters::{Given, room_preset, room_sides_m};
use crate::room::Shoebox;
use crate::text;

/// The fastest orbit: 20 turns a second.
const MOST_ORBIT_DEG_S: f64 = 7200.0;

/// A scene as a file describes it. [`Rendering`](crate::Rendering) plays it.
#[derive(Clone, Debug, Default)]
pub struct SceneFile {
    /// `None` for the one source that a command's flags describe, whose path then moves the head too.
    pub(crate) name: Option<PathBuf>,
    pub(crate) listener: Given,
    /// `None` unless the room is simulated.
    pub(crate) room: Option<Given>,
    pub(crate) sources: Vec<Given>,
    /// How path files are read where nothing beside their names says so.
    pub(crate) path_options: Given,
    pub(crate) held: Held,
}

/// What a scene of one source has in memory, in place of the files that the source names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Held {
    pub sound: Option<HeldSound>,
    /// The text of a path file.
    pub path: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct HeldSound {
    /// Interleaved.
    pub samples: Vec<f32>,
    pub channels: usize,
    pub sample_rate_hz: u32,
}

impl SceneFile {
    /// Reads a scene file. The names of files in it are taken from its own folder.
    ///
    /// # Errors
    /// Names the file, the line or the source, and the cause.
    pub fn read(path: &Path) -> Result<Self> {
        let mut scene = Self::parse(&text::read(path)?).map_err(|error| error.in_file(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        for (id, name) in scene.sources.iter_mut().chain([&mut scene.listener]).flat_map(Given::files_mut) {
            match (id, HrtfSource::bundled_or_fetched(name, folder)) {
                ("hrtf", Some(HrtfSource::File(fetched))) => *name = fetched,
                ("hrtf", Some(_)) => {}
                ("bed_layout", _) if layouts::is_built_in(name) => {}
                _ => *name = resolve(folder, name),
            }
        }
        scene.name = Some(path.to_owned());
        Ok(scene)
    }

    fn parse(toml: &str) -> Result<Self> {
        let tables = Tables::parse(toml)?;
        let sources: Vec<_> = tables.sources.into_iter().chain(tables.beds).map(|source| source.0).collect();
        if sources.is_empty() {
            refuse!("it has no sources; add a [[source]] with a line such as file = \"voice.wav\"");
        }
        for (number, source) in (1..).zip(&sources) {
            if !source.has("file") {
                refuse!("source {number} has no sound; add a line such as file = \"voice.wav\"");
            } else if let Some(conflict) = conflict_in(source) {
                refuse!("source {number}: {conflict}");
            }
        }
        Ok(Self { listener: tables.listener.0, room: tables.room.map(|room| room.0), sources, ..Self::default() })
    }

    /// Gives a command's flags the last word.
    #[cfg(feature = "cli")]
    pub(crate) fn overrule(&mut self, listener: &Given, room: &Given, path_options: Given) {
        // What the scene says of its own headphones does not hold for others.
        if listener.has("headphones") {
            self.listener.remove("headphones_are");
            self.listener.remove("headphones_device");
        }
        self.listener = listener.over(&self.listener);
        if !room.is_empty() {
            // A preset starts afresh.
            let own = self.room.take().filter(|_| !room.has("room_preset"));
            self.room = Some(room.over(&own.unwrap_or_default()));
        }
        self.path_options = path_options;
    }

    /// Says which of its settings do not go together.
    pub(crate) fn conflict(&self) -> Option<&'static str> {
        let is_measured = self.listener.has("room_file");
        if let Some(conflict) = self.sources.iter().find_map(conflict_in) {
            Some(conflict)
        } else if is_measured && self.room.is_some() {
            Some("give either a measured room (--room) or a simulated one")
        } else if !is_measured && self.sources.iter().any(|source| source.has_any(&["speaker", "right_speaker"])) {
            Some("only a measured room has loudspeakers; name one with --room")
        } else if !self.listener.has("headphones") && self.listener.has_any(&["headphones_are", "headphones_device"]) {
            Some("name the headphones' file with --headphones")
        } else {
            None
        }
    }

    /// Itself, and every file that it names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().chain([&self.listener]).flat_map(Given::files).chain(self.name.as_deref())
    }

    pub(crate) fn shoebox(&self) -> Option<Shoebox> {
        let room = self.room.as_ref()?;
        let preset = room.text("room_preset").and_then(|name| room_preset(name).ok()).unwrap_or_default();
        let given = room.values().shoebox();
        Some(Shoebox {
            size_m: room.text("room_size").and_then(|sides| room_sides_m(sides).ok()).unwrap_or(preset.size_m),
            decay_s: if room.has("decay") { given.decay_s } else { preset.decay_s },
            damping: if room.has("damping") { given.damping } else { preset.damping },
            ..given
        })
    }
}

pub(crate) fn is_cartesian(source: &Given) -> bool {
    source.has_any(&["x", "y", "z"])
}

pub(crate) fn orbit_deg_s(source: &Given) -> f64 {
    let synced = source.own_number("orbit_beats").map(|beats| 6.0 * source.number("tempo") / beats);
    synced.unwrap_or_else(|| source.number("orbit"))
}

pub(crate) fn conflict_in(source: &Given) -> Option<&'static str> {
    let choice = |id: &str| crate::parameters::parameter(id).alternatives()[source.number(id) as usize].id;
    if is_cartesian(source) && source.has_any(&["azimuth", "elevation", "distance"]) {
        Some("give either azimuth, elevation and distance, or x, y and z")
    } else if source.has("orbit") && source.has("orbit_beats") {
        Some("give either orbit or orbit-beats")
    } else if orbit_deg_s(source).abs() > MOST_ORBIT_DEG_S {
        Some("orbit-beats is too short: the limit is 20 turns a second")
    } else if source.has("right_speaker") && choice("input") != "stereo" {
        Some("right-speaker needs the input to be stereo")
    } else if source.has("facing") && source.has("aim") && choice("aim") == "listener" {
        Some("a source that faces the listener has no facing of its own; leave out the aim, or the facing")
    } else {
        None
    }
}

/// A scene from Windows may name its folders with backslashes.
fn resolve(folder: &Path, name: &Path) -> PathBuf {
    let literal = folder.join(name);
    let portable = folder.join(name.to_string_lossy().replace('\\', "/"));
    if literal != portable && !literal.exists() && portable.exists() { portable } else { literal }
}
