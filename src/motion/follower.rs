//! Rebuilds one smooth value from the steps in which a host or a hand sends it.
//!
//! Pitch is the derivative of distance, so ordinary smoothing of a staircase is heard as a wobble.
//! Here each change is a time-stamped sample of a path, and the path is played back through a cubic
//! one update interval late. All times are in frames.

use super::smoother::Smoother;
use crate::dsp::{CHUNK, Tick};
use crate::geometry::{Cubic, wrap_deg};
use crate::limits;

/// Changes further apart than this are separate moves, however long the host's blocks.
const LONGEST_INTERVAL_S: f64 = 0.25;
/// The longest time over which a step is judged as motion or as a jump.
const LONGEST_STEP_S: f64 = 0.1;
/// Changes closer than this share one point, which bounds the work at any density of events.
const CLOSEST_POINTS: f64 = 16.0;
/// So many points stay behind the playhead, and those before them are forgotten this many at a time.
const KEPT_POINTS: usize = 3;
const LEAST_FORGOTTEN_POINTS: usize = 3;
/// The length of the last smoothing, which rounds off the start and the end of a move.
const SMOOTHING_S: f64 = 0.005;
/// After a pause, a motion is followed for this many ticks before it is heard, which fills the splines that read it.
pub(crate) const RUN_UP_TICKS: Tick = 6;

/// How many ticks a follower has to be asked for after a pause, before its values are right and the run-up is over.
pub(crate) fn settling_ticks(sample_rate_hz: f64) -> Tick {
    (SMOOTHING_S * sample_rate_hz) as Tick / CHUNK as Tick + 2 + RUN_UP_TICKS
}

/// How a kind of value moves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Manner {
    /// Whether it is an angle in degrees, which takes the short way round.
    pub wraps: bool,
    /// Changes this close together belong to one move, even in short blocks.
    pub patience_s: f64,
    /// The least time over which a lone change is spread.
    pub least_glide_s: f64,
    /// A step is a jump if it misses the expected one by this, plus `surprise_speed` over its time.
    pub surprise: f64,
    pub surprise_speed: f64,
    /// A faster step is always a jump.
    pub most_speed: f64,
}

impl Manner {
    pub const ANGLE: Self = Self {
        wraps: true,
        patience_s: 0.1,
        least_glide_s: 0.0,
        surprise: 15.0,
        surprise_speed: 720.0,
        most_speed: 7200.0,
    };
    /// An angle that does not go round, such as an elevation.
    pub const TILT: Self = Self { wraps: false, ..Self::ANGLE };
    /// A gain or a share, which never jumps.
    pub const LEVEL: Self =
        Self { least_glide_s: 0.02, surprise: f64::INFINITY, most_speed: f64::INFINITY, ..Self::TILT };
    /// Metres along an axis. From rest, a thing may set off as fast as a car; anything more sudden is
    /// a typed value. The speed along the line of sight is watched where that line is known.
    pub const COORDINATE: Self = Self { surprise: 0.05, surprise_speed: 32.0, most_speed: f64::INFINITY, ..Self::TILT };

    /// Metres along the line of sight.
    pub fn distance(speed_of_sound_m_s: f64) -> Self {
        Self { most_speed: limits::MACH * speed_of_sound_m_s, ..Self::COORDINATE }
    }
}

/// The last result of a function, which spares the trigonometry of whatever stands still.
#[derive(Debug)]
pub(super) struct Memo<K, V>(pub Option<(K, V)>);

impl<K: Copy + PartialEq, V: Copy> Memo<K, V> {
    #[inline(always)]
    pub fn get(&mut self, key: K, function: impl FnOnce(K) -> V) -> V {
        match self.0 {
            Some((known, value)) if known == key => value,
            _ => self.0.insert((key, function(key))).1,
        }
    }
}

/// A sample of the path, with the curve that leads to it.
#[derive(Clone, Copy, Debug)]
struct Point {
    time: f64,
    value: f64,
    /// The mean slope from the point before, and the slopes at the two ends of that span.
    slope: f64,
    start_slope: f64,
    end_slope: f64,
}

impl Point {
    fn resting(time: f64, value: f64) -> Self {
        Self { time, value, slope: 0.0, start_slope: 0.0, end_slope: 0.0 }
    }
}

/// One block from the host.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Block {
    pub start: f64,
    pub frames: f64,
    /// The host has moved to another place on its timeline, so any change is a jump.
    pub is_located: bool,
    /// Nothing came before it, so its values hold from its first frame.
    pub is_first: bool,
}

