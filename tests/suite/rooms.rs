//! The simulated room, beside geometry and the statistics of a diffuse field.

use std::f64::consts::{PI, TAU};

use soundwake::*;

use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

fn room(change: impl FnOnce(&mut Shoebox)) -> Shoebox {
    let mut room = Shoebox::default();
    change(&mut room);
    room
}

/// Plays in blocks of `size` (0 for random sizes), with the room of each block's start.
fn play(room: impl Fn(f64) -> Option<Shoebox>, motion: impl Motion, input: &[f32], size: usize) -> Ears {
    play_on(&KU100, room, motion, input, size)
}

fn play_on(
    hrtf: &Hrtf,
    room: impl Fn(f64) -> Option<Shoebox>,
    mut motion: impl Motion,
    input: &[f32],
    size: usize,
) -> Ears {
    let mut renderer = Renderer::new(hrtf, &RendererOptions::default()).unwrap();
    let [mut left, mut right] = [input.to_vec(), input.to_vec()];
    for block in blocks(input.len(), size, 1024) {
        without_allocating(|| {
            assert!(renderer.set_room(room(block.start as f64 / RATE)));
            renderer.process(&mut motion, &mut left[block.clone()], &mut right[block]);
        });
    }
    [left, right].map(|ear| ear[Renderer::LATENCY_FRAMES..].to_vec())
}

/// What the room adds to the direct sound.
fn wet(room: Shoebox, motion: impl Fn(f64) -> Controls, input: &[f32]) -> Ears {
    let [all, dry] = [Some(room), None].map(|room| play(|_| room, &motion, input, 256));
    [0, 1].map(|ear| all[ear].iter().zip(&dry[ear]).map(|(all, dry)| all - dry).collect())
}

/// Every image of the first two orders, found by mirroring in one wall after another.
fn images(room: &Shoebox, source: [f64; 3]) -> Vec<(usize, Position)> {
    let head = [room.seat[0] * room.size_m[0], room.seat[1] * room.size_m[1], room.ear_height_m];
    let mirrored = |mut at: [f64; 3], wall: usize| {
        let axis = wall / 2;
        at[axis] = 2.0 * ((wall % 2) as f64 * room.size_m[axis] - head[axis]) - at[axis];
        at
    };
    let first = (0..6).map(|wall| (1, mirrored(source, wall)));
    let pairs = (0..36).map(|both| (both / 6, both % 6)).filter(|&(a, b)| a < b || a != b && a / 2 == b / 2);
    let second = pairs.map(|(a, b)| (2, mirrored(mirrored(source, a), b)));
    first.chain(second).map(|(order, [x, y, z])| (order, Position::new(x, y, z))).collect()
}

fn early_only() -> Shoebox {
    room(|room| {
        (room.size_m, room.seat, room.ear_height_m) = ([58.0, 41.0, 27.0], [0.37, 0.29], 9.0);
        (room.decay_s, room.damping, room.late_gain) = (4.0, 0.0, 0.0);
    })
}

