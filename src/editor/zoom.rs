//! How far the scene's view reaches: as the user has set it, or else as the scene needs.

use egui::{Align2, Id, Rect, Response, Role, Sense, Ui, WidgetInfo, vec2};

use super::theme::{ACCENT, HOVERED, MUTED, RAISED, font};

/// The scale is linear, so that straight lines stay straight and wavefronts round.
const REACHES_M: [f32; 16] =
    [0.4, 0.8, 1.6, 2.4, 4.0, 8.0, 12.0, 16.0, 24.0, 40.0, 80.0, 120.0, 160.0, 240.0, 320.0, 480.0];
/// Walls and other sources widen the view to at most this many times the source's distance. Any further, and the
/// source would cover the head.
const MOST_WIDENING: f32 = 4.0;
/// The view is wider than its outer ring, and a point may be drawn out there.
const MOST_OVERHANG: f32 = 1.5;
/// A pinch or a scroll with Ctrl takes a step when it has come to this factor.
const STEP_FACTOR: f32 = 1.2;
const BUTTON: f32 = 24.0;

/// What the view has to show.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    /// The source, with all of its motion, and the head.
    pub own_m: f32,
    /// The walls, the loudspeakers and the other sources.
    pub around_m: f32,
}

#[derive(Default)]
pub(super) struct Zoom {
    /// An index into the reaches, once the view has been shown.
    step: Option<usize>,
    is_manual: bool,
    /// The logarithm of what has been pinched since the last step.
    pinched: f32,
}

impl Zoom {
    /// Returns the reach that the view is going to, and the one that it has got to.
    pub fn follow(&mut self, ui: &Ui, extent: Extent, is_held: bool) -> (f32, f32) {
        let wanted_m = (1.08 * extent.own_m).max(extent.around_m.min(MOST_WIDENING * extent.own_m));
        let fitting = REACHES_M.iter().position(|&reach_m| reach_m >= wanted_m).unwrap_or(REACHES_M.len() - 1);
        // The scale holds still under a drag, and does not flap between two steps.
        let still_fits = |reach_m: f32| (0.4 * reach_m..=reach_m).contains(&wanted_m);
        let held = self.step.filter(|&step| self.is_manual || is_held || still_fits(REACHES_M[step]));
        let target_m = REACHES_M[*self.step.insert(held.unwrap_or(fitting))];
        (target_m, ui.ctx().animate_value_with_time(Id::unique("zoom"), target_m.ln(), 0.25).exp())
    }

    /// Whether the source's part is in view.
    pub fn holds(&self, extent: Extent) -> bool {
        self.step.is_some_and(|step| extent.own_m <= MOST_OVERHANG * REACHES_M[step])
    }

    fn go_out(&mut self, steps: isize) {
        self.step = self.step.map(|step| step.saturating_add_signed(steps).min(REACHES_M.len() - 1));
        self.is_manual = true;
    }

    /// Shows its buttons at the right of `rect`, and takes a pinch over `view`. `help` is the tooltip of the last button.
    pub fn show(&mut self, ui: &Ui, rect: Rect, view: &Response, help: &str) {
        let button = |place: f32, name: &str, text: &str, is_lit: bool, tip: &str| {
            let centre = rect.right_center() + vec2(-8.0 - 0.5 * BUTTON, (place - 1.5) * (BUTTON + 3.0));
            let area = Rect::from_center_size(centre, vec2(BUTTON, BUTTON));
            let response = ui.interact(area, Id::unique(name), Sense::click());
            response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
            ui.painter().rect_filled(area, 5, if response.hovered() { HOVERED } else { RAISED });
            let size = if text.chars().count() > 1 { 10.5 } else { 14.0 };
            ui.painter().text(centre, Align2::CENTER_CENTER, text, font(size), if is_lit { ACCENT } else { MUTED });
            response.on_hover_text(tip).clicked()
        };
        if button(0.0, "Zoom in", "+", false, "Zooms in, as scrolling with Ctrl does.") {
            self.go_out(-1);
        }
        if button(1.0, "Zoom out", "\u{2212}", false, "Zooms out.") {
            self.go_out(1);
        }
        if button(2.0, "Fit", "Fit", !self.is_manual, "Lets the view zoom by itself.") {
            self.is_manual = !self.is_manual;
        }
        button(3.0, "Help", "?", false, help);
        self.pinched += if view.hovered() { ui.input(|input| input.zoom_delta()).ln() } else { -self.pinched };
        if self.pinched.abs() >= STEP_FACTOR.ln() {
            let is_inward = std::mem::take(&mut self.pinched) > 0.0;
            self.go_out(if is_inward { -1 } else { 1 });
        }
    }
}
