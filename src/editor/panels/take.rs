//! Recording the tracked head, and the take that comes of it.

use std::sync::Arc;

use egui::{Rect, Sense, Stroke, Ui, remap_clamp, vec2};

use crate::editor::host::Host;
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{ACCENT, ALERT, MUTED, NIGHT, SOURCE, TEXT};
use crate::editor::widgets::{button, heading, note};
use crate::instance::take::{Deck, Take};

fn clock_time(seconds: f64) -> String {
    let tenths = (10.0 * seconds.max(0.0)).round() as u64;
    format!("{}:{:02}.{}", tenths / 600, tenths / 10 % 60, tenths % 10)
}

pub(super) fn show(ui: &mut Ui, host: &Host, picker: &mut Picker) {
    let deck = host.tie().deck;
    let take = deck.take();
    heading(ui, "Take");
    ui.horizontal(|ui| {
        let is_armed = deck.is_armed();
        ui.add_enabled_ui(is_armed || host.values().head_tracking, |ui| {
            let tip = "Records the tracked head while the host plays, until it stops. Only that stretch is replaced, and \
                       this window may be closed. It needs Head tracking.";
            if button(ui, if is_armed { "Stop" } else { "Record" }, tip) {
                deck.arm(!is_armed);
            }
        });
        ui.add_enabled_ui(deck.is_undone().is_some() && !is_armed, |ui| {
            let text = if deck.is_undone() == Some(true) { "Redo" } else { "Undo" };
            if button(ui, text, "Takes back the last recording, import or clearing, or brings it back.") {
                deck.undo();
            }
        });
        ui.add_space(4.0);
        ui.add_enabled_ui(!take.is_empty(), |ui| host.switch(ui, &host.params.play_take, "Play take"));
    });
    if !take.is_empty() {
        paint_strip(ui, &take, host.params.session.member().pulse.playhead_s());
    }
    describe(ui, &deck, &take);
    ui.horizontal(|ui| {
        if button(ui, "Import…", "Make the take from the head's columns of a path file.") {
            picker.open(Purpose::Take);
        }
        ui.add_enabled_ui(!take.is_empty(), |ui| {
            if button(ui, "Export…", "Write the take as a path file, which the command can play.") {
                picker.open(Purpose::TakeExport);
            }
            if button(ui, "Clear", "Remove the whole take.") {
                deck.replace(Arc::default());
            }
        });
    });
}

fn describe(ui: &mut Ui, deck: &Deck, take: &Take) {
    let whole_s = take.spans_s().reduce(|first, last| first.start..last.end);
    match (deck.is_armed(), deck.recorded_s(), whole_s) {
        (true, 0.0, _) => note(ui, "Ready. It records as soon as the host plays and the tracker sends.", SOURCE),
        (true, recorded_s, _) => note(ui, format!("Recording: {}", clock_time(recorded_s)), ALERT),
        (.., Some(whole_s)) => {
            note(ui, format!("The take runs from {} to {}.", clock_time(whole_s.start), clock_time(whole_s.end)), TEXT);
        }
        _ => note(ui, "There is no take. A bounce follows the head only once one is recorded.", MUTED),
    }
    deck.problem().into_iter().for_each(|problem| note(ui, problem, ALERT));
}

/// The stretches that have been recorded, from the start of the timeline, and the playhead.
fn paint_strip(ui: &mut Ui, take: &Take, playhead_s: f64) {
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), 10.0), Sense::hover());
    let end_s = take.spans_s().map(|span_s| span_s.end).fold(playhead_s.max(1.0), f64::max);
    let x = |time_s: f64| remap_clamp(time_s as f32, 0.0..=end_s as f32, rect.x_range());
    ui.painter().rect_filled(rect, 2, NIGHT);
    for span_s in take.spans_s() {
        let right = (x(span_s.end) - 1.0).max(x(span_s.start) + 1.0);
        ui.painter().rect_filled(
            Rect::from_x_y_ranges(x(span_s.start)..=right, rect.y_range()),
            2,
            ACCENT.gamma_multiply(0.6),
        );
    }
    if playhead_s.is_finite() {
        ui.painter().vline(x(playhead_s), rect.y_range().expand(2.0), Stroke::new(1.5, TEXT));
    }
}
