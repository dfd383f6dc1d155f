//! One listener for many tracks. Each test has a process of its own, as a project has.

use serde_json::{Value, json};

use crate::project::file_reference;
use crate::support::clap::{Host, MONITOR_ID, bundle, framed, linked, unframed};
use crate::support::measure::*;
use crate::support::mix::{BLOCK, Mix};
use crate::support::shell::Folder;
use crate::support::*;

const AZIMUTHS: [f64; 3] = [50.0, -20.0, 160.0];
const ROOM: [(&str, &str); 3] = [("Room", "Simulated"), ("Decay", "1.4"), ("Head Yaw", "25")];

/// What unlinked tracks make of the same noise, when each is set up by hand.
fn set_by_hand(azimuths: &[f64], set: &str, values: &[(&str, &str)]) -> Vec<Ears> {
    let track = |azimuth: &f64| {
        let mut host = Host::playing(&bundle(), RATE);
        host.change_session(|session| session["listening"]["set"] = json!({"built_in": set}));
        host.set("Azimuth", azimuth);
        values.iter().for_each(|(name, text)| host.set(name, text));
        host
    };
    Mix { tracks: azimuths.iter().map(track).collect(), is_live: false }.responses()
}

fn choose_set(track: &mut Host, name: &str) {
    track.change_session(|session| session["listening"]["set"] = json!({"built_in": name}));
}

/// Three tracks, each of which has had a say in their listener.
fn mix_in_a_room() -> Mix {
    let mut mix = Mix::linked(&linked(), &AZIMUTHS);
    mix.tracks.iter_mut().zip(ROOM).for_each(|(track, (name, text))| track.set(name, text));
    mix.stop_at(0.0);
    choose_set(&mut mix.tracks[1], "sphere");
    mix
}

#[test]
fn a_room_a_head_and_a_pose_set_on_any_track_are_heard_on_all() {
    if with_own_home().is_some() {
        assert!(mix_in_a_room().responses() == set_by_hand(&AZIMUTHS, "sphere", &ROOM));
    }
}

#[test]
fn another_tracks_change_comes_with_a_cross_fade() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = Mix::linked(&linked(), &AZIMUTHS[..2]);
    mix.locate(0.0, true);
    let heard = mix.run(&tone(700.0, 2.0), BLOCK, |tracks, time_s| match (200.0 * time_s).round() as u32 {
        80 => tracks[0].set("Head Yaw", 120),
        160 => choose_set(&mut tracks[0], "kemar"),
        240 => tracks[0].set("Room", "Simulated"),
        _ => {}
    });
    let [left, _] = &heard[1];
    let level_at = |time_s| level_db(&left[frames(time_s)..frames(time_s + 0.1)]);
    let levels = [0.2, 0.6, 1.0, 1.8].map(level_at);
    assert!(levels.windows(2).all(|pair| (pair[1] - pair[0]).abs() > 0.05), "{levels:?}");
    assert!(click_db(&left[frames(0.1)..], RATE, 700.0) < -60.0);
}

#[test]
fn a_lane_on_one_track_turns_all_heads_smoothly_and_alike_in_whatever_order_they_run() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = Mix::linked(&linked(), &[50.0; 3]);
    mix.bounce(0.0, &[0.0; BLOCK]);
    let heard = mix.run(&tone(1000.0, 2.0), BLOCK, |tracks, time_s| tracks[1].set("Head Yaw", 80.0 * time_s));
    assert!(heard[0] == heard[2]);
    let late = heard[0].each_ref().map(|ear| ear[frames(1.8)..].to_vec());
    assert!(ild_db(&late) < -3.0 && artefacts_db(&heard[0][0][frames(0.5)..], RATE, 1000.0, 100.0) < -80.0);
}

#[test]
fn a_track_that_joins_takes_the_listener_and_gets_its_own_back_when_it_leaves() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = mix_in_a_room();
    let mut newcomer = Host::playing(&linked(), RATE);
    choose_set(&mut newcomer, "kemar");
    newcomer.set("Head Pitch", 30);
    mix.add_linked(newcomer);
    let shared = set_by_hand(&[0.0], "sphere", &ROOM).remove(0);
    eventually("it has the listener", || mix.responses()[3] == shared);

    let states = mix.save();
    drop(mix);
    let mut mix = Mix::open(&linked(), &states);
    mix.tracks[3].set("Shared Listener", "Off");
    let own = set_by_hand(&[0.0], "kemar", &[("Head Pitch", "30")]).remove(0);
    eventually("it has its own", || mix.responses()[3] == own);
    assert!(mix.responses()[..3] == set_by_hand(&AZIMUTHS, "sphere", &ROOM));
}

