//! Hammond and Jackson's method: the cone of confusion from the interaural phase, then the place on
//! it from the spectrum.

use std::f32::consts::TAU;

use glam::DVec3;

use super::cross::{Cross, DELAY_STEP_HZ};
use super::cues::Cues;
use super::finding::{Evidence, Extent, Finding, Source};
use super::head::{Head, woodworth};
use super::mask::{Band, Mask, wrapped};
use super::model::{Gatherer, Model, NO_SOURCE, best, margin};
use super::options::{Method, Options};
use crate::dsp::spectrum::Complex32;
use crate::dsp::{dot, median};
use crate::error::{Result, refuse};
use crate::geometry::{even_directions, sin_cos_deg};

/// Frames of 20 ms, up to 11 kHz. The spectrum counts from 4 kHz, and the fine differences between
/// the ears from 500 Hz.
const STEP_HZ: f64 = DELAY_STEP_HZ;
const BANDS: usize = 221;
const FIRST_CUE: usize = 80;
const FIRST_FINE: usize = 10;
/// With fewer bands from 4 kHz up, the spectrum tells too little.
const LEAST_CUES: usize = 30;
/// The grid, in steps of 2 degrees.
const LATERALS: usize = 91;
const POLARS: usize = 180;
const AHEAD: usize = POLARS / 2;
/// Phases that are further than this from every direction, in radians squared, are not this head's.
/// Under 2 kHz all heads are alike.
const MOST_PHASE_ERROR: f64 = 1.0;
/// The spectrum's weight beside the differences between the ears.
const SPECTRUM_WEIGHT: f64 = 0.3;
/// A recording is of the set's own head if its phases are within this of the set's, in radians squared, and half of
/// its level differences within the second, in dB. The phases then tell the side better than the plain delay between
/// the ears, which is the better one for other heads and in most rooms.
const OWN_PHASE_ERROR: f64 = 0.06;
const OWN_LEVEL_ERROR_DB: f64 = 0.55;
/// Other ears put a height off by some tens of degrees even where it fits clearly, so it counts for this much. On the
/// people that it was tuned on, over nine in ten of the heights that still reach 0.5 are then right.
const OTHER_EARS: f64 = 0.6;
/// A delay that lies this far from the phases in [`woodworth`]'s measure, 14 degrees in front, has caught a wrong peak.
const CONTRADICTION: f64 = 0.5;
/// A delay with less confidence than this may be drowned in noise or in echoes.
const WEAK_DELAY: f64 = 0.25;
/// Noise leaves only the bass, whose time difference is longer than the treble's, and so pushes the delay outward. The
/// phases of what is left then fit within this, in radians squared.
const CLOSE_PHASE_ERROR: f64 = 0.03;
/// Echoes pull the delay toward the middle, by this much of Woodworth's measure or more.
const ECHO_PULL: f64 = 0.2;
/// An answer with less confidence is a guess. The side alone is then given, since it is far surer.
const GUESS: f64 = 0.3;

fn polar_deg(polar: usize) -> f64 {
    2.0 * polar as f64 - 180.0
}

fn lateral_deg(lateral: usize) -> f64 {
    2.0 * lateral as f64 - 90.0
}

pub(super) fn direction(polar_deg: f64, lateral_deg: f64) -> DVec3 {
    let ((up, forward), (left, across)) = (sin_cos_deg(polar_deg), sin_cos_deg(lateral_deg));
    DVec3::new(across * forward, left, across * up)
}

fn levels_db(powers: impl Iterator<Item = f32>) -> Vec<f32> {
    powers.take(BANDS).map(|power| 10.0 * (power + 1e-30).log10()).collect()
}

pub(super) struct Sphere {
    head: Head,
    options: Options,
    /// The interaural phases, as `[polar][lateral][band]`.
    phases: Vec<Vec<f32>>,
    /// The colour that all directions share, which an equalised recording lacks.
    diffuse_db: Vec<f32>,
    delays: Cross,
}

impl Sphere {
    pub fn new(head: Head, options: &Options) -> Self {
        let grid: Vec<_> = (0..POLARS * LATERALS)
            .map(|cell| direction(polar_deg(cell / LATERALS), lateral_deg(cell % LATERALS)))
            .collect();
        let phases = head.map(&grid, STEP_HZ, |[left, right]| {
            left.iter().zip(right).take(BANDS).map(|(left, right)| (left * right.conj()).arg()).collect()
        });
        let around: Vec<_> = even_directions(200).collect();
        let powers: Vec<Vec<f32>> = head.map(&around, STEP_HZ, |[left, right]| {
            left.iter().zip(right).map(|(left, right)| left.norm_sqr() + right.norm_sqr()).collect()
        });
        let diffuse_db = levels_db((0..BANDS).map(|band| powers.iter().map(|powers| powers[band]).sum()));
        let delays = Cross::new(&head, Method::GccPhat, false);
        Self { delays, head, options: *options, phases, diffuse_db }
    }

