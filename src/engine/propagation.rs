//! The way from the source to the centre of the head: delay, spreading and air.

use std::sync::Arc;

use super::air::{Air, AirFilter};
use super::arrival::Arrival;
use super::controls::Sound;
use super::distance;
use crate::dsp::delay::{DelayLine, DelayReader};
use crate::dsp::vector::Kernels;
use crate::dsp::{CHUNK, Chunk, apply_gain};

#[derive(Debug)]
pub(super) struct Propagation {
    reader: DelayReader,
    /// The gain at the start of the next chunk.
    gain: f32,
    air: AirFilter,
}

impl Propagation {
    pub fn new(air: Arc<Air>) -> Self {
        Self { reader: DelayReader::new(), gain: 0.0, air: AirFilter::new(air) }
    }

    /// How long the air rings at most.
    pub fn memory(&self) -> usize {
        self.air.memory()
    }

    /// Starts from silence. `level` is as for [`render`](Self::render).
    pub fn restart(&mut self, arrival: &Arrival, sound: &Sound, level: f64) {
        self.reader = DelayReader::new();
        self.gain = (level * distance::gain(arrival.way_m, sound.distance_gain)) as f32;
        self.air.restart(arrival.way_m * sound.air);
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
        self.air.process(kernels, &mut chunk, to.way_m * sound.air);
        chunk
    }
}
