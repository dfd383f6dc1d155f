//! MIDI trackers. No device has confirmed these bytes.
//!
//! Supperware's are made as `Tracker.h` of its API reads them, with the axes of its `HeadMatrix.h`. MrHeadTracker's
//! are made as its firmware writes them. The pose is 30° to the left, 20° up and 10° to the right shoulder.

use serde_json::json;
use soundwake::HeadPose;
use soundwake::tracking::{Preset, Receiver, Setup, Status};

use crate::support::clap::{Host, bundle, linked};
use crate::support::measure::*;
use crate::support::mix::Mix;
use crate::support::osc::is_near;
use crate::support::vst3::{Input, Vst3Host};
use crate::support::*;

const POSE: HeadPose = HeadPose::new(30.0, 20.0, 10.0);

/// 1072, 715 and 357 of 2048 radians.
const SUPPERWARE_ANGLES: &[u8] = &[0xf0, 0x00, 0x21, 0x42, 0x40, 0x00, 0x08, 0x30, 0x05, 0x4b, 0x02, 0x65, 0xf7];
/// 1933, 297, 262 and 550 of 2048.
const SUPPERWARE_QUATERNION: &[u8] =
    &[0xf0, 0x00, 0x21, 0x42, 0x40, 0x01, 0x0f, 0x0d, 0x02, 0x29, 0x02, 0x06, 0x04, 0x26, 0xf7];

/// The turns about z, then x, then y, row by row. Some of its numbers are negative.
fn supperware_matrix() -> Vec<u8> {
    let rotation =
        glam::DMat3::from_euler(glam::EulerRot::ZXY, 30f64.to_radians(), 20f64.to_radians(), 10f64.to_radians());
    let numbers = rotation.transpose().to_cols_array().map(|number| (2048.0 * number).round() as i32 & 0x3fff);
    let pairs = numbers.into_iter().flat_map(|number| [(number >> 7) as u8, number as u8 & 0x7f]);
    [0xf0, 0x00, 0x21, 0x42, 0x40, 0x02].into_iter().chain(pairs).chain([0xf7]).collect()
}

fn controllers(numbers: impl IntoIterator<Item = u16>) -> Vec<[u8; 3]> {
    let both =
        |(number, part): (u16, u8)| [[0xb0, 48 + part, number as u8 & 0x7f], [0xb0, 16 + part, (number >> 7) as u8]];
    numbers.into_iter().zip(0..).flat_map(both).collect()
}

/// Right-handed turns about z, y and x, with x forward and y to the left.
fn mr_angles(degrees: [f64; 3]) -> Vec<[u8; 3]> {
    controllers(degrees.map(|angle| (2607.594587 * (angle.to_radians() + std::f64::consts::PI)) as u16))
}

fn mr_quaternion(parts: [f64; 4]) -> Vec<[u8; 3]> {
    controllers(parts.map(|part| (8191.0 * (part + 1.0)) as u16))
}

/// Gets the messages a few times, a hundredth of a second apart.
fn hearing(preset: Preset, messages: &[impl AsRef<[u8]>]) -> Receiver {
    let mut setup = Setup::default();
    setup.preset = preset;
    let mut receiver = Receiver::new(setup);
    for round in 0..5 {
        messages.iter().for_each(|midi| receiver.receive_midi(midi.as_ref(), 0.01 * f64::from(round)));
    }
    receiver
}

#[test]
fn supperwares_angles_quaternion_and_matrix_are_one_pose() {
    for message in [SUPPERWARE_ANGLES, SUPPERWARE_QUATERNION, &supperware_matrix()] {
        let receiver = hearing(Preset::Auto, &[message]);
        assert!(is_near(receiver.orientation(), POSE, 0.06), "{:?}", receiver.orientation().map(|head| head.pose()));
        assert!(matches!(receiver.status(0.05), Status::Tracking { preset: Preset::Supperware, .. }));
    }
}

#[test]
fn all_four_positions_of_mrheadtrackers_switches_are_one_pose() {
    for (preset, messages) in [
        (Preset::Auto, mr_angles([30.0, -20.0, 10.0])),
        (Preset::Auto, mr_quaternion([0.9437, 0.1277, -0.1449, 0.2685])),
        (Preset::Mrinverse, mr_angles([-33.754, 11.822, -19.008])),
        (Preset::Mrinverse, mr_quaternion([0.9437, -0.1277, 0.1449, -0.2685])),
    ] {
        let receiver = hearing(preset, &messages);
        assert!(is_near(receiver.orientation(), POSE, 0.05), "{:?}", receiver.orientation().map(|head| head.pose()));
    }
}

#[test]
fn mrheadtracker_may_send_only_what_has_changed_and_its_w_is_never_taken_for_a_yaw() {
    let mut receiver = hearing(Preset::Auto, &mr_angles([30.0, -20.0, 10.0]));
    mr_angles([-170.0, 0.0, 0.0])[..2].iter().for_each(|midi| receiver.receive_midi(midi, 0.06));
    receiver.catch_up(0.07);
    assert!(is_near(receiver.orientation(), HeadPose::new(-170.0, 20.0, 10.0), 0.05));

    let mut receiver = hearing(Preset::Auto, &mr_quaternion([1.0, 0.0, 0.0, 0.0])[..6]);
    receiver.catch_up(0.1);
    assert!(receiver.orientation().is_none());
}

