//! AutoEq's `ParametricEQ.txt`, which is in Equalizer APO's format:
//!
//! ```text
//! Preamp: -6.2 dB
//! Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
//! ```

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::dsp::{db_to_gain, spectrum};
use crate::error::{Error, Result, refuse};

/// The filters' ringing is cut where it has fallen this far, or after `LONGEST_S`.
const QUIET: f64 = 1e-4;
const LONGEST_S: f64 = 0.5;
const MOST_FILTERS: usize = 200;

/// A biquad's numerator and denominator.
type Biquad = [[f64; 3]; 2];

/// Returns each ear's impulse response.
pub(super) fn design(text: &str, sample_rate_hz: f64) -> Result<[Vec<f32>; 2]> {
    let (mut ears, mut chosen) = ([Vec::new(), Vec::new()], [true; 2]);
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.to_lowercase().replace('\u{2212}', "-").replace(',', ".");
        let Some((command, rest)) = line.trim().split_once(':').filter(|(command, _)| !command.starts_with('#')) else {
            continue;
        };
        let words: Vec<_> = rest.split_whitespace().collect();
        let at_line = |problem: String| Error::Invalid(format!("line {number}: {problem}"));
        let biquad = match command.trim_end_matches(|c: char| !c.is_alphabetic()) {
            "preamp" => [
                [db_to_gain(value(words.first(), "the preamp", -60.0..=30.0).map_err(at_line)?), 0.0, 0.0],
                [1.0, 0.0, 0.0],
            ],
            "filter" if words.first() == Some(&"off") || words.contains(&"none") => continue,
            "filter" => biquad(&words, sample_rate_hz).map_err(at_line)?,
            "channel" => {
                chosen =
                    [["l", "1", "all"], ["r", "2", "all"]].map(|names| words.iter().any(|word| names.contains(word)));
                continue;
            }
            "graphiceq" | "convolution" | "include" | "copy" | "delay" => {
                return Err(at_line(format!("{command} is not supported; use AutoEq's ParametricEQ.txt")));
            }
            _ if words.contains(&"fc") || command.contains("preamp") => {
                return Err(at_line(
                    "it does not start with \"Filter\" or \"Preamp\"; mend it, or put # before it".into(),
                ));
            }
            _ => continue,
        };
        ears.iter_mut().zip(chosen).filter(|(_, is_chosen)| *is_chosen).for_each(|(ear, _)| ear.push(biquad));
    }
    if !(1..=MOST_FILTERS).contains(&ears[0].len().max(ears[1].len())) {
        refuse!(
            "it is not SOFA or audio, and it does not have from 1 to 200 lines such as \"Filter 1: ON PK Fc 100 Hz Gain 3 dB Q 1\""
        );
    }
    Ok(ears.map(|biquads| impulse_response(&biquads, sample_rate_hz)))
}

fn value(word: Option<&&str>, name: &str, range: std::ops::RangeInclusive<f64>) -> Result<f64, String> {
    let word = word.ok_or_else(|| format!("{name} is missing"))?;
    let number = word.trim_end_matches(char::is_alphabetic).parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("{name} is \"{word}\"; it must be a number from {} to {}", range.start(), range.end()))
}

/// By the formulae of Robert Bristow-Johnson's Audio EQ Cookbook, which AutoEq uses.
fn biquad(words: &[&str], sample_rate_hz: f64) -> Result<Biquad, String> {
    let place = |key: &str| words.iter().position(|word| *word == key);
    let after = |key: &str, steps: usize| words.get(place(key)? + steps);
    let kind = *words.iter().find(|word| **word != "on").ok_or("the filter has no type")?;
    let is_kilo = after("fc", 2) == Some(&"khz") || after("fc", 1).is_some_and(|word| word.ends_with("khz"));
    let hz = if is_kilo {
        1e3 * value(after("fc", 1), "Fc", 0.005..=100.0)?
    } else {
        value(after("fc", 1), "Fc", 5.0..=1e5)?
    };
    let is_pass = ["lp", "lpq", "hp", "hpq"].contains(&kind);
    let a = if is_pass { 1.0 } else { db_to_gain(0.5 * value(after("gain", 1), "Gain", -60.0..=40.0)?) };
    let is_peak = ["pk", "peq"].contains(&kind);
    let q = if is_peak || place("q").is_some() { value(after("q", 1), "Q", 0.01..=100.0)? } else { FRAC_1_SQRT_2 };

    // A filter above the band still has its skirt in it.
    let (sin, cos) = (TAU * (hz / sample_rate_hz).min(0.499)).sin_cos();
    let alpha = sin / (2.0 * q);
    let poles = [1.0 + alpha, -2.0 * cos, 1.0 - alpha];
    // `side` is 1 for a low shelf and -1 for a high one.
    let shelf = |side: f64| {
        let (cos, slope) = (side * cos, 2.0 * a.sqrt() * alpha);
        let (top, bottom) = (a + 1.0 - (a - 1.0) * cos, a + 1.0 + (a - 1.0) * cos);
        [
            [a * (top + slope), 2.0 * side * a * (a - 1.0 - (a + 1.0) * cos), a * (top - slope)],
            [bottom + slope, -2.0 * side * (a - 1.0 + (a + 1.0) * cos), bottom - slope],
        ]
    };
    Ok(match kind {
        _ if is_peak => {
            [[1.0 + alpha * a, -2.0 * cos, 1.0 - alpha * a], [1.0 + alpha / a, -2.0 * cos, 1.0 - alpha / a]]
        }
        "ls" | "lsc" | "lsq" => shelf(1.0),
        "hs" | "hsc" | "hsq" => shelf(-1.0),
        "lp" | "lpq" => [[0.5, 1.0, 0.5].map(|term| term * (1.0 - cos)), poles],
        "hp" | "hpq" => [[0.5, -1.0, 0.5].map(|term| term * (1.0 + cos)), poles],
        _ => return Err(format!("the filter type \"{kind}\" is unknown; use PK, LSC, HSC, LP or HP")),
    })
}

fn impulse_response(biquads: &[Biquad], sample_rate_hz: f64) -> Vec<f32> {
    let mut signal = vec![0.0; (LONGEST_S * sample_rate_hz) as usize];
    signal[0] = 1.0;
    for [b, a] in biquads {
        let mut state = [0.0; 2];
        for sample in &mut signal {
            let output = (b[0] * *sample + state[0]) / a[0];
            state = [b[1] * *sample - a[1] * output + state[1], b[2] * *sample - a[2] * output];
            *sample = if output.abs() < 1e-18 { 0.0 } else { output };
        }
    }
    // The sum of what is cut bounds the error at any frequency.
    let (whole, mut cut) = (signal.iter().map(|tap| tap.abs()).sum::<f64>(), 0.0);
    let is_needed = |tap: &f64| {
        cut += tap.abs();
        cut > QUIET * whole
    };
    let len = signal.iter().rposition(is_needed).map_or(1, |last| last + 1);
    let mut taps: Vec<_> = signal[..len].iter().map(|&tap| tap.clamp(-1e12, 1e12) as f32).collect();
    spectrum::fade_out(&mut taps, if len + 1000 > signal.len() { len / 4 } else { 0 });
    taps
}
