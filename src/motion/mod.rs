//! Values in, a smooth trajectory out: followers of a host's automation, orbits, fly-bys and paths.

mod backlog;
mod controls;
mod fly_by;
mod follower;
mod head_follower;
mod orbit;
mod path_motion;
mod seam;
mod smoother;
mod sound;
mod source_follower;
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
pub(crate) use sound::bounded_gain;
pub use sound::{Aim, InputMode, Pattern, Sound};
pub(crate) use source_follower::SourceFollower;
pub use source_follower::{Place, SourceSettings};
pub(crate) use transport::Transport;
