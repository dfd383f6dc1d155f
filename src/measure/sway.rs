//! The head's sway towards the loudspeaker and away from it, as the delay that both ears share.
//!
//! A centimetre is half a period at 17 kHz. Two visits to a direction that differ by so much cancel each other's treble.

use super::blocks::Blocks;
use super::poses::Poses;

const KNOTS: usize = 60;
/// The visits are brought together in so many passes, each of which looks this far: 8 cm.
const PASSES: usize = 5;
const REACH_S: f64 = 240e-6;
/// The standard deviation of the smoothing over time, and how many blocks on each side it takes in.
const SMOOTHING_S: f64 = 0.05;
const NEIGHBOURS: usize = 6;
/// An RMS of less than this, which is a millimetre, is the fit's own error.
const LEAST_S: f64 = 3e-6;

/// Places in the excitation, and how many samples later than usual each is heard.
#[derive(Default)]
pub(super) struct Sway(Vec<(f64, f64)>);

/// For each block in which the head is level: its place, its lateness beside the other visits, and its weight.
fn latenesses(blocks: &Blocks, poses: &Poses, offset_s: f64, drift: f64) -> Option<Vec<[f64; 3]>> {
    let smooth = blocks.fit(poses, offset_s, drift, KNOTS)?;
    let lateness = |(block, azimuth_deg)| {
        let each = blocks.corrected(block, drift).zip(smooth.at(azimuth_deg));
        let crosses: Vec<_> = each.map(|(own, usual)| own * usual.conj()).collect();
        let (left, right) = crosses.split_at(crosses.len() / 2);
        let shared: Vec<_> = left.iter().zip(right).map(|(left, right)| left + right).collect();
        [block.sample, block.lateness + blocks.lag_of(&shared, REACH_S), block.weight]
    };
    Some(blocks.level(poses, offset_s).map(lateness).collect())
}

impl Sway {
    /// Sets the blocks' lateness, and returns it.
    pub fn take_out(blocks: &mut Blocks, poses: &Poses, offset_s: f64, drift: f64) -> Self {
        let spread = SMOOTHING_S * blocks.sample_rate_hz;
        for _ in 0..PASSES {
            let Some(found) = latenesses(blocks, poses, offset_s, drift) else { break };
            for block in &mut blocks.blocks {
                let middle = found.partition_point(|[sample, ..]| *sample < block.sample);
                let mut sums = [0.0, 1e-300];
                for [sample, lateness, weight] in
                    found.iter().take(middle + NEIGHBOURS + 1).skip(middle.saturating_sub(NEIGHBOURS))
                {
                    // The floor carries the nearest values across a stretch in which the head is tilted.
                    let weight = weight * (-0.5 * ((sample - block.sample) / spread).powi(2)).exp().max(1e-9);
                    sums = [sums[0] + weight * lateness, sums[1] + weight];
                }
                block.lateness = sums[0] / sums[1];
            }
        }
        let sway = Self(blocks.blocks.iter().map(|block| (block.sample, block.lateness)).collect());
        if sway.rms() >= LEAST_S * blocks.sample_rate_hz {
            return sway;
        }
        blocks.blocks.iter_mut().for_each(|block| block.lateness = 0.0);
        Self::default()
    }

    /// In samples.
    pub fn rms(&self) -> f64 {
        (self.0.iter().map(|(_, lateness)| lateness * lateness).fold(0.0, |sum, square| sum + square)
            / self.0.len().max(1) as f64)
            .sqrt()
    }

    pub fn at(&self, sample: f64) -> f64 {
        let next = self.0.partition_point(|point| point.0 < sample);
        match (self.0.get(next.wrapping_sub(1)), self.0.get(next)) {
            (Some(before), Some(after)) => before.1 + (after.1 - before.1) * (sample - before.0) / (after.0 - before.0),
            (before, after) => before.or(after).map_or(0.0, |point| point.1),
        }
    }
}
