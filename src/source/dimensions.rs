//! The sizes that a source's memory is made for.

use std::sync::Arc;

use crate::dsp::vector::VectorPath;
use crate::error::{Result, refuse};
use crate::geometry::SPEED_OF_SOUND_M_S;
use crate::hrtf::{Hrtf, LONGEST_CONDITIONED_S};
use crate::limits;
use crate::propagation::{Air, distance};
use crate::room::simulated::{detour_m, most_image_taps};

/// No sound may be under way for longer, which bounds a delay line at 0.2 GB at the highest rate.
const LONGEST_TRAVEL_S: f64 = 70.0;

/// What is fixed for a renderer's life.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RendererOptions {
    /// The farthest that the source can be from the listener, up to 20 km; a farther position is
    /// brought in to this. Memory grows with it.
    pub reach_m: f64,
    /// From 10 to 10,000 m/s.
    pub speed_of_sound_m_s: f64,
    /// The instruction set to run on.
    pub vector_path: VectorPath,
    /// Whether to set aside memory for a simulated room. Without it,
    /// [`Renderer::set_room`](crate::Renderer::set_room) refuses one.
    pub allows_room: bool,
}

impl Default for RendererOptions {
    fn default() -> Self {
        Self {
            reach_m: limits::LIVE_DISTANCE_M,
            speed_of_sound_m_s: SPEED_OF_SOUND_M_S,
            vector_path: VectorPath::best(),
            allows_room: true,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Dimensions {
    pub sample_rate_hz: f64,
    pub speed_of_sound_m_s: f64,
    /// The farthest that a source can be from the listener.
    pub reach_m: f64,
    /// The share of the travel time that there is memory for at that distance.
    pub most_doppler: f64,
    /// The longest diagonal of a simulated room's floor and walls, or `None` for no such room.
    pub room_diagonal_m: Option<f64>,
    /// The longest response, and how much of it a reflection can go through.
    pub most_taps: usize,
    pub most_image_taps: usize,
    pub air: Arc<Air>,
}

impl Dimensions {
    /// Those of a [`Renderer`](crate::Renderer), which has memory for any setting and any set.
    pub fn new(hrtf: &Hrtf, options: &RendererOptions) -> Result<Self> {
        let RendererOptions { reach_m, speed_of_sound_m_s, allows_room, .. } = *options;
        if !(0.0..=limits::DISTANCE_M).contains(&reach_m) {
            refuse!("the distance is {reach_m} m; keep it from 0 to 20000 m");
        }
        if !(10.0..=1e4).contains(&speed_of_sound_m_s) {
            refuse!("the speed of sound is {speed_of_sound_m_s} m/s; keep it from 10 to 10000");
        }
        let seconds = distance::way_m(reach_m) / speed_of_sound_m_s;
        if seconds > LONGEST_TRAVEL_S {
            refuse!("sound would travel for {seconds:.0} s and the limit is 70; come nearer or raise its speed");
        }
        let sample_rate_hz = hrtf.sample_rate_hz();
        let most_taps = hrtf.taps().max((LONGEST_CONDITIONED_S * sample_rate_hz) as usize);
        Ok(Self {
            sample_rate_hz,
            speed_of_sound_m_s,
            reach_m,
            most_doppler: limits::EXAGGERATION,
            room_diagonal_m: allows_room.then_some(f64::INFINITY),
            most_taps,
            most_image_taps: most_image_taps(sample_rate_hz),
            air: Air::shared(sample_rate_hz, limits::EXAGGERATION * reach_m.max(limits::LIVE_DISTANCE_M)),
        })
    }

    pub fn samples_per_metre(&self) -> f64 {
        self.sample_rate_hz / self.speed_of_sound_m_s
    }

    /// The direct sound's longest travel time, in samples.
    pub fn longest_delay(&self) -> usize {
        (self.most_doppler * distance::way_m(self.reach_m) * self.samples_per_metre()).ceil() as usize
    }

    /// Roughly what one channel of a source takes: its delay line and history, its two voices, and the rest.
    pub fn channel_bytes(&self) -> u64 {
        let images = if self.room_diagonal_m.is_some() { 25_000 + 430 * self.most_image_taps } else { 0 };
        (6 * self.longest_echo() + 2 * (74 * self.most_taps + images) + 60_000) as u64
    }

    /// The longest travel time of a reflection, in samples.
    pub fn longest_echo(&self) -> usize {
        self.longest_delay() + (self.room_diagonal_m.map_or(0.0, detour_m) * self.samples_per_metre()) as usize
    }
}
