//! Real sets from many laboratories, and what is made of them.

use std::path::PathBuf;

use soundwake::{Controls, HeadPose, HrirSet, Hrtf, HrtfOptions, HrtfSource, Position, Sound};

use crate::support::measure::*;
use crate::support::shell::read_wav;
use crate::support::*;

fn corpus_sets() -> Vec<PathBuf> {
    let files = corpus("hrtf").into_iter().flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let mut paths: Vec<_> = files.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn load(path: impl Into<PathBuf>, options: HrtfOptions) -> Hrtf {
    Hrtf::load(&HrtfSource::File(path.into()), &options, RATE).unwrap()
}

fn rebuilt(set: &HrirSet, keep: impl Fn(usize, Position) -> Option<Position>, gain: f32) -> HrirSet {
    let mut new = HrirSet::new(set.sample_rate_hz(), set.taps()).unwrap();
    for (index, (position, ears)) in set.iter().enumerate() {
        let [left, right] = ears.map(|ear| ear.iter().map(|tap| tap * gain).collect::<Vec<_>>());
        keep(index, position).into_iter().for_each(|position| new.push(position, [&left, &right]).unwrap());
    }
    new
}

fn angle_deg(a: Position, b: Position) -> f64 {
    ((a.x * b.x + a.y * b.y + a.z * b.z) / (a.distance_m() * b.distance_m())).clamp(-1.0, 1.0).acos().to_degrees()
}

/// The level in each third of an octave from 200 Hz to 10 kHz.
fn third_octaves(response: &[f32]) -> Vec<f64> {
    let powers: Vec<_> = spectrum(widened(response), 2048).iter().map(|bin| bin.norm_sqr()).collect();
    let bin = |band: f64| (1000.0 * (band / 3.0).exp2() / RATE * 2048.0).ceil() as usize;
    (-7..=10).map(f64::from).map(|band| db(mean(&powers[bin(band - 0.5)..bin(band + 0.5)]))).collect()
}

/// The weights of the three nearest points whose triangle holds `target`.
fn triangle(points: &[Position], target: Position) -> [(usize, f64); 3] {
    let mut near: Vec<_> = (0..points.len()).collect();
    near.sort_by_cached_key(|&index| (1e6 * angle_deg(points[index], target)) as u64);
    let volume = |[a, b, c]: [Position; 3]| {
        a.x * (b.y * c.z - b.z * c.y) - a.y * (b.x * c.z - b.z * c.x) + a.z * (b.x * c.y - b.y * c.x)
    };
    let triples = (2..12).flat_map(|c| (1..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])));
    let weigh = |triple: [usize; 3]| {
        let [a, b, c] = triple.map(|rank| points[near[rank]]);
        let weights =
            [[target, b, c], [a, target, c], [a, b, target]].map(|corners| volume(corners) / volume([a, b, c]));
        let sum: f64 = weights.iter().sum();
        weights
            .iter()
            .all(|weight| (-1e-9..2.0).contains(weight))
            .then(|| [0, 1, 2].map(|corner| (near[triple[corner]], weights[corner] / sum)))
    };
    triples.filter_map(weigh).next().unwrap()
}

