//! The circle around a head on which an answer is given.

use egui::{Align2, Painter, Pos2, Role, Sense, Shape, Stroke, Ui, Vec2, WidgetInfo, vec2};

use crate::editor::theme::{ACCENT, FAINT, HOVERED, MUTED, RAISED, SOURCE, font};

const HEAD_RADIUS: f32 = 26.0;
/// Room for the names around the circle.
const MARGIN: f32 = 34.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Seen {
    /// The nose points to the right, and angles rise from there over the top.
    FromTheSide,
    /// The nose points up, and angles rise from there to the left.
    FromAbove,
}

impl Seen {
    /// The way on the screen for an angle.
    fn toward(self, angle_deg: f32) -> Vec2 {
        let start_deg = if self == Self::FromAbove { 90.0 } else { 0.0 };
        Vec2::angled(-(start_deg + angle_deg).to_radians())
    }

    fn angle_deg(self, offset: Vec2) -> f64 {
        f64::from((self.toward(0.0).angle() - offset.angle()).to_degrees())
    }

    fn names(self) -> [&'static str; 4] {
        match self {
            Self::FromTheSide => ["Front", "Above", "Behind", "Below"],
            Self::FromAbove => ["Front", "Left", "Behind", "Right"],
        }
    }
}

/// Returns the angle at which it was clicked.
pub(super) fn show(ui: &mut Ui, seen: Seen, is_ready: bool) -> Option<f64> {
    let height = (ui.available_height() - 70.0).clamp(220.0, 420.0);
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), height), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, is_ready, "Where you heard it"));
    let (centre, radius) = (rect.center(), 0.5 * height - MARGIN);
    let painter = ui.painter();
    painter.circle_stroke(centre, radius, Stroke::new(2.0, if is_ready { ACCENT } else { FAINT }));
    for (quarter, name) in (0u8..).zip(seen.names()) {
        let way = seen.toward(90.0 * f32::from(quarter));
        let place = centre + radius * way + vec2(MARGIN, 0.5 * MARGIN) * way;
        painter.text(place, Align2::CENTER_CENTER, name, font(12.5), MUTED);
    }
    paint_head(painter, centre, seen);

    let pointer = response.interact_pointer_pos().or(response.hover_pos()).filter(|_| is_ready)?;
    // Near the middle a click has no direction to speak of.
    let offset = Some(pointer - centre).filter(|offset| offset.length() > HEAD_RADIUS)?;
    painter.circle_filled(centre + radius * offset.normalized(), 8.0, SOURCE);
    response.clicked().then(|| seen.angle_deg(offset))
}

fn paint_head(painter: &Painter, centre: Pos2, seen: Seen) {
    let at = |angle_deg: f32, radii: f32| centre + radii * HEAD_RADIUS * seen.toward(angle_deg);
    let nose = vec![at(20.0, 0.9), at(0.0, 1.35), at(-20.0, 0.9)];
    painter.add(Shape::convex_polygon(nose, MUTED, Stroke::NONE));
    painter.circle(centre, HEAD_RADIUS, RAISED, Stroke::new(1.5, MUTED));
    let ears = if seen == Seen::FromAbove { vec![at(90.0, 1.0), at(-90.0, 1.0)] } else { vec![at(180.0, 0.15)] };
    for ear in ears {
        painter.circle(ear, 6.0, HOVERED, Stroke::new(1.5, MUTED));
    }
    if seen == Seen::FromTheSide {
        painter.circle_filled(at(25.0, 0.68), 2.2, MUTED);
    }
}
