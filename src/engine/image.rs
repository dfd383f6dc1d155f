//! An image of the source in a room's walls, and when the sound that arrives from it left.

use glam::{DVec3, DVec4};

use super::arrival::Listener;
use super::controls::Sound;
use super::distance;
use super::history::{Emission, History, Stretch, Tick};
use crate::dsp::CHUNK;
use crate::dsp::delay::Delay;
use crate::dsp::vector::Kernels;
use crate::geometry::{HEAD_RADIUS_M, Position};
use crate::hrtf::Field;
use crate::room::{Mirror, Walls};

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
pub(super) struct Space {
    pub walls: Walls,
    pub samples_per_metre: f64,
}

/// One way from the source to the head.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Way {
    pub mirror: Mirror,
    /// A further delay, in samples.
    pub lag: f64,
    /// What has arrived by it last.
    pub image: DVec3,
    pub delay: Delay,
    /// Less than 1 for a source outside the walls.
    pub entry_gain: f64,
    /// One over the image's distance.
    pub nearness: f64,
}

impl Way {
    /// The source's entry in the history and its slopes, by the delay so far.
    #[inline(always)]
    fn source(&self, setting: &Setting, tick: Tick) -> (DVec4, DVec4) {
        setting.history.before(tick, setting.stretch, self.delay.samples)
    }

    /// One of Newton's steps towards the true delay, from the [`source`](Self::source). Returns its size.
    ///
    /// The travel time is the direct sound's, and the detour from where the source enters the room.
    #[inline(always)]
    fn refine(&mut self, space: &Space, setting: &Setting, (entry, slopes): (DVec4, DVec4)) -> f64 {
        let (source, guess) = (entry.truncate(), self.delay.samples);
        let inside = space.walls.entry(source);
        let velocity = DVec3::select(inside.cmpeq(source), slopes.truncate(), DVec3::ZERO);
        self.image = self.mirror.image(inside);
        let (near_m, far_m) = (inside.length(), self.image.length());
        let (near, far) = (1.0 / near_m.max(HEAD_RADIUS_M), 1.0 / far_m.max(HEAD_RADIUS_M));
        let detour_m = distance::way_m(far_m) - distance::way_m(near_m);
        let growth = self.image.dot(self.mirror.signs * velocity) * far - inside.dot(velocity) * near;
        let speed = 1.0 / (1.0 + (slopes.w + growth * space.samples_per_metre).clamp(-0.9, 1.5));
        let step = (entry.w.max(0.0) + detour_m * space.samples_per_metre + self.lag - guess) * speed;
        self.delay = Delay { samples: (guess + step).max(0.0), speed };
        self.nearness = far;
        let law = |distance_m: f64| distance::gain(distance_m, setting.sound.distance_gain);
        self.entry_gain = if inside == source { 1.0 } else { law(source.length()) / law(near_m) };
        step
    }

    /// Finds what arrives at `tick` with nothing to go by.
    pub fn find(&mut self, space: &Space, setting: &Setting, tick: Tick) {
        self.delay.samples = setting.history.newest_delay();
        for _ in 0..12 {
            if self.refine(space, setting, self.source(setting, tick)).abs() < 1e-3 {
                break;
            }
        }
    }

    /// Takes some ways on to `tick` from the one that is `ticks` before. Each stage is a long chain
    /// of arithmetic, so it is done for all of them in turn, which lets the CPU overlap the chains.
    #[inline(always)]
    pub fn follow<const N: usize>(ways: &mut [Self; N], space: &Space, setting: &Setting, tick: Tick, ticks: Tick) {
        let has_rested = |way: &Self| {
            way.delay.speed == 1.0
                && way.entry_gain == 1.0
                && setting.history.has_rested(tick - ticks - 1, setting.stretch, way.delay.samples)
        };
        if ways.iter().all(has_rested) {
            return;
        }
        let samples = (ticks * CHUNK as i64) as f64;
        let (mut befores, mut sources, mut steps) = ([0.0; N], [(DVec4::ZERO, DVec4::ZERO); N], [0.0; N]);
        for (index, way) in ways.iter_mut().enumerate() {
            befores[index] = way.delay.samples;
            way.delay.samples = (way.delay.samples + (1.0 - way.delay.speed) * samples).max(0.0);
            sources[index] = way.source(setting, tick);
        }
        for (index, way) in ways.iter_mut().enumerate() {
            steps[index] = way.refine(space, setting, sources[index]);
        }
        for ((way, before), mut step) in ways.iter_mut().zip(befores).zip(steps) {
            for _ in 0..3 {
                if step.abs() < 0.05 {
                    break;
                }
                step = way.refine(space, setting, way.source(setting, tick));
            }
            // No faster than the delay line can be read.
            way.delay.samples = way.delay.samples.max(before - 9.0 * samples).min(before + 0.6 * samples);
        }
    }

    /// An image is never louder than a source at 1 m.
    #[inline(always)]
    pub fn gain(&self) -> f64 {
        self.entry_gain * self.nearness.min(1.0)
    }

    pub fn emission(&self) -> Emission {
        Emission { position: Position::from_vector(self.image), delay: self.delay }
    }
}
