//! A source's directivity, its size, and a wall in its way.

use soundwake::{Aim, Controls, Orbit, Pattern, Place, Position, Settings, Shoebox, Sound};

use crate::support::clap::{Host, bundle};
use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

fn with(position: Position, change: impl Fn(&mut Sound)) -> Controls {
    let mut controls = at(position);
    change(&mut controls.sound);
    controls
}

fn facing(position: Position, pattern: Pattern, facing_deg: f64) -> Controls {
    with(position, |sound| {
        sound.pattern = pattern;
        sound.aim = Aim::Fixed;
        sound.facing_deg = facing_deg;
    })
}

/// The factor that makes `plain` most like `signal`.
fn factor(signal: &[f32], plain: &[f32]) -> f64 {
    widened(signal).zip(widened(plain)).map(|(a, b)| a * b).sum::<f64>() / energy(plain)
}

/// Both ears' power in the third of an octave around a frequency.
fn third_db(ears: &Ears, centre_hz: f64) -> f64 {
    let band = centre_hz / 1.1225..centre_hz * 1.1225;
    db(ears.iter().map(|ear| 10f64.powf(0.1 * band_db(ear, RATE, band.clone()))).sum())
}

#[test]
fn a_cardioid_and_a_figure_of_eight_have_the_gains_of_their_formulas() {
    let input = noise(3000);
    let source = Position::polar(35.0, 20.0, 3.0);
    let [plain, _] = render(&KU100, |_| at(source), &input);
    for facing_deg in [215.0, 170.0, 125.0, -20.0, 35.0] {
        // The way to the head points to the azimuth 215, and 20° down.
        let cosine = f64::to_radians(facing_deg - 215.0).cos() * 20f64.to_radians().cos();
        for (pattern, gain) in [(Pattern::Cardioid, 0.5 + 0.5 * cosine), (Pattern::FigureEight, cosine)] {
            let [left, _] = render(&KU100, |_| facing(source, pattern, facing_deg), &input);
            assert!((factor(&left, &plain) - gain).abs() < 1e-5, "{pattern:?} at {facing_deg}°");
        }
    }
    let [facing_us, _] = render(&KU100, |_| with(source, |sound| sound.pattern = Pattern::Voice), &input);
    assert_eq!(facing_us, plain);
}

#[test]
fn a_voice_is_flat_on_its_axis_and_narrower_at_every_higher_octave() {
    let source = Position::new(2.0, 0.0, 0.0);
    let plain = render(&KU100, |_| at(source), &impulse(2000));
    let losses_db = |facing_deg: f64| {
        let ears = render(&KU100, |_| facing(source, Pattern::Voice, facing_deg), &impulse(2000));
        [250.0, 500.0, 1e3, 2e3, 4e3, 8e3].map(|hz| third_db(&plain, hz) - third_db(&ears, hz))
    };
    assert!(losses_db(180.0).iter().all(|loss| loss.abs() < 0.05));
    let [side, behind] = [90.0, 0.0].map(losses_db);
    println!("a voice loses {side:.1?} dB at the side and {behind:.1?} behind");
    assert!(side.is_sorted() && behind.is_sorted() && side.iter().zip(behind).all(|(side, behind)| *side < behind));
    assert!((behind[0] - 3.0).abs() < 1.0 && (behind[5] - 21.0).abs() < 1.0);
}

#[test]
fn a_source_is_heard_as_it_faced_when_the_sound_left() {
    let source = Position::new(171.5, 0.0, 0.0);
    let input = tone(1000.0, 1.6);
    let [turning, _] = render(&KU100, |t: f64| facing(source, Pattern::Cardioid, 180.0 + 150.0 * t), &input);
    let [plain, _] = render(&KU100, |_| at(source), &input);
    for time_s in [0.6, 1.0, 1.5] {
        let around = frames(time_s - 0.001)..frames(time_s + 0.001);
        let expected = 0.5 + 0.5 * f64::to_radians(150.0 * (time_s - 0.5)).cos();
        assert!((factor(&turning[around.clone()], &plain[around]) - expected).abs() < 2e-3, "at {time_s} s");
    }
}

