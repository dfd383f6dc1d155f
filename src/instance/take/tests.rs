//! Takes against the motion that they were made from.

use std::sync::Arc;

use glam::DVec3;

use super::poses::{RATE_HZ, Stretch};
use super::{Deck, Pose, Scribe, Take};
use crate::geometry::{HeadPose, Orientation, Path, PathDefaults};

const TICK_S: f64 = 32.0 / 48e3;

/// A head that looks about without rest, at up to 250° a second.
fn restless(time_s: f64) -> Pose {
    let wave = |hz: f64| (std::f64::consts::TAU * hz * time_s).sin();
    let pose = HeadPose::new(70.0 * wave(0.23) + 20.0 * wave(1.1), 25.0 * wave(0.37), 10.0 * wave(0.61));
    Pose { rotation: Orientation::from(pose).0, place: DVec3::ZERO }
}

fn still(yaw_deg: f64) -> Pose {
    Pose { rotation: Orientation::from(HeadPose::new(yaw_deg, 0.0, 0.0)).0, place: DVec3::ZERO }
}

/// Records in real time, and stops the host.
fn record(deck: &Deck, span_s: std::ops::Range<f64>, mut head: impl FnMut(f64) -> Pose) {
    let mut scribe = Scribe::new(1);
    deck.arm(true);
    for tick in 1..=((span_s.end - span_s.start) / TICK_S) as usize {
        let time_s = span_s.start + tick as f64 * TICK_S;
        assert!(scribe.claim(deck));
        scribe.note(deck, time_s, head(time_s), false);
        if tick % 40 == 0 {
            deck.tend(time_s);
        }
    }
    scribe.rest(deck, true);
    deck.tend(span_s.end);
    assert!(!deck.is_armed());
}

fn error_deg(take: &Take, time_s: f64, expected: Pose) -> f64 {
    take.at(time_s).unwrap().0.rotation.angle_between(expected.rotation).to_degrees()
}

fn worst_error_deg(take: &Take, span_s: std::ops::Range<f64>, head: impl Fn(f64) -> Pose) -> f64 {
    let times_s = (0..2000).map(|step| span_s.start + (span_s.end - span_s.start) * f64::from(step) / 2000.0);
    times_s.map(|time_s| error_deg(take, time_s, head(time_s))).fold(0.0, f64::max)
}

#[test]
fn a_take_is_within_a_fiftieth_of_a_degree_of_the_head_also_through_its_text() {
    let deck = Deck::default();
    record(&deck, 3.0..13.0, restless);
    let take = Take::from_text(&deck.take().text()).unwrap();
    assert!(take == deck.take() && worst_error_deg(&take, 3.05..12.9, restless) < 0.02);
}

#[test]
fn a_head_that_spins_is_followed_the_short_way_round() {
    let deck = Deck::default();
    let spinning = |time_s: f64| still((200.0 * time_s) % 360.0 - 180.0);
    record(&deck, 0.0..6.0, spinning);
    assert!(worst_error_deg(&deck.take(), 0.05..5.9, spinning) < 0.02);
}

#[test]
fn punching_in_replaces_only_that_stretch_and_can_be_undone_and_redone() {
    let deck = Deck::default();
    record(&deck, 0.0..10.0, restless);
    let first = deck.take();
    record(&deck, 4.0..6.0, |_| still(-100.0));
    let punched = deck.take();
    let of_first = |time_s| first.at(time_s).unwrap().0;
    assert!(
        worst_error_deg(&punched, 0.0..3.97, of_first) < 1e-5 && worst_error_deg(&punched, 6.03..11.0, of_first) < 1e-5
    );
    assert!(worst_error_deg(&punched, 4.0..5.97, |_| still(-100.0)) < 0.02);
    let jumps = [3.9, 4.1, 5.9, 6.1].map(|time_s| punched.at(time_s).unwrap().1);
    assert!(jumps[0] != jumps[1] && jumps[1] == jumps[2] && jumps[2] != jumps[3]);

    deck.undo();
    assert!(deck.take() == first && deck.is_undone() == Some(true));
    deck.undo();
    assert!(deck.take() == punched);
}

