//! What changes when a source is nearer, or farther, than a set was measured.
//!
//! Each ear looks up the direction in which it sees the source (its parallax), and a shelf filter
//! gives it the level that a rigid sphere has there, over the level at the measured distance.
//! Nearness is one over the distance, in which both effects are close to linear.

use std::f64::consts::PI;
use std::sync::LazyLock;

use glam::DVec3;

use super::sphere::Sphere;
use crate::dsp::{smoothstep, spline_weights};
use crate::geometry::HEAD_RADIUS_M;

/// Where the shelf goes over from its bass gain to its treble gain.
pub(crate) const SHELF_CORNER_HZ: f64 = 1_500.0;
/// The model starts here, and has its full strength at `FULL_M`.
const START_M: f64 = 1.0;
const FULL_M: f64 = 0.6;
/// The head's radius over the distance levels out here, 14 cm from the centre.
const CLOSEST: f64 = 0.62;
/// The near ear's gain is true up to the knee, 5 dB, and never passes 7 dB. Both are in nepers.
const KNEE_LEVEL: f64 = 0.576;
const MOST_LEVEL: f64 = 0.806;

const NEARNESS_STEPS: usize = 20;
const ANGLE_STEPS: usize = 24;

/// The natural logarithm of the bass and the treble gain over those of a plane wave along the same
/// line, by the head's radius over the distance, and by the angle of that line to the ear's axis.
/// Both axes start one step early and end two late, for the spline.
static LEVELS: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let bands: [&[f64]; 2] = [&[0.0, 200.0, 400.0], &[3e3, 3.8e3, 4.7e3, 5.8e3, 7e3, 8.5e3, 10e3]];
    let spheres = |ratio: f64| {
        bands.map(|band| -> Vec<_> { band.iter().map(|&hz| Sphere::new(hz, HEAD_RADIUS_M, ratio)).collect() })
    };
    let level = |spheres: &[Sphere], cosine: f64| {
        0.5 * spheres.iter().map(|sphere| sphere.pressure(cosine).norm_sqr()).sum::<f64>().ln()
    };
    let far = spheres(0.0);
    let row = |step: usize| {
        let ratio = (step as f64 - 1.0) * CLOSEST / NEARNESS_STEPS as f64;
        let (near, far) = (spheres(ratio), &far);
        (0..ANGLE_STEPS + 4).map(move |step| {
            let (sin, cos) = ((step as f64 - 1.0) * PI / ANGLE_STEPS as f64).sin_cos();
            let from_centre = along_ray(DVec3::Y, DVec3::new(sin, cos, 0.0), ratio).y;
            [0, 1].map(|band| level(&near[band], from_centre) - level(&far[band], cos))
        })
    };
    (0..NEARNESS_STEPS + 4).flat_map(row).collect()
});

/// Works the table out, so that the audio thread never has to.
pub(super) fn prepare() {
    LazyLock::force(&LEVELS);
}

/// Where a ray from `ear`, on the unit sphere, is `1 / ratio` from the centre, as a unit vector.
fn along_ray(ear: DVec3, ray: DVec3, ratio: f64) -> DVec3 {
    let along = ratio * ear.dot(ray);
    ear * ratio + ray * ((along * along + 1.0 - ratio * ratio).sqrt() - along)
}

/// The nearness at which to model a source, for a set measured from `farthest` to `nearest`.
#[inline]
pub(super) fn modelled_nearness(distance_m: f64, [farthest, nearest]: [f64; 2]) -> f64 {
    let nearness = 1.0 / distance_m;
    if nearness <= nearest {
        return nearness.max(farthest.min(1.0 / START_M));
    }
    let strength = if nearest >= 1.0 / START_M { 1.0 } else { smoothstep((START_M - distance_m) / (START_M - FULL_M)) };
    nearest + (nearness - nearest) * strength
}

/// Whether [`modelled_nearness`] is the one measured, for a set with only that one.
#[inline(always)]
pub(super) fn is_out_of_reach(distance_m: f64, measured: f64) -> bool {
    // The margin is for rounding.
    distance_m > START_M - 1e-6 && measured <= 1.0 / START_M
}

/// The nearness below which [`modelled_nearness`] no longer changes.
pub(super) fn least_nearness([farthest, nearest]: [f64; 2]) -> f64 {
    if farthest < nearest { farthest.min(1.0 / START_M) } else { 1.0 / START_M }
}

/// A source at another distance than the one measured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parallax {
    /// From each ear to the source, of unit length.
    rays: [DVec3; 2],
    /// The head's radius over the source's distance, and over the measured one.
    ratios: [f64; 2],
}

const EARS: [DVec3; 2] = [DVec3::Y, DVec3::NEG_Y];

impl Parallax {
    /// `direction` has unit length. The ratios are the head's radius over each distance.
    pub fn new(direction: DVec3, source_ratio: f64, measured_ratio: f64) -> Self {
        let ratios = [source_ratio, measured_ratio].map(|ratio| {
            let excess = (ratio / CLOSEST).powi(8);
            ratio / (1.0 + excess).sqrt().sqrt().sqrt()
        });
        Self { rays: EARS.map(|ear| (direction - ear * ratios[0]).normalize()), ratios }
    }

    /// The measured direction that lies on each ear's line to the source.
    pub fn directions(&self) -> [DVec3; 2] {
        [0, 1].map(|ear| along_ray(EARS[ear], self.rays[ear], self.ratios[1]))
    }

    /// Each ear's bass and treble gain, raised to the power `strength`.
    pub fn gains(&self, strength: f64) -> [[f64; 2]; 2] {
        let levels = [0, 1].map(|ear| {
            let angle = EARS[ear].dot(self.rays[ear]).clamp(-1.0, 1.0).acos();
            let [source, measured] = self.ratios.map(|ratio| levels(ratio, angle));
            [0, 1].map(|band| source[band] - measured[band])
        });
        // Turning both ears down keeps their difference, which is the cue.
        let excess = (levels[0][0].max(levels[1][0]) - KNEE_LEVEL).max(0.0);
        let cut = excess * excess / (excess + MOST_LEVEL - KNEE_LEVEL);
        levels.map(|bands| bands.map(|level| (strength * (level - cut)).exp()))
    }
}

fn levels(ratio: f64, angle: f64) -> [f64; 2] {
    let split = |share: f64, steps: usize| {
        let place = share * steps as f64;
        let first = (place as usize).min(steps);
        (first, spline_weights(place - first as f64))
    };
    let (first_row, row_weights) = split(ratio / CLOSEST, NEARNESS_STEPS);
    let (first_column, column_weights) = split(angle / PI, ANGLE_STEPS);
    let mut sums = [0.0; 2];
    for (row, row_weight) in row_weights.into_iter().enumerate() {
        let entries = &LEVELS[(first_row + row) * (ANGLE_STEPS + 4) + first_column..];
        for (entry, weight) in entries.iter().zip(column_weights) {
            sums = [0, 1].map(|band| sums[band] + row_weight * weight * entry[band]);
        }
    }
    sums
}
