//! What a listener's ears are like, judged by where they hear sounds on the circle around their head.
//!
//! Each answer weighs the guesses by how well they foresaw it. The choice is the head that serves the weighted
//! guesses best.

use std::sync::Arc;

use faer::Mat;
use fastrand::Rng;

use super::candidate::{COLOUR_LEN, Candidate};
use super::circle::{Odds, PLACES, STEP_DEG, apart_deg, asked_places, make_shares, pointing};
use super::guess::{Guess, HEARINGS, OWN_SIZE, Population, SIZES};
use crate::dsp::{add_scaled, dot};

/// The first few guesses have the very ears of the default head.
const GUESSES: usize = 512;
const DEFAULT_GUESSES: usize = 16;
/// A head with one ear louder puts every sound off centre. That counts as this much error for each decibel.
const LOPSIDED_DEG_PER_DB: f32 = 2.0;
/// The share of answers that no guess explains.
const LAPSES: f32 = 0.1;
/// A question's worth varies by this share at random, so that no two tests go the same way.
const VARIETY: f32 = 0.3;

/// A sound to ask about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Probe {
    pub candidate: usize,
    pub place: usize,
}

pub(super) struct Choice {
    pub candidate: usize,
    pub ear_size: f64,
    /// How likely it is to be better than the first candidate, for someone who at first thought it an even bet
    /// that they have that candidate's very ears.
    pub certainty: f64,
}

/// A probe, and what each guess foresees of its answer.
struct Forecast {
    probe: Probe,
    odds: Vec<Odds>,
    entropies: Vec<f32>,
}

/// What is known before any answer.
struct Foresight {
    forecasts: Vec<Forecast>,
    /// The mean error of each candidate at each size, for each guess.
    errors_deg: Vec<Vec<f32>>,
}

#[derive(Clone)]
pub(super) struct EarEstimate {
    foresight: Arc<Foresight>,
    asked: Vec<Probe>,
    log_weights: Vec<f32>,
    /// Where the listener has answered so far, smoothed, and starting from one answer everywhere.
    habit: Odds,
    /// The logarithm of how much better the guesses have foreseen the answers than the habit has, and than chance.
    evidence: [f32; 2],
}

fn entropy(odds: &Odds) -> f32 {
    odds.iter().map(|share| -share * share.ln()).sum()
}

impl Foresight {
    fn new(candidates: &[Candidate]) -> Self {
        let heads: Vec<_> = candidates.iter().flat_map(|head| SIZES.map(|size| head.colours(size))).collect();
        let places: Vec<_> = asked_places().collect();
        let level_db = |band: usize, sound: usize| heads[sound / places.len()][places[sound % places.len()]][band];
        let sounds = Mat::from_fn(COLOUR_LEN, heads.len() * places.len(), level_db);
        let pointings: Vec<_> = (0..PLACES).map(pointing).collect();
        let misses_deg = |&place: &usize| -> Vec<f32> {
            let of_answers: Odds = std::array::from_fn(|answer| apart_deg(place, answer));
            pointings.iter().map(|answers| dot(answers, &of_answers)).collect()
        };
        let misses_deg: Vec<_> = places.iter().map(misses_deg).collect();
        let lopsidedness_db: Vec<_> = candidates.iter().map(Candidate::lopsidedness_db).collect();

        let probes =
            (0..candidates.len()).flat_map(|candidate| asked_places().map(move |place| Probe { candidate, place }));
        let mut forecasts: Vec<_> =
            probes.map(|probe| Forecast { probe, odds: Vec::new(), entropies: Vec::new() }).collect();
        let mut errors_deg = vec![Vec::new(); heads.len()];
        let population = Population::new(&heads);
        let mut random = Rng::with_seed(1);
        for index in 0..GUESSES {
            let guess = match index {
                ..DEFAULT_GUESSES => Guess::with_ears(heads[OWN_SIZE].clone(), &mut random),
                _ => population.guess(&mut random),
            };
            let heard = guess.hear(&sounds, &mut random);
            for (head, (heard, errors_deg)) in heard.chunks(places.len()).zip(&mut errors_deg).enumerate() {
                let each = heard.iter().zip(&misses_deg);
                let sum_deg: f32 = each.flat_map(|(heard, misses)| heard.map(|place| misses[place as usize])).sum();
                let off_centre_deg = LOPSIDED_DEG_PER_DB * lopsidedness_db[head / SIZES.len()];
                errors_deg.push(sum_deg / (places.len() * HEARINGS) as f32 + off_centre_deg);
            }
            let at_own_size = heard.chunks(places.len()).skip(OWN_SIZE).step_by(SIZES.len()).flatten();
            for (forecast, heard) in forecasts.iter_mut().zip(at_own_size) {
                let mut odds = [LAPSES / PLACES as f32; PLACES];
                let share = (1.0 - LAPSES) / HEARINGS as f32;
                heard.iter().for_each(|&place| add_scaled(&mut odds, &pointings[place as usize], share));
                forecast.entropies.push(entropy(&odds));
                forecast.odds.push(odds);
            }
        }
        Self { forecasts, errors_deg }
    }
}

impl EarEstimate {
    pub fn new(candidates: &[Candidate]) -> Self {
        Self {
            foresight: Arc::new(Foresight::new(candidates)),
            asked: Vec::new(),
            log_weights: vec![0.0; GUESSES],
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
        let unasked = self.foresight.forecasts.iter().filter(|forecast| !self.asked.contains(&forecast.probe));
        unasked.map(worth).max_by(|one, other| one.1.total_cmp(&other.1)).map(|(probe, _)| probe)
    }

    /// `polar_deg` is 0 ahead, 90 above and 180 behind.
    pub fn learn(&mut self, probe: Probe, polar_deg: f64) {
        let Some(forecast) = self.foresight.forecasts.iter().find(|forecast| forecast.probe == probe) else { return };
        let answer = (polar_deg / STEP_DEG).round().rem_euclid(PLACES as f64) as usize;
        let likelihoods: Vec<_> = forecast.odds.iter().map(|odds| odds[answer]).collect();
        self.asked.push(probe);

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

    /// The head with the least error over all guesses.
    pub fn choice(&self) -> Choice {
        let errors_deg = &self.foresight.errors_deg;
        let weights = self.weights();
        let expected_deg: Vec<_> = errors_deg.iter().map(|errors_deg| dot(errors_deg, &weights)).collect();
        let least = (0..errors_deg.len()).min_by(|&one, &other| expected_deg[one].total_cmp(&expected_deg[other]));
        let best = least.unwrap_or(OWN_SIZE);

        let mut doubting = self.log_weights.clone();
        let doubt = ((GUESSES - DEFAULT_GUESSES) as f32 / DEFAULT_GUESSES as f32).ln();
        doubting[..DEFAULT_GUESSES].iter_mut().for_each(|weight| *weight += doubt);
        make_shares(&mut doubting);
        let is_gain = |guess: &usize| errors_deg[best][*guess] < errors_deg[OWN_SIZE][*guess];
        let certainty = (DEFAULT_GUESSES..GUESSES).filter(is_gain).map(|guess| f64::from(doubting[guess])).sum();
        Choice { candidate: best / SIZES.len(), ear_size: SIZES[best % SIZES.len()], certainty }
    }
}
