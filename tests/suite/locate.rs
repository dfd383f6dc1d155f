//! Finding sources in sounds that are made by plain convolution, beside the papers' figures.

use std::sync::LazyLock;

use soundwake::locate::{Extent, Finding, Locator, Method, Options, Smoothing};
use soundwake::*;

use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::{Folder, read_wav};
use crate::support::*;

static ON_SPHERE: LazyLock<Locator> = LazyLock::new(|| locator(&HrtfSource::Ku100, Method::Sphere, |_| ()));

fn locator(set: &HrtfSource, method: Method, change: impl FnOnce(&mut Options)) -> Locator {
    let mut options = Options::new(method);
    change(&mut options);
    Locator::new(set, &options).unwrap()
}

/// A recording of the corpus at a rate, with a power of 0.01.
fn sound(name: &str, rate: f64) -> Option<Vec<f32>> {
    let (own_rate, channels) = read_wav(&corpus(&format!("audio/{name}.wav"))?);
    let samples = resampled(&channels[0], own_rate, rate);
    let gain = 10f64.powf(-0.05 * (level_db(&samples) + 20.0)) as f32;
    Some(samples.into_iter().map(|sample| gain * sample).collect())
}

fn heard(sound: &[f32], ears: [&[f32]; 2]) -> Ears {
    ears.map(|ear| convolved(sound, ear))
}

fn with_noise(ears: Ears, snr_db: f64) -> Ears {
    let (mut random, size) =
        (fastrand::Rng::with_seed(4), 10f64.powf(0.05 * (level_db(&ears.concat()) - snr_db)) as f32);
    ears.map(|ear| ear.into_iter().map(|sample| sample + size * 12f32.sqrt() * (random.f32() - 0.5)).collect())
}

fn find(locator: &Locator, ears: &Ears, rate: f64) -> Result<Finding> {
    locator.locate([&ears[0], &ears[1]], rate)
}

fn in_front(set: &HrirSet) -> Vec<(f64, [&[f32]; 2])> {
    set.iter()
        .filter(|(at, _)| at.z.abs() < 1e-3 && at.azimuth_deg().abs() < 80.5)
        .map(|(at, ears)| (at.azimuth_deg(), ears))
        .collect()
}

fn cipic(subject: u32) -> Option<HrtfSource> {
    corpus(&format!("cipic/subject_{subject:03}.sofa")).map(HrtfSource::File)
}

const SUBJECTS: [u32; 7] = [3, 8, 9, 10, 11, 12, 15];

#[test]
fn paper_orr_table_1() {
    let (Some(model), Some(speech)) = (cipic(21), sound("speech_female_arctic_axb", 44.1e3)) else { return };
    let frequencies = [Some(300.0), Some(600.0), Some(1500.0), Some(3000.0), None];
    let spiral =
        |hz| locator(&model, Method::Spiral, |options| (options.frequency_hz, options.sources) = (hz, Some(1)));
    let locators: Vec<_> =
        frequencies.into_iter().map(spiral).chain([locator(&model, Method::GccPhat, |_| ())]).collect();
    let mut errors = [(); 2].map(|()| vec![Vec::new(); locators.len()]);
    for subject in SUBJECTS {
        for (azimuth, ears) in in_front(&cipic(subject).unwrap().read().unwrap()) {
            let long = heard(&speech[..if papers::are_wanted() { speech.len() } else { 60_000 }], ears);
            let short = long.each_ref().map(|ear| ear[19_845..][..6615].to_vec());
            for (ears, errors) in [long, short].iter().zip(&mut errors) {
                for (locator, errors) in locators.iter().zip(errors) {
                    errors.push((find(locator, ears, 44.1e3).unwrap().sources[0].azimuth_deg - azimuth).abs());
                }
            }
        }
    }
    let [long, short] = errors.map(|errors| errors.iter().map(|errors| mean(errors)).collect::<Vec<_>>());
    papers::table(
        "Orr, Table 1: mean error in degrees",
        "Method | Paper, long | Ours, long | Paper, 150 ms | Ours, 150 ms",
    );
    for (index, (paper, paper_short)) in [(4.5, 6.3), (5.6, 6.6), (11.0, 10.9), (19.0, 18.9)].into_iter().enumerate() {
        row!(
            "spiral, {} Hz | {paper} | {:.1} | {paper_short} | {:.1}",
            frequencies[index].unwrap(),
            long[index],
            short[index]
        );
        assert!((long[index] - paper).abs() < 1.0);
    }
    row!("spiral, combined | - | {:.1} | - | {:.1}", long[4], short[4]);
    row!("gcc-phat | - | {:.1} | - | {:.1}", long[5], short[5]);
    assert!(long[4] < 4.5 && short[4] < short[5]);
}

