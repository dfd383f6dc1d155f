//! Turns a source's settings, which come once a block, into controls for every chunk.

use glam::DVec3;

use super::controls::{Controls, SourceControls};
use super::fly_by::{FlyBy, Pass};
use super::follower::{Block, Follower, Manner, Memo};
use super::orbit::{Orbit, Orbiter, Timeline};
#[cfg(feature = "plugin")]
use super::path_player::PathPlayer;
use super::seam::SeamGuard;
use super::sound::{Aim, Pattern, Sound};
use crate::geometry::{HeadPose, Position, sin_cos_deg};

/// Where the source is. Between two blocks it moves straight in these coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// Suits arcs around the origin.
    Polar {
        /// Positive to the left; it takes the short way round.
        azimuth_deg: f64,
        /// Positive upward.
        elevation_deg: f64,
        /// From the origin, which is the centre of the head unless that walks.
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

/// One of a [`Scene`](crate::Scene)'s sources at the start of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SourceSettings {
    /// Where it is.
    pub place: Place,
    /// Added to its azimuth.
    pub orbit: Orbit,
    /// Added to its place, after the orbit.
    pub fly_by: FlyBy,
    /// Everything else that shapes its sound.
    pub sound: Sound,
    /// In a measured room, the loudspeakers of its only or left channel and of its right one. With
    /// `None`, [`Room::Measured`](crate::Room::Measured) decides.
    pub loudspeakers: [Option<usize>; 2],
    /// How long it takes to fade in when it is added to a scene that is already playing, so that a
    /// sound which is under way makes no click. Set 0 for a sound that starts with its own attack.
    pub fade_in_s: f64,
    /// Whether to follow its motion through silence too, as [`Scene::observe`](crate::Scene::observe)
    /// needs. If not, silence costs next to nothing.
    pub is_observed: bool,
}

impl Default for SourceSettings {
    fn default() -> Self {
        Self {
            place: Place::default(),
            orbit: Orbit::default(),
            fly_by: FlyBy::default(),
            sound: Sound::default(),
            loudspeakers: [None; 2],
            fade_in_s: 0.01,
            is_observed: false,
        }
    }
}

impl SourceSettings {
    /// A source at a position, with everything else at its default.
    pub fn at(position: Position) -> Self {
        Self { place: Place::Cartesian(position), ..Self::default() }
    }
}

#[derive(Debug)]
pub(crate) struct SourceFollower {
    settings: SourceSettings,
    /// The last place as it came, before its guard.
    given_place: Place,
    azimuth_seam: SeamGuard,
    facing_seam: SeamGuard,
    /// The last facing that has passed its guard.
    facing_deg: f64,
    polar: [Follower; 3],
    cartesian: [Follower; 3],
    orbiter: Orbiter,
    /// A fly-by's progress along its line, counted as a turn.
    flier: Orbiter,
    pass: Pass,
    pass_length: Follower,
    width: Follower,
    doppler: Follower,
    facing: Follower,
    /// In the order of [`levels_of`].
    levels: [Follower; 6],
    has_jumped: bool,
    /// The newest controls, and whether they stay as they are: all of them, or the sound.
    controls: SourceControls,
    is_resting: bool,
    is_sound_resting: bool,
    /// The sine and the cosine of each.
    azimuth: Memo<f64, (f64, f64)>,
    elevation: Memo<f64, (f64, f64)>,
    /// A plugin's path, and whether it is played in place of the settings' place.
    #[cfg(feature = "plugin")]
    path: Option<Box<PathPlayer>>,
    is_on_path: bool,
}

fn levels_of(sound: &Sound) -> [f64; 6] {
    [sound.distance_gain, sound.air, sound.near_field, sound.gain, sound.size_m, sound.occlusion]
}

impl SourceFollower {
    pub fn new(sample_rate_hz: f64, speed_of_sound_m_s: f64, most_points: usize) -> Self {
        let follower = |manner| Follower::new(manner, sample_rate_hz, most_points);
        let distance = Manner::distance(speed_of_sound_m_s);
        Self {
            settings: SourceSettings::default(),
            given_place: Place::default(),
            azimuth_seam: SeamGuard::new(sample_rate_hz),
            facing_seam: SeamGuard::new(sample_rate_hz),
            facing_deg: 0.0,
            polar: [Manner::ANGLE, Manner::TILT, distance].map(follower),
            cartesian: [Manner::COORDINATE; 3].map(follower),
            orbiter: Orbiter::new(sample_rate_hz),
            flier: Orbiter::new(sample_rate_hz),
            pass: Pass::default(),
            pass_length: follower(distance),
            width: follower(Manner::TILT),
            doppler: follower(distance),
            facing: follower(Manner::ANGLE),
            levels: [Manner::LEVEL; 6].map(follower),
            has_jumped: false,
            controls: Controls::new(Position::default(), HeadPose::default(), Sound::default()).source(),
            is_resting: false,
            is_sound_resting: false,
            azimuth: Memo(None),
            elevation: Memo(None),
            #[cfg(feature = "plugin")]
            path: None,
            is_on_path: false,
        }
    }

