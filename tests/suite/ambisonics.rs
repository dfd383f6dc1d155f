//! Ambisonics, against the head that its decoder is designed from.

use glam::DVec3;
use soundwake::{AmbisonicFormat, HeadPose, Hrtf, HrtfSource, Layout, Position, Room, Shoebox};

use crate::support::beds::*;
use crate::support::measure::*;
use crate::support::*;

fn ambix(order: i32) -> Layout {
    Layout::ambisonic(AmbisonicFormat::AmbiX, (order as usize + 1).pow(2)).unwrap()
}

/// Random directions, which are not those that the decoder is fitted at.
fn directions() -> Vec<Position> {
    let mut random = fastrand::Rng::with_seed(4);
    let mut direction = |_| Position::polar(360.0 * random.f64(), (2.0 * random.f64() - 1.0).asin().to_degrees(), 1.0);
    (0..120).map(&mut direction).collect()
}

/// What the head itself makes of a click from far away, at the level that it has at 1 m.
fn own_response(hrtf: &Hrtf, from: Position) -> Ears {
    let mut controls = at(Position::polar(from.azimuth_deg(), from.elevation_deg(), 100.0));
    controls.sound = soundwake::Sound::bare();
    controls.sound.near_field = 1.0;
    controls.sound.doppler = 0.0;
    render(hrtf, |_| controls, &delayed_click())
}

/// Late enough for what comes before a response's time zero.
fn delayed_click() -> Vec<f32> {
    [vec![0.0; 32], impulse(992)].concat()
}

/// The levels in the third octaves from 200 Hz to 10 kHz.
fn third_octaves_db(response: &[f32]) -> Vec<f64> {
    let edge_hz = |band: i32, side: f64| 1000.0 * 10f64.powf((f64::from(band) + side) / 10.0);
    (-7..=10).map(|band| band_db(response, RATE, edge_hz(band, -0.5)..edge_hz(band, 0.5))).collect()
}

/// The mean errors over the sphere: of the levels and the ILDs in third octaves, in dB, and of the ITD, in µs.
fn errors(hrtf: &Hrtf, order: i32) -> [f64; 3] {
    let mut bed = Bed::on(hrtf, &ambix(order));
    let [mut levels, mut ilds, mut itds] = [(); 3].map(|()| Vec::new());
    for from in directions() {
        let own = own_response(hrtf, from);
        let heard = bed.play(&encoded(&plane_wave(order, from), &delayed_click()));
        let [left, right] = [0, 1].map(|ear| {
            let bands = third_octaves_db(&heard[ear]).into_iter().zip(third_octaves_db(&own[ear]));
            bands.map(|(heard, own)| heard - own).collect::<Vec<_>>()
        });
        levels.extend(left.iter().chain(&right).map(|error| error.abs()));
        ilds.extend(left.iter().zip(&right).map(|(left, right)| (left - right).abs()));
        itds.push(1e6 * (itd_s(&heard, RATE) - itd_s(&own, RATE)).abs());
    }
    [levels, ilds, itds].map(|errors| mean(&errors))
}

/// For each order, a little over the worst head's errors in the manual.
const MOST_ERRORS: [[f64; 3]; 7] = [
    [2.1, 2.4, 230.0],
    [1.45, 1.7, 95.0],
    [1.1, 1.3, 26.0],
    [0.92, 1.15, 17.0],
    [0.77, 1.0, 15.0],
    [0.7, 0.9, 12.0],
    [0.6, 0.8, 9.0],
];

#[test]
fn a_plane_wave_has_the_heads_own_levels_and_more_so_with_each_order() {
    // The design was tuned on the dummy heads, and not on the person, whose responses vary more with the direction.
    let dummies = [HrtfSource::Ku100, HrtfSource::Kemar].map(|head| (head, [1.0, 0.55]));
    let person = corpus("hutubs/pp12_HRIRs_measured.sofa").map(|file| (HrtfSource::File(file), [1.1, 0.6]));
    for (name, [third_db, seventh_db]) in dummies.into_iter().chain(person) {
        let hrtf = built_in(name.clone(), RATE);
        let by_order: Vec<_> = (1..=7).map(|order| errors(&hrtf, order)).collect();
        for (order, [level_db, ild_db, itd_us]) in (1..).zip(&by_order) {
            println!("{name}, order {order}: level {level_db:.2} dB, ILD {ild_db:.2} dB, ITD {itd_us:.0} µs");
        }
        assert!(by_order[2][0] < third_db && by_order[6][0] < seventh_db);
        assert!(by_order.is_sorted_by(|lower, higher| lower[0] > higher[0]));
        assert!(
            by_order
                .iter()
                .zip(MOST_ERRORS)
                .all(|(errors, most)| errors.iter().zip(most).all(|(error, most)| *error < most))
        );
        // Listeners notice from about 20 µs on.
        assert!(by_order[3..].iter().all(|errors| errors[2] < 20.0));
    }
}

