//! Between the world's metres and the screen's points.

use egui::{Pos2, vec2};

use crate::Position;

#[derive(Clone, Copy)]
pub(super) struct Lens {
    /// Where the origin is.
    pub centre: Pos2,
    /// Points for a metre.
    pub scale: f32,
}

impl Lens {
    /// Forward is up.
    pub fn above(self, at: Position) -> Pos2 {
        self.centre + self.scale * vec2(-at.y as f32, -at.x as f32)
    }

    pub fn side(self, at: Position) -> Pos2 {
        self.centre + self.scale * vec2(at.x.hypot(at.y) as f32, -at.z as f32)
    }

    /// The place at a height that a point of the view from above stands for.
    pub fn lift_above(self, point: Pos2, height_m: f64) -> Position {
        let (right, forward) = self.metres(point);
        Position::new(forward, -right, height_m)
    }

    /// Metres to the right of and above the origin.
    pub fn metres(self, point: Pos2) -> (f64, f64) {
        let offset = (point - self.centre) / self.scale;
        (offset.x.into(), (-offset.y).into())
    }
}
