//! A virtual loudspeaker: a point at rest, whose sound takes no time to arrive.

use super::layout::{Channel, ChannelRole};
use crate::dsp::{CHUNK, Chunk, Tick, apply_gain, is_silent};
use crate::geometry::Position;
use crate::hrtf::Field;
use crate::motion::Sound;
use crate::propagation::Standpoint;
use crate::room::RoomChannels;
use crate::source::{Buses, Conditions, Dimensions, Environment, PointControls, PointSource};

/// What all of a bed's loudspeakers have in common at one tick.
pub(super) struct Stand {
    pub radius_m: f64,
    pub turn_deg: f64,
    /// What makes up for the radius, at the start of the chunk and at its end.
    pub gains: [f32; 2],
    pub sound: Sound,
}

#[derive(Debug)]
pub(super) struct VirtualLoudspeaker {
    point: PointSource,
    /// The newest tick, or `None` while it sleeps.
    tick: Option<Tick>,
    direction: Position,
    /// Its place and its sound at that tick.
    last: Option<(Position, Sound)>,
    /// The last role that it was asked about, and that one's direction.
    known: (ChannelRole, Option<Position>),
}

impl VirtualLoudspeaker {
    pub fn new(dimensions: &Dimensions) -> Self {
        let known = (ChannelRole::Lfe, None);
        Self { point: PointSource::new(dimensions), tick: None, direction: Position::default(), last: None, known }
    }

    /// The channel's direction, which is worked out only when it changes.
    #[inline(always)]
    pub fn direction_of(&mut self, channel: &Channel) -> Option<Position> {
        if self.known.0 != channel.role {
            self.known = (channel.role, channel.direction().filter(|direction| direction.vector().is_finite()));
        }
        self.known.1
    }

    pub fn room_channels(&mut self) -> &mut RoomChannels {
        &mut self.point.room_channels
    }

    pub fn reset(&mut self) {
        self.point.silence();
        self.tick = None;
    }

    #[inline(always)]
    pub fn is_silent(&self) -> bool {
        self.tick.is_none()
    }

    pub fn needs_other_set(&self, revision: u64) -> bool {
        self.point.needs_other_set(revision)
    }

    /// How many more samples its input so far can be heard for.
    pub fn tail_frames(&self, field: &Field, listener: &Standpoint) -> usize {
        let tail = |tick| self.point.in_flight(tick, listener) as usize + self.point.memory(field, &Sound::default());
        self.tick.map_or(0, tail)
    }

    /// Takes the input chunk that ends `now`, and adds a chunk to the buses. With no `direction`, the
    /// input is not its own, and it only rings out.
    #[inline(always)]
    pub fn advance(
        &mut self,
        environment: &Environment,
        now: &Conditions,
        stand: &Stand,
        direction: Option<Position>,
        input: &mut Chunk,
        buses: &mut Buses,
    ) {
        let has_input = direction.is_some() && !is_silent(input);
        if !has_input && self.is_silent() {
            return;
        } else if !has_input {
            *input = [0.0; CHUNK];
        }
        let has_jumped = direction.is_some_and(|direction| direction != self.direction);
        self.direction = direction.unwrap_or(self.direction);
        let position = Position::from_vector(self.direction.vector() * stand.radius_m).turned(stand.turn_deg);
        let is_unchanged = self.last.replace((position, stand.sound)) == Some((position, stand.sound)) && !has_jumped;
        let mut controls =
            PointControls { position, sound: &stand.sound, has_jumped, is_unchanged, side: None, loudspeaker: None };
        if self.tick != Some(now.tick - 1) {
            controls.has_jumped = false;
            self.point.start(environment, now, &controls);
        }
        apply_gain(input, stand.gains[0], stand.gains[1]);
        self.point.advance(environment, now, input, &controls, buses);
        self.tick = (has_input || !self.point.is_silent()).then_some(now.tick);
    }
}
