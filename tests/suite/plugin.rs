//! The CLAP plugin in a host. `tests/python` does the same for the VST3.

use clack_extensions::params::ParamInfoFlags;
use clack_extensions::tail::TailLength;
use soundwake::{Controls, HeadPose, Position, Sound};

use crate::support::clap::{Host, Param, bundle, linked};
use crate::support::measure::*;
use crate::support::*;

fn without_latency(host: &mut Host, ears: Ears) -> Ears {
    let latency = host.latency();
    ears.map(|ear| ear[latency..].to_vec())
}

#[test]
fn an_automated_orbit_is_clean_and_an_automated_approach_is_steady() {
    let mut host = Host::playing(&bundle(), RATE);
    for size in [64, 735, 1024] {
        host.reset();
        host.set("Distance", 1);
        let [left, _] = host.play(&tone(5000.0, 4.0), size, |host, t| host.set("Azimuth", 360.0 * t));
        let artefacts = artefacts_db(&left[frames(1.0)..], RATE, 5000.0, 200.0);
        host.reset();
        let [left, _] = host.play(&tone(1000.0, 3.0), size, |host, t| host.set("Distance", 45.0 - 10.0 * t));
        let wobble = wobble_cents(&left[frames(0.5)..], RATE);
        println!("block {size}: {artefacts:.1} dB, {wobble:.3} cents");
        assert!(artefacts < -101.0 && wobble < 0.05, "block {size}: {artefacts:.1} dB, {wobble:.2} cents");
    }
}

#[test]
fn the_same_automation_gives_the_same_sound_in_blocks_of_any_size_without_allocating() {
    let input = noise(frames(1.0));
    let mut host = Host::playing(&linked(), RATE);
    let renders = [4096, 1, 63, 735, 0].map(|size| {
        host.reset();
        let ears = host.play_stereo([input.clone(), input.clone()], size, |host, block| {
            for frame in block.clone().filter(|frame| frame % 256 == 0) {
                let t = frame as f64 / RATE;
                host.send("Azimuth", frame - block.start, 0.3 + 0.5 * t * t);
                host.send("Distance", frame - block.start, 0.4 - 0.1 * t);
            }
        });
        ears[0][frames(0.1)..].to_vec()
    });
    for (index, render) in renders.iter().enumerate() {
        assert!(agreement_db(render, &renders[0]) > 90.0, "run {index}: {}", agreement_db(render, &renders[0]));
    }
}

#[test]
fn a_loaded_project_is_right_from_its_first_sample_and_bounces_alike_twice() {
    let mut first = Host::playing(&bundle(), RATE);
    for (name, text) in
        [("Azimuth", "-110"), ("Elevation", "25"), ("Distance", "2.5 m"), ("Head Yaw", "20"), ("Gain", "-6 dB")]
    {
        first.set(name, text);
    }
    first.play(&[0.0; 64], 64, |_, _| ());
    let state = first.save();

    let input = noise(frames(0.2));
    let mut sound = Sound::default();
    sound.gain = 10f64.powf(-6.0 / 20.0);
    let expected = render(
        &KU100,
        |_| Controls::new(Position::polar(-110.0, 25.0, 2.5), HeadPose::new(20.0, 0.0, 0.0), sound),
        &input,
    );
    for is_loaded_early in [true, false] {
        let mut host = Host::new(&bundle());
        assert!(!is_loaded_early || host.load(&state));
        host.activate(RATE);
        assert!(is_loaded_early || host.load(&state));
        assert_eq!(host.save(), state);
        let bounce = host.play(&input, 512, |_, _| ());
        host.reset();
        assert_eq!(host.play(&input, 512, |_, _| ()), bounce);
        for (ear, expected) in without_latency(&mut host, bounce).iter().zip(&expected) {
            assert!(agreement_db(ear, &expected[..ear.len()]) > 70.0);
        }
    }
}

