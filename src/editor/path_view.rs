//! The source's path in the views, and the drawing of it with the mouse.

use egui::{Align2, Painter, Pos2, Response, Stroke, Ui, vec2};

use super::host::Host;
use super::lens::Lens;
use super::path_editor::PathEditor;
use super::theme::{ACCENT, NIGHT, TEXT, font};
use crate::Position;
use crate::geometry::PathCursor;
use crate::instance::source_path::SourcePath;
use crate::parameters::{PathMode, Values};

const CURVE_STEPS: usize = 600;
/// A denser path shows only the point that is selected.
const MOST_HANDLES: usize = 200;
/// In points of the screen: how near a click has to be, and how far apart a stroke leaves its points.
const GRAB_RADIUS: f32 = 9.0;
const STROKE_STEP: f32 = 36.0;

/// A path as it is drawn.
pub(super) struct Outline {
    /// Times and places, and whether the source jumps to each.
    curve: Vec<(f64, Position, bool)>,
    points: Vec<Position>,
    is_heard: bool,
}

impl Outline {
    pub fn new(path: &SourcePath, values: &Values) -> Self {
        let own = values.position();
        let played = path.timed().path(values.path_mode == PathMode::Loop);
        let [first, last] = path.timed().once.span_s();
        let mut cursor = PathCursor::default();
        let step = |step: usize| {
            let time = first + (last - first) * step as f64 / CURVE_STEPS as f64;
            let sample = cursor.advance(played, time);
            (time, played.completed(sample.coordinates, own), sample.source_jumped)
        };
        let points = &path.draft().points;
        Self {
            curve: (0..=CURVE_STEPS).map(step).collect(),
            points: (0..points.times().len()).map(|index| points.place(index, own)).collect(),
            is_heard: values.path_mode != PathMode::Off,
        }
    }

    pub fn reach_m(&self) -> f64 {
        self.curve.iter().map(|step| step.1.distance_m()).fold(0.0, f64::max)
    }

    pub fn paint_curve(&self, painter: &Painter, project: impl Fn(Position) -> Pos2) {
        let stroke = Stroke::new(1.4, ACCENT.gamma_multiply(if self.is_heard { 0.8 } else { 0.35 }));
        for unbroken in self.curve.chunk_by(|_, next| !next.2) {
            let mut line: Vec<_> = unbroken.iter().map(|step| project(step.1)).collect();
            line.dedup_by(|next, last| next.distance(*last) < 0.5);
            painter.line(line, stroke);
        }
    }

    pub fn paint_points(&self, painter: &Painter, project: impl Fn(Position) -> Pos2, selected: Option<usize>) {
        for place in self.points.iter().filter(|_| self.points.len() <= MOST_HANDLES) {
            painter.circle(project(*place), 3.5, NIGHT, Stroke::new(1.4, ACCENT));
        }
        painter.text(project(self.points[0]) + vec2(7.0, 5.0), Align2::LEFT_TOP, "start", font(10.5), ACCENT);
        if let Some(&place) = selected.and_then(|index| self.points.get(index)) {
            painter.circle(project(place), 5.0, ACCENT, Stroke::new(1.4, TEXT));
        }
    }

    fn point_at(&self, pointer: Pos2, project: impl Fn(Position) -> Pos2) -> Option<usize> {
        nearest(self.points.iter().map(|&place| project(place)), pointer)
    }
}

fn nearest(points: impl Iterator<Item = Pos2>, pointer: Pos2) -> Option<usize> {
    let near = points.map(|point| point.distance(pointer)).enumerate().filter(|point| point.1 < GRAB_RADIUS);
    near.min_by(|one, other| one.1.total_cmp(&other.1)).map(|point| point.0)
}

#[derive(Clone, Copy, PartialEq)]
enum Drag {
    Point(usize),
    /// With the place of the point that it left last.
    Stroke(Pos2),
    Height(usize),
}

#[derive(Default)]
pub(super) struct Pen(Option<Drag>);

/// What a pen works on.
pub(super) struct Sheet<'a> {
    pub host: &'a Host,
    pub editor: &'a mut PathEditor,
    pub outline: Option<&'a Outline>,
}