#[test]
fn a_set_thinned_to_ten_degrees_predicts_the_rest_better_than_its_neighbours_do() {
    let whole = HrtfSource::Ku100.read().unwrap();
    let all: Vec<_> = whole.iter().collect();
    let nearest_to =
        |target| (0..all.len()).min_by_key(|&index| (1e6 * angle_deg(all[index].0, target)) as u64).unwrap();
    // 412 points spread evenly lie 10 degrees apart.
    let spiral = |n: u32| {
        Position::polar(137.507_764 * f64::from(n), (f64::from(2 * n + 1) / 412.0 - 1.0).asin().to_degrees(), 1.0)
    };
    let kept: Vec<_> = (0..412).map(spiral).map(nearest_to).collect();
    let points: Vec<_> = kept.iter().map(|&index| all[index].0).collect();
    let thinned = rebuilt(&whole, |index, position| kept.contains(&index).then_some(position), 1.0);
    let hrtf = Hrtf::from_set(&thinned, &HrtfOptions::raw(), RATE).unwrap();

    // For each method, each band's errors.
    let mut errors = [(); 3].map(|()| vec![Vec::new(); 18]);
    for (_, &(position, truth)) in all.iter().enumerate().filter(|(index, _)| !kept.contains(index)) {
        let corners = triangle(&points, position);
        let nearest =
            kept[(0..kept.len()).min_by_key(|&index| (1e6 * angle_deg(points[index], position)) as u64).unwrap()];
        for (ear, ours) in hrtf.response(position).into_iter().enumerate() {
            let blend =
                |tap: usize| corners.iter().map(|&(point, weight)| weight as f32 * all[kept[point]].1[ear][tap]).sum();
            let truth = third_octaves(truth[ear]);
            for (errors, response) in
                errors.iter_mut().zip([ours, all[nearest].1[ear].to_vec(), (0..128).map(blend).collect()])
            {
                errors
                    .iter_mut()
                    .zip(third_octaves(&response))
                    .zip(&truth)
                    .for_each(|((errors, level), truth)| errors.push((level - truth).abs()));
            }
        }
    }
    let [ours, nearest, linear] = errors.map(|bands| {
        let medians: Vec<_> = bands.iter().cloned().map(median).collect();
        let mut all = bands.concat();
        all.sort_by(f64::total_cmp);
        let figures = [all[all.len() / 2], range_of(&medians).1, all[all.len() * 95 / 100]];
        println!("median, worst band's median, 95th percentile: {figures:.2?} dB");
        figures
    });
    assert!(ours[0] < 0.04 && ours[1] < 0.25 && ours[2] < 0.9);
    assert!((0..3).all(|figure| ours[figure] < 0.7 * nearest[figure].min(linear[figure])));
}

#[test]
fn the_bass_of_every_set_has_the_level_and_time_differences_of_a_head() {
    let Some(cipic) = corpus("cipic") else { return };
    for path in corpus_sets().into_iter().chain(["subject_008.sofa", "subject_048.sofa"].map(|name| cipic.join(name))) {
        let hrtf = load(&path, HrtfOptions::default());
        for (azimuth, elevation) in [(70.0, 0.0), (-95.0, 0.0), (25.0, 0.0), (-140.0, 0.0), (178.0, 0.0), (50.0, 40.0)]
        {
            // A ring has no heights, and there only the side counts.
            let place = Position::polar(azimuth, elevation, 1.0);
            let [left, right] = render(&hrtf, |_| at(place), &impulse(4800)).map(|ear| spectrum(widened(&ear), 4800));
            for hz in [60, 100, 160] {
                let (ratio, phase) = (left[hz / 10] / right[hz / 10]).to_polar();
                let time_s = phase / (std::f64::consts::TAU * hz as f64);
                // Kuhn's formula for long waves, for heads of 14 to 25 cm.
                let [least_s, most_s] = [0.07, 0.125].map(|radius_m| 3.0 * radius_m / C * place.y.abs());
                let name = format!("{} at {azimuth}°, {hz} Hz: {ratio:.2}, {time_s:.5} s", path.display());
                assert!((least_s - 1e-4..most_s + 1e-4).contains(&(time_s * place.y.signum())), "{name}");
                // A sphere has 2.3 dB at 1 m, and a body adds to it.
                assert!(2.0 * db(ratio).abs() < 3.5, "{name}");
            }
        }
    }
}

