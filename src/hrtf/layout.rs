//! How a set's measurements lie in space: its distances, its spacing and its gaps.

use glam::DVec3;

use super::set::Measurement;
use crate::dsp::median;
use crate::geometry::even_directions;

/// Directions closer than this, as a chord of the unit sphere, count as one: about 0.8 degrees.
const SAME_DIRECTION: f64 = 0.014;
/// More distances than this would leave too little memory for each.
const MOST_SHELLS: usize = 8;
/// The distance assumed for a set that does not tell its own.
const UNKNOWN_DISTANCE_M: f64 = 2.0;

/// The measurements at one distance.
#[derive(Clone, Debug)]
pub(crate) struct Shell {
    pub distance_m: f64,
    /// Indices into the set, each direction once.
    pub members: Vec<usize>,
}

/// Groups measurements by distance, the farthest first.
///
/// Distances make shells only where they repeat directions. Loudspeakers on the walls of a box are
/// at many distances too, but together they cover the sphere once.
pub(super) fn shells(measurements: &[Measurement], usable: &[usize]) -> Vec<Shell> {
    let distance = |index: usize| match measurements[index].distance_m {
        known @ 0.09.. => known,
        _ => UNKNOWN_DISTANCE_M,
    };
    let shell = |members: &[usize]| {
        let directions: Vec<_> = members.iter().map(|&index| measurements[index].direction).collect();
        let mut distinct: Vec<_> = coarse_to_fine(&directions).iter().map(|&(at, _)| members[at]).collect();
        distinct.sort_unstable();
        let distances: Vec<_> = members.iter().map(|&index| distance(index)).collect();
        Shell { distance_m: median(distances), members: distinct }
    };
    let mut sorted = usable.to_vec();
    sorted.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let groups: Vec<_> = sorted.chunk_by(|&a, &b| distance(a) < 1.03 * distance(b)).collect();
    let whole = shell(&sorted);
    if groups.len() == 1 || whole.members.len() * 10 > usable.len() * 8 && !each_surrounds(measurements, &groups) {
        return vec![whole];
    }
    let largest = groups.iter().map(|group| group.len()).max().unwrap_or(0);
    let groups: Vec<_> = groups.into_iter().filter(|group| group.len() * 50 >= largest).collect();
    let count = groups.len().min(MOST_SHELLS);
    (0..count).map(|rank| shell(groups[rank * (groups.len() - 1) / (count - 1).max(1)])).collect()
}

/// Whether the groups are few, far apart, and each goes round the head on a grid of its own.
fn each_surrounds(measurements: &[Measurement], groups: &[&[usize]]) -> bool {
    let surrounds = |group: &&[usize]| {
        let is_near = |axis: DVec3| group.iter().any(|&index| measurements[index].direction.dot(axis) > 0.97);
        [DVec3::X, DVec3::Y, DVec3::NEG_X, DVec3::NEG_Y].into_iter().all(is_near)
    };
    groups.len() <= MOST_SHELLS && groups.iter().all(surrounds)
}

/// Orders directions so that each is the farthest from all before it, and gives that distance as a
/// chord. Every prefix covers the set evenly. Repeated directions are left out.
pub(super) fn coarse_to_fine(directions: &[DVec3]) -> Vec<(usize, f64)> {
    const LANES: usize = 8;
    let len = directions.len().next_multiple_of(LANES);
    let axis = |axis: usize| -> Vec<f32> {
        (0..len).map(|index| directions.get(index).unwrap_or(&directions[0])[axis] as f32).collect()
    };
    let [xs, ys, zs] = [0, 1, 2].map(axis);
    // The square of each direction's distance to the nearest that is taken.
    let mut gaps = vec![4.0f32; len];
    let (mut order, mut next) = (Vec::new(), (0, 2.0));
    while next.1 > SAME_DIRECTION {
        order.push(next);
        let taken = directions[next.0].as_vec3();
        for (((gap, x), y), z) in gaps.iter_mut().zip(&xs).zip(&ys).zip(&zs) {
            let squared = (x - taken.x).powi(2) + (y - taken.y).powi(2) + (z - taken.z).powi(2);
            *gap = if squared < *gap { squared } else { *gap };
        }
        // Positive floats sort as their bits do, which lets the search run on vectors.
        let widest_in = |gaps: &[f32]| gaps.iter().fold(0, |widest, gap| widest.max(gap.to_bits() as i32));
        let blocks = gaps.chunks(256).map(widest_in).enumerate();
        let (block, widest) = blocks.rev().max_by_key(|&(_, widest)| widest).unwrap_or_default();
        let within = gaps[256 * block..].iter().position(|gap| gap.to_bits() as i32 == widest);
        next = (256 * block + within.unwrap_or(0), f64::from(f32::from_bits(widest as u32).sqrt()));
    }
    order
}

