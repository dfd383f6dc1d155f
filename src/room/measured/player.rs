//! Plays sources in a measured room, for a head that turns.

use std::ops::Range;

use super::compass::Terms;
use super::{MeasuredRoom, Prepared};
use crate::dsp::convolution::{self, Blend, Convolver};
use crate::dsp::vector::{Kernels, Ramp, TAP_MULTIPLE};
use crate::dsp::{CHUNK, Chunk, SlidingWindow, apply_gain, is_silent, smoothstep};
use crate::geometry::{Orientation, Position};

/// How long a change of loudspeaker, a jump, or switching the room on or off takes.
const FADE_S: f64 = 0.03;

/// What one source is heard by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hearing {
    pub source: Position,
    /// 0 or 1 for the left or the right source of a stereo input.
    pub side: Option<usize>,
    /// Instead of the one that its place picks.
    pub loudspeaker: Option<usize>,
    pub head: Orientation,
    pub has_jumped: bool,
}

/// A [`MeasuredRoom`] with the memory to play it, for
/// [`Renderer::replace_room_player`](crate::Renderer::replace_room_player).
#[derive(Debug)]
pub struct RoomPlayer {
    room: MeasuredRoom,
    channels: [Channel; 2],
    /// How far it has faded in, from 0 to 1.
    fade: f64,
}

impl RoomPlayer {
    /// Allocates, so make it off the audio thread.
    pub fn new(room: &MeasuredRoom) -> Self {
        Self { channels: [(); 2].map(|()| Channel::new(&room.0)), room: room.clone(), fade: 0.0 }
    }

    /// The room that it plays.
    pub fn room(&self) -> &MeasuredRoom {
        &self.room
    }

    pub(crate) fn is_silent(&self) -> bool {
        self.channels.iter().all(|channel| !channel.rest.is_ringing() && is_silent(&channel.waiting))
    }

    /// Whether it has faded out.
    pub(crate) fn is_off(&self) -> bool {
        self.fade == 0.0
    }

    /// Forgets all sound, and is on or off at once.
    pub(crate) fn reset(&mut self, is_on: bool) {
        self.fade = f64::from(is_on);
        for channel in &mut self.channels {
            channel.rest.reset();
            channel.waiting = [0.0; CHUNK];
        }
    }

    /// Adds the chunk before these to the ears, which makes it as late as the renderer's own sound.
    pub(crate) fn process(
        &mut self,
        kernels: &Kernels,
        is_on: bool,
        sources: [(&Chunk, Hearing); 2],
        ears: &mut [Chunk; 2],
    ) {
        let step = CHUNK as f64 / (FADE_S * self.room.sample_rate_hz());
        let from = smoothstep(self.fade) as f32;
        self.fade = f64::from(is_on).clamp(self.fade - step, self.fade + step);
        let (to, mut own) = (smoothstep(self.fade) as f32, [[0.0; CHUNK]; 2]);
        for (channel, (input, hearing)) in self.channels.iter_mut().zip(sources) {
            let mut input = std::mem::replace(&mut channel.waiting, *input);
            apply_gain(&mut input, from, to);
            channel.process(kernels, &self.room.0, &input, &hearing, step, &mut own);
        }
        for (ear, own) in ears.iter_mut().zip(&mut own) {
            apply_gain(own, from, to);
            ear.iter_mut().zip(own).for_each(|(sum, sample)| *sum += *sample);
        }
        if self.is_off() {
            self.reset(false);
        }
    }
}

#[derive(Debug)]
struct Channel {
    waiting: Chunk,
    rest: Convolver,
    direct: Direct,
    /// What is heard, what was before the last jump, and how far the fade between them has come.
    terms: [Terms; 2],
    fade: f64,
    loudspeaker: Option<usize>,
    /// What the terms are for.
    hearing: Option<Hearing>,
    /// A jump that waits for the fade before it.
    is_jumping: bool,
}

impl Channel {
    fn new(room: &Prepared) -> Self {
        Self {
            waiting: [0.0; CHUNK],
            rest: Convolver::new(&room.rests),
            direct: Direct::new(room.directs.reach()),
            terms: Default::default(),
            fade: 1.0,
            loudspeaker: None,
            hearing: None,
            is_jumping: false,
        }
    }

