//! A scene of one bed, as the Monitor drives it.

use super::beds::Beds;
use super::listener::Listener;
use super::options::most_image_taps;
use super::scene::{RUN_CHUNKS, Scene};
use super::spatializer::FOLLOWER_POINTS;
use crate::bed::{BedPlayer, BedSize, Downmix};
use crate::dsp::CHUNK;
use crate::error::Result;
use crate::geometry::Position;
use crate::hrtf::Hrtf;
use crate::room::Room;
use crate::source::{Dimensions, Observation, RendererOptions};

/// How much of a response a reflection can go through, which holds the latest onset of a conditioned set.
const LONGEST_IMAGE_RESPONSE_S: f64 = 0.004;

impl Scene {
    /// It has memory for any set and any room, and a downmix.
    pub(crate) fn for_monitor(hrtf: &Hrtf, size: BedSize) -> Result<Self> {
        let options = RendererOptions::default();
        let rate_hz = hrtf.sample_rate_hz();
        let image_taps = most_image_taps(hrtf, LONGEST_IMAGE_RESPONSE_S);
        let dimensions =
            Dimensions { most_doppler: 0.0, most_image_taps: image_taps, ..Dimensions::new(hrtf, &options)? };
        let mut scene = Self::around(Listener::new(hrtf, dimensions, options.vector_path, 0)?, [0, 0], FOLLOWER_POINTS);
        scene.beds = Beds::new(&scene.listener.dimensions, 1, size);
        scene.beds.downmix = Some(Box::new(Downmix::new(rate_hz, RUN_CHUNKS)));
        hrtf.prepare_ambisonics(size.ambisonic_order);
        Ok(scene)
    }

    /// While it `is_observed`, the head is followed through silence too.
    pub(crate) fn set_monitoring(&mut self, plays_downmix: bool, is_observed: bool) {
        self.beds.downmix.iter_mut().for_each(|downmix| downmix.is_heard = plays_downmix);
        self.beds.is_observed = is_observed;
    }

    /// The head as it is now, with a source that rests straight ahead.
    pub(crate) fn observe_listener(&self) -> Option<Observation> {
        let now = self.listener.now()?;
        Some(Observation {
            time_s: (now.tick * CHUNK as i64) as f64 / self.hrtf().sample_rate_hz(),
            head_position: Position::from_vector(now.standpoint.position),
            ..Observation::at_rest(Position::new(1.0, 0.0, 0.0), now.orientation, 0.0)
        })
    }

    /// The longest that a bed's input can be heard for in a room, which need not have been set yet.
    pub(crate) fn most_bed_tail_frames_in(&self, room: &Room) -> usize {
        self.listener.most_tail_frames_in(room, false)
            + (BedPlayer::LFE_MEMORY_S * self.hrtf().sample_rate_hz()) as usize
    }
}
