//! One point that sounds: its past, and two voices that cross-fade over its jumps.

use std::collections::VecDeque;

use glam::DVec3;

use super::dimensions::Dimensions;
use super::environment::{Buses, Conditions, Environment};
use super::observation::Observation;
use super::size::Widener;
use super::voice::{Beam, Voice, VoiceContext};
use crate::dsp::delay::DelayLine;
use crate::dsp::{CHUNK, Chunk, Tick, add_pair, is_silent, smoothstep};
use crate::geometry::Position;
use crate::hrtf::Field;
use crate::limits;
use crate::listener::CROSS_FADE_S;
use crate::motion::{Aim, Pattern, Sound};
use crate::propagation::{Facing, History, Occlusion, Segment, Standpoint, WallGains, Waypoint};
use crate::room::{RoomChannels, RoomSource};

/// A step of more than this many samples of travel time is a jump. The margin is for rounding.
const MOST_DELAY_STEP: f64 = (limits::MACH + 0.002) * CHUNK as f64;

/// A jump that has not been heard yet.
#[derive(Clone, Copy, Debug)]
struct Jump {
    to: Segment,
    beam: Beam,
    heard_at: Tick,
}

/// One point at one tick.
pub(crate) struct PointControls<'a> {
    pub position: Position,
    pub sound: &'a Sound,
    pub has_jumped: bool,
    /// Whether it is known to be as it was at the last tick.
    pub is_unchanged: bool,
    /// 0 or 1 for the left or the right point of a stereo input.
    pub side: Option<usize>,
    pub loudspeaker: Option<usize>,
}

/// The two voices, and the cross-fade between them.
#[derive(Debug)]
struct Voices {
    /// The one that is heard or fading in.
    current: Box<Voice>,
    /// The one that fades out or sleeps.
    previous: Box<Voice>,
    /// Of more jumps than it has room for, the newest replaces the last.
    pending: VecDeque<Jump>,
    /// How far the cross-fade has come, from 0 to 1.
    fade: f64,
    fade_step: f64,
}

impl Voices {
    #[inline(always)]
    fn is_silent(&self) -> bool {
        !self.current.is_ringing() && !self.previous.is_ringing()
    }

    #[inline(always)]
    fn is_fading(&self) -> bool {
        self.fade < 1.0 || self.previous.is_ringing()
    }

    fn in_use(&self) -> impl Iterator<Item = &Voice> {
        std::iter::once(&*self.current).chain(self.is_fading().then_some(&*self.previous))
    }

    /// Ends every open segment, and lines the jump up.
    fn queue(&mut self, jump: Jump) {
        let newest = self.pending.back_mut().map(|jump| &mut jump.to);
        for segment in [&mut self.current.segment, &mut self.previous.segment].into_iter().chain(newest) {
            segment.last.get_or_insert(jump.to.first - 1);
        }
        if self.pending.len() == self.pending.capacity() {
            self.pending.pop_back();
        }
        self.pending.push_back(jump);
    }

    #[inline(always)]
    fn render(&mut self, context: &VoiceContext, buses: &mut Buses) {
        let may_be_outdated = !self.pending.is_empty() || self.current.revisions != context.now.revisions;
        if may_be_outdated && !self.is_fading() {
            self.follow_jumps(context);
        }
        let is_fading = self.is_fading();
        self.fade = (self.fade + self.fade_step).min(1.0);
        let level = smoothstep(self.fade);
        self.current.render(context, level, buses);
        if is_fading {
            self.previous.render_apart(context, 1.0 - level, buses);
        }
    }

    /// Starts a cross-fade to the newest jump that is due, or to another head, set or room.
    fn follow_jumps(&mut self, context: &VoiceContext) {
        let due = self.pending.iter().rposition(|jump| jump.heard_at <= context.now.tick);
        if due.is_none() && self.current.revisions == context.now.revisions {
            return;
        }
        let jump = due.and_then(|due| self.pending.drain(..=due).next_back());
        let (segment, beam) = jump.map_or((self.current.segment, self.current.beam), |jump| (jump.to, jump.beam));
        self.fade = if self.is_silent() { 1.0 } else { 0.0 };
        std::mem::swap(&mut self.current, &mut self.previous);
        self.current.start(context, segment, beam, self.fade);
    }
}

