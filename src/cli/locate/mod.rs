//! `soundwake locate`.

mod figures;

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::failure::{Failure, Outcome};
use super::output::Output;
use super::values::Within;
use super::{plot, report};
use crate::HrtfSource;
use crate::audio::{Reader, SourceFile, Stream};
use crate::error::{Error, Result, refuse};
use crate::locate::{self, Extent, Finding, Locator, MOST_SOURCES, Options, Source, TrackPoint};

/// The most points of a track that are kept for its picture.
const MOST_DRAWN: usize = 4000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// One source, anywhere
    Sphere,
    /// Several sources at once; cannot tell front from back
    Spiral,
    /// One source on the horizon to 0.1°, if the set is the recording's own
    Matched,
    /// The plain delay between the ears, as a baseline
    GccPhat,
    /// A baseline for the whole sphere
    CrossConvolution,
    /// A baseline for speech that is known to lie on the median plane
    SpeechPrefilter,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Variant {
    Gaussian,
    Cepstrum,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Two-channel recordings, the left ear first
    #[arg(value_name = "REC", required = true)]
    recordings: Vec<PathBuf>,
    /// How to find the sources [default: sphere, or spiral with --frequency or several --sources]
    #[arg(long)]
    method: Option<Method>,
    /// The head that made the recordings, or one like it: ku100, kemar, sphere, or a SOFA file
    #[arg(long, value_name = "SET", default_value = "ku100")]
    hrtf: PathBuf,
    /// How many sources there are [default for spiral: count them]
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u8).range(1..=MOST_SOURCES as i64))]
    sources: Option<u8>,
    /// The one frequency that spiral looks at [default: all from 150 to 3000]
    #[arg(long, value_name = "HZ")]
    frequency: Option<Within<100, 8000>>,
    /// How sphere smooths the spectrum [default: gaussian]
    #[arg(long)]
    variant: Option<Variant>,
    /// Run sphere, matched, or spiral with a --frequency as its paper has it, without our additions
    #[arg(long)]
    as_published: bool,
    /// Print one JSON object for each recording
    #[arg(long)]
    json: bool,
    /// Follow one moving source, and write its path for `render`
    #[arg(long, value_name = "PATH.csv")]
    track: Option<PathBuf>,
    /// Draw the likelihoods, the spiral with its clusters, or the track
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

impl Arguments {
    fn options(&self) -> Result<Options, Failure> {
        let are_several = self.sources.is_some_and(|count| count > 1);
        let wants_spiral = are_several || self.frequency.is_some();
        let method = self.method.unwrap_or(if wants_spiral { Method::Spiral } else { Method::Sphere });
        let conflicts = [
            (
                wants_spiral && method != Method::Spiral,
                "only --method spiral takes a --frequency or finds several sources",
            ),
            (self.variant.is_some() && method != Method::Sphere, "--variant is for --method sphere"),
            (
                self.as_published && !matches!(method, Method::Sphere | Method::Matched) && self.frequency.is_none(),
                "--as-published is for --method sphere or matched, or for spiral with a --frequency",
            ),
            (are_several && self.track.is_some(), "--track follows one source"),
            (
                self.recordings.len() > 1 && (self.track.is_some() || self.plot.is_some()),
                "--track and --plot take one recording",
            ),
        ];
        if let Some((_, conflict)) = conflicts.into_iter().find(|conflict| conflict.0) {
            return Err(Failure::Usage(conflict.into()));
        }
        Ok(Options {
            method: match method {
                Method::Sphere => locate::Method::Sphere,
                Method::Spiral => locate::Method::Spiral,
                Method::Matched => locate::Method::Matched,
                Method::GccPhat => locate::Method::GccPhat,
                Method::CrossConvolution => locate::Method::CrossConvolution,
                Method::SpeechPrefilter => locate::Method::SpeechPrefilter,
            },
            sources: if self.track.is_some() { Some(1) } else { self.sources.map(usize::from) },
            frequency_hz: self.frequency.map(|hz| hz.0),
            smoothing: if matches!(self.variant, Some(Variant::Cepstrum)) {
                locate::Smoothing::Cepstrum
            } else {
                locate::Smoothing::Gaussian
            },
            as_published: self.as_published,
        })
    }
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let options = arguments.options()?;
    let inputs = || arguments.recordings.iter().chain([&arguments.hrtf]).map(PathBuf::as_path);
    let [mut track, mut picture] = Output::create_each([&arguments.track, &arguments.plot], inputs)?;
    let locator = Locator::new(&HrtfSource::named(&arguments.hrtf), &options)?;
    let mut has_failed = false;
    for path in &arguments.recordings {
        let found = Recording::open(path).and_then(|recording| match track.take() {
            Some(track) => follow(&locator, recording, track, picture.take()),
            None => find(&locator, recording, picture.take()),
        });
        match found.map_err(|error| error.in_file(path)) {
            Ok(finding) => tell(path, &finding, arguments.json),
            Err(error) => {
                has_failed = true;
                report::note(format_args!("error: {error}"));
                if arguments.json {
                    report::result(json!({"file": path.to_string_lossy(), "sources": [], "error": error.to_string()}));
                }
            }
        }
    }
    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}

