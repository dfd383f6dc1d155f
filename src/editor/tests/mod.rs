//! The editor under `egui_kittest`, with a host that notes what it is told.

#![allow(unsafe_code)]

mod handling;
mod heads;
mod mixing;
mod monitor;

use std::net::UdpSocket;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Vec2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

use super::grip::USUAL_SIZE;
use super::host::Host;
use super::theme;
use super::view::View;
use crate::dsp::spectrum::Complex64;
use crate::instance::link::Reporter;
use crate::instance::params::SoundwakeParams;
use crate::instance::session::TrackingChoices;
use crate::parameters::Product;
use crate::tracking::TrackedHead;
use crate::{Controls, HeadPose, Position, Renderer, RendererOptions, Sound};

/// Each call that the editor made, as "begin Azimuth".
#[derive(Default)]
struct Calls {
    all: Mutex<Vec<String>>,
    /// Whether the host runs no audio, and so passes no value on.
    is_idle: AtomicBool,
}

impl Calls {
    fn note(&self, what: &str, param: ParamPtr) {
        // SAFETY: the parameters outlive the editor.
        self.all.lock().unwrap().push(format!("{what} {}", unsafe { param.name() }));
    }
}

impl GuiContextInner for Calls {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Clap
    }

    unsafe fn raw_begin_set_parameter(&self, param: ParamPtr) {
        self.note("begin", param);
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, value: f32) {
        self.note("set", param);
        if !self.is_idle.load(Ordering::Relaxed) {
            // SAFETY: as in `note`.
            unsafe { param._internal_set_normalized_value(value) };
        }
    }

    unsafe fn raw_end_set_parameter(&self, param: ParamPtr) {
        self.note("end", param);
    }

    fn get_state(&self) -> PluginState {
        unreachable!("the editor keeps away from the state, which would be parsed on the audio thread")
    }

    fn set_state(&self, _: PluginState) {
        self.get_state();
    }

    fn request_restart(&self) {}
}

struct Editor {
    harness: Harness<'static, View>,
    host: Arc<Host>,
    params: Arc<SoundwakeParams>,
    calls: Arc<Calls>,
    home: tempfile::TempDir,
}

impl Editor {
    fn open() -> Self {
        Self::open_in(tempfile::tempdir().unwrap())
    }

    fn open_in(home: tempfile::TempDir) -> Self {
        Self::of(Product::Source, home)
    }

    fn of(product: Product, home: tempfile::TempDir) -> Self {
        let (params, calls) = (Arc::new(SoundwakeParams::new(product)), Arc::<Calls>::default());
        params
            .session
            .activate(48e3, Default::default(), TrackedHead::new(48e3).feed().clone(), &params.values())
            .unwrap();
        let host = Arc::new(Host::new(params.clone(), Arc::default(), GuiContext::new(calls.clone())));
        let shown = Arc::downgrade(&host);
        let builder = Harness::builder().with_size(USUAL_SIZE).with_step_dt(0.02).with_context_setup(theme::apply);
        let show =
            move |ui: &mut egui::Ui, view: &mut View| shown.upgrade().into_iter().for_each(|host| view.show(ui, &host));
        let mut editor =
            Self { harness: builder.build_ui_state(show, View::new(home.path().into())), host, params, calls, home };
        editor.harness.run_steps(3);
        editor
    }

    fn click(&mut self, label: &str) {
        self.harness.get_by_label(label).click();
        self.harness.run_steps(3);
    }

    fn type_in(&mut self, text: &str) {
        self.harness.event(Event::Text(text.into()));
        self.harness.step();
        self.harness.key_press(Key::Enter);
        self.harness.run_steps(3);
    }

