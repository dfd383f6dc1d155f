//! Ear Size, and the listening test on simulated listeners.

use std::collections::HashMap;
use std::f64::consts::TAU;

use fastrand::Rng;
use serde_json::json;
use soundwake::fitting::{Candidate, ListeningTest, Outcome, Task, Verdict};
use soundwake::{HrirSet, Hrtf, HrtfOptions, HrtfSource, Position};

use crate::support::clap::{Host, linked};
use crate::support::listener::{self, Cues, Direction, Listener, SPECTRAL_NOISE, Score};
use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::shell::Folder;
use crate::support::*;

fn with_ears(ear_size: f64) -> HrtfOptions {
    let mut options = HrtfOptions::default();
    options.ear_size = ear_size;
    options
}

/// An echo whose delay grows with the elevation. Straight ahead it cancels 8 kHz.
fn set_with_a_notch() -> HrirSet {
    let mut set = HrirSet::new(RATE, 128).unwrap();
    for (azimuth, elevation) in (0..360).step_by(20).flat_map(|a| (-80..=80).step_by(10).map(move |e| (a, e))) {
        let delay = 3.0 + f64::from(elevation) / 45.0;
        let pulse = |offset: f64| {
            let sinc = if offset == 0.0 { 1.0 } else { (0.5 * TAU * offset).sin() / (0.5 * TAU * offset) };
            sinc * (-(offset / 10.0).powi(2)).exp()
        };
        let ear: Vec<_> = (0..128)
            .map(|tap| f64::from(tap) - 32.0)
            .map(|time| (pulse(time) + 0.9 * pulse(time - delay)) as f32)
            .collect();
        set.push(Position::polar(azimuth.into(), elevation.into(), 2.0), [&ear, &ear]).unwrap();
    }
    set
}

#[test]
fn ear_size_moves_a_notch_in_inverse_proportion() {
    let set = set_with_a_notch();
    for (size, rate) in [(1.0, RATE), (1.1, RATE), (0.8, RATE), (1.25, 44_100.0)] {
        let [left, _] = Hrtf::from_set(&set, &with_ears(size), rate).unwrap().response(Position::polar(0.0, 0.0, 2.0));
        let bins = spectrum(widened(&left), 8192);
        let hz = |bin: usize| bin as f64 * rate / 8192.0;
        let searched = (0..4096).filter(|&bin| (4e3..12e3).contains(&hz(bin)));
        let notch_hz = hz(searched.min_by(|&one, &other| bins[one].norm().total_cmp(&bins[other].norm())).unwrap());
        println!("at {size}: {notch_hz:.0} Hz");
        assert!((notch_hz * size / 8e3 - 1.0).abs() < 0.01, "at {size}: {notch_hz:.0} Hz");
    }
}

#[test]
fn ear_size_keeps_the_diffuse_colour_the_loudness_and_the_time_difference() {
    let thirds_db = |hrtf: &Hrtf| {
        let heights = (0..200).map(|index| (f64::from(index), ((f64::from(index) + 0.5) / 100.0 - 1.0).asin()));
        let places = heights.map(|(index, height)| Position::polar(137.508 * index, height.to_degrees(), 3.0));
        let spectra: Vec<_> =
            places.flat_map(|place| hrtf.response(place)).map(|ear| spectrum(widened(&ear), 2048)).collect();
        let third_db = |third: i32| {
            let [low, high] =
                [third, third + 1].map(|edge| (200.0 * 2f64.powf(f64::from(edge) / 3.0) / RATE * 2048.0) as usize);
            db(spectra.iter().flat_map(|bins| &bins[low..high]).map(|bin| bin.norm_sqr()).sum())
        };
        (0..19).map(third_db).collect::<Vec<_>>()
    };
    for is_conditioned in [true, false] {
        let load = |size| {
            let mut options = with_ears(size);
            (options.diffuse_field, options.equal_loudness) = (is_conditioned, is_conditioned);
            Hrtf::load(&HrtfSource::Kemar, &options, RATE).unwrap()
        };
        let usual = load(1.0);
        for size in [0.8, 1.25] {
            let scaled = load(size);
            let changes_db = thirds_db(&scaled).into_iter().zip(thirds_db(&usual)).map(|(new, old)| (new - old).abs());
            let worst_db = changes_db.fold(0.0, f64::max);
            let itd = |hrtf: &Hrtf| itd_s(&hrtf.response(Position::polar(60.0, 0.0, 2.0)), RATE);
            let lag_ratio = itd(&scaled) / itd(&usual);
            println!("at {size}: the colour within {worst_db:.2} dB, and {lag_ratio:.3} of the time difference");
            assert!(worst_db < 1.0 && (lag_ratio - 1.0).abs() < 0.04);
        }
    }
}

