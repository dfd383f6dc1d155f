//! The manual's pictures, from the app running on a virtual X screen.

use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use crate::screen::{Running, Screen};
use crate::shell::{command, run, target_folder};
use crate::target::{Profile, Target};
use crate::{bundle, python};

/// A picture has this many pixels for each point of the window.
const SCALE: u32 = 2;
const WINDOW: Point = (1100, 700);
/// An empty Soundwake folder, under the target folder.
const HOME: &str = "screenshot-home";

type Point = (u32, u32);

/// The app, alone on a screen of its own size. It needs xrdb, xdotool and ImageMagick.
struct App {
    running: Option<Running>,
    screen: Screen,
    home: PathBuf,
}

impl App {
    fn start(arguments: &[&str]) -> Result<Self> {
        let target = target_folder()?;
        let screen = Screen::open(WINDOW.0 * SCALE, WINDOW.1 * SCALE)?;
        let mut app = Self { running: None, screen, home: target.join(HOME) };
        let resources = target.join("screenshot.xresources");
        std::fs::write(&resources, format!("Xft.dpi: {}\n", 96 * SCALE))?;
        run(app.on_screen(command("xrdb", ["-nocpp"])).arg(resources))?;
        let mut program = app.on_screen(command(target.join("release/soundwake-app"), ["--backend", "dummy"]));
        app.running = Some(Running(program.args(arguments).spawn()?));
        sleep(Duration::from_secs(3));
        Ok(app)
    }

    fn on_screen(&self, mut command: Command) -> Command {
        command.env("DISPLAY", &self.screen.display).env("SOUNDWAKE_HOME", &self.home);
        command
    }

    fn point_at(&self, (x, y): Point) -> Result<()> {
        let [x, y] = [x, y].map(|points| (points * SCALE).to_string());
        run(&mut self.on_screen(command("xdotool", ["mousemove", &x, &y, "sleep", "0.4"])))
    }

    fn click(&self, points: &[Point]) -> Result<()> {
        for &point in points {
            self.point_at(point)?;
            run(&mut self.on_screen(command("xdotool", ["click", "1", "sleep", "0.6"])))?;
        }
        Ok(())
    }

    /// Takes the picture after a time, with the pointer where it shows no tooltip.
    fn save_after(&self, seconds: f64, name: &str) -> Result<()> {
        self.point_at(NO_TOOLTIP)?;
        sleep(Duration::from_secs_f64(seconds));
        run(&mut self.on_screen(command("import", ["-window", "root", "-strip", name])))
    }
}

/// Where things are in the window, in points.
const SOUNDS: Point = (900, 72);
const MOTORBIKE: Point = (850, 192);
const PLANE: Point = (850, 222);
const PRESETS: Point = (260, 24);
const PASSING_CAR: Point = (240, 144);
const DISTANT_AIRCRAFT: Point = (240, 174);
const HRTF_TAB: Point = (999, 103);
const TRACKING_TAB: Point = (1052, 103);
const HEAD_TRACKING: Point = (803, 138);
const FIND_MY_HEAD: Point = (842, 166);
const START_THE_TEST: Point = (116, 306);
const PLAY_A_SOUND: Point = (115, 144);
const THE_LEVEL_IS_RIGHT: Point = (126, 176);
const LEFT_AND_RIGHT: [Point; 2] = [(200, 400), (570, 400)];
const TEST_SIGNAL: Point = (831, 214);
const NO_TOOLTIP: Point = (600, 2);

fn take_passes() -> Result<()> {
    let app = App::start(&[])?;
    app.click(&[SOUNDS, PLANE, PRESETS, DISTANT_AIRCRAFT])?;
    // That is in its second pass.
    app.save_after(8.7, "assets/editor.png")?;
    drop(app);

    let app = App::start(&[])?;
    app.click(&[SOUNDS, MOTORBIKE, PRESETS, PASSING_CAR])?;
    app.save_after(8.3, "assets/first-source.png")
}

fn take_tracker() -> Result<()> {
    let app = App::start(&[])?;
    app.click(&[SOUNDS, MOTORBIKE, TRACKING_TAB, HEAD_TRACKING])?;
    let mut message = b"/ypr\0\0\0\0,fff\0\0\0\0".to_vec();
    message.extend([35f32, -8.0, 3.0].iter().flat_map(|degrees| degrees.to_be_bytes()));
    let tracker = UdpSocket::bind("127.0.0.1:0")?;
    std::thread::scope(|scope| {
        let picture = scope.spawn(|| app.save_after(7.0, "assets/tracker.png"));
        while !picture.is_finished() {
            tracker.send_to(&message, "127.0.0.1:9000")?;
            sleep(Duration::from_millis(10));
        }
        picture.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn take_listening_test() -> Result<()> {
    let app = App::start(&[])?;
    app.click(&[HRTF_TAB, FIND_MY_HEAD, START_THE_TEST])?;
    sleep(Duration::from_secs(5));
    app.click(&[PLAY_A_SOUND, NO_TOOLTIP, THE_LEVEL_IS_RIGHT])?;
    // The check of left and right comes in a random order, and starts again until both answers are right.
    app.click(&LEFT_AND_RIGHT.repeat(12))?;
    app.save_after(0.5, "assets/listening-test.png")
}

fn take_monitor() -> Result<()> {
    let app = App::start(&["--monitor", "7.1.4"])?;
    app.click(&[TEST_SIGNAL])?;
    app.save_after(0.5, "assets/monitor.png")
}

/// The app has one track, so this one needs a host.
fn take_linked_tracks(bundled: &Path) -> Result<()> {
    let screen = Screen::open(WINDOW.0, WINDOW.1)?;
    let mut host = command(python::interpreter(python::TESTS)?, ["xtask/linked_tracks.py"]);
    host.env("DISPLAY", &screen.display).env("SOUNDWAKE_HOME", target_folder()?.join(HOME));
    run(host.arg(bundled.join("Soundwake.vst3")).arg("assets/sharing.png"))
}

pub fn take() -> Result<()> {
    let bundled = bundle::build_with_programs(Target::Host, Profile::Release)?;
    take_passes()?;
    take_tracker()?;
    take_listening_test()?;
    take_monitor()?;
    take_linked_tracks(&bundled)
}
