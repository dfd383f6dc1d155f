//! When each response starts.

use glam::DVec3;

use crate::dsp::smoothstep;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::parallel;

/// The onset is where the envelope first reaches this share of its peak. A lower share would catch
/// noise, and a higher one the later of the two waves that pass around the head to the far ear.
const THRESHOLD: f32 = 0.25;
/// The envelope is of the band up to here, which reaches the far ear too.
const TOP_HZ: f64 = 14e3;
/// The standard deviation of the neighbourhood over which onsets are averaged.
const SMOOTHING_RAD: f64 = 0.05;

/// The onset of each response, in taps.
pub(crate) fn find<'a>(
    responses: impl ExactSizeIterator<Item = &'a [f32]> + Send,
    taps: usize,
    sample_rate_hz: f64,
) -> Vec<f64> {
    // The envelope of a response that starts at once rises before tap 0.
    let lead = (0.5e-3 * sample_rate_hz) as usize;
    let fft = Fft::holding(taps + 2 * lead);
    let top_hz = TOP_HZ.min(0.5 * sample_rate_hz);
    let band: Vec<f32> = (fft.frequencies_hz(sample_rate_hz))
        .map(|hz| (smoothstep(hz / (0.15 * top_hz)) * smoothstep(1.5 * (1.0 - hz / top_hz))) as f32)
        .collect();
    let mut onsets = vec![0.0; responses.len()];
    let scratch = || (fft.clone(), fft.clone());
    parallel::for_each_with(
        responses.zip(&mut onsets),
        scratch,
        |(direct, turned), (response, onset)| {
            let peak = response.iter().fold(f32::MIN_POSITIVE, |peak, tap| peak.max(tap.abs()));
            direct.time.fill(0.0);
            direct.time[lead..]
                .iter_mut()
                .zip(response)
                .for_each(|(sample, tap)| *sample = tap / peak);
            for ((bin, turned), gain) in
                direct.forward().iter_mut().zip(&mut turned.bins).zip(&band)
            {
                *bin *= gain;
                *turned = *bin * Complex32::I;
            }
            let power = direct.inverse();
            power.iter_mut().zip(turned.inverse()).for_each(|(a, b)| *a = *a * *a + *b * *b);
            *onset = crossing(&power[..taps + lead]) - lead as f64;
        },
    );
    onsets
}

fn crossing(power: &[f32]) -> f64 {
    let threshold = THRESHOLD * power.iter().fold(0.0, |peak: f32, &value| peak.max(value)).sqrt();
    match power.iter().position(|&value| value >= threshold * threshold) {
        Some(index @ 1..) => {
            let (below, above) = (power[index - 1].sqrt(), power[index].sqrt());
            index as f64 - f64::from((above - threshold) / (above - below).max(f32::MIN_POSITIVE))
        }
        _ => 0.0,
    }
}

/// Averages each ear's onsets over nearby directions.
///
/// The same delay is taken out of a response and put back, so a measured direction returns exactly
/// whatever its delay. Between directions, a delay that jitters would be heard.
pub(super) fn smooth(directions: &[DVec3], onsets: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let reach = 3.0 * SMOOTHING_RAD;
    let mut by_height: Vec<_> = directions.iter().copied().zip(onsets.iter().copied()).collect();
    by_height.sort_by(|a, b| a.0.z.total_cmp(&b.0.z));
    let mut smoothed = onsets.to_vec();
    parallel::for_each(directions.iter().zip(&mut smoothed), |(direction, smoothed)| {
        let bound = |height: f64| by_height.partition_point(|(other, _)| other.z < height);
        let (mut sums, mut weights) = ([0.0; 2], 0.0);
        for (other, onsets) in &by_height[bound(direction.z - reach)..bound(direction.z + reach)] {
            let squared = direction.distance_squared(*other);
            if squared < reach * reach {
                let weight = (-0.5 * squared / SMOOTHING_RAD.powi(2)).exp();
                sums = [0, 1].map(|ear| sums[ear] + weight * onsets[ear]);
                weights += weight;
            }
        }
        *smoothed = sums.map(|sum| sum / weights);
    });
    smoothed
}
