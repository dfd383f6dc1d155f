//! Head tracking and source control over OSC, and head tracking over MIDI.
//!
//! A [`Tracker`] listens on a port, which it shares with every other Soundwake on the machine. A
//! [`TrackedHead`] turns its packets into smooth motion on the audio thread.
//!
//! ```no_run
//! use soundwake::tracking::{DEFAULT_PORT, Setup, TrackedHead, Tracker};
//! use soundwake::{Hrtf, HrtfOptions, HrtfSource, RendererOptions, Settings, Spatializer};
//!
//! let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), 48_000.0)?;
//! let mut spatializer = Spatializer::new(&hrtf, &RendererOptions::default())?;
//! let tracker = Tracker::open(DEFAULT_PORT, Setup::default())?;
//! let mut head = TrackedHead::new(48_000.0);
//! tracker.receiver().attach(head.feed());
//!
//! // On the audio thread, for each block:
//! let (mut left, mut right) = ([0.0; 256], [0.0; 256]);
//! head.process(&mut spatializer, &Settings::default(), &mut left, &mut right);
//! # Ok::<(), soundwake::Error>(())
//! ```

mod adm;
mod calibration;
mod clock;
mod decoder;
mod dialect;
mod feed;
mod link;
mod midi;
mod midi_inlet;
mod midi_input;
#[cfg(feature = "midi-ports")]
mod midi_port;
#[cfg(not(feature = "midi-ports"))]
mod no_midi_port;
mod packet;
mod pattern;
mod place;
mod playback;
mod port;
mod receiver;
mod setup;
mod tracker;

pub use calibration::CalibrationStep;
pub use dialect::{Mapping, Preset};
pub use feed::Feed;
pub use midi::MidiSource;
#[cfg(all(feature = "plugin", patched_framework))]
pub(crate) use midi::{HIGH_CONTROLLERS, LOW_CONTROLLERS};
#[cfg(feature = "plugin")]
pub(crate) use midi_inlet::{MOST_MIDI_BYTES, MidiInlet, TrackerMidi};
#[cfg(feature = "midi-ports")]
pub use midi_port::midi_ports;
#[cfg(not(feature = "midi-ports"))]
pub use no_midi_port::midi_ports;
pub use playback::TrackedHead;
pub use receiver::{Receiver, Status};
pub use setup::Setup;
pub use tracker::Tracker;

/// The port that most trackers send to.
pub const DEFAULT_PORT: u16 = 9000;

/// The port that ADM-OSC controllers send to unless they are told another.
pub const ADM_PORT: u16 = 4001;

/// The highest ADM-OSC object that can be followed.
pub const MOST_OBJECTS: u16 = 512;
