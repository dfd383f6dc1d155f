//! A listener who moves.

use soundwake::tracking::{Receiver, Setup, Status, TrackedHead};
use soundwake::{Controls, HeadPose, Place, Position, RendererOptions, Settings, Shoebox, Sound, render_reference};

use crate::support::clap::{Host, bundle};
use crate::support::measure::*;
use crate::support::osc::{Sender, floats, read_floats};
use crate::support::shell::Folder;
use crate::support::*;

fn heard_at(head: Position, source: Position) -> Controls {
    let mut controls = at(source);
    controls.head_position = head;
    controls
}

/// A point on a line that lies along no axis.
fn along(metres: f64) -> Position {
    Position::new(2.0 + 0.48 * metres, -3.0 + 0.8 * metres, 1.0 + 0.36 * metres)
}

#[test]
fn the_pitch_is_c_plus_the_listeners_speed_over_c_plus_the_sources() {
    // The listener's speed is toward the source, and the source's away from the listener.
    for (listener_m_s, source_m_s) in
        [(34.3, 0.0), (0.0, -34.3), (-60.0, 0.0), (25.0, 25.0), (40.0, -30.0), (1.4, 12.0)]
    {
        let scene = |t: f64| heard_at(along(listener_m_s * t), along(170.0 + source_m_s * t));
        let [left, _] = render(&KU100, scene, &tone(1000.0, 1.8));
        let heard_hz = mean(&pitch_track(&left[frames(0.9)..], RATE, 480));
        let cents = 1200.0 * (heard_hz / (1000.0 * (C + listener_m_s) / (C + source_m_s))).log2();
        assert!(cents.abs() < 0.1, "{listener_m_s} and {source_m_s} m/s: {cents:.3} cents off");
    }
}

#[test]
fn the_fast_path_agrees_with_the_literal_reference_while_both_move() {
    let scenes: [fn(f64) -> Controls; 4] = [
        |t| heard_at(Position::new(12.0 * t - 2.0, 0.4, 0.1), Position::new(0.5, 1.2, -0.3)),
        |t| heard_at(Position::polar(170.0 * t, 10.0, 2.0), Position::polar(40.0 - 300.0 * t, -25.0, 5.0)),
        |t| heard_at(Position::new(0.0, 0.3 * (9.0 * t).sin().powi(2), 0.0), Position::new(6.0 - 8.0 * t, 2.0, 0.5)),
        |t| {
            let mut controls =
                heard_at(Position::new(500.0 - 7.0 * t, 200.0 + 3.0 * t, 0.0), Position::new(497.0, 199.0 + t, 1.0));
            controls.head = HeadPose::new(90.0 * t, 20.0, -10.0).into();
            controls.sound.doppler = 0.5 + t;
            controls
        },
    ];
    let input: Vec<f32> = tone(700.0, 0.4).iter().zip(tone(4300.0, 0.4)).map(|(low, high)| low + high).collect();
    for (index, scene) in scenes.into_iter().enumerate() {
        let expected = render_reference(&KU100, &RendererOptions::default(), scene, &input).unwrap();
        for (ear, expected) in render(&KU100, scene, &input).iter().zip(expected) {
            let kept = frames(0.04)..frames(0.39);
            let agreement = agreement_db(&ear[kept.clone()], &expected[kept]);
            println!("scene {index}: {agreement:.1} dB");
            assert!(agreement > 82.0, "scene {index}: {agreement:.1} dB");
        }
    }
}

#[test]
fn only_the_way_between_them_counts_when_both_rest() {
    let input = noise(4000);
    let away =
        render(&KU100, |_| heard_at(Position::new(4000.0, -70.0, 3.0), Position::new(4001.5, -72.0, 3.5)), &input);
    let home = render(&KU100, |_| at(Position::new(1.5, -2.0, 0.5)), &input);
    assert!(agreement_db(&away[0], &home[0]) > 90.0 && agreement_db(&away[1], &home[1]) > 90.0);
}

