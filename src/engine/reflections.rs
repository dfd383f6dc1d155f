//! A voice's reflections in a room, and its feed to the late reverberation.
//!
//! Each image is heard where it was when its sound left, as the source itself is. First-order images
//! go through the start of the head's responses. Second-order ones get a delay and a shelf for each
//! ear, and the colour that the set has in a diffuse field.

use std::sync::Arc;

use glam::DVec3;

use super::air::{Air, AirFilter};
use super::arrival::{Arrivals, Listener};
use super::controls::Sound;
use super::convolver::{Convolver, Scene};
use super::distance;
use super::history::{Emission, History, Stretch, Tick};
use super::shelf;
use crate::dsp::delay::{Delay, DelayLine, DelayReader};
use crate::dsp::vector::{Kernels, TAP_MULTIPLE};
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk, SILENCE, SlidingWindow, apply_gain};
use crate::geometry::{HEAD_RADIUS_M, Position, SPEED_OF_SOUND_M_S};
use crate::hrtf::Field;
use crate::room::{FIRST_ORDER, IMAGES, Mirror, Shoebox, Walls};

/// How much of a response a first-order image gets, after its onset.
const RESPONSE_S: f64 = 1.6e-3;
/// A wall's loss of treble is made up of metres of air, which lose this many nepers each at 8 kHz.
const AIR_NEPERS_M: f64 = 0.0121;
const MOST_WALL_M: f64 = 80.0;

/// What the images of one voice share while a chunk is rendered.
pub(super) struct Setting<'a> {
    pub kernels: &'a Kernels,
    pub field: &'a Field,
    pub history: &'a History,
    pub stretch: Stretch,
    pub sound: &'a Sound,
    /// Where the chunk starts.
    pub tick: Tick,
    /// Then, at its end, and a chunk later, with the near field off.
    pub listeners: [Listener; 3],
    /// Where the direct sound comes from.
    pub direct: Position,
}

#[derive(Clone, Copy, Debug, Default)]
struct Space {
    walls: Walls,
    samples_per_metre: f64,
}

/// One way from the source to the head.
#[derive(Clone, Copy, Debug, Default)]
struct Way {
    mirror: Mirror,
    /// A further delay, in samples.
    lag: f64,
    /// What has arrived by it last.
    image: DVec3,
    delay: Delay,
    /// Less than 1 for a source outside the walls.
    entry_gain: f64,
    /// One over the image's distance, and at most 1.
    spreading: f64,
}

impl Way {
    /// One of Newton's steps towards the delay of what arrives at `tick`. Returns its size.
    ///
    /// The travel time is the direct sound's, and the detour from where the source enters the room.
    #[inline(always)]
    fn refine(&mut self, space: &Space, setting: &Setting, tick: Tick, guess: f64) -> f64 {
        let (entry, slopes) = setting.history.before(tick, setting.stretch, guess);
        let source = entry.truncate();
        let inside = space.walls.entry(source);
        let velocity = DVec3::select(inside.cmpeq(source), slopes.truncate(), DVec3::ZERO);
        self.image = self.mirror.image(inside);
        let (near_m, far_m) = (inside.length(), self.image.length());
        let [near, far] = [near_m, far_m].map(|distance_m| 1.0 / distance_m.max(HEAD_RADIUS_M));
        let detour_m = distance::way_m(far_m) - distance::way_m(near_m);
        let growth = self.image.dot(self.mirror.signs * velocity) * far - inside.dot(velocity) * near;
        let speed = 1.0 / (1.0 + (slopes.w + growth * space.samples_per_metre).clamp(-0.9, 1.5));
        let step = (entry.w.max(0.0) + detour_m * space.samples_per_metre + self.lag - guess) * speed;
        self.delay = Delay { samples: (guess + step).max(0.0), speed };
        self.spreading = far.min(1.0);
        let law = |distance_m: f64| distance::gain(distance_m, setting.sound.distance_gain);
        self.entry_gain = if inside == source { 1.0 } else { law(source.length()) / law(near_m) };
        step
    }

    /// Finds what arrives at `tick` with nothing to go by.
    fn find(&mut self, space: &Space, setting: &Setting, tick: Tick) {
        self.delay.samples = setting.history.newest_delay();
        for _ in 0..12 {
            if self.refine(space, setting, tick, self.delay.samples).abs() < 1e-3 {
                break;
            }
        }
    }

