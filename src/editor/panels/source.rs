//! The source's place, its motion and its physics.

use egui::Ui;

use super::row;
use crate::editor::host::Host;
use crate::editor::mover::Mover;
use crate::editor::theme::SOURCE;
use crate::editor::widgets::{heading, note};
use crate::parameters::{Choice, Coordinates, Input, OrbitSync, PathMode};

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host) {
    let params = &*host.params;
    heading(ui, "Place");
    if let Some(index) = host.choices(ui, &params.coordinates, ui.available_width()) {
        Mover::switch_coordinates(host, Coordinates::VALUES[index]);
    }
    let values = host.values();
    if values.path_mode != PathMode::Off && host.path().is_some() {
        note(ui, "The path places the source. These count only where it has no column.", SOURCE);
    }
    row(ui, |ui| match values.coordinates {
        Coordinates::Polar => {
            host.knob(ui, &params.azimuth);
            host.knob(ui, &params.elevation);
            host.knob(ui, &params.distance);
        }
        Coordinates::Cartesian => {
            host.knob(ui, &params.x);
            host.knob(ui, &params.y);
            host.knob(ui, &params.z);
            host.knob(ui, &params.range);
        }
    });

    heading(ui, "Motion");
    row(ui, |ui| {
        host.knob(ui, &params.fly_by);
        ui.add_enabled_ui(values.is_flying_by(), |ui| host.knob(ui, &params.fly_by_length));
        ui.add_enabled_ui(values.orbit_sync == OrbitSync::Off, |ui| {
            host.knob(ui, &params.orbit);
        });
        ui.vertical(|ui| {
            ui.spacing_mut().button_padding.x = 6.0;
            ui.label(egui::RichText::new("Orbit Sync").small().weak());
            host.menu(ui, &params.orbit_sync, ui.available_width());
            host.switch(ui, &params.orbit_reverse, "Flip");
        });
    });

    heading(ui, "Physics");
    row(ui, |ui| {
        host.knob(ui, &params.doppler);
        host.knob(ui, &params.distance_gain);
        host.knob(ui, &params.air);
        ui.add_enabled_ui(values.input == Input::Stereo, |ui| host.knob(ui, &params.width));
    });
    host.switch(ui, &params.near_field, "Near field");

    heading(ui, "Input");
    host.segments(ui, &params.input, ui.available_width());
    super::sharing::show_name(ui, host);
}