#[test]
fn paper_orr_several_sources_are_counted_and_found() {
    let names = ["speech_female_arctic_axb", "speech_male_arctic_aew", "speech_male_harvard", "singing", "trombone"];
    let Some(circle) = corpus("hrtf/ku100_thk_circ360.sofa").map(HrtfSource::File) else { return };
    let (mut random, trials) = (fastrand::Rng::with_seed(8), if papers::are_wanted() { 70 } else { 14 });
    papers::table(
        "Several sources at once, 30° or more apart, at 30 dB SNR",
        "Head | Sources | Mean error, degrees | Counted rightly",
    );
    for (name, model, heads) in [
        ("KU 100", HrtfSource::Ku100, vec![circle]),
        ("Other CIPIC subjects", cipic(21).unwrap(), SUBJECTS.map(|s| cipic(s).unwrap()).into()),
    ] {
        let sets: Vec<_> = heads.iter().map(|head| head.read().unwrap()).collect();
        let rate = sets[0].sample_rate_hz();
        let mut sounds = names.map(|name| sound(name, rate).unwrap());
        let counting = locator(&model, Method::Spiral, |_| ());
        for count in 1..=3 {
            let (told, mut errors, mut right) =
                (locator(&model, Method::Spiral, |options| options.sources = Some(count)), Vec::new(), 0);
            for trial in 0..trials {
                let places = in_front(&sets[trial % sets.len()]);
                let mut draw = || {
                    let mut drawn: Vec<_> = (0..count).map(|_| places[random.usize(..places.len())]).collect();
                    drawn.sort_by(|a, b| b.0.total_cmp(&a.0));
                    drawn
                };
                let chosen = std::iter::repeat_with(&mut draw)
                    .find(|drawn| drawn.windows(2).all(|two| two[0].0 - two[1].0 > 29.9))
                    .unwrap();
                random.shuffle(&mut sounds);
                let each: Vec<_> =
                    chosen.iter().zip(&sounds).map(|(place, sound)| heard(&sound[..120_000], place.1)).collect();
                let mix = with_noise(
                    [0, 1]
                        .map(|ear| (0..120_000).map(|frame| each.iter().map(|ears| ears[ear][frame]).sum()).collect()),
                    30.0,
                );
                right += usize::from(find(&counting, &mix, rate).unwrap().sources.len() == count);
                errors.extend(
                    find(&told, &mix, rate)
                        .unwrap()
                        .sources
                        .iter()
                        .zip(&chosen)
                        .map(|(found, place)| (found.azimuth_deg - place.0).abs()),
                );
            }
            row!("{name} | {count} | {:.1} | {right} of {trials}", mean(&errors));
            assert!(mean(&errors) < 10.0 && 10 * right >= 8 * trials);
        }
    }
}

#[test]
fn paper_orr_stairway() {
    let (Some(model), Some(speech)) = (cipic(21), sound("speech_female_arctic_axb", RATE)) else { return };
    let errors = [Some(600.0), None].map(|hz| {
        let locator =
            locator(&model, Method::Spiral, |options| (options.frequency_hz, options.sources) = (hz, Some(1)));
        mean(&[-90.0, -45.0, 0.0, 45.0, 90.0].map(|azimuth| {
            let (_, ears) = read_wav(&corpus(&format!("rooms/air_stairway/azimuth_{azimuth}.wav")).unwrap());
            (find(&locator, &heard(&speech, [&ears[0], &ears[1]]), RATE).unwrap().sources[0].azimuth_deg - azimuth)
                .abs()
        }))
    });
    papers::table("Orr's stairway: mean error in degrees", "Paper, 600 Hz | Ours, 600 Hz | Ours, combined");
    row!("15.0 | {:.1} | {:.1}", errors[0], errors[1]);
    assert!(errors[1] < 15.0);
}