#[test]
fn each_reflection_comes_on_time_from_its_side_at_its_level_however_the_head_points() {
    let (room, source) = (early_only(), [5.0, 7.5, 2.0]);
    // Ears with no pinna have one time of arrival.
    let (images, sphere) = (images(&room, source), built_in(HrtfSource::Sphere, RATE));
    let free_path_m = 2.0 / room.size_m.iter().map(|side| 1.0 / side).sum::<f64>();
    let wall_db = -60.0 / room.decay_s * free_path_m / C;
    for yaw in [0.0, 130.0] {
        let from = |at| move |_| Controls::new(at, HeadPose::new(yaw, 0.0, 0.0), Sound::bare());
        let place = Position::new(source[0], source[1], source[2]);
        let heard = play_on(&sphere, |_| Some(room), from(place), &impulse(frames(0.5)), 256);
        let mut judged = [0; 2];
        for &(order, image) in &images {
            let way_m = image.distance_m();
            if images.iter().filter(|other| (other.1.distance_m() - way_m).abs() < 0.9).count() > 1 {
                continue;
            }
            judged[order - 1] += 1;
            // A dry source at the image's place is what a perfect wall would give.
            let ideal = play_on(&sphere, |_| None, from(image), &impulse(frames(0.5)), 256);
            let cut = |ears: &Ears| ears.each_ref().map(|ear| ear[frames(way_m / C) - 40..][..130].to_vec());
            let (heard, ideal) = (cut(&heard), cut(&ideal));
            let leftness = (image.azimuth_deg() - yaw).to_radians().sin() * image.elevation_deg().to_radians().cos();
            let near = usize::from(leftness < 0.0);
            let late_by = lag(&ideal[near], &heard[near], RATE, 1500.0..6000.0).0 * RATE;
            let band = |ears: &Ears| band_db(&ears[near], RATE, 500.0..4000.0);
            let level = band(&heard) - band(&ideal) + 20.0 * way_m.log10() - order as f64 * wall_db;
            println!("order {order}, {way_m:.1} m, {leftness:.2} left: {late_by:.2} samples late, {level:.1} dB");
            assert!(
                late_by.abs() < [0.15, 0.45][order - 1],
                "order {order} at {way_m:.1} m is {late_by:.2} samples late"
            );
            assert!(level.abs() < [0.2, 1.5][order - 1], "{level:.2} dB off at {way_m:.1} m");
            assert!(
                leftness.abs() < 0.2
                    || leftness * ild_db(&heard) > 0.0 && itd_s(&heard, RATE) * itd_s(&ideal, RATE) > 0.0
            );
        }
        assert_eq!(judged, [6, 12]);
    }
}

#[test]
fn a_raw_set_that_holds_its_travel_time_delays_the_reflections_by_as_much() {
    const TRAVEL: usize = 800;
    let heard = [0, TRAVEL].map(|travel| {
        let mut set = HrirSet::new(RATE, SPHERE.taps() + travel).unwrap();
        for place in (0..72).map(|step| Position::polar(5.0 * f64::from(step), 0.0, 5.0)) {
            let ears = SPHERE.response(place).map(|ear| [vec![0.0; travel], ear].concat());
            set.push(place, [&ears[0], &ears[1]]).unwrap();
        }
        let hrtf = Hrtf::from_set(&set, &HrtfOptions::raw(), RATE).unwrap();
        let place = |_| at(Position::new(5.0, 7.5, 2.0));
        let [all, dry] =
            [Some(early_only()), None].map(|room| play_on(&hrtf, |_| room, place, &impulse(frames(0.5)), 256));
        all[0].iter().zip(&dry[0]).map(|(all, dry)| all - dry).collect::<Vec<_>>()
    });
    assert!(agreement_db(&heard[1][TRAVEL..], &heard[0][..heard[0].len() - TRAVEL]) > 40.0);
}

#[test]
fn each_reflection_of_a_moving_source_has_its_own_pitch() {
    // On a line through the head, the walls ahead and behind each give a steady shift.
    let room = room(|room| {
        (room.size_m, room.seat, room.late_gain, room.decay_s) = ([60.0, 60.0, 60.0], [0.2, 0.5], 0.0, 8.0)
    });
    let speed = 20.0;
    let heard = wet(room, |t| at(Position::new(2.0 + speed * t, 0.0, 0.0)), &tone(4000.0, 2.0));
    let spectrum = power_spectrum(&heard[0][frames(0.6)..frames(1.6)], RATE);
    let around = |hz: f64| spectrum.iter().filter(|bin| (bin.0 - hz).abs() < 1.5).map(|bin| bin.1).sum::<f64>();
    let [front, back] = [4000.0 * C / (C - speed), 4000.0 * C / (C + speed)];
    for (hz, beside) in [(front, front + 12.0), (back, back - 12.0)] {
        assert!(db(around(hz) / around(beside)) > 40.0, "nothing at {hz} Hz");
    }
}

