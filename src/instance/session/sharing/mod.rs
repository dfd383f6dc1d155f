//! One listener for many instances.
//!
//! The instances that share a listener are the [`Member`]s of a [`Group`]. No host tells a plugin which project
//! it is in, so the [`registry`] works that out from the ids that projects save and from the members' timelines.

mod group;
mod life;
mod member;
mod presence;
mod registry;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use group::{Group, GroupId, Snapshot};
pub(crate) use member::{Badge, Member};
#[cfg(test)]
pub(crate) use presence::announce_as;
pub(crate) use presence::groups_elsewhere;
pub(crate) use registry::{Company, Neighbour, Place, registry};
pub(crate) use values::{Numbers, SHARED_IDS, ValueReader, numbers_of, overlay};
