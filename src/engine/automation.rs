//! The renderer as a host drives it: with settings that change once a block.

use super::controls::{Controls, Motion, Sound};
use super::fly_by::{FlyBy, Pass};
use super::follower::{Block, Follower, Manner};
use super::orbit::{Orbit, Orbiter, Timeline};
use super::renderer::{Renderer, RendererOptions};
use crate::error::Result;
use crate::geometry::{HeadPose, Orientation, Position};
use crate::hrtf::Hrtf;
use crate::limits;
use crate::room::Shoebox;

/// Where the source is. Between two blocks it moves straight in these coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// Suits arcs around the head.
    Polar {
        /// Positive to the left; it takes the short way round.
        azimuth_deg: f64,
        /// Positive upward.
        elevation_deg: f64,
        /// From the centre of the head.
        distance_m: f64,
    },
    /// Suits straight lines past the head.
    Cartesian(Position),
}

impl Default for Place {
    fn default() -> Self {
        Self::Polar { azimuth_deg: 0.0, elevation_deg: 0.0, distance_m: 1.0 }
    }
}

/// The scene at the start of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Where the source is.
    pub place: Place,
    /// Added to its azimuth.
    pub orbit: Orbit,
    /// Added to its place, after the orbit.
    pub fly_by: FlyBy,
    /// How the head points.
    pub head: HeadPose,
    /// Everything else that shapes the sound.
    pub sound: Sound,
    /// The room around the listener, if the renderer's options allow one.
    pub room: Option<Shoebox>,
    /// The host's transport, if there is one.
    pub timeline: Timeline,
}

/// A [`Renderer`] for values that come in steps, as from a host's automation or a game's frames.
///
/// It rebuilds the motion behind the steps, about one update interval late, and cross-fades over a
/// change that is too sudden to be motion. Only [`new`](Self::new) allocates.
#[derive(Debug)]
pub struct Spatializer {
    renderer: Renderer,
    automation: Automation,
}

impl Spatializer {
    /// Makes a spatializer at the set's sample rate.
    ///
    /// # Errors
    /// As [`Renderer::new`].
    pub fn new(hrtf: &Hrtf, options: &RendererOptions) -> Result<Self> {
        let automation = Automation::new(hrtf.sample_rate_hz(), options.speed_of_sound_m_s);
        Ok(Self { renderer: Renderer::new(hrtf, options)?, automation })
    }

    /// Replaces a block of both input channels by the two ears' signals, as [`Renderer::process`].
    /// The first block's settings hold from its first sample.
    pub fn process(&mut self, settings: &Settings, left: &mut [f32], right: &mut [f32]) {
        self.set(settings, left.len().min(right.len()));
        self.render(left, right, |_| ());
    }

    /// Takes the settings for the next `frames`, which [`render`](Self::render) may take in parts.
    #[inline]
    pub(crate) fn set(&mut self, settings: &Settings, frames: usize) {
        if frames > 0 {
            self.automation.observe(settings, frames);
            self.renderer.set_room(settings.room);
        }
    }

    /// `adjust` has the last word on each chunk's controls.
    #[inline]
    pub(crate) fn render(&mut self, left: &mut [f32], right: &mut [f32], adjust: impl FnMut(&mut Controls)) {
        self.renderer.process(&mut Adjusted(&mut self.automation, adjust), left, right);
    }

    /// Forgets all sound and motion.
    pub fn reset(&mut self) {
        self.renderer.reset();
        self.automation.clock = 0.0;
    }

    /// The renderer inside, for its tail and its set.
    pub fn renderer(&self) -> &Renderer {
        &self.renderer
    }

    /// The renderer inside, to replace its set or its equaliser.
    pub fn renderer_mut(&mut self) -> &mut Renderer {
        &mut self.renderer
    }
}

