//! Flies a tone past the listener, and writes it to `fly-by.wav`.

use std::f64::consts::TAU;

use soundwake::{Controls, HeadPose, Hrtf, HrtfOptions, HrtfSource, Position, Renderer, RendererOptions, Sound};

const RATE_HZ: f64 = 48_000.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE_HZ)?;
    let mut renderer = Renderer::new(&hrtf, &RendererOptions::default())?;

    // 3 m ahead, from left to right at 20 m/s. The drop in pitch needs no setting.
    let mut motion = |seconds: f64| {
        Controls::new(Position::new(3.0, 40.0 - 20.0 * seconds, 0.0), HeadPose::default(), Sound::default())
    };
    let tone = |frame: u32| 0.5 * (TAU * 440.0 * f64::from(frame) / RATE_HZ).sin() as f32;
    let mut left: Vec<f32> = (0..4 * RATE_HZ as u32).map(tone).collect();
    let mut right = left.clone();
    renderer.process(&mut motion, &mut left, &mut right);

    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: RATE_HZ as u32,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut file = hound::WavWriter::create("fly-by.wav", spec)?;
    left.into_iter().zip(right).flat_map(<[f32; 2]>::from).try_for_each(|sample| file.write_sample(sample))?;
    Ok(file.finalize()?)
}