/// The central and the lateral error, and the confidence. A refusal counts as a right angle.
fn errors_on(locator: &Locator, ears: &Ears, rate: f64, truth: Position) -> [f64; 3] {
    let Ok(Finding { sources, .. }) = find(locator, ears, rate) else { return [90.0, 90.0, 0.0] };
    let (at, size) = (Position::polar(sources[0].azimuth_deg, sources[0].elevation_deg, 1.0), truth.distance_m());
    let central = ((at.x * truth.x + at.y * truth.y + at.z * truth.z) / size).min(1.0).acos();
    [central.to_degrees(), (at.y.asin() - (truth.y / size).asin()).abs().to_degrees(), sources[0].confidence]
}

#[test]
fn paper_hammond_the_whole_sphere() {
    let Some(other_lab) = corpus("hrtf/ku100_sadie2_d1_subset.sofa") else { return };
    let published = |smoothing| {
        locator(&HrtfSource::Ku100, Method::Sphere, |options| {
            (options.as_published, options.smoothing) = (true, smoothing)
        })
    };
    let others = [
        published(Smoothing::Gaussian),
        published(Smoothing::Cepstrum),
        locator(&HrtfSource::Ku100, Method::CrossConvolution, |_| ()),
    ];
    let sets = [
        HrtfSource::Ku100,
        HrtfSource::File(other_lab),
        HrtfSource::File(corpus("rooms/surrey_brir_room_a_16k.sofa").unwrap()),
    ]
    .map(|set| set.read().unwrap());
    let mut cases = vec![(0, "speech_male_harvard", 30.0), (1, "speech_male_harvard", 30.0)];
    if papers::are_wanted() {
        cases.extend([0, 1].into_iter().flat_map(|set| [20.0, 10.0, 0.0].map(|snr| (set, "speech_male_harvard", snr))));
        cases.extend([0, 1].into_iter().flat_map(|set| {
            ["castanets", "drums", "trombone", "speech_female_arctic_axb"].map(|name| (set, name, 30.0))
        }));
        cases.push((2, "speech_male_harvard", 30.0));
    }
    papers::table(
        "Hammond: median central / lateral error in degrees",
        "Head | Sound | SNR | sphere | As published, Gaussian | As published, cepstrum | cross-convolution",
    );
    let mut sure_errors = Vec::new();
    for (index, name, snr_db) in cases {
        let (set, rate) = (&sets[index], sets[index].sample_rate_hz());
        let (sound, mut errors) = (sound(name, rate).unwrap(), [(); 4].map(|()| Vec::new()));
        for (mut at, ears) in set.iter().step_by(set.len().div_ceil(28)) {
            // The room's file has its azimuths mirrored.
            at.y *= if index == 2 { -1.0 } else { 1.0 };
            let ears = with_noise(heard(&sound, ears), snr_db);
            [&*ON_SPHERE]
                .into_iter()
                .chain(&others)
                .zip(&mut errors)
                .for_each(|(locator, errors)| errors.push(errors_on(locator, &ears, rate, at)));
        }
        sure_errors.extend(errors[0].iter().filter(|error| error[2] >= 0.5 && index < 2).map(|error| error[1]));
        let medians = errors.map(|errors| [0, 1].map(|kind| median(errors.iter().map(|error| error[kind]))));
        let cells = medians.map(|[central, lateral]| format!("{central:.1} / {lateral:.1}")).join(" | ");
        row!("{} | {name} | {snr_db} | {cells}", ["matched", "another lab's", "another head in a room"][index]);
        if (name, snr_db, index < 2) == ("speech_male_harvard", 30.0, true) {
            assert!(medians[0][0] <= [5.0, 10.0][index] && medians[0][1] <= 3.0);
        }
    }
    let wrong = sure_errors.iter().filter(|&&error| error > 15.0).count();
    papers::table("sphere's confidence", "Results of 0.5 or more | Of them over 15° off to the side | The worst");
    row!("{} | {wrong} | {:.0}°", sure_errors.len(), range_of(&sure_errors).1);
    assert!(sure_errors.len() > 28 && 50 * wrong <= sure_errors.len());
}

