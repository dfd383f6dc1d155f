//! The way from a source to the centre of the head: when the sound left, and what the distance, the
//! air, the source's directivity and a wall between do to it.

mod air;
mod arrival;
mod direct;
mod directivity;
pub(crate) mod distance;
mod history;
mod occlusion;

pub(crate) use air::{Air, AirFilter};
pub(crate) use arrival::{Arrival, Arrivals};
pub(crate) use direct::DirectPath;
pub use directivity::Directivity;
#[cfg(feature = "plugin")]
pub(crate) use directivity::voice_level_db;
pub(crate) use directivity::{Departure, Directivities, DirectivityFilter, Facing, Radiation};
pub(crate) use history::{History, Segment, Sighting, Standpoint, Waypoint};
pub(crate) use occlusion::{Occlusion, OcclusionFilter, WallGains};
