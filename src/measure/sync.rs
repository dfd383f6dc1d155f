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

/// A log that was started by hand is sought this far off, in so many steps to each side.
const FAR_OFFSET_S: f64 = 30.0;
const FAR_STEPS: i32 = 120;
/// The ears' levels tell where the log's azimuth of 0 lies to within the first. The second is worth a warning.
const TURN_DEG: [f64; 2] = [4.0, 8.0];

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

/// An offset must not gain by leaving blocks out.
fn misfit_of_all(blocks: &Blocks, poses: &Poses, offset_s: f64, drift: f64) -> f64 {
    let used = blocks.level(poses, offset_s).count() as f64 / blocks.blocks.len() as f64;
    blocks.misfit(poses, offset_s, drift, KNOTS) / (used * used + 1e-6)
}

/// The offset of a log that is further off than [`pose_offset_s`] looks, or else 0.
fn far_offset_s(blocks: &Blocks, poses: &Poses, drift: f64) -> f64 {
    // At an even speed many offsets fit alike, and only the true one leaves the loudspeaker in front.
    let is_ahead = |offset_s: f64| blocks.turn_deg(poses, offset_s).is_some_and(|turn| turn.abs() < TURN_DEG[0]);
    let is_near = |offset_s: f64| offset_s.abs() < 0.9 * MOST_OFFSET_S;
    let near_s = pose_offset_s(blocks, poses, drift);
    if is_near(near_s) && is_ahead(near_s) {
        return 0.0;
    }
    // Leaving a whole turn out would fit better, since nothing could disagree with the other.
    let used = |offset_s: f64| blocks.level(poses, offset_s).count() as f64;
    let least_used = 0.9 * used(near_s);
    let misfit = |offset_s: f64| {
        let is_possible = is_ahead(offset_s) && used(offset_s) >= least_used;
        if is_possible { misfit_of_all(blocks, poses, offset_s, drift) } else { f64::MAX }
    };
    let far_s = search(0.0, FAR_OFFSET_S, FAR_STEPS, 1.0, misfit);
    if !is_near(far_s) && misfit(far_s) < misfit_of_all(blocks, poses, near_s, drift) { far_s } else { 0.0 }
}

/// What to add to the poses' times.
fn pose_offset_s(blocks: &Blocks, poses: &Poses, drift: f64) -> f64 {
    // At an even speed every offset fits alike, and on a turntable every whole stop does. So
    // the log's own times stand, or else the nearest that fit.
    let misfit = |offset_s: f64| misfit_of_all(blocks, poses, offset_s, drift) * (1.0 + 0.05 * offset_s.abs());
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
    /// By how much all logged azimuths seem to be off, if that is clearly more than nothing.
    pub turn_deg: Option<f64>,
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
    // The offsets below come on top of this one.
    poses.offset_s = if options.pose_offset_s.is_none() { far_offset_s(&blocks, poses, rough.drift) } else { 0.0 };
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
        let first_in_log_s = rough.in_recording(first) / take.sample_rate_hz - poses.offset_s - offset_s;
        poses.set_yaw_drift(yaw_drift_deg_s.unwrap_or(0.0), first_in_log_s);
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
    poses.offset_s += offset_s;
    match blocks.sidedness(poses) {
        _ if misfit == 1.0 => {
            refuse!("the pose log has the head level for too little of the recording; check its times and its pitch")
        }
        ..-0.5 => refuse!(
            "the far ear is the louder one: the channels are swapped (see --swap-channels), or the tracker's yaw is reversed"
        ),
        0.5.. if misfit < 0.7 => {}
        _ => refuse!(
            "the ears do not follow the pose log, so the files do not belong together, or the log is over {FAR_OFFSET_S} s off (see --pose-offset)"
        ),
    }
    // A whole number of samples leaves a take from one clock untouched.
    let clock = Clock { latency: (rough.latency + (rough.drift - drift) * 0.5 * (first + last)).round(), drift };
    let turn_deg = blocks.turn_deg(poses, 0.0).filter(|turn_deg| turn_deg.abs() > TURN_DEG[1]);
    Ok(Timing { clock, sway, yaw_drift_deg: yaw_drift_deg_s.map(|rate| rate * seconds), turn_deg })
}
