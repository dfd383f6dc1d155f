//! What to make of a take.

use crate::error::{Result, refuse};

/// How the responses are found.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// One least-squares fit of a field that is smooth in angle.
    #[default]
    Fit,
    /// The paper's adaptive filter. Its step starts at the first value in each new direction and
    /// falls to the second.
    Nlms([f64; 2]),
}

impl Method {
    /// The adaptive filter with its usual steps.
    pub const NLMS: Self = Self::Nlms([1.0, 0.05]);
}

/// What to make of a take.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// From the loudspeaker to the centre of the head.
    pub distance_m: f64,
    /// Between the azimuths; it must divide 360.
    pub step_deg: f64,
    /// The length of the responses, from 32 to 4096.
    pub taps: usize,
    /// Fades them out this long after the direct sound, if the room's first reflection comes before
    /// their end.
    pub window_s: Option<f64>,
    /// How they are found.
    pub method: Method,
    /// For `Nlms`: takes the filter at the end of each visit, with the steps as they are given, as the paper does.
    pub as_published: bool,
    /// Sound counts while the head is within this angle of level, and for `Nlms` within half of it of
    /// a direction.
    pub tolerance_deg: f64,
    /// What to add to the poses' times to get the recording's. `None` finds it.
    pub pose_offset_s: Option<f64>,
    /// The same excitation, recorded at the same rate by the same microphones at the place of the
    /// head's centre, without the head. It is divided out.
    pub reference: Option<[Vec<f32>; 2]>,
}

impl Options {
    /// The defaults, for a loudspeaker at a distance.
    pub fn new(distance_m: f64) -> Self {
        Self {
            distance_m,
            step_deg: 5.0,
            taps: 256,
            window_s: None,
            method: Method::Fit,
            as_published: false,
            tolerance_deg: 4.0,
            pose_offset_s: None,
            reference: None,
        }
    }

    /// The number of azimuths.
    pub(crate) fn check(&self) -> Result<usize> {
        let count = 360.0 / self.step_deg;
        if !(0.1..=20.0).contains(&self.distance_m) {
            refuse!("the distance is {} m; give it in metres, from 0.1 to 20", self.distance_m);
        } else if !(4.0..=360.0).contains(&count) || (count - count.round()).abs() > 1e-6 {
            refuse!("the step is {}°; choose one from 1 to 90 that divides 360", self.step_deg);
        } else if !(32..=4096).contains(&self.taps) {
            refuse!("{} taps are out of range; choose from 32 to 4096", self.taps);
        } else if !(0.1..=7.5).contains(&self.tolerance_deg) {
            refuse!("the tolerance is {}°; choose from 0.1 to 7.5", self.tolerance_deg);
        } else if self.window_s.is_some_and(|seconds| !(1e-3..=0.1).contains(&seconds)) {
            refuse!("the window must last from 1 to 100 ms");
        } else if matches!(self.method, Method::Nlms([most, least]) if !(least > 0.0 && least <= most && most < 2.0)) {
            refuse!("the filter's step must fall, and lie between 0 and 2");
        }
        Ok(count.round() as usize)
    }
}
