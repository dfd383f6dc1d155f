//! Listeners that the test imagines, and where each of them would hear a sound.
//!
//! Nobody has the very ears of a candidate. So a guess has ears that are mixed from the candidates', at the sizes that
//! people have, and a keenness of its own. It hears a sound where its own colour is nearest to what it senses.

use std::f32::consts::TAU;

use faer::Mat;
use fastrand::Rng;

use super::candidate::{COLOUR_LEN, Colour};
use super::circle::{PLACES, elevation_deg};
use crate::dsp::{add_scaled, dot};

/// Ear sizes in steps of 5 %, and how far people's spread, as a logarithm.
pub(super) const SIZES: [f64; 9] = [0.82, 0.86, 0.91, 0.95, 1.0, 1.05, 1.1, 1.16, 1.22];
pub(super) const OWN_SIZE: usize = 4;
const SIZE_SPREAD: f32 = 0.06;
/// The noise with which the keenest and the least keen listener sense a band's level.
const NOISES_DB: [f32; 2] = [10.0, 26.0];
/// A guess has at least this share of one candidate's features. The rest is made of so many others.
const LEAST_LIKENESS: f32 = 0.4;
const OTHERS: usize = 4;
/// A head whose colour changes by less than this from place to place has no ears to lend.
const LEAST_FEATURES_DB: f32 = 0.5;
/// People hear sounds near the horizon more readily.
const HORIZON_SPREAD_DEG: f32 = 69.0;
/// How often a guess listens to each sound.
pub(super) const HEARINGS: usize = 32;

/// A head's colour at each place.
pub(super) type Ears = Vec<Colour>;

pub(super) struct Guess {
    ears: Ears,
    noise_db: f32,
}

/// The ears that guesses are mixed from.
pub(super) struct Population {
    mean: Ears,
    /// What sets each head apart from the mean, as `[head][size]`.
    features: Vec<Vec<Ears>>,
}

fn normal(random: &mut Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (TAU * random.f32()).cos()
}

fn add_ears(sum: &mut Ears, ears: &Ears, weight: f32) {
    add_scaled(sum.as_flattened_mut(), ears.as_flattened(), weight);
}

fn has_features(ears: &Ears) -> bool {
    let differs = |colour: &Colour| colour.iter().zip(&ears[0]).any(|(a, b)| (a - b).abs() > LEAST_FEATURES_DB);
    ears.iter().any(differs)
}

impl Population {
    /// `heads` has each candidate at each size.
    pub fn new(heads: &[Ears]) -> Self {
        let mut features: Vec<_> = heads.chunks(SIZES.len()).map(<[Ears]>::to_vec).collect();
        if features.iter().any(|sizes| has_features(&sizes[OWN_SIZE])) {
            features.retain(|sizes| has_features(&sizes[OWN_SIZE]));
        }
        let mut mean = vec![[0.0; COLOUR_LEN]; PLACES];
        features.iter().for_each(|sizes| add_ears(&mut mean, &sizes[OWN_SIZE], (features.len() as f32).recip()));
        features.iter_mut().flatten().for_each(|ears| add_ears(ears, &mean, -1.0));
        Self { mean, features }
    }

    fn any_features(&self, random: &mut Rng) -> &Ears {
        let size = f64::from((SIZE_SPREAD * normal(random)).exp());
        let nearest = (0..SIZES.len()).min_by(|&a, &b| (SIZES[a] - size).abs().total_cmp(&(SIZES[b] - size).abs()));
        &self.features[random.usize(..self.features.len())][nearest.unwrap_or(OWN_SIZE)]
    }

    /// Its features are as strong, on average, as those of a real head.
    pub fn guess(&self, random: &mut Rng) -> Guess {
        let likeness = LEAST_LIKENESS + (1.0 - LEAST_LIKENESS) * random.f32();
        let of_others = ((1.0 - likeness * likeness) / OTHERS as f32).sqrt();
        let mut ears = self.mean.clone();
        add_ears(&mut ears, self.any_features(random), likeness);
        for _ in 0..OTHERS {
            add_ears(&mut ears, self.any_features(random), of_others * normal(random));
        }
        Guess::with_ears(ears, random)
    }
}

impl Guess {
    pub fn with_ears(ears: Ears, random: &mut Rng) -> Self {
        Self { ears, noise_db: NOISES_DB[0] * (NOISES_DB[1] / NOISES_DB[0]).powf(random.f32()) }
    }

    /// The place at which it hears each of the `sounds` in each hearing. They are the matrix's columns.
    pub fn hear(&self, sounds: &Mat<f32>, random: &mut Rng) -> Vec<[u32; HEARINGS]> {
        let known = Mat::from_fn(PLACES, COLOUR_LEN, |place, band| self.ears[place][band] / self.noise_db.powi(2));
        let noises = Mat::from_fn(COLOUR_LEN, HEARINGS, |_, _| self.noise_db * normal(random));
        let of_noises = &known * noises;
        // The logarithm of a place's posterior, less what the sound adds to it.
        let leaning = |place: usize| -> [f32; HEARINGS] {
            let own = dot(&self.ears[place], &self.ears[place]) / self.noise_db.powi(2);
            let height = (elevation_deg(place) / HORIZON_SPREAD_DEG).powi(2);
            std::array::from_fn(|hearing| of_noises[(place, hearing)] - 0.5 * (own + height))
        };
        let leanings: Vec<_> = (0..PLACES).map(leaning).collect();
        let of_sounds = &known * sounds;
        let likeliest = |sound: usize| {
            let mut best = [f32::MIN; HEARINGS];
            let mut places = [0; HEARINGS];
            for ((place, leaning), of_sound) in (0..).zip(&leanings).zip(of_sounds.col_as_slice(sound)) {
                for hearing in 0..HEARINGS {
                    let score = leaning[hearing] + of_sound;
                    places[hearing] = if score > best[hearing] { place } else { places[hearing] };
                    best[hearing] = if score > best[hearing] { score } else { best[hearing] };
                }
            }
            places
        };
        (0..sounds.ncols()).map(likeliest).collect()
    }
}
