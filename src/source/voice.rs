//! One unbroken motion of a point, from its input to both ears.

use super::dimensions::Dimensions;
use super::environment::{Buses, Conditions, Environment, Revisions};
use crate::dsp::delay::{DelayLine, INTERPOLATOR};
use crate::dsp::{CHUNK, Chunk, Tick, add_pair};
use crate::geometry::HeadRelative;
use crate::hrtf::{Field, MOST_LEAD};
use crate::listener::shelf::{self, Shelf};
use crate::listener::{HeadTrail, HrirConvolver, KNOWN_TICKS, Lookup};
use crate::motion::{Aim, Pattern, Sound};
use crate::propagation::{
    Arrival, Arrivals, Departure, DirectPath, DirectivityFilter, History, OcclusionFilter, Radiation, Segment,
    Standpoint, WallGains,
};
use crate::room::simulated::{ImageContext, Reflections};

/// The chunk that is rendered starts this many ticks before the newest. The ticks between give the
/// knots their future, and the delay its interpolator's.
const LOOKAHEAD_TICKS: Tick = KNOWN_TICKS;
pub(crate) const LATENCY_FRAMES: usize = LOOKAHEAD_TICKS as usize * CHUNK;
const _: () = assert!(MOST_LEAD + INTERPOLATOR.half_width as usize <= LATENCY_FRAMES - CHUNK);
/// The near field's shelf has fallen by 160 dB after this long.
const SHELF_MEMORY_S: f64 = 2e-3;

/// A pattern and its aim. They are choices, so a change of them is a jump.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Beam {
    pub pattern: Pattern,
    pub aim: Aim,
}

impl Beam {
    #[inline(always)]
    pub fn of(sound: &Sound) -> Self {
        if sound.pattern == Pattern::Omni { Self::default() } else { Self { pattern: sound.pattern, aim: sound.aim } }
    }
}

/// What a point lends its voices for one chunk.
pub(super) struct VoiceContext<'a> {
    pub environment: &'a Environment<'a>,
    pub now: &'a Conditions,
    pub history: &'a History,
    pub line: &'a DelayLine,
    pub sound: &'a Sound,
    pub wall: Option<&'a WallGains>,
}

#[derive(Debug)]
pub(super) struct Voice {
    pub segment: Segment,
    pub beam: Beam,
    pub revisions: Revisions,
    arrivals: Arrivals,
    head: HeadTrail,
    /// At the start of the chunk that is rendered, at its end, and a chunk later.
    standpoints: [Standpoint; 3],
    direct: DirectPath,
    directivity: DirectivityFilter,
    occlusion: OcclusionFilter,
    convolver: HrirConvolver,
    shelf: Shelf,
    /// `None` for a source that is made without rooms.
    reflections: Option<Box<Reflections>>,
    is_in_room: bool,
    is_occluded: bool,
    /// The level at the start of the next chunk.
    level: f64,
    /// How many more samples its filters ring. At 0 it sleeps.
    ringing: usize,
}

impl Voice {
    pub fn new(dimensions: &Dimensions) -> Self {
        let Dimensions { sample_rate_hz, most_taps, most_image_taps, ref air, .. } = *dimensions;
        let reflections = |_| Reflections::new(sample_rate_hz, dimensions.samples_per_metre(), most_image_taps, air);
        Self {
            segment: Segment { first: 0, last: None },
            beam: Beam::default(),
            revisions: Revisions::default(),
            arrivals: Arrivals::new(most_taps),
            head: HeadTrail::default(),
            standpoints: Default::default(),
            direct: DirectPath::new(air.clone()),
            directivity: DirectivityFilter::new(sample_rate_hz),
            occlusion: OcclusionFilter::new(sample_rate_hz),
            convolver: HrirConvolver::new(most_taps),
            shelf: Shelf::new(sample_rate_hz),
            reflections: dimensions.room_diagonal_m.map(reflections).map(Box::new),
            is_in_room: false,
            is_occluded: false,
            level: 0.0,
            ringing: 0,
        }
    }

    /// Takes up a segment of the history, to be rendered from this tick on.
    pub fn start(&mut self, context: &VoiceContext, segment: Segment, beam: Beam, level: f64) {
        let VoiceContext { environment, now, history, sound, .. } = *context;
        self.segment = segment;
        self.beam = beam;
        self.revisions = now.revisions;
        self.level = level;
        self.ringing = 0;
        self.head = HeadTrail::new(now.orientation, sound.near_field);
        self.standpoints = [-3, -2, -1].map(|ticks| now.standpoint.after(ticks));
        self.is_in_room = false;
        if let (Some(reflections), Some(room)) = (&mut self.reflections, environment.shoebox) {
            reflections.set_room(room);
            self.is_in_room = true;
        }
        let listener = &self.standpoints[1];
        let emission = history.emission(now.tick - LOOKAHEAD_TICKS, segment, history.newest_delay(listener), listener);
        self.arrivals.restart(emission);
        self.record_arrival(history, now.tick - 1);
    }

