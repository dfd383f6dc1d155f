//! The images in two walls. Each gets a delay and a shelf for each ear, and all share the colour that
//! the set has in a diffuse field.

use std::ops::Range;

use glam::DVec3;

use super::image::{ImageContext, ImagePath};
use super::passage::Stride;
use super::shoebox::{FIRST_ORDER, IMAGES};
use crate::dsp::moving::SignalSpectra;
use crate::dsp::soft_delay::{SoftWays, Way};
use crate::dsp::vector::Spectrum;
use crate::dsp::{CHUNK, Chunk, Tick, apply_gain, flush};
use crate::listener::shelf;

const COUNT: usize = IMAGES.len() - FIRST_ORDER;
/// The treble's gain at an ear that faces away from the image, and what it gains with the square of
/// one more than the cosine. That is -10 dB in the shadow and 6 dB in front of the ear, and leaves
/// the level of a diffuse field alone.
const SHADOW_GAIN: f64 = 0.33;
const FACING_GAIN: f64 = 0.41;

#[derive(Debug)]
pub(super) struct SecondOrder {
    /// From each image to each ear.
    ways: [SoftWays<COUNT>; 2],
    /// What is left of the sound after two walls.
    pub wall_gain: f64,
    /// At the start of the next chunk.
    level: f32,
    /// The shelves' coefficient, and each ear's low-pass.
    smoothing: f32,
    lows: [f32; 2],
    /// Both ears before their colour, and the filter that gives it.
    uncoloured: SignalSpectra<2>,
    colour: Vec<Spectrum>,
    /// The taps before this one are left out, and the line is read as much later.
    first_tap: usize,
}

/// What both ears get by a path that has been taken to `tick`, when the left one points along `left`.
#[inline(always)]
fn at_ears(context: &ImageContext, path: &ImagePath, tick: Tick, left: DVec3, wall_gain: f64) -> [Way; 2] {
    let leftness = path.image.dot(left) * path.nearness;
    let gain = wall_gain * path.gain();
    let [bass, treble] = match context.radiation {
        Some(radiation) => radiation.band_gains(&path.departure(context, tick, path.image, path.delay)),
        None => [1.0; 2],
    };
    let ear = |cosine: f64| Way {
        delay: (path.delay.samples + context.field.ear_delay.at(cosine)).max(0.0),
        gains: [(gain * bass) as f32, (gain * treble * (SHADOW_GAIN + FACING_GAIN * (1.0 + cosine).powi(2))) as f32],
    };
    [ear(leftness), ear(-leftness)]
}

impl SecondOrder {
    pub fn new(sample_rate_hz: f64, most_taps: usize) -> Self {
        Self {
            ways: [SoftWays::new(); 2],
            wall_gain: 0.0,
            level: 0.0,
            smoothing: shelf::smoothing(sample_rate_hz) as f32,
            lows: [0.0; 2],
            uncoloured: SignalSpectra::new(1, most_taps),
            colour: vec![Spectrum::ZERO; most_taps.div_ceil(CHUNK)],
            first_tap: 0,
        }
    }

    /// Starts from silence, at a level. `wall` is the filter by which they are duller than the first order.
    pub fn restart(
        &mut self,
        context: &ImageContext,
        paths: &[ImagePath],
        wall: &[f32],
        taps: Range<usize>,
        level: f64,
    ) {
        let left = context.head.orientations[0].0 * DVec3::Y;
        for (index, path) in paths.iter().enumerate() {
            let ends = at_ears(context, path, context.tick, left, self.wall_gain);
            self.ways.iter_mut().zip(ends).for_each(|(ways, end)| ways.rest_at(index, end));
        }
        self.level = level as f32;
        self.lows = [0.0; 2];
        self.uncoloured.restart(1, taps.len());
        self.first_tap = taps.start;

        let centre = &context.field.centre[taps];
        for (part, spectrum) in self.colour.iter_mut().take(centre.len().div_ceil(CHUNK)).enumerate() {
            // A pair with nothing on the right is a real filter, which acts on both ears alike.
            let mut pair = [[0.0; 2]; CHUNK];
            for (tap, [value, _]) in (part * CHUNK..centre.len()).zip(&mut pair) {
                *value = wall.iter().zip(centre[..=tap].iter().rev()).map(|(wall, centre)| wall * centre).sum();
            }
            context.kernels.transform_taps(pair.as_flattened(), std::slice::from_mut(spectrum), 1);
        }
    }

    /// Takes the paths at both ends of a stride.
    #[inline(always)]
    pub fn set_off(&mut self, context: &ImageContext, [befores, paths]: [&[ImagePath]; 2], stride: Stride) {
        let left = context.head.orientation_after(stride.ticks as f64).0 * DVec3::Y;
        for (index, (before, path)) in befores.iter().zip(paths).enumerate() {
            let ends = at_ears(context, path, context.tick + stride.ticks, left, self.wall_gain);
            let bend = 0.5 * (before.delay.speed - path.delay.speed) * stride.samples();
            for (ways, end) in self.ways.iter_mut().zip(ends) {
                ways.move_to(index, end, bend);
            }
        }
    }

    /// Adds the chunk that ends at a share of the stride to the ears, while the level moves to `level`.
    #[inline(always)]
    pub fn render(&mut self, context: &ImageContext, share: f64, level: f64, ears: &mut [Chunk; 2]) {
        let level_before = std::mem::replace(&mut self.level, level as f32);
        let start = context.start - self.first_tap as i64;
        let mut basses = [[0.0; CHUNK]; 2];
        let mut trebles = [[0.0; CHUNK]; 2];
        for side in 0..2 {
            let mut bands = self.ways[side].read(context.kernels, context.line, start, share as f32);
            bands.iter_mut().for_each(|band| apply_gain(band, level_before, self.level));
            [basses[side], trebles[side]] = bands;
        }
        // A shelf is the treble's sum, and the low-passed difference to the bass's.
        let mut lows = self.lows;
        for index in 0..CHUNK {
            for (side, low) in lows.iter_mut().enumerate() {
                *low = *low * (1.0 - self.smoothing) + (basses[side][index] - trebles[side][index]) * self.smoothing;
                trebles[side][index] += *low;
            }
        }
        flush(&mut lows);
        self.lows = lows;
        self.uncoloured.push(context.kernels, 0, &trebles);
        self.uncoloured.filter(context.kernels, &self.colour, ears);
    }
}
