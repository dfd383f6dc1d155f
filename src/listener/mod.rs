//! The listener's head: its place and pose, its set, and the convolution at its ears.

mod convolver;
mod head;
mod pace;
mod sets;
pub(crate) mod shelf;

pub(crate) use convolver::{HrirConvolver, Lookup};
pub(crate) use head::{Head, HeadTrail};
pub(crate) use pace::{KNOWN_TICKS, Pace};
pub(crate) use sets::SetSwitch;

/// How long the cross-fade over a jump takes, or to another set, room or equaliser.
pub(crate) const CROSS_FADE_S: f64 = 0.02;
