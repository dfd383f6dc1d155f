//! What one instance's audio thread and its editor share: the parameters, the loaded files, and the
//! news for the window. Neither of the two knows the other.

pub(crate) mod clock;
pub(crate) mod desk;
pub(crate) mod hearing;
mod housekeeper;
pub(crate) mod link;
pub(crate) mod params;
#[cfg(feature = "standalone")]
pub(crate) mod player;
pub(crate) mod prompter;
pub(crate) mod restore;
pub(crate) mod routing;
pub(crate) mod session;
pub(crate) mod source_path;
pub(crate) mod take;

pub(crate) use housekeeper::Membership;
