//! Measures a head's responses while it turns in front of one loudspeaker, after Tan, Peksi and Gan.
//!
//! The loudspeaker stands at azimuth 0 and plays noise, so a yaw of 30 measures azimuth -30.

mod aligned;
mod bands;
mod blocks;
mod circle;
mod compare;
mod echo;
mod finish;
mod fit;
mod found;
mod latency;
mod merge;
mod nlms;
mod options;
mod poses;
mod reference;
mod residual;
mod sway;
mod sync;
mod take;
mod yaw;

use crate::error::{Result, refuse};
use crate::geometry::{Path, Position, SPEED_OF_SOUND_M_S};
use crate::hrtf::HrirSet;
use aligned::{Aligned, AtElevation};
pub use compare::{Comparison, Difference, compare};
use echo::Echo;
use finish::Finisher;
use found::Found;
pub use merge::merge;
pub use options::{Method, Options};
use poses::Poses;
pub use take::{Take, excitation};

/// A direction whose expected error is above this is worth redoing.
const REDO_DB: f64 = -20.0;
/// The estimates scatter, so they are raised by 2 dB, lest a bad direction go unnamed.
const CAUTION: f64 = 1.6;
/// Rings of elevation lie this far apart. One off the horizon needs this share of its directions.
const RING_DEG: f64 = 15.0;
const LEAST_COVER: f64 = 0.25;

/// What most of a direction's error is likely to come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The head never faced that way.
    NotVisited,
    /// There was too much noise for the time that the head spent there.
    Noise,
    /// An echo from a near wall lies within the response.
    Echo,
    /// Its visits disagree, as when the head has left its place or the tracker has slipped.
    Motion,
    /// The adaptive filter has not settled on what the fit finds.
    Adaptation,
}

impl Cause {
    /// What the command's JSON calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotVisited => "not_visited",
            Self::Noise => "noise",
            Self::Echo => "echo",
            Self::Motion => "motion",
            Self::Adaptation => "adaptation",
        }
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
    /// The error to expect at the worse ear, as the spectral difference of [`compare`]; `None` if
    /// the direction is missing from the set.
    pub error_db: Option<f64>,
    /// Its likeliest cause.
    pub cause: Cause,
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
    /// What the logged yaw gained over the take, which has been taken out; `None` if the turn did not come back near
    /// enough to its start to tell.
    pub yaw_drift_deg: Option<f64>,
    /// How far the head swayed between its visits to a direction, as an RMS. That has been taken out too.
    pub sway_m: f64,
    /// How long after the direct sound the responses are free of echoes, if they hold one. A window of this length
    /// keeps it out.
    pub echo_s: Option<f64>,
    /// What was odd about the take, in plain words.
    pub notes: Vec<String>,
}

/// One ring's finished responses, each with the error that the adaptive filter adds.
fn responses(ring: &AtElevation, count: usize, finisher: &Finisher, options: &Options) -> Vec<Option<(Found, f64)>> {
    let finished = |found: Found| Found { ears: finisher.finish(&found.ears), ..found };
    let fitted = fit::responses(ring, count, finisher.fitted_taps, finisher.used_taps());
    let fitted = fitted.into_iter().map(|found| found.map(finished));
    let Method::Nlms(steps) = options.method else { return fitted.map(|found| Some((found?, 0.0))).collect() };
    // A filter that lags leaves little unexplained, so it is judged by the fit.
    let judged = |(adapted, fitted): (Option<Found>, Option<Found>)| {
        let adapted = finished(adapted?);
        let Some(fitted) = fitted else { return Some((adapted, 1.0)) };
        let apart = bands::worse_difference(&fitted.ears, &adapted.ears, ring.take.sample_rate_hz);
        Some((Found { errors: fitted.errors, ..adapted }, apart))
    };
    let adapted = nlms::responses(ring, count, finisher.used_taps(), steps, options.as_published);
    adapted.into_iter().zip(fitted).map(judged).collect()
}

impl Direction {
    fn include(&mut self, errors: [(Cause, f64); 4]) {
        let total: f64 = errors.iter().map(|error| error.1).sum();
        self.error_db = Some(10.0 * (CAUTION * total).clamp(1e-15, 1.0).log10());
        self.cause = errors.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Cause::Noise, |error| error.0);
    }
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
    let sync::Timing { clock, sway, yaw_drift_deg, turn_deg } = sync::refine(take, clock, &mut poses, options)?;
    if let Some(turn_deg) = turn_deg {
        notes.push(format!(
            "every direction seems to be turned by {:.0}°, so this head is wrong: the yaw was not 0 where you faced \
             the loudspeaker, or the log is out of step (see --pose-offset)",
            turn_deg.abs()
        ));
    }
    if yaw_drift_deg.is_none() {
        notes.push(
            "the turn never comes back to its start, so the tracker's drift cannot be known; turn a little past it"
                .into(),
        );
    }
    let finisher = Finisher::new(take, options)?;
    let aligned = Aligned::new(take, clock, &sway, finisher.fitted_lead, &poses);

    let (mut set, mut directions) = (HrirSet::new(rate_hz, options.taps)?, Vec::new());
    let mut echo_s = None::<f64>;
    for elevation_deg in (-5..=5).map(|ring| RING_DEG * f64::from(ring)) {
        let ring = aligned.ring(elevation_deg, options.tolerance_deg);
        if elevation_deg != 0.0 && ring.cover() < LEAST_COVER {
            continue;
        }
        let found = responses(&ring, count, &finisher, options);
        let all_ears = found.iter().flatten().flat_map(|(found, _)| found.ears.iter().map(Vec::as_slice));
        let echo = Echo::find(all_ears, options.taps, rate_hz);
        echo_s = echo.map(|echo| echo.after_s).into_iter().chain(echo_s).reduce(f64::min);
        for (index, found) in found.into_iter().enumerate() {
            let azimuth_deg = crate::geometry::wrap_deg(options.step_deg * index as f64);
            let mut direction =
                Direction { azimuth_deg, elevation_deg, seconds: 0.0, error_db: None, cause: Cause::NotVisited };
            if let Some((found, apart)) = found.filter(|(found, _)| elevation_deg == 0.0 || found.seconds > 0.0) {
                let Found { ears, seconds, errors } = found;
                direction.seconds = seconds;
                direction.include([
                    (Cause::Noise, errors.noise),
                    (Cause::Motion, errors.motion),
                    (Cause::Echo, echo.map_or(0.0, |echo| echo.error(&ears, rate_hz))),
                    (Cause::Adaptation, apart),
                ]);
                set.push(Position::polar(azimuth_deg, elevation_deg, options.distance_m), [&ears[0], &ears[1]])?;
            } else if elevation_deg != 0.0 {
                continue;
            }
            directions.push(direction);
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
        yaw_drift_deg,
        sway_m: sway.rms() / rate_hz * SPEED_OF_SOUND_M_S,
        echo_s,
        notes,
    })
}