    fn press(&mut self, pos: Pos2, pressed: bool) {
        self.harness.event(Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
        self.harness.step();
    }

    fn drag(&mut self, from: Pos2, by: Vec2) {
        self.harness.hover_at(from);
        self.press(from, true);
        for step in 1..=5 {
            self.harness.hover_at(from + by * step as f32 / 5.0);
            self.harness.step();
        }
        self.press(from + by, false);
        self.harness.run_steps(40);
    }

    fn centre_of(&self, label: &str) -> Pos2 {
        self.harness.get_by_label(label).rect().center()
    }

    /// The calls for one parameter since the last look, with repeats left out.
    fn gesture(&self, name: &str) -> Vec<String> {
        let mut all = self.calls.all.lock().unwrap();
        let own = all.extract_if(.., |call| call.split_once(' ').unwrap().1 == name);
        let mut calls: Vec<_> = own.map(|call| call.split(' ').next().unwrap().to_owned()).collect();
        calls.dedup();
        calls
    }

    #[track_caller]
    fn until(&mut self, mut has_happened: impl FnMut(&Self) -> bool) {
        // An emulator takes minutes to load a set.
        let patience_s = if std::env::var_os("SOUNDWAKE_EMULATOR").is_some() { 1200 } else { 60 };
        let start = Instant::now();
        while !has_happened(self) {
            assert!(start.elapsed().as_secs() < patience_s, "it never happened");
            std::thread::sleep(Duration::from_millis(5));
            self.params.look_after(false);
            self.harness.step();
        }
        self.harness.run_steps(2);
    }

    fn playing(&self) -> String {
        self.params.session.standing().loaded.unwrap().set_name
    }
}

const ONE_GESTURE: [&str; 3] = ["begin", "set", "end"];

#[test]
fn dragging_the_source_is_one_gesture_in_either_coordinates() {
    let mut editor = Editor::open();
    let head = editor.centre_of("View from above");
    editor.drag(head + vec2(0.0, -100.0), vec2(-60.0, 160.0));
    assert!((editor.params.azimuth.value() - 135.0).abs() < 0.1);
    assert_eq!([editor.gesture("Azimuth"), editor.gesture("Distance")], [ONE_GESTURE; 2]);
    assert!(editor.gesture("Elevation").is_empty());

    editor.drag(editor.centre_of("View from the side"), vec2(0.0, -80.0));
    assert!(editor.params.elevation.value() > 20.0 && editor.gesture("Azimuth").is_empty());

    editor.click("Cartesian");
    assert_eq!(editor.gesture("Y"), ONE_GESTURE);
    editor.drag(head + vec2(0.0, -100.0), vec2(80.0, 20.0));
    assert!(editor.params.x.value() > 0.0 && (editor.params.y.value() + editor.params.x.value()).abs() < 1e-4);
    assert_eq!(editor.gesture("Y"), ONE_GESTURE);
}

#[test]
fn a_drag_with_alt_walks_the_head_and_leaves_the_source() {
    let mut editor = Editor::open();
    let origin = editor.centre_of("View from above");
    editor.harness.event(Event::ModifiersChanged(Modifiers::ALT));
    editor.drag(origin, vec2(-60.0, 30.0));
    let head = editor.params.values().head_position();
    assert!(head.x < 0.0 && (head.y / head.x + 2.0).abs() < 0.01, "{head:?}");
    assert_eq!([editor.gesture("Head X"), editor.gesture("Head Y")], [ONE_GESTURE; 2]);
    assert!(editor.gesture("Azimuth").is_empty());
}

#[test]
fn the_shape_tab_sets_a_pattern_and_says_when_it_cannot_be_heard() {
    let mut editor = Editor::open();
    ["Shape", "Voice"].into_iter().for_each(|label| editor.click(label));
    editor.harness.get_by_label_contains("you hear only its axis");
    ["Fixed", "Size value"].into_iter().for_each(|label| editor.click(label));
    editor.type_in("150 cm");
    let sound = editor.params.values().sound(0);
    assert!(
        sound.pattern == crate::Pattern::Voice && sound.aim == crate::Aim::Fixed && (sound.size_m - 1.5).abs() < 1e-4
    );
    assert!(editor.harness.query_by_label_contains("only its axis").is_none());
}

#[test]
fn scrolling_changes_the_distance_in_one_gesture() {
    let mut editor = Editor::open();
    editor.harness.hover_at(editor.centre_of("View from above"));
    for _ in 0..3 {
        let (unit, phase, source) =
            (egui::MouseWheelUnit::Line, egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
        editor.harness.event(Event::MouseWheel {
            unit,
            delta: vec2(0.0, -1.0),
            modifiers: Modifiers::NONE,
            phase,
            source,
        });
        editor.harness.run_steps(3);
    }
    editor.harness.run_steps(60);
    assert!(editor.params.distance.value() > 1.3);
    assert_eq!(editor.gesture("Distance"), ONE_GESTURE);
}

#[test]
fn a_knob_is_dragged_finely_with_shift_reset_by_a_double_click_and_typed_into() {
    let mut editor = Editor::open();
    let knob = editor.centre_of("Air");
    editor.drag(knob, vec2(0.0, -55.0));
    let coarse = editor.params.air.value() - 100.0;
    editor.harness.event(Event::ModifiersChanged(Modifiers::SHIFT));
    editor.drag(knob, vec2(0.0, -55.0));
    editor.harness.event(Event::ModifiersChanged(Modifiers::NONE));
    assert!(coarse > 30.0 && ((editor.params.air.value() - 100.0) / coarse - 1.1).abs() < 0.01);

    editor.harness.hover_at(knob);
    [true, false, true, false].into_iter().for_each(|pressed| editor.press(knob, pressed));
    assert_eq!(editor.params.air.value(), 100.0);

    editor.click("Distance value");
    editor.type_in("25 cm");
    assert!((editor.params.distance.value() - 0.25).abs() < 1e-5);
    assert_eq!(editor.gesture("Distance"), ONE_GESTURE);
}

#[test]
fn playing_automation_sends_nothing_back_and_an_idle_window_rests() {
    let mut editor = Editor::open();
    for tab in ["Tracking", "HRTF", "Shape", "Source"] {
        editor.click(tab);
        for (step, (_, param, _)) in editor.params.param_map().into_iter().enumerate() {
            // SAFETY: the parameters are alive.
            unsafe { param._internal_set_normalized_value((step * tab.len() % 7) as f32 / 7.0) };
            editor.harness.step();
        }
    }
    editor.harness.run_steps(100);
    assert_eq!(*editor.calls.all.lock().unwrap(), [""; 0]);
    assert!(
        editor.harness.output().viewport_output[&egui::ViewportId::ROOT].repaint_delay > Duration::from_millis(900)
    );
}

#[test]
fn a_set_is_chosen_and_a_bad_file_gives_its_reason_and_changes_nothing() {
    let home = tempfile::tempdir().unwrap();
    crate::home::write_whole(&home.path().join("HRTFs/download.sofa"), "<html>").unwrap();
    let mut editor = Editor::open_in(home);
    editor.click("HRTF");
    editor.click("Set");
    editor.click("kemar");
    editor.until(|editor| editor.playing() == "kemar");
    editor.harness.get_by_label_contains("Bill Gardner");
    editor.click("Next set");
    editor.until(|editor| editor.playing() == "sphere");

    editor.click("Next set");
    editor.until(|editor| {
        editor.harness.query_by_label_contains("download.sofa: it is not a SOFA file: it is a web page").is_some()
    });
    assert_eq!(
        (editor.playing().as_str(), editor.params.session.standing().listening.set.name()),
        ("sphere", "sphere")
    );
    editor.click("Next set");
    editor.until(|editor| editor.playing() == "ku100");
    assert!(editor.harness.query_by_label("Dismiss").is_none());
}

#[test]
fn headphones_show_their_guess_until_the_user_says_what_they_are() {
    let mut editor = Editor::open();
    let path = editor.home.path().join("levels.csv");
    std::fs::write(&path, "frequency,level\n500,0\n4000,-6\n").unwrap();
    super::panels::headphones::choose(&editor.params.session, Some(path));
    let tilt_db = |editor: &Editor| {
        let headphones = editor.params.session.standing().loaded?.headphones?;
        Some((headphones.level_db(4000.0)[0] - headphones.level_db(500.0)[0]).round())
    };
    editor.click("HRTF");
    editor.until(|editor| tilt_db(editor) == Some(6.0));
    assert!(editor.harness.query_by_label_contains("is inverted").is_some());
    editor.click("Filter");
    editor.until(|editor| tilt_db(editor) == Some(-6.0));
    assert!(editor.harness.query_by_label_contains("inverted").is_none());

    *editor.host.link.hindrance() = Some("The sound passes through".into());
    editor.harness.step();
    assert!(editor.harness.query_by_label_contains("passes through").is_some());
}

#[test]
fn a_missing_set_says_which_one_is_playing() {
    let mut editor = Editor::open();
    let session = r#"{"listening": {"set": {"file": {"name": "ears.sofa", "path": "gone/ears.sofa", "hash": "0"}}}}"#;
    editor.params.session.restore(Some(session), &editor.params.values());
    editor.harness.run_steps(2);
    editor.harness.get_by_label_contains("ku100 is playing instead");
}

#[test]
fn a_damaged_state_is_named_even_after_something_has_loaded() {
    let mut editor = Editor::open();
    editor.params.session.restore(Some(r#"{"version": 2, "take": "AAAA"}"#), &editor.params.values());
    ["HRTF", "Next set"].into_iter().for_each(|label| editor.click(label));
    editor.until(|editor| editor.playing() == "kemar");
    editor.harness.get_by_label_contains("take settings cannot be read (its poses are damaged)");
}

#[test]
fn after_a_panic_on_the_audio_thread_there_is_silence_and_the_editor_says_why() {
    let mut editor = Editor::open();
    let link = editor.host.link.clone();
    let play = |work: fn(&mut [&mut [f32]])| {
        let [mut left, mut right] = [[0.5; 8]; 2];
        link.shield(&mut [&mut left, &mut right], work);
        [left, right]
    };
    assert_eq!(play(|channels| channels[0].fill(0.25)), [[0.25; 8], [0.5; 8]]);
    assert!(editor.harness.query_by_label_contains("gone silent").is_none());
    let fail_halfway = |channels: &mut [&mut [f32]]| {
        channels[0].fill(1e9);
        panic!("a fault");
    };
    assert_eq!(play(fail_halfway), [[0.0; 8]; 2]);
    assert_eq!(play(|channels| channels[0].fill(0.25)), [[0.0; 8]; 2]);
    editor.harness.run_steps(2);
    editor.harness.get_by_label_contains("gone silent");
}

#[test]
fn presets_load_and_the_users_own_come_back() {
    let mut editor = Editor::open();
    for _ in 0..6 {
        editor.click("Next preset");
        assert!(editor.harness.query_by_label("Dismiss").is_none());
    }
    editor.click("Preset");
    editor.click("Passing car");
    assert!((editor.params.fly_by.value() - 25.0).abs() < 1e-3);
    editor.click("Stereo");
    editor.click("Save");
    editor.type_in("My/car");
    crate::home::write_whole(
        &editor.home.path().join("Presets/Old.json"),
        include_str!("../../../tests/fixtures/preset-1.json"),
    )
    .unwrap();

    let mut editor = Editor::open_in(editor.home);
    editor.click("Preset");
    editor.click("My-car");
    assert_eq!([editor.params.fly_by.to_string(), editor.params.input.to_string()], ["25.0 m/s", "Stereo"]);
    editor.click("Next preset");
    let SoundwakeParams { x, orbit_sync, near_field, fly_by, .. } = &*editor.params;
    assert_eq!(
        [x.to_string(), orbit_sync.to_string(), near_field.to_string(), fly_by.to_string()],
        ["0.500", "2 bars", "Off", "0.0 m/s"]
    );
}

#[test]
fn the_tracker_is_recentred_and_recorded_once() {
    let mut editor = Editor::open();
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    editor.params.session.choose_tracking(TrackingChoices { port, ..TrackingChoices::default() });
    let has_yaw = move |editor: &Editor, sent: i32, expected: f64| {
        sender
            .send_to(&[&b"/ypr\0\0\0\0,iii\0\0\0\0"[..], &sent.to_be_bytes(), &[0; 8]].concat(), ("127.0.0.1", port))
            .unwrap();
        let head = editor.params.session.tracking().tracker().and_then(|tracker| tracker.receiver().orientation());
        head.is_some_and(|head| (head.pose().yaw_deg - expected).abs() < 0.01)
    };
    editor.click("Tracking");
    editor.click("Head tracking");
    editor.until(|editor| has_yaw(editor, 40, 40.0));
    editor.harness.get_by_label_contains("Yaw 40°    Pitch 0°");
    editor.click("Recentre");
    editor.until(|editor| has_yaw(editor, 40, 0.0));

    editor.click("Write lanes");
    editor.until(|editor| has_yaw(editor, 65, 25.0));
    assert!(editor.host.link.is_recording_head() && (editor.params.head_yaw.value() - 25.0).abs() < 0.01);
    // Closing the window ends the take as the button would.
    let Editor { host, params, calls, .. } = editor;
    drop(host);
    assert!(calls.all.lock().unwrap().contains(&"end Head Yaw".into()) && !params.head_tracking.value());
}

#[test]
fn for_an_orbit_at_fifty_metres_the_angle_is_omega_r_over_c_and_the_cents_are_those_heard() {
    let mut editor = Editor::open();
    let hrtf = editor.params.session.standing().loaded.unwrap().hrtf;
    let (mut renderer, mut reporter) =
        (Renderer::new(&hrtf, &RendererOptions::default()).unwrap(), Reporter::default());
    let mut orbit =
        |t: f64| Controls::new(Position::polar(200.0 * t, 0.0, 50.0), HeadPose::default(), Sound::default());
    // Each block is five periods of the tone, so its phase in the block is easy to take.
    let step = std::f64::consts::TAU * super::trace::TONE_HZ / 48e3;
    let mut phasors = Vec::new();
    for _ in 0..220 {
        let [mut left, mut right] = [std::array::from_fn::<_, 480, _>(|frame| (step * frame as f64).sin() as f32); 2];
        renderer.process(&mut orbit, &mut left, &mut right);
        reporter.report(&editor.host.link, || renderer.observe(), [&left, &right]);
        let phasor = |ear: [f32; 480]| -> Complex64 {
            (0..480).map(|frame| Complex64::cis(-step * frame as f64) * f64::from(ear[frame])).sum()
        };
        phasors.push([left, right].map(phasor));
        editor.harness.step();
    }
    let (points, mut widest) = (&editor.harness.state().trace.points, 0.0f64);
    for block in 30..219 {
        assert!((points[block].seen.dislocation_deg() - 200.0 * 50.0 / 343.0).abs() < 0.01);
        for ear in [0, 1] {
            let shift_hz = (phasors[block + 1][ear] / phasors[block - 1][ear]).arg() / std::f64::consts::TAU / 0.02;
            let heard = 1200.0 * (1.0 + shift_hz / super::trace::TONE_HZ).log2();
            // The measurement spans three blocks, and weighs the middle one twice.
            let shown =
                [block - 1, block, block, block + 1].map(|block| points[block].cents[ear]).iter().sum::<f64>() / 4.0;
            assert!((shown - heard).abs() < 0.25, "{shown} shown, {heard} heard");
            widest = widest.max(heard.abs());
        }
    }
    assert!(widest > 2.0);
}

#[test]
fn the_room_tab_sets_a_kind_of_room_and_loads_a_measured_one() {
    let home = tempfile::tempdir().unwrap();
    crate::home::write_whole(&home.path().join("Rooms/broken.sofa"), "<html>").unwrap();
    let mut set = crate::HrirSet::new(48e3, 500).unwrap();
    for azimuth_deg in [30.0, -30.0] {
        set.push(Position::polar(azimuth_deg, 0.0, 2.0), [&[0.1; 500]; 2]).unwrap();
    }
    set.write_sofa(&home.path().join("Rooms/studio.sofa")).unwrap();
    let mut editor = Editor::open_in(home);
    ["Room", "Simulated", "Kind of room", "Hall"].into_iter().for_each(|label| editor.click(label));
    assert!((editor.params.decay.value() - 2.1).abs() < 1e-3);

    ["Measured", "Room file", "broken"].into_iter().for_each(|label| editor.click(label));
    editor.until(|editor| editor.harness.query_by_label_contains("broken.sofa: it is not a SOFA file").is_some());
    editor.harness.get_by_label_contains("No room is loaded");
    ["Room file", "studio"].into_iter().for_each(|label| editor.click(label));
    editor.until(|editor| editor.harness.query_by_label_contains("2 source positions").is_some());
    editor.harness.get_by_role_and_label(egui::Role::ComboBox, "Loudspeaker").click();
    editor.harness.run_steps(3);
    editor.harness.get_by_label_contains("2:  azimuth").click();
    editor.harness.run_steps(3);
    assert_eq!(editor.params.values().loudspeakers(), [Some(1), None]);
    editor.harness.get_by_label_contains("Playing from 2");
}
