//! Measuring a head, from takes that are made by plain convolution with a measured circle.

use std::f64::consts::TAU;

use glam::{DQuat, EulerRot};
use soundwake::measure::{self, Estimate, Method, Options, Take};
use soundwake::*;

use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::Folder;
use crate::support::takes::*;
use crate::support::*;

/// The worst spectral difference, correlation and error of the ITD in samples, over 72 directions.
/// `tests/python` checks these measures against NumPy.
fn worst(truth: &HrirSet, estimate: &Estimate) -> [f64; 3] {
    let directions = measure::compare(truth, &estimate.set, false).unwrap().directions;
    assert_eq!(directions.len(), 72);
    let all =
        |value: fn(&measure::Difference) -> [f64; 2]| range_of(&directions.iter().flat_map(value).collect::<Vec<_>>());
    // Where the truth's correlation has two peaks within 2 %, equation 8 has no one answer.
    let itd = |at: &measure::Difference| {
        let [left, right] = truth.iter().find(|other| other.0 == at.position).unwrap().1;
        let lags = convolved(right, &left.iter().rev().copied().collect::<Vec<_>>());
        let top = lags.iter().fold(0.0, |top: f32, value| top.max(*value));
        let rivals =
            (0..lags.len()).filter(|&lag| lags[lag] > 0.98 * top).map(|lag| lag as f64 + 1.0 - left.len() as f64);
        let rivals = rivals.filter(|lag| (lag - at.itd_s[0] * RATE).abs() > 2.0).chain([at.itd_s[0] * RATE]);
        rivals.map(|lag| (lag - at.itd_s[1] * RATE).abs()).fold(f64::MAX, f64::min)
    };
    [all(|at| at.spectral_db).1, all(|at| at.correlation).0, directions.iter().map(itd).fold(0.0, f64::max)]
}

#[test]
fn paper_tan_seventy_two_directions_in_45_seconds() {
    papers::table(
        "Tan: the worst of 72 directions (the paper's dummy head: -21 dB, 0.975)",
        "Distance | Turning | Method | Spectral difference, dB | Correlation | ITD, samples",
    );
    let mut is_right = true;
    for centimetres in if papers::are_wanted() { &[25, 50, 100][..] } else { &[50] } {
        let Some(truth) = circle(*centimetres) else { return };
        for (turning, head) in [("stepped", stepped as fn(f64) -> HeadPose), ("free", free)] {
            let take = Session::new(head).take(&truth, |_| ());
            for (name, method) in [("fit", Method::Fit), ("nlms", Method::NLMS), ("nlms, as published", Method::NLMS)] {
                let as_published = name.contains("published");
                let found = estimate(&take, |options| (options.method, options.as_published) = (method, as_published));
                let [spectral, correlation, itd] = worst(&truth, &found);
                row!("{centimetres} cm | {turning} | {name} | {spectral:.1} | {correlation:.4} | {itd:.2}");
                assert!(
                    found.drift_ppm == 0.0 && found.pose_offset_s.abs() < 0.03,
                    "{} ppm, {} s",
                    found.drift_ppm,
                    found.pose_offset_s
                );
                assert!(
                    found.yaw_drift_deg == Some(0.0) && found.sway_m == 0.0 && found.echo_s.is_none(),
                    "{:?} {} {:?}",
                    found.yaw_drift_deg,
                    found.sway_m,
                    found.echo_s
                );
                let named = found.directions.iter().filter(|direction| direction.needs_redoing()).count();
                // The paper's form takes the filter when the head has already moved on. Where it fails, the report says so.
                let meets_the_paper = spectral <= -21.0 && correlation >= 0.975 && itd <= 1.0;
                is_right &= meets_the_paper || as_published && named > 0 && correlation >= 0.975;
                is_right &= method != Method::Fit || named == 0;
            }
        }
    }
    assert!(is_right);
}

fn cough(ears: &mut Ears, from_s: f64) {
    let size = 30.0 * 10f64.powf(0.05 * level_db(&ears.concat())) as f32;
    for ear in ears {
        ear[frames(from_s)..].iter_mut().zip(noise(frames(0.35))).for_each(|(sample, noise)| *sample += size * noise);
    }
}

