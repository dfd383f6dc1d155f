//! Takes with faults: what can be corrected is, and what cannot is named.
//!
//! The estimate of the error was tuned on the KU 100 at 50 cm. The other head is KEMAR from TU Berlin.

use std::f64::consts::TAU;

use soundwake::measure::{self, Cause, Estimate, Method, Options};
use soundwake::*;

use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::Folder;
use crate::support::takes::*;
use crate::support::*;

const LIMIT_DB: f64 = -20.0;
const NEAR_WALLS: &[Wall] = &[
    Wall { azimuth_deg: 75.0, delay_s: 3.1e-3, gain: 0.1 },
    Wall { azimuth_deg: -160.0, delay_s: 3.9e-3, gain: 0.07 },
];
const SOFT_WALLS: &[Wall] = &[
    Wall { azimuth_deg: -50.0, delay_s: 3.4e-3, gain: 0.025 },
    Wall { azimuth_deg: 130.0, delay_s: 4.1e-3, gain: 0.02 },
];

/// KEMAR's first 160 taps from its onset, played at our rate.
fn other_head() -> Option<HrirSet> {
    let whole = HrirSet::read_sofa(&corpus("hrtf/tub_kemar_1deg_lfcorr.sofa")?).unwrap();
    let loudest = |ear: &[f32]| ear.iter().position(|tap| tap.abs() == peak(ear)).unwrap();
    let start = whole.iter().flat_map(|(_, ears)| ears.map(loudest)).min().unwrap().saturating_sub(20);
    let mut set = HrirSet::new(RATE, 160).unwrap();
    for (at, ears) in whole.iter() {
        let faded = |ear: &[f32]| {
            (0..160).map(|tap| ear[start + tap] * ((160 - tap) as f32 / 40.0).min(1.0)).collect::<Vec<_>>()
        };
        set.push(at, [&faded(ears[0]), &faded(ears[1])]).unwrap();
    }
    Some(set)
}

/// The head that was not tuned on, and with the papers the one that was.
fn heads() -> Vec<(&'static str, HrirSet)> {
    let tuned_on = papers::are_wanted().then(|| circle(50)).flatten();
    [("KEMAR", other_head()), ("KU 100", tuned_on)].into_iter().filter_map(|(name, set)| Some((name, set?))).collect()
}

fn twice_round(t: f64) -> HeadPose {
    free(2.0 * t)
}

/// How the report stands to the truth.
#[derive(Debug)]
struct Tally {
    worst_db: f64,
    bad: usize,
    /// The causes given for the bad directions that are named.
    causes: Vec<Cause>,
    /// Directions that are named though they are 6 dB better than the limit.
    false_alarms: usize,
}

const COLUMNS: &str = "Head | Fault | Worst direction, dB | Bad directions | Of them named | Named though 6 dB better";

fn tally(head: &str, fault: &str, truth: &HrirSet, found: &Estimate) -> Tally {
    let mut tally = Tally { worst_db: f64::MIN, bad: 0, causes: Vec::new(), false_alarms: 0 };
    for difference in measure::compare(truth, &found.set, false).unwrap().directions {
        let error_db = difference.spectral_db[0].max(difference.spectral_db[1]);
        let is_there = |at: &&measure::Direction| {
            ((at.azimuth_deg - difference.position.azimuth_deg() + 1.0).rem_euclid(360.0)) < 2.0
        };
        let direction = found.directions.iter().find(is_there).unwrap();
        tally.worst_db = tally.worst_db.max(error_db);
        tally.bad += usize::from(error_db > LIMIT_DB);
        tally.causes.extend((error_db > LIMIT_DB && direction.needs_redoing()).then_some(direction.cause));
        tally.false_alarms += usize::from(error_db < LIMIT_DB - 6.0 && direction.needs_redoing());
    }
    row!("{head} | {fault} | {:.1} | {} | {} | {}", tally.worst_db, tally.bad, tally.causes.len(), tally.false_alarms);
    tally
}

impl Tally {
    #[track_caller]
    fn assert_named_as(&self, cause: Cause) {
        let rightly = self.causes.iter().filter(|given| **given == cause).count();
        assert!(self.bad >= 8 && 10 * self.causes.len() >= 9 * self.bad && 10 * rightly >= 8 * self.bad, "{self:?}");
        assert!(self.false_alarms <= 7, "{self:?}");
    }
}

#[test]
fn paper_tan_faults_that_cannot_be_corrected_are_named_with_their_cause() {
    papers::table("Faults that are named, of 72 directions", COLUMNS);
    let mut tallies = Vec::new();
    for (head, truth) in heads() {
        let slipping =
            Session { yaw_error_deg: |t| 7.0 * (TAU * t / SECONDS).sin().powi(3), ..Session::new(twice_round) };
        // KEMAR's far ear has less treble, so milder faults spoil as many of its directions.
        let (walls, snr_db) = if head == "KEMAR" { (SOFT_WALLS, 21.0) } else { (NEAR_WALLS, 10.0) };
        let cases = [
            ("Two near walls", Session { walls, ..Session::new(free) }, Method::Fit, Cause::Echo),
            ("Noise", Session { snr_db, ..Session::new(free) }, Method::Fit, Cause::Noise),
            ("A tracker that wanders by 7° over two turns", slipping, Method::Fit, Cause::Motion),
            ("nlms with a step of 0.015", Session::new(stepped), Method::Nlms([0.015; 2]), Cause::Adaptation),
        ];
        for (fault, session, method, cause) in cases {
            let found = estimate(&session.take(&truth, |_| ()), |options| options.method = method);
            tallies.push((tally(head, fault, &truth, &found), cause));
        }
    }
    tallies.iter().for_each(|(tally, cause)| tally.assert_named_as(*cause));
}

