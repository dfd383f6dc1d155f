//! A voice's reflections in a room, and its send to the tail.
//!
//! Each image is heard where it was when its sound left, as the source itself is.

use std::sync::Arc;

use glam::DVec3;

use super::first_order::{FirstOrder, image_taps};
use super::image::{ImageContext, ImagePath, Space};
use super::passage::{Passage, PathReader, Stride};
use super::second_order::SecondOrder;
use super::shoebox::{FIRST_ORDER, IMAGES, Shoebox, Walls};
use crate::dsp::delay::Delay;
use crate::dsp::{CHUNK, Chunk, Tick, add, add_pair};
use crate::geometry::SPEED_OF_SOUND_M_S;
use crate::listener::{KNOWN_TICKS, Pace};
use crate::propagation::{Air, AirFilter, DirectivityFilter, Standpoint};

/// A wall's loss of treble is made up of metres of air, which lose this many nepers each at 8 kHz.
const AIR_NEPERS_M: f64 = 0.0121;
/// More would lengthen the filters for treble that is all but gone.
const MOST_WALL_M: f64 = 80.0;
/// The tail starts to build up this many mean free paths after the direct sound, between the first
/// reflections and the second.
const SEND_LAG_PATHS: f64 = 1.5;
/// For the way round the head, and the filters' lead.
const LAG_MARGIN_M: f64 = 1.0;
/// A reflection is weaker than the direct sound, so a turn counts for this much of its own, and a jolt for this much.
const TURN_SHARE: f64 = 0.5;
const JOLT_SHARE: f64 = 0.1;
/// A pattern's gains are taken at the ends of a stride, which then has at most this many ticks.
const MOST_PATTERN_TICKS: Tick = 4;

/// The paths are those of the images, and then the sound's way into the tail.
const SEND: usize = IMAGES.len();
type Paths = [ImagePath; SEND + 1];

#[derive(Debug)]
pub(crate) struct Reflections {
    space: Space,
    sample_rate_hz: f64,
    most_taps: usize,
    /// The metres of air that dull the sound as much as a wall does.
    wall_m: f64,
    /// The longest that a reflection lags the direct sound by at the origin, in samples.
    longest_lag: usize,
    /// At the end of the stride.
    paths: Paths,
    stride: Stride,
    /// The fastest that an image has moved in the last stride, in radians a tick.
    image_turn: f64,
    /// The listener's place and the share of the distance law that the paths are for.
    listener: DVec3,
    distance_gain: f64,
    /// For how many strides nothing has moved, up to 2.
    still_strides: u32,
    first_order: FirstOrder,
    second_order: SecondOrder,
    send: PathReader,
    send_directivity: DirectivityFilter,
    ear_airs: [AirFilter; 2],
    send_air: AirFilter,
}

impl Reflections {
    pub fn new(sample_rate_hz: f64, samples_per_metre: f64, most_taps: usize, air: &Arc<Air>) -> Self {
        let air = || AirFilter::new(air.clone());
        Self {
            space: Space { walls: Walls::default(), samples_per_metre },
            sample_rate_hz,
            most_taps,
            wall_m: 0.0,
            longest_lag: 0,
            paths: Default::default(),
            stride: Stride { ticks: 1, done: 1 },
            image_turn: 0.0,
            listener: DVec3::ZERO,
            distance_gain: 0.0,
            still_strides: 0,
            first_order: FirstOrder::new(sample_rate_hz, most_taps),
            second_order: SecondOrder::new(sample_rate_hz, most_taps),
            send: PathReader::new(Delay::default(), 0.0),
            send_directivity: DirectivityFilter::new(sample_rate_hz),
            ear_airs: [air(), air()],
            send_air: air(),
        }
    }

