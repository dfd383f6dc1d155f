//! Joins sets from several distances, or a set and its redone directions.

use super::compare::counterpart;
use crate::dsp::median;
use crate::dsp::{energy, spectrum};
use crate::error::{Result, refuse};
use crate::hrtf::{Credit, HrirSet};

/// Joins sets at the first one's rate. Where a later set repeats a direction at the same distance,
/// it replaces the earlier, and all of it is brought to the earlier one's timing and level.
///
/// # Errors
/// There is no set, or one is silent, is a room, or gives no distance.
pub fn merge(sets: &[HrirSet]) -> Result<HrirSet> {
    let Some(first) = sets.first() else { refuse!("there is no set to merge") };
    let rate_hz = first.sample_rate_hz;
    let sets = sets.iter().map(|set| set.plain(rate_hz)).collect::<Result<Vec<_>>>()?;
    let mut merged = HrirSet::new(rate_hz, sets.iter().map(HrirSet::taps).max().unwrap_or(1))?;
    for (number, set) in (1..).zip(&sets) {
        if set.measurements.iter().any(|measurement| measurement.distance_m < 0.09) {
            refuse!("set {number} gives no distance for some of its directions");
        }
        let same = |at: crate::Position| {
            counterpart(&merged, at)
                .filter(|&old| (merged.measurements[old].distance_m / at.distance_m()).ln().abs() < 0.03)
        };
        let places: Vec<_> = set.iter().map(|(at, _)| same(at)).collect();
        let repeats = places
            .iter()
            .enumerate()
            .filter_map(|(new, old)| Some(merged.ears((*old)?).into_iter().zip(set.ears(new))));
        let (lags, gains): (Vec<_>, Vec<_>) = repeats
            .flatten()
            .map(|(old, new)| {
                (spectrum::lag_s(new, old, rate_hz, 8e3) * rate_hz, 0.5 * (energy(old) / energy(new)).ln())
            })
            .unzip();
        let (lag, gain) = (median(lags).round() as isize, median(gains).exp() as f32);
        for ((at, ears), place) in set.iter().zip(places) {
            let moved = |ear: &[f32]| {
                (0..merged.taps)
                    .map(|tap| tap.checked_add_signed(-lag).and_then(|tap| ear.get(tap)).map_or(0.0, |tap| gain * tap))
                    .collect()
            };
            let [left, right]: [Vec<f32>; 2] = ears.map(moved);
            match place {
                Some(old) => {
                    merged.samples[2 * old * merged.taps..][..2 * merged.taps].copy_from_slice(&[left, right].concat())
                }
                None => merged.push(at, [&left, &right])?,
            }
        }
    }
    merged.credit = Credit::joined(sets.iter().map(|set| &set.credit));
    Ok(merged)
}