#[derive(Debug)]
pub(crate) struct Follower {
    manner: Manner,
    sample_rate_hz: f64,
    /// The value as it last came; the points are unwrapped.
    input: f64,
    /// From the last point that has been played on. Never empty. A ring would crawl through the cache.
    points: Vec<Point>,
    most_points: usize,
    playhead: f64,
    /// No point before this one lies after the playhead.
    next: usize,
    lag: f64,
    /// The changes in this move so far, and how often they have made the lag grow.
    changes: u32,
    raises: u32,
    /// The slope of the last change, even if it was a jump.
    last_slope: f64,
    smoother: Smoother,
    /// Ticks until the output has come to rest.
    unsettled: usize,
    /// Where it rests then. Reading it from the points would cost a line of the cache.
    rest: f64,
}

impl Follower {
    /// With fewer `most_points`, changes that come densely after a slow start are thinned out more.
    pub fn new(manner: Manner, sample_rate_hz: f64, most_points: usize) -> Self {
        let mut follower = Self {
            manner,
            sample_rate_hz,
            input: 0.0,
            points: Vec::with_capacity(most_points),
            most_points,
            playhead: 0.0,
            next: 0,
            lag: 0.0,
            changes: 0,
            raises: 0,
            last_slope: 0.0,
            smoother: Smoother::new(((SMOOTHING_S * sample_rate_hz / CHUNK as f64) as usize).max(1)),
            unsettled: 0,
            rest: 0.0,
        };
        follower.rest_at(0.0, 0.0);
        follower
    }

    /// Goes to a value at once, as if it had always been there.
    pub fn rest_at(&mut self, time: f64, value: f64) {
        let value = if value.is_finite() { value } else { self.input };
        self.points.clear();
        self.points.push(Point::resting(time, value));
        self.next = 0;
        self.smoother.fill(value);
        (self.input, self.rest, self.playhead, self.unsettled) = (value, value, time, 0);
        (self.lag, self.changes, self.raises, self.last_slope) = (0.0, 0, 0, 0.0);
    }

    /// Takes the value for a block, and returns whether it jumped. `scale` turns the value into the
    /// unit of the manner's limits.
    #[inline]
    pub fn observe(&mut self, block: &Block, value: f64, scale: f64) -> bool {
        if block.is_first {
            self.rest_at(block.start, value);
        }
        value != self.input && value.is_finite() && self.change(block, value, scale)
    }

    /// Takes a value for each of several followers, and returns whether any jumped.
    #[inline]
    pub fn all_observe<const N: usize>(followers: &mut [Self; N], block: &Block, values: [f64; N]) -> bool {
        let mut has_jumped = false;
        for (follower, value) in followers.iter_mut().zip(values) {
            has_jumped |= follower.observe(block, value, 1.0);
        }
        has_jumped
    }

    /// The values of several followers at a tick.
    #[inline(always)]
    pub fn all_at<const N: usize>(followers: &mut [Self; N], time: f64) -> [f64; N] {
        let mut values = [0.0; N];
        for (value, follower) in values.iter_mut().zip(followers) {
            *value = follower.at(time);
        }
        values
    }

    fn newest(&self) -> Point {
        self.points.last().copied().unwrap_or(Point::resting(0.0, self.input))
    }

    fn change(&mut self, block: &Block, value: f64, scale: f64) -> bool {
        let (manner, rate_hz, newest) = (self.manner, self.sample_rate_hz, self.newest());
        let step = if manner.wraps { wrap_deg(value - self.input) } else { value - self.input };
        self.input = value;
        let frames = block.frames.min(LONGEST_INTERVAL_S * rate_hz);
        let waited = block.start - newest.time;
        let patience = (manner.patience_s * rate_hz).max(1.5 * self.lag.max(frames));
        // Once a move has a rhythm, a far longer wait was a pause.
        let patience = if self.changes > 1 { patience.min(2.5 * self.lag) } else { patience };
        let goes_on = self.changes > 0 && waited <= patience.min(LONGEST_INTERVAL_S * rate_hz);
        let interval = if goes_on { waited.max(1.0) } else { frames.max(manner.least_glide_s * rate_hz) };
        if !goes_on {
            (self.changes, self.raises, self.last_slope) = (0, 0, 0.0);
            self.lag =
                if self.unsettled > 0 { self.lag.min(block.start - self.playhead).max(interval) } else { interval };
        }

        let seconds = (interval / rate_hz).min(LONGEST_STEP_S);
        let expected = self.last_slope * interval;
        let allowed = manner.surprise + manner.surprise_speed * seconds + 1.5 * expected.abs() * scale;
        let is_jump = block.is_located && manner.surprise.is_finite()
            || (step - expected).abs() * scale > allowed
            || step.abs() * scale > manner.most_speed * seconds + manner.surprise;
        let (changes, lag) = (self.changes + 1, self.lag);
        if is_jump {
            self.rest_at(block.start, value);
            // If the next step is as large, this was the start of fast motion after all.
            (self.changes, self.lag) = (1, lag);
        } else {
            if !goes_on {
                self.push(Point::resting((block.start - interval).max(newest.time), newest.value));
            }
            self.changes = changes;
            self.add_point(block.start, newest.value + step);
            self.cover(interval.max(frames));
        }
        self.last_slope = step / interval;
        is_jump
    }

