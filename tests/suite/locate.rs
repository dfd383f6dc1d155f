//! The command that finds sources, and sounds that are hard to place.

use soundwake::locate::{Extent, Method};
use soundwake::*;

use crate::support::locating::*;
use crate::support::shell::Folder;
use crate::support::*;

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
    folder.run("locate a.wav --method gcc-phat --as-published").ends(2, &["matched"]);
    folder.run("locate a.wav --method matched --as-published --hrtf kemar").ends(0, &[]);
    folder.run("locate a.wav low.wav --method speech-prefilter").ends(1, &["median plane", "16 kHz"]);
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
        let lateral = Miss::of(&locator, &ears, RATE, Position::polar(azimuth, 0.0, 2.0)).side_deg;
        assert!(lateral < 5.0, "{lateral}° off at {azimuth}° in the {room}");
    }
}
