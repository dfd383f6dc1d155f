//! Makes sets from different laboratories comparable: in colour, in bass and in loudness.

use std::f64::consts::TAU;

use super::fit::Timing;
use super::options::HrtfOptions;
use super::responses::Responses;
use crate::dsp::spectrum::{self, Complex32, Fft};
use crate::dsp::{db_to_gain, smoothstep};
use crate::parallel;

/// Below this a head is small beside the wave, so what a set shows there is its loudspeaker.
pub(super) const BASS_HZ: f64 = 250.0;
/// A set whose bass stays this close to flat is left as it is.
const FLAT_BASS_DB: f64 = 2.0;
/// The most by which the diffuse field is raised, lest noise in a weak band come forward.
const MOST_BOOST_DB: f64 = 15.0;
const MOST_BASS_BOOST_DB: f64 = 30.0;
/// Above this, measurements differ more by their microphones' placing than by the head.
const TREBLE_HZ: f64 = 16e3;

/// The power of a set at each frequency, averaged over all directions and both ears.
pub(super) struct DiffuseField {
    fft: Fft,
    frequencies_hz: Vec<f64>,
    power: Vec<f64>,
}

impl DiffuseField {
    /// `weights` is each measurement's share of the sphere.
    pub fn of(responses: &Responses, weights: &[f64]) -> Self {
        let mut fft = Fft::holding((2 * responses.taps).max(responses.taps_in(0.02)));
        let mut power = vec![1e-60; fft.bins.len()];
        for (index, response) in responses.each().enumerate().filter(|(index, _)| weights[index / 2] > 0.0) {
            for (power, bin) in power.iter_mut().zip(fft.analyse(response)) {
                *power += 0.5 * weights[index / 2] * f64::from(bin.norm_sqr());
            }
        }
        Self { frequencies_hz: fft.frequencies_hz(responses.sample_rate_hz).collect(), fft, power }
    }

    fn bin_at(&self, hz: f64) -> usize {
        ((hz / self.frequencies_hz[1]).round() as usize).min(self.power.len() - 1)
    }

    /// The gain that the set gives to sound with the spectrum of speech.
    pub fn loudness(&self) -> f64 {
        let (mut sum, mut weights) = (0.0, 0.0);
        for bin in self.bin_at(100.0).max(1)..=self.bin_at(8e3) {
            let hz = self.frequencies_hz[bin];
            let weight = 1.0 / (hz * (1.0 + (hz / 2e3).powi(2)));
            sum += weight * self.power[bin];
            weights += weight;
        }
        (sum / weights).sqrt()
    }

    /// The shortest response with the diffuse field's colour, starting at tap `onset`.
    pub fn response(mut self, onset: usize, taps: usize) -> Vec<f32> {
        let smoothed = spectrum::smooth_octaves(&self.power, 1.0 / 3.0);
        let floor = 1e-3 * self.loudness();
        self.fft.minimum_phase(smoothed.iter().map(|power| power.sqrt().max(floor)));
        let mut response = vec![0.0; onset.min(taps)];
        response.extend(&self.fft.inverse()[..taps - response.len()]);
        spectrum::fade_out(&mut response[onset.min(taps)..], 8);
        response
    }
}

/// The filter that all of a set's responses get, and whether their bass is rebuilt after it.
pub(super) struct Equaliser {
    fft: Fft,
    filter: Vec<Complex32>,
    /// The bin below which the bass is rebuilt.
    bass_edge: Option<usize>,
}

