//! The late reverberation: a diffuser into a network of sixteen delays.
//!
//! The delays never change, so no change of the room can bend the pitch. Every delay loses what the
//! decay time asks for its length, so all modes of a frequency die at the same rate. Two of the
//! network's signals become the mid and the side of a head in a diffuse field.

use std::f64::consts::TAU;

use super::shoebox::Shoebox;
use crate::dsp::moving::SignalSpectra;
use crate::dsp::vector::{Kernels, Spectrum};
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk, Glide, WholeDelay, add, add_pair, apply_gain};
use crate::hrtf::Field;

const LINES: usize = 16;
/// Together they are 0.8 s long, which gives enough modes for a tail of 5 s.
const SHORTEST_LINE_S: f64 = 0.0243;
const LONGEST_LINE_S: f64 = 0.0871;
/// The longest delays of the diffuser's second and third stage.
const STAGES_S: [f64; 2] = [0.0131, 0.0037];
/// Changes of the room take a few times this long.
const SMOOTHING_S: f64 = 0.025;
/// It sleeps once the last input has fallen by this many nepers: 140 dB.
const SILENT_NEPERS: f64 = 16.1;
/// The tail that is reported ends when it has fallen by this many: 90 dB.
const TAIL_NEPERS: f64 = 10.4;
/// The first input takes this long to pass all delays.
const SPREAD_S: f64 = 0.2;

/// A delay of the diffuser.
#[derive(Clone, Copy, Debug, Default)]
struct Tap {
    delay: usize,
    sign: f32,
    /// At the start of the next chunk, and at its end.
    gains: [f32; 2],
}

impl Tap {
    #[inline(always)]
    fn read(&mut self, ring: &WholeDelay, output: &mut Chunk) {
        let [from, to] = self.gains;
        let mut chunk = [0.0; CHUNK];
        chunk.iter_mut().zip(ring.span(self.delay, CHUNK)).for_each(|(sample, delayed)| *sample = delayed * from);
        if from != to {
            let rises =
                ring.span(self.delay, CHUNK).iter().zip(CHUNK_RAMP).map(|(delayed, t)| delayed * (to - from) * t);
            chunk.iter_mut().zip(rises).for_each(|(sample, rise)| *sample += rise);
            self.gains[0] = to;
        }
        *output = chunk;
    }
}

/// A delay of the network, whose loss in decibels grows with the square of the frequency. That is
/// a Gaussian filter, which is centred on the delay's length.
#[derive(Debug)]
struct Line {
    ring: WholeDelay,
    len: usize,
    sign: f32,
    /// At 0 Hz, at the start of the next chunk and at its end.
    gains: [f32; 2],
    taps: Vec<f32>,
    /// How many taps lie to either side of the middle one.
    half: usize,
}

impl Line {
    /// The filter has this variance, in samples squared.
    fn design(&mut self, variance: f64) {
        let is_narrow = variance <= 1.0 / 3.0;
        self.half = if is_narrow { 1 } else { ((3.5 * variance.sqrt()).ceil() as usize).min(self.taps.len() / 2 - 1) };
        self.taps.fill(0.0);
        for (index, tap) in self.taps[..=2 * self.half].iter_mut().enumerate() {
            *tap = match index.abs_diff(self.half) {
                0 if is_narrow => 1.0 - variance,
                _ if is_narrow => 0.5 * variance,
                step => (-0.5 * (step * step) as f64 / variance).exp(),
            } as f32;
        }
        let scale = self.sign / self.taps.iter().sum::<f32>();
        self.taps.iter_mut().for_each(|tap| *tap = if *tap < 1e-6 { 0.0 } else { *tap * scale });
    }

    /// The chunk that is due, before this one's is pushed.
    #[inline(always)]
    fn read(&self, kernels: &Kernels, output: &mut Chunk) {
        let taps = &self.taps[..(2 * self.half + 1).next_multiple_of(4)];
        kernels.filter(self.ring.span(self.len - self.half - CHUNK, CHUNK + taps.len() - 1), taps, output);
    }
}

