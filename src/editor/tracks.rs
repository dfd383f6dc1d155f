//! The other tracks on a shared listener: their names and colours, and their sources in the view.

use egui::{Align2, Color32, Id, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, vec2};

use super::meters::FLOOR_DB;
use super::theme::{MUTED, NIGHT, TEXT, font};
use crate::Position;
use crate::instance::session::sharing::{Badge, Member};
use crate::parameters::Product;

/// For tracks whose host tells no colour. None is near that of the editor's own source.
const COLOURS: [[u8; 3]; 6] =
    [[86, 180, 233], [40, 196, 150], [226, 135, 180], [160, 150, 245], [170, 205, 90], [240, 120, 100]];
/// A host's darker colours are lightened to this, of 255, to be seen on the view.
const LEAST_LIGHTNESS: f32 = 110.0;
const LONGEST_LABEL: usize = 16;
const DOT_RADIUS: f32 = 4.5;
/// What a source at full scale adds to that.
const GLOW_RADIUS: f32 = 10.0;

#[derive(Clone)]
pub(super) struct Track {
    pub number: u64,
    pub name: String,
    pub colour: Color32,
    /// `None` for a Monitor.
    pub position: Option<Position>,
    /// From 0 at the meters' floor to 1 at full scale.
    pub level: f32,
}

impl Track {
    pub fn of(member: &Member) -> Self {
        let Badge { track_name, track_colour, typed_name } = member.badge().clone();
        let is_source = member.product == Product::Source;
        let unnamed = || if is_source { format!("Source {}", member.number) } else { "Monitor".into() };
        let [red, green, blue] = track_colour.unwrap_or(COLOURS[member.number as usize % COLOURS.len()]);
        let lightness = 0.3 * f32::from(red) + 0.59 * f32::from(green) + 0.11 * f32::from(blue);
        let lack = ((LEAST_LIGHTNESS - lightness) / (255.0 - lightness).max(1.0)).max(0.0);
        Self {
            number: member.number,
            name: track_name.or(Some(typed_name).filter(|name| !name.is_empty())).unwrap_or_else(unnamed),
            colour: Color32::from_rgb(red, green, blue).lerp_to_gamma(Color32::WHITE, lack),
            position: is_source.then(|| member.beacon.position()),
            level: (1.0 - 20.0 * member.beacon.level().log10() / FLOOR_DB).clamp(0.0, 1.0),
        }
    }

    pub fn paint_dot(&self, painter: &Painter, at: Pos2) {
        if self.level > 0.0 {
            painter.circle_filled(at, DOT_RADIUS + GLOW_RADIUS * self.level, self.colour.gamma_multiply(0.25));
            painter.circle_filled(at, DOT_RADIUS, self.colour);
        } else {
            painter.circle(at, DOT_RADIUS - 0.5, NIGHT, Stroke::new(1.4, self.colour));
        }
    }

    fn label(&self) -> String {
        let mut letters = self.name.chars();
        let start: String = letters.by_ref().take(LONGEST_LABEL).collect();
        if letters.next().is_some() { start.trim_end().to_owned() + "…" } else { start }
    }
}

/// Each source with its place on the screen. One beyond the view waits at its edge, in its true direction.
fn placed<'a>(painter: &Painter, tracks: &'a [Track], project: impl Fn(Position) -> Pos2) -> Vec<(&'a Track, Pos2)> {
    let view = painter.clip_rect().shrink(9.0);
    let origin = project(Position::default());
    let in_view = |at: Pos2| {
        let (whole, kept) = (at - origin, view.clamp(at) - origin);
        let share = [0, 1].map(|axis| if whole[axis] == 0.0 { 1.0 } else { kept[axis] / whole[axis] });
        origin + whole * share[0].min(share[1])
    };
    tracks.iter().filter_map(|track| Some((track, in_view(project(track.position?))))).collect()
}

pub(super) fn paint_dots(painter: &Painter, tracks: &[Track], project: impl Fn(Position) -> Pos2) {
    placed(painter, tracks, project).into_iter().for_each(|(track, at)| track.paint_dot(painter, at));
}

/// Paints the dots, and as many names as fit without touching each other or `kept_clear`. Those that sound
/// come first, and any other shows under the pointer.
pub(super) fn show(
    ui: &Ui,
    painter: &Painter,
    tracks: &[Track],
    project: impl Fn(Position) -> Pos2,
    kept_clear: &[Rect],
) {
    let mut dots = placed(painter, tracks, project);
    dots.iter().for_each(|(track, at)| track.paint_dot(painter, *at));
    let pointer = ui.input(|input| input.pointer.hover_pos());
    let is_pointed_at = |at: Pos2| pointer.is_some_and(|pointer| pointer.distance(at) < 2.0 * DOT_RADIUS);
    dots.sort_by_key(|(track, at)| (!is_pointed_at(*at), track.level == 0.0, track.number));

    let dot_area = |at: Pos2| Rect::from_center_size(at, Vec2::splat(2.0 * DOT_RADIUS));
    let mut taken: Vec<_> = dots.iter().map(|dot| dot_area(dot.1)).chain(kept_clear.iter().copied()).collect();
    for (index, (track, at)) in dots.into_iter().enumerate() {
        let colour = if track.level > 0.0 || is_pointed_at(at) { TEXT } else { MUTED };
        let text = painter.layout_no_wrap(track.label(), font(11.0), colour);
        let mut places = label_places(at, text.size());
        let is_free = |place: &Rect| {
            painter.clip_rect().contains_rect(*place) && !taken.iter().any(|other| other.intersects(*place))
        };
        let forced = (index == 0 && is_pointed_at(at)).then(|| places.clone().next()).flatten();
        let Some(place) = places.find(is_free).or(forced) else { continue };
        if forced.is_some() {
            ui.ctx().layer_painter(egui::LayerId::new(egui::Order::Middle, Id::unique("pointed at"))).extend([
                egui::Shape::rect_filled(place.expand(2.0), 3, NIGHT),
                egui::Shape::galley(place.min, text.clone(), colour),
            ]);
        }
        painter.galley(place.min, text, colour);
        let response = ui.interact(place, Id::unique(("track", track.number)), Sense::empty());
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("Source {}", track.name)));
        taken.push(place.expand2(vec2(2.0, 0.0)));
    }
}

/// Where a label of some size may go beside a dot, the best place first.
fn label_places(dot: Pos2, size: Vec2) -> impl Iterator<Item = Rect> + Clone {
    const GAP: f32 = DOT_RADIUS + 3.0;
    let sides = [
        (Align2::LEFT_CENTER, vec2(GAP, 0.0)),
        (Align2::RIGHT_CENTER, vec2(-GAP, 0.0)),
        (Align2::CENTER_BOTTOM, vec2(0.0, -GAP)),
        (Align2::CENTER_TOP, vec2(0.0, GAP)),
        (Align2::LEFT_BOTTOM, Vec2::splat(GAP - 2.0) * vec2(1.0, -1.0)),
        (Align2::LEFT_TOP, Vec2::splat(GAP - 2.0)),
        (Align2::RIGHT_BOTTOM, -Vec2::splat(GAP - 2.0)),
        (Align2::RIGHT_TOP, Vec2::splat(GAP - 2.0) * vec2(-1.0, 1.0)),
    ];
    sides.into_iter().map(move |(anchor, offset)| anchor.anchor_size(dot + offset, size))
}
