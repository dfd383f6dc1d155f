//! One unbroken motion of a source, from its input to both ears.

use std::sync::Arc;

use super::air::Air;
use super::arrival::{Arrival, Arrivals, Listener};
use super::controls::Sound;
use super::convolver::{Convolver, Scene};
use super::history::{History, Stretch, Tick};
use super::image::Setting;
use super::propagation::Propagation;
use super::reflections::Reflections;
use super::shelf::{self, Shelf};
use crate::dsp::delay::DelayLine;
use crate::dsp::vector::Kernels;
use crate::dsp::{CHUNK, Chunk};
use crate::geometry::Orientation;
use crate::hrtf::Field;
use crate::room::Shoebox;

/// The chunk that is rendered starts this many ticks before the newest. The ticks between give the
/// knots their future, and the delay its interpolator's.
pub(super) const LOOKAHEAD_TICKS: Tick = 2;

/// What the voices of all sources share at a tick.
pub(super) struct Moment<'a> {
    pub tick: Tick,
    pub kernels: &'a Kernels,
    /// The field in use and the one before it, each at the parity of its number.
    pub fields: [&'a Field; 2],
    pub view: View,
    pub head: Orientation,
    pub sound: &'a Sound,
    pub room: Option<&'a Shoebox>,
}

/// Where the voices add their chunks.
pub(super) struct Buses<'a> {
    pub ears: &'a mut [Chunk; 2],
    /// The input of the room's late reverberation.
    pub late: &'a mut Chunk,
}

/// The things at the listener's end that can jump, each numbered by how often it has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct View {
    pub head: u64,
    pub field: u64,
    pub room: u64,
}

impl<'a> Moment<'a> {
    fn field(&self, view: View) -> &'a Field {
        self.fields[(view.field % 2) as usize]
    }
}

#[derive(Debug)]
pub(super) struct Voice {
    pub stretch: Stretch,
    pub view: View,
    arrivals: Arrivals,
    listeners: [Listener; 3],
    propagation: Propagation,
    convolver: Convolver,
    shelf: Shelf,
    /// `None` in a renderer that is made without rooms.
    reflections: Option<Box<Reflections>>,
    /// How much later than the direct sound its last reflection comes; 0 with no room.
    room_lag: usize,
    /// The level at the start of the next chunk.
    level: f64,
    /// How many more samples its filters ring. At 0 it sleeps.
    ringing: usize,
}

impl Voice {
    pub fn new(sample_rate_hz: f64, most_taps: usize, air: Arc<Air>, reflections: Option<Reflections>) -> Self {
        Self {
            stretch: Stretch { first: 0, last: None },
            view: View::default(),
            arrivals: Arrivals::new(most_taps),
            listeners: [Listener::default(); 3],
            propagation: Propagation::new(air),
            convolver: Convolver::new(most_taps),
            shelf: Shelf::new(sample_rate_hz),
            reflections: reflections.map(Box::new),
            level: 0.0,
            room_lag: 0,
            ringing: 0,
        }
    }

    /// Takes up a stretch of the history, to be rendered from this moment on.
    pub fn start(&mut self, moment: &Moment, history: &History, stretch: Stretch, level: f64) {
        (self.stretch, self.view, self.level, self.ringing) = (stretch, moment.view, level, 0);
        self.listeners = [Listener { head: moment.head, near_field: moment.sound.near_field, turned: 0.0 }; 3];
        if let Some(reflections) = &mut self.reflections {
            reflections.set_room(moment.room);
            self.room_lag = reflections.longest_lag();
        }
        let first = moment.tick - LOOKAHEAD_TICKS;
        self.arrivals.restart(history.emission(first, stretch, history.newest_delay()), moment.field(self.view));
        (first + 1..moment.tick).for_each(|tick| self.record_arrival(moment, history, tick));
    }

    #[inline(always)]
    fn record_arrival(&mut self, moment: &Moment, history: &History, tick: Tick) {
        let before = self.arrivals.at(tick - 1).delay;
        let guess = before.samples + (1.0 - before.speed) * CHUNK as f64;
        self.arrivals.record(tick, history.emission(tick, self.stretch, guess), moment.field(self.view));
    }

