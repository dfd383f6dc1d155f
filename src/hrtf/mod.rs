//! From a measured set to a continuous field of responses that the engine can read.

mod ambisonic;
mod bass;
mod catalogue;
mod condition;
mod diffuse;
mod directions;
mod ear_delay;
mod ear_size;
mod export;
mod field;
mod fit;
mod import;
mod kriging;
mod layout;
pub(crate) mod near;
pub(crate) mod onset;
mod options;
mod packed;
mod prepare;
mod responses;
mod ringing;
mod set;
mod source;
pub(crate) mod sphere;
mod survey;
mod window;

use std::sync::Arc;

use crate::cache::{Cache, Stamp};
use crate::dsp::spectrum::Complex64;
use crate::error::{Error, Result, refuse};
use crate::geometry::{Orientation, Position};
use crate::limits;
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) use catalogue::CatalogueHead;
pub(crate) use field::{Field, FieldPoint, MOST_AMBISONIC_ORDER, MOST_LEAD};
pub(crate) use import::credit;
pub(crate) use layout::nearest;
pub use options::HrtfOptions;
use prepare::Prepared;
pub(crate) use set::is_sound;
pub use set::{Credit, HrirSet};
pub use source::HrtfSource;
pub use survey::Survey;
pub(crate) use window::LONGEST_CONDITIONED_S;

/// What tells one set's data from another's.
#[derive(PartialEq)]
enum Identity {
    BuiltIn(HrtfSource),
    File(Stamp),
}

impl Identity {
    fn of(source: &HrtfSource) -> Result<Self> {
        let HrtfSource::File(path) = source else { return Ok(Self::BuiltIn(source.clone())) };
        source::check_presence(path)?;
        Stamp::of(path).map(Self::File).map_err(Error::io(path))
    }
}

/// A head, ready to render with at one sample rate. Clones share one table.
#[derive(Clone, Debug)]
pub struct Hrtf(Arc<Prepared>);

impl Hrtf {
    /// Loads a set. While a set is in use, loading it again with the same options and rate shares
    /// its table and takes no time.
    ///
    /// # Errors
    /// Names the file and what is wrong with it, or the rate or option that is out of range.
    pub fn load(source: &HrtfSource, options: &HrtfOptions, sample_rate_hz: f64) -> Result<Self> {
        static CACHE: Cache<(Identity, HrtfOptions, f64), Prepared> = Cache::new();
        check(options, sample_rate_hz)?;
        let build = || {
            prepare::prepare(&source.read()?, options, sample_rate_hz).map_err(|error| match source {
                HrtfSource::File(path) => error.in_file(path),
                _ => error,
            })
        };
        CACHE.shared((Identity::of(source)?, *options, sample_rate_hz), build).map(Self)
    }

    /// Prepares a set that is already in memory.
    ///
    /// # Errors
    /// The set is silent or a room, or the rate or an option is out of range.
    pub fn from_set(set: &HrirSet, options: &HrtfOptions, sample_rate_hz: f64) -> Result<Self> {
        check(options, sample_rate_hz)?;
        Ok(Self(Arc::new(prepare::prepare(set, options, sample_rate_hz)?)))
    }

    /// The rate that it was prepared for.
    pub fn sample_rate_hz(&self) -> f64 {
        self.field().sample_rate_hz
    }

    /// The length of its responses.
    pub fn taps(&self) -> usize {
        self.field().taps
    }

    /// The memory that its table takes, which all clones share.
    pub fn table_bytes(&self) -> usize {
        self.field().table_bytes()
    }

    /// Whether both are the same table in memory.
    pub fn shares_table_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Who made the set.
    pub fn credit(&self) -> &Credit {
        &self.0.credit
    }

    /// What was odd about the set and what was done about it, in plain words.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// What was measured, and where.
    pub fn survey(&self) -> &Survey {
        &self.0.survey
    }

    /// The left and the right response to a source at rest, for a head that looks ahead, without
    /// travel time, distance gain, air or near field.
    pub fn response(&self, position: Position) -> [Vec<f32>; 2] {
        self.field().response(Orientation::default().sees(position))
    }

    /// Each ear's phase for a tone, in radians, without travel time or near field.
    pub fn phases(&self, position: Position, head: Orientation, frequency_hz: f64) -> [f64; 2] {
        let step = Complex64::cis(-std::f64::consts::TAU * frequency_hz / self.sample_rate_hz());
        let at_tone = |taps: Vec<f32>| taps.iter().rev().fold(Complex64::ZERO, |sum, &tap| sum * step + f64::from(tap));
        self.field().response(head.sees(position)).map(|taps| at_tone(taps).arg())
    }

    /// Designs its decoders for Ambisonics up to an order, which all clones share. A new
    /// [`Scene`](crate::Scene) does that by itself, but a set that replaces its first one needs it beforehand.
    pub fn prepare_ambisonics(&self, order: usize) {
        self.field().design_decoders_up_to(order.min(MOST_AMBISONIC_ORDER));
    }

    pub(crate) fn field(&self) -> &Field {
        &self.0.field
    }
}

fn check(options: &HrtfOptions, sample_rate_hz: f64) -> Result<()> {
    let sizes =
        [("head", options.head_size, HrtfOptions::HEAD_SIZES), ("ear", options.ear_size, HrtfOptions::EAR_SIZES)];
    for (part, size, [least, most]) in sizes {
        if !(least..=most).contains(&size) {
            refuse!("the {part} size is {} %; choose from {:.0} to {:.0}", 100.0 * size, 100.0 * least, 100.0 * most);
        }
    }
    limits::check_sample_rate(sample_rate_hz)
}
