//! When an instance has been running, and on what timeline. That is all that tells one project from another.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// An instance that has had a block within this time is running.
pub(super) const RUNNING_S: f64 = 0.25;
/// One that has run for this long, while another has not run at all, may be in another project.
const ALONE_S: f64 = 2.0;
/// A host that gets this far ahead of one and a half times real time is rendering offline.
const OFFLINE_LEAD_S: f64 = 1.0;
const OFFLINE_PACE: f64 = 1.5;
/// Within one project, playheads differ by the latency of plugins, and in play by how far the host renders ahead.
/// Each pair is how near they are if surely in step, and how far apart if surely not.
const STOPPED_GAPS_S: [f64; 2] = [0.1, 1.0];
const PLAYING_GAPS_S: [f64; 2] = [1.0, 3.0];

/// What an audio thread says of each block.
#[derive(Debug, Default)]
pub(crate) struct Pulse {
    /// Each is the bits of an `f64`. The playhead is NaN where the host has none.
    played_s: AtomicU64,
    playhead_s: AtomicU64,
    is_playing: AtomicBool,
}

impl Pulse {
    #[inline]
    pub fn beat(&self, length_s: f64, playhead_s: Option<f64>, is_playing: bool) {
        self.playhead_s.store(playhead_s.unwrap_or(f64::NAN).to_bits(), Relaxed);
        self.is_playing.store(is_playing, Relaxed);
        self.played_s.store((self.played_s() + length_s).to_bits(), Relaxed);
    }

    /// How much audio it has had.
    #[inline]
    pub fn played_s(&self) -> f64 {
        f64::from_bits(self.played_s.load(Relaxed))
    }

    pub fn playhead_s(&self) -> f64 {
        f64::from_bits(self.playhead_s.load(Relaxed))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    InStep,
    Apart,
    Unknown,
}

/// All times are on the housekeeper's clock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Life {
    /// When it was made, or last given a state.
    pub born_s: f64,
    /// When it was first and last seen to have run since.
    run_s: Option<[f64; 2]>,
    played_s: f64,
    lead_s: f64,
    playhead_s: f64,
    is_playing: bool,
}

impl Life {
    pub fn born(pulse: &Pulse, now_s: f64) -> Self {
        Self { born_s: now_s, played_s: pulse.played_s(), ..Self::default() }
    }

    pub fn note(&mut self, pulse: &Pulse, now_s: f64) {
        let played_s = pulse.played_s();
        let more_s = played_s - std::mem::replace(&mut self.played_s, played_s);
        if more_s > 0.0 {
            let [first_s, last_s] = self.run_s.unwrap_or([now_s; 2]);
            self.lead_s = (self.lead_s + more_s - OFFLINE_PACE * (now_s - last_s)).clamp(0.0, 2.0 * OFFLINE_LEAD_S);
            self.run_s = Some([first_s, now_s]);
            self.playhead_s = pulse.playhead_s();
            self.is_playing = pulse.is_playing.load(Relaxed);
        }
    }

    pub fn last_run_s(&self) -> Option<f64> {
        self.run_s.map(|[_, last_s]| last_s)
    }

    pub fn is_running(&self, now_s: f64) -> bool {
        self.last_run_s().is_some_and(|last_s| now_s - last_s < RUNNING_S)
    }

    pub fn relation(&self, other: &Self, now_s: f64) -> Relation {
        let gap_s = (self.playhead_s - other.playhead_s).abs();
        if !self.is_running(now_s) || !other.is_running(now_s) || gap_s.is_nan() {
            return Relation::Unknown;
        }
        let [near_s, far_s] = if self.is_playing { PLAYING_GAPS_S } else { STOPPED_GAPS_S };
        // A track that is being frozen has a timeline of its own, and every project may stand at 0.
        let is_either_offline = self.lead_s.max(other.lead_s) > OFFLINE_LEAD_S;
        let is_telling = self.is_playing || self.playhead_s != 0.0;
        match self.is_playing != other.is_playing || gap_s > far_s {
            true if !is_either_offline => Relation::Apart,
            false if gap_s < near_s && is_telling => Relation::InStep,
            _ => Relation::Unknown,
        }
    }

    /// Whether another stopped running before this one came, as a project in a tab behind does.
    pub fn has_outlived(&self, other: &Self) -> bool {
        let has_run_long = self.run_s.is_some_and(|[first_s, last_s]| last_s - first_s > ALONE_S);
        has_run_long && other.last_run_s().is_some_and(|last_s| last_s <= self.born_s)
    }
}
