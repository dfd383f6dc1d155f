//! What a recording has been found to hold.

use glam::DVec3;

use crate::dsp::spectrum::Complex32;
use crate::geometry::angles_deg;

/// How much of a direction is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extent {
    /// Only how far it lies to the side. The azimuth is given in front, and the elevation as 0.
    Lateral,
    /// Its azimuth, if it lies on the horizon. The elevation is given as 0.
    Horizontal,
    /// All of it.
    Full,
}

/// A source that has been found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// From -180 to 180, positive to the left.
    pub azimuth_deg: f64,
    /// Positive upward.
    pub elevation_deg: f64,
    /// How much of the direction is known.
    pub extent: Extent,
    /// From 0 to 1: how well it explains the sound, and how much better than any other direction.
    /// It is a score, not a probability. From 0.5, at least nine answers in ten are within 30 degrees in what their
    /// extent claims. Under 0.3 the direction is a guess.
    pub confidence: f64,
}

impl Source {
    pub(super) fn at(direction: DVec3, extent: Extent, confidence: f64) -> Self {
        let (azimuth_deg, elevation_deg) = angles_deg(direction);
        Self { azimuth_deg, elevation_deg, extent, confidence: confidence.clamp(0.0, 1.0) }
    }
}

/// What a recording holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// At least one, from left to right.
    pub sources: Vec<Source>,
    /// What limits the result, in plain words.
    pub notes: Vec<String>,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) evidence: Vec<Evidence>,
}

/// What a finding rests on, for drawing. Scores go from 0 to 1 for the best.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) enum Evidence {
    /// Scores by azimuth.
    Curve(Vec<(f64, f64)>),
    /// Scores by polar angle.
    Cone(Vec<(f64, f64)>),
    /// Scores by polar and lateral angle, 4 degrees apart.
    Map(Vec<(f64, f64, f64)>),
    Spiral {
        frequency_hz: f64,
        model: Vec<Complex32>,
        points: Vec<Complex32>,
        centres: Vec<Complex32>,
    },
}
