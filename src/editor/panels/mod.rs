//! The tabs at the side of the window.

pub(super) mod hrtf;
mod response;
pub(super) mod room;
pub(super) mod source;
pub(super) mod tracking;

/// Knobs side by side, with no gaps of their own.
fn row(ui: &mut egui::Ui, contents: impl FnOnce(&mut egui::Ui)) {
    ui.horizontal_top(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        contents(ui);
    });
}