    #[inline]
    pub fn room_lag(&self) -> usize {
        self.room_lag
    }

    /// The sound that arrived at a recent tick.
    pub fn arrival(&self, tick: Tick) -> &Arrival {
        self.arrivals.at(tick)
    }

    pub fn is_ringing(&self) -> bool {
        self.ringing > 0
    }

    /// How long it rings after its input has ended.
    pub fn memory(&self, field: &Field) -> usize {
        // The shelf has fallen by 160 dB after 2 ms.
        self.propagation.memory() + field.taps + (2e-3 * field.sample_rate_hz) as usize
    }

    /// Adds a chunk to the ears, while its level moves to `level`.
    pub fn render(&mut self, moment: &Moment, history: &History, line: &DelayLine, level: f64, buses: &mut Buses) {
        moment.kernels.widened(
            #[inline(always)]
            || self.step(moment, history, line, level, buses),
        );
    }

    #[inline(always)]
    fn step(&mut self, moment: &Moment, history: &History, line: &DelayLine, level: f64, buses: &mut Buses) {
        let Buses { ears, late } = buses;
        self.record_arrival(moment, history, moment.tick);
        let [_, end, later] = self.listeners;
        // After a jump of the head, this voice keeps the old pose while it fades.
        let head = if self.view.head == moment.view.head { moment.head } else { later.head };
        self.listeners = [end, later, later.then(head, moment.sound.near_field)];

        let (tick, field) = (moment.tick - LOOKAHEAD_TICKS, moment.field(self.view));
        let edges = [self.arrivals.at(tick), self.arrivals.at(tick + 1)];
        let start = tick * CHUNK as i64 + field.lead as i64;
        let level_before = std::mem::replace(&mut self.level, level);
        let has_input = level_before.max(level) > 0.0
            && !line.is_silent_from(start - edges[0].delay.samples as i64 - self.room_lag as i64);
        if !has_input && self.ringing == 0 {
            return;
        }
        let scene = Scene {
            kernels: moment.kernels,
            field,
            taps: field.taps,
            sharpness: field.sharpness,
            leading_tap: None,
            arrivals: &self.arrivals,
            listeners: &self.listeners,
        };
        let shelves = |edge: usize| {
            let listener = &self.listeners[edge];
            if field.is_plain_at(edges[edge].way_m) {
                return shelf::FLAT;
            }
            field.shelves(listener.head.sees(edges[edge].position), listener.near_field).unwrap_or(shelf::FLAT)
        };
        if self.room_lag > 0
            && let Some(reflections) = &mut self.reflections
        {
            let setting = Setting {
                kernels: moment.kernels,
                field,
                history,
                stretch: self.stretch,
                sound: moment.sound,
                tick,
                listeners: self.listeners.map(|listener| Listener { near_field: 0.0, ..listener }),
                direct: edges[1].position,
            };
            if self.ringing == 0 {
                reflections.restart(&setting, level_before);
            }
            reflections.render(&setting, line, start, level, ears, late);
        }
        if self.ringing == 0 {
            self.propagation.restart(edges[0], moment.sound, level_before);
            self.convolver.restart(&scene, tick);
            self.shelf.restart(shelves(0));
        }
        self.ringing = if has_input { self.memory(field) } else { self.ringing.saturating_sub(CHUNK) };

        let arriving = self.propagation.render(moment.kernels, line, start, edges, moment.sound, level);
        let gains = (!field.is_plain_at(edges[1].way_m) || !self.shelf.is_flat()).then(|| shelves(1));
        let mut own = gains.map(|_| [[0.0; CHUNK]; 2]);
        self.convolver.render(&scene, tick, &arriving, own.as_mut().unwrap_or(ears));
        if let (Some(own), Some(gains)) = (&mut own, gains) {
            self.shelf.process(own, gains);
            ears.as_flattened_mut().iter_mut().zip(own.as_flattened()).for_each(|(sum, sample)| *sum += sample);
        }
    }
}
