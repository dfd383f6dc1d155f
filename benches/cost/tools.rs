//! The tools around the renderer, against the length of what they work on.

use std::time::Instant;

use soundwake::locate::{Locator, Method, Options};
use soundwake::*;

use crate::{machine, mixes, rendering, scenes};

const RATE: f64 = 48e3;

/// Takes a task's name, and its figures by their units.
pub type Report<'a> = &'a dyn Fn(&str, &[(&str, f64)]);
type Benchmark = fn(Report) -> Result<()>;

pub const ALL: [(&str, Benchmark); 9] = [
    ("locate", locate),
    ("estimate", estimate),
    ("design", design),
    ("growth", growth),
    ("features", scenes::features),
    ("scene files", scenes::files),
    ("render", rendering::beside_the_engine),
    ("beds", mixes::beds),
    ("ffmpeg", mixes::beside_ffmpeg),
];

pub fn seconds_of<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}

/// A head that turns steadily, ten rows a second.
pub fn turning(rows: u32) -> String {
    let rows: String = (0..=rows).map(|row| format!("{},{}\n", 0.1 * f64::from(row), 0.82 * f64::from(row))).collect();
    format!("time,yaw\n{rows}")
}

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

fn locate(report: Report) -> Result<()> {
    let [left, right] = recording(60.0)?;
    for method in [Method::Sphere, Method::Spiral, Method::Matched] {
        let locator = Locator::new(&HrtfSource::Ku100, &Options::new(method))?;
        for seconds in [6.0, 60.0] {
            let ears = [&left, &right].map(|ear| &ear[..(seconds * RATE) as usize]);
            let task = format!("{method:?}, {seconds} s").to_lowercase();
            let speed = seconds / seconds_of(|| locator.locate(ears, RATE))?;
            report(&format!("locate {task}"), &[("times_real_time", speed)]);
            let mut track = locator.track(RATE)?;
            let (taken, mb) = machine::weighed(|| seconds_of(|| Ok(track.push(ears).len())));
            report(&format!("track {task}"), &[("times_real_time", seconds / taken?), ("mb", mb)]);
        }
    }
    Ok(())
}

fn estimate(report: Report) -> Result<()> {
    let (played, poses) =
        (measure::excitation(45.0, RATE, -30.0), Path::parse(&turning(450), &PathDefaults::default())?);
    let [mut left, mut right] = [played.clone(), played.clone()];
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::raw(), RATE)?;
    let mut motion = PathMotion::new(&poses, Sound::bare());
    Renderer::new(&hrtf, &RendererOptions::default())?.process(&mut motion, &mut left, &mut right);
    let take = measure::Take::new(RATE, played, [left, right]);
    for (name, method) in [("fit", measure::Method::Fit), ("nlms", measure::Method::NLMS)] {
        let mut options = measure::Options::new(1.0);
        options.method = method;
        let seconds = seconds_of(|| measure::estimate(&take, &poses, &options))?;
        report(&format!("estimate 45 s, {name}"), &[("seconds", seconds)]);
    }
    Ok(())
}

fn design(report: Report) -> Result<()> {
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE)?;
    let seconds =
        seconds_of(|| array::design(&array::Array::golomb_plate(), &hrtf, &array::Options::default(), |_| ()))?;
    report("design 185 orientations for 24 microphones", &[("seconds", seconds)]);
    Ok(())
}

/// The time for ten times the input, over that for the usual.
fn growth(report: Report) -> Result<()> {
    let ratio = |task: &str, seconds: &dyn Fn(u32) -> Result<f64>| {
        let least = |size| (0..3).try_fold(f64::MAX, |least, _| seconds(size).map(|seconds| seconds.min(least)));
        least(10).and_then(|long| least(1).map(|usual| report(task, &[("times_as_long", long / usual)])))
    };
    ratio("read a path of 1,000,000 rows, not 100,000", &|size| {
        let csv = turning(100_000 * size);
        seconds_of(|| Path::parse(&csv, &PathDefaults::default())?.reach_m(300.0))
    })?;
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE)?;
    ratio("render 300 s along a path, not 30", &|size| {
        let path = Path::parse(&turning(300 * size), &PathDefaults::default())?;
        let (mut renderer, mut motion) =
            (Renderer::new(&hrtf, &RendererOptions::default())?, PathMotion::new(&path, Sound::default()));
        seconds_of(|| {
            (0..300 * size).for_each(|_| renderer.process(&mut motion, &mut [0.1; 4800], &mut [0.1; 4800]));
            Ok(())
        })
    })
}