    /// Equation 3 for every point of the grid: the mean square of the phase's error. A band's units
    /// lie close together, so their mean stands for them.
    fn phase_errors(&self, bands: &[Band]) -> Vec<f64> {
        let (heard, counts): (Vec<_>, Vec<_>) = bands.iter().map(|band| (band.phase, band.count)).unzip();
        let (total, mut squares) = (counts.iter().sum::<f32>(), vec![0.0; BANDS]);
        let error = |phases: &Vec<f32>| {
            for ((square, phase), heard) in squares.iter_mut().zip(phases).zip(&heard) {
                let apart = (phase - heard).abs();
                *square = if apart < TAU - apart { apart } else { TAU - apart }.powi(2);
            }
            f64::from(dot(&squares, &counts) / total)
        };
        self.phases.iter().map(error).collect()
    }

    /// How badly each polar angle on the cone fits, smoothed, as a logarithm.
    fn polar_errors(&self, bands: &[Band], cone: &[usize]) -> Vec<f64> {
        let directions: Vec<_> = cone
            .iter()
            .enumerate()
            .map(|(polar, &lateral)| direction(polar_deg(polar), lateral_deg(lateral)))
            .collect();
        let templates: Vec<[Vec<f32>; 2]> =
            self.head.map(&directions, STEP_HZ, |ears| ears.map(|ear| levels_db(ear.iter().map(Complex32::norm_sqr))));
        let heard = [0, 1].map(|ear| levels_db(bands.iter().map(|band| band.powers[ear])));
        let known: Vec<_> = (0..BANDS).filter(|&band| bands[band].count > 0.0).collect();
        let mean_from = |first: usize, term: &dyn Fn(usize) -> f32| {
            let used = &known[known.partition_point(|&band| band < first)..];
            used.iter().map(|&band| term(band)).sum::<f32>() / used.len() as f32
        };

        let cues = Cues::new(self.options.smoothing, BANDS, known.clone());
        let (heard_cues, diffuse) = (heard.each_ref().map(|ear| cues.of(ear)), cues.of(&self.diffuse_db));
        let template_cues: Vec<_> = templates.iter().map(|ears| ears.each_ref().map(|ear| cues.of(ear))).collect();
        let spectral = |equalised: f32| -> Vec<f64> {
            let error = |ears: &[Vec<f32>; 2], ear: usize| {
                mean_from(FIRST_CUE, &|band| {
                    (ears[ear][band] - equalised * diffuse[band] - heard_cues[ear][band]).powi(2)
                })
            };
            template_cues.iter().map(|ears| f64::from(0.5 * (error(ears, 0) + error(ears, 1)))).collect()
        };
        if self.options.as_published {
            return smoothed(&spectral(0.0), 10.0).into_iter().map(|error| (error + 0.5).ln()).collect();
        }
        let [plain, equalised] = [0.0, 1.0].map(spectral);
        let spectral = if least_of(&equalised) < least_of(&plain) { equalised } else { plain };

        // These owe nothing to the source's own spectrum. A few wild bands must not outvote the rest.
        let fine = |polar: usize| {
            let level =
                |band: usize| templates[polar][0][band] - templates[polar][1][band] - heard[0][band] + heard[1][band];
            let (imbalance, phases) = (mean_from(FIRST_FINE, &level), &self.phases[polar * LATERALS + cone[polar]]);
            let errors =
                |band: usize| [(level(band) - imbalance) / 2.0, wrapped(phases[band] - bands[band].phase) / 0.25];
            f64::from(mean_from(FIRST_FINE, &|band| {
                errors(band).map(|error| 1.0 + error * error).into_iter().product::<f32>().ln()
            }))
        };
        let both: Vec<_> = (0..POLARS)
            .map(|polar| (fine(polar) + 0.01).ln() + SPECTRUM_WEIGHT * (spectral[polar] + 0.5).ln())
            .collect();
        smoothed(&both, 4.0)
    }

