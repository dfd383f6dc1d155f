//! Peak meters for both ears, with a mark that stays after a clip.

use egui::{Align2, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::theme::{ALERT, EARS, FAINT, NIGHT, RAISED, bold, font};

const FLOOR_DB: f32 = -60.0;
const FALL_DB_S: f32 = 30.0;

#[derive(Default)]
pub(super) struct Meters {
    /// Decibels above the floor.
    heights_db: [f32; 2],
    has_clipped: bool,
}

impl Meters {
    pub fn show(&mut self, ui: &mut Ui, peaks: [f32; 2]) {
        let (rect, response) = ui.allocate_exact_size(vec2(146.0, 24.0), Sense::click());
        self.has_clipped = self.has_clipped && !response.clicked() || peaks.iter().any(|&peak| peak > 1.0);
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Button, true, if self.has_clipped { "Clipped" } else { "Meters" })
        });
        response.on_hover_text("The output's peak level, from -60 to 0 dB. Click to clear the clip mark.");
        let (painter, fall_db) = (ui.painter(), FALL_DB_S * ui.input(|input| input.stable_dt));
        for (ear, height_db) in self.heights_db.iter_mut().enumerate() {
            *height_db = (20.0 * peaks[ear].log10() - FLOOR_DB).max(*height_db - fall_db).clamp(0.0, -FLOOR_DB);
            let track = Rect::from_min_size(rect.min + vec2(12.0, 4.0 + 11.0 * ear as f32), vec2(94.0, 5.0));
            painter.text(
                track.left_center() - vec2(8.0, 0.0),
                Align2::CENTER_CENTER,
                ["L", "R"][ear],
                font(9.5),
                FAINT,
            );
            painter.rect_filled(track, 2, NIGHT);
            if *height_db > 0.0 {
                painter.rect_filled(
                    track.with_max_x(track.left() - track.width() * *height_db / FLOOR_DB),
                    2,
                    EARS[ear],
                );
                ui.ctx().request_repaint_after_secs(1.0 / 30.0);
            }
        }
        let mark = Rect::from_min_size(rect.right_top() + vec2(-34.0, 4.0), vec2(34.0, 16.0));
        painter.rect_filled(mark, 4, if self.has_clipped { ALERT } else { RAISED });
        painter.text(
            mark.center(),
            Align2::CENTER_CENTER,
            "CLIP",
            bold(9.5),
            if self.has_clipped { NIGHT } else { FAINT },
        );
    }
}
