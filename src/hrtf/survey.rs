//! What a set holds, for people to look at.

use glam::DVec3;

use super::layout::{self, Shell};
use super::set::HrirSet;
use crate::geometry::{Position, even_directions};

/// A direction counts as covered this close to a measurement, as a chord: 15 degrees.
const COVERED: f64 = 0.26;

/// The size and the layout of a measured set.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// How many pairs of responses it has.
    pub measurements: usize,
    /// The length of each, as measured.
    pub taps: usize,
    /// The rate at which they were measured.
    pub sample_rate_hz: f64,
    /// The distances in use, the farthest first.
    pub distances_m: Vec<f64>,
    /// The directions at the farthest of them, as positions 1 m away.
    pub directions: Vec<Position>,
    /// The usual angle between neighbouring directions.
    pub spacing_deg: f64,
    /// The lowest and the highest elevation.
    pub elevations_deg: [f64; 2],
    /// The share of the sphere within 15 degrees of a measurement.
    pub coverage: f64,
    /// What is unusual about it but needs no correction, in plain words.
    pub remarks: Vec<String>,
}

impl Survey {
    pub(super) fn new(set: &HrirSet, usable: &[usize], shells: &[Shell], directions: &[DVec3]) -> Self {
        let covered = even_directions(400).filter(|&probe| layout::nearest(directions, probe).1 < COVERED);
        let elevations = || directions.iter().map(|direction| direction.z.clamp(-1.0, 1.0).asin().to_degrees());
        let mut survey = Self {
            measurements: set.len(),
            taps: set.taps,
            sample_rate_hz: set.sample_rate_hz,
            distances_m: shells.iter().map(|shell| shell.distance_m).collect(),
            directions: directions.iter().copied().map(Position::from_vector).collect(),
            spacing_deg: 2.0 * (0.5 * layout::spacing(directions)).asin().to_degrees(),
            elevations_deg: [elevations().fold(90.0, f64::min), elevations().fold(-90.0, f64::max)],
            coverage: covered.count() as f64 / 400.0,
            remarks: Vec::new(),
        };
        let unused = usable.len() - shells.iter().map(|shell| shell.members.len()).sum::<usize>();
        let [lowest, highest] = survey.elevations_deg;
        let any = |test: fn(&super::set::Measurement) -> bool| set.measurements.iter().any(test);
        let remarks = [
            (highest - lowest < 1.0, "it has one ring of directions, so it gives no sense of height".into()),
            (
                highest - lowest >= 1.0 && lowest > -65.0,
                format!("it stops at {lowest:.0}°; directions below borrow from those above"),
            ),
            (
                directions.iter().all(|at| at.x > -0.1),
                "it has nothing behind the head; those directions borrow from the front".into(),
            ),
            (
                survey.spacing_deg > 20.0,
                format!("its directions are {:.0}° apart, so those between are blurred", survey.spacing_deg),
            ),
            (unused > 0, format!("{unused} measurements repeat a direction and are left out")),
            (any(|each| each.distance_m < 0.09), "it gives no usable distance; 2 m is assumed".into()),
            (any(|each| each.delays != [0.0; 2]), "it stores delays apart from the taps".into()),
            (set.sample_rate_hz < 32e3, format!("it has no sound above {:.0} kHz", set.sample_rate_hz / 2e3)),
        ];
        survey.remarks = remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect();
        survey
    }
}
