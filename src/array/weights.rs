//! A design's filters, and their file.
//!
//! The file is a line that names the format, a line of JSON with its version and its sizes, and the
//! taps as little-endian 32-bit floats: `[orientation][ear][channel][tap]`.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::MOST_MICROPHONES;
use crate::dsp::resample::LongResampler;
use crate::error::{Error, Result, refuse};
use crate::geometry::HeadPose;
use crate::hrtf::Credit;
use crate::limits;

const MARK: &[u8] = b"Soundwake array weights\n";
const VERSION: u32 = 1;

/// For each orientation of the head and each ear, a filter for each microphone. The ear hears their
/// sum, half a filter's length late.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    pub(super) sample_rate_hz: f64,
    pub(super) channels: usize,
    pub(super) taps: usize,
    pub(super) orientations: Vec<HeadPose>,
    /// Of the head that they imitate.
    pub(super) credit: Credit,
    pub(super) filters: Vec<f32>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Header {
    version: u32,
    sample_rate: f64,
    channels: usize,
    taps: usize,
    /// Yaw, pitch and roll.
    orientations: Vec<[f64; 3]>,
    credit: Credit,
}

impl Weights {
    /// The rate of the filters.
    pub fn sample_rate_hz(&self) -> f64 {
        self.sample_rate_hz
    }

    /// The number of microphones.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The length of each filter.
    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The head's poses.
    pub fn orientations(&self) -> &[HeadPose] {
        &self.orientations
    }

    /// One filter, if the three indices are in range. The left ear is 0.
    pub fn filter(&self, orientation: usize, ear: usize, channel: usize) -> Option<&[f32]> {
        let is_there = orientation < self.orientations.len() && ear < 2 && channel < self.channels;
        is_there.then(|| &self.filters[((2 * orientation + ear) * self.channels + channel) * self.taps..][..self.taps])
    }

    /// The same filters at another rate, if they are for as many `channels` as a recording has.
    pub(super) fn fitted(&self, channels: usize, sample_rate_hz: f64) -> Result<Self> {
        limits::check_sample_rate(sample_rate_hz)?;
        super::check_channels(channels, self.channels)?;
        let mut resampler = LongResampler::new(self.taps, self.sample_rate_hz, sample_rate_hz);
        let (taps, mut filters) =
            (resampler.output_len, vec![0.0; self.filters.len() / self.taps * resampler.output_len]);
        self.filters
            .chunks(self.taps)
            .zip(filters.chunks_mut(taps))
            .for_each(|(old, new)| resampler.apply(old, 0.0, new));
        Ok(Self {
            sample_rate_hz,
            channels,
            taps,
            orientations: self.orientations.clone(),
            credit: self.credit.clone(),
            filters,
        })
    }

    /// The contents of their file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Self { sample_rate_hz: sample_rate, channels, taps, .. } = *self;
        let orientations = self.orientations.iter().map(|pose| [pose.yaw_deg, pose.pitch_deg, pose.roll_deg]).collect();
        let header =
            Header { version: VERSION, sample_rate, channels, taps, orientations, credit: self.credit.clone() };
        let mut bytes = [MARK, &serde_json::to_vec(&header).unwrap_or_default(), b"\n"].concat();
        bytes.extend(self.filters.iter().flat_map(|tap| tap.to_le_bytes()));
        bytes
    }

    /// Reads such a file.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn read(path: &Path) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(Error::io(path))?;
        Self::parse(BufReader::new(file), path).map_err(|error| error.in_file(path))
    }

    fn parse(mut file: impl BufRead, path: &Path) -> Result<Self> {
        let mut line = |most: u64| {
            let mut line = Vec::new();
            file.by_ref().take(most).read_until(b'\n', &mut line).map(|_| line).map_err(Error::io(path))
        };
        if line(MARK.len() as u64)? != MARK {
            refuse!("it is not a file of weights; `soundwake array design` writes them");
        }
        let damaged = || Error::Invalid("it is damaged or cut short; design it again".into());
        let Header { version, sample_rate, channels, taps, orientations, credit } =
            serde_json::from_slice(&line(1 << 20)?).map_err(|_| damaged())?;
        if version > VERSION {
            refuse!("a newer Soundwake wrote it; update this one");
        }
        limits::check_sample_rate(sample_rate)?;
        let len = (2 * orientations.len() as u64)
            .saturating_mul(channels as u64)
            .saturating_mul(taps as u64)
            .saturating_mul(4);
        if !(1..=limits::SOFA_BYTES).contains(&len) || channels > MOST_MICROPHONES || taps as f64 > 0.1 * sample_rate {
            return Err(damaged());
        }
        let mut bytes = Vec::new();
        file.take(len + 1).read_to_end(&mut bytes).map_err(Error::io(path))?;
        let filters: Vec<_> = bytes.as_chunks().0.iter().map(|&tap| f32::from_le_bytes(tap)).collect();
        if bytes.len() as u64 != len
            || !crate::hrtf::is_sound(&filters)
            || orientations.as_flattened().iter().any(|angle| angle.abs() > 360.0)
        {
            return Err(damaged());
        }
        let orientations = orientations.into_iter().map(|[yaw, pitch, roll]| HeadPose::new(yaw, pitch, roll)).collect();
        Ok(Self { sample_rate_hz: sample_rate, channels, taps, orientations, credit, filters })
    }
}
