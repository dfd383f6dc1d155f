//! The plugin's saved state, and the files that it refers to.

use std::fs;
use std::path::Path;

use serde_json::json;
use soundwake::{HrtfSource, Position};

use crate::support::clap::{Host, bundle, framed, linked, unframed};
use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

/// Whether the very next block sounds as `source` does from the front.
fn plays(host: &mut Host, source: HrtfSource) -> bool {
    let input = noise(2000);
    let [left, _] = host.play(&input, 500, |_, _| ());
    host.reset();
    agreement_db(
        &left[64..],
        &render(&built_in(source, RATE), |_| at(Position::new(1.0, 0.0, 0.0)), &input)[0][..2000 - 64],
    ) > 90.0
}

fn reopened(state: &[u8]) -> Host {
    let mut host = Host::playing(&bundle(), RATE);
    assert!(host.load(state));
    host
}

pub fn file_reference(path: &Path) -> serde_json::Value {
    let bytes = fs::read(path).unwrap();
    json!({"name": path.file_name().unwrap().to_str(), "path": path, "bytes": bytes.len(), "hash": blake3::hash(&bytes).to_string()})
}

pub fn holds(whole: &serde_json::Value, part: &serde_json::Value) -> bool {
    part.as_object().map_or(whole == part, |fields| fields.iter().all(|(key, part)| holds(&whole[key], part)))
}

#[test]
fn a_state_of_version_1_opens_whole() {
    let fixture = include_str!("../fixtures/state-1.json");
    let mut host = reopened(&framed(fixture));
    let (saved, fixture) = (unframed(&host.save()), unframed(&framed(fixture)));
    fixture["params"]
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(id, value)| assert_eq!(&saved["params"][id], value, "{id}"));
    let mut session: serde_json::Value = serde_json::from_str(fixture["fields"]["session"].as_str().unwrap()).unwrap();
    session["version"] = json!(2);
    assert!(holds(&host.session(), &session), "{}", host.session());
    assert!(["shared", "take", "path"].iter().all(|new| host.session()[new].is_null()));
    assert!(saved["params"]["shared_listener"]["bool"] == false && saved["params"]["path_mode"]["string"] == "off");
}

#[test]
fn a_state_from_a_newer_version_keeps_what_is_not_understood() {
    let mut host = Host::playing(&bundle(), RATE);
    host.change_session(|session| {
        (session["version"], session["novelty"]) = (json!(99), json!({"depth": 3}));
        session["listening"]["set"] = json!({"built_in": "kemar"});
        session["tracking"]["setup"]["preset"] = json!("telepathy");
    });
    assert!(plays(&mut host, HrtfSource::Kemar));
    assert_eq!(host.session()["novelty"], json!({"depth": 3}));
}

#[test]
fn a_new_set_cross_fades_in_with_no_click_no_peak_and_no_allocation() {
    let mut host = Host::playing(&linked(), RATE);
    host.set("Azimuth", 50);
    let [left, _] = host.play(&tone(700.0, 2.0), 480, |host, t| {
        let changes = [(50, "kemar"), (51, "sphere"), (100, "ku100"), (150, "sphere")];
        if let Some((_, name)) = changes.into_iter().find(|(block, _)| *block == (100.0 * t).round() as i32) {
            host.change_session(|session| session["listening"]["set"] = json!({"built_in": name}));
        }
    });
    assert!(click_db(&left[frames(0.1)..], RATE, 700.0) < -60.0);
    let steady = [HrtfSource::Ku100, HrtfSource::Kemar, HrtfSource::Sphere]
        .map(|set| render(&built_in(set, RATE), |_| at(Position::polar(50.0, 0.0, 1.0)), &tone(700.0, 2.0))[0].clone());
    let excess = peak(&left[frames(0.1)..]) / peak(&steady.each_ref().map(|ear| &ear[frames(0.1)..]).concat());
    assert!(2.0 * db(excess.into()) < 0.1, "{excess}");
    assert!(agreement_db(&left[frames(1.8) + 64..], &steady[2][frames(1.8)..frames(2.0) - 64]) > 80.0);
}

