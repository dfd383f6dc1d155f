//! What the command costs beside the engine, and what a second core gains.

use std::fmt::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use soundwake::*;

use crate::scene::{Activity, Case, Contender, Head};
use crate::scenes::{noise, write_wav};
use crate::tools::{Report, seconds_of};

const RATE: f64 = 48e3;
const ROUNDS: usize = 4;
const LONG_S: usize = 3600;
const SCENE_S: usize = 240;
const SCENE_SOURCES: usize = 16;

/// The time that some copies of the command take side by side.
fn seconds_of_command(folder: &Path, arguments: &str, copies: usize) -> Result<f64> {
    let outputs: Vec<_> = (0..copies).map(|copy| folder.join(format!("out{copy}.wav"))).collect();
    let start = |output| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_soundwake"));
        command.arg("render").args(arguments.split(' ')).arg("-o").arg(output).current_dir(folder);
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    };
    let seconds = seconds_of(|| {
        for mut child in outputs.iter().map(start).collect::<Vec<_>>() {
            assert!(child.wait().unwrap().success(), "render {arguments}");
        }
        Ok(())
    });
    // Otherwise the next round would be charged for that.
    outputs.iter().for_each(|output| std::fs::remove_file(output).unwrap());
    seconds
}

/// The moving source of the other cases, as a long file. Each pair takes turns, and the quickest round counts.
pub fn beside_the_engine(report: Report) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let head = Head::new("ku100", HrtfSource::Ku100, folder);
    let case = Case { head: &head, rate_hz: RATE, block: 512, sources: 1, activity: Activity::Moving };
    write_wav(&folder.join("long.wav"), 1, &noise(LONG_S * RATE as usize));
    write_wav(&folder.join("short.wav"), 1, &noise(SCENE_S * RATE as usize));
    let mut path = "time,yaw\n".to_owned();
    for time_s in (0..=10 * LONG_S).map(|row| 0.1 * row as f64) {
        writeln!(path, "{time_s:.1},{}", case.yaw_deg(time_s)).unwrap();
    }
    std::fs::write(folder.join("head.csv"), path).unwrap();
    let source = |index| format!("[[source]]\nfile = 'short.wav'\nazimuth = {}\norbit = 90\ngain = -20\n", 10 * index);
    std::fs::write(folder.join("scene.toml"), (0..SCENE_SOURCES).map(source).collect::<String>()).unwrap();

    let mut engine = crate::ours::Ours::new(case, VectorPath::best(), Room::Off);
    let input = noise(case.block);
    let [mut left, mut right] = [input.clone(), input.clone()];
    let mut least_s = [f64::MAX; 5];
    for _ in 0..ROUNDS {
        let engine_s = seconds_of(|| {
            for frame in (0..LONG_S * RATE as usize).step_by(case.block) {
                engine.render(frame as f64 / RATE, &input, [&mut left, &mut right]);
            }
            Ok(())
        })?;
        let seconds = [
            engine_s,
            seconds_of_command(folder, "long.wav --orbit 90 --path head.csv", 1)?,
            seconds_of_command(folder, "scene.toml --jobs 1", 1)?,
            seconds_of_command(folder, "scene.toml --jobs 2", 1)?,
            seconds_of_command(folder, "scene.toml --jobs 1", 2)?,
        ];
        least_s.iter_mut().zip(seconds).for_each(|(least, seconds)| *least = least.min(seconds));
    }
    let [engine_s, command_s, one_core_s, two_cores_s, two_copies_s] = least_s;
    report(&format!("render {LONG_S} s"), &[("s", command_s), ("of_the_engine", command_s / engine_s)]);
    let figures = [
        ("s_on_one_core", one_core_s),
        ("times_as_fast_on_two", one_core_s / two_cores_s),
        ("times_the_work_by_two_copies", 2.0 * one_core_s / two_copies_s),
    ];
    report(&format!("render {SCENE_SOURCES} sources of {SCENE_S} s"), &figures);
    Ok(())
}
