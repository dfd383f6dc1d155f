//! The methods that need only the ears' powers and their cross-spectrum.

use std::f32::consts::TAU;

use glam::DVec3;

use super::finding::{Evidence, Extent, Finding, Source};
use super::head::{Head, horizon};
use super::model::{Gatherer, Model, NO_SOURCE, best, margin};
use super::options::Method;
use crate::dsp::spectrum::Complex32;
use crate::dsp::{dot, smoothstep};
use crate::error::{Result, refuse};
use crate::geometry::{angles_deg, even_directions};

/// Frames of 1000 samples at 48 kHz. Those of `gcc-phat` last 20 ms, so that `sphere` can share them.
const STEP_HZ: f64 = 48.0;
pub(super) const DELAY_STEP_HZ: f64 = 50.0;
const TOP_HZ: f64 = 16e3;
/// Weaker bins than this share of the strongest hold only its leakage.
const FLOOR: f32 = 1e-7;
/// The trust in `matched` rises between these shares of the best possible score.
const MATCHED_SCORES: [f64; 2] = [0.975, 0.995];
/// The most confidence of an answer that is not trusted. That is a guess, but a track follows it, since fast motion
/// lowers the score.
const DOUBTFUL_CONFIDENCE: f64 = 0.25;

/// For each bin: the left power, the right power, and the two parts of left times right's conjugate.
type Powers = Vec<[f32; 4]>;

fn powers([left, right]: [&[Complex32]; 2]) -> impl Iterator<Item = [f32; 4]> {
    left.iter()
        .zip(right)
        .map(|(left, right)| [left.norm_sqr(), right.norm_sqr(), (left * right.conj()).re, (left * right.conj()).im])
}

pub(super) struct Cross {
    method: Method,
    as_published: bool,
    step_hz: f64,
    directions: Vec<DVec3>,
    templates: Vec<Powers>,
    bins: usize,
}

impl Cross {
    pub fn new(head: &Head, method: Method, as_published: bool) -> Self {
        let step_hz = if method == Method::GccPhat { DELAY_STEP_HZ } else { STEP_HZ };
        let measured = &head.0.survey().directions;
        let directions = match method {
            Method::Matched => horizon(-180.0, 179.9, 0.1),
            Method::GccPhat => horizon(-90.0, 90.0, 0.5),
            _ if (300..6000).contains(&measured.len()) => measured.iter().map(|at| at.vector()).collect(),
            _ => even_directions(4000).collect(),
        };
        let bins = (head.top_hz().min(TOP_HZ) / step_hz).ceil() as usize;
        let mut templates: Vec<Powers> = head.map(&directions, step_hz, |ears| powers(ears).take(bins).collect());
        match method {
            // With one norm over all frequencies, the search would lean to where the head is loud.
            Method::Matched => {
                templates.iter_mut().flatten().for_each(|bin| *bin = bin.map(|part| part / (bin[0] + bin[1] + 1e-30)))
            }
            Method::GccPhat => templates = delays(&templates),
            _ => {}
        }
        Self { method, as_published, step_hz, directions, templates, bins }
    }

    /// What a bin counts for in `matched`. Ours goes halfway to white, so that a voice's treble counts and the noise
    /// does not.
    fn emphasis(&self, bin: &[f32; 4]) -> f32 {
        if self.as_published { 1.0 } else { (bin[0] + bin[1] + 1e-30).sqrt().recip() }
    }

    /// The score of `matched` for a head that fitted perfectly. Noise keeps it under 1.
    fn most_explained(&self, heard: &Powers) -> f64 {
        let mut sums = [0.0, 1e-30];
        for bin @ &[left, right, re, im] in heard {
            let weight = self.emphasis(bin);
            sums[0] += f64::from(weight * 0.5 * (left + right + (left - right).hypot(2.0 * re.hypot(im))));
            sums[1] += f64::from(weight * (left + right));
        }
        sums[0] / sums[1]
    }

    /// How much of the sound each direction explains, up to 1.
    fn scores(&self, heard: &Powers) -> Vec<f64> {
        let weighted = |weigh: &dyn Fn(&[f32; 4]) -> [f32; 4]| heard.iter().flat_map(weigh).collect::<Vec<_>>();
        let with_each = |weights: Vec<f32>| {
            self.templates
                .iter()
                .map(move |template| f64::from(dot(&template.as_flattened()[..weights.len()], &weights)))
        };
        match self.method {
            Method::Matched => {
                let weights =
                    weighted(&|bin| [bin[0], bin[1], 2.0 * bin[2], 2.0 * bin[3]].map(|part| part * self.emphasis(bin)));
                let total: f64 = weights.chunks(4).map(|bin| f64::from(bin[0] + bin[1])).sum();
                with_each(weights).map(|power| power / total).collect()
            }
            Method::GccPhat => {
                let count = heard.iter().filter(|bin| bin[0] > 0.0).count() as f64;
                with_each(weighted(&whitened)).map(|sum| sum / count).collect()
            }
            _ => {
                let shared = with_each(weighted(&|bin| [0.0, 0.0, bin[2], bin[3]]));
                let [left, right] =
                    [weighted(&|bin| [0.0, bin[0], 0.0, 0.0]), weighted(&|bin| [bin[1], 0.0, 0.0, 0.0])].map(with_each);
                shared
                    .zip(left.zip(right))
                    .map(|(shared, (left, right))| shared / (left * right + 1e-300).sqrt())
                    .collect()
            }
        }
    }
}