#[test]
fn a_moved_set_is_found_again_and_a_missing_one_is_not_forgotten() {
    let Some(original) = corpus("hrtf/hutubs_pp91.sofa") else { return };
    let Some(home) = with_own_home() else { return };
    let (folder, the_set) = (Folder::new(), || HrtfSource::File(original.clone()));
    let path = folder.path("my éars.sofa");
    // A plain copy would be write-protected as the corpus is, and Windows would not delete it.
    fs::write(&path, fs::read(&original).unwrap()).unwrap();
    let mut host = Host::playing(&bundle(), RATE);
    host.change_session(|session| session["listening"]["set"] = json!({"file": file_reference(&path)}));
    assert!(plays(&mut host, the_set()));
    let state = host.save();

    fs::remove_file(&path).unwrap();
    let mut host = reopened(&state);
    assert!(plays(&mut host, HrtfSource::Ku100));
    assert_eq!(host.save(), state);

    // Another file of that name is not mistaken for it, and its own new name does not matter.
    fs::create_dir_all(home.join("HRTFs/lab")).unwrap();
    fs::copy(original.with_file_name("cipic_003.sofa"), home.join("HRTFs/my éars.sofa")).unwrap();
    fs::copy(&original, home.join("HRTFs/lab/renamed.sofa")).unwrap();
    assert!(plays(&mut reopened(&state), the_set()));
    eventually("the open project finds it too", || plays(&mut host, the_set()));
}

#[test]
fn files_can_travel_inside_the_project() {
    let Some(original) = corpus("hrtf/ku100_thk_sparse38.sofa") else { return };
    let Some(home) = with_own_home() else { return };
    let folder = Folder::new();
    folder.write("set.sofa", fs::read(original).unwrap());
    folder.write("eq.txt", crate::headphones::AUTO_EQ);
    let mut host = Host::playing(&bundle(), RATE);
    host.change_session(|session| {
        let [set, headphones] = ["set.sofa", "eq.txt"].map(|name| file_reference(&folder.path(name)));
        session["listening"] = json!({"set": {"file": set}, "headphones": headphones, "carries_files": true});
        session["listening"]["headphones"]["name"] = json!("../../eq.sh");
    });
    folder.write_wav("in.wav", RATE, &[&noise(3000)]);
    let [expected, _] = folder.render("in.wav --hrtf set.sofa --headphones eq.txt");
    let state = host.save();
    drop((host, folder));

    let [left, _] = reopened(&state).play(&noise(3000), 512, |_, _| ());
    assert!(agreement_db(&left[64..], &expected[..3000 - 64]) > 100.0);
    let unpacked: Vec<_> =
        fs::read_dir(home.join("From projects")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(unpacked.len() == 2 && unpacked.iter().all(|path| path.extension().unwrap() != "sh"));
}

#[test]
fn headphones_keep_their_sound_when_their_file_is_renamed_and_a_choice_is_saved() {
    let Some(home) = with_own_home() else { return };
    let folder = Folder::new();
    folder.write_wav("HD minimum phase.wav", RATE, &[&crate::headphones::comb()]);
    folder.write_wav("in.wav", RATE, &[&noise(3000)]);
    let [as_filter, as_response] = ["filter", "response"]
        .map(|kind| folder.render(&format!("in.wav --headphones \"HD minimum phase.wav\" --headphones-are {kind}")));
    let mut host = Host::playing(&bundle(), RATE);
    let reference = file_reference(&folder.path("HD minimum phase.wav"));
    host.change_session(|session| session["listening"]["headphones"] = reference);
    let guessed = host.save();
    host.change_session(|session| session["listening"]["headphones_are"] = json!("response"));
    let chosen = host.save();

    fs::copy(folder.path("HD minimum phase.wav"), home.join("mine.wav")).unwrap();
    drop(folder);
    for (state, [expected, _]) in [(guessed, as_filter), (chosen, as_response)] {
        // Saving it again notes the new place.
        let [left, _] = reopened(&reopened(&state).save()).play(&noise(3000), 512, |_, _| ());
        assert!(agreement_db(&left[64..], &expected[..3000 - 64]) > 100.0);
    }
}