/// The track's error against `expected`, from 0.5 s on.
fn track_errors(locator: &Locator, motion: impl Motion, seconds: f64, expected: impl Fn(f64) -> f64) -> Vec<f64> {
    let [left, right] = render(&KU100, motion, &noise(frames(seconds)));
    let mut track = locator.track(RATE).unwrap();
    let points = [track.push([&left, &right]), track.finish().unwrap()].concat();
    let late: Vec<_> = points.iter().filter(|point| point.time_s > 0.5).collect();
    assert!(late.len() as f64 > 0.95 * (seconds - 0.5) * 48.0, "{} points", late.len());
    late.iter()
        .map(|point| (point.source.azimuth_deg - expected(point.time_s) + 180.0).rem_euclid(360.0) - 180.0)
        .collect()
}

#[test]
fn paper_urbanietz_a_source_is_heard_where_it_was() {
    let matched = locator(&HrtfSource::Ku100, Method::Matched, |_| ());
    let (source, head) = (|t: f64| 100.0 * (1.9 * t).sin(), |t: f64| 40.0 * (3.1 * t).sin());
    let motion =
        |t| Controls::new(Position::polar(source(t), 0.0, 50.0), HeadPose::new(head(t), 0.0, 0.0), Sound::default());
    let sizes = |errors: Vec<f64>| mean(&errors.iter().map(|error| error.abs()).collect::<Vec<_>>());
    let retarded = sizes(track_errors(&matched, motion, 4.0, |t| source(t - 50.0 / C) - head(t)));
    let present = sizes(track_errors(&matched, motion, 4.0, |t| source(t) - head(t)));
    papers::table(
        "Urbanietz, Figure 5: mean error at 50 m, in degrees",
        "Paper | Ours, from the retarded direction | From the present one",
    );
    row!("1.2 | {retarded:.2} | {present:.1}");
    assert!(retarded <= 1.2 && present > 10.0);

    papers::table(
        "Urbanietz, Figure 6: dislocation in degrees, ours / omega r / c",
        "Speed | 2 m | 10 m | 50 m | 100 m",
    );
    for speed in [45.0, 180.0, 360.0] {
        let cells = [2.0, 10.0, 50.0, 100.0].map(|distance| {
            let lag =
                -mean(&track_errors(&matched, |t| at(Position::polar(speed * t, 0.0, distance)), 1.5, |t| speed * t));
            assert!((lag - speed * distance / C).abs() < 1.2, "{lag} at {speed}°/s and {distance} m");
            format!("{lag:.1} / {:.1}", speed * distance / C)
        });
        row!("{speed}°/s | {}", cells.join(" | "));
    }
}

