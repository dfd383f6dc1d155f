//! What a binding to another language needs: the command's parameters by name, on sound that is in memory.
//!
//! It serves the package in `python/`, and is no part of the promised API.

mod keywords;
mod live;
mod warnings;

use std::sync::Arc;

use crate::cache;
use crate::error::{Result, refuse};
use crate::hrtf::HrirSet;
use crate::limits;
use crate::parameters::{Value, parameter};
use crate::scene_file::file::{Held, HeldSound};
use crate::scene_file::{Rendering, SceneFile};
pub use keywords::{Keyword, descriptions};
pub use live::Live;
pub use warnings::Warnings;

/// While this is held, the next rendering with the same head, room and tables need not make them again.
pub struct Loaded(cache::Held);

impl Loaded {
    /// It is the same for two that hold the same things.
    pub fn identity(&self) -> Vec<usize> {
        let mut addresses: Vec<_> = self.0.iter().map(|value| Arc::as_ptr(value).addr()).collect();
        addresses.sort_unstable();
        addresses.dedup();
        addresses
    }
}

/// One sound, as `soundwake render` would play it from a file.
pub struct Job {
    scene: SceneFile,
}

impl Job {
    /// `samples` are interleaved, and all numbers. `path` is the text of a path file.
    ///
    /// # Errors
    /// Names the keyword that is unknown or whose value is wrong.
    pub fn new(
        samples: Vec<f32>,
        channels: usize,
        sample_rate_hz: u32,
        keywords: &[Keyword],
        path: Option<String>,
    ) -> Result<Self> {
        limits::check_sample_rate(sample_rate_hz.into())?;
        if channels == 0 || samples.is_empty() {
            refuse!("the sound holds no samples");
        }
        let mut scene = keywords::scene_of(keywords)?;
        scene.sources[0].set(parameter("file"), Value::File("sound".into()));
        if path.is_some() {
            scene.sources[0].set(parameter("path"), Value::File("path".into()));
        }
        scene.held = Held { sound: Some(HeldSound { samples, channels, sample_rate_hz }), path };
        Ok(Self { scene })
    }

    /// Hands `sink` both ears, block by block, on this thread alone.
    ///
    /// # Errors
    /// As [`Rendering::new`] and [`Rendering::run`].
    pub fn run(&self, warnings: &Warnings, sink: impl FnMut([&[f32]; 2]) -> Result<()>) -> Result<Loaded> {
        let warn = warnings.collector();
        let render = || Rendering::new(&self.scene, move |file, warning| warn(file, warning))?.run(1, sink);
        let (outcome, held) = cache::holding(render);
        outcome.map(|()| Loaded(held))
    }
}

/// A set whose responses are whole by themselves. Some files keep their delays apart.
///
/// # Errors
/// The set is silent, or a room.
pub fn with_delays_in_taps(set: &HrirSet) -> Result<HrirSet> {
    set.plain(set.sample_rate_hz())
}
