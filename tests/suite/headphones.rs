//! Headphone equalisation.

use soundwake::{Equaliser, Headphones, Position, Renderer, RendererOptions};

use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

pub const AUTO_EQ: &str = "Preamp: -6.0 dB\r\n\
    Filter 1: ON LSC Fc 105 Hz Gain 5.0 dB Q 0.70\r\n\
    Filter 2: ON PK Fc 2000 Hz Gain -7.5 dB Q 4.00\r\n\
    Filter 3: OFF PK Fc 500 Hz Gain 9.0 dB Q 1.00\r\n\
    Filter 4: ON HSC Fc 10000 Hz Gain -4.0 dB Q 0.70\r\n";

/// What a file does to each ear at each of `frequencies`.
fn effect_db<const COUNT: usize>(folder: &Folder, file: &str, frequencies: [f64; COUNT]) -> [[f64; COUNT]; 2] {
    folder.write_wav("in.wav", RATE, &[&impulse(10)]);
    let [plain, equalised] =
        ["", &format!("--headphones \"{file}\"")].map(|flag| folder.render(&format!("in.wav --hrtf sphere {flag}")));
    let level = |ear: &[f32], hz: f64| spectrum(widened(ear), 48_000)[hz as usize].norm_sqr();
    [0, 1].map(|ear| frequencies.map(|hz| db(level(&equalised[ear], hz) / level(&plain[ear], hz))))
}

#[test]
fn parametric_filters_have_their_gains_however_the_file_was_saved() {
    let folder = Folder::new();
    for text in [AUTO_EQ.to_owned(), format!("\u{feff}# HD 600\n{}", AUTO_EQ.replace('.', ",").to_uppercase())] {
        folder.write("ParametricEQ.txt", text);
        // A shelf has half its gain at its corner.
        let [left, right] = effect_db(&folder, "ParametricEQ.txt", [10.0, 105.0, 600.0, 2000.0, 10_000.0]);
        for ((left, right), expected) in left.into_iter().zip(right).zip([-1.0, -3.5, -6.0, -13.5, -8.0]) {
            assert!((left - expected).abs() < 0.12 && (right - left).abs() < 0.01, "{left} for {expected}");
        }
    }
}

#[test]
fn a_measured_response_is_undone_for_each_ear_but_a_null_is_not_filled() {
    let folder = Folder::new();
    // Echoes: the left one ripples by 6 dB, and the right one makes a null at 4 kHz.
    let echo = |size: f32| (0..600).map(|tap| f32::from(tap == 40) + size * f32::from(tap == 46)).collect::<Vec<_>>();
    folder.write_wav("phones.wav", RATE, &[&echo(0.33), &echo(1.0)]);
    let [left, right] = effect_db(&folder, "phones.wav", [4000.0, 8000.0, 3950.0]);
    assert!((left[0] - left[1] - 20.0 * (1.33f64 / 0.67).log10()).abs() < 0.3, "{left:?}");
    assert!((left[1] - right[1] - 20.0 * (2.0f64 / 1.33).log10()).abs() < 0.3, "{right:?}");
    assert!(right[2] < 18.0 && right[0] < right[2] - 10.0, "{right:?}");
}

#[test]
fn a_bad_or_dangerous_file_is_refused_or_turned_down() {
    let folder = Folder::new();
    let load = |text: &str| {
        folder.write("eq.txt", text);
        Headphones::load(&folder.path("eq.txt"), RATE).map_err(|error| error.to_string())
    };
    assert!(load("Preamp: 0 dB\nFilter 1: ON PK Fc 100 Hz Gain x dB Q 1").unwrap_err().contains("line 2: Gain"));
    assert!(load("GraphicEQ: 20 -1; 21 -1").unwrap_err().contains("ParametricEQ.txt"));
    assert!(load("Preamp: 0 dB\nFliter 1: ON PK Fc 100 Hz Gain 3 dB Q 1").unwrap_err().contains("line 2: it does not"));
    assert!(load("Dear reader").unwrap_err().contains("not SOFA or audio"));
    assert!(load("Filter: ON PK Fc 1 kHz Gain 30 dB Q 1").unwrap().notes()[0].contains("turned down by 12.0 dB"));
}

#[test]
fn an_equaliser_comes_and_goes_without_a_click() {
    let folder = Folder::new();
    folder.write("eq.txt", AUTO_EQ);
    let headphones = Headphones::load(&folder.path("eq.txt"), RATE).unwrap();
    let mut renderer = Renderer::new(&KU100, &RendererOptions::default()).unwrap();
    let [mut left, mut right] = [tone(600.0, 1.5), tone(600.0, 1.5)];
    for (index, block) in blocks(left.len(), frames(0.5), 0).enumerate() {
        renderer.replace_equaliser((index == 1).then(|| Box::new(Equaliser::new(&headphones)))).unwrap();
        without_allocating(|| {
            renderer.process(&mut |_| at(Position::new(1.0, 0.0, 0.0)), &mut left[block.clone()], &mut right[block])
        });
    }
    assert!(click_db(&left[frames(0.1)..], RATE, 600.0) < -65.0);
    let [before, during, after] =
        [0.3, 0.8, 1.3].map(|seconds| level_db(&left[frames(seconds)..frames(seconds + 0.1)]));
    assert!((during - before + 6.0).abs() < 0.15 && (after - before).abs() < 0.001);
}
