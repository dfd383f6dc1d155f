//! What a scene has once, however many sources it has: the head, its set, the room with its tail, and the headphones.

use crate::dsp::delay::WIDEST_REACH;
use crate::dsp::vector::{Kernels, VectorPath};
use crate::dsp::{CHUNK, Chunk, Tick, add_pair, apply_gain};
use crate::error::{Result, refuse};
use crate::headphones::EqualiserSwitch;
use crate::hrtf::Hrtf;
use crate::listener::{CROSS_FADE_S, Head, SetSwitch};
use crate::motion::ListenerControls;
use crate::propagation::Directivities;
use crate::room::simulated::{LONGEST_DETOUR_M, Late};
use crate::room::{MeasuredRoom, PlayerSwitch, Room, Shoebox};
use crate::source::{Buses, Conditions, Dimensions, Environment, LATENCY_FRAMES, Revisions, SoundSource};

#[derive(Debug)]
pub(super) struct Listener {
    pub kernels: &'static Kernels,
    pub dimensions: Dimensions,
    head: Head,
    /// At the newest tick, or `None` before it has started.
    now: Option<Conditions>,
    pub sets: SetSwitch,
    pub directivities: Directivities,
    /// The room as it was asked for, and if that is a simulated one, the same within its ranges.
    pub room: Room,
    shoebox: Option<Shoebox>,
    /// How often the simulated room has changed. Until it has, the tail's memory is not touched.
    room_revision: u64,
    tail: Option<Box<Late>>,
    pub players: PlayerSwitch,
    /// The output's gain at the start of the next chunk.
    gain: f32,
    pub equalisers: EqualiserSwitch,
}

impl Listener {
    pub fn new(hrtf: &Hrtf, dimensions: Dimensions, vector_path: VectorPath, directivities: usize) -> Result<Self> {
        let Some(kernels) = vector_path.kernels() else {
            refuse!("this CPU has no {} instructions", vector_path.name());
        };
        let rate_hz = dimensions.sample_rate_hz;
        let tail = |_| Box::new(Late::new(hrtf.field(), dimensions.speed_of_sound_m_s));
        Ok(Self {
            kernels,
            head: Head::new(dimensions.samples_per_metre()),
            now: None,
            sets: SetSwitch::new(hrtf, dimensions.most_taps),
            directivities: Directivities::new(directivities, rate_hz),
            room: Room::Off,
            shoebox: None,
            room_revision: 0,
            tail: dimensions.room_diagonal_m.map(tail),
            players: PlayerSwitch::new(rate_hz),
            gain: 0.0,
            equalisers: EqualiserSwitch::new(CHUNK as f64 / (CROSS_FADE_S * rate_hz)),
            dimensions,
        })
    }

    /// At the newest tick, or `None` before it has started.
    #[inline(always)]
    pub fn now(&self) -> Option<&Conditions> {
        self.now.as_ref()
    }

