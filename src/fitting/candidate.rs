//! What the test needs of a head.

use super::circle::{PLACES, STEP_DEG, asked_places};
use super::noise::{self, Band, Pair, RATE_HZ};
use crate::dsp::energy;
use crate::dsp::spectrum::Fft;
use crate::error::Result;
use crate::geometry::Position;
use crate::hrtf::{Hrtf, HrtfOptions, HrtfSource};

/// As many auditory filters as lie side by side from 700 Hz to 18 kHz.
const BANDS: usize = 28;
const BAND_RANGE_HZ: [f64; 2] = [700.0, 18e3];
/// The azimuths that are asked about: for the check of the sides, and then for the head's size.
pub(super) const AZIMUTHS_DEG: [f64; 8] = [90.0, -90.0, 35.0, -35.0, 45.0, -45.0, 55.0, -55.0];
/// A tour goes from the front to the back, and sounds at every third place.
const TOUR_STRIDE: usize = 3;

/// Both ears' levels in dB.
pub(super) type Colour = [f32; COLOUR_LEN];
pub(super) const COLOUR_LEN: usize = 2 * BANDS;

/// A head's responses at the test's directions. All candidates are equally loud.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub(super) around: Vec<Pair>,
    pub(super) sideways: [Pair; AZIMUTHS_DEG.len()],
}

impl Candidate {
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn load(source: &HrtfSource, options: &HrtfOptions) -> Result<Self> {
        Hrtf::load(source, options, RATE_HZ).map(|hrtf| Self::of(&hrtf))
    }

    /// # Panics
    /// The head has not been prepared for 48 kHz.
    pub fn of(hrtf: &Hrtf) -> Self {
        assert_eq!(hrtf.sample_rate_hz(), RATE_HZ);
        let distance_m = hrtf.survey().distances_m.first().map_or(1.0, |distance_m| distance_m.max(1.0));
        let at_place = |place: usize| {
            let (up, ahead) = (STEP_DEG * place as f64).to_radians().sin_cos();
            hrtf.response(Position::new(distance_m * ahead, 0.0, distance_m * up))
        };
        let at_azimuth = |azimuth_deg| hrtf.response(Position::polar(azimuth_deg, 0.0, distance_m));
        Self { around: (0..PLACES).map(at_place).collect(), sideways: AZIMUTHS_DEG.map(at_azimuth) }
    }

    /// Bursts of noise that go from the front over the head to the back.
    pub fn tour(&self, sample_rate_hz: f64) -> [Vec<f32>; 2] {
        noise::bursts(self.around[..=PLACES / 2].iter().step_by(TOUR_STRIDE), Band::Whole, sample_rate_hz)
    }

    /// The RMS difference of the ears' levels on the circle, where a symmetric head has none.
    pub(super) fn lopsidedness_db(&self) -> f32 {
        let difference_db = |[left, right]: &Pair| 10.0 * ((energy(left) + 1e-12) / (energy(right) + 1e-12)).log10();
        let sum: f64 = asked_places().map(|place| difference_db(&self.around[place]).powi(2)).sum();
        (sum / asked_places().count() as f64).sqrt() as f32
    }

    /// The colour at each place, if the ears were `size` times as large.
    pub(super) fn colours(&self, size: f64) -> Vec<Colour> {
        let mut fft = Fft::holding(self.around[0][0].len().max(512));
        let heard_hz: Vec<_> = fft.frequencies_hz(RATE_HZ).map(|hz| hz / size).collect();
        let filters: Vec<_> = (0..BANDS).map(|band| auditory_filter(band, &heard_hz)).collect();
        let colour = |pair: &Pair| {
            let mut levels_db = [0.0; COLOUR_LEN];
            for (response, levels_db) in pair.iter().zip(levels_db.chunks_mut(BANDS)) {
                let powers: Vec<_> = fft.analyse(response).iter().map(|bin| bin.norm_sqr()).collect();
                for (level_db, filter) in levels_db.iter_mut().zip(&filters) {
                    *level_db = 10.0 * crate::dsp::dot(filter, &powers).max(1e-12).log10();
                }
            }
            levels_db
        };
        self.around.iter().map(colour).collect()
    }
}

/// The power that a gammatone filter takes of each frequency, with the bandwidths of Glasberg and Moore.
fn auditory_filter(band: usize, frequencies_hz: &[f64]) -> Vec<f32> {
    const LEAST_WIDTH_HZ: f64 = 24.7;
    const QUALITY: f64 = 9.265;
    let [narrowest_hz, widest_hz] = BAND_RANGE_HZ.map(|hz| LEAST_WIDTH_HZ + hz / QUALITY);
    let width_hz = narrowest_hz * (widest_hz / narrowest_hz).powf(band as f64 / (BANDS - 1) as f64);
    let centre_hz = (width_hz - LEAST_WIDTH_HZ) * QUALITY;
    let gain = |hz: &f64| (1.0 + ((hz - centre_hz) / width_hz).powi(2)).powi(-4);
    let sum: f64 = frequencies_hz.iter().map(gain).sum();
    frequencies_hz.iter().map(|hz| (gain(hz) / sum) as f32).collect()
}
