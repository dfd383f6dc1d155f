//! What the plugin plays against the host's timeline: the head's take and the source's path.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::support::clap::{Host, bundle, linked};
use crate::support::measure::*;
use crate::support::mix::{BLOCK, Mix};
use crate::support::shell::Folder;
use crate::support::*;

/// Two linked tracks whose tracker is heard.
fn tracked_mix(tracker: &osc::Sender) -> Mix {
    let mut mix = Mix::linked(&linked(), &[40.0, -100.0]);
    mix.tracks[0].change_session(|session| session["tracking"]["port"] = tracker.port.into());
    let untracked = mix.responses();
    mix.tracks[0].set("Head Tracking", "On");
    eventually("both follow the tracker", || {
        tracker.send(&osc::floats("/ypr", &[5.0, 0.0, 0.0]));
        mix.responses().iter().zip(&untracked).all(|(now, before)| now != before)
    });
    mix
}

/// Plays in real time from a place, with Record Take on from `punch_s` into it, and stops. Returns what was heard.
fn record(
    mix: &mut Mix,
    tracker: &osc::Sender,
    (from_s, punch_s): (f64, f64),
    input: &[f32],
    yaw: fn(f64) -> f64,
) -> Vec<Ears> {
    let before = mix.tracks[0].session()["take"].take();
    mix.tracks[1].set("Record Take", "Off");
    mix.stop_at(from_s);
    mix.tracks.iter_mut().for_each(Host::reset);
    mix.locate(from_s, true);
    mix.is_live = true;
    let heard = mix.run(input, BLOCK, |tracks, time_s| {
        tracker.send(&osc::floats("/ypr", &[yaw(time_s), 0.0, 0.0]));
        if (time_s - punch_s).abs() < 1e-6 {
            tracks[1].set("Record Take", "On");
        }
    });
    mix.is_live = false;
    mix.stop_at(from_s);
    assert!(mix.save().len() == 2 && mix.tracks[0].session()["take"] != before);
    heard
}

fn looking_about(time_s: f64) -> f64 {
    5.0 + 30.0 * (1.0 - (TAU * 0.4 * time_s).cos())
}

#[test]
fn a_take_is_bounced_to_the_sample_again_and_again_and_as_it_was_heard() {
    if with_own_home().is_none() {
        return;
    }
    let tracker = osc::Sender::new();
    let mut mix = tracked_mix(&tracker);
    let input = tone(500.0, 2.0);
    let heard = record(&mut mix, &tracker, (10.0, 0.0), &input, looking_about);

    // The tracker is still on, and now says something else.
    tracker.send(&osc::floats("/ypr", &[-150.0, 0.0, 0.0]));
    let bounced = mix.bounce(10.0, &input);
    // One track has noted the poses down. The other has played the same packets back by a count of its own.
    let during = frames(0.1)..frames(1.9);
    let agreement = agreement_db(&bounced[0][0][during.clone()], &heard[0][0][during.clone()]);
    let of_other = agreement_db(&bounced[1][0][during.clone()], &heard[1][0][during]);
    println!("the bounce agrees to {agreement:.1} and {of_other:.1} dB with what was heard");
    assert!(agreement.max(of_other) > 40.0 && agreement.min(of_other) > 25.0);

    // A host need not reset its plugins, and its stream goes on while it is stopped.
    mix.locate(10.0, false);
    mix.run(&vec![0.0; 20_011], 0, |_, _| ());
    mix.locate(10.0, true);
    assert!(mix.run(&input, 0, |_, _| ()) == bounced);

    let with_pauses: Vec<_> =
        input.iter().enumerate().map(|(frame, &sample)| if frame % 30_000 < 5000 { sample } else { 0.0 }).collect();
    assert!(mix.bounce(10.0, &with_pauses) == mix.bounce(10.0, &with_pauses));

    let states = mix.save();
    drop(mix);
    let mut reopened = Mix::open(&linked(), &states[1..]);
    reopened.locate(10.0, true);
    assert!(reopened.run(&input, 512, |_, _| ()) == bounced[1..]);
    reopened.stop_at(0.0);
    assert!(reopened.save() == states[1..], "Record Take was saved as on, and has recorded again");
}

