//! `soundwake render`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::failure::{Failure, Outcome};
use super::flags::{BedFlags, ListenerFlags, PathFileFlags, RoomFlags, SourceFlags};
use super::output::Output;
use super::report;
use super::sound_file::{SoundFormat, SoundOptions, SoundWriter};
use crate::error::Result;
use crate::parameters::{Given, Value, parameter};
use crate::{Headphones, Rendering, SceneFile, parallel};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A sound or a whole mix, - for standard input, or a scene (.toml) that names many files
    #[arg(value_name = "IN")]
    from: PathBuf,
    /// The stereo file to write, as .wav or .flac, or - for WAV on standard output
    #[arg(short, long, value_name = "OUT.wav")]
    output: PathBuf,
    /// How many of a scene's sources to render at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    bed: BedFlags,
    #[command(flatten)]
    listener: ListenerFlags,
    #[command(flatten)]
    room: RoomFlags,
    #[command(flatten)]
    paths: PathFileFlags,
    #[command(flatten)]
    sound: SoundOptions,
}

/// A longer rendering says how long it will be before it starts, in case that is a slip.
const ANNOUNCED_S: f64 = 300.0;
/// A scene may list thousands.
const MOST_REPORTED_MIXES: usize = 10;
/// Where a headphone equalisation's level is reported.
const REPORTED_HZ: [f64; 6] = [50.0, 200.0, 1e3, 3e3, 6e3, 12e3];

pub(super) fn run(arguments: Arguments) -> Outcome {
    let Arguments { from, output, jobs, source, bed, listener, room, paths, sound } = arguments;
    let format = sound.format_for(&output)?;
    let mut scene = scene_of(from, source.0.over(&bed.0))?;
    scene.overrule(&listener.0, &room.0, paths.0);
    if let Some(conflict) = scene.conflict() {
        return Err(Failure::Usage(conflict.into()));
    }
    let output = Output::create(&output, scene.files())?;
    let rendering = Rendering::new(&scene, report::warn_of_file)?;
    for (file, kind) in rendering.mixes().take(MOST_REPORTED_MIXES) {
        report::note(format_args!("{}: playing it as {kind}", file.display()));
    }
    if let Some((headphones, file)) = rendering.headphones().zip(scene.listener.file("headphones")) {
        report_equalisation(file, headphones, rendering.sample_rate_hz());
    }
    Ok(write(rendering, jobs.map_or_else(parallel::cores, usize::from), output, format)?)
}

/// The scene that a file holds, or that of the one source which it is.
fn scene_of(input: PathBuf, mut source: Given) -> Result<SceneFile, Failure> {
    if !input.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        source.set(parameter("file"), Value::File(input));
        Ok(SceneFile { sources: vec![source], ..SceneFile::default() })
    } else if source.is_empty() {
        Ok(SceneFile::read(&input)?)
    } else {
        Err(Failure::Usage("a scene's sources are set in the scene file, not by flags".into()))
    }
}

fn report_equalisation(file: &Path, headphones: &Headphones, sample_rate_hz: f64) {
    let level = |hz: f64| format!("{:+.1} dB at {hz} Hz", headphones.level_db(hz).iter().sum::<f64>() / 2.0);
    let levels: Vec<_> = REPORTED_HZ.into_iter().filter(|hz| 2.0 * hz < sample_rate_hz).map(level).collect();
    report::note(format_args!("{}: equalising by {}", file.display(), levels.join(", ")));
}

fn write(rendering: Rendering, threads: usize, output: Output, format: SoundFormat) -> Result<()> {
    let seconds = rendering.seconds();
    let frames = (seconds * rendering.sample_rate_hz()) as u64;
    if seconds > ANNOUNCED_S {
        let length = humantime::format_duration(std::time::Duration::from_secs(seconds as u64));
        let size = indicatif::DecimalBytes(frames * 2 * u64::from(format.sample_bytes()));
        let name = output.name.display();
        report::note(format_args!("{name} will last {length}, which as WAV is {size}; Ctrl-C stops it"));
    }
    let mut writer = SoundWriter::new(output, format, rendering.sample_rate_hz() as u32, 2)?;
    let progress = report::progress("Rendering", rendering.is_length_known().then_some(frames));
    writer.write_aside(|send| {
        rendering.run(threads, |ears| {
            progress.inc(ears[0].len() as u64);
            send(&ears)
        })
    })?;
    drop(progress);
    report::result(writer.finish()?);
    Ok(())
}