#[test]
fn other_midi_and_broken_messages_move_nothing() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut receiver = hearing(Preset::Auto, &[SUPPERWARE_QUATERNION]);
    let readback = [0xf0, 0x00, 0x21, 0x42, 0x42, 0x03, 0x10, 0xf7];
    for midi in [&[0x90, 16, 100][..], &[0xb0, 7, 100], &[0xf8], &[], &readback] {
        receiver.receive_midi(midi, 1.0);
    }
    (0..SUPPERWARE_ANGLES.len()).for_each(|len| receiver.receive_midi(&SUPPERWARE_ANGLES[..len], 1.0));
    assert!(is_near(receiver.orientation(), POSE, 0.06));
    for round in 0..20_000 {
        let mut midi = random.choice([SUPPERWARE_ANGLES, &supperware_matrix(), &[0xb0, 17, 3]]).unwrap().to_vec();
        (0..3).for_each(|_| *random.choice(&mut midi).unwrap() = fastrand::Rng::with_seed(round).u8(..));
        receiver.receive_midi(&midi, 2.0 + round as f64);
        assert!(receiver.orientation().is_some_and(|head| head.pose().yaw_deg.is_finite()));
    }
}

fn expected_for(pose: HeadPose) -> Vec<f32> {
    let mut host = Host::playing(&bundle(), RATE);
    for (name, angle) in [("Head Yaw", pose.yaw_deg), ("Head Pitch", pose.pitch_deg), ("Head Roll", pose.roll_deg)] {
        host.set(name, angle);
    }
    let [left, _] = host.play(&noise(4800), 480, |_, _| ());
    left
}

#[test]
fn midi_on_one_track_turns_every_linked_head_and_is_recentred_like_any_tracker() {
    if with_own_home().is_none() {
        return;
    }
    let osc = osc::Sender::new();
    let mut mix = Mix::linked(&linked(), &[0.0; 2]);
    mix.tracks[0].change_session(|session| session["tracking"] = json!({"port": osc.port, "setup": {"midi": "track"}}));
    mix.tracks[0].set("Head Tracking", "On");
    let turns_to = |mix: &mut Mix, pose: HeadPose, messages: &[&[u8]]| {
        let expected = expected_for(pose);
        eventually("both heads have turned", || {
            messages.iter().for_each(|midi| mix.tracks[1].send_midi(midi));
            mix.responses().iter().all(|heard| agreement_db(&heard[0], &expected) > 35.0)
        });
    };
    turns_to(&mut mix, POSE, &[SUPPERWARE_QUATERNION]);
    let angles = mr_angles([-70.0, 0.0, 0.0]);
    let angles: Vec<_> = angles.iter().map(|midi| &midi[..]).collect();
    turns_to(&mut mix, HeadPose::new(-70.0, 0.0, 0.0), &angles);
    osc.send(&osc::floats("/soundwake/recentre", &[]));
    turns_to(&mut mix, HeadPose::default(), &angles);
}

#[test]
fn a_project_that_has_not_asked_for_midi_ignores_it() {
    let osc = osc::Sender::new();
    let mut host = Host::playing(&bundle(), RATE);
    host.change_session(|session| session["tracking"]["port"] = osc.port.into());
    host.set("Head Tracking", "On");
    let expected = expected_for(HeadPose::new(-50.0, 0.0, 0.0));
    eventually("the OSC tracker alone is heard", || {
        osc.send(&osc::floats("/ypr", &[-50.0, 0.0, 0.0]));
        host.reset();
        agreement_db(&host.play(&noise(4800), 480, |host, _| host.send_midi(SUPPERWARE_ANGLES))[0], &expected) > 60.0
    });
}

#[test]
fn the_vst3_takes_its_eight_controllers_in_any_order_and_no_others() {
    let osc = osc::Sender::new();
    let mut clap = Host::new(&bundle());
    clap.change_session(|session| session["tracking"] = json!({"port": osc.port, "setup": {"midi": "track"}}));
    let host = Vst3Host::new();
    host.load(&clap.save()[8..]);
    host.activate(RATE);
    host.send("Head Tracking", 1.0);
    assert!(!host.send_controller(0, 7, 100) && host.parameter_count() == clap.params.len() + 8);

    let expected = expected_for(POSE);
    eventually("the head has turned", || {
        let mut messages = mr_angles([30.0, -20.0, 10.0]);
        messages.sort_by_key(|midi| midi[1]);
        assert!(messages.iter().all(|midi| host.send_controller(5, midi[1], midi[2])));
        agreement_db(&host.process(Input::Sound(&noise(4800)), 4800)[0][2400..], &expected[2400..]) > 35.0
    });
}
