//! The corner by which the window is resized.
//!
//! A host takes its time over each new size, and echoes it. Asked in every frame, it falls behind and then fights
//! the window. So the size is shown at once, and asked for only when the pointer rests or lets go.

use egui::{
    Align2, CursorIcon, Event, Id, LayerId, Order, Rect, Role, Sense, Stroke, StrokeKind, Ui, Vec2, ViewportCommand,
    WidgetInfo, vec2,
};

use super::theme::{ACCENT, FAINT, NIGHT, TEXT, bold};

pub(super) const USUAL_SIZE: Vec2 = vec2(1100.0, 700.0);
pub(super) const LEAST_SIZE: Vec2 = vec2(880.0, 580.0);
pub(super) const MOST_SIZE: Vec2 = vec2(2200.0, 1400.0);
const SIDE: f32 = 16.0;
const REST_S: f64 = 0.3;

struct Drag {
    /// From the pointer to the window's corner.
    offset: Vec2,
    wanted: Vec2,
    /// When that last changed, unless it has been asked for since.
    changed_s: Option<f64>,
    is_held: bool,
}

#[derive(Default)]
pub(super) struct Grip(Option<Drag>);

impl Grip {
    pub fn show(&mut self, ui: &Ui, window: Rect) {
        let corner = Rect::from_min_max(window.max - Vec2::splat(SIDE), window.max);
        let response = ui.interact(corner, Id::unique("grip"), Sense::drag()).on_hover_cursor(CursorIcon::ResizeNwSe);
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, "Resize"));
        let colour = if response.hovered() || response.dragged() { TEXT } else { FAINT };
        for length in [4.0, 8.0, 12.0] {
            let ends = [vec2(length, 2.0), vec2(2.0, length)].map(|offset| window.max - offset);
            ui.painter().line_segment(ends, Stroke::new(1.0, colour));
        }

        let now_s = ui.input(|input| input.time);
        // A quick drag has left the corner, and the window too, by the next frame. So the events count, not the response.
        ui.input(|input| input.events.iter().for_each(|event| self.follow(event, window, corner, now_s)));
        let Some(drag) = &mut self.0 else { return };
        let is_released = !drag.is_held;
        if drag.changed_s.take_if(|changed_s| is_released || now_s - *changed_s >= REST_S).is_some() {
            ui.send_viewport_cmd(ViewportCommand::InnerSize(drag.wanted));
        }
        if is_released {
            self.0 = None;
        } else {
            paint_outline(ui, window, drag.wanted);
            ui.ctx().request_repaint_after_secs(REST_S as f32);
        }
    }

    fn follow(&mut self, event: &Event, window: Rect, corner: Rect, now_s: f64) {
        match (event, &mut self.0) {
            (&Event::PointerButton { pos, pressed: true, .. }, _) if corner.contains(pos) => {
                self.0 = Some(Drag { offset: window.max - pos, wanted: window.size(), changed_s: None, is_held: true });
            }
            (Event::PointerButton { .. }, Some(drag)) => drag.is_held = false,
            (&Event::PointerMoved(pos), Some(drag)) if drag.is_held => {
                let wanted = (pos + drag.offset - window.min).round().clamp(LEAST_SIZE, MOST_SIZE);
                if std::mem::replace(&mut drag.wanted, wanted) != wanted {
                    drag.changed_s = Some(now_s);
                }
            }
            _ => {}
        }
    }
}

#[cfg(target_os = "linux")]
pub(super) fn has_asked_for_size(context: &egui::Context) -> bool {
    context
        .viewport(|viewport| viewport.commands.iter().any(|command| matches!(command, ViewportCommand::InnerSize(_))))
}

fn paint_outline(ui: &Ui, window: Rect, size: Vec2) {
    let painter = ui.ctx().layer_painter(LayerId::new(Order::Foreground, Id::unique("outline")));
    let outline = Rect::from_min_size(window.min, size).intersect(window);
    painter.rect_stroke(outline, 0, Stroke::new(2.0, ACCENT), StrokeKind::Inside);
    let label = Rect::from_min_max(outline.max - vec2(104.0, 28.0), outline.max);
    painter.rect_filled(label, 0, ACCENT);
    painter.text(label.center(), Align2::CENTER_CENTER, format!("{} × {}", size.x, size.y), bold(13.0), NIGHT);
}
