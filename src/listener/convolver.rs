//! The convolution at the ears, whose every tap has its own direction at every sample.
//!
//! The taps `c_k(l) = h(l, source(k - l) as seen by head(k))` are smooth in `k`, and their direction is smooth in
//! `l`. So they are looked up at knots, with the direction taken at the ends of groups of taps, and each sample's taps
//! lie on a parabola through the knots. Both spacings follow the angular speed, and knots lie on the stream's own
//! sample count.

use glam::{DMat3, DVec3, DVec4};

use super::head::HeadTrail;
use super::pace::{KNOWN_TICKS, Pace, spoils_guess};
use crate::dsp::moving::MovingConvolver;
use crate::dsp::vector::{Kernels, TAP_MULTIPLE};
use crate::dsp::{CHUNK, Chunk, Tick};
use crate::geometry::{HEAD_RADIUS_M, HeadRelative};
use crate::hrtf::Field;
use crate::propagation::Arrivals;

/// The most that a direction should turn across a group of taps, in radians: 0.2 degrees for the loud early ones, and
/// 0.35 for the rest.
const EARLY_GROUP_ANGLE: f64 = 0.0035;
const LATE_GROUP_ANGLE: f64 = 0.0061;
/// The early taps end this many after the onset.
const EARLY_TAPS: usize = 48;
/// The most taps in a group, so that motion that starts or stops inside a response is followed.
const MOST_GROUP_TAPS: usize = 128;
/// While the motion is smooth enough to be guessed, nothing does, and a group of late taps may be this long.
const MOST_LATE_GROUP_TAPS: usize = 512;
/// Nearer to a pole than this, neighbouring columns hardly differ.
const MOST_CROWDING: f64 = 4.0;
/// A turn this small leaves the taps as they are.
const STILL_ANGLE: f64 = 1e-7;

/// What the knots of the chunk that starts at `tick` are worked out from.
pub(crate) struct Lookup<'a> {
    pub kernels: &'a Kernels,
    pub field: &'a Field,
    pub tick: Tick,
    pub arrivals: &'a Arrivals,
    pub head: &'a HeadTrail,
}

/// How the taps' directions are moving, in radians a tick.
#[derive(Clone, Copy, Debug, Default)]
struct Turning {
    /// As the head has them, and in the world.
    heard: f64,
    source: f64,
    /// How much closer the table's columns lie there than on the horizon.
    crowding: f64,
}

