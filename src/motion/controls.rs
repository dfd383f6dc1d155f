//! What the renderer is told about the scene, moment by moment.

use super::sound::{Sound, bounded_gain};
use crate::geometry::{Orientation, Position};

/// The scene at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// Where the source is, as opposed to where it is heard.
    pub position: Position,
    /// How the head points.
    pub head: Orientation,
    /// Everything else.
    pub sound: Sound,
    /// The source did not travel here: cross-fade to the new place.
    pub source_jumped: bool,
    /// The head did not turn or walk here: cross-fade to the new pose.
    pub head_jumped: bool,
    /// Where the head is. A move faster than 0.45 times the speed of sound counts as a jump.
    pub head_position: Position,
}

impl Controls {
    /// A moment of smooth motion.
    pub fn new(position: Position, head: impl Into<Orientation>, sound: Sound) -> Self {
        let head_position = Position::default();
        Self { position, head: head.into(), sound, source_jumped: false, head_jumped: false, head_position }
    }

    /// The source's part.
    #[inline(always)]
    pub(crate) fn source(&self) -> SourceControls {
        SourceControls {
            position: self.position,
            sound: self.sound.bounded(),
            loudspeakers: [None; 2],
            has_jumped: self.source_jumped,
        }
    }

    /// The listener's part, at a gain.
    #[inline(always)]
    pub(crate) fn listener(&self, gain: f64) -> ListenerControls {
        let gain = bounded_gain(gain);
        ListenerControls { position: self.head_position, head: self.head, gain, has_jumped: self.head_jumped }
    }
}

/// One source at one tick.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SourceControls {
    pub position: Position,
    /// Within its ranges.
    pub sound: Sound,
    /// In a measured room, those of the only or left channel and of the right one.
    pub loudspeakers: [Option<usize>; 2],
    pub has_jumped: bool,
}

/// The listener at one tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ListenerControls {
    pub position: Position,
    pub head: Orientation,
    /// The output's gain, within its range.
    pub gain: f64,
    pub has_jumped: bool,
}

/// The scene as a function of time. Any closure from seconds to [`Controls`] is one.
///
/// The values are taken as exact samples of a smooth motion. For values that come in steps, such as
/// a host's automation, use a [`Spatializer`](crate::Spatializer).
pub trait Motion {
    /// Returns the scene `time_s` after the first input sample. The renderer asks every 32 frames,
    /// in order, on the audio thread.
    fn controls(&mut self, time_s: f64) -> Controls;
}

impl<F: FnMut(f64) -> Controls> Motion for F {
    fn controls(&mut self, time_s: f64) -> Controls {
        self(time_s)
    }
}
