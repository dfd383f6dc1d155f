//! What is fixed for a scene's life, and what its listener is told once a block.

use crate::bed::BedSize;
use crate::dsp::harmonics;
use crate::dsp::vector::TAP_MULTIPLE;
use crate::dsp::vector::VectorPath;
use crate::error::{Result, refuse};
use crate::geometry::{HeadPose, Position, SPEED_OF_SOUND_M_S};
use crate::hrtf::{Hrtf, MOST_AMBISONIC_ORDER};
use crate::limits;
use crate::motion::Timeline;
use crate::room::Room;
use crate::room::simulated::image_taps;
use crate::source::{Dimensions, RendererOptions};

/// A set that replaces the first one may be this long, which holds every built-in one.
const LONGEST_RESPONSE_S: f64 = 0.012;
/// How much of such a set a reflection can go through.
const LONGEST_IMAGE_RESPONSE_S: f64 = 0.0023;

/// What is fixed for a scene's life. All of its memory is set aside when it is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SceneOptions {
    /// How many sources with one channel it can hold at once. Each takes 0.6 MB at 48 kHz and
    /// the default reach.
    pub sources: usize,
    /// How many more it can hold whose input is [stereo](crate::InputMode::Stereo). Each takes twice as
    /// much. With both kinds together there can be 4096 channels.
    pub stereo_sources: usize,
    /// How many beds it has, which are mixes for loudspeakers or in Ambisonics.
    pub beds: usize,
    /// How many channels a bed for loudspeakers can have. Each takes no more than a source.
    pub bed_channels: usize,
    /// The highest order of Ambisonics that a bed can have, up to 7, or 0 for none. With any, a bed takes
    /// as much as 12 more sources, from which it sounds into a room.
    pub ambisonic_order: usize,
    /// How many measured [directivities](crate::Directivity) it has places for.
    pub directivities: usize,
    /// The farthest that a source can be from the listener, up to 20 km; a farther one is brought in
    /// to this. No sound travels for longer than over this distance, however large its
    /// [`doppler`](crate::Sound::doppler). Memory grows with it.
    pub reach_m: f64,
    /// The longest diagonal that the floor or a wall of a simulated room can have. The default holds
    /// every preset, 85 holds any room, and 0 sets no memory aside for one.
    pub room_diagonal_m: f64,
    /// From 10 to 10,000 m/s.
    pub speed_of_sound_m_s: f64,
    /// The instruction set to run on.
    pub vector_path: VectorPath,
}

impl Default for SceneOptions {
    fn default() -> Self {
        Self {
            sources: 32,
            stereo_sources: 0,
            beds: 0,
            bed_channels: 12,
            ambisonic_order: 0,
            directivities: 8,
            reach_m: limits::LIVE_DISTANCE_M,
            room_diagonal_m: 56.1,
            speed_of_sound_m_s: SPEED_OF_SOUND_M_S,
            vector_path: VectorPath::best(),
        }
    }
}

impl SceneOptions {
    pub(super) fn bed_size(&self) -> BedSize {
        let Self { bed_channels: loudspeakers, ambisonic_order, .. } = *self;
        // Ambisonics may come with a pair that turns with the head.
        let of_ambisonics = if ambisonic_order > 0 { harmonics::count(ambisonic_order) + 2 } else { 0 };
        BedSize { channels: loudspeakers.max(of_ambisonics), loudspeakers, ambisonic_order }
    }

    pub(super) fn dimensions(&self, hrtf: &Hrtf) -> Result<Dimensions> {
        let Self { reach_m, speed_of_sound_m_s, vector_path, room_diagonal_m, .. } = *self;
        if self.ambisonic_order > MOST_AMBISONIC_ORDER || self.bed_channels > limits::SOUNDING_CHANNELS {
            refuse!("a bed has at most {} channels, or the order {MOST_AMBISONIC_ORDER}", limits::SOUNDING_CHANNELS);
        }
        let of_beds = self.beds.saturating_mul(self.bed_size().points().max(1));
        let channels = self.sources.saturating_add(self.stereo_sources.saturating_mul(2)).saturating_add(of_beds);
        if channels.max(self.directivities) > limits::SOUNDING_CHANNELS {
            refuse!("a scene holds at most {} channels, and as many directivities", limits::SOUNDING_CHANNELS);
        }
        let allows_room = room_diagonal_m > 0.0;
        let samples = |seconds: f64| (seconds * hrtf.sample_rate_hz()) as usize;
        let dimensions = Dimensions {
            most_doppler: 1.0,
            room_diagonal_m: allows_room.then_some(room_diagonal_m),
            most_taps: hrtf.taps().max(samples(LONGEST_RESPONSE_S)),
            most_image_taps: most_image_taps(hrtf, LONGEST_IMAGE_RESPONSE_S),
            ..Dimensions::new(hrtf, &RendererOptions { reach_m, speed_of_sound_m_s, vector_path, allows_room })?
        };
        let bytes = channels as u64 * dimensions.channel_bytes();
        if bytes > limits::SCENE_BYTES {
            let gigabytes = bytes as f64 / 1e9;
            refuse!("the sources would take {gigabytes:.1} GB and the limit is 3; have fewer, or a shorter reach");
        }
        Ok(dimensions)
    }
}

/// A scene's listener at the start of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ListenerSettings {
    /// Where the head is. In a simulated room, the origin is the seat.
    pub position: Position,
    /// How it points.
    pub head: HeadPose,
    /// What surrounds it.
    pub room: Room,
    /// The output's gain, as a factor.
    pub gain: f64,
    /// The host's transport, if there is one.
    pub timeline: Timeline,
}

impl Default for ListenerSettings {
    fn default() -> Self {
        let timeline = Timeline::default();
        Self { position: Position::default(), head: HeadPose::default(), room: Room::Off, gain: 1.0, timeline }
    }
}

/// Enough for the reflections of a set, and of any other that needs no more than `longest_s`.
pub(super) fn most_image_taps(hrtf: &Hrtf, longest_s: f64) -> usize {
    let longest = (longest_s * hrtf.sample_rate_hz()) as usize;
    image_taps(hrtf.field()).len().max(longest.next_multiple_of(TAP_MULTIPLE))
}
