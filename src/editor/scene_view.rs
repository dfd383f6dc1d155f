//! The scene from above and from the side: where the source is, and where it is heard.

use egui::{Align2, Id, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, pos2, vec2};

use super::figures::{head_radius, paint_fan, paint_head, paint_profile, paint_rings, paint_source, paint_wavefronts};
use super::host::Host;
use super::lens::Lens;
use super::mover::Mover;
use super::path_editor::PathEditor;
use super::path_view::{Outline, Pen, Sheet};
use super::theme::{LINE, MUTED, NIGHT, SOURCE, TEXT, bold};
use super::trace::Trace;
use super::tracks::{self, Track};
use super::zoom::{Extent, Zoom};
use super::{readouts, walls};
use crate::instance::session::Loaded;
use crate::parameters::{Input, MOST_SPEAKERS, PathMode, RoomKind, Values};
use crate::{MeasuredRoom, Observation, Position};

const MARGIN: f32 = 26.0;
/// The view is wider than its outer ring, so a wall may lie a little beyond that.
const WALL_SHARE: f64 = 0.9;
/// The zoom holds the motion of this long.
const RECENT_S: f64 = 3.0;
const HELP: &str = "Drag to move the source, or with Alt your head. Scroll for its distance, or with Ctrl to zoom. \
                    Shift is finer, and a double click resets. In the view from the side, drag to raise or lower it.";

/// What there is to show.
pub(super) struct Sight<'a> {
    pub trace: &'a Trace,
    pub now: &'a Observation,
    pub loaded: Option<&'a Loaded>,
    /// The other tracks on its listener.
    pub tracks: &'a [Track],
}

impl Sight<'_> {
    fn measured_room(&self, values: &Values) -> Option<&MeasuredRoom> {
        self.loaded.and_then(|loaded| loaded.room.as_ref()).filter(|_| values.room == RoomKind::Measured)
    }

    fn around_m(&self, values: &Values) -> f32 {
        let walls = values.simulated_room().map(|room| room.walls()).map(|walls| walls.high.max(-walls.low));
        let speakers =
            self.measured_room(values).into_iter().flat_map(|room| room.loudspeakers().iter().take(MOST_SPEAKERS));
        let places =
            speakers.map(|speaker| speaker.position).chain(self.tracks.iter().filter_map(|track| track.position));
        let walls_m = walls.map_or(0.0, |walls| WALL_SHARE * walls.x.max(walls.y));
        places.map(|place| 1.08 * place.distance_m()).fold(walls_m, f64::max) as f32
    }

    fn extent(&self, values: &Values, outline: Option<&Outline>) -> Extent {
        let now = self.now;
        let recent = self.trace.points.iter().filter(|point| now.time_s - point.seen.time_s < RECENT_S);
        let moved_m = recent.map(|point| point.seen.position.distance_m()).fold(now.heard_from.distance_m(), f64::max);
        // A path and a fly-by keep one scale, which holds all of them.
        let place_m = outline.map_or(values.position().distance_m(), Outline::reach_m);
        let own_m =
            if values.is_flying_by() { place_m.hypot(0.5 * values.fly_by_length) } else { moved_m.max(place_m) };
        Extent { own_m: own_m.max(now.head_position.distance_m()) as f32, around_m: self.around_m(values) }
    }

    /// The rings, the walls and the other sources. The names keep clear of the head, and of some more `dots`.
    fn show_surroundings(
        &self,
        ui: &Ui,
        painter: &Painter,
        lens: Lens,
        reach_m: f32,
        (values, dots): (&Values, &[Pos2]),
    ) {
        paint_rings(painter, lens, reach_m);
        values.simulated_room().iter().for_each(|room| walls::paint_outline(painter, lens, room));
        let head = Rect::from_center_size(lens.above(self.now.head_position), Vec2::splat(3.0 * head_radius(lens)));
        let dots = dots.iter().map(|&dot| Rect::from_center_size(dot, Vec2::splat(24.0)));
        let kept_clear: Vec<_> = dots.chain([head]).collect();
        tracks::show(ui, painter, self.tracks, |at| lens.above(at), &kept_clear);
    }
}

#[derive(Default)]
pub(super) struct SceneView {
    zoom: Zoom,
    mover: Mover,
    pen: Pen,
}

fn lens_above(rect: Rect, reach_m: f32) -> Lens {
    Lens { centre: rect.center(), scale: (0.5 * rect.size().min_elem() - MARGIN) / reach_m }
}

