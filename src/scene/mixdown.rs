//! Renders a scene from its start to its end, as fast as all cores can.
//!
//! A source exists only from shortly before its sound until that has rung out, so time and memory
//! go with what is sounding. The sums are taken in an order that the number of threads does not change.

use super::listener::Listener;
use super::playing::{BLOCK_FRAMES, BLOCK_TICKS, Entry, Playing, Track, seconds_at};
use super::scene::Scene;
use crate::dsp::vector::VectorPath;
use crate::dsp::{CHUNK, Chunk, Tick, add, add_pair};
use crate::error::{Result, refuse};
use crate::headphones::{Equaliser, Headphones};
use crate::hrtf::Hrtf;
use crate::motion::{Controls, ListenerControls};
use crate::propagation::Directivity;
use crate::room::simulated::image_taps;
use crate::room::{MeasuredRoom, Room, RoomPlayer, Shoebox};
use crate::source::{Buses, Conditions, Dimensions, LATENCY_FRAMES, RendererOptions};
use crate::{limits, parallel};

/// The sources are rendered in up to this many groups, each with buses of its own.
const MOST_GROUPS: usize = 32;

/// What all sources are heard through.
pub(crate) struct Mixdown<'a> {
    pub hrtf: &'a Hrtf,
    pub speed_of_sound_m_s: f64,
    pub shoebox: Option<Shoebox>,
    pub measured: Option<&'a MeasuredRoom>,
    pub headphones: Option<&'a Headphones>,
    /// By the numbers that the sources' patterns give them.
    pub directivities: &'a [Directivity],
    /// Whether the head ever changes its place.
    pub is_walking: bool,
}

/// What some sources have made of a block. Between blocks its buses are silent.
struct Group {
    input: [Vec<f32>; 2],
    buses: Vec<Buses>,
    outcome: Result<()>,
}

impl Mixdown<'_> {
    /// Those of the source that needs the most.
    fn dimensions(&self, entries: &[Entry]) -> Result<Dimensions> {
        let options = RendererOptions {
            reach_m: entries.iter().map(|entry| entry.reach_m).fold(0.0, f64::max),
            speed_of_sound_m_s: self.speed_of_sound_m_s,
            ..RendererOptions::default()
        };
        Ok(Dimensions {
            room_diagonal_m: self.shoebox.map(|shoebox| shoebox.bounded().diagonal_m()),
            most_taps: self.hrtf.taps(),
            most_image_taps: image_taps(self.hrtf.field()).len(),
            ..Dimensions::new(self.hrtf, &options)?
        })
    }

    fn scene(&self, dimensions: Dimensions) -> Result<Scene> {
        let mut listener = Listener::new(self.hrtf, dimensions, VectorPath::best(), 0)?;
        listener.directivities.measured = self.directivities.iter().cloned().map(Some).collect();
        listener.set_room(if self.measured.is_some() { Room::Measured([None; 2]) } else { self.shoebox.into() });
        let mut scene = Scene::around(listener, [0, 0], 1);
        // A new scene has room for both. Each source brings its own channels of the room.
        let _ = scene.replace_room_player(self.measured.map(|room| Box::new(RoomPlayer::with_channels(room, 0))));
        let _ = scene.replace_equaliser(self.headphones.map(Equaliser::new).map(Box::new));
        Ok(scene)
    }

    /// Refuses a scene in which too much sounds at once.
    pub fn check_load(&self, entries: &[Entry]) -> Result<()> {
        let largest = self.dimensions(entries)?;
        let mut changes = Vec::new();
        for entry in entries {
            let dimensions = entry.dimensions(&largest);
            let channels = entry.points() as i64;
            let bytes =
                channels * (dimensions.channel_bytes() + self.measured.map_or(0, MeasuredRoom::channel_bytes)) as i64;
            let ringing = dimensions.longest_echo() + self.measured.map_or(0, MeasuredRoom::taps);
            changes.push((entry.first_tick(&largest) as u64 * CHUNK as u64, channels, bytes));
            changes.push((entry.start_frame + entry.frames + ringing as u64 + 1, -channels, -bytes));
        }
        changes.sort_unstable();
        let mut channels = 0;
        let mut bytes = 0;
        for (frame, more_channels, more_bytes) in changes {
            channels += more_channels;
            bytes += more_bytes;
            let time_s = frame as f64 / self.hrtf.sample_rate_hz();
            if channels > limits::SOUNDING_CHANNELS as i64 {
                let most = limits::SOUNDING_CHANNELS;
                refuse!(
                    "at {time_s:.1} s more than {most} channels sound at once; render the scene in parts, and add them"
                );
            } else if bytes > limits::SCENE_BYTES as i64 {
                refuse!(
                    "at {time_s:.1} s its {channels} channels would take over 3 GB, since far sources and long \
                     rooms need memory; render the scene in parts, and add them"
                );
            }
        }
        Ok(())
    }

    /// Hands `sink` the whole scene, block by block and without the latency. `open` is called with
    /// the index of each entry shortly before its sound is due.
    pub fn run(
        &self,
        entries: &[Entry],
        mut head: impl FnMut(f64) -> Controls + Send,
        open: impl FnMut(usize) -> Result<Track>,
        threads: usize,
        sink: impl FnMut([&[f32]; 2]) -> Result<()>,
    ) -> Result<()> {
        let rate_hz = self.hrtf.sample_rate_hz();
        let mut head_at = move |tick: Tick| head(seconds_at(tick, rate_hz)).listener(1.0);
        let first = head_at(0);
        let block_of = move |tick: Tick| (tick..).take(BLOCK_TICKS).map(&mut head_at).collect();
        let heads = (1..).step_by(BLOCK_TICKS).map(block_of);
        parallel::ahead(threads, heads, |heads| self.mix(entries, (&first, heads), open, threads, sink))
    }

    /// The head is given at the start, and then for the ticks of each block.
    fn mix(
        &self,
        entries: &[Entry],
        (first_head, heads): (&ListenerControls, &mut dyn Iterator<Item = Vec<ListenerControls>>),
        mut open: impl FnMut(usize) -> Result<Track>,
        threads: usize,
        mut sink: impl FnMut([&[f32]; 2]) -> Result<()>,
    ) -> Result<()> {
        let mut scene = self.scene(self.dimensions(entries)?)?;
        let listener = &mut scene.listener;
        let orders = entries.iter().filter_map(|entry| Some(entry.bed?.ambisonic_order));
        self.hrtf.prepare_ambisonics(orders.max().unwrap_or(0));
        let mut waiting: Vec<_> = entries.iter().map(|entry| entry.first_tick(&listener.dimensions)).zip(0..).collect();
        waiting.sort_unstable_by(|a, b| b.cmp(a));

        let mut ticks = vec![listener.start(0, first_head)];
        let mut playing = Vec::new();
        let mut groups = Vec::new();
        let mut ears = [(); 2].map(|()| vec![0.0; BLOCK_FRAMES]);
        // Frames are counted at the input, so the output's count is less by the latency.
        let mut end_frame = LATENCY_FRAMES as u64;
        for block_heads in heads {
            ticks.drain(..ticks.len() - 1);
            let block_tick = ticks[0].tick;
            ticks.extend((block_tick + 1..).zip(&block_heads).map(|(tick, head)| listener.advance(tick, head)));
            while let Some((_, index)) = waiting.pop_if(|next| next.0 < block_tick + BLOCK_TICKS as Tick) {
                let mut next = Playing::new(&entries[index], open(index)?, &listener.dimensions, self.measured);
                next.is_listener_walking = self.is_walking;
                playing.push(next);
            }
            let buses = render_sources(&mut playing, listener, &ticks, &mut groups, threads)?;
            finish_block(listener, &ticks[1..], buses, &mut ears);

            end_frame = playing.iter().filter_map(|source| source.sound_end).fold(end_frame, u64::max);
            let is_end_known = waiting.is_empty() && playing.iter().all(|source| source.sound_end.is_some());
            playing.retain(|source| !source.has_rung_out());
            // A chunk is handed out while the next one is taken in.
            let first_frame = (block_tick as u64 + 1) * CHUNK as u64;
            let first = (LATENCY_FRAMES as u64).saturating_sub(first_frame) as usize;
            let remaining = if is_end_known { end_frame.saturating_sub(first_frame) } else { u64::MAX };
            sink(ears.each_ref().map(|ear| &ear[first..remaining.clamp(first as u64, BLOCK_FRAMES as u64) as usize]))?;
            if remaining <= BLOCK_FRAMES as u64 {
                break;
            }
        }
        Ok(())
    }
}

