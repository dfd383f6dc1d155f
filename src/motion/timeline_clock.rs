//! The place on the host's timeline at every frame, for what is played against it.

/// Where the host is at the start of a block, in some unit such as seconds or bars.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Playhead {
    /// `None` in a host without a timeline.
    pub position: Option<f64>,
    pub units_per_second: f64,
    pub is_playing: bool,
}

/// A host rounds its position by less than this, and following that would bend the pitch.
const ROUNDING_S: f64 = 0.001;
/// A larger difference, as after a change of tempo, is made up for over this time.
const CATCH_UP_S: f64 = 0.25;
/// One larger than this is a move of the playhead.
const MOST_ERROR_S: f64 = 0.05;

/// It counts frames while the host plays, so the host's blocks have no bearing on it.
#[derive(Debug)]
pub(crate) struct TimelineClock {
    sample_rate_hz: f64,
    /// A frame of the stream, and the position there.
    anchor: (f64, f64),
    units_per_frame: f64,
    last: Option<Playhead>,
}

impl TimelineClock {
    pub fn new(sample_rate_hz: f64) -> Self {
        Self { sample_rate_hz, anchor: (0.0, 0.0), units_per_frame: 0.0, last: None }
    }

    /// Takes the playhead for the block that starts at a frame, and returns whether it has leapt.
    pub fn observe(&mut self, frame: f64, playhead: Playhead) -> bool {
        let last = self.last.replace(playhead).filter(|_| frame > 0.0);
        let counted = if last.is_some() { self.at(frame) } else { 0.0 };
        let was_playing = last.is_some_and(|last| last.is_playing);
        // Some hosts say that they play, but have no timeline to move along.
        let is_stuck =
            was_playing && playhead.is_playing && last.is_some_and(|last| last.position == playhead.position);
        let told = playhead.position.filter(|position| position.is_finite() && !is_stuck).unwrap_or(counted);
        let error_s = (told - counted) / playhead.units_per_second;
        let goes_on = was_playing && playhead.is_playing && error_s.abs() < MOST_ERROR_S;
        let pace = match (goes_on, playhead.is_playing) {
            (true, _) => 1.0 + (error_s - error_s.clamp(-ROUNDING_S, ROUNDING_S)) / CATCH_UP_S,
            (false, is_playing) => f64::from(is_playing),
        };
        let units_per_frame = pace * playhead.units_per_second / self.sample_rate_hz;
        // A new anchor in every block would round in a way that depends on the blocks.
        if std::mem::replace(&mut self.units_per_frame, units_per_frame) != units_per_frame || !goes_on {
            self.anchor = (frame, if goes_on { counted } else { told });
        }
        last.is_none() || !goes_on && error_s.abs() * self.sample_rate_hz > 0.5
    }

    pub fn is_playing(&self) -> bool {
        self.last.is_some_and(|last| last.is_playing)
    }

    #[inline]
    pub fn at(&self, frame: f64) -> f64 {
        self.anchor.1 + (frame - self.anchor.0) * self.units_per_frame
    }
}