    /// Lengthens the lag so that playback does not run out of path before the next change.
    fn cover(&mut self, interval: f64) {
        if interval > self.lag {
            // Each rise is a short stall, so uneven intervals get room to spare.
            self.lag = if self.raises == 0 { interval } else { 1.5 * interval };
            self.raises += 1;
        }
    }

    fn push(&mut self, point: Point) {
        if self.points.len() == self.most_points {
            self.points.pop();
        }
        self.next = self.next.min(self.points.len());
        self.points.push(point);
    }

    fn add_point(&mut self, time: f64, value: f64) {
        let earlier = |points: &[Point]| points.len().checked_sub(2).map(|index| points[index]);
        // A long lag spreads the points out, so that they never run short.
        let closest = CLOSEST_POINTS.max(2.0 * self.lag / self.most_points as f64);
        if self.changes > 2 && earlier(&self.points).is_some_and(|earlier| self.newest().time - earlier.time < closest)
        {
            self.points.pop();
        }
        let before = self.newest();
        let span = (time - before.time).max(1.0);
        let slope = (value - before.value) / span;
        let mut point = Point { time: before.time + span, value, slope, start_slope: slope, end_slope: slope };
        // When the first change of a move began is a guess, so its slope bends no curve.
        if self.changes > 2
            && let Some(earlier) = earlier(&self.points)
        {
            let span_before = before.time - earlier.time;
            let most_bend = 0.5 * slope.abs().max(before.slope.abs() * (span_before / span).min(1.0));
            let bend = |bend: f64| slope + bend.clamp(-most_bend, most_bend);
            point.start_slope = bend(before.end_slope - slope);
            // The end of the parabola through the last three points.
            point.end_slope = bend((slope - before.slope) * span / (span + span_before));
        }
        self.push(point);
        (self.unsettled, self.rest) = (self.smoother.ticks(), value);
    }

    #[inline]
    pub fn is_resting(&self) -> bool {
        self.unsettled == 0
    }

    /// Returns the value at a tick. Ticks come in order, and none lies past the last block's end.
    #[inline]
    pub fn at(&mut self, time: f64) -> f64 {
        if self.is_resting() { self.rest } else { self.play(time) }
    }

    /// Moves the playhead, and forgets the path behind it.
    #[inline(always)]
    fn advance(&mut self, time: f64) {
        self.playhead = self.playhead.max(time - self.lag).min(self.newest().time);
        while self.points.get(self.next).is_some_and(|point| point.time <= self.playhead) {
            self.next += 1;
        }
        // The point before the present span stays, for the curve of the next.
        if self.next >= KEPT_POINTS + LEAST_FORGOTTEN_POINTS {
            self.points.drain(..self.next - KEPT_POINTS);
            self.next = KEPT_POINTS;
        }
    }

    /// Lets time pass unasked. The values after that are right once the smoothing has filled.
    #[inline]
    pub fn skip_to(&mut self, time: f64) {
        if self.unsettled > 0 {
            self.advance(time);
            let newest = self.newest();
            if time - self.lag >= newest.time + (self.smoother.ticks() * CHUNK) as f64 {
                self.smoother.fill(newest.value);
                self.unsettled = 0;
            }
        }
    }

    #[inline(never)]
    fn play(&mut self, time: f64) -> f64 {
        self.advance(time);
        let value = match (self.points.get(self.next.wrapping_sub(1)), self.points.get(self.next)) {
            (Some(from), Some(to)) => {
                let span = to.time - from.time;
                Cubic::hermite([from.value, to.value], [to.start_slope * span, to.end_slope * span])
                    .at((self.playhead - from.time) / span)
            }
            (None, Some(first)) => first.value,
            (_, None) => {
                self.unsettled -= 1;
                self.newest().value
            }
        };
        self.smoother.next(value)
    }
}
