//! Writes 32-bit float WAV, which becomes RF64 past 4 GiB.

use std::io::{Seek, Write};

use crate::cli::output::Output;
use crate::error::{Error, Result};

const HEADER_BYTES: u64 = 94;

pub(super) struct WavWriter {
    output: Output,
    sample_rate_hz: u32,
    channels: u16,
    frames: u64,
    bytes: Vec<u8>,
    /// The largest sample so far.
    pub peak: f32,
}

impl WavWriter {
    pub fn new(output: Output, sample_rate_hz: u32, channels: u16) -> Result<Self> {
        let mut writer = Self { output, sample_rate_hz, channels, frames: 0, bytes: Vec::new(), peak: 0.0 };
        writer.write_header()?;
        Ok(writer)
    }

    pub fn write_whole(output: Output, sample_rate_hz: u32, channels: &[&[f32]]) -> Result<()> {
        let mut writer = Self::new(output, sample_rate_hz, channels.len() as u16)?;
        writer.write(channels)?;
        writer.finish()
    }

    /// Makes the file whole as far as it has come.
    #[cfg(feature = "live")]
    pub fn checkpoint(&mut self) -> Result<()> {
        self.write_header()?;
        self.output.file.seek(std::io::SeekFrom::End(0)).map(drop).map_err(Error::io(&self.output.name))
    }

    /// Appends a block of each channel.
    pub fn write(&mut self, channels: &[&[f32]]) -> Result<()> {
        let frames = channels[0].len();
        self.bytes.resize(frames * channels.len() * size_of::<f32>(), 0);
        for (index, channel) in channels.iter().enumerate() {
            let slots = self.bytes.as_chunks_mut().0.iter_mut().skip(index).step_by(channels.len());
            slots.zip(*channel).for_each(|(slot, sample)| *slot = sample.to_le_bytes());
            self.peak = channel.iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
        self.frames += frames as u64;
        self.output.file.write_all(&self.bytes).map_err(Error::io(&self.output.name))
    }

    pub fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.sample_rate_hz)
    }

    pub fn finish(mut self) -> Result<()> {
        self.write_header()?;
        self.output.finish()
    }

    /// Warns of a peak that would clip, and returns a line about the file.
    pub fn finish_and_describe(self) -> Result<String> {
        let (name, seconds, peak_db) = (self.output.name.clone(), self.seconds(), 20.0 * self.peak.log10());
        self.finish()?;
        if peak_db > 0.0 {
            let warning = format!(
                "it peaks above full scale, and a player will clip it; lower the gain by {} dB",
                peak_db.ceil()
            );
            super::report::warn(name.display(), warning);
        }
        Ok(format!("{}: {seconds:.2} s, peak {peak_db:.1} dBFS", name.display()))
    }

    fn write_header(&mut self) -> Result<()> {
        let header = header(self.sample_rate_hz, self.channels, self.frames);
        let file = &mut self.output.file;
        file.rewind().and_then(|()| file.write_all(&header)).map_err(Error::io(&self.output.name))
    }
}

/// A short file has a JUNK chunk where a long one has its 64-bit sizes, as EBU Tech 3306 advises.
fn header(sample_rate_hz: u32, channels: u16, frames: u64) -> Vec<u8> {
    const FLOAT: u16 = 3;
    let frame_bytes = 4 * channels;
    let data_bytes = frames * u64::from(frame_bytes);
    let file_bytes = HEADER_BYTES - 8 + data_bytes;
    let is_long = file_bytes >= u64::from(u32::MAX);
    let short = |size: u64| if is_long { u32::MAX } else { size as u32 }.to_le_bytes();
    let long = |size: u64| if is_long { size } else { 0 }.to_le_bytes();
    let parts: [&[u8]; _] = [
        if is_long { b"RF64" } else { b"RIFF" },
        &short(file_bytes),
        b"WAVE",
        if is_long { b"ds64" } else { b"JUNK" },
        &28u32.to_le_bytes(),
        &long(file_bytes),
        &long(data_bytes),
        &long(frames),
        &[0; 4],
        b"fmt ",
        &18u32.to_le_bytes(),
        &FLOAT.to_le_bytes(),
        &channels.to_le_bytes(),
        &sample_rate_hz.to_le_bytes(),
        &(sample_rate_hz * u32::from(frame_bytes)).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &32u16.to_le_bytes(),
        &[0; 2],
        b"fact",
        &4u32.to_le_bytes(),
        &short(frames),
        b"data",
        &short(data_bytes),
    ];
    parts.concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_past_four_gibibytes_keeps_its_true_size() {
        let header = header(48_000, 2, 1 << 30);
        assert_eq!(header.len() as u64, HEADER_BYTES);
        assert_eq!((&header[..4], &header[12..16]), (&b"RF64"[..], &b"ds64"[..]));
        assert_eq!(header[28..36], (8u64 << 30).to_le_bytes());
        assert_eq!(header[90..], [0xff; 4]);
    }
}