#[test]
fn a_step_aside_is_heard_at_once_from_a_hundred_metres() {
    let input = noise(frames(0.8));
    let source = Position::new(0.0, 100.0, 0.0);
    let stepped_m = |t: f64| 0.343 * (5.0 * (t - 0.4)).clamp(0.0, 1.0);
    let [stepping, _] = render(&KU100, |t: f64| heard_at(Position::new(0.0, stepped_m(t), 0.0), source), &input);
    let [resting, _] = render(&KU100, |_| at(source), &input);
    assert!(agreement_db(&stepping[..frames(0.398)], &resting[..frames(0.398)]) > 100.0);
    // Sound needs 0.29 s from there, and a step of the source would be heard that much later.
    let after = frames(0.61)..frames(0.68);
    let (lead_s, likeness) = lag(&stepping[after.clone()], &resting[after], RATE, 200.0..6000.0);
    assert!((lead_s - 1e-3).abs() < 3e-6 && likeness > 0.95, "{lead_s} s at {likeness}");
}

#[test]
fn in_a_room_a_listener_who_has_walked_hears_what_a_seat_there_does() {
    let input = noise(frames(1.0));
    let mut room = Shoebox::default();
    room.late_gain = 0.0;
    let walked = |t: f64| Position::new(2.1 * (2.0 * t).min(1.0), -(2.0 * t).min(1.0), 0.4 * (2.0 * t).min(1.0));
    let walking = render_in_room(room, |t: f64| heard_at(walked(t), Position::new(-1.0, 1.5, 0.2)), &input);
    // The room is 7 by 5 m.
    room.seat = [0.4 + 0.3, 0.45 - 0.2];
    room.ear_height_m += 0.4;
    let seated = render_in_room(room, |_| at(Position::new(-3.1, 2.5, -0.2)), &input);
    for (walking, seated) in walking.iter().zip(&seated) {
        let agreement = agreement_db(&walking[frames(0.7)..], &seated[frames(0.7)..]);
        assert!(agreement > 70.0, "{agreement:.1} dB");
    }
}

#[test]
fn walking_toward_a_wall_raises_its_reflection_as_the_direct_sound_falls() {
    let mut room = Shoebox::default();
    room.size_m = [60.0; 3];
    room.ear_height_m = 30.0;
    room.decay_s = 5.0;
    room.late_gain = 0.0;
    let scene = |t: f64| heard_at(Position::new(10.0 * t, 0.0, 0.0), Position::new(-5.0, 0.0, 0.0));
    let [left, _] = render_in_room(room, scene, &tone(2000.0, 2.5));
    let powers = power_spectrum(&left[frames(0.8)..], RATE);
    let strongest = |band: std::ops::Range<f64>| {
        *powers.iter().filter(|(hz, _)| band.contains(hz)).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    };
    // Images to the sides are approached at a slant, and lie under 2050 Hz.
    let [(direct_hz, direct), (reflected_hz, reflected)] = [1900.0..1950.0, 2050.0..2100.0].map(strongest);
    assert!((direct_hz - 2000.0 * (C - 10.0) / C).abs() < 0.7 && (reflected_hz - 2000.0 * (C + 10.0) / C).abs() < 0.7);
    assert!((-20.0..-5.0).contains(&db(reflected / direct)));
}

#[test]
fn a_walk_is_clean_at_any_block_size_and_a_leap_makes_no_click() {
    let walk = |t: f64| {
        let mut settings = Settings::default();
        settings.place = Place::Cartesian(Position::new(2.0, 1.5, 0.3));
        settings.head_position = Position::new(1.4 * t - 1.0, 0.3 * (2.0 * t).sin(), 0.0);
        settings
    };
    for size in [1, 64, 512, 1024, 0] {
        let [left, _] = play_in_blocks(size, &tone(5000.0, 3.5), walk);
        let artefacts = artefacts_db(&left[frames(0.5)..], RATE, 5000.0, 200.0);
        println!("walking, block {size}: {artefacts:.1} dB");
        assert!(artefacts < -103.0, "block {size}: {artefacts:.1} dB");
    }
    let leap =
        |t: f64| heard_at(Position::new(if t < 0.5 { 0.0 } else { 9.0 }, 0.0, 0.0), Position::new(4.0, 2.0, 0.0));
    let [left, _] = render(&KU100, leap, &tone(700.0, 1.0));
    assert!(click_db(&left[frames(0.1)..frames(0.9)], RATE, 700.0) < -60.0);
}

