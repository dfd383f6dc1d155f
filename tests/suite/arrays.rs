//! A virtual artificial head, heard through plane waves that are made here.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use rustfft::num_complex::Complex64;
use soundwake::array::{self, Array, Design, Options, Weights};
use soundwake::locate::{self, Locator};
use soundwake::*;

use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::Folder;
use crate::support::*;

/// The paper's best case, with a few of its orientations unless all are wanted.
static USUAL: LazyLock<Design> = LazyLock::new(|| {
    let few = [(0.0, 0.0), (-90.0, 0.0), (-35.0, 0.0), (60.0, 0.0), (85.0, 15.0), (20.0, -7.5)]
        .map(|(yaw, pitch)| HeadPose::new(yaw, pitch, 0.0));
    design(|options| options.orientations = if papers::are_wanted() { Options::grid(90.0, 15.0) } else { few.into() })
});

/// For the plate and a head that looks ahead.
fn design(change: impl FnOnce(&mut Options)) -> Design {
    let mut options = Options::default();
    options.orientations = vec![HeadPose::default()];
    change(&mut options);
    array::design(&Array::golomb_plate(), &KU100, &options, |_| ()).unwrap()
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

#[test]
fn paper_fallahi_the_limits_hold_to_four_kilohertz() {
    let (ahead, unsmoothed) = (design(|_| ()), design(|options| options.is_smoothed = false));
    papers::table(
        "Fallahi, Figure 2: the 24-microphone plate (the paper's limits held to about 5 kHz)",
        "Design | Distortion within limits up to, Hz | Least noise gain, dB",
    );
    for (name, Design { report, .. }) in
        [("All orientations", &*USUAL), ("Straight ahead", &ahead), ("Straight ahead, not smoothed", &unsmoothed)]
    {
        let noise_gain = range_of(&report.bands.iter().map(|band| band.noise_gain_db).collect::<Vec<_>>()).0;
        row!("{name} | {:.0} | {noise_gain:.2}", report.holds_to_hz());
        assert!(noise_gain >= -1e-3 && (report.holds_to_hz() >= 4000.0 || name.contains("not")));
    }
    // The report is true of the filters themselves, whose tapered ends move them a little.
    for hz in unsmoothed
        .report
        .bands
        .iter()
        .map(|band| band.frequency_hz)
        .take_while(|&hz| hz <= unsmoothed.report.holds_to_hz())
    {
        let gains: Vec<_> =
            (0..24).map(|channel| at_hz(unsmoothed.weights.filter(0, 1, channel).unwrap(), hz)).collect();
        let mut powers = Vec::new();
        for from in (0..72).map(|step| Position::polar(5.0 * f64::from(step), 0.0, 1.0)) {
            powers.push(
                gains
                    .iter()
                    .zip(leads(from))
                    .map(|(gain, lead)| gain * Complex64::cis(TAU * hz * lead / RATE))
                    .sum::<Complex64>()
                    .norm_sqr(),
            );
            let distortion = db(powers[powers.len() - 1] / at_hz(&KU100.response(from)[1], hz).norm_sqr());
            assert!((-2.0..1.0).contains(&distortion), "{distortion} dB at {hz} Hz from {from:?}");
        }
        assert!(db(mean(&powers) / gains.iter().map(Complex64::norm_sqr).sum::<f64>()) > -0.3, "{hz} Hz");
    }
}

#[test]
fn paper_fallahi_a_plane_wave_has_the_heads_differences() {
    let (weights, mut errors) = (&USUAL.weights, [const { Vec::new() }; 5]);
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
            let early = level(&ours[0][..64 + weights.taps() / 8]) - level(&ours[0]);
            let own = [
                error(&|[left, right]| level(left) - level(right)),
                mean(&delays).abs(),
                peak_us(1.5e3),
                peak_us(4e3),
                early,
            ];
            errors.iter_mut().zip(own).for_each(|(all, own)| all.push(own));
        }
    }
    papers::table("A plane wave through the plate, over yaws and directions", "Error | Median | Nine in ten | Worst");
    let names = [
        "ILD under 4 kHz, dB",
        "ITD as the mean phase delay under 4 kHz, µs",
        "ITD as the peak of the correlation under 1.5 kHz, µs",
        "The same under 4 kHz, µs",
        "Energy in the filters' first eighth, under 4 kHz, dB",
    ];
    let [ild, delay, low_peak, peak, early] = std::array::from_fn(|index| {
        let all = &mut errors[index];
        all.sort_by(f64::total_cmp);
        let [median, most, worst] = [5, 9, 10].map(|tenths| all[(all.len() - 1) * tenths / 10]);
        row!("{} | {median:.1} | {most:.1} | {worst:.1}", names[index]);
        (most, worst)
    });
    assert!(ild.1 < 2.0 && delay.1 < 30.0 && low_peak.1 < 30.0 && peak.0 < 30.0 && early.1 < -25.0);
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
    let line = format!("array brir --response \"{}\" --rigid-sphere --most-pitch 0 -o room.sofa", response.display());
    folder.run(&line).ends(0, &[]);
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
        "Yaw | Direct sound in the world, degrees | Decay over the original's",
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
        let found = locator.locate([&direct[0], &direct[1]], RATE).unwrap().sources[0];
        let ratio = decay(&mut ears.iter().map(Vec::as_slice)) / original;
        // Above the array's reach its treble cannot tell front from back.
        let is_behind = found.extent == locate::Extent::Lateral && place - yaw > 90.0;
        let heard = yaw + if is_behind { 180.0 - found.azimuth_deg } else { found.azimuth_deg };
        row!("{yaw} | {heard:.0}, for {place:.0} | {ratio:.2}");
        is_right &= (heard - place).abs() < 10.0 && (ratio - 1.0).abs() < 0.15;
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
