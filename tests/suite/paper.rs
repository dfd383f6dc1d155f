//! Urbanietz and Enzner's rendering equation, and the results of their paper.

use std::f64::consts::{PI, TAU};

use soundwake::{
    Controls, HeadPose, HrirSet, Hrtf, HrtfOptions, HrtfSource, Position, RendererOptions, Sound, VectorPath,
    render_reference,
};

use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::*;

fn assert_agrees(hrtf: &Hrtf, what: &str, scene: impl Fn(f64) -> Controls, input: &[f32], least_db: f64) {
    let mut options = RendererOptions::default();
    let expected = render_reference(hrtf, &options, &scene, input).unwrap();
    let on = |path| {
        options.vector_path = path;
        (path, render_with(hrtf, &options, &scene, input))
    };
    let renders: Vec<_> = VectorPath::available().map(on).collect();
    // The motion starts from nothing at time 0, with a corner that the renderer rounds off.
    let from = input.len() / 5;
    for (path, ears) in &renders {
        for ear in 0..2 {
            let agreement = agreement_db(&ears[ear][from..], &expected[ear][from..]);
            println!("{what}, {path:?}, ear {ear}: {agreement:.1} dB");
            assert!(agreement >= least_db, "{what} on {path:?}: {agreement:.1} dB");
            assert!(agreement_db(&ears[ear], &renders[0].1[ear]) > 110.0, "{what}: {path:?} against portable");
        }
    }
}

#[test]
fn the_real_time_renderer_agrees_with_the_literal_sum_as_source_and_head_turn() {
    let input = noise(frames(0.4));
    for (source, head) in
        [(0.0, 0.0), (90.0, 0.0), (450.0, 0.0), (0.0, 140.0), (0.0, 450.0), (140.0, -140.0), (450.0, -450.0)]
    {
        let scene = |t: f64| {
            let position = Position::polar(-20.0 + source * t, 12.0 + 0.05 * source * t, 2.0);
            Controls::new(position, HeadPose::new(15.0 + head * t, 0.1 * head * t, -8.0), Sound::default())
        };
        assert_agrees(&KU100, &format!("source {source}°/s, head {head}°/s"), scene, &input, 65.0);
    }
}

#[test]
fn it_agrees_with_a_long_set_over_the_pole_and_in_the_near_field() {
    let input = noise(frames(0.25));
    let kemar = built_in(HrtfSource::Kemar, RATE);
    let both = |t: f64| {
        Controls::new(Position::polar(450.0 * t, 10.0, 2.0), HeadPose::new(-450.0 * t, 5.0, 0.0), Sound::default())
    };
    assert_agrees(&kemar, "kemar", both, &input, 62.0);
    assert_agrees(&KU100, "over the pole", |t| at(Position::polar(25.0, 30.0 + 450.0 * t, 1.5)), &input, 62.0);
    assert_agrees(&KU100, "near", |t| at(Position::polar(30.0 + 300.0 * t, -15.0, 0.5 - t)), &input, 62.0);
}

#[test]
fn it_agrees_at_the_speed_of_a_close_pass() {
    let kemar = built_in(HrtfSource::Kemar, RATE);
    for (name, hrtf) in [("ku100", &*KU100), ("kemar", &kemar)] {
        assert_agrees(hrtf, name, |t| at(Position::polar(20.0 + 1200.0 * t, 0.0, 1.5)), &noise(frames(0.15)), 60.0);
    }
}

#[test]
fn it_agrees_through_long_rests_and_the_sudden_stops_and_starts_between() {
    // Each rest is long enough for the renderer to stop following the source, and each move for it to guess ahead.
    let moved_s = |t: f64, from: f64| (t - from).clamp(0.0, 0.1);
    for distance_m in [0.4, 2.0] {
        let scene = |t: f64| {
            let position = Position::polar(10.0 + 60.0 * (moved_s(t, 0.2) + moved_s(t, 0.7)), 5.0, distance_m);
            Controls::new(position, HeadPose::new(-50.0 * moved_s(t, 0.5), 0.0, 0.0), Sound::default())
        };
        assert_agrees(&KU100, &format!("{distance_m} m"), scene, &noise(frames(0.85)), 62.0);
    }
}

