//! Finding sources in the papers' cases, beside their figures.

use soundwake::locate::{Locator, Method, Smoothing};
use soundwake::*;

use crate::support::locating::*;
use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::*;

fn in_front(set: &HrirSet) -> Vec<(f64, [&[f32]; 2])> {
    set.iter()
        .filter(|(at, _)| at.z.abs() < 1e-3 && at.azimuth_deg().abs() < 80.5)
        .map(|(at, ears)| (at.azimuth_deg(), ears))
        .collect()
}

const SUBJECTS: [u32; 7] = [3, 8, 9, 10, 11, 12, 15];
const FREQUENCIES_HZ: [f64; 4] = [300.0, 600.0, 1500.0, 3000.0];

/// At each frequency as published, at each as we have it, and then combined and by `gcc-phat`.
fn spirals(model: &HrtfSource) -> Vec<Locator> {
    let spiral = |(frequency_hz, as_published)| {
        locator(model, Method::Spiral, |options| {
            options.frequency_hz = frequency_hz;
            options.sources = Some(1);
            options.as_published = as_published;
        })
    };
    let single = [true, false].into_iter().flat_map(|as_published| FREQUENCIES_HZ.map(|hz| (Some(hz), as_published)));
    single.chain([(None, false)]).map(spiral).chain([locator(model, Method::GccPhat, |_| ())]).collect()
}

/// Each locator's mean and RMS error of the side.
fn errors_of(locators: &[Locator], recordings: impl Iterator<Item = (Position, Ears)>, rate: f64) -> Vec<[f64; 2]> {
    let mut errors = vec![Vec::new(); locators.len()];
    for (truth, ears) in recordings {
        locators
            .iter()
            .zip(&mut errors)
            .for_each(|(locator, errors)| errors.push(Miss::of(locator, &ears, rate, truth).side_deg));
    }
    errors.iter().map(|errors| [mean(errors), (energy(errors) / errors.len() as f64).sqrt()]).collect()
}

/// Prints the errors of [`spirals`] beside the paper's.
fn print_orr(title: &str, paper: [[f64; 2]; 4], errors: &[[f64; 2]]) {
    papers::table(&format!("Orr, {title}: mean / RMS error in degrees"), "Method | Paper | As published | Ours");
    let cell = |[mean, rms]: [f64; 2]| format!("{mean:.1} / {rms:.1}");
    for (index, hz) in FREQUENCIES_HZ.into_iter().enumerate() {
        row!("spiral, {hz} Hz | {} | {} | {}", cell(paper[index]), cell(errors[index]), cell(errors[4 + index]));
    }
    row!("spiral, combined | - | - | {}", cell(errors[8]));
    row!("gcc-phat | - | - | {}", cell(errors[9]));
}

/// The errors on the seven subjects, for a long stretch of a talker and for 150 ms from `short_from`.
fn table_1(model: u32, talker: &str, short_from: usize) -> Option<[Vec<[f64; 2]>; 2]> {
    let locators = spirals(&cipic(model)?);
    let mut speech = sound(talker, 44.1e3)?;
    speech.truncate(if papers::are_wanted() { usize::MAX } else { 60_000 });
    let sets = SUBJECTS.map(|subject| cipic(subject).unwrap().read().unwrap());
    let recording = |(azimuth, ears)| (Position::polar(azimuth, 0.0, 1.0), heard(&speech, ears));
    let long: Vec<_> = sets.iter().flat_map(in_front).map(recording).collect();
    let short = long.iter().map(|(at, ears)| (*at, ears.each_ref().map(|ear| ear[short_from..][..6615].to_vec())));
    let short = errors_of(&locators, short, 44.1e3);
    Some([errors_of(&locators, long.into_iter(), 44.1e3), short])
}

#[test]
fn paper_orr_table_1() {
    let Some([long, short]) = table_1(21, "speech_female_arctic_axb", 19_845) else { return };
    let of_long = [[4.5, 6.4], [5.6, 13.9], [11.0, 22.9], [19.0, 26.7]];
    let of_short = [[6.3, 8.9], [6.6, 18.4], [10.9, 22.9], [18.9, 26.6]];
    print_orr("Table 1, subject 21 as the model, long", of_long, &long);
    print_orr("the same for 150 ms", of_short, &short);
    for index in 0..8 {
        assert!((long[index][0] - of_long[index % 4][0]).abs() < 1.0, "long, row {index}");
        assert!(short[index][0] < of_short[index % 4][0] + 2.0, "short, row {index}");
    }
    assert!(long[8][0] < 4.5 && short[8][0] < short[9][0] && long[9][0] < 5.0);
}

