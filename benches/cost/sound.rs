//! How clean a moving tone is: as figures, and as a picture.

use std::path::Path;

use crate::measure::{artefacts_db, power_spectrum};
use crate::scene::{Case, Contender};

pub const TONE_HZ: f64 = 5000.0;
pub const OUTSIDE_HZ: [f64; 3] = [60.0, 200.0, 1000.0];

/// The left ear's last three seconds of four.
pub fn record(case: &Case, contender: &mut dyn Contender) -> Vec<f32> {
    let signal = case.signal(Some(TONE_HZ));
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; 4 * case.rate_hz as usize]);
    let blocks = left.chunks_exact_mut(case.block).zip(right.chunks_exact_mut(case.block));
    let inputs = signal.chunks_exact(case.block).cycle();
    let count = (blocks.zip(inputs).enumerate())
        .map(|(index, ((left, right), input))| {
            contender.render((index * case.block) as f64 / case.rate_hz, input, [left, right])
        })
        .count();
    left[case.rate_hz as usize..count * case.block].to_vec()
}

pub fn artefacts(case: &Case, ear: &[f32]) -> [f64; 3] {
    OUTSIDE_HZ.map(|outside_hz| artefacts_db(ear, case.rate_hz, TONE_HZ, outside_hz))
}

/// Draws one turn of each recording side by side, from 0 to 10 kHz and over 120 dB.
pub fn draw_spectrograms(recordings: &[Vec<f32>], rate_hz: f64, path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    const WINDOW: usize = 1536;
    const COLUMNS: usize = 480;
    const GAP: usize = 12;
    const COLOURS: [[f64; 3]; 5] =
        [[12.0, 17.0, 23.0], [34.0, 58.0, 110.0], [150.0, 70.0, 140.0], [245.0, 150.0, 52.0], [255.0, 250.0, 220.0]];
    let (width, height) = (recordings.len() * (COLUMNS + GAP) - GAP, (10e3 / rate_hz * WINDOW as f64) as usize);
    let mut pixels = vec![255u8; 3 * width * height];
    for (panel, ear) in recordings.iter().enumerate() {
        let columns: Vec<_> = (0..COLUMNS)
            .map(|column| power_spectrum(&ear[column * rate_hz as usize / COLUMNS..][..WINDOW], rate_hz))
            .collect();
        let loudest = columns.iter().flatten().map(|bin| bin.1).fold(0.0, f64::max);
        for (column, powers) in columns.iter().enumerate() {
            for (row, (_, power)) in powers[..height].iter().rev().enumerate() {
                let place = (4.0 * (1.0 + 10.0 * (power / loudest).log10() / 120.0)).clamp(0.0, 3.999);
                let [low, high] = [0, 1].map(|next| COLOURS[place as usize + next]);
                let colour = [0, 1, 2].map(|part| (low[part] + (high[part] - low[part]) * place.fract()) as u8);
                pixels[3 * (row * width + panel * (COLUMNS + GAP) + column)..][..3].copy_from_slice(&colour);
            }
        }
    }
    let mut encoder = png::Encoder::new(std::fs::File::create(path)?, width as u32, height as u32);
    encoder.set_color(png::ColorType::Rgb);
    Ok(encoder.write_header()?.write_image_data(&pixels)?)
}
