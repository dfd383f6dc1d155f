//! A simulated room: a box, the images of each source in its walls, and one tail for all of them.

mod first_order;
mod image;
mod late;
mod passage;
mod reflections;
mod second_order;
mod shoebox;

pub(crate) use first_order::{image_taps, most_image_taps};
pub(crate) use image::ImageContext;
pub(crate) use late::Late;
pub(crate) use reflections::Reflections;
#[cfg(feature = "plugin")]
pub(crate) use shoebox::IMAGES;
pub use shoebox::Shoebox;
pub(crate) use shoebox::{LONGEST_DETOUR_M, detour_m};
