//! The picture of a design, after the paper's Figures 2 and 11.

use crate::array::{Band, Pattern, Report};
use crate::cli::plot::{Axis, Panel, Series};

const STEPS: usize = 56;

pub(super) fn of(report: &Report) -> Vec<Panel> {
    let bands = &report.bands;
    let (lowest_hz, highest_hz) = (bands[0].frequency_hz, bands[bands.len() - 1].frequency_hz.min(20e3));
    let map = |title: String, pattern: &Pattern, values: &[Vec<f64>], full: f64, top_hz: f64| {
        let decades = (top_hz / lowest_hz).log10() / STEPS as f64;
        let column = |step: usize| {
            let hz = lowest_hz * 10f64.powf(decades * (step as f64 + 0.5));
            let band = bands.partition_point(|band| band.frequency_hz < hz).min(bands.len() - 1);
            pattern.azimuths_deg.iter().zip(&values[band]).map(move |(&azimuth, value)| (hz, azimuth, value / full))
        };
        let cells = Series::cells((decades, 360.0 / pattern.azimuths_deg.len() as f64), (0..STEPS).flat_map(column));
        Panel { title, x: Axis::frequency(lowest_hz..top_hz), y: Axis::azimuth(), series: vec![cells] }
    };
    let line =
        |name, value: fn(&Band) -> f64| Series::line(name, bands.iter().map(|band| (band.frequency_hz, value(band))));
    let worst =
        |title: &str, y, series| Panel { title: title.into(), x: Axis::frequency(lowest_hz..highest_hz), y, series };
    let mut panels = vec![
        worst(
            "Spectral distortion, at worst",
            Axis::linear("dB", -12.0..6.0, 3.0),
            vec![line("Most", |band| band.distortion_db[1]), line("Least", |band| band.distortion_db[0])],
        ),
        worst(
            "Mean white noise gain, at worst",
            Axis::linear("dB", -15.0..20.0, 5.0),
            vec![line("", |band| band.noise_gain_db)],
        ),
    ];
    for pattern in &report.patterns {
        let title =
            |what: &str, scale: &str| format!("{what} at {}° up: red -{scale}, blue +{scale}", pattern.elevation_deg);
        panels.push(map(title("Left ear's level", "10 dB"), pattern, &pattern.distortions_db, 10.0, highest_hz));
        panels.push(map(title("Its timing", "100 µs"), pattern, &pattern.temporals_s, 100e-6, highest_hz.min(2000.0)));
    }
    panels
}