    /// Works out what arrives at the newest of its standpoints, which is at `tick`.
    #[inline(always)]
    fn record_arrival(&mut self, history: &History, tick: Tick) {
        let before = self.arrivals.at(tick - 1).delay;
        let guess = before.samples + (1.0 - before.speed) * CHUNK as f64;
        self.arrivals.record(tick, history.emission(tick, self.segment, guess, &self.standpoints[2]));
    }

    /// How much later than the direct sound its last reflection comes; 0 with no room.
    #[inline(always)]
    pub fn room_lag(&self) -> usize {
        let reflections = self.reflections.as_ref().filter(|_| self.is_in_room);
        reflections.map_or(0, |reflections| reflections.longest_lag(&self.standpoints[2]))
    }

    /// The sound that arrived at the newest tick, and where the head was for it.
    pub fn newest_arrival(&self, tick: Tick) -> (&Arrival, &Standpoint) {
        (self.arrivals.at(tick), &self.standpoints[2])
    }

    /// Where the head has the sound at the end of the chunk that was rendered for `tick`.
    #[inline(always)]
    pub fn heard_from(&self, tick: Tick) -> HeadRelative {
        self.head.orientations[1].sees(self.arrivals.at(tick - LOOKAHEAD_TICKS + 1).position)
    }

    #[inline(always)]
    pub fn is_ringing(&self) -> bool {
        self.ringing > 0
    }

    /// Silences it at once.
    pub fn stop(&mut self) {
        self.ringing = 0;
    }

    /// How long it rings after its input has ended.
    #[inline(always)]
    pub fn memory(&self, field: &Field) -> usize {
        let directivity = if self.beam.pattern == Pattern::Omni { 0 } else { self.directivity.memory() };
        let poles_s = if self.is_occluded { SHELF_MEMORY_S + OcclusionFilter::MEMORY_S } else { SHELF_MEMORY_S };
        self.direct.memory() + directivity + field.taps + (poles_s * field.sample_rate_hz) as usize
    }

    /// Whether the listener stands where it has them, in the same room. The head may turn.
    #[inline(always)]
    pub fn is_made_for(&self, now: &Conditions) -> bool {
        now.revisions == self.revisions
            && now.standpoint.position == self.standpoints[2].position
            && now.standpoint.is_resting()
            && now.measured.is_none()
    }

    /// Whether the way to the head is fixed, and holds no trace of motion.
    pub fn has_come_to_rest(&self, field: &Field, history: &History, now: &Conditions) -> bool {
        !self.is_in_room
            && self.ringing == self.memory(field)
            && self.is_made_for(now)
            && self.standpoints.iter().all(Standpoint::is_resting)
            && self.arrivals.are_alike()
            && history.has_rested(now.tick, self.segment, self.arrivals.at(now.tick).delay.samples)
    }

    /// Adds a chunk to the ears once it has come to rest, when only a turn of the head takes any geometry.
    #[inline(always)]
    pub fn rest(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        line: &DelayLine,
        sound: &Sound,
        ears: &mut [Chunk; 2],
    ) {
        let kernels = environment.kernels;
        let field = environment.sets.field(self.revisions.set);
        let tick = now.tick - LOOKAHEAD_TICKS;
        self.head.push(now.orientation, sound.near_field);
        self.arrivals.repeat();
        let start = tick * CHUNK as i64 + field.lead as i64;
        let arriving = self.direct.render_unchanged(kernels, line, start, self.arrivals.at(tick), sound);
        if !self.head.is_still() || !self.convolver.is_resting() {
            return self.render_ears(environment, field, tick, &arriving, ears);
        } else if self.shelf.is_flat() {
            return self.convolver.filter(kernels, &arriving, ears);
        }
        let mut own = [[0.0; CHUNK]; 2];
        self.convolver.filter(kernels, &arriving, &mut own);
        self.shelf.process(&mut own, self.shelf.gains());
        add_pair(ears, &own);
    }

    /// As [`render`](Self::render), for a voice that is heard too rarely to be inlined.
    #[inline(never)]
    pub fn render_apart(&mut self, context: &VoiceContext, level: f64, buses: &mut Buses) {
        context.environment.kernels.widened(
            #[inline(always)]
            || self.render(context, level, buses),
        );
    }

    #[inline(always)]
    fn follow_head(&mut self, now: &Conditions, near_field: f64) {
        // After a jump of the head, this voice carries the old motion on while it fades.
        let is_current = self.revisions.head == now.revisions.head;
        self.head.push(if is_current { now.orientation } else { self.head.orientations[2] }, near_field);
        if now.standpoint.is_away() || self.standpoints.iter().any(Standpoint::is_away) {
            let [_, end, later] = self.standpoints;
            self.standpoints = [end, later, if is_current { now.standpoint } else { later.after(1) }];
        }
    }

