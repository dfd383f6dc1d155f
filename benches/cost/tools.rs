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