/// Returns the sum of what all sources make of a block, for each of its chunks.
fn render_sources<'a>(
    playing: &mut [Playing],
    listener: &Listener,
    ticks: &[Conditions],
    groups: &'a mut Vec<Group>,
    threads: usize,
) -> Result<&'a mut [Buses]> {
    let group_len = playing.len().div_ceil(MOST_GROUPS).max(1);
    let count = playing.len().div_ceil(group_len).max(1);
    groups.resize_with(groups.len().max(count), || Group {
        input: [(); 2].map(|()| vec![0.0; BLOCK_FRAMES]),
        buses: vec![Buses::SILENT; BLOCK_TICKS],
        outcome: Ok(()),
    });
    parallel::for_each_on(
        threads,
        playing.chunks_mut(group_len).zip(groups.iter_mut()),
        || (),
        |(), (sources, Group { input, buses, outcome })| {
            *outcome = sources.iter_mut().try_for_each(|source| source.render(listener, ticks, input, buses));
        },
    );
    groups.iter_mut().try_for_each(|group| std::mem::replace(&mut group.outcome, Ok(())))?;
    let (first, others) = groups[..count].split_at_mut(1);
    others.iter_mut().for_each(|group| add_up(&mut first[0].buses, group, listener.room != Room::Off));
    Ok(&mut first[0].buses)
}

/// Moves what a group has made into `sums`, which leaves its buses silent.
fn add_up(sums: &mut [Buses], group: &mut Group, has_room: bool) {
    for (sum, buses) in sums.iter_mut().zip(&mut group.buses) {
        add_pair(&mut sum.direct, &std::mem::take(&mut buses.direct));
        if has_room {
            add_pair(&mut sum.reflected, &std::mem::take(&mut buses.reflected));
            add(&mut sum.tail, &std::mem::take(&mut buses.tail));
        }
    }
}

fn finish_block(listener: &mut Listener, ticks: &[Conditions], buses: &mut [Buses], ears: &mut [Vec<f32>; 2]) {
    let [left, right] = ears.each_mut().map(|ear| ear.as_chunks_mut::<CHUNK>().0);
    let mut output: [Chunk; 2] = [[0.0; CHUNK]; 2];
    for (index, (now, buses)) in ticks.iter().zip(buses).enumerate() {
        listener.finish(now, buses, &mut output);
        [left[index], right[index]] = output;
    }
}