    fn process(
        &mut self,
        kernels: &Kernels,
        room: &Prepared,
        input: &Chunk,
        hearing: &Hearing,
        step: f64,
        ears: &mut [Chunk; 2],
    ) {
        let is_waking = !self.rest.is_ringing();
        if is_waking && is_silent(input) {
            return;
        }
        let before = (self.terms, self.fade);
        self.fade = if is_waking { 1.0 } else { (self.fade + step).min(1.0) };
        if is_waking || self.is_jumping || self.hearing != Some(*hearing) {
            self.aim(room, hearing, is_waking);
        }
        let share = smoothstep(self.fade) as f32;
        let parts = [(&self.terms[0], share), (&self.terms[1], 1.0 - share)];
        self.rest.process(kernels, &room.rests, input, &blend(parts, room.likeness), ears);
        if is_waking {
            self.direct.input.restart(room.directs.reach());
        }
        let has_moved = before != (self.terms, self.fade);
        if is_waking || has_moved {
            kernels.widened(
                #[inline(always)]
                || self.direct.next_knot(room, parts),
            );
        }
        self.direct.process(kernels, input, has_moved && !is_waking, ears);
    }

    fn aim(&mut self, room: &Prepared, hearing: &Hearing, is_at_once: bool) {
        let (terms, loudspeaker) = room.layout.terms(hearing.source, hearing.side, hearing.loudspeaker, hearing.head);
        self.is_jumping = !is_at_once && (self.is_jumping || hearing.has_jumped || loudspeaker != self.loudspeaker);
        if self.is_jumping {
            if self.fade < 1.0 {
                return;
            }
            (self.terms[1], self.fade, self.is_jumping) = (self.terms[0], 0.0, false);
        }
        (self.terms[0], self.loudspeaker, self.hearing) = (terms, loudspeaker, Some(*hearing));
    }
}

/// Rests that are unlike add up in power, so their weights are raised to keep the level.
fn blend(parts: [(&Terms, f32); 2], likeness: f32) -> Blend {
    let mut blend = convolution::only(0);
    for (slots, (terms, share)) in blend.chunks_exact_mut(4).zip(parts) {
        let power: f32 = terms.iter().map(|term| term.eased * term.eased).sum();
        let gain = if share > 0.0 { share / (likeness + (1.0 - likeness) * power).sqrt() } else { 0.0 };
        slots.iter_mut().zip(terms).for_each(|(slot, term)| *slot = (term.pair, gain * term.eased));
    }
    blend
}

/// The filter for the direct parts, which changes every sample. Only a stretch of it is ever used.
#[derive(Debug)]
struct Direct {
    input: SlidingWindow,
    /// Where a knot is summed up; zero between knots.
    ears: [Vec<f32>; 2],
    /// The interleaved taps of the knot behind and the one ahead, and those that are not zero.
    knots: [(Vec<f32>, Range<usize>); 2],
}

impl Direct {
    fn new(reach: usize) -> Self {
        Self {
            input: SlidingWindow::new(reach),
            ears: [(); 2].map(|()| vec![0.0; reach]),
            knots: [(); 2].map(|()| (vec![0.0; 2 * reach], 0..0)),
        }
    }

    #[inline(always)]
    fn next_knot(&mut self, room: &Prepared, parts: [(&Terms, f32); 2]) {
        self.knots.swap(0, 1);
        let (knot, used) = &mut self.knots[1];
        knot[2 * used.start..2 * used.end].fill(0.0);
        let (mut start, mut end) = (usize::MAX, 0);
        for (terms, share) in parts.into_iter().filter(|part| part.1 > 0.0) {
            let touched = room.directs.add(terms, share, &mut self.ears);
            (start, end) = (start.min(touched.start), end.max(touched.end));
        }
        *used = start.min(end) / TAP_MULTIPLE * TAP_MULTIPLE..end.next_multiple_of(TAP_MULTIPLE);
        let [left, right] = self.ears.each_mut().map(|ear| &mut ear[used.clone()]);
        for ((both, left), right) in knot[2 * used.start..].as_chunks_mut().0.iter_mut().zip(left).zip(right) {
            *both = [std::mem::take(left), std::mem::take(right)];
        }
    }

    fn process(&mut self, kernels: &Kernels, chunk: &Chunk, has_moved: bool, ears: &mut [Chunk; 2]) {
        self.input.push(chunk);
        let [(behind, was_used), (ahead, used)] = &self.knots;
        let used = if has_moved { used.start.min(was_used.start)..used.end.max(was_used.end) } else { used.clone() };
        let (signal, taps) =
            (&self.input.samples()[..self.input.samples().len() - used.start], 2 * used.start..2 * used.end);
        if has_moved {
            kernels.ramp_pair(signal, [&behind[taps.clone()], &ahead[taps]], &Ramp::WHOLE, ears);
        } else {
            kernels.filter_pair(signal, &ahead[taps], ears);
        }
    }
}
