//! The one table of parameters, which feeds the plugin, its presets and tooltips, the command's flags,
//! the keys of scene files and the manual.
//!
//! A new parameter is a row in `table.rs`, a line in `values.rs` that hands it to the engine, and its knob.

// The plugin and the command each use a part of this.
#![cfg_attr(not(all(feature = "plugin", feature = "cli")), allow(dead_code, unused_imports))]

mod choices;
#[cfg(feature = "scene-files")]
mod given;
#[cfg(test)]
pub(crate) mod manual;
mod options;
mod row;
mod table;
mod unit;
mod values;

pub(crate) use choices::{
    AimKind, Choice, Coordinates, Input, LayoutKind, LoudspeakerNumber, OrbitSync, OrderKind, PathMode, PatternKind,
    RoomKind,
};
#[cfg(feature = "scene-files")]
pub(crate) use given::{Given, Value};
#[cfg(feature = "scene-files")]
pub(crate) use options::{path_origin, room_preset, room_sides_m};
pub(crate) use row::{Kind, Owner, Parameter, Product};
pub(crate) use table::{HOSTED, all, parameter, parameter_table};
pub(crate) use values::{MOST_SPEAKERS, Stored, Values};
