//! Plays the excitation and records both ears through a sound card.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{Device, FromSample, SampleFormat, SizedSample, Stream, SupportedStreamConfig};

use super::live::Arguments;
use crate::error::{Error, Result, refuse};

/// The noise takes this long to stop.
pub(super) const FADE_S: f64 = 0.05;

#[derive(Default)]
pub(super) struct Flags {
    pub is_playing: AtomicBool,
    /// The driver has reported a fault, or the recording was not collected in time.
    pub has_dropped: AtomicBool,
}

/// The devices, and how they will be run.
pub(super) struct Card {
    /// The input, then the output.
    ends: [(Device, SupportedStreamConfig, usize); 2],
    pub sample_rate_hz: u32,
}

/// It plays and records until it is dropped.
pub(super) struct Running {
    _streams: [Stream; 2],
    pub frames: rtrb::Consumer<[f32; 2]>,
    pub flags: Arc<Flags>,
}

fn failed(cause: cpal::Error) -> Error {
    Error::Invalid(format!("the sound card cannot be used: {cause}"))
}

fn name(device: &Device) -> String {
    device.description().map(|description| description.name().to_owned()).unwrap_or_default()
}

fn device(wanted: Option<&str>, is_input: bool) -> Result<Device> {
    let jack = cpal::available_hosts().into_iter().filter(|id| id.name().eq_ignore_ascii_case("jack"));
    let hosts = jack.filter_map(|id| cpal::host_from_id(id).ok()).chain(std::iter::once_with(cpal::default_host));
    let kind = if is_input { "input" } else { "output" };
    let Some(wanted) = wanted else {
        let mut defaults =
            hosts.filter_map(|host| if is_input { host.default_input_device() } else { host.default_output_device() });
        return defaults
            .next()
            .ok_or_else(|| Error::Invalid(format!("there is no sound {kind}; connect the sound card")));
    };
    let all = hosts.flat_map(|host| host.devices().into_iter().flatten());
    let devices: Vec<_> =
        all.filter(|device| if is_input { device.supports_input() } else { device.supports_output() }).collect();
    let names: Vec<_> = devices.iter().map(name).collect();
    match devices.into_iter().zip(&names).find(|(_, name)| name.to_lowercase().contains(&wanted.to_lowercase())) {
        Some((device, _)) => Ok(device),
        None => refuse!("no {kind} is called {wanted}; there are: {}", names.join("; ")),
    }
}

/// The finest format with the fewest channels that has `channels`, at a rate.
fn config(device: &Device, is_input: bool, channels: u16, rate_hz: u32) -> Result<SupportedStreamConfig> {
    let ranges: Vec<_> = if is_input {
        device.supported_input_configs().map(Iterator::collect)
    } else {
        device.supported_output_configs().map(Iterator::collect)
    }
    .map_err(failed)?;
    let rank = |format| {
        [SampleFormat::F32, SampleFormat::I32, SampleFormat::I24, SampleFormat::I16]
            .iter()
            .position(|known| *known == format)
    };
    let fitting =
        ranges.into_iter().filter(|range| range.channels() >= channels && rank(range.sample_format()).is_some());
    // A mono stream would be spread over all outputs.
    match fitting
        .filter_map(|range| range.try_with_sample_rate(rate_hz))
        .min_by_key(|config| (config.channels() < 2, rank(config.sample_format()), config.channels()))
    {
        Some(config) => Ok(config),
        None => refuse!(
            "{} has no channel {channels} at {rate_hz} Hz; set both devices to one rate, or choose another",
            name(device)
        ),
    }
}

impl Card {
    pub fn open(arguments: &Arguments) -> Result<Self> {
        let (input, output) =
            (device(arguments.input_device.as_deref(), true)?, device(arguments.output_device.as_deref(), false)?);
        let sample_rate_hz = input.default_input_config().map_err(failed)?.sample_rate();
        crate::limits::check_sample_rate(sample_rate_hz.into())?;
        let input_config = config(&input, true, arguments.input_channel + 1, sample_rate_hz)?;
        let output_config = config(&output, false, arguments.output_channel, sample_rate_hz)?;
        let [ears, speaker] = [arguments.input_channel, arguments.output_channel].map(|number| usize::from(number) - 1);
        Ok(Self { ends: [(input, input_config, ears), (output, output_config, speaker)], sample_rate_hz })
    }

    pub fn describe(&self) -> String {
        format!(
            "Playing on {} and recording from {}, at {} Hz.",
            name(&self.ends[1].0),
            name(&self.ends[0].0),
            self.sample_rate_hz
        )
    }

    /// Records from now on. The excitation starts when `is_playing` is set.
    pub fn start(&self, excitation: Vec<f32>) -> Result<Running> {
        let ((producer, frames), flags) =
            (rtrb::RingBuffer::new(10 * self.sample_rate_hz as usize), Arc::<Flags>::default());
        macro_rules! in_its_format {
            ($end:literal, $method:ident, $argument:expr) => {
                match self.ends[$end].1.sample_format() {
                    SampleFormat::I16 => self.$method::<i16>($argument, flags.clone()),
                    SampleFormat::I24 => self.$method::<cpal::I24>($argument, flags.clone()),
                    SampleFormat::I32 => self.$method::<i32>($argument, flags.clone()),
                    _ => self.$method::<f32>($argument, flags.clone()),
                }
                .map_err(failed)?
            };
        }
        let streams = [in_its_format!(0, record, producer), in_its_format!(1, play, excitation)];
        streams.iter().try_for_each(Stream::play).map_err(failed)?;
        Ok(Running { _streams: streams, frames, flags })
    }

    fn record<T: SizedSample>(
        &self,
        mut frames: rtrb::Producer<[f32; 2]>,
        flags: Arc<Flags>,
    ) -> Result<Stream, cpal::Error>
    where
        f32: FromSample<T>,
    {
        let ((device, config, first), for_errors) = (&self.ends[0], flags.clone());
        let (first, channels) = (*first, usize::from(config.channels()));
        let take = move |samples: &[T], _: &_| {
            for frame in samples.chunks_exact(channels) {
                flags
                    .has_dropped
                    .fetch_or(frames.push([frame[first].to_sample(), frame[first + 1].to_sample()]).is_err(), Relaxed);
            }
        };
        device.build_input_stream(config.config(), take, move |_| for_errors.has_dropped.store(true, Relaxed), None)
    }

    fn play<T: SizedSample + FromSample<f32>>(
        &self,
        excitation: Vec<f32>,
        flags: Arc<Flags>,
    ) -> Result<Stream, cpal::Error> {
        let ((device, config, channel), for_errors) = (&self.ends[1], flags.clone());
        let (channel, channels, step) =
            (*channel, usize::from(config.channels()), (FADE_S * f64::from(self.sample_rate_hz)).recip() as f32);
        let (mut next, mut level) = (0, 1.0f32);
        let give = move |samples: &mut [T], _: &_| {
            samples.fill(T::EQUILIBRIUM);
            let is_playing = flags.is_playing.load(Relaxed);
            if is_playing || next > 0 {
                for (frame, sample) in samples.chunks_exact_mut(channels).zip(excitation.iter().skip(next)) {
                    level = if is_playing { level } else { (level - step).max(0.0) };
                    (frame[channel], next) = (T::from_sample(level * sample), next + 1);
                }
            }
        };
        device.build_output_stream(config.config(), give, move |_| for_errors.has_dropped.store(true, Relaxed), None)
    }
}
