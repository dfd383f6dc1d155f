//! Motion that is rebuilt from values sent once a block.

use soundwake::{FlyBy, HeadPose, InputMode, Place, Position, Renderer, RendererOptions, Settings, Spatializer};

use crate::support::measure::*;
use crate::support::*;

fn polar(azimuth_deg: f64, distance_m: f64) -> Settings {
    let mut settings = Settings::default();
    settings.place = Place::Polar { azimuth_deg, elevation_deg: 0.0, distance_m };
    settings
}

fn cartesian(position: Position) -> Settings {
    let mut settings = Settings::default();
    settings.place = Place::Cartesian(position);
    settings
}

/// Plays in blocks of `size` (0 for random sizes), with the settings of each block's start.
fn play(input: &[f32], size: usize, settings: impl Fn(f64) -> Settings) -> Ears {
    let mut spatializer = Spatializer::new(&KU100, &RendererOptions::default()).unwrap();
    let [mut left, mut right] = [input.to_vec(), input.to_vec()];
    for block in blocks(input.len(), size, 1024) {
        let settings = settings(block.start as f64 / RATE);
        without_allocating(|| spatializer.process(&settings, &mut left[block.clone()], &mut right[block]));
    }
    [left, right].map(|ear| ear[Renderer::LATENCY_FRAMES..].to_vec())
}

#[test]
fn a_steady_approach_has_a_steady_pitch_at_any_block_size() {
    for size in [1, 63, 735, 4096, 0] {
        let [left, _] = play(&tone(1000.0, 3.0), size, |t| polar(15.0, 45.0 - 10.0 * t));
        let heard = &left[frames(0.6)..];
        assert!(wobble_cents(heard, RATE) < 0.1, "block {size}: {} cents", wobble_cents(heard, RATE));
        assert!((mean(&pitch_track(heard, RATE, 480)) - 1000.0 * C / (C - 10.0)).abs() < 0.05, "block {size}");
    }
}

#[test]
fn values_that_change_less_often_than_the_blocks_are_followed_as_well() {
    let [left, _] =
        play(&tone(1000.0, 3.0), 64, |t| polar(0.0, 45.0 - 10.0 * (t * RATE / 1024.0 + 1e-9).floor() * 1024.0 / RATE));
    assert!(wobble_cents(&left[frames(0.6)..], RATE) < 0.1);
}

#[test]
fn an_orbit_across_the_seam_and_a_turning_head_are_clean_at_any_block_size() {
    for size in [1, 32, 63, 512, 735, 1024, 4096, 0] {
        for (hz, limit) in [(1000.0, -100.0), (5000.0, -80.0), (10_000.0, -70.0)] {
            for (head_turns, elevation_deg) in [(false, 0.0), (false, 37.0), (true, -21.0)] {
                let [left, _] = play(&tone(hz, 4.0), size, |t| {
                    let angle = (360.0 * t + 180.0) % 360.0 - 180.0;
                    let (azimuth_deg, yaw_deg) = if head_turns { (0.0, angle) } else { (angle, 0.0) };
                    let mut settings = Settings::default();
                    settings.place = Place::Polar { azimuth_deg, elevation_deg, distance_m: 1.0 };
                    settings.head = HeadPose::new(yaw_deg, 0.0, 0.0);
                    settings
                });
                let artefacts = artefacts_db(&left[frames(1.0)..], RATE, hz, 200.0);
                assert!(artefacts < limit, "block {size}, {hz} Hz, {elevation_deg}° up: {artefacts:.1} dB");
            }
        }
    }
}

#[test]
fn a_fly_by_comes_from_the_left_with_the_pitches_of_its_speed_and_starts_again() {
    let mut settings = polar(0.0, 1.0);
    settings.fly_by = FlyBy { speed_m_s: 30.0, length_m: 120.0 };
    let ears = play(&tone(1000.0, 6.0), 256, |t| {
        let mut playing = settings;
        playing.timeline.seconds = Some(t);
        playing
    });
    for (start_s, side, pitch_hz) in
        [(0.5, 1.0, 1e3 * C / (C - 30.0)), (3.0, -1.0, 1e3 * C / (C + 30.0)), (4.5, 1.0, 1e3 * C / (C - 30.0))]
    {
        let heard = ears.each_ref().map(|ear| ear[frames(start_s)..frames(start_s + 0.5)].to_vec());
        assert!(side * (level_db(&heard[0]) - level_db(&heard[1])) > 2.0, "at {start_s} s");
        assert!((mean(&pitch_track(&heard[0], RATE, 480)) - pitch_hz).abs() < 0.3, "at {start_s} s");
    }
}

#[test]
fn a_circle_drawn_in_x_and_y_does_not_become_a_polygon() {
    // Straight lines between these values would sway the pitch by 5 cents at every block.
    let [left, _] = play(&tone(200.0, 3.0), 1024, |t| cartesian(Position::polar(90.0 * t, 80.0, 120.0)));
    assert!(wobble_cents(&left[frames(0.8)..], RATE) < 1.0, "{}", wobble_cents(&left[frames(0.8)..], RATE));
}

#[test]
fn a_rebuilt_fly_by_is_the_true_one_a_block_later() {
    let flight = |t: f64| Position::new(3.0, 20.0 - 20.0 * t, 1.0);
    let input = tone(700.0, 2.0);
    for size in [1, 63, 735, 4096] {
        let [actual, _] = play(&input, size, |t| cartesian(flight(t)));
        // The last smoothing adds three chunks.
        let [expected, _] = render(&KU100, |t| at(flight(t - (size + 96) as f64 / RATE)), &input);
        let heard = frames(0.5)..actual.len();
        let agreement = agreement_db(&actual[heard.clone()], &expected[heard]);
        assert!(agreement > 60.0, "block {size}: {agreement:.1} dB");
    }
}

