//! How far apart the knots of a moving filter may lie.
//!
//! The latency shows two ticks of the future. A knot that lies further ahead stands on a guess, so it is placed there
//! only while the motion has been smooth enough for the guess to be as good as the truth.

use crate::dsp::Tick;
use crate::dsp::moving::Leg;

/// How many ticks are known after the start of the chunk that is rendered.
pub(crate) const KNOWN_TICKS: Tick = 2;
/// Longer legs would save next to nothing.
const MOST_TICKS: Tick = 8;
/// The most that a direction should turn between two knots, in radians: 0.44 degrees. The parabola then leaves
/// artefacts some 95 dB under a tone of 5 kHz, or 88 where a head changes fastest, and 18 dB less for half as much.
const KNOT_ANGLE: f64 = 0.0077;
/// A line leaves as much over this angle: 0.14 degrees.
const STRAIGHT_ANGLE: f64 = 0.0024;
/// The most that a guess may miss by, in radians.
const MOST_MISS: f64 = 2e-6;
/// A guess that has been made is given up once it turns out to miss by this much.
const FAILED_MISS: f64 = 10.0 * MOST_MISS;

/// By how much a jolt makes a guess miss that reaches some ticks past it.
#[inline(always)]
fn miss(jolt: f64, ahead: Tick) -> f64 {
    jolt * (ahead * (ahead + 1) * (ahead + 2)) as f64 * (1.0 / 6.0)
}

/// Whether a jolt at the newest tick spoils a knot that lies some ticks after the chunk's start.
#[inline(always)]
pub(super) fn spoils_guess(jolt: f64, ticks_to_knot: Tick) -> bool {
    miss(jolt, ticks_to_knot - KNOWN_TICKS + 1) > FAILED_MISS
}

/// How a direction has moved of late.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// Radians a tick, scaled by how much that changes the sound.
    pub turn: f64,
    /// Its largest third difference, scaled likewise.
    pub jolt: f64,
}

impl Pace {
    /// Whether one chunk is too long a way.
    #[inline(always)]
    pub fn needs_half_legs(self) -> bool {
        self.turn > KNOT_ANGLE
    }

    /// The chunks from one knot to the next. A leg that was far longer than the last would bend too far.
    #[inline(always)]
    pub fn ticks_after(self, last_ticks: Tick) -> Tick {
        let is_too_long = |ticks: Tick| {
            let ahead = ticks - KNOWN_TICKS;
            ahead > 0 && miss(self.jolt, ahead) > MOST_MISS || self.turn * ticks as f64 > KNOT_ANGLE
        };
        let mut ticks = (2 * last_ticks).clamp(1, MOST_TICKS);
        while ticks > 1 && is_too_long(ticks) {
            ticks -= 1;
        }
        ticks
    }

    #[inline(always)]
    pub fn leg(self, chunks: f32) -> Leg {
        Leg { chunks, is_curved: self.turn > STRAIGHT_ANGLE }
    }
}