#[test]
fn it_agrees_on_a_fly_by() {
    // The two band-limit a fast approach differently, so the sound stays under both limits.
    let partial = |n: u32| tone(310.0 * f64::from(n).powf(1.3), 0.5);
    let input = (1..18).map(partial).reduce(|sum, tone| sum.iter().zip(tone).map(|(a, b)| a + b).collect()).unwrap();
    assert_agrees(&KU100, "fly-by", |t| at(Position::new(4.0, 9.0 - 30.0 * t, 1.0)), &input, 60.0);
}

/// The paper's head: two points `radius_m` from the centre, with no shadow.
fn two_point_head(radius_m: f64, rate: f64) -> Hrtf {
    let most_delay = radius_m / 340.0 * rate;
    let taps = 2 * most_delay as usize + 64;
    let response = |delay: f64| -> Vec<f32> {
        let tap = |index: usize| match index as f64 - (most_delay + 32.0 + delay) {
            0.0 => 1.0,
            x if x.abs() < 24.0 => (PI * x).sin() / (PI * x) * (PI * x / 48.0).cos().powi(4),
            _ => 0.0,
        };
        (0..taps).map(|index| tap(index) as f32).collect()
    };
    let mut set = HrirSet::new(rate, taps).unwrap();
    for azimuth in 0..360 {
        let position = Position::polar(f64::from(azimuth), 0.0, 100.0);
        let lead = most_delay * position.y / 100.0;
        set.push(position, [&response(-lead), &response(lead)]).unwrap();
    }
    Hrtf::from_set(&set, &HrtfOptions::raw(), rate).unwrap()
}

#[test]
fn turning_once_a_second_gives_the_doppler_shifts_of_table_1() {
    for (radius_m, hz, rate, expected) in [
        (0.085, 5000.0, 48_000.0, [[4992.2, 5007.9], [4992.1, 5007.9]]),
        (8.5, 440.0, 24_000.0, [[380.3, 522.0], [370.9, 509.1]]),
    ] {
        let hrtf = two_point_head(radius_m, rate);
        for ((source, head), [lowest, highest]) in [(360.0, 0.0), (0.0, 360.0)].into_iter().zip(expected) {
            let scene = |t: f64| {
                Controls::new(Position::polar(source * t, 0.0, 10.0), HeadPose::new(head * t, 0.0, 0.0), Sound::bare())
            };
            let [left, _] = render(&hrtf, scene, &tone_at(rate, hz, 2.5));
            let (low, high) = range_of(&pitch_track(&left, rate, (0.01 * rate) as usize));
            println!("{radius_m} m, source {source}, head {head}: {low:.1} to {high:.1} Hz");
            assert!((low - lowest).abs() < 0.2 && (high - highest).abs() < 0.2, "{low:.1} to {high:.1} Hz");
        }
    }
}

/// The ratio of signal to difference between a turning source and a turning head.
fn turning_sdr_db(hrtf: &Hrtf, delay_s: f64, speed_deg_s: f64) -> f64 {
    let input = noise(frames(0.1 + 360.0 / speed_deg_s));
    let mut sound = Sound::bare();
    sound.doppler = f64::from(delay_s > 0.0);
    let turning = |source: f64, head: f64| {
        let position = |t: f64| Position::polar(source * t, 0.0, (delay_s * C).max(1.0));
        render(hrtf, |t: f64| Controls::new(position(t), HeadPose::new(head * t, 0.0, 0.0), sound), &input)[0]
            [frames(0.1)..]
            .to_vec()
    };
    agreement_db(&turning(speed_deg_s, 0.0), &turning(0.0, -speed_deg_s))
}

/// Each response shifted to start at once, which brings it near to minimum phase.
fn shifted_to_its_onset(set: &HrirSet) -> HrirSet {
    let from_onset = |ear: &[f32]| {
        let mut taps = ear.to_vec();
        taps.rotate_left(ear.iter().position(|tap| tap.abs() > 0.1 * peak(ear)).unwrap());
        taps.truncate(set.taps() / 2);
        taps
    };
    let mut shifted = HrirSet::new(set.sample_rate_hz(), set.taps() / 2).unwrap();
    set.iter().for_each(|(at, [left, right])| shifted.push(at, [&from_onset(left), &from_onset(right)]).unwrap());
    shifted
}