    #[inline(always)]
    pub fn environment(&self) -> Environment<'_> {
        Environment {
            kernels: self.kernels,
            sets: &self.sets,
            shoebox: self.shoebox.as_ref(),
            loudspeakers: if let Room::Measured(loudspeakers) = self.room { loudspeakers } else { [None; 2] },
            directivities: &self.directivities,
        }
    }

    /// Returns false, and keeps the room that it has, if there is no memory for a simulated one of this size.
    #[inline]
    pub fn set_room(&mut self, room: Room) -> bool {
        room == self.room || self.change_room(room)
    }

    fn change_room(&mut self, room: Room) -> bool {
        let shoebox = room.shoebox().copied().map(Shoebox::bounded);
        if shoebox != self.shoebox {
            let fits = shoebox.map(|shoebox| shoebox.diagonal_m()) <= self.dimensions.room_diagonal_m;
            let Some(tail) = self.tail.as_mut().filter(|_| fits) else { return false };
            tail.set_room(shoebox.as_ref());
            self.shoebox = shoebox;
            self.room_revision += 1;
        }
        self.room = room;
        self.players.is_wanted = matches!(room, Room::Measured(_));
        true
    }

    /// Forgets all sound and motion.
    pub fn reset(&mut self) {
        self.now = None;
        self.head.reset();
        self.equalisers.reset();
        self.tail.iter_mut().for_each(|tail| tail.reset());
    }

    /// Has always been as `controls` say at a tick. Nothing may be ringing.
    pub fn start(&mut self, tick: Tick, controls: &ListenerControls) -> Conditions {
        self.head.start(controls);
        self.players.settle();
        self.gain = controls.gain as f32;
        self.take_stock(tick, controls, false)
    }

    /// Goes on to the tick after the newest.
    #[inline(always)]
    pub fn advance(&mut self, tick: Tick, controls: &ListenerControls) -> Conditions {
        let jumps = self.head.jumps;
        self.head.advance(controls);
        self.take_stock(tick, controls, self.head.jumps != jumps)
    }

    #[inline(always)]
    fn take_stock(&mut self, tick: Tick, controls: &ListenerControls, has_head_jumped: bool) -> Conditions {
        *self.now.insert(Conditions {
            tick,
            revisions: Revisions { head: self.head.jumps, set: self.sets.revision(), room: self.room_revision },
            orientation: self.head.orientation,
            standpoint: self.head.standpoint,
            has_head_jumped,
            measured: self.players.advance(),
            gain: controls.gain as f32,
        })
    }

    /// Turns what all sources have made of a tick into the output, and leaves the buses silent. Ticks come in order.
    #[inline(always)]
    pub fn finish(&mut self, now: &Conditions, buses: &mut Buses, ears: &mut [Chunk; 2]) {
        self.sum(now, buses, ears);
        self.put_out(now, ears);
    }

    /// The first half of that: the sound at the ears.
    #[inline(always)]
    pub fn sum(&mut self, now: &Conditions, buses: &mut Buses, ears: &mut [Chunk; 2]) {
        *ears = std::mem::replace(&mut buses.direct, Buses::SILENT.direct);
        if self.room_revision > 0 || now.measured.is_some() {
            add_pair(ears, &std::mem::replace(&mut buses.reflected, Buses::SILENT.reflected));
        }
        if let Some(tail) = self.tail.as_mut().filter(|_| self.room_revision > 0) {
            tail.process(self.kernels, &buses.tail, (self.sets.in_use().field(), self.sets.revision()), ears);
            buses.tail = Buses::SILENT.tail;
        }
    }

    /// The second half: the gain and the headphones.
    #[inline(always)]
    pub fn put_out(&mut self, now: &Conditions, ears: &mut [Chunk; 2]) {
        let gain_before = std::mem::replace(&mut self.gain, now.gain);
        ears.iter_mut().for_each(|ear| apply_gain(ear, gain_before, now.gain));
        self.equalisers.process(ears);
    }

    #[inline]
    pub fn is_tail_silent(&self) -> bool {
        self.tail.iter().all(|tail| tail.is_silent())
    }

    /// How many frames the output goes on for after a source's filters have fallen silent.
    pub fn ringing_frames(&self) -> usize {
        LATENCY_FRAMES + self.equalisers.taps() + self.reverberation_frames()
    }

    fn reverberation_frames(&self) -> usize {
        let tail = self.tail.as_ref().map_or(0, |tail| tail.tail_frames());
        tail + self.players.playing().map_or(0, MeasuredRoom::taps)
    }

    /// The longest that any input can be heard for in a room, which need not have been set yet, from a
    /// source that `is_wide` or is a point.
    pub fn most_tail_frames_in(&self, room: &Room, is_wide: bool) -> usize {
        let dimensions = &self.dimensions;
        let frames = |seconds: f64| (seconds * dimensions.sample_rate_hz) as usize;
        let (detour_m, reverberation) = match room {
            Room::Off => (0.0, 0),
            Room::Simulated(shoebox) => (LONGEST_DETOUR_M, frames(Late::tail_s(&shoebox.bounded()))),
            Room::Measured(_) => (0.0, self.players.loaded().map_or(0, MeasuredRoom::taps)),
        };
        let travel = dimensions.longest_delay() + (detour_m * dimensions.samples_per_metre()) as usize + WIDEST_REACH;
        let widening = if is_wide { frames(SoundSource::SIZE_MEMORY_S) } else { 0 };
        let filters = dimensions.air.most_taps() + 2 * dimensions.most_taps + widening;
        let fades = frames(2.0 * CROSS_FADE_S);
        let output = LATENCY_FRAMES + self.equalisers.taps();
        travel + fades + filters + reverberation.max(self.reverberation_frames()) + output
    }
}
