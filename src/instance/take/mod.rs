//! A take: the tracked head, recorded against the host's timeline.

mod coding;
mod deck;
mod path_file;
mod poses;
#[cfg(test)]
mod tests;

pub(crate) use deck::{Deck, Scribe};
pub(crate) use poses::{Pose, Take};
