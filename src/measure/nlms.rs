//! The paper's method: an adaptive filter that starts afresh in each direction (equations 2 to 5).
//!
//! The paper takes the filter at the end of a visit. A head that turns on would by then be at the
//! edge of the direction. So unless it runs as published, the angle that the filter stands for is followed, with the
//! filter's own lag, and the filter is taken when that is last on the mark. Its step also stays large enough to follow
//! the turn, and a visit's distance from the mark counts against it.

use super::aligned::{AtElevation, TICK};
use super::found::{Errors, Found};
use crate::dsp::{dot, energy};
use crate::geometry::wrap_deg;
use crate::parallel;

/// The step reaches its least after this many lengths of the filter.
const SETTLING: f64 = 12.0;
/// While the head turns, the step stays large enough for the filter to lag by no more than this.
const MOST_LAG_DEG: f64 = 0.3;
/// The share by which a response may change in a degree: 5 microseconds at 10 kHz.
const CHANGE_PER_DEG: f64 = 0.3;
/// A visit shorter than this many lengths cannot have settled.
const LEAST_VISIT: usize = 4;

/// An unbroken stay near one direction.
struct Visit {
    direction: usize,
    ticks: std::ops::Range<usize>,
}

fn visits(ring: &AtElevation, count: usize, taps: usize) -> Vec<Visit> {
    let step_deg = 360.0 / count as f64;
    let mark = |tick: usize| {
        let steps = ring.at(tick)?.0.rem_euclid(360.0) / step_deg;
        ((steps - steps.round()).abs() * step_deg <= 0.5 * ring.tolerance_deg).then_some(steps.round() as usize % count)
    };
    let mut visits: Vec<Visit> = Vec::new();
    for (tick, direction) in (taps.div_ceil(TICK)..ring.ticks()).filter_map(|tick| Some((tick, mark(tick)?))) {
        match visits.last_mut() {
            Some(visit) if visit.direction == direction && visit.ticks.end == tick => visit.ticks.end += 1,
            _ => visits.push(Visit { direction, ticks: tick..tick + 1 }),
        }
    }
    visits.retain(|visit| visit.ticks.len() * TICK >= LEAST_VISIT * taps);
    visits
}

#[derive(Clone)]
struct Adapted {
    taps: Vec<f32>,
    /// Its NMSE, and what its distance from the mark adds.
    rank: f64,
}

/// For each direction, the filter of the visit with the lowest NMSE.
fn adapt(
    ring: &AtElevation,
    ear: usize,
    visits: &[Visit],
    count: usize,
    taps: usize,
    [most, least]: [f64; 2],
    as_published: bool,
) -> Vec<Option<Adapted>> {
    let (played, heard) = (|sample: usize| &ring.take.excitation[sample + 1 - taps..=sample], &ring.take.ears[ear]);
    let floor = 1e-6 * energy(ring.take.excitation) / ring.take.excitation.len() as f64 * taps as f64;
    // The taps run backwards, as the excitation's samples lie.
    let (mut filter, mut best, mut standing_deg) = (vec![0.0; taps], vec![None; count], None);
    for visit in visits {
        let mark_deg = 360.0 * visit.direction as f64 / count as f64;
        let mut off_deg = standing_deg.map_or(10.0, |standing_deg: f64| wrap_deg(standing_deg - mark_deg));
        let quarter = visit.ticks.len() / 4;
        let [from_deg, to_deg] = [visit.ticks.start + quarter, visit.ticks.end - 1 - quarter]
            .map(|tick| ring.at(tick).map_or(0.0, |bearing| bearing.0));
        let speed = wrap_deg(to_deg - from_deg).abs() / ((visit.ticks.len() - 2 * quarter) * TICK) as f64;
        let least = if as_published { least } else { (speed * taps as f64 / MOST_LAG_DEG).max(least).min(most) };
        let (mut step, mut nearest, mut taken, mut taken_off_deg) = (most, f64::INFINITY, filter.clone(), 0.0);
        for tick in visit.ticks.clone() {
            let mut power = energy(played(tick * TICK - 1)) + floor;
            for (sample, wanted) in (tick * TICK..).zip(&heard[tick * TICK..][..TICK]) {
                let input = played(sample);
                power += f64::from(input[taps - 1]).powi(2) - f64::from(ring.take.excitation[sample - taps]).powi(2);
                let gain = (step / power) as f32 * (wanted - dot(&filter, input));
                filter.iter_mut().zip(input).for_each(|(tap, input)| *tap += gain * input);
                step = least.max(step - (most - least) / (SETTLING * taps as f64));
            }
            let now_deg = ring.at(tick).map_or(0.0, |bearing| wrap_deg(bearing.0 - mark_deg));
            off_deg += (now_deg - off_deg) * (step * TICK as f64 / taps as f64).min(1.0);
            nearest = nearest.min(off_deg.abs() + 0.3 * step);
            if as_published || off_deg.abs() + 0.3 * step <= nearest + 0.1 {
                taken.copy_from_slice(&filter);
                taken_off_deg = if as_published { 0.0 } else { off_deg };
            }
        }
        standing_deg = Some(mark_deg + off_deg);
        let samples = visit.ticks.start * TICK..visit.ticks.end * TICK;
        let unexplained: f64 =
            samples.clone().map(|sample| f64::from(heard[sample] - dot(&taken, played(sample))).powi(2)).sum();
        let nmse = unexplained / (energy(&heard[samples]) + 1e-30);
        let slot: &mut Option<Adapted> = &mut best[visit.direction];
        // A short stay at the edge of a direction is explained well, by the wrong response.
        let rank = nmse + (CHANGE_PER_DEG * taken_off_deg).powi(2);
        if slot.as_ref().is_none_or(|other| rank < other.rank) {
            taken.reverse();
            *slot = Some(Adapted { taps: taken, rank });
        }
    }
    best
}

/// It does not estimate their errors.
pub(super) fn responses(
    ring: &AtElevation,
    count: usize,
    taps: usize,
    steps: [f64; 2],
    as_published: bool,
) -> Vec<Option<Found>> {
    let (visits, mut ears) = (visits(ring, count, taps), [Vec::new(), Vec::new()]);
    parallel::for_each(ears.iter_mut().enumerate(), |(ear, best)| {
        *best = adapt(ring, ear, &visits, count, taps, steps, as_published)
    });
    let [left, right] = ears;
    let found = |(direction, (left, right)): (usize, (Option<Adapted>, Option<Adapted>))| {
        let ticks: usize =
            visits.iter().filter(|visit| visit.direction == direction).map(|visit| visit.ticks.len()).sum();
        let (left, right) = left.zip(right)?;
        Some(Found {
            ears: [left.taps, right.taps],
            seconds: (ticks * TICK) as f64 / ring.take.sample_rate_hz,
            errors: Errors::default(),
        })
    };
    left.into_iter().zip(right).enumerate().map(found).collect()
}