const ANGLE: Manner = Manner {
    wraps: true,
    patience_s: 0.1,
    least_glide_s: 0.0,
    smoothing_s: 0.005,
    surprise: 15.0,
    surprise_speed: 720.0,
    most_speed: 7200.0,
};
/// A head that lags is worse than one that moves a little unevenly.
const HEAD_ANGLE: Manner = Manner { patience_s: 0.03, ..ANGLE };
/// From rest, a source may set off as fast as a car. Anything more sudden is a typed value.
const LENGTH: Manner = Manner { wraps: false, surprise: 0.05, surprise_speed: 32.0, ..ANGLE };
const LEVEL: Manner =
    Manner { wraps: false, least_glide_s: 0.02, surprise: f64::INFINITY, most_speed: f64::INFINITY, ..ANGLE };

#[derive(Debug)]
struct Automation {
    sample_rate_hz: f64,
    /// The frame at which the next block starts.
    clock: f64,
    /// The last block's place on the timeline, and its length, in seconds.
    last_block: Option<(f64, f64)>,
    settings: Settings,
    polar: [Follower; 3],
    cartesian: [Follower; 3],
    orbiter: Orbiter,
    flier: Orbiter,
    pass: Pass,
    pass_length: Follower,
    head: [Follower; 3],
    width: Follower,
    doppler: Follower,
    /// Distance gain, air, near field and gain.
    levels: [Follower; 4],
    source_jumped: bool,
    head_jumped: bool,
    azimuth: Memo<f64, (f64, f64)>,
    elevation: Memo<f64, (f64, f64)>,
    orientation: Memo<HeadPose, Orientation>,
}

/// The last result of a function, which spares the trigonometry of whatever stands still.
#[derive(Debug)]
struct Memo<K, V>(Option<(K, V)>);

impl<K: Copy + PartialEq, V: Copy> Memo<K, V> {
    #[inline(always)]
    fn get(&mut self, key: K, function: impl FnOnce(K) -> V) -> V {
        match self.0 {
            Some((known, value)) if known == key => value,
            _ => self.0.insert((key, function(key))).1,
        }
    }
}

impl Automation {
    fn new(sample_rate_hz: f64, speed_of_sound_m_s: f64) -> Self {
        let follower = |manner| Follower::new(manner, sample_rate_hz);
        let length = Manner { most_speed: limits::MACH * speed_of_sound_m_s, ..LENGTH };
        let unwrapped = Manner { wraps: false, ..ANGLE };
        Self {
            sample_rate_hz,
            clock: 0.0,
            last_block: None,
            settings: Settings::default(),
            polar: [ANGLE, unwrapped, length].map(follower),
            // Across the line of sight there is no limit; the renderer watches the speed along it.
            cartesian: [Manner { most_speed: f64::INFINITY, ..length }; 3].map(follower),
            orbiter: Orbiter::new(sample_rate_hz),
            flier: Orbiter::new(sample_rate_hz),
            pass: Pass::default(),
            pass_length: follower(length),
            head: [HEAD_ANGLE; 3].map(follower),
            width: follower(unwrapped),
            doppler: follower(length),
            levels: [LEVEL; 4].map(follower),
            source_jumped: false,
            head_jumped: false,
            azimuth: Memo(None),
            elevation: Memo(None),
            orientation: Memo(None),
        }
    }

