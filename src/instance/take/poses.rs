//! A take's poses, on an even grid of times.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::{DQuat, DVec3, DVec4};

use crate::geometry::Cubic;

/// Poses a second. A head's motion has next to nothing above 10 Hz.
pub(super) const RATE_HZ: f64 = 50.0;
/// A take holds three hours at most.
pub(super) const MOST_SAMPLES: usize = 3 * 3600 * RATE_HZ as usize;
/// A quaternion's parts are whole numbers of this, which is a turn of 0.014°: half of Supperware's step.
const ROTATION_STEP: f64 = 1.0 / 8192.0;
/// A coarser step would be heard as a flutter of high tones.
const PLACE_STEP_M: f64 = 5e-5;

/// What a tracker adds to the head's parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pose {
    pub rotation: DQuat,
    pub place: DVec3,
}

/// A pose in whole steps: the quaternion's x, y, z and w, and then the place.
pub(super) type Sample = [i32; 7];

impl Pose {
    pub(super) fn sample(self) -> Sample {
        let [x, y, z, w] = (DVec4::from(self.rotation) / ROTATION_STEP).to_array();
        let [forward, left, up] = (self.place / PLACE_STEP_M).to_array();
        [x, y, z, w, forward, left, up].map(|steps| steps.round() as i32)
    }

    pub(super) fn from_steps([x, y, z, w, forward, left, up]: [f64; 7]) -> Self {
        let rotation = DQuat::from_vec4(DVec4::new(x, y, z, w).normalize_or(DVec4::W));
        Self { rotation, place: PLACE_STEP_M * DVec3::new(forward, left, up) }
    }

    pub(super) fn lerp(self, other: Self, share: f64) -> Self {
        Self { rotation: self.rotation.lerp(other.rotation, share), place: self.place.lerp(other.place, share) }
    }
}

/// Unbroken motion. It has at least one sample.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stretch {
    /// The first sample's index on the grid, where 0 is the timeline's 0.
    pub first: i64,
    pub samples: Vec<Sample>,
}

impl Stretch {
    pub fn last(&self) -> i64 {
        self.first + self.samples.len() as i64 - 1
    }

    /// Adds a sample to some stretches: to the last one if it is that one's next, and else as a new one.
    pub fn add_to(stretches: &mut Vec<Self>, index: i64, mut sample: Sample, is_jump: bool) {
        let Some(stretch) = stretches.last_mut().filter(|last| last.last() + 1 == index && !is_jump) else {
            return stretches.push(Self { first: index, samples: vec![sample] });
        };
        // A quaternion and its negative are one pose, and the curve has to go by the nearer.
        let before = stretch.samples[stretch.samples.len() - 1];
        if (0..4).map(|part| i64::from(before[part]) * i64::from(sample[part])).sum::<i64>() < 0 {
            sample[..4].iter_mut().for_each(|part| *part = -*part);
        }
        stretch.samples.push(sample);
    }

    fn part(&self, first: i64, last: i64) -> Self {
        let first = first.max(self.first);
        let last = last.min(self.last());
        Self { first, samples: self.samples[(first - self.first) as usize..=(last - self.first) as usize].to_vec() }
    }

    /// A Catmull-Rom spline through the samples, which rests beyond their ends.
    fn at(&self, index: f64) -> Pose {
        let last = self.samples.len() - 1;
        let offset = (index - self.first as f64).clamp(0.0, last as f64);
        let row = offset as usize;
        let rows = [row.saturating_sub(1), row, (row + 1).min(last), (row + 2).min(last)];
        Pose::from_steps(std::array::from_fn(|part| {
            let [before, from, to, after] = rows.map(|row| f64::from(self.samples[row][part]));
            Cubic::hermite([from, to], [0.5 * (to - before), 0.5 * (after - from)]).at(offset - row as f64)
        }))
    }
}

/// As in a path file, the head rests wherever nothing was recorded, and it jumps to each new stretch.
#[derive(Debug, Default)]
pub(crate) struct Take {
    /// In order. One may start at the last sample of the one before, but no earlier.
    pub(super) stretches: Vec<Stretch>,
    /// As a project stores it, once that has been asked for.
    pub(super) text: OnceLock<Arc<str>>,
}

impl PartialEq for Take {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.stretches == other.stretches
    }
}

impl Take {
    pub(super) fn new(stretches: Vec<Stretch>) -> Self {
        Self { stretches, text: OnceLock::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    pub(super) fn sample_count(&self) -> usize {
        self.stretches.iter().map(|stretch| stretch.samples.len()).sum()
    }

    /// The seconds that each stretch covers.
    pub fn spans_s(&self) -> impl Iterator<Item = Range<f64>> + Clone {
        self.stretches.iter().map(|stretch| stretch.first as f64 / RATE_HZ..stretch.last() as f64 / RATE_HZ)
    }

    /// The pose at a time, and a number that changes where the head jumps.
    pub fn at(&self, time_s: f64) -> Option<(Pose, i64)> {
        let index = time_s * RATE_HZ;
        let begun = self.stretches.partition_point(|stretch| stretch.first as f64 <= index);
        let stretch = self.stretches.get(begun.saturating_sub(1))?;
        Some((stretch.at(index), stretch.first))
    }

    /// With each of some stretches in turn in place of what was there.
    pub(super) fn punched(&self, pass: Vec<Stretch>) -> Self {
        let mut stretches = self.stretches.clone();
        for new in pass.into_iter().filter(|new| new.samples.len() > 1) {
            let from = stretches.partition_point(|old| old.last() <= new.first && old.first < new.first);
            let to = stretches.partition_point(|old| old.first < new.last());
            let touched = &stretches[from..to];
            let before = touched.first().filter(|old| old.first < new.first).map(|old| old.part(i64::MIN, new.first));
            let after = touched.last().filter(|old| old.last() > new.last()).map(|old| old.part(new.last(), i64::MAX));
            stretches.splice(from..to, before.into_iter().chain([new]).chain(after));
        }
        Self::new(stretches)
    }
}
