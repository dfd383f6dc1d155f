//! Signal processing that knows nothing of heads or hosts.

pub(crate) mod blender;
mod buffer;
pub(crate) mod convolution;
pub(crate) mod delay;
mod glide;
pub(crate) mod grid;
pub(crate) mod harmonics;
#[cfg(feature = "plugin")]
pub(crate) mod limiter;
pub(crate) mod moving;
pub(crate) mod predictor;
pub(crate) mod resample;
pub(crate) mod sinc;
pub(crate) mod soft_delay;
pub(crate) mod spectrum;
mod trend;
mod varying;
pub(crate) mod vector;
mod whole_delay;

pub(crate) use buffer::{Aligned, SlidingWindow};
pub(crate) use glide::Glide;
pub(crate) use trend::Trend;
pub(crate) use varying::VaryingFilter;
pub(crate) use whole_delay::WholeDelay;

/// The frames that the engine renders at a time, counted from the start of the stream.
pub(crate) const CHUNK: usize = 32;

/// One chunk of one channel.
pub(crate) type Chunk = [f32; CHUNK];

/// A chunk's edge, counted from the start of the stream.
pub(crate) type Tick = i64;

/// Samples below this size count as silence, which keeps their products clear of denormals.
pub(crate) const SILENCE: f32 = 1e-20;

/// How far through a chunk each sample lies.
pub(crate) const CHUNK_RAMP: Chunk = {
    let mut ramp = [0.0; CHUNK];
    let mut index = 0;
    while index < CHUNK {
        ramp[index] = index as f32 / CHUNK as f32;
        index += 1;
    }
    ramp
};

/// Multiplies by a gain that moves evenly from `from` to reach `to` at the next chunk.
#[inline(always)]
pub(crate) fn apply_gain(chunk: &mut Chunk, from: f32, to: f32) {
    if from != to {
        for index in 0..CHUNK {
            chunk[index] *= from + (to - from) * CHUNK_RAMP[index];
        }
    } else if from != 1.0 {
        chunk.iter_mut().for_each(|sample| *sample *= from);
    }
}

/// Adds a chunk to a sum.
#[inline(always)]
pub(crate) fn add(sum: &mut Chunk, chunk: &Chunk) {
    sum.iter_mut().zip(chunk).for_each(|(sum, sample)| *sum += sample);
}

/// Adds values, times a weight, to sums.
#[inline(always)]
pub(crate) fn add_scaled(sums: &mut [f32], values: &[f32], weight: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

/// The sum of some rows, each times its weight.
#[inline(always)]
pub(crate) fn weighted_sum<const LEN: usize>(rows: &[[f32; LEN]], weights: &[f32]) -> [f32; LEN] {
    let mut sum = [0.0; LEN];
    for (row, &weight) in rows.iter().zip(weights) {
        add_scaled(&mut sum, row, weight);
    }
    sum
}

/// Fills some `frames` of a chunk from the start of a channel. What that lacks is silence.
#[inline(always)]
pub(crate) fn gather(chunk: &mut Chunk, channel: &[f32], frames: std::ops::Range<usize>) {
    match channel.first_chunk() {
        Some(whole) if frames.len() == CHUNK => *chunk = *whole,
        _ => {
            let given = channel.len().min(frames.len());
            chunk[frames.start..][..given].copy_from_slice(&channel[..given]);
            chunk[frames.start + given..frames.end].fill(0.0);
        }
    }
}

/// Adds a chunk of each ear to a sum.
#[inline(always)]
pub(crate) fn add_pair(sums: &mut [Chunk; 2], pair: &[Chunk; 2]) {
    add(&mut sums[0], &pair[0]);
    add(&mut sums[1], &pair[1]);
}

/// Turns samples under [`SILENCE`] into zero.
#[inline(always)]
pub(crate) fn flush(samples: &mut [f32]) {
    // With a mask that the compiler can see through, this would become a masked store, which is slow.
    let all_bits = std::hint::black_box(u32::MAX);
    for sample in samples {
        *sample = f32::from_bits(sample.to_bits() & if sample.abs() >= SILENCE { all_bits } else { 0 });
    }
}

/// The share of the way to its input that a one-pole low-pass goes in a sample.
pub(crate) fn one_pole(corner_hz: f64, sample_rate_hz: f64) -> f64 {
    1.0 - (-std::f64::consts::TAU * corner_hz / sample_rate_hz).exp()
}

/// Rises from 0 at `t <= 0` to 1 at `t >= 1`, with no corner at either end.
#[inline]
pub(crate) fn smoothstep(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

pub(crate) fn db_to_gain(level_db: f64) -> f64 {
    (level_db * (std::f64::consts::LN_10 / 20.0)).exp()
}

/// The sum of the squares.
pub(crate) fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// The weights of a uniform cubic B-spline's four nodes, `t` of the way from the second to the
/// third.
#[inline]
pub(crate) fn spline_weights(t: f64) -> [f64; 4] {
    let s = 1.0 - t;
    let outer = |u: f64| u * u * u * (1.0 / 6.0);
    let inner = |u: f64| 2.0 / 3.0 - u * u * (1.0 - 0.5 * u);
    [outer(s), inner(t), inner(s), outer(t)]
}

/// Whether every sample is zero.
#[inline(always)]
pub(crate) fn is_silent(samples: &[f32]) -> bool {
    samples.iter().fold(0, |bits, sample| bits | sample.to_bits()) << 1 == 0
}

/// A dot product in eight independent sums, so that the compiler can vectorise it.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The size of the largest sample. One that is not a number counts as the largest.
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) fn peak(samples: &[f32]) -> f32 {
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())))
}

/// Where the sample that is largest in size lies.
pub(crate) fn peak_index(samples: &[f32]) -> usize {
    (0..samples.len()).max_by(|&a, &b| samples[a].abs().total_cmp(&samples[b].abs())).unwrap_or(0)
}

/// The middle value, or 0 of none.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