    /// Adds a chunk to the buses, while its level moves to `level`.
    #[inline(always)]
    pub fn render(&mut self, context: &VoiceContext, level: f64, buses: &mut Buses) {
        let VoiceContext { environment, now, history, line, sound, .. } = *context;
        let field = environment.sets.field(self.revisions.set);
        self.follow_head(now, sound.near_field);
        self.record_arrival(history, now.tick);

        let tick = now.tick - LOOKAHEAD_TICKS;
        let start = tick * CHUNK as i64 + field.lead as i64;
        let level_before = std::mem::replace(&mut self.level, level);
        let oldest_read = start - self.arrivals.at(tick).delay.samples as i64 - self.room_lag() as i64;
        let has_input = level_before.max(level) > 0.0 && !line.is_silent_from(oldest_read);
        if !has_input && self.ringing == 0 {
            return;
        }
        let radiation = environment.directivities.radiation(self.beam.pattern);
        if let Some(reflections) = self.reflections.as_mut().filter(|_| self.is_in_room) {
            let images = ImageContext {
                kernels: environment.kernels,
                field,
                history,
                segment: self.segment,
                line,
                start,
                sound,
                radiation,
                tick,
                head: &self.head,
                standpoints: &self.standpoints,
                direct: &self.arrivals,
            };
            if self.ringing == 0 {
                reflections.restart(&images, level_before);
            }
            reflections.render(&images, level, &mut buses.reflected, &mut buses.tail);
        }

        // A source that faces the listener sends the direct sound along its axis.
        let radiation = radiation.filter(|_| self.beam.aim != Aim::Listener);
        if self.ringing == 0 {
            self.wake(context, field, radiation, level_before);
        }
        self.is_occluded = context.wall.is_some();
        self.ringing = if has_input { self.memory(field) } else { self.ringing.saturating_sub(CHUNK) };
        let edges = [self.arrivals.at(tick), self.arrivals.at(tick + 1)];
        let mut arriving = self.direct.render(environment.kernels, line, start, edges, sound, level);
        if let Some(radiation) = radiation {
            let departure = self.departure(history, tick + 1);
            self.directivity.process(environment.kernels, &mut arriving, radiation, departure);
        }
        self.occlusion.process(&mut arriving, context.wall);
        self.render_ears(environment, field, tick, &arriving, &mut buses.direct);
    }

    /// Starts the direct sound's filters from silence.
    fn wake(&mut self, context: &VoiceContext, field: &Field, radiation: Option<Radiation>, level: f64) {
        let tick = context.now.tick - LOOKAHEAD_TICKS;
        self.direct.restart(self.arrivals.at(tick), context.sound, level);
        if let Some(radiation) = radiation {
            self.directivity.restart(context.environment.kernels, radiation, self.departure(context.history, tick));
        }
        self.occlusion.restart();
        let kernels = context.environment.kernels;
        self.convolver.restart(&Lookup { kernels, field, tick, arrivals: &self.arrivals, head: &self.head });
        self.shelf.restart(near_field_gains(field, &self.head, 0, self.arrivals.at(tick)));
    }

    /// How the direct sound that arrives at a tick left the source.
    fn departure(&self, history: &History, tick: Tick) -> Departure {
        let arrival = self.arrivals.at(tick);
        Departure::new(history.facing(tick, self.segment, arrival.delay.samples), -arrival.position.vector())
    }

    /// Adds what has arrived at the centre of the head to the ears.
    #[inline(always)]
    fn render_ears(
        &mut self,
        environment: &Environment,
        field: &Field,
        tick: Tick,
        arriving: &Chunk,
        ears: &mut [Chunk; 2],
    ) {
        let lookup = Lookup { kernels: environment.kernels, field, tick, arrivals: &self.arrivals, head: &self.head };
        let end = self.arrivals.at(tick + 1);
        let is_near = !field.is_plain_at(end.way_m) || !self.shelf.is_flat();
        let mut own = is_near.then_some([[0.0; CHUNK]; 2]);
        self.convolver.render(&lookup, arriving, own.as_mut().unwrap_or(ears));
        if let Some(own) = &mut own {
            self.shelf.process(own, near_field_gains(field, &self.head, 1, end));
            add_pair(ears, own);
        }
    }
}

/// At the chunk's start, which is `edge` 0, or at its end.
#[inline]
fn near_field_gains(field: &Field, head: &HeadTrail, edge: usize, arrival: &Arrival) -> shelf::Gains {
    if field.is_plain_at(arrival.way_m) {
        return shelf::FLAT;
    }
    field.shelves(head.orientations[edge].sees(arrival.position), head.near_fields[edge]).unwrap_or(shelf::FLAT)
}
