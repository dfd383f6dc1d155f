//! The editors of several tracks on one listener, their takes and their paths.

use std::sync::atomic::{AtomicU64, Ordering};

use egui::{PointerButton, Pos2, vec2};
use egui_kittest::kittest::Queryable;
use serde_json::json;

use super::Editor;
use crate::Position;
use crate::editor::picker::Purpose;
use crate::instance::params::SoundwakeParams;
use crate::instance::session::sharing::{GroupId, announce_as};
use crate::parameters::{PathMode, Product, RoomKind};

/// The tests share a process, so each has a project with an id of its own.
fn new_project() -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(1);
    COUNT.fetch_add(1, Ordering::Relaxed)
}

fn load_into(params: &SoundwakeParams, project: u64) {
    let session = json!({"version": 2, "shared": {"id": format!("{project:x}"), "revision": 1, "parameters": {}}});
    let mut values = params.values();
    values.shared_listener = true;
    // SAFETY: the parameter is alive.
    unsafe { nice_plug::prelude::Param::as_ptr(&params.shared_listener)._internal_set_normalized_value(1.0) };
    params.session.restore(Some(&session.to_string()), &values);
}

fn editor_in(project: u64) -> Editor {
    let mut editor = Editor::open();
    load_into(&editor.params, project);
    editor.harness.run_steps(3);
    editor
}

#[test]
fn a_room_and_a_head_chosen_in_one_editor_show_in_the_other_and_the_last_word_counts() {
    let project = new_project();
    let [mut one, mut other] = [(); 2].map(|()| editor_in(project));
    ["Room", "Simulated", "HRTF", "Set", "sphere"].into_iter().for_each(|label| one.click(label));
    other.until(|other| other.playing() == "sphere");
    assert!(other.host.values().room == RoomKind::Simulated && other.params.values().room == RoomKind::Off);

    // Its own parameter is at Off already, so the host has no change to pass on.
    ["Room", "Off"].into_iter().for_each(|label| other.click(label));
    assert_eq!(one.host.values().room, RoomKind::Off);
    one.click("Tracks");
    one.click("Start another listener here");
    assert_eq!(one.params.session.company().members.len(), 1);
}

#[test]
fn linked_tracks_in_another_process_are_told_of_for_as_long_as_that_holds_its_lock() {
    const WORDS: &str = "Tracks with this listener run in another process";
    let project = GroupId::random();
    let mut editor = editor_in(project.0);
    assert!(editor.harness.query_by_label_contains(WORDS).is_none());
    let other = announce_as(project, "another").unwrap();
    editor.harness.run_steps(110);
    editor.harness.get_by_label_contains(WORDS);
    other.as_file().unlock().unwrap();
    editor.harness.run_steps(110);
    assert!(editor.harness.query_by_label_contains(WORDS).is_none());
}

#[test]
fn a_track_from_another_project_is_offered_the_listener_on_its_timeline() {
    let [mut copied, resident] = [(); 2].map(|()| editor_in(new_project()));
    resident.params.session.member().badge().track_name = Some("Drums".into());
    resident.host.set_number(&resident.params.decay, 3.0);
    let members = [&copied, &resident].map(|editor| editor.params.session.member().clone());
    copied.until(|copied| {
        members.iter().for_each(|member| member.pulse.beat(0.01, Some(123.0), false));
        copied.harness.query_by_label_contains("on the same timeline, with Drums").is_some()
    });
    copied.params.session.join(&resident.host.tie().group.unwrap());
    copied.until(|copied| (copied.host.values().decay - 3.0).abs() < 1e-3);
}

#[test]
fn of_sixty_four_sources_most_are_named_and_no_name_touches_another() {
    let project = new_project();
    let mut editor = editor_in(project);
    let mut random = fastrand::Rng::with_seed(1);
    let others: Vec<_> = (0..63).map(|_| SoundwakeParams::new(Product::Source)).collect();
    for (index, other) in others.iter().enumerate() {
        load_into(other, project);
        let member = other.session.member();
        member.badge().track_name = Some(format!("Track {index}"));
        let place = Position::polar(360.0 * random.f64(), 0.0, 3.6 * random.f64().sqrt());
        member.beacon.set(place, if index < 8 { 0.5 } else { 0.0 });
    }
    editor.harness.run_steps(40);
    let names: Vec<_> = editor.harness.query_all_by_label_contains("Source Track").map(|name| name.rect()).collect();
    let touches_another = |index: usize| names[..index].iter().any(|other| other.intersects(names[index]));
    assert!(names.len() >= 40 && !(0..names.len()).any(touches_another), "{} are named", names.len());
    others.iter().for_each(|other| other.session.close());
}

fn points(editor: &Editor) -> Vec<(f64, Position)> {
    let Some(path) = editor.host.path() else { return Vec::new() };
    let points = &path.draft().points;
    points.times().iter().enumerate().map(|(index, &time)| (time, points.place(index, Position::default()))).collect()
}

