//! Writes sound as WAV or FLAC, at a word length and a level.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use flac_codec::encode::{FlacSampleWriter, Options};

use super::failure::Failure;
use super::output::Output;
use super::report;
use super::values::Within;
use super::wav::{WavFormat, WavWriter};
use crate::dsp::{db_to_gain, peak};
use crate::error::{Error, Result};

/// The dither is the same in every run, so that a rendering can be repeated to the bit.
const DITHER_SEED: u64 = 1;
/// How many frames of a sound that waits for its level are read back at a time.
const BLOCK_FRAMES: usize = 16_384;
/// So many blocks may wait for the disk, which is 8 MB of a rendering.
const MOST_WAITING_BLOCKS: usize = 64;
/// Names that promise what cannot be written.
const OTHER_EXTENSIONS: [&str; 10] = ["aif", "aiff", "caf", "csv", "m4a", "mp3", "ogg", "opus", "sofa", "toml"];

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Bits {
    #[value(name = "16")]
    Sixteen = 16,
    #[value(name = "24")]
    TwentyFour = 24,
    #[value(name = "32")]
    Float = 32,
}

/// The flags of every command that renders sound to a file.
#[derive(Clone, Copy, Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct SoundOptions {
    /// Integers with dither, or 32 for floats [default: 32 in WAV, 24 in FLAC]
    #[arg(long)]
    bits: Option<Bits>,
    /// Turns the whole sound up or down until its largest sample is at this many dBFS, such as -1
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    peak: Option<Within<-120, 0>>,
}

/// How a file is to be written.
#[derive(Clone, Copy)]
pub(super) struct SoundFormat {
    is_flac: bool,
    bits: Bits,
    peak_db: Option<f64>,
}

impl SoundOptions {
    /// The format that these flags and a file's name ask for.
    pub fn format_for(&self, name: &Path) -> Result<SoundFormat, Failure> {
        let extension = name.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_flac = extension == "flac";
        if OTHER_EXTENSIONS.contains(&extension.as_str()) {
            return Err(Failure::Usage(format!("the output is WAV or FLAC; name it .wav or .flac, not .{extension}")));
        } else if is_flac && self.bits == Some(Bits::Float) {
            return Err(Failure::Usage("FLAC holds no floats; choose --bits 16 or 24, or a .wav".into()));
        }
        let bits = self.bits.unwrap_or(if is_flac { Bits::TwentyFour } else { Bits::Float });
        Ok(SoundFormat { is_flac, bits, peak_db: self.peak.map(|peak| peak.0) })
    }
}

impl SoundFormat {
    pub const FLOAT_WAV: Self = Self { is_flac: false, bits: Bits::Float, peak_db: None };

    /// Before any compression.
    pub fn sample_bytes(&self) -> u16 {
        self.bits as u16 / 8
    }

    pub fn write_whole(self, output: Output, sample_rate_hz: u32, channels: &[&[f32]]) -> Result<()> {
        let mut writer = SoundWriter::new(output, self, sample_rate_hz, channels.len() as u16)?;
        writer.write(channels)?;
        writer.finish().map(drop)
    }
}

enum Container {
    Wav(WavWriter),
    Flac(Box<FlacSampleWriter<BufWriter<File>>>, Output),
}

/// Turns samples into the file's words.
struct Encoder {
    container: Container,
    bits: Bits,
    dither: fastrand::Rng,
}

impl Encoder {
    /// Rounds with triangular dither of two steps from peak to peak. Digital silence stays silent.
    fn quantise(&mut self, sample: f32) -> i32 {
        let full_scale = f64::from(1 << (self.bits as u32 - 1));
        let dither = if sample == 0.0 { 0.0 } else { self.dither.f64() + self.dither.f64() - 1.0 };
        (f64::from(sample) * full_scale + dither).round().clamp(-full_scale, full_scale - 1.0) as i32
    }

    fn write(&mut self, interleaved: &[f32]) -> Result<()> {
        let words: Vec<i32> = match self.bits {
            Bits::Float => interleaved.iter().map(|sample| sample.to_bits() as i32).collect(),
            _ => interleaved.iter().map(|&sample| self.quantise(sample)).collect(),
        };
        match &mut self.container {
            Container::Flac(flac, output) => flac.write(&words).map_err(flac_error(&output.name)),
            Container::Wav(wav) => wav.write(&match self.bits {
                Bits::Sixteen => low_bytes::<2>(&words),
                Bits::TwentyFour => low_bytes::<3>(&words),
                Bits::Float => low_bytes::<4>(&words),
            }),
        }
    }

    fn finish(self) -> Result<()> {
        match self.container {
            Container::Wav(wav) => wav.finish(),
            Container::Flac(flac, output) => {
                flac.finalize().map_err(flac_error(&output.name))?;
                output.finish()
            }
        }
    }
}

fn interleave(channels: &[&[f32]]) -> Vec<f32> {
    // The usual case vectorises only when it is written out.
    if let [left, right] = channels {
        return left.iter().zip(*right).map(|(&left, &right)| [left, right]).collect::<Vec<_>>().into_flattened();
    }
    (0..channels[0].len()).flat_map(|frame| channels.iter().map(move |channel| channel[frame])).collect()
}

fn low_bytes<const COUNT: usize>(words: &[i32]) -> Vec<u8> {
    let low = |word: &i32| std::array::from_fn::<_, COUNT, _>(|index| word.to_le_bytes()[index]);
    words.iter().map(low).collect::<Vec<_>>().into_flattened()
}

fn flac_error(name: &Path) -> impl Fn(flac_codec::Error) -> Error + '_ {
    move |cause| Error::Invalid(format!("it cannot be written: {cause}")).in_file(name)
}

