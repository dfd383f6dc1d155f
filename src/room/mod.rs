//! A simulated room: its geometry, its acoustics and its late reverberation.

mod late;
mod ring;
mod shoebox;

pub(crate) use late::Late;
pub use shoebox::Shoebox;
pub(crate) use shoebox::{FIRST_ORDER, IMAGES, LONGEST_DETOUR_M, Mirror, Walls};