    /// Goes on to `tick` from the one before.
    #[inline(always)]
    fn follow(&mut self, space: &Space, setting: &Setting, tick: Tick) {
        let before = self.delay;
        self.delay.samples = (before.samples + (1.0 - before.speed) * CHUNK as f64).max(0.0);
        for _ in 0..4 {
            if self.refine(space, setting, tick, self.delay.samples).abs() < 0.05 {
                break;
            }
        }
        // No faster than the delay line can be read.
        self.delay.samples =
            self.delay.samples.max(before.samples - 9.0 * CHUNK as f64).min(before.samples + 0.6 * CHUNK as f64);
    }

    fn emission(&self) -> Emission {
        Emission { position: Position::from_vector(self.image), delay: self.delay }
    }
}

/// A first-order image, which is followed as far ahead as its knots lie.
#[derive(Debug)]
struct Strong {
    way: Way,
    arrivals: Arrivals,
    reader: DelayReader,
    convolver: Convolver,
    /// At the start of the next chunk.
    gain: f32,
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
        let leftness = way.image.dot(left) / way.image.length().max(HEAD_RADIUS_M);
        let gain = gain * way.entry_gain * way.spreading;
        let ear = |facing: f64| Self {
            delay: (way.delay.samples + field.ear_delay.at(facing)).max(0.0),
            bass: gain as f32,
            treble: (gain * (0.33 + 0.41 * (1.0 + facing) * (1.0 + facing))) as f32,
        };
        [ear(leftness), ear(-leftness)]
    }
}

