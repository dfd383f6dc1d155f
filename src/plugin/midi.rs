//! A head tracker's MIDI, as it comes down the track.

use nice_plug::prelude::*;

use crate::tracking::{MOST_MIDI_BYTES, MidiInlet, TrackerMidi};

const CONTROL_CHANGE: u8 = 0xb0;

/// VST3 has a hidden parameter for each controller that a plugin wants, so it gets only these.
#[cfg(patched_framework)]
pub(super) const CONTROLLERS: &[u8] =
    [crate::tracking::HIGH_CONTROLLERS, crate::tracking::LOW_CONTROLLERS].as_flattened();

/// A system-exclusive message of a tracker.
#[derive(Clone, Debug, PartialEq)]
pub struct Exclusive(TrackerMidi);

impl SysExMessage for Exclusive {
    type Buffer = [u8; MOST_MIDI_BYTES];

    fn from_buffer(midi: &[u8]) -> Option<Self> {
        TrackerMidi::new(midi).map(Self)
    }

    fn as_buffer(&self) -> (Self::Buffer, usize) {
        (self.0.bytes, self.0.len)
    }
}

/// Passes on those of a block's events that may be a tracker's. `start_s` is the block's time on any clock.
#[inline]
pub(super) fn pass_on<P>(context: &mut impl ProcessContext<P>, start_s: f64, inlet: &MidiInlet)
where
    P: Plugin<SysExMessage = Exclusive>,
{
    while let Some(event) = context.next_event() {
        let time_s = start_s + f64::from(event.timing()) / f64::from(context.transport().sample_rate);
        let midi = match event {
            NoteEvent::MidiCC { cc, value, .. } => {
                TrackerMidi::new(&[CONTROL_CHANGE, cc, (127.0 * value).round() as u8])
            }
            NoteEvent::MidiSysEx { message: Exclusive(midi), .. } => Some(midi),
            _ => None,
        };
        midi.into_iter().for_each(|midi| inlet.push(time_s, midi));
    }
}
