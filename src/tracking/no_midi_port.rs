//! Stands in for MIDI ports in a build without them, and says so.

use std::sync::Arc;

use mio::Waker;

use super::midi_inlet::MidiInlet;
use crate::error::{Error, Result};

const LACK: &str = "this build has no MIDI ports; use a released one, or build with the feature midi-ports";

/// The names of the ports that MIDI can come from.
///
/// # Errors
/// Always, since the feature `midi-ports` is off.
pub fn midi_ports() -> Result<Vec<String>> {
    Err(Error::Invalid(LACK.into()))
}

pub(super) struct MidiPort {
    pub name: String,
    pub inlet: Arc<MidiInlet>,
    pub trouble: Option<String>,
}

impl MidiPort {
    pub fn new(name: &str, _: Arc<Waker>) -> Self {
        Self { name: name.into(), inlet: Arc::default(), trouble: Some(LACK.into()) }
    }

    pub fn maintain(&mut self, _time_s: f64, _heard_s: f64) {}
}
