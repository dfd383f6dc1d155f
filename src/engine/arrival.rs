//! What reaches the head at each tick, and how the head points then.

use super::distance;
use super::history::{Emission, Tick};
use crate::dsp::CHUNK;
use crate::dsp::delay::Delay;
use crate::geometry::{HEAD_RADIUS_M, Orientation, Position};
use crate::hrtf::Field;

/// The sound that reaches the centre of the head at one tick.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arrival {
    /// Where the source was when it left.
    pub position: Position,
    pub delay: Delay,
    pub way_m: f64,
    bearing: Bearing,
}

impl Arrival {
    #[inline(always)]
    fn new(Emission { position, delay }: Emission, field: &Field, before: Option<&Bearing>) -> Self {
        let distance_m = position.distance_m();
        let direction = position.vector() * (1.0 / distance_m.max(HEAD_RADIUS_M));
        let aim = direction.extend(field.radial_angle(distance_m));
        let travelled = before.map_or(0.0, |before| before.travelled + aim.distance(before.aim));
        Self { position, delay, way_m: distance::way_m(distance_m), bearing: Bearing { aim, travelled } }
    }
}

/// Where a sound comes from, in terms that change as fast as its response does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bearing {
    /// Its direction, shortened inside the head, and the field's radial angle.
    pub aim: glam::DVec4,
    /// The angle that the heard source has covered so far, in radians.
    pub travelled: f64,
}

/// The head at one tick.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Listener {
    pub head: Orientation,
    pub near_field: f64,
    /// The angle that the head has covered so far, in radians.
    pub turned: f64,
}

impl Listener {
    /// The listener at the next tick.
    #[inline(always)]
    pub fn then(&self, head: Orientation, near_field: f64) -> Self {
        let next = Self { head, near_field, turned: self.turned };
        if head == self.head && near_field == self.near_field {
            return next;
        }
        Self { turned: self.turned + self.head.small_angle_to(head) + next.near_field_angle(self), ..next }
    }

    /// Switching the near field moves each ear's direction by up to about half a radian.
    #[inline]
    pub fn near_field_angle(&self, other: &Self) -> f64 {
        0.5 * (self.near_field - other.near_field).abs()
    }

    /// The listener halfway to the next tick's.
    pub fn halfway_to(&self, next: &Self) -> Self {
        Self {
            head: Orientation(self.head.0.lerp(next.head.0, 0.5)),
            near_field: 0.5 * (self.near_field + next.near_field),
            turned: 0.5 * (self.turned + next.turned),
        }
    }
}

/// The arrivals of the last ticks, as far back as a response is long.
#[derive(Debug)]
pub(super) struct Arrivals {
    ring: Vec<Arrival>,
}

impl Arrivals {
    pub fn new(most_taps: usize) -> Self {
        let nowhere = Arrival {
            position: Position::new(1.0, 0.0, 0.0),
            delay: Delay::default(),
            way_m: 1.0,
            bearing: Bearing::default(),
        };
        Self { ring: vec![nowhere; (most_taps / CHUNK + 6).next_power_of_two()] }
    }

    /// Makes `emission` all that has ever arrived.
    pub fn restart(&mut self, emission: Emission, field: &Field) {
        let arrival = Arrival::new(emission, field, None);
        self.ring.fill(arrival);
    }

    #[inline(always)]
    pub fn record(&mut self, tick: Tick, emission: Emission, field: &Field) {
        let (before, mask) = (self.at(tick - 1), self.ring.len() - 1);
        self.ring[tick as usize & mask] = if emission.position == before.position {
            Arrival { delay: emission.delay, ..*before }
        } else {
            Arrival::new(emission, field, Some(&before.bearing))
        };
    }

    #[inline]
    pub fn at(&self, tick: Tick) -> &Arrival {
        &self.ring[tick as usize & (self.ring.len() - 1)]
    }

    /// The arrivals on both sides of a sample, which lies on a tick or halfway between two.
    #[inline]
    fn beside(&self, sample: i64) -> [&Arrival; 2] {
        let at = |sample: i64| self.at(sample >> CHUNK.ilog2());
        [at(sample), at(sample + CHUNK as i64 - 1)]
    }

    /// Where the sound that arrives at a sample came from.
    #[inline]
    pub fn position(&self, sample: i64) -> Position {
        let [before, after] = self.beside(sample);
        Position::from_vector(before.position.vector().midpoint(after.position.vector()))
    }

    #[inline]
    pub fn bearing(&self, sample: i64) -> Bearing {
        let [Arrival { bearing: before, .. }, Arrival { bearing: after, .. }] = self.beside(sample);
        Bearing { aim: before.aim.midpoint(after.aim), travelled: 0.5 * (before.travelled + after.travelled) }
    }
}
