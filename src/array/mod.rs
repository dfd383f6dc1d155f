//! A virtual artificial head, after Fallahi, Hansen, Doclo, van de Par, Püschel and Blau: filters
//! that make any microphone array hear as any head does, in any orientation.
//!
//! The array stands still in SOFA's frame. An orientation is the head's pose in that frame.

mod correction;
mod cost;
mod cues;
mod descent;
mod design;
mod grid;
mod microphones;
mod multipliers;
mod player;
mod problem;
mod report;
mod response;
mod solver;
mod start;
mod steering;
mod target;
mod weights;

pub use design::{Design, design};
pub use microphones::{Array, Body};
pub use player::Player;
pub use problem::Options;
pub use report::{Band, Pattern, Report};
pub use response::Response;
pub use weights::Weights;

/// A larger array is taken for a mistake.
const MOST_MICROPHONES: usize = 256;

pub(crate) fn check_channels(channels: usize, microphones: usize) -> crate::Result<()> {
    if channels != microphones {
        crate::error::refuse!(
            "it has {channels} channel{}, and the array has {microphones} microphones; there must be one for each",
            if channels == 1 { "" } else { "s" }
        );
    }
    Ok(())
}
