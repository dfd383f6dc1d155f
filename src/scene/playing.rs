//! A source or a bed of a scene file, from shortly before its sound until that has rung out.

use super::listener::Listener;
use crate::audio::Stream;
use crate::bed::{BedPlayer, BedSettings, BedSize, Layout};
use crate::dsp::{CHUNK, Chunk, Tick};
use crate::error::Result;
use crate::motion::{Controls, InputMode, Sound};
use crate::room::{MeasuredRoom, RoomChannels};
use crate::source::{Buses, Conditions, Dimensions, SoundSource};

/// Long enough to hide the cost of starting threads, and short enough to stay in cache.
pub(super) const BLOCK_TICKS: usize = 512;
pub(crate) const BLOCK_FRAMES: usize = BLOCK_TICKS * CHUNK;
/// A source starts this many ticks early, and its travel time, so that its motion is known wherever it is read.
const LEAD_TICKS: Tick = 16;

/// When a source or a bed plays, and the memory that it needs.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub start_frame: u64,
    /// 0 where that is not known beforehand.
    pub frames: u64,
    /// The farthest that it gets from the listener.
    pub reach_m: f64,
    pub doppler: f64,
    pub input: InputMode,
    /// In a measured room, those of its only or left channel and of its right one.
    pub loudspeakers: [Option<usize>; 2],
    /// `None` for a source.
    pub bed: Option<BedSize>,
}

impl Entry {
    /// Its own, in a scene that has the `largest` ones.
    pub(super) fn dimensions(&self, largest: &Dimensions) -> Dimensions {
        Dimensions { reach_m: self.reach_m, most_doppler: self.doppler, ..largest.clone() }
    }

    pub(super) fn first_tick(&self, largest: &Dimensions) -> Tick {
        let first_frame = self.start_frame.saturating_sub(self.dimensions(largest).longest_echo() as u64);
        ((first_frame / CHUNK as u64) as Tick - LEAD_TICKS).max(0)
    }

    /// How many points it sounds from.
    pub(super) fn points(&self) -> usize {
        self.bed.map_or(1 + usize::from(self.input == InputMode::Stereo), |bed| bed.points())
    }
}

/// A source's motion, by the seconds since the start of the scene.
pub(crate) type TimedMotion = Box<dyn FnMut(f64) -> Result<Controls> + Send>;

/// What an entry plays.
pub(crate) enum Track {
    Source { stream: Box<dyn Stream>, motion: TimedMotion },
    Bed(Box<BedTrack>),
}

pub(crate) struct BedTrack {
    /// Each has two of the channels.
    pub streams: Vec<Box<dyn Stream>>,
    pub layout: Layout,
    pub settings: BedSettings,
    pub sound: Sound,
    pub turn_deg: f64,
}

enum Body {
    Source {
        source: Box<SoundSource>,
        motion: TimedMotion,
    },
    Bed {
        player: Box<BedPlayer>,
        /// The block, as `[tick][channel]`, with two channels for each stream.
        chunks: Vec<Chunk>,
    },
}

pub(super) struct Playing {
    body: Body,
    streams: Vec<Box<dyn Stream>>,
    entry: Entry,
    first_tick: Tick,
    /// The frame after its input's last, once that is known, and after the last of its sound.
    input_end: Option<u64>,
    pub sound_end: Option<u64>,
    /// When its sound will have reached a listener who walks is not known until it has.
    pub is_listener_walking: bool,
}

pub(super) fn seconds_at(tick: Tick, sample_rate_hz: f64) -> f64 {
    tick as f64 * (CHUNK as f64 / sample_rate_hz)
}

impl Playing {
    pub fn new(entry: &Entry, track: Track, largest: &Dimensions, room: Option<&MeasuredRoom>) -> Self {
        let dimensions = entry.dimensions(largest);
        let equip = |channels: &mut RoomChannels| *channels = room.map(RoomChannels::own).unwrap_or_default();
        let (body, streams) = match track {
            Track::Source { stream, motion } => {
                let mut source = Box::new(SoundSource::new(&dimensions, entry.input == InputMode::Stereo));
                source.room_channels().for_each(equip);
                (Body::Source { source, motion }, vec![stream])
            }
            Track::Bed(bed) => {
                let mut player = Box::new(BedPlayer::new(&dimensions, BedSize::of(&bed.layout)));
                player.room_channels().for_each(equip);
                player.set_layout(&bed.layout);
                player.settings = bed.settings;
                player.sound = bed.sound;
                player.turn_deg = bed.turn_deg;
                (Body::Bed { player, chunks: vec![[0.0; CHUNK]; BLOCK_TICKS * 2 * bed.streams.len()] }, bed.streams)
            }
        };
        let first_tick = entry.first_tick(largest);
        Self {
            body,
            streams,
            entry: entry.clone(),
            first_tick,
            input_end: None,
            sound_end: None,
            is_listener_walking: false,
        }
    }

