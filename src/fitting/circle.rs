//! The circle from the front over the head to the back, on which sounds are played and answers are given.

use crate::geometry::wrap_deg;

/// Its places lie this far apart.
pub(super) const STEP_DEG: f64 = 10.0;
pub(super) const PLACES: usize = 36;
/// Few sets are measured lower than this, so no sound comes from there.
const LOWEST_DEG: f32 = -30.0;
/// How far from its aim a person's answer lies.
const POINTING_SPREAD_DEG: f32 = 14.0;

/// How likely each place is.
pub(super) type Odds = [f32; PLACES];

pub(super) fn apart_deg(place: usize, other: usize) -> f32 {
    wrap_deg(STEP_DEG * (place as f64 - other as f64)).abs() as f32
}

pub(super) fn elevation_deg(place: usize) -> f32 {
    90.0 - apart_deg(place, PLACES / 4)
}

pub(super) fn asked_places() -> impl Iterator<Item = usize> {
    (0..PLACES).filter(|&place| elevation_deg(place) >= LOWEST_DEG)
}

/// Turns logarithms into shares that add up to 1.
pub(super) fn make_shares(values: &mut [f32]) {
    let most = values.iter().copied().fold(f32::MIN, f32::max);
    values.iter_mut().for_each(|value| *value = (*value - most).max(-60.0).exp());
    let sum: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
}

/// Where someone points who hears a sound at `place`.
pub(super) fn pointing(place: usize) -> Odds {
    let mut odds = std::array::from_fn(|other| -0.5 * (apart_deg(place, other) / POINTING_SPREAD_DEG).powi(2));
    make_shares(&mut odds);
    odds
}
