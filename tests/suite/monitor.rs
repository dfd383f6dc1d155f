//! Soundwake Monitor in a CLAP and a VST3 host.

use ::vst3::Steinberg::Vst::SpeakerArr;
use soundwake::{AmbisonicFormat, Layout, Position};

use crate::support::beds::*;
use crate::support::clap::{Host, MONITOR_ID, linked};
use crate::support::measure::*;
use crate::support::vst3::Vst3Host;
use crate::support::*;

const LATENCY: usize = 128;
const WIDEST_BUS: &str = "Up to 64 channels";

fn monitor_on(bus: &str, settings: &[(&str, &str)]) -> Host {
    let mut host = Host::of(&linked(), MONITOR_ID);
    host.select_bus(bus);
    host.activate(RATE);
    settings.iter().for_each(|(name, text)| host.set(name, text));
    host
}

fn padded(channels: &[Vec<f32>]) -> Vec<Vec<f32>> {
    channels.iter().map(|channel| [&channel[..], &[0.0; LATENCY]].concat()).collect()
}

/// Takes the latency out.
fn play(host: &mut Host, channels: &[Vec<f32>]) -> Ears {
    host.play_channels(padded(channels), 0, |_, _| ()).map(|ear| ear[LATENCY..].to_vec())
}

#[track_caller]
fn assert_heard_at(places: &[Option<Position>], what: &str, play: impl FnOnce(&[Vec<f32>]) -> Ears) {
    let channels = noises_at(places, 2000);
    let agreement = ears_agreement_db(&play(&channels), &as_sources(places, &channels));
    assert!(agreement > 100.0, "{what}: {agreement:.1} dB");
}

#[track_caller]
fn assert_decodes(order: i32, play: impl FnOnce(&[Vec<f32>]) -> Ears) {
    let quiet: Vec<_> = noise(2000).iter().map(|sample| 0.2 * sample).collect();
    let channels = encoded(&plane_wave(order, Position::polar(-70.0, 25.0, 1.0)), &quiet);
    let expected = Bed::new(&Layout::ambisonic(AmbisonicFormat::AmbiX, channels.len()).unwrap()).play(&channels);
    let agreement = ears_agreement_db(&play(&channels), &expected);
    assert!(agreement > 100.0, "order {order}: {agreement:.1} dB");
}

#[test]
fn a_clap_host_gets_each_layout_by_its_bus_or_by_the_parameter() {
    for (name, list) in LAYOUTS {
        let title = name.replace("quad", "Quad");
        for mut host in [monitor_on(&title, &[]), monitor_on(WIDEST_BUS, &[("Layout", &title)])] {
            assert_heard_at(&places(list), name, |channels| play(&mut host, channels));
            assert_eq!(host.latency(), LATENCY);
        }
    }
    for order in 1..=7 {
        assert_decodes(order, |channels| play(&mut monitor_on(&format!("AmbiX, order {order}"), &[]), channels));
    }
    assert_decodes(3, |channels| play(&mut monitor_on(WIDEST_BUS, &[("Layout", "AmbiX")]), channels));
    let mut film = monitor_on("5.1", &[("Channel Order", "Film")]);
    assert_heard_at(&places("30 0 -30 110 -110 LFE"), "film", |channels| play(&mut film, channels));
}

#[test]
fn on_a_track_that_says_nothing_auto_goes_by_the_channels_that_sound() {
    for name in ["2.0", "5.1", "7.1", "7.1.4"] {
        assert_heard_at(&places_of(name), name, |channels| play(&mut monitor_on(WIDEST_BUS, &[]), channels));
    }
}

