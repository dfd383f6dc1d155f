//! Orr, Ebel and Gai's method at one frequency: each source makes a cluster of features, whose
//! centre lies on a spiral that the head draws as a source goes from right to left.

use glam::DVec3;

use super::finding::{Evidence, Extent, Finding, Source};
use super::head::{Head, horizon};
use super::model::{Gatherer, Model, best, margin};
use super::options::{MOST_SOURCES, Options};
use super::reservoir::Reservoir;
use crate::dsp::spectrum::Complex32;
use crate::error::{Result, refuse};

/// Frames of 80 ms.
pub(super) const STEP_HZ: f64 = 12.5;
pub(super) const RESTARTS: usize = 5;
/// How far from its centre a feature of one source lies, on another head than the model's.
pub(super) const SPREAD: f32 = 0.2;
/// A further source must explain this share of what all do.
pub(super) const LEAST_SHARE: f64 = 0.1;
const MOST_POINTS: usize = 4000;
/// A frame counts by the square of its share beside this many times what may be left of earlier ones, which fades by
/// the second in each frame. So onsets, which hold no echo yet, count most.
const ECHO_WEIGHT: f32 = 10.0;
const ECHO_FADE: f32 = 0.7;
/// The search for the densest point tries so many points, and shifts the best of them so often.
const MOST_STARTS: usize = 300;
const SHIFTS: usize = 12;
pub(super) const NO_FRONT_OR_BACK: &str = "this method cannot tell front from back, or elevation";

/// Equation 1: the right ear's share of the amplitude, at its phase ahead of the left.
pub(super) fn feature(left_power: f32, right_power: f32, right_by_left: Complex32) -> Complex32 {
    right_by_left * ((right_power / (left_power + right_power + 1e-30)).sqrt() / (right_by_left.norm() + 1e-30))
}

pub(super) fn feature_at([left, right]: [&[Complex32]; 2], bin: usize) -> Complex32 {
    feature(left[bin].norm_sqr(), right[bin].norm_sqr(), right[bin] * left[bin].conj())
}

/// From 1 towards 0, by the square of two features' distance. It is a Gaussian as a power of 1024,
/// which is far quicker than `exp`.
#[inline]
pub(super) fn likeness(squared: f32) -> f32 {
    let root = 1.0 - squared * (0.5 / (1024.0 * SPREAD * SPREAD));
    (0..10).fold(root, |power, _| power * power)
}

pub(super) struct Spiral {
    bin: usize,
    sources: Option<usize>,
    prefers_onsets: bool,
    directions: Vec<DVec3>,
    model: Vec<Complex32>,
}

impl Spiral {
    /// The model has the set's own directions, as the paper's has, where it has enough of them.
    pub fn new(head: &Head, frequency_hz: f64, options: &Options) -> Self {
        let mut directions: Vec<_> = head
            .0
            .survey()
            .directions
            .iter()
            .map(|at| at.vector())
            .filter(|at| at.z.abs() < 1e-3 && at.x > -1e-3)
            .collect();
        directions.sort_by(|a, b| a.y.total_cmp(&b.y));
        let directions = if directions.len() >= 25 { directions } else { horizon(-90.0, 90.0, 2.0) };
        let bin = (frequency_hz / STEP_HZ).round() as usize;
        Self {
            bin,
            sources: options.sources,
            prefers_onsets: !options.as_published,
            model: head.map(&directions, STEP_HZ, |ears| feature_at(ears, bin)),
            directions,
        }
    }
}

fn nearest(centres: &[Complex32], point: Complex32) -> (usize, f32) {
    let index = best(centres.iter().map(|centre| -f64::from((centre - point).norm_sqr())));
    (index, (centres[index] - point).norm_sqr())
}

/// The tightest of five runs of k-means, each seeded by k-means++.
fn cluster(points: &[Complex32], count: usize) -> Vec<Complex32> {
    let mut random = fastrand::Rng::with_seed(1);
    let spread = |centres: &[Complex32]| points.iter().map(|&point| nearest(centres, point).1).sum::<f32>();
    let run = |_| {
        let mut centres = vec![points[random.usize(..points.len())]];
        while centres.len() < count {
            let mut rest = random.f32() * spread(&centres);
            let is_drawn = |point: &&Complex32| {
                rest -= nearest(&centres, **point).1;
                rest <= 0.0
            };
            centres.push(*points.iter().find(is_drawn).unwrap_or(&points[0]));
        }
        for _ in 0..100 {
            let mut sums = vec![(Complex32::ZERO, 0.0); count];
            for &point in points {
                let sum = &mut sums[nearest(&centres, point).0];
                *sum = (sum.0 + point, sum.1 + 1.0);
            }
            let moved =
                sums.iter().zip(&centres).map(|(sum, &old)| if sum.1 > 0.0 { sum.0 / sum.1 } else { old }).collect();
            if std::mem::replace(&mut centres, moved) == centres {
                break;
            }
        }
        centres
    };
    (0..RESTARTS).map(run).min_by(|a, b| spread(a).total_cmp(&spread(b))).unwrap_or_default()
}

