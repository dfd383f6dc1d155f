//! `soundwake measure estimate`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::folder::TakeFiles;
use crate::audio::Clip;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::Output;
use crate::cli::plot::{self, Axis, Panel, Series};
use crate::cli::report;
use crate::cli::values::Within;
use crate::dsp::energy;
use crate::error::{Error, Result};
use crate::measure::{self, Cause, Direction, Estimate, Options, Take};

const LONGEST_S: f64 = 900.0;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// One least-squares fit that is smooth in angle
    Fit,
    /// The paper's adaptive filter
    Nlms,
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(in crate::cli) struct Arguments {
    /// A folder from `measure live` or `measure simulate`, in place of the next three
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["excitation", "recording", "poses"])]
    take: Option<PathBuf>,
    /// The noise that the loudspeaker played
    #[arg(long, value_name = "X.wav", required_unless_present = "take")]
    excitation: Option<PathBuf>,
    /// The left and the right ear
    #[arg(long, value_name = "EARS.wav", required_unless_present = "take")]
    recording: Option<PathBuf>,
    /// The head's path: time,yaw,pitch,roll, with the loudspeaker at a yaw of 0
    #[arg(long, value_name = "PATH.csv", required_unless_present = "take")]
    poses: Option<PathBuf>,
    /// Seconds to add to the poses' times to get the recording's [default: find it]
    #[arg(long, value_name = "S")]
    pose_offset: Option<Within<-3600, 3600>>,
    #[command(flatten)]
    result: ResultOptions,
}

/// What is made of a take, however it was recorded.
#[derive(clap::Args)]
#[command(next_help_heading = "Result")]
pub(super) struct ResultOptions {
    /// Metres from the loudspeaker to the centre of the head
    #[arg(long, value_name = "M")]
    pub distance: Within<0, 1000>,
    /// The file to write
    #[arg(short, long, value_name = "OUT.sofa")]
    pub output: PathBuf,
    /// Degrees between the directions
    #[arg(long, value_name = "DEG", default_value = "5")]
    step: Within<1, 90>,
    /// The length of each response
    #[arg(long, default_value_t = 256)]
    taps: usize,
    /// Fade each response out by this many milliseconds after the direct sound, ahead of a near wall
    #[arg(long, value_name = "MS")]
    window: Option<Within<1, 100>>,
    /// The excitation as the microphones hear it where the head was, to divide them and the loudspeaker out
    #[arg(long, value_name = "REF.wav")]
    reference: Option<PathBuf>,
    /// How the responses are found
    #[arg(long, default_value = "fit")]
    method: Method,
    /// Run --method nlms as its paper has it, without our additions for a head that keeps turning
    #[arg(long)]
    as_published: bool,
    /// Leave out what is recorded while the head is tilted by more
    #[arg(long, value_name = "DEG", default_value = "4")]
    tolerance: Within<0, 90>,
    /// The first channel is the right ear
    #[arg(long)]
    swap_channels: bool,
    /// Print the report as one JSON object
    #[arg(long)]
    json: bool,
    /// Draw each direction's error and time
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let named = |path: &Option<PathBuf>| path.clone().unwrap_or_default();
    let given = || TakeFiles {
        excitation: named(&arguments.excitation),
        recording: named(&arguments.recording),
        poses: named(&arguments.poses),
    };
    let files = arguments.take.as_deref().map_or_else(given, TakeFiles::within);
    let options =
        Options { pose_offset_s: arguments.pose_offset.map(|offset| offset.0), ..arguments.result.options()? };
    Ok(arguments.result.estimate(&files, options, arguments.result.outputs(&files)?)?)
}

fn read(path: &Path) -> Result<Clip> {
    let (clip, warnings) = Clip::read(path, LONGEST_S, "a take")?;
    warnings.iter().for_each(|warning| report::warn(path.display(), warning));
    Ok(clip)
}

impl ResultOptions {
    pub fn options(&self) -> Result<Options, Failure> {
        if self.as_published && self.method != Method::Nlms {
            return Err(Failure::Usage("--as-published is for --method nlms".into()));
        }
        let options = Options {
            as_published: self.as_published,
            step_deg: self.step.0,
            taps: self.taps,
            window_s: self.window.map(|window| 1e-3 * window.0),
            method: if self.method == Method::Nlms { measure::Method::NLMS } else { measure::Method::Fit },
            tolerance_deg: self.tolerance.0,
            ..Options::new(self.distance.0)
        };
        options.check().map_err(|problem| Failure::Usage(problem.to_string()))?;
        Ok(options)
    }

    pub fn outputs(&self, files: &TakeFiles) -> Result<[Option<Output>; 2]> {
        Output::create_each([&Some(self.output.clone()), &self.plot], || files.all().chain(self.reference.as_deref()))
    }

    fn ears(&self, clip: Clip, path: &Path, may_be_mono: bool) -> Result<[Vec<f32>; 2]> {
        let mut channels = clip.channels;
        channels.extend((may_be_mono && channels.len() == 1).then(|| channels[0].clone()));
        channels.rotate_left(usize::from(self.swap_channels));
        let problem = |channels: Vec<_>| {
            Error::Invalid(format!("it needs two channels, the left and the right ear, and has {}", channels.len()))
                .in_file(path)
        };
        channels.try_into().map_err(problem)
    }

