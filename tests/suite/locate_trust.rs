//! Finding sources on heads and in rooms that the methods were not tuned on.
//!
//! They were tuned on [`TUNED_ON`], the stairway from 2 m, and four of our own simulated rooms.

use soundwake::locate::{Locator, Method};
use soundwake::*;

use crate::support::locating::*;
use crate::support::measure::*;
use crate::support::papers::{self, row};
use crate::support::*;

const TALKER: &str = "speech_male_harvard";
/// Each list has files of the corpus, and then subjects of HUTUBS.
const TUNED_ON: ([&str; 17], [u32; 9]) = (
    [
        "hrtf/ku100_thk_l2702",
        "hrtf/ku100_thk_circ360",
        "hrtf/ku100_thk_sparse38",
        "hrtf/ku100_thk_nf025_circ360",
        "hrtf/ku100_thk_nf050_circ360",
        "hrtf/ku100_thk_nf075_circ360",
        "hrtf/ku100_thk_nf100_circ360",
        "hrtf/ku100_thk_nf150_circ360",
        "hrtf/ku100_thk_nf050_l2702",
        "hrtf/ku100_sadie2_d1_subset",
        "hrtf/sonicom_example1",
        "hrtf/fabian_pyfar",
        "hrtf/3dti_irc1008_256_48k",
        "hrtf/cipic_003",
        "hrtf/cipic_003_itd_in_delay",
        "cipic/subject_003",
        "cipic/subject_008",
    ],
    [1, 6, 14, 18, 22, 26, 30, 34, 38],
);
/// The first five are tested every time.
const NOT_TUNED_ON: ([&str; 16], [u32; 19]) = (
    [
        "hrtf/listen_1002_comp",
        "hrtf/mit_kemar_large",
        "hrtf/ari_nh2_dtf",
        "hutubs/pp2_HRIRs_measured",
        "rooms/surrey_brir_room_a_16k",
        "hrtf/hutubs_pp91",
        "hrtf/surrey_anechoic_48k",
        "hrtf/tub_kemar_1deg_lfcorr",
        "hutubs/pp12_HRIRs_measured",
        "cipic/subject_009",
        "cipic/subject_010",
        "cipic/subject_011",
        "cipic/subject_012",
        "cipic/subject_015",
        "cipic/subject_021",
        "cipic/subject_048",
    ],
    [4, 8, 10, 16, 20, 24, 28, 32, 36, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58],
);

/// 24 random directions of each.
fn materials(files: &[&str], subjects: &[u32]) -> impl Iterator<Item = Material> + use<> {
    let of_hutubs = subjects.iter().map(|subject| format!("hutubs/pp{subject}_HRIRs_measured"));
    let names: Vec<_> = files.iter().map(ToString::to_string).chain(of_hutubs).collect();
    names.into_iter().filter_map(|name| Material::of_file(&name, 24))
}

/// Prints the mean errors of the side, and returns whether ours is no worse than the baseline's.
fn is_side_no_worse(name: &str, ours: &[Miss], baseline: &[Miss]) -> bool {
    let [ours, baseline] =
        [ours, baseline].map(|misses| mean(&misses.iter().map(|miss| miss.side_deg).collect::<Vec<_>>()));
    row!("{name} | {ours:.2} | {baseline:.2}");
    ours <= baseline + 1e-6
}

/// Each locator's misses on a material.
fn misses_on<const COUNT: usize>(material: &Material, locators: [&Locator; COUNT]) -> [Vec<Miss>; COUNT] {
    let recordings: Vec<_> = material.recordings(TALKER, 30.0).collect();
    locators
        .map(|locator| recordings.iter().map(|(truth, ears)| Miss::of(locator, ears, material.rate, *truth)).collect())
}

/// Of the answers with that confidence or more: how many are over 30 degrees off, and how many there are.
fn wrong_of(misses: &[Miss], confidence: f64) -> [usize; 2] {
    let sure = misses.iter().filter(|miss| miss.confidence >= confidence);
    [sure.clone().filter(|miss| miss.claimed_deg > 30.0).count(), sure.count()]
}

