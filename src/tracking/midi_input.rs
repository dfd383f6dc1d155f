//! The listening thread's MIDI: from whichever port or track is chosen, to datagrams that it can share.

use std::sync::Arc;

use mio::Waker;

use super::adm;
use super::midi::{MidiDecoder, MidiSource};
use super::midi_inlet::MidiInlet;
#[cfg(feature = "midi-ports")]
use super::midi_port::MidiPort;
#[cfg(not(feature = "midi-ports"))]
use super::no_midi_port::MidiPort;

/// Where several tracks get a tracker's MIDI, the first is kept until it has been silent so long.
const LOYALTY_S: f64 = 0.5;
/// An audio thread cannot wake this one. So after MIDI from a track, more is looked for this often and this long.
const POLL_S: f64 = 0.002;
const POLLING_S: f64 = 10.0;

pub(super) struct MidiInput {
    waker: Arc<Waker>,
    port: Option<MidiPort>,
    decoder: MidiDecoder,
    /// What was last heard from, and when.
    followed: Option<Arc<MidiInlet>>,
    heard_s: f64,
}

impl MidiInput {
    pub fn new(waker: Arc<Waker>) -> Self {
        Self { waker, port: None, decoder: MidiDecoder::default(), followed: None, heard_s: f64::MIN }
    }

    /// Opens or closes the port. Windows lets only one program have it, so this one may not be the one to.
    pub fn maintain(&mut self, source: &MidiSource, may_open: bool, time_s: f64) {
        match source {
            MidiSource::Port(name) if may_open => {
                self.port.take_if(|port| port.name != *name);
                self.port.get_or_insert_with(|| MidiPort::new(name, self.waker.clone())).maintain(time_s, self.heard_s);
            }
            _ => self.port = None,
        }
    }

    pub fn trouble(&self) -> Option<String> {
        self.port.as_ref()?.trouble.clone()
    }

    /// Returns what has come as OSC, each datagram with its time.
    pub fn read(&mut self, source: &MidiSource, tracks: &[Arc<MidiInlet>], time_s: f64) -> Vec<(f64, Vec<u8>)> {
        let of_port = self.port.as_ref().map(|port| port.inlet.clone());
        let mut datagrams = Vec::new();
        for (index, inlet) in tracks.iter().chain(&of_port).enumerate() {
            let messages = inlet.take();
            let is_wanted = index == tracks.len() || *source == MidiSource::Track;
            let is_followed = self.followed.as_ref().is_some_and(|followed| Arc::ptr_eq(followed, inlet));
            if messages.is_empty() || !is_wanted || !is_followed && time_s - self.heard_s < LOYALTY_S {
                continue;
            }
            self.followed = Some(inlet.clone());
            self.heard_s = time_s;
            for (age_s, midi) in messages {
                let Some(message) = self.decoder.decode(midi.as_slice()) else { continue };
                let message = rosc::OscMessage { addr: message.address, args: adm::floats(&message.numbers) };
                let datagram = rosc::encoder::encode(&rosc::OscPacket::Message(message)).unwrap_or_default();
                datagrams.push((time_s - age_s.clamp(0.0, LOYALTY_S), datagram));
            }
        }
        datagrams
    }

    /// The longest that the thread may rest, if MIDI sets a limit to that.
    pub fn most_rest_s(&self, time_s: f64) -> Option<f64> {
        (self.port.is_none() && time_s - self.heard_s < POLLING_S).then_some(POLL_S)
    }
}
