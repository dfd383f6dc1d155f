//! Turns the listener's settings, which come once a block, into controls for every chunk.

use super::controls::ListenerControls;
use super::follower::{Block, Follower, Manner};
use super::seam::SeamGuard;
use super::sound::bounded_gain;
use crate::geometry::{HeadPose, Position};

/// A head that lags is worse than one that moves a little unevenly.
const HEAD_ANGLE: Manner = Manner { patience_s: 0.03, ..Manner::ANGLE };

/// The head at the start of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct HeadSettings {
    pub position: Position,
    pub pose: HeadPose,
    pub gain: f64,
}

#[derive(Debug)]
pub(crate) struct HeadFollower {
    settings: HeadSettings,
    yaw_seam: SeamGuard,
    roll_seam: SeamGuard,
    position: [Follower; 3],
    pose: [Follower; 3],
    gain: Follower,
    has_jumped: bool,
    /// The controls, while nothing moves.
    resting: Option<ListenerControls>,
}

impl HeadFollower {
    pub fn new(sample_rate_hz: f64, most_points: usize) -> Self {
        let follower = |manner| Follower::new(manner, sample_rate_hz, most_points);
        Self {
            settings: HeadSettings::default(),
            yaw_seam: SeamGuard::new(sample_rate_hz),
            roll_seam: SeamGuard::new(sample_rate_hz),
            position: [Manner::COORDINATE; 3].map(follower),
            pose: [HEAD_ANGLE; 3].map(follower),
            gain: follower(Manner::LEVEL),
            has_jumped: false,
            resting: None,
        }
    }

    #[inline]
    pub fn observe(&mut self, block: &Block, mut settings: HeadSettings) {
        settings.pose.yaw_deg = self.yaw_seam.pass(block, settings.pose.yaw_deg);
        settings.pose.roll_deg = self.roll_seam.pass(block, settings.pose.roll_deg);
        if settings == self.settings && !block.is_first {
            if self.resting.is_none() && !self.has_jumped && self.followers().all(|follower| follower.is_resting()) {
                self.resting = Some(self.controls(block.start));
            }
            return;
        }
        let HeadPose { yaw_deg, pitch_deg, roll_deg } = settings.pose;
        self.has_jumped |= Follower::all_observe(&mut self.pose, block, [yaw_deg, pitch_deg, roll_deg]);
        self.has_jumped |= Follower::all_observe(&mut self.position, block, settings.position.vector().to_array());
        self.gain.observe(block, settings.gain, 1.0);
        self.settings = settings;
        self.resting = None;
    }

    #[inline]
    fn followers(&mut self) -> impl Iterator<Item = &mut Follower> {
        self.position.iter_mut().chain(&mut self.pose).chain([&mut self.gain])
    }

    /// Lets time pass unasked, up to a frame.
    #[inline]
    pub fn skip_to(&mut self, frame: f64) {
        if self.resting.is_none() {
            self.followers().for_each(|follower| follower.skip_to(frame));
        }
    }

    /// The controls at the frame of a tick. Ticks come in order.
    #[inline(always)]
    pub fn controls(&mut self, frame: f64) -> ListenerControls {
        if let Some(controls) = self.resting {
            return controls;
        }
        let [x, y, z] = Follower::all_at(&mut self.position, frame);
        let [yaw, pitch, roll] = Follower::all_at(&mut self.pose, frame);
        ListenerControls {
            position: Position::new(x, y, z),
            head: HeadPose::new(yaw, pitch, roll).into(),
            gain: bounded_gain(self.gain.at(frame)),
            has_jumped: std::mem::take(&mut self.has_jumped),
        }
    }
}
