//! Where the head had the loudspeaker, with the tracker's jitter taken out.

use glam::DVec3;

use crate::dsp::median;
use crate::error::{Result, refuse};
use crate::geometry::{Orientation, Path, Position, angles_deg};

const STEP_S: f64 = 0.005;
/// The smoothing's standard deviation, in steps.
const SMOOTHING: f64 = 4.0;
/// How far the log may be out of step with the recording, for the fine search of its offset.
pub(super) const MOST_OFFSET_S: f64 = 3.0;
const MOST_SPEED_DEG_S: f64 = 200.0;
/// A log that has the head's place leaves out what lies this far from the usual one.
const MOST_SHIFT_M: f64 = 0.03;

pub(super) struct Poses {
    /// The log's time of the first bearing.
    start_s: f64,
    /// Azimuth and elevation; `None` where the head is too fast or off its place.
    bearings: Vec<Option<(f64, f64)>>,
    /// What makes the log's time the recording's.
    pub offset_s: f64,
    /// How fast the logged yaw gains, and the log's time at which it was right.
    yaw_drift_deg_s: f64,
    aligned_at_s: f64,
}

impl Poses {
    /// `seconds` is the recording's length.
    pub fn new(path: &Path, seconds: f64, notes: &mut Vec<String>) -> Result<Self> {
        let [start_s, end_s] = path.span_s();
        let is_apart = start_s > seconds || end_s < 0.0;
        if is_apart {
            notes.push(format!("the pose log starts at {start_s} s; that is taken as the recording's start"));
        }
        if end_s - start_s > 3600.0 {
            refuse!(
                "the pose log lasts {:.0} s and the recording {seconds:.0}; if its times are milliseconds, head them `time (ms)`",
                end_s - start_s
            );
        }
        let samples: Vec<_> =
            (0..=((end_s - start_s) / STEP_S) as usize).map(|step| path.at(start_s + STEP_S * step as f64)).collect();
        let heard: Vec<_> =
            samples.iter().map(|&(_, head)| Orientation::from(head).sees(Position::new(1.0, 0.0, 0.0)).0).collect();
        if heard.iter().all(|other| other.distance(heard[0]) < 0.1) {
            refuse!(
                "the head never turns in the pose log; it needs a yaw column, in degrees, from a tracker that was running"
            );
        }
        let reach = 3 * SMOOTHING as usize;
        let weights: Vec<_> =
            (0..=2 * reach).map(|index| (-0.5 * (index.abs_diff(reach) as f64 / SMOOTHING).powi(2)).exp()).collect();
        let near = |step: usize, index: usize| (step + index).saturating_sub(reach).min(heard.len() - 1);
        let smooth = |step: usize| {
            weights.iter().enumerate().map(|(index, weight)| heard[near(step, index)] * weight).sum::<DVec3>()
        };
        let smoothed: Vec<_> = (0..heard.len()).map(|step| smooth(step).normalize_or(DVec3::X)).collect();
        let usual =
            DVec3::from([0, 1, 2].map(|axis| median(samples.iter().map(|sample| sample.0.vector()[axis]).collect())));
        let bearing = |step: usize| {
            let speed =
                smoothed[near(step, reach - 1)].distance(smoothed[near(step, reach + 1)]).to_degrees() / (2.0 * STEP_S);
            let is_in_place = !path.is_cartesian() || samples[step].0.vector().distance(usual) <= MOST_SHIFT_M;
            (speed <= MOST_SPEED_DEG_S && is_in_place).then(|| angles_deg(smoothed[step]))
        };
        Ok(Self {
            start_s: if is_apart { 0.0 } else { start_s },
            bearings: (0..heard.len()).map(bearing).collect(),
            offset_s: 0.0,
            yaw_drift_deg_s: 0.0,
            aligned_at_s: 0.0,
        })
    }

    pub fn set_yaw_drift(&mut self, rate_deg_s: f64, aligned_at_s: f64) {
        self.yaw_drift_deg_s = rate_deg_s;
        self.aligned_at_s = aligned_at_s;
    }

    /// At a time of the recording. A log of a turntable's stops ends as the last one begins, so the
    /// head is taken to stay for a moment.
    pub fn at(&self, time_s: f64) -> Option<(f64, f64)> {
        let step = ((time_s - self.offset_s - self.start_s) / STEP_S).round();
        let last = self.bearings.len() - 1;
        let is_logged = step >= 0.0 && step <= last as f64 + 0.5 / STEP_S;
        let (azimuth_deg, elevation_deg) = self.bearings[(step as usize).min(last)].filter(|_| is_logged)?;
        Some((azimuth_deg + self.yaw_drift_deg_s * (time_s - self.offset_s - self.aligned_at_s), elevation_deg))
    }
}
