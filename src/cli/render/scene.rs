//! Scene files: many sources, each with its path, for one head.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::options::{ListenerOptions, SourceOptions};
use super::room::ShoeboxOptions;
use crate::error::{Error, Result, refuse};
use crate::{HrtfSource, text};

/// The newest version of the format. A file that names none is version 1.
const VERSION: u32 = 1;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Scene {
    #[serde(rename = "version")]
    _version: u32,
    #[serde(alias = "head")]
    pub listener: ListenerOptions,
    pub room: Option<ShoeboxOptions>,
    #[serde(rename = "source", alias = "sources")]
    pub sources: Vec<SourceOptions>,
}

impl Scene {
    /// A scene of one source.
    pub fn of(source: SourceOptions) -> Self {
        Self { sources: vec![source], ..Self::default() }
    }

    /// The names of files in it are taken from the scene's own folder.
    pub fn read(path: &Path) -> Result<Self> {
        let mut scene = Self::parse(&text::read(path)?).map_err(|error| error.in_file(path))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let ListenerOptions { head_path, hrtf, headphones, room, .. } = &mut scene.listener;
        let hrtf = hrtf.as_mut().filter(|name| matches!(HrtfSource::named(name), HrtfSource::File(_)));
        let of_sources = scene.sources.iter_mut().flat_map(|source| [&mut source.file, &mut source.path]);
        for name in of_sources.chain([head_path, headphones, room]).flatten().chain(hrtf) {
            *name = resolve(folder, name);
        }
        Ok(scene)
    }

    fn parse(toml: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u32>,
        }
        let invalid = |error: toml::de::Error| Error::Invalid(error.to_string().trim_end().to_owned());
        let version = toml::from_str::<Versioned>(toml).map_err(invalid)?.version.unwrap_or(1);
        if version > VERSION {
            refuse!("it is a scene of version {version}, and this Soundwake reads up to {VERSION}; update it");
        }
        let scene: Self = toml::from_str(toml).map_err(invalid)?;
        if scene.sources.is_empty() {
            refuse!("it has no sources; add a [[source]] with a line such as file = \"voice.wav\"");
        }
        for (number, source) in (1..).zip(&scene.sources) {
            if source.file.is_none() {
                refuse!("source {number} has no sound; add a line such as file = \"voice.wav\"");
            }
            if let Some(conflict) = source.conflict() {
                refuse!("source {number}: {conflict}");
            }
        }
        Ok(scene)
    }
}

/// A scene from Windows may name its folders with backslashes.
fn resolve(folder: &Path, name: &Path) -> PathBuf {
    let literal = folder.join(name);
    let portable = folder.join(name.to_string_lossy().replace('\\', "/"));
    if !literal.exists() && portable.exists() { portable } else { literal }
}
