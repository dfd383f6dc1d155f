//! The near field's shelf filter for both ears.
//!
//! Its pole stands still and only two gains move, so no change of them can make it ring.

use crate::dsp::{CHUNK_RAMP, Chunk, SILENCE, one_pole};
use crate::hrtf::near::SHELF_CORNER_HZ;

/// Each ear's bass and treble gain.
pub(crate) type Gains = [[f64; 2]; 2];

pub(crate) const FLAT: Gains = [[1.0; 2]; 2];

/// The share of the way to its input that the one-pole low-pass goes in a sample.
pub(crate) fn smoothing(sample_rate_hz: f64) -> f64 {
    one_pole(SHELF_CORNER_HZ, sample_rate_hz)
}

#[derive(Debug)]
pub(crate) struct Shelf {
    smoothing: f32,
    bass: [f32; 2],
    /// The gains at the start of the next chunk.
    gains: Gains,
    is_flat: bool,
}

impl Shelf {
    pub fn new(sample_rate_hz: f64) -> Self {
        Self { smoothing: smoothing(sample_rate_hz) as f32, bass: [0.0; 2], gains: FLAT, is_flat: true }
    }

    pub fn restart(&mut self, gains: Gains) {
        (self.bass, self.gains, self.is_flat) = ([0.0; 2], gains, gains == FLAT);
    }

    /// Whether it leaves the sound as it is, and holds nothing of it.
    #[inline(always)]
    pub fn is_flat(&self) -> bool {
        self.is_flat
    }

    #[inline(always)]
    pub fn gains(&self) -> Gains {
        self.gains
    }

    /// Filters a chunk while the gains move to `gains`.
    #[inline]
    pub fn process(&mut self, [left, right]: &mut [Chunk; 2], gains: Gains) {
        let from = std::mem::replace(&mut self.gains, gains);
        self.is_flat = from == FLAT && gains == FLAT;
        if self.is_flat {
            self.bass = [0.0; 2];
            return;
        }
        let mut basses = [*left, *right];
        let [left_bass, right_bass] = &mut basses;
        for pair in left_bass.iter_mut().zip(right_bass) {
            for (sample, bass) in <[_; 2]>::from(pair).into_iter().zip(&mut self.bass) {
                *bass = *bass * (1.0 - self.smoothing) + *sample * self.smoothing;
                *sample = *bass;
            }
        }
        self.bass = self.bass.map(|bass| if bass.abs() < SILENCE { 0.0 } else { bass });
        for (ear, samples) in [left, right].into_iter().enumerate() {
            let [from, to] = [from[ear], gains[ear]].map(|gains| gains.map(|gain| gain as f32));
            for ((sample, bass), t) in samples.iter_mut().zip(basses[ear]).zip(CHUNK_RAMP) {
                let gain = |band: usize| from[band] + (to[band] - from[band]) * t;
                *sample = bass * gain(0) + (*sample - bass) * gain(1);
            }
        }
    }
}
