//! The room from above: its walls, and the way of the first reflection from each.

use egui::{Painter, Rect, Stroke, StrokeKind};
use glam::DVec3;

use super::scene::Lens;
use super::theme::{MUTED, SOURCE};
use crate::room::IMAGES;
use crate::{Position, Shoebox};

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
