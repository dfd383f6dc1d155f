//! Where a smooth motion is going, and how far ahead that can be trusted.

use glam::DVec4;

/// A motion counts as rough for one to two times this many ticks after a jolt, which spans the packets of a
/// slow tracker and the blocks of a host.
const MEMORY_TICKS: u32 = 32;

/// The parabola through the last three ticks of a motion.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Trend {
    newest: DVec4,
    /// The first and the second difference.
    step: DVec4,
    bend: DVec4,
    /// The largest square of a third difference, in the present stretch of ticks and in the one before.
    jolts: [f64; 2],
    ticks_in_stretch: u32,
}

impl Trend {
    /// No jolt is remembered for longer.
    pub const MOST_MEMORY_TICKS: u32 = 2 * MEMORY_TICKS;

    /// Starts from a value, of whose past nothing is known.
    pub fn new(value: DVec4) -> Self {
        Self { newest: value, ..Self::default() }
    }

    #[inline(always)]
    pub fn newest(&self) -> DVec4 {
        self.newest
    }

    /// What it has gained over the last tick.
    #[inline(always)]
    pub fn step(&self) -> DVec4 {
        self.step
    }

    /// Takes the next tick's value.
    #[inline(always)]
    pub fn push(&mut self, value: DVec4) {
        let step = value - self.newest;
        let bend = step - self.step;
        let jolt = (bend - self.bend).length_squared();
        self.newest = value;
        self.step = step;
        self.bend = bend;
        self.ticks_in_stretch += 1;
        if self.ticks_in_stretch == MEMORY_TICKS {
            self.ticks_in_stretch = 0;
            self.jolts = [0.0, self.jolts[0]];
        }
        if jolt > self.jolts[0] {
            self.jolts[0] = jolt;
        }
    }

    /// The value some ticks after the newest. From -2 to 0 it is known.
    #[inline(always)]
    pub fn at(&self, ticks: f64) -> DVec4 {
        self.newest + self.step * ticks + self.bend * (0.5 * ticks * (ticks + 1.0))
    }

    /// The largest third difference of late. The guess for `n` ticks ahead misses by `n (n + 1) (n + 2) / 6` of those.
    #[inline(always)]
    pub fn jolt(&self) -> f64 {
        self.jolts[0].max(self.jolts[1]).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_missed_by_what_its_jolt_says_and_a_corner_is_forgotten() {
        let cubic = |tick: f64| DVec4::X * tick.powi(3);
        let mut trend = Trend::new(DVec4::splat(1e3));
        (0..=100).for_each(|tick| trend.push(cubic(f64::from(tick))));
        assert_eq!(trend.jolt(), 6.0);
        assert_eq!(trend.at(-2.0), cubic(98.0));
        assert_eq!((cubic(105.0) - trend.at(5.0)).x, trend.jolt() * 5.0 * 6.0 * 7.0 / 6.0);
    }
}
