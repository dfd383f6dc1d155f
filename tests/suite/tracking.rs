//! Decoding, calibration and smoothing, on a simulated clock.

use glam::{DMat3, DQuat, DVec3};
use rosc::OscType;
use soundwake::tracking::{CalibrationStep, Preset, Receiver, Setup, Status, TrackedHead};
use soundwake::{Controls, HeadPose, Position, Renderer, RendererOptions, Settings, Sound, Spatializer};

use crate::support::measure::*;
use crate::support::osc::*;
use crate::support::*;

const COMBINED: HeadPose = HeadPose::new(30.0, 20.0, 10.0);

fn receiver(preset: Preset) -> Receiver {
    let mut setup = Setup::default();
    setup.preset = preset;
    Receiver::new(setup)
}

#[test]
fn numbers_of_any_type_and_grouping_give_the_same_pose() {
    let [w, x, y, z] = [0.9437f32, -0.1277, 0.1449, -0.2685];
    let part = |name: &str, value: f32| message(&format!("/SceneRotator/{name}"), [value]);
    let forms = [
        vec![message("/ypr", [30, -20, 10])],
        vec![message("/ypr", [OscType::Double(390.0), OscType::Long(340), OscType::Float(10.0)])],
        vec![message("/roll", [10]), message("/yaw", [30]), message("/pitch", [-20])],
        vec![bundle(vec![message("/battery", [1]), bundle(vec![message("/ypr", [30, -20, 10])])])],
        vec![message("/scenerotator/QUATERNIONS", [w, x, y, z].map(|part| -3.0 * part))],
        vec![part("qw", w), part("qx", x), part("qy", y), part("qz", z)],
        vec![message("/ypr", [30, -20, 10]), message("/ypr", [f32::NAN, 0.0, 0.0]), message("/ypr", [1, 2])],
        vec![message("/quaternion", [w, x, y, z]), message("/quaternion", [0, 0, 0, 0]), message("/ypr", [0, 0, 0])],
    ];
    for packets in forms {
        let mut receiver = receiver(Preset::Auto);
        let poses = receiver.watch();
        packets.iter().for_each(|packet| receiver.receive(&bytes(packet), 1.0));
        assert!(is_near(receiver.orientation(), COMBINED, 0.02), "{packets:?}");
        assert_eq!(poses.try_iter().count(), 1, "{packets:?}");
    }
}

#[test]
fn a_lone_axis_is_taken_after_a_moment() {
    let mut receiver = receiver(Preset::Auto);
    receiver.receive(&floats("/yaw", &[30.0]), 1.0);
    assert!(receiver.catch_up(1.001) && !receiver.catch_up(1.005));
    assert!(is_near(receiver.orientation(), HeadPose::new(30.0, 0.0, 0.0), 1e-6));
}

#[test]
fn a_custom_mapping_takes_order_unit_signs_and_sense() {
    let radians = [10.0, 7.0, -30.0, 20.0].map(f64::to_radians);
    for (order, is_radians, is_scene, numbers) in [
        ("roll _ -yaw pitch", true, false, &radians[..]),
        ("x, y, z, w", false, true, &[-0.1277, 0.1449, -0.2685, 0.9437]),
        ("yaw -pitch roll", false, true, &[-33.754, 11.822, -19.008]),
    ] {
        let mut receiver = receiver(Preset::Custom);
        receiver.revise(|setup| {
            (setup.custom.address, setup.custom.order) = ("/my/*/head".into(), order.into());
            (setup.custom.is_radians, setup.custom.is_scene) = (is_radians, is_scene);
        });
        receiver.receive(&floats("/my/7/head", numbers), 1.0);
        assert!(is_near(receiver.orientation(), COMBINED, 0.02), "{order}");
        receiver.revise(|setup| setup.flips = [true, false, true]);
        assert!(is_near(receiver.orientation(), HeadPose::new(-30.0, 20.0, -10.0), 0.02), "{order}");
    }
}

