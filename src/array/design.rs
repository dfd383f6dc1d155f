//! Designs the filters for every orientation.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec3;

use super::grid::Grid;
use super::microphones::Array;
use super::problem::{Options, Problem};
use super::report::{Band, Judge, Pattern, Report};
use super::solver;
use super::target::Target;
use super::weights::Weights;
use crate::error::{Result, refuse};
use crate::geometry::{HeadPose, Orientation, Position, unit_vector};
use crate::hrtf::Hrtf;
use crate::{limits, parallel};

/// Where the report looks, as the paper's Figure 2 does.
const SHOWN_ELEVATIONS_DEG: [f64; 2] = [0.0, 15.0];

/// Filters, and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// At the set's rate.
    pub weights: Weights,
    /// Of them.
    pub report: Report,
}

fn ring(elevation_deg: f64) -> impl Iterator<Item = DVec3> {
    (-35..=36).map(move |step| unit_vector(5.0 * f64::from(step), elevation_deg))
}

fn check(options: &Options, taps_each: usize) -> Result<()> {
    let poses = &options.orientations;
    if !(0.0..=75.0).contains(&options.elevation_deg) || !(-30.0..=10.0).contains(&options.noise_gain_db) {
        refuse!("the elevation must be from 0 to 75°, and the noise gain from -30 to 10 dB");
    } else if options.most_temporal_s.is_some_and(|seconds| !(1e-6..=300e-6).contains(&seconds)) {
        refuse!("the bound on the temporal distortion must be from 1 to 300 µs");
    } else if poses.is_empty() || poses.iter().any(|&pose| !Orientation::from(pose).0.is_finite()) {
        refuse!("a design needs orientations, all of which are numbers");
    } else if (poses.len() * taps_each * size_of::<f32>()) as u64 > limits::SOFA_BYTES / 2 {
        refuse!("the filters would take over 1 GiB; choose fewer orientations or a lower rate");
    }
    Ok(())
}

fn target(hrtf: &Hrtf, problem: &Problem, pose: HeadPose, directions: &[DVec3]) -> Target {
    let seen = |&direction: &DVec3| Orientation::from(pose).sees(Position::from_vector(direction)).0;
    Target::new(hrtf, &directions.iter().map(seen).collect::<Vec<_>>(), problem.grid, problem.options.is_smoothed)
}

/// The errors around some rings, for the orientation nearest to straight ahead.
fn patterns(array: &Array, hrtf: &Hrtf, problem: &Problem, filters: &[f32]) -> Vec<Pattern> {
    let poses = &problem.options.orientations;
    let turn = |index: &usize| poses[*index].yaw_deg.hypot(poses[*index].pitch_deg);
    let ahead = (0..poses.len()).min_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(0);
    let filters = filters.chunks(filters.len() / poses.len()).nth(ahead).unwrap_or_default();
    let pattern = |elevation_deg: f64| {
        let directions = array.directions_for(&ring(elevation_deg).collect::<Vec<_>>()).ok()?;
        let steering = &array.steering(&directions, problem.grid);
        let target = &target(hrtf, problem, poses[ahead], &directions);
        let azimuths_deg = directions.iter().map(|&direction| Position::from_vector(direction).azimuth_deg()).collect();
        Some(Judge { grid: problem.grid, steering, target, filters }.pattern(elevation_deg, azimuths_deg))
    };
    SHOWN_ELEVATIONS_DEG.into_iter().filter_map(pattern).collect()
}

/// Designs on all cores. `progress` is told how many orientations are done.
///
/// # Errors
/// An option is out of range, or measured steering lacks directions.
pub fn design(array: &Array, hrtf: &Hrtf, options: &Options, progress: impl Fn(usize) + Sync) -> Result<Design> {
    let grid = Grid::new(hrtf.sample_rate_hz());
    let taps_each = 2 * array.channels() * grid.taps;
    check(options, taps_each)?;
    let elevations =
        if options.elevation_deg == 0.0 { vec![0.0] } else { vec![0.0, -options.elevation_deg, options.elevation_deg] };
    let directions = array.directions_for(&elevations.into_iter().flat_map(ring).collect::<Vec<_>>())?;
    let problem = Problem::new(array, options, grid, directions)?;

    let mut filters = vec![0.0; options.orientations.len() * taps_each];
    let worst = Mutex::new(Vec::<Band>::new());
    let done = AtomicUsize::new(0);
    parallel::for_each(filters.chunks_mut(taps_each).zip(&options.orientations), |(filters, &pose)| {
        let target = &target(hrtf, &problem, pose, &problem.directions);
        solver::solve(&problem, target, filters);
        let bands = Judge { grid, steering: &problem.steering, target, filters }.bands();
        if let Ok(mut worst) = worst.lock() {
            worst.iter_mut().zip(&bands).for_each(|(worst, band)| worst.include(band));
            if worst.is_empty() {
                *worst = bands;
            }
        }
        progress(done.fetch_add(1, Ordering::Relaxed) + 1);
    });

    let bands = worst.into_inner().unwrap_or_default();
    let report = Report { bands, patterns: patterns(array, hrtf, &problem, &filters) };
    let weights = Weights {
        sample_rate_hz: grid.sample_rate_hz,
        channels: array.channels(),
        taps: grid.taps,
        orientations: options.orientations.clone(),
        credit: hrtf.credit().clone(),
        filters,
    };
    Ok(Design { weights, report })
}
