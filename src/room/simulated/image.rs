//! An image of the source in a room's walls, and when the sound that arrives from it left.

use glam::DVec3;

use super::shoebox::{Mirror, Walls};
use crate::dsp::delay::{Delay, DelayLine};
use crate::dsp::vector::Kernels;
use crate::dsp::{CHUNK, Tick};
use crate::geometry::HEAD_RADIUS_M;
use crate::hrtf::Field;
use crate::listener::HeadTrail;
use crate::motion::Sound;
use crate::propagation::{Arrivals, Departure, History, Radiation, Segment, Sighting, Standpoint, distance};

/// With nothing to go by, Newton's method gets this many steps to come within this many samples.
const FIRST_STEPS: usize = 12;
const FIRST_TOLERANCE: f64 = 1e-3;
/// From one tick to the next it takes further steps only after one this large, since each squares the error.
const FURTHER_STEPS: usize = 3;
const LARGE_STEP: f64 = 0.05;
/// What a delay may gain with each sample that the sound leaves later: an approach at Mach 0.9, and a fast retreat.
const SOURCE_SLOPES: [f64; 2] = [-0.9, 1.5];
/// The delay line can be read at ten times its speed. A delay may grow by this much with each sample.
const MOST_FALL: f64 = 9.0;
const MOST_RISE: f64 = 0.96;

/// What the images of one voice share while a chunk is rendered.
pub(crate) struct ImageContext<'a> {
    pub kernels: &'a Kernels,
    pub field: &'a Field,
    pub history: &'a History,
    pub segment: Segment,
    pub line: &'a DelayLine,
    /// The sample of the line at which the chunk starts, before any delay.
    pub start: i64,
    pub sound: &'a Sound,
    pub radiation: Option<Radiation<'a>>,
    /// Where the chunk starts.
    pub tick: Tick,
    pub head: &'a HeadTrail,
    /// Then, at its end, and a chunk later.
    pub standpoints: &'a [Standpoint; 3],
    pub direct: &'a Arrivals,
}

impl ImageContext<'_> {
    /// The listener at one of the three ticks, or later if it rests.
    #[inline(always)]
    fn standpoint(&self, tick: Tick) -> &Standpoint {
        &self.standpoints[(tick - self.tick).clamp(0, 2) as usize]
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Space {
    pub walls: Walls,
    pub samples_per_metre: f64,
}

/// A source or the listener, as the room has it.
#[derive(Clone, Copy)]
struct Inside {
    position: DVec3,
    velocity: DVec3,
    /// Whether it is really outside the walls.
    is_brought_in: bool,
}

impl Space {
    #[inline(always)]
    fn inside(&self, position: DVec3, velocity: DVec3) -> Inside {
        let entry = self.walls.entry(position);
        let is_own = entry.cmpeq(position);
        Inside { position: entry, velocity: DVec3::select(is_own, velocity, DVec3::ZERO), is_brought_in: !is_own.all() }
    }
}

/// The listener at the tick that the paths are taken to.
struct Reception<'a> {
    tick: Tick,
    standpoint: &'a Standpoint,
    inside: Inside,
}

impl<'a> Reception<'a> {
    #[inline(always)]
    fn at(tick: Tick, space: &Space, context: &'a ImageContext) -> Self {
        let standpoint = context.standpoint(tick);
        Self { tick, standpoint, inside: space.inside(standpoint.position, standpoint.velocity) }
    }
}

/// One way from the source to the head.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ImagePath {
    pub mirror: Mirror,
    /// A further delay, in samples.
    pub lag: f64,
    /// Where what has arrived by it last came from, from the head.
    pub image: DVec3,
    pub delay: Delay,
    /// Less than 1 for a source or a listener outside the walls.
    pub entry_gain: f64,
    /// One over the image's distance.
    pub nearness: f64,
}

impl ImagePath {
    /// The source, by the delay so far.
    #[inline(always)]
    fn sighting(&self, context: &ImageContext, reception: &Reception) -> Sighting {
        context.history.sighting(reception.tick, context.segment, self.delay.samples, reception.standpoint)
    }