    fn is_own_head(&self, bands: &[Band], phase_errors: &[f64]) -> bool {
        let cell = best(phase_errors.iter().map(|error| -error));
        let found = direction(polar_deg(cell / LATERALS), lateral_deg(cell % LATERALS));
        phase_errors[cell] < OWN_PHASE_ERROR && self.has_own_levels(bands, found)
    }

    /// Whether the level differences between the ears are those that the set has in a direction.
    fn has_own_levels(&self, bands: &[Band], direction: DVec3) -> bool {
        let own: Vec<Vec<f32>> = self.head.map(&[direction], STEP_HZ, |[left, right]| {
            levels_db(left.iter().zip(right).map(|(left, right)| left.norm_sqr() / right.norm_sqr()))
        });
        let heard = levels_db(bands.iter().map(|band| band.powers[0] / band.powers[1]));
        let known = (FIRST_FINE..BANDS).filter(|&band| bands[band].count > 0.0);
        let errors_db: Vec<_> = known.map(|band| f64::from(own[0][band] - heard[band]).abs()).collect();
        median(errors_db) < OWN_LEVEL_ERROR_DB
    }

    /// Why the place on the cone cannot be told, if it cannot.
    fn lack(&self, bands: &[Band]) -> Option<&'static str> {
        let [lowest, highest] = self.head.0.survey().elevations_deg;
        if bands[FIRST_CUE..].iter().filter(|band| band.count > 0.0).count() < LEAST_CUES {
            Some(
                "it has too little bandwidth for elevation, or for front and back, which need sound from 4 to 11 kHz that is clear of noise and echoes",
            )
        } else {
            (highest - lowest < 30.0).then_some("the set has too few heights to tell elevation by")
        }
    }
}

/// A Gaussian filter around the cone.
fn smoothed(values: &[f64], sigma_deg: f64) -> Vec<f64> {
    let weights: Vec<_> =
        (0..=30).map(|step| (-0.5 * (2.0 * (f64::from(step) - 15.0) / sigma_deg).powi(2)).exp()).collect();
    let sum = |polar: usize| {
        weights
            .iter()
            .enumerate()
            .map(|(step, weight)| weight * values[(polar + POLARS + step - 15) % POLARS])
            .sum::<f64>()
    };
    (0..POLARS).map(|polar| sum(polar) / weights.iter().sum::<f64>()).collect()
}

impl Model for Sphere {
    fn framing(&self) -> (f64, usize) {
        (STEP_HZ, 2)
    }

    fn gatherer(&self) -> Box<dyn Gatherer + '_> {
        let mask = Mask::new(BANDS.min((self.head.top_hz() / STEP_HZ) as usize), !self.options.as_published);
        Box::new(Hearing { model: self, mask, delays: self.delays.gatherer() })
    }
}

struct Hearing<'a> {
    model: &'a Sphere,
    mask: Mask,
    delays: Box<dyn Gatherer + 'a>,
}

fn least_of(errors: &[f64]) -> f64 {
    errors.iter().copied().fold(f64::INFINITY, f64::min)
}

/// Every second cell of the grid, with its likelihood.
fn map_of(errors: &[f64]) -> Evidence {
    let least = least_of(errors);
    let is_drawn = |cell: &usize| (cell / LATERALS).is_multiple_of(2) && (cell % LATERALS).is_multiple_of(2);
    let drawn =
        |cell: usize| (polar_deg(cell / LATERALS), lateral_deg(cell % LATERALS), (2.0 * (least - errors[cell])).exp());
    Evidence::Map((0..errors.len()).filter(is_drawn).map(drawn).collect())
}

/// Whether the masked phases tell the side better than the plain delay between the ears does.
fn is_overruled(delay: &Source, of_phases_deg: f64, phase_error: f64) -> bool {
    let apart = woodworth(of_phases_deg.to_radians()) - woodworth(delay.azimuth_deg.to_radians());
    let inward = apart * of_phases_deg.signum();
    let is_drowned = delay.confidence < WEAK_DELAY && (phase_error < CLOSE_PHASE_ERROR || inward > ECHO_PULL);
    is_drowned || apart.abs() > CONTRADICTION
}

