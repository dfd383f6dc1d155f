//! The paper's measures of how alike two sets are (equations 6 to 8).

use super::bands::spectral_difference;
use crate::dsp::spectrum::{self, Complex32, Fft};
use crate::dsp::{dot, energy};
use crate::error::Result;
use crate::geometry::Position;
use crate::hrtf::{HrirSet, Hrtf, HrtfOptions};
use crate::parallel;

/// Directions this close, as a chord, are the same: half a degree.
const SAME: f64 = 0.009;
/// A spectral difference is not given as less than this.
const FLOOR_DB: f64 = -150.0;

/// How two sets differ in one direction.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// Where.
    pub position: Position,
    /// For each ear, the difference of the magnitudes over the reference's, in the ERB bands from
    /// 160 Hz to 15 kHz.
    pub spectral_db: [f64; 2],
    /// For each ear, at the best lag.
    pub correlation: [f64; 2],
    /// The left ear's lead, in the reference and in the other set.
    pub itd_s: [f64; 2],
}

/// How two sets differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// For the directions that both have, or else for all of the sparser set's.
    pub directions: Vec<Difference>,
    /// Whether they share too few, so that the denser set was interpolated.
    pub is_interpolated: bool,
    /// How much louder the other set is.
    pub level_db: f64,
}

/// The measurement in the same direction, and of those the nearest in distance.
pub(super) fn counterpart(set: &HrirSet, position: Position) -> Option<usize> {
    let (direction, distance_m) = (position.vector().normalize(), position.distance_m());
    let alike = set
        .measurements
        .iter()
        .enumerate()
        .filter(|(_, other)| other.direction.distance_squared(direction) < SAME * SAME);
    alike
        .min_by(|a, b| (a.1.distance_m - distance_m).abs().total_cmp(&(b.1.distance_m - distance_m).abs()))
        .map(|found| found.0)
}

/// Compares the sets' own data at the lower of their rates. With `matches_level`, a difference of
/// the overall level does not count.
///
/// # Errors
/// A set is silent, or a room.
pub fn compare(reference: &HrirSet, other: &HrirSet, matches_level: bool) -> Result<Comparison> {
    let rate_hz = reference.sample_rate_hz.min(other.sample_rate_hz);
    let (reference, other) = (reference.plain(rate_hz)?, other.plain(rate_hz)?);
    let owned = |ears: [&[f32]; 2]| ears.map(<[f32]>::to_vec);
    let shared =
        reference.iter().filter_map(|(at, ears)| Some((at, owned(ears), owned(other.ears(counterpart(&other, at)?)))));
    let mut pairs: Vec<_> = shared.collect();
    let is_interpolated = 2 * pairs.len() < reference.len().min(other.len());
    if is_interpolated {
        let is_other_denser = other.len() >= reference.len();
        let [dense, sparse] = if is_other_denser { [&other, &reference] } else { [&reference, &other] };
        let field = Hrtf::from_set(dense, &HrtfOptions::raw(), rate_hz)?;
        let pair = |(at, ears)| {
            if is_other_denser { (at, owned(ears), field.response(at)) } else { (at, field.response(at), owned(ears)) }
        };
        pairs = sparse.iter().map(pair).collect();
    }
    let energies = pairs.iter().map(|(_, a, b)| [energy(&a[0]) + energy(&a[1]), energy(&b[0]) + energy(&b[1])]);
    let ratio = energies.reduce(|a, b| [a[0] + b[0], a[1] + b[1]]).map_or(1.0, |[own, others]| others / own);
    let gain = if matches_level { ratio.sqrt().recip() } else { 1.0 };

    let taps = pairs.first().map_or(1, |(_, a, b)| a[0].len() + b[0].len());
    let (fft, mut directions) = (Fft::holding(taps.max((rate_hz / 12.0) as usize)), vec![None; pairs.len()]);
    parallel::for_each_with(
        pairs.iter().zip(&mut directions),
        || fft.clone(),
        |fft, ((position, a, b), slot)| {
            let ears = [0, 1].map(|ear| {
                let spectra = [&a[ear], &b[ear]].map(|taps| fft.analyse(taps).to_vec());
                let spectral_db = (10.0 * spectral_difference(&spectra, gain, rate_hz).log10()).max(FLOOR_DB);
                (spectral_db, correlation(fft, &a[ear], &b[ear], spectra))
            });
            let itd_s = [a, b].map(|ears| {
                let [left, right] = ears.each_ref().map(|ear| without_mean(ear));
                spectrum::lag_s(&left, &right, rate_hz, rate_hz)
            });
            *slot = Some(Difference {
                position: *position,
                spectral_db: ears.map(|ear| ear.0),
                correlation: ears.map(|ear| ear.1),
                itd_s,
            });
        },
    );
    Ok(Comparison {
        directions: directions.into_iter().flatten().collect(),
        is_interpolated,
        level_db: 10.0 * ratio.log10(),
    })
}

fn without_mean(taps: &[f32]) -> Vec<f32> {
    let mean = taps.iter().sum::<f32>() / taps.len() as f32;
    taps.iter().map(|tap| tap - mean).collect()
}

/// At the best lag, to a sixteenth of a sample.
fn correlation(fft: &mut Fft, a: &[f32], b: &[f32], [first, second]: [Vec<Complex32>; 2]) -> f64 {
    fft.bins.iter_mut().zip(first).zip(second).for_each(|((bin, first), second)| *bin = second * first.conj());
    let lags = fft.inverse();
    let peak = (0..lags.len()).max_by(|&a, &b| lags[a].total_cmp(&lags[b])).unwrap_or(0);
    let around: Vec<_> = (0..33).rev().map(|step| lags[(peak + lags.len() + step - 16) % lags.len()]).collect();
    let between = |step: usize| {
        dot(&around[1 - step / 16..][..32], &crate::dsp::delay::interpolator_taps((step % 16) as f64 / 16.0))
    };
    (f64::from((0..32).map(between).fold(f32::MIN, f32::max)) / (energy(a) * energy(b)).sqrt()).min(1.0)
}
