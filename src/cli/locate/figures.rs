//! The pictures of a finding and of a track.

use crate::cli::plot::{Axis, Panel, Series};
use crate::dsp::spectrum::Complex32;
use crate::geometry::unit_vector;
use crate::locate::{Evidence, Finding, Source, TrackPoint};

/// The polar and the lateral angle.
fn on_cone(source: &Source) -> (f64, f64) {
    let at = unit_vector(source.azimuth_deg, source.elevation_deg);
    (at.z.atan2(at.x).to_degrees(), at.y.asin().to_degrees())
}

pub(super) fn of_finding(finding: &Finding) -> Vec<Panel> {
    let polar = || Axis::linear("Polar angle, degrees: 0 is ahead and 90 above", -180.0..180.0, 45.0);
    let scores = |title: &str, x: Axis, curve: &[(f64, f64)], place: fn(&Source) -> f64| {
        let height = |at: f64| {
            curve.iter().min_by(|a, b| (a.0 - at).abs().total_cmp(&(b.0 - at).abs())).map_or(1.0, |point| point.1)
        };
        let found = Series::marks("Found", finding.sources.iter().map(place).map(|at| (at, height(at))));
        let y = Axis::linear("Score, over the best", 0.0..1.05, 0.2);
        Panel { title: title.into(), x, y, series: vec![Series::line("", curve.iter().copied()), found] }
    };
    let panel = |evidence: &Evidence| match evidence {
        Evidence::Curve(curve) => {
            scores("How well each azimuth fits", Axis::azimuth(), curve, |source| source.azimuth_deg)
        }
        Evidence::Cone(curve) => scores("Along the cone of confusion", polar(), curve, |source| on_cone(source).0),
        Evidence::Map(cells) => Panel {
            title: "Likelihood of the interaural phase".into(),
            x: polar(),
            y: Axis::linear("Lateral angle, degrees to the left", -90.0..90.0, 30.0),
            series: vec![
                Series::cells((4.0, 4.0), cells.iter().copied()),
                Series::marks("Found", finding.sources.iter().map(on_cone)),
            ],
        },
        Evidence::Spiral { frequency_hz, model, points, centres } => {
            let plane = |points: &[Complex32]| {
                points.iter().map(|point| (point.re.into(), point.im.into())).collect::<Vec<_>>()
            };
            Panel {
                title: format!("Features at {frequency_hz} Hz"),
                x: Axis::linear("Real part", -1.7..1.7, 0.5),
                y: Axis::linear("Imaginary part", -1.05..1.05, 0.5),
                series: vec![
                    Series::dots("Heard", plane(points)),
                    Series::marks("Sources", plane(centres)),
                    Series::line("The head's spiral", plane(model)),
                ],
            }
        }
    };
    finding.evidence.iter().map(panel).collect()
}

pub(super) fn of_track(points: &[TrackPoint]) -> Vec<Panel> {
    let time = || Axis::from_zero("Time, s", points.last().map_or(1.0, |point| point.time_s));
    let dots = |name, value: fn(&Source) -> f64| {
        Series::dots(name, points.iter().map(|point| (point.time_s, value(&point.source))))
    };
    vec![
        Panel {
            title: "Direction".into(),
            x: time(),
            y: Axis::linear("Degrees", -180.0..180.0, 45.0),
            series: vec![
                dots("Azimuth", |source| source.azimuth_deg),
                dots("Elevation", |source| source.elevation_deg),
            ],
        },
        Panel {
            title: "Confidence".into(),
            x: time(),
            y: Axis::linear("", 0.0..1.0, 0.2),
            series: vec![dots("", |source| source.confidence)],
        },
    ]
}