#[derive(Debug)]
pub(crate) struct PointSource {
    reach_m: f64,
    most_doppler: f64,
    line: DelayLine,
    history: History,
    /// The pattern at the newest tick, where it points, and the tick of the last jump.
    beam: Beam,
    facing: Facing,
    jumped_at: Tick,
    occlusion: Occlusion,
    voices: Voices,
    widener: Widener,
    /// Whether it has had a size ever since it was last silent. If not, a size has to glide in.
    is_size_due_at_once: bool,
    pub room_channels: RoomChannels,
    /// Whether its way to the head is fixed, for as long as nothing changes.
    is_at_rest: bool,
}

impl PointSource {
    /// Room for two jumps in the time of each cross-fade, over the longest travel time. Closer ones are heard as one.
    fn most_pending(dimensions: &Dimensions) -> usize {
        (2 * dimensions.longest_delay() / (CROSS_FADE_S * dimensions.sample_rate_hz) as usize).clamp(8, 256)
    }

    pub fn new(dimensions: &Dimensions) -> Self {
        let rate_hz = dimensions.sample_rate_hz;
        Self {
            reach_m: dimensions.reach_m,
            most_doppler: dimensions.most_doppler,
            line: DelayLine::new(dimensions.longest_echo()),
            history: History::new(dimensions.longest_echo(), rate_hz, dimensions.samples_per_metre()),
            beam: Beam::default(),
            facing: Facing::new(rate_hz),
            jumped_at: 0,
            occlusion: Occlusion::new(rate_hz),
            voices: Voices {
                current: Box::new(Voice::new(dimensions)),
                previous: Box::new(Voice::new(dimensions)),
                pending: VecDeque::with_capacity(Self::most_pending(dimensions)),
                fade: 1.0,
                fade_step: CHUNK as f64 / (CROSS_FADE_S * rate_hz),
            },
            widener: Widener::new(rate_hz),
            is_size_due_at_once: true,
            room_channels: RoomChannels::default(),
            is_at_rest: false,
        }
    }

    /// Forgets all sound.
    pub fn silence(&mut self) {
        self.is_at_rest = false;
        self.voices.current.stop();
        self.voices.previous.stop();
        self.room_channels.reset();
        if self.widener.is_ringing() {
            self.widener.reset();
        }
    }

    /// Forgets the past: at the tick before `now`, the point has always been as `controls` say, and silent.
    pub fn start(&mut self, environment: &Environment, now: &Conditions, controls: &PointControls) {
        self.silence();
        self.facing.restart(controls.sound);
        self.occlusion.restart(controls.sound.occlusion);
        self.is_size_due_at_once = true;
        self.beam = Beam::of(controls.sound);
        self.jumped_at = now.tick - 1;
        let waypoint = self.waypoint(now, controls, true);
        self.start_voices(environment, now, controls.sound, &waypoint);
    }

    fn start_voices(&mut self, environment: &Environment, now: &Conditions, sound: &Sound, waypoint: &Waypoint) {
        let segment = Segment { first: now.tick - 1, last: None };
        self.line.restart(segment.first * CHUNK as i64);
        self.history.restart(segment.first, waypoint);
        self.voices.pending.clear();
        self.voices.fade = 1.0;
        let context = VoiceContext { environment, now, history: &self.history, line: &self.line, sound, wall: None };
        self.voices.current.start(&context, segment, self.beam, 1.0);
    }

    /// Brings the point within what there is memory for, and turns it.
    #[inline(always)]
    fn waypoint(&mut self, now: &Conditions, controls: &PointControls, has_jumped: bool) -> Waypoint {
        let mut position = controls.position.vector();
        let mut doppler = controls.sound.doppler;
        let line = position - now.standpoint.position;
        if line.length_squared() > self.reach_m * self.reach_m {
            position = now.standpoint.position + line * (self.reach_m / line.length());
        }
        if doppler > self.most_doppler {
            doppler = doppler.min(self.most_doppler * (self.reach_m / line.length()).max(1.0));
        }
        let facing = (self.beam.pattern != Pattern::Omni).then(|| self.turn(now, controls.sound, position, has_jumped));
        Waypoint { position, doppler, facing }
    }

