//! Carries a tracker's MIDI from an audio thread, or from a port, to the thread that listens.

use crossbeam_queue::ArrayQueue;

use super::midi::{CONTROL_CHANGE, HIGH_CONTROLLERS, LOW_CONTROLLERS, SUPPERWARE_POSE};

/// The longest message is Supperware's matrix.
pub(crate) const MOST_MIDI_BYTES: usize = 25;
/// A MrHeadTracker sends up to 800 messages a second, and the listening thread may rest for a tenth.
const CAPACITY: usize = 256;

/// A message that a tracker may have sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TrackerMidi {
    pub bytes: [u8; MOST_MIDI_BYTES],
    pub len: usize,
}

impl TrackerMidi {
    /// Returns `None` for all other MIDI.
    #[cfg_attr(not(any(feature = "plugin", feature = "midi-ports")), allow(dead_code))]
    pub fn new(midi: &[u8]) -> Option<Self> {
        let is_ours = match *midi {
            [status, controller, _] if status & 0xf0 == CONTROL_CHANGE => {
                HIGH_CONTROLLERS.contains(&controller) || LOW_CONTROLLERS.contains(&controller)
            }
            _ => midi.starts_with(&SUPPERWARE_POSE),
        };
        let mut bytes = [0; MOST_MIDI_BYTES];
        bytes.get_mut(..midi.len()).filter(|_| is_ours)?.copy_from_slice(midi);
        Some(Self { bytes, len: midi.len() })
    }

    pub fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Its place among the messages of one pose: by number, with the low bits first.
    fn rank(&self) -> (u8, bool) {
        let controller = self.bytes[1];
        (controller % 32, HIGH_CONTROLLERS.contains(&controller))
    }
}

pub(crate) struct MidiInlet(ArrayQueue<(f64, TrackerMidi)>);

impl Default for MidiInlet {
    fn default() -> Self {
        Self(ArrayQueue::new(CAPACITY))
    }
}

impl MidiInlet {
    /// `time_s` is on any clock of the sender's. This is safe on the audio thread.
    #[cfg_attr(not(any(feature = "plugin", feature = "midi-ports")), allow(dead_code))]
    pub fn push(&self, time_s: f64, midi: TrackerMidi) {
        self.0.force_push((time_s, midi));
    }

    /// Takes all that has come, in the tracker's order, each with its seconds before the last.
    pub(super) fn take(&self) -> Vec<(f64, TrackerMidi)> {
        let all: Vec<_> = std::iter::from_fn(|| self.0.pop()).take(CAPACITY).collect();
        let last_s = all.last().map_or(0.0, |last| last.0);
        let mut ordered = Vec::new();
        // VST3 has a queue for each controller, which loses the order of those that come at one time.
        for at_once in all.chunk_by(|one, next| one.0 == next.0) {
            let mut indices: Vec<_> = (0..at_once.len()).collect();
            indices.sort_by_cached_key(|&index| {
                let rank = at_once[index].1.rank();
                let earlier_alike = at_once[..index].iter().filter(|earlier| earlier.1.rank() == rank).count();
                (earlier_alike, rank)
            });
            ordered.extend(indices.into_iter().map(|index| (last_s - at_once[index].0, at_once[index].1)));
        }
        ordered
    }
}

impl std::fmt::Debug for MidiInlet {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "MidiInlet({} waiting)", self.0.len())
    }
}
