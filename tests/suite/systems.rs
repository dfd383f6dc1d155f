//! What may differ from one system to the next: the sound, the names of files, and windows.
//!
//! `cargo xtask test --target` runs the ignored tests too.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde_json::json;
use soundwake::{Aim, AmbisonicFormat, HrtfSource, Layout, Pattern, Position, Shoebox, VectorPath};

use crate::project::file_reference;
use crate::support::beds::*;
use crate::support::clap::{Host, bundle};
use crate::support::shell::Folder;
use crate::support::vst3::{Input, Vst3Host};
use crate::support::*;

const LEN: usize = 48 * BLOCK;
const BLOCK: usize = 256;
const AHEAD: Position = Position::new(1.0, 0.0, 0.0);

/// A source that circles and comes nearer, as a host's values from 0 to 1.
fn lanes(time_s: f64) -> [(&'static str, f64); 2] {
    [("Azimuth", 0.6 + time_s), ("Distance", 0.3 - 0.2 * time_s)]
}

fn through_clap() -> Ears {
    let automate = |host: &mut Host, time_s| lanes(time_s).into_iter().for_each(|lane| host.send(lane.0, 0, lane.1));
    Host::playing(&bundle(), RATE).play(&noise(LEN), BLOCK, automate)
}

fn through_vst3(host: &Vst3Host) -> Ears {
    let mut ears = Ears::default();
    for (index, block) in noise(LEN).chunks(BLOCK).enumerate() {
        lanes((index * BLOCK) as f64 / RATE).into_iter().for_each(|(name, value)| host.send(name, value));
        ears.iter_mut().zip(host.process(Input::Sound(block), BLOCK)).for_each(|(ear, own)| ear.extend(own));
    }
    ears
}

fn active_vst3() -> Vst3Host {
    let host = Vst3Host::new();
    host.activate(RATE);
    host
}

/// Renderings, each with its name.
type Sounds = Vec<(String, Ears)>;

fn sounds_of_the_command() -> Sounds {
    let folder = Folder::new();
    let render = |case: &str| {
        let (name, arguments) = case.split_once(' ').unwrap();
        (name.to_owned(), folder.render_in(&fixture("renders-1"), arguments))
    };
    include_str!("../fixtures/renders-1/cases.txt").lines().map(render).collect()
}

/// Something of each part of the signal path.
fn sounds_of_the_library() -> Sounds {
    let orbit = |time_s: f64| at(Position::polar(200.0 * time_s, 10.0, 1.5));
    let with_body = |time_s: f64| {
        let mut controls = orbit(time_s);
        controls.head_position.y = time_s;
        controls.sound.pattern = Pattern::Voice;
        controls.sound.aim = Aim::Fixed;
        controls.sound.size_m = 1.0;
        controls.sound.occlusion = 0.3;
        controls
    };
    // While this is open, the CLAP of an unbundled library finds its set loaded.
    let vst3 = active_vst3();
    let turning = |layout: Layout, channels: &[Vec<f32>]| {
        Bed::new(&layout).play_changing(channels, 64, |bed, time_s| bed.listener.head.yaw_deg = 100.0 * time_s)
    };
    let wave = encoded(&plane_wave(3, Position::polar(50.0, 20.0, 1.0)), &noise(LEN));
    // So faint that some of its samples are flushed to zero, and then all.
    let faint: Vec<_> = (0..).zip(noise(LEN)).map(|(frame, sample)| 1e-18 * 0.999f32.powi(frame) * sample).collect();
    let sounds = [
        ("clap", through_clap()),
        ("vst3", through_vst3(&vst3)),
        ("room", render_in_room(Shoebox::default(), orbit, &noise(LEN))),
        ("body", render(&KU100, with_body, &noise(LEN))),
        ("5.1", turning(Layout::named("5.1", Default::default()).unwrap(), &vec![noise(LEN); 6])),
        ("ambisonics", turning(Layout::ambisonic(AmbisonicFormat::AmbiX, 16).unwrap(), &wave)),
        ("faint", render(&KU100, orbit, &faint)),
    ];
    sounds.map(|(name, ears)| (name.to_owned(), ears)).into()
}

fn sound_file() -> PathBuf {
    PathBuf::from(std::env::var_os("SOUNDWAKE_SOUND").expect("SOUNDWAKE_SOUND names the file of the sound"))
}

#[test]
#[ignore = "it prepares the next tests for another system"]
fn keep_the_sound_of_this_system() {
    let sounds: BTreeMap<_, _> = sounds_of_the_command().into_iter().chain(sounds_of_the_library()).collect();
    assert!(sounds.values().flatten().all(|ear| measure::peak(ear) > 0.0));
    fs::create_dir_all(sound_file().with_file_name("")).unwrap();
    fs::write(sound_file(), serde_json::to_vec(&sounds).unwrap()).unwrap();
}

fn assert_agree_with_the_other_system(sounds: Sounds) {
    let others: BTreeMap<String, Ears> = serde_json::from_slice(&fs::read(sound_file()).unwrap()).unwrap();
    for (name, ears) in sounds {
        let agreement = ears_agreement_db(&ears, &others[&name]);
        println!("{name}: {agreement:.0} dB");
        // The decoder's fit hands its phases on from bin to bin, which magnifies the last digits by some 20 dB.
        let least_db = if name == "ambisonics" { 90.0 } else { 100.0 };
        assert!(agreement > least_db && !ears.iter().flatten().any(|sample| sample.is_subnormal()), "{name}");
        if name == "faint" {
            let last_sound = |ears: &Ears| ears[0].iter().rposition(|&sample| sample != 0.0);
            assert!(last_sound(&ears) == last_sound(&others[&name]) && last_sound(&ears) < Some(LEN / 2));
        }
    }
}

#[test]
#[ignore = "it needs the sound of another system"]
fn the_command_sounds_as_on_the_other_system() {
    assert_agree_with_the_other_system(sounds_of_the_command());
}

#[test]
#[ignore = "it needs the sound of another system"]
fn the_library_and_the_plugins_sound_as_on_the_other_system() {
    assert_agree_with_the_other_system(sounds_of_the_library());
}

#[test]
fn arm_renders_with_neon() {
    assert_eq!(VectorPath::best() == VectorPath::Neon, cfg!(target_arch = "aarch64"));
}

#[test]
fn the_vst3_follows_automation_as_the_clap_does_and_restores_its_state() {
    let first = active_vst3();
    assert!(ears_agreement_db(&through_vst3(&first), &through_clap()) > 120.0);

    let [restored, set] = [active_vst3(), active_vst3()];
    restored.load(&first.save());
    lanes((LEN - BLOCK) as f64 / RATE).into_iter().for_each(|(name, value)| set.send(name, value));
    let [heard, expected] = [&restored, &set].map(|host| host.process(Input::Sound(&noise(4096)), 4096));
    assert!(ears_agreement_db(&heard, &expected) > 100.0 && measure::ild_db(&heard).abs() > 3.0);
}

#[test]
fn long_paths_with_spaces_and_any_letters_are_read_and_written() {
    let folder = Folder::new();
    let deep = "Mes échos 音 (neu)/".repeat(18);
    assert!(deep.chars().count() > 260);
    fs::create_dir_all(folder.path(&deep)).unwrap();
    folder.write_wav(&format!("{deep}Glöckchen.wav"), RATE, &[&noise(500)]);
    folder.write_wav("in.wav", RATE, &[&noise(500)]);
    let head = format!("{deep}Kopf ü.sofa");
    for name in ["head.sofa", &head] {
        fs::copy(fixture("head-1.sofa"), folder.path(name)).unwrap();
    }
    let line = format!("render \"{deep}Glöckchen.wav\" --hrtf \"{head}\" -o \"{deep}音.wav\"");
    // The second run replaces the file.
    for _ in 0..2 {
        assert!(folder.run(&line).ends(0, &[]).stdout.contains("音.wav"));
    }
    let heard = folder.read_wav(&format!("{deep}音.wav")).1;
    assert!(heard == folder.render("in.wav --hrtf head.sofa"));
}

#[test]
fn a_scene_from_windows_plays_anywhere_and_a_stray_backslash_is_explained() {
    let folder = Folder::new();
    fs::create_dir(folder.path("Uferwege")).unwrap();
    folder.write_wav("Uferwege/in.wav", RATE, &[&noise(500)]);
    folder.write("scene.toml", "\u{feff}[[source]]\r\nfile = 'Uferwege\\in.wav'\r\nazimuth = 40\r\n");
    assert!(folder.render("scene.toml") == folder.render("Uferwege/in.wav --azimuth 40"));
    for path in [r"Uferwege\in.wav", r"C:\Users\in.wav"] {
        folder.write("scene.toml", format!("[[source]]\nfile = \"{path}\"\n"));
        folder.run("render scene.toml -o out.wav").ends(1, &["line 2", "single quotes"]);
    }
}

#[test]
fn a_project_from_another_system_finds_its_files_in_the_users_folder() {
    let Some(home) = with_own_home() else { return };
    fs::copy(fixture("head-1.sofa"), home.join("Öhrchen.sofa")).unwrap();
    let expected = render(&built_in(HrtfSource::File(fixture("head-1.sofa")), RATE), |_| at(AHEAD), &noise(2000));
    for path in [r"C:\Users\Büro Süd\Öhrchen.sofa", "/Users/büro/Öhrchen.sofa"] {
        let mut file = file_reference(&fixture("head-1.sofa"));
        file["path"] = path.into();
        let mut host = Host::new(&bundle());
        host.change_session(|session| session["listening"]["set"] = json!({ "file": file }));
        host.activate(RATE);
        let heard = host.play(&[noise(2000), vec![0.0; 64]].concat(), 512, |_, _| ()).map(|ear| ear[64..].to_vec());
        assert!(ears_agreement_db(&heard, &expected) > 90.0, "{path}");
    }
}

#[test]
#[cfg(windows)]
fn an_output_that_is_open_elsewhere_is_named_and_no_work_is_lost() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READ: u32 = 1;
    const SHARE_WRITE: u32 = 2;

    let folder = Folder::new();
    folder.write_wav("in.wav", RATE, &[&noise(500)]);
    let old = folder.render("in.wav");
    let open = |sharing| fs::File::options().read(true).share_mode(sharing).open(folder.path("out.wav")).unwrap();
    let player = open(SHARE_READ);
    folder.run("render in.wav -o out.wav --azimuth 90").ends(1, &["out.wav", "open in another program"]);
    drop(player);
    // This one lets the command start, and stands in its way only at the end.
    let _editor = open(SHARE_READ | SHARE_WRITE);
    folder.run("render in.wav -o out.wav --azimuth 90").ends(1, &["cannot be replaced", "out (2).wav"]);
    assert_eq!(folder.names(), ["in.wav", "out (2).wav", "out.wav"]);
    assert!(folder.read_wav("out.wav").1 == old && measure::ild_db(&folder.read_wav("out (2).wav").1) > 6.0);
}

#[test]
#[cfg(windows)]
#[ignore = "it needs a screen with OpenGL"]
fn both_editors_open_in_a_hosts_window_and_draw() {
    /// The background of the view, and the colour of what can be changed.
    const COLOURS: [[u8; 3]; 2] = [[12, 17, 23], [86, 180, 233]];

    for (name, host) in [("source", Vst3Host::new()), ("monitor", Vst3Host::monitor())] {
        host.activate(RATE);
        let window = window::Window::open([1100, 700]);
        host.with_editor_in(&window, || {
            window.lift_child_out();
            eventually("the editor has drawn itself", || {
                window.dispatch();
                let picture = window.picture();
                COLOURS.iter().all(|colour| picture.iter().filter(|pixel| *pixel == colour).count() > 100)
            });
            let file = fs::File::create(sound_file().with_file_name(format!("{name}.png"))).unwrap();
            let mut png = png::Encoder::new(file, 1100, 700);
            png.set_color(png::ColorType::Rgb);
            png.write_header().unwrap().write_image_data(window.picture().as_flattened()).unwrap();
        });
    }
}