#[test]
fn the_head_is_moved_by_flags_by_a_path_and_by_a_scene() {
    let folder = Folder::new();
    let input = noise(frames(0.5));
    folder.write_wav("in.wav", RATE, &[&input]);
    folder.write("walk.csv", "time,head_x,Head Y (cm)\n0,0,0\n1,-6,200\n");
    folder.write("scene.toml", "[listener]\npath = 'walk.csv'\nhead-z = 1\n[[source]]\nfile = 'in.wav'\nx = 3\n");
    let scene = |t: f64| heard_at(Position::new(-6.0 * t, 2.0 * t, 1.0), Position::new(3.0, 0.0, 0.0));
    let [expected, _] = render(&KU100, scene, &[input, vec![0.0; 3000]].concat());
    for arguments in ["in.wav --x 3 --head-z 1 --path walk.csv", "scene.toml"] {
        let [left, _] = folder.render(arguments);
        assert!(agreement_db(&left, &expected[..left.len()]) > 80.0, "{arguments}");
        assert_eq!(peak(&expected[left.len()..]), 0.0, "the end is cut");
    }
    folder.write("run.csv", "time,head_x\n0,0\n1,200\n");
    folder.run("render in.wav --path run.csv -o out.wav").ends(1, &["run.csv", "line 3", "the head moves at 200 m/s"]);
}

#[test]
fn adm_osc_and_opentrack_give_the_heads_place_in_our_frame() {
    let mut receiver = Receiver::new(Setup::default());
    let mut head = TrackedHead::new(RATE);
    receiver.attach(head.feed());
    receiver.receive(&floats("/adm/lis/xyz", &[0.25, 0.5, -0.125]), 1.0);
    assert_eq!(head.position(8.0), Position::new(4.0, -2.0, -1.0));
    assert_eq!(receiver.status(1.0), Status::PlaceOnly);
    receiver.receive(&floats("/adm/lis/xyz", &[]), 1.1);
    assert_eq!(read_floats(&receiver.take_answers()[0]), ("/adm/lis/xyz".into(), vec![0.25, 0.5, -0.125]));

    let opentrack = |centimetres: [f64; 3]| {
        [centimetres, [0.0; 3]].concat().into_iter().flat_map(f64::to_le_bytes).collect::<Vec<_>>()
    };
    receiver.receive(&opentrack([25.0, 12.5, 50.0]), 2.0);
    assert_eq!(head.position(8.0), Position::new(-0.5, -0.25, 0.125));
    receiver.recentre();
    receiver.receive(&opentrack([25.0, 12.5, 25.0]), 2.1);
    assert_eq!(head.position(8.0), Position::new(0.25, 0.0, 0.0));
}

#[test]
fn the_plugin_follows_a_trackers_place_only_when_asked() {
    let sender = Sender::new();
    let mut host = Host::playing(&bundle(), RATE);
    host.change_session(|session| session["tracking"]["port"] = sender.port.into());
    host.set("Head Tracking", "On");
    host.set("Head Y", "0.5 m");
    let hears = |host: &mut Host, place: Position| {
        let input = noise(frames(0.2));
        let mut controls = Controls::new(Position::new(1.0, 0.0, 0.0), HeadPose::new(30.0, 0.0, 0.0), Sound::default());
        controls.head_position = place;
        sender.send(&floats("/adm/lis/xyz", &[0.25, 0.0, 0.0]));
        sender.send(&floats("/adm/lis/ypr", &[30.0, 0.0, 0.0]));
        let [expected, _] = render(&KU100, |_| controls, &input);
        let [left, _] = host.play(&input, 256, |_, _| ());
        agreement_db(&left[frames(0.1) + 64..], &expected[frames(0.1)..input.len() - 64]) > 45.0
    };
    eventually("the head has turned, and stays in its place", || hears(&mut host, Position::new(0.0, 0.5, 0.0)));
    host.set("Track Position", "On");
    eventually("it has moved by a quarter of Range", || hears(&mut host, Position::new(0.0, -2.0, 0.0)));
}