/// Takes a block of each channel.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&[&[f32]]) -> Result<()>;

pub(super) struct SoundWriter {
    encoder: Encoder,
    format: SoundFormat,
    name: PathBuf,
    /// Holds the sound until its peak is known, if that is to be set.
    waiting: Option<File>,
    sample_rate_hz: u32,
    channels: usize,
    frames: u64,
    /// The largest sample so far.
    pub peak: f32,
}

impl SoundWriter {
    pub fn new(output: Output, format: SoundFormat, sample_rate_hz: u32, channels: u16) -> Result<Self> {
        output.check_binary()?;
        let name = output.name.clone();
        let waiting = format.peak_db.map(|_| output.scratch_file()).transpose()?;
        let container = if format.is_flac {
            let file = BufWriter::new(output.file.try_clone().map_err(Error::io(&name))?);
            let flac = FlacSampleWriter::new(
                file,
                Options::default(),
                sample_rate_hz,
                format.bits as u32,
                channels as u8,
                None,
            );
            Container::Flac(Box::new(flac.map_err(flac_error(&name))?), output)
        } else {
            let sample_bytes = format.sample_bytes();
            Container::Wav(WavWriter::new(output, WavFormat { sample_rate_hz, channels, sample_bytes })?)
        };
        let encoder = Encoder { container, bits: format.bits, dither: fastrand::Rng::with_seed(DITHER_SEED) };
        Ok(Self { encoder, format, name, waiting, sample_rate_hz, channels: channels.into(), frames: 0, peak: 0.0 })
    }

    /// Appends a block of each channel.
    pub fn write(&mut self, channels: &[&[f32]]) -> Result<()> {
        self.write_interleaved(&interleave(channels))
    }

    /// Lends `make` a function that is like [`write`](Self::write), but encodes and writes on another thread.
    pub fn write_aside(&mut self, make: impl FnOnce(Sink) -> Result<()>) -> Result<()> {
        let (sender, blocks) = std::sync::mpsc::sync_channel::<Vec<f32>>(MOST_WAITING_BLOCKS);
        let mut make = Some(make);
        let aside = std::thread::scope(|scope| {
            let write_all = || blocks.into_iter().try_for_each(|block| self.write_interleaved(&block));
            let writing = std::thread::Builder::new().spawn_scoped(scope, write_all).ok()?;
            // The writer stops listening only when it has failed, and then its own error is the one that counts.
            let made = make.take()?(&mut |channels| {
                sender.send(interleave(channels)).map_err(|_| Error::Invalid("the writing has stopped".into()))
            });
            drop(sender);
            Some(writing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(made))
        });
        // Where no further thread can be had, this one writes.
        aside.or_else(|| Some(make?(&mut |channels| self.write(channels)))).unwrap_or(Ok(()))
    }

    fn write_interleaved(&mut self, interleaved: &[f32]) -> Result<()> {
        self.peak = self.peak.max(peak(interleaved));
        self.frames += (interleaved.len() / self.channels) as u64;
        let Some(waiting) = &mut self.waiting else { return self.encoder.write(interleaved) };
        let bytes: Vec<_> = interleaved.iter().map(|sample| sample.to_le_bytes()).collect();
        waiting.write_all(bytes.as_flattened()).map_err(Error::io(&self.name))
    }

    /// Makes a WAV file whole as far as it has come.
    #[cfg(feature = "live")]
    pub fn checkpoint(&mut self) -> Result<()> {
        if let Container::Wav(wav) = &mut self.encoder.container { wav.checkpoint() } else { Ok(()) }
    }

    pub fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.sample_rate_hz)
    }

    /// Encodes the sound that has waited, times `gain`.
    fn release(&mut self, mut waiting: File, gain: f64) -> Result<()> {
        waiting.rewind().map_err(Error::io(&self.name))?;
        let block_bytes = (BLOCK_FRAMES * self.channels * size_of::<f32>()) as u64;
        let mut bytes = Vec::new();
        while (&waiting).take(block_bytes).read_to_end(&mut bytes).map_err(Error::io(&self.name))? > 0 {
            let scaled = |bytes: &[u8; 4]| (f64::from(f32::from_le_bytes(*bytes)) * gain) as f32;
            self.encoder.write(&bytes.as_chunks().0.iter().map(scaled).collect::<Vec<_>>())?;
            bytes.clear();
        }
        Ok(())
    }

    /// Puts the file in its place, warns of a peak over full scale, and returns a line about the file.
    pub fn finish(mut self) -> Result<String> {
        let own_peak_db = 20.0 * f64::from(self.peak).log10();
        let peak_db = self.format.peak_db.filter(|_| self.peak > 0.0).unwrap_or(own_peak_db);
        let mut line = format!("{}: {:.2} s, peak {peak_db:.1} dBFS", self.name.display(), self.seconds());
        if let Some(waiting) = self.waiting.take() {
            let gain_db = if self.peak > 0.0 { peak_db - own_peak_db } else { 0.0 };
            self.release(waiting, db_to_gain(gain_db))?;
            line += &format!(" after a gain of {gain_db:+.1} dB");
        }
        self.encoder.finish()?;
        if peak_db > 0.0 {
            let fate = if self.format.bits == Bits::Float { "a player will clip it" } else { "it is clipped" };
            let excess_db = peak_db.max(0.1);
            let warning =
                format!("it peaks {excess_db:.1} dB above full scale, and {fate}; lower the gain, or add --peak -1");
            report::warn(self.name.display(), warning);
        }
        Ok(line)
    }
}
