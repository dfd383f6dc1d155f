//! A binaural spatializer that updates the HRIR every sample.
//!
//! Each tap hears the source where it was when the sound left, and the head as it is now, so Doppler
//! shift and the lag of a distant source come out of the physics.
//!
//! ```
//! use soundwake::{Hrtf, HrtfOptions, HrtfSource, Place, RendererOptions, Settings, Spatializer};
//!
//! let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), 48_000.0)?;
//! let mut spatializer = Spatializer::new(&hrtf, &RendererOptions::default())?;
//!
//! // On the audio thread, for each block:
//! let mut settings = Settings::default();
//! settings.place = Place::Polar { azimuth_deg: 70.0, elevation_deg: 0.0, distance_m: 2.0 };
//! let mut left: Vec<f32> = (0..1024).map(|frame| (frame as f32 * 0.5).sin()).collect();
//! let mut right = left.clone();
//! spatializer.process(&settings, &mut left, &mut right);
//!
//! let energy = |ear: &[f32]| ear.iter().map(|sample| sample * sample).sum::<f32>();
//! assert!(energy(&left) > 4.0 * energy(&right));
//! # Ok::<(), soundwake::Error>(())
//! ```
//!
//! [`Spatializer`] takes settings once a block and rebuilds the motion between them. [`Renderer`]
//! takes an exact [`Motion`], such as a [`Path`]. Both have one source. A [`Scene`] has one listener
//! and any number of sources, as a game needs.
//!
//! The frame is SOFA's: x forward, y left, z up. Azimuth is positive to the left and elevation
//! upward. The left ear comes first.

pub mod array;
mod audio;
mod bed;
#[cfg(feature = "scene-files")]
#[doc(hidden)]
pub mod bindings;
mod cache;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(any(feature = "cli", feature = "plugin"))]
mod download;
mod dsp;
#[cfg(feature = "plugin")]
mod editor;
mod error;
#[cfg(feature = "plugin")]
#[doc(hidden)]
pub mod fitting;
mod geometry;
mod headphones;
mod home;
mod hrtf;
#[cfg(feature = "plugin")]
mod instance;
mod limits;
mod listener;
pub mod locate;
pub mod measure;
mod motion;
mod parallel;
#[cfg(any(feature = "scene-files", feature = "plugin"))]
mod parameters;
#[cfg(feature = "plugin")]
mod plugin;
mod propagation;
mod room;
mod scene;
#[cfg(feature = "scene-files")]
mod scene_file;
mod sofa;
mod source;
mod text;
pub mod tracking;

pub use bed::{AmbisonicFormat, BedSettings, Channel, ChannelOrder, ChannelRole, Layout};
pub use dsp::vector::VectorPath;
pub use error::{Error, Result};
pub use geometry::{
    AngleUnit, HeadPose, Orientation, Path, PathDefaults, Position, SPEED_OF_SOUND_M_S, TimeOrigin, TimeUnit,
};
pub use headphones::{Equaliser, HeadphoneKind, HeadphoneOptions, Headphones};
pub use hrtf::{Credit, HrirSet, Hrtf, HrtfOptions, HrtfSource, Survey};
pub use motion::{
    Aim, Controls, FlyBy, InputMode, Motion, Orbit, PathMotion, Pattern, Place, Sound, SourceSettings, Timeline,
};
#[cfg(feature = "standalone")]
#[doc(hidden)]
pub use plugin::run_app;
pub use propagation::Directivity;
pub use room::{Loudspeaker, MeasuredRoom, Room, RoomOptions, RoomPlayer, Shoebox};
pub use scene::{ListenerSettings, Renderer, Scene, SceneOptions, Settings, SourceHandle, SourceInput, Spatializer};
#[cfg(feature = "scene-files")]
pub use scene_file::{Rendering, SceneFile};
pub use source::{Observation, RendererOptions, render_reference};

/// The manual's guide to the library, so that its examples are tested.
#[cfg(all(doctest, feature = "scene-files"))]
#[doc = include_str!("../docs/library.md")]
struct Guide;
