//! `soundwake listen`.

use std::io::{BufWriter, IsTerminal, Write};
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::failure::{Failure, Outcome};
use super::output::{Interrupt, Output};
use super::report;
use crate::HeadPose;
use crate::error::{Error, Result, refuse};
use crate::tracking::{DEFAULT_PORT, Mapping, MidiSource, Preset, Setup, Status, Tracker, midi_ports};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Axis {
    Yaw,
    Pitch,
    Roll,
}

fn preset_parser() -> impl TypedValueParser<Value = Preset> {
    let named = |name: String| Preset::ALL.iter().copied().find(|preset| preset.name().eq_ignore_ascii_case(&name));
    PossibleValuesParser::new(Preset::ALL.iter().map(|preset| preset.name()))
        .map(move |name| named(name).unwrap_or_default())
}

/// The flags of every command that listens to a tracker.
#[derive(clap::Args)]
#[command(next_help_heading = "Tracker")]
pub(super) struct TrackerOptions {
    /// The UDP port, which is shared with any plugins on it; ADM-OSC's own is 4001
    #[arg(long, default_value_t = DEFAULT_PORT, value_parser = clap::value_parser!(u16).range(1..))]
    port: u16,
    /// The tracker's dialect
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = preset_parser())]
    preset: Preset,
    /// Take packets from the local network too, as from a phone
    #[arg(long)]
    network: bool,
    /// Listen to a MIDI tracker, on the port that has this text in its name
    #[arg(long, value_name = "NAME")]
    midi: Option<String>,
    /// Reverse some of the angles
    #[arg(long, value_name = "AXES", value_delimiter = ',')]
    flip: Vec<Axis>,
    /// Find how the tracker sits, from a nod, a turn and a tilt
    #[arg(long)]
    calibrate: bool,
    /// The OSC address of a custom mapping
    #[arg(long)]
    address: Option<String>,
    /// Its numbers: some of "yaw pitch roll", or "w x y z"; - reverses one and _ skips one
    #[arg(long, requires = "address", allow_hyphen_values = true, default_value = "yaw pitch roll")]
    order: String,
    /// Its angles are in radians
    #[arg(long, requires = "address")]
    radians: bool,
    /// It sends the scene's rotation, the inverse of the head's
    #[arg(long, requires = "address")]
    scene: bool,
}

impl TrackerOptions {
    pub fn open(&self) -> Result<Tracker, Failure> {
        let mut setup = Setup::default();
        setup.flips = [Axis::Yaw, Axis::Pitch, Axis::Roll].map(|axis| self.flip.contains(&axis));
        (setup.preset, setup.listens_to_network) = (self.preset, self.network);
        match (&self.address, self.preset) {
            (Some(address), Preset::Auto | Preset::Custom) => {
                let (address, order) = (address.clone(), self.order.clone());
                setup.custom = Mapping { address, order, is_radians: self.radians, is_scene: self.scene };
                setup.custom.check().map_err(|problem| Failure::Usage(problem.to_string()))?;
                setup.preset = Preset::Custom;
            }
            (Some(_), _) => return Err(Failure::Usage("give either a --preset or an --address".into())),
            (None, Preset::Custom) => return Err(Failure::Usage("a custom mapping needs an --address".into())),
            (None, _) => {}
        }
        if let Some(name) = &self.midi {
            let ports = midi_ports()?;
            if !ports.iter().any(|port| port.to_lowercase().contains(&name.to_lowercase())) {
                let known = if ports.is_empty() { "none".to_owned() } else { ports.join(", ") };
                report::note(format_args!("Waiting for a MIDI port called {name}. There are now: {known}."));
            }
            setup.midi = MidiSource::Port(name.clone());
        }
        let tracker = Tracker::open(self.port, setup)?;
        tracker.change(|receiver| receiver.set_calibrating(self.calibrate));
        Ok(tracker)
    }
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Stop after this many poses [default: at Ctrl-C]
    #[arg(long, value_name = "N")]
    count: Option<NonZeroU64>,
    /// Print each pose as JSON
    #[arg(long)]
    json: bool,
    /// Write the poses as a path file for `render`
    #[arg(long, value_name = "PATH.csv")]
    record: Option<PathBuf>,
    #[command(flatten)]
    tracker: TrackerOptions,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let mut recording =
        arguments.record.as_deref().map(|name| Output::create(name, []).map(Recording::new)).transpose()?;
    let interrupt = Interrupt::catch();
    let tracker = Arc::new(arguments.tracker.open()?);
    let poses = tracker.receiver().watch();
    report::note(format_args!("Listening on port {}. Enter recentres, and Ctrl-C ends.", tracker.port()));
    recentre_on_enter(&tracker);

