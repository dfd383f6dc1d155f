//! Plays a tracker's poses back as smooth motion, on the audio thread.
//!
//! A playhead runs along the trail at the pace of the audio, and is steered to stay a little behind
//! its end. So the audio thread needs no clock but its own count of frames.

use glam::{DQuat, DVec4};

use super::feed::{Feed, Snapshot, Trail};
use crate::dsp::CHUNK;
use crate::geometry::{Orientation, Position};
use crate::motion::ListenerControls;
use crate::scene::{Scene, Settings, SourceInput, Spatializer};

/// How far the playhead is behind the present at the end of a block. With the usual 10 ms between
/// poses it is past the newest about half the time, and carries the last motion on.
const BEHIND_S: f64 = 0.004;
/// The delay of each of three one-pole filters, which round off what a new pose corrects.
const POLE_S: f64 = 0.0022;
/// The playhead is steered to its place over this time, and put there if it is further off.
const STEERING_S: f64 = 0.3;
const MOST_ERROR_S: f64 = 0.04;
/// The longest that the last motion is carried on. After that the head settles on its last pose.
const MOST_GUESS_S: f64 = 0.02;
/// A larger step than this, in radians, is a jump.
const MOST_STEP: f64 = 0.45;

/// A head that follows a tracker. Only [`new`](Self::new) allocates.
#[derive(Debug)]
pub struct TrackedHead {
    sample_rate_hz: f64,
    is_on: bool,
    feed: Feed,
    output: triple_buffer::Output<Snapshot>,
    /// The attachment and the epoch that the filters are in; `None` before the first pose.
    continuity: Option<(u64, u64)>,
    /// On the tracker's clock.
    playhead_s: f64,
    step_s: f64,
    /// The pose before filtering, and after each pole.
    stages: [DVec4; 4],
    smoothing: f64,
    /// Whether silence has passed without the filters following the pose.
    has_skipped: bool,
}

impl TrackedHead {
    /// Makes a head that looks ahead until its [`feed`](Self::feed) is attached.
    pub fn new(sample_rate_hz: f64) -> Self {
        let (feed, output) = Feed::new();
        let step_s = CHUNK as f64 / sample_rate_hz;
        let smoothing = step_s / (step_s + POLE_S);
        Self {
            sample_rate_hz,
            is_on: true,
            feed,
            output,
            continuity: None,
            playhead_s: 0.0,
            step_s,
            stages: [DVec4::W; 4],
            smoothing,
            has_skipped: false,
        }
    }

    /// What to [`attach`](super::Receiver::attach) to a receiver.
    pub fn feed(&self) -> &Feed {
        &self.feed
    }

    /// Runs [`Spatializer::process`] with the tracked pose on top of the head in `settings`.
    pub fn process(&mut self, spatializer: &mut Spatializer, settings: &Settings, left: &mut [f32], right: &mut [f32]) {
        let frames = left.len().min(right.len());
        self.start_block(frames, true);
        spatializer.set(settings, frames);
        if !spatializer.render(left, right, |controls| self.turn(controls)) {
            self.skip(frames);
        }
    }

    /// Runs [`Scene::process`] with the tracked pose on top of the listener's.
    pub fn process_scene<'a, I>(&mut self, scene: &mut Scene, inputs: I, left: &mut [f32], right: &mut [f32])
    where
        I: IntoIterator<Item: Into<SourceInput<'a>>, IntoIter: Clone>,
    {
        self.start_block(left.len().min(right.len()), true);
        let inputs = inputs.into_iter().map(Into::into);
        if !scene.process_adjusted(inputs, left, right, |controls| self.turn(controls)) {
            self.skip(left.len().min(right.len()));
        }
    }

    /// Whether it is on, and a pose has come.
    #[cfg(feature = "plugin")]
    pub(crate) fn has_pose(&self) -> bool {
        self.is_on && !self.output.output_buffer().trail.poses().is_empty()
    }

    /// Lets frames pass in which it is not asked to [`turn`](Self::turn).
    pub(crate) fn skip(&mut self, frames: usize) {
        self.playhead_s += self.step_s * frames as f64 / CHUNK as f64;
        self.has_skipped = true;
    }

    /// Where the tracker has the head, or the origin if it sends no place. Add it to the listener's
    /// position to follow it. ADM-OSC's distance of 1 is `range_m`.
    pub fn position(&mut self, range_m: f64) -> Position {
        if self.is_on { self.output.read().place.position(range_m) } else { Position::default() }
    }

