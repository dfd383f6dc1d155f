//! Knobs, each with its value as text that can be typed over.

use std::f32::consts::PI;

use egui::{
    Align2, CursorIcon, Id, Key, Pos2, Rect, Response, Role, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2,
};

use super::host::{Control, Host};
use super::theme::{ACCENT, FAINT, HOVERED, LINE, MUTED, RAISED, TEXT, font};
use super::widgets::{fineness, is_being_typed_in, typeset};

const KNOB: Vec2 = vec2(68.0, 78.0);
/// The drag, in points, that takes a knob from end to end.
const KNOB_TRAVEL: f32 = 220.0;

/// How a knob's pointer goes round as its value rises.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sweep {
    Clockwise,
    /// For what is positive to the left, so that the pointer leans to the side that is meant.
    Leftward,
    /// The same over a whole turn, so that it points the very way.
    Compass,
}

impl Sweep {
    fn of(control: &dyn Control) -> Self {
        match control.row().id {
            "azimuth" | "head_yaw" | "facing" => Self::Compass,
            "y" | "head_y" | "seat_left" | "orbit" => Self::Leftward,
            _ => Self::Clockwise,
        }
    }

    /// The turns, clockwise, from its lowest value to its highest.
    fn turns(self) -> f32 {
        match self {
            Self::Clockwise => 0.75,
            Self::Leftward => -0.75,
            Self::Compass => -1.0,
        }
    }

    /// Where the pointer points for a value from 0 to 1. The middle is straight up.
    pub fn direction(self, value: f32) -> Vec2 {
        Vec2::angled(2.0 * PI * (self.turns() * (value - 0.5) - 0.25))
    }
}

/// What a knob was asked to do.
pub(super) enum Turn {
    /// To a value, with the mouse still down.
    Drag(f32),
    Release,
    Reset,
    Typed(String),
}

/// A knob's value from 0 to 1, where its arc starts, and its texts.
pub(super) struct Dial<'a> {
    pub name: &'a str,
    pub value: f32,
    pub origin: f32,
    pub sweep: Sweep,
    pub text: String,
    pub tip: &'a str,
}

