//! A voice's reflections in a room, and its feed to the late reverberation.
//!
//! Each image is heard where it was when its sound left, as the source itself is. First-order images
//! go through the start of the head's responses. Second-order ones get a delay and a shelf for each
//! ear, and the colour that the set has in a diffuse field.

use std::sync::Arc;

use glam::DVec3;

use super::air::{Air, AirFilter};
use super::arrival::Arrivals;
use super::convolver::{Convolver, Scene};
use super::image::{Setting, Space, Way};
use super::shelf;
use crate::dsp::delay::{DelayLine, DelayReader};
use crate::dsp::vector::TAP_MULTIPLE;
use crate::dsp::{CHUNK, Chunk, SILENCE, SlidingWindow, apply_gain};
use crate::geometry::SPEED_OF_SOUND_M_S;
use crate::hrtf::Field;
use crate::room::{FIRST_ORDER, IMAGES, Shoebox, Walls};

const SECOND_ORDER: usize = IMAGES.len() - FIRST_ORDER;
/// How much of a response a first-order image gets, after its onset.
const RESPONSE_S: f64 = 1.6e-3;
/// A wall's loss of treble is made up of metres of air, which lose this many nepers each at 8 kHz.
const AIR_NEPERS_M: f64 = 0.0121;
const MOST_WALL_M: f64 = 80.0;

/// A first-order image, which is followed as far ahead as its knots lie.
#[derive(Debug)]
struct Strong {
    arrivals: Arrivals,
    reader: DelayReader,
    convolver: Convolver,
    /// At the start of the next chunk.
    gain: f32,
}

/// A second-order image.
#[derive(Clone, Copy, Debug, Default)]
struct Weak {
    /// At the start of the next chunk, and at its last look-up.
    now: [AtEar; 2],
    ahead: [AtEar; 2],
}

/// What one ear gets of a second-order image.
#[derive(Clone, Copy, Debug, Default)]
struct AtEar {
    delay: f64,
    bass: f32,
    treble: f32,
}

impl AtEar {
    /// The head's shadow leaves the diffuse field's level alone.
    #[inline(always)]
    fn both(way: &Way, left: DVec3, field: &Field, gain: f64) -> [Self; 2] {
        let leftness = way.image.dot(left) * way.nearness;
        let gain = gain * way.gain();
        let ear = |facing: f64| Self {
            delay: (way.delay.samples + field.ear_delay.at(facing)).max(0.0),
            bass: gain as f32,
            treble: (gain * (0.33 + 0.41 * (1.0 + facing) * (1.0 + facing))) as f32,
        };
        [ear(leftness), ear(-leftness)]
    }

    #[inline(always)]
    fn halfway_to(&self, next: &Self) -> Self {
        Self {
            delay: 0.5 * (self.delay + next.delay),
            bass: 0.5 * (self.bass + next.bass),
            treble: 0.5 * (self.treble + next.treble),
        }
    }
}

#[derive(Debug)]
pub(super) struct Reflections {
    space: Space,
    sample_rate_hz: f64,
    /// The metres of air that dull the sound as much as a wall does.
    wall_m: f64,
    /// Of the first order and of the second.
    gains: [f64; 2],
    /// The longest that a reflection lags the direct sound by, in samples.
    longest_lag: usize,
    strong_ways: [Way; FIRST_ORDER],
    weak_ways: [Way; SECOND_ORDER],
    strong: Vec<Strong>,
    weak: [Weak; SECOND_ORDER],
    /// Whether they are between two look-ups, and their level, at the start of the next chunk.
    is_halfway: bool,
    level: f32,
    /// The weak images' shelves, and what goes into their diffuse-field filter.
    smoothing: f32,
    bass: [f32; 2],
    uncoloured: [SlidingWindow; 2],
    feed: (Way, DelayReader, f32),
    /// Both ears of the first order, both of the second, and the feed.
    airs: [AirFilter; 5],
}

impl Reflections {
    pub fn new(sample_rate_hz: f64, speed_of_sound_m_s: f64, most_taps: usize, air: &Arc<Air>) -> Self {
        let strong = |_| Strong {
            arrivals: Arrivals::new(most_taps),
            reader: DelayReader::new(),
            convolver: Convolver::new(most_taps),
            gain: 0.0,
        };
        Self {
            space: Space { walls: Walls::default(), samples_per_metre: sample_rate_hz / speed_of_sound_m_s },
            sample_rate_hz,
            wall_m: 0.0,
            gains: [0.0; 2],
            longest_lag: 0,
            strong_ways: Default::default(),
            weak_ways: Default::default(),
            strong: (0..FIRST_ORDER).map(strong).collect(),
            weak: Default::default(),
            is_halfway: false,
            level: 0.0,
            smoothing: shelf::smoothing(sample_rate_hz) as f32,
            bass: [0.0; 2],
            uncoloured: [(); 2].map(|()| SlidingWindow::new(most_taps)),
            feed: (Way::default(), DelayReader::new(), 0.0),
            airs: [(); 5].map(|()| AirFilter::new(air.clone())),
        }
    }