#[test]
fn the_command_and_the_plugin_have_the_same_ear_size() {
    let (folder, input) = (Folder::new(), noise(4800));
    folder.write_wav("in.wav", RATE, &[&input]);
    let [of_command, _] = folder.render("in.wav --ear-size 110");
    let [usual, _] = folder.render("in.wav");
    let mut host = Host::playing(&linked(), RATE);
    host.change_session(|session| session["listening"]["ear_size"] = json!(1.1));
    host.reset();
    let [of_plugin, _] = host.play(&input, 256, |_, _| {});
    assert_eq!(host.session()["listening"]["ear_size"], json!(1.1));
    let latency = host.latency();
    assert!(agreement_db(&of_plugin[latency..][..4000], &of_command[..4000]) > 80.0);
    assert!(agreement_db(&usual[..4000], &of_command[..4000]) < 20.0);
    folder.run("render in.wav -o out.wav --ear-size 130").ends(2, &["80", "125"]);
}

#[test]
fn a_new_instance_starts_with_the_users_head_and_a_project_keeps_its_own() {
    let Some(home) = with_own_home() else { return };
    let project = Host::new(&linked()).save();
    std::fs::copy(fixture("default-head-1.json"), home.join("Default head.json")).unwrap();
    let head = |host: &mut Host| ["set", "head_size", "ear_size"].map(|key| host.session()["listening"][key].clone());
    let mut host = Host::new(&linked());
    assert_eq!(head(&mut host), [json!({ "built_in": "kemar" }), json!(0.97), json!(1.1)]);
    assert!(host.load(&project));
    assert_eq!(head(&mut host), [json!({ "built_in": "ku100" }), json!(1.0), json!(null)]);

    let (folder, input) = (Folder::new(), noise(500));
    folder.write_wav("in.wav", RATE, &[&input]);
    assert_eq!(folder.render("in.wav"), folder.render("in.wav --hrtf ku100 --head-size 100 --ear-size 100"));
}

fn hutubs(subject: usize) -> Option<HrtfSource> {
    corpus(&format!("hutubs/pp{subject}_HRIRs_measured.sofa")).map(HrtfSource::File)
}

/// The expected figures are those of `bayesian-listener` 0.3.0 on the same file, with the measured directions as its
/// template and 40 repetitions.
#[test]
fn the_simulated_listener_agrees_with_the_authors_package() {
    let Some(source) = hutubs(2) else { return };
    let set = source.read().unwrap();
    let unit = |place: Position| [place.x, place.y, place.z].map(|part| part / place.distance_m());
    let (_, frontal) = set.iter().find(|(place, _)| unit(*place)[0] > 0.9999).unwrap();
    let gain = 1.0 / peak(frontal[0]).max(peak(frontal[1]));
    let heard = |(place, ears): (Position, [&[f32]; 2])| {
        let ears = ears.map(|ear| ear.iter().map(|tap| gain * tap).collect());
        (unit(place), listener::cues(&ears, set.sample_rate_hz()))
    };
    let own: Vec<_> = set.iter().map(heard).collect();

    // At 30° to the left: the time and the level difference, and every ninth band of each ear.
    let (_, cues) = own[205];
    let own_cues = [0, 1, 2, 11, 20, 29, 30, 39, 48, 57].map(|cue| cues[cue]);
    let expected = [-5.353, 10.708, -24.565, -20.382, -20.16, -21.69, -26.144, -25.424, -26.579, -27.809];
    assert!(own_cues.iter().zip(expected).all(|(own, theirs)| (own - theirs).abs() < 0.05), "{own_cues:?}");
    let central: Vec<_> = own.iter().copied().filter(|(direction, _)| listener::is_central(direction)).collect();
    let score = Listener::new(&own, SPECTRAL_NOISE).score(&central, 40);
    println!("{score:?}");
    assert!((score.polar_deg - 48.1).abs() < 2.0);
}

