//! A virtual artificial head, heard through plane waves that are made here.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use rustfft::num_complex::Complex64;
use soundwake::array::{self, Array, Design, Options, Weights};
use soundwake::locate::{self, Locator};
use soundwake::*;

use crate::support::locating::{Miss, cipic};
use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::Folder;
use crate::support::*;

const FINE_LEN: usize = 4096;

/// The paper's best case, with a few of its orientations unless all are wanted.
static USUAL: LazyLock<Design> = LazyLock::new(|| {
    let few = [(0.0, 0.0), (-90.0, 0.0), (-35.0, 0.0), (60.0, 0.0), (85.0, 15.0), (20.0, -7.5)]
        .map(|(yaw, pitch)| HeadPose::new(yaw, pitch, 0.0));
    design(|options| options.orientations = if papers::are_wanted() { Options::grid(90.0, 15.0) } else { few.into() })
});

/// For the plate and a head that looks ahead.
fn design(change: impl FnOnce(&mut Options)) -> Design {
    design_for(&KU100, change)
}

fn design_for(hrtf: &Hrtf, change: impl FnOnce(&mut Options)) -> Design {
    let mut options = Options::default();
    options.orientations = vec![HeadPose::default()];
    change(&mut options);
    array::design(&Array::golomb_plate(), hrtf, &options, |_| ()).unwrap()
}

/// How many samples sooner than the centre each microphone hears a direction.
fn leads(from: Position) -> Vec<f64> {
    Array::golomb_plate()
        .positions()
        .iter()
        .map(|at| (at.x * from.x + at.y * from.y + at.z * from.z) / C * RATE)
        .collect()
}

/// A click that is `lead` samples ahead of sample 64.
fn click(lead: f64) -> Vec<f32> {
    let tap = |offset: f64| {
        (0..=440)
            .map(|step| (TAU * f64::from(step) / 1000.0 * offset).cos() * if step == 0 { 1.0 } else { 2.0 })
            .sum::<f64>()
            / 1000.0
            * (-(offset / 20.0).powi(2)).exp()
    };
    (0..128).map(|index| tap(f64::from(index) - 64.0 + lead) as f32).collect()
}

fn through(weights: &Weights, orientation: usize, from: Position) -> Ears {
    let clicks: Vec<_> = leads(from).into_iter().map(click).collect();
    [0, 1].map(|ear| {
        let parts: Vec<_> = clicks
            .iter()
            .enumerate()
            .map(|(channel, click)| convolved(click, weights.filter(orientation, ear, channel).unwrap()))
            .collect();
        (0..parts[0].len()).map(|tap| parts.iter().map(|part| part[tap]).sum()).collect()
    })
}

fn at_hz(taps: &[f32], hz: f64) -> Complex64 {
    taps.iter().rev().fold(Complex64::ZERO, |sum, &tap| sum * Complex64::cis(-TAU * hz / RATE) + f64::from(tap))
}

/// The RMS error of the left ear's level around the horizon from 200 Hz to `top_hz`, between the
/// design's frequencies, if each microphone is off by its factor.
fn horizontal_error_db(weights: &Weights, top_hz: f64, factors: &[Complex64]) -> f64 {
    let mut squares = Vec::new();
    for hz in (2..=(top_hz / 100.0) as u32).map(|step| 100.0 * f64::from(step)) {
        let gains: Vec<_> = factors
            .iter()
            .enumerate()
            .map(|(channel, factor)| factor * at_hz(weights.filter(0, 0, channel).unwrap(), hz))
            .collect();
        for from in (0..72).map(|step| Position::polar(5.0 * f64::from(step), 0.0, 1.0)) {
            let heard: Complex64 =
                gains.iter().zip(leads(from)).map(|(gain, lead)| gain * Complex64::cis(TAU * hz * lead / RATE)).sum();
            squares.push(db(heard.norm_sqr() / at_hz(&KU100.response(from)[0], hz).norm_sqr()).powi(2));
        }
    }
    mean(&squares).sqrt()
}

/// One ear's filters at every 11.7 Hz up to 24 kHz, which is eight frequencies for each of their own bins.
fn fine_spectra(weights: &Weights, orientation: usize, ear: usize) -> Vec<Vec<Complex64>> {
    (0..24).map(|channel| spectrum(widened(weights.filter(orientation, ear, channel).unwrap()), FINE_LEN)).collect()
}

