//! Tells a binaural recording from one that has no direction in it.

use crate::error::{Result, refuse};

#[derive(Clone, Copy)]
pub(super) struct Vitals {
    sample_rate_hz: f64,
    least_frames: usize,
    frames: usize,
    /// The sums of left times left, right times right, and left times right.
    sums: [f64; 3],
    peak: f64,
}

impl Vitals {
    pub fn new(sample_rate_hz: f64, least_frames: usize) -> Self {
        Self { sample_rate_hz, least_frames, frames: 0, sums: [0.0; 3], peak: 0.0 }
    }

    pub fn push(&mut self, [left, right]: [&[f32]; 2]) {
        self.frames += left.len().min(right.len());
        let frames = left.iter().zip(right).map(|(&left, &right)| (f64::from(left), f64::from(right)));
        for (left, right) in frames.filter(|(left, right)| left.abs() + right.abs() < 1e9) {
            self.sums = [self.sums[0] + left * left, self.sums[1] + right * right, self.sums[2] + left * right];
            self.peak = self.peak.max(left.abs() + right.abs());
        }
    }

    pub fn check(&self) -> Result<()> {
        let [left, right, both] = self.sums;
        if self.frames < self.least_frames {
            let [has_ms, needs_ms] =
                [self.frames, self.least_frames].map(|frames| 1e3 * frames as f64 / self.sample_rate_hz);
            refuse!("it is too short: {has_ms:.0} ms, and this method needs {needs_ms:.0}");
        } else if self.peak < 1e-6 {
            refuse!("it is silent");
        } else if left.min(right) < 1e-6 * left.max(right) {
            refuse!("its {} channel is silent, so it is not binaural", if left < right { "left" } else { "right" });
        } else if left + right - 2.0 * both < 1e-8 * left {
            refuse!(
                "its two channels are identical, so it is mono, or on the median plane of a perfectly symmetric head"
            );
        } else if both * both > (1.0 - 1e-7) * left * right {
            refuse!("its two channels are one signal at two levels, so it is panned and not binaural");
        }
        Ok(())
    }
}