fn tail(room: Shoebox, seconds: f64) -> Ears {
    let mut room = room;
    room.early_gain = 0.0;
    wet(room, |_| at(Position::new(1.0, 0.0, 0.0)), &impulse(frames(seconds)))
}

/// An octave, by two band-pass biquads.
fn octave(signal: &[f32], hz: f64) -> Vec<f64> {
    let (sin, cos) = (TAU * hz / RATE).sin_cos();
    let alpha = sin / 2.0;
    (0..2).fold(widened(signal).collect(), |signal: Vec<f64>, _| {
        let (mut x, mut y) = ([0.0; 2], [0.0; 2]);
        let step = |input: f64| {
            let output = (alpha * (input - x[1]) + 2.0 * cos * y[0] - (1.0 - alpha) * y[1]) / (1.0 + alpha);
            (x, y) = ([input, x[0]], [output, y[0]]);
            output
        };
        signal.into_iter().map(step).collect()
    })
}

/// Schroeder's backward integral, from -5 to -35 dB.
pub fn decay_s(ears: &Ears, hz: f64) -> f64 {
    let [left, right] = ears.each_ref().map(|ear| octave(ear, hz));
    let mut rest = energy(&left) + energy(&right);
    let whole = rest;
    let fall = |(left, right): (&f64, &f64)| {
        rest -= left * left + right * right;
        db(rest.max(1e-30) / whole)
    };
    let curve: Vec<_> = left.iter().zip(&right).map(fall).collect();
    2.0 * curve.iter().filter(|level| (-35.0..-5.0).contains(*level)).count() as f64 / RATE
}

#[test]
fn the_decay_time_is_the_one_set_and_the_treble_dies_sooner() {
    for seconds in [0.3, 0.6, 1.5, 4.0] {
        let room = room(|room| room.decay_s = seconds);
        let ears = wet(room, |_| at(Position::new(2.0, 0.5, 0.0)), &impulse(frames(0.2 + 1.2 * seconds)));
        let ratios = [500.0, 1000.0, 2000.0, 8000.0].map(|hz| decay_s(&ears, hz) / seconds);
        println!("{seconds} s: {ratios:.3?}");
        assert!(ratios[..3].iter().all(|ratio| (0.95..1.025).contains(ratio)), "{seconds} s: {ratios:?}");
        assert!(ratios[3] < 0.85, "{seconds} s: {ratios:?}");
    }
}

#[test]
fn the_tail_is_coherent_in_the_bass_only_and_is_as_dense_and_even_as_noise() {
    let seconds = 4.0;
    let ears = tail(room(|room| (room.decay_s, room.damping) = (seconds, 0.0)), 3.0);
    // With its decay undone, a colourless tail is steady noise.
    let steady = ears.map(|ear| -> Vec<f32> {
        ear.iter().enumerate().map(|(frame, x)| x * 10f32.powf(3.0 * frame as f32 / (seconds * RATE) as f32)).collect()
    });
    for (hz, least, most) in [(100.0, 0.85, 1.0), (2000.0, -0.1, 0.1), (4000.0, -0.1, 0.1), (8000.0, -0.1, 0.1)] {
        let [left, right] = steady.each_ref().map(|ear| octave(ear, hz));
        let coherence =
            left.iter().zip(&right).map(|(l, r)| l * r).sum::<f64>() / (energy(&left) * energy(&right)).sqrt();
        println!("coherence at {hz} Hz: {coherence:.2}");
        assert!((least..most).contains(&coherence), "{hz} Hz: {coherence:.2}");
    }
    // Abel and Huang's echo density is 1 for Gaussian noise.
    for start_s in [0.05, 0.1, 0.5] {
        let part = &steady[0][frames(start_s)..frames(start_s + 0.02)];
        let deviation = (energy(part) / part.len() as f64).sqrt() as f32;
        let density = part.iter().filter(|x| x.abs() > deviation).count() as f64 / part.len() as f64 / 0.3173;
        assert!(density > 0.85, "at {start_s} s: {density:.2}");
    }
    // Of this many bins of noise, the strongest lies about 10 dB over its neighbours.
    let spectrum = power_spectrum(&steady[0][frames(2.0)..], RATE);
    for band in spectrum[100..10_100].chunks(200) {
        let powers: Vec<_> = band.iter().map(|bin| bin.1).collect();
        let excess = db(range_of(&powers).1 / mean(&powers));
        assert!(excess < 12.0, "a mode near {} Hz stands {excess:.1} dB out", band[0].0);
    }
    let levels = [250.0, 500.0, 1e3, 2e3, 4e3].map(|hz| band_db(&steady[0], RATE, hz / 1.41..hz * 1.41));
    let (least, most) = range_of(&levels);
    assert!(most - least < 2.0, "{levels:.1?}");
}

