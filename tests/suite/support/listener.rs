//! A simulated listener: the Bayesian model of Barumerli and others (2023), as their package `bayesian-listener`
//! defines it. It shares no code with the library.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use soundwake::{Hrtf, Position};

use super::measure::ild_db;
use super::{Ears, RATE};

const BANDS: usize = 28;
/// The group's averages that the package `bayesian-listener` 0.3.0 has as its defaults. The time difference is in
/// just-noticeable steps, and the levels are in dB.
const TIME_NOISE: f32 = 0.569;
const LEVEL_NOISE: f32 = 1.0;
pub const SPECTRAL_NOISE: f32 = 10.4;
const PRIOR_SPREAD_DEG: f64 = 69.0;
const MOTOR_CONCENTRATION: f64 = 23.31;

/// The time difference, the level difference, and then each ear's bands.
pub type Cues = [f32; 2 + 2 * BANDS];
pub type Direction = [f64; 3];

/// One ERB apart, in the middle of 700 Hz to 18 kHz.
fn centres_hz() -> [f64; BANDS] {
    let [low, high] = [700.0, 18e3].map(|hz: f64| 9.2645 * (1.0 + 0.00437 * hz).ln());
    let first = 0.5 * (low + high - (BANDS - 1) as f64);
    std::array::from_fn(|band| (((first + band as f64) / 9.2645).exp() - 1.0) / 0.00437)
}

/// Gammatone filters of the fourth order, and hair cells that rectify and take a square root.
fn band_levels_db(response: &[f32], rate: f64) -> [f32; BANDS] {
    let pole = |hz: f64| Complex64::new(-TAU * 1.0186 * (24.7 + hz / 9.265) / rate, TAU * hz / rate).exp();
    let poles = centres_hz().map(pole);
    let mut states = [[Complex64::ZERO; 4]; BANDS];
    let mut sums = [0.0; BANDS];
    let ringing = std::iter::repeat_n(&0.0, (0.02 * rate) as usize);
    for &sample in response.iter().chain(ringing) {
        for ((stages, pole), sum) in states.iter_mut().zip(poles).zip(&mut sums) {
            let mut signal = Complex64::from(f64::from(sample));
            for stage in stages {
                signal += pole * *stage;
                *stage = signal;
            }
            *sum += signal.re.max(0.0);
        }
    }
    std::array::from_fn(|band| 10.0 * (2.0 * (1.0 - poles[band].norm()).powi(4) * sums[band] / 256.0).log10() as f32)
}

/// A response's envelope, after a Butterworth low-pass of the tenth order at 3 kHz.
fn low_envelope(response: &[f32], rate: f64) -> Vec<f32> {
    const LEN: usize = 1024;
    static FFTS: LazyLock<[Arc<dyn Fft<f64>>; 2]> =
        LazyLock::new(|| [FftPlanner::new().plan_fft_forward(LEN), FftPlanner::new().plan_fft_inverse(LEN)]);
    let poles: [_; 10] = std::array::from_fn(|index| Complex64::cis(PI * (2 * index + 11) as f64 / 20.0));
    let mut bins: Vec<_> = response.iter().map(|&tap| Complex64::from(f64::from(tap))).collect();
    bins.resize(LEN, Complex64::ZERO);
    FFTS[0].process(&mut bins);
    // From 12 kHz on nothing passes, and an analytic signal has no negative frequencies.
    bins[LEN / 4..].fill(Complex64::ZERO);
    for (index, bin) in bins[..LEN / 4].iter_mut().enumerate() {
        let frequency = Complex64::I * (PI * index as f64 / LEN as f64).tan() / (PI * 3e3 / rate).tan();
        *bin /= poles.iter().map(|pole| frequency - pole).product::<Complex64>();
    }
    bins[0] *= 0.5;
    FFTS[1].process(&mut bins);
    bins[..response.len().min(LEN)].iter().map(|sample| sample.norm() as f32).collect()
}

/// How much later the left ear is, at the peak of the correlation of both ears' envelopes.
fn time_difference_s(ears: &Ears, rate: f64) -> f64 {
    let lows = ears.each_ref().map(|ear| low_envelope(ear, rate));
    let correlation = |lag: &isize| {
        let [left, right] = [&lows[0][(*lag).max(0) as usize..], &lows[1][(-lag).max(0) as usize..]];
        left.iter().zip(right).map(|(left, right)| left * right).sum::<f32>()
    };
    let most = (1e-3 * rate) as isize;
    let correlations = (-most..=most).map(|lag| (lag, correlation(&lag)));
    correlations.max_by(|one, other| one.1.total_cmp(&other.1)).unwrap().0 as f64 / rate
}