#[test]
fn a_source_that_faces_its_way_of_travel_is_loud_as_it_comes_and_soft_as_it_goes() {
    let place = |t: f64| Position::new(3.0, 8.0 - 8.0 * t, 0.0);
    let input = tone(1000.0, 2.0);
    let beam = |sound: &mut Sound| {
        sound.pattern = Pattern::Cardioid;
        sound.aim = Aim::Travel;
    };
    let [beamed, _] = render(&KU100, |t: f64| with(place(t), beam), &input);
    let [plain, _] = render(&KU100, |t: f64| at(place(t)), &input);
    for left_s in [0.01, 0.6, 1.0, 1.8] {
        let heard_s = left_s + place(left_s).distance_m() / C;
        let around = frames(heard_s - 0.001)..frames(heard_s + 0.001);
        let expected = 0.5 + 0.5 * place(left_s).y / place(left_s).distance_m();
        assert!((factor(&beamed[around.clone()], &plain[around]) - expected).abs() < 3e-3, "from {left_s} s");
    }
}

#[test]
fn each_reflection_leaves_at_its_own_angle_and_the_tail_has_the_mean_power() {
    let mut room = Shoebox::default();
    room.size_m = [10.0, 40.0, 50.0];
    room.seat = [0.3, 0.5];
    room.ear_height_m = 25.0;
    room.late_gain = 0.0;
    // The source is 2 m ahead of the head, which is 3 m from the back wall and 7 m from the front one.
    let source = Position::new(2.0, 0.0, 0.0);
    let click = impulse(frames(0.6));
    let [plain, _] = render_in_room(room, |_| at(source), &click);
    let [beamed, _] = render_in_room(room, |_| facing(source, Pattern::Cardioid, 60.0), &click);
    // By no wall, the back one, the front and the back, the front one, and the back and the front.
    for (way_m, gain) in [(2.0, 0.25), (8.0, 0.25), (18.0, 0.75), (12.0, 0.75), (22.0, 0.25)] {
        let around = frames(way_m / C - 0.001)..frames(way_m / C + 0.003);
        assert!((factor(&beamed[around.clone()], &plain[around]) - gain).abs() < 0.01, "over {way_m} m");
    }
    let tail = |controls: Controls| render_in_room(Shoebox::default(), |_| controls, &click)[0][frames(0.1)..].to_vec();
    assert!(
        (factor(&tail(facing(source, Pattern::Cardioid, 60.0)), &tail(at(source))).powi(2) - 1.0 / 3.0).abs() < 1e-3
    );
}

/// The ears' greatest correlation in the band where width is heard.
fn coherence([left, right]: &Ears) -> f64 {
    lag(left, right, RATE, 700.0..4000.0).1
}

fn sized(position: Position, size_m: f64) -> Ears {
    render(&KU100, |_| with(position, |sound| sound.size_m = size_m), &impulse(frames(0.7)))
}

#[test]
fn a_source_keeps_its_loudness_and_its_colour_as_it_grows() {
    let mut worst_db = [0.0f64; 2];
    for (azimuth, elevation, distance) in [(0.0, 0.0, 2.0), (35.0, 20.0, 1.0), (90.0, 0.0, 3.0), (-140.0, -30.0, 0.4)] {
        let position = Position::polar(azimuth, elevation, distance);
        let point = sized(position, 0.0);
        for size_m in [0.1, 0.5, 1.5, 4.0, 8.0, 50.0] {
            let wide = sized(position, size_m);
            let thirds_hz: Vec<_> = (-13..=12).map(|number| 1e3 * 10f64.powf(0.1 * f64::from(number))).collect();
            let pink_db = |ears: &Ears| db(thirds_hz.iter().map(|&hz| 10f64.powf(0.1 * third_db(ears, hz))).sum());
            let loudness_db = (pink_db(&wide) - pink_db(&point)).abs();
            let colour_db =
                thirds_hz.iter().map(|&hz| (third_db(&wide, hz) - third_db(&point, hz)).abs()).fold(0.0, f64::max);
            assert!(
                loudness_db < 0.15 && colour_db < 1.1,
                "{size_m} m at {azimuth}°: {loudness_db:.2} and {colour_db:.2} dB"
            );
            worst_db = [worst_db[0].max(loudness_db), worst_db[1].max(colour_db)];
        }
    }
    println!("size moves the loudness and the colour by up to {worst_db:.2?} dB");
}

