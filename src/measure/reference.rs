//! The response of the loudspeaker and each microphone, from a recording without the head.

use std::f64::consts::TAU;

use super::aligned::{self, TICK};
use super::latency::{self, Clock};
use super::sway::Sway;
use super::take;
use crate::dsp::smoothstep;
use crate::dsp::spectrum::{Complex32, Fft};
use crate::error::{Error, Result, refuse};

/// Sums of Welch's method, over some blocks.
#[derive(Clone)]
struct Sums {
    crosses: [Vec<Complex32>; 2],
    powers: Vec<f32>,
}

/// The sums over the first half of the recording and the second, and the samples between the two.
fn halves(
    fft: &mut Fft,
    excitation: &[f32],
    recording: &[Vec<f32>; 2],
    clock: Clock,
    lead: usize,
) -> Result<([Sums; 2], f64)> {
    let (len, (ears, places)) =
        (fft.len(), aligned::resampled(recording, excitation.len(), clock, &Sway::default(), lead));
    let blocks = places.chunks_exact(len / TICK).enumerate();
    let starts: Vec<_> = blocks.filter(|(_, places)| !places.contains(&None)).map(|(index, _)| index * len).collect();
    if starts.len() < 2 {
        refuse!("the reference is too short; record a few seconds of it");
    }
    let mut spectrum = |signal: &[f32]| {
        for (index, (slot, sample)) in fft.time.iter_mut().zip(signal).enumerate() {
            *slot = sample * smoothstep(4.0 * index.min(len - index) as f64 / len as f64) as f32;
        }
        fft.forward().to_vec()
    };
    let empty = Sums { crosses: [(); 2].map(|()| vec![Complex32::ZERO; len / 2 + 1]), powers: vec![0.0; len / 2 + 1] };
    let mut halves = [empty.clone(), empty];
    for (index, &start) in starts.iter().enumerate() {
        let (sums, played) = (&mut halves[2 * index / starts.len()], spectrum(&excitation[start..]));
        sums.powers.iter_mut().zip(&played).for_each(|(power, played)| *power += played.norm_sqr());
        for (crosses, ear) in sums.crosses.iter_mut().zip(&ears) {
            for ((cross, heard), played) in crosses.iter_mut().zip(spectrum(&ear[start..])).zip(&played) {
                *cross += heard * played.conj();
            }
        }
    }
    Ok((halves, 0.5 * (starts.len() * len) as f64))
}

/// How many samples later the second half hears the sound than the first, by the bins up to `top`.
fn slip([first, second]: &[Sums; 2], top: usize) -> f64 {
    let (len, mut sums) = (2 * (first.powers.len() - 1), [0.0, 1e-30]);
    for (ear, bin) in (0..top).flat_map(|bin| [(0, bin), (1, bin)]) {
        let (turn, radians) =
            (first.crosses[ear][bin] * second.crosses[ear][bin].conj(), TAU * bin as f64 / len as f64);
        let weight = f64::from(turn.re).hypot(turn.im.into()) * radians;
        sums = [sums[0] + weight * f64::from(turn.arg()), sums[1] + weight * radians];
    }
    sums[0] / sums[1]
}

/// At least `least_taps` of each, with the nearer one's peak at about `lead`.
pub(super) fn responses(
    excitation: &[f32],
    recording: &[Vec<f32>; 2],
    sample_rate_hz: f64,
    (lead, least_taps): (usize, usize),
) -> Result<[Vec<f32>; 2]> {
    take::check_ears(recording, "reference")?;
    let named = |error: Error| Error::Invalid(format!("in the reference, {error}"));
    let mut clock = latency::find(excitation, recording, sample_rate_hz).map_err(named)?;
    let mut fft = Fft::holding(((0.15 * sample_rate_hz) as usize).max(least_taps));
    // A drift that is off by a sample over the recording would dull the treble by a decibel.
    for share in [16, 4] {
        let (halves, apart) = halves(&mut fft, excitation, recording, clock, lead)?;
        clock.drift += slip(&halves, fft.len() / share) / apart;
    }
    let ([first, second], _) = halves(&mut fft, excitation, recording, clock, lead)?;
    let powers: Vec<_> = first.powers.iter().zip(&second.powers).map(|(first, second)| first + second).collect();
    let floor = 1e-5 * powers.iter().sum::<f32>() / fft.len() as f32 + 1e-30;
    Ok([0, 1].map(|ear| {
        for (index, bin) in fft.bins.iter_mut().enumerate() {
            *bin = (first.crosses[ear][index] + second.crosses[ear][index]) / (powers[index] + floor);
        }
        fft.inverse().to_vec()
    }))
}
