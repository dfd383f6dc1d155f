//! Writes WAV, which becomes RF64 past 4 GiB.

use std::io::{Seek, Write};

use crate::cli::output::Output;
use crate::error::{Error, Result};

/// A long file goes to the disk in stretches of this size, so that its end does not wait for all of it.
const SYNCED_BYTES: u64 = 16 << 20;

/// How the samples are stored.
#[derive(Clone, Copy)]
pub(super) struct WavFormat {
    pub sample_rate_hz: u32,
    pub channels: u16,
    /// Samples of 4 bytes are floats, and shorter ones integers.
    pub sample_bytes: u16,
}

pub(super) struct WavWriter {
    output: Output,
    format: WavFormat,
    data_bytes: u64,
    /// Whether the header can be written again, which in a pipe it cannot.
    can_rewind: bool,
}

impl WavWriter {
    pub fn new(mut output: Output, format: WavFormat) -> Result<Self> {
        let is_file = output.file.metadata().is_ok_and(|metadata| metadata.is_file());
        let can_rewind = is_file && output.file.stream_position().is_ok_and(|place| place == 0);
        output.file.write_all(&header(format, None)).map_err(Error::io(&output.name))?;
        Ok(Self { output, format, data_bytes: 0, can_rewind })
    }

    /// Appends whole frames, in little-endian order.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let stretch = self.data_bytes / SYNCED_BYTES;
        self.data_bytes += bytes.len() as u64;
        self.output.file.write_all(bytes).map_err(Error::io(&self.output.name))?;
        if self.data_bytes / SYNCED_BYTES > stretch && !self.output.is_standard() {
            self.output.file.sync_data().map_err(Error::io(&self.output.name))?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        if self.can_rewind {
            self.write_sizes().map_err(Error::io(&self.output.name))?;
        }
        self.output.finish()
    }

    /// Makes the file whole as far as it has come.
    #[cfg(feature = "live")]
    pub fn checkpoint(&mut self) -> Result<()> {
        self.write_sizes().map_err(Error::io(&self.output.name))
    }

    fn write_sizes(&mut self) -> std::io::Result<()> {
        let header = header(self.format, Some(self.data_bytes));
        let file = &mut self.output.file;
        let end = file.stream_position()?;
        file.rewind()?;
        file.write_all(&header)?;
        // A shell's `>>` puts every write at the end, so there the first header has to do.
        if file.stream_position()? > end {
            file.set_len(end)?;
        }
        file.seek(std::io::SeekFrom::Start(end)).map(drop)
    }
}

/// A short file has a JUNK chunk where a long one has its 64-bit sizes, as EBU Tech 3306 advises.
/// Sizes that are not known are the largest there are, which readers take to mean "to the end".
fn header(format: WavFormat, data_bytes: Option<u64>) -> Vec<u8> {
    const INTEGER: u16 = 1;
    const FLOAT: u16 = 3;
    const HEADER_BYTES: u64 = 94;
    let WavFormat { sample_rate_hz, channels, sample_bytes } = format;
    let frame_bytes = sample_bytes * channels;
    let is_known = data_bytes.is_some();
    let data_bytes = data_bytes.unwrap_or(0);
    let frames = data_bytes / u64::from(frame_bytes);
    let file_bytes = HEADER_BYTES - 8 + data_bytes;
    let is_long = file_bytes >= u64::from(u32::MAX);
    let short = |size: u64| if is_long || !is_known { u32::MAX } else { size as u32 }.to_le_bytes();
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
        &if sample_bytes == 4 { FLOAT } else { INTEGER }.to_le_bytes(),
        &channels.to_le_bytes(),
        &sample_rate_hz.to_le_bytes(),
        &(sample_rate_hz * u32::from(frame_bytes)).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &(8 * sample_bytes).to_le_bytes(),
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
        let header = header(WavFormat { sample_rate_hz: 48_000, channels: 2, sample_bytes: 4 }, Some(8 << 30));
        assert_eq!(header.len(), 94);
        assert_eq!((&header[..4], &header[12..16]), (&b"RF64"[..], &b"ds64"[..]));
        assert_eq!(header[28..36], (8u64 << 30).to_le_bytes());
        assert_eq!(header[90..], [0xff; 4]);
    }
}