#[test]
fn a_plane_wave_arrives_when_a_loudspeakers_sound_does() {
    let from = Position::polar(40.0, 15.0, 1.0);
    let heard = Bed::new(&ambix(5)).play(&encoded(&plane_wave(5, from), &delayed_click()));
    let (lag_s, correlation) = lag(&own_response(&KU100, from)[0], &heard[0], RATE, 0.0..1500.0);
    assert!(lag_s.abs() < 10e-6 && correlation > 0.99, "{lag_s} s, {correlation}");
}

/// Undoes the yaw, then the pitch, then the roll.
fn seen_by(head: HeadPose, place: Position) -> Position {
    let seen = DVec3::new(place.x, place.y, place.z)
        .rotate_z(-head.yaw_deg.to_radians())
        .rotate_y(head.pitch_deg.to_radians())
        .rotate_x(-head.roll_deg.to_radians());
    Position::new(seen.x, seen.y, seen.z)
}

#[test]
fn a_turned_head_hears_what_a_straight_one_does_of_a_turned_wave() {
    let head = HeadPose { yaw_deg: 63.0, pitch_deg: -27.0, roll_deg: 41.0 };
    let from = Position::polar(-110.0, 20.0, 1.0);
    let seen = seen_by(head, from);
    for order in [1, 3, 7] {
        let mut turned = Bed::new(&ambix(order));
        turned.listener.head = head;
        let expected = Bed::new(&ambix(order)).play(&encoded(&plane_wave(order, seen), &noise(1000)));
        let agreement = ears_agreement_db(&turned.play(&encoded(&plane_wave(order, from), &noise(1000))), &expected);
        assert!(agreement > 90.0, "order {order}: {agreement:.1} dB");
    }
}

#[test]
fn a_turning_head_leaves_a_plane_waves_tone_clean() {
    for order in [1, 3, 7] {
        let input = encoded(&plane_wave(order, Position::polar(20.0, 10.0, 1.0)), &tone(5000.0, 2.5));
        let turn = |bed: &mut Bed, time_s: f64| bed.listener.head.yaw_deg = 180.0 * time_s;
        for ear in Bed::new(&ambix(order)).play_changing(&input, 64, turn) {
            let artefacts = artefacts_db(&ear[frames(0.5)..], RATE, 5000.0, 200.0);
            println!("order {order}: {artefacts:.1} dB");
            assert!(artefacts < -107.0);
        }
    }
}

#[test]
fn a_jump_of_the_head_and_another_set_come_without_a_click() {
    let input = encoded(&plane_wave(3, Position::polar(70.0, 0.0, 1.0)), &tone(700.0, 0.6));
    SPHERE.prepare_ambisonics(3);
    let mut sphere = Some(SPHERE.clone());
    let ears = Bed::new(&ambix(3)).play_changing(&input, 64, |bed, time_s| {
        bed.listener.head.yaw_deg = if time_s < 0.2 { 0.0 } else { 150.0 };
        if let Some(set) = sphere.take_if(|_| time_s > 0.4) {
            assert!(bed.scene.replace_hrtf(set).is_ok());
        }
    });
    let part = |seconds: f64| ears.each_ref().map(|ear| ear[frames(seconds)..frames(seconds + 0.05)].to_vec());
    assert!(ild_db(&part(0.1)) > 3.0 && ild_db(&part(0.3)) < -3.0);
    assert!((level_db(&part(0.3)[0]) - level_db(&part(0.5)[0])).abs() > 0.1, "the set has not changed");
    assert!(ears.iter().all(|ear| click_db(&ear[frames(0.1)..frames(0.55)], RATE, 700.0) < -60.0));
}

#[test]
fn silent_upper_orders_do_not_dull_the_sound() {
    let mut channels = encoded(&plane_wave(1, Position::polar(100.0, -20.0, 1.0)), &noise(2000));
    let expected = Bed::new(&ambix(1)).play(&channels);
    channels.resize(64, vec![0.0; 2000]);
    assert!(ears_agreement_db(&Bed::new(&ambix(7)).play(&channels), &expected) > 100.0);
}

#[test]
fn in_a_room_a_plane_wave_rings_about_as_a_loudspeaker_does() {
    let from = Position::polar(30.0, 0.0, 1.0);
    let click = impulse(frames(0.3));
    let stereo = Layout::named("2.0", Default::default()).unwrap();
    let [field, loudspeaker] = [(ambix(3), plane_wave(3, from)), (stereo, vec![1.0, 0.0])].map(|(layout, gains)| {
        let mut bed = Bed::new(&layout);
        bed.listener.room = Room::Simulated(Shoebox::default());
        let ears = bed.play(&encoded(&gains, &click));
        ears.iter().map(|ear| band_db(&ear[frames(0.05)..], RATE, 200.0..4e3)).sum::<f64>() / 2.0
    });
    assert!((field - loudspeaker).abs() < 3.0, "{field:.1} and {loudspeaker:.1} dB");
}
