//! The renderer on exact motion: cleanliness, distance, awkward places and bad input.

use std::f64::consts::TAU;

use soundwake::{
    Controls, HeadPose, Hrtf, HrtfOptions, HrtfSource, InputMode, Position, Renderer, RendererOptions, Sound,
};

use crate::support::measure::*;
use crate::support::*;

fn wandering(t: f64) -> Controls {
    let position = Position::polar(200.0 * t, 30.0 * (3.0 * t).sin(), 3.0 + 2.6 * (5.0 * t).sin());
    Controls::new(position, HeadPose::new(40.0 * (4.0 * t).sin(), 10.0, -20.0 * t), Sound::default())
}

#[test]
fn the_measures_notice_a_filter_that_is_switched_once_a_block() {
    let clean = tone(5000.0, 3.0);
    let stepped: Vec<f32> =
        clean.iter().enumerate().map(|(i, x)| x * (1.0 + 0.5 * ((i / 512) as f32 * 0.067).sin())).collect();
    assert!(artefacts_db(&clean, RATE, 5000.0, 200.0) < -130.0 && artefacts_db(&stepped, RATE, 5000.0, 200.0) > -55.0);
    assert!(click_db(&clean, RATE, 5000.0) < -120.0 && click_db(&stepped, RATE, 5000.0) > -40.0);
    let wavering: Vec<f32> = (0..96_000)
        .map(|i| f64::from(i) / RATE)
        .map(|t| (TAU * 1e3 * t + 0.1 * (TAU * 20.0 * t).sin()).sin() as f32)
        .collect();
    assert!(wobble_cents(&tone(1000.0, 2.0), RATE) < 0.01 && wobble_cents(&wavering, RATE) > 6.0);
}

#[test]
fn an_orbiting_tone_and_a_turning_head_are_clean() {
    for (hz, limit) in [(1000.0, -110.0), (5000.0, -101.0), (10_000.0, -86.0)] {
        for (source, head, elevation) in
            [(360.0, 0.0, 0.0), (360.0, 0.0, 37.0), (360.0, 0.0, -55.0), (0.0, 360.0, 0.0), (0.0, 360.0, 21.0)]
        {
            let scene = |t: f64| {
                Controls::new(
                    Position::polar(source * t, elevation, 1.0),
                    HeadPose::new(head * t, 0.0, 0.0),
                    Sound::default(),
                )
            };
            let [left, _] = render(&KU100, scene, &tone(hz, 4.0));
            let artefacts = artefacts_db(&left[frames(1.0)..], RATE, hz, 200.0);
            println!("{hz} Hz, source {source}, head {head}, elevation {elevation}: {artefacts:.1} dB");
            assert!(artefacts < limit, "{hz} Hz at {elevation}°: {artefacts:.1} dB");
        }
    }
}

#[test]
fn slower_orbits_whose_knots_are_guessed_are_clean_too() {
    for (speed, elevation) in [(30.0, 3.0), (110.0, -20.0), (160.0, 10.0), (215.0, 0.0), (320.0, 25.0)] {
        let [left, _] = render(&KU100, |t| at(Position::polar(speed * t - 100.0, elevation, 2.0)), &tone(5000.0, 3.0));
        let artefacts = artefacts_db(&left[frames(1.0)..], RATE, 5000.0, 200.0);
        println!("{speed}°/s: {artefacts:.1} dB");
        assert!(artefacts < -87.0, "{speed}°/s: {artefacts:.1} dB");
    }
}

#[test]
fn a_stop_with_no_warning_makes_no_click_wherever_it_falls_between_knots() {
    for (source, head) in [(70.0, 0.0), (0.0, -70.0)] {
        for chunks in 0..8 {
            let stop_s = 0.15 + f64::from(32 * chunks) / RATE;
            let scene = |t: f64| {
                let place = Position::polar(source * t.min(stop_s), 0.0, 2.0);
                Controls::new(place, HeadPose::new(head * t.min(stop_s), 0.0, 0.0), Sound::default())
            };
            let [left, _] = render(&KU100, scene, &tone(1000.0, 0.3));
            let click = click_db(&left[frames(0.05)..], RATE, 1000.0);
            println!("source {source}, head {head}, {chunks} chunks: {click:.1} dB");
            // A step of the overshoot's size would be at about -50 dB.
            assert!(click < -65.0, "source {source}, head {head}, {chunks} chunks: {click:.1} dB");
        }
    }
}