    /// The room stays as it is until the voice starts again.
    pub fn set_room(&mut self, room: Option<&Shoebox>) {
        self.longest_lag = 0;
        let Some(room) = room else { return };
        let (walls, samples_per_metre) = (room.walls(), self.space.samples_per_metre);
        (self.space.walls, self.gains) = (walls, room.reflection_gains(self.sample_rate_hz / samples_per_metre));
        let treble_nepers = room.decay_rate() * room.treble_excess() * room.free_path_m() / SPEED_OF_SOUND_M_S;
        self.wall_m = (treble_nepers / AIR_NEPERS_M).min(MOST_WALL_M);
        for (way, image) in self.strong_ways.iter_mut().chain(&mut self.weak_ways).zip(IMAGES) {
            way.mirror = walls.mirror(image);
            self.longest_lag = self.longest_lag.max(((way.mirror.offset.length() + 1.0) * samples_per_metre) as usize);
        }
        self.feed.0 =
            Way { mirror: walls.mirror([0; 3]), lag: 1.5 * room.free_path_m() * samples_per_metre, ..Way::default() };
    }

    /// How much later than the direct sound the last reflection comes; 0 if there is no room.
    #[inline(always)]
    pub fn longest_lag(&self) -> usize {
        self.longest_lag
    }

    /// How many metres of air dull the sound that has been reflected once, twice and three times.
    #[inline(always)]
    fn air_ways_m(&self, setting: &Setting) -> [f64; 3] {
        let source = setting.direct.vector();
        let outside_m = setting.sound.air * (source.length() - self.space.walls.entry(source).length());
        [1.0, 2.0, 3.0].map(|order| outside_m + order * self.wall_m)
    }

    fn taps(&self, field: &Field) -> usize {
        (field.onset + (RESPONSE_S * self.sample_rate_hz) as usize).next_multiple_of(TAP_MULTIPLE).min(field.taps)
    }

    fn scene<'a>(setting: &'a Setting, arrivals: &'a Arrivals, taps: usize) -> Scene<'a> {
        let Setting { kernels, field, listeners, .. } = setting;
        // A reflection is weaker than the direct sound, so its knots may lie further apart. Its response
        // is so short that one direction serves all of it.
        let leading_tap = Some(field.onset.next_multiple_of(TAP_MULTIPLE).min(taps));
        Scene { kernels, field, taps, sharpness: 0.5 * field.sharpness, leading_tap, arrivals, listeners }
    }

    /// Starts from silence, at a level.
    pub fn restart(&mut self, setting: &Setting, level: f64) {
        let (space, tick, taps) = (self.space, setting.tick, self.taps(setting.field));
        for (Strong { arrivals, reader, convolver, gain }, way) in self.strong.iter_mut().zip(&mut self.strong_ways) {
            way.find(&space, setting, tick);
            arrivals.restart(way.emission(), setting.field);
            Way::follow(std::array::from_mut(way), &space, setting, tick + 1, 1);
            arrivals.record(tick + 1, way.emission(), setting.field);
            convolver.restart(&Self::scene(setting, arrivals, taps), tick);
            (*reader, *gain) = (DelayReader::new(), (level * self.gains[0] * way.gain()) as f32);
        }
        let left = setting.listeners[0].head.0 * DVec3::Y;
        for (Weak { now, .. }, way) in self.weak.iter_mut().zip(&mut self.weak_ways) {
            way.find(&space, setting, tick);
            *now = AtEar::both(way, left, setting.field, self.gains[1]);
        }
        (self.is_halfway, self.level) = (false, level as f32);
        self.feed.0.find(&space, setting, tick);
        (self.feed.1, self.feed.2) = (DelayReader::new(), (level * self.feed.0.entry_gain) as f32);
        self.bass = [0.0; 2];
        self.uncoloured.iter_mut().for_each(|window| window.restart(taps));
        let ways_m = self.air_ways_m(setting);
        self.airs.iter_mut().enumerate().for_each(|(index, air)| air.restart(ways_m[index / 2]));
    }