    /// Takes the settings for a block, in which the head is at `listener`.
    #[inline]
    pub fn observe(&mut self, block: &Block, timeline: &Timeline, settings: &SourceSettings, listener: Position) {
        let mut place = settings.place;
        self.given_place = place;
        if let Place::Polar { azimuth_deg, .. } = &mut place {
            *azimuth_deg = self.azimuth_seam.pass(block, *azimuth_deg);
        }
        let facing_deg = self.facing_seam.pass(block, settings.sound.facing_deg);
        let before = &self.settings;
        let is_same_sound = settings.sound == before.sound && facing_deg == self.facing_deg && !block.is_first;
        let is_still_undriven = self.stays_undriven(settings) && !block.is_first;
        if is_same_sound && is_still_undriven && place == before.place && settings.loudspeakers == before.loudspeakers {
            let may_rest = !self.is_resting && !self.has_jumped && !self.is_on_path;
            if may_rest && self.followers().all(|follower| follower.is_resting()) {
                self.controls(block.start);
                self.is_resting = true;
            }
            return;
        }
        let mut has_jumped = self.move_to(block, place);
        if !is_still_undriven {
            has_jumped |= self.drive(block, timeline, settings);
        }
        if !is_same_sound {
            has_jumped |= self.shape(block, &settings.sound, facing_deg, listener);
        }
        self.settings.loudspeakers = settings.loudspeakers;
        self.controls.loudspeakers = settings.loudspeakers;
        self.has_jumped = !block.is_first && (self.has_jumped || has_jumped);
        self.is_resting = false;
    }

    /// Whether neither an orbit nor a fly-by moves it, nor did before.
    #[inline(always)]
    fn stays_undriven(&self, settings: &SourceSettings) -> bool {
        let before = &self.settings;
        let has_orbit = settings.orbit != Orbit::default() || before.orbit != Orbit::default();
        !has_orbit && settings.fly_by.speed_m_s == 0.0 && settings.fly_by == before.fly_by
    }

    /// Whether it would take nothing but a new place from some settings.
    #[inline(always)]
    pub fn is_only_moved_by(&self, settings: &SourceSettings) -> bool {
        settings.sound == self.settings.sound
            && settings.sound.facing_deg == self.facing_deg
            && settings.loudspeakers == self.settings.loudspeakers
            && self.stays_undriven(settings)
    }

    /// The last place that it was given.
    #[inline(always)]
    pub fn place(&self) -> Place {
        self.given_place
    }

    /// The last settings that it was given.
    pub fn given(&self) -> SourceSettings {
        SourceSettings { place: self.given_place, ..self.settings }
    }

    /// This and the next two each take a part of the settings, and return whether it jumped.
    #[inline]
    fn move_to(&mut self, block: &Block, place: Place) -> bool {
        let is_switched = std::mem::discriminant(&place) != std::mem::discriminant(&self.settings.place);
        let (followers, coordinates) = match place {
            Place::Polar { azimuth_deg, elevation_deg, distance_m } => {
                (&mut self.polar, [azimuth_deg, elevation_deg, distance_m])
            }
            Place::Cartesian(at) => (&mut self.cartesian, [at.x, at.y, at.z]),
        };
        self.settings.place = place;
        let block = Block { is_first: block.is_first || is_switched, ..*block };
        is_switched | Follower::all_observe(followers, &block, coordinates)
    }

    fn drive(
        &mut self,
        block: &Block,
        timeline: &Timeline,
        &SourceSettings { orbit, fly_by, .. }: &SourceSettings,
    ) -> bool {
        if block.is_first {
            self.pass = Pass::default();
        }
        self.settings.orbit = orbit;
        self.settings.fly_by = fly_by;
        let pass_speed = Orbit::DegreesPerSecond(fly_by.degrees_per_second());
        self.pass_length.observe(block, fly_by.length_m, f64::from(fly_by.speed_m_s != 0.0))
            | self.flier.observe(block, pass_speed, fly_by.start_deg(), timeline)
            | self.orbiter.observe(block, orbit, 0.0, timeline)
    }