#[test]
fn the_poles_are_as_clean_as_the_horizon() {
    for hrtf in [&*KU100, &built_in(HrtfSource::Kemar, RATE)] {
        for miss_deg in [0.0, 0.3, 4.0] {
            let scene = |t: f64| {
                Controls::new(
                    Position::polar(30.0, 360.0 * t, 2.0),
                    HeadPose::new(0.0, 0.0, miss_deg),
                    Sound::default(),
                )
            };
            let [left, _] = render(hrtf, scene, &tone(5000.0, 4.0));
            let artefacts = artefacts_db(&left[frames(1.0)..], RATE, 5000.0, 200.0);
            assert!(artefacts < -75.0, "{miss_deg}° off the pole: {artefacts:.1} dB");
        }
    }
}

#[test]
fn a_flight_through_the_head_is_smooth_and_bounded() {
    for (speed, direction) in [(1.0, [0.0, 1.0, 0.0]), (1.0, [0.6, 0.0, 0.8]), (10.0, [0.48, 0.8, 0.36])] {
        let scene = |t: f64| {
            let [x, y, z] = direction.map(|axis| axis * speed * (t - 1.0));
            at(Position::new(x, y, z))
        };
        for ear in render(&KU100, scene, &tone(500.0, 2.0)) {
            let click = click_db(&ear[frames(0.2)..], RATE, 500.0);
            assert!(click < -55.0, "{speed} m/s: {click:.1} dB");
            assert!(peak(&ear) < 0.25 * 20.0, "{speed} m/s: {}", peak(&ear));
        }
    }
}

#[test]
fn a_source_a_millimetre_from_the_centre_does_not_flutter() {
    let [left, right] = render(&KU100, |t: f64| at(Position::polar(1800.0 * t, 0.0, 0.001)), &tone(4000.0, 1.0));
    let windows = |ear: &[f32]| ear[frames(0.1)..].chunks_exact(240).map(level_db).collect::<Vec<_>>();
    let (low, high) = range_of(&[windows(&left), windows(&right)].concat());
    assert!(high - low < 0.1 && low > -20.0, "{low} to {high} dB");
}

#[test]
fn level_falls_by_six_decibels_a_doubling_and_is_bounded_close_up() {
    let level = |distance_m: f64, share: f64| {
        let mut sound = Sound::bare();
        sound.distance_gain = share;
        let scene = |_| Controls::new(Position::polar(0.0, 0.0, distance_m), HeadPose::default(), sound);
        level_db(&render(&KU100, scene, &tone(500.0, 0.5))[0][frames(0.3)..])
    };
    let unity = level(1.0, 0.0);
    for (distance_m, share, expected) in [
        (1.0, 1.0, 0.0),
        (0.25, 1.0, 12.04),
        (2.0, 1.0, -6.02),
        (64.0, 0.5, -18.06),
        (4.0, 2.0, -24.08),
        (30.0, 0.0, 0.0),
    ] {
        assert!((level(distance_m, share) - unity - expected).abs() < 0.02, "{distance_m} m at {share}");
    }
    assert!(level(0.1, 2.0) - unity < 14.0);
}

#[test]
fn no_direction_or_distance_is_louder_than_the_manual_says() {
    // The gain at the strongest frequency, and that of noise, in the louder ear.
    let worst_db = |hrtf: &Hrtf, distances: &[f64]| {
        let mut renderer = Renderer::new(hrtf, &RendererOptions::default()).unwrap();
        let mut worst = [f64::MIN; 2];
        for (index, &distance) in (0..600).flat_map(|index| distances.iter().map(move |distance| (index, distance))) {
            let height = f64::from(2 * index + 1) / 600.0 - 1.0;
            let place = Position::polar(137.507_764 * f64::from(index), height.asin().to_degrees(), distance);
            let [mut left, mut right] = [impulse(1024), impulse(1024)];
            renderer.reset();
            renderer.process(&mut |_| at(place), &mut left, &mut right);
            for ear in [left, right] {
                let strongest = spectrum(widened(&ear), 1024).iter().fold(0.0, |most, bin| bin.norm_sqr().max(most));
                worst = [worst[0].max(db(strongest)), worst[1].max(db(energy(&ear)))];
            }
        }
        worst
    };
    for source in HrtfSource::BUILT_IN {
        let hrtf = built_in(source.clone(), RATE);
        let (far, near) = (worst_db(&hrtf, &[1.0]), worst_db(&hrtf, &[0.01, 0.1, 0.14, 0.2, 0.3, 0.6]));
        println!("{source}: {far:.1?} dB at 1 m, {near:.1?} dB closer");
        // The distance law adds 14 dB at most, and the near field 7.
        assert!(near[0] < far[0] + 21.0 && near[0] < 36.0);
    }
}