#[test]
fn every_set_is_continuous_and_bounded_over_the_sphere_with_left_on_the_left() {
    let Some(speech) = corpus("audio/speech_male_harvard.wav") else { return };
    let speech = read_wav(&speech).1.remove(0);
    let mut loudness = Vec::new();
    for path in corpus_sets() {
        let (hrtf, name) = (load(&path, HrtfOptions::default()), path.file_name().unwrap().display());
        let spiral = |t: f64| at(Position::polar(300.0 * t, -90.0 + 30.0 * t, 1.0));
        let [left, _] = render(&hrtf, spiral, &tone(2000.0, 6.0));
        let artefacts = artefacts_db(&left, RATE, 2000.0, 200.0);
        assert!(artefacts < -80.0 && click_db(&left[4800..], RATE, 2000.0) < -50.0, "{name}: {artefacts:.1} dB");
        assert!(peak(&left) < 0.25 * 5.0, "{name}: {}", peak(&left));

        for (azimuth, elevation) in [(90.0, 0.0), (40.0, 25.0), (135.0, -20.0), (75.0, -60.0), (110.0, 60.0)] {
            for side in [1.0, -1.0] {
                let ears = hrtf.response(Position::polar(side * azimuth, elevation, 1.0));
                let (itd, ild) = (side * itd_s(&ears, RATE), side * ild_db(&ears));
                assert!(
                    (1.2e-4..9e-4).contains(&itd) && ild > 1.0,
                    "{name} at {azimuth}, {elevation}, side {side}: {itd} s, {ild} dB"
                );
                assert!((-15.0..9.0).contains(&band_db(&ears[0], RATE, 200.0..4000.0)), "{name}");
            }
        }
        let ears = render(&hrtf, |_| at(Position::polar(30.0, 0.0, 1.0)), &speech);
        loudness.push(level_db(&ears.concat()) - level_db(&speech));
        let bass = [30.0, 80.0, 160.0]
            .map(|hz| band_db(&hrtf.response(Position::polar(0.0, 0.0, 1.0))[0], RATE, hz..1.4 * hz));
        println!(
            "{name}: {} taps, {artefacts:.1} dB, loudness {:.1} dB, bass {bass:.1?}",
            hrtf.taps(),
            loudness.last().unwrap()
        );
        assert!(bass.iter().all(|level| level.abs() < 3.0), "{name}: {bass:.1?}");
    }
    let (quietest, loudest) = range_of(&loudness);
    assert!(loudest - quietest < 4.0 && loudest < 3.0, "{quietest} to {loudest} dB");
}

#[test]
fn a_head_sounds_alike_with_its_time_difference_in_the_taps_or_apart() {
    let Some(folder) = corpus("hrtf") else { return };
    let [in_taps, apart] =
        ["cipic_003.sofa", "cipic_003_itd_in_delay.sofa"].map(|name| load(folder.join(name), HrtfOptions::default()));
    assert!(in_taps.notes()[0].contains("mirrored"));
    for (azimuth, elevation) in [(0.0, 0.0), (33.0, 12.0), (-72.0, -20.0), (141.0, 40.0), (-100.0, 3.0)] {
        let [a, b] = [&in_taps, &apart].map(|hrtf| hrtf.response(Position::polar(azimuth, elevation, 1.0)));
        assert!(
            (itd_s(&a, RATE) - itd_s(&b, RATE)).abs() < 20e-6,
            "{azimuth}: {} and {}",
            itd_s(&a, RATE),
            itd_s(&b, RATE)
        );
        for (a, b) in a.iter().zip(&b) {
            assert!(lag(a, b, RATE, 0.0..8000.0).1 > 0.98 && db(energy(a) / energy(b)).abs() < 1.0, "{azimuth}");
        }
    }
}

#[test]
fn a_set_plays_alike_forty_decibels_up_or_down_or_mirrored() {
    let set = HrtfSource::Kemar.read().unwrap();
    let front_left = |set: &HrirSet| {
        Hrtf::from_set(set, &HrtfOptions::default(), RATE).unwrap().response(Position::polar(35.0, 10.0, 1.0))
    };
    let expected = front_left(&set);
    for (side, gain) in [(1.0, 100.0), (1.0, 0.01), (-1.0, 1.0)] {
        let actual = front_left(&rebuilt(&set, |_, at| Some(Position::new(at.x, side * at.y, at.z)), gain));
        assert!(agreement_db(&actual.concat(), &expected.concat()) > 35.0, "side {side}, gain {gain}");
    }
}

