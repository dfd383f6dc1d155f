//! One listener, and sources that come and go.

use super::beds::{BedInput, Beds};
use super::listener::Listener;
use super::options::{ListenerSettings, SceneOptions};
use super::slot::{Addressed, Run, Slot, SourceHandle, SourceInput, Step};
use crate::bed::{BedSettings, Layout};
use crate::dsp::{CHUNK, Chunk, Tick, is_silent};
use crate::error::Result;
use crate::hrtf::Hrtf;
use crate::motion::{
    HeadFollower, HeadSettings, InputMode, ListenerControls, SourceSettings, Transport, settling_ticks,
};
use crate::source::{Buses, Conditions, LATENCY_FRAMES, Observation};

/// A source renders up to this many chunks before the next has its turn, which keeps its memory in the cache.
pub(super) const RUN_CHUNKS: usize = 16;
/// How many changes each of a source's values remembers. A game's frames need a handful.
const FOLLOWER_POINTS: usize = 12;

/// One listener, who has the head, the HRTF, the room and the headphones, and any number of sources.
///
/// Settings come once a block, as from a game's frames or a host's automation. The scene rebuilds the
/// motion behind their steps, about one update interval late, and cross-fades over a change that is too
/// sudden to be motion. Only [`new`](Self::new) allocates; nothing else locks, waits or panics.
///
/// ```
/// use soundwake::{Hrtf, HrtfOptions, HrtfSource, ListenerSettings, Position, Scene, SceneOptions, SourceSettings};
///
/// let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), 48_000.0)?;
/// let mut scene = Scene::new(&hrtf, &SceneOptions::default())?;
/// let bell = scene.add_source(&SourceSettings::at(Position::new(3.0, 0.0, 0.0))).expect("there is room");
///
/// // On the audio thread, for each block:
/// let mut listener = ListenerSettings::default();
/// listener.position = Position::new(3.0, -1.0, 0.0);
/// scene.set_listener(&listener);
/// let sound: Vec<f32> = (0..1024).map(|frame| (frame as f32 * 0.5).sin()).collect();
/// let (mut left, mut right) = ([0.0; 1024], [0.0; 1024]);
/// scene.process([(&bell, &sound[..])], &mut left, &mut right);
///
/// // The listener has walked past the bell, which is now on the left.
/// let energy = |ear: &[f32]| ear.iter().map(|sample| sample * sample).sum::<f32>();
/// assert!(energy(&left) > 4.0 * energy(&right));
/// # Ok::<(), soundwake::Error>(())
/// ```
#[derive(Debug)]
pub struct Scene {
    pub(super) listener: Listener,
    settings: ListenerSettings,
    transport: Transport,
    follower: HeadFollower,
    /// Those for one channel come first.
    pub(super) slots: Vec<Slot>,
    /// The indices of those that are taken.
    pub(super) taken: Vec<usize>,
    pub(super) beds: Beds,
    /// How many whole chunks it has taken in, and how many frames of the next.
    pub(super) tick: Tick,
    pub(super) filled: usize,
    /// The last chunk of output, of which `filled` frames have been handed out.
    pub(super) output: [Chunk; 2],
    run: Run,
    /// The first `run.chunks()` are the run's. Between runs their buses are silent.
    steps: Box<[Step; RUN_CHUNKS]>,
}

impl Scene {
    /// How many frames the output lags by, beyond the sound's travel time, at any rate.
    pub const LATENCY_FRAMES: usize = LATENCY_FRAMES;

    /// Makes an empty scene at the set's sample rate.
    ///
    /// # Errors
    /// An option is out of range, or this CPU lacks the vector path.
    pub fn new(hrtf: &Hrtf, options: &SceneOptions) -> Result<Self> {
        let listener = Listener::new(hrtf, options.dimensions(hrtf)?, options.vector_path, options.directivities)?;
        let mut scene = Self::around(listener, [options.sources, options.stereo_sources], FOLLOWER_POINTS);
        scene.beds = Beds::new(&scene.listener.dimensions, options.beds, options.bed_size());
        hrtf.prepare_ambisonics(scene.ambisonic_order());
        Ok(scene)
    }