impl Sheet<'_> {
    fn place_of(&self, index: usize) -> Option<Position> {
        self.outline?.points.get(index).copied()
    }

    /// A new point is as high as the last.
    fn add(&mut self, lens: Lens, pointer: Pos2) {
        let last = self.outline.and_then(|outline| outline.points.last().copied());
        let height_m = last.unwrap_or_else(|| self.host.values().position()).z;
        self.editor.add_point(self.host, lens.lift_above(pointer, height_m));
    }
}

impl Pen {
    pub fn is_down(&self) -> bool {
        self.0.is_some()
    }

    pub fn draw_above(&mut self, ui: &Ui, response: &Response, lens: Lens, mut sheet: Sheet) {
        self.0.take_if(|drag| !response.dragged() && !matches!(drag, Drag::Height(_)));
        let Some(pointer) = response.interact_pointer_pos() else { return };
        let pressed = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
        let grabbed = sheet.outline.and_then(|outline| outline.point_at(pressed, |at| lens.above(at)));
        if response.drag_started() {
            sheet.editor.remember(sheet.host);
            sheet.editor.selected = grabbed;
            self.0 = Some(grabbed.map_or(Drag::Stroke(pressed), Drag::Point));
            if grabbed.is_none() {
                sheet.add(lens, pressed);
            }
        } else if let Some(index) = grabbed.filter(|_| response.secondary_clicked()) {
            sheet.editor.remember(sheet.host);
            sheet.editor.remove_point(sheet.host, index);
        } else if response.clicked() {
            click(lens, pointer, grabbed, &mut sheet);
        }
        match self.0 {
            Some(Drag::Point(index)) if response.drag_delta() != egui::Vec2::ZERO => {
                let Some(place) = sheet.place_of(index) else { return };
                sheet.editor.move_point(sheet.host, index, lens.lift_above(pointer, place.z));
            }
            Some(Drag::Stroke(last)) if last.distance(pointer) >= STROKE_STEP => {
                self.0 = Some(Drag::Stroke(pointer));
                sheet.add(lens, pointer);
            }
            _ => {}
        }
    }

    /// Raises or lowers the point under the pointer, or else the one that is selected.
    pub fn draw_beside(&mut self, ui: &Ui, response: &Response, lens: Lens, sheet: Sheet) {
        self.0.take_if(|drag| !response.dragged() && matches!(drag, Drag::Height(_)));
        let Some(pointer) = response.interact_pointer_pos() else { return };
        if response.drag_started() {
            let pressed = ui.input(|input| input.pointer.press_origin()).unwrap_or(pointer);
            let is_under_pointer =
                |&index: &usize| sheet.place_of(index).is_some_and(|at| lens.side(at).distance(pressed) < GRAB_RADIUS);
            let grabbed = sheet.outline.and_then(|outline| outline.point_at(pressed, |at| lens.side(at)));
            sheet.editor.selected =
                sheet.editor.selected.filter(is_under_pointer).or(grabbed).or(sheet.editor.selected);
            self.0 = sheet.editor.selected.map(Drag::Height);
            self.0.iter().for_each(|_| sheet.editor.remember(sheet.host));
        }
        if let Some(Drag::Height(index)) = self.0.filter(|_| response.drag_delta() != egui::Vec2::ZERO)
            && let Some(place) = sheet.place_of(index)
        {
            sheet.editor.move_point(sheet.host, index, Position::new(place.x, place.y, lens.metres(pointer).1));
        }
    }
}

fn click(lens: Lens, pointer: Pos2, grabbed: Option<usize>, sheet: &mut Sheet) {
    sheet.editor.selected = grabbed;
    if grabbed.is_some() {
        return;
    }
    sheet.editor.remember(sheet.host);
    let curve = sheet.outline.map_or(&[][..], |outline| &outline.curve);
    match nearest(curve.iter().map(|step| lens.above(step.1)), pointer).map(|index| curve[index]) {
        Some((time, place, _)) => sheet.editor.insert_point(sheet.host, time, place),
        None => sheet.add(lens, pointer),
    }
}