#[test]
fn each_conditioning_has_its_switch() {
    let with = |change: fn(&mut HrtfOptions)| {
        let mut options = HrtfOptions::default();
        change(&mut options);
        Hrtf::load(&HrtfSource::Kemar, &options, RATE).unwrap()
    };
    let diffuse = |hrtf: &Hrtf, hz: f64| {
        let direction =
            |n: u32| Position::polar(137.5 * f64::from(n), (f64::from(n) / 30.0 - 0.99).asin().to_degrees(), 1.0);
        db(mean(
            &(0..60)
                .map(|n| 10f64.powf(band_db(&hrtf.response(direction(n))[0], RATE, hz..1.26 * hz) / 10.0))
                .collect::<Vec<_>>(),
        ))
    };
    let usual = with(|_| ());
    for hz in [40.0, 100.0, 300.0, 1000.0, 2500.0, 6000.0, 12_000.0] {
        assert!(diffuse(&usual, hz).abs() < 1.5, "{hz} Hz: {}", diffuse(&usual, hz));
    }
    // KEMAR's ear canal rings at 2.5 kHz, and its loudspeaker had no bass.
    let coloured = with(|options| options.diffuse_field = false);
    assert!(diffuse(&coloured, 2500.0) - diffuse(&coloured, 300.0) > 10.0);
    assert!(diffuse(&with(|options| options.bass_extension = false), 40.0) < -10.0);
    let mut own_level = HrtfOptions::default();
    own_level.equal_loudness = false;
    let [loud, quiet] = [1.0, 0.1].map(|gain| {
        let set = rebuilt(&HrtfSource::Kemar.read().unwrap(), |_, position| Some(position), gain);
        diffuse(&Hrtf::from_set(&set, &own_level, RATE).unwrap(), 1000.0)
    });
    assert!((loud - quiet - 20.0).abs() < 0.1);
}

#[test]
fn head_size_scales_the_time_difference_and_keeps_the_colour() {
    let position = Position::polar(70.0, 10.0, 1.0);
    let onset_lag = |ears: &Ears| lag(&ears[0], &ears[1], RATE, 1500.0..6000.0).0;
    let usual = SPHERE.response(position);
    for size in [0.8, 1.25] {
        let mut options = HrtfOptions::default();
        options.head_size = size;
        let ears = Hrtf::load(&HrtfSource::Sphere, &options, RATE).unwrap().response(position);
        assert!((onset_lag(&ears) / onset_lag(&usual) / size - 1.0).abs() < 0.04, "{size}");
        assert!((ild_db(&ears) - ild_db(&usual)).abs() < 0.2);
    }
}

fn heard_at(hrtf: &Hrtf, position: Position, near_field: f64) -> Ears {
    let mut sound = Sound::bare();
    (sound.near_field, sound.doppler) = (near_field, 0.0);
    render(hrtf, |_| Controls::new(position, HeadPose::default(), sound), &[vec![0.0; 32], impulse(480)].concat())
}

fn low_ild_db(ears: [&[f32]; 2], low_hz: f64) -> f64 {
    band_db(ears[0], RATE, low_hz..1.5 * low_hz) - band_db(ears[1], RATE, low_hz..1.5 * low_hz)
}

#[test]
fn the_far_field_head_brought_close_has_the_level_differences_measured_there() {
    for (name, distance_m) in [("hrtf/ku100_thk_nf025_circ360.sofa", 0.25), ("hrtf/ku100_thk_nf050_circ360.sofa", 0.5)]
    {
        let Some(path) = corpus(name) else { return };
        let measured = HrirSet::read_sofa(&path).unwrap();
        let [with, without] = [1.0, 0.0].map(|near_field| {
            let errors = measured.iter().step_by(7).flat_map(|(position, truth)| {
                let [left, right] =
                    heard_at(&KU100, Position::polar(position.azimuth_deg(), 0.0, distance_m), near_field);
                [200.0, 300.0, 450.0, 670.0, 1000.0]
                    .map(|hz| (low_ild_db([&left, &right], hz) - low_ild_db(truth, hz)).abs())
            });
            mean(&errors.collect::<Vec<_>>())
        });
        println!("{distance_m} m: {with:.2} dB with the near field, {without:.2} dB without");
        assert!(with < 1.2 && with < 0.3 * without);
    }
}

