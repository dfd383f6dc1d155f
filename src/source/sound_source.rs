//! A source as its user has it: one point, or two for a stereo input.

use super::dimensions::Dimensions;
use super::environment::{Buses, Conditions, Environment};
use super::input_mix::InputMix;
use super::observation::Observation;
use super::point::{PointControls, PointSource};
use super::size::Widener;
use crate::dsp::{CHUNK, Chunk, Tick, apply_gain, flush};
use crate::geometry::{HeadPose, Position};
use crate::hrtf::Field;
use crate::motion::{Controls, InputMode, Pattern, Sound, SourceControls};
use crate::propagation::Standpoint;
use crate::room::RoomChannels;

#[derive(Debug)]
pub(crate) struct SoundSource {
    sample_rate_hz: f64,
    /// The only or left point.
    left: PointSource,
    /// `None` in a source that is made for a mono input. It is not run at all until the input is stereo.
    right: Option<Box<PointSource>>,
    is_right_running: bool,
    mix: InputMix,
    /// The newest tick, or `None` before it has started.
    tick: Option<Tick>,
    /// The controls at that tick.
    controls: SourceControls,
}

fn controls_at_rest() -> SourceControls {
    Controls::new(Position::new(1.0, 0.0, 0.0), HeadPose::default(), Sound::default()).source()
}

/// The controls of the left or only point, which is side 0, or of the right one.
#[inline(always)]
fn point_controls<'a>(
    environment: &Environment,
    controls: &'a SourceControls,
    side: usize,
    is_unchanged: bool,
) -> PointControls<'a> {
    let is_one_of_two = side == 1 || controls.sound.input == InputMode::Stereo;
    let turn_deg = if is_one_of_two { [0.5, -0.5][side] * controls.sound.width_deg } else { 0.0 };
    PointControls {
        position: controls.position.turned(turn_deg),
        sound: &controls.sound,
        has_jumped: controls.has_jumped,
        is_unchanged,
        side: is_one_of_two.then_some(side),
        loudspeaker: controls.loudspeakers[side].or(environment.loudspeakers[side]),
    }
}

impl SoundSource {
    /// The longest that a source's size can make it ring for.
    pub const SIZE_MEMORY_S: f64 = Widener::MEMORY_S;

    pub fn new(dimensions: &Dimensions, is_stereo: bool) -> Self {
        Self {
            sample_rate_hz: dimensions.sample_rate_hz,
            left: PointSource::new(dimensions),
            right: is_stereo.then(|| Box::new(PointSource::new(dimensions))),
            is_right_running: false,
            mix: InputMix::new(dimensions.sample_rate_hz),
            tick: None,
            controls: controls_at_rest(),
        }
    }

    pub fn is_stereo(&self) -> bool {
        self.right.is_some()
    }

    pub fn is_wide(&self) -> bool {
        self.controls.sound.size_m > 0.0 || self.running().any(PointSource::is_widening)
    }

    /// The newest tick, or `None` before it has started.
    #[inline(always)]
    pub fn tick(&self) -> Option<Tick> {
        self.tick
    }

    fn points_mut(&mut self) -> impl Iterator<Item = &mut PointSource> {
        std::iter::once(&mut self.left).chain(self.right.as_deref_mut())
    }

    #[inline(always)]
    fn running(&self) -> impl Iterator<Item = &PointSource> {
        std::iter::once(&self.left).chain(self.right.as_deref().filter(|_| self.is_right_running))
    }

    /// Where each of its points keeps its channels of a measured room.
    pub fn room_channels(&mut self) -> impl Iterator<Item = &mut RoomChannels> {
        self.points_mut().map(|point| &mut point.room_channels)
    }

    /// Forgets all sound and motion.
    pub fn reset(&mut self) {
        self.points_mut().for_each(PointSource::silence);
        self.tick = None;
        self.controls = controls_at_rest();
    }

    /// Takes new controls, and keeps the last good position where the new one is not a number.
    #[inline(always)]
    fn take(&mut self, controls: &SourceControls) {
        if controls.position.vector().length_squared().is_finite() {
            self.controls.position = controls.position;
        }
        self.controls.sound = controls.sound;
        self.controls.loudspeakers = controls.loudspeakers;
        self.controls.has_jumped = controls.has_jumped;
        if self.right.is_none() && controls.sound.input == InputMode::Stereo {
            self.controls.sound.input = InputMode::Mono;
        }
    }

