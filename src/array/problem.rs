//! What is asked of a design, and what all of its orientations share.

use glam::DVec3;

use super::grid::{FINENESS, Grid};
use super::microphones::Array;
use super::steering::{Basis, Steering};
use crate::error::Result;
use crate::geometry::HeadPose;

/// A noise gain that is out of the array's reach gives way to this share of the best that it has.
const REACHABLE_SHARE: f32 = 0.85;

/// What to design. The defaults are the paper's best case.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The sources lie every 5 degrees around the horizon, and unless this is 0, also this far above
    /// and below it.
    pub elevation_deg: f64,
    /// The least mean white noise gain, from -30 to 10 dB.
    pub noise_gain_db: f64,
    /// The most temporal distortion under 1.5 kHz, which the paper does not bound. For sources on the
    /// horizon alone it gives way where that lets the other limits hold.
    pub most_temporal_s: Option<f64>,
    /// Whether the head's directivity is smoothed first.
    pub is_smoothed: bool,
    /// The head's poses.
    pub orientations: Vec<HeadPose>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            elevation_deg: 0.0,
            noise_gain_db: 0.0,
            most_temporal_s: Some(15e-6),
            is_smoothed: true,
            orientations: Self::grid(90.0, 15.0),
        }
    }
}

impl Options {
    /// Yaws 5 degrees apart and pitches 7.5 degrees apart, as far to either side as given.
    pub fn grid(most_yaw_deg: f64, most_pitch_deg: f64) -> Vec<HeadPose> {
        let steps = |most: f64, step: f64| {
            (-(most / step) as i32..=(most / step) as i32).map(move |index| step * f64::from(index))
        };
        let yaws = move || steps(most_yaw_deg.min(180.0), 5.0).filter(|&yaw| yaw > -180.0);
        steps(most_pitch_deg.min(82.5), 7.5)
            .flat_map(|pitch| yaws().map(move |yaw| HeadPose::new(yaw, pitch, 0.0)))
            .collect()
    }
}

/// The sources stay in the room as the head turns, so the steering and its decomposition serve every orientation.
pub(super) struct Problem<'a> {
    pub options: &'a Options,
    pub grid: Grid,
    pub directions: Vec<DVec3>,
    /// For each bin of the grid.
    pub steering: Vec<Steering>,
    /// For each bin of the filters' own spectra.
    pub bases: Vec<Basis>,
    asked_noise_gain: f32,
}

impl<'a> Problem<'a> {
    pub fn new(array: &Array, options: &'a Options, grid: Grid, directions: Vec<DVec3>) -> Result<Self> {
        let asked_noise_gain = 10f32.powf(0.1 * options.noise_gain_db as f32);
        let steering = array.steering(&directions, grid);
        let bases = steering.iter().step_by(FINENESS).map(|steering| steering.basis(asked_noise_gain));
        Ok(Self { options, grid, directions, bases: bases.collect::<Result<_>>()?, steering, asked_noise_gain })
    }

    /// At a bin of the grid.
    pub fn least_noise_gain(&self, bin: usize) -> f32 {
        self.asked_noise_gain.min(REACHABLE_SHARE * self.bases[bin / FINENESS].best_noise_gain())
    }
}
