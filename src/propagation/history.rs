//! Where a source has been, and so when the sound that arrives now left it.
//!
//! The history is kept in the world's frame. Kept from the head's place, it would drag sound that is
//! already on its way along with a listener who walks.

use glam::{DVec3, DVec4, I16Vec3};

use super::distance;
use crate::dsp::delay::Delay;
use crate::dsp::{CHUNK, Tick, spline_weights};
use crate::geometry::{HEAD_RADIUS_M, Position};

/// After a jump, the old voice reads its last entries for this much longer: while it waits for an
/// earlier fade, fades itself and rings out.
const FADING_S: f64 = 0.08;
/// The entries around a point that a spline reads, with some to spare.
const SPLINE_TICKS: usize = 8;
/// An entry leans out by at most this many samples, which keeps a corner or a jump from making a slope steeper.
const MOST_LEAN: f64 = 0.01;
/// The search ends when the delay is within this many samples. A last step then takes it far closer.
const TOLERANCE: f64 = 1e-3;
/// Newton's method gets this many rounds, and bisection the rest.
const NEWTON_ROUNDS: usize = 8;
const MOST_ROUNDS: usize = 40;
/// The history is a fifth of a source's memory, so two things are kept in fixed point. The rounding
/// of either stays 100 dB under a 5 kHz tone from 300 m.
const DOPPLER_STEP: f64 = 1.0 / (1 << 29) as f64;
const FACING_STEP: f64 = 1.0 / i16::MAX as f64;

/// A stretch of the history without a jump. Outside it, the source rests at its nearer end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    pub first: Tick,
    /// `None` while it goes on.
    pub last: Option<Tick>,
}

/// Where the listener is at a tick.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Standpoint {
    pub position: DVec3,
    /// In metres a sample.
    pub velocity: DVec3,
    /// Unless it is away from the origin or moving, the travel times in the history are its own.
    is_away: bool,
}

impl Standpoint {
    #[inline(always)]
    pub fn new(position: DVec3, velocity: DVec3) -> Self {
        Self { position, velocity, is_away: position != DVec3::ZERO || velocity != DVec3::ZERO }
    }

    #[inline(always)]
    pub fn is_away(&self) -> bool {
        self.is_away
    }

    #[inline(always)]
    pub fn is_resting(&self) -> bool {
        !self.is_away || self.velocity == DVec3::ZERO
    }

    /// Where its velocity takes it in some ticks, which may be negative.
    #[inline(always)]
    pub fn after(&self, ticks: Tick) -> Self {
        Self { position: self.position + self.velocity * (ticks * CHUNK as i64) as f64, ..*self }
    }
}

/// A source at one tick.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waypoint {
    pub position: DVec3,
    /// The share of the true travel time.
    pub doppler: f64,
    /// The axis of its pattern, unless it has none.
    pub facing: Option<DVec3>,
}

/// The source at some time in its past, as seen from a standpoint.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sighting {
    /// In the world, and its change with each sample.
    pub position: DVec3,
    pub velocity: DVec3,
    /// The travel time from there, in samples.
    pub delay: f64,
    /// What that gains with each sample that the sound leaves later, and with each that it arrives later.
    pub source_slope: f64,
    pub listener_slope: f64,
}

/// The source as it was when the sound that reaches the head at some tick left it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Emission {
    /// From where the head is at that tick.
    pub position: Position,
    pub delay: Delay,
}

/// A source's waypoints, as far back as its sound can be under way.
#[derive(Debug)]
pub(crate) struct History {
    samples_per_metre: f64,
    /// Three rings, with an entry for each tick. These are x, y, z, and the travel time to the origin in samples.
    entries: Vec<DVec4>,
    dopplers: Vec<u32>,
    facings: Vec<I16Vec3>,
    newest: Tick,
    newest_index: usize,
    /// No sound is found that left more samples ago.
    longest_delay: f64,
    /// The travel times to the origin as they were given for the newest tick and the one before.
    given_delays: [f64; 2],
    /// Every entry from this tick on is the same.
    still_from: Tick,
}

impl History {
    pub fn new(longest_delay: usize, sample_rate_hz: f64, samples_per_metre: f64) -> Self {
        let len = (longest_delay + (FADING_S * sample_rate_hz) as usize) / CHUNK + 2 * SPLINE_TICKS;
        Self {
            samples_per_metre,
            entries: vec![DVec4::ONE; len],
            dopplers: vec![0; len],
            facings: vec![I16Vec3::X; len],
            newest: 0,
            newest_index: 0,
            longest_delay: (longest_delay + SPLINE_TICKS * CHUNK) as f64,
            given_delays: [0.0; 2],
            still_from: 0,
        }
    }

    /// The travel time over a line, in samples.
    #[inline(always)]
    pub fn delay_over(&self, line: DVec3, doppler: f64) -> f64 {
        distance::way_m(line.length()) * self.samples_per_metre * doppler
    }

