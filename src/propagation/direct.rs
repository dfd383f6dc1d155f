//! The straight way from the source to the centre of the head: delay, spreading and air.

use std::sync::Arc;

use super::air::{Air, AirFilter};
use super::arrival::Arrival;
use super::distance;
use crate::dsp::delay::{self, Delay, DelayLine, DelayReader, INTERPOLATOR_TAPS};
use crate::dsp::vector::Kernels;
use crate::dsp::{CHUNK, Chunk, apply_gain};
use crate::motion::Sound;

/// A gain that changes by less than this share is the same one, rounded differently.
const SAME_GAIN: f32 = 2e-7;

/// Delay, gain and air as one filter, for a source that is near and keeps its distance.
#[derive(Debug)]
struct Steady {
    delay: Delay,
    taps: [f32; INTERPOLATOR_TAPS + CHUNK],
    len: usize,
    /// The first tap's delay.
    lag: i64,
}

impl Steady {
    fn new(delay: Delay, gain: f32, air: &[f32]) -> Self {
        let (whole, fraction) = delay.split();
        let interpolator = delay::interpolator_taps(fraction);
        let mut taps = [0.0; _];
        // A delay of whole samples needs no interpolator.
        if interpolator.iter().filter(|tap| **tap != 0.0).count() == 1 {
            taps.iter_mut().zip(air).for_each(|(tap, weight)| *tap = gain * weight);
            return Self { delay, taps, len: air.len(), lag: whole };
        }
        for (first, weight) in air.iter().enumerate() {
            taps[first..].iter_mut().zip(interpolator).for_each(|(tap, other)| *tap += gain * weight * other);
        }
        Self { delay, taps, len: INTERPOLATOR_TAPS + air.len(), lag: whole - INTERPOLATOR_TAPS as i64 / 2 }
    }

    #[inline(always)]
    fn read(&self, kernels: &Kernels, line: &DelayLine, start: i64) -> Chunk {
        let mut chunk = [0.0; CHUNK];
        line.filter(kernels, start - self.lag, &self.taps[..self.len], &mut chunk);
        chunk
    }
}

#[derive(Debug)]
pub(crate) struct DirectPath {
    steady: Option<Steady>,
    /// Whether nothing moved in the last chunk, so that the air holds no trace of motion.
    was_still: bool,
    reader: DelayReader,
    /// The gain at the start of the next chunk.
    gain: f32,
    air: AirFilter,
}

impl DirectPath {
    pub fn new(air: Arc<Air>) -> Self {
        Self { steady: None, was_still: false, reader: DelayReader::new(), gain: 0.0, air: AirFilter::new(air) }
    }

    /// How long the air rings at most.
    pub fn memory(&self) -> usize {
        self.air.memory()
    }

    /// Starts from silence. `level` is as for [`render`](Self::render).
    pub fn restart(&mut self, arrival: &Arrival, sound: &Sound, level: f64) {
        self.reader = DelayReader::new();
        self.steady = None;
        self.was_still = false;
        self.gain = (level * distance::gain(arrival.way_m, sound.distance_gain)) as f32;
        self.air.restart(arrival.way_m * sound.air);
    }

    /// As [`render`](Self::render) at full level, when nothing has changed since the last chunk.
    #[inline(always)]
    pub fn render_unchanged(
        &mut self,
        kernels: &Kernels,
        line: &DelayLine,
        start: i64,
        arrival: &Arrival,
        sound: &Sound,
    ) -> Chunk {
        match &self.steady {
            Some(steady) => steady.read(kernels, line, start),
            None => self.render(kernels, line, start, [arrival; 2], sound, 1.0),
        }
    }

    /// Returns the chunk between two arrivals, reading the line from sample `start` less the delay.
    /// `level` is a further gain, reached at the end of the chunk.
    #[inline(always)]
    pub fn render(
        &mut self,
        kernels: &Kernels,
        line: &DelayLine,
        start: i64,
        [from, to]: [&Arrival; 2],
        sound: &Sound,
        level: f64,
    ) -> Chunk {
        let mut chunk = [0.0; CHUNK];
        let gain = (level * distance::gain(to.way_m, sound.distance_gain)) as f32;
        let way_m = to.way_m * sound.air;
        let delay = self.steady.as_ref().map_or(from.delay, |steady| steady.delay);
        let is_still = delay.stays_until(to.delay) && (gain - self.gain).abs() <= SAME_GAIN * gain;
        let air = self.air.taps_for(way_m).filter(|taps| is_still && taps.len() <= CHUNK);
        let was_still = std::mem::replace(&mut self.was_still, air.is_some());
        if let Some(air) = air.filter(|_| was_still) {
            return self.steady.get_or_insert_with(|| Steady::new(delay, self.gain, air)).read(kernels, line, start);
        }
        if self.steady.take().is_some() {
            // The air has missed its input, of which it needs the last chunk.
            self.reader.read(kernels, line, start - CHUNK as i64, [delay; 2], &mut chunk);
            apply_gain(&mut chunk, self.gain, self.gain);
            self.air.remember(&mut chunk);
        }
        self.reader.read(kernels, line, start, [from.delay, to.delay], &mut chunk);
        apply_gain(&mut chunk, std::mem::replace(&mut self.gain, gain), gain);
        self.air.process(kernels, &mut chunk, way_m);
        chunk
    }
}
