//! The user's folder: their sets, rooms and presets, and the files that they chose lately.

use std::fs;
use std::path::{Path, PathBuf};

use crate::HrtfSource;
use crate::home::write_whole;
use crate::hrtf::CatalogueHead;
use crate::instance::session::files;

const MOST_RECENT: usize = 8;

pub(super) struct Library {
    pub home: PathBuf,
    pub sets: Vec<PathBuf>,
    pub rooms: Vec<PathBuf>,
    pub presets: Vec<PathBuf>,
    pub recent: Vec<PathBuf>,
}

pub(super) fn room_extensions() -> Vec<&'static str> {
    [&["sofa"], crate::audio::EXTENSIONS].concat()
}

pub(super) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

pub(super) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn set_name(source: &HrtfSource) -> String {
    if let HrtfSource::File(path) = source { stem(path) } else { source.to_string() }
}

impl Library {
    pub fn read(home: PathBuf) -> Self {
        let list = |folder: &str, extensions: &[&str]| -> Vec<_> {
            files::list(&home.join(folder)).into_iter().filter(|path| has_extension(path, extensions)).collect()
        };
        let recent = fs::read_to_string(home.join("Recent.txt")).unwrap_or_default();
        let recent = recent.lines().map(PathBuf::from).filter(|path| path.is_file()).take(MOST_RECENT).collect();
        Self {
            sets: list("HRTFs", &["sofa"]),
            rooms: list("Rooms", &room_extensions()),
            presets: list("Presets", &["json"]),
            recent,
            home,
        }
    }

    pub fn has(&self, head: CatalogueHead) -> bool {
        self.sets.contains(&head.place_in(&self.home))
    }

    pub fn refresh(&mut self) {
        *self = Self::read(std::mem::take(&mut self.home));
    }

    /// Adds a set from outside the folder to the recent ones. Their order stays, so that stepping
    /// through them does.
    pub fn remember(&mut self, path: &Path) {
        if !self.sets.iter().chain(&self.recent).any(|known| known == path) {
            self.recent.insert(0, path.to_owned());
            self.recent.truncate(MOST_RECENT);
            let lines: Vec<_> = self.recent.iter().map(|path| path.to_string_lossy()).collect();
            // Without the list, a file is only a few more clicks away.
            let _ = write_whole(&self.home.join("Recent.txt"), lines.join("\n"));
        }
    }
}
