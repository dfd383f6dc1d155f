//! The way from the source to the centre of the head: delay, spreading and air.

use std::sync::Arc;

use super::air::Air;
use super::arrival::Arrival;
use super::controls::Sound;
use super::distance;
use crate::dsp::delay::{DelayLine, DelayReader};
use crate::dsp::vector::Kernels;
use crate::dsp::{CHUNK, CHUNK_RAMP, Chunk, SILENCE, SlidingWindow, apply_gain};

#[derive(Debug)]
pub(super) struct Propagation {
    reader: DelayReader,
    /// The gain at the start of the next chunk.
    gain: f32,
    air: Arc<Air>,
    before_air: SlidingWindow,
    /// The air's filter at the start of the next chunk, its length, and the way that it is for.
    air_taps: Vec<f32>,
    air_len: usize,
    air_way_m: f64,
}

impl Propagation {
    pub fn new(air: Arc<Air>) -> Self {
        let (before_air, air_taps) = (SlidingWindow::new(air.most_taps()), vec![0.0; air.most_taps()]);
        Self { reader: DelayReader::new(), gain: 0.0, air, before_air, air_taps, air_len: 0, air_way_m: 0.0 }
    }

    /// How long the air rings at most.
    pub fn memory(&self) -> usize {
        self.air.most_taps()
    }

    /// Starts from silence. `level` is as for [`render`](Self::render).
    pub fn restart(&mut self, arrival: &Arrival, sound: &Sound, level: f64) {
        self.reader = DelayReader::new();
        self.before_air.restart(self.air.most_taps());
        self.gain = (level * distance::gain(arrival.way_m, sound.distance_gain)) as f32;
        self.set_air(arrival.way_m * sound.air);
    }

    fn set_air(&mut self, way_m: f64) {
        (self.air_way_m, self.air_len) = (way_m, self.air.filter(way_m, &mut self.air_taps));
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
        self.reader.read(kernels, line, start, [from.delay, to.delay], &mut chunk);
        let gain = (level * distance::gain(to.way_m, sound.distance_gain)) as f32;
        apply_gain(&mut chunk, std::mem::replace(&mut self.gain, gain), gain);
        flush(&mut chunk);
        self.before_air.push(&chunk);

        kernels.filter(self.before_air.samples(), &self.air_taps[..self.air_len], &mut chunk);
        let way_m = to.way_m * sound.air;
        if (way_m - self.air_way_m).abs() > 1e-6 {
            self.set_air(way_m);
            let mut next = [0.0; CHUNK];
            kernels.filter(self.before_air.samples(), &self.air_taps[..self.air_len], &mut next);
            for ((sample, next), t) in chunk.iter_mut().zip(next).zip(CHUNK_RAMP) {
                *sample += (next - *sample) * t;
            }
        }
        flush(&mut chunk);
        chunk
    }
}

#[inline(always)]
fn flush(chunk: &mut Chunk) {
    // A select would become a masked store, which is slow.
    for sample in chunk {
        *sample = f32::from_bits(sample.to_bits() & u32::from(sample.abs() >= SILENCE).wrapping_neg());
    }
}