/// What they make of a plane wave, at the bins of a band.
fn fine_response(spectra: &[Vec<Complex64>], from: Position, bins: Range<usize>) -> Vec<Complex64> {
    let leads = leads(from);
    let heard = |bin: usize| {
        let turn = |lead: &f64| Complex64::cis(TAU * bin as f64 * lead / FINE_LEN as f64);
        spectra.iter().zip(&leads).map(|(spectrum, lead)| spectrum[bin] * turn(lead)).sum()
    };
    bins.map(heard).collect()
}

fn fine_bin(hz: f64) -> usize {
    (hz / RATE * FINE_LEN as f64).round() as usize
}

/// The deepest hole in the band that the report calls good: how far a level lies under the mean of those one of the
/// filters' own bins away, in any direction of the design.
fn deepest_hole_db(Design { weights, report, .. }: &Design) -> f64 {
    let mut deepest_db = 0f64;
    for (orientation, ear) in (0..weights.orientations().len()).flat_map(|index| [(index, 0), (index, 1)]) {
        let spectra = fine_spectra(weights, orientation, ear);
        for from in (0..72).map(|step| Position::polar(5.0 * f64::from(step), 0.0, 1.0)) {
            let response = fine_response(&spectra, from, 0..fine_bin(report.holds_to_hz()));
            let levels_db: Vec<_> = response.iter().map(|bin| db(bin.norm_sqr())).collect();
            deepest_db = levels_db
                .windows(17)
                .map(|around| 0.5 * (around[0] + around[16]) - around[8])
                .fold(deepest_db, f64::max);
        }
    }
    deepest_db
}

/// The design was tuned on `ku100`, and on CIPIC 3, 8 and 10, at a few orientations each.
#[test]
fn paper_fallahi_the_limits_hold_to_four_kilohertz_with_no_hole() {
    papers::table(
        "Fallahi, Figure 2: the 24-microphone plate (the paper's limits held to about 5 kHz)",
        "Head | Orientations | Distortion within limits up to, Hz | Least noise gain, dB | Deepest hole, dB | Most temporal distortion, µs",
    );
    let mut is_right = true;
    let mut judge = |name: &str, design: &Design| {
        let Design { weights, report, .. } = design;
        let noise_gain_db = range_of(&report.bands.iter().map(|band| band.noise_gain_db).collect::<Vec<_>>()).0;
        let hole_db = deepest_hole_db(design);
        let count = weights.orientations().len();
        row!(
            "{name} | {count} | {:.0} | {noise_gain_db:.2} | {hole_db:.1} | {:.0}",
            report.holds_to_hz(),
            1e6 * report.most_temporal_s()
        );
        is_right &= noise_gain_db >= -1e-3 && report.holds_to_hz() >= 4000.0 && hole_db < 6.0;
    };
    judge("ku100", &USUAL);
    let subjects = [3, 9, 8, 10, 11, 12, 15, 21, 48].into_iter().take(if papers::are_wanted() { 9 } else { 2 });
    for (subject, source) in subjects.filter_map(|subject| Some((subject, cipic(subject)?))) {
        let turned = [(-70.0, 0.0), (35.0, 15.0), (85.0, -7.5)].map(|(yaw, pitch)| HeadPose::new(yaw, pitch, 0.0));
        let add_turns =
            |options: &mut Options| options.orientations.extend(turned.iter().filter(|_| papers::are_wanted()));
        judge(&format!("CIPIC {subject}"), &design_for(&built_in(source, RATE), add_turns));
    }
    assert!(is_right);
}

