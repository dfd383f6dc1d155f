//! Equalisation for headphones, from their measured response or from a list of filters.

mod equaliser;
mod inverse;
mod parametric;

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::audio::{self, Clip};
use crate::dsp::convolution::Bank;
use crate::dsp::{db_to_gain, spectrum};
use crate::error::{Error, Result, refuse};
use crate::sofa::{Domain, Sofa};
use crate::{limits, text};
pub use equaliser::Equaliser;
pub(crate) use equaliser::Switch;

/// An equalisation that raises any frequency by more than this is turned down as a whole.
const MOST_BOOST_DB: f64 = 18.0;
/// A response to invert, or a list of filters, is never larger than this.
const MOST_TEXT_BYTES: u64 = 1 << 20;

/// The filters that make one pair of headphones neutral, at one sample rate.
#[derive(Clone, Debug)]
pub struct Headphones {
    /// Two pairs: one with only the left ear's filter, and one with only the right's.
    bank: Arc<Bank>,
    is_measured: bool,
    notes: Vec<String>,
}

impl Headphones {
    /// Loads a SimpleHeadphoneIR SOFA file or an audio file, whose response it inverts, or AutoEq's
    /// `ParametricEQ.txt`, whose filters it applies.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn load(path: &Path, sample_rate_hz: f64) -> Result<Self> {
        limits::check_sample_rate(sample_rate_hz)?;
        Self::design(path, sample_rate_hz).map_err(|error| error.in_file(path))
    }

    fn design(path: &Path, sample_rate_hz: f64) -> Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MOST_TEXT_BYTES).read_to_end(&mut bytes))
            .map_err(Error::io(path))?;
        let (mut notes, mut is_measured) = (Vec::new(), true);
        let mut ears = if bytes.starts_with(b"\x89HDF") {
            let (rate_hz, takes) = read_sofa(path)?;
            inverse::design(&takes, rate_hz, sample_rate_hz)?
        } else if audio::is_audio_file(path)? {
            let Clip { sample_rate_hz: rate_hz, channels } = Clip::read_response(path)?;
            let ([left] | [left, _], [.., right]) = (&channels[..], &channels[..]) else {
                refuse!("it has {} channels, and headphones have one or two", channels.len());
            };
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            is_measured = !name.contains("minimum phase") && !name.contains("linear phase");
            if is_measured {
                inverse::design(&[[left.clone(), right.clone()]], rate_hz, sample_rate_hz)?
            } else {
                notes.push("by its name it is AutoEq's finished filter, so it is applied and not inverted".into());
                inverse::imitate([left, right], rate_hz, sample_rate_hz)?
            }
        } else {
            is_measured = false;
            parametric::design(&text::decode(&bytes), sample_rate_hz)?
        };

        let levels = ears.iter().flat_map(|ear| spectrum::levels_db(ear, sample_rate_hz, 5.0));
        let excess_db = levels.map(|(_, level)| level).fold(f64::MIN, f64::max) - MOST_BOOST_DB;
        if excess_db > 0.0 {
            notes
                .push(format!("it would raise a band by over 18 dB, so all of it is turned down by {excess_db:.1} dB"));
            ears.iter_mut().flatten().for_each(|tap| *tap *= db_to_gain(-excess_db) as f32);
        }
        let bank =
            Bank::new(2, ears[0].len().max(ears[1].len()), |pair, ear| if pair == ear { &ears[ear] } else { &[] });
        Ok(Self { bank: Arc::new(bank), is_measured, notes })
    }

    /// The length of its filters.
    pub fn taps(&self) -> usize {
        self.bank.taps
    }

    /// Whether it inverts a measurement. With a set measured on the same ears, diffuse-field
    /// equalisation should then be off: the two would both take out the ear's own colour.
    pub fn is_measured(&self) -> bool {
        self.is_measured
    }

    /// What was odd about the file and what was done about it, in plain words.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

/// Returns the rate, and the pair of responses for each time that the headphones were put on.
fn read_sofa(path: &Path) -> Result<(f64, Vec<[Vec<f32>; 2]>)> {
    let sofa = Sofa::open(path)?;
    let is_headphones =
        sofa.convention().contains("Headphone") || sofa.convention() == "GeneralFIR" && sofa.measurements <= 32;
    if !is_headphones || sofa.domain != Domain::Time || sofa.receivers > 2 || sofa.emitters > 1 {
        refuse!(
            "it holds {} with {} receivers, not SimpleHeadphoneIR; a head belongs under --hrtf",
            sofa.convention(),
            sofa.receivers
        );
    }
    let rate_hz = sofa.sample_rate_hz()?;
    let pair = |take: &[f32]| [take[..sofa.samples].to_vec(), take[take.len() - sofa.samples..].to_vec()];
    Ok((rate_hz, sofa.impulse_responses()?.chunks_exact(sofa.receivers * sofa.samples).map(pair).collect()))
}