#[test]
fn a_wide_source_surrounds_a_listener_inside_it_and_is_a_point_from_afar() {
    let coherences = [0.0, 0.3, 1.0, 4.0].map(|size_m| coherence(&sized(Position::polar(10.0, 0.0, 2.0), size_m)));
    assert!(coherences.is_sorted_by(|a, b| a > b) && coherences[3] < 0.3, "{coherences:?}");

    let beside = Position::polar(80.0, 0.0, 1.0);
    let treble_ild_db = |ears: &Ears| band_db(&ears[0], RATE, 2e3..8e3) - band_db(&ears[1], RATE, 2e3..8e3);
    let inside = sized(beside, 10.0);
    assert!(
        treble_ild_db(&sized(beside, 0.0)) > 12.0 && treble_ild_db(&inside).abs() < 1.5 && coherence(&inside) < 0.3
    );

    let far = Position::polar(30.0, 0.0, 150.0);
    assert!(agreement_db(&sized(far, 1.0)[0], &sized(far, 0.0)[0]) > 35.0);
}

#[test]
fn a_wall_dulls_and_weakens_the_direct_sound_and_leaves_the_rooms() {
    let source = Position::polar(-50.0, 10.0, 2.0);
    let behind = |amount: f64| move |_| with(source, |sound| sound.occlusion = amount);
    let click = impulse(frames(0.3));
    let dry = [0.0, 0.25, 0.5, 1.0].map(|amount| render(&KU100, behind(amount), &click));
    let mut losses_before = [0.0; 4];
    for ears in &dry[1..] {
        let losses = [125.0, 500.0, 2e3, 8e3].map(|hz| third_db(&dry[0], hz) - third_db(ears, hz));
        println!("a wall takes {losses:.1?} dB");
        assert!(losses.is_sorted() && losses.iter().zip(losses_before).all(|(now, before)| *now > before + 2.0));
        losses_before = losses;
    }
    assert!(losses_before.iter().zip([15.0, 20.0, 30.0, 40.0]).all(|(loss, stated)| (loss - stated).abs() < 1.0));

    let of_room = |amount: f64, dry: &Ears| excess(&render_in_room(Shoebox::default(), behind(amount), &click), dry);
    assert!(agreement_db(&of_room(1.0, &dry[3])[0], &of_room(0.0, &dry[0])[0]) > 90.0);
}