#[test]
fn any_punches_leave_the_newest_pose_at_each_time_and_a_text_that_reads_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut take = Take::default();
        let mut newest = [None; 40];
        for number in 0..8 {
            let first = random.usize(..38);
            let last = random.usize(first + 1..40);
            let samples = vec![still(f64::from(number)).sample(); last - first + 1];
            take = take.punched(vec![Stretch { first: first as i64, samples }]);
            newest[first..last].fill(Some(number));
        }
        for (index, number) in newest.into_iter().enumerate().filter_map(|(index, number)| Some((index, number?))) {
            assert!(error_deg(&take, (index as f64 + 0.5) / RATE_HZ, still(number.into())) < 0.02);
        }
        assert!(*Take::from_text(&take.text()).unwrap() == take);
    }
}

#[test]
fn an_exported_take_is_a_path_file_of_the_same_motion_and_comes_back() {
    let deck = Deck::default();
    let leaning = |time_s: f64| Pose { place: DVec3::new(0.1 * time_s.sin(), -0.05, 0.0), ..restless(time_s) };
    record(&deck, 1.0..4.0, leaning);
    record(&deck, 6.0..8.0, |_| still(120.0));
    let path = Path::parse(&deck.take().to_csv(), &PathDefaults::default()).unwrap();
    assert!(path.notes().is_empty() && path.ignored_columns().is_empty());
    let of_path = |time_s| Pose { rotation: Orientation::from(path.at(time_s).1).0, place: DVec3::ZERO };
    assert!(worst_error_deg(&deck.take(), 0.0..9.0, of_path) < 0.5);
    assert!(worst_error_deg(&deck.take(), 1.05..3.9, of_path) < 0.02);

    let imported = Take::from_path(&path).unwrap();
    assert!(worst_error_deg(&imported, 1.05..3.9, leaning) < 0.03 && error_deg(&imported, 6.01, still(120.0)) < 0.02);
    assert!(imported.at(2.5).unwrap().0.place.distance(leaning(2.5).place) < 1e-4);
}

#[test]
fn an_hour_of_a_restless_head_on_a_noisy_tracker_takes_under_650_kb() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut stretches = Vec::new();
    for index in 0..3600 * RATE_HZ as i64 {
        // Each angle is off by up to 0.05°, twice the step of Supperware's tracker.
        let [yaw, pitch, roll] = [(); 3].map(|()| 0.1 * (random.f64() - 0.5));
        let rotation = restless(index as f64 / RATE_HZ).rotation * Orientation::from(HeadPose::new(yaw, pitch, roll)).0;
        Stretch::add_to(&mut stretches, index, Pose { rotation, place: DVec3::ZERO }.sample(), false);
    }
    let bytes = Take::new(stretches).text().len();
    println!("{bytes} bytes");
    assert!(bytes < 650_000);
}

#[test]
fn a_damaged_text_is_refused() {
    let deck = Deck::default();
    record(&deck, 0.0..2.0, restless);
    let text = deck.take().text();
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let mut bytes = text.as_bytes().to_vec();
        bytes[random.usize(..text.len())] = random.alphanumeric() as u8;
        let read = Take::from_text(str::from_utf8(&bytes).unwrap());
        assert!(read.is_err() || read.is_ok_and(|take| take == deck.take()));
        assert!(Take::from_text(&text[..random.usize(..text.len() - 4)]).is_err());
    }
}

#[test]
fn a_bounce_does_not_record_over_the_take() {
    let deck = Deck::default();
    record(&deck, 0.0..2.0, restless);
    let before = deck.take();
    let mut scribe = Scribe::new(1);
    deck.arm(true);
    for tick in (1..30_000).take_while(|_| deck.is_armed()) {
        let time_s = f64::from(tick) * TICK_S;
        scribe.note(&deck, time_s, still(0.0), false);
        deck.tend(100.0 + time_s / 10.0);
    }
    assert!(Arc::ptr_eq(&deck.take(), &before) && deck.problem().unwrap().contains("bounce"));
}

#[test]
fn another_instance_takes_over_from_a_scribe_that_sleeps() {
    let deck = Deck::default();
    let [mut first, mut second] = [1, 2].map(Scribe::new);
    deck.arm(true);
    assert!(first.claim(&deck) && !second.claim(&deck));
    first.note(&deck, 1.0, still(0.0), false);
    [1.0, 1.5].into_iter().for_each(|now_s| deck.tend(now_s));
    assert!(second.claim(&deck) && !first.claim(&deck) && deck.is_armed());
}