#[test]
fn paper_tan_a_wobbling_head_and_a_cough() {
    let Some(truth) = circle(50) else { return };
    // It goes round twice, sways, and nods now and then.
    let head = |t: f64| {
        let nod = 20.0 * (TAU * t / 6.1).sin().max(0.0).powi(60);
        HeadPose::new(stepped(2.0 * t).yaw_deg + 0.5 * (5.3 * t).sin(), nod + (3.7 * t).sin(), 0.0)
    };
    let take = Session::new(head).take(&truth, |ears| [5.6, 38.9].into_iter().for_each(|time| cough(ears, time)));
    papers::table(
        "Tan: wobble and coughs (the paper's people: -12 dB, 0.92)",
        "Method | Worst spectral difference, dB | Correlation",
    );
    let methods = [
        ("fit", Method::Fit),
        ("nlms, variable step", Method::NLMS),
        ("nlms, step 1", Method::Nlms([1.0; 2])),
        ("nlms, step 0.05", Method::Nlms([0.05; 2])),
    ];
    let [fit, variable, large, small] = methods.map(|(name, method)| {
        let [spectral, correlation, _] = worst(&truth, &estimate(&take, |options| options.method = method));
        row!("{name} | {spectral:.1} | {correlation:.3}");
        assert!(correlation > 0.92);
        spectral
    });
    assert!(fit < variable && variable < -12.0 && variable < large.min(small));
}

#[test]
fn drift_a_late_log_a_room_and_a_coloured_loudspeaker_are_all_taken_out() {
    let Some(truth) = circle(50) else { return };
    let speaker: Vec<_> =
        (0..40).map(|tap| if tap == 0 { 0.7 } else { 0.3 * 0.8f32.powi(tap) * (0.9 * tap as f32).cos() }).collect();
    let coloured = |signal: &[f32]| convolved(signal, &speaker)[..signal.len()].to_vec();
    let in_room = |ears: &mut Ears| {
        let [left, right] = ears.each_ref().map(|ear| coloured(ear));
        let echoed = |own: &[f32], other: &[f32]| {
            (0..own.len())
                .map(|at| own[at] + 0.15 * own[at.saturating_sub(330)] + 0.01 * other[at.saturating_sub(2000)])
                .collect()
        };
        *ears = [echoed(&left, &right), echoed(&right, &left)];
    };
    let take = Session { drift: 73e-6, offset_s: 0.8, ..Session::new(free) }.take(&truth, in_room);
    let reference = stretched(&[vec![0.0; 500], coloured(&take.0.excitation[..frames(5.0)])].concat(), 73e-6);
    let found = estimate(&take, |options| options.reference = Some([reference.clone(), reference]));
    assert!(
        (found.drift_ppm - 73.0).abs() < 0.5 && (found.pose_offset_s - 0.8).abs() < 0.03,
        "{} ppm, {} s",
        found.drift_ppm,
        found.pose_offset_s
    );
    let directions = measure::compare(&truth, &found.set, true).unwrap().directions;
    let levels: Vec<_> = directions.iter().map(|at| (at.position.azimuth_deg(), at.spectral_db)).collect();
    assert!(levels.iter().flat_map(|at| at.1).all(|spectral| spectral < -21.0), "{levels:.0?}");
    assert!(directions.iter().flat_map(|at| at.correlation).all(|correlation| correlation > 0.975));
}

