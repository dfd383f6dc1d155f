//! What a frame costs, on the literal reference and on each vector path.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

use soundwake::*;

const RATE_HZ: f64 = 48_000.0;

fn scene(t: f64) -> Controls {
    Controls::new(Position::polar(90.0 * t, 0.0, 2.0), HeadPose::new(40.0 * (PI * t).sin(), 0.0, 0.0), Sound::default())
}

fn least_ns(frames: usize, mut work: impl FnMut()) -> f64 {
    let round = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e9 / frames as f64
    };
    (0..5).map(round).fold(f64::MAX, f64::min)
}

fn main() -> Result<()> {
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE_HZ)?;
    let mut random = fastrand::Rng::with_seed(1);
    let input: Vec<f32> = (0..96_000).map(|_| random.f32() - 0.5).collect();
    let mut options = RendererOptions::default();
    let reference = least_ns(4800, || drop(black_box(render_reference(&hrtf, &options, scene, &input[..4800]))));
    println!("{:<10} {reference:>8.1} ns a frame", "reference");
    for path in VectorPath::available() {
        options.vector_path = path;
        let mut renderer = Renderer::new(&hrtf, &options)?;
        let cost = least_ns(input.len(), || {
            renderer.reset();
            for block in input.as_chunks::<64>().0 {
                let [mut left, mut right] = [*block; 2];
                renderer.process(&mut scene, &mut left, &mut right);
                black_box((left, right));
            }
        });
        println!("{:<10} {cost:>8.1} ns a frame, {:.0} times faster", path.name(), reference / cost);
    }
    Ok(())
}
