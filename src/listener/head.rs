//! Where the head is, how fast it moves and how it points.

use glam::{DQuat, DVec3, DVec4};

use crate::dsp::{CHUNK, Tick, Trend};
use crate::geometry::Orientation;
use crate::limits;
use crate::motion::ListenerControls;
use crate::propagation::Standpoint;

/// Out here a coordinate is still exact to a nanometre. A farther place is taken for a fault upstream.
const FARTHEST_M: f64 = 1e7;

/// The listener's head, from tick to tick. Where a new place or pose is not a number, the last one holds.
#[derive(Debug)]
pub(crate) struct Head {
    pub orientation: Orientation,
    pub standpoint: Standpoint,
    /// How often it has jumped.
    pub jumps: u64,
    /// Its last step, unless that was a jump.
    last_step: Option<DVec3>,
    /// A longer step from one tick to the next is a jump.
    most_step_m: f64,
}

impl Head {
    pub fn new(samples_per_metre: f64) -> Self {
        Self {
            orientation: Orientation::default(),
            standpoint: Standpoint::default(),
            jumps: 0,
            last_step: None,
            // A speed right at the limit must not be taken for a jump by its rounding.
            most_step_m: 1.002 * limits::LISTENER_MACH * CHUNK as f64 / samples_per_metre,
        }
    }

    /// Goes to the origin, and looks ahead.
    pub fn reset(&mut self) {
        self.orientation = Orientation::default();
        self.standpoint = Standpoint::default();
    }

    /// Has always been as `controls` say.
    pub fn start(&mut self, controls: &ListenerControls) {
        self.turn(controls.head);
        self.standpoint = Standpoint::new(self.bounded(controls.position.vector()), DVec3::ZERO);
        self.last_step = None;
    }

    /// Goes on to the next tick.
    #[inline(always)]
    pub fn advance(&mut self, controls: &ListenerControls) {
        self.turn(controls.head);
        self.jumps += u64::from(controls.has_jumped);
        if controls.position.vector() != self.standpoint.position
            || self.last_step != Some(DVec3::ZERO)
            || !self.standpoint.is_resting()
        {
            self.walk(self.bounded(controls.position.vector()), controls.has_jumped);
        }
    }

    #[inline(always)]
    fn turn(&mut self, orientation: Orientation) {
        if orientation.0.is_finite() {
            self.orientation = orientation;
        }
    }

    fn bounded(&self, position: DVec3) -> DVec3 {
        if position.length() < FARTHEST_M { position } else { self.standpoint.position }
    }

    fn walk(&mut self, position: DVec3, has_jumped: bool) {
        let step = position - self.standpoint.position;
        let is_too_fast = step.length() > self.most_step_m;
        self.jumps += u64::from(is_too_fast && !has_jumped);
        if has_jumped || is_too_fast {
            // The next step tells the new speed. Until then the old one is the best guess.
            self.standpoint = Standpoint::new(position, self.standpoint.velocity);
            self.last_step = None;
            return;
        }
        // The slope at the end of the parabola through the last three places.
        let slope = step + 0.5 * (step - self.last_step.unwrap_or(step));
        self.standpoint = Standpoint::new(position, slope.clamp_length_max(self.most_step_m) / CHUNK as f64);
        self.last_step = Some(step);
    }
}

/// How the head points over the last three ticks, as one voice has it, and where that leads.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct HeadTrail {
    /// At the start of the chunk that is rendered, at its end, and a chunk later.
    pub orientations: [Orientation; 3],
    pub near_fields: [f64; 3],
    trend: Trend,
    /// For how many ticks neither has changed.
    still_ticks: u32,
}

impl HeadTrail {
    /// By then the trend has forgotten all motion.
    const SETTLED_TICKS: u32 = Trend::MOST_MEMORY_TICKS + 3;

    /// Has always been so.
    pub fn new(orientation: Orientation, near_field: f64) -> Self {
        let trend = Trend::new(orientation.0.into());
        Self { orientations: [orientation; 3], near_fields: [near_field; 3], trend, still_ticks: Self::SETTLED_TICKS }
    }

    #[inline(always)]
    pub fn push(&mut self, orientation: Orientation, near_field: f64) {
        let is_same = orientation == self.orientations[2] && near_field == self.near_fields[2];
        if is_same && self.still_ticks == Self::SETTLED_TICKS {
            return;
        }
        self.still_ticks = if is_same { self.still_ticks + 1 } else { 0 };
        self.orientations = [self.orientations[1], self.orientations[2], orientation];
        self.near_fields = [self.near_fields[1], self.near_fields[2], near_field];
        // A quaternion and its negative are one orientation.
        let quaternion = DVec4::from(orientation.0);
        self.trend.push(if quaternion.dot(self.trend.newest()) < 0.0 { -quaternion } else { quaternion });
    }

    /// Whether all three ticks are alike.
    #[inline(always)]
    pub fn is_still(&self) -> bool {
        self.still_ticks >= 2
    }

    /// For how many ticks it has not changed, as far as it has counted.
    #[inline(always)]
    pub fn still_ticks(&self) -> Tick {
        self.still_ticks.into()
    }

    /// How it points some ticks after the first of the three. Past the third, that is a guess.
    #[inline(always)]
    pub fn orientation_after(&self, ticks: f64) -> Orientation {
        if self.is_still() {
            return self.orientations[2];
        } else if ticks < 1.0 {
            // A parabola would swing wide of a corner.
            return Orientation(self.orientations[0].0.lerp(self.orientations[1].0, ticks));
        }
        Orientation(DQuat::from_vec4(self.trend.at(ticks - 2.0)).normalize())
    }

    #[inline(always)]
    pub fn near_field_after(&self, ticks: f64) -> f64 {
        let [start, end, later] = self.near_fields;
        start + (end - start) * ticks.min(1.0) + (later - end) * (ticks - 1.0).clamp(0.0, 1.0)
    }

    /// Switching the near field moves each ear's direction by up to about half a radian. This is how far over all
    /// three ticks.
    #[inline(always)]
    pub fn near_field_angle(&self) -> f64 {
        0.5 * (self.near_fields[2] - self.near_fields[0]).abs()
    }

    /// The [jolt](Trend::jolt) of its motion, in radians.
    #[inline(always)]
    pub fn jolt(&self) -> f64 {
        2.0 * self.trend.jolt()
    }
}