    fn turn(&mut self, now: &Conditions, sound: &Sound, position: DVec3, has_jumped: bool) -> DVec3 {
        let step = if has_jumped { DVec3::ZERO } else { position - self.history.newest_position() };
        // The first step after a jump shows the way of travel, which held at the jump too.
        let is_first_step = !has_jumped && now.tick == self.jumped_at + 1;
        let axis = self.facing.advance(sound, step, now.standpoint.position - position, has_jumped || is_first_step);
        if is_first_step && sound.aim == Aim::Travel {
            self.history.correct_facing(axis);
        }
        axis
    }

    /// Takes the input chunk that ends `now`, and adds a chunk to the buses.
    #[inline(always)]
    pub fn advance(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        input: &mut Chunk,
        controls: &PointControls,
        buses: &mut Buses,
    ) {
        let stays_at_rest = self.is_at_rest && controls.is_unchanged && self.voices.current.is_made_for(now);
        // Silence takes the long way, which counts how long the filters still ring.
        if stays_at_rest && (input[0] != 0.0 || !is_silent(input)) {
            self.line.push(input);
            self.history.repeat();
            return self.voices.current.rest(environment, now, &self.line, controls.sound, &mut buses.direct);
        }
        let wall = self.occlusion.advance(controls.sound.occlusion);
        if let Some(fades) = &now.measured {
            let source = RoomSource {
                position: Position::from_vector(controls.position.vector() - now.standpoint.position),
                side: controls.side,
                loudspeaker: controls.loudspeaker,
                head: now.orientation,
                has_jumped: controls.has_jumped || now.has_head_jumped,
            };
            self.room_channels.process(environment.kernels, fades, input, &source, wall.as_ref(), &mut buses.reflected);
        }
        self.record(environment, now, input, controls);
        self.render(environment, now, controls.sound, wall.as_ref(), buses);
        self.is_at_rest = controls.is_unchanged && wall.is_none() && self.has_come_to_rest(environment, now);
    }

    fn has_come_to_rest(&self, environment: &Environment, now: &Conditions) -> bool {
        let is_plain = self.beam.pattern == Pattern::Omni && !self.widener.is_ringing();
        let has_one_voice = self.voices.pending.is_empty() && !self.voices.is_fading();
        let field = environment.sets.field(now.revisions.set);
        is_plain && has_one_voice && self.voices.current.has_come_to_rest(field, &self.history, now)
    }

    #[inline(always)]
    fn record(&mut self, environment: &Environment, now: &Conditions, input: &Chunk, controls: &PointControls) {
        let beam_before = std::mem::replace(&mut self.beam, Beam::of(controls.sound));
        let has_new_beam = self.beam != beam_before;
        if has_new_beam && beam_before.pattern == Pattern::Omni {
            self.facing.restart(controls.sound);
        }
        let mut has_jumped = controls.has_jumped || has_new_beam;
        let waypoint = self.waypoint(now, controls, has_jumped);
        if has_jumped {
            self.jumped_at = now.tick;
        }
        // With no sound under way there is nothing to fade from, and new sound is right at once.
        if has_jumped && self.voices.is_silent() {
            self.start_voices(environment, now, controls.sound, &waypoint);
            has_jumped = false;
        }
        self.line.push(input);
        let delay_before = self.history.newest_delay(&now.standpoint);
        self.history.record(now.tick, &waypoint);
        let delay = self.history.newest_delay(&now.standpoint);
        if has_jumped || (delay - delay_before).abs() > MOST_DELAY_STEP {
            // Going over when the nearer place's sound arrives leaves no gap and no overlap.
            let heard_at = now.tick + (delay.min(delay_before) / CHUNK as f64) as Tick;
            self.voices.queue(Jump { to: Segment { first: now.tick, last: None }, beam: self.beam, heard_at });
        }
    }