#[test]
fn a_set_measured_at_several_distances_is_read_between_them() {
    let Some(folder) = corpus("hrtf") else { return };
    let [near, middle, far] = ["025", "050", "100"]
        .map(|cm| HrirSet::read_sofa(&folder.join(format!("ku100_thk_nf{cm}_circ360.sofa"))).unwrap());
    // The far one is 20 dB too quiet, which must not be heard on top of the distance law.
    let mut both = rebuilt(&far, |_, position| Some(position), 0.1);
    near.iter().for_each(|(position, ears)| both.push(position, ears).unwrap());
    let hrtf = Hrtf::from_set(&both, &HrtfOptions::default(), RATE).unwrap();
    for (truth, most_error) in [(&near, 0.3), (&middle, 1.0), (&far, 0.3)] {
        for (position, truth) in truth.iter().skip(20).step_by(70) {
            let [left, right] = heard_at(&hrtf, position, 1.0);
            assert!((low_ild_db([&left, &right], 400.0) - low_ild_db(truth, 400.0)).abs() < most_error, "{position:?}");
        }
    }
    let [close, distant] = [0.25, 1.0].map(|distance_m| {
        band_db(&heard_at(&hrtf, Position::polar(0.0, 0.0, distance_m), 1.0)[0], RATE, 200.0..1500.0)
    });
    assert!((close - distant).abs() < 2.0, "{close} and {distant} dB");
    let [left, _] =
        render(&hrtf, |t: f64| at(Position::polar(60.0 + 40.0 * t, 0.0, 1.5 - 0.45 * t)), &tone(3000.0, 3.0));
    assert!(artefacts_db(&left, RATE, 3000.0, 200.0) < -80.0);
}

#[test]
fn an_orbit_in_the_near_field_is_clean() {
    for hz in [500.0, 5000.0] {
        let [left, _] =
            render(&KU100, |t: f64| at(Position::polar(360.0 * t, 15.0, 0.7 + 0.55 * (2.0 * t).sin())), &tone(hz, 4.0));
        let artefacts = artefacts_db(&left[frames(1.0)..], RATE, hz, 200.0);
        assert!(artefacts < -75.0, "{hz} Hz: {artefacts:.1} dB");
    }
}

#[test]
fn a_file_of_another_kind_is_named_for_what_it_is() {
    for (name, words) in [
        ("other/ari_hpir_nh5.sofa", "--headphones"),
        ("other/brt_nearfield_ild_sos.sofa", "filter sections"),
        ("other/mesh2hrtf_hrtf_horplane.sofa", "one receiver"),
        ("other/fabian_ctf_generalfir.sofa", "one receiver"),
        ("other/libmysofa_fire_testfile.sofa", "--room"),
        ("other/libmysofa_h5py.sofa", "holds no sound"),
        ("rooms/surrey_brir_room_a_16k.sofa", "--room"),
        ("rooms/3dti_brir_small_44k.sofa", "--room"),
        ("rooms/air_stairway_2m_az45.sofa", "--room"),
        ("rooms/thk_drir_cr1_50ch.sofa", "array of 50 microphones"),
        ("audio/drums.wav", "audio file"),
    ] {
        let Some(path) = corpus(name) else { return };
        let shown = path.display().to_string();
        let message = Hrtf::load(&HrtfSource::File(path), &HrtfOptions::default(), RATE).unwrap_err().to_string();
        assert!(message.contains(&shown) && message.contains(words), "{message}");
    }
}
