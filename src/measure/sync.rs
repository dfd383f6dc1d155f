//! Brings the recording's clock and the pose log into step with the excitation.
//!
//! With the right drift and the right offset, what the ears hear is a smooth function of the angle
//! alone, which closes on itself after a turn. Both are found by fitting such a function.

use super::blocks::Blocks;
use super::latency::Clock;
use super::options::Options;
use super::poses::{MOST_OFFSET_S, Poses};
use super::sway::Sway;
use super::take::Take;
use super::yaw;
use crate::error::{Result, refuse};
use crate::parallel;

/// Enough for a head up to 5 kHz, and too few to follow a wrong offset.
const KNOTS: usize = 28;
/// For the last milliseconds of the offset, which the coarser function's own error would bend.
const FINE_KNOTS: usize = 60;
/// A take with faults gets the first of these, and up to the second while its offset still moves.
const FAULTY_ROUNDS: [usize; 2] = [4, 8];
const SETTLED_S: f64 = 2e-4;
/// The drift is sought this far around the rough one, as the time that it adds up to over the take.
const MOST_SLIP_S: f64 = 0.6e-3;
/// Less than this is taken for one clock.
const LEAST_SLIP_S: f64 = 25e-6;

/// The value near `centre` with the least misfit, or 0 unless that is `worth` times worse.
fn search(mut centre: f64, reach: f64, steps: i32, worth: f64, misfit: impl Fn(f64) -> f64 + Sync) -> f64 {
    let mut least = 1.0;
    for (step, steps) in
        [(reach / f64::from(steps), steps), (reach / f64::from(5 * steps), 4), (reach / f64::from(25 * steps), 4)]
    {
        let mut tries: Vec<_> = (-steps..=steps).map(|index| (centre + step * f64::from(index), 0.0)).collect();
        parallel::for_each(tries.iter_mut(), |(value, result)| *result = misfit(*value));
        (centre, least) = tries.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    }
    if misfit(0.0) > worth * least { centre } else { 0.0 }
}

/// What to add to the poses' times.
fn pose_offset_s(blocks: &Blocks, poses: &Poses, drift: f64) -> f64 {
    // At an even speed every offset fits alike, and on a turntable every whole stop does. So
    // the log's own times stand, or else the nearest that fit.
    let misfit = |offset_s: f64| {
        // An offset must not gain by leaving blocks out.
        let used = blocks.level(poses, offset_s).count() as f64 / blocks.blocks.len() as f64;
        blocks.misfit(poses, offset_s, drift, KNOTS) * (1.0 + 0.05 * offset_s.abs()) / (used * used + 1e-6)
    };
    let is_dip = |offset_s: &f64| [-0.3, 0.3].iter().all(|step| misfit(offset_s + step) > 1.05 * misfit(*offset_s));
    let found = [(0.3, 6), (MOST_OFFSET_S, 30)].map(|(reach_s, steps)| search(0.0, reach_s, steps, 1.05, misfit));
    let [near, far] = found.map(|offset_s| Some(offset_s).filter(is_dip).unwrap_or(0.0));
    match if misfit(near) > 1.15 * misfit(far) { far } else { near } {
        0.0 => 0.0,
        rough_s => search(rough_s, 0.06, 4, 0.0, |offset_s| blocks.misfit(poses, offset_s, drift, FINE_KNOTS)),
    }
}

/// How the recording lies beside the excitation.
pub(super) struct Timing {
    pub clock: Clock,
    pub sway: Sway,
    /// What the logged yaw gained over the take, if the turn came back near enough to its start to tell.
    pub yaw_drift_deg: Option<f64>,
}

/// Also sets the poses' offset, and takes their drift out.
pub(super) fn refine(take: &Take, rough: Clock, poses: &mut Poses, options: &Options) -> Result<Timing> {
    let mut blocks = Blocks::new(take, rough, options.tolerance_deg);
    let [first, last] =
        [blocks.blocks.first(), blocks.blocks.last()].map(|block| block.map_or(0.0, |block| block.sample));
    let seconds = ((last - first) / take.sample_rate_hz).max(1.0);
    let find_offset_s = |blocks: &Blocks, poses: &Poses, drift: f64| {
        options.pose_offset_s.unwrap_or_else(|| pose_offset_s(blocks, poses, drift))
    };
    let find_drift = |blocks: &Blocks, poses: &Poses, offset_s: f64, near: f64| {
        search(near, MOST_SLIP_S / seconds, 15, 1.003, |drift| blocks.misfit(poses, offset_s, drift, KNOTS))
    };
    let mut offset_s = 0.0;
    let mut drift = rough.drift;
    for _ in 0..2 {
        offset_s = find_offset_s(&blocks, poses, drift);
        drift = find_drift(&blocks, poses, offset_s, drift);
    }
    let mut yaw_drift_deg_s = None;
    let mut sway = Sway::default();
    // Each of the four is found with the others' last values, so a take that has faults gets further rounds.
    for round in 0..FAULTY_ROUNDS[1] {
        poses.set_yaw_drift(0.0, 0.0);
        yaw_drift_deg_s = yaw::drift_deg_s(&blocks, poses, offset_s, seconds);
        poses.set_yaw_drift(yaw_drift_deg_s.unwrap_or(0.0), rough.in_recording(first) / take.sample_rate_hz - offset_s);
        let has_yaw_drift = yaw_drift_deg_s.is_some_and(|rate| rate != 0.0);
        blocks.blocks.iter_mut().for_each(|block| block.lateness = 0.0);
        if has_yaw_drift || round > 0 {
            drift = find_drift(&blocks, poses, offset_s, drift);
        }
        drift = if drift.abs() * seconds < LEAST_SLIP_S { 0.0 } else { drift };
        sway = Sway::take_out(&mut blocks, poses, offset_s, drift);
        if round + 1 == FAULTY_ROUNDS[1] || !has_yaw_drift && sway.rms() == 0.0 {
            break;
        }
        let next_offset_s = find_offset_s(&blocks, poses, drift);
        if round + 1 >= FAULTY_ROUNDS[0] && (next_offset_s - offset_s).abs() < SETTLED_S {
            break;
        }
        offset_s = next_offset_s;
    }
    let misfit = blocks.misfit(poses, offset_s, drift, KNOTS);
    poses.offset_s = offset_s;
    match blocks.sidedness(poses) {
        _ if misfit == 1.0 => {
            refuse!("the pose log has the head level for too little of the recording; check its times and its pitch")
        }
        ..-0.5 => refuse!(
            "the far ear is the louder one: the channels are swapped (see --swap-channels), or the tracker's yaw is reversed"
        ),
        0.5.. if misfit < 0.7 => {}
        _ => refuse!(
            "the ears do not follow the pose log, so the files do not belong together, or the log is over {MOST_OFFSET_S} s off (see --pose-offset)"
        ),
    }
    // A whole number of samples leaves a take from one clock untouched.
    let clock = Clock { latency: (rough.latency + (rough.drift - drift) * 0.5 * (first + last)).round(), drift };
    Ok(Timing { clock, sway, yaw_drift_deg: yaw_drift_deg_s.map(|rate| rate * seconds) })
}