#[test]
fn the_status_tells_the_faults_apart_and_the_pose_holds() {
    let mut receiver = receiver(Preset::Auto);
    assert_eq!(receiver.status(0.0), Status::NoPackets);
    let mut after = |time_s: f64, datagram: &[u8]| {
        receiver.receive(datagram, time_s);
        receiver.status(time_s).to_string()
    };
    assert!(after(2.0, b"hello").starts_with("Unreadable"));
    assert!(after(4.0, &floats("/head\x1b", &[1.0])).starts_with("Unknown address /head?"));
    assert!(after(6.0, &floats("/ypr", &[1.0, 2.0])).ends_with("/ypr needs 3 numbers, and has 2"));
    let statuses: Vec<_> =
        (0..50).map(|count| after(8.0 + f64::from(count) / 60.0, &floats("/ypr", &[30.0, -20.0, 10.0]))).collect();
    assert_eq!(statuses[49], "Tracking at 60 Hz, as sparta");
    assert_eq!(receiver.status(20.0), Status::NoPackets);
    assert!(is_near(receiver.orientation(), COMBINED, 1e-4));
}

#[test]
fn no_bytes_panic_the_decoder_or_spoil_the_pose() {
    let nested = (0..3000).fold(floats("/ypr", &[1.0; 3]), |inner, _| {
        [&b"#bundle\0\0\0\0\0\0\0\0\x01"[..], &(inner.len() as u32).to_be_bytes(), &inner].concat()
    });
    let arrays = [&b"/ypr\0\0\0\0,"[..], &[b'['; 30_000], &[b']'; 30_000], &[0; 3]].concat();
    let seeds = [
        floats("/adm/obj/1/aed", &[1.0, 2.0, 3.0]),
        floats("/ZIGSIM/é/quaternion", &[1e-30, 0.0, 1e38, 1.0]),
        bytes(&bundle(vec![
            message("/yaw", [1e300]),
            message("/zero", [1]),
            message("/rotationvector", [9.0, 9.0, 9.0]),
        ])),
        [1.0f64; 6].map(f64::to_le_bytes).concat(),
    ];
    let (mut receiver, mut random) = (receiver(Preset::Auto), fastrand::Rng::with_seed(7));
    receiver.set_calibrating(true);
    for hostile in [nested, arrays] {
        receiver.receive(&hostile, 0.0);
        assert_eq!(receiver.status(0.0), Status::Unreadable);
    }
    for round in 0..200_000 {
        let mut datagram = seeds[round % seeds.len()].clone();
        for _ in 0..random.usize(..4) {
            let at = random.usize(..datagram.len());
            match random.u8(..4) {
                0 => datagram.truncate(at + 1),
                1 => datagram.insert(at, random.u8(..)),
                _ => datagram[at] = [random.u8(..), 0xff, 0, b'[', b'b'][random.usize(..5)],
            }
        }
        receiver.receive(&datagram, round as f64 * 0.2);
        assert!(receiver.orientation().is_none_or(|head| head.pose().yaw_deg.is_finite()), "{datagram:?}");
    }
}

fn rotation(pose: HeadPose) -> DQuat {
    DQuat::from_rotation_z(pose.yaw_deg.to_radians())
        * DQuat::from_rotation_y(-pose.pitch_deg.to_radians())
        * DQuat::from_rotation_x(pose.roll_deg.to_radians())
}

/// Calibrates with the first `gestures`, for a tracker that sends `reading(head)`.
fn calibrated(gestures: usize, reading: impl Fn(DQuat) -> DQuat) -> Receiver {
    let (mut receiver, mut time_s) = (receiver(Preset::Headitude), 0.0);
    let mut send = |receiver: &mut Receiver, pose| {
        let [x, y, z, w] = reading(rotation(pose)).to_array();
        time_s += 0.02;
        receiver.receive(&floats("/SceneRotator/quaternions", &[w, x, y, z]), time_s);
    };
    receiver.set_calibrating(true);
    send(&mut receiver, HeadPose::default());
    let steps = [
        (CalibrationStep::Nod, [0.0, -1.0, 0.0]),
        (CalibrationStep::TurnLeft, [1.0, 0.0, 0.0]),
        (CalibrationStep::TiltRight, [0.0, 0.0, 1.0]),
    ];
    for (step, axes) in steps.into_iter().take(gestures) {
        assert_eq!(receiver.calibration_step(), Some(step));
        for angle in (0..=40).map(|count| 35.0 * (f64::from(count) * 4.5).to_radians().sin()) {
            send(&mut receiver, HeadPose::new(axes[0] * angle, axes[1] * angle, axes[2] * angle));
        }
    }
    receiver.set_calibrating(false);
    send(&mut receiver, COMBINED);
    receiver
}