#[derive(Debug)]
pub(super) struct Reflections {
    space: Space,
    sample_rate_hz: f64,
    /// `None` if there is no room.
    room: Option<Shoebox>,
    /// Of the first order and of the second.
    gains: [f64; 2],
    /// The longest that a reflection lags the direct sound by, in samples.
    longest_lag: usize,
    strong: Vec<Strong>,
    weak: [(Way, [AtEar; 2]); IMAGES.len() - FIRST_ORDER],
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
            way: Way::default(),
            arrivals: Arrivals::new(most_taps),
            reader: DelayReader::new(),
            convolver: Convolver::new(most_taps),
            gain: 0.0,
        };
        Self {
            space: Space { walls: Walls::default(), samples_per_metre: sample_rate_hz / speed_of_sound_m_s },
            sample_rate_hz,
            room: None,
            gains: [0.0; 2],
            longest_lag: 0,
            strong: (0..FIRST_ORDER).map(strong).collect(),
            weak: Default::default(),
            smoothing: shelf::smoothing(sample_rate_hz) as f32,
            bass: [0.0; 2],
            uncoloured: [(); 2].map(|()| SlidingWindow::new(most_taps)),
            feed: (Way::default(), DelayReader::new(), 0.0),
            airs: [(); 5].map(|()| AirFilter::new(air.clone())),
        }
    }

    /// The room stays as it is until the voice starts again.
    pub fn set_room(&mut self, room: Option<&Shoebox>) {
        (self.room, self.longest_lag) = (room.copied(), 0);
        let Some(room) = room else { return };
        let (walls, samples_per_metre) = (room.walls(), self.space.samples_per_metre);
        (self.space.walls, self.gains) = (walls, room.reflection_gains(self.sample_rate_hz / samples_per_metre));
        let ways =
            self.strong.iter_mut().map(|strong| &mut strong.way).chain(self.weak.iter_mut().map(|weak| &mut weak.0));
        for (way, image) in ways.zip(IMAGES) {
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

    /// How many metres of air dull the sound that has been reflected `order` times.
    fn air_way_m(&self, setting: &Setting, order: usize) -> f64 {
        let Some(room) = &self.room else { return 0.0 };
        let (source, free_path_m) = (setting.direct.vector(), room.free_path_m());
        let outside_m = source.length() - self.space.walls.entry(source).length();
        let wall_m = room.decay_rate() * room.treble_excess() * free_path_m / (SPEED_OF_SOUND_M_S * AIR_NEPERS_M);
        setting.sound.air * outside_m + order as f64 * wall_m.min(MOST_WALL_M)
    }

    fn taps(&self, field: &Field) -> usize {
        (field.onset + (RESPONSE_S * self.sample_rate_hz) as usize).next_multiple_of(TAP_MULTIPLE).min(field.taps)
    }

    fn scene<'a>(setting: &'a Setting, arrivals: &'a Arrivals, taps: usize) -> Scene<'a> {
        let Setting { kernels, field, listeners, .. } = setting;
        // A reflection is weaker than the direct sound, so its knots may lie further apart.
        Scene { kernels, field, taps, sharpness: 0.5 * field.sharpness, arrivals, listeners }
    }

    /// Starts from silence, at a level.
    pub fn restart(&mut self, setting: &Setting, level: f64) {
        let (space, tick, taps) = (self.space, setting.tick, self.taps(setting.field));
        for Strong { way, arrivals, reader, convolver, gain } in &mut self.strong {
            way.find(&space, setting, tick);
            arrivals.restart(way.emission(), setting.field);
            way.follow(&space, setting, tick + 1);
            arrivals.record(tick + 1, way.emission(), setting.field);
            convolver.restart(&Self::scene(setting, arrivals, taps), tick);
            (*reader, *gain) = (DelayReader::new(), (level * self.gains[0] * way.entry_gain * way.spreading) as f32);
        }
        let left = setting.listeners[0].head.0 * DVec3::Y;
        for (way, ears) in &mut self.weak {
            way.find(&space, setting, tick);
            *ears = AtEar::both(way, left, setting.field, level * self.gains[1]);
        }
        self.feed.0.find(&space, setting, tick);
        (self.feed.1, self.feed.2) = (DelayReader::new(), (level * self.feed.0.entry_gain) as f32);
        self.bass = [0.0; 2];
        self.uncoloured.iter_mut().for_each(|window| window.restart(taps));
        for index in 0..self.airs.len() {
            let way_m = self.air_way_m(setting, 1 + index / 2);
            self.airs[index].restart(way_m);
        }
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
                let ways_m = [1, 2, 3].map(|order| self.air_way_m(setting, order));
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
        for Strong { way, arrivals, reader, convolver, gain } in &mut self.strong {
            let wanted = (level * self.gains[0] * way.entry_gain * way.spreading) as f32;
            way.follow(&self.space, setting, tick + 2);
            arrivals.record(tick + 2, way.emission(), setting.field);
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
        // The geometry of all images first, so that their long sums and roots overlap.
        let left = setting.listeners[1].head.0 * DVec3::Y;
        let mut befores = [[AtEar::default(); 2]; IMAGES.len() - FIRST_ORDER];
        for ((way, ears), before) in self.weak.iter_mut().zip(&mut befores) {
            way.follow(&self.space, setting, setting.tick + 1);
            *before = std::mem::replace(ears, AtEar::both(way, left, setting.field, level * self.gains[1]));
        }
        let (taps, mut ears) = (self.taps(setting.field), [[0.0; CHUNK]; 2]);
        for (side, ear) in ears.iter_mut().enumerate() {
            let (mut bass, mut treble) = ([0.0; CHUNK], [0.0; CHUNK]);
            for (before, (_, after)) in befores.iter().zip(&self.weak) {
                let (from, to) = (before[side], after[side]);
                let chunk = line.read_softly(start, [from.delay, to.delay]);
                for (index, t) in CHUNK_RAMP.iter().enumerate() {
                    bass[index] += chunk[index] * (from.bass + (to.bass - from.bass) * t);
                    treble[index] += chunk[index] * (from.treble + (to.treble - from.treble) * t);
                }
            }
            let mut low = self.bass[side];
            for (sample, bass) in treble.iter_mut().zip(bass) {
                low = low * (1.0 - self.smoothing) + (bass - *sample) * self.smoothing;
                *sample += low;
            }
            self.bass[side] = if low.abs() < SILENCE { 0.0 } else { low };
            self.uncoloured[side].push(&treble);
            setting.kernels.filter(self.uncoloured[side].samples(), &setting.field.centre[..taps], ear);
        }
        ears
    }

    #[inline(always)]
    fn feed(&mut self, setting: &Setting, line: &DelayLine, start: i64, level: f64) -> Chunk {
        let (way, reader, gain) = &mut self.feed;
        let (before, mut chunk) = (way.delay, [0.0; CHUNK]);
        way.follow(&self.space, setting, setting.tick + 1);
        reader.read(setting.kernels, line, start, [before, way.delay], &mut chunk);
        let wanted = (level * way.entry_gain) as f32;
        apply_gain(&mut chunk, std::mem::replace(gain, wanted), wanted);
        chunk
    }
}