    /// Reads the block that starts at a frame. A source's is left in `pair`.
    fn read(&mut self, first_frame: u64, pair: &mut [Vec<f32>; 2]) -> Result<()> {
        let waiting = self.entry.start_frame.saturating_sub(first_frame);
        let is_due = self.input_end.is_none() && waiting < BLOCK_FRAMES as u64;
        let width = 2 * self.streams.len();
        for (index, stream) in self.streams.iter_mut().enumerate() {
            let [left, right] = pair;
            let mut read = 0..0;
            if is_due {
                let first = waiting as usize;
                read = first..first + stream.read(&mut left[first..], &mut right[first..])?;
                self.input_end = (read.end < BLOCK_FRAMES).then_some(first_frame + read.end as u64);
            }
            for channel in [&mut *left, &mut *right] {
                channel[..read.start].fill(0.0);
                channel[read.end..].fill(0.0);
            }
            if let Body::Bed { chunks, .. } = &mut self.body {
                let both = left.as_chunks().0.iter().zip(right.as_chunks().0);
                for (tick, (left, right)) in chunks.chunks_exact_mut(width).zip(both) {
                    tick[2 * index..][..2].copy_from_slice(&[*left, *right]);
                }
            }
        }
        Ok(())
    }

    /// `ticks` has the conditions at the start of the block, and at the end of each of its chunks.
    pub fn render(
        &mut self,
        listener: &Listener,
        ticks: &[Conditions],
        input: &mut [Vec<f32>; 2],
        buses: &mut [Buses],
    ) -> Result<()> {
        self.read(ticks[0].tick as u64 * CHUNK as u64, input)?;
        let environment = listener.environment();
        let [left, right] = input.each_ref().map(|channel| channel.as_chunks::<CHUNK>().0);
        for (index, now) in ticks.iter().enumerate() {
            let chunk = index.checked_sub(1);
            match &mut self.body {
                _ if now.tick < self.first_tick => continue,
                Body::Source { source, motion } if source.tick() != Some(now.tick) => {
                    let mut controls = motion(seconds_at(now.tick, listener.dimensions.sample_rate_hz))?.source();
                    controls.loudspeakers = self.entry.loudspeakers;
                    if let Some(chunk) = chunk.filter(|_| now.tick > self.first_tick) {
                        source.advance(&environment, now, &[left[chunk], right[chunk]], &controls, &mut buses[chunk]);
                    } else {
                        source.start(&environment, &now.at(now.tick + 1), &controls);
                    }
                }
                Body::Source { .. } => {}
                Body::Bed { player, chunks } => {
                    let width = chunks.len() / BLOCK_TICKS;
                    if let Some(chunk) = chunk {
                        player.advance(
                            &environment,
                            now,
                            &chunks[chunk * width..][..width],
                            &mut buses[chunk],
                            |_, _| (),
                        );
                    }
                }
            }
            self.look_for_end(listener, now);
        }
        Ok(())
    }

    fn look_for_end(&mut self, listener: &Listener, now: &Conditions) {
        let Some(input_end) = self.input_end else { return };
        let last_tick = (input_end / CHUNK as u64) as Tick;
        let is_silent = || match &self.body {
            Body::Source { source, .. } => source.is_silent(),
            Body::Bed { player, .. } => player.is_silent(),
        };
        if let Body::Source { source, .. } = &self.body
            && now.tick == last_tick
            && !self.is_listener_walking
        {
            let own_tail = source.in_flight(&now.standpoint) + source.memory(listener.sets.in_use().field());
            self.sound_end = Some(input_end + (own_tail + listener.ringing_frames()) as u64);
        } else if now.tick > last_tick && is_silent() {
            self.sound_end.get_or_insert(now.tick as u64 * CHUNK as u64 + listener.ringing_frames() as u64);
            self.first_tick = Tick::MAX;
        }
    }

    pub fn has_rung_out(&self) -> bool {
        self.first_tick == Tick::MAX
    }
}
