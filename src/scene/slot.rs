//! A scene's place for one source, and the handle by which its user holds it.

use std::sync::Arc;

use super::inlet::Inlet;
use crate::dsp::{CHUNK, Tick, is_silent};
use crate::geometry::Position;
use crate::motion::{Backlog, Block, RUN_UP_TICKS, SourceFollower, SourceSettings, Timeline, settling_ticks};
use crate::source::{Buses, Conditions, Dimensions, Environment, SoundSource};

/// How long the input of a source that is removed takes to fade out.
const FADE_OUT_S: f64 = 0.01;

/// One of a [`Scene`](crate::Scene)'s sources. Dropping it removes the source.
///
/// That makes no click and cuts nothing off: the input fades out, and what is on its way arrives and
/// rings out. It frees no memory while the scene lives, so it is safe on the audio thread, and it may
/// be done on any other.
#[derive(Debug)]
#[must_use = "dropping a handle removes its source"]
pub struct SourceHandle {
    pub(super) index: usize,
    /// Shared with the slot, which therefore sees when the handle is gone.
    token: Arc<()>,
}

/// One source's or bed's sound for a block, for [`Scene::process`](crate::Scene::process). A source's is
/// made from its handle paired with one slice of samples, or with an array of two.
#[derive(Clone, Copy, Debug)]
pub struct SourceInput<'a>(pub(super) Addressed<'a>);

#[derive(Clone, Copy, Debug)]
pub(super) enum Addressed<'a> {
    Source(&'a SourceHandle, [&'a [f32]; 2]),
    Bed(usize, &'a [&'a [f32]]),
}

impl<'a> SourceInput<'a> {
    /// The sound of the bed with a number, with a slice for each channel of its layout.
    pub fn bed(number: usize, channels: &'a [&'a [f32]]) -> Self {
        Self(Addressed::Bed(number, channels))
    }

    #[inline]
    pub(super) fn is_silent(&self) -> bool {
        match self.0 {
            Addressed::Source(_, channels) => are_silent(channels),
            Addressed::Bed(_, channels) => channels.iter().all(|channel| is_silent(channel)),
        }
    }
}

impl<'a> From<(&'a SourceHandle, &'a [f32])> for SourceInput<'a> {
    fn from((handle, samples): (&'a SourceHandle, &'a [f32])) -> Self {
        Self(Addressed::Source(handle, [samples; 2]))
    }
}

impl<'a> From<(&'a SourceHandle, [&'a [f32]; 2])> for SourceInput<'a> {
    fn from((handle, channels): (&'a SourceHandle, [&'a [f32]; 2])) -> Self {
        Self(Addressed::Source(handle, channels))
    }
}

/// A chunk that is being rendered: what the sources are lent, and what they make.
#[derive(Debug)]
pub(super) struct Step {
    pub now: Conditions,
    pub buses: Buses,
}

/// Some frames of a block, in which every source is rendered before the next frames are begun.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    /// Counts the runs.
    pub number: u64,
    /// How much of its first chunk was there before it.
    pub filled: usize,
    pub frames: usize,
}

impl Run {
    /// How many chunks become whole in it.
    #[inline(always)]
    pub fn chunks(&self) -> usize {
        (self.filled + self.frames) / CHUNK
    }
}

#[derive(Debug)]
pub(super) struct Slot {
    sample_rate_hz: f64,
    token: Arc<()>,
    pub is_taken: bool,
    pub settings: SourceSettings,
    /// Whether its settings have yet to be taken for the first time.
    is_new: bool,
    pub follower: SourceFollower,
    backlog: Backlog,
    pub inlet: Inlet,
    pub source: SoundSource,
    /// In silence, neither its sound nor its motion is worked out.
    is_asleep: bool,
    settling_ticks: Tick,
    /// The last run that it has had its input for.
    fed_run: u64,
}

/// A mono input is one slice twice.
#[inline(always)]
fn are_silent([left, right]: [&[f32]; 2]) -> bool {
    is_silent(left) && (std::ptr::eq(left, right) || is_silent(right))
}

fn frame_of(tick: Tick) -> f64 {
    (tick * CHUNK as i64) as f64
}

impl Slot {
    pub fn new(dimensions: &Dimensions, is_stereo: bool, follower_points: usize) -> Self {
        let sample_rate_hz = dimensions.sample_rate_hz;
        Self {
            sample_rate_hz,
            token: Arc::new(()),
            is_taken: false,
            settings: SourceSettings::default(),
            is_new: true,
            follower: SourceFollower::new(sample_rate_hz, dimensions.speed_of_sound_m_s, follower_points),
            backlog: Backlog::new(sample_rate_hz),
            inlet: Inlet::new(),
            source: SoundSource::new(dimensions, is_stereo),
            is_asleep: false,
            settling_ticks: settling_ticks(sample_rate_hz),
            fed_run: 0,
        }
    }

    /// Makes it a new source, which is at `index` in its scene.
    pub fn take(&mut self, index: usize, settings: &SourceSettings, fades_in: bool) -> SourceHandle {
        self.reset();
        self.is_taken = true;
        self.settings = *settings;
        if fades_in {
            self.inlet.open((settings.fade_in_s * self.sample_rate_hz) as usize);
        }
        SourceHandle { index, token: self.token.clone() }
    }