/// The usual chord between neighbouring directions.
pub(crate) fn spacing(directions: &[DVec3]) -> f64 {
    let to_nearest = |index: usize| {
        let others = directions.iter().enumerate().filter(|&(other, _)| other != index);
        others.map(|(_, other)| other.distance_squared(directions[index])).fold(4.0, f64::min).sqrt()
    };
    let sample = (0..directions.len()).step_by(directions.len().div_ceil(200));
    median(sample.map(to_nearest).collect())
}

/// The index of the direction nearest to `target`, and the chord to it.
pub(crate) fn nearest(directions: &[DVec3], target: DVec3) -> (usize, f64) {
    let mut best = (0, f64::INFINITY);
    for (index, direction) in directions.iter().enumerate() {
        let squared = direction.distance_squared(target);
        if squared < best.1 {
            best = (index, squared);
        }
    }
    (best.0, best.1.sqrt())
}

/// The share of the sphere that lies nearest to each direction.
pub(super) fn area_weights(directions: &[DVec3]) -> Vec<f64> {
    const PROBES: usize = 1000;
    let mut weights = vec![0.0; directions.len()];
    for probe in even_directions(PROBES) {
        weights[nearest(directions, probe).0] += 1.0 / PROBES as f64;
    }
    weights
}

/// A direction, and the measurement that stands for it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    pub direction: DVec3,
    pub measurement: usize,
    /// Whether the measurement is from the other side of the head, so that its ears change places.
    pub is_mirrored: bool,
}

/// Returns the measured directions, and stand-ins for those in the set's gaps.
///
/// A stand-in is the nearest measurement that lies as far to the side. It has the right time and
/// level differences, so a source in a gap is on the right cone, and only its height is unsure.
pub(super) fn anchors(directions: &[DVec3], spacing: f64) -> Vec<Anchor> {
    const SIDE_WEIGHT: f64 = 8.0;
    const MOST_SIDE_ERROR: f64 = 0.15;
    let anchor = |(measurement, &direction)| Anchor { direction, measurement, is_mirrored: false };
    let mut anchors: Vec<_> = directions.iter().enumerate().map(anchor).collect();
    let stretch = DVec3::new(1.0, SIDE_WEIGHT, 1.0);
    let stretched: Vec<_> = directions.iter().map(|direction| direction * stretch).collect();
    // Mirror pairs keep a symmetric set symmetric.
    let left = even_directions(300).filter(|direction| direction.y > 0.08);
    for direction in left.flat_map(|left| [left, left.with_y(-left.y)]) {
        // A handful of directions has no gaps to speak of: it is all gap.
        if spacing > 1.0 || nearest(directions, direction).1 < (0.8 * spacing).max(0.3) {
            continue;
        }
        let stand_in = |is_mirrored: bool| {
            let wanted = if is_mirrored { direction.with_y(-direction.y) } else { direction };
            let (measurement, _) = nearest(&stretched, wanted * stretch);
            let fits = (directions[measurement].y - wanted.y).abs() < MOST_SIDE_ERROR;
            fits.then_some(Anchor { direction, measurement, is_mirrored })
        };
        anchors.extend(stand_in(false).or_else(|| stand_in(true)));
    }
    anchors
}
