//! The two plugins, as VST3 and CLAP: the only code that knows a host.

#[cfg(feature = "standalone")]
mod app;
mod bypass;
mod core;
mod midi;
mod monitor;
mod monitor_engine;
mod source;
mod source_engine;
mod tail;
mod test_signal;

use nice_plug::prelude::*;

#[cfg(feature = "standalone")]
pub use app::run_app;

nice_export_clap!(source::Soundwake, monitor::Monitor);
nice_export_vst3!(source::Soundwake, monitor::Monitor);

// This wraps the CLAP, and gives a host only a plugin's first bus. The Monitor's has 64 channels, which no
// track of Logic has, so the bundle's description lists the first plugin alone.
#[cfg(all(target_os = "macos", feature = "audio-unit"))]
clap_wrapper::export_auv2!();
