//! The source's place, its motion and its physics.

use egui::Ui;

use super::row;
use crate::editor::host::Host;
use crate::editor::widgets::heading;
use crate::plugin::params::{Coordinates, Input, OrbitSync};

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host) {
    let params = &*host.params;
    heading(ui, "Place");
    host.segments(
        ui,
        &params.coordinates,
        ui.available_width(),
        &["Angles and a distance, for arcs around the head.", "Forward, left and up, for straight lines past it."],
    );
    row(ui, |ui| match params.coordinates.value() {
        Coordinates::Polar => {
            host.knob(ui, &params.azimuth, "The angle from straight ahead, positive to the left.");
            host.knob(ui, &params.elevation, "The angle above the horizon.");
            host.knob(ui, &params.distance, "From the centre of the head.");
        }
        Coordinates::Cartesian => {
            host.knob(ui, &params.x, "Forward, as a share of Range.");
            host.knob(ui, &params.y, "To the left, as a share of Range.");
            host.knob(ui, &params.z, "Up, as a share of Range.");
            host.knob(ui, &params.range, "The distance that 1 stands for.");
        }
    });

    heading(ui, "Motion");
    row(ui, |ui| {
        host.knob(ui, &params.fly_by, "Passes through its place again and again, from left to right if positive.");
        ui.add_enabled_ui(params.fly_by.value().abs() >= 0.05, |ui| {
            host.knob(ui, &params.fly_by_length, "The length of each pass of a fly-by.")
        });
        ui.add_enabled_ui(params.orbit_sync.value() == OrbitSync::Off, |ui| {
            host.knob(ui, &params.orbit, "Circles the head, to the left if positive, unless the orbit is synced.");
        });
        ui.vertical(|ui| {
            ui.spacing_mut().button_padding.x = 6.0;
            ui.label(egui::RichText::new("Orbit Sync").small().weak());
            host.menu(ui, &params.orbit_sync, ui.available_width(), "Locks one turn to the host's bars.");
            host.switch(ui, &params.orbit_reverse, "Flip", "Orbits the other way round.");
        });
    });

    heading(ui, "Physics");
    row(ui, |ui| {
        host.knob(
            ui,
            &params.doppler,
            "The share of the true travel time. At 0 there is no delay and no change of pitch.",
        );
        host.knob(ui, &params.distance_gain, "The share of the 1/r law, which is unity at 1 m.");
        host.knob(ui, &params.air, "The share of the treble that air takes over the distance.");
        ui.add_enabled_ui(params.input.value() == Input::Stereo, |ui| {
            host.knob(ui, &params.width, "The angle between the two sources of a stereo input.")
        });
    });
    host.switch(
        ui,
        &params.near_field,
        "Near field",
        "The stronger differences between the ears of a source under 1 m.",
    );

    heading(ui, "Input");
    host.segments(
        ui,
        &params.input,
        ui.available_width(),
        &["One source: the mean of both channels.", "One source: the left channel.", "Two sources, Width apart."],
    );
}
