//! The spiral method over many frequencies at once.
//!
//! A cluster's centre is then an azimuth, which has a feature at every frequency. So the clusters of
//! different frequencies need no matching up, and one turn of a spiral is not taken for another.

use std::collections::VecDeque;

use glam::DVec3;

use super::finding::{Evidence, Extent, Finding, Source};
use super::head::{Head, horizon, woodworth};
use super::likenesses::{LEAST_APART, Likenesses};
use super::model::{Gatherer, Model, NO_SOURCE, best};
use super::options::MOST_SOURCES;
use super::reservoir::Reservoir;
use super::spiral::{LEAST_SHARE, NO_FRONT_OR_BACK, STEP_HZ, feature, feature_at, likeness};
use crate::dsp::spectrum::Complex32;
use crate::error::{Result, refuse};
use crate::geometry::angles_deg;

/// From 150 to 3000 Hz.
const BINS: std::ops::Range<usize> = 12..240;
/// A unit counts if one source explains this share of it and of its neighbours.
const LEAST_PURITY: f32 = 0.95;
/// Sound that has just risen by so much in 40 ms has not been reflected yet. The first of these
/// that leaves enough units is used.
const RISES: [f32; 3] = [10.0, 3.0, 0.0];
const ENOUGH_UNITS: usize = 200;
/// So many frames are kept, and so many units of each.
const MOST_FRAMES: usize = 200;
const MOST_UNITS_EACH: usize = 40;
const FLOOR: f32 = 1e-5;
/// What a further source needs of [`Likenesses::least_lead`]: the first where at least this share of the sound is
/// pure, and the second among echoes.
const LEAST_LEADS: [f64; 2] = [0.008, 0.0175];
const DRY_PURITY: f64 = 0.6;
/// The frequency that is drawn.
const SHOWN_BIN: usize = 48;

pub(super) struct Spirals {
    sources: Option<usize>,
    directions: Vec<DVec3>,
    /// As `[direction][bin]`.
    models: Vec<Vec<Complex32>>,
}

impl Spirals {
    pub fn new(head: &Head, sources: Option<usize>) -> Self {
        // Past its outermost measurement, a set has nothing to tell directions apart by.
        let reach_deg = head
            .0
            .survey()
            .directions
            .iter()
            .fold(0.9, |reach: f64, at| reach.max(at.y.abs()))
            .min(1.0)
            .asin()
            .to_degrees()
            .round();
        let directions = horizon(-reach_deg, reach_deg, 1.0);
        Self {
            sources,
            models: head.map(&directions, STEP_HZ, |ears| (0..BINS.end).map(|bin| feature_at(ears, bin)).collect()),
            directions,
        }
    }
}

impl Model for Spirals {
    fn framing(&self) -> (f64, usize) {
        (STEP_HZ, 4)
    }

    fn gatherer(&self) -> Box<dyn Gatherer + '_> {
        Box::new(Units {
            model: self,
            recent: VecDeque::new(),
            units: RISES.map(|_| Reservoir::new(MOST_FRAMES)),
            frames: 0,
            loudest: 0.0,
            powers: [0.0; 2],
        })
    }
}

#[derive(Clone, Copy)]
struct Unit {
    frame: usize,
    bin: usize,
    power: f32,
    feature: Complex32,
}

struct Units<'a> {
    model: &'a Spirals,
    /// The last frames, the newest first. For each bin and its two neighbours together: the left
    /// power, the right power, and the two parts of right times left's conjugate.
    recent: VecDeque<Vec<glam::Vec4>>,
    units: [Reservoir<Vec<Unit>>; RISES.len()],
    frames: usize,
    loudest: f32,
    /// The power of the units that count, and of all.
    powers: [f64; 2],
}

impl Units<'_> {
    /// Takes the units of the frame at `middle` of the recent ones.
    fn select(&mut self, middle: usize) {
        self.frames += 1;
        let mut risen = RISES.map(|_| Vec::new());
        for bin in BINS {
            let power = |frame: usize| self.recent.get(frame).map_or(0.0, |bins| bins[bin].x + bins[bin].y);
            let [left, right, re, im] =
                self.recent.iter().take(middle + 2).map(|bins| bins[bin]).sum::<glam::Vec4>().to_array();
            let is_pure = (left - right).hypot(2.0 * re.hypot(im)) > LEAST_PURITY * (left + right);
            self.loudest = self.loudest.max(power(middle));
            self.powers = [
                self.powers[0] + f64::from(is_pure) * f64::from(power(middle)),
                self.powers[1] + f64::from(power(middle)),
            ];
            if is_pure && power(middle) > FLOOR * self.loudest {
                let unit = Unit {
                    frame: self.frames,
                    bin,
                    power: power(middle),
                    feature: feature(left, right, Complex32::new(re, im)),
                };
                let each = risen.iter_mut().zip(RISES).filter(|(_, rise)| unit.power >= rise * power(middle + 2));
                each.for_each(|(units, _)| units.push(unit));
            }
        }
        for (frames, units) in self.units.iter_mut().zip(risen).filter(|(_, units)| !units.is_empty()) {
            frames.put(units.iter().step_by(units.len().div_ceil(MOST_UNITS_EACH)).copied().collect());
        }
    }
}