#[test]
fn the_direct_sound_and_the_room_are_equal_at_the_critical_distance() {
    let room =
        room(|room| (room.size_m, room.decay_s, room.damping, room.ear_height_m) = ([20.0, 14.0, 9.0], 2.0, 0.0, 4.0));
    // Sabine's, for a source that radiates evenly.
    let critical_m = (0.161 * 20.0 * 14.0 * 9.0 / room.decay_s / (16.0 * PI)).sqrt();
    for distance_m in [1.0, 2.0, 6.0] {
        let place = |_| at(Position::polar(35.0, 0.0, distance_m));
        let level = |ears: Ears| db(ears.iter().map(|ear| energy(&octave(ear, 1e3))).sum());
        let ratio =
            level(play(|_| None, place, &impulse(frames(0.1)), 256)) - level(wet(room, place, &impulse(frames(2.0))));
        let expected = 20.0 * (critical_m / distance_m).log10();
        println!("{distance_m} m: {ratio:.1} dB, Sabine {expected:.1}");
        assert!((ratio - expected).abs() < 0.6, "{distance_m} m: {ratio:.1} dB for {expected:.1}");
    }
}

#[test]
fn changing_the_room_makes_no_click_and_no_burst() {
    let [booth, hall] = [0, 4].map(|index| Some(Shoebox::PRESETS[index].1));
    let endless = Some(room(|room| (room.size_m, room.decay_s) = ([1.5; 3], 20.0)));
    let rooms = |t: f64| match (2.0 * t) as usize {
        0 | 7 => None,
        1 | 5 => hall,
        2 | 4 => booth,
        3 => endless,
        _ => Some(room(|room| (room.size_m[0], room.decay_s) = (7.0 + 20.0 * (t - 3.0), 0.3 + 4.0 * (t - 3.0)))),
    };
    let place = |_| at(Position::polar(20.0, 0.0, 1.0));
    let mut input = tone(500.0, 4.0);
    input
        .iter_mut()
        .zip(0..4800)
        .for_each(|(sample, frame)| *sample *= (PI * f64::from(frame) / 9600.0).sin().powi(2) as f32);
    let [left, _] = play(rooms, place, &input, 64);
    let click = click_db(&left[frames(0.2)..], RATE, 500.0);
    println!("clicks: {click:.1} dB");
    assert!(click < -60.0, "{click:.1} dB");
    let [dry, all] = [play(|_| None, place, &noise(frames(4.0)), 64), play(rooms, place, &noise(frames(4.0)), 64)];
    assert!(peak(&all[0]) < 4.0 * peak(&dry[0]));
}