#[test]
fn a_bad_take_is_named_for_what_it_is() {
    let Some(truth) = circle(50) else { return };
    let (take, poses) = Session { seconds: 12.0, ..Session::new(|t| free(4.0 * t)) }.take(&truth, |_| ());
    let log = |rows: &str| Path::parse(&format!("time,yaw\n{rows}"), &PathDefaults::default()).unwrap();
    let with = |change: &dyn Fn(&mut Take)| {
        let mut take = take.clone();
        change(&mut take);
        take
    };
    let cases = [
        (
            "clips",
            with(&|take| take.recording[0].iter_mut().for_each(|sample| *sample = sample.clamp(-0.03, 0.03))),
            &poses,
        ),
        ("right channel is dead", with(&|take| take.recording[1].fill(0.0)), &poses),
        (
            "left channel is dead",
            with(&|take| take.recording[0] = noise(take.recording[1].len()).iter().map(|x| 0.1 * x).collect()),
            &poses,
        ),
        ("swapped", with(&|take| take.recording.reverse()), &poses),
        ("do not belong together", with(&|take| take.excitation.reverse()), &poses),
        (
            "dropout",
            with(&|take| take.recording.iter_mut().for_each(|ear| drop(ear.drain(frames(7.0)..frames(7.01))))),
            &poses,
        ),
        ("never turns", take.clone(), &log("0,10\n12,10.5")),
        ("do not belong together", take.clone(), &log("0,0\n2,80\n4,-80\n6,80\n8,-80\n10,80\n12,0")),
    ];
    for (words, take, poses) in cases {
        let error = measure::estimate(&take, poses, &Options::new(0.5))
            .map(|found| found.pose_offset_s)
            .unwrap_err()
            .to_string();
        assert!(error.contains(words), "{words}: {error}");
    }
}

#[test]
fn a_nodding_head_gives_a_ring_above_and_what_it_missed_is_named() {
    let folder = Folder::new();
    folder.run("measure excitation --seconds 26").ends(0, &[]);
    // The loudspeaker goes three quarters round at ear level, then on through the front 15 degrees up.
    let pose = |t: f64| {
        let azimuth = if t < 12.0 { 22.5 * t } else { 270.0 + 9.0 * (t - 12.0) };
        let heard = DQuat::from_rotation_z(azimuth.to_radians())
            * DQuat::from_rotation_y(-(30.0 * (t - 12.0)).clamp(0.0, 15.0).to_radians());
        let (yaw, pitch_down, roll) = heard.inverse().to_euler(EulerRot::ZYX);
        format!("{t},{},{},{}\n", yaw.to_degrees(), -pitch_down.to_degrees(), roll.to_degrees())
    };
    folder.write(
        "poses.csv",
        (0..=1300)
            .map(|row| pose(0.02 * f64::from(row)))
            .fold("time,yaw,pitch,roll\n".to_owned(), |all, row| all + &row),
    );
    folder.run("render excitation.wav -o ears.wav --raw --path poses.csv").ends(0, &[]);
    let run = folder.run("measure estimate --excitation excitation.wav --recording ears.wav --poses poses.csv --distance 3.25 -o me.sofa").ends(0, &[]);
    assert!(run.stdout.contains("Redo azimuth -80° to -10° (a yaw of 80° to 10°): not visited"), "{}", run.stdout);
    let set = HrirSet::read_sofa(&folder.path("me.sofa")).unwrap();
    let truth = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::raw(), RATE).unwrap();
    let raised: Vec<_> = set
        .iter()
        .filter(|(at, _)| at.elevation_deg() > 14.0 && at.azimuth_deg() < 20.0 && at.azimuth_deg() > -80.0)
        .collect();
    assert!(raised.len() >= 19, "{}", run.stdout);
    for (at, ears) in raised {
        assert!(lag(ears[1], &truth.response(at)[1], RATE, 200.0..16e3).1 > 0.99, "{at:?}");
    }
}

#[test]
fn two_simulated_distances_merge_into_a_near_field() {
    let folder = Folder::new();
    for (name, distance) in [("near", 0.3), ("far", 1.5)] {
        folder.run(&format!("measure simulate -o {name} --distance {distance} --seconds 15")).ends(0, &[]);
        folder
            .run(&format!("measure estimate --take {name} --distance {distance} -o {name}.sofa --plot {name}.svg"))
            .ends(0, &[]);
    }
    folder.run("measure simulate -o near").ends(1, &["holds a take already"]);
    assert!(
        folder
            .run("measure merge near.sofa far.sofa near.sofa -o both.sofa")
            .ends(0, &[])
            .stdout
            .contains("144 responses at 0.3, 1.5 m")
    );
    folder.write_wav("in.wav", RATE, &[&tone(300.0, 0.3)]);
    for distance in [0.3, 1.5] {
        let [merged, truth] = ["both.sofa", "ku100"]
            .map(|set| ild_db(&folder.render(&format!("in.wav --azimuth 90 --distance {distance} --hrtf {set}"))));
        assert!((merged - truth).abs() < 1.0, "{merged} dB for {truth} at {distance} m");
    }
}