fn built_in_test(seed: u64) -> ListeningTest {
    ListeningTest::new([&*KU100, &*SPHERE].map(Candidate::of).into()).unwrap().with_seed(seed)
}

fn true_side_deg(test: &ListeningTest) -> f64 {
    90f64.copysign(ild_db(test.question().unwrap().responses))
}

#[test]
fn the_test_starts_quietly_and_goes_on_only_with_left_and_right_the_right_way_round() {
    let mut test = built_in_test(1);
    for rate in [8e3, 44_100.0, 192e3] {
        let sound = test.question().unwrap().sound(rate);
        assert!(sound.iter().all(|ear| level_db(ear) < -28.0 && peak(ear) < 0.17), "at {rate} Hz");
        assert!(ild_db(&sound) * true_side_deg(&test) > 0.0);
    }
    test.answer(true_side_deg(&test));
    test.answer(-true_side_deg(&test));
    assert!(test.are_sides_swapped() && test.answers() == 0);
    (0..2).for_each(|_| test.answer(true_side_deg(&test)));
    assert_eq!((test.are_sides_swapped(), test.question().unwrap().task), (false, Task::Height));
}

#[test]
fn answers_that_ignore_the_sounds_are_called_guesswork() {
    let habits: [fn(&mut Rng) -> f64; 3] =
        [|random| 360.0 * random.f64(), |random| 180.0 * random.f64(), |random| 150.0 + 40.0 * random.f64()];
    let mut verdicts = Vec::new();
    for (seed, habit) in (0..30).zip(habits.iter().cycle()) {
        let (mut test, mut random) = (built_in_test(seed), Rng::with_seed(seed));
        (0..2).for_each(|_| test.answer(true_side_deg(&test)));
        while test.question().is_some() {
            test.answer(habit(&mut random));
        }
        assert_eq!(test.answers(), 40);
        verdicts.push(test.outcome().verdict);
    }
    assert!(verdicts.iter().filter(|verdict| **verdict == Verdict::Guesswork).count() >= 27, "{verdicts:?}");
}

/// The short list and the test's constants were chosen on these and on the short list's own heads.
const TUNED_ON: [usize; 9] = [2, 6, 14, 18, 22, 26, 30, 38, 42];
const OF_OTHER_LABORATORIES: [&str; 12] = [
    "cipic/subject_003",
    "cipic/subject_008",
    "cipic/subject_009",
    "cipic/subject_010",
    "cipic/subject_011",
    "cipic/subject_012",
    "cipic/subject_015",
    "cipic/subject_048",
    "hrtf/ari_nh2_dtf",
    "hrtf/listen_1002_comp",
    "hrtf/3dti_irc1008_256_48k",
    "hrtf/sonicom_example1",
];
/// Directions on the whole sphere: those that a listener knows, and those of which the central ones are scored.
const KNOWN: usize = 1000;
const SCORED: usize = 400;
const REPEATS: usize = 20;
const TESTS_EACH: u64 = 8;

type Sounds = Vec<(Direction, Cues)>;

/// The subjects that the command names as the short list.
fn short_list() -> Vec<usize> {
    let catalogue: serde_json::Value = serde_json::from_str(&Folder::new().run("heads list --json").stdout).unwrap();
    let heads = (1..).zip(catalogue["heads"].as_array().unwrap());
    heads.filter(|(_, head)| head["shortlist"] == true).map(|(subject, _)| subject).collect()
}

/// The heads that the editor offers with the short list fetched.
struct Offer {
    sources: Vec<HrtfSource>,
    test: ListeningTest,
    /// By the candidate, and its ear size in percent.
    sounds: HashMap<(usize, u32), Sounds>,
}

impl Offer {
    fn load() -> Option<Self> {
        let short_list: Option<Vec<_>> = short_list().into_iter().map(hutubs).collect();
        let sources = [HrtfSource::BUILT_IN, &short_list?].concat();
        let (mut candidates, mut sounds) = (Vec::new(), HashMap::new());
        for (index, source) in sources.iter().enumerate() {
            let hrtf = built_in(source.clone(), RATE);
            candidates.push(Candidate::of(&hrtf));
            sounds.insert((index, 100), listener::cues_around(&hrtf, SCORED, listener::is_central));
        }
        Some(Self { sources, test: ListeningTest::new(candidates).unwrap(), sounds })
    }