    /// With slots for some mono sources and some stereo ones.
    pub(super) fn around(listener: Listener, [mono, stereo]: [usize; 2], follower_points: usize) -> Self {
        let rate_hz = listener.dimensions.sample_rate_hz;
        let slot = |index: usize| Slot::new(&listener.dimensions, index >= mono, follower_points);
        Self {
            slots: (0..mono + stereo).map(slot).collect(),
            listener,
            settings: ListenerSettings::default(),
            transport: Transport::new(rate_hz),
            follower: HeadFollower::new(rate_hz, follower_points),
            taken: Vec::with_capacity(mono + stereo),
            beds: Beds::default(),
            tick: 0,
            filled: 0,
            output: [[0.0; CHUNK]; 2],
            run: Run { number: 0, filled: 0, frames: 0 },
            steps: Box::new(std::array::from_fn(|_| Step { now: Conditions::default(), buses: Buses::SILENT })),
        }
    }

    /// Adds a source, whose settings hold from the first frame of the next block. Returns `None` if the
    /// scene is full. A source that has been removed keeps its place until its sound has ended.
    ///
    /// Only a source whose input is [stereo](InputMode::Stereo) now is sure to be able to be so later.
    pub fn add_source(&mut self, settings: &SourceSettings) -> Option<SourceHandle> {
        let needs_stereo = settings.sound.input == InputMode::Stereo;
        let fits = |slot: &Slot| !slot.is_taken && (slot.source.is_stereo() || !needs_stereo);
        if !self.slots.iter().any(fits) {
            self.check_handles();
        }
        let index = self.slots.iter().position(fits)?;
        self.taken.push(index);
        let is_playing = self.frames() > 0;
        Some(self.slots[index].take(index, settings, is_playing))
    }

    /// Removes a source, as dropping its handle does.
    pub fn remove_source(&mut self, source: SourceHandle) {
        drop(source);
    }

    /// How many sources it holds, with those that have been removed and still ring.
    pub fn source_count(&self) -> usize {
        self.taken.len()
    }

    /// How many points its sources and beds can sound from together.
    pub fn channels(&self) -> usize {
        let of_sources = self.slots.iter().map(|slot| 1 + usize::from(slot.source.is_stereo()));
        of_sources.chain(self.beds.players().map(|bed| bed.size().points())).sum()
    }

    /// The highest order that its beds can have.
    pub(super) fn ambisonic_order(&self) -> usize {
        self.beds.players().map(|bed| bed.size().ambisonic_order).max().unwrap_or(0)
    }

    /// Tells the bed with a number what its channels are for. That makes no click while it plays. Returns
    /// false, and changes nothing, if the scene's options leave no room for the bed or the layout.
    pub fn set_bed_layout(&mut self, number: usize, layout: &Layout) -> bool {
        self.beds.slots.get_mut(number).is_some_and(|bed| bed.player.set_layout(layout))
    }

    /// Gives the bed with a number its settings from the next block on.
    pub fn set_bed(&mut self, number: usize, settings: &BedSettings) {
        if let Some(bed) = self.beds.slots.get_mut(number) {
            bed.player.settings = *settings;
        }
    }

    /// Gives a source its settings from the next block on. Another scene's handle changes nothing.
    #[inline]
    pub fn set_source(&mut self, source: &SourceHandle, settings: &SourceSettings) {
        if let Some(slot) = self.slots.get_mut(source.index).filter(|slot| slot.belongs_to(source)) {
            slot.settings = *settings;
        }
    }

    /// Gives the listener its settings from the next block on. Returns false, and keeps the room that
    /// it has, if a simulated one is larger than the scene's options allow.
    #[inline]
    pub fn set_listener(&mut self, settings: &ListenerSettings) -> bool {
        self.settings = *settings;
        self.listener.set_room(settings.room)
    }

    /// Writes a block of both ears' signals.
    ///
    /// `inputs` pairs handles with their sources' samples, in any order. A source that is left out is
    /// silent, and so is one past the end of its samples. Input that is not a number, or infinite, counts
    /// as silence.
    pub fn process<'a, I>(&mut self, inputs: I, left: &mut [f32], right: &mut [f32])
    where
        I: IntoIterator<Item: Into<SourceInput<'a>>, IntoIter: Clone>,
    {
        self.process_adjusted(inputs.into_iter().map(Into::into), left, right, |_| ());
    }

