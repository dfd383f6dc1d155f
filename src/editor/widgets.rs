//! Controls in the editor's own look. Each takes a tooltip.

use egui::{Align2, Color32, Id, Key, Rect, RichText, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2};

use super::advice::for_editor;
use super::host::{Control, Host};
use super::theme::{self, ACCENT, HOVERED, LINE, MUTED, NIGHT, RAISED, TEXT, bold, font};

/// How much finer a drag is with Shift held.
pub(super) const FINE: f32 = 0.1;

pub(super) fn fineness(ui: &Ui) -> f32 {
    if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 }
}

/// A minus sign as wide as a digit.
pub(super) fn typeset(text: String) -> String {
    text.replace('-', "\u{2212}")
}

pub(super) fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(6.0);
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 16.0), Sense::hover());
    let title = ui.painter().text(rect.left_center(), Align2::LEFT_CENTER, text, bold(12.0), MUTED);
    ui.painter().hline(title.right() + 8.0..=rect.right(), rect.center().y, Stroke::new(1.0, LINE));
}

pub(super) fn note(ui: &mut Ui, text: impl Into<String>, colour: Color32) {
    ui.add(egui::Label::new(RichText::new(text).size(11.5).color(colour)).wrap());
}

pub(super) fn paragraph(ui: &mut Ui, text: impl Into<String>) {
    ui.add(egui::Label::new(RichText::new(text).size(13.5).color(TEXT)).wrap());
}

pub(super) fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A sentence from a message that was written to follow a file's name.
pub(super) fn sentence(text: &str) -> String {
    capitalised(&for_editor(text)) + "."
}

pub(super) fn button(ui: &mut Ui, text: &str, tip: &str) -> bool {
    ui.button(text).on_hover_text(tip).on_disabled_hover_text(tip).clicked()
}

/// A small square button with a chevron that points left or right.
pub(super) fn step_button(ui: &mut Ui, name: &str, is_next: bool) -> bool {
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(24.0), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
    ui.painter().rect_filled(rect, theme::RADIUS, if response.hovered() { HOVERED } else { RAISED });
    let side = if is_next { 2.5 } else { -2.5 };
    let points = [vec2(-side, -4.5), vec2(side, 0.0), vec2(-side, 4.5)].map(|offset| rect.center() + offset);
    ui.painter().line(points.to_vec(), Stroke::new(1.5, TEXT));
    response.on_hover_text(name).clicked()
}

/// A list that drops down, under a name for tests and screen readers.
pub(super) fn menu(ui: &mut Ui, name: &str, tip: &str, selected: &str, width: f32, contents: impl FnOnce(&mut Ui)) {
    let chevron = |ui: &Ui, rect: Rect, _: &egui::style::WidgetVisuals, _: bool| {
        let points = [vec2(-4.0, -2.0), vec2(0.0, 2.0), vec2(4.0, -2.0)].map(|offset| rect.center() + offset);
        ui.painter().line(points.to_vec(), Stroke::new(1.5, MUTED));
    };
    ui.allocate_ui(vec2(width, 24.0), |ui| {
        ui.set_max_width(width);
        let list = egui::ComboBox::from_id_salt(name)
            .selected_text(selected)
            .width(width)
            .height(480.0)
            .truncate()
            .icon(chevron);
        let response = list.show_ui(ui, contents).response;
        response.widget_info(|| WidgetInfo {
            current_text_value: Some(selected.into()),
            ..WidgetInfo::labeled(Role::ComboBox, true, name)
        });
        response.on_hover_text(tip);
    });
}

/// Returns the index of the option that was clicked.
pub(super) fn segments(ui: &mut Ui, options: &[(impl AsRef<str>, &str)], chosen: usize, width: f32) -> Option<usize> {
    let (rect, whole) = ui.allocate_exact_size(vec2(width, 26.0), Sense::hover());
    ui.painter().rect_filled(rect, theme::RADIUS + 1, NIGHT);
    let (inner, mut clicked) = (rect.shrink(2.0), None);
    // Each gets the width of its name, and an equal share of the rest.
    let text_width = |name: &str| ui.painter().layout_no_wrap(name.into(), font(12.5), TEXT).size().x;
    let widths: Vec<_> = options.iter().map(|option| text_width(option.0.as_ref())).collect();
    let margin = (inner.width() - widths.iter().sum::<f32>()) / options.len() as f32;
    let mut left = inner.left();
    for (index, (name, tip)) in options.iter().enumerate() {
        let part = Rect::from_x_y_ranges(left..=left + widths[index] + margin, inner.y_range());
        left = part.right();
        let response = ui.interact(part, whole.id.with(index), Sense::click()).on_hover_text(*tip);
        response.widget_info(|| WidgetInfo::selected(Role::RadioButton, true, index == chosen, name.as_ref()));
        if index == chosen {
            ui.painter().rect_filled(part, theme::RADIUS - 1, HOVERED);
        }
        let colour = if index == chosen || response.hovered() { TEXT } else { MUTED };
        ui.painter().text(part.center(), Align2::CENTER_CENTER, name.as_ref(), font(12.5), colour);
        clicked = clicked.or(response.clicked().then_some(index));
    }
    clicked
}

