//! A measured room: binaural responses by head orientation or by source direction.

mod channel;
mod direct;
mod easing;
mod layout;
mod player;
mod room;
mod takes;

pub(crate) use channel::RoomSource;
pub use layout::Loudspeaker;
pub use player::RoomPlayer;
pub(crate) use player::{PlayerFades, PlayerSwitch, RoomChannels};
pub use room::{MeasuredRoom, RoomOptions};
