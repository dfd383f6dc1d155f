//! Follows one source, window by window.

use std::collections::VecDeque;

use glam::DVec3;

use super::finding::{Extent, Source};
use super::frames::{Frames, Windows};
use super::model::{NO_SOURCE, best};
use super::options::Method;
use super::vitals::Vitals;
use super::{Locator, sphere};
use crate::error::{Result, refuse};
use crate::geometry::unit_vector;

/// A window that is less sure than this is passed over, as a pause is.
const LEAST_CONFIDENCE: f64 = 0.2;
/// A point is left out if it disagrees with most of this many on each side.
const NEIGHBOURS: usize = 3;

/// Where the source was heard at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackPoint {
    /// The middle of the window, from the start of the recording.
    pub time_s: f64,
    /// What was found in it.
    pub source: Source,
}

/// A moving source that is being followed. Its memory does not grow with the length.
pub struct Track<'a> {
    locator: &'a Locator,
    sample_rate_hz: f64,
    windows: Windows,
    /// Each window starts from a copy, which spares planning the FFT again.
    frames: Frames,
    vitals: Vitals,
    windows_done: usize,
    /// The newest points, and how many of them have not been handed out.
    recent: VecDeque<TrackPoint>,
    waiting: usize,
    /// The polar angle that was last known.
    polar_deg: Option<f64>,
}

impl std::fmt::Debug for Track<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Track").field("recent", &self.recent).finish_non_exhaustive()
    }
}

fn direction(point: &TrackPoint) -> DVec3 {
    unit_vector(point.source.azimuth_deg, point.source.elevation_deg)
}

impl<'a> Track<'a> {
    pub(super) fn new(locator: &'a Locator, sample_rate_hz: f64) -> Self {
        let (window_s, overlap) = match locator.method {
            Method::Matched => (1.0 / locator.model.framing().0, 1),
            Method::Sphere | Method::Spiral | Method::SpeechPrefilter => (0.2, 2),
            Method::GccPhat | Method::CrossConvolution => (0.1, 2),
        };
        let len = (window_s * sample_rate_hz).round() as usize;
        let (windows, vitals) = (Windows::new(len, len / overlap), Vitals::new(sample_rate_hz, len));
        Self {
            locator,
            sample_rate_hz,
            windows,
            frames: locator.frames(sample_rate_hz),
            vitals,
            windows_done: 0,
            recent: VecDeque::new(),
            waiting: 0,
            polar_deg: None,
        }
    }

    /// Takes the next block of the left and the right ear, and returns the points that are settled.
    pub fn push(&mut self, ears: [&[f32]; 2]) -> Vec<TrackPoint> {
        self.vitals.push(ears);
        let (mut found, len, hop) = (Vec::new(), self.windows.len, self.windows.hop);
        self.windows.push(ears, |window| {
            let time_s = (self.windows_done * hop + len / 2) as f64 / self.sample_rate_hz;
            self.windows_done += 1;
            let mut analysis = self.locator.analysis(self.frames.clone(), self.sample_rate_hz);
            analysis.push(window);
            let sources = analysis.finish().into_iter().flat_map(|finding| finding.sources);
            let surest = sources
                .filter(|source| source.confidence >= LEAST_CONFIDENCE)
                .max_by(|a, b| a.confidence.total_cmp(&b.confidence));
            found.extend(surest.map(|source| TrackPoint { time_s, source }));
        });
        let mut settled = Vec::new();
        for point in found {
            self.add(point);
            settled.extend((self.waiting > NEIGHBOURS).then(|| self.settle()).flatten());
        }
        settled
    }

    /// Returns the last points.
    ///
    /// # Errors
    /// As [`Locator::locate`], if the whole recording has no direction to tell.
    pub fn finish(mut self) -> Result<Vec<TrackPoint>> {
        self.vitals.check()?;
        if self.recent.is_empty() {
            refuse!("{NO_SOURCE}");
        }
        Ok((0..self.waiting).filter_map(|_| self.settle()).collect())
    }

    /// A window with too little treble keeps to the last known place on its cone.
    fn add(&mut self, mut point: TrackPoint) {
        let (Source { extent, confidence, azimuth_deg, .. }, at) = (point.source, direction(&point));
        match (extent, self.polar_deg) {
            (Extent::Full, _) => self.polar_deg = Some(at.z.atan2(at.x).to_degrees()),
            (Extent::Lateral, Some(polar_deg)) => {
                point.source = Source::at(sphere::direction(polar_deg, azimuth_deg), Extent::Full, 0.5 * confidence)
            }
            _ => {}
        }
        if self.recent.len() > 2 * NEIGHBOURS {
            self.recent.pop_front();
        }
        self.recent.push_back(point);
        self.waiting += 1;
    }

    /// The oldest waiting point, unless it strays from the most typical of its neighbours by far more
    /// than they do, as when front is taken for back.
    fn settle(&mut self) -> Option<TrackPoint> {
        let point = self.recent[self.recent.len() - self.waiting];
        self.waiting -= 1;
        let apart_from = |from: DVec3| self.recent.iter().map(move |other| direction(other).distance(from));
        let total = |from: &TrackPoint| {
            apart_from(direction(from))
                .zip(&self.recent)
                .map(|(apart, other)| apart * other.source.confidence)
                .sum::<f64>()
        };
        let typical = direction(&self.recent[best(self.recent.iter().map(|from| -total(from)))]);
        let mut distances: Vec<_> = apart_from(typical).collect();
        distances.sort_by(f64::total_cmp);
        (direction(&point).distance(typical) <= 0.2 + 2.0 * distances[distances.len() / 2]).then_some(point)
    }
}