    /// One of Newton's steps towards the true delay, from a [`sighting`](Self::sighting). Returns its size.
    ///
    /// The travel time is the direct sound's, and the detour that the walls add inside the room.
    #[inline(always)]
    fn refine(&mut self, space: &Space, context: &ImageContext, reception: &Reception, seen: &Sighting) -> f64 {
        let source = space.inside(seen.position, seen.velocity);
        let listener = &reception.inside;
        let straight = source.position - listener.position;
        self.image = self.mirror.image(source.position) - listener.position;
        let straight_m = straight.length();
        let image_m = self.image.length();
        self.nearness = 1.0 / image_m.max(HEAD_RADIUS_M);

        let toward_source = straight * (1.0 / straight_m.max(HEAD_RADIUS_M));
        let toward_image = self.image * self.nearness;
        let source_growth = (toward_image * self.mirror.signs - toward_source).dot(source.velocity);
        let source_slope = seen.source_slope + source_growth * space.samples_per_metre;
        let steepness = 1.0 / (1.0 + source_slope.clamp(SOURCE_SLOPES[0], SOURCE_SLOPES[1]));
        let mut speed = steepness;
        if reception.standpoint.is_away() {
            let listener_growth = (toward_source - toward_image).dot(listener.velocity);
            speed *= (1.0 - seen.listener_slope - listener_growth * space.samples_per_metre).max(0.0);
        }
        let detour = (distance::way_m(image_m) - distance::way_m(straight_m)) * space.samples_per_metre;
        let step = (seen.delay.max(0.0) + detour + self.lag - self.delay.samples) * steepness;
        self.delay = Delay { samples: (self.delay.samples + step).max(0.0), speed };

        self.entry_gain = 1.0;
        if source.is_brought_in || listener.is_brought_in {
            let law = |distance_m: f64| distance::gain(distance_m.max(HEAD_RADIUS_M), context.sound.distance_gain);
            self.entry_gain = law(seen.position.distance(reception.standpoint.position)) / law(straight_m);
        }
        step
    }

    /// Finds what arrives at the start of the chunk, with nothing to go by.
    pub fn find(&mut self, space: &Space, context: &ImageContext) {
        let reception = Reception::at(context.tick, space, context);
        self.delay.samples = context.history.newest_delay(reception.standpoint);
        for _ in 0..FIRST_STEPS {
            if self.refine(space, context, &reception, &self.sighting(context, &reception)).abs() < FIRST_TOLERANCE {
                break;
            }
        }
    }

    /// Takes some paths on to `tick` from the one that is `ticks` before, at which they are. Each stage is a long chain
    /// of arithmetic, so it is done for all of them in turn, which lets the CPU overlap the chains.
    #[inline(always)]
    pub fn follow<const N: usize>(
        paths: &mut [Self; N],
        space: &Space,
        context: &ImageContext,
        tick: Tick,
        ticks: Tick,
    ) {
        let reception = Reception::at(tick, space, context);
        let samples = (ticks * CHUNK as i64) as f64;
        let mut befores = [0.0; N];
        let mut sightings = [Sighting::default(); N];
        for (index, path) in paths.iter_mut().enumerate() {
            befores[index] = path.delay.samples;
            path.delay.samples = (path.delay.samples + (1.0 - path.delay.speed) * samples).max(0.0);
            sightings[index] = path.sighting(context, &reception);
        }
        let mut steps = [0.0; N];
        for (index, path) in paths.iter_mut().enumerate() {
            steps[index] = path.refine(space, context, &reception, &sightings[index]);
        }
        for ((path, before), mut step) in paths.iter_mut().zip(befores).zip(steps) {
            for _ in 0..FURTHER_STEPS {
                if step.abs() < LARGE_STEP {
                    break;
                }
                step = path.refine(space, context, &reception, &path.sighting(context, &reception));
            }
            path.delay.samples = path.delay.samples.max(before - MOST_FALL * samples).min(before + MOST_RISE * samples);
        }
    }

    /// An image is never louder than a source at 1 m.
    #[inline(always)]
    pub fn gain(&self) -> f64 {
        self.entry_gain * self.nearness.min(1.0)
    }

    /// How the sound left the source that arrives at `tick` from `image`, after `delay`.
    pub fn departure(&self, context: &ImageContext, tick: Tick, image: DVec3, delay: Delay) -> Departure {
        let facing = context.history.facing(tick, context.segment, delay.samples);
        // The ray from the image to the head, mirrored back into the real room.
        Departure::new(facing, -image * self.mirror.signs)
    }
}