    let is_live = !arguments.json && std::io::stdout().is_terminal();
    let (mut news, mut remaining) = (News::default(), arguments.count.map_or(u64::MAX, u64::from));
    while remaining > 0 && !interrupt.has_come() {
        let next = poses.recv_timeout(Duration::from_millis(50));
        news.tell(&tracker, is_live);
        let Ok((time_s, orientation)) = next else { continue };
        if tracker.receiver().calibration_step().is_some() {
            continue;
        }
        let pose = rounded(orientation.pose());
        recording.iter_mut().try_for_each(|recording| recording.add(time_s, pose))?;
        let HeadPose { yaw_deg: yaw, pitch_deg: pitch, roll_deg: roll } = pose;
        let plain = || format!("yaw {yaw:6.1}   pitch {pitch:5.1}   roll {roll:6.1}");
        let line = match (arguments.json, is_live) {
            (true, _) => format!("{{\"yaw\": {yaw:?}, \"pitch\": {pitch:?}, \"roll\": {roll:?}}}\n"),
            (_, true) => format!("\r{}   {}  ", plain(), tracker.status()),
            _ => plain() + "\n",
        };
        let mut out = report::results();
        let has_reader = out.write_all(line.as_bytes()).and_then(|()| out.flush()).is_ok();
        remaining = if has_reader { remaining - 1 } else { 0 };
    }
    if is_live {
        report::result("");
    }
    Ok(recording.map_or(Ok(()), Recording::finish)?)
}

/// To a ten-thousandth of a degree, with no negative zero.
fn rounded(pose: HeadPose) -> HeadPose {
    let round = |angle: f64| (angle * 1e4).round() / 1e4 + 0.0;
    HeadPose::new(round(pose.yaw_deg), round(pose.pitch_deg), round(pose.roll_deg))
}

fn recentre_on_enter(tracker: &Arc<Tracker>) {
    let tracker = Arc::downgrade(tracker);
    if std::io::stdin().is_terminal() {
        std::thread::spawn(move || {
            for tracker in std::io::stdin().lines().map_while(|line| line.ok().and(tracker.upgrade())) {
                tracker.change(|receiver| receiver.recentre());
            }
        });
    }
}

/// Tells of each change of status, and of each step of a calibration.
#[derive(Default)]
pub(super) struct News {
    status: Option<Status>,
    instruction: Option<&'static str>,
}

impl News {
    pub fn tell(&mut self, tracker: &Tracker, is_line_open: bool) {
        let say = |news: &str| {
            if is_line_open {
                report::wipe_line();
            }
            report::note(news);
        };
        let status = tracker.status();
        let is_news = match (&self.status, &status) {
            // The rate is not known from the first packet, and wavers ever after.
            (_, Status::Tracking { rate_hz: 0.0, .. }) => false,
            (Some(Status::Tracking { rate_hz: before, .. }), Status::Tracking { rate_hz, .. }) => {
                (rate_hz / before).ln().abs() > 0.4
            }
            (before, _) => before.as_ref() != Some(&status),
        };
        if is_news {
            say(&status.to_string());
            self.status = Some(status);
        }
        let instruction = tracker.receiver().calibration_step().map(|step| step.instruction());
        if std::mem::replace(&mut self.instruction, instruction) != instruction {
            say(instruction.unwrap_or("Calibrated."));
        }
    }
}

/// A path file that grows by a row for each pose.
struct Recording {
    output: Output,
    rows: Option<BufWriter<std::fs::File>>,
    start_s: f64,
    last: (f64, HeadPose),
}

impl Recording {
    /// Over a longer silence the head holds still, and does not drift to its next pose.
    const PAUSE_S: f64 = 0.25;

    fn new(output: Output) -> Self {
        Self { output, rows: None, start_s: 0.0, last: (0.0, HeadPose::default()) }
    }

    fn add(&mut self, time_s: f64, pose: HeadPose) -> Result<()> {
        let mut add = || {
            let rows = match &mut self.rows {
                Some(rows) => rows,
                unopened => {
                    (self.start_s, self.last) = (time_s, (time_s, pose));
                    self.output.file.write_all(b"time,yaw,pitch,roll\n")?;
                    unopened.insert(BufWriter::new(self.output.file.try_clone()?))
                }
            };
            let (last_s, last) = std::mem::replace(&mut self.last, (time_s, pose));
            let held = (time_s - last_s > Self::PAUSE_S).then_some((time_s - 0.02, last));
            held.into_iter().chain([(time_s, pose)]).try_for_each(|(time_s, pose)| {
                writeln!(rows, "{:.6},{},{},{}", time_s - self.start_s, pose.yaw_deg, pose.pitch_deg, pose.roll_deg)
            })
        };
        add().map_err(Error::io(&self.output.name))
    }

    fn finish(self) -> Result<()> {
        let Some(mut rows) = self.rows else {
            refuse!("no pose arrived, so {} is not written", self.output.name.display())
        };
        rows.flush().map_err(Error::io(&self.output.name))?;
        drop(rows);
        report::note(format_args!("Wrote {}: {:.1} s", self.output.name.display(), self.last.0 - self.start_s));
        self.output.finish()
    }
}