#[test]
fn a_vst3_host_gets_the_speakers_back_that_it_asks_for_and_hears_them_in_their_places() {
    let play_on = |speakers: u64| {
        move |channels: &[Vec<f32>]| {
            let host = Vst3Host::monitor();
            assert_eq!(host.ask_for(speakers), [speakers; 2]);
            host.activate(RATE);
            let mut block = padded(channels);
            assert_eq!(block.len(), speakers.count_ones() as usize);
            host.process_in_place(&mut block);
            assert!(block[2..].iter().flatten().all(|&sample| sample == 0.0));
            [0, 1].map(|ear| block[ear][LATENCY..].to_vec())
        }
    };
    for (speakers, name) in [
        (SpeakerArr::kStereo, "2.0"),
        (SpeakerArr::k40Music, "quad"),
        (SpeakerArr::k51, "5.1"),
        (SpeakerArr::k71Music, "7.1"),
        (SpeakerArr::k51_2, "5.1.2"),
        (SpeakerArr::k51_4, "5.1.4"),
        (SpeakerArr::k71_2, "7.1.2"),
        (SpeakerArr::k71_4, "7.1.4"),
        (SpeakerArr::k91_6, "9.1.6"),
    ] {
        assert_heard_at(&places_of(name), name, play_on(speakers));
    }
    // VST3 has the channels in the order of their bits.
    let all = "60 -60 0 LFE 135 -135 30 -30 180 90 -90 0/90 45/30 0/30 -45/30 135/30 180/30 -135/30 LFE 90/30 -90/30 \
               45/-30 0/-30 -45/-30";
    assert_heard_at(&places(all), "22.2", play_on(SpeakerArr::k222));
    let orders = [
        SpeakerArr::kAmbi1stOrderACN,
        SpeakerArr::kAmbi2cdOrderACN,
        SpeakerArr::kAmbi3rdOrderACN,
        SpeakerArr::kAmbi4thOrderACN,
        SpeakerArr::kAmbi5thOrderACN,
        SpeakerArr::kAmbi6thOrderACN,
        SpeakerArr::kAmbi7thOrderACN,
    ];
    (1..).zip(orders).for_each(|(order, speakers)| assert_decodes(order, play_on(speakers)));
}

#[test]
fn a_channel_that_the_layout_has_no_place_for_is_still_heard() {
    let mut channels = vec![vec![0.0; 1000]; 8];
    channels[7] = noise(1000);
    let [left, right] = play(&mut monitor_on("7.1", &[("Layout", "5.1")]), &channels);
    assert!(left == right && (db(2.0 * energy(&left) / energy(&channels[7]))).abs() < 0.01);
}

/// The peak of the waveform between the samples, at 16 times the rate.
fn true_peak_db(signal: &[f32]) -> f64 {
    2.0 * db(peak(&resampled(signal, RATE, 16.0 * RATE)).into())
}

fn times(gain: f32, signal: &[f32]) -> Vec<f32> {
    signal.iter().map(|sample| gain * sample).collect()
}

/// Noise in bursts of any level, with nothing over 20 kHz.
fn bursts() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut burst = |part: &[f32]| times(30.0 * random.f32().powi(4), part);
    let loud: Vec<_> = noise(40_000).chunks(700).flat_map(&mut burst).collect();
    resampled(&[vec![0.0; 4000], loud, vec![0.0; 4000]].concat(), 40e3, RATE)
}

#[test]
fn set_to_binaural_it_changes_nothing_under_the_ceiling() {
    let bursts = bursts();
    let just_under = times(10f32.powf((-1.05 - true_peak_db(&bursts) as f32) / 20.0), &bursts);
    let ears = [just_under, noise(bursts.len())];
    assert!(play(&mut monitor_on("2.0", &[("Layout", "Binaural")]), &ears) == ears);
}

#[test]
fn the_limiter_holds_the_true_peak_and_lets_go_again() {
    // Its samples are 3 dB under its peaks.
    let between = (0..9600)
        .map(|frame| [1.0, 1.0, -1.0, -1.0][frame % 4] * 0.85 * (frame.min(9600 - frame) as f32 / 900.0).min(1.0));
    for (ceiling_db, loud) in [(-1.0, between.collect()), (-1.0, bursts()), (-9.0, bursts())] {
        let mut host = monitor_on("2.0", &[("Layout", "Binaural"), ("Ceiling", &ceiling_db.to_string())]);
        let [left, right] = play(&mut host, &[loud.clone(), times(0.1, &loud)]);
        let over_db = true_peak_db(&left) - ceiling_db;
        println!("{over_db:.2} dB over a ceiling of {ceiling_db} dB");
        assert!((-0.3..-0.05).contains(&over_db));
        assert!(agreement_db(&times(10.0, &right), &left) > 120.0, "the ears do not share their gain");
        let quiet = [(); 2].map(|()| times(0.3, &noise(frames(0.8))));
        assert!(play(&mut host, &quiet)[0][frames(0.7)..] == quiet[0][frames(0.7)..]);
    }
    let loud = [bursts(), bursts()];
    assert!(play(&mut monitor_on("2.0", &[("Layout", "Binaural"), ("Limiter", "Off")]), &loud) == loud);
}