    /// The room stays as it is until the voice starts again.
    pub fn set_room(&mut self, room: &Shoebox) {
        let walls = room.walls();
        self.space.walls = walls;
        let samples_per_metre = self.space.samples_per_metre;
        [self.first_order.wall_gain, self.second_order.wall_gain] =
            room.reflection_gains(self.sample_rate_hz / samples_per_metre);
        self.paths.iter_mut().zip(IMAGES).for_each(|(path, image)| path.mirror = walls.mirror(image));
        let lag = SEND_LAG_PATHS * room.free_path_m() * samples_per_metre;
        self.paths[SEND] = ImagePath { mirror: walls.mirror([0; 3]), lag, ..ImagePath::default() };

        let treble_nepers = room.decay_rate() * room.treble_excess() * room.free_path_m() / SPEED_OF_SOUND_M_S;
        self.wall_m = (treble_nepers / AIR_NEPERS_M).min(MOST_WALL_M);
        let farthest_m = self.paths.iter().map(|path| path.mirror.offset.length()).fold(0.0, f64::max);
        self.longest_lag = ((farthest_m + LAG_MARGIN_M) * samples_per_metre) as usize;
    }

    /// How many samples later than the direct sound the last reflection can come.
    #[inline(always)]
    pub fn longest_lag(&self, listener: &Standpoint) -> usize {
        if !listener.is_away() {
            return self.longest_lag;
        }
        // A step away from a wall takes the head two steps from its own image in it.
        let moved_m = self.space.walls.entry(listener.position).length();
        self.longest_lag + (2.0 * moved_m * self.space.samples_per_metre) as usize
    }

    /// How many metres of air dull the images, and the tail: those outside the room, and one wall's or three walls'.
    #[inline(always)]
    fn air_ways_m(&self, context: &ImageContext) -> [f64; 2] {
        let listener = context.standpoints[1].position;
        let source = listener + context.direct.at(context.tick + 1).position.vector();
        let entries = [source, listener].map(|place| self.space.walls.entry(place));
        let outside_m = if entries == [source, listener] {
            0.0
        } else {
            context.sound.air * (source.distance(listener) - entries[0].distance(entries[1])).max(0.0)
        };
        [outside_m + self.wall_m, outside_m + 3.0 * self.wall_m]
    }

    /// Starts from silence, at a level.
    pub fn restart(&mut self, context: &ImageContext, level: f64) {
        let taps = image_taps(context.field);
        let taps = taps.start..taps.end.min(taps.start + self.most_taps);
        self.paths.iter_mut().for_each(|path| path.find(&self.space, context));
        self.stride = Stride { ticks: 1, done: 1 };
        self.image_turn = 0.0;
        self.still_strides = 0;
        self.first_order.restart(context, &self.paths[..FIRST_ORDER], taps.clone(), level);
        self.send_air.restart(self.wall_m);
        self.second_order.restart(context, &self.paths[FIRST_ORDER..SEND], self.send_air.taps(), taps, level);
        self.send = PathReader::new(self.paths[SEND].delay, level * self.paths[SEND].entry_gain);
        if let Some(radiation) = context.radiation {
            self.send_directivity.restart_diffuse(radiation);
        }
        let [images_m, tail_m] = self.air_ways_m(context);
        self.ear_airs.iter_mut().for_each(|air| air.restart(images_m));
        self.send_air.restart(tail_m);
    }

    /// Whether every path stays as it is for as long as the source's future is known.
    #[inline(always)]
    fn are_paths_still(&self, context: &ImageContext) -> bool {
        let longest = self.paths.iter().fold(0.0, |longest, path| path.delay.samples.max(longest));
        context.standpoints.iter().all(Standpoint::is_resting)
            && context.standpoints[2].position == self.listener
            && context.sound.distance_gain == self.distance_gain
            && context.history.has_rested(context.tick - self.stride.ticks, context.segment, longest)
    }

    /// How fast the first images turn. The direct sound shows first what the source does next.
    #[inline(always)]
    fn pace(&self, context: &ImageContext) -> Pace {
        let nearness = self.paths[..FIRST_ORDER].iter().fold(0.0, |most, path| path.nearness.max(most));
        let [start, _, later] = context.head.orientations;
        let head_turn = start.small_angle_to(later) / KNOWN_TICKS as f64;
        let turn = head_turn + self.image_turn.max(context.direct.step_m() * nearness);
        let sharpness = context.field.sharpness;
        Pace { turn: TURN_SHARE * sharpness * turn, jolt: JOLT_SHARE * sharpness * context.head.jolt() }
    }