    /// Forgets the past: at the tick before `now`, it has always been as `controls` say, and silent.
    pub fn start(&mut self, environment: &Environment, now: &Conditions, controls: &SourceControls) {
        self.take(controls);
        self.tick = Some(now.tick - 1);
        self.mix.restart(self.controls.sound.input);
        self.is_right_running = false;
        self.left.start(environment, now, &point_controls(environment, &self.controls, 0, false));
    }

    /// Takes the input chunk that ends `now`, which is the tick after its newest, and adds a chunk to the buses.
    pub fn advance(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        input: &[Chunk; 2],
        controls: &SourceControls,
        buses: &mut Buses,
    ) {
        environment.kernels.widened(
            #[inline(always)]
            || self.step(environment, now, input, controls, buses),
        );
    }

    /// The same, for a caller that is compiled for wide vectors itself.
    #[inline(always)]
    pub fn step(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        input: &[Chunk; 2],
        controls: &SourceControls,
        buses: &mut Buses,
    ) {
        let is_stereo = controls.sound.input == InputMode::Stereo && self.right.is_some();
        let was_stereo = self.controls.sound.input == InputMode::Stereo;
        if is_stereo && !self.is_right_running {
            self.start_right(environment, now, controls, was_stereo);
        }
        let gain_before = self.controls.sound.gain;
        let is_unchanged = *controls == self.controls && !controls.has_jumped;
        if !is_unchanged {
            self.take(controls);
        }
        let mut inputs = self.mix.process(input, self.controls.sound.input);
        let gains = [gain_before as f32, self.controls.sound.gain as f32];
        if gains != [1.0; 2] {
            inputs.iter_mut().for_each(|input| apply_gain(input, gains[0], gains[1]));
            flush(inputs.as_flattened_mut());
        }
        self.tick = Some(now.tick);

        let mut left = point_controls(environment, &self.controls, 0, is_unchanged);
        left.has_jumped |= is_stereo != was_stereo;
        self.left.advance(environment, now, &mut inputs[0], &left, buses);
        if let Some(right) = self.right.as_mut().filter(|_| self.is_right_running) {
            let controls = point_controls(environment, &self.controls, 1, is_unchanged);
            right.advance(environment, now, &mut inputs[1], &controls, buses);
            self.is_right_running = is_stereo || self.mix.feeds_right() || !right.is_silent();
        }
    }

    /// Starts the right point from the source's place at the last tick.
    #[cold]
    fn start_right(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        controls: &SourceControls,
        was_stereo: bool,
    ) {
        let mut before = self.controls;
        if !was_stereo {
            before.sound = controls.sound;
        }
        if let Some(right) = &mut self.right {
            right.start(environment, now, &point_controls(environment, &before, 1, false));
        }
        self.is_right_running = true;
    }

    /// Whether all of its input so far has been heard out, but for a simulated room's tail.
    #[inline]
    pub fn is_silent(&self) -> bool {
        self.running().all(PointSource::is_silent)
    }

    /// Whether it still reads another set than that of a revision.
    pub fn needs_other_set(&self, revision: u64) -> bool {
        self.running().any(|point| point.needs_other_set(revision))
    }

    /// Whether any of its sound that is under way has a pattern.
    pub fn needs_pattern(&self, pattern: Pattern) -> bool {
        self.running().any(|point| point.needs_pattern(pattern))
    }

    /// How many more samples its input so far can take to reach the listener.
    pub fn in_flight(&self, listener: &Standpoint) -> usize {
        let in_flight = self.running().map(|point| point.in_flight(self.tick.unwrap_or(0), listener));
        // It may recede for the rest of this chunk.
        in_flight.fold(0.0, f64::max).ceil() as usize + CHUNK
    }

    /// How long its filters ring after that.
    pub fn memory(&self, field: &Field) -> usize {
        self.left.memory(field, &self.controls.sound)
    }

    /// What it is doing, or `None` unless it has been rendered `now`.
    pub fn observe(&self, now: &Conditions) -> Option<Observation> {
        (now.tick > 0 && self.tick == Some(now.tick)).then(|| self.left.observe(now, self.sample_rate_hz))
    }
}
