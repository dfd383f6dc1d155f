//! Plays a path against the host's timeline, once or in a loop.

use std::sync::Arc;

use super::timeline_clock::{Playhead, TimelineClock};
use crate::geometry::{Path, PathCursor, PathSample};

/// A path whose times are in seconds or in bars, made ready to be played.
#[derive(Debug)]
pub(crate) struct TimedPath {
    pub once: Path,
    /// The same without a corner at the seam, if it ends where it begins.
    pub closed: Option<Path>,
    /// Where on the timeline its time 0 lies.
    pub start: f64,
    pub is_in_bars: bool,
}

impl TimedPath {
    /// The time of its last row, at which a loop begins again.
    pub fn length(&self) -> f64 {
        self.once.span_s()[1]
    }

    pub fn path(&self, is_looped: bool) -> &Path {
        self.closed.as_ref().filter(|_| is_looped).unwrap_or(&self.once)
    }

    /// Its own time at a position on the timeline.
    pub fn time_at(&self, position: f64, is_looped: bool) -> f64 {
        let time = position - self.start;
        if is_looped && self.length() > 0.0 { time.max(0.0) % self.length() } else { time }
    }
}

/// A cursor walks from row to row, so after a longer step it is quicker to look the row up.
const LONGEST_WALK: f64 = 1.0;

#[derive(Debug)]
pub(crate) struct PathPlayer {
    timed: Arc<TimedPath>,
    clock: TimelineClock,
    cursor: PathCursor,
    last_time: f64,
    is_looped: bool,
    has_leapt: bool,
}

impl PathPlayer {
    pub fn new(timed: Arc<TimedPath>, sample_rate_hz: f64) -> Self {
        let clock = TimelineClock::new(sample_rate_hz);
        Self { timed, clock, cursor: PathCursor::default(), last_time: 0.0, is_looped: false, has_leapt: true }
    }

    pub fn timed(&self) -> &TimedPath {
        &self.timed
    }

    /// Takes the playhead, in the path's unit, for the block that starts at a frame.
    pub fn start_block(&mut self, frame: f64, playhead: Playhead, is_looped: bool) {
        self.has_leapt |= self.clock.observe(frame, playhead);
        self.has_leapt |= std::mem::replace(&mut self.is_looped, is_looped) != is_looped;
    }

    /// The path at the frame of a tick.
    pub fn at(&mut self, frame: f64) -> PathSample {
        let time = self.timed.time_at(self.clock.at(frame), self.is_looped);
        let step = time - std::mem::replace(&mut self.last_time, time);
        let has_leapt = std::mem::take(&mut self.has_leapt);
        if has_leapt || !(0.0..LONGEST_WALK).contains(&step) {
            self.cursor = PathCursor::default();
        }
        let has_come_round = self.is_looped && step < -0.5 * self.timed.length();
        let mut sample = self.cursor.advance(self.timed.path(self.is_looped), time);
        sample.source_jumped |= has_leapt || has_come_round && self.timed.closed.is_none();
        sample
    }
}
