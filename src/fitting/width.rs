//! How large a listener's head is, judged by how far to the side they hear low sounds.

use std::f64::consts::FRAC_PI_2;

use crate::geometry::wrap_deg;

/// How far people's heads spread in size, as a logarithm, and their answers in degrees.
const SIZE_SPREAD: f64 = 0.05;
const POINTING_SPREAD_DEG: f64 = 14.0;
/// An answer that misses by more counts as a slip, and no more than one that misses by this.
const SLIP_DEG: f64 = 2.5 * POINTING_SPREAD_DEG;

/// A sound's azimuth, and where it was heard.
#[derive(Clone)]
pub(super) struct Bearing {
    pub played_deg: f64,
    pub heard_deg: f64,
}

/// The angle from the median plane, which is all that a time difference tells.
pub(super) fn lateral_deg(azimuth_deg: f64) -> f64 {
    wrap_deg(azimuth_deg).to_radians().sin().asin().to_degrees()
}

/// Where a head of `size` hears the time difference of a head of size 1, by Woodworth's formula.
fn heard_by(size: f64, played_deg: f64) -> f64 {
    let played = played_deg.to_radians();
    let way = (played + played.sin()) / size;
    let newton_step = |angle: f64, _| angle - (angle + angle.sin() - way) / (1.0 + angle.cos());
    (0..6).fold(0.0, newton_step).clamp(-FRAC_PI_2, FRAC_PI_2).to_degrees()
}

/// The likeliest size from 80 to 120 %.
pub(super) fn head_size(bearings: &[Bearing]) -> f64 {
    let cost = |size: &f64| {
        let miss_deg = |bearing: &Bearing| lateral_deg(bearing.heard_deg) - heard_by(*size, bearing.played_deg);
        let of_answer = |bearing| (miss_deg(bearing).abs().min(SLIP_DEG) / POINTING_SPREAD_DEG).powi(2);
        bearings.iter().map(of_answer).sum::<f64>() + (size.ln() / SIZE_SPREAD).powi(2)
    };
    let sizes = (80..=120).map(|percent| f64::from(percent) / 100.0);
    sizes.min_by(|one, other| cost(one).total_cmp(&cost(other))).unwrap_or(1.0)
}