#[test]
fn the_report_is_true_of_the_filters_as_they_play() {
    let Design { weights, report, .. } = design(|options| options.is_smoothed = false);
    println!("without smoothing the limits hold to {:.0} Hz", report.holds_to_hz());
    assert!(report.holds_to_hz() > 1200.0);
    assert!(
        report
            .bands
            .windows(2)
            .all(|two| two[1].frequency_hz - two[0].frequency_hz <= RATE / (8 * weights.taps()) as f64)
    );
    let bins = fine_bin(report.bands[0].frequency_hz)..fine_bin(8e3);
    let mut ranges_db = vec![[f64::MAX, f64::MIN]; bins.len()];
    let mut noise_gains_db = vec![f64::MAX; bins.len()];
    for ear in 0..2 {
        let spectra = fine_spectra(&weights, 0, ear);
        let mut powers = vec![0.0; bins.len()];
        for from in (0..72).map(|step| Position::polar(5.0 * f64::from(step), 0.0, KU100.survey().distances_m[0])) {
            let head = spectrum(widened(&KU100.response(from)[ear]), FINE_LEN);
            let direction = Position::polar(from.azimuth_deg(), 0.0, 1.0);
            for (index, heard) in fine_response(&spectra, direction, bins.clone()).iter().enumerate() {
                let distortion_db = db(heard.norm_sqr() / head[bins.start + index].norm_sqr());
                ranges_db[index] = [ranges_db[index][0].min(distortion_db), ranges_db[index][1].max(distortion_db)];
                powers[index] += heard.norm_sqr() / 72.0;
            }
        }
        for ((least_db, power), bin) in noise_gains_db.iter_mut().zip(powers).zip(bins.clone()) {
            *least_db = least_db.min(db(power / spectra.iter().map(|spectrum| spectrum[bin].norm_sqr()).sum::<f64>()));
        }
    }
    for ((band, range_db), noise_gain_db) in report.bands.iter().zip(ranges_db).zip(noise_gains_db) {
        let is_near =
            |end: usize| (band.distortion_db[end] - range_db[end]).abs() < 0.05 * range_db[end].abs().max(1.0);
        assert!(
            is_near(0) && is_near(1) && (band.noise_gain_db - noise_gain_db).abs() < 0.02,
            "{band:?} for {range_db:?}"
        );
    }
}

/// How high the ears' correlation under 4 kHz comes at over 100 µs from its peak, beside that peak.
fn second_peak([left, right]: &Ears) -> f64 {
    let [left, right] = [left, right].map(|ear| spectrum(widened(ear), 1024));
    let at_lag = |lag_us: i32| -> f64 {
        let turn = |bin: usize| Complex64::cis(TAU * bin as f64 * RATE / 1024.0 * 1e-6 * f64::from(lag_us));
        (3..86).map(|bin| (left[bin] * right[bin].conj() * turn(bin)).re).sum()
    };
    let correlation: Vec<_> = (-1000..=1000).step_by(10).map(at_lag).collect();
    let mut peaks: Vec<_> =
        correlation.windows(3).filter(|three| three[1] > three[0].max(three[2])).map(|three| three[1]).collect();
    peaks.sort_by(|a, b| b.total_cmp(a));
    peaks.get(1).map_or(0.0, |second| second / peaks[0])
}

#[test]
fn paper_fallahi_a_plane_wave_is_like_the_heads_own() {
    let (weights, mut errors) = (&USUAL.weights, [const { Vec::new() }; 7]);
    for (index, pose) in weights.orientations().iter().enumerate().filter(|(_, pose)| pose.pitch_deg == 0.0) {
        for azimuth in (0..10).map(|step| 37.0 * f64::from(step)) {
            let ours = through(weights, index, Position::polar(azimuth, 0.0, 1.0));
            let theirs = KU100.response(Position::polar(azimuth - pose.yaw_deg, 0.0, 1.0));
            let level = |taps: &[f32]| band_db(taps, RATE, 100.0..4e3);
            let error = |cue: &dyn Fn(&Ears) -> f64| (cue(&ours) - cue(&theirs)).abs();
            let peak_us = |top_hz: f64| error(&|[left, right]| 1e6 * lag(left, right, RATE, 100.0..top_hz).0);
            let delay_us = |hz: f64| {
                let [ours, theirs] = [&ours, &theirs].map(|[left, right]| at_hz(left, hz) / at_hz(right, hz));
                1e6 * (ours / theirs).arg() / (TAU * hz)
            };
            let delays: Vec<_> = (1..=40).map(|step| delay_us(100.0 * f64::from(step))).collect();
            errors[0].push(error(&|[left, right]| level(left) - level(right)));
            errors[1].push(mean(&delays).abs());
            errors[2].push(peak_us(1.5e3));
            errors[3].push(peak_us(4e3));
            // Filters without a hole cannot copy the turn of the phase around the far ear's notch, and among all
            // orientations that moves this peak. The row before has those cases too.
            let aside_deg = ((azimuth - pose.yaw_deg + 180.0).rem_euclid(360.0) - 180.0).abs();
            let is_in_notch = papers::are_wanted() && (105.0..125.0).contains(&aside_deg);
            errors[4].extend((second_peak(&theirs) < 0.5 && !is_in_notch).then(|| peak_us(4e3)));
            errors[5].extend(ours.iter().map(|ear| db(energy(&ear[..64 + weights.taps() / 8]) / energy(ear))));
            errors[6].extend([0, 1].map(|ear| 100.0 * (1.0 - lag(&theirs[ear], &ours[ear], RATE, 100.0..4e3).1)));
        }
    }
    papers::table(
        "A plane wave through the plate, over yaws and directions",
        "Error | Cases | Median | Nine in ten | Worst",
    );
    let names = [
        "ILD under 4 kHz, dB",
        "ITD as the mean phase delay under 4 kHz, µs",
        "ITD as the peak of the correlation under 1.5 kHz, µs",
        "The same under 4 kHz, µs",
        "The same, where the head's own has no second peak of half the height, µs",
        "Energy in the filters' first eighth, over the whole band, dB",
        "What the correlation with the head's response under 4 kHz lacks of 1, %",
    ];
    let [ild, delay, low_peak, peak, clear_peak, early, unlikeness] = std::array::from_fn(|index| {
        let all = &mut errors[index];
        all.sort_by(f64::total_cmp);
        let [median, most, worst] = [5, 9, 10].map(|tenths| all[(all.len() - 1) * tenths / 10]);
        row!("{} | {} | {median:.1} | {most:.1} | {worst:.1}", names[index], all.len());
        (most, worst)
    });
    assert!(ild.1 < 2.0 && delay.1 < 30.0 && low_peak.1 < 30.0 && peak.0 < 30.0 && clear_peak.1 < 30.0);
    assert!(early.1 < -25.0 && unlikeness.1 <= 10.0);
}