#[derive(Debug)]
pub(crate) struct Late {
    sample_rate_hz: f64,
    speed_of_sound_m_s: f64,
    input: WholeDelay,
    stages: [[WholeDelay; LINES]; 2],
    taps: [[Tap; LINES]; 3],
    lines: [Line; LINES],
    /// In nepers a second: the loss at 0 Hz, and what 8 kHz loses on top of that.
    bass_rate: Glide,
    treble_rate: Glide,
    /// The root of the energy that the tail is to have.
    amplitude: Glide,
    level: Glide,
    input_gain: f32,
    /// One line follows the treble's loss in each chunk: this one next, and this many more.
    turn: usize,
    stale: usize,
    /// The mid and the side signal, and their filters, which follow those of the set in use.
    outputs: SignalSpectra,
    filters: Vec<Spectrum>,
    /// The number of that set, and how many more chunks the filters take to reach it.
    following: (u64, usize),
    /// How far the last input has fallen, in nepers, or `None` while it sleeps.
    fallen: Option<f64>,
}

impl Late {
    pub fn new(field: &Field, speed_of_sound_m_s: f64) -> Self {
        let rate_hz = field.sample_rate_hz;
        // Multiples of an irrational number spread evenly, and never line up.
        let scatter = |index: usize, step: f64| (0.31 + index as f64 * step).fract();
        let sign = |index: usize, pattern: u16| if pattern >> index & 1 == 0 { 1.0 } else { -1.0 };
        let most_taps = ((1.3e-3 * rate_hz) as usize).next_multiple_of(4);
        let lines: [Line; LINES] = std::array::from_fn(|index| {
            let place = (index as f64 + 0.6 * scatter(index, 2f64.sqrt())) / LINES as f64;
            let len = (rate_hz * SHORTEST_LINE_S * (LONGEST_LINE_S / SHORTEST_LINE_S).powf(place)) as usize;
            let ring = WholeDelay::new(len, CHUNK + most_taps);
            Line { ring, len, sign: sign(index, 0x6B19), gains: [0.0; 2], taps: vec![0.0; most_taps], half: 1 }
        });
        let taps: [[Tap; LINES]; 3] = std::array::from_fn(|stage| {
            std::array::from_fn(|index| {
                // Entering part of the way along each line fills the network evenly from the start.
                let longest = if stage == 0 { lines[index].len as f64 } else { STAGES_S[stage - 1] * rate_hz };
                let delay = (longest * scatter(index, [0.618_034, 0.732_051, 0.302_776][stage])) as usize;
                Tap { delay, sign: sign(index, [0x4D2B, 0xB271, 0x1EC6][stage]), gains: [0.0; 2] }
            })
        });
        let filters = field.diffuse.clone();
        let mut outputs = SignalSpectra::new(2, filters.len() / 2 * CHUNK);
        outputs.restart(2, filters.len() / 2 * CHUNK);
        Self {
            sample_rate_hz: rate_hz,
            speed_of_sound_m_s,
            input: WholeDelay::new(lines[LINES - 1].len, CHUNK),
            stages: [1, 2].map(|stage| taps[stage].map(|tap| WholeDelay::new(tap.delay, CHUNK))),
            taps,
            lines,
            bass_rate: Glide::default(),
            treble_rate: Glide::default(),
            amplitude: Glide::default(),
            level: Glide::default(),
            input_gain: 0.0,
            turn: 0,
            stale: 0,
            outputs,
            filters,
            following: (0, 0),
            fallen: None,
        }
    }

    /// With `None` the tail fades out.
    pub fn set_room(&mut self, room: Option<&Shoebox>) {
        self.level.target = room.map_or(0.0, |room| room.late_gain);
        if let Some(room) = room {
            [self.bass_rate.target, self.treble_rate.target] = decay_rates(room);
            self.amplitude.target = room.late_energy(self.speed_of_sound_m_s).sqrt();
        }
    }

    pub fn reset(&mut self) {
        if self.fallen.take().is_some() {
            let lines = self.lines.iter_mut().map(|line| &mut line.ring);
            lines.chain(self.stages.as_flattened_mut()).chain([&mut self.input]).for_each(WholeDelay::clear);
            self.outputs.restart(2, self.filters.len() / 2 * CHUNK);
        }
    }

