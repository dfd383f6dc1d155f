//! A file as a source's stream, at any sample rate.

use std::path::Path;
use std::sync::Arc;

use super::marks::Marks;
use super::reader::Reader;
use super::resampled::Resampled;
use super::stream::Stream;
use crate::error::{Error, Result};

/// Is told what is wrong with a file that can be used all the same.
pub(crate) type Warn = Arc<dyn Fn(&Path, &str) + Send + Sync>;

impl dyn Stream {
    /// A stream that is at `from_hz`, as it is at `to_hz`.
    pub fn at_rate(stream: impl Stream + 'static, from_hz: u32, to_hz: u32) -> Result<Box<Self>> {
        Ok(if from_hz == to_hz { Box::new(stream) } else { Box::new(Resampled::new(stream, from_hz, to_hz)?) })
    }
}

/// What is known of an audio file before its sound is read.
#[derive(Clone)]
pub(crate) struct Header {
    pub sample_rate_hz: u32,
    pub channels: usize,
    /// The length that it declares.
    pub seconds: Option<f64>,
    pub marks: Marks,
}

impl Header {
    pub fn of(reader: &Reader) -> Self {
        let Reader { sample_rate_hz, channels, .. } = *reader;
        let seconds = reader.frames.map(|frames| frames as f64 / f64::from(sample_rate_hz));
        Self { sample_rate_hz, channels, seconds, marks: reader.marks.clone() }
    }
}

/// A file that is to be a source, and so has one or two channels.
pub(crate) struct SourceFile {
    pub reader: Reader,
    warn: Warn,
}

impl SourceFile {
    pub fn open(path: &Path, warn: Warn) -> Result<Self> {
        Self::new(Reader::open(path)?, warn)
    }

    pub fn new(reader: Reader, warn: Warn) -> Result<Self> {
        if reader.channels > 2 {
            let count = reader.channels;
            let problem =
                format!("it has {count} channels, and a source has one or two; `soundwake render` plays it as a mix");
            return Err(Error::Invalid(problem).in_file(&reader.path));
        }
        Ok(Self { reader, warn })
    }

    pub fn at_rate(self, sample_rate_hz: u32) -> Result<Box<dyn Stream>> {
        let own_hz = self.reader.sample_rate_hz;
        <dyn Stream>::at_rate(self, own_hz, sample_rate_hz)
    }
}

impl Stream for SourceFile {
    fn read(&mut self, left: &mut [f32], right: &mut [f32]) -> Result<usize> {
        let (channels, mut done) = (self.reader.channels, 0);
        while let frames @ [_, ..] = self.reader.next_frames(left.len() - done)? {
            let count = frames.len() / channels;
            let [left, right] = [&mut left[done..done + count], &mut right[done..done + count]];
            if channels == 1 {
                left.copy_from_slice(frames);
                right.copy_from_slice(frames);
            } else {
                for ((left, right), frame) in left.iter_mut().zip(right).zip(frames.as_chunks().0) {
                    [*left, *right] = *frame;
                }
            }
            done += count;
        }
        self.reader.warnings.drain(..).for_each(|warning| (self.warn)(&self.reader.path, &warning));
        Ok(done)
    }
}