#[test]
fn the_latency_is_short_constant_and_true() {
    let mut host = Host::playing(&bundle(), RATE);
    assert!(host.latency() <= 64);
    host.set("Bypass", "On");
    let input = [noise(1000), noise(1001)[1..].to_vec()];
    let dry = host.play_stereo(input.clone(), 0, |_, _| ());
    assert_eq!(without_latency(&mut host, dry), input.map(|channel| channel[..1000 - 64].to_vec()));

    host.reset();
    host.set("Bypass", "Off");
    host.set("Doppler", 0);
    let wet = host.play(&impulse(1000), 100, |_, _| ());
    let arrival_s = lag(&impulse(1), &without_latency(&mut host, wet)[0], RATE, 0.0..4000.0).0;
    assert!(arrival_s.abs() < 0.25e-3, "{arrival_s}");
}

#[test]
fn bypass_comes_and_goes_without_a_click() {
    let mut host = Host::playing(&linked(), RATE);
    host.set("Azimuth", 80);
    let [_, right] = host
        .play(&tone(500.0, 1.0), 480, |host, t| host.set("Bypass", if (0.3..0.6).contains(&t) { "On" } else { "Off" }));
    assert!(click_db(&right[frames(0.1)..], RATE, 500.0) < -65.0);
    assert_eq!(right[frames(0.4)..frames(0.5)], tone(500.0, 1.0)[frames(0.4) - 64..frames(0.5) - 64]);
}

#[test]
fn the_reported_tail_holds_the_farthest_sound() {
    let mut host = Host::playing(&bundle(), RATE);
    host.set("Distance", 300);
    host.set("Doppler", 200);
    let [left, _] = host.play(&impulse(frames(2.2)), 4096, |_, _| ());
    let TailLength::Finite(tail) = host.tail() else { panic!("the tail is endless") };
    let last_sound = left.iter().rposition(|&sample| sample != 0.0).unwrap();
    assert!((frames(600.0 / C)..tail as usize).contains(&last_sound) && tail < frames(2.0) as u32);
}

#[test]
fn an_orbit_is_where_the_timeline_says_wherever_playback_starts() {
    let input = noise(frames(0.5));
    let orbits: [(&[(&str, &str)], f64); 3] = [
        (&[("Orbit", "135")], 135.0),
        (&[("Orbit Sync", "2 bars")], 90.0),
        (&[("Orbit Sync", "1 bar"), ("Orbit Reverse", "On")], -180.0),
    ];
    for (settings, speed) in orbits {
        let mut host = Host::playing(&linked(), RATE);
        host.set("Azimuth", 10);
        settings.iter().for_each(|(name, text)| host.set(name, text));
        for start_s in [0.0, 61.3, 7.0] {
            host.playhead = Some(start_s);
            let ears = host.play(&input, 735, |_, _| ());
            let [left, _] = without_latency(&mut host, ears);
            let [expected, _] = render(&KU100, |t| at(Position::polar(10.0 + speed * (start_s + t), 0.0, 1.0)), &input);
            let heard = frames(0.1)..left.len();
            let agreement = agreement_db(&left[heard.clone()], &expected[heard]);
            assert!(agreement > 50.0, "{settings:?} from {start_s} s: {agreement:.1} dB");
        }
    }
}

#[test]
fn cartesian_coordinates_scale_with_the_range() {
    let mut host = Host::playing(&linked(), RATE);
    for (name, text) in [("Coordinates", "Cartesian"), ("Range", "20"), ("X", "0.1"), ("Y", "-0.25"), ("Z", "0.05")] {
        host.set(name, text);
    }
    let ears = host.play(&noise(4000), 512, |_, _| ());
    let [left, _] = without_latency(&mut host, ears);
    assert!(
        agreement_db(&left, &render(&KU100, |_| at(Position::new(2.0, -5.0, 1.0)), &noise(4000))[0][..left.len()])
            > 60.0
    );
}