fn click_at(editor: &mut Editor, pos: Pos2, button: PointerButton) {
    editor.harness.hover_at(pos);
    for pressed in [true, false] {
        editor.harness.event(egui::Event::PointerButton { pos, button, pressed, modifiers: Default::default() });
        editor.harness.step();
    }
    editor.harness.run_steps(30);
}

#[test]
fn a_path_is_drawn_closed_edited_timed_and_taken_back() {
    let mut editor = Editor::open();
    editor.click("Path");
    let head = editor.centre_of("View from above");
    for offset in [vec2(0.0, -100.0), vec2(-100.0, 0.0), vec2(0.0, 100.0), vec2(100.0, 0.0)] {
        click_at(&mut editor, head + offset, PointerButton::Primary);
    }
    editor.click("Close the loop");
    let drawn = points(&editor);
    assert_eq!(editor.host.values().path_mode, PathMode::Loop);
    for (index, (time, place)) in drawn.iter().enumerate() {
        let turn_deg = crate::geometry::wrap_deg(place.azimuth_deg() - 90.0 * index as f64);
        assert!((time - index as f64).abs() < 0.01 && turn_deg.abs() < 0.5, "{drawn:?}");
    }

    editor.drag(head + vec2(0.0, -100.0), vec2(0.0, 50.0));
    let moved = points(&editor);
    assert!(moved[0].1 == moved[4].1 && (moved[0].1.x / drawn[0].1.x - 0.5).abs() < 0.01);
    editor.drag(editor.centre_of("View from the side"), vec2(0.0, -40.0));
    assert!(points(&editor).iter().filter(|point| point.1.z > 0.3).count() >= 1);
    click_at(&mut editor, head + vec2(-100.0, 0.0), PointerButton::Secondary);
    assert_eq!(points(&editor).len(), 4);
    (0..3).for_each(|_| editor.click("Undo"));
    assert_eq!(points(&editor), drawn);

    editor.click("Bars");
    editor.harness.state_mut().path_editor.set_length(&editor.host, 2.0);
    assert!(editor.host.path().unwrap().timed().is_in_bars && (points(&editor)[2].0 - 1.0).abs() < 0.01);
    assert!(editor.gesture("Azimuth").is_empty());
}

#[test]
fn a_stroke_leaves_points_along_its_way() {
    let mut editor = Editor::open();
    editor.click("Path");
    editor.drag(editor.centre_of("View from above") + vec2(-125.0, -60.0), vec2(250.0, 0.0));
    let drawn = points(&editor);
    let goes_right = |pair: &[(f64, Position)]| pair[1].0 > pair[0].0 && pair[1].1.y < pair[0].1.y;
    assert!(drawn.len() == 6 && drawn.windows(2).all(goes_right), "{drawn:?}");
}

#[test]
fn path_files_are_opened_and_written_and_a_wrong_one_is_explained_without_flags() {
    let mut editor = Editor::open();
    let folder = tempfile::tempdir().unwrap();
    let use_file = |editor: &mut Editor, purpose, name: &str, text: Option<&str>| {
        let file = folder.path().join(name);
        text.into_iter().for_each(|text| std::fs::write(&file, text).unwrap());
        editor.harness.state_mut().use_file(&editor.host, purpose, file);
        editor.harness.run_steps(3);
    };
    use_file(&mut editor, Purpose::Path, "head.csv", Some("time,yaw\n0,0.123\n2,1.234\n"));
    editor.harness.get_by_label_contains("head.csv: it has columns only for the head");
    use_file(&mut editor, Purpose::Take, "head.csv", None);
    editor.harness.get_by_label_contains("if they are, head their columns as in");
    editor.click("Tracking");
    editor.harness.get_by_label("The take runs from 0:00.0 to 0:02.0.");

    use_file(&mut editor, Purpose::TakeExport, "head.csv", None);
    assert!(std::fs::read_to_string(folder.path().join("head 2.csv")).unwrap().lines().count() == 102);
    ["Clear", "Undo"].into_iter().for_each(|label| editor.click(label));
    assert!(!editor.host.tie().deck.take().is_empty());

    let arc = "time,azimuth,distance\n0,-40,2\n1.5,80,3.25\n";
    use_file(&mut editor, Purpose::Path, "arc.csv", Some(arc));
    assert_eq!(editor.host.values().path_mode, PathMode::Once);
    use_file(&mut editor, Purpose::Path, "fast.csv", Some("time,x\n0,1\n0.1,200\n"));
    editor.harness.get_by_label_contains("fast.csv: line 3: the source nears or recedes");
    use_file(&mut editor, Purpose::PathExport, "again", None);
    assert_eq!(std::fs::read_to_string(folder.path().join("again.csv")).unwrap(), arc);
}
