//! The source's path: its file, its timing and its selected point.

use egui::Ui;

use super::label;
use crate::editor::host::Host;
use crate::editor::path_editor::PathEditor;
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{ALERT, MUTED, SOURCE, TEXT};
use crate::editor::widgets::{button, heading, note, number_field, segments, sentence};
use crate::instance::source_path::{PathUnit, SourcePath};
use crate::parameters::PathMode;
use crate::{Position, SPEED_OF_SOUND_M_S, limits};

const UNITS: [(&str, &str); 2] = [
    ("Seconds", "The times are seconds on the timeline."),
    ("Bars", "The times are bars, so the path follows the tempo."),
];
const HINT: &str = "Click or drag in the view from above to draw. Drag a point to move it, and in the view from the side \
                    to raise it. A click on the line adds a point there, and a right click removes one.";
/// The speed of a denser path is not checked in every frame. A file's was checked when it was opened.
const MOST_CHECKED_POINTS: usize = 2000;

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host, editor: &mut PathEditor, picker: &mut Picker) {
    let path = host.path();
    heading(ui, "Path");
    host.segments(ui, &host.params.path_mode, ui.available_width());
    ui.horizontal(|ui| {
        if button(ui, "Open…", "Take the path from a CSV file, as the command reads them. It is saved in the project.")
        {
            picker.open(Purpose::Path);
        }
        ui.add_enabled_ui(path.is_some(), |ui| {
            if button(ui, "Export…", "Write the path as a CSV file.") {
                picker.open(Purpose::PathExport);
            }
            if button(ui, "Clear", "Remove the whole path.") {
                editor.remember(host);
                editor.replace(host, None, PathMode::Off);
            }
        });
        ui.add_enabled_ui(editor.can_undo(), |ui| {
            if button(ui, "Undo", "Take back the last change of the path.") {
                editor.undo(host);
            }
        });
    });
    if let Some(path) = &path {
        let count = path.draft().points.times().len();
        note(ui, format!("{}, with {count} point{}", path.draft().name, if count == 1 { "" } else { "s" }), TEXT);
        show_timing(ui, host, editor, path);
        if let Some(index) = editor.selected.filter(|&index| index < count) {
            show_point(ui, host, editor, path, index);
        }
        let is_checked = count <= MOST_CHECKED_POINTS && !path.timed().is_in_bars;
        if is_checked && path.timed().once.reach_m(limits::MACH * SPEED_OF_SOUND_M_S).is_err() {
            note(
                ui,
                "In places it nears or recedes faster than Mach 0.9, which is heard as jumps. Make it longer.",
                SOURCE,
            );
        }
    }
    editor.problem.iter().for_each(|problem| note(ui, sentence(problem), ALERT));
    ui.add_space(4.0);
    note(ui, HINT, MUTED);
}

fn show_timing(ui: &mut Ui, host: &Host, editor: &mut PathEditor, path: &SourcePath) {
    let draft = path.draft();
    let is_in_bars = draft.unit == PathUnit::Bars;
    heading(ui, "Timing");
    if let Some(index) = segments(ui, &UNITS, usize::from(is_in_bars), ui.available_width()) {
        editor.remember(host);
        editor.change(host, |draft, _| draft.unit = [PathUnit::Seconds, PathUnit::Bars][index]);
    }
    ui.horizontal(|ui| {
        // Hosts count bars from 1.
        let first = f64::from(is_in_bars);
        label(ui, if is_in_bars { "From bar" } else { "From" });
        if let Some(start) = number_field(ui, "Start", draft.start + first, "Where on the timeline the path begins.") {
            editor.remember(host);
            editor.change(host, |draft, _| draft.start = start - first);
        }
        label(ui, "Length");
        let length = number_field(
            ui,
            "Length",
            path.timed().length(),
            "The time of its last point. All others stretch with it.",
        );
        if let Some(length) = length.filter(|&length| length > 0.0) {
            editor.remember(host);
            editor.set_length(host, length);
        }
    });
    ui.horizontal(|ui| {
        ui.add_enabled_ui(draft.points.times().len() > 1 && !draft.points.is_closed(), |ui| {
            if button(ui, "Close the loop", "Lead the path back to its start, so that a loop has no jump.") {
                editor.remember(host);
                editor.close(host);
            }
        });
        if button(ui, "Even speed", "Time the points so that the source keeps one speed.") {
            editor.remember(host);
            editor.even_out(host);
        }
    });
}

fn show_point(ui: &mut Ui, host: &Host, editor: &mut PathEditor, path: &SourcePath, index: usize) {
    let points = &path.draft().points;
    heading(ui, &format!("Point {}", index + 1));
    ui.horizontal(|ui| {
        label(ui, "Time");
        let tip = "When the source is here, counted from the path's beginning. Two points with one time are a jump.";
        if let Some(time) = number_field(ui, "Time", points.times()[index], tip) {
            editor.remember(host);
            editor.change(host, |draft, _| draft.points.times_mut()[index] = time);
        }
        if button(ui, "Remove", "Remove this point.") {
            editor.remember(host);
            editor.remove_point(host, index);
        }
    });
    ui.horizontal(|ui| {
        label(ui, "X, Y, Z");
        let mut place = points.place(index, host.values().position()).vector();
        for (axis, (name, tip)) in
            [("Forward", "Metres forward."), ("Leftward", "Metres to the left."), ("Upward", "Metres up.")]
                .into_iter()
                .enumerate()
        {
            if let Some(metres) = number_field(ui, name, place[axis], tip) {
                place[axis] = metres;
                editor.remember(host);
                editor.move_point(host, index, Position::from_vector(place));
            }
        }
    });
}
