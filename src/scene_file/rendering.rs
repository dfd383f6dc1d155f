//! A scene whose files have been checked and loaded, from there to its sound.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::file::SceneFile;
use super::listening::Listening;
use super::paths;
use super::sources::{Checked, Checker, path_defaults};
use crate::audio::Warn;
use crate::error::{Error, Result, refuse};
use crate::geometry::Path;
use crate::headphones::Headphones;
use crate::limits;
use crate::motion::{Motion, PathMotion, Pattern, Sound};
use crate::propagation::Directivity;
use crate::scene::{Entry, Mixdown};

/// A [`SceneFile`] that is ready to be rendered, at the highest sample rate of its sounds.
///
/// ```no_run
/// use soundwake::{Rendering, SceneFile};
///
/// let scene = SceneFile::read("street.toml".as_ref())?;
/// let rendering = Rendering::new(&scene, |file, warning| eprintln!("{}: {warning}", file.display()))?;
/// let mut left = Vec::new();
/// rendering.run(2, |ears| Ok(left.extend_from_slice(ears[0])))?;
/// # Ok::<(), soundwake::Error>(())
/// ```
pub struct Rendering<'a> {
    scene: &'a SceneFile,
    warn: Warn,
    sources: Vec<Checked>,
    entries: Vec<Entry>,
    /// For each entry, the index of its source and of its part in that.
    origins: Vec<(usize, usize)>,
    head: Arc<Path>,
    listening: Listening,
    directivities: Vec<Directivity>,
}

impl std::fmt::Debug for Rendering<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Rendering").field("scene", &self.scene.name).finish_non_exhaustive()
    }
}

/// A file that many sources play would have the same to say each time.
fn without_repeats(warn: impl Fn(&std::path::Path, &str) + Send + Sync + 'static) -> Warn {
    let said = Mutex::new(HashSet::new());
    Arc::new(move |file, warning| {
        if said.lock().unwrap_or_else(PoisonError::into_inner).insert((file.to_owned(), warning.to_owned())) {
            warn(file, warning);
        }
    })
}

impl<'a> Rendering<'a> {
    /// Checks every source, and loads the listener's files. `warn` is told, now and while rendering,
    /// what is odd about a file that can be used all the same.
    ///
    /// # Errors
    /// Names the file and what is wrong with it, or the settings that do not go together.
    pub fn new(scene: &'a SceneFile, warn: impl Fn(&std::path::Path, &str) + Send + Sync + 'static) -> Result<Self> {
        if let Some(conflict) = scene.conflict() {
            refuse!("{conflict}");
        }
        let warn = without_repeats(warn);
        let listener = &scene.listener;
        let mut checker = Checker::new(scene, &warn);
        let sources = scene.sources.iter().map(|source| checker.check(source)).collect::<Result<Vec<_>>>()?;
        let pattern_files = checker.pattern_files;
        let (head, head_file) = match sources.first().and_then(|source| source.path.kept.clone()) {
            Some(own) if scene.name.is_none() => (own, scene.sources[0].file("path")),
            _ => {
                let file = listener.file("head_path");
                (Arc::new(paths::read(file, &path_defaults(scene, listener), &warn)?), file)
            }
        };
        let most_speed_m_s = limits::LISTENER_MACH * listener.number("speed_of_sound");
        let head_reach_m =
            head.head_reach_m(most_speed_m_s).map_err(|error| error.in_file(head_file.unwrap_or("".as_ref())))?;

        let rate_hz = f64::from(sources.iter().map(|source| source.header.sample_rate_hz).max().unwrap_or(48_000));
        let mut entries = Vec::new();
        let mut origins = Vec::new();
        for (index, (source, given)) in sources.iter().zip(&scene.sources).enumerate() {
            let own = source.entries(given, rate_hz, head_reach_m)?;
            origins.extend((0..own.len()).map(|part| (index, part)));
            entries.extend(own);
        }
        let rendering = Self {
            scene,
            entries,
            origins,
            listening: Listening::load(scene, rate_hz, &warn)?,
            directivities: pattern_files.iter().map(|file| Directivity::load(file, rate_hz)).collect::<Result<_>>()?,
            sources,
            head,
            warn,
        };
        rendering.check_room()?;
        let load = rendering.mixdown().check_load(&rendering.entries);
        load.map_err(|error| if let Some(name) = &scene.name { error.in_file(name) } else { error })?;
        Ok(rendering)
    }