#[test]
fn calibration_recovers_all_24_mountings() {
    let axes = [DVec3::X, DVec3::Y, DVec3::Z, DVec3::NEG_X, DVec3::NEG_Y, DVec3::NEG_Z];
    let pairs = axes.into_iter().flat_map(|a| axes.map(|b| (a, b))).filter(|(a, b)| a.dot(*b) == 0.0);
    let mountings: Vec<_> = pairs.map(|(a, b)| DQuat::from_mat3(&DMat3::from_cols(a, b, a.cross(b)))).collect();
    assert_eq!(mountings.len(), 24);
    let north = DQuat::from_rotation_z(2.1);
    for mounting in mountings.into_iter().chain([rotation(HeadPose::new(17.0, -49.0, 112.0))]) {
        // A nod is enough for a phone.
        for gestures in 1..=3 {
            assert!(
                is_near(calibrated(gestures, |head| north * head * mounting).orientation(), COMBINED, 0.01),
                "{mounting}"
            );
        }
        // All three also find a tracker that sends the scene, or whose world has y up.
        let y_up = DQuat::from_rotation_x(-std::f64::consts::FRAC_PI_2);
        assert!(
            is_near(calibrated(3, |head| (north * head * mounting).inverse()).orientation(), COMBINED, 0.01),
            "{mounting}"
        );
        assert!(is_near(calibrated(3, |head| y_up * head * mounting).orientation(), COMBINED, 0.01), "{mounting}");
    }
}

#[test]
fn after_recentring_a_crooked_tracker_turns_about_the_vertical() {
    let mut receiver = receiver(Preset::Adm);
    receiver.receive(&floats("/adm/lis/ypr", &[170.0, 20.0, 10.0]), 1.0);
    receiver.receive(&floats("/soundwake/recentre", &[]), 1.0);
    assert!(is_near(receiver.orientation(), HeadPose::default(), 1e-6));
    receiver.receive(&floats("/adm/lis/ypr", &[-140.0, 20.0, 10.0]), 1.1);
    assert!(is_near(receiver.orientation(), HeadPose::new(50.0, 0.0, 0.0), 1e-6));
}

