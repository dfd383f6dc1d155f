//! Every path that this CPU has, against the sums written out in `f64`.

use super::*;
use crate::dsp::{Aligned, CHUNK};

fn noise(len: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| random.f32() - 0.5).collect()
}

fn on_every_path(expected: &[f64], run: impl Fn(&Kernels) -> Vec<f32>) {
    for path in VectorPath::available() {
        let actual = run(path.kernels().unwrap());
        assert_eq!(actual.len(), expected.len());
        for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
            let error = (f64::from(*actual) - expected).abs();
            assert!(error < 2e-5, "{path:?}, sample {index}: {actual} for {expected}");
        }
    }
}

fn convolved(signal: &[f32], taps: impl Iterator<Item = f32>, index: usize) -> f64 {
    let inputs = signal[..=signal.len() - CHUNK + index].iter().rev();
    inputs.zip(taps).map(|(input, tap)| f64::from(input * tap)).sum()
}

fn side(pair: &[f32], ear: usize) -> impl Iterator<Item = f32> {
    pair.iter().copied().skip(ear).step_by(2)
}

#[test]
fn filters_convolve() {
    for taps in [4, 12, 48, 560] {
        let (signal, pair) = (noise(taps + CHUNK - 1, 1), noise(2 * taps, 2));
        let single: Vec<_> = (0..CHUNK).map(|i| convolved(&signal, pair[..taps].iter().copied(), i)).collect();
        on_every_path(&single, |kernels| {
            let mut output = [1.0; CHUNK];
            kernels.filter(&signal, &pair[..taps], &mut output);
            output.to_vec()
        });
        let both: Vec<_> =
            (0..2 * CHUNK).map(|i| 1.0 + convolved(&signal, side(&pair, i / CHUNK), i % CHUNK)).collect();
        on_every_path(&both, |kernels| {
            let mut ears = [[1.0; CHUNK]; 2];
            kernels.filter_pair(&signal, &pair, &mut ears);
            ears.concat()
        });
    }
}

#[test]
fn a_ramp_gives_each_sample_its_own_filter() {
    for taps in [16, 32, 144, 256, 560] {
        let (signal, from, to) = (noise(CHUNK + taps - 1, 3), noise(2 * taps, 4), noise(2 * taps, 5));
        let sample = |ear: usize, index: usize| {
            let share = index as f32 / CHUNK as f32;
            let taps = side(&from, ear).zip(side(&to, ear)).map(|(a, b)| a + (b - a) * share);
            convolved(&signal, taps, index)
        };
        let expected: Vec<_> = (0..2 * CHUNK).map(|i| sample(i / CHUNK, i % CHUNK)).collect();
        on_every_path(&expected, |kernels| {
            let mut ears = [[0.0; CHUNK]; 2];
            kernels.ramp_pair(&signal, [&from, &to], &mut ears);
            ears.concat()
        });
    }
}

#[test]
fn rows_blend_with_weights_that_move_along_the_taps() {
    let table = noise(4000, 6);
    let four = |seed| <[f32; 4]>::try_from(noise(4, seed)).unwrap();
    for (len, steepness) in [(32, 0.2), (224, 0.02), (224, 0.0)] {
        let starts = std::array::from_fn(|row| row as u32 * 226);
        let [across, up] =
            [7, 9].map(|seed| Weights { first: four(seed), slopes: four(seed + 1).map(|s| s * steepness) });
        let blend = RowBlend { starts, across, up, gains: [0.5, -2.0] };
        let sample = |index: usize| {
            let weight = |line: Weights, node: usize| line.first[node] + line.slopes[node] * (index / 2) as f32;
            let term = |row: usize| {
                let weight = weight(across, row % 4) * weight(up, row / 4);
                f64::from(weight * table[starts[row] as usize + index] * blend.gains[index % 2])
            };
            1.0 + (0..16).map(term).sum::<f64>()
        };
        on_every_path(&(0..len).map(sample).collect::<Vec<_>>(), |kernels| {
            let mut pair = vec![1.0; len];
            kernels.blend_rows(&table, &blend, &mut pair);
            pair
        });
    }
}

#[test]
fn interpolation_reads_between_the_rows_of_its_table() {
    // Two rows make a straight line between the middle two samples.
    let mut weights = Aligned::zeros(2 * 48);
    (weights[23], weights[48 + 24]) = (1.0, 1.0);
    let table = Polyphase { weights, width: 48, phases: 1 };
    let (signal, reads) = (noise(100, 10), Reads { cubic: [0.3, 7.0, -2.0, 0.5] });
    let sample = |index: usize| {
        let t = index as f64 / CHUNK as f64;
        let position = 23.3 + index as f64 + t * (7.0 + t * (-2.0 + t * 0.5));
        let [below, above] = [0, 1].map(|next| f64::from(signal[position as usize + next]));
        below + (above - below) * position.fract()
    };
    on_every_path(&(0..CHUNK).map(sample).collect::<Vec<_>>(), |kernels| {
        let mut output = [0.0; CHUNK];
        kernels.interpolate(&signal, &table, &reads, &mut output);
        output.to_vec()
    });
}

#[test]
fn spectra_multiply_as_complex_numbers() {
    use crate::dsp::spectrum::Complex32;
    let (input, pair) = (noise(96, 11), noise(192, 12));
    let sample = |index: usize| {
        let (filter, bin) = (&pair[index / 96 * 96..], index % 48);
        let product = Complex32::new(input[bin], input[48 + bin]) * Complex32::new(filter[bin], filter[48 + bin]);
        1.0 + f64::from(if index % 96 < 48 { product.re } else { product.im })
    };
    on_every_path(&(0..192).map(sample).collect::<Vec<_>>(), |kernels| {
        let mut sums = vec![1.0; 192];
        kernels.multiply_spectra(&input, &pair, &mut sums);
        sums
    });
}

#[test]
fn soft_reads_move_from_their_start_to_their_end() {
    let signal = noise(60, 9);
    let mut reads = SoftReads::new(&signal, 3);
    reads.starts[..3].copy_from_slice(&[0, 7, 25]);
    reads.weights.as_flattened_mut().as_flattened_mut().copy_from_slice(&noise(8 * SOFT_LANES, 10));
    reads.gains.as_flattened_mut().as_flattened_mut().copy_from_slice(&noise(4 * SOFT_LANES, 11));
    let sample = |index: usize| {
        let (band, frame) = (index / CHUNK, index % CHUNK);
        let at_end = |read: usize, end: usize| {
            let share = frame as f64 / CHUNK as f64;
            let term = |tap: usize| signal[reads.starts[read] as usize + frame + tap] * reads.weights[end][tap][read];
            f64::from((0..4).map(term).sum::<f32>() * reads.gains[end][band][read]) * [1.0 - share, share][end]
        };
        (0..3).map(|read| at_end(read, 0) + at_end(read, 1)).sum()
    };
    on_every_path(&(0..2 * CHUNK).map(sample).collect::<Vec<_>>(), |kernels| {
        let mut bands = [[0.0; CHUNK]; 2];
        kernels.sum_reads(&reads, &mut bands);
        bands.concat()
    });
}