#[test]
fn a_hundred_metres_of_air_take_what_iso_9613_says() {
    for (hz, loss_db) in [(1000.0, 0.466), (3981.0, 2.94), (7943.0, 10.4)] {
        let level = |air: f64| {
            let mut sound = Sound::default();
            sound.air = air;
            let scene = |_| Controls::new(Position::polar(0.0, 0.0, 100.0), HeadPose::default(), sound);
            level_db(&render(&KU100, scene, &tone(hz, 0.6))[0][frames(0.4)..])
        };
        assert!((level(0.0) - level(1.0) - loss_db).abs() < 0.1 + 0.02 * loss_db, "{hz} Hz");
        assert!((level(0.0) - level(2.0) - 2.0 * loss_db).abs() < 0.1 + 0.04 * loss_db, "{hz} Hz");
    }
}

#[test]
fn a_fast_approach_does_not_alias() {
    for (speed, folding_hz) in
        [(30.0, 22_500.0), (100.0, 17_500.0), (100.0, 21_000.0), (250.0, 9_000.0), (305.0, 4_000.0)]
    {
        let heard = |hz: f64| {
            let scene = |t: f64| {
                Controls::new(
                    Position::new(299.0 - speed * t.min(290.0 / speed), 0.0, 0.0),
                    HeadPose::default(),
                    Sound::bare(),
                )
            };
            let [left, _] = render(&KU100, scene, &tone(hz, 1.0));
            left[frames(0.885)..frames(0.96)].to_vec()
        };
        let ratio = C / (C - speed);
        let kept = heard(12_000.0 / ratio);
        assert!(artefacts_db(&kept, RATE, 12_000.0, 200.0) < -75.0, "{speed} m/s");
        let alias = level_db(&heard(folding_hz)) - level_db(&kept);
        assert!(alias < -75.0, "{folding_hz} Hz at {speed} m/s folds at {alias:.1} dB");
    }
}

#[test]
fn blocks_of_any_size_give_the_same_samples_without_allocating() {
    let input = noise(frames(1.0));
    let mut renderer = Renderer::new(&KU100, &RendererOptions::default()).unwrap();
    let renders = [48_000, 1, 63, 735, 4096, 0].map(|size| {
        let [mut left, mut right] = [input.clone(), input.clone()];
        let mut motion = |t: f64| {
            let mut controls = wandering(t);
            controls.source_jumped = (t * 1500.0).round() == 700.0;
            controls.sound.input = if (0.3..0.7).contains(&t) { InputMode::Stereo } else { InputMode::Mono };
            controls
        };
        without_allocating(|| {
            renderer.reset();
            blocks(input.len(), size, 2000)
                .for_each(|block| renderer.process(&mut motion, &mut left[block.clone()], &mut right[block]));
        });
        [left, right]
    });
    assert!(energy(&renders[0][0]) > 1.0);
    assert!(renders.iter().all(|render| *render == renders[0]));
}

#[test]
fn the_cues_are_the_same_at_every_rate() {
    for source in [HrtfSource::Ku100, HrtfSource::Kemar] {
        let cues = [48_000.0, 44_100.0, 96_000.0, 192_000.0].map(|rate| {
            let ears = render(
                &built_in(source.clone(), rate),
                |_| at(Position::polar(55.0, 18.0, 3.0)),
                &impulse((0.03 * rate) as usize),
            );
            let bands = [200.0, 700.0, 2000.0, 5000.0, 10_000.0]
                .map(|hz| ears.each_ref().map(|ear| band_db(ear, rate, hz..1.3 * hz)));
            let arrival_s = lag(&impulse(1), &ears[0], rate, 0.0..3000.0).0;
            (itd_s(&ears, rate), arrival_s, bands)
        });
        for (itd, arrival_s, bands) in &cues[1..] {
            assert!((itd - cues[0].0).abs() < 5e-6, "{source}: {itd} for {}", cues[0].0);
            assert!((arrival_s - cues[0].1).abs() < 0.4e-3, "{source}: {arrival_s} for {}", cues[0].1);
            for (level, expected) in bands.as_flattened().iter().zip(cues[0].2.as_flattened()) {
                assert!((level - expected).abs() < 0.3, "{source}: {bands:.2?} for {:.2?}", cues[0].2);
            }
        }
    }
}

