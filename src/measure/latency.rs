//! Finds the excitation in a recording, to within the few samples that a turning head moves it by.

use crate::dsp::spectrum::{Complex32, Fft};
use crate::dsp::{energy, median, smoothstep};
use crate::error::{Result, refuse};

const SEGMENT_S: f64 = 0.15;
const MOST_DRIFT: f64 = 1e-3;
/// Above this, drift and motion would smear the peak.
const TOP_HZ: f64 = 8e3;
/// A peak counts if it is this many times the correlation's RMS.
const LEAST_PEAK: f32 = 9.0;
/// A head moves the sound's arrival by less than this.
const MOST_STRAY_S: f64 = 1e-3;

/// Where the excitation's samples lie in the recording.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    /// In samples, at the excitation's start.
    pub latency: f64,
    pub drift: f64,
}

impl Clock {
    pub fn in_recording(self, sample: f64) -> f64 {
        self.latency + sample * (1.0 + self.drift)
    }
}

/// Looks for segments in one stretch of the excitation.
struct Search {
    fft: Fft,
    spectrum: Vec<Complex32>,
}

impl Search {
    fn new(mut fft: Fft, excitation: &[f32], sample_rate_hz: f64) -> Self {
        let frequencies = fft.frequencies_hz(sample_rate_hz);
        let spectrum = fft
            .analyse(excitation)
            .iter()
            .zip(frequencies)
            .map(|(bin, hz)| bin * smoothstep(2.0 * (1.0 - hz / TOP_HZ)) as f32)
            .collect();
        Self { fft, spectrum }
    }

    /// Where in the stretch the segment starts, and how clear that is. An excitation that repeats
    /// gives the place nearest to `expected`.
    fn find(&mut self, segment: &[f32], expected: usize) -> Option<(usize, f32)> {
        for (bin, played) in self.fft.analyse(segment).iter_mut().zip(&self.spectrum) {
            *bin = played * bin.conj() / (bin.norm_sqr().sqrt() + 1e-20);
        }
        let sizes = self.fft.inverse();
        let (peak, rms) = (
            sizes.iter().fold(0.0, |peak: f32, size| peak.max(size.abs())),
            (energy(sizes) / sizes.len() as f64).sqrt() as f32,
        );
        let place = (0..sizes.len())
            .filter(|&place| sizes[place].abs() >= 0.98 * peak)
            .min_by_key(|place| place.abs_diff(expected))?;
        (peak > LEAST_PEAK * rms).then_some((place, peak / rms))
    }
}

pub(super) fn find(excitation: &[f32], ears: &[Vec<f32>; 2], sample_rate_hz: f64) -> Result<Clock> {
    let len = (SEGMENT_S * sample_rate_hz) as usize;
    let segment = |ear: usize, start: usize| &ears[ear][start..start + len];
    let all = (0..ears[0].len() / len)
        .map(|index| (index * len, energy(segment(0, index * len)) + energy(segment(1, index * len))));
    let mut levels: Vec<_> = all.clone().map(|segment| segment.1).collect();
    levels.sort_by(f64::total_cmp);
    let loud: Vec<_> =
        all.filter(|segment| segment.1 > 0.03 * levels[levels.len() * 9 / 10]).map(|segment| segment.0).collect();

    let mut whole = Search::new(Fft::holding(excitation.len() + len), excitation, sample_rate_hz);
    let louder = |start: usize| segment(usize::from(energy(segment(1, start)) > energy(segment(0, start))), start);
    let probes = [4, 2, 6, 1, 7].into_iter().filter_map(|eighths| loud.get(loud.len() * eighths / 8));
    let Some((anchor, place)) = probes.copied().find_map(|start| Some((start, whole.find(louder(start), start)?.0)))
    else {
        refuse!(
            "the excitation is not heard in the recording, so the files do not belong together; it must be the very noise that was played"
        );
    };

    // Each point is a place in the excitation, and how much later it is at the nearer ear.
    let reach = (MOST_DRIFT * ears[0].len() as f64 + 0.05 * sample_rate_hz) as usize;
    let (fft, mut points, mut heard_by) = (Fft::holding(2 * (len + reach)), Vec::new(), [0; 2]);
    let probes: Vec<_> = loud
        .iter()
        .step_by(loud.len().div_ceil(64))
        .filter(|&&start| start + place >= anchor && start + place + len <= anchor + excitation.len())
        .collect();
    for &&start in &probes {
        let first = (start + place - anchor).saturating_sub(reach);
        let mut search =
            Search::new(fft.clone(), &excitation[first..excitation.len().min(first + len + 2 * reach)], sample_rate_hz);
        let found = [0, 1].map(|ear| search.find(segment(ear, start), start + place - anchor - first));
        heard_by.iter_mut().zip(found).for_each(|(count, found)| *count += usize::from(found.is_some()));
        points.extend(
            found
                .into_iter()
                .flatten()
                .map(|found| (first + found.0) as f64)
                .reduce(f64::max)
                .map(|at| (at, start as f64 - at)),
        );
    }
    if let Some(ear) = (0..2).find(|&ear| 4 * heard_by[ear] < heard_by[1 - ear]) {
        refuse!("the {} channel is dead: it holds noise, but not the excitation", ["left", "right"][ear]);
    } else if 4 * points.len() < 3 * probes.len() || points.len() < 2 {
        refuse!(
            "the excitation is heard in only a part of the recording; it has dropouts or is too noisy, or the files do not belong together"
        );
    }
    let slopes =
        points.iter().enumerate().flat_map(|(index, a)| points[..index].iter().map(move |b| (a.1 - b.1) / (a.0 - b.0)));
    let drift = median(slopes.filter(|slope| slope.is_finite()).collect());
    let latency = median(points.iter().map(|point| point.1 - drift * point.0).collect());
    let strays = |point: &&(f64, f64)| (point.1 - drift * point.0 - latency).abs() > MOST_STRAY_S * sample_rate_hz;
    if 8 * points.iter().filter(strays).count() > points.len() {
        let step = points
            .windows(2)
            .max_by(|a, b| (a[1].1 - a[0].1).abs().total_cmp(&(b[1].1 - b[0].1).abs()))
            .map_or(0.0, |two| two[1].0 + two[1].1);
        refuse!(
            "the recording's timing jumps before {:.0} s, as at a dropout; record again with a larger buffer",
            step / sample_rate_hz
        );
    }
    Ok(Clock { latency, drift })
}
