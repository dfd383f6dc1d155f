//! What reaches the head at each tick.

use glam::DVec3;

use super::distance;
use super::history::Emission;
use crate::dsp::delay::Delay;
use crate::dsp::{CHUNK, Tick, Trend};
use crate::geometry::Position;

/// The ticks at the two ends of the chunk that is rendered, the one after them, and one to spare.
const TICKS_AHEAD: usize = 4;
/// Before any tick, with room to count on.
const LONG_AGO: Tick = Tick::MIN / 2;

/// The sound that reaches the centre of the head at one tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival {
    /// Where the source was when it left, from where the head is when it arrives.
    pub position: Position,
    pub delay: Delay,
    pub way_m: f64,
}

impl From<Emission> for Arrival {
    #[inline(always)]
    fn from(Emission { position, delay }: Emission) -> Self {
        Self { position, delay, way_m: distance::way_m(position.distance_m()) }
    }
}

/// The arrivals of the last ticks, as far back as a response is long.
#[derive(Debug)]
pub(crate) struct Arrivals {
    ring: Vec<Arrival>,
    newest: Tick,
    /// Of the positions.
    trend: Trend,
    /// They have all been the same from this tick on.
    still_from: Tick,
    /// Their delays too, from this one on.
    alike_from: Tick,
}

impl Arrivals {
    pub fn new(most_taps: usize) -> Self {
        let nowhere = Arrival { position: Position::new(1.0, 0.0, 0.0), delay: Delay::default(), way_m: 1.0 };
        let ring = vec![nowhere; (most_taps.div_ceil(CHUNK) + TICKS_AHEAD).next_power_of_two()];
        Self { ring, newest: 0, trend: Trend::default(), still_from: LONG_AGO, alike_from: LONG_AGO }
    }

    /// Makes `emission` all that has ever arrived.
    pub fn restart(&mut self, emission: Emission) {
        self.ring.fill(emission.into());
        self.trend = Trend::new(emission.position.vector().extend(0.0));
        self.still_from = LONG_AGO;
        self.alike_from = LONG_AGO;
    }

    /// Adds the tick after the newest.
    #[inline(always)]
    pub fn record(&mut self, tick: Tick, emission: Emission) {
        let before = self.at(tick - 1);
        if emission.position != before.position {
            self.still_from = tick;
            self.alike_from = tick;
        } else if emission.delay != before.delay {
            self.alike_from = tick;
        }
        self.trend.push(emission.position.vector().extend(0.0));
        self.newest = tick;
        let mask = self.ring.len() - 1;
        self.ring[tick as usize & mask] = emission.into();
    }

    /// Whether they are all the same, and the trend has forgotten that they were not.
    pub fn are_alike(&self) -> bool {
        self.newest - self.alike_from > self.ring.len() as Tick + Tick::from(Trend::MOST_MEMORY_TICKS)
    }

    /// Adds a tick while they [are alike](Self::are_alike).
    #[inline(always)]
    pub fn repeat(&mut self) {
        self.newest += 1;
    }

    #[inline]
    pub fn at(&self, tick: Tick) -> &Arrival {
        &self.ring[tick as usize & (self.ring.len() - 1)]
    }

    /// The tick from which all have come from one place.
    #[inline(always)]
    pub fn still_from(&self) -> Tick {
        self.still_from
    }

    /// How far the place has moved over the last tick, in metres.
    #[inline(always)]
    pub fn step_m(&self) -> f64 {
        self.trend.step().length()
    }

    /// The [jolt](Trend::jolt) of the place, as an angle from the head at a tick.
    #[inline(always)]
    pub fn jolt(&self, tick: Tick) -> f64 {
        self.trend.jolt() / self.at(tick).way_m
    }

    /// Where the sound comes from that arrives at a sample, which lies on a tick or halfway between two. After the
    /// newest tick, that is a guess.
    #[inline(always)]
    pub fn position(&self, sample: i64) -> DVec3 {
        let ticks = (sample - self.newest * CHUNK as i64) as f64 * (1.0 / CHUNK as f64);
        if ticks > 0.0 {
            return self.trend.at(ticks).truncate();
        }
        let at = |sample: i64| self.at(sample >> CHUNK.ilog2()).position.vector();
        at(sample).midpoint(at(sample + CHUNK as i64 - 1))
    }
}
