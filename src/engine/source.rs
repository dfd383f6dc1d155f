//! One source: its past, and two voices that cross-fade over its jumps.

use std::collections::VecDeque;
use std::sync::Arc;

use super::air::Air;
use super::history::{History, Stretch, Tick};
use super::reflections::Reflections;
use super::voice::{Buses, Moment, View, Voice};
use crate::dsp::delay::DelayLine;
use crate::dsp::{CHUNK, Chunk, smoothstep};
use crate::geometry::Position;
use crate::limits;

/// How long a jump's cross-fade takes.
pub(super) const CROSS_FADE_S: f64 = 0.02;
/// The most jumps that can be on their way to the head; of more, the newest replaces the last.
const MOST_PENDING: usize = 256;

/// A jump that has not been heard yet.
#[derive(Clone, Copy, Debug)]
struct Jump {
    to: Stretch,
    heard_at: Tick,
}

#[derive(Debug)]
pub(super) struct Source {
    line: DelayLine,
    history: History,
    /// The voice that is heard or fading in, and the one that fades out or sleeps.
    voices: [Box<Voice>; 2],
    pending: VecDeque<Jump>,
    /// How far the cross-fade has come, from 0 to 1.
    fade: f64,
    fade_step: f64,
}

impl Source {
    pub fn new(
        sample_rate_hz: f64,
        longest_delay: usize,
        most_taps: usize,
        air: &Arc<Air>,
        reflections: impl Fn() -> Option<Reflections>,
    ) -> Self {
        Self {
            line: DelayLine::new(longest_delay),
            history: History::new(longest_delay),
            voices: [(); 2].map(|()| Box::new(Voice::new(sample_rate_hz, most_taps, air.clone(), reflections()))),
            pending: VecDeque::with_capacity(MOST_PENDING),
            fade: 1.0,
            fade_step: CHUNK as f64 / (CROSS_FADE_S * sample_rate_hz),
        }
    }

    /// Forgets the past: at the tick before this moment's, the source has always been at `position`
    /// and silent.
    pub fn start(&mut self, moment: &Moment, position: Position, delay: f64) {
        let first = moment.tick - 1;
        self.line.restart(first * CHUNK as i64);
        self.history.restart(first, position, delay);
        self.pending.clear();
        self.fade = 1.0;
        for (voice, level) in self.voices.iter_mut().zip([1.0, 0.0]) {
            voice.start(moment, &self.history, Stretch { first, last: None }, level);
        }
    }

    /// Takes the input chunk that ends at this moment and the source's place then, and adds a chunk
    /// to the ears.
    #[inline(always)]
    pub fn advance(
        &mut self,
        moment: &Moment,
        input: &Chunk,
        (position, delay): (Position, f64),
        jumped: bool,
        buses: &mut Buses,
    ) {
        // With no sound under way there is nothing to fade from, and new sound is right at once.
        if jumped && self.is_silent() {
            self.start(moment, position, delay);
            self.record(moment.tick, input, position, delay, false);
        } else {
            self.record(moment.tick, input, position, delay, jumped);
        }
        self.render(moment, buses);
    }

    #[inline(always)]
    fn record(&mut self, tick: Tick, input: &Chunk, position: Position, delay: f64, jumped: bool) {
        self.line.push(input);
        let delay_before = self.history.newest_delay();
        self.history.record(tick, position, delay);
        if jumped || (delay - delay_before).abs() > (limits::MACH + 0.002) * CHUNK as f64 {
            let voices = self.voices.iter_mut().map(|voice| &mut voice.stretch);
            for stretch in voices.chain(self.pending.back_mut().map(|jump| &mut jump.to)) {
                stretch.last.get_or_insert(tick - 1);
            }
            if self.pending.len() == MOST_PENDING {
                self.pending.pop_back();
            }
            // Going over when the nearer place's sound arrives leaves no gap and no overlap.
            let heard_at = tick + (delay.min(delay_before) / CHUNK as f64) as Tick;
            self.pending.push_back(Jump { to: Stretch { first: tick, last: None }, heard_at });
        }
    }

    #[inline(always)]
    fn render(&mut self, moment: &Moment, buses: &mut Buses) {
        if !self.is_fading() {
            self.follow_jumps(moment);
        }
        let is_fading = self.is_fading();
        self.fade = (self.fade + self.fade_step).min(1.0);
        let level = smoothstep(self.fade);
        self.voices[0].render(moment, &self.history, &self.line, level, buses);
        if is_fading {
            self.voices[1].render(moment, &self.history, &self.line, 1.0 - level, buses);
        }
    }

    fn is_fading(&self) -> bool {
        self.fade < 1.0 || self.voices[1].is_ringing()
    }

    /// Starts a cross-fade to the newest jump that is due, or to another head or field.
    #[inline]
    fn follow_jumps(&mut self, moment: &Moment) {
        let due = self.pending.iter().rposition(|jump| jump.heard_at <= moment.tick);
        if due.is_none() && self.voices[0].view == moment.view {
            return;
        }
        let jump = due.and_then(|due| self.pending.drain(..=due).next_back());
        let stretch = jump.map_or(self.voices[0].stretch, |jump| jump.to);
        self.fade = if self.is_silent() { 1.0 } else { 0.0 };
        self.voices.swap(0, 1);
        self.voices[0].start(moment, &self.history, stretch, self.fade);
    }

    /// Whether nothing but `view`'s field is in use.
    pub fn has_settled_on(&self, view: View) -> bool {
        self.voices[..1 + usize::from(self.is_fading())].iter().all(|voice| voice.view.field == view.field)
    }

    /// The stretch that the source is on, though it may not be heard yet.
    pub fn newest_stretch(&self) -> Stretch {
        self.pending.back().map_or(self.voices[0].stretch, |jump| jump.to)
    }

    /// The voice that is heard.
    pub fn voice(&self) -> &Voice {
        &self.voices[0]
    }

    /// How many samples after the newest tick its sound may still be on the way.
    pub fn in_flight(&self, newest: Tick) -> f64 {
        let waiting = self.pending.iter().map(|jump| (jump.heard_at - newest) as f64 + 2.0 / self.fade_step);
        let fading = if self.is_fading() { 1.0 / self.fade_step } else { 0.0 };
        let room_lag = self.voices[0].room_lag().max(if self.is_fading() { self.voices[1].room_lag() } else { 0 });
        self.history.newest_delay().max(waiting.fold(fading, f64::max) * CHUNK as f64) + room_lag as f64
    }

    /// Whether all of its input so far has been heard out.
    pub fn is_silent(&self) -> bool {
        !self.voices.iter().any(|voice| voice.is_ringing())
    }
}