    /// Puts the followed ADM-OSC object's place and gain into `settings`. Its distance of 1 is
    /// `range_m`, unless the sender has given its own.
    pub fn steer_source(&mut self, settings: &mut Settings, range_m: f64) {
        if self.is_on {
            self.output.read().object.steer(settings, range_m);
        }
    }

    /// Takes the newest poses, for a block of `frames`. While not `is_on`, it is as if detached.
    #[inline]
    pub(crate) fn start_block(&mut self, frames: usize, is_on: bool) {
        self.is_on = is_on;
        let trail = &self.output.read().trail;
        let Some(&(newest_s, _)) = trail.poses().last() else { return };
        let block_s = frames as f64 / self.sample_rate_hz;
        // On average, the present is half a period after the newest pose.
        let error = newest_s + (0.5 * trail.period_s).min(0.5 * MOST_GUESS_S) - block_s - BEHIND_S - self.playhead_s;
        let most_error = MOST_ERROR_S + trail.period_s + block_s;
        self.step_s = CHUNK as f64 / self.sample_rate_hz;
        if error > most_error {
            self.playhead_s += error;
        } else if error > -most_error {
            self.step_s *= 1.0 + error / STEERING_S.max(4.0 * block_s);
        } else {
            // The tracker is silent, or the host renders faster than time. Wait here for more.
            self.playhead_s = self.playhead_s.min(newest_s + most_error + 3.0 * MOST_GUESS_S);
        }
    }

    /// Adds the tracked pose for the next chunk to the head in `controls`.
    #[inline]
    pub(crate) fn turn(&mut self, controls: &mut ListenerControls) {
        let Snapshot { trail, attachment, .. } = self.output.output_buffer();
        let continuity = (self.is_on && !trail.poses().is_empty()).then_some((*attachment, trail.epoch));
        if continuity.is_none() && self.continuity.is_none() {
            return;
        }
        let is_broken = std::mem::replace(&mut self.continuity, continuity) != continuity;
        let newest_s = trail.poses().last().map_or(0.0, |pose| pose.0);
        self.playhead_s = if is_broken { newest_s } else { self.playhead_s + self.step_s };
        let target = continuity.map_or(DVec4::W, |_| pose_at(trail, self.playhead_s).into());
        // A quaternion and its negative are one pose; the nearer of the two is the short way round.
        let target = target * target.dot(self.stages[0]).signum();
        if is_broken | std::mem::take(&mut self.has_skipped) || 2.0 * target.distance(self.stages[0]) > MOST_STEP {
            self.stages = [target; 4];
            controls.has_jumped = true;
        }
        self.stages[0] = target;
        for pole in 1..4 {
            let gap = self.stages[pole - 1] - self.stages[pole];
            // Coming exactly to rest lets the renderer rest, and leaves no denormals.
            self.stages[pole] += gap * if gap.length_squared() < 1e-18 { 1.0 } else { self.smoothing };
        }
        controls.head = Orientation(controls.head.0 * DQuat::from_vec4(self.stages[3].normalize_or(DVec4::W)));
    }
}

fn pose_at(trail: &Trail, time_s: f64) -> DQuat {
    let poses = trail.poses();
    let next = poses.partition_point(|pose| pose.0 <= time_s).min(poses.len().saturating_sub(1));
    let (Some(&(from_s, from)), Some(&(to_s, to))) = (poses.get(next.saturating_sub(1)), poses.get(next)) else {
        return DQuat::IDENTITY;
    };
    let span_s = (to_s - from_s).max(1e-6);
    let share = if time_s <= to_s {
        // After a pause, the head has only just begun to move.
        1.0 - ((to_s - time_s) / span_s.min(2.0 * trail.period_s + MOST_GUESS_S)).min(1.0)
    } else {
        let (late_s, most_s) = (time_s - to_s, trail.period_s.min(MOST_GUESS_S));
        let guess_s = late_s.min(most_s).min(3.0 * most_s - late_s).max(0.0);
        1.0 + (guess_s / span_s).min(1.0)
    };
    if from.dot(to).abs() < (0.5 * MOST_STEP).cos() {
        if share < 1.0 { from } else { to }
    } else {
        from.lerp(to, share)
    }
}