#[test]
fn every_parameter_can_be_automated_and_reads_back_what_it_shows() {
    let mut host = Host::new(&bundle());
    for name in host.params.keys().cloned().collect::<Vec<_>>() {
        assert!(host.params[&name].flags.contains(ParamInfoFlags::IS_AUTOMATABLE), "{name}");
        let (most, default) = (host.params[&name].most, host.params[&name].default);
        for value in (0..=200).map(|step| most * f64::from(step) / 200.0).chain([default]) {
            let text = host.text(&name, value);
            let parsed = host.parse(&name, &text).unwrap_or_else(|| panic!("{name} refuses {text}"));
            assert_eq!(host.text(&name, parsed), text, "{name}");
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_host_thread_may_end_after_the_plugin_has_been_closed() {
    if with_own_home().is_none() {
        return;
    }
    let play = || Host::playing(&bundle(), RATE).play(&noise(4800), 64, |_, _| ());
    std::thread::spawn(play).join().unwrap();
    let name = bundles::clap_path().file_name().unwrap().to_string_lossy().into_owned();
    assert!(std::fs::read_to_string("/proc/self/maps").unwrap().contains(&name), "its code has been unloaded");
}

/// One line for each parameter: its CLAP and VST3 id, its name, its default, and its texts along its range.
fn assert_parameters_are(mut host: Host, releases: &[&str]) {
    let lines: Vec<_> = (host.params.keys().cloned().collect::<Vec<_>>().into_iter())
        .map(|name| {
            let Param { id, most, default, .. } = host.params[&name];
            // Every choice of a short list is named.
            let steps = if (2.0..=16.0).contains(&most) { most } else { 4.0 };
            let texts: Vec<_> =
                (0..=steps as u8).map(|step| host.text(&name, most * f64::from(step) / steps)).collect();
            format!("{id} | {name} | {} | {}", host.text(&name, default), texts.join(" | "))
        })
        .collect();
    let mut released: Vec<_> = releases.iter().flat_map(|release| release.lines()).collect();
    released.sort_by_key(|line| line.split(" | ").nth(1));
    assert_eq!(lines, released, "a new parameter gets a line; no line may change:\n{}\n", lines.join("\n"));
}

#[test]
fn every_released_parameter_keeps_its_id_its_range_and_its_default() {
    let of_source = [
        include_str!("../fixtures/parameters-1.txt"),
        include_str!("../fixtures/parameters-2.txt"),
        include_str!("../fixtures/parameters-3.txt"),
    ];
    assert_parameters_are(Host::new(&bundle()), &of_source);
    let of_monitor =
        [include_str!("../fixtures/parameters-monitor-2.txt"), include_str!("../fixtures/parameters-monitor-3.txt")];
    assert_parameters_are(Host::of(&bundle(), clap::MONITOR_ID), &of_monitor);
}

#[test]
fn after_a_day_of_playing_an_orbit_and_its_delay_are_where_the_timeline_says() {
    // The count of frames passes 2^32 in the 25th hour.
    const START_S: f64 = 25.0 * 3600.0;
    let mut host = Host::playing(&bundle(), RATE);
    host.set("Orbit", 90);
    host.set("Distance", "34.3 m");
    let input = noise(frames(0.5));
    let mut heard_after = |seconds: f64| {
        host.reset();
        host.playhead = Some(0.0);
        let mut silence = [[0.0; 8000]; 2];
        for block in 0..frames(seconds) / 8000 {
            host.playhead = Some(block as f64 * 8000.0 / RATE);
            host.process(silence.each_mut().map(|ear| &mut ear[..]));
        }
        host.play(&input, 512, |_, _| ())
    };
    // Both are whole turns.
    let (early, late) = (heard_after(4.0), heard_after(START_S));
    let agreement = agreement_db(&late[0], &early[0]);
    println!("after 25 hours: {agreement:.1} dB");
    assert!(agreement > 60.0 && peak(&early[0]) > 1e-3, "{agreement:.1} dB");
}
