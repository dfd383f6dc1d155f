//! Whose ears a listener's are like, judged by where they hear sounds on the circle around their head.
//!
//! A guess is a candidate at one ear size. Someone with those ears would hear a sound where their own colour is
//! nearest to its colour. Each answer weighs the guesses by how well they foresaw it.

use fastrand::Rng;

use super::candidate::{Candidate, Colour, PLACES, STEP_DEG};
use crate::dsp::{add_scaled, dot};
use crate::geometry::wrap_deg;

/// Steps of 5 %, and how far people's ear sizes spread, as a logarithm.
const SIZES: [f64; 9] = [0.82, 0.86, 0.91, 0.95, 1.0, 1.05, 1.1, 1.16, 1.22];
const OWN_SIZE: usize = 4;
const SIZE_SPREAD: f64 = 0.09;
/// A place whose colour is further from a sound's by such a mean square, in dB², is e times less likely. Answers are
/// foreseen with the first. A head is chosen for a listener as unsure as the second, and counts as better only if it
/// is so for one as keen as the third, who gains little from a head whose cues are merely strong.
const USUAL_TOLERANCE: f32 = 12.0;
const UNSURE_TOLERANCE: f32 = 20.0;
const KEEN_TOLERANCE: f32 = 4.0;
/// People hear sounds near the horizon more readily, and point with some error.
const HORIZON_SPREAD_DEG: f32 = 45.0;
const POINTING_SPREAD_DEG: f32 = 17.0;
/// The share of answers that no guess explains.
const LAPSES: f32 = 0.15;
/// A question's worth varies by this share at random, so that no two tests go the same way.
const VARIETY: f32 = 0.3;
/// Few sets are measured lower than this, so no sound comes from there.
const LOWEST_DEG: f32 = -30.0;

/// How likely an answer is at each place.
type Odds = [f32; PLACES];

/// A sound to ask about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Probe {
    pub candidate: usize,
    pub place: usize,
}

pub(super) struct Choice {
    pub candidate: usize,
    pub ear_size: f64,
    /// How likely it is to be better than the first candidate, for someone who thought that an even bet at first.
    pub certainty: f64,
}

/// A probe that has not been asked yet, and what each guess foresees of it.
#[derive(Clone)]
struct Forecast {
    probe: Probe,
    odds: Vec<Odds>,
    entropies: Vec<f32>,
}

#[derive(Clone)]
pub(super) struct EarEstimate {
    forecasts: Vec<Forecast>,
    /// The mean polar error in degrees, as `[the guess that is played][the guess that listens]`.
    errors_deg: Vec<Vec<f32>>,
    keen_errors_deg: Vec<Vec<f32>>,
    log_weights: Vec<f32>,
    /// Where the listener has answered so far, smoothed, and starting from one answer everywhere.
    habit: Odds,
    /// The logarithm of how much better the guesses have foreseen the answers than the habit has, and than chance.
    evidence: [f32; 2],
}

fn apart_deg(place: usize, other: usize) -> f32 {
    wrap_deg(STEP_DEG * (place as f64 - other as f64)).abs() as f32
}

fn elevation_deg(place: usize) -> f32 {
    90.0 - apart_deg(place, PLACES / 4)
}

fn normalise(values: &mut [f32]) {
    let sum: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
}

/// Turns logarithms into shares that add up to 1.
fn make_shares(values: &mut [f32]) {
    let most = values.iter().copied().fold(f32::MIN, f32::max);
    values.iter_mut().for_each(|value| *value = (*value - most).max(-60.0).exp());
    normalise(values);
}

fn entropy(odds: &Odds) -> f32 {
    odds.iter().map(|share| -share * share.ln()).sum()
}

/// Where someone points who hears a sound at `place`.
fn pointing(place: usize) -> Odds {
    let mut odds = std::array::from_fn(|other| -0.5 * (apart_deg(place, other) / POINTING_SPREAD_DEG).powi(2));
    make_shares(&mut odds);
    odds
}

fn foresee(sound: &Colour, own_colours: &[Colour], tolerance: f32, pointings: &[Odds]) -> Odds {
    let mut heard: Odds = std::array::from_fn(|place| {
        let differences: Colour = std::array::from_fn(|band| sound[band] - own_colours[place][band]);
        let mean_square = dot(&differences, &differences) / sound.len() as f32;
        -mean_square / tolerance - 0.5 * (elevation_deg(place) / HORIZON_SPREAD_DEG).powi(2)
    });
    make_shares(&mut heard);
    let mut odds = [LAPSES / PLACES as f32; PLACES];
    pointings.iter().zip(heard).for_each(|(pointing, share)| add_scaled(&mut odds, pointing, (1.0 - LAPSES) * share));
    odds
}

fn asked_places() -> impl Iterator<Item = usize> {
    (0..PLACES).filter(|&place| elevation_deg(place) >= LOWEST_DEG)
}

