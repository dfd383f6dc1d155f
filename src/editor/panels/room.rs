//! The room around the listener.

use std::path::{Path, PathBuf};

use egui::Ui;
use nice_plug::prelude::{FloatParam, IntParam, Param};

use super::row;
use crate::editor::host::{Control, Host};
use crate::editor::library::{self, Library};
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::walls;
use crate::editor::widgets::{self, capitalised, heading, note, sentence};
use crate::instance::params::SoundwakeParams;
use crate::instance::session::files::FileReference;
use crate::instance::session::{Session, Standing};
use crate::parameters::{Input, MOST_SPEAKERS, RoomKind};
use crate::{MeasuredRoom, Observation, Shoebox};

pub(in crate::editor) fn choose(session: &Session, path: Option<PathBuf>) {
    session.change(move |listening| {
        listening.room = path.as_deref().map(FileReference::to).transpose()?;
        Ok(())
    });
}

pub(in crate::editor) fn show(
    ui: &mut Ui,
    host: &Host,
    (standing, now): (&Standing, &Observation),
    library: &Library,
    picker: &mut Picker,
) {
    heading(ui, "Room");
    host.segments(ui, &host.params.room, ui.available_width());
    match host.values().room {
        RoomKind::Measured => show_measured(ui, host, (standing, now), library, picker),
        room => drop(ui.add_enabled_ui(room == RoomKind::Simulated, |ui| show_simulated(ui, host))),
    }
}

fn show_measured(
    ui: &mut Ui,
    host: &Host,
    (standing, now): (&Standing, &Observation),
    library: &Library,
    picker: &mut Picker,
) {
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
        if widgets::button(ui, "Open…", "Choose a binaural room response, as SOFA, a stereo WAV or one of HeSuVi's.")
        {
            picker.open(Purpose::Room);
        }
    });
    let Some(room) = standing.loaded.as_ref().and_then(|loaded| loaded.room.as_ref()) else {
        return note(ui, "No room is loaded, so you hear the open air. Choose a binaural room response.", SOURCE);
    };
    note(ui, sentence(&room.summary()), MUTED);
    if room.loudspeakers().len() > 1 && !host.is_monitor() {
        let is_stereo = host.values().input == Input::Stereo;
        heading(ui, if is_stereo { "Left and right loudspeaker" } else { "Loudspeaker" });
        for param in [&host.params.speaker, &host.params.right_speaker].into_iter().take(1 + usize::from(is_stereo)) {
            show_speakers(ui, host, param, room);
        }
        let playing = match walls::playing_loudspeakers(room, &host.values(), now).map(|index| index + 1) {
            [left, right] if left != right => format!("{left} and {right}"),
            [only, _] => only.to_string(),
        };
        note(ui, format!("Playing from {playing}, which is lit in the view."), MUTED);
    }
    heading(ui, "About this room");
    room.notes().iter().for_each(|correction| note(ui, sentence(correction), SOURCE));
    if !room.follows_head() {
        note(ui, "It was measured with one pose of the head, so it turns with you.", SOURCE);
    }
    let unused =
        if host.is_monitor() { "the HRTF and Radius" } else { "the HRTF, Distance, Doppler, Air, Pattern and Size" };
    note(ui, format!("It brings its own head and its own distance: {unused} have no effect."), MUTED);
    super::credit(ui, room.credit());
}

fn show_speakers(ui: &mut Ui, host: &Host, param: &IntParam, room: &MeasuredRoom) {
    let speakers = room.loudspeakers();
    let name = |number: usize| match number.checked_sub(1) {
        Some(index) => widgets::typeset(format!("{number}:  {}", speakers[index])),
        None => if room.is_by_direction() { "Where the source is" } else { "Nearest to the source" }.to_owned(),
    };
    let chosen = (Control::number(param, host.value(param)) as usize).min(speakers.len());
    widgets::menu(ui, Param::name(param), "What the source plays from.", &name(chosen), ui.available_width(), |ui| {
        for number in 0..=speakers.len().min(MOST_SPEAKERS) {
            if ui.selectable_label(number == chosen, name(number)).clicked() {
                host.set(param, param.preview_normalized(number as i32));
            }
        }
    });
}

/// The parameters that tell one preset from another, with their values for a room.
fn values_for<'a>(params: &'a SoundwakeParams, room: &Shoebox) -> [(&'a FloatParam, f32); 5] {
    let [length, width, height] = room.size_m;
    [
        (&params.room_length, length as f32),
        (&params.room_width, width as f32),
        (&params.room_height, height as f32),
        (&params.decay, room.decay_s as f32),
        (&params.damping, (100.0 * room.damping) as f32),
    ]
}

fn show_simulated(ui: &mut Ui, host: &Host) {
    let params = &*host.params;
    let is_set = |room| {
        values_for(params, room)
            .iter()
            .all(|(param, value)| (param.preview_plain(host.value(*param)) / value - 1.0).abs() < 1e-3)
    };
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
                    for (param, value) in values_for(params, room) {
                        host.set(param, param.preview_normalized(value));
                    }
                }
            }
        },
    );
    heading(ui, "Size");
    row(ui, |ui| {
        host.knob(ui, &params.room_length);
        host.knob(ui, &params.room_width);
        host.knob(ui, &params.room_height);
    });
    heading(ui, "Listener");
    row(ui, |ui| {
        host.knob(ui, &params.seat_forward);
        host.knob(ui, &params.seat_left);
        host.knob(ui, &params.ear_height);
    });
    heading(ui, "Sound");
    row(ui, |ui| {
        host.knob(ui, &params.decay);
        host.knob(ui, &params.damping);
        host.knob(ui, &params.early);
        host.knob(ui, &params.late);
    });
}
