//! The room around the listener.

use std::path::{Path, PathBuf};

use egui::Ui;
use nice_plug::prelude::{IntParam, Param};

use super::row;
use crate::editor::host::Host;
use crate::editor::library::{self, Library};
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::widgets::{self, capitalised, heading, note, sentence};
use crate::plugin::params::{Input, MOST_SPEAKERS, Room};
use crate::plugin::session::files::FileReference;
use crate::plugin::session::{Session, Standing};
use crate::{MeasuredRoom, Shoebox};

pub(in crate::editor) fn choose(session: &Session, path: Option<PathBuf>) {
    session.change(move |listening| {
        listening.room = path.as_deref().map(FileReference::to).transpose()?;
        Ok(())
    });
}

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host, standing: &Standing, library: &Library, picker: &mut Picker) {
    heading(ui, "Room");
    let tips = ["The open air.", "A box whose reflections move with the source.", "A real room, from a file."];
    host.segments(ui, &host.params.room, ui.available_width(), &tips);
    match host.params.room.value() {
        Room::Measured => show_measured(ui, host, standing, library, picker),
        room => drop(ui.add_enabled_ui(room == Room::Simulated, |ui| show_simulated(ui, host))),
    }
}

fn show_measured(ui: &mut Ui, host: &Host, standing: &Standing, library: &Library, picker: &mut Picker) {
    let (session, file) = (&host.params.session, standing.listening.room.as_ref());
    row(ui, |ui| {
        let tip = format!("Rooms in {} are listed here.", library.home.join("Rooms").display());
        let shown = if standing.is_loading { "Loading…" } else { file.map_or("None", |file| &file.name) };
        widgets::menu(ui, "Room file", &tip, shown, ui.available_width() - 64.0, |ui| {
            for path in [None].into_iter().chain(library.rooms.iter().map(Some)) {
                let is_chosen = path.map(PathBuf::as_path) == file.map(|file| Path::new(&file.path));
                if ui.selectable_label(is_chosen, path.map_or("None".into(), |path| library::stem(path))).clicked() {
                    choose(session, path.cloned());
                }
            }
        });
        if widgets::button(ui, "Open…", "Choose a binaural room response, as SOFA or as a stereo WAV.") {
            picker.open(Purpose::Room, &library.home);
        }
    });
    let Some(room) = standing.loaded.as_ref().and_then(|loaded| loaded.room.as_ref()) else {
        return note(ui, "No room is loaded, so you hear the open air. Choose a binaural room response.", SOURCE);
    };
    note(ui, sentence(&room.summary()), MUTED);
    if room.loudspeakers().len() > 1 {
        let is_stereo = host.params.input.value() == Input::Stereo;
        heading(ui, if is_stereo { "Left and right loudspeaker" } else { "Loudspeaker" });
        for param in [&host.params.speaker, &host.params.right_speaker].into_iter().take(1 + usize::from(is_stereo)) {
            show_speakers(ui, host, param, room);
        }
    }
    heading(ui, "About this room");
    room.notes().iter().for_each(|correction| note(ui, sentence(correction), SOURCE));
    if !room.follows_head() {
        note(ui, "It was measured with one pose of the head, so it turns with you.", SOURCE);
    }
    note(ui, "It brings its own head and its own distance: the HRTF, Distance, Doppler and Air have no effect.", MUTED);
    super::credit(ui, room.credit());
}

fn show_speakers(ui: &mut Ui, host: &Host, param: &IntParam, room: &MeasuredRoom) {
    let speakers = room.loudspeakers();
    let name = |number: usize| match number.checked_sub(1) {
        Some(index) => widgets::typeset(format!("{number}:  {}", speakers[index])),
        None => if room.is_by_direction() { "Where the source is" } else { "Nearest to the source" }.to_owned(),
    };
    let chosen = (param.value().max(0) as usize).min(speakers.len());
    widgets::menu(ui, param.name(), "What the source plays from.", &name(chosen), ui.available_width(), |ui| {
        for number in 0..=speakers.len().min(MOST_SPEAKERS) {
            if ui.selectable_label(number == chosen, name(number)).clicked() {
                host.set(param, param.preview_normalized(number as i32));
            }
        }
    });
}

fn show_simulated(ui: &mut Ui, host: &Host) {
    let params = &host.params.shoebox;
    let is_set = |room| params.values_for(room).iter().all(|(param, value)| (param.value() / value - 1.0).abs() < 1e-3);
    let chosen = Shoebox::PRESETS.iter().find(|preset| is_set(&preset.1)).map_or("custom", |preset| preset.0);
    widgets::menu(
        ui,
        "Kind of room",
        "A size and a decay to start from.",
        &capitalised(chosen),
        ui.available_width(),
        |ui| {
            for (name, room) in Shoebox::PRESETS {
                if ui.selectable_label(*name == chosen, capitalised(name)).clicked() {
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
}