/// Plays while `packets` arrive, each at its time. A block is processed when it has all come in.
fn play(input: &[f32], size: usize, settings: &Settings, packets: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Ears {
    let (mut receiver, mut head) = (receiver(Preset::Auto), TrackedHead::new(RATE));
    head.feed().follow_object(Some(3));
    receiver.attach(head.feed());
    let mut spatializer = Spatializer::new(&KU100, &RendererOptions::default()).unwrap();
    let (mut packets, [mut left, mut right]) = (packets.into_iter().peekable(), [input.to_vec(), input.to_vec()]);
    for block in blocks(input.len(), size, 0) {
        while let Some((time_s, datagram)) = packets.next_if(|packet| packet.0 <= block.start as f64 / RATE) {
            receiver.receive(&datagram, time_s);
        }
        without_allocating(|| {
            let mut settings = *settings;
            head.steer_source(&mut settings, 10.0);
            head.process(&mut spatializer, &settings, &mut left[block.clone()], &mut right[block]);
        });
    }
    [left, right]
}

fn with_head(input: &[f32], position: Position, head: impl Fn(f64) -> HeadPose) -> Ears {
    let latency = [0.0; Renderer::LATENCY_FRAMES];
    let ears = render(&KU100, |t| Controls::new(position, head(t), Sound::default()), input);
    ears.map(|ear| [&latency, &ear[..ear.len() - latency.len()]].concat())
}

#[test]
fn jittery_packets_make_a_clean_turn_that_lags_little() {
    let input = tone(5000.0, 4.0);
    for (rate_hz, size) in [(100.0, 64), (100.0, 512), (100.0, 1024), (50.0, 64), (200.0, 256)] {
        let mut random = fastrand::Rng::with_seed(3);
        let packet = |count: u32| {
            let sent_s = f64::from(count) / rate_hz;
            // The yaw crosses the seam, and each packet is up to 3 ms early or late.
            (
                sent_s + 0.003 * (2.0 * random.f64() - 1.0),
                floats("/ypr", &[(180.0 * sent_s + 180.0) % 360.0 - 180.0, 0.0, 0.0]),
            )
        };
        let [left, _] = play(&input, size, &Settings::default(), (0..1000).map(packet));
        let artefacts = artefacts_db(&left[frames(1.0)..], RATE, 5000.0, 200.0);

        let agreement = |lag_ms: u32| {
            let [ideal, _] = with_head(&input[..frames(2.0)], Position::new(1.0, 0.0, 0.0), |t| {
                HeadPose::new(180.0 * (t - f64::from(lag_ms) / 1e3), 0.0, 0.0)
            });
            agreement_db(&left[frames(1.0)..frames(2.0)], &ideal[frames(1.0)..]) as i32
        };
        // The renderer's own latency counts too.
        let lag_ms =
            f64::from((0..50).max_by_key(|&lag_ms| agreement(lag_ms)).unwrap()) + 1e3 * (64.0 - size as f64) / RATE;
        println!("{rate_hz} Hz, block {size}: {artefacts:.1} dB, {lag_ms:.0} ms and a block");
        assert!(artefacts < -90.0 && lag_ms < 13.0, "{rate_hz} Hz, block {size}: {artefacts:.1} dB, {lag_ms} ms");
    }
}

#[test]
fn the_pose_holds_on_top_of_the_parameters_when_the_tracker_falls_silent() {
    let (input, mut settings) = (noise(frames(1.0)), Settings::default());
    settings.head = HeadPose::new(-70.0, 0.0, 0.0);
    let packets = (0..=30).map(f64::from).map(|count| (count / 100.0, floats("/adm/lis/ypr", &[count, 20.0, 10.0])));
    let [left, _] = play(&input, 256, &settings, packets);
    let [expected, _] = with_head(&input, Position::new(1.0, 0.0, 0.0), |_| HeadPose::new(-40.0, 20.0, 10.0));
    assert!(agreement_db(&left[frames(0.5)..], &expected[frames(0.5)..]) > 80.0);
}

#[test]
fn a_first_pose_a_recentring_and_a_return_after_silence_do_not_click() {
    let pose =
        |count: u32| (f64::from(count) / 100.0, floats("/ypr", &[if count < 100 { 100.0 } else { 118.0 }, 0.0, 0.0]));
    let packets = (20..40).map(pose).chain([(0.4, floats("/zero", &[]))]).chain((40..60).chain(100..120).map(pose));
    let [left, right] = play(&tone(500.0, 1.5), 128, &Settings::default(), packets);
    assert!(click_db(&left[frames(0.1)..], RATE, 500.0) < -55.0, "{}", click_db(&left[frames(0.1)..], RATE, 500.0));
    let ild = |seconds: f64| ild_db(&[&left, &right].map(|ear| ear[frames(seconds)..frames(seconds + 0.1)].to_vec()));
    assert!(ild(0.28) < -3.0 && (ild(0.7) - ild(0.05)).abs() < 0.01 && ild(1.3) < ild(0.7) - 1.0);
}

#[test]
fn a_source_follows_its_adm_object() {
    let input = noise(frames(0.4));
    let object = |property: &str, numbers: &[f64]| floats(&format!("/adm/obj/3/{property}"), numbers);
    for (packets, position, gain) in [
        (
            vec![object("aed", &[30.0, 10.0, 0.2]), floats("/adm/obj/4/azim", &[-90.0])],
            Position::polar(30.0, 10.0, 2.0),
            1.0,
        ),
        (vec![object("xyz", &[-0.05, 0.3, 0.1]), object("gain", &[0.5])], Position::new(3.0, 0.5, 1.0), 0.5),
        (
            vec![object("xy", &[0.0, 0.5]), object("azim", &[-100.0]), object("dmax", &[4.0])],
            Position::polar(-100.0, 0.0, 2.0),
            1.0,
        ),
        (
            vec![object("aed", &[90.0, 0.0, 0.3]), object("z", &[7.0]), object("gain", &[1e9])],
            Position::new(0.0, 3.0, 10.0),
            4.0,
        ),
    ] {
        let [left, _] = play(&input, 256, &Settings::default(), packets.into_iter().map(|packet| (0.05, packet)));
        let expected: Vec<_> =
            with_head(&input, position, |_| HeadPose::default())[0].iter().map(|sample| sample * gain).collect();
        assert!(agreement_db(&left[frames(0.2)..], &expected[frames(0.2)..]) > 70.0, "{position:?}");
    }
    let [left, _] = play(&input, 256, &Settings::default(), [(0.05, floats("/adm/obj/*/mute", &[1.0]))]);
    assert!(peak(&left) > 0.1 && peak(&left[frames(0.1)..]) == 0.0);
}

/// What a query is answered with.
fn ask(receiver: &mut Receiver, address: &str, time_s: f64) -> Vec<(String, Vec<f32>)> {
    receiver.receive(&floats(address, &[]), time_s);
    receiver.take_answers().iter().map(|answer| read_floats(answer)).collect()
}

#[test]
fn an_address_pattern_moves_the_objects_that_osc_says_it_does() {
    for (pattern, expected) in [
        ("?", &[1, 2, 3, 4, 5, 6, 7, 8, 9][..]),
        ("[2-4]", &[2, 3, 4]),
        ("1[!1-8]", &[10, 19]),
        ("{3,12,1}", &[1, 3, 12]),
        ("{1,12}2", &[12]),
        ("*7", &[7, 17]),
        ("*1*1*", &[11]),
        ("[15-]", &[1, 5]),
        ("[2", &[]),
    ] {
        let mut receiver = receiver(Preset::Auto);
        receiver.receive(&floats(&format!("/adm/o?j/{pattern}/{{azim,xyz}}"), &[-35.0]), 0.0);
        let is_moved = |number: &i32| ask(&mut receiver, &format!("/adm/obj/{number}/azim"), 1.0)[0].1 == [-35.0];
        assert_eq!((1..=20).filter(is_moved).collect::<Vec<_>>(), expected, "{pattern}");
    }
}

#[test]
fn a_query_is_answered_in_any_coordinates_and_a_flood_of_them_is_not() {
    let mut receiver = receiver(Preset::Auto);
    receiver.receive(&floats("/adm/obj/4/aed", &[90.0, 0.0, 0.5]), 0.0);
    receiver.receive(&floats("/adm/*/ypr", &[30.0, 20.0, 10.0]), 0.0);
    assert!(receiver.take_answers().is_empty());
    assert_eq!(ask(&mut receiver, "/adm/obj/4/xyz", 0.0), [("/adm/obj/4/xyz".into(), vec![-0.5, 0.0, 0.0])]);
    assert_eq!(ask(&mut receiver, "/adm/lis/ypr", 0.0), [("/adm/lis/ypr".into(), vec![30.0, 20.0, 10.0])]);
    assert_eq!(ask(&mut receiver, "/adm/obj/[1-3]/gain", 0.0).len(), 3);
    let in_ten_seconds: usize =
        (0..1000).map(|step| ask(&mut receiver, "/adm/obj/*/*", 5.0 + f64::from(step) / 100.0).len()).sum();
    assert!((2000..=2128).contains(&in_ten_seconds), "{in_ten_seconds}");
}

#[test]
fn angles_from_zero_to_one_are_shares_of_a_turn_unless_they_are_degrees() {
    let pose_after = |preset, poses: &[[f64; 3]]| {
        let mut receiver = receiver(preset);
        for (count, pose) in poses.iter().enumerate() {
            for (address, angle) in ["/yaw", "/pitch", "/roll"].into_iter().zip(pose) {
                receiver.receive(&floats(address, &[*angle]), count as f64 / 100.0);
            }
        }
        receiver.orientation()
    };
    let share = |degrees: f64| 0.5 + degrees / 360.0;
    for preset in [Preset::Auto, Preset::Supperware, Preset::Learnable] {
        assert!(is_near(pose_after(preset, &[[-30.0, 20.0, 10.0].map(share)]), COMBINED, 1e-3), "{preset:?}");
    }
    assert!(is_near(pose_after(Preset::Nvsonic, &[[30.0, 20.0, -10.0].map(share)]), COMBINED, 1e-3));
    let nearly_still = HeadPose::new(0.75, -0.5, 0.5);
    assert!(is_near(pose_after(Preset::Auto, &[[-0.1, 0.0, 0.0], [0.75, 0.5, 0.5]]), nearly_still, 1e-3));
    assert!(is_near(pose_after(Preset::Auto, &[[0.0; 3]]), HeadPose::default(), 1e-3));
    assert!(is_near(pose_after(Preset::Sparta, &[[0.75, 0.5, 0.5]]), nearly_still, 1e-3));
}