#[test]
fn the_command_finds_each_file_at_any_rate_and_says_why_it_cannot() {
    let folder = Folder::new();
    for (name, rate, place) in
        [("a.wav", 44_100.0, (-125.0, 30.0)), ("b.wav", 96_000.0, (20.0, -25.0)), ("low.wav", 8000.0, (140.0, 0.0))]
    {
        let ears = built_in(HrtfSource::Kemar, rate).response(Position::polar(place.0, place.1, 2.0));
        let [left, right] = heard(&noise(rate as usize / 2), [&ears[0], &ears[1]]);
        folder.write_wav(name, rate, &[&left, &right]);
    }
    let (one, other) = (noise(20_000), noise(20_000).into_iter().rev().collect::<Vec<_>>());
    let bad: [(&str, &[&[f32]]); 7] = [
        ("mono", &[&one]),
        ("identical", &[&one, &one]),
        ("silent", &[&[0.0; 9000], &[0.0; 9000]]),
        ("right channel is silent", &[&one, &[0.0; 20_000]]),
        ("panned", &[&one, &one.iter().map(|sample| 0.3 * sample).collect::<Vec<_>>()]),
        ("too short", &[&one[..500], &other[..500]]),
        ("no source stands out", &[&one, &other]),
    ];
    bad.iter().enumerate().for_each(|(index, (_, channels))| folder.write_wav(&format!("{index}.wav"), RATE, channels));
    for method in ["sphere", "spiral", "matched", "gcc-phat", "cross-convolution"] {
        let run = folder.run(&format!("locate 0.wav 1.wav 2.wav 3.wav 4.wav 5.wav 6.wav a.wav b.wav low.wav --json --hrtf kemar --method {method}")).ends(1, &[]);
        let lines: Vec<serde_json::Value> =
            run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        for ((words, _), line) in bad.iter().zip(&lines) {
            assert!(line["error"].as_str().is_some_and(|error| error.contains(words)), "{method}: {line}");
        }
        let angle = |line: usize, name: &str| lines[line]["sources"][0][name].as_f64().unwrap();
        assert!(angle(7, "azimuth") < -30.0 && angle(9, "azimuth") > 20.0, "{method}");
        if method == "sphere" {
            let found = [
                angle(7, "azimuth"),
                angle(7, "elevation"),
                angle(8, "azimuth"),
                angle(8, "elevation"),
                angle(9, "azimuth"),
            ];
            assert!(
                found.iter().zip([-125.0, 30.0, 20.0, -25.0, 40.0]).all(|(found, truth)| (found - truth).abs() < 5.0),
                "{found:?}"
            );
            assert!(lines[9]["sources"][0]["extent"] == "lateral" && run.stderr.contains("too little bandwidth"));
        }
    }
    folder.run("locate a.wav --method matched --sources 2").ends(2, &["spiral"]);
}

#[test]
fn a_tone_is_not_placed_with_confidence_where_it_is_ambiguous() {
    for hz in [400.0, 1100.0, 3000.0, 7000.0] {
        let ears = render(&KU100, |_| at(Position::polar(65.0, 0.0, 2.0)), &tone(hz, 1.0))
            .map(|ear| ear[frames(0.2)..].to_vec());
        let found = find(&ON_SPHERE, &ears, RATE).unwrap().sources[0];
        assert!(
            found.extent == Extent::Lateral && (found.confidence < 0.3 || (found.azimuth_deg - 65.0).abs() < 10.0),
            "{hz} Hz: {found:?}"
        );
    }
}

#[test]
fn a_tracked_orbit_is_a_path_that_renders_the_same_motion() {
    let folder = Folder::new();
    folder.write_wav("in.wav", RATE, &[&noise(frames(4.0))]);
    folder.run("render in.wav -o orbit.wav --orbit 80 --azimuth 30 --elevation 20 --distance 2").ends(0, &[]);
    folder.run("locate orbit.wav --track path.csv --plot track.svg").ends(0, &["path.csv"]);
    let path = Path::read(&folder.path("path.csv"), &PathDefaults::default()).unwrap();
    for time in (2..38).map(|step| 0.1 * f64::from(step)) {
        let (found, truth) = (path.at(time).0, Position::polar(30.0 + 80.0 * time, 20.0, 1.0));
        assert!(
            found.x * truth.x + found.y * truth.y + found.z * truth.z > 10f64.to_radians().cos(),
            "at {time} s: {found:?}"
        );
    }
    assert!(folder.run("render in.wav -o again.wav --path path.csv").ends(0, &[]).stderr.is_empty());
}

#[test]
fn onsets_give_the_side_of_speech_that_a_small_room_drowns() {
    let Some(speech) = sound("speech_male_harvard", RATE) else { return };
    let (folder, locator) = (Folder::new(), locator(&HrtfSource::Ku100, Method::Sphere, |_| ()));
    folder.write_wav("in.wav", RATE, &[&speech]);
    for (room, azimuth) in [("studio", 60.0), ("studio", 25.0), ("room", -40.0)] {
        let ears = folder.render(&format!("in.wav --room-preset {room} --distance 2 --azimuth {azimuth}"));
        let [_, lateral, _] = errors_on(&locator, &ears, RATE, Position::polar(azimuth, 0.0, 2.0));
        assert!(lateral < 5.0, "{lateral}° off at {azimuth}° in the {room}");
    }
}