    /// Adds a chunk to the ears and to the reverberation's input, reading the line from sample
    /// `start` less each delay, while the level moves to `level`.
    pub fn render(
        &mut self,
        setting: &Setting,
        line: &DelayLine,
        start: i64,
        level: f64,
        ears: &mut [Chunk; 2],
        late: &mut Chunk,
    ) {
        let mut buses = [[0.0; CHUNK]; 5];
        setting.kernels.widened(
            #[inline(always)]
            || {
                let [first, second] =
                    [self.strong(setting, line, start, level), self.weak(setting, line, start, level)];
                buses = [first[0], first[1], second[0], second[1], self.feed(setting, line, start, level)];
                let ways_m = self.air_ways_m(setting);
                for (index, (air, bus)) in self.airs.iter_mut().zip(&mut buses).enumerate() {
                    air.process(setting.kernels, bus, ways_m[index / 2]);
                    let sum = if index == 4 { &mut *late } else { &mut ears[index % 2] };
                    sum.iter_mut().zip(bus).for_each(|(sum, sample)| *sum += *sample);
                }
            },
        );
    }

    #[inline(always)]
    fn strong(&mut self, setting: &Setting, line: &DelayLine, start: i64, level: f64) -> [Chunk; 2] {
        let (tick, taps, mut ears) = (setting.tick, self.taps(setting.field), [[0.0; CHUNK]; 2]);
        let gains = self.strong_ways.each_ref().map(|way| (level * self.gains[0] * way.gain()) as f32);
        Way::follow(&mut self.strong_ways, &self.space, setting, tick + 2, 1);
        for (strong, way) in self.strong.iter_mut().zip(&self.strong_ways) {
            strong.arrivals.record(tick + 2, way.emission(), setting.field);
        }
        for (Strong { arrivals, reader, convolver, gain }, wanted) in self.strong.iter_mut().zip(gains) {
            let mut chunk = [0.0; CHUNK];
            reader.read(
                setting.kernels,
                line,
                start,
                [arrivals.at(tick).delay, arrivals.at(tick + 1).delay],
                &mut chunk,
            );
            apply_gain(&mut chunk, std::mem::replace(gain, wanted), wanted);
            convolver.render(&Self::scene(setting, arrivals, taps), tick, &chunk, &mut ears);
        }
        ears
    }

    #[inline(always)]
    fn weak(&mut self, setting: &Setting, line: &DelayLine, start: i64, level: f64) -> [Chunk; 2] {
        // They are looked up for every other chunk.
        self.is_halfway = !self.is_halfway;
        let left = setting.listeners[2].head.0 * DVec3::Y;
        let mut befores = [[AtEar::default(); 2]; SECOND_ORDER];
        if self.is_halfway {
            Way::follow(&mut self.weak_ways, &self.space, setting, setting.tick + 2, 2);
        }
        for ((Weak { now, ahead }, way), before) in self.weak.iter_mut().zip(&self.weak_ways).zip(&mut befores) {
            *before = std::mem::replace(now, *ahead);
            if self.is_halfway {
                *ahead = AtEar::both(way, left, setting.field, self.gains[1]);
                *now = [before[0].halfway_to(&ahead[0]), before[1].halfway_to(&ahead[1])];
            }
        }
        let level_before = std::mem::replace(&mut self.level, level as f32);
        let [mut basses, mut trebles, mut ears] = [[[0.0; CHUNK]; 2]; 3];
        for side in 0..2 {
            let way = |image: usize| {
                let (from, to) = (befores[image][side], self.weak[image].now[side]);
                ([from.delay, to.delay], [[from.bass, from.treble], [to.bass, to.treble]])
            };
            let mut bands = line.sum_softly::<SECOND_ORDER>(setting.kernels, start, way);
            bands.iter_mut().for_each(|band| apply_gain(band, level_before, self.level));
            [basses[side], trebles[side]] = bands;
        }
        let mut lows = self.bass;
        for index in 0..CHUNK {
            for (side, low) in lows.iter_mut().enumerate() {
                *low = *low * (1.0 - self.smoothing) + (basses[side][index] - trebles[side][index]) * self.smoothing;
                trebles[side][index] += *low;
            }
        }
        let colour = &setting.field.centre[..self.taps(setting.field)];
        for (side, ear) in ears.iter_mut().enumerate() {
            self.bass[side] = if lows[side].abs() < SILENCE { 0.0 } else { lows[side] };
            self.uncoloured[side].push(&trebles[side]);
            setting.kernels.filter(self.uncoloured[side].samples(), colour, ear);
        }
        ears
    }

    #[inline(always)]
    fn feed(&mut self, setting: &Setting, line: &DelayLine, start: i64, level: f64) -> Chunk {
        let (way, reader, gain) = &mut self.feed;
        let (before, mut chunk) = (way.delay, [0.0; CHUNK]);
        Way::follow(std::array::from_mut(way), &self.space, setting, setting.tick + 1, 1);
        reader.read(setting.kernels, line, start, [before, way.delay], &mut chunk);
        let wanted = (level * way.entry_gain) as f32;
        apply_gain(&mut chunk, std::mem::replace(gain, wanted), wanted);
        chunk
    }
}