impl Equaliser {
    /// `top_hz` is where the measurement's band ends. Returns nothing if there is nothing to do.
    pub fn design(mut diffuse: DiffuseField, top_hz: f64, options: &HrtfOptions) -> Option<Self> {
        let levels: Vec<_> = spectrum::smooth_octaves(&diffuse.power, 1.0 / 3.0).into_iter().map(f64::sqrt).collect();
        let (bass, treble) = (diffuse.bin_at(BASS_HZ), diffuse.bin_at(TREBLE_HZ.min(0.85 * top_hz)));
        let is_flat = |level: &f64| (20.0 * (level / levels[bass]).log10()).abs() < FLAT_BASS_DB;
        let extends_bass = options.bass_extension && !levels[..bass].iter().all(is_flat);
        if !extends_bass && !options.diffuse_field {
            return None;
        }
        let reference = diffuse.loudness();
        let gain = |bin: usize| {
            let flattening = (reference / levels[bin.clamp(bass, treble)]).min(db_to_gain(MOST_BOOST_DB));
            // Undoing the loudspeaker's roll-off also undoes its phase lead just above the bass.
            let lift = (levels[bass] / levels[bin.min(bass)]).min(db_to_gain(MOST_BASS_BOOST_DB));
            (if options.diffuse_field { flattening } else { 1.0 }) * if extends_bass { lift } else { 1.0 }
        };
        let filter = diffuse.fft.minimum_phase((0..levels.len()).map(gain)).to_vec();
        Some(Self { fft: diffuse.fft, filter, bass_edge: extends_bass.then_some(bass) })
    }

    /// Gives a set that now has the colour `after` that of `before` again. Both are of responses of one length.
    pub fn restoring(before: &DiffuseField, mut after: DiffuseField) -> Self {
        let [wanted, present] = [before, &after].map(|field| spectrum::smooth_octaves(&field.power, 1.0 / 6.0));
        let most = db_to_gain(MOST_BOOST_DB);
        let gains =
            wanted.iter().zip(present).map(|(wanted, present)| (wanted / present).sqrt().clamp(1.0 / most, most));
        let filter = after.fft.minimum_phase(gains).to_vec();
        Self { fft: after.fft, filter, bass_edge: None }
    }

    pub fn extends_bass(&self) -> bool {
        self.bass_edge.is_some()
    }

    pub fn apply(&self, responses: &mut Responses, timings: &[Timing]) {
        let polarity = self.bass_edge.map_or(1.0, |edge| self.polarity(responses, timings, edge));
        let fade = responses.taps_in(0.15e-3);
        let cut = |fft: &mut Fft, response: &mut [f32]| {
            response.copy_from_slice(&fft.inverse()[..response.len()]);
            spectrum::fade_out(response, fade);
        };
        parallel::for_each_with(
            responses.each_mut().zip(timings),
            || self.fft.clone(),
            |fft, (response, timing)| {
                let bins = fft.analyse(response);
                bins.iter_mut().zip(&self.filter).for_each(|(bin, filter)| *bin *= filter);
                let Some(edge) = self.bass_edge else { return cut(fft, response) };
                // The bass keeps the level and the phase delay that the response has at its edge.
                let delay = self.turn(edge, timing);
                let (level, phase) = (bins[edge] * Complex32::cis(delay) * polarity).to_polar();
                let bass =
                    |bin: usize| Complex32::from_polar(level, (phase - delay) * bin as f32 / edge as f32) * polarity;
                // Cutting the response to length disturbs the bass again, less each time.
                for round in 0..3 {
                    if round > 0 {
                        fft.analyse(response);
                    }
                    for (index, bin) in fft.bins[..edge].iter_mut().enumerate() {
                        *bin += (bass(index) - *bin) * smoothstep(2.5 * (1.0 - index as f64 / edge as f64)) as f32;
                    }
                    cut(fft, response);
                }
            },
        );
    }

    /// The phase by which a response's onset delays a bin.
    fn turn(&self, bin: usize, timing: &Timing) -> f32 {
        (TAU * timing.onset * bin as f64 / self.fft.len() as f64) as f32
    }

    /// -1 for a set that was measured with its loudspeaker or microphones inverted.
    fn polarity(&self, responses: &Responses, timings: &[Timing], edge: usize) -> f32 {
        let mut fft = self.fft.clone();
        let sample = responses.each().zip(timings).step_by(timings.len().div_ceil(100));
        let at_edge = |(response, timing)| {
            (fft.analyse(response)[edge] * self.filter[edge] * Complex32::cis(self.turn(edge, timing))).re
        };
        sample.map(at_edge).sum::<f32>().signum()
    }
}