struct Recording(SourceFile);

impl Recording {
    fn open(path: &Path) -> Result<Self> {
        let reader = Reader::open(path)?;
        match reader.channels {
            1 => refuse!("it is mono, and a direction needs both ears"),
            2 => SourceFile::new(reader, std::sync::Arc::new(report::warn_of_file)).map(Self),
            count => refuse!("it has {count} channels, and a binaural recording has two"),
        }
    }

    fn sample_rate_hz(&self) -> f64 {
        self.0.reader.sample_rate_hz.into()
    }

    fn name(&self) -> String {
        self.0.reader.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    fn stream(&mut self, mut each: impl FnMut([&[f32]; 2]) -> Result<()>) -> Result<()> {
        let (progress, [mut left, mut right]) = (report::progress("Listening", self.0.reader.frames), [[0.0; 8192]; 2]);
        while let frames @ 1.. = self.0.read(&mut left, &mut right)? {
            each([&left[..frames], &right[..frames]])?;
            progress.inc(frames as u64);
        }
        Ok(())
    }
}

fn find(locator: &Locator, mut recording: Recording, picture: Option<Output>) -> Result<Finding> {
    let mut analysis = locator.analyse(recording.sample_rate_hz())?;
    recording.stream(|ears| {
        analysis.push(ears);
        Ok(())
    })?;
    let finding = analysis.finish()?;
    if let Some(picture) = picture {
        picture.finish_with(plot::figure(&recording.name(), &figures::of_finding(&finding))?.as_bytes())?;
    }
    Ok(finding)
}

/// Writes the path, and returns its surest point.
fn follow(locator: &Locator, mut recording: Recording, mut output: Output, picture: Option<Output>) -> Result<Finding> {
    let (mut drawn, mut count, mut stride, mut surest) = (Vec::new(), 0usize, 1, None::<TrackPoint>);
    let mut write = |points: Vec<TrackPoint>| {
        let mut rows = String::from(if count == 0 && !points.is_empty() { "time,azimuth,elevation\n" } else { "" });
        for point in points {
            let _ = writeln!(
                rows,
                "{:.4},{},{}",
                point.time_s,
                tenths(point.source.azimuth_deg),
                tenths(point.source.elevation_deg)
            );
            surest = surest.filter(|surest| surest.source.confidence >= point.source.confidence).or(Some(point));
            if drawn.len() == MOST_DRAWN {
                (drawn, stride) = (drawn.iter().copied().step_by(2).collect(), 2 * stride);
            }
            drawn.extend(count.is_multiple_of(stride).then_some(point));
            count += 1;
        }
        output.file.write_all(rows.as_bytes()).map_err(Error::io(&output.name))
    };
    let mut track = locator.track(recording.sample_rate_hz())?;
    recording.stream(|ears| write(track.push(ears)))?;
    write(track.finish()?)?;
    let Some(surest) = surest else { refuse!("no source could be followed") };
    let note = format!(
        "its path of {count} rows is in {}; this is the surest, at {:.2} s",
        output.name.display(),
        surest.time_s
    );
    output.finish()?;
    if let Some(picture) = picture {
        picture.finish_with(plot::figure(&recording.name(), &figures::of_track(&drawn))?.as_bytes())?;
    }
    Ok(Finding { sources: vec![surest.source], notes: vec![note], evidence: Vec::new() })
}

fn tenths(value: f64) -> f64 {
    (10.0 * value).round() / 10.0 + 0.0
}

fn tell(path: &Path, finding: &Finding, is_json: bool) {
    finding.notes.iter().for_each(|note| report::note(format_args!("note: {}: {note}", path.display())));
    if is_json {
        let source = |source: &Source| -> Value {
            let extent = format!("{:?}", source.extent).to_lowercase();
            let confidence = (100.0 * source.confidence).round() / 100.0;
            json!({"azimuth": tenths(source.azimuth_deg), "elevation": tenths(source.elevation_deg), "extent": extent, "confidence": confidence})
        };
        let sources: Vec<_> = finding.sources.iter().map(source).collect();
        return report::result(json!({"file": path.to_string_lossy(), "sources": sources, "notes": finding.notes}));
    }
    for Source { azimuth_deg, elevation_deg, extent, confidence } in &finding.sources {
        let rest = match extent {
            Extent::Full => format!(", elevation {}°", tenths(*elevation_deg)),
            Extent::Horizontal => String::new(),
            Extent::Lateral => " or its mirror image behind".into(),
        };
        let doubt = if *confidence < 0.3 { ", which is a guess" } else { "" };
        report::result(format_args!(
            "{}: azimuth {}°{rest}, confidence {confidence:.2}{doubt}",
            path.display(),
            tenths(*azimuth_deg)
        ));
    }
}