impl Dial<'_> {
    pub fn knob(&self, ui: &mut Ui) -> Option<Turn> {
        let (rect, _) = ui.allocate_exact_size(KNOB, Sense::hover());
        let (face, number) = rect.split_top_bottom_at_y(rect.bottom() - 17.0);
        let response = self.grip(ui, face, rect);
        ui.painter().text(face.center_top(), Align2::CENTER_TOP, self.name, font(11.0), MUTED);
        self.paint_arc(ui, pos2(face.center().x, face.top() + 39.0), 18.0, &response);
        self.number(ui, number).or(self.turn(ui, &response))
    }

    /// The same in one line, for the window's header.
    pub fn inline(&self, ui: &mut Ui) -> Option<Turn> {
        let (rect, _) = ui.allocate_exact_size(vec2(122.0, 28.0), Sense::hover());
        let (face, number) = rect.split_left_right_at_x(rect.left() + 62.0);
        let response = self.grip(ui, face, rect);
        ui.painter().text(face.left_center(), Align2::LEFT_CENTER, self.name, font(12.5), MUTED);
        self.paint_arc(ui, face.right_center() + vec2(-14.0, 1.0), 11.0, &response);
        self.number(ui, number.shrink2(vec2(0.0, 5.0))).or(self.turn(ui, &response))
    }

    /// The tooltip keeps clear of the `whole` knob, and so of its value.
    fn grip(&self, ui: &Ui, face: Rect, whole: Rect) -> Response {
        let response = ui.interact(face, Id::unique(("knob", self.name)), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::slider(ui.is_enabled(), self.value.into(), self.name));
        let tip = format!("{}\nDrag, with Shift for fine steps. Double-click resets.", self.tip);
        let mut anchor = response.clone();
        anchor.rect = whole;
        anchor.interact_rect = whole;
        anchor.on_hover_text(tip).on_disabled_hover_text(self.tip);
        response.on_hover_cursor(CursorIcon::ResizeVertical)
    }

    fn turn(&self, ui: &Ui, response: &Response) -> Option<Turn> {
        if response.double_clicked() {
            Some(Turn::Reset)
        } else if response.drag_stopped() {
            Some(Turn::Release)
        } else {
            let moved = response.drag_delta();
            // Up or to the right turns any knob clockwise.
            let step = self.sweep.turns().signum() * fineness(ui) * (moved.x - moved.y) / KNOB_TRAVEL;
            (moved != Vec2::ZERO).then(|| Turn::Drag((self.value + step).clamp(0.0, 1.0)))
        }
    }

    fn paint_arc(&self, ui: &Ui, centre: Pos2, radius: f32, response: &Response) {
        let at = |value: f32, radius: f32| centre + radius * self.sweep.direction(value);
        let arc = |from: f32, to: f32, colour| {
            Shape::line(
                (0..=32).map(|step| at(from + (to - from) * step as f32 / 32.0, radius)).collect(),
                Stroke::new(2.5, colour),
            )
        };
        let painter = ui.painter();
        painter.circle_filled(
            centre,
            radius - 4.5,
            if response.hovered() || response.dragged() { HOVERED } else { RAISED },
        );
        painter.add(arc(0.0, 1.0, LINE));
        if (self.value - self.origin).abs() > 2e-3 {
            painter.add(arc(self.origin, self.value, if ui.is_enabled() { ACCENT } else { FAINT }));
        }
        painter.line_segment([at(self.value, 0.25 * radius), at(self.value, radius - 4.5)], Stroke::new(2.0, TEXT));
    }

    /// The value as text, which a click turns into a field.
    fn number(&self, ui: &mut Ui, rect: Rect) -> Option<Turn> {
        let id = Id::unique(("number", self.name));
        let Some(mut draft) = ui.data_mut(|data| data.remove_temp::<String>(id)) else {
            let response = ui.interact(rect, id.with("text"), Sense::click()).on_hover_cursor(CursorIcon::Text);
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{} value", self.name)));
            ui.painter().text(rect.center(), Align2::CENTER_CENTER, typeset(self.text.clone()), font(12.5), TEXT);
            if response.on_hover_text("Click to type a value.").clicked() {
                let mut state = egui::text_edit::TextEditState::default();
                let all = [0, self.text.chars().count()].map(egui::text::CCursor::new);
                state.cursor.set_char_range(Some(egui::text::CCursorRange::two(all[0], all[1])));
                state.store(ui.ctx(), id);
                ui.data_mut(|data| data.insert_temp(id, self.text.clone()));
                ui.memory_mut(|memory| memory.request_focus(id));
            }
            return None;
        };
        let editor = egui::TextEdit::singleline(&mut draft).id(id).align(Align2::CENTER_CENTER).margin(vec2(2.0, 1.0));
        ui.place(rect, editor);
        if is_being_typed_in(ui, id) {
            ui.data_mut(|data| data.insert_temp(id, draft));
            return None;
        }
        (draft != self.text && !ui.input(|input| input.key_pressed(Key::Escape))).then_some(Turn::Typed(draft))
    }
}

/// The same, tied to parameters, whose table has their tooltips.
impl Host {
    pub fn dial<'a>(&self, control: &'a dyn Control) -> Dial<'a> {
        let value = self.value(control);
        // A value that can be negative grows from its zero.
        let origin = if control.text(0.0).starts_with('-') { control.parse("0").unwrap_or(0.0) } else { 0.0 };
        Dial {
            name: control.name(),
            value,
            origin,
            sweep: Sweep::of(control),
            text: control.text(value),
            tip: control.row().help,
        }
    }

    fn apply(&self, control: &dyn Control, turn: Option<Turn>) {
        match turn {
            Some(Turn::Drag(value)) => self.drag(control, value),
            Some(Turn::Release) => self.release(control),
            Some(Turn::Reset) => self.set(control, control.default()),
            Some(Turn::Typed(text)) => control.parse(&text).into_iter().for_each(|value| self.set(control, value)),
            None => {}
        }
    }

    pub fn knob(&self, ui: &mut Ui, control: &dyn Control) {
        self.apply(control, self.dial(control).knob(ui));
    }

    pub fn inline_knob(&self, ui: &mut Ui, control: &dyn Control) {
        self.apply(control, self.dial(control).inline(ui));
    }
}