    /// Forgets all sound and motion.
    pub fn reset(&mut self) {
        self.inlet.open(0);
        self.source.reset();
        self.backlog.clear();
        self.is_new = true;
        self.is_asleep = false;
    }

    #[inline]
    pub fn belongs_to(&self, handle: &SourceHandle) -> bool {
        Arc::ptr_eq(&self.token, &handle.token)
    }

    /// Whether it would make nothing of silence.
    #[inline]
    pub fn is_dormant(&self) -> bool {
        self.is_asleep && !self.settings.is_observed && self.inlet.is_blank()
    }

    /// Starts to fade out if its handle is gone, and becomes free once that has been heard out.
    #[inline]
    pub fn check_handle(&mut self, filled: usize) {
        if Arc::strong_count(&self.token) > 1 {
            return;
        }
        self.settings.is_observed = false;
        if self.is_new || self.is_dormant() {
            self.is_taken = false;
        } else if !self.inlet.is_closed() {
            self.inlet.close(filled, (FADE_OUT_S * self.sample_rate_hz) as usize);
        }
    }

    /// Takes its settings for a block, in which the head is at `listener`.
    #[inline(always)]
    pub fn start_block(&mut self, block: &Block, timeline: &Timeline, listener: Position) {
        if self.is_asleep && !block.is_located && self.follower.is_only_moved_by(&self.settings) {
            self.backlog.put_aside(&mut self.follower, block, self.settings.place);
        } else {
            self.follow(block, timeline, listener);
        }
    }

    #[inline]
    fn follow(&mut self, block: &Block, timeline: &Timeline, listener: Position) {
        self.backlog.hand_to(&mut self.follower);
        let block = Block { is_first: std::mem::take(&mut self.is_new), ..*block };
        self.follower.observe(&block, timeline, &self.settings, listener);
        if self.is_asleep {
            self.follower.skip_to(block.start - frame_of(self.settling_ticks));
        }
    }

    #[inline(always)]
    pub fn has_been_fed(&self, run: Run) -> bool {
        self.fed_run == run.number
    }

    /// Takes its input for a run, unless it has had it, and adds its sound to the run's steps.
    #[inline]
    pub fn feed(&mut self, environment: &Environment, run: Run, steps: &mut [Step], channels: [&[f32]; 2]) {
        if std::mem::replace(&mut self.fed_run, run.number) == run.number {
            return;
        }
        if self.is_dormant() && are_silent(channels.map(|channel| &channel[..channel.len().min(run.frames)])) {
            return;
        }
        environment.kernels.widened(
            #[inline(always)]
            || self.play(environment, run, steps, channels),
        );
    }

    #[inline(always)]
    fn play(&mut self, environment: &Environment, run: Run, steps: &mut [Step], mut channels: [&[f32]; 2]) {
        let mut filled = run.filled;
        for step in steps.iter_mut() {
            self.inlet.gather(channels, filled..CHUNK);
            channels = channels.map(|channel| channel.get(CHUNK - filled..).unwrap_or_default());
            filled = 0;
            self.render(environment, step);
        }
        let end = (run.filled + run.frames) % CHUNK;
        if end > filled {
            self.inlet.begin(channels, filled..end);
        }
    }

    #[inline(always)]
    fn render(&mut self, environment: &Environment, Step { now, buses }: &mut Step) {
        let may_sleep = !self.settings.is_observed;
        let is_input_silent = self.inlet.chunk()[0][0] == 0.0 && is_silent(self.inlet.chunk().as_flattened());
        if !(self.is_asleep && may_sleep && is_input_silent) {
            if self.is_asleep {
                self.backlog.hand_to(&mut self.follower);
            }
            if self.source.tick() != Some(now.tick - 1) {
                self.catch_up(environment, now);
            }
            let controls = self.follower.controls(frame_of(now.tick));
            self.source.step(environment, now, self.inlet.chunk(), controls, buses);
            self.is_asleep = may_sleep && is_input_silent && self.source.is_silent();
        }
        self.inlet.next_chunk(is_input_silent);
    }

    /// Brings it to the tick before `now`. After a sleep it plays the end of that, so that sound sets
    /// off from a source already in motion.
    #[cold]
    fn catch_up(&mut self, environment: &Environment, now: &Conditions) {
        let Some(last_tick) = self.source.tick() else {
            return self.source.start(environment, now, self.follower.controls(frame_of(now.tick - 1)));
        };
        let mut next_tick = last_tick + 1;
        if next_tick < now.tick - self.settling_ticks {
            next_tick = now.tick - RUN_UP_TICKS;
            for tick in now.tick - self.settling_ticks..next_tick - 1 {
                self.follower.controls(frame_of(tick));
            }
            self.source.start(environment, &now.at(next_tick), self.follower.controls(frame_of(next_tick - 1)));
        }
        for tick in next_tick..now.tick {
            let controls = self.follower.controls(frame_of(tick));
            self.source.advance(environment, &now.at(tick), &[[0.0; CHUNK]; 2], controls, &mut { Buses::SILENT });
        }
    }
}