/// The mean polar error of someone with the ears `own`, who listens through the ears `played`.
fn error_deg(played: &[Colour], own: &[Colour], tolerance: f32, pointings: &[Odds]) -> f32 {
    let at_place = |place: usize| {
        let misses_deg: Odds = std::array::from_fn(|answer| apart_deg(place, answer));
        dot(&foresee(&played[place], own, tolerance, pointings), &misses_deg)
    };
    asked_places().map(at_place).sum::<f32>() / asked_places().count() as f32
}

impl EarEstimate {
    pub fn new(candidates: &[Candidate]) -> Self {
        let guesses: Vec<_> = candidates.iter().flat_map(|head| SIZES.map(|size| head.colours(size))).collect();
        let pointings: Vec<_> = (0..PLACES).map(pointing).collect();
        let forecast = |probe: Probe| {
            let sound = &guesses[probe.candidate * SIZES.len() + OWN_SIZE][probe.place];
            let odds: Vec<_> = guesses.iter().map(|own| foresee(sound, own, USUAL_TOLERANCE, &pointings)).collect();
            Forecast { probe, entropies: odds.iter().map(entropy).collect(), odds }
        };
        let probes =
            (0..candidates.len()).flat_map(|candidate| asked_places().map(move |place| Probe { candidate, place }));
        let forecasts = probes.map(forecast).collect();
        let [errors_deg, keen_errors_deg] = [UNSURE_TOLERANCE, KEEN_TOLERANCE].map(|tolerance| {
            let row =
                |played: &Vec<_>| guesses.iter().map(|own| error_deg(played, own, tolerance, &pointings)).collect();
            guesses.iter().map(row).collect()
        });
        let log_prior = |guess: usize| -0.5 * (SIZES[guess % SIZES.len()].ln() / SIZE_SPREAD).powi(2) as f32;
        let log_weights = (0..guesses.len()).map(log_prior).collect();
        Self {
            forecasts,
            errors_deg,
            keen_errors_deg,
            log_weights,
            habit: [1.0 / PLACES as f32; PLACES],
            evidence: [0.0; 2],
        }
    }

    fn weights(&self) -> Vec<f32> {
        let mut weights = self.log_weights.clone();
        make_shares(&mut weights);
        weights
    }

    /// The probe whose answer would tell the guesses apart best.
    pub fn next_probe(&self, random: &mut Rng) -> Option<Probe> {
        let weights = self.weights();
        let worth = |forecast: &Forecast| {
            let mut odds = [0.0; PLACES];
            forecast.odds.iter().zip(&weights).for_each(|(own, &weight)| add_scaled(&mut odds, own, weight));
            let information = entropy(&odds) - dot(&forecast.entropies, &weights);
            (forecast.probe, information * (1.0 - VARIETY * random.f32()))
        };
        self.forecasts.iter().map(worth).max_by(|one, other| one.1.total_cmp(&other.1)).map(|(probe, _)| probe)
    }

    /// `polar_deg` is 0 ahead, 90 above and 180 behind.
    pub fn learn(&mut self, probe: Probe, polar_deg: f64) {
        let Some(index) = self.forecasts.iter().position(|forecast| forecast.probe == probe) else { return };
        let answer = (polar_deg / STEP_DEG).round().rem_euclid(PLACES as f64) as usize;
        let likelihoods: Vec<_> = self.forecasts.swap_remove(index).odds.iter().map(|odds| odds[answer]).collect();

        let by_habit = LAPSES / PLACES as f32 + (1.0 - LAPSES) * self.habit[answer] / self.habit.iter().sum::<f32>();
        let by_guesses = dot(&self.weights(), &likelihoods);
        self.evidence[0] += (by_guesses / by_habit).ln();
        self.evidence[1] += (by_guesses * PLACES as f32).ln();
        add_scaled(&mut self.habit, &pointing(answer), 1.0);
        self.log_weights.iter_mut().zip(likelihoods).for_each(|(weight, likelihood)| *weight += likelihood.ln());
    }

    pub fn follows_the_sounds(&self) -> bool {
        self.evidence.iter().all(|evidence| *evidence > 0.0)
    }

    /// The head with the least error over all guesses. It need not be the likeliest of them.
    pub fn choice(&self) -> Choice {
        let weights = self.weights();
        let expected_deg = |played: &usize| dot(&self.errors_deg[*played], &weights);
        let least = (0..weights.len()).min_by(|one, other| expected_deg(one).total_cmp(&expected_deg(other)));
        let best = least.unwrap_or(OWN_SIZE);
        let others = weights.len() / SIZES.len() - 1;
        let mut doubting = weights.clone();
        doubting[..SIZES.len()].iter_mut().for_each(|weight| *weight *= others as f32);
        normalise(&mut doubting);
        let is_gain = |guess: &usize| self.keen_errors_deg[best][*guess] < self.keen_errors_deg[OWN_SIZE][*guess];
        let certainty = (0..weights.len()).filter(is_gain).map(|guess| f64::from(doubting[guess])).sum();
        Choice { candidate: best / SIZES.len(), ear_size: SIZES[best % SIZES.len()], certainty }
    }
}