    #[inline(always)]
    fn render(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        sound: &Sound,
        wall: Option<&WallGains>,
        buses: &mut Buses,
    ) {
        let is_wide = sound.size_m > 0.0 || self.widener.is_ringing();
        self.is_size_due_at_once = self.voices.is_silent() || self.is_size_due_at_once && is_wide;
        let of_others = is_wide.then(|| std::mem::replace(&mut buses.direct, Buses::SILENT.direct));
        let context = VoiceContext { environment, now, history: &self.history, line: &self.line, sound, wall };
        self.voices.render(&context, buses);
        if let Some(of_others) = &of_others {
            let centre = self.voices.current.heard_from(now.tick);
            self.widener.process(&mut buses.direct, sound.size_m, centre, self.is_size_due_at_once);
            add_pair(&mut buses.direct, of_others);
        }
    }

    /// Whether all of its input so far has been heard out.
    #[inline(always)]
    pub fn is_silent(&self) -> bool {
        self.voices.is_silent() && !self.widener.is_ringing() && self.room_channels.is_silent()
    }

    pub fn is_widening(&self) -> bool {
        self.widener.is_ringing()
    }

    /// Whether it still reads another set than that of a revision.
    pub fn needs_other_set(&self, revision: u64) -> bool {
        !self.voices.is_silent() && self.voices.in_use().any(|voice| voice.revisions.set != revision)
    }

    /// Whether any of its sound that is under way has a pattern.
    pub fn needs_pattern(&self, pattern: Pattern) -> bool {
        let pending = self.voices.pending.iter().map(|jump| jump.beam);
        let mut beams = self.voices.in_use().map(|voice| voice.beam).chain(pending);
        !self.voices.is_silent() && beams.any(|beam| beam.pattern == pattern)
    }

    /// How many samples after the `newest` tick its sound may still be on the way, for a listener who keeps going.
    pub fn in_flight(&self, newest: Tick, listener: &Standpoint) -> f64 {
        let Voices { pending, fade_step, .. } = &self.voices;
        let waiting = pending.iter().map(|jump| (jump.heard_at - newest) as f64 + 2.0 / fade_step);
        let fading = if self.voices.is_fading() { 1.0 / fade_step } else { 0.0 };
        let room_lag = self.voices.in_use().map(Voice::room_lag).max().unwrap_or(0);
        // A listener who flees has to be caught up with.
        let flight = self.history.delay_over(listener.velocity.normalize_or_zero(), limits::EXAGGERATION)
            * listener.velocity.length();
        let delay = self.history.newest_delay(listener).max(waiting.fold(fading, f64::max) * CHUNK as f64);
        (delay + room_lag as f64) / (1.0 - flight)
    }

    /// How long its filters ring after the last sound has arrived.
    pub fn memory(&self, field: &Field, sound: &Sound) -> usize {
        self.voices.current.memory(field) + self.widener.memory(sound.size_m)
    }

    /// What it did `now`, which was its newest tick.
    pub fn observe(&self, now: &Conditions, sample_rate_hz: f64) -> Observation {
        let voice = &self.voices.current;
        let (arrival, listener) = voice.newest_arrival(now.tick);
        let newest_segment = self.voices.pending.back().map_or(voice.segment, |jump| jump.to);
        Observation {
            time_s: (now.tick * CHUNK as i64) as f64 / sample_rate_hz,
            position: Position::from_vector(self.history.newest_position()),
            heard_from: Position::from_vector(arrival.position.vector() + listener.position),
            head: now.orientation,
            head_position: Position::from_vector(now.standpoint.position),
            facing: (self.beam.pattern != Pattern::Omni).then(|| Position::from_vector(self.facing.axis())),
            travel_s: arrival.delay.samples / sample_rate_hz,
            pitch_ratio: arrival.delay.speed,
            moves: newest_segment.first as u64,
            heard_moves: voice.segment.first as u64,
            head_moves: now.revisions.head,
        }
    }
}