impl Hearing<'_> {
    /// The lateral angle and its confidence, from the phases' errors along one polar angle.
    fn side(&mut self, errors: &[f64], bands: &[Band], trusts_phases: bool) -> (f64, f64) {
        let found = best(errors.iter().map(|error| -error));
        let confidence_in = |side_deg: f64| {
            let is_rival =
                |&lateral: &usize| (sin_cos_deg(lateral_deg(lateral)).0 - sin_cos_deg(side_deg).0).abs() > 0.3;
            // A few bands agree with some direction by chance.
            let support = bands.iter().filter(|band| band.count > 0.0).count() as f64;
            margin(errors[found], (0..LATERALS).filter(is_rival).map(|lateral| errors[lateral]), 0.02)
                * (support / 12.0).min(1.0)
        };
        let of_phases_deg = lateral_deg(found);
        let is_settled = self.model.options.as_published || trusts_phases;
        let is_usable = |delay: &Source| !is_overruled(delay, of_phases_deg, errors[found]);
        let delay = (!is_settled).then(|| self.delays.conclude().ok()).flatten().map(|finding| finding.sources[0]);
        let side_deg = delay.filter(is_usable).map_or(of_phases_deg, |delay| delay.azimuth_deg);
        (side_deg, confidence_in(side_deg))
    }
}

impl Gatherer for Hearing<'_> {
    fn hear(&mut self, ears: [&[Complex32]; 2]) {
        self.mask.hear(ears);
        self.delays.hear(ears);
    }

    fn conclude(&mut self) -> Result<Finding> {
        let model = self.model;
        let mut bands = self.mask.bands();
        bands.resize(BANDS, Band::default());
        if bands.iter().all(|band| band.count == 0.0) {
            refuse!("{NO_SOURCE}");
        }
        let mut errors = model.phase_errors(&bands);
        let is_strange =
            least_of(&errors) > MOST_PHASE_ERROR && bands[..FIRST_CUE / 2].iter().any(|band| band.count > 0.0);
        if is_strange {
            bands[FIRST_CUE / 2..].fill(Band::default());
            errors = model.phase_errors(&bands);
        }
        if least_of(&errors) > MOST_PHASE_ERROR {
            refuse!("{NO_SOURCE}");
        }
        let is_own_head = model.is_own_head(&bands, &errors);
        let rows: Vec<_> = errors.chunks(LATERALS).collect();
        let mut evidence = vec![map_of(&errors)];

        if let Some(lack) = model.lack(&bands) {
            let strange = "its treble is too unlike the set's to tell elevation, or front from back";
            // Without heights, the cone's points in front and behind still have different phases.
            let polar = [AHEAD, 0][best([AHEAD, 0].map(|polar| -least_of(rows[polar])))];
            let (side_deg, confidence) = self.side(rows[polar], &bands, is_own_head || is_strange);
            let sources = vec![Source::at(direction(0.0, side_deg), Extent::Lateral, confidence)];
            return Ok(Finding { sources, notes: vec![if is_strange { strange } else { lack }.into()], evidence });
        }
        let cone: Vec<_> = rows.iter().map(|errors| best(errors.iter().map(|error| -error))).collect();
        let at = |polar: usize| direction(polar_deg(polar), lateral_deg(cone[polar]));
        let polar_errors = model.polar_errors(&bands, &cone);
        let polar = best(polar_errors.iter().map(|error| -error));
        let likelihood = |other: usize| (3.0 * (polar_errors[polar] - polar_errors[other])).exp();
        evidence.push(Evidence::Cone((0..POLARS).map(|other| (polar_deg(other), likelihood(other))).collect()));
        let rival = (0..POLARS).filter(|&other| at(other).dot(at(polar)) < 0.8).map(likelihood).fold(0.0, f64::max);
        let lead = 1.0 - rival;
        let (side_deg, side_confidence) = self.side(rows[polar], &bands, is_own_head);
        // A lead has to be clear before it means much, which its cube stands for.
        let full = Source::at(direction(polar_deg(polar), side_deg), Extent::Full, side_confidence * lead.powi(3));
        if full.confidence >= GUESS || model.options.as_published {
            // Between two of the grid's cones, the phases alone can miss the set's own head.
            let has_own_ears = is_own_head || model.has_own_levels(&bands, at(polar));
            let confidence = full.confidence * if has_own_ears { 1.0 } else { OTHER_EARS };
            return Ok(Finding { sources: vec![Source { confidence, ..full }], notes: Vec::new(), evidence });
        }
        let note = format!(
            "its spectrum fits no height clearly, as with other ears than the set's or in a room; azimuth {:.0}°, elevation {:.0}° would be a guess",
            full.azimuth_deg, full.elevation_deg
        );
        let sources = vec![Source::at(direction(0.0, side_deg), Extent::Lateral, side_confidence)];
        Ok(Finding { sources, notes: vec![note], evidence })
    }
}