impl Lookup<'_> {
    /// Where a sound comes from, in terms that change as fast as its response does: its direction, which is shortened
    /// inside the head, and the field's radial angle.
    #[inline(always)]
    fn bearing(&self, position: DVec3) -> DVec4 {
        let nearness = 1.0 / position.length().max(HEAD_RADIUS_M);
        (position * nearness).extend(self.field.radial_angle(nearness))
    }

    /// The faster of the first and the last tap. A head that follows the source turns them less.
    #[inline(always)]
    fn turning(&self) -> Turning {
        let head_turn = self.head.orientations[0].0 * self.head.orientations[2].0.conjugate();
        let mut squares = Turning::default();
        for tick in [self.tick, self.tick - self.field.taps.div_ceil(CHUNK) as Tick] {
            let before = self.bearing(self.arrivals.at(tick).position.vector());
            let after = self.bearing(self.arrivals.at(tick + KNOWN_TICKS).position.vector());
            let heard = (head_turn * after.truncate()).extend(after.w);
            squares.heard = squares.heard.max(heard.distance_squared(before));
            squares.source = squares.source.max(after.distance_squared(before));
        }
        let direction = self.head.orientations[0].sees(self.arrivals.at(self.tick).position).0.normalize_or(DVec3::X);
        Turning {
            crowding: 1.0 / direction.truncate().length().max(1.0 / MOST_CROWDING),
            heard: (squares.heard.sqrt() + self.head.near_field_angle()) / KNOWN_TICKS as f64,
            source: squares.source.sqrt() / KNOWN_TICKS as f64,
        }
    }

    /// That of the head and the source together, scaled by how much it changes the sound.
    #[inline(always)]
    fn jolt(&self) -> f64 {
        if self.head.near_field_angle() > 0.0 {
            return f64::INFINITY;
        }
        self.field.sharpness * (self.head.jolt() + self.arrivals.jolt(self.tick))
    }

    #[inline(always)]
    fn pace(&self, turning: Turning) -> Pace {
        // Where the columns crowd, the table's detail gets finer and the head's own does not. This is between the two.
        let turn = turning.heard * turning.crowding.sqrt();
        Pace { turn: self.field.sharpness * turn, jolt: self.jolt() }
    }

    /// Adds the taps of the knot that lies some ticks into the chunk or past it.
    #[inline(always)]
    fn add_taps(&self, ticks: f64, turning: Turning, knot: &mut [f32]) {
        let field = self.field;
        let sample = self.tick * CHUNK as i64 + (ticks * CHUNK as f64) as i64;
        let sees = DMat3::from_quat(self.head.orientation_after(ticks).0.conjugate());
        let near_field = self.head.near_field_after(ticks);
        let calming = field.calming(turning.heard * turning.crowding / CHUNK as f64);
        let source = |tap: usize| self.arrivals.position(sample - tap as i64);
        let locate = |position: DVec3| field.locate(HeadRelative(sees * position), near_field).calmed(calming);

        let [first, last] = [source(0), source(field.taps)];
        let mut from = locate(first);
        let apart = self.bearing(first).distance(self.bearing(last));
        let span = apart.max(turning.source * field.taps as f64 / CHUNK as f64);
        if span < STILL_ANGLE {
            return field.add_taps(self.kernels, 0, [&from; 2], knot);
        }
        let most_late_taps = if ticks > KNOWN_TICKS as f64 { MOST_LATE_GROUP_TAPS } else { MOST_GROUP_TAPS };
        let taps_a_radian = field.taps as f64 / (field.sharpness * span);
        let fitting = |angle: f64, most: usize| (((angle * taps_a_radian) as usize).min(most) / TAP_MULTIPLE).max(1);
        let early_taps = TAP_MULTIPLE * fitting(EARLY_GROUP_ANGLE, MOST_GROUP_TAPS);
        let late_taps = TAP_MULTIPLE * fitting(LATE_GROUP_ANGLE, most_late_taps);
        let mut first_tap = 0;
        while first_tap < field.taps {
            let group_taps = if first_tap < field.onset + EARLY_TAPS { early_taps } else { late_taps };
            let end_tap = field.taps.min(first_tap + group_taps);
            let to = locate(source(end_tap));
            field.add_taps(self.kernels, first_tap, [&from, &to], &mut knot[2 * first_tap..2 * end_tap]);
            from = to;
            first_tap = end_tap;
        }
    }
}

#[derive(Debug)]
pub(crate) struct HrirConvolver {
    convolver: MovingConvolver,
    /// Where the source was when its direction last stood still, and the tick since which it has.
    still_bearing: DVec4,
    still_from: Tick,
}

impl HrirConvolver {
    pub fn new(most_taps: usize) -> Self {
        Self { convolver: MovingConvolver::new(1, most_taps), still_bearing: DVec4::ZERO, still_from: 0 }
    }

    /// Starts from silence.
    pub fn restart(&mut self, lookup: &Lookup) {
        self.convolver.restart(1, lookup.field.taps);
        self.take_stock(lookup);
    }

    /// Looks the taps up for the chunk's start, and forgets the knots.
    #[cold]
    fn take_stock(&mut self, lookup: &Lookup) {
        self.convolver.rest_at(lookup.kernels, |_, knot| lookup.add_taps(0.0, lookup.turning(), knot));
        self.still_bearing = lookup.bearing(lookup.arrivals.at(lookup.tick + KNOWN_TICKS).position.vector());
        self.still_from = if lookup.head.is_still() { lookup.arrivals.still_from() } else { lookup.tick + KNOWN_TICKS };
    }

