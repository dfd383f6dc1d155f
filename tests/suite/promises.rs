//! What the first release promised: its API, and its sound.
//!
//! `renders-1` holds stretches of what commit 107b10e rendered, as interleaved little-endian floats.

use std::ops::Range;

use crate::support::clap::{Host, bundle, framed, unframed};
use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

#[allow(dead_code, unused, dropping_copy_types, clippy::all)]
mod api {
    use soundwake::*;

    include!("../fixtures/api-1.rs");
}

/// The stretch of each rendering that is kept. It holds the end of the input, and a jump.
const KEPT: Range<usize> = 8000..10_048;

fn released(name: &str) -> Ears {
    let bytes = std::fs::read(fixture(&format!("renders-1/{name}.f32"))).unwrap();
    let samples: Vec<_> = bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect();
    [0, 1].map(|ear| samples.iter().skip(ear).step_by(2).copied().collect())
}

/// The renderings whose source moves, each with its least agreement. The release's own error bounds that: at the far
/// ear it lay 57 to 72 dB under the literal sum, for turns of 90 to 1200° a second. `moving` is faster still.
const IN_MOTION: [(&str, f64); 6] =
    [("project", 75.0), ("moving", 52.0), ("near", 56.0), ("far", 62.0), ("scene", 66.0), ("measured", 80.0)];

#[track_caller]
fn assert_sounds_as_released(name: &str, ears: &Ears) {
    let least_db = IN_MOTION.iter().find(|case| case.0 == name).map_or(110.0, |case| case.1);
    for (ear, released) in ears.iter().zip(released(name)) {
        let agreement = agreement_db(&ear[KEPT], &released);
        println!("{name}: {agreement:.0} dB");
        assert!(agreement > least_db, "{name} agrees to {agreement:.1} dB");
    }
}

#[test]
fn the_command_sounds_as_it_did_at_the_release() {
    let folder = Folder::new();
    for case in include_str!("../fixtures/renders-1/cases.txt").lines() {
        let (name, arguments) = case.split_once(' ').unwrap();
        assert_sounds_as_released(name, &folder.render_in(&fixture("renders-1"), arguments));
    }
}

#[test]
fn a_project_sounds_as_it_did_at_the_release() {
    let mut state = unframed(&framed(include_str!("../fixtures/state-1.json")));
    state["params"]["bypass"]["bool"] = false.into();
    let mut host = Host::playing(&bundle(), RATE);
    // The project knows nothing of what came later, and has to switch all of that off.
    for (name, value) in
        [("Head Y", "3"), ("Size", "2"), ("Occlusion", "70"), ("Pattern", "Cardioid"), ("Aim", "Fixed")]
    {
        host.set(name, value);
    }
    host.play(&noise(64), 64, |_, _| ());
    assert!(host.load(&framed(&state.to_string())));
    host.reset();
    host.playhead = Some(2.0);
    let input = noise(2 * KEPT.end);
    let ears = host.play_stereo([input[..KEPT.end].to_vec(), input[KEPT.end..].to_vec()], 256, |_, _| ());
    assert_sounds_as_released("project", &ears);
}

#[test]
fn a_simulated_room_keeps_the_level_the_decay_and_the_coherence_of_the_release() {
    let folder = Folder::new();
    folder.write_wav("click.wav", RATE, &[&impulse(100)]);
    let now = folder.render("click.wav --room-preset room --azimuth 30 --distance 2");
    let then = released("room");
    for start in (0..then[0].len()).step_by(frames(0.05)) {
        let level = |ears: &Ears| db(ears.iter().map(|ear| energy(&ear[start..start + frames(0.05)])).sum());
        assert!((level(&now) - level(&then)).abs() < 1.0, "from frame {start}");
    }
    let tail = frames(0.08)..then[0].len();
    for band_hz in [50.0..250.0, 1e3..4e3] {
        let coherence = |ears: &Ears| lag(&ears[0][tail.clone()], &ears[1][tail.clone()], RATE, band_hz.clone()).1;
        assert!((coherence(&now) - coherence(&then)).abs() < 0.1, "{band_hz:?} Hz");
    }
}
