//! The source as a body: its directivity, its size, and what stands in its way.

use std::path::PathBuf;

use egui::{Label, RichText, Ui};

use super::row;
use crate::editor::host::Host;
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::widgets::{button, heading, note};
use crate::instance::session::files::FileReference;
use crate::instance::session::{Session, Standing};
use crate::parameters::{AimKind, PatternKind, RoomKind};

pub(in crate::editor) fn choose_directivity(session: &Session, path: PathBuf) {
    session.change(move |listening| {
        listening.directivity = Some(FileReference::to(&path)?);
        Ok(())
    });
}

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host, standing: &Standing, picker: &mut Picker) {
    let params = &*host.params;
    let values = host.values();
    heading(ui, "Pattern");
    host.segments(ui, &params.pattern, ui.available_width());
    if values.pattern == PatternKind::File {
        ui.horizontal(|ui| {
            if button(ui, "Choose…", "Choose a SOFA file of a source's directivity.") {
                picker.open(Purpose::Directivity);
            }
            let name =
                standing.listening.directivity.as_ref().map_or("None, so it is omnidirectional", |file| &file.name);
            ui.add(Label::new(RichText::new(name).color(MUTED)).truncate());
        });
    }

    heading(ui, "Aim");
    let is_directive = values.pattern != PatternKind::Omni;
    ui.add_enabled_ui(is_directive, |ui| host.segments(ui, &params.aim, ui.available_width()));

    heading(ui, "Body");
    row(ui, |ui| {
        ui.add_enabled_ui(is_directive && values.aim != AimKind::Listener, |ui| host.knob(ui, &params.facing));
        host.knob(ui, &params.size);
        host.knob(ui, &params.occlusion);
    });
    if values.room == RoomKind::Measured && (is_directive || values.size > 0.0) {
        note(ui, "A measured room brings its own loudspeakers, so Pattern and Size have no effect in it.", SOURCE);
    } else if is_directive && values.aim == AimKind::Listener && values.room == RoomKind::Off {
        note(ui, "It faces you in the open air, so you hear only its axis. Change the aim, or add a room.", SOURCE);
    }
}