    pub fn is_silent(&self) -> bool {
        self.fallen.is_none()
    }

    /// How many seconds an input takes to fall by 90 dB in a room.
    pub fn tail_s(room: &Shoebox) -> f64 {
        let [bass_rate, _] = decay_rates(room);
        SPREAD_S + if room.late_gain > 0.0 { TAIL_NEPERS / bass_rate } else { 0.0 }
    }

    /// How many frames an input takes to fall by 90 dB.
    pub fn tail_frames(&self) -> usize {
        let seconds = if self.level.target > 0.0 { TAIL_NEPERS / self.bass_rate.target } else { 0.0 };
        if seconds == 0.0 && self.is_silent() { 0 } else { ((seconds + SPREAD_S) * self.sample_rate_hz) as usize }
    }

    /// Adds a chunk of the tail to the ears. `set` is the number of the field.
    #[inline(always)]
    pub fn process(&mut self, kernels: &Kernels, input: &Chunk, (field, set): (&Field, u64), ears: &mut [Chunk; 2]) {
        let has_input = self.level.target > 0.0 && input.iter().any(|&sample| sample != 0.0);
        if has_input && self.is_silent() {
            self.wake(field, set);
        }
        let Some(fallen) = self.fallen else { return };
        let chunk_s = CHUNK as f64 / self.sample_rate_hz;
        let fallen = if has_input { 0.0 } else { fallen + self.bass_rate.now * chunk_s };
        self.fallen = Some(fallen);
        if fallen > SILENT_NEPERS + SPREAD_S * self.bass_rate.now || self.level.now.max(self.level.target) == 0.0 {
            return self.reset();
        }
        let share = chunk_s / SMOOTHING_S;
        self.follow_set(field, set, share as f32);
        kernels.widened(
            #[inline(always)]
            || self.run(kernels, *input, share, ears),
        );
    }

    /// With nothing ringing, it starts as the room is.
    fn wake(&mut self, field: &Field, set: u64) {
        for glide in [&mut self.bass_rate, &mut self.treble_rate, &mut self.amplitude, &mut self.level] {
            glide.arrive();
        }
        (0..LINES).for_each(|index| self.tune_treble(index));
        self.tune_bass();
        self.lines.iter_mut().for_each(|line| line.gains[0] = line.gains[1]);
        self.taps.as_flattened_mut().iter_mut().for_each(|tap| tap.gains[0] = tap.gains[1]);
        self.filters.copy_from_slice(&field.diffuse);
        (self.input_gain, self.following, self.fallen) = (self.wanted_input_gain(), (set, 0), Some(0.0));
        (self.turn, self.stale) = (0, 0);
    }

    fn follow_set(&mut self, field: &Field, set: u64, share: f32) {
        if self.following.0 != set {
            self.following = (set, (12.0 / share) as usize);
        }
        if self.following.1 > 0 {
            self.following.1 -= 1;
            self.filters.iter_mut().zip(&field.diffuse).for_each(|(filter, wanted)| filter.approach(wanted, share));
        }
    }

    /// Gives every delay the present loss, and a factor of a quarter for the mix after it.
    fn tune_bass(&mut self) {
        let rate = (self.bass_rate.now / self.sample_rate_hz) as f32;
        let gain = |samples: usize| 0.25 * (-rate * samples as f32).exp();
        self.taps.as_flattened_mut().iter_mut().for_each(|tap| tap.gains[1] = tap.sign * gain(tap.delay));
        self.lines.iter_mut().for_each(|line| line.gains[1] = gain(line.len));
    }

    fn tune_treble(&mut self, index: usize) {
        let (line, radians) = (&mut self.lines[index], TAU * 8e3 / self.sample_rate_hz);
        line.design(2.0 * self.treble_rate.now * line.len as f64 / self.sample_rate_hz / (radians * radians));
    }