pub fn cues(ears: &Ears, rate: f64) -> Cues {
    let time_s = time_difference_s(ears, rate);
    let steps = time_s.signum() * (1.0 + 0.095 * time_s.abs() / 32.5e-6).ln() / 0.095;
    let bands = ears.iter().flat_map(|ear| band_levels_db(ear, rate));
    [steps as f32, ild_db(ears) as f32].into_iter().chain(bands).collect::<Vec<_>>().try_into().unwrap()
}

/// A head's cues in `count` directions that are spread evenly, of which `is_wanted` picks.
pub fn cues_around(hrtf: &Hrtf, count: usize, is_wanted: impl Fn(&Direction) -> bool) -> Vec<(Direction, Cues)> {
    let on_spiral = |index: usize| {
        let z = (2 * index + 1) as f64 / count as f64 - 1.0;
        let (y, x) = (index as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
        let radius = (1.0 - z * z).sqrt();
        [radius * x, radius * y, z]
    };
    let heard =
        |[x, y, z]: Direction| ([x, y, z], cues(&hrtf.response(Position::new(2.0 * x, 2.0 * y, 2.0 * z)), RATE));
    (0..count).map(on_spiral).filter(is_wanted).map(heard).collect()
}

/// Within 30° of the median plane, where the polar angle means much, and no lower than 30° under the horizon.
pub fn is_central(&[_, y, z]: &Direction) -> bool {
    y.abs() < 0.5 && z > -0.52
}

pub fn polar_deg([x, _, z]: Direction) -> f64 {
    z.atan2(x).to_degrees()
}

fn normal(random: &mut Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
}

/// A draw from the distribution of von Mises and Fisher.
fn scattered(aim: Direction, random: &mut Rng) -> Direction {
    let cosine = (1.0 + (1.0 - random.f64()).ln() / MOTOR_CONCENTRATION).max(-1.0);
    let any = [(); 3].map(|()| f64::from(normal(random)));
    let along: f64 = any.iter().zip(aim).map(|(any, aim)| any * aim).sum();
    let across: Direction = std::array::from_fn(|axis| any[axis] - along * aim[axis]);
    let scale = ((1.0 - cosine * cosine) / across.iter().map(|part| part * part).sum::<f64>()).sqrt();
    std::array::from_fn(|axis| cosine * aim[axis] + scale * across[axis])
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    /// The mean size of the polar error, with confusions counted in full.
    pub polar_deg: f64,
    /// The share of sounds at least 15° from the frontal plane that are heard on its other side.
    pub confusions: f64,
}

pub struct Listener {
    /// What it has learnt of its own ears, and the logarithm of each direction's prior.
    templates: Vec<(Direction, Cues, f32)>,
    noise: Cues,
}

impl Listener {
    pub fn new(own: &[(Direction, Cues)], spectral_noise: f32) -> Self {
        let log_prior = |[_, _, z]: Direction| -0.5 * (z.asin().to_degrees() / PRIOR_SPREAD_DEG).powi(2) as f32;
        let mut noise = [spectral_noise; _];
        noise[..2].copy_from_slice(&[TIME_NOISE, LEVEL_NOISE]);
        let in_noises = |cues: &Cues| std::array::from_fn(|cue| cues[cue] / noise[cue]);
        Self { templates: own.iter().map(|(way, cues)| (*way, in_noises(cues), log_prior(*way))).collect(), noise }
    }

    /// Where it points for a sound of which it gets the first cues, or all.
    pub fn point_at(&self, cues: &[f32], random: &mut Rng) -> Direction {
        let sensed: Vec<_> = cues.iter().zip(self.noise).map(|(cue, noise)| cue / noise + normal(random)).collect();
        let mut best = (f32::MIN, [0.0; 3]);
        for (direction, template, log_prior) in &self.templates {
            let mut log_posterior = *log_prior;
            // It only falls, so most directions are ruled out by the first cues.
            let is_best = sensed.iter().zip(template).all(|(sensed, known)| {
                log_posterior -= 0.5 * (sensed - known).powi(2);
                log_posterior > best.0
            });
            if is_best {
                best = (log_posterior, *direction);
            }
        }
        scattered(best.1, random)
    }

    /// Every head is scored with the same draws of noise.
    pub fn score(&self, sounds: &[(Direction, Cues)], repeats: usize) -> Score {
        let mut random = Rng::with_seed(7);
        let (mut errors_deg, mut confusions) = (Vec::new(), Vec::new());
        for (direction, cues) in std::iter::repeat_n(sounds, repeats).flatten() {
            let answer = self.point_at(cues, &mut random);
            errors_deg.push(((polar_deg(answer) - polar_deg(*direction) + 180.0).rem_euclid(360.0) - 180.0).abs());
            if direction[0].abs() > 15f64.to_radians().sin() {
                confusions.push(f64::from(answer[0] * direction[0] < 0.0));
            }
        }
        Score { polar_deg: super::measure::mean(&errors_deg), confusions: super::measure::mean(&confusions) }
    }
}