    /// Starts afresh, with `tick` as the first.
    pub fn restart(&mut self, tick: Tick, waypoint: &Waypoint) {
        self.given_delays = [self.delay_over(waypoint.position, waypoint.doppler); 2];
        self.record(tick, waypoint);
        self.still_from = tick;
    }

    /// Adds the tick after the newest.
    #[inline(always)]
    pub fn record(&mut self, tick: Tick, waypoint: &Waypoint) {
        let delay = self.delay_over(waypoint.position, waypoint.doppler);
        // A B-spline cuts each bend by a sixth, so the entries lean out by as much.
        let [last, before] = self.given_delays;
        let lean = (((last - delay) + (last - before)) * (1.0 / 6.0)).clamp(-MOST_LEAN, MOST_LEAN);
        self.given_delays = [delay, last];
        let entry = waypoint.position.extend(delay + lean);
        if entry != self.entries[self.newest_index] {
            self.still_from = tick;
        }
        self.newest = tick;
        self.newest_index = if self.newest_index + 1 == self.entries.len() { 0 } else { self.newest_index + 1 };
        self.entries[self.newest_index] = entry;
        self.dopplers[self.newest_index] = (waypoint.doppler * (1.0 / DOPPLER_STEP)) as u32;
        if let Some(facing) = waypoint.facing {
            self.correct_facing(facing);
        }
    }

    /// Adds the tick after the newest, for a source at rest that has no pattern.
    #[inline(always)]
    pub fn repeat(&mut self) {
        let before = self.newest_index;
        self.newest += 1;
        self.newest_index = if before + 1 == self.entries.len() { 0 } else { before + 1 };
        self.entries[self.newest_index] = self.entries[before];
        self.dopplers[self.newest_index] = self.dopplers[before];
    }

    /// Puts another facing in place of the newest.
    #[inline(always)]
    pub fn correct_facing(&mut self, facing: DVec3) {
        self.facings[self.newest_index] = (facing * (1.0 / FACING_STEP)).round().as_i16vec3();
    }

    #[inline(always)]
    fn index(&self, tick: Tick) -> usize {
        let age = ((self.newest - tick) as usize).min(self.entries.len() - 1);
        if age > self.newest_index { self.newest_index + self.entries.len() - age } else { self.newest_index - age }
    }

    #[inline(always)]
    fn doppler(&self, index: usize) -> f64 {
        f64::from(self.dopplers[index]) * DOPPLER_STEP
    }

    #[inline(always)]
    pub fn newest_position(&self) -> DVec3 {
        self.entries[self.newest_index].truncate()
    }

    /// The travel time from the newest waypoint to where the listener is, in samples.
    #[inline(always)]
    pub fn newest_delay(&self, listener: &Standpoint) -> f64 {
        if !listener.is_away {
            return self.given_delays[0];
        }
        self.delay_over(self.newest_position() - listener.position, self.doppler(self.newest_index))
    }

    /// The four values around the point `delay` samples before a tick, and how far that lies from the
    /// second to the third.
    #[inline(always)]
    fn around(&self, tick: Tick, segment: Segment, delay: f64, read: impl Fn(usize) -> DVec4) -> ([DVec4; 4], f64) {
        let ticks = delay.min(self.longest_delay) * (1.0 / CHUNK as f64);
        let back = ticks as Tick + 1;
        let t = back as f64 - ticks;
        let second = tick - back;
        let last = segment.last.unwrap_or(self.newest);
        let at = |tick: Tick| read(self.index(tick));
        if segment.first < second && second + 2 <= last {
            let first = self.index(second - 1);
            if first + 3 < self.entries.len() {
                return ([read(first), read(first + 1), read(first + 2), read(first + 3)], t);
            }
        }
        let values = [-1, 0, 1, 2].map(|step| {
            let value = at((second + step).clamp(segment.first, last));
            // With no travel time, the present leans on entries that are still to come.
            let ahead = second + step - last;
            if ahead > 0 && segment.last.is_none() {
                value + (value - at((last - 1).max(segment.first))) * ahead.min(2) as f64
            } else {
                value
            }
        });
        (values, t)
    }

    /// Whether the source has been at rest since `delay` samples before a tick.
    #[inline(always)]
    pub fn has_rested(&self, tick: Tick, segment: Segment, delay: f64) -> bool {
        segment.last.is_none() && ((tick - self.still_from - 2) * CHUNK as i64) as f64 > delay
    }

    /// The axis of the source's pattern `delay` samples before a tick.
    #[inline(always)]
    pub fn facing(&self, tick: Tick, segment: Segment, delay: f64) -> DVec3 {
        let (facings, t) = self.around(tick, segment, delay, |index| self.facings[index].as_dvec3().extend(0.0));
        spline(facings, t).truncate().normalize_or(DVec3::X)
    }