#[test]
fn a_source_outside_the_walls_fades_with_its_room_and_passes_them_smoothly() {
    let level = |distance_m| {
        level_db(
            &wet(Shoebox::default(), |_| at(Position::new(distance_m, 0.0, 0.0)), &tone(300.0, 1.5))[0][frames(1.0)..],
        )
    };
    assert!((level(20.0) - level(40.0) - 6.02).abs() < 0.2);
    let passing = |t: f64| at(Position::new(1.0, 8.0 - 3.0 * t, 0.0));
    let [left, _] = play(|_| Some(Shoebox::default()), passing, &tone(1000.0, 5.0), 256);
    let artefacts = artefacts_db(&left[frames(1.5)..], RATE, 1000.0, 200.0);
    println!("through the walls: {artefacts:.1} dB");
    assert!(artefacts < -60.0, "{artefacts:.1} dB");
}

#[test]
fn wild_motion_in_wild_rooms_stays_bounded_at_any_block_size_and_ends_in_silence() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..6 {
        let mut wild = || [f64::NAN, -1.0, 1e9, 20.0 * random.f64(), random.f64()][random.usize(..5)];
        let room = room(|room| {
            (room.size_m, room.seat, room.damping, room.decay_s) =
                ([wild(), wild(), wild()], [wild(), wild()], wild(), 0.2)
        });
        let (speed, doppler) = (300.0 * random.f64(), 2.0 * random.f64());
        let motion = |t: f64| {
            let mut sound = Sound::default();
            (sound.doppler, sound.input) = (doppler, InputMode::Stereo);
            Controls::new(
                Position::new(0.01, (speed * t) % 40.0 - 20.0, 0.0),
                HeadPose::new(700.0 * t, 0.0, 0.0),
                sound,
            )
        };
        let mut input = noise(frames(0.5));
        input.resize(frames(2.5), 0.0);
        let [even, uneven] = [64, 0].map(|size| play(|_| Some(room), motion, &input, size));
        assert!(
            even == uneven && peak(&even[0]) < 10.0 * peak(&input) && even[0].iter().all(|x| x.is_finite()),
            "{room:?}"
        );
        assert_eq!(peak(&even[0][frames(2.3)..]), 0.0);
    }
}

#[test]
fn the_command_a_scene_and_the_plugin_give_the_librarys_room() {
    let (shell, input) = (Folder::new(), noise(frames(0.2)));
    shell.write_wav("in.wav", RATE, &[&input]);
    shell.write("scene.toml", include_str!("../fixtures/scene-1-room.toml"));
    let room = room(|room| (room.size_m, room.decay_s, room.late_gain) = ([9.0, 6.0, 4.0], 0.9, 10f64.powf(-0.15)));
    let mut padded = input.clone();
    padded.resize(frames(1.0), 0.0);
    let [expected, _] = play(|_| Some(room), |_| at(Position::new(1.0, 0.0, 0.0)), &padded, 256);
    for arguments in ["in.wav --room-size 9x6x4 --rt60 0.9 --late -3", "scene.toml --rt60 0.9"] {
        let [left, _] = shell.render(arguments);
        assert!(agreement_db(&left[..expected.len()], &expected) > 90.0, "{arguments}");
        assert!(peak(&left[left.len() - 480..]) < 1e-4 * peak(&left), "the tail is cut");
    }
    shell.run("render in.wav -o out.wav --room-size 7x5").ends(2, &["length, width and height"]);
    shell.run("render in.wav -o out.wav --room-preset cave").ends(2, &["booth", "hall"]);

    let mut host = clap::Host::playing(&clap::linked(), RATE);
    let size = [("Room Length", "9"), ("Room Width", "6"), ("Room Height", "4")];
    for (name, text) in size.into_iter().chain([("Room", "Simulated"), ("Decay", "900 ms"), ("Late", "-3")]) {
        host.set(name, text);
    }
    let [left, _] = host.play(&padded, 256, |_, _| ());
    assert!(agreement_db(&left[Renderer::LATENCY_FRAMES..], &expected) > 60.0);
}