    /// Holds the sources and the head against what a measured room can do.
    fn check_room(&self) -> Result<()> {
        let Some((room, file)) = self.listening.room.as_ref().zip(self.scene.listener.file("room_file")) else {
            return Ok(());
        };
        let count = room.loudspeakers().len();
        let mut chosen = self.entries.iter().flat_map(|entry| entry.loudspeakers).flatten();
        if let Some(index) = chosen.find(|&index| index >= count) {
            let problem = format!("it has no loudspeaker {}, only {count}; `soundwake info` lists them", index + 1);
            return Err(Error::Invalid(problem).in_file(file));
        }
        let of_beds = self.sources.iter().flat_map(|source| &source.mix).flat_map(|mix| mix.loudspeakers());
        self.listening.warn_of_missing_loudspeakers(self.scene, of_beds, &self.warn);
        let (_, first_pose) = self.head.at(0.0);
        if !room.follows_head() && (self.head.turns_head() || first_pose != Default::default()) {
            (self.warn)(file, "it was measured with one pose of the head, so turning has no effect");
        }
        if self.head.moves_head() || self.scene.listener.has_any(&["head_x", "head_y", "head_z"]) {
            (self.warn)(file, "it was measured at one seat, so the head's place changes only the sources' directions");
        }
        if self.sources.iter().any(|source| source.sound.pattern != Pattern::Omni || source.sound.size_m > 0.0) {
            (self.warn)(file, "it brings its own loudspeakers, so a source's pattern and size have no effect");
        }
        Ok(())
    }

    /// The rate of its sound.
    pub fn sample_rate_hz(&self) -> f64 {
        self.listening.hrtf.sample_rate_hz()
    }

    /// When the last of its sounds ends, as far as their headers say. Their travel and a room add to that.
    pub fn seconds(&self) -> f64 {
        let end_s = |entry: &Entry| (entry.start_frame + entry.frames) as f64 / self.sample_rate_hz();
        self.entries.iter().map(end_s).fold(0.0, f64::max)
    }

    /// Whether every sound's header gives its length.
    pub fn is_length_known(&self) -> bool {
        self.sources.iter().all(|source| source.header.seconds.is_some())
    }

    /// The equalisation that it applies.
    pub fn headphones(&self) -> Option<&Headphones> {
        self.listening.headphones.as_ref()
    }

    /// Each file that is a whole mix, and what it is taken for, such as "5.1".
    pub fn mixes(&self) -> impl Iterator<Item = (&std::path::Path, String)> {
        let files = self.scene.sources.iter().map(|given| given.file("file"));
        files.zip(&self.sources).filter_map(|(file, source)| Some((file?, source.mix.as_ref()?.summary())))
    }

    fn mixdown(&self) -> Mixdown<'_> {
        let is_walking = self.head.moves_head();
        Mixdown { directivities: &self.directivities, is_walking, ..self.listening.mixdown(self.scene) }
    }

    /// Hands `sink` the left and the right ear's signal, block by block, with no latency and to the
    /// end of the last echo. The number of threads changes no sample.
    ///
    /// # Errors
    /// A file cannot be read to its end, or `sink` has failed.
    pub fn run(mut self, threads: usize, mut sink: impl FnMut([&[f32]; 2]) -> Result<()>) -> Result<()> {
        let mut sources = std::mem::take(&mut self.sources);
        let rate_hz = self.sample_rate_hz();
        let mut head = PathMotion::new(&self.head, Sound::default());
        let is_head_still = !self.head.turns_head() && !self.head.moves_head();
        let still_head = is_head_still.then(|| head.controls(0.0));
        let open = |entry: usize| {
            let (index, part) = self.origins[entry];
            sources[index].open(part, self.scene, &self.scene.sources[index], rate_hz, &self.warn)
        };
        let mut frames = 0;
        self.mixdown().run(
            &self.entries,
            |time_s| still_head.unwrap_or_else(|| head.controls(time_s)),
            open,
            threads,
            |ears| {
                frames += ears[0].len();
                sink(ears)
            },
        )?;
        self.warn_of_unheard_motion(&sources, frames as f64 / rate_hz);
        Ok(())
    }

    fn warn_of_unheard_motion(&self, sources: &[Checked], length_s: f64) {
        for (source, given) in sources.iter().zip(&self.scene.sources) {
            let start_s = given.number("start");
            // A head that turns while the sound is on its way is heard too.
            let end_s =
                source.header.seconds.filter(|_| self.scene.name.is_some()).map_or(length_s, |own_s| start_s + own_s);
            if let Some(file) = given.file("path") {
                paths::warn_if_unheard(file, source.path.motion_s.clone(), start_s..end_s, &self.warn);
            }
        }
        if let Some(file) = self.scene.listener.file("head_path") {
            paths::warn_if_unheard(file, self.head.motion_s(), 0.0..length_s, &self.warn);
        }
    }
}
