//! The README's picture, from the app running on a virtual X screen.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::shell::{cargo, command, run, target_folder};

/// The picture has this many pixels for each point of the window.
const SCALE: u32 = 2;

/// A program that is ended when this is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub fn take() -> Result<()> {
    run(&mut cargo(["build", "--features", "standalone", "--bin", "soundwake-app"]))?;
    let target = target_folder()?;
    let size = format!("{}x{}x24", 1100 * SCALE, 700 * SCALE);
    let server = command("Xvfb", ["-displayfd", "1", "-noreset", "-screen", "0", &size]).stdout(Stdio::piped()).spawn();
    let mut server = Running(server.context("the screenshot needs Xvfb, xrdb, xdotool and ImageMagick")?);
    let number = BufReader::new(server.0.stdout.take().context("Xvfb has no output")?)
        .lines()
        .next()
        .context("Xvfb failed")??;
    let on_screen = |mut command: Command| {
        command.env("DISPLAY", format!(":{number}")).env("SOUNDWAKE_HOME", target.join("screenshot-home"));
        command
    };
    let resources = target.join("screenshot.xresources");
    std::fs::write(&resources, format!("Xft.dpi: {}\n", 96 * SCALE))?;
    run(on_screen(command("xrdb", ["-nocpp"])).arg(resources))?;
    let _app = Running(on_screen(command(target.join("debug/soundwake-app"), ["--backend", "dummy"])).spawn()?);
    sleep(Duration::from_secs(3));

    let click = |x: u32, y: u32, then_wait_s: f64| {
        let [x, y] = [x, y].map(|points| (points * SCALE).to_string());
        run(&mut on_screen(command("xdotool", ["mousemove", &x, &y, "sleep", "0.4", "click", "1"])))?;
        sleep(Duration::from_secs_f64(then_wait_s));
        anyhow::Ok(())
    };
    // The sound "Plane", then the preset "Distant aircraft", and on into its second pass.
    click(900, 72, 0.6)?;
    click(850, 222, 1.5)?;
    click(260, 24, 0.6)?;
    click(240, 174, 0.0)?;
    run(&mut on_screen(command(
        "xdotool",
        ["sleep", "0.4", "mousemove", &(600 * SCALE).to_string(), "4", "sleep", "9.3"],
    )))?;
    run(&mut on_screen(command("import", ["-window", "root", "-strip", "assets/editor.png"])))
}
