//! Where a source has been, and so when the sound that arrives now left it.

use glam::{DVec3, DVec4};

use crate::dsp::delay::Delay;
use crate::dsp::{CHUNK, spline_weights};
use crate::geometry::Position;

/// A chunk's edge, counted from the start of the stream.
pub(super) type Tick = i64;

/// A stretch of the history without a jump. Outside it, the source rests at its nearer end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stretch {
    pub first: Tick,
    /// `None` while it goes on.
    pub last: Option<Tick>,
}

/// The source as it was when the sound that reaches the head at some tick left it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Emission {
    pub position: Position,
    pub delay: Delay,
}

/// A source's position and travel time at each tick, as far back as its sound can be under way.
#[derive(Debug)]
pub(super) struct History {
    /// x, y, z, and the travel time in samples.
    entries: Vec<DVec4>,
    newest: Tick,
    /// The travel times as they were given for the newest tick and the one before.
    given_delays: [f64; 2],
    /// Every entry from this tick on is the same.
    still_from: Tick,
}

impl History {
    pub fn new(longest_delay: usize) -> Self {
        let len = (longest_delay / CHUNK + 16).next_power_of_two();
        Self { entries: vec![DVec4::ONE; len], newest: 0, given_delays: [0.0; 2], still_from: 0 }
    }

    /// Starts afresh, with `tick` as the first.
    pub fn restart(&mut self, tick: Tick, position: Position, delay: f64) {
        self.given_delays = [delay; 2];
        self.record(tick, position, delay);
        self.still_from = tick;
    }

    /// Adds the tick after the newest.
    #[inline(always)]
    pub fn record(&mut self, tick: Tick, position: Position, delay: f64) {
        // A B-spline cuts each bend by a sixth, so the entries lean out by as much. The bound keeps
        // a corner or a jump from making a slope steeper.
        let [last, before] = self.given_delays;
        let lean = (((last - delay) + (last - before)) * (1.0 / 6.0)).clamp(-0.01, 0.01);
        self.given_delays = [delay, last];
        let entry = position.vector().extend(delay + lean);
        if entry != self.entry(self.newest) {
            self.still_from = tick;
        }
        let mask = self.entries.len() - 1;
        self.entries[tick as usize & mask] = entry;
        self.newest = tick;
    }

    #[inline]
    fn entry(&self, tick: Tick) -> DVec4 {
        self.entries[tick as usize & (self.entries.len() - 1)]
    }

    /// The travel time at the newest tick, in samples.
    #[inline]
    pub fn newest_delay(&self) -> f64 {
        self.given_delays[0]
    }

    /// The four entries around the interval that starts at `tick`.
    #[inline(always)]
    fn around(&self, tick: Tick, stretch: Stretch) -> [DVec4; 4] {
        let last = stretch.last.unwrap_or(self.newest);
        if stretch.first < tick && tick + 2 <= last {
            return [self.entry(tick - 1), self.entry(tick), self.entry(tick + 1), self.entry(tick + 2)];
        }
        [-1, 0, 1, 2].map(|step| {
            let entry = self.entry((tick + step).clamp(stretch.first, last));
            // With no travel time, the present leans on entries that are still to come.
            let ahead = tick + step - last;
            if ahead > 0 && stretch.last.is_none() {
                entry + (entry - self.entry((last - 1).max(stretch.first))) * ahead.min(2) as f64
            } else {
                entry
            }
        })
    }

    /// Whether the source has been at rest since `delay` samples before a tick.
    #[inline(always)]
    pub fn has_rested(&self, tick: Tick, stretch: Stretch, delay: f64) -> bool {
        stretch.last.is_none() && ((tick - self.still_from - 2) * CHUNK as i64) as f64 > delay
    }

    /// The entry `delay` samples before a tick, and its change with each sample.
    #[inline(always)]
    pub fn before(&self, tick: Tick, stretch: Stretch, delay: f64) -> (DVec4, DVec4) {
        let ticks = (delay * (1.0 / CHUNK as f64)).min((self.entries.len() - 8) as f64);
        let back = ticks as Tick + 1;
        let t = back as f64 - ticks;
        let ([a, b, c, d], weights) = (self.around(tick - back, stretch), spline_weights(t));
        let (early, late) = (0.5 * (1.0 - t) * (1.0 - t), 0.5 * t * t);
        let slopes = (b - a) * early + (c - b) * (1.0 - early - late) + (d - c) * late;
        // Summing differences keeps a constant exactly constant.
        (b + (a - b) * weights[0] + (c - b) * weights[2] + (d - b) * weights[3], slopes * (1.0 / CHUNK as f64))
    }

    /// Solves `e + delay(e) = arrival` for the emission time `e`, starting from `guess` samples of
    /// delay.
    ///
    /// The delay is taken at emission, not at arrival: that is what makes the pitch `c / (c + v)`.
    /// A B-spline never has a steeper slope than its entries, so there is only one solution.
    #[inline(always)]
    pub fn emission(&self, arrival: Tick, stretch: Stretch, guess: f64) -> Emission {
        let emission = |entry: DVec4, speed: f64| Emission {
            position: Position::from_vector(DVec3::new(entry.x, entry.y, entry.z)),
            delay: Delay { samples: entry.w.max(0.0), speed },
        };
        let resting = self.entry(self.newest);
        if self.has_rested(arrival, stretch, resting.w) || stretch.last.is_none() && self.still_from <= stretch.first {
            return emission(resting, 1.0);
        }
        let (mut least, mut most) = (0.0, ((self.entries.len() - 8) * CHUNK) as f64);
        let mut delay = guess.clamp(least, most);
        for round in 0.. {
            let (entry, slopes) = self.before(arrival, stretch, delay);
            // An orbit keeps its distance, and needs no search.
            if (entry.w - delay).abs() + CHUNK as f64 * slopes.w.abs() < 1e-9 {
                return emission(entry.with_w(delay), 1.0);
            }
            let speed = 1.0 / (1.0 + slopes.w);
            let error = entry.w.max(0.0) - delay;
            if error.abs() < 1e-3 || round == 40 {
                return emission(entry.with_w(delay + error * speed), speed);
            }
            // Newton's step, or half the bracket where that would leave it.
            (least, most) = if error > 0.0 { (delay, most) } else { (least, delay) };
            let stepped = delay + error * speed;
            delay = if round < 8 && (least..=most).contains(&stepped) { stepped } else { 0.5 * (least + most) };
        }
        emission(resting, 1.0)
    }
}
