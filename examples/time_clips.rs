//! Times the engine alone on clips of one second, for `python/examples/benchmark.py`.
//!
//! Each line of input holds four numbers for each of some clips: its first azimuth, its turn, its elevation and its
//! distance. Each line of output is the seconds that those clips took.

use std::hint::black_box;
use std::time::Instant;

use soundwake::{Hrtf, HrtfOptions, HrtfSource, Path, PathDefaults, PathMotion, Renderer, RendererOptions, Sound};

const RATE_HZ: u32 = 48_000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE_HZ.into())?;
    let mut renderer = Renderer::new(&hrtf, &RendererOptions::default())?;
    let noise: Vec<_> = (0..RATE_HZ).map(|_| fastrand::f32() - 0.5).collect();
    for line in std::io::stdin().lines() {
        let numbers = line?.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let mut seconds = 0.0;
        for &[azimuth_deg, turn_deg, elevation_deg, distance_m] in numbers.as_chunks().0 {
            let place = format!("{elevation_deg},{distance_m}");
            let rows = format!("0,{azimuth_deg},{place}\n1,{},{place}", azimuth_deg + turn_deg);
            let path = Path::parse(&format!("time,azimuth,elevation,distance\n{rows}"), &PathDefaults::default())?;
            let mut motion = PathMotion::new(&path, Sound::default());
            renderer.reset();
            let mut left = noise.clone();
            let mut right = noise.clone();
            let start = Instant::now();
            renderer.process(&mut motion, &mut left, &mut right);
            seconds += start.elapsed().as_secs_f64();
            black_box([left, right]);
        }
        println!("{seconds}");
    }
    Ok(())
}
