//! Sound from files, and sound made up.

mod reader;
#[cfg(feature = "cli")]
mod resampled;
#[cfg(feature = "cli")]
pub(crate) mod sounds;
#[cfg(feature = "cli")]
mod stream;
mod wav;

#[cfg(feature = "cli")]
pub(crate) use reader::Reader;
pub(crate) use reader::{Clip, is_audio_file};
#[cfg(feature = "cli")]
pub(crate) use stream::{SourceFile, Stream};