#[test]
fn a_duplicate_is_linked_and_any_track_alone_holds_the_whole_listener_from_its_first_sample() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = mix_in_a_room();
    let states = mix.save();
    mix.tracks.append(&mut Mix::open(&linked(), &states[2..]).tracks);
    mix.tracks[3].set("Head Yaw", 0);
    assert!(mix.responses()[..3] == set_by_hand(&AZIMUTHS, "sphere", &ROOM[..2]));
    drop(mix);

    for (state, expected) in states.into_iter().zip(set_by_hand(&AZIMUTHS, "sphere", &ROOM)) {
        let mut alone = Mix::open(&linked(), &[state]);
        alone.locate(0.0, true);
        assert!(alone.run(&noise(4800), BLOCK, |_, _| ()) == [expected]);
    }
}

#[test]
fn a_track_that_was_frozen_before_a_change_does_not_undo_it_when_the_project_opens() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = Mix::linked(&linked(), &AZIMUTHS[..2]);
    let frozen = mix.tracks[0].save();
    ROOM.into_iter().for_each(|(name, text)| mix.tracks[1].set(name, text));
    mix.stop_at(0.0);
    choose_set(&mut mix.tracks[1], "sphere");
    let newer = mix.tracks[1].save();
    drop(mix);

    let expected = set_by_hand(&AZIMUTHS[..1], "sphere", &ROOM).remove(0);
    for (index, states) in [[frozen.clone(), newer.clone()], [newer, frozen]].into_iter().enumerate() {
        let mut mix = Mix::open(&linked(), &states);
        mix.locate(0.0, true);
        assert!(mix.run(&noise(4800), BLOCK, |_, _| ())[index] == expected);
    }
}

#[test]
fn two_projects_in_one_process_do_not_affect_each_other_even_on_one_timeline() {
    if with_own_home().is_none() {
        return;
    }
    let first = mix_in_a_room().save();
    let second = Mix::linked(&linked(), &AZIMUTHS).save();
    let mut both = Mix::open(&linked(), &[first, second].concat());
    both.tracks[4].set("Head Roll", 40);
    both.is_live = true;
    both.bounce(5.0, &vec![0.0; frames(1.0)]);
    let heard = both.responses();
    assert!(heard[..3] == set_by_hand(&AZIMUTHS, "sphere", &ROOM));
    assert!(heard[3..] == set_by_hand(&AZIMUTHS, "ku100", &[("Head Roll", "40")]));
}

#[test]
fn a_copy_of_a_project_that_runs_on_another_timeline_gets_a_listener_of_its_own() {
    if with_own_home().is_none() {
        return;
    }
    let states = Mix::linked(&linked(), &AZIMUTHS[..2]).save();
    let mut both = Mix::open(&linked(), &[states.clone(), states].concat());
    both.is_live = true;
    both.locate(0.0, false);
    both.tracks[2..].iter_mut().for_each(|track| track.is_stopped = false);
    eventually("they are parted", || {
        both.run(&vec![0.0; frames(2.5)], BLOCK, |_, _| ());
        let ids: Vec<_> = both.tracks.iter_mut().map(|track| track.session()["shared"]["id"].take()).collect();
        ids[0] == ids[1] && ids[1] != ids[2] && ids[2] == ids[3]
    });
}

#[test]
fn an_old_project_opens_unlinked_even_in_a_linked_instance() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = mix_in_a_room();
    assert!(mix.tracks[0].load(&framed(include_str!("../fixtures/state-1.json"))));
    assert!(mix.tracks[0].session()["shared"].is_null());
    assert!(mix.responses()[1..] == set_by_hand(&AZIMUTHS[1..], "sphere", &ROOM));
}

#[test]
fn with_a_monitor_after_them_the_headphones_are_equalised_once_from_the_first_sample() {
    if with_own_home().is_none() {
        return;
    }
    let folder = Folder::new();
    folder.write("eq.txt", crate::headphones::AUTO_EQ);
    let mut mix = Mix::linked(&linked(), &AZIMUTHS[..1]);
    mix.tracks[0].change_session(|session| session["listening"]["headphones"] = file_reference(&folder.path("eq.txt")));
    let once = mix.responses().remove(0);
    let mut monitor = Host::of(&linked(), MONITOR_ID);
    monitor.select_bus("2.0");
    monitor.activate(RATE);
    monitor.set("Layout", "Binaural");
    monitor.set("Limiter", "Off");
    mix.add_linked(monitor);
    let states = mix.save();
    drop(mix);

    let mut mix = Mix::open(&linked(), &states);
    let [source, monitor] = &mut mix.tracks[..] else { unreachable!() };
    let plain = source.play(&noise(4800), BLOCK, |_, _| ());
    assert!([plain.clone()] == *set_by_hand(&AZIMUTHS[..1], "ku100", &[]));
    let through_both = monitor.play_stereo(plain, BLOCK, |_, _| ());
    let latency = monitor.latency();
    assert!(agreement_db(&through_both[0][latency..], &once[0][..4800 - latency]) > 90.0);

    mix.tracks.pop();
    eventually("the track equalises again", || mix.responses() == [once.clone()]);
}

