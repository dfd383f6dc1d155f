//! The spectra of the head that a recording is compared with.

use glam::DVec3;

use crate::dsp::spectrum::{Complex32, Fft};
use crate::error::Result;
use crate::geometry::{Position, unit_vector};
use crate::hrtf::{Hrtf, HrtfOptions, HrtfSource};
use crate::parallel;

/// Frames last the same at any rate, so spectra at this one serve all recordings.
const RATE_HZ: f64 = 48_000.0;

pub(super) struct Head(pub Hrtf);

impl Head {
    pub fn load(set: &HrtfSource) -> Result<Self> {
        let options = HrtfOptions { diffuse_field: false, bass_extension: false, ..HrtfOptions::default() };
        Hrtf::load(set, &options, RATE_HZ).map(Self)
    }

    /// The highest frequency that was measured.
    pub fn top_hz(&self) -> f64 {
        0.48 * self.0.survey().sample_rate_hz.min(RATE_HZ)
    }

    /// Makes something of both ears' spectra in each direction, with bins `step_hz` apart.
    pub fn map<T: Send + Default>(
        &self,
        directions: &[DVec3],
        step_hz: f64,
        make: impl Fn([&[Complex32]; 2]) -> T + Sync,
    ) -> Vec<T> {
        let (fft, distance_m) = (Fft::new((RATE_HZ / step_hz).round() as usize), self.0.survey().distances_m[0]);
        let mut made: Vec<T> = directions.iter().map(|_| T::default()).collect();
        parallel::for_each_with(
            directions.chunks(256).zip(made.chunks_mut(256)),
            || [fft.clone(), fft.clone()],
            |ffts, (directions, made)| {
                for (direction, made) in directions.iter().zip(made) {
                    for (fft, ear) in
                        ffts.iter_mut().zip(self.0.response(Position::from_vector(direction * distance_m)))
                    {
                        fft.analyse_folded(&ear);
                    }
                    *made = make([&ffts[0].bins, &ffts[1].bins]);
                }
            },
        );
        made
    }
}

/// Woodworth's time difference between a sphere's ears, in units of its radius over the speed of sound. Equal steps
/// of it are equally easy to tell apart.
pub(super) fn woodworth(lateral_rad: f64) -> f64 {
    lateral_rad + lateral_rad.sin()
}

/// Directions on the horizon, from the first azimuth to the last.
pub(super) fn horizon(first_deg: f64, last_deg: f64, step_deg: f64) -> Vec<DVec3> {
    (0..=((last_deg - first_deg) / step_deg).round() as usize)
        .map(|step| unit_vector(first_deg + step_deg * step as f64, 0.0))
        .collect()
}
