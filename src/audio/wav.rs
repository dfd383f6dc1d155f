//! Reads integer and float WAV, in RIFF and in RF64.
//!
//! The decoding crate has no RF64, and refuses many files of more than 18 channels.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

/// The most chunks that may lie before the samples.
const MOST_CHUNKS: usize = 1000;

pub(super) struct Wav {
    samples: io::Take<BufReader<std::fs::File>>,
    pub sample_rate_hz: u32,
    pub channels: usize,
    /// `None` where the writer did not know, or was cut off.
    pub frames: Option<u64>,
    sample_bytes: usize,
    is_float: bool,
    bytes: Vec<u8>,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl Wav {
    /// Returns `None` for anything else, and for a header that makes no sense.
    pub fn open(file: std::fs::File) -> io::Result<Option<Self>> {
        match Self::parse(BufReader::new(file)) {
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Ok(None),
            result => result,
        }
    }

    fn parse(mut file: BufReader<std::fs::File>) -> io::Result<Option<Self>> {
        let (mut start, mut format, mut long_size) = ([0; 12], Vec::new(), None);
        file.read_exact(&mut start)?;
        if !matches!(&start[..4], b"RIFF" | b"RF64" | b"BW64") || &start[8..] != b"WAVE" {
            return Ok(None);
        }
        let mut data = None;
        for _ in 0..MOST_CHUNKS {
            let (mut header, mut body) = ([0; 8], Vec::new());
            file.read_exact(&mut header)?;
            let (size, place) = (number(&header[4..]), file.stream_position()?);
            file.by_ref().take(size.min(40)).read_to_end(&mut body)?;
            let size = long_size.filter(|_| &header[..4] == b"data").unwrap_or(size);
            match &header[..4] {
                b"ds64" => long_size = body.get(8..16).map(number),
                b"fmt " => format = body,
                b"data" => data = Some((place, size)),
                _ => {}
            }
            if data.is_some() && !format.is_empty() {
                break;
            }
            file.seek(SeekFrom::Start(place.saturating_add(size).saturating_add(size % 2).min(i64::MAX as u64)))?;
        }
        let (Some((place, size)), Some(common)) = (data, format.get(..16)) else { return Ok(None) };
        let kind = format.get(24..26).filter(|_| number(&common[..2]) == 0xfffe).map_or(number(&common[..2]), number);
        let (channels, frame_bytes) = (number(&common[2..4]) as usize, number(&common[12..14]) as usize);
        let sample_bytes = frame_bytes.checked_div(channels).filter(|bytes| bytes * channels == frame_bytes);
        let (sample_bytes, is_float) = match (kind, sample_bytes) {
            (1, Some(bytes @ 1..=4)) => (bytes, false),
            (3, Some(bytes @ (4 | 8))) => (bytes, true),
            _ => return Ok(None),
        };
        // A recorder that is cut off leaves a size of 0, and one that writes to a pipe the largest.
        let size = Some(size).filter(|&size| size != 0 && size != u64::from(u32::MAX));
        file.seek(SeekFrom::Start(place))?;
        Ok(Some(Self {
            samples: file.take(size.unwrap_or(u64::MAX)),
            sample_rate_hz: number(&common[4..8]) as u32,
            channels,
            frames: size.map(|size| size / frame_bytes as u64),
            sample_bytes,
            is_float,
            bytes: Vec::new(),
        }))
    }

    /// Replaces `samples` by the next whole frames, interleaved; by none at the end.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> io::Result<()> {
        let frame_bytes = self.channels * self.sample_bytes;
        self.bytes.clear();
        self.samples.by_ref().take((1usize << 16).next_multiple_of(frame_bytes) as u64).read_to_end(&mut self.bytes)?;
        let bytes = &self.bytes[..self.bytes.len() / frame_bytes * frame_bytes];
        let whole = |number: i32| number as f32 / -(i32::MIN as f32);
        samples.clear();
        match (self.sample_bytes, self.is_float) {
            (1, _) => samples.extend(bytes.iter().map(|&byte| (f32::from(byte) - 128.0) / 128.0)),
            (2, _) => samples.extend(bytes.as_chunks().0.iter().map(|&[a, b]| whole(i32::from_le_bytes([0, 0, a, b])))),
            (3, _) => {
                samples.extend(bytes.as_chunks().0.iter().map(|&[a, b, c]| whole(i32::from_le_bytes([0, a, b, c]))))
            }
            (4, false) => samples.extend(bytes.as_chunks().0.iter().map(|&bytes| whole(i32::from_le_bytes(bytes)))),
            (4, true) => samples.extend(bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes))),
            _ => samples.extend(bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes) as f32)),
        }
        Ok(())
    }
}
