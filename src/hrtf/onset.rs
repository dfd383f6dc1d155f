//! When each response starts.

use glam::{DMat4, DVec3, DVec4};

use crate::dsp::smoothstep;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::parallel;

/// The onset is where the envelope first reaches this share of its peak. A lower share would catch
/// noise, and a higher one the later of the two waves that pass around the head to the far ear.
const THRESHOLD: f32 = 0.25;
/// The envelope is of the band up to here, which reaches the far ear too.
const TOP_HZ: f64 = 14e3;
/// The width of the neighbourhood that sets an onset's trend, and of one too small for any detail.
const TREND_RAD: f64 = 0.17;
const JITTER_RAD: f64 = 0.04;
/// How far a subject's sway can move an onset off its trend.
const SWAY_S: f64 = 30e-6;

/// The onset of each response, in taps.
pub(crate) fn find<'a>(
    responses: impl ExactSizeIterator<Item = &'a [f32]> + Send,
    taps: usize,
    sample_rate_hz: f64,
) -> Vec<f64> {
    find_under(TOP_HZ, responses, taps, sample_rate_hz)
}

/// The same in the band under a frequency.
pub(crate) fn find_under<'a>(
    top_hz: f64,
    responses: impl ExactSizeIterator<Item = &'a [f32]> + Send,
    taps: usize,
    sample_rate_hz: f64,
) -> Vec<f64> {
    // The envelope of a response that starts at once rises before tap 0.
    let lead = (0.5e-3 * sample_rate_hz) as usize;
    let fft = Fft::holding(taps + 2 * lead);
    let top_hz = top_hz.min(0.5 * sample_rate_hz);
    let band: Vec<f32> = (fft.frequencies_hz(sample_rate_hz))
        .map(|hz| (smoothstep(hz / (0.15 * top_hz)) * smoothstep(1.5 * (1.0 - hz / top_hz))) as f32)
        .collect();
    let mut onsets = vec![0.0; responses.len()];
    let scratch = || (fft.clone(), fft.clone());
    parallel::for_each_with(responses.zip(&mut onsets), scratch, |(direct, turned), (response, onset)| {
        let peak = response.iter().fold(f32::MIN_POSITIVE, |peak, tap| peak.max(tap.abs()));
        direct.time.fill(0.0);
        direct.time[lead..].iter_mut().zip(response).for_each(|(sample, tap)| *sample = tap / peak);
        for ((bin, turned), gain) in direct.forward().iter_mut().zip(&mut turned.bins).zip(&band) {
            *bin *= gain;
            *turned = *bin * Complex32::I;
        }
        let power = direct.inverse();
        power.iter_mut().zip(turned.inverse()).for_each(|(a, b)| *a = *a * *a + *b * *b);
        *onset = crossing(&power[..taps + lead]) - lead as f64;
    });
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

/// One measurement's onsets, in samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onsets {
    /// What the head does to each ear, which varies smoothly with direction.
    pub ears: [f64; 2],
    /// What both have on top, because the loudspeaker stood nearer or farther than its neighbours.
    pub misplacement: f64,
}

/// Tells the head's part in each measurement's two onsets from the errors.
///
/// The same delay is taken out of a response and put back, so a measured direction returns exactly
/// whatever its delay. Between directions, a delay that leaps would be heard. Small departures from
/// the trend are real, as when the subject swayed, and are kept. A large one at the far ear alone is
/// the detector catching another wave behind the head.
pub(super) fn smooth(directions: &[DVec3], onsets: &[[f64; 2]], sample_rate_hz: f64) -> Vec<Onsets> {
    let small_part = |departure: f64| departure / (1.0 + (departure / (SWAY_S * sample_rate_hz)).powi(2));
    let split = |(onsets, trends): (&[f64; 2], [f64; 2])| {
        let departures = [0, 1].map(|ear| onsets[ear] - trends[ear]);
        let near_ear = departures[usize::from(trends[1] < trends[0])];
        let misplacement = near_ear - small_part(near_ear);
        ([0, 1].map(|ear| trends[ear] + small_part(departures[ear] - misplacement)), misplacement)
    };
    let (ears, misplacements): (Vec<_>, Vec<_>) =
        onsets.iter().zip(local_fit(directions, onsets, TREND_RAD)).map(split).unzip();
    let smoothed = local_fit(directions, &ears, JITTER_RAD).into_iter().zip(misplacements);
    smoothed.map(|(ears, misplacement)| Onsets { ears, misplacement }).collect()
}

/// Fits a plane to the values around each direction, under a Gaussian of `width_rad`.
fn local_fit(directions: &[DVec3], values: &[[f64; 2]], width_rad: f64) -> Vec<[f64; 2]> {
    let reach = 3.0 * width_rad;
    // About a hundred neighbours are plenty, however dense the set.
    let stride = (directions.len() as f64 * reach * reach / 400.0).max(1.0) as usize;
    let mut by_height: Vec<_> = directions.iter().copied().zip(values.iter().copied()).collect();
    by_height.sort_by(|a, b| a.0.z.total_cmp(&b.0.z));
    let by_height: Vec<_> = by_height.into_iter().step_by(stride).collect();
    let mut fitted = values.to_vec();
    parallel::for_each(directions.iter().zip(&mut fitted), |(direction, fitted)| {
        let bound = |height: f64| by_height.partition_point(|(other, _)| other.z < height);
        // A slight pull to the direction's own value keeps the fit solvable with no neighbours.
        let mut normal = DMat4::from_diagonal(DVec4::new(1e-6, 1e-6, 1e-6, 1e-3));
        let mut sums = [DVec4::ZERO; 2];
        for (other, values) in &by_height[bound(direction.z - reach)..bound(direction.z + reach)] {
            let squared = direction.distance_squared(*other);
            if squared < reach * reach {
                let terms = (other - direction).extend(1.0);
                let weighted = terms * (-0.5 * squared / (width_rad * width_rad)).exp();
                normal += DMat4::from_cols(weighted * terms.x, weighted * terms.y, weighted * terms.z, weighted);
                sums = [0, 1].map(|ear| sums[ear] + weighted * (values[ear] - fitted[ear]));
            }
        }
        let at_centre = normal.inverse().w_axis;
        *fitted = [0, 1].map(|ear| fitted[ear] + at_centre.dot(sums[ear]));
    });
    fitted
}
