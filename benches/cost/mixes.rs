//! What a whole mix costs: in a scene beside one moving source, and as a file beside FFmpeg.

use std::path::Path;
use std::process::Command;

use soundwake::*;

use crate::scenes::{noise, write_wav};
use crate::tools::{Report, seconds_of};

const RATE: f64 = 48e3;
const BLOCK: usize = 64;
const ROUNDS: usize = 31;
const FILE_ROUNDS: usize = 3;
const FILE_S: usize = 60;

/// A scene with one bed or one orbiting source, and a head that swings as in the other cases.
struct Player {
    scene: Scene,
    source: Option<SourceHandle>,
    channels: usize,
    frame: usize,
}

impl Player {
    fn new(hrtf: &Hrtf, layout: Option<&Layout>) -> Result<Self> {
        let channels = layout.map_or(0, |layout| layout.channels().len());
        let mut options = SceneOptions::default();
        options.sources = usize::from(layout.is_none());
        options.beds = usize::from(layout.is_some());
        options.bed_channels = channels.min(24);
        options.ambisonic_order = layout.map_or(0, Layout::ambisonic_order);
        let mut scene = Scene::new(hrtf, &options)?;
        assert!(layout.is_none_or(|layout| scene.set_bed_layout(0, layout)));
        Ok(Self { source: scene.add_source(&SourceSettings::default()), scene, channels, frame: 0 })
    }

    fn play(&mut self, input: &[f32]) {
        let [mut left, mut right] = [[0.0; BLOCK]; 2];
        let (mut listener, mut settings) = (ListenerSettings::default(), SourceSettings::default());
        for block in input.chunks_exact(BLOCK) {
            let time_s = self.frame as f64 / RATE;
            self.frame += BLOCK;
            listener.head.yaw_deg = 40.0 * (std::f64::consts::PI * time_s).sin();
            self.scene.set_listener(&listener);
            if let Some(source) = &self.source {
                settings.place = Place::Polar { azimuth_deg: 90.0 * time_s, elevation_deg: 10.0, distance_m: 1.0 };
                self.scene.set_source(source, &settings);
                self.scene.process([(source, block)], &mut left, &mut right);
            } else {
                self.scene.process([SourceInput::bed(0, &[block; 64][..self.channels])], &mut left, &mut right);
            }
        }
    }
}

/// They take turns, and the quickest round counts.
pub fn beds(report: Report) -> Result<()> {
    let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), RATE)?;
    let mut layouts: Vec<_> =
        ["5.1", "7.1.4", "22.2"].iter().filter_map(|name| Layout::named(name, ChannelOrder::Wave)).collect();
    for channels in [4, 16, 64] {
        layouts.push(Layout::ambisonic(AmbisonicFormat::AmbiX, channels)?);
    }
    let with_source = [None].into_iter().chain(layouts.iter().map(Some));
    let mut players = with_source.map(|layout| Player::new(&hrtf, layout)).collect::<Result<Vec<_>>>()?;
    // One whole swing of the head.
    let input = noise(2 * RATE as usize);
    let mut least_s = vec![f64::MAX; players.len()];
    for _ in 0..ROUNDS {
        for (player, least_s) in players.iter_mut().zip(&mut least_s) {
            let play = || {
                player.play(&input);
                Ok(())
            };
            *least_s = least_s.min(seconds_of(play)?);
        }
    }
    for (layout, seconds) in layouts.iter().zip(&least_s[1..]) {
        let figures = [("moving_sources", seconds / least_s[0]), ("ns_a_frame", 1e9 * seconds / input.len() as f64)];
        report(&format!("{} with a turning head, block {BLOCK}", layout.name()), &figures);
    }
    Ok(())
}

/// The least of a few runs, or `None` if the program is missing or fails.
fn seconds_of_program(program: &str, arguments: &str, folder: &Path) -> Option<f64> {
    let run = |_| {
        let start = std::time::Instant::now();
        let output = Command::new(program).args(arguments.split(' ')).current_dir(folder).output().ok()?;
        output.status.success().then(|| start.elapsed().as_secs_f64())
    };
    (0..FILE_ROUNDS).map(run).try_fold(f64::MAX, |least, seconds| Some(least.min(seconds?)))
}

/// The command and `sofalizer` render one 7.1 file through one SOFA file.
pub fn beside_ffmpeg(report: Report) -> Result<()> {
    let command = env!("CARGO_BIN_EXE_soundwake");
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_wav(&folder.join("mix.wav"), 8, &noise(8 * FILE_S * RATE as usize));
    std::fs::write(folder.join("head.csv"), crate::tools::turning(10 * FILE_S as u32)).unwrap();
    let head = crate::scene::Head::new("ku100", HrtfSource::Ku100, folder);
    let sofa = head.sofa.file_name().unwrap_or_default().display();
    let ours = format!("render mix.wav -o out.wav --layout 7.1 --hrtf {sofa}");
    let sofalizer = |domain: &str| {
        format!("-y -channel_layout 7.1 -i mix.wav -af sofalizer=sofa={sofa}:type={domain} -c:a pcm_f32le out.wav")
    };
    for (name, program, arguments) in [
        ("soundwake", command, ours.clone()),
        ("soundwake, with a turning head", command, ours + " --path head.csv"),
        ("sofalizer, by FFT", "ffmpeg", sofalizer("freq")),
        ("sofalizer, in time", "ffmpeg", sofalizer("time")),
    ] {
        match seconds_of_program(program, &arguments, folder) {
            Some(seconds) => report(&format!("{FILE_S} s of 7.1 through {name}"), &[("s", seconds)]),
            None => eprintln!("{name} could not be run."),
        }
    }
    Ok(())
}