    fn score(&mut self, listener: &Listener, candidate: usize, ear_size: f64) -> Score {
        let load = || Hrtf::load(&self.sources[candidate], &with_ears(ear_size), RATE).unwrap();
        let sounds = self.sounds.entry((candidate, (100.0 * ear_size).round() as u32));
        listener.score(sounds.or_insert_with(|| listener::cues_around(&load(), SCORED, listener::is_central)), REPEATS)
    }
}

/// The listener hears only the question's responses. In a low sound it has only the time difference.
fn take(mut test: ListeningTest, listener: &Listener, seed: u64) -> Outcome {
    let mut random = Rng::with_seed(1000 + seed);
    while let Some(question) = test.question() {
        let cues = listener::cues(question.responses, RATE);
        let way = listener.point_at(if question.task == Task::Width { &cues[..1] } else { &cues }, &mut random);
        let azimuth_deg = way[1].asin().to_degrees();
        test.answer(if question.task == Task::Height { listener::polar_deg(way) } else { azimuth_deg });
    }
    test.outcome()
}

/// One test of one listener.
struct Run {
    /// With `ku100`, the mean of all heads with ears, the test's choice before any answer, its choice, and the best.
    scores: [Score; 5],
    verdict: Verdict,
    /// How far the time difference at 45° is from the listener's own, without and with the test's head size.
    time_errors: [f64; 2],
}

fn runs_of(offer: &mut Offer, own: &Hrtf, templates: &Sounds, noise: f32, first_seed: u64) -> Vec<Run> {
    let listener = Listener::new(templates, noise);
    let with_ears: Vec<_> =
        (0..offer.sources.len()).filter(|&index| offer.sources[index] != HrtfSource::Sphere).collect();
    let each: Vec<_> = with_ears.iter().map(|&index| offer.score(&listener, index, 1.0)).collect();
    let best = *each.iter().min_by(|one, other| one.polar_deg.total_cmp(&other.polar_deg)).unwrap();
    let unanswered = offer.test.outcome();
    let blind = offer.score(&listener, unanswered.candidate, unanswered.ear_size);
    let own_steps = sideways_steps(&listener::cues_around(own, SCORED, listener::is_central));
    let run = |seed| {
        let outcome = take(offer.test.clone().with_seed(seed), &listener, seed);
        let chosen = offer.score(&listener, outcome.candidate, outcome.ear_size);
        let ratio = sideways_steps(&offer.sounds[&(outcome.candidate, 100)]) / own_steps;
        Run {
            scores: [each[0], mean_score(each.iter().copied()), blind, chosen, best],
            verdict: outcome.verdict,
            time_errors: [ratio - 1.0, ratio * outcome.head_size - 1.0],
        }
    };
    (first_seed..first_seed + TESTS_EACH).map(run).collect()
}

/// A head's time differences added up, with the model's warping undone.
fn sideways_steps(sounds: &Sounds) -> f64 {
    sounds.iter().map(|(_, cues)| (0.095 * f64::from(cues[0].abs())).exp_m1()).sum()
}

fn mean_score(scores: impl Iterator<Item = Score>) -> Score {
    let (polar_deg, confusions): (Vec<_>, Vec<_>) = scores.map(|score| (score.polar_deg, score.confusions)).unzip();
    Score { polar_deg: mean(&polar_deg), confusions: mean(&confusions) }
}

/// Prints a row, and returns the share of the gap that is closed in the polar error and in the confusions.
fn report(name: &str, runs: &[Run]) -> [f64; 2] {
    let scores: [Score; 5] = std::array::from_fn(|index| mean_score(runs.iter().map(|run| run.scores[index])));
    let closed = |part: fn(Score) -> f64| (part(scores[0]) - part(scores[3])) / (part(scores[0]) - part(scores[4]));
    let closed = [closed(|score| score.polar_deg), closed(|score| score.confusions)];
    let cells = scores.map(|score| format!("{:.1}°, {:.1} %", score.polar_deg, 100.0 * score.confusions)).join(" | ");
    let verdicts = [Verdict::Clear, Verdict::Unclear, Verdict::Guesswork].map(|verdict| {
        let given: Vec<_> = runs.iter().filter(|run| run.verdict == verdict).collect();
        let gains = given.iter().filter(|run| run.scores[3].polar_deg < run.scores[0].polar_deg).count();
        format!("{gains} of {}", given.len())
    });
    let rms =
        |index: usize| 100.0 * mean(&runs.iter().map(|run| run.time_errors[index].powi(2)).collect::<Vec<_>>()).sqrt();
    let [polar, confusions] = closed.map(|share| 100.0 * share);
    row!(
        "{name} | {cells} | {polar:.0} %, {confusions:.0} % | {} | {:.1} %, {:.1} %",
        verdicts.join(" | "),
        rms(0),
        rms(1)
    );
    closed
}

