//! Constraints as an augmented Lagrangian.
//!
//! A constraint costs the square of its excess. That alone would leave some excess, so after each round the
//! constraint is tightened by what is left of it.

/// Tightening by the whole excess makes these problems, which are not convex, swing.
const TIGHTENING: f32 = 0.7;

pub(super) struct Multipliers {
    shifts: Vec<f32>,
    /// As of the last evaluation.
    pub excesses: Vec<f32>,
    /// This bounds the shifts, so that a constraint which cannot be met does not pull without end.
    most_shift: f32,
}

impl Multipliers {
    pub fn new(count: usize, most_shift: f32) -> Self {
        Self { shifts: vec![0.0; count], excesses: vec![0.0; count], most_shift }
    }

    /// How far a constraint's value lies above or below its range.
    #[inline]
    pub fn excess(&mut self, index: usize, value: f32, [least, most]: [f32; 2]) -> f32 {
        let shifted = value + self.shifts[index];
        self.excesses[index] = shifted - shifted.max(least).min(most);
        self.excesses[index]
    }

    /// Tightens the first `count` constraints.
    pub fn tighten(&mut self, count: usize) {
        for (shift, excess) in self.shifts.iter_mut().zip(&self.excesses).take(count) {
            *shift = (TIGHTENING * excess).clamp(-self.most_shift, self.most_shift);
        }
    }
}