#[test]
fn the_sphere_has_the_time_difference_of_theory() {
    let ears = SPHERE.response(Position::polar(35.0, 0.0, 10.0));
    // Kuhn's limit for low tones is 3 a sin(azimuth) / c.
    let expected = 3.0 * 0.0875 * 35f64.to_radians().sin() / C;
    assert!((lag(&ears[0], &ears[1], RATE, 0.0..250.0).0 / expected - 1.0).abs() < 0.05);
}

#[test]
fn bad_samples_and_bad_positions_do_not_poison_what_follows() {
    let mut input = noise(frames(0.5));
    input[1000..1004].fill(0.0);
    let expected = render(&KU100, wandering, &input);
    input[1000..1004].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 3e38]);
    assert_eq!(render(&KU100, wandering, &input), expected);

    let broken = |t: f64| {
        let mut controls = wandering(t);
        if (0.1..0.11).contains(&t) {
            (controls.position.x, controls.sound.gain, controls.sound.doppler) = (f64::NAN, f64::NAN, f64::INFINITY);
            controls.head = HeadPose::new(f64::INFINITY, 0.0, 0.0).into();
        }
        controls
    };
    let [left, _] = render(&KU100, broken, &input);
    assert!(peak(&left) < 2.0 * peak(&expected[0]));
    assert!(agreement_db(&left[frames(0.3)..], &expected[0][frames(0.3)..]) > 70.0);
}

#[test]
fn a_fading_input_leaves_no_denormals_and_ends_in_true_silence() {
    let mut input = noise(frames(1.5));
    input.iter_mut().enumerate().for_each(|(index, sample)| *sample *= (-(index as f32) / 500.0).exp());
    assert!(input.iter().any(|sample| sample.is_subnormal()));
    for ear in render(&KU100, wandering, &input) {
        assert!(!ear.iter().any(|sample| sample.is_subnormal()));
        assert_eq!(peak(&ear[frames(1.0)..]), 0.0);
    }
}

#[test]
fn sleeping_through_silence_changes_nothing() {
    let mut input = noise(frames(1.0));
    input[frames(0.1)..frames(0.7)].fill(0.0);
    let whispering: Vec<f32> = input.iter().map(|sample| sample + 1e-12).collect();
    assert!(agreement_db(&render(&KU100, wandering, &input)[1], &render(&KU100, wandering, &whispering)[1]) > 65.0);
}

#[test]
fn a_stereo_input_is_two_sources_at_half_level() {
    let [first, second] = [noise(4000), noise(4001)[1..].to_vec()];
    let mut sound = Sound::default();
    (sound.input, sound.width_deg) = (InputMode::Stereo, 80.0);
    let mut stereo = |_| Controls::new(Position::polar(10.0, 20.0, 2.0), HeadPose::default(), sound);
    let [mut left, mut right] = [first.clone(), second.clone()];
    Renderer::new(&KU100, &RendererOptions::default()).unwrap().process(&mut stereo, &mut left, &mut right);
    let [a, b] = [(50.0, first), (-30.0, second)]
        .map(|(azimuth, input)| render(&KU100, |_| at(Position::polar(azimuth, 20.0, 2.0)), &input));
    let sum: Vec<f32> = a[0].iter().zip(&b[0]).map(|(a, b)| 0.5 * (a + b)).collect();
    assert!(agreement_db(&left[Renderer::LATENCY_FRAMES..], &sum[..4000 - Renderer::LATENCY_FRAMES]) > 100.0);
}

#[test]
fn instances_share_one_table_for_each_rate_and_choice() {
    assert!(built_in(HrtfSource::Ku100, RATE).shares_table_with(&KU100));
    assert!(!Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::raw(), RATE).unwrap().shares_table_with(&KU100));
    assert!(
        Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), 7999.0)
            .unwrap_err()
            .to_string()
            .contains("8 and 384 kHz")
    );
}
