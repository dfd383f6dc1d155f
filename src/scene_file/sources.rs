//! Checks a scene's sources before anything is rendered, and opens each when its time has come.

use std::collections::HashMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::file::{HeldSound, SceneFile, is_cartesian, orbit_deg_s};
use super::mixes::{self, Mix};
use super::paths;
use crate::audio::{Header, Reader, SourceFile, Warn};
use crate::error::{Error, Result, refuse};
use crate::geometry::{Path, PathDefaults};
use crate::limits;
use crate::motion::{Aim, Course, FlyBy, Pattern, Sound};
use crate::parameters::Given;
use crate::scene::{Entry, Track};

/// Paths of up to this many rows in all stay in memory. Further ones are read again when they are due.
const KEPT_PATH_ROWS: usize = 500_000;

/// What is known of a path that has been checked.
#[derive(Clone)]
pub(super) struct PathFacts {
    /// `None` if it is to be read again.
    pub kept: Option<Arc<Path>>,
    reach_m: f64,
    /// Whether it has columns for the source.
    places_source: bool,
    pub motion_s: Option<Range<f64>>,
}

/// A source that has been checked.
pub(super) struct Checked {
    pub header: Header,
    /// A pipe can be opened only once.
    pipe: Option<Box<Reader>>,
    /// `None` for a single source.
    pub mix: Option<Box<Mix>>,
    pub path: PathFacts,
    /// The farthest that it gets from the origin.
    reach_m: f64,
    pub sound: Sound,
}

/// Checks the sources one by one, and remembers the files that several of them share.
pub(super) struct Checker<'a> {
    scene: &'a SceneFile,
    warn: &'a Warn,
    headers: HashMap<&'a std::path::Path, Header>,
    paths: HashMap<String, PathFacts>,
    kept_rows: usize,
    /// The directivities' files, by their numbers.
    pub pattern_files: Vec<PathBuf>,
}

pub(crate) fn fly_by(source: &Given) -> FlyBy {
    FlyBy { speed_m_s: source.number("fly_by"), length_m: source.number("fly_by_length") }
}

/// A pattern from a file is the directivity of the given number.
pub(crate) fn sound_of(source: &Given, listener: &Given, directivity: usize, warn: &Warn) -> Sound {
    let mut sound = source.values().sound(directivity);
    if source.has("facing") && !source.has("aim") {
        sound.aim = Aim::Fixed;
    }
    if source.has_any(&["facing", "aim"]) && sound.pattern == Pattern::Omni {
        let file = source.file("file").unwrap_or("".as_ref());
        warn(file, "it is omnidirectional, so where it faces has no effect; give it a pattern");
    }
    if listener.is_on("raw") {
        sound.distance_gain *= f64::from(source.has("distance_gain"));
        sound.air *= f64::from(source.has("air"));
        sound.near_field = 0.0;
    }
    sound
}

/// What a path takes for the columns that its file lacks.
pub(super) fn path_defaults(scene: &SceneFile, owner: &Given) -> PathDefaults {
    let own = owner.values();
    let listener = scene.listener.values();
    let at = own.cartesian();
    let polar = if is_cartesian(owner) {
        [at.azimuth_deg(), at.elevation_deg(), at.distance_m()]
    } else {
        [own.azimuth, own.elevation, own.distance]
    };
    let defaults = PathDefaults {
        polar,
        cartesian: [at.x, at.y, at.z],
        head: listener.head(),
        head_position: listener.head_position(),
        ..PathDefaults::default()
    };
    paths::with_options(defaults, &owner.over(&scene.path_options))
}

impl<'a> Checker<'a> {
    pub fn new(scene: &'a SceneFile, warn: &'a Warn) -> Self {
        Self { scene, warn, headers: HashMap::new(), paths: HashMap::new(), kept_rows: 0, pattern_files: Vec::new() }
    }

    pub fn check(&mut self, source: &'a Given) -> Result<Checked> {
        let defaults = path_defaults(self.scene, source);
        if defaults.polar[2] > limits::DISTANCE_M {
            refuse!("the distance is {} m, and the limit is 20 km", defaults.polar[2]);
        }
        let file = source.file("file").unwrap_or("".as_ref());
        let (header, pipe) = self.check_audio(file)?;
        let sound = self.sound(source);
        let most_speed_m_s = limits::MACH * self.scene.listener.number("speed_of_sound") / sound.doppler;
        let path = self.check_path(source.file("path"), &defaults, most_speed_m_s)?;
        let fly_by = fly_by(source);
        if fly_by.speed_m_s.abs() > most_speed_m_s {
            refuse!("the fly-by is too fast; the limit is {most_speed_m_s:.0} m/s");
        }
        let reach_m = path.reach_m + if fly_by.speed_m_s == 0.0 { 0.0 } else { 0.5 * fly_by.length_m };

        let is_placed = path.places_source || source.has("azimuth") || mixes::key_of_source(source).is_some();
        let mix = Mix::check(file, &header, source, sound, is_placed, self.warn)?.map(Box::new);
        if mix.is_some() && path.places_source {
            (self.warn)(file, "it is a whole mix, so a path can only move the head");
        } else if let Some(key) = mixes::key_of_mix(source).filter(|_| mix.is_none()) {
            let problem =
                format!("it is a single source, which has no {key}; for two loudspeakers, give the layout 2.0");
            return Err(Error::Invalid(problem).in_file(file));
        }
        Ok(Checked { header, pipe, mix, path, reach_m, sound })
    }

