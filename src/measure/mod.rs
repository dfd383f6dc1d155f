//! Measures a head's responses while it turns in front of one loudspeaker, after Tan, Peksi and Gan.
//!
//! The loudspeaker stands at azimuth 0 and plays noise, so a yaw of 30 measures azimuth -30.

mod aligned;
mod compare;
mod finish;
mod fit;
mod latency;
mod merge;
mod nlms;
mod poses;
mod reference;
mod sync;
mod take;

use crate::error::{Result, refuse};
use crate::geometry::{Path, Position};
use crate::hrtf::HrirSet;
use aligned::Aligned;
pub use compare::{Comparison, Difference, compare};
pub use merge::merge;
use poses::Poses;
pub use take::{Take, excitation};

/// A direction whose expected error is above this is worth redoing.
const REDO_DB: f64 = -20.0;
/// Rings of elevation lie this far apart. One off the horizon needs this share of its directions.
const RING_DEG: f64 = 15.0;
const LEAST_COVER: f64 = 0.25;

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

/// How well one direction came out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Direction {
    /// From -180 to 180.
    pub azimuth_deg: f64,
    /// 0, or a ring that the head has covered.
    pub elevation_deg: f64,
    /// The sound that went into it.
    pub seconds: f64,
    /// The error to expect at the worse ear, from what the response leaves unexplained; `None` if
    /// the direction is missing from the set.
    pub error_db: Option<f64>,
}

impl Direction {
    /// Whether it is missing, or its error is above -20 dB.
    pub fn needs_redoing(&self) -> bool {
        self.error_db.is_none_or(|error_db| error_db > REDO_DB)
    }
}

/// What a take gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// At the recording's rate and gain.
    pub set: HrirSet,
    /// All that were aimed at.
    pub directions: Vec<Direction>,
    /// How long after the excitation's start it reaches the nearer ear in the recording.
    pub latency_s: f64,
    /// How much faster the recording's clock ran than the playback's, in parts per million.
    pub drift_ppm: f64,
    /// What was added to the poses' times.
    pub pose_offset_s: f64,
    /// What was odd about the take, in plain words.
    pub notes: Vec<String>,
}

/// One direction's responses, as a method finds them.
#[derive(Clone, Default)]
struct Found {
    ears: [Vec<f32>; 2],
    seconds: f64,
    /// Over the response's own energy.
    error: f64,
}

/// Finds a head's responses from a take and the head's path during it.
///
/// # Errors
/// Says what is wrong with the take or with an option.
pub fn estimate(take: &Take, poses: &Path, options: &Options) -> Result<Estimate> {
    let count = options.check()?;
    let (rate_hz, mut notes) = (take.sample_rate_hz, take.check()?);
    let mut poses = Poses::new(poses, take.recording[0].len() as f64 / rate_hz, &mut notes)?;
    let clock = latency::find(&take.excitation, &take.recording, rate_hz)?;
    let clock = sync::refine(take, clock, &mut poses, options)?;
    let finisher = finish::Finisher::new(take, options)?;
    let aligned = Aligned::new(take, clock, finisher.fitted_lead, &poses);

    let (mut set, mut directions) = (HrirSet::new(rate_hz, options.taps)?, Vec::new());
    for elevation_deg in (-5..=5).map(|ring| RING_DEG * f64::from(ring)) {
        let ring = aligned.ring(elevation_deg, options.tolerance_deg);
        if elevation_deg != 0.0 && ring.cover() < LEAST_COVER {
            continue;
        }
        let found = match options.method {
            Method::Fit => fit::responses(&ring, count, finisher.fitted_taps, options.taps),
            Method::Nlms(steps) => nlms::responses(&ring, count, finisher.used_taps(), steps),
        };
        for (index, found) in found.into_iter().enumerate() {
            let azimuth_deg = crate::geometry::wrap_deg(options.step_deg * index as f64);
            let (seconds, error_db) =
                found.as_ref().map_or((0.0, None), |found| (found.seconds, Some(10.0 * found.error.log10())));
            if let Some(found) = found.filter(|found| elevation_deg == 0.0 || found.seconds > 0.0) {
                let [left, right] = finisher.finish(&found.ears);
                set.push(Position::polar(azimuth_deg, elevation_deg, options.distance_m), [&left, &right])?;
            } else if elevation_deg != 0.0 {
                continue;
            }
            directions.push(Direction { azimuth_deg, elevation_deg, seconds, error_db });
        }
    }
    if set.len() < 2 {
        refuse!("too few directions were measured; keep the head level, and turn slowly through a whole circle");
    }
    set.credit.title = "Measured with Soundwake".into();
    Ok(Estimate {
        set,
        directions,
        latency_s: clock.latency / rate_hz,
        drift_ppm: 1e6 * clock.drift,
        pose_offset_s: poses.offset_s,
        notes,
    })
}