#[test]
fn paper_fallahi_heights_cost_the_horizon_and_noise_gain_buys_robustness() {
    let mut random = fastrand::Rng::with_seed(6);
    // Up to a decibel and five degrees.
    let faults: Vec<_> =
        (0..24).map(|_| Complex64::new(0.23 * (random.f64() - 0.5), 0.17 * (random.f64() - 0.5)).exp()).collect();
    papers::table(
        "Fallahi's cases: RMS error of the level around the horizon",
        "Sources | Noise gain | Bound on timing | To 4 kHz, dB | To 1.5 kHz | With microphone error | RMS temporal distortion, µs",
    );
    let mut cases =
        vec![(0.0, 0.0, false), (0.0, -10.0, false), (15.0, 0.0, false), (15.0, 0.0, true), (0.0, 0.0, true)];
    cases.extend(
        [(15.0, -10.0, false), (30.0, 0.0, false), (30.0, 0.0, true), (30.0, -10.0, false)]
            .into_iter()
            .filter(|_| papers::are_wanted()),
    );
    let measure = |(elevation, noise_gain, is_bounded): (f64, f64, bool)| {
        let Design { weights, report, .. } = design(|options| {
            (options.elevation_deg, options.noise_gain_db) = (elevation, noise_gain);
            options.most_temporal_s.take_if(|_| !is_bounded);
        });
        let errors = [(4e3, &[Complex64::ONE; 24][..]), (1.5e3, &[Complex64::ONE; 24]), (1.5e3, &faults)]
            .map(|(top, factors)| horizontal_error_db(&weights, top, factors));
        let low =
            report.bands.iter().zip(&report.patterns[0].temporals_s).filter(|(band, _)| band.frequency_hz < 1500.0);
        let temporal = 1e6
            * mean(&low.flat_map(|(_, errors)| errors.iter().map(|error| error * error)).collect::<Vec<_>>()).sqrt();
        row!(
            "±{elevation}° | {noise_gain} dB | {} | {:.2} | {:.2} | {:.2} | {temporal:.1}",
            if is_bounded { "15 µs" } else { "none" },
            errors[0],
            errors[1],
            errors[2]
        );
        assert!(errors[0] < 2.0 && errors[1] < 1.0 && errors[2] < 3.0 && temporal < 30.0);
        [errors[0], errors[2], temporal]
    };
    let results: Vec<_> = cases.into_iter().map(measure).collect();
    let [level, touchy, elevated, mended, ..] = results[..] else { unreachable!() };
    assert!(elevated[0] > level[0] && touchy[1] > level[1] && elevated[2] > level[2] && mended[2] < elevated[2]);
}