impl SceneView {
    /// With a `path_editor`, the mouse draws the path. Otherwise it moves the source.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        host: &Host,
        sight: &Sight,
        mut path_editor: Option<&mut PathEditor>,
    ) {
        let values = host.values();
        let path = host.path().filter(|_| values.path_mode != PathMode::Off || path_editor.is_some());
        let outline = path.map(|path| Outline::new(&path, &values));
        let outline = outline.as_ref();
        let side_width = (0.24 * rect.width()).min(0.5 * rect.height() + MARGIN);
        let (above, side) = rect.split_left_right_at_x(rect.right() - side_width);
        let extent = sight.extent(&values, outline);
        // While a path is drawn, the view only widens.
        let is_drawing = path_editor.is_some() && (self.pen.is_down() || self.zoom.holds(extent));
        let (target_m, reach_m) = self.zoom.follow(ui, extent, self.mover.is_dragging() || is_drawing);

        let lens = lens_above(above, reach_m);
        let response = interact(ui, above, "View from above");
        let painter = ui.painter_at(above);
        show_above(ui, &painter, (lens, target_m), (host, &values), sight, outline);
        if let Some(editor) = path_editor.as_deref_mut() {
            outline.iter().for_each(|outline| outline.paint_points(&painter, |at| lens.above(at), editor.selected));
            self.pen.draw_above(ui, &response, lens, Sheet { host, editor, outline });
        } else {
            self.mover.walk(ui, &response, host, |point| lens.lift_above(point, 0.0).vector().truncate().to_array());
            self.mover.steer(ui, &response, host, |at| lens.above(at), |point, place| lens.lift_above(point, place.z));
        }
        readouts::show(ui, above, sight.trace, sight.now);
        self.zoom.show(ui, above, &response, HELP);

        let centre = pos2(side.left() + 28.0, side.center().y);
        let lens =
            Lens { centre, scale: (side.width() - 28.0 - MARGIN - 6.0).min(0.5 * side.height() - MARGIN) / reach_m };
        let response = interact(ui, side, "View from the side");
        let painter = ui.painter_at(side);
        paint_beside(&painter, (lens, target_m), sight, outline);
        if let Some(editor) = path_editor {
            outline.iter().for_each(|outline| outline.paint_points(&painter, |at| lens.side(at), editor.selected));
            self.pen.draw_beside(ui, &response, lens, Sheet { host, editor, outline });
        } else {
            let lift = |point, place: Position| {
                let (out, up) = lens.metres(point);
                Position::polar(place.azimuth_deg(), up.atan2(out.max(1e-6)).to_degrees(), place.distance_m())
            };
            self.mover.steer(ui, &response, host, |at| lens.side(at), lift);
        }
    }

    /// For a Monitor, which has no source of its own.
    pub fn show_tracks_alone(&mut self, ui: &mut Ui, rect: Rect, values: &Values, sight: &Sight) {
        let around_m = sight.around_m(values);
        let (target_m, reach_m) = self.zoom.follow(ui, Extent { own_m: around_m / 1.08, around_m }, false);
        let lens = lens_above(rect, reach_m);
        let response = interact(ui, rect, "View from above");
        let painter = ui.painter_at(rect);
        sight.show_surroundings(ui, &painter, lens, target_m, (values, &[]));
        paint_head(&painter, lens, sight.now);
        self.zoom.show(ui, rect, &response, "Each source is moved in its own track's editor.");
    }
}

fn show_above(
    ui: &Ui,
    painter: &Painter,
    (lens, reach_m): (Lens, f32),
    (host, values): (&Host, &Values),
    sight: &Sight,
    outline: Option<&Outline>,
) {
    let Sight { trace, now, loaded, .. } = *sight;
    let is_stereo = values.input == Input::Stereo;
    let dots =
        [now.position, now.position.turned(if is_stereo { -values.width } else { 0.0 })].map(|at| lens.above(at));
    sight.show_surroundings(ui, painter, lens, reach_m, (values, &dots));
    values.simulated_room().iter().for_each(|room| walls::paint_reflections(painter, lens, room, now));
    sight.measured_room(values).iter().for_each(|room| walls::paint_loudspeakers(painter, lens, room, values, now));
    outline.iter().for_each(|outline| outline.paint_curve(painter, |at| lens.above(at)));
    paint_wavefronts(painter, lens, trace, now, reach_m);
    super::body::paint(painter, lens, values, now, loaded.and_then(|loaded| loaded.directivity.as_ref()));
    paint_head(painter, lens, now);
    let name = (!sight.tracks.is_empty()).then(|| Track::of(host.params.session.member()).name);
    paint_source(painter, lens.above(now.head_position), |at| lens.above(at), trace, now, true);
    if is_stereo {
        painter.circle_filled(dots[1], 7.0, SOURCE);
        for (at, letter) in dots.into_iter().zip(["L", "R"]) {
            painter.text(at, Align2::CENTER_CENTER, letter, bold(9.5), NIGHT);
        }
    }
    if let Some(name) = name {
        let text = painter.layout_no_wrap(name, bold(12.0), TEXT);
        let place = Align2::CENTER_BOTTOM.anchor_size(dots[0] - vec2(0.0, 14.0), text.size());
        painter.rect_filled(place.expand2(vec2(4.0, 1.0)), 4, NIGHT.gamma_multiply(0.85));
        painter.galley(place.min, text, TEXT);
    }
}

fn paint_beside(painter: &Painter, (lens, reach_m): (Lens, f32), sight: &Sight, outline: Option<&Outline>) {
    let rect = painter.clip_rect();
    painter.vline(rect.left() + 0.5, rect.y_range(), Stroke::new(1.0, LINE));
    painter.text(rect.left_top() + vec2(14.0, 14.0), Align2::LEFT_TOP, "Height", bold(12.0), MUTED);
    paint_fan(painter, lens, reach_m);
    tracks::paint_dots(painter, sight.tracks, |at| lens.side(at));
    outline.iter().for_each(|outline| outline.paint_curve(painter, |at| lens.side(at)));
    paint_profile(painter, lens, sight.now);
    paint_source(painter, lens.side(sight.now.head_position), |at| lens.side(at), sight.trace, sight.now, false);
}

fn interact(ui: &Ui, rect: Rect, name: &str) -> egui::Response {
    let response = ui.interact(rect, Id::unique(name), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, name));
    response
}
