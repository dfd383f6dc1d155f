//! The tabs at the side of the window.

pub(super) mod headphones;
pub(super) mod hrtf;
pub(super) mod mix;
pub(super) mod path;
mod response;
pub(super) mod room;
pub(super) mod shape;
pub(super) mod sharing;
pub(super) mod source;
mod take;
pub(super) mod tracking;

use super::theme::{FAINT, MUTED};
use super::widgets::note;
use crate::instance::session::{Listening, Session};

/// Changes one field of the choices.
fn put<T: Send + 'static>(session: &Session, field: fn(&mut Listening) -> &mut T, value: T) {
    session.change(move |listening| {
        *field(listening) = value;
        Ok(())
    });
}

fn credit(ui: &mut egui::Ui, credit: &crate::Credit) {
    let [authors, licence, title] =
        [&credit.authors, &credit.licence, &credit.title].map(|part| part.chars().take(300).collect::<String>());
    let text = [authors, licence].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ");
    note(ui, if text.is_empty() { "The file gives no credit or licence.".into() } else { text }, MUTED);
    note(ui, title, FAINT);
}

/// Knobs side by side, with no gaps of their own.
fn row(ui: &mut egui::Ui, contents: impl FnOnce(&mut egui::Ui)) {
    ui.horizontal_top(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        contents(ui);
    });
}

/// The name before a field.
fn label(ui: &mut egui::Ui, text: &str) {
    ui.allocate_ui_with_layout(egui::vec2(58.0, 24.0), egui::Layout::left_to_right(egui::Align::Center), |ui| {
        ui.set_min_width(58.0);
        ui.label(egui::RichText::new(text).color(MUTED));
    });
}