    fn check_audio(&mut self, name: &'a std::path::Path) -> Result<(Header, Option<Box<Reader>>)> {
        if let Some(HeldSound { samples, channels, sample_rate_hz }) = &self.scene.held.sound {
            let reader = Reader::of_samples(name, samples.clone(), *channels, *sample_rate_hz);
            return Ok((Header::of(&reader), Some(Box::new(reader))));
        }
        if let Some(header) = self.headers.get(name) {
            return Ok((header.clone(), None));
        }
        let reader = Reader::open(name)?;
        let header = Header::of(&reader);
        if !name.is_file() {
            return Ok((header, Some(Box::new(reader))));
        }
        self.headers.insert(name, header.clone());
        Ok((header, None))
    }

    fn sound(&mut self, source: &Given) -> Sound {
        let number = source.file("pattern").map_or(0, |file| {
            self.pattern_files.iter().position(|known| known == file).unwrap_or_else(|| {
                self.pattern_files.push(file.to_owned());
                self.pattern_files.len() - 1
            })
        });
        sound_of(source, &self.scene.listener, number, self.warn)
    }

    fn check_path(
        &mut self,
        file: Option<&std::path::Path>,
        defaults: &PathDefaults,
        most_speed_m_s: f64,
    ) -> Result<PathFacts> {
        let key = file.map(|file| format!("{file:?} {defaults:?} {most_speed_m_s}"));
        if let Some(known) = key.as_ref().and_then(|key| self.paths.get(key)) {
            return Ok(known.clone());
        }
        let name = file.unwrap_or("".as_ref());
        let path = match &self.scene.held.path {
            Some(text) => paths::parse(name, text, defaults, self.warn)?,
            None => paths::read(file, defaults, self.warn)?,
        };
        let is_alone = self.scene.name.is_none();
        if !is_alone && (path.turns_head() || path.moves_head()) {
            (self.warn)(name, "its columns for the head are not used; a scene has one head, set under [listener]");
        }
        let is_kept =
            is_alone || file.is_some_and(|file| !file.is_file() || self.kept_rows + path.rows() <= KEPT_PATH_ROWS);
        self.kept_rows += if is_kept { path.rows() } else { 0 };
        let facts = PathFacts {
            reach_m: path.reach_m(most_speed_m_s).map_err(|error| error.in_file(name))?,
            places_source: path.places_source(),
            motion_s: path.motion_s(),
            kept: is_kept.then(|| Arc::new(path)),
        };
        self.paths.extend(key.map(|key| (key, facts.clone())));
        Ok(facts)
    }
}

impl Checked {
    /// One for each of its parts, for a head that stays within `head_reach_m` of the origin.
    pub fn entries(&self, source: &Given, sample_rate_hz: f64, head_reach_m: f64) -> Result<Vec<Entry>> {
        if let Some(mix) = &self.mix {
            return Ok(mix.entries(sample_rate_hz, head_reach_m));
        }
        let reach_m = self.reach_m + head_reach_m;
        if head_reach_m > 0.0 && reach_m > Path::CREST * limits::DISTANCE_M {
            let problem = "it and the head may get more than 20 km apart; put the origin between them".to_owned();
            return Err(Error::Invalid(problem).in_file(source.file("file").unwrap_or("".as_ref())));
        }
        Ok(vec![Entry {
            start_frame: (source.number("start") * sample_rate_hz).round() as u64,
            frames: (self.header.seconds.unwrap_or(0.0) * sample_rate_hz) as u64,
            reach_m: reach_m.min(limits::DISTANCE_M),
            doppler: self.sound.doppler,
            input: self.sound.input,
            loudspeakers: source.values().loudspeakers(),
            bed: None,
        }])
    }

    pub fn open(
        &mut self,
        part: usize,
        scene: &SceneFile,
        source: &Given,
        sample_rate_hz: f64,
        warn: &Warn,
    ) -> Result<Track> {
        if let Some(mix) = &mut self.mix {
            return mix.open(part, self.pipe.take(), sample_rate_hz, warn);
        }
        let file = match self.pipe.take() {
            Some(pipe) => SourceFile::new(*pipe, warn.clone())?,
            None => SourceFile::open(source.file("file").unwrap_or("".as_ref()), warn.clone())?,
        };
        let path = match self.path.kept.take() {
            Some(path) => path,
            None => Arc::new(paths::read(source.file("path"), &path_defaults(scene, source), warn)?),
        };
        // The head follows such a path by itself, and the source need not walk along it too.
        let path = if path.bears_on_source() { path } else { Arc::new(Path::still(&path_defaults(scene, source))) };
        let mut course = Course::new(self.sound, orbit_deg_s(source), fly_by(source));
        let motion = Box::new(move |time_s| Ok(course.controls(&path, time_s)));
        Ok(Track::Source { stream: file.at_rate(sample_rate_hz as u32)?, motion })
    }
}