    /// The source `delay` samples before a tick, from where the listener is at that tick.
    #[inline(always)]
    pub fn sighting(&self, tick: Tick, segment: Segment, delay: f64, listener: &Standpoint) -> Sighting {
        if listener.is_away {
            return self.sighting_from_away(tick, segment, delay, listener);
        }
        let (entries, t) = self.around(tick, segment, delay, |index| self.entries[index]);
        let entry = spline(entries, t);
        let slopes = spline_slopes(entries, t);
        Sighting {
            position: entry.truncate(),
            velocity: slopes.truncate(),
            delay: entry.w,
            source_slope: slopes.w,
            listener_slope: 0.0,
        }
    }

    /// Here the travel time comes from the position, which therefore has to be exact on a bend too.
    fn sighting_from_away(&self, tick: Tick, segment: Segment, delay: f64, listener: &Standpoint) -> Sighting {
        let (values, t) = self.around(tick, segment, delay, |index| self.entries[index].with_w(self.doppler(index)));
        let value = lagrange(values, t);
        let slopes = spline_slopes(values, t);
        let line = value.truncate() - listener.position;
        let distance_m = line.length();
        let full_delay = distance::way_m(distance_m) * self.samples_per_metre;
        // How the delay grows as the source moves along each axis.
        let gradient = line * (value.w * self.samples_per_metre / distance_m.max(HEAD_RADIUS_M));
        Sighting {
            position: value.truncate(),
            velocity: slopes.truncate(),
            delay: value.w * full_delay,
            source_slope: gradient.dot(slopes.truncate()) + slopes.w * full_delay,
            listener_slope: -gradient.dot(listener.velocity),
        }
    }

    /// Solves `e + delay(e) = arrival` for the emission time `e`, starting from `guess` samples of delay.
    ///
    /// The source counts at emission and the listener at arrival: that is what makes the pitch
    /// `(c + listener's speed) / (c + source's speed)`. While the source is slower than sound, there is
    /// only one solution.
    #[inline(always)]
    pub fn emission(&self, arrival: Tick, segment: Segment, guess: f64, listener: &Standpoint) -> Emission {
        let emission = |position: DVec3, samples: f64, speed: f64| Emission {
            position: Position::from_vector(position - listener.position),
            delay: Delay { samples: samples.max(0.0), speed },
        };
        let resting = self.entries[self.newest_index];
        let has_never_moved = segment.last.is_none() && self.still_from <= segment.first;
        if !listener.is_away && (has_never_moved || self.has_rested(arrival, segment, resting.w)) {
            return emission(resting.truncate(), resting.w.min(self.longest_delay), 1.0);
        }
        let mut bracket = 0.0..=self.longest_delay;
        let mut delay = guess.clamp(0.0, self.longest_delay);
        let mut round = 0;
        loop {
            let seen = self.sighting(arrival, segment, delay, listener);
            // An orbit keeps its distance, and needs no search.
            let change = seen.source_slope.abs() + seen.listener_slope.abs();
            if (seen.delay - delay).abs() + CHUNK as f64 * change < 1e-9 {
                return emission(seen.position, delay, 1.0);
            }
            let error = seen.delay.max(0.0) - delay;
            let steepness = 1.0 / (1.0 + seen.source_slope).max(Sighting::LEAST_STRETCH);
            let stepped = delay + error * steepness;
            if error.abs() < TOLERANCE {
                return emission(seen.position, stepped, (1.0 - seen.listener_slope) * steepness);
            } else if round == MOST_ROUNDS {
                // The listener has outrun the history, and hears its end.
                return emission(seen.position, delay, 1.0);
            }
            bracket = if error > 0.0 { delay..=*bracket.end() } else { *bracket.start()..=delay };
            let is_newtons = round < NEWTON_ROUNDS && bracket.contains(&stepped);
            delay = if is_newtons { stepped } else { bracket.start().midpoint(*bracket.end()) };
            round += 1;
        }
    }
}

impl Sighting {
    /// Sound that left over one sample arrives over no less than this. Sources that are slower than
    /// our limit stay above it.
    pub const LEAST_STRETCH: f64 = 0.09;
}

/// A cubic B-spline. Summing differences keeps a constant exactly constant.
#[inline(always)]
fn spline([a, b, c, d]: [DVec4; 4], t: f64) -> DVec4 {
    let weights = spline_weights(t);
    b + (a - b) * weights[0] + (c - b) * weights[2] + (d - b) * weights[3]
}

/// Its change with each sample, which is never steeper than that of the values.
#[inline(always)]
fn spline_slopes([a, b, c, d]: [DVec4; 4], t: f64) -> DVec4 {
    let early = 0.5 * (1.0 - t) * (1.0 - t);
    let late = 0.5 * t * t;
    ((b - a) * early + (c - b) * (1.0 - early - late) + (d - c) * late) * (1.0 / CHUNK as f64)
}

/// The cubic that passes through all four values.
#[inline(always)]
fn lagrange([a, b, c, d]: [DVec4; 4], t: f64) -> DVec4 {
    let bend = t * (1.0 - t) * (1.0 / 6.0);
    b + (a - b) * (bend * (t - 2.0)) + (c - b) * (0.5 * t * (1.0 + t) * (2.0 - t)) - (d - b) * (bend * (1.0 + t))
}