    /// For how many ticks the paths can be solved ahead. What an image does then has left the source already.
    #[inline(always)]
    fn foreseen_ticks(&self, context: &ImageContext) -> Tick {
        if !context.standpoints.iter().all(Standpoint::is_resting) {
            return KNOWN_TICKS;
        }
        let ticks = |path: &ImagePath| (path.delay.samples / (CHUNK as f64 * path.delay.speed.max(1.0))) as Tick;
        let least = self.paths[..FIRST_ORDER].iter().chain([&self.paths[SEND]]).map(ticks).min().unwrap_or(0);
        least.clamp(KNOWN_TICKS, if context.radiation.is_some() { MOST_PATTERN_TICKS } else { Tick::MAX })
    }

    #[inline(never)]
    fn next_stride(&mut self, context: &ImageContext) {
        context.kernels.widened(
            #[inline(always)]
            || self.set_off(context),
        );
    }

    #[inline(always)]
    fn set_off(&mut self, context: &ImageContext) {
        let are_paths_still = self.are_paths_still(context);
        let is_still = are_paths_still && context.head.is_still();
        // The first still stride makes up for a wrong guess, and the second holds.
        let was_resting = self.still_strides == 2;
        self.still_strides = if is_still { (self.still_strides + 1).min(2) } else { 0 };
        let is_resting = self.still_strides == 2;
        let pace = self.pace(context);
        let ticks = if is_still { 1 } else { pace.ticks_after(self.stride.ticks).min(self.foreseen_ticks(context)) };
        self.stride = Stride { ticks, done: 0 };

        let befores = self.paths;
        if !are_paths_still {
            ImagePath::follow(&mut self.paths, &self.space, context, context.tick + ticks, ticks);
            self.listener = context.standpoints[2].position;
            self.distance_gain = context.sound.distance_gain;
        }
        let first_order = [&befores[..FIRST_ORDER], &self.paths[..FIRST_ORDER]];
        let turns = first_order[0].iter().zip(first_order[1]);
        let squares = turns.map(|(before, path)| path.image.distance_squared(before.image) * path.nearness.powi(2));
        self.image_turn = squares.fold(0.0, f64::max).sqrt() / ticks as f64;

        self.first_order.set_off(first_order, self.stride);
        if !is_resting {
            self.first_order.turn(context, first_order[1], pace.leg(ticks as f32));
        } else if !was_resting {
            self.first_order.rest(context, first_order[1]);
        }
        self.second_order.set_off(context, [&befores[FIRST_ORDER..SEND], &self.paths[FIRST_ORDER..SEND]], self.stride);
        let send = [&befores[SEND], &self.paths[SEND]];
        self.send.passage = Passage::new(send, send.map(|path| path.entry_gain), self.stride);
    }

    /// Adds a chunk to the ears and to the tail's input, while the level moves to `level`.
    #[inline(never)]
    pub fn render(&mut self, context: &ImageContext, level: f64, ears: &mut [Chunk; 2], tail: &mut Chunk) {
        context.kernels.widened(
            #[inline(always)]
            || self.step(context, level, ears, tail),
        );
    }

    /// Whether the last stride, which was one chunk at rest, serves again. A pattern may turn on the spot.
    #[inline(always)]
    fn stays_at_rest(&self, context: &ImageContext) -> bool {
        self.still_strides == 2
            && context.radiation.is_none()
            && context.head.is_still()
            && self.are_paths_still(context)
    }

    #[inline(always)]
    fn step(&mut self, context: &ImageContext, level: f64, ears: &mut [Chunk; 2], tail: &mut Chunk) {
        let kernels = context.kernels;
        if self.stride.done == self.stride.ticks {
            if self.stays_at_rest(context) {
                self.stride.done = 0;
            } else {
                self.next_stride(context);
            }
        }
        let share = self.stride.share();
        self.stride.done += 1;

        let mut images = [[0.0; CHUNK]; 2];
        self.first_order.render(context, &self.paths, share, level, &mut images);
        self.second_order.render(context, share, level, &mut images);
        let mut sent = self.send.read(context, context.start, share, level);
        if context.radiation.is_some() {
            self.send_directivity.process_diffuse(kernels, &mut sent);
        }

        let [images_m, tail_m] = self.air_ways_m(context);
        for (air, chunk) in self.ear_airs.iter_mut().zip(&mut images) {
            air.process(kernels, chunk, images_m);
        }
        self.send_air.process(kernels, &mut sent, tail_m);
        add_pair(ears, &images);
        add(tail, &sent);
    }
}