#[test]
fn paper_fallahi_a_real_array_becomes_a_room_that_stays_in_place() {
    let Some(response) = corpus("rooms/thk_drir_cr1_50ch.sofa") else { return };
    let folder = Folder::new();
    let mut options = Options::default();
    let yaws = [-90.0, -45.0, -15.0, -10.0, -5.0, 0.0, 35.0, 55.0, 60.0, 65.0, 90.0];
    options.orientations = yaws.map(|yaw| HeadPose::new(yaw, 0.0, 0.0)).into();
    let sphere = Array::read_geometry(&response, array::Body::RigidSphere).unwrap();
    folder.write("sphere.weights", array::design(&sphere, &KU100, &options, |_| ()).unwrap().weights.to_bytes());
    folder
        .run(&format!("array brir --response \"{}\" --weights sphere.weights -o room.sofa", response.display()))
        .ends(0, &[]);
    folder.write_wav("click.wav", RATE, &[&impulse(10)]);
    let (locator, place) =
        (Locator::new(&HrtfSource::Ku100, &locate::Options::default()).unwrap(), 1.424f64.atan2(1.982).to_degrees());
    let file = rust_hdf5::H5File::options().no_locking().open(&response).unwrap();
    let microphones: Vec<f32> =
        file.dataset("Data.IR").unwrap().read_numeric_as::<f64>().unwrap().into_iter().map(|tap| tap as f32).collect();
    let decay = |responses: &mut dyn Iterator<Item = &[f32]>| {
        mean(
            &responses
                .flat_map(|taps| [500.0, 1e3, 2e3].map(|hz| crate::rooms::decay_s(&[taps.to_vec(), taps.to_vec()], hz)))
                .collect::<Vec<_>>(),
        )
    };
    let original = decay(&mut microphones.chunks(17_000).step_by(5));
    papers::table(
        "A real 50-microphone response as a room",
        "Yaw | The side of its direct sound's ITD, degrees off | `locate`, degrees off | Its confidence | Decay over the original's",
    );
    let mut is_right = true;
    for yaw in [-90.0, -45.0, -12.0, 0.0, 35.0, 62.0, 90.0] {
        let ears = folder.render(&format!("click.wav --room room.sofa --yaw {yaw}"));
        let threshold = 0.5 * peak(&ears.concat());
        let start =
            ears[0].iter().zip(&ears[1]).position(|(left, right)| left.abs().max(right.abs()) > threshold).unwrap();
        // A plain cut would put an edge of its own into the bass of the far ear.
        let direct = ears.each_ref().map(|ear| {
            let hann = |tap: usize| ear[start - 120 + tap] * (0.5 - 0.5 * (TAU * tap as f64 / 320.0).cos()) as f32;
            convolved(&noise(frames(0.5)), &(0..320).map(hann).collect::<Vec<_>>())
        });
        let truth = Position::polar(place - yaw, 0.0, 1.0);
        // An ITD tells neither front from back nor the height, so the side is all that is judged.
        let direct_itd_s = itd_s(&direct, RATE);
        let itd_miss = |azimuth: &i32| {
            (itd_s(&KU100.response(Position::polar(f64::from(*azimuth), 0.0, 2.0)), RATE) - direct_itd_s).abs()
        };
        let heard_deg =
            (-90..=90).map(|azimuth| (azimuth, itd_miss(&azimuth))).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
        let side_deg = (f64::from(heard_deg) - truth.y.asin().to_degrees()).abs();
        let Miss { claimed_deg, confidence, .. } = Miss::of(&locator, &direct, RATE, truth);
        let ratio = decay(&mut ears.iter().map(Vec::as_slice)) / original;
        row!("{yaw} | {side_deg:.1} | {claimed_deg:.1} | {confidence:.2} | {ratio:.2}");
        is_right &= side_deg < 10.0 && (claimed_deg < 30.0 || confidence < 0.5) && (ratio - 1.0).abs() < 0.15;
    }
    assert!(is_right);
}