    pub fn estimate(
        &self,
        files: &TakeFiles,
        mut options: Options,
        [output, picture]: [Option<Output>; 2],
    ) -> Result<()> {
        let (recording, excitation) = (read(&files.recording)?, read(&files.excitation)?);
        let rate_hz = recording.sample_rate_hz;
        // A DAW exports the noise in stereo, perhaps on one side alone.
        let excitation =
            excitation.at_rate(rate_hz).channels.into_iter().max_by(|a, b| energy(a).total_cmp(&energy(b)));
        let take = Take::new(rate_hz, excitation.unwrap_or_default(), self.ears(recording, &files.recording, false)?);
        options.reference =
            self.reference.as_deref().map(|path| self.ears(read(path)?.at_rate(rate_hz), path, true)).transpose()?;
        let poses = crate::Path::read(&files.poses, &Default::default())?;
        poses.notes().iter().for_each(|note| report::warn(files.poses.display(), note));
        let estimate = report::while_busy("Estimating", || measure::estimate(&take, &poses, &options))?;
        output.into_iter().try_for_each(|output| output.finish_by(|path| estimate.set.write_sofa(path)))?;
        picture.into_iter().try_for_each(|picture| picture.finish_with(figure(&estimate)?.as_bytes()))?;
        self.tell(&estimate);
        Ok(())
    }

    fn tell(&self, estimate: &Estimate) {
        let Estimate { set, directions, latency_s, drift_ppm, pose_offset_s, yaw_drift_deg, sway_m, echo_s, notes } =
            estimate;
        notes.iter().for_each(|note| report::note(format_args!("warning: {note}")));
        if self.json {
            let direction = |at: &Direction| {
                json!({
                    "azimuth": at.azimuth_deg, "elevation": at.elevation_deg, "seconds": at.seconds, "error": at.error_db,
                    "redo": at.needs_redoing(), "cause": at.needs_redoing().then_some(at.cause.name()),
                })
            };
            return report::result(json!({
                "file": self.output.to_string_lossy(), "latency": latency_s, "drift_ppm": drift_ppm, "pose_offset": pose_offset_s,
                "yaw_drift": yaw_drift_deg, "sway": sway_m, "echo": echo_s,
                "directions": directions.iter().map(direction).collect::<Vec<_>>(), "notes": notes,
            }));
        }
        let worst_db = directions.iter().filter_map(|direction| direction.error_db).fold(f64::MIN, f64::max);
        report::result(format_args!(
            "{}: {} directions of {} taps, with an expected error of {worst_db:.0} dB at worst",
            self.output.display(),
            set.len(),
            set.taps()
        ));
        report::result(format_args!(
            "Latency {:.1} ms, clock drift {drift_ppm:.1} ppm, poses moved by {:.0} ms",
            1e3 * latency_s,
            1e3 * pose_offset_s
        ));
        if let Some(drift_deg) = yaw_drift_deg.filter(|drift_deg| *drift_deg != 0.0) {
            report::result(format_args!("The tracker's yaw drifted by {drift_deg:.1}°, which has been taken out"));
        }
        if *sway_m > 0.0 {
            report::result(format_args!("The head swayed by {:.0} mm, which has been taken out", 1e3 * sway_m));
        }
        let is_run = |a: &Direction, b: &Direction| {
            a.needs_redoing() == b.needs_redoing() && a.cause == b.cause && a.elevation_deg == b.elevation_deg
        };
        let mut is_whole = true;
        for run in directions.chunk_by(is_run).filter(|run| run[0].needs_redoing()) {
            let span = |sign: f64| match run {
                [first, .., last] => {
                    format!("{}° to {}°", sign * first.azimuth_deg + 0.0, sign * last.azimuth_deg + 0.0)
                }
                _ => format!("{}°", sign * run[0].azimuth_deg + 0.0),
            };
            let place = if run[0].elevation_deg == 0.0 {
                format!("(a yaw of {})", span(-1.0))
            } else {
                format!("at elevation {}°", run[0].elevation_deg)
            };
            let why = explained(run[0].cause);
            report::result(format_args!("Redo azimuth {} {place}: {why}", span(1.0)));
            is_whole = false;
        }
        if let Some(echo_s) =
            echo_s.filter(|_| directions.iter().any(|at| at.needs_redoing() && at.cause == Cause::Echo))
        {
            let window_ms = ((1e4 * echo_s).floor() / 10.0).max(1.0);
            report::result(format_args!(
                "To keep the echo out, estimate again with --window {window_ms:.1}, or move away from the walls"
            ));
        }
        if is_whole {
            report::result("No direction needs redoing");
        }
    }
}

fn explained(cause: Cause) -> &'static str {
    match cause {
        Cause::NotVisited => "not visited, and left out",
        Cause::Noise => "noisy or too brief",
        Cause::Echo => "an echo from a near wall",
        Cause::Motion => "its visits disagree, so the head left its place or the tracker slipped",
        Cause::Adaptation => "the adaptive filter did not settle, and --method fit would do better",
    }
}

fn figure(estimate: &Estimate) -> Result<String> {
    let dots = |name, redo: bool, value: fn(&Direction) -> f64| {
        Series::dots(
            name,
            estimate.directions.iter().filter(|at| at.needs_redoing() == redo).map(|at| (at.azimuth_deg, value(at))),
        )
    };
    let panel = |title: &str, y, value| Panel {
        title: title.into(),
        x: Axis::azimuth(),
        y,
        series: vec![dots("Good", false, value), dots("To redo", true, value)],
    };
    let longest_s = estimate.directions.iter().map(|at| at.seconds).fold(0.0, f64::max);
    let panels = [
        panel("Expected error at the worse ear", Axis::linear("dB", -70.0..0.0, 10.0), |at| at.error_db.unwrap_or(0.0)),
        panel("Sound in each direction", Axis::from_zero("Seconds", longest_s), |at| at.seconds),
    ];
    plot::figure("The take", &panels)
}