    #[inline]
    fn observe(&mut self, settings: &Settings, frames: usize) {
        let is_first = self.clock == 0.0;
        if is_first {
            [self.orbiter, self.flier] = [(); 2].map(|()| Orbiter::new(self.sample_rate_hz));
            (self.pass, self.last_block) = Default::default();
        }
        let (timeline, is_located) = self.follow_timeline(settings.timeline, frames);
        let block = Block { start: self.clock, frames: frames as f64, is_located };
        self.clock += block.frames;
        let follow = |restart: bool, followers: &mut [Follower], values: &[f64], scale: f64| {
            let mut jumped = false;
            for (follower, &value) in followers.iter_mut().zip(values) {
                if restart {
                    follower.rest_at(block.start, value);
                }
                jumped |= follower.observe(&block, value, scale);
            }
            jumped
        };

        let is_switched = std::mem::discriminant(&settings.place) != std::mem::discriminant(&self.settings.place);
        let (followers, values, distance_m) = match settings.place {
            Place::Polar { azimuth_deg, elevation_deg, distance_m } => {
                (&mut self.polar, [azimuth_deg, elevation_deg, distance_m], distance_m)
            }
            Place::Cartesian(at) => (&mut self.cartesian, [at.x, at.y, at.z], at.distance_m()),
        };
        let Settings { sound, head, fly_by, .. } = settings;
        let source_jumped = is_switched
            | follow(is_first || is_switched, followers, &values, 1.0)
            | follow(is_first, std::slice::from_mut(&mut self.width), &[sound.width_deg], 1.0)
            // A change of the travel time is heard as a change of distance would be.
            | follow(is_first, std::slice::from_mut(&mut self.doppler), &[sound.doppler], distance_m)
            | follow(is_first, std::slice::from_mut(&mut self.pass_length), &[fly_by.length_m], f64::from(fly_by.speed_m_s != 0.0))
            | self.flier.observe(&block, Orbit::DegreesPerSecond(fly_by.degrees_per_second()), fly_by.start_deg(), &timeline)
            | self.orbiter.observe(&block, settings.orbit, 0.0, &timeline);
        self.source_jumped = !is_first && (self.source_jumped || source_jumped);
        self.head_jumped |= follow(is_first, &mut self.head, &[head.yaw_deg, head.pitch_deg, head.roll_deg], 1.0);
        follow(is_first, &mut self.levels, &[sound.distance_gain, sound.air, sound.near_field, sound.gain], 1.0);
        self.settings = *settings;
    }

    /// Returns the timeline to go by, and whether the host has started or moved its playhead.
    #[inline]
    fn follow_timeline(&mut self, timeline: Timeline, frames: usize) -> (Timeline, bool) {
        let block = timeline.seconds.map(|seconds| (seconds, frames as f64 / self.sample_rate_hz));
        match (std::mem::replace(&mut self.last_block, block), timeline.seconds) {
            // Some hosts say that they play, but have no timeline to move along.
            (Some((before, _)), Some(now)) if now == before => (Timeline { seconds: None, ..timeline }, false),
            (Some((before, length)), Some(now)) => (timeline, (now - before - length).abs() > 0.005 + 0.5 * length),
            (None, Some(_)) => (timeline, true),
            (_, None) => (timeline, false),
        }
    }
}

struct Adjusted<'a, F>(&'a mut Automation, F);

impl<F: FnMut(&mut Controls)> Motion for Adjusted<'_, F> {
    #[inline(always)]
    fn controls(&mut self, time_s: f64) -> Controls {
        let mut controls = self.0.controls(time_s);
        (self.1)(&mut controls);
        controls
    }
}

impl Motion for Automation {
    #[inline(always)]
    fn controls(&mut self, time_s: f64) -> Controls {
        let frame = (time_s * self.sample_rate_hz + 0.5) as i64 as f64;
        let orbit_deg = self.orbiter.at(frame);
        let mut position = match self.settings.place {
            Place::Polar { .. } => {
                let [azimuth, elevation, distance] = Follower::all_at(&mut self.polar, frame);
                let sin_cos = |angle_deg: f64| angle_deg.to_radians().sin_cos();
                let (left, forward) = self.azimuth.get(azimuth + orbit_deg, sin_cos);
                let (up, level) = self.elevation.get(elevation, sin_cos);
                Position::from_vector(glam::DVec3::new(forward * level, left * level, up) * distance.max(0.0))
            }
            Place::Cartesian(_) => {
                let [x, y, z] = Follower::all_at(&mut self.cartesian, frame);
                Position::new(x, y, z).turned(orbit_deg)
            }
        };
        self.source_jumped |= self.pass.shift(&mut position, self.flier.at(frame), self.pass_length.at(frame));
        let [yaw, pitch, roll] = Follower::all_at(&mut self.head, frame);
        let [distance_gain, air, near_field, gain] = Follower::all_at(&mut self.levels, frame);
        let (input, width_deg, doppler) = (self.settings.sound.input, self.width.at(frame), self.doppler.at(frame));
        Controls {
            position,
            head: self.orientation.get(HeadPose::new(yaw, pitch, roll), Orientation::from),
            sound: Sound { input, width_deg, doppler, distance_gain, air, near_field, gain },
            source_jumped: std::mem::take(&mut self.source_jumped),
            head_jumped: std::mem::take(&mut self.head_jumped),
        }
    }
}