    fn shape(&mut self, block: &Block, sound: &Sound, facing_deg: f64, listener: Position) -> bool {
        self.settings.sound = *sound;
        self.facing_deg = facing_deg;
        self.is_sound_resting = false;
        Follower::all_observe(&mut self.levels, block, levels_of(sound));
        let distance_m = match self.settings.place {
            Place::Polar { distance_m, .. } => distance_m + listener.distance_m(),
            Place::Cartesian(at) => at.vector().distance(listener.vector()),
        };
        let is_facing_heard = sound.pattern != Pattern::Omni && sound.aim == Aim::Fixed;
        // A change of the travel time is heard as a change of distance would be.
        self.doppler.observe(block, sound.doppler, distance_m)
            | self.width.observe(block, sound.width_deg, 1.0)
            | (self.facing.observe(block, facing_deg, 1.0) && is_facing_heard)
    }

    #[inline]
    fn followers(&mut self) -> impl Iterator<Item = &mut Follower> {
        let Self { polar, cartesian, levels, pass_length, width, doppler, facing, settings, .. } = self;
        let place = if matches!(settings.place, Place::Polar { .. }) { polar } else { cartesian };
        place.iter_mut().chain(levels).chain([pass_length, width, doppler, facing])
    }

    /// Lets time pass unasked, up to a frame.
    #[inline]
    pub fn skip_to(&mut self, frame: f64) {
        if !self.is_resting {
            self.followers().for_each(|follower| follower.skip_to(frame));
        }
    }

    /// The controls at the frame of a tick. Ticks come in order.
    #[inline(always)]
    pub fn controls(&mut self, frame: f64) -> &SourceControls {
        if self.is_resting {
            return &self.controls;
        }
        let orbit_deg = self.orbiter.at(frame);
        let mut position = match self.settings.place {
            Place::Polar { .. } => {
                let [azimuth, elevation, distance] = Follower::all_at(&mut self.polar, frame);
                let (left, forward) = self.azimuth.get(azimuth + orbit_deg, sin_cos_deg);
                let (up, level) = self.elevation.get(elevation, sin_cos_deg);
                Position::from_vector(DVec3::new(forward * level, left * level, up) * distance.max(0.0))
            }
            Place::Cartesian(_) => {
                let [x, y, z] = Follower::all_at(&mut self.cartesian, frame);
                Position::new(x, y, z).turned(orbit_deg)
            }
        };
        if !self.is_sound_resting {
            self.follow_sound(frame);
        }
        #[cfg(feature = "plugin")]
        if self.is_on_path {
            position = self.follow_path(frame, position.turned(-orbit_deg)).turned(orbit_deg);
        }
        self.has_jumped |= self.pass.shift(&mut position, self.flier.at(frame), self.pass_length.at(frame));
        self.controls.position = position;
        self.controls.has_jumped = std::mem::take(&mut self.has_jumped);
        &self.controls
    }

    fn follow_sound(&mut self, frame: f64) {
        let others = [&self.width, &self.doppler, &self.facing];
        self.is_sound_resting = self.levels.iter().chain(others).all(Follower::is_resting);
        let [distance_gain, air, near_field, gain, size_m, occlusion] = Follower::all_at(&mut self.levels, frame);
        let sound = Sound {
            width_deg: self.width.at(frame),
            doppler: self.doppler.at(frame),
            facing_deg: self.facing.at(frame),
            distance_gain,
            air,
            near_field,
            gain,
            size_m,
            occlusion,
            ..self.settings.sound
        };
        self.controls.sound = sound.bounded();
    }
}

#[cfg(feature = "plugin")]
impl SourceFollower {
    /// Returns the path that it had.
    pub fn replace_path(&mut self, path: Option<Box<PathPlayer>>) -> Option<Box<PathPlayer>> {
        std::mem::replace(&mut self.path, path)
    }

    /// Goes onto its path or leaves it. Returns the path if it is on one, to be told of the block.
    #[inline]
    pub fn switch_path(&mut self, is_on: bool) -> Option<&mut PathPlayer> {
        let is_on = is_on && self.path.is_some();
        if std::mem::replace(&mut self.is_on_path, is_on) != is_on {
            self.has_jumped = true;
            self.is_resting = false;
            self.is_sound_resting = false;
        }
        self.path.as_deref_mut().filter(|_| is_on)
    }

    /// Returns the path's place at a tick. What it has no column for stays as in `own`, the settings' place.
    #[inline(never)]
    fn follow_path(&mut self, frame: f64, own: Position) -> Position {
        let Some(player) = &mut self.path else { return own };
        let sample = player.at(frame);
        self.has_jumped |= sample.source_jumped;
        super::path_motion::shape_by_path(&mut self.controls.sound, &sample);
        player.timed().once.completed(sample.coordinates, own)
    }
}
