//! The four figures in the corners of the view from above.

use egui::{Align2, Id, Rect, Role, Sense, Ui, WidgetInfo, vec2};

use super::theme::{MUTED, SOURCE, TEXT, bold, font};
use super::trace::Trace;
use super::widgets::typeset;
use crate::Observation;

const DISLOCATION: &str = "The angle between where the source is and where you hear it. Sound takes time to arrive, so \
                           a moving source is heard where it was when the sound left.";
const TRAVEL_TIME: &str = "How long the sound that you hear now has been under way. Doppler scales it.";
const PITCH: &str = "The Doppler shift, in hundredths of a semitone.";
const DISTANCE: &str = "From the head to where the source is now.";

pub(super) fn show(ui: &Ui, rect: Rect, trace: &Trace, now: &Observation) {
    let cents = trace.points.back().map_or(0.0, |point| 0.5 * (point.cents[0] + point.cents[1]));
    let pitch = if cents.abs() < 0.5 { "0 ct".into() } else { typeset(format!("{cents:+.0} ct")) };
    let travel_ms = 1e3 * now.travel_s;
    let travel = format!("{travel_ms:.0$} ms", usize::from(travel_ms < 99.95));
    let distance_m = now.seen_from_head(now.position).distance_m();
    let distance = format!("{distance_m:.0$} m", 1 + usize::from(distance_m < 10.0));
    let inner = rect.shrink(14.0);
    for (anchor, name, value, colour, tip) in [
        (Align2::LEFT_TOP, "Dislocation", format!("{:.1}°", now.dislocation_deg()), SOURCE, DISLOCATION),
        (Align2::RIGHT_TOP, "Travel time", travel, TEXT, TRAVEL_TIME),
        (Align2::LEFT_BOTTOM, "Pitch", pitch, TEXT, PITCH),
        (Align2::RIGHT_BOTTOM, "Distance", distance, TEXT, DISTANCE),
    ] {
        let top = anchor.pos_in_rect(&inner) - vec2(0.0, if anchor.y() == egui::Align::Max { 42.0 } else { 0.0 });
        let anchor = Align2([anchor.x(), egui::Align::Min]);
        let title = ui.painter().text(top, anchor, name, bold(12.0), MUTED);
        let figure = ui.painter().text(top + vec2(0.0, 15.0), anchor, &value, font(23.0), colour);
        let response = ui.interact(title.union(figure), Id::unique(("readout", name)), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("{name} is {value}")));
        response.on_hover_text(tip);
    }
}