    /// `adjust` has the last word on the listener's controls at each tick. Returns false if the block
    /// was silent in and out, so that it had no say.
    pub(crate) fn process_adjusted<'a>(
        &mut self,
        inputs: impl Iterator<Item = SourceInput<'a>> + Clone,
        left: &mut [f32],
        right: &mut [f32],
        mut adjust: impl FnMut(&mut ListenerControls),
    ) -> bool {
        let frames = left.len().min(right.len());
        self.start_block(frames);
        if self.is_idle() && inputs.clone().all(|input| input.is_silent()) {
            self.skip(frames);
            left[..frames].fill(0.0);
            right[..frames].fill(0.0);
            return false;
        }
        let mut done = 0;
        while done < frames {
            let end = done + self.start_run(frames - done, &mut adjust);
            for input in inputs.clone() {
                match input.0 {
                    Addressed::Bed(number, channels) => self.feed_bed(number, BedInput { channels, first: done }),
                    Addressed::Source(handle, channels) => {
                        if self.slots.get(handle.index).is_some_and(|slot| slot.belongs_to(handle)) {
                            self.feed(handle.index, channels.map(|channel| channel.get(done..).unwrap_or_default()));
                        }
                    }
                }
            }
            self.finish_run(&mut left[done..end], &mut right[done..end]);
            done = end;
        }
        true
    }

    /// How many frames it has taken in.
    #[inline]
    pub(crate) fn frames(&self) -> i64 {
        self.tick * CHUNK as i64 + self.filled as i64
    }

    fn check_handles(&mut self) {
        let mut is_any_free = false;
        for &index in &self.taken {
            let slot = &mut self.slots[index];
            slot.check_handle(self.filled);
            is_any_free |= !slot.is_taken;
        }
        if is_any_free {
            self.taken.retain(|&index| self.slots[index].is_taken);
        }
    }

    /// Takes the settings for the next `frames`, which may then be rendered in parts.
    #[inline]
    pub(super) fn start_block(&mut self, frames: usize) {
        if frames == 0 {
            return;
        }
        let ListenerSettings { position, head, gain, timeline, .. } = self.settings;
        let (block, timeline) = self.transport.next_block(self.frames(), frames, timeline);
        self.follower.observe(&block, HeadSettings { position, pose: head, gain });
        self.check_handles();
        for &index in &self.taken {
            self.slots[index].start_block(&block, &timeline, position);
        }
    }

    /// Whether it has started, and would put out nothing but silence for silence.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.taken.iter().all(|&index| self.slots[index].is_dormant())
            && self.beds.are_dormant()
            && !self.beds.is_observed
            && self.listener.now().is_some()
            && self.listener.is_tail_silent()
            && self.listener.equalisers.is_idle()
            && is_silent(self.output.as_flattened())
    }

    /// Lets silent frames pass while it is idle.
    #[inline]
    pub(super) fn skip(&mut self, frames: usize) {
        self.tick += ((self.filled + frames) / CHUNK) as Tick;
        self.filled = (self.filled + frames) % CHUNK;
        let settled_tick = self.tick - settling_ticks(self.listener.dimensions.sample_rate_hz);
        self.follower.skip_to((settled_tick * CHUNK as i64) as f64);
    }

    /// Brings the listener to the newest tick, at the start or after skipped frames.
    #[cold]
    fn catch_up(&mut self) {
        let next_tick = self.listener.now().map_or(0, |now| now.tick + 1);
        let first_tick = next_tick.max(self.tick - settling_ticks(self.listener.dimensions.sample_rate_hz));
        for tick in first_tick..=self.tick {
            let controls = self.follower.controls((tick * CHUNK as i64) as f64);
            if tick == first_tick {
                self.listener.start(tick, &controls);
            } else {
                self.listener.advance(tick, &controls);
            }
        }
    }

    /// Moves the listener through the next run of up to `most_frames`, and returns its length.
    #[inline]
    pub(super) fn start_run(&mut self, most_frames: usize, adjust: &mut impl FnMut(&mut ListenerControls)) -> usize {
        if self.listener.now().is_none_or(|now| now.tick != self.tick) {
            self.catch_up();
        }
        let frames = most_frames.min(RUN_CHUNKS * CHUNK - self.filled);
        self.run = Run { number: self.run.number + 1, filled: self.filled, frames };
        for step in &mut self.steps[..self.run.chunks()] {
            self.tick += 1;
            let mut controls = self.follower.controls((self.tick * CHUNK as i64) as f64);
            adjust(&mut controls);
            step.now = self.listener.advance(self.tick, &controls);
        }
        frames
    }

    /// Renders one slot's input for the run.
    #[inline]
    pub(super) fn feed(&mut self, index: usize, channels: [&[f32]; 2]) {
        self.slots[index].feed(&self.listener.environment(), self.run, &mut self.steps[..self.run.chunks()], channels);
    }

    fn feed_bed(&mut self, number: usize, input: BedInput) {
        self.beds.feed(number, &self.listener.environment(), self.run, &mut self.steps[..self.run.chunks()], input);
    }

    /// Renders the sources and beds that have had no input, and writes the run's output.
    #[inline]
    pub(super) fn finish_run(&mut self, left: &mut [f32], right: &mut [f32]) {
        for &index in &self.taken {
            if !self.slots[index].has_been_fed(self.run) {
                let steps = &mut self.steps[..self.run.chunks()];
                self.slots[index].feed(&self.listener.environment(), self.run, steps, [&[]; 2]);
            }
        }
        for number in 0..self.beds.slots.len() {
            self.feed_bed(number, BedInput::default());
        }
        self.listener.kernels.widened(
            #[inline(always)]
            || self.write_run(left, right),
        );
    }

    #[inline(always)]
    fn write_run(&mut self, left: &mut [f32], right: &mut [f32]) {
        let mut done = 0;
        for (index, step) in self.steps[..self.run.chunks()].iter_mut().enumerate() {
            let end = done + CHUNK - self.filled;
            hand_out(&self.output, self.filled, [&mut left[done..end], &mut right[done..end]]);
            self.listener.sum(&step.now, &mut step.buses, &mut self.output);
            if let Some(downmix) = &mut self.beds.downmix {
                downmix.finish(index, &mut self.output);
            }
            self.listener.put_out(&step.now, &mut self.output);
            self.filled = 0;
            done = end;
        }
        hand_out(&self.output, self.filled, [&mut left[done..], &mut right[done..]]);
        self.filled += left.len() - done;
    }

    /// What a source is doing now, or `None` before it has been rendered. While it is silent, that is
    /// known only if it [is observed](SourceSettings::is_observed).
    pub fn observe(&self, source: &SourceHandle) -> Option<Observation> {
        let slot = self.slots.get(source.index).filter(|slot| slot.belongs_to(source))?;
        slot.source.observe(self.listener.now()?)
    }

    /// How many more frames the input so far can be heard for, with the latency.
    pub fn tail_frames(&self) -> usize {
        let standpoint = self.listener.now().map(|now| now.standpoint).unwrap_or_default();
        let sources = self.taken.iter().map(|&index| &self.slots[index].source);
        let tails = sources.map(|source| source.in_flight(&standpoint) + source.memory(self.hrtf().field()));
        let of_beds = self.beds.players().map(|bed| bed.tail_frames(self.hrtf().field(), &standpoint));
        tails.chain(of_beds).max().unwrap_or(0) + self.listener.ringing_frames()
    }

    /// Forgets all sound and motion, and keeps the sources. The next frame is at time 0.
    pub fn reset(&mut self) {
        self.tick = 0;
        self.filled = 0;
        self.output = [[0.0; CHUNK]; 2];
        self.listener.reset();
        self.beds.reset();
        self.taken.iter().for_each(|&index| self.slots[index].reset());
    }

    /// The set in use.
    pub fn hrtf(&self) -> &Hrtf {
        self.listener.sets.in_use()
    }
}

/// Fills both ears from a chunk of output, starting at its frame `first`.
#[inline(always)]
pub(super) fn hand_out(output: &[Chunk; 2], first: usize, ears: [&mut [f32]; 2]) {
    for (ear, output) in ears.into_iter().zip(output) {
        match ear.len() {
            0 => {}
            // A length that is known here is copied without a call.
            CHUNK => ear.copy_from_slice(output),
            len => ear.copy_from_slice(&output[first..first + len]),
        }
    }
}