impl Gatherer for Units<'_> {
    fn hear(&mut self, [left, right]: [&[Complex32]; 2]) {
        let single = |(left, right): (&Complex32, &Complex32)| {
            glam::Vec4::new(left.norm_sqr(), right.norm_sqr(), (right * left.conj()).re, (right * left.conj()).im)
        };
        let bins: Vec<_> = left.iter().zip(right).take(BINS.end + 1).map(single).collect();
        self.recent.truncate(3);
        self.recent.push_front(
            [glam::Vec4::ZERO].into_iter().chain(bins.windows(3).map(|three| three.iter().sum())).collect(),
        );
        if self.recent.len() > 1 {
            self.select(1);
        }
    }

    fn conclude(&mut self) -> Result<Finding> {
        self.select(0);
        let Spirals { sources, directions, models } = self.model;
        let loud = self.units.each_ref().map(|units| {
            units.kept.iter().flatten().filter(|unit| unit.power > FLOOR * self.loudest).collect::<Vec<_>>()
        });
        let units = loud.iter().find(|units| units.len() >= ENOUGH_UNITS).unwrap_or(&loud[RISES.len() - 1]);
        if units.len() < 3 {
            refuse!("{NO_SOURCE}, or it has no sound from 150 to 3000 Hz");
        }
        let row = |model: &Vec<Complex32>| {
            // Gathering first leaves a loop that runs on vectors.
            let misses: Vec<_> = units.iter().map(|unit| (model[unit.bin] - unit.feature).norm_sqr()).collect();
            misses.into_iter().map(likeness).collect()
        };
        let rows = models.iter().map(row).collect();
        let likenesses = Likenesses {
            rows,
            frames: units.chunk_by(|a, b| a.frame == b.frame).map(<[_]>::len).collect(),
            places: directions.iter().map(|at| woodworth(at.y.asin())).collect(),
        };
        let least_lead = LEAST_LEADS[usize::from(self.powers[0] < DRY_PURITY * self.powers[1])];
        let (mut chosen, mut fit) = likenesses.grown(&[]);
        while chosen.len() < sources.unwrap_or(MOST_SOURCES) {
            let (more, better) = likenesses.grown(&chosen);
            let is_source = better - fit >= LEAST_SHARE * better && likenesses.least_lead(&more) >= least_lead;
            if sources.is_none() && !is_source {
                break;
            }
            (chosen, fit) = (more, better);
        }
        if self.powers[0] < 0.15 * self.powers[1] {
            refuse!("{NO_SOURCE}");
        }
        let source = |&found: &usize| {
            // A source is sure if no other place beside the rest explains nearly as much.
            let others: Vec<_> = chosen.iter().copied().filter(|&other| other != found).collect();
            let fits = likenesses.fits_beside(&others);
            let is_rival =
                |other: &usize| (likenesses.places[*other] - likenesses.places[found]).abs() > 1.5 * LEAST_APART;
            let rival = (0..fits.len()).filter(is_rival).map(|other| fits[other]).fold(0.0, f64::max);
            let lead = (3.0 * chosen.len() as f64 * (1.0 - rival / fit)).min(1.0);
            Source::at(
                directions[likenesses.centre(found, &others)],
                Extent::Lateral,
                fit * lead * (units.len() as f64 / 20.0).min(1.0),
            )
        };
        let alone = likenesses.fits_beside(&[]);
        let top = alone[best(alone.iter().copied())];
        let evidence = vec![
            Evidence::Spiral {
                frequency_hz: SHOWN_BIN as f64 * STEP_HZ,
                model: models.iter().map(|model| model[SHOWN_BIN]).collect(),
                points: loud[RISES.len() - 1]
                    .iter()
                    .filter(|unit| unit.bin.abs_diff(SHOWN_BIN) <= 3)
                    .map(|unit| unit.feature)
                    .collect(),
                centres: chosen.iter().map(|&found| models[found][SHOWN_BIN]).collect(),
            },
            Evidence::Curve(directions.iter().zip(&alone).map(|(at, fit)| (angles_deg(*at).0, fit / top)).collect()),
        ];
        Ok(Finding { sources: chosen.iter().map(source).collect(), notes: vec![NO_FRONT_OR_BACK.into()], evidence })
    }
}