/// Returns the new state if it was clicked.
pub(super) fn switch(ui: &mut Ui, label: &str, is_on: bool, tip: &str) -> Option<bool> {
    let text = ui.painter().layout_no_wrap(label.into(), font(12.5), if is_on { TEXT } else { MUTED });
    let (rect, response) = ui.allocate_exact_size(vec2(34.0 + text.size().x, 20.0), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, is_on, label));
    let track = Rect::from_min_size(rect.left_center() - vec2(0.0, 7.5), vec2(27.0, 15.0));
    ui.painter().rect_filled(track, 8, if is_on { ACCENT } else { HOVERED });
    let slide = ui.ctx().animate_bool(response.id, is_on);
    ui.painter().circle_filled(
        track.left_center() + vec2(7.5 + 12.0 * slide, 0.0),
        5.0,
        if is_on { NIGHT } else { MUTED },
    );
    ui.painter().galley(pos2(rect.left() + 34.0, rect.center().y - 0.5 * text.size().y), text, TEXT);
    response.on_hover_text(tip).on_disabled_hover_text(tip).clicked().then_some(!is_on)
}

/// It stays so while the window has lost the keyboard for a moment, which a response would not tell.
pub(super) fn is_being_typed_in(ui: &Ui, id: Id) -> bool {
    ui.memory(|memory| memory.has_focus(id))
}

/// A field whose number is returned when it has been changed and left.
pub(super) fn number_field(ui: &mut Ui, name: &str, number: f64, tip: &str) -> Option<f64> {
    let shown = ((1e3 * number).round() / 1e3 + 0.0).to_string();
    let typed = field(ui, name, &shown, 58.0, tip)?.trim().replace(',', ".").replace('\u{2212}', "-");
    typed.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A field whose text is returned when it has been changed and left.
pub(super) fn field(ui: &mut Ui, name: &str, text: &str, width: f32, tip: &str) -> Option<String> {
    let id = Id::unique(("field", name));
    let mut draft = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_else(|| text.to_owned());
    let response = ui.add(egui::TextEdit::singleline(&mut draft).id(id).desired_width(width).margin(vec2(6.0, 4.0)));
    ui.ctx().accesskit_node_builder(id, |node| node.set_label(name));
    if is_being_typed_in(ui, id) {
        ui.data_mut(|data| data.insert_temp(id, draft.clone()));
    }
    (response.on_hover_text(tip).lost_focus() && draft != text && !ui.input(|input| input.key_pressed(Key::Escape)))
        .then_some(draft)
}

/// The same controls, tied to parameters, whose table has their tooltips.
impl Host {
    pub fn switch(&self, ui: &mut Ui, control: &dyn Control, label: &str) {
        if let Some(is_on) = switch(ui, label, self.value(control) > 0.5, control.row().help) {
            self.set(control, f32::from(is_on));
        }
    }

    pub fn segments(&self, ui: &mut Ui, control: &dyn Control, width: f32) {
        self.choices(ui, control, width).into_iter().for_each(|index| self.set_number(control, index as f64));
    }

    /// The same, but it only returns the index of what was clicked.
    pub fn choices(&self, ui: &mut Ui, control: &dyn Control, width: f32) -> Option<usize> {
        let options: Vec<_> = control.row().alternatives().iter().map(|choice| (choice.name, choice.help)).collect();
        segments(ui, &options, control.number(self.value(control)) as usize, width)
    }

    pub fn menu(&self, ui: &mut Ui, control: &dyn Control, width: f32) {
        let (steps, chosen) = (control.steps().unwrap_or(1), control.text(self.value(control)));
        menu(ui, control.name(), control.row().help, &chosen, width, |ui| {
            for value in (0..=steps).map(|step| step as f32 / steps as f32) {
                if ui.selectable_label(control.text(value) == chosen, control.text(value)).clicked() {
                    self.set(control, value);
                }
            }
        });
    }
}
