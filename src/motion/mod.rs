//! Values in, a smooth trajectory out: followers of a host's automation, orbits, fly-bys and paths.

mod backlog;
mod controls;
mod fly_by;
mod follower;
mod head_follower;
mod orbit;
mod path_motion;
#[cfg(feature = "plugin")]
mod path_player;
mod seam;
mod smoother;
mod sound;
mod source_follower;
#[cfg(feature = "plugin")]
mod timeline_clock;
mod transport;

pub(crate) use backlog::Backlog;
pub use controls::{Controls, Motion};
pub(crate) use controls::{ListenerControls, SourceControls};
pub use fly_by::FlyBy;
pub(crate) use follower::{Block, RUN_UP_TICKS, settling_ticks};
pub(crate) use head_follower::{HeadFollower, HeadSettings};
pub use orbit::{Orbit, Timeline};
#[cfg(feature = "scene-files")]
pub(crate) use path_motion::Course;
pub use path_motion::PathMotion;
#[cfg(feature = "plugin")]
pub(crate) use path_player::{PathPlayer, TimedPath};
pub(crate) use sound::bounded_gain;
pub use sound::{Aim, InputMode, Pattern, Sound};
pub(crate) use source_follower::SourceFollower;
pub use source_follower::{Place, SourceSettings};
#[cfg(feature = "plugin")]
pub(crate) use timeline_clock::{Playhead, TimelineClock};
pub(crate) use transport::Transport;