#[test]
fn paper_hammond_on_other_heads_and_in_rooms_the_side_is_no_worse_than_the_baselines_and_sure_answers_are_right() {
    let Some(stairway) = Material::stairway(1) else { return };
    let heads = materials(&NOT_TUNED_ON.0, &NOT_TUNED_ON.1).take(if papers::are_wanted() { usize::MAX } else { 5 });
    let methods = [Method::GccPhat, Method::Spiral, Method::Matched, Method::CrossConvolution];
    let others = methods.map(|method| locator(&HrtfSource::Ku100, method, |options| options.sources = Some(1)));
    let locators = [&*ON_SPHERE, &others[0], &others[1], &others[2], &others[3]];
    papers::table("The mean error of the side in degrees, where nothing was tuned", "Material | sphere | gcc-phat");
    let mut all = [const { Vec::new() }; 5];
    let mut is_right = true;
    for material in heads.chain([stairway]) {
        let misses = misses_on(&material, locators);
        is_right &= is_side_no_worse(&material.name, &misses[0], &misses[1]);
        all.iter_mut().zip(misses).for_each(|(all, own)| all.extend(own));
    }
    let whole: Vec<_> = all[0].iter().copied().filter(|miss| miss.central_deg.is_some()).collect();
    papers::table("Answers over 30° off in what they claim", "Method | Of all | With a confidence of 0.3 | Of 0.5");
    let names =
        ["sphere", "gcc-phat", "spiral", "matched", "cross-convolution", "sphere, where it gives a whole direction"];
    for (name, misses) in names.into_iter().zip(all.iter().chain([&whole])) {
        let counts = [0.0, 0.3, 0.5].map(|confidence| wrong_of(misses, confidence));
        row!("{name} | {}", counts.map(|[wrong, of]| format!("{wrong} of {of}")).join(" | "));
        is_right &= 10 * counts[2][0] <= counts[2][1];
    }
    // Being unsure of everything would be no merit.
    assert!(is_right && 2 * wrong_of(&all[0], 0.5)[1] > all[0].len());
}

#[test]
fn paper_hammond_where_it_was_tuned_the_side_is_no_worse_than_the_baselines_either() {
    let Some(stairway) = papers::are_wanted().then(|| Material::stairway(2)).flatten() else { return };
    let baseline = locator(&HrtfSource::Ku100, Method::GccPhat, |_| ());
    papers::table("The mean error of the side in degrees, where it was tuned", "Material | sphere | gcc-phat");
    let mut is_right = true;
    for material in materials(&TUNED_ON.0, &TUNED_ON.1).chain([stairway]) {
        let [ours, baseline] = misses_on(&material, [&ON_SPHERE, &baseline]);
        is_right &= is_side_no_worse(&material.name, &ours, &baseline);
    }
    assert!(is_right);
}

#[test]
fn clean_recordings_on_the_sets_own_head_are_placed_whole_and_with_confidence() {
    let Some(own) = Material::of_file("hrtf/ku100_thk_l2702", 40) else { return };
    let is_sure_and_right =
        |miss: &Miss| miss.confidence >= 0.5 && miss.central_deg.is_some_and(|central_deg| central_deg < 10.0);
    let misses = own.recordings(TALKER, 30.0).map(|(truth, ears)| Miss::of(&ON_SPHERE, &ears, own.rate, truth));
    let count = misses.filter(is_sure_and_right).count();
    println!("{count} of 40");
    assert!(count >= 36);

    let circle = Material::of_file("hrtf/ku100_thk_circ360", 20).unwrap();
    let matched = locator(&HrtfSource::Ku100, Method::Matched, |_| ());
    let misses: Vec<_> =
        circle.recordings(TALKER, 30.0).map(|(truth, ears)| Miss::of(&matched, &ears, circle.rate, truth)).collect();
    let [wrong, sure] = wrong_of(&misses, 0.5);
    println!("matched: {wrong} of {sure}");
    assert!(wrong == 0 && sure >= 12);
}

#[test]
fn paper_orr_one_talker_in_a_real_room_counts_as_one() {
    let Some(model) = cipic(21) else { return };
    let counting = locator(&model, Method::Spiral, |_| ());
    let rooms = [Material::stairway(1), Material::of_file("rooms/surrey_brir_room_a_16k", 13), Material::stairway(2)];
    papers::table("One talker counted as one", "Room | Female, 16 kHz | Male, 16 kHz | Male");
    let mut is_right = true;
    for room in rooms.into_iter().flatten() {
        let is_one = |(_, ears): &(Position, Ears)| {
            find(&counting, ears, room.rate).is_ok_and(|finding| finding.sources.len() == 1)
        };
        let counts = ["speech_female_arctic_axb", "speech_male_arctic_aew", TALKER]
            .map(|talker| room.recordings(talker, 30.0).filter(is_one).count());
        row!("{} | {}", room.name, counts.map(|count| format!("{count} of {}", room.responses.len())).join(" | "));
        is_right &= 13 * counts.iter().sum::<usize>() >= 11 * 3 * room.responses.len();
    }
    assert!(is_right);
}