/// Returns how much of the gap is closed, for the model's own noise.
fn simulate(offer: &mut Offer, name: &str, heads: impl Iterator<Item = HrtfSource>) -> [f64; 2] {
    let (mut usual, mut keen) = (Vec::new(), Vec::new());
    for (number, source) in (0..).zip(heads) {
        let own = built_in(source, RATE);
        let templates = listener::cues_around(&own, KNOWN, |_| true);
        usual.extend(runs_of(offer, &own, &templates, SPECTRAL_NOISE, number * TESTS_EACH));
        if papers::are_wanted() {
            keen.extend(runs_of(offer, &own, &templates, 0.5 * SPECTRAL_NOISE, number * TESTS_EACH));
        }
    }
    let closed = report(name, &usual);
    if !keen.is_empty() {
        report(&format!("{name}, with half the spectral noise"), &keen);
    }
    closed
}

const COLUMNS: &str = "Listeners | ku100 | A random head | No answers | The test's choice | The best candidate | Gap closed \
                       | Better, of clear | of unclear | of guesswork | Time difference off, before and after";

#[test]
fn paper_fitting_on_the_simulated_listeners_that_it_was_tuned_on() {
    let Some(mut offer) = papers::are_wanted().then(Offer::load).flatten() else { return };
    papers::table("The listening test, simulated, where it was tuned", COLUMNS);
    assert!(simulate(&mut offer, "9 of HUTUBS", TUNED_ON.into_iter().filter_map(hutubs))[0] >= 0.5);
}

#[test]
fn paper_fitting_closes_half_the_gap_for_other_simulated_listeners() {
    let Some(mut offer) = Offer::load() else { return };
    papers::table("The listening test, simulated, where it was not tuned", COLUMNS);
    let closed = simulate(&mut offer, "14 of HUTUBS", (4..=56).step_by(4).filter_map(hutubs));
    assert!(closed.iter().all(|share| *share >= 0.5), "{closed:?}");
    if papers::are_wanted() {
        let files = OF_OTHER_LABORATORIES.into_iter().filter_map(|name| corpus(&format!("{name}.sofa")));
        let closed = simulate(&mut offer, "12 of other laboratories", files.map(HrtfSource::File));
        assert!(closed.iter().all(|share| *share >= 0.5), "{closed:?}");
    }
}

#[test]
fn a_simulated_listener_with_the_default_heads_ears_is_seldom_told_that_another_is_clearly_better() {
    let Some(offer) = Offer::load() else { return };
    let listener = Listener::new(&listener::cues_around(&KU100, KNOWN, |_| true), SPECTRAL_NOISE);
    let verdicts = (0..40).map(|seed| take(offer.test.clone().with_seed(seed), &listener, seed).verdict);
    let misled = verdicts.filter(|verdict| *verdict == Verdict::Clear).count();
    println!("{misled} of 40");
    assert!(misled <= 4);
}

#[test]
fn the_answers_lead_simulated_listeners_whose_own_head_is_offered_to_a_better_one_than_no_answers_do() {
    let Some(mut offer) = Offer::load() else { return };
    let mut runs = Vec::new();
    for (number, subject) in (0..).zip(short_list()) {
        let own = built_in(hutubs(subject).unwrap(), RATE);
        let templates = listener::cues_around(&own, KNOWN, |_| true);
        runs.extend(runs_of(&mut offer, &own, &templates, SPECTRAL_NOISE, number * TESTS_EACH));
    }
    papers::table("The listening test, simulated, with the listener's own head on offer", COLUMNS);
    report("The short list's 6", &runs);
    let [unanswered, chosen] = [2, 3].map(|column| mean_score(runs.iter().map(|run| run.scores[column])));
    assert!(chosen.polar_deg < unanswered.polar_deg - 1.0);
}