#[test]
fn pattern_size_and_wall_are_clean_while_they_move_at_any_block_size() {
    type Change = fn(&mut Sound, f64);
    let changes: [(&str, Change); 6] = [
        ("cardioid", |sound, t| *sound = facing(Position::default(), Pattern::Cardioid, 200.0 * t).sound),
        ("voice", |sound, t| *sound = facing(Position::default(), Pattern::Voice, -200.0 * t).sound),
        ("travel", |sound, _| {
            sound.pattern = Pattern::Voice;
            sound.aim = Aim::Travel;
        }),
        // These two set in at the middle of the window, where a click would show most.
        ("size", |sound, t| sound.size_m = 4.0 * (1.5 * (t - 2.0).max(0.0)).sin().powi(2)),
        ("occlusion", |sound, t| sound.occlusion = (1.5 * (t - 2.0).max(0.0)).sin().powi(2)),
        ("all", |sound, t| {
            *sound = facing(Position::default(), Pattern::Voice, 90.0 * t).sound;
            sound.size_m = t;
            sound.occlusion = 0.2 * t;
        }),
    ];
    for (name, change) in changes {
        for size in [1, 64, 512, 1024, 0] {
            let [left, _] = play_in_blocks(size, &tone(5000.0, 3.5), |t| {
                let mut settings = Settings::default();
                settings.place = Place::Polar { azimuth_deg: 20.0, elevation_deg: 10.0, distance_m: 2.0 };
                settings.orbit = Orbit::DegreesPerSecond(45.0);
                change(&mut settings.sound, t);
                settings
            });
            let artefacts = artefacts_db(&left[frames(0.5)..], RATE, 5000.0, 200.0);
            println!("{name}, block {size}: {artefacts:.1} dB");
            assert!(artefacts < -103.0, "{name}, block {size}: {artefacts:.1} dB");
        }
    }
}

#[test]
fn typed_values_and_new_choices_make_no_click() {
    let mut host = Host::playing(&bundle(), RATE);
    let changes = [
        ("Aim", "Fixed"),
        ("Facing", "60"),
        ("Pattern", "Figure-8"),
        ("Facing", "-150"),
        ("Pattern", "Voice"),
        ("Size", "5"),
        ("Occlusion", "100"),
        ("Occlusion", "0"),
        ("Size", "0"),
        ("Head X", "-2"),
        ("Pattern", "Omni"),
    ];
    let [left, _] = host.play(&tone(700.0, 2.6), 480, |host, t| {
        let block = (100.0 * t).round() as usize;
        if let Some((name, value)) = changes.get(block / 20).filter(|_| block % 20 == 19) {
            host.set(name, value);
        }
    });
    let click = click_db(&left[frames(0.1)..], RATE, 700.0);
    assert!(click < -50.0, "{click:.1} dB");
}

#[test]
fn flags_path_columns_scene_keys_and_parameters_mean_the_same() {
    let folder = Folder::new();
    let input = noise(frames(0.3));
    folder.write_wav("in.wav", RATE, &[&input]);
    folder.write("path.csv", "time,facing,occlusion (%)\n0,70,40\n");
    folder.write(
        "scene.toml",
        "[[source]]\nfile = 'in.wav'\npattern = 'voice'\nfacing = 70\nsize = 1.5\nocclusion = 40\n",
    );
    let mut controls = facing(Position::new(1.0, 0.0, 0.0), Pattern::Voice, 70.0);
    controls.sound.size_m = 1.5;
    controls.sound.occlusion = 0.4;
    let [expected, _] = render(&KU100, |_| controls, &input);
    for arguments in [
        "in.wav --pattern voice --facing 70 --size 1.5 --occlusion 40",
        "in.wav --pattern voice --size 1.5 --path path.csv",
        "scene.toml",
    ] {
        let [left, _] = folder.render(arguments);
        assert!(agreement_db(&left[..frames(0.29)], &expected[..frames(0.29)]) > 100.0, "{arguments}");
        assert!(peak(&left[left.len() - 100..]) < 1e-6, "the end is cut");
    }
    let mut host = Host::playing(&bundle(), RATE);
    for (name, value) in
        [("Pattern", "Voice"), ("Aim", "Fixed"), ("Facing", "70"), ("Size", "1.5"), ("Occlusion", "40")]
    {
        host.set(name, value);
    }
    let [left, _] = host.play(&input, 256, |_, _| ());
    assert!(agreement_db(&left[64..], &expected[..input.len() - 64]) > 70.0);

    folder.run("render in.wav --pattern cardiod -o out.wav").ends(2, &["omni, cardioid, figure-8, voice"]);
    folder.run("render in.wav --aim listener --facing 3 -o out.wav").ends(2, &["faces the listener"]);
    folder.run("render in.wav --facing 3 -o out.wav").ends(0, &["omnidirectional"]);
}
