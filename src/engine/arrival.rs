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
    /// Its direction, shortened inside the head, and the field's radial angle.
    bearing: glam::DVec4,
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
    #[inline]
    pub fn then(&self, head: Orientation, near_field: f64) -> Self {
        // Switching the near field moves each ear's direction by up to about half a radian.
        let angle = self.head.small_angle_to(head) + 0.5 * (near_field - self.near_field).abs();
        Self { head, near_field, turned: self.turned + angle }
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
            bearing: glam::DVec4::X,
            travelled: 0.0,
        };
        Self { ring: vec![nowhere; (most_taps / CHUNK + 6).next_power_of_two()] }
    }

    /// Makes `emission` all that has ever arrived.
    pub fn restart(&mut self, emission: Emission, field: &Field) {
        self.record(0, emission, field);
        let arrival = Arrival { travelled: 0.0, ..self.ring[0] };
        self.ring.fill(arrival);
    }

    #[inline]
    pub fn record(&mut self, tick: Tick, Emission { position, delay }: Emission, field: &Field) {
        let before = *self.at(tick - 1);
        let distance_m = position.distance_m();
        let direction = position.vector() * (1.0 / distance_m.max(HEAD_RADIUS_M));
        let bearing = direction.extend(field.radial_angle(distance_m));
        let travelled = before.travelled + bearing.distance(before.bearing);
        let mask = self.ring.len() - 1;
        self.ring[tick as usize & mask] =
            Arrival { position, delay, way_m: distance::way_m(distance_m), bearing, travelled };
    }

    #[inline]
    pub fn at(&self, tick: Tick) -> &Arrival {
        &self.ring[tick as usize & (self.ring.len() - 1)]
    }

    /// The arrivals on both sides of a sample, which lies on a tick or halfway between two.
    #[inline]
    fn beside(&self, sample: i64) -> [&Arrival; 2] {
        [sample, sample + CHUNK as i64 - 1].map(|sample| self.at(sample.div_euclid(CHUNK as i64)))
    }

    /// Where the sound that arrives at a sample came from.
    #[inline]
    pub fn position(&self, sample: i64) -> Position {
        let [before, after] = self.beside(sample);
        Position::from_vector(before.position.vector().midpoint(after.position.vector()))
    }

    #[inline]
    pub fn travelled(&self, sample: i64) -> f64 {
        let [before, after] = self.beside(sample);
        0.5 * (before.travelled + after.travelled)
    }
}
