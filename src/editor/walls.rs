//! The room from above: its walls and the way of the first reflection from each, or its loudspeakers.

use egui::{Align2, Painter, Rect, Stroke, StrokeKind, Vec2};
use glam::DVec3;

use super::scene::Lens;
use super::theme::{HEARD, MUTED, NIGHT, SOURCE, bold};
use crate::plugin::params::{Input, MOST_SPEAKERS, SoundwakeParams};
use crate::room::IMAGES;
use crate::{MeasuredRoom, Position, Shoebox};

pub(super) fn paint(painter: &Painter, lens: Lens, room: &Shoebox, source: Position) {
    let (walls, at) = (room.walls(), |point| lens.above(Position::from_vector(point)));
    let outline = Rect::from_two_pos(at(walls.low), at(walls.high));
    painter.rect(outline, 0, MUTED.gamma_multiply(0.05), Stroke::new(2.0, MUTED), StrokeKind::Outside);
    let (entry, ray) = (walls.entry(source.vector()), Stroke::new(1.0, SOURCE.gamma_multiply(0.35)));
    for (index, &image) in IMAGES[..4].iter().enumerate() {
        let (mirror, axis) = (walls.mirror(image), index / 2);
        // The wall lies halfway to the head's own image.
        let bounce = mirror.image(entry) * (0.5 * mirror.offset[axis] / mirror.image(entry)[axis]);
        painter.line(vec![at(entry), at(bounce), at(DVec3::ZERO)], ray);
        painter.circle_filled(at(bounce), 2.5, SOURCE.gamma_multiply(0.7));
    }
}

/// Those that play are lit. `left` is the only or the left source.
pub(super) fn paint_loudspeakers(
    painter: &Painter,
    lens: Lens,
    room: &MeasuredRoom,
    params: &SoundwakeParams,
    left: Position,
) {
    let (speakers, is_stereo) = (room.loudspeakers(), params.input.value() == Input::Stereo);
    let sources = [left, left.turned(-f64::from(params.width.value()))];
    let playing = [0, usize::from(is_stereo)].map(|side| {
        let nearest = || (!room.is_by_direction()).then(|| room.nearest(sources[side], is_stereo.then_some(side)));
        params.speakers()[side].map(|index| index.min(speakers.len() - 1)).or_else(nearest)
    });
    for (index, speaker) in speakers.iter().enumerate().take(MOST_SPEAKERS) {
        let (at, is_playing) = (lens.above(speaker.position), playing.contains(&Some(index)));
        let is_named = is_playing || speakers.len() <= 16;
        let body = Rect::from_center_size(at, Vec2::splat(if is_named { 18.0 } else { 5.0 }));
        painter.rect_filled(body, 3, if is_playing { HEARD } else { MUTED });
        if is_named {
            painter.text(at, Align2::CENTER_CENTER, index + 1, bold(10.0), NIGHT);
        }
    }
}
