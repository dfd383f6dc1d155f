//! Reads an audio file of any kind, and tells what was wrong with it. Samples that are not numbers
//! become silence.

use std::path::{Path, PathBuf};

use super::coded::{Coded, Piece};
use super::headers;
use super::input::{Input, is_standard_stream};
use super::marks::Marks;
use super::pcm::Pcm;
use crate::error::{Error, Result, guarded, refuse};
use crate::limits;

/// A warning lists no more damaged places than this.
const MOST_NAMED_PLACES: usize = 5;

enum Decoder {
    Pcm(Pcm),
    Coded(Box<Coded>),
    /// All of the sound is in the packet.
    #[cfg(feature = "scene-files")]
    None,
}

pub(crate) struct Reader {
    /// What messages call it.
    pub path: PathBuf,
    decoder: Decoder,
    pub sample_rate_hz: u32,
    pub channels: usize,
    #[cfg_attr(not(feature = "scene-files"), allow(dead_code))]
    pub marks: Marks,
    /// The length that the header declares.
    pub frames: Option<u64>,
    /// The last decoded packet, interleaved, and how much of it has been handed out.
    packet: Vec<f32>,
    taken: usize,
    decoded_frames: u64,
    bad_samples: u64,
    /// The frames for which silence stands in.
    lost: Vec<std::ops::Range<u64>>,
    has_ended: bool,
    /// What was wrong with a file that could be read all the same. Known at its end.
    pub warnings: Vec<String>,
}

impl Reader {
    /// The name `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let name = if is_standard_stream(path) { Path::new("standard input") } else { path };
        let input = Input::open(path).map_err(Error::io(name))?;
        guarded(|| Self::new(input, name)).map_err(|error| error.in_file(name))
    }

    fn new(mut input: Input, path: &Path) -> Result<Self> {
        let mut marks = Marks::default();
        let plain = headers::read(&mut input, &mut marks).map_err(Error::io(path))?;
        let (sample_rate_hz, channels, frames, decoder) = match plain {
            Some(layout) => {
                let pcm = Pcm::new(input, layout).map_err(Error::io(path))?;
                (layout.sample_rate_hz, layout.channels, layout.frames(), Decoder::Pcm(pcm))
            }
            None => {
                let mut coded = Box::new(Coded::open(input, path)?);
                marks.labels = coded.labels();
                (coded.sample_rate_hz(), coded.channels(), coded.frames(), Decoder::Coded(coded))
            }
        };
        limits::check_sample_rate(f64::from(sample_rate_hz))?;
        Ok(Self {
            path: path.to_owned(),
            decoder,
            sample_rate_hz,
            channels,
            marks,
            frames,
            packet: Vec::new(),
            taken: 0,
            decoded_frames: 0,
            bad_samples: 0,
            lost: Vec::new(),
            has_ended: false,
            warnings: Vec::new(),
        })
    }

    /// Hands out interleaved samples that are in memory, and are all numbers. Messages call them `name`.
    #[cfg(feature = "scene-files")]
    pub fn of_samples(name: &Path, samples: Vec<f32>, channels: usize, sample_rate_hz: u32) -> Self {
        let frames = (samples.len() / channels) as u64;
        Self {
            path: name.to_owned(),
            decoder: Decoder::None,
            sample_rate_hz,
            channels,
            marks: Marks::default(),
            frames: Some(frames),
            packet: samples,
            taken: 0,
            decoded_frames: frames,
            bad_samples: 0,
            lost: Vec::new(),
            has_ended: true,
            warnings: Vec::new(),
        }
    }

    /// Returns up to `most_frames` interleaved frames; none at the end of the file.
    pub fn next_frames(&mut self, most_frames: usize) -> Result<&[f32]> {
        while self.taken == self.packet.len() && !self.has_ended {
            guarded(|| self.decode_packet()).map_err(|error| error.in_file(&self.path))?;
        }
        let start = self.taken;
        self.taken = self.packet.len().min(start.saturating_add(most_frames.saturating_mul(self.channels)));
        Ok(&self.packet[start..self.taken])
    }

    fn decode_packet(&mut self) -> Result<()> {
        self.packet.clear();
        self.taken = 0;
        let piece = match &mut self.decoder {
            Decoder::Pcm(pcm) => {
                pcm.read(&mut self.packet).map_err(Error::io(&self.path))?;
                if self.packet.is_empty() { Piece::End } else { Piece::Sound }
            }
            #[cfg(feature = "scene-files")]
            Decoder::None => Piece::End,
            Decoder::Coded(coded) => match coded.read(&mut self.packet) {
                Err(problem) => refuse!("after {:.2} s, {problem}", self.seconds(self.decoded_frames)),
                Ok(piece) => piece,
            },
        };
        let frames = self.decoded_frames..self.decoded_frames + (self.packet.len() / self.channels) as u64;
        self.decoded_frames = frames.end;
        match (piece, self.lost.last_mut()) {
            (Piece::End, _) => return self.end(),
            (Piece::Lost, Some(last)) if last.end == frames.start => last.end = frames.end,
            (Piece::Lost, _) => self.lost.push(frames),
            (Piece::Sound, _) => {}
        }
        let bad_samples = self.packet.iter().filter(|sample| !sample.is_finite()).count();
        if bad_samples > 0 {
            self.packet.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = 0.0);
            self.bad_samples += bad_samples as u64;
        }
        Ok(())
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.sample_rate_hz)
    }

    fn end(&mut self) -> Result<()> {
        self.has_ended = true;
        let lost_frames: u64 = self.lost.iter().map(|frames| frames.end - frames.start).sum();
        if self.decoded_frames == lost_frames {
            refuse!("it holds no samples");
        }
        if matches!(&self.decoder, Decoder::Coded(coded) if coded.lacks_delay()) {
            self.warnings.push("it does not state its encoder's delay, so it may start up to 50 ms late".into());
        }
        if !self.lost.is_empty() {
            let named = self.lost.iter().take(MOST_NAMED_PLACES);
            let times: Vec<_> = named.map(|frames| format!("{:.2} s", self.seconds(frames.start))).collect();
            let more = if self.lost.len() > MOST_NAMED_PLACES { " and later" } else { "" };
            let lost_ms = 1e3 * self.seconds(lost_frames);
            self.warnings
                .push(format!("it is damaged at {}{more}; {lost_ms:.0} ms of it are silence", times.join(", ")));
        }
        if let Some(declared) = self.frames.filter(|&declared| declared > self.decoded_frames) {
            let [held_s, declared_s] = [self.decoded_frames, declared].map(|frames| self.seconds(frames));
            self.warnings.push(format!("it is cut short or damaged: it holds {held_s:.2} s of {declared_s:.2} s"));
        }
        if self.bad_samples > 0 {
            self.warnings.push(format!("{} samples are not numbers", self.bad_samples));
        }
        Ok(())
    }
}