#[test]
fn a_recording_follows_the_head_with_saved_weights_and_bad_geometry_is_named() {
    let (folder, sound) = (Folder::new(), tone(1000.0, 2.0));
    let channels: Vec<_> =
        leads(Position::polar(20.0, 0.0, 1.0)).into_iter().map(|lead| convolved(&sound, &click(lead))).collect();
    folder.write_wav("in.wav", RATE, &channels.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let rows = |scale: f64| {
        Array::golomb_plate()
            .positions()
            .iter()
            .map(|at| format!("{},{},0\n", scale * at.x, scale * at.y))
            .collect::<String>()
    };
    folder.write("mics.csv", format!("x (mm),y (mm),z (mm)\n{}", rows(1e3)));
    folder.write("head.csv", "time,yaw\n0,-20\n0.5,-20\n1.5,20\n2,20");
    folder
        .run("array design --geometry mics.csv --most-yaw 20 --most-pitch 0 -o plate.weights --plot plate.svg")
        .ends(0, &[]);
    folder.run("array render in.wav --weights plate.weights --path head.csv -o out.wav").ends(0, &[]);
    let ears = folder.read_wav("out.wav").1;
    for (time, azimuth) in [(0.2, 40.0), (1.7, 0.0)] {
        let expected = KU100.response(Position::polar(azimuth, 0.0, 1.0));
        let [ours, theirs] = [
            ears.each_ref().map(|ear| at_hz(&ear[frames(time)..][..4800], 1e3)),
            expected.each_ref().map(|ear| at_hz(ear, 1e3)),
        ]
        .map(|[left, right]| left / right);
        assert!(db((ours / theirs).norm_sqr()).abs() < 2.0 && (ours / theirs).arg().abs() < TAU * 1e3 * 30e-6);
    }
    assert!(artefacts_db(&ears[1][frames(0.1)..frames(1.9)], RATE, 1000.0, 200.0) < -60.0);

    folder.write("mm.csv", format!("x,y,z\n{}", rows(1e3)));
    folder.write("twins.csv", "x,y,z\n0,0,0\n0.1,0,0\n0.1,0,0");
    folder.write("cut.weights", &std::fs::read(folder.path("plate.weights")).unwrap()[..9999]);
    for (arguments, code, words) in [
        ("--geometry mm.csv", 1, "millimetres"),
        ("--geometry twins.csv", 1, "2 and 3 coincide"),
        ("--geometry ambisonics", 1, "24 channels, and the array has 4"),
        ("--geometry mics.csv --rigid-sphere", 1, "not on a rigid sphere"),
        ("--weights cut.weights", 1, "cut short"),
        ("", 2, "--geometry"),
    ] {
        folder.run(&format!("array brir --response in.wav -o room.sofa {arguments}")).ends(code, &[words]);
    }
}

#[test]
fn weights_of_version_1_turn_ambisonics_to_the_right_side_at_another_rate() {
    let (folder, sound) = (Folder::new(), tone(400.0, 0.5));
    folder.write("old.weights", include_bytes!("../fixtures/ambisonics-1.weights"));
    let from = Position::polar(70.0, 0.0, 1.0);
    let channels =
        [1.0, from.y, from.z, from.x].map(|gain| sound.iter().map(|sample| gain as f32 * sample).collect::<Vec<_>>());
    folder.write_wav("in.wav", RATE, &channels.each_ref().map(Vec::as_slice));
    let expected = render(&KU100, |_| at(from), &sound);
    for design in ["--weights old.weights", "--geometry ambisonics --most-yaw 0 --most-pitch 0"] {
        folder.run(&format!("array render in.wav -o out.wav {design}")).ends(0, &[]);
        let ears = folder.read_wav("out.wav").1;
        assert!((itd_s(&ears, RATE) - itd_s(&expected, RATE)).abs() < 150e-6, "{design}");
        assert!((level_db(&ears.concat()) - level_db(&expected.concat())).abs() < 1.5, "{design}");
    }
}

#[test]
fn ambisonics_keeps_the_heads_timing_in_the_bass_and_has_no_holes_above_it() {
    let mut options = Options::default();
    options.orientations = vec![HeadPose::new(25.0, 0.0, 0.0)];
    let weights = array::design(&Array::ambisonics(), &KU100, &options, |_| ()).unwrap().weights;
    for azimuth in (0..36).map(|step| 10.0 * f64::from(step)) {
        let (from, head) =
            (Position::polar(azimuth, 0.0, 1.0), KU100.response(Position::polar(azimuth - 25.0, 0.0, 1.0)));
        let ratio = |ear: usize, hz: f64| {
            let heard = |(channel, gain)| gain * at_hz(weights.filter(0, ear, channel).unwrap(), hz);
            [1.0, from.y, from.z, from.x].into_iter().enumerate().map(heard).sum::<Complex64>() / at_hz(&head[ear], hz)
        };
        // A head is small beside these waves, so the first order is all there is to it.
        let error_us = 1e6 * (ratio(0, 150.0) / ratio(1, 150.0)).arg() / (TAU * 150.0);
        assert!(error_us.abs() < 50.0, "{error_us} µs at {azimuth}°");
        for hz in (1..15).map(|step| 100.0 * f64::from(step)) {
            let level = db(ratio(0, hz).norm_sqr());
            assert!(level.abs() < 7.0, "{level} dB at {hz} Hz and {azimuth}°");
        }
    }
}