fn whitened(&[_, _, re, im]: &[f32; 4]) -> [f32; 4] {
    [0.0, 0.0, re, im].map(|part| part / (re.hypot(im) + 1e-30))
}

/// For each template, the pure delay that fits it best. They rise from right to left.
fn delays(templates: &[Powers]) -> Vec<Powers> {
    let pure = |step: i32| -> Powers {
        let turn = |bin: usize| Complex32::cis(TAU * DELAY_STEP_HZ as f32 * bin as f32 * 2e-6 * step as f32);
        (0..templates[0].len()).map(|bin| [0.0, 0.0, turn(bin).re, turn(bin).im]).collect()
    };
    let candidates: Vec<_> = (-500..=500).map(pure).collect();
    let fitting = |template: &Powers| {
        let white: Vec<_> = template.iter().flat_map(whitened).collect();
        best(candidates.iter().map(|candidate| f64::from(dot(candidate.as_flattened(), &white))))
    };
    let mut steps: Vec<_> = templates.iter().map(fitting).collect();
    steps.sort_unstable();
    steps.into_iter().map(|step| candidates[step].clone()).collect()
}

impl Model for Cross {
    fn framing(&self) -> (f64, usize) {
        (self.step_hz, 2)
    }

    fn gatherer(&self) -> Box<dyn Gatherer + '_> {
        Box::new(Sums { model: self, sums: Vec::new() })
    }
}

struct Sums<'a> {
    model: &'a Cross,
    sums: Vec<[f64; 4]>,
}

impl Gatherer for Sums<'_> {
    fn hear(&mut self, ears: [&[Complex32]; 2]) {
        self.sums.resize(self.model.bins.min(ears[0].len()), [0.0; 4]);
        for (sums, bin) in self.sums.iter_mut().zip(powers(ears)).skip(2) {
            *sums = std::array::from_fn(|part| sums[part] + f64::from(bin[part]));
        }
    }

    fn conclude(&mut self) -> Result<Finding> {
        let Cross { method, directions, .. } = self.model;
        let loudest = self.sums.iter().fold(1e-300, |loudest: f64, bin| loudest.max(bin[0] + bin[1]));
        let scaled = self.sums.iter().map(|bin| bin.map(|part| (part / loudest) as f32));
        let heard: Powers = scaled.map(|bin| if bin[0] + bin[1] > FLOOR { bin } else { [0.0; 4] }).collect();
        let (shared, total) = heard
            .iter()
            .fold((0.0, 0.0), |sums, bin| (sums.0 + bin[2].hypot(bin[3]), sums.1 + (bin[0] * bin[1]).sqrt()));
        if shared <= 0.2 * total {
            refuse!("{NO_SOURCE}");
        }
        let scores = self.model.scores(&heard);
        let found = best(scores.iter().copied());
        // A rival lies 20 degrees away, or 30 for `matched`, whose scores fall slowly at the side.
        let rival_cosine = if *method == Method::Matched { 0.866 } else { 0.94 };
        let rivals = directions
            .iter()
            .zip(&scores)
            .filter(|(other, _)| other.dot(directions[found]) < rival_cosine)
            .map(|rival| 1.0 - rival.1);
        let lead = margin(1.0 - scores[found], rivals, if *method == Method::GccPhat { 0.1 } else { 2e-3 });
        let (extent, fit) = match method {
            Method::Matched => (Extent::Horizontal, 2.0 * scores[found] - 1.0),
            Method::GccPhat => (Extent::Lateral, 1.0),
            _ => (Extent::Full, scores[found]),
        };
        if fit < 0.3 || scores[found] < 0.2 {
            refuse!("{NO_SOURCE}");
        }
        let mut confidence = fit * lead;
        if *method == Method::Matched {
            // Another head, or a source off the horizon, fits some wrong direction nearly as well.
            let [doubtful, sure] = MATCHED_SCORES;
            let share = scores[found] / self.model.most_explained(&heard);
            let trust = smoothstep((share - doubtful) / (sure - doubtful));
            confidence = confidence.min(DOUBTFUL_CONFIDENCE).max(trust * lead);
        } else if *method == Method::CrossConvolution {
            // On other heads, wrong directions lead by up to 0.56. The square puts those well under 0.5.
            confidence = confidence.min(DOUBTFUL_CONFIDENCE).max(confidence * lead);
        }
        // Over the sphere, each azimuth shows its best elevation.
        let mut curve = std::collections::BTreeMap::new();
        for (direction, score) in directions.iter().zip(&scores) {
            let step = if extent == Extent::Full { 4.0 } else { 1.0 };
            let slot = curve.entry((step * (angles_deg(*direction).0 / step).round()) as i32).or_insert(0.0);
            *slot = (score / scores[found]).max(*slot);
        }
        let evidence =
            vec![Evidence::Curve(curve.into_iter().map(|(azimuth, score)| (azimuth.into(), score)).collect())];
        Ok(Finding { sources: vec![Source::at(directions[found], extent, confidence)], notes: Vec::new(), evidence })
    }
}