    /// The level is set at the input, so that a shorter decay cannot turn up what is ringing.
    fn wanted_input_gain(&self) -> f32 {
        let diffused: f32 =
            self.taps.iter().map(|stage| stage.iter().map(|tap| tap.gains[1].powi(2)).sum::<f32>()).product();
        let kept: f32 = self.lines.iter().map(|line| line.gains[1].powi(2)).sum();
        self.amplitude.now as f32 * ((1.0 - kept).max(0.0) / diffused).sqrt()
    }

    #[inline(always)]
    fn run(&mut self, kernels: &Kernels, mut input: Chunk, share: f64, ears: &mut [Chunk; 2]) {
        let gain_before = self.input_gain;
        if self.bass_rate.step(share) | self.amplitude.step(share) {
            self.tune_bass();
            self.input_gain = self.wanted_input_gain();
        }
        if self.treble_rate.step(share) {
            self.stale = LINES;
        }
        let mut returns = [[0.0; CHUNK]; LINES];
        for (line, output) in self.lines.iter().zip(&mut returns) {
            line.read(kernels, output);
        }
        if self.stale > 0 {
            (self.turn, self.stale) = ((self.turn + 1) % LINES, self.stale - 1);
            self.tune_treble(self.turn);
            let mut tuned = [0.0; CHUNK];
            self.lines[self.turn].read(kernels, &mut tuned);
            for ((sample, tuned), t) in returns[self.turn].iter_mut().zip(tuned).zip(CHUNK_RAMP) {
                *sample += (tuned - *sample) * t;
            }
        }
        apply_gain(&mut input, gain_before, self.input_gain);
        self.input.push(&input);

        let mut signals = [[0.0; CHUNK]; LINES];
        for (tap, signal) in self.taps[0].iter_mut().zip(&mut signals) {
            tap.read(&self.input, signal);
        }
        for (rings, taps) in self.stages.iter_mut().zip(&mut self.taps[1..]) {
            mix(&mut signals);
            for ((ring, tap), signal) in rings.iter_mut().zip(taps).zip(&mut signals) {
                ring.push(signal);
                tap.read(ring, signal);
            }
        }
        for ((signal, returned), line) in signals.iter_mut().zip(&mut returns).zip(&mut self.lines) {
            let [from, to] = line.gains;
            apply_gain(returned, from, to);
            add(signal, returned);
            line.gains[0] = to;
        }
        mix(&mut signals);
        for (line, signal) in self.lines.iter_mut().zip(&signals) {
            line.ring.push(signal);
        }

        let level_before = self.level.now as f32;
        self.level.step(share);
        self.outputs.push(kernels, 0, &[signals[5]]);
        self.outputs.push(kernels, 1, &[signals[10]]);
        let mut tail = [[0.0; CHUNK]; 2];
        self.outputs.filter(kernels, &self.filters, &mut tail);
        tail.iter_mut().for_each(|ear| apply_gain(ear, level_before, self.level.now as f32));
        add_pair(ears, &tail);
    }
}

/// In nepers a second: the loss at 0 Hz, and what 8 kHz loses on top of that. The room's decay time
/// holds at 1 kHz, which has a 64th of the treble's loss.
fn decay_rates(room: &Shoebox) -> [f64; 2] {
    let treble_rate = room.decay_rate() * room.treble_excess() * (64.0 / 63.0);
    [room.decay_rate() - treble_rate / 64.0, treble_rate]
}

/// Multiplies by the Hadamard matrix: every signal goes to every other, and the level rises fourfold.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "the loop over samples is the one to vectorise")]
fn mix(signals: &mut [Chunk; LINES]) {
    for index in 0..CHUNK {
        let mut four = |first: usize, step: usize| {
            let at = |number: usize| signals[first + number * step][index];
            let (sums, differences) = ([at(0) + at(1), at(2) + at(3)], [at(0) - at(1), at(2) - at(3)]);
            signals[first][index] = sums[0] + sums[1];
            signals[first + step][index] = differences[0] + differences[1];
            signals[first + 2 * step][index] = sums[0] - sums[1];
            signals[first + 3 * step][index] = differences[0] - differences[1];
        };
        for group in 0..4 {
            four(4 * group, 1);
        }
        for group in 0..4 {
            four(group, 4);
        }
    }
}
