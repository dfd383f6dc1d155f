//! The speech prefilter of Talagala and others, which is Hammond and Jackson's baseline on the median plane.
//!
//! Each ear's mean log spectrum keeps its first cepstral terms, which takes a voice's harmonics out. The spectrum of
//! usual speech is taken off, and the rest is correlated with the head's own.

use std::ops::Range;

use glam::DVec3;

use super::finding::{Evidence, Extent, Finding, Source};
use super::head::Head;
use super::model::{Gatherer, Model, best, margin};
use super::sphere::direction;
use crate::dsp::dot;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::error::{Result, refuse};

/// Frames of 20 ms, up to 8 kHz. The bands from 3.5 to 7.5 kHz are compared.
const STEP_HZ: f64 = 50.0;
const BANDS: usize = 161;
const COMPARED: Range<usize> = 70..151;
/// The cepstrum is cut at 1.5 ms, well under the period of the highest voice.
const CEPSTRAL_TERMS: usize = 24;
/// The spectrum level of speech at normal effort, from table 3 of ANSI S3.5, as Hz and dB.
const SPEECH_DB: [(f64, f64); 5] = [(3150.0, 11.55), (4000.0, 9.33), (5000.0, 5.31), (6300.0, 2.59), (8000.0, 1.13)];
const POLAR_STEP_DEG: f64 = 2.0;
/// A rival lies at least 30 degrees away.
const RIVAL_COSINE: f64 = 0.866;
/// It assumes the median plane and a usual voice, and cannot check either. So its answer always counts as a guess.
const MOST_CONFIDENCE: f64 = 0.29;

pub(super) struct Prefilter {
    directions: Vec<DVec3>,
    templates: Vec<Vec<f32>>,
}

fn level_db(bin: &Complex32) -> f32 {
    10.0 * (bin.norm_sqr() + 1e-20).log10()
}

fn speech_db(band: usize) -> f32 {
    let hz = STEP_HZ * band as f64;
    let above = SPEECH_DB.partition_point(|point| point.0 < hz).clamp(1, SPEECH_DB.len() - 1);
    let [(low_hz, low_db), (high_hz, high_db)] = [SPEECH_DB[above - 1], SPEECH_DB[above]];
    (low_db + (high_db - low_db) * (hz / low_hz).ln() / (high_hz / low_hz).ln()) as f32
}

/// Both ears' envelopes over the compared bands, less `source_db`, without their means and of unit length together.
fn features(ears_db: &[Vec<f32>; 2], source_db: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut fft = Fft::new(2 * (BANDS - 1));
    let mut features = Vec::new();
    for levels_db in ears_db {
        fft.bins.iter_mut().zip(levels_db).for_each(|(bin, level_db)| *bin = level_db.into());
        let cepstrum = fft.inverse();
        let mirrored = cepstrum.len() - CEPSTRAL_TERMS;
        cepstrum[CEPSTRAL_TERMS..=mirrored].fill(0.0);
        let envelope = fft.forward();
        let rest: Vec<_> = COMPARED.map(|band| envelope[band].re - source_db(band)).collect();
        let mean = rest.iter().sum::<f32>() / rest.len() as f32;
        features.extend(rest.iter().map(|level_db| level_db - mean));
    }
    let length = dot(&features, &features).sqrt() + 1e-12;
    features.iter().map(|feature| feature / length).collect()
}

fn polar_deg(index: usize) -> f64 {
    POLAR_STEP_DEG * index as f64 - 180.0
}

impl Prefilter {
    pub fn new(head: &Head) -> Self {
        let directions: Vec<_> =
            (0..(360.0 / POLAR_STEP_DEG) as usize).map(|index| direction(polar_deg(index), 0.0)).collect();
        let template =
            |ears: [&[Complex32]; 2]| features(&ears.map(|ear| ear[..BANDS].iter().map(level_db).collect()), |_| 0.0);
        Self { templates: head.map(&directions, STEP_HZ, template), directions }
    }
}

impl Model for Prefilter {
    fn framing(&self) -> (f64, usize) {
        (STEP_HZ, 2)
    }

    fn gatherer(&self) -> Box<dyn Gatherer + '_> {
        Box::new(Levels { model: self, sums_db: [[0.0; BANDS]; 2], weights: 0.0 })
    }
}

struct Levels<'a> {
    model: &'a Prefilter,
    /// Each frame counts by its amplitude in the compared bands, so that pauses hardly do.
    sums_db: [[f64; BANDS]; 2],
    weights: f64,
}

impl Gatherer for Levels<'_> {
    fn hear(&mut self, ears: [&[Complex32]; 2]) {
        if ears[0].len() < BANDS {
            return;
        }
        let weight = f64::from(ears.iter().flat_map(|ear| &ear[COMPARED]).map(Complex32::norm_sqr).sum::<f32>().sqrt());
        self.weights += weight;
        for (sums_db, ear) in self.sums_db.iter_mut().zip(ears) {
            sums_db.iter_mut().zip(ear).for_each(|(sum_db, bin)| *sum_db += weight * f64::from(level_db(bin)));
        }
    }

    fn conclude(&mut self) -> Result<Finding> {
        if self.weights == 0.0 {
            refuse!("this method needs sound from 3.5 to 7.5 kHz, and so a rate of 16 kHz or more");
        }
        let Prefilter { directions, templates } = self.model;
        let heard =
            features(&self.sums_db.map(|sums| sums.iter().map(|sum| (sum / self.weights) as f32).collect()), speech_db);
        let scores: Vec<_> = templates.iter().map(|template| f64::from(dot(template, &heard))).collect();
        let found = best(scores.iter().copied());
        let rivals = directions.iter().zip(&scores).filter(|(other, _)| other.dot(directions[found]) < RIVAL_COSINE);
        let lead = margin(1.0 - scores[found], rivals.map(|(_, score)| 1.0 - score), 0.01);
        let cone = (0..).zip(&scores).map(|(index, score)| (polar_deg(index), (1.0 + score) / (1.0 + scores[found])));
        Ok(Finding {
            sources: vec![Source::at(directions[found], Extent::Full, MOST_CONFIDENCE * lead)],
            notes: vec!["this method takes it for granted that the sound is speech on the median plane".into()],
            evidence: vec![Evidence::Cone(cone.collect())],
        })
    }
}
