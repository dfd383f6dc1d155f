//! The tools around the renderer, against the length of what they work on.

use std::time::Instant;

use serde_json::{Value, json};
use soundwake::locate::{Locator, Method, Options};
use soundwake::*;

use crate::machine;

const RATE: f64 = 48e3;

/// Noise that orbits slowly.
fn recording(seconds: f64) -> Result<[Vec<f32>; 2]> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut left: Vec<_> = (0..(seconds * RATE) as usize).map(|_| random.f32() - 0.5).collect();
    let mut right = left.clone();
    let mut motion =
        |t: f64| Controls::new(Position::polar(20.0 + 0.2 * t, 0.0, 2.0), HeadPose::default(), Sound::default());
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE)?;
    Renderer::new(&hrtf, &RendererOptions::default())?.process(&mut motion, &mut left, &mut right);
    Ok([left, right])
}

pub fn locate(report: impl Fn(Value)) -> Result<()> {
    let [left, right] = recording(60.0)?;
    for method in [Method::Sphere, Method::Spiral, Method::Matched] {
        let locator = Locator::new(&HrtfSource::Ku100, &Options::new(method))?;
        for (seconds, is_tracked) in [(6.0, false), (60.0, false), (6.0, true), (60.0, true)] {
            let (start, ears) = (Instant::now(), [&left, &right].map(|ear| &ear[..(seconds * RATE) as usize]));
            let (track, mb) = machine::weighed(|| {
                is_tracked.then(|| locator.track(RATE).map(|mut track| (track.push(ears).len(), track)))
            });
            if track.transpose()?.is_none() {
                locator.locate(ears, RATE)?;
            }
            let task =
                format!("{} {method:?}, {seconds} s", if is_tracked { "track" } else { "locate" }).to_lowercase();
            report(
                json!({"task": task, "times_real_time": (seconds / start.elapsed().as_secs_f64()).round(), "mb": is_tracked.then_some(mb)}),
            );
        }
    }
    Ok(())
}

pub fn measure(report: impl Fn(Value)) -> Result<()> {
    let played = measure::excitation(45.0, RATE, -30.0);
    let rows: String = (0..=450).map(|row| format!("{},{}\n", 0.1 * f64::from(row), 0.82 * f64::from(row))).collect();
    let poses = Path::parse(&format!("time,yaw\n{rows}"), &PathDefaults::default())?;
    let [mut left, mut right] = [played.clone(), played.clone()];
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::raw(), RATE)?;
    Renderer::new(&hrtf, &RendererOptions::default())?.process(
        &mut PathMotion::new(&poses, Sound::bare()),
        &mut left,
        &mut right,
    );
    let take = measure::Take::new(RATE, played, [left, right]);
    for (name, method) in [("fit", measure::Method::Fit), ("nlms", measure::Method::NLMS)] {
        let (mut options, start) = (measure::Options::new(1.0), Instant::now());
        options.method = method;
        measure::estimate(&take, &poses, &options)?;
        report(json!({"task": format!("estimate 45 s, {name}"), "seconds": start.elapsed().as_secs_f64()}));
    }
    Ok(())
}

pub fn array(report: impl Fn(Value)) -> Result<()> {
    let (hrtf, start) = (Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE)?, Instant::now());
    array::design(&array::Array::golomb_plate(), &hrtf, &array::Options::default(), |_| ())?;
    report(json!({"task": "design 185 orientations for 24 microphones", "seconds": start.elapsed().as_secs_f64()}));
    Ok(())
}
