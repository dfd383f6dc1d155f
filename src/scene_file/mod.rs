//! Scene files: many sources, each with its sound and its path, for one listener.

pub(crate) mod file;
mod keys;
mod layouts;
pub(crate) mod listening;
mod mixes;
pub(crate) mod paths;
mod rendering;
#[cfg(feature = "cli")]
mod responses;
pub(crate) mod sources;

pub use file::SceneFile;
pub use rendering::Rendering;