#[test]
fn paper_urbanietz_turning_the_head_differs_from_turning_the_source_as_in_figure_4() {
    let set = HrtfSource::Kemar.read().unwrap();
    let [shifted, measured] =
        [&shifted_to_its_onset(&set), &set].map(|set| Hrtf::from_set(set, &HrtfOptions::raw(), RATE).unwrap());
    let cases = [
        ("Minimum phase", &shifted, 0.0, 34.0),
        ("As measured", &measured, 0.0, 26.0),
        ("5.8 ms later", &measured, 5.8e-3, 8.0),
        ("23.2 ms later", &measured, 23.2e-3, -1.0),
    ];
    papers::table(
        "Urbanietz, Figure 4: signal over difference in dB",
        "Responses | 28°/s | 56°/s | 112°/s | 225°/s | 450°/s | Paper, 450°/s",
    );
    let sweeps = cases.map(|(name, hrtf, delay_s, paper_db)| {
        let sweep = [16.0, 8.0, 4.0, 2.0, 1.0].map(|slower| turning_sdr_db(hrtf, delay_s, 450.0 / slower));
        row!("{name} | {} | {paper_db}", sweep.map(|sdr_db| format!("{sdr_db:.1}")).join(" | "));
        (sweep, paper_db)
    });
    for (sweep, paper_db) in sweeps {
        assert!((sweep[4] - paper_db).abs() < 5.0, "{:.1} dB for {paper_db}", sweep[4]);
        // A small difference grows in step with the speed, which is 6 dB for each doubling.
        assert!(
            sweep.windows(2).filter(|two| two[1] > 10.0).all(|two| (two[0] - two[1] - 6.0).abs() < 1.0),
            "{sweep:?}"
        );
    }
    // The paper finds that it depends on the product of speed and delay, so four times the one makes up for the other.
    assert!((0..3).all(|speed| (sweeps[3].0[speed] - sweeps[2].0[speed + 2]).abs() < 2.0));
}

#[test]
fn a_tone_at_thirty_metres_a_second_is_shifted_by_c_over_c_plus_v() {
    for (start_m, speed) in [(70.0, -30.0), (5.0, 30.0)] {
        let [left, _] =
            render(&KU100, |t: f64| at(Position::polar(20.0, 5.0, start_m + speed * t)), &tone(1000.0, 2.0));
        let (low, high) = range_of(&pitch_track(&left[frames(0.4)..], RATE, frames(0.02)));
        let expected = 1000.0 * C / (C + speed);
        println!("{low:.3} to {high:.3} for {expected:.3} Hz");
        assert!(expected - low < 0.2 && high - expected < 0.2, "{low} to {high} for {expected} Hz");
    }
}

#[test]
fn from_fifty_metres_a_move_is_heard_146_ms_late_and_a_head_turn_at_once() {
    // The azimuth goes from 40 to -40 degrees in 0.2 s, and is straight ahead at 0.5 s.
    let swing = |t: f64| 40.0 * (TAU * (0.5 - t).clamp(-0.1, 0.1) / 0.4).sin();
    let centred_at = |source: f64, head: f64| {
        let scene = |t| {
            Controls::new(
                Position::polar(source * swing(t), 0.0, 50.0),
                HeadPose::new(-head * swing(t), 0.0, 0.0),
                Sound::default(),
            )
        };
        let [left, right] = render(&SPHERE, scene, &tone(3000.0, 1.0));
        let is_right_louder =
            |&start: &usize| energy(&right[start - 8..start + 8]) > energy(&left[start - 8..start + 8]);
        (frames(0.3)..frames(0.9)).find(is_right_louder).unwrap() as f64 / RATE - 0.5
    };
    assert!((centred_at(1.0, 0.0) - 50.0 / C).abs() < 1e-3, "{}", centred_at(1.0, 0.0));
    assert!(centred_at(0.0, 1.0).abs() < 1e-3, "{}", centred_at(0.0, 1.0));
}
