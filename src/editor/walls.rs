//! The room from above: its walls and the way of the first reflection from each, or its loudspeakers.

use egui::{Align2, Painter, Rect, Stroke, StrokeKind, Vec2};

use super::lens::Lens;
use super::theme::{HEARD, MUTED, NIGHT, SOURCE, bold};
use crate::parameters::{Input, MOST_SPEAKERS, Values};
use crate::room::simulated::IMAGES;
use crate::{MeasuredRoom, Observation, Position, Shoebox};

pub(super) fn paint_outline(painter: &Painter, lens: Lens, room: &Shoebox) {
    let walls = room.walls();
    let [low, high] = [walls.low, walls.high].map(|corner| lens.above(Position::from_vector(corner)));
    painter.rect(
        Rect::from_two_pos(low, high),
        0,
        MUTED.gamma_multiply(0.05),
        Stroke::new(2.0, MUTED),
        StrokeKind::Outside,
    );
}

pub(super) fn paint_reflections(painter: &Painter, lens: Lens, room: &Shoebox, now: &Observation) {
    let walls = room.walls();
    let at = |point| lens.above(Position::from_vector(point));
    let source = walls.entry(now.position.vector());
    let head = walls.entry(now.head_position.vector());
    for (index, &image) in IMAGES[..4].iter().enumerate() {
        let axis = index / 2;
        let mirror = walls.mirror(image);
        let to_image = mirror.image(source) - head;
        // The wall lies halfway to the origin's own image.
        let share = (0.5 * mirror.offset[axis] - head[axis]) / to_image[axis];
        let bounce = head + to_image * if share.is_finite() { share } else { 0.0 };
        painter.line(vec![at(source), at(bounce), at(head)], Stroke::new(1.0, SOURCE.gamma_multiply(0.35)));
        painter.circle_filled(at(bounce), 2.5, SOURCE.gamma_multiply(0.7));
    }
}

/// Those of the left and the right channel, which are one unless the input is stereo. Where the room blends between
/// directions, they are the nearest.
pub(super) fn playing_loudspeakers(room: &MeasuredRoom, values: &Values, now: &Observation) -> [usize; 2] {
    let is_stereo = values.input == Input::Stereo;
    let sources = [now.position, now.position.turned(-values.width)].map(|source| now.seen_from_head(source));
    [0, usize::from(is_stereo)].map(|side| {
        let chosen = values.loudspeakers()[side].map(|index| index.min(room.loudspeakers().len() - 1));
        chosen.unwrap_or_else(|| room.nearest(sources[side], is_stereo.then_some(side)))
    })
}

/// Those that play are lit, in a frame that still shows where the source lies on them.
pub(super) fn paint_loudspeakers(
    painter: &Painter,
    lens: Lens,
    room: &MeasuredRoom,
    values: &Values,
    now: &Observation,
) {
    let speakers = room.loudspeakers();
    let playing = playing_loudspeakers(room, values, now);
    for (index, speaker) in
        speakers.iter().enumerate().filter(|(index, _)| *index < MOST_SPEAKERS || playing.contains(index))
    {
        let (at, is_playing) = (lens.above(speaker.position), playing.contains(&index));
        let is_named = is_playing || speakers.len() <= 16;
        let body = Rect::from_center_size(at, Vec2::splat(if is_named { 18.0 } else { 5.0 }));
        painter.rect_filled(body, 3, if is_playing { HEARD } else { MUTED });
        if is_playing {
            painter.rect_stroke(body.expand(5.0), 6, Stroke::new(2.0, SOURCE), StrokeKind::Outside);
        }
        if is_named {
            painter.text(at, Align2::CENTER_CENTER, index + 1, bold(10.0), NIGHT);
        }
    }
}
