//! Decodes WAV, FLAC and AIFF. Samples that are not numbers become silence.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error as DecodeError;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use super::wav::Wav;
use crate::error::{Error, Result, guarded, refuse};
use crate::limits;

/// Whether a file starts as WAV, FLAC and AIFF do.
pub(crate) fn is_audio_file(path: &Path) -> Result<bool> {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(4).read_to_end(&mut start)).map_err(Error::io(path))?;
    Ok([&b"RIFF"[..], b"RF64", b"BW64", b"fLaC", b"FORM", b"ID3"].iter().any(|mark| start.starts_with(mark)))
}

enum Decoder {
    Wav(Wav),
    Other(Box<dyn FormatReader>, Box<dyn AudioDecoder>),
}

pub(crate) struct Reader {
    pub path: PathBuf,
    decoder: Decoder,
    pub sample_rate_hz: u32,
    pub channels: usize,
    /// The length that the header declares.
    pub frames: Option<u64>,
    /// The last decoded packet, interleaved, and how much of it has been handed out.
    packet: Vec<f32>,
    taken: usize,
    decoded_frames: u64,
    bad_samples: u64,
    has_ended: bool,
    /// What was wrong with a file that could be read all the same. Known at its end.
    pub warnings: Vec<String>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || File::open(path).map_err(Error::io(path));
        let reader = match Wav::open(open()?).map_err(Error::io(path))? {
            Some(wav @ Wav { sample_rate_hz, channels, frames, .. }) => {
                Self::new(path, Decoder::Wav(wav), sample_rate_hz, channels, frames)
            }
            None => guarded(|| Self::probe(path, open()?)),
        };
        reader.map_err(|error| error.in_file(path))
    }

    fn probe(path: &Path, file: File) -> Result<Self> {
        let unreadable = |cause: DecodeError| {
            Error::Invalid(format!("it cannot be read as WAV, FLAC or AIFF ({cause}); convert it to one of them"))
        };
        let stream = MediaSourceStream::new(Box::new(file), Default::default());
        let probe = symphonia::default::get_probe();
        let format =
            probe.probe(&Default::default(), stream, Default::default(), Default::default()).map_err(unreadable)?;
        let track = format.default_track(TrackType::Audio);
        let Some((frames, codec)) =
            track.and_then(|track| Some((track.num_frames, track.codec_params.as_ref()?.audio()?)))
        else {
            refuse!("it holds no audio");
        };
        let (Some(sample_rate_hz), Some(channels @ 1..)) =
            (codec.sample_rate, codec.channels.as_ref().map(|c| c.count()))
        else {
            refuse!("its header gives no sample rate or no channels; export it again");
        };
        let decoder =
            symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(unreadable)?;
        Self::new(path, Decoder::Other(format, decoder), sample_rate_hz, channels, frames)
    }

    fn new(path: &Path, decoder: Decoder, sample_rate_hz: u32, channels: usize, frames: Option<u64>) -> Result<Self> {
        limits::check_sample_rate(f64::from(sample_rate_hz))?;
        Ok(Self {
            path: path.to_owned(),
            decoder,
            sample_rate_hz,
            channels,
            frames,
            packet: Vec::new(),
            taken: 0,
            decoded_frames: 0,
            bad_samples: 0,
            has_ended: false,
            warnings: Vec::new(),
        })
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
        let seconds = self.decoded_frames as f64 / f64::from(self.sample_rate_hz);
        let damaged = |cause| Error::Invalid(format!("it is damaged after {seconds:.2} s ({cause}); export it again"));
        self.packet.clear();
        self.taken = 0;
        match &mut self.decoder {
            Decoder::Wav(wav) => {
                wav.read(&mut self.packet).map_err(Error::io(&self.path))?;
                if self.packet.is_empty() {
                    return self.end(seconds);
                }
            }
            Decoder::Other(format, decoder) => match format.next_packet() {
                Ok(Some(packet)) => decoder.decode(&packet).map_err(damaged)?.copy_to_vec_interleaved(&mut self.packet),
                Err(DecodeError::IoError(cause)) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
                    return self.end(seconds);
                }
                Ok(None) => return self.end(seconds),
                Err(cause) => return Err(damaged(cause)),
            },
        }
        for sample in self.packet.iter_mut().filter(|sample| !sample.is_finite()) {
            (*sample, self.bad_samples) = (0.0, self.bad_samples + 1);
        }
        self.decoded_frames += (self.packet.len() / self.channels) as u64;
        Ok(())
    }

    fn end(&mut self, seconds: f64) -> Result<()> {
        self.has_ended = true;
        if self.decoded_frames == 0 {
            refuse!("it holds no samples");
        }
        if let Some(declared) = self.frames.filter(|&declared| declared > self.decoded_frames) {
            let declared_s = declared as f64 / f64::from(self.sample_rate_hz);
            self.warnings.push(format!("it is cut short or damaged: it holds {seconds:.2} s of {declared_s:.2} s"));
        }
        if self.bad_samples > 0 {
            self.warnings.push(format!("{} samples are not numbers", self.bad_samples));
        }
        Ok(())
    }
}

/// A whole short file, such as an impulse response.
pub(crate) struct Clip {
    pub sample_rate_hz: f64,
    pub channels: Vec<Vec<f32>>,
}

impl Clip {
    /// Refuses a file that is longer than a response may be, or damaged.
    pub fn read_response(path: &Path) -> Result<Self> {
        let (clip, mut warnings) = Self::read(path, limits::RESPONSE_SECONDS, "a response")?;
        warnings.pop().map_or(Ok(clip), |damage| Err(Error::Invalid(damage).in_file(path)))
    }

    /// Returns what was wrong with the file too. `kind` is what the limit is for.
    pub fn read(path: &Path, longest_s: f64, kind: &str) -> Result<(Self, Vec<String>)> {
        let mut reader = Reader::open(path)?;
        let sample_rate_hz = f64::from(reader.sample_rate_hz);
        let most_frames = (longest_s * sample_rate_hz).min((limits::SOFA_BYTES / 4) as f64 / reader.channels as f64);
        let mut channels = vec![Vec::new(); reader.channels];
        while let frames @ [_, ..] = reader.next_frames(4096)? {
            for frame in frames.chunks_exact(channels.len()) {
                channels.iter_mut().zip(frame).for_each(|(channel, sample)| channel.push(*sample));
            }
            if channels[0].len() as f64 > most_frames {
                let problem =
                    format!("it lasts over {:.0} s, the limit for {kind}; shorten it", most_frames / sample_rate_hz);
                return Err(Error::Invalid(problem).in_file(path));
            }
        }
        Ok((Self { sample_rate_hz, channels }, reader.warnings))
    }

    /// Keeps the level of a sound, where a response would keep its gain.
    #[cfg(feature = "cli")]
    pub fn at_rate(self, sample_rate_hz: f64) -> Self {
        if sample_rate_hz == self.sample_rate_hz {
            return self;
        }
        let mut resampler =
            crate::dsp::resample::LongResampler::new(self.channels[0].len(), self.sample_rate_hz, sample_rate_hz);
        let resampled = |channel: &Vec<f32>| {
            let mut output = vec![0.0; resampler.output_len];
            resampler.apply(channel, 0.0, &mut output);
            output.into_iter().map(|sample| sample * (sample_rate_hz / self.sample_rate_hz) as f32).collect()
        };
        Self { sample_rate_hz, channels: self.channels.iter().map(resampled).collect() }
    }
}