#[test]
fn the_limiter_does_not_bend_a_loud_bass() {
    let bass = times(8.0, &tone(40.0, 2.0));
    let [left, _] = play(&mut monitor_on("2.0", &[("Layout", "Binaural")]), &[bass.clone(), bass]);
    assert!(artefacts_db(&left[frames(0.5)..frames(1.9)], RATE, 40.0, 20.0) < -80.0);
}

/// By ITU-R BS.1770, with its filters for 48 kHz.
fn loudness_db(ears: &Ears) -> f64 {
    const STAGES: [[f64; 5]; 2] = [
        [
            1.535_124_859_586_97,
            -2.691_696_189_406_38,
            1.198_392_810_852_85,
            -1.690_659_293_182_41,
            0.732_480_774_215_85,
        ],
        [1.0, -2.0, 1.0, -1.990_047_454_833_98, 0.990_072_250_366_21],
    ];
    let filtered = |signal: Vec<f64>, [b0, b1, b2, a1, a2]: &[f64; 5]| {
        let step = |state: &mut [f64; 2], input: f64| {
            let output = b0 * input + state[0];
            *state = [b1 * input - a1 * output + state[1], b2 * input - a2 * output];
            Some(output)
        };
        signal.into_iter().scan([0.0; 2], step).collect()
    };
    db(ears.iter().map(|ear| energy(&STAGES.iter().fold(widened(ear).collect(), filtered))).sum())
}

#[test]
fn the_downmix_is_that_of_bs_775_at_the_loudness_of_the_binaural_sound() {
    let white = noises_at(&places_of("5.1"), frames(2.0));
    let dull = white.iter().map(|channel| convolved(channel, &[0.1; 24])[..channel.len()].to_vec()).collect();
    for (channels, room) in [(white, "Off"), (dull, "Simulated")] {
        let last_second = |ears: Ears| ears.map(|ear| ear[frames(1.0)..].to_vec());
        let [binaural, downmix] = ["Off", "On"].map(|downmix| {
            last_second(play(&mut monitor_on("5.1", &[("Room", room), ("Downmix", downmix)]), &channels))
        });
        let louder_db = loudness_db(&downmix) - loudness_db(&binaural);
        println!("the downmix is {louder_db:.2} dB louder");
        assert!(louder_db.abs() < 0.5);
        let side = |front: usize, rear: usize| {
            let frame = |at: usize| channels[front][at] + 0.5f32.sqrt() * (channels[2][at] + channels[rear][at]);
            (0..channels[0].len()).map(frame).collect()
        };
        for (heard, expected) in downmix.iter().zip(last_second([side(0, 4), side(1, 5)])) {
            let gain = (energy(&expected) / energy(heard)).sqrt() as f32;
            assert!(agreement_db(&times(gain, heard), &expected) > 40.0);
        }
    }
}

#[test]
fn the_monitor_follows_a_tracker_and_keeps_its_state() {
    let tracker = osc::Sender::new();
    let mut host = monitor_on("5.1", &[("Head Tracking", "On"), ("LFE", "10"), ("Layout", "5.1")]);
    host.change_session(|session| session["tracking"]["port"] = tracker.port.into());
    let mut centre = vec![vec![0.0; 2400]; 6];
    centre[2] = noise(2400);
    eventually("the centre is heard on the right", || {
        tracker.send(&osc::floats("/ypr", &[70.0, 0.0, 0.0]));
        ild_db(&play(&mut host, &centre)) < -8.0
    });
    let mut other = Host::of(&linked(), MONITOR_ID);
    assert!(other.load(&host.save()));
    assert_eq!(clap::unframed(&other.save())["params"], clap::unframed(&host.save())["params"]);
}