impl Model for Spiral {
    fn framing(&self) -> (f64, usize) {
        (STEP_HZ, 4)
    }

    fn gatherer(&self) -> Box<dyn Gatherer + '_> {
        Box::new(Points { model: self, points: Reservoir::new(MOST_POINTS), loudest: 0.0, recent: [0.0; 2], echo: 0.0 })
    }
}

/// One frame at the model's frequency.
#[derive(Clone, Copy)]
struct Point {
    feature: Complex32,
    power: f32,
    weight: f32,
}

/// Where the points lie densest, found by shifting a Gaussian kernel to their mean from the densest of them.
fn densest(points: &[Point]) -> Complex32 {
    let share = |point: &Point, at: Complex32| point.weight * likeness((point.feature - at).norm_sqr());
    let density = |at: Complex32| points.iter().map(|point| share(point, at)).sum::<f32>();
    let starts: Vec<_> = points.iter().step_by(points.len().div_ceil(MOST_STARTS)).map(|point| point.feature).collect();
    let shift = |at: Complex32, _| {
        points.iter().map(|point| point.feature * share(point, at)).sum::<Complex32>() / (density(at) + 1e-30)
    };
    (0..SHIFTS).fold(starts[best(starts.iter().map(|&at| density(at).into()))], shift)
}

/// The densest point of each cluster that k-means finds.
fn centres(points: &[Point], count: usize) -> Vec<Complex32> {
    let means = cluster(&points.iter().map(|point| point.feature).collect::<Vec<_>>(), count);
    let centre = |(index, &mean): (usize, &Complex32)| {
        let own: Vec<_> = points.iter().filter(|point| nearest(&means, point.feature).0 == index).copied().collect();
        if own.is_empty() { mean } else { densest(&own) }
    };
    means.iter().enumerate().map(centre).collect()
}

struct Points<'a> {
    model: &'a Spiral,
    points: Reservoir<Point>,
    /// The power in the last two frames, and what may be left of that before them.
    recent: [f32; 2],
    echo: f32,
    /// The most power at any frequency.
    loudest: f32,
}

impl Gatherer for Points<'_> {
    fn hear(&mut self, ears: [&[Complex32]; 2]) {
        let power = |bin: usize| ears[0][bin].norm_sqr() + ears[1][bin].norm_sqr();
        self.loudest = (0..ears[0].len()).map(power).fold(self.loudest, f32::max);
        if self.model.bin >= ears[0].len() {
            return;
        }
        let own = power(self.model.bin);
        self.echo = self.recent[1].max(ECHO_FADE * self.echo);
        self.recent = [own, self.recent[0]];
        if own > 0.0 {
            let newness = own / (own + ECHO_WEIGHT * self.echo);
            let weight = if self.model.prefers_onsets { newness * newness } else { 1.0 };
            self.points.put(Point { feature: feature_at(ears, self.model.bin), power: own, weight });
        }
    }

    fn conclude(&mut self) -> Result<Finding> {
        let Spiral { bin, sources, directions, model, .. } = self.model;
        let frequency_hz = *bin as f64 * STEP_HZ;
        // Pauses hold only noise, which would pull the centres to the middle.
        let floor = self.points.kept.iter().fold(1e-9 * self.loudest, |floor, point| floor.max(1e-4 * point.power));
        let points: Vec<_> = self.points.kept.iter().filter(|point| point.power > floor).copied().collect();
        if points.len() < sources.unwrap_or(1) {
            refuse!("it has too little sound at {frequency_hz} Hz; choose another frequency, or none");
        }
        let fit = |centres: &[Complex32]| {
            let on_model: Vec<_> = centres.iter().map(|&centre| model[nearest(model, centre).0]).collect();
            let explained = points.iter().map(|point| point.weight * likeness(nearest(&on_model, point.feature).1));
            f64::from(explained.sum::<f32>() / points.iter().map(|point| point.weight).sum::<f32>())
        };
        let mut centres = self::centres(&points, sources.unwrap_or(1));
        while sources.is_none() && centres.len() < MOST_SOURCES.min(points.len() / 4) {
            let more = self::centres(&points, centres.len() + 1);
            if fit(&more) - fit(&centres) < LEAST_SHARE * fit(&more) {
                break;
            }
            centres = more;
        }
        let source = |&centre: &Complex32| {
            let (found, error) = nearest(model, centre);
            let rivals = directions.iter().zip(model).filter(|(other, _)| (other.y - directions[found].y).abs() > 0.4);
            let lead = margin(error.into(), rivals.map(|rival| (rival.1 - centre).norm_sqr().into()), 0.01);
            Source::at(directions[found], Extent::Lateral, lead * fit(&centres))
        };
        let sources = centres.iter().map(source).collect();
        let evidence = vec![Evidence::Spiral {
            frequency_hz,
            model: model.clone(),
            points: points.iter().map(|point| point.feature).collect(),
            centres,
        }];
        Ok(Finding { sources, notes: vec![NO_FRONT_OR_BACK.into()], evidence })
    }
}