#[test]
fn all_linked_tracks_follow_the_tracker_that_one_has_switched_on() {
    if with_own_home().is_none() {
        return;
    }
    let tracker = osc::Sender::new();
    let mut mix = Mix::linked(&linked(), &AZIMUTHS);
    mix.tracks[2].change_session(|session| session["tracking"]["port"] = tracker.port.into());
    mix.tracks[0].set("Head Tracking", "On");
    let expected = set_by_hand(&AZIMUTHS, "ku100", &[("Head Yaw", "70")]);
    eventually("all heads have turned", || {
        tracker.send(&osc::floats("/ypr", &[70.0, 0.0, 0.0]));
        mix.responses().iter().zip(&expected).all(|(heard, expected)| agreement_db(&heard[0], &expected[0]) > 60.0)
    });
}

fn session_of(state: &[u8]) -> Value {
    serde_json::from_str(unframed(state)["fields"]["session"].as_str().unwrap()).unwrap()
}

#[test]
fn a_state_of_version_2_opens_whole_and_sounds_as_its_parts_say() {
    if with_own_home().is_none() {
        return;
    }
    let fixture = framed(include_str!("../fixtures/state-2.json"));
    let mut mix = Mix::open(&bundle(), std::slice::from_ref(&fixture));
    let saved = mix.tracks[0].save();
    assert!(crate::project::holds(&session_of(&saved), &session_of(&fixture)), "{}", session_of(&saved));
    assert!(crate::project::holds(&unframed(&saved)["params"], &unframed(&fixture)["params"]));

    // At 20 s the take rests at a yaw of 60°, on top of the listener's 10°. The path has ended at 2 m and -30°.
    let values = [("Head Yaw", "70"), ("Distance", "2"), ("Room", "Simulated"), ("Decay", "1.25")];
    let expected = set_by_hand(&[-30.0], "sphere", &values).remove(0);
    assert!(agreement_db(&mix.bounce(20.0, &noise(4800))[0][0], &expected[0]) > 50.0);
}

#[test]
fn a_newer_or_damaged_state_neither_spreads_nor_is_overwritten() {
    if with_own_home().is_none() {
        return;
    }
    let mut mix = mix_in_a_room();
    let sound = mix.responses();
    let state = unframed(&mix.tracks[0].save());
    let whole = state["fields"]["session"].as_str().unwrap();
    let changed = |change: fn(&mut Value)| {
        let mut session = serde_json::from_str(whole).unwrap();
        change(&mut session);
        session.to_string()
    };
    for session in [
        whole[..whole.len() / 2].to_owned(),
        changed(|session| session["take"] = json!("bm90IGEgdGFrZQ==")),
        changed(|session| session["listening"]["head_size"] = json!("large")),
        changed(|session| session["shared"]["parameters"]["room"] = json!("cave")),
        changed(|session| session["path"] = json!({"name": "", "points": {"time": [0, 1], "x": [0]}})),
        changed(|session| {
            session["version"] = json!(3);
            session["listening"]["ear_shape"] = json!("pointed");
            session["shared"]["parameters"]["fog"] = json!(0.5);
        }),
    ] {
        let mut odd = state.clone();
        odd["fields"]["session"] = session.as_str().into();
        mix.tracks.append(&mut Mix::open(&linked(), &[framed(&odd.to_string())]).tracks);
        assert!(mix.responses()[..3] == sound);
        assert_eq!(unframed(&mix.tracks.pop().unwrap().save())["fields"]["session"], session);
    }
}

#[test]
fn what_is_changed_in_a_newer_state_is_saved_beside_what_is_not_understood() {
    if with_own_home().is_none() {
        return;
    }
    let mut state = unframed(&Mix::linked(&bundle(), &[0.0]).save()[0]);
    state["params"]["fog"] = json!({"f32": 0.5});
    let mut mix = Mix::open(&bundle(), &[framed(&state.to_string())]);
    mix.tracks[0].change_session(|session| {
        session["version"] = json!(3);
        session["shared"]["parameters"]["fog"] = json!(0.5);
    });
    mix.tracks[0].set("Room", "Simulated");
    mix.stop_at(0.0);
    let session = mix.tracks[0].session();
    let parameters = &session["shared"]["parameters"];
    assert!(session["version"] == 3 && parameters["fog"] == 0.5 && parameters["room"] == "simulated");
    assert_eq!(unframed(&mix.tracks[0].save())["fields"]["later_parameters"], r#"{"fog":{"f32":0.5}}"#);
}