#[test]
fn paper_orr_table_1_with_another_model_and_talker() {
    let Some([long, short]) = papers::are_wanted().then(|| table_1(48, "speech_male_harvard", 30_000)).flatten() else {
        return;
    };
    let of_long = [[10.9, 15.7], [22.8, 43.6], [16.0, 27.3], [19.9, 25.8]];
    let of_short = [[12.4, 17.4], [23.4, 44.9], [17.5, 31.0], [19.7, 25.8]];
    print_orr("Table 1, subject 48 as the model, long", of_long, &long);
    print_orr("the same for 150 ms", of_short, &short);
    for (errors, paper) in [(long, of_long), (short, of_short)] {
        assert!((0..8).all(|index| errors[index][0] < 1.25 * paper[index % 4][0]));
        assert!(errors[8..].iter().all(|[mean, _]| *mean < paper[0][0]));
    }
}

#[test]
fn paper_orr_table_2_the_stairway() {
    let Some(model) = cipic(21) else { return };
    let (locators, stairway) = (spirals(&model), Material::stairway(1).unwrap());
    let paper = [[39.6, 51.2], [15.0, 21.5], [35.4, 45.6], [25.8, 30.7]];
    let talkers = ["speech_female_arctic_axb", "speech_male_arctic_aew", "speech_male_harvard"];
    let results = talkers.map(|talker| errors_of(&locators, stairway.recordings(talker, 30.0), RATE));
    for (talker, errors) in talkers.iter().zip(&results) {
        print_orr(&format!("Table 2, the stairway from 1 m, {talker}"), paper, errors);
    }
    assert!((0..4).all(|index| mean(&results.each_ref().map(|errors| errors[4 + index][0])) <= paper[index][0]));
    for errors in results {
        assert!(errors[5][0] <= paper[1][0]);
        assert!(errors[8..].iter().all(|[mean, _]| *mean < 7.5));
    }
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

/// Hammond and Jackson's cases: the head, the sound and its SNR, and the most median errors that `sphere` may have.
/// A central error is asserted only where the treble is clear. Elsewhere the answers must admit that they lack it.
const HAMMONDS_CASES: [(usize, &str, f64, Option<f64>); 17] = [
    (0, "speech_male_harvard", 30.0, Some(5.0)),
    (1, "speech_male_harvard", 30.0, Some(10.0)),
    (0, "speech_male_harvard", 20.0, Some(5.0)),
    (0, "speech_male_harvard", 10.0, None),
    (0, "speech_male_harvard", 0.0, None),
    (1, "speech_male_harvard", 20.0, None),
    (1, "speech_male_harvard", 10.0, None),
    (1, "speech_male_harvard", 0.0, None),
    (0, "speech_female_arctic_axb", 30.0, None),
    (1, "speech_female_arctic_axb", 30.0, None),
    (0, "drums", 30.0, Some(5.0)),
    (1, "drums", 30.0, Some(15.0)),
    (0, "castanets", 30.0, Some(5.0)),
    (1, "castanets", 30.0, Some(15.0)),
    (0, "trombone", 30.0, None),
    (1, "trombone", 30.0, None),
    (2, "speech_male_harvard", 30.0, None),
];

fn as_published(smoothing: Smoothing) -> Locator {
    locator(&HrtfSource::Ku100, Method::Sphere, |options| (options.as_published, options.smoothing) = (true, smoothing))
}

/// An answer that gives only the side has no central error, and so counts as worse than any that has.
fn median_central_deg(misses: &[Miss]) -> f64 {
    median(misses.iter().map(|miss| miss.central_deg.unwrap_or(f64::INFINITY)))
}

#[test]
fn paper_hammond_the_whole_sphere() {
    let names = ["hrtf/ku100_thk_l2702", "hrtf/ku100_sadie2_d1_subset", "rooms/surrey_brir_room_a_16k"];
    let Some(heads) = names.into_iter().map(|name| Material::of_file(name, 28)).collect::<Option<Vec<_>>>() else {
        return;
    };
    let others = [
        as_published(Smoothing::Gaussian),
        as_published(Smoothing::Cepstrum),
        locator(&HrtfSource::Ku100, Method::CrossConvolution, |_| ()),
    ];
    let locators = [&*ON_SPHERE, &others[0], &others[1], &others[2]];
    papers::table(
        "Hammond: median central / lateral error in degrees",
        "Head | Sound | SNR | sphere gives the side alone | Sure and over 30° off | sphere | As published, Gaussian | As published, cepstrum | cross-convolution",
    );
    let mut is_right = true;
    for (head, name, snr_db, most_central_deg) in
        HAMMONDS_CASES.into_iter().take(if papers::are_wanted() { usize::MAX } else { 2 })
    {
        let mut misses = [const { Vec::new() }; 4];
        for (truth, ears) in heads[head].recordings(name, snr_db) {
            locators
                .iter()
                .zip(&mut misses)
                .for_each(|(locator, misses)| misses.push(Miss::of(locator, &ears, heads[head].rate, truth)));
        }
        let medians = misses
            .each_ref()
            .map(|misses| [median_central_deg(misses), median(misses.iter().map(|miss| miss.side_deg))]);
        let cells =
            medians.map(|[central, lateral]| format!("{central:.1} / {lateral:.1}").replace("inf", "-")).join(" | ");
        let sides_alone = misses[0].iter().filter(|miss| miss.central_deg.is_none()).count();
        let sure_and_wrong = misses[0].iter().filter(|miss| miss.confidence >= 0.5 && miss.claimed_deg > 30.0).count();
        row!(
            "{} | {name} | {snr_db} | {sides_alone} of 28 | {sure_and_wrong} | {cells}",
            ["matched", "another lab's", "another head in a room"][head]
        );
        is_right &= sure_and_wrong <= 2 && most_central_deg.is_none_or(|most_deg| medians[0][0] <= most_deg);
        is_right &= medians[..3].iter().all(|[_, lateral]| *lateral <= if head < 2 { 3.0 } else { 5.0 })
            && medians[3][1] < 10.0;
        // The heights that it does give have to be good, wherever they are more than a few.
        let given_deg: Vec<_> = misses[0].iter().filter_map(|miss| miss.central_deg).collect();
        is_right &= given_deg.len() < 7 || median(given_deg) <= 15.0;
        if (name, snr_db, head < 2) == ("speech_male_harvard", 30.0, true) {
            // The paper's finding is that its method bears another lab's measurement, and the baseline does not.
            is_right &=
                medians[1..3].iter().all(|[central, _]| *central <= 10.0) && (medians[3][0] > 10.0) == (head == 1);
        }
    }
    assert!(is_right);
}

#[test]
fn paper_hammond_the_median_plane() {
    let names = ["hrtf/ku100_thk_l2702", "hrtf/ku100_sadie2_d1_subset"];
    let Some(heads) = names.into_iter().map(|name| Material::of_file(name, usize::MAX)).collect::<Option<Vec<_>>>()
    else {
        return;
    };
    let [prefilter, crossing] =
        [Method::SpeechPrefilter, Method::CrossConvolution].map(|method| locator(&HrtfSource::Ku100, method, |_| ()));
    let locators = [&*ON_SPHERE, &as_published(Smoothing::Gaussian), &prefilter, &crossing];
    papers::table(
        "Hammond, Figure 2: median central error on the median plane, for male speech at 30 dB SNR",
        "Head | Directions | sphere | As published | speech-prefilter | cross-convolution",
    );
    for (name, mut head) in ["matched", "another lab's"].into_iter().zip(heads) {
        head.responses.retain(|(at, _)| at.y.abs() < 1e-3 * at.distance_m());
        let recordings: Vec<_> = head.recordings("speech_male_harvard", 30.0).take(24).collect();
        let errors = locators.map(|locator| {
            median_central_deg(
                &recordings.iter().map(|(truth, ears)| Miss::of(locator, ears, head.rate, *truth)).collect::<Vec<_>>(),
            )
        });
        row!(
            "{name} | {} | {}",
            recordings.len(),
            errors.map(|error| format!("{error:.1}").replace("inf", "-")).join(" | ")
        );
        // Chance is a right angle off. The paper finds the prefilter better than that, and worse than its own method.
        assert!(errors[1] < 20.0 && errors[1] < errors[2] && errors[2] < 90.0);
    }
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
    let published = locator(&HrtfSource::Ku100, Method::Matched, |options| options.as_published = true);
    let as_published = sizes(track_errors(&published, motion, 4.0, |t| source(t - 50.0 / C) - head(t)));
    let retarded = sizes(track_errors(&matched, motion, 4.0, |t| source(t - 50.0 / C) - head(t)));
    let present = sizes(track_errors(&matched, motion, 4.0, |t| source(t) - head(t)));
    papers::table(
        "Urbanietz, Figure 5: mean error at 50 m, in degrees",
        "Paper | As published | Ours, from the retarded direction | From the present one",
    );
    row!("1.2 | {as_published:.2} | {retarded:.2} | {present:.1}");
    assert!(retarded <= 1.2 && as_published <= 1.2 && present > 10.0);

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
