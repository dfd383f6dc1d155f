//! Choosing a headphone file, saying what it is, and seeing what it does.

use std::path::PathBuf;

use egui::{Label, RichText, Ui};

use super::{put, response};
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::widgets::{button, heading, menu, note, segments, sentence};
use crate::instance::session::files::FileReference;
use crate::instance::session::{Session, Standing};
use crate::{HeadphoneKind, Headphones};

const KINDS: [(&str, &str); 2] = [
    ("Response", "The file is a measurement of the headphones, and is inverted."),
    ("Filter", "The file is a finished correction, and is applied as it is."),
];

pub(in crate::editor) fn choose(session: &Session, path: Option<PathBuf>) {
    session.change(move |listening| {
        listening.headphones = path.as_deref().map(FileReference::to).transpose()?;
        listening.headphones_are = None;
        listening.headphones_device = None;
        Ok(())
    });
}

pub(super) fn show(ui: &mut Ui, session: &Session, standing: &Standing, picker: &mut Picker) {
    let file = standing.listening.headphones.as_ref();
    heading(ui, "Headphones");
    ui.horizontal(|ui| {
        if button(ui, "Choose…", "Equalise from a measured response, or from the filters of AutoEq or Equalizer APO.")
        {
            picker.open(Purpose::Headphones);
        }
        if file.is_some() && button(ui, "Clear", "Stop equalising.") {
            choose(session, None);
        }
        ui.add(Label::new(RichText::new(file.map_or("Not equalised", |file| &file.name)).color(MUTED)).truncate());
    });
    let Some(headphones) = standing.loaded.as_ref().and_then(|loaded| loaded.headphones.as_ref()) else { return };
    if standing.loaded.as_ref().is_some_and(|loaded| loaded.is_equalised_elsewhere) {
        note(ui, "The linked Monitor equalises them, so this track does not.", MUTED);
    }
    show_choices(ui, session, headphones);
    response::equalisation(ui, headphones);
    let remarks = headphones.guess().into_iter().chain(headphones.notes().iter().map(String::as_str));
    remarks.for_each(|remark| note(ui, sentence(remark), SOURCE));
    if headphones.is_measured() && standing.listening.diffuse_field {
        note(ui, "If they were measured on the same ears as the set, switch Diffuse-field EQ off.", MUTED);
    }
}

fn show_choices(ui: &mut Ui, session: &Session, headphones: &Headphones) {
    if let Some(index) = segments(ui, &KINDS, usize::from(!headphones.is_measured()), ui.available_width()) {
        let kind = [HeadphoneKind::Response, HeadphoneKind::Filter][index];
        put(session, |listening| &mut listening.headphones_are, Some(kind));
    }
    if let (Some(chosen), devices @ [_, _, ..]) = (headphones.device(), headphones.devices()) {
        menu(ui, "Device", "Whose filters to take from the file.", chosen, ui.available_width(), |ui| {
            for device in devices {
                if ui.selectable_label(device == chosen, device).clicked() {
                    put(session, |listening| &mut listening.headphones_device, Some(device.clone()));
                }
            }
        });
    }
}