    /// Adds the chunk to the ears.
    #[inline(always)]
    pub fn render(&mut self, lookup: &Lookup, chunk: &Chunk, ears: &mut [Chunk; 2]) {
        // A corner shows two ticks before it is heard, so the taps are still right when the guess is given up.
        let ticks_to_knot = self.convolver.chunks_left() as Tick;
        if ticks_to_knot >= KNOWN_TICKS && spoils_guess(lookup.jolt(), ticks_to_knot) {
            self.take_stock(lookup);
        }
        let has_stayed = lookup.head.is_still() && lookup.arrivals.still_from() < lookup.tick + KNOWN_TICKS;
        let stays_at_rest = has_stayed && self.is_resting() && self.has_settled(lookup);
        if self.convolver.has_arrived() && !stays_at_rest {
            self.next_leg(lookup);
        }
        self.filter(lookup.kernels, chunk, ears);
    }

    /// The same between two knots, or at rest.
    #[inline(always)]
    pub fn filter(&mut self, kernels: &Kernels, chunk: &Chunk, ears: &mut [Chunk; 2]) {
        self.convolver.push(kernels, 0, chunk);
        self.convolver.render(kernels, ears);
    }

    #[inline(always)]
    pub fn is_resting(&self) -> bool {
        self.convolver.leg().is_none()
    }

    /// Whether the last motion has left the last tap.
    #[inline(always)]
    fn has_settled(&self, lookup: &Lookup) -> bool {
        self.still_from + lookup.field.taps.div_ceil(CHUNK) as Tick <= lookup.tick
    }

    /// If not, its knot may be a wrong guess, from which another leg has to lead back.
    #[inline(always)]
    fn was_last_leg_still(&self, lookup: &Lookup) -> bool {
        let ticks = self.convolver.leg().map_or(0, |leg| leg.chunks.max(1.0) as Tick);
        self.still_from + ticks <= lookup.tick && lookup.head.still_ticks() >= ticks + KNOWN_TICKS
    }

    #[inline(never)]
    fn next_leg(&mut self, lookup: &Lookup) {
        lookup.kernels.widened(
            #[inline(always)]
            || self.set_off(lookup),
        );
    }

    #[inline(always)]
    fn set_off(&mut self, lookup: &Lookup) {
        let kernels = lookup.kernels;
        let newest = lookup.tick + KNOWN_TICKS;
        let bearing = lookup.bearing(lookup.arrivals.at(newest).position.vector());
        if !lookup.head.is_still() || bearing.distance_squared(self.still_bearing) > STILL_ANGLE * STILL_ANGLE {
            self.still_bearing = bearing;
            self.still_from = newest;
        } else if self.has_settled(lookup) && self.was_last_leg_still(lookup) {
            if self.convolver.leg().is_some() {
                self.come_to_rest(lookup);
            }
            return;
        }
        let turning = lookup.turning();
        let pace = lookup.pace(turning);
        // From rest, two half legs give the parabola its three knots.
        let last_leg = self.convolver.leg().filter(|_| !pace.needs_half_legs());
        let (count, chunks) = last_leg.map_or((2, 0.5), |last| {
            (1, if last.chunks < 1.0 { 1.0 } else { pace.ticks_after(last.chunks as Tick) as f32 })
        });
        for leg in 1..=count {
            let ticks = f64::from(leg) * f64::from(chunks);
            self.convolver.move_to(
                kernels,
                pace.leg(chunks),
                #[inline(always)]
                |_, knot| lookup.add_taps(ticks, turning, knot),
            );
        }
    }

    #[cold]
    fn come_to_rest(&mut self, lookup: &Lookup) {
        self.convolver.rest_at(lookup.kernels, |_, knot| lookup.add_taps(0.0, Turning::default(), knot));
    }
}