/// Two ears of decaying noise.
fn measured_ears(seconds: f64) -> Ears {
    let decayed = |(tap, sample): (usize, f32)| 0.1 * sample * (-5.0 * tap as f64 / (seconds * RATE)).exp() as f32;
    [0, 1].map(|ear| noise(frames(seconds) + ear).into_iter().take(frames(seconds)).enumerate().map(decayed).collect())
}

#[test]
fn a_measured_room_of_twenty_seconds_is_its_convolution_at_any_block_size() {
    let (folder, ears) = (Folder::new(), measured_ears(20.0));
    folder.write_wav("cave.wav", RATE, &[&ears[0], &ears[1]]);
    let room = MeasuredRoom::load(&folder.path("cave.wav"), &RoomOptions::raw(), RATE).unwrap();
    let mut input = noise(700);
    let expected = convolved(&input, &ears[1]);
    input.resize(expected.len() + Renderer::LATENCY_FRAMES, 0.0);
    for size in [1, 63, 4096, 0] {
        let mut spatializer = Spatializer::new(&KU100, &RendererOptions::default()).unwrap();
        spatializer.renderer_mut().replace_room_player(Some(Box::new(RoomPlayer::new(&room)))).unwrap();
        let (mut settings, [mut left, mut right]) = (Settings::default(), [input.clone(), input.clone()]);
        settings.room = Room::Measured([None; 2]);
        for block in blocks(input.len(), size, 1024) {
            without_allocating(|| spatializer.process(&settings, &mut left[block.clone()], &mut right[block]));
        }
        assert!(agreement_db(&right[Renderer::LATENCY_FRAMES..], &expected) > 90.0, "block {size}");
    }
}

#[test]
fn measured_rooms_come_and_go_in_the_plugin_with_no_click_and_are_saved() {
    let (folder, input) = (Folder::new(), tone(700.0, 2.0));
    for (name, seconds) in [("a.wav", 0.05), ("b.wav", 0.08)] {
        let [left, right] = measured_ears(seconds);
        folder.write_wav(name, RATE, &[&left, &right, &right, &left]);
    }
    let choose = |host: &mut clap::Host, name: &str| {
        host.change_session(|session| session["listening"]["room"] = crate::project::file_reference(&folder.path(name)))
    };
    let mut host = clap::Host::playing(&clap::linked(), RATE);
    let [left, _] = host.play(&input, 480, |host, t| match (100.0 * t).round() as i32 {
        20 => choose(host, "a.wav"),
        40 | 140 => host.set("Room", "Measured"),
        60 => host.set("Loudspeaker", 2),
        80 | 82 => choose(host, "b.wav"),
        81 => choose(host, "a.wav"),
        120 => host.set("Room", "Off"),
        _ => {}
    });
    assert!(click_db(&left[frames(0.1)..], RATE, 700.0) < -55.0, "{}", click_db(&left[frames(0.1)..], RATE, 700.0));

    folder.write_wav("in.wav", RATE, &[&input]);
    let [expected, _] = folder.render("in.wav --room b.wav --speaker 2");
    folder.write("scene.toml", include_str!("../fixtures/scene-1-measured.toml"));
    assert_eq!(folder.render("scene.toml")[0], expected);
    let mut reopened = clap::Host::playing(&clap::bundle(), RATE);
    assert!(reopened.load(&host.save()));
    let [again, _] = reopened.play(&input, 256, |_, _| ());
    assert!(agreement_db(&again[64..], &expected[..input.len() - 64]) > 90.0);
    assert!(agreement_db(&left[frames(1.8)..], &again[frames(1.8)..]) > 90.0);
    folder.run("render in.wav -o out.wav --room in.wav").ends(1, &["in.wav", "one channel"]);
    folder.run("render in.wav -o out.wav --room a.wav --rt60 1").ends(2, &["--room"]);
}