#[test]
fn a_typed_distance_cross_fades_with_no_dive_and_no_gap() {
    for size in [64, 1024] {
        for (from, to) in [(1.0, 2.0), (2.0, 60.0), (60.0, 2.0), (299.0, 0.5)] {
            let level_with = |t: f64| {
                let mut settings = polar(20.0, if t < 1.5 { from } else { to });
                settings.sound.distance_gain = 0.0;
                settings
            };
            let [left, _] = play(&tone(1000.0, 2.5), size, level_with);
            let heard = &left[frames(1.0)..frames(2.2)];
            assert!(click_db(heard, RATE, 1000.0) < -55.0, "{from} to {to} m: {}", click_db(heard, RATE, 1000.0));
            assert!(artefacts_db(heard, RATE, 1000.0, 150.0) < -55.0, "{from} to {to} m, block {size}");
            let (quietest, loudest) = range_of(&heard.chunks_exact(frames(0.04)).map(level_db).collect::<Vec<_>>());
            assert!(loudest - quietest < 4.0, "{from} to {to} m: {quietest} to {loudest} dB");
        }
    }
}

#[test]
fn every_sudden_change_is_free_of_clicks_and_arrives() {
    let changes: [fn(&mut Settings); 9] = [
        |settings| settings.place = polar(-120.0, 3.0).place,
        |settings| settings.place = cartesian(Position::new(-1.0, 0.2, 0.5)).place,
        |settings| settings.head = HeadPose::new(170.0, 40.0, 0.0),
        |settings| settings.sound.input = InputMode::Stereo,
        |settings| settings.sound.doppler = 0.0,
        |settings| settings.sound.distance_gain = 0.0,
        |settings| settings.sound.air = 2.0,
        |settings| settings.sound.gain = 0.05,
        |settings| settings.place = polar(74.0, 3.02).place,
    ];
    for (number, change) in changes.into_iter().enumerate() {
        let (before, mut after) = (polar(70.0, 3.0), polar(70.0, 3.0));
        change(&mut after);
        let [left, _] = play(&tone(500.0, 1.0), 64, |t| if t < 0.5 { before } else { after });
        let click = click_db(&left[frames(0.2)..], RATE, 500.0);
        assert!(click < -60.0, "change {number}: {click:.1} dB");
        let [settled, _] = play(&tone(500.0, 1.0), 64, |_| after);
        assert!(agreement_db(&left[frames(0.6)..], &settled[frames(0.6)..]) > 90.0, "change {number}");
    }
}

#[test]
fn a_jump_at_fifty_metres_is_heard_after_the_travel_time() {
    let [left, right] = play(&tone(3000.0, 1.0), 64, |t| polar(if t < 0.4 { 60.0 } else { -60.0 }, 50.0));
    let is_right_louder = |&start: &usize| energy(&right[start..start + 16]) > energy(&left[start..start + 16]);
    let late_s = (frames(0.3)..).find(is_right_louder).unwrap() as f64 / RATE - 0.4;
    // The middle of the cross-fade comes 10 ms after its start.
    assert!((late_s - 50.0 / C - 0.01).abs() < 0.004, "{late_s}");
}

#[test]
fn after_a_storm_of_values_the_sound_is_that_of_the_last() {
    for seed in 0..12 {
        let storm = |t: f64| {
            let mut random =
                fastrand::Rng::with_seed(seed * 100_000 + (t * [9.0, 70.0, 3000.0][seed as usize % 3]) as u64);
            let mut settings = polar(360.0 * random.f64(), 300.0 * random.f64().powi(6));
            if random.u8(..4) == 0 {
                settings = cartesian(Position::polar(360.0 * random.f64(), 50.0, 3.0 * random.f64()));
            }
            settings.head = HeadPose::new(360.0 * random.f64(), 90.0 * random.f64(), 0.0);
            settings.sound.input = [InputMode::Mono, InputMode::Left, InputMode::Stereo][random.usize(..3)];
            (settings.sound.doppler, settings.sound.near_field) = (2.0 * random.f64(), random.f64().round());
            if t < 1.0 { settings } else { polar(-35.0, 2.0) }
        };
        let input = noise(frames(3.2));
        let [left, _] = play(&input, [0, 7, 64, 512][seed as usize % 4], storm);
        assert!(peak(&left) < 0.25 * 60.0, "seed {seed}: {}", peak(&left));
        let [settled, _] = play(&input, 512, |_| polar(-35.0, 2.0));
        assert!(agreement_db(&left[frames(3.0)..], &settled[frames(3.0)..]) > 90.0, "seed {seed}");
    }
}

#[test]
fn sound_after_a_skipped_silence_is_as_if_the_motion_had_been_followed() {
    let burst = tone(3000.0, 0.1);
    let gaps = [0.4, 0.019, 0.034, 0.21, 0.3].map(|seconds| [vec![0.0; frames(seconds)], burst.clone()].concat());
    for size in [7, 64, 1000] {
        let [skipping, following] = [false, true].map(|is_observed| {
            play(&gaps.concat(), size, |t| {
                let mut settings = polar(50.0 * t, 1.0 + 8.0 * (t - 0.9).abs());
                (settings.head.yaw_deg, settings.is_observed) = (-70.0 * t.min(1.0), is_observed);
                settings
            })
        });
        let agreement = agreement_db(&skipping.concat(), &following.concat());
        assert!(agreement > 70.0, "block {size}: {agreement:.1} dB");
    }
}
