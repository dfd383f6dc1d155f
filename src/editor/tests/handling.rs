//! What a hand expects of the controls, the views and the window.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Event, Key, Modifiers, ViewportCommand, ViewportId, vec2};
use egui_kittest::kittest::Queryable;

use super::Editor;
use crate::editor::keys::keys_for_host;
use crate::editor::picker::{Picker, Purpose};
use crate::home::write_whole;
use crate::parameters::{Coordinates, RoomKind};

impl Editor {
    fn type_value(&mut self, name: &str, text: &str) {
        self.click(&format!("{name} value"));
        self.type_in(text);
    }

    fn preset_shown(&self) -> String {
        self.harness.get_by_label("Preset").value().unwrap_or_default()
    }

    /// The points of the screen that a metre takes, found by dragging the source straight ahead.
    fn scale(&mut self) -> f32 {
        self.harness.run_steps(40);
        let distance_m = self.host.values().distance;
        self.drag(self.centre_of("View from above") + vec2(0.0, -150.0), vec2(0.0, 50.0));
        let scale = 100.0 / self.params.distance.value();
        self.host.set_number(&self.params.distance, distance_m);
        scale
    }
}

#[test]
fn a_preset_leaves_the_room_alone_unless_it_brings_one_and_is_marked_once_edited() {
    let home = tempfile::tempdir().unwrap();
    for (name, room) in [("Dry", "Off"), ("Wet", "Simulated")] {
        let json = format!(r#"{{"version": 1, "parameters": {{"room": "{room}", "decay": 3}}}}"#);
        write_whole(&home.path().join(format!("Presets/{name}.json")), &json).unwrap();
    }
    let mut editor = Editor::open_in(home);
    ["Room", "Simulated", "Kind of room", "Hall"].into_iter().for_each(|label| editor.click(label));
    for preset in ["Dry", "Slow orbit"] {
        ["Preset", preset].into_iter().for_each(|label| editor.click(label));
        assert!(editor.params.values().room == RoomKind::Simulated && (editor.params.decay.value() - 2.1).abs() < 1e-3);
    }
    editor.type_value("Decay", "1");
    assert_eq!(editor.preset_shown(), "Slow orbit");
    editor.type_value("Gain", "-3");
    assert_eq!(editor.preset_shown(), "* Slow orbit");
    ["Preset", "Wet"].into_iter().for_each(|label| editor.click(label));
    assert!(editor.preset_shown() == "Wet" && (editor.params.decay.value() - 3.0).abs() < 1e-3);
}

#[test]
fn while_the_host_runs_no_audio_the_controls_show_what_was_set() {
    let mut editor = Editor::open();
    editor.calls.is_idle.store(true, Relaxed);
    editor.type_value("Distance", "4");
    editor.click("Cartesian");
    editor.harness.get_by_label("Range value");
    editor.harness.get_by_label("Distance is 4.00 m");
    assert_eq!(editor.params.values().coordinates, Coordinates::Polar);

    // A host that runs, and still has not passed them on, has overruled them.
    editor.params.session.member().pulse.beat(0.5, None, false);
    editor.harness.run_steps(2);
    editor.harness.get_by_label("Distance is 1.00 m");
}

#[test]
fn switching_coordinates_leaves_the_source_where_it_is() {
    let mut editor = Editor::open();
    for (name, text) in [("Azimuth", "-130"), ("Elevation", "25"), ("Distance", "37")] {
        editor.type_value(name, text);
    }
    let place = editor.params.values().position().vector();
    editor.click("Cartesian");
    assert!(editor.params.values().cartesian().vector().distance(place) < 1e-3);
    editor.type_value("Z", "0");
    editor.click("Polar");
    assert!(editor.params.values().position().vector().distance(place.with_z(0.0)) < 1e-3);
}

#[test]
fn the_azimuth_knob_points_at_the_source_and_a_drag_to_the_right_takes_it_there() {
    let mut editor = Editor::open();
    editor.drag(editor.centre_of("Azimuth"), vec2(55.0, 0.0));
    let azimuth = editor.params.azimuth.value().to_radians();
    let dial = editor.host.dial(&editor.params.azimuth);
    assert!(
        azimuth < -1.0 && (dial.sweep.direction(dial.value) - vec2(-azimuth.sin(), -azimuth.cos())).length() < 1e-4
    );
}

#[test]
fn either_dot_of_a_stereo_pair_stays_under_the_pointer() {
    for side in [1.0, -1.0] {
        let mut editor = Editor::open();
        let scale = editor.scale();
        editor.click("Stereo");
        editor.harness.run_steps(40);
        let outward = vec2(-side * 30f32.to_radians().sin(), -30f32.to_radians().cos());
        editor.drag(editor.centre_of("View from above") + scale * outward, 0.25 * scale * outward);
        assert!(editor.params.azimuth.value().abs() < 0.5 && (editor.params.distance.value() - 1.25).abs() < 0.01);
    }
}

#[test]
fn in_a_hall_a_near_source_stays_clear_of_the_head_and_the_view_zooms_by_hand() {
    let mut editor = Editor::open();
    ["Room", "Simulated", "Kind of room", "Hall"].into_iter().for_each(|label| editor.click(label));
    let by_itself = editor.scale();
    assert!(by_itself > 40.0);
    (0..3).for_each(|_| editor.click("Zoom out"));
    let by_hand = editor.scale();
    assert!(by_hand < 0.4 * by_itself);
    editor.harness.hover_at(editor.centre_of("View from above"));
    editor.harness.event(Event::Zoom(1.5));
    assert!(editor.scale() > 1.2 * by_hand);
    editor.click("Fit");
    assert!(editor.scale() >= 0.5 * by_itself);
}

#[test]
fn a_fly_by_stays_in_view_from_end_to_end() {
    let mut editor = Editor::open();
    ["Preset", "Passing car"].into_iter().for_each(|label| editor.click(label));
    let view = editor.harness.get_by_label("View from above").rect();
    assert!(editor.scale() * editor.params.fly_by_length.value() < view.width());
}

#[test]
fn the_grip_asks_for_a_size_once_and_for_none_after_its_release() {
    let mut editor = Editor::open();
    let grip = editor.harness.get_by_label("Resize").rect();
    let mut sizes = Vec::new();
    editor.harness.hover_at(grip.center());
    editor.press(grip.center(), true);
    for step in 1..=60 {
        let pos = grip.center() + vec2(-5.0, 3.0) * step.min(20) as f32;
        if step == 21 {
            editor.press(pos, false);
        } else {
            editor.harness.hover_at(pos + vec2(0.0, step.max(21) as f32 - 21.0));
            editor.harness.step();
        }
        for command in &editor.harness.output().viewport_output[&ViewportId::ROOT].commands {
            sizes.extend(if let ViewportCommand::InnerSize(size) = command { Some(*size) } else { None });
        }
    }
    assert!(sizes.len() == 1 && (sizes[0] - grip.max.to_vec2() - vec2(-100.0, 60.0)).length() < 12.0, "{sizes:?}");
}

#[test]
fn a_number_can_be_typed_although_the_window_loses_the_keyboard_for_a_moment() {
    let mut editor = Editor::open();
    editor.click("Distance value");
    for is_focused in [false, true] {
        editor.harness.input_mut().focused = is_focused;
        editor.harness.run_steps(2);
    }
    editor.type_in("3");
    assert!((editor.params.distance.value() - 3.0).abs() < 1e-4);
}

#[test]
fn the_host_gets_its_shortcuts_but_not_what_is_typed() {
    let mut editor = Editor::open();
    let reaches_host = |editor: &mut Editor, key, modifiers| {
        editor.harness.event(Event::Key { key, physical_key: None, pressed: true, repeat: false, modifiers });
        editor.harness.step();
        let keys = keys_for_host(&editor.harness.ctx);
        editor.harness.event(Event::Key { key, physical_key: None, pressed: false, repeat: false, modifiers });
        editor.harness.step();
        keys == [(key, modifiers)]
    };
    assert!(
        reaches_host(&mut editor, Key::Z, Modifiers::COMMAND) && reaches_host(&mut editor, Key::Space, Modifiers::NONE)
    );
    editor.click("Distance value");
    assert!(
        !reaches_host(&mut editor, Key::Z, Modifiers::COMMAND) && reaches_host(&mut editor, Key::S, Modifiers::COMMAND)
    );
    assert!(!reaches_host(&mut editor, Key::Enter, Modifiers::NONE));
}

#[test]
fn a_tooltip_leaves_the_value_in_sight_and_one_explains_dislocation() {
    let mut editor = Editor::open();
    editor.harness.hover_at(editor.centre_of("Air"));
    editor.harness.run_steps(60);
    let tip = editor.harness.get_by_label_contains("How much the air dulls").rect();
    assert!(!tip.expand(4.0).intersects(editor.harness.get_by_label("Air value").rect()));
    editor.harness.hover_at(editor.centre_of("Dislocation is 0.0°"));
    editor.harness.run_steps(60);
    editor.harness.get_by_label_contains("heard where it was when the sound left");
}

#[test]
fn every_instance_opens_the_dialog_where_that_kind_of_file_was_last_looked_for() {
    let [home, elsewhere] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    Picker::new(home.path()).remember(Purpose::Room, elsewhere.path());
    let folders = [Purpose::Room, Purpose::Set].map(|purpose| Picker::new(home.path()).folder_for(purpose));
    assert_eq!(folders, [elsewhere.path(), home.path()]);
}
