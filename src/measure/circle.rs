//! A cubic spline that goes round the circle of azimuths.

use crate::dsp::spline_weights;

/// The four knots around an azimuth, of `knots` that go round the circle, and their weights.
pub(super) fn spline_terms(azimuth_deg: f64, knots: usize) -> [(usize, f64); 4] {
    let place = azimuth_deg.rem_euclid(360.0) / 360.0 * knots as f64;
    let weights = spline_weights(place.fract());
    std::array::from_fn(|index| ((place as usize + knots + index - 1) % knots, weights[index]))
}
