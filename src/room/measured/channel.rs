//! Plays one source in a measured room, for a head that turns.

use std::ops::Range;

use super::easing::{EasedTerms, Easing};
use super::room::{MeasuredRoom, Prepared};
use crate::dsp::blender::{Term, Terms};
use crate::dsp::convolution::{self, Blend, Convolver};
use crate::dsp::vector::{Kernels, TAP_MULTIPLE};
use crate::dsp::{CHUNK, Chunk, SlidingWindow, add_pair, apply_gain, is_silent, smoothstep};
use crate::geometry::{Orientation, Position};
use crate::propagation::{OcclusionFilter, WallGains};

/// How long a change of loudspeaker, a jump, or switching the room on or off takes.
pub(super) const FADE_S: f64 = 0.03;

/// What picks the responses that one source is heard through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RoomSource {
    /// From the head.
    pub position: Position,
    /// 0 or 1 for the left or the right source of a stereo input.
    pub side: Option<usize>,
    /// Instead of the one that its place picks.
    pub loudspeaker: Option<usize>,
    pub head: Orientation,
    pub has_jumped: bool,
}

#[derive(Debug)]
pub(super) struct RoomChannel {
    room: MeasuredRoom,
    /// The input is held back by a chunk, which makes it as late as the sound of the open air.
    waiting: Chunk,
    state: State,
}

#[derive(Debug)]
struct State {
    occlusion: OcclusionFilter,
    rest: Convolver,
    direct: DirectFilter,
    /// What is heard, what was before the last jump, and how far the fade between them has come.
    terms: [EasedTerms; 2],
    easing: Easing,
    fade: f64,
    loudspeaker: Option<usize>,
    /// What the terms are for.
    source: Option<RoomSource>,
    /// A jump that waits for the fade before it.
    is_jumping: bool,
}

impl RoomChannel {
    pub fn new(room: &MeasuredRoom) -> Self {
        Self { room: room.clone(), waiting: [0.0; CHUNK], state: State::new(&room.0) }
    }

    #[inline]
    pub fn is_silent(&self) -> bool {
        !self.state.rest.is_ringing() && is_silent(&self.waiting)
    }

    /// Forgets all sound.
    pub fn reset(&mut self) {
        self.state.rest.reset();
        self.waiting = [0.0; CHUNK];
    }

    /// Adds a chunk to the ears, while the room's level moves `from` one gain `to` another.
    pub fn process(
        &mut self,
        kernels: &Kernels,
        input: &Chunk,
        source: &RoomSource,
        wall: Option<&WallGains>,
        [from, to]: [f32; 2],
        ears: &mut [Chunk; 2],
    ) {
        let mut input = std::mem::replace(&mut self.waiting, *input);
        let mut own = [[0.0; CHUNK]; 2];
        apply_gain(&mut input, from, to);
        self.state.process(kernels, &self.room.0, &input, source, wall, &mut own);
        own.iter_mut().for_each(|ear| apply_gain(ear, from, to));
        add_pair(ears, &own);
        if to == 0.0 {
            self.reset();
        }
    }
}

impl State {
    fn new(room: &Prepared) -> Self {
        Self {
            occlusion: OcclusionFilter::new(room.sample_rate_hz),
            rest: Convolver::new(&room.rests),
            direct: DirectFilter::new(room.directs.reach()),
            terms: Default::default(),
            easing: Easing::new(room.sample_rate_hz),
            fade: 1.0,
            loudspeaker: None,
            source: None,
            is_jumping: false,
        }
    }

    fn process(
        &mut self,
        kernels: &Kernels,
        room: &Prepared,
        input: &Chunk,
        source: &RoomSource,
        wall: Option<&WallGains>,
        ears: &mut [Chunk; 2],
    ) {
        let is_waking = !self.rest.is_ringing();
        if is_waking && is_silent(input) {
            return;
        }
        let before = (self.terms, self.fade);
        let step = CHUNK as f64 / (FADE_S * room.sample_rate_hz);
        self.fade = if is_waking { 1.0 } else { (self.fade + step).min(1.0) };
        let (position, head) = self.easing.lead(source.position, source.head, is_waking || source.has_jumped);
        let source = RoomSource { position, head, ..*source };
        if is_waking || self.is_jumping || self.source != Some(source) {
            self.aim(room, &source, is_waking);
        } else {
            self.terms[0] = self.easing.push(self.easing.newest());
        }
        let share = smoothstep(self.fade) as f32;
        let parts = [(&self.terms[0], share), (&self.terms[1], 1.0 - share)];
        self.rest.process(kernels, &room.rests, input, &blend(parts), ears);
        if is_waking {
            self.direct.input.restart(room.directs.reach());
            self.occlusion.restart();
        }
        let has_moved = before != (self.terms, self.fade);
        if is_waking || has_moved {
            kernels.widened(
                #[inline(always)]
                || self.direct.next_knot(room, parts),
            );
        }
        let mut direct = *input;
        self.occlusion.process(&mut direct, wall);
        self.direct.process(kernels, &direct, has_moved && !is_waking, ears);
    }

    fn aim(&mut self, room: &Prepared, source: &RoomSource, is_at_once: bool) {
        let (terms, loudspeaker) = room.layout.terms(source.position, source.side, source.loudspeaker, source.head);
        self.is_jumping = !is_at_once && (self.is_jumping || source.has_jumped || loudspeaker != self.loudspeaker);
        if self.is_jumping && self.fade < 1.0 {
            return;
        }
        let terms = levelled(terms, room.likeness);
        if self.is_jumping || is_at_once {
            self.easing.restart(terms);
        }
        if std::mem::take(&mut self.is_jumping) {
            self.terms[1] = self.terms[0];
            self.fade = 0.0;
        }
        self.terms[0] = self.easing.push(terms);
        self.loudspeaker = loudspeaker;
        self.source = Some(*source);
    }
}

/// Rests that are unlike add up in power, so their weights are raised to keep the level.
fn levelled(terms: Terms, likeness: f32) -> Terms {
    let power: f32 = terms.iter().map(|term| term.eased * term.eased).sum();
    let gain = 1.0 / (likeness + (1.0 - likeness) * power).sqrt();
    terms.map(|term| Term { eased: gain * term.eased, ..term })
}

fn blend(parts: [(&EasedTerms, f32); 2]) -> Blend {
    let mut blend = convolution::only(0);
    let terms = parts.into_iter().flat_map(|(terms, share)| terms.map(|term| (term.pair, share * term.eased)));
    blend.iter_mut().zip(terms).for_each(|(slot, term)| *slot = term);
    blend
}

/// The filter for the direct parts, which changes every sample. Only a stretch of it is ever used.
#[derive(Debug)]
struct DirectFilter {
    input: SlidingWindow,
    /// Where a knot is summed up; zero between knots.
    ears: [Vec<f32>; 2],
    /// The interleaved taps of the knot behind and the one ahead, and those that are not zero.
    knots: [(Vec<f32>, Range<usize>); 2],
}

impl DirectFilter {
    fn new(reach: usize) -> Self {
        Self {
            input: SlidingWindow::new(reach),
            ears: [(); 2].map(|()| vec![0.0; reach]),
            knots: [(); 2].map(|()| (vec![0.0; 2 * reach], 0..0)),
        }
    }

    #[inline(always)]
    fn next_knot(&mut self, room: &Prepared, parts: [(&EasedTerms, f32); 2]) {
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
            kernels.ramp_pair(signal, [&behind[taps.clone()], &ahead[taps]], ears);
        } else {
            kernels.filter_pair(signal, &ahead[taps], ears);
        }
    }
}