#[test]
fn punching_in_leaves_the_sound_before_and_after_as_it_was() {
    if with_own_home().is_none() {
        return;
    }
    let tracker = osc::Sender::new();
    let mut mix = tracked_mix(&tracker);
    let input = tone(500.0, 2.5);
    record(&mut mix, &tracker, (0.0, 0.0), &input, looking_about);
    let [before, _] = mix.bounce(0.0, &input).remove(0);
    record(&mut mix, &tracker, (0.5, 0.5), &input[..frames(1.0)], |_| -120.0);
    let [after, _] = mix.bounce(0.0, &input).remove(0);

    assert!(after[..frames(0.95)] == before[..frames(0.95)]);
    assert!(agreement_db(&after[frames(1.1)..frames(1.4)], &before[frames(1.1)..frames(1.4)]) < 15.0);
    assert!(agreement_db(&after[frames(1.6)..], &before[frames(1.6)..]) > 80.0);
    assert!(click_db(&after[frames(0.1)..], RATE, 500.0) < -60.0);
}

fn on_path(path: Value, mode: &str) -> Host {
    let mut host = Host::playing(&linked(), RATE);
    host.change_session(|session| session["path"] = path);
    host.set("Path", mode);
    host.playhead = Some(0.0);
    host
}

fn csv_of(points: &Value) -> String {
    let columns = points.as_object().unwrap();
    let header = columns.keys().cloned().collect::<Vec<_>>().join(",");
    let row = |index: usize| columns.values().map(|rows| rows[index].to_string()).collect::<Vec<_>>().join(",");
    [header].into_iter().chain((0..columns["time"].as_array().unwrap().len()).map(row)).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_path_sounds_as_in_the_command_whatever_the_blocks() {
    let folder = Folder::new();
    let input = noise(frames(2.0));
    folder.write_wav("in.wav", RATE, &[&input]);
    let fly_by =
        json!({"time": [0, 0.7, 1.1, 1.1, 1.8], "x": [4, 3, 5, -2, -2], "y": [30, 2, -14, 1, 6], "z": [0, 1, 1, 0, 0]});
    let turning =
        json!({"time": [0, 1, 1.5], "azimuth": [170, -100, 20], "facing": [0, 90, 200], "occlusion": [0, 60, 0]});
    let with_the_rest = [("Distance", "3"), ("Elevation", "20"), ("Orbit", "30"), ("Pattern", "Cardioid")];
    for (points, values, flags) in
        [(fly_by, &[][..], ""), (turning, &with_the_rest, "--distance 3 --elevation 20 --orbit 30 --pattern cardioid")]
    {
        folder.write("path.csv", csv_of(&points));
        let [expected, _] = folder.render(&format!("in.wav --path path.csv {flags}"));
        let [even, uneven] = [1024, 0].map(|size| {
            let mut host = on_path(json!({"name": "", "points": points}), "Once");
            values.iter().for_each(|(name, text)| host.set(name, text));
            host.play(&input, size, |_, _| ())
        });
        let agreement = agreement_db(&even[0][64..], &expected[..input.len() - 64]);
        println!("{agreement:.1} dB from the command");
        assert!(agreement > 80.0 && agreement_db(&uneven[0], &even[0]) > 120.0);
    }
}

/// A circle of 3 m from twelve points, in one second or bar.
fn circle(unit: &str, start: f64) -> Value {
    let column = |value: fn(f64) -> f64| (0..=12).map(|step| value(f64::from(step) / 12.0)).collect::<Vec<_>>();
    let points = json!({"time": column(|turn| turn), "x": column(|turn| 3.0 * (TAU * turn).cos()), "y": column(|turn| 3.0 * (TAU * turn).sin())});
    json!({"name": "Circle", "unit": unit, "start": start, "points": points})
}

#[test]
fn a_closed_loop_has_no_seam_and_an_open_one_jumps_without_a_click() {
    let input = tone(1000.0, 3.5);
    let [left, _] = on_path(circle("seconds", 0.0), "Loop").play(&input, 512, |_, _| ());
    let lap = |number: f64| &left[frames(number + 0.5)..frames(number + 1.5)];
    assert!(agreement_db(lap(2.0), lap(1.0)) > 70.0);
    let around = |time_s: f64| artefacts_db(&left[frames(time_s - 0.1)..frames(time_s + 0.1)], RATE, 1000.0, 200.0);
    // Straight behind, the path is the mirror image of that at the seam.
    assert!(around(2.0) < around(1.5) + 6.0, "{} and {}", around(2.0), around(1.5));

    let line = json!({"name": "", "points": {"time": [0, 1], "x": [2, 2], "y": [5, -5]}});
    let ears = on_path(line, "Loop").play(&input, 512, |_, _| ());
    let side_at = |time_s: f64| ild_db(&ears.each_ref().map(|ear| ear[frames(time_s)..frames(time_s + 0.1)].to_vec()));
    assert!(side_at(2.1) > 2.0 && side_at(2.8) < -2.0 && click_db(&ears[0][frames(0.1)..], RATE, 1000.0) < -60.0);
}

#[test]
fn a_path_in_bars_follows_the_tempo_from_its_start_and_a_moved_playhead() {
    let input = noise(frames(1.0));
    // At 120 beats a minute, bar 4 begins at 6 s and lasts 2 s.
    let mut in_seconds = circle("seconds", 6.0);
    in_seconds["points"]["time"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|time| *time = json!(2.0 * time.as_f64().unwrap()));
    let [mut bars, mut seconds] = [circle("bars", 3.0), in_seconds].map(|path| on_path(path, "Loop"));
    for from_s in [5.5, 100.25] {
        let [of_bars, of_seconds] = [&mut bars, &mut seconds].map(|host| {
            host.playhead = Some(from_s);
            host.play(&input, 300, |_, _| ())
        });
        assert!(agreement_db(&of_bars[0], &of_seconds[0]) > 100.0);
    }

    // Stopped a quarter of the way round, the source rests on the left.
    bars.playhead = Some(6.5);
    bars.is_stopped = true;
    let [heard, _] = bars.play(&input, 300, |_, _| ());
    let mut resting = Host::playing(&bundle(), RATE);
    resting.set("Azimuth", 90);
    resting.set("Distance", 3);
    let [expected, _] = resting.play(&input, 300, |_, _| ());
    assert!(agreement_db(&heard[frames(0.3)..], &expected[frames(0.3)..]) > 80.0);
}

#[test]
fn a_change_of_tempo_changes_a_paths_speed_without_a_jump() {
    let mut host = on_path(circle("bars", 0.0), "Loop");
    // The change falls inside a block, so the plugin hears of it late. One turn takes 2 s, and then 4 s.
    let ears =
        host.play(&tone(1000.0, 4.0), 1024, |host, time_s| host.tempo_change = (time_s > 1.0).then_some((1.0, 60.0)));
    let side_at =
        |time_s: f64| ild_db(&ears.each_ref().map(|ear| ear[frames(time_s - 0.05)..frames(time_s + 0.05)].to_vec()));
    assert!(side_at(2.0) < -3.0 && side_at(3.0).abs() < 1.0 && side_at(3.9) > 3.0);
    assert!(click_db(&ears[0][frames(0.1)..], RATE, 1000.0) < -80.0);
}

#[test]
fn the_host_is_told_of_a_new_take_on_every_track_but_not_of_a_project_that_it_has_loaded() {
    if with_own_home().is_none() {
        return;
    }
    let tracker = osc::Sender::new();
    let states = tracked_mix(&tracker).save();
    let mut mix = Mix::open(&linked(), &states);
    mix.is_live = true;
    mix.bounce(0.0, &tone(500.0, 0.6));
    assert!(!mix.tracks.iter_mut().any(Host::has_become_dirty));
    record(&mut mix, &tracker, (0.0, 0.0), &tone(500.0, 0.5), looking_about);
    mix.tracks.iter_mut().for_each(|track| eventually("the host is told", || track.has_become_dirty()));
}
