//! The room around the listener.

use egui::Ui;
use nice_plug::prelude::Param;

use super::row;
use crate::Shoebox;
use crate::editor::host::Host;
use crate::editor::widgets::{self, heading};
use crate::plugin::params::Room;

fn title(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..]
}

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host) {
    let params = &host.params.shoebox;
    heading(ui, "Room");
    let tips = ["The open air.", "A box whose reflections move with the source."];
    host.segments(ui, &host.params.room, ui.available_width(), &tips);
    ui.add_enabled_ui(host.params.room.value() == Room::Simulated, |ui| {
        let is_set =
            |room| params.values_for(room).iter().all(|(param, value)| (param.value() / value - 1.0).abs() < 1e-3);
        let chosen = Shoebox::PRESETS.iter().find(|preset| is_set(&preset.1)).map_or("custom", |preset| preset.0);
        widgets::menu(
            ui,
            "Kind of room",
            "A size and a decay to start from.",
            &title(chosen),
            ui.available_width(),
            |ui| {
                for (name, room) in Shoebox::PRESETS {
                    if ui.selectable_label(*name == chosen, title(name)).clicked() {
                        for (param, value) in params.values_for(room) {
                            host.set(param, param.preview_normalized(value));
                        }
                    }
                }
            },
        );
        heading(ui, "Size");
        row(ui, |ui| {
            host.knob(ui, &params.length, "From the back wall to the front one.");
            host.knob(ui, &params.width, "From the right wall to the left one.");
            host.knob(ui, &params.height, "From the floor to the ceiling.");
        });
        heading(ui, "Listener");
        row(ui, |ui| {
            host.knob(ui, &params.seat_forward, "How far you are from the back wall, as a share of the length.");
            host.knob(ui, &params.seat_left, "How far you are from the right wall, as a share of the width.");
            host.knob(ui, &params.ear_height, "Over the floor.");
        });
        heading(ui, "Sound");
        row(ui, |ui| {
            host.knob(ui, &params.decay, "The time in which the sound falls by 60 dB.");
            host.knob(ui, &params.damping, "How much sooner the treble dies.");
            host.knob(ui, &params.early, "The first reflections, over their physical level. -60 dB is off.");
            host.knob(ui, &params.late, "The tail, over its physical level. -60 dB is off.");
        });
    });
}