/// The mean level of all responses from 8 to 15 kHz.
fn treble_db(set: &HrirSet) -> f64 {
    mean(&set.iter().flat_map(|(_, ears)| ears.map(|ear| band_db(ear, RATE, 8e3..15e3))).collect::<Vec<_>>())
}

#[test]
fn paper_tan_a_drifting_tracker_and_a_swaying_head_are_corrected() {
    papers::table("Faults that are corrected, of 72 directions", COLUMNS);
    let mut is_right = true;
    for (head, truth) in heads() {
        let sway_m = |t: f64| 0.012 * (0.37 * t).sin() + 0.006 * (1.9 * t).sin();
        let cases = [
            ("A yaw that gains 4°", Session { yaw_error_deg: |t| 4.0 * t / SECONDS, ..Session::new(free) }, 4.0),
            (
                "A yaw that loses 4°, on a turntable",
                Session { yaw_error_deg: |t| -4.0 * t / SECONDS, ..Session::new(stepped) },
                -4.0,
            ),
            ("A sway of 2 cm over two turns", Session { sway_m, ..Session::new(twice_round) }, 0.0),
            (
                "Both, with a late log",
                Session { sway_m, yaw_error_deg: |t| 4.0 * t / SECONDS, offset_s: 0.4, ..Session::new(twice_round) },
                4.0,
            ),
        ];
        for (fault, session, drift_deg) in cases {
            let found = estimate(&session.take(&truth, |_| ()), |_| ());
            let Tally { bad, false_alarms, .. } = tally(head, fault, &truth, &found);
            let lost_db = treble_db(&truth) - treble_db(&found.set);
            is_right &= bad == 0 && false_alarms <= 7 && lost_db.abs() < 0.5;
            is_right &= found.yaw_drift_deg.is_some_and(|found_deg| (found_deg - drift_deg).abs() < 0.7);
        }
    }
    assert!(is_right);
}

#[test]
fn a_turn_that_stops_well_short_of_its_start_says_that_its_drift_is_unknown() {
    let Some(truth) = circle(50) else { return };
    let take = Session { seconds: 12.0, ..Session::new(|t| free(2.8 * t)) }.take(&truth, |_| ());
    let found = measure::estimate(&take.0, &take.1, &Options::new(0.5)).unwrap();
    assert!(found.yaw_drift_deg.is_none() && found.notes.iter().any(|note| note.contains("drift cannot be known")));
}

#[test]
fn the_window_that_the_command_suggests_cures_an_echo() {
    let Some(truth) = circle(50) else { return };
    let (take, poses) =
        Session { seconds: 15.0, walls: NEAR_WALLS, ..Session::new(|t| free(3.0 * t)) }.take(&truth, |_| ());
    let folder = Folder::new();
    folder.write_wav("noise.wav", RATE, &[&take.excitation]);
    folder.write_wav("ears.wav", RATE, &[&take.recording[0], &take.recording[1]]);
    let rows = (0..1500).map(|row| 0.01 * f64::from(row)).map(|t| format!("{t},{}\n", poses.at(t).1.yaw_deg));
    folder.write("poses.csv", rows.fold("time,yaw\n".to_owned(), |all, row| all + &row));
    let line =
        "measure estimate --excitation noise.wav --recording ears.wav --poses poses.csv --distance 0.5 -o me.sofa";
    let report = folder.run(line).ends(0, &[]).stdout;
    assert!(report.contains("an echo from a near wall"), "{report}");
    let window_ms = report.split("--window ").nth(1).unwrap().split(',').next().unwrap();
    let report = folder.run(&format!("{line} --window {window_ms}")).ends(0, &[]).stdout;
    assert!(report.contains("No direction needs redoing"), "{report}");
    let directions =
        measure::compare(&truth, &HrirSet::read_sofa(&folder.path("me.sofa")).unwrap(), false).unwrap().directions;
    assert!(directions.iter().flat_map(|at| at.spectral_db).all(|error_db| error_db < LIMIT_DB));
}

#[test]
fn a_log_that_was_started_by_hand_is_found_and_a_yaw_that_was_never_zeroed_is_named() {
    let Some(truth) = other_head() else { return };
    let is_called_turned = |found: &Estimate| found.notes.iter().any(|note| note.contains("seems to be turned"));
    for offset_s in [-8.0, 4.2] {
        let found = estimate(&Session { offset_s, ..Session::new(free) }.take(&truth, |_| ()), |_| ());
        assert!((found.pose_offset_s - offset_s).abs() < 0.03, "{} s", found.pose_offset_s);
        assert!(tally("KEMAR", "A log far off", &truth, &found).bad == 0 && !is_called_turned(&found));
    }
    for turning in [free, stepped] {
        let take = Session { yaw_error_deg: |_| 15.0, ..Session::new(turning) }.take(&truth, |_| ());
        assert!(is_called_turned(&estimate(&take, |_| ())));
    }
}
