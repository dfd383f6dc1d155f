//! A source's directivity: where it faces, and what it sends in each direction.

mod facing;
mod file;
mod radiation;
mod table;

use std::path::Path;
use std::sync::Arc;

use crate::cache::{Cache, Stamp};
use crate::error::{Error, Result, guarded};
use crate::geometry::Position;
use crate::limits;
use crate::motion::Pattern;
pub(crate) use facing::Facing;
pub(crate) use radiation::{Departure, DirectivityFilter, Radiation};
use table::Table;
#[cfg(feature = "plugin")]
pub(crate) use table::voice_level_db;

/// A source's measured directivity, ready to render with at one sample rate. Clones share one table.
///
/// Only its levels are used, over those on its axis. [`Pattern::Measured`] plays it.
#[derive(Clone, Debug)]
pub struct Directivity(Arc<Table>);

impl Directivity {
    /// Loads a SOFA file whose receivers stand around a source, as those of the convention
    /// `FreeFieldDirectivityTF` do. Several measurements, such as an instrument's notes, are averaged.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn load(path: &Path, sample_rate_hz: f64) -> Result<Self> {
        static CACHE: Cache<(Stamp, f64), Table> = Cache::new();
        limits::check_sample_rate(sample_rate_hz)?;
        let key = (Stamp::of(path).map_err(Error::io(path))?, sample_rate_hz);
        let build = || guarded(|| Ok(file::Balloon::read(path)?.table(sample_rate_hz)));
        CACHE.shared(key, build).map(Self).map_err(|error| error.in_file(path))
    }

    /// The rate that it was prepared for.
    pub fn sample_rate_hz(&self) -> f64 {
        self.0.sample_rate_hz
    }

    /// The level that it sends toward a point, over that on its axis, for a source at the origin that faces along x.
    pub fn level_db(&self, toward: Position, frequency_hz: f64) -> f64 {
        self.0.level_db(toward.vector(), frequency_hz)
    }

    /// Whether both are the same table in memory.
    pub fn shares_table_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The tables that a scene's sources can name.
#[derive(Debug)]
pub(crate) struct Directivities {
    voice: Arc<Table>,
    pub measured: Vec<Option<Directivity>>,
}

impl Directivities {
    /// With places for `count` measured ones.
    pub fn new(count: usize, sample_rate_hz: f64) -> Self {
        static VOICES: Cache<f64, Table> = Cache::new();
        let voice = VOICES.made(sample_rate_hz, || Table::voice(sample_rate_hz));
        Self { voice, measured: vec![None; count] }
    }

    /// `None` for a source that is the same in every direction.
    #[inline(always)]
    pub fn radiation(&self, pattern: Pattern) -> Option<Radiation<'_>> {
        match pattern {
            Pattern::Omni => None,
            Pattern::Cardioid => Some(Radiation::CARDIOID),
            Pattern::FigureEight => Some(Radiation::FIGURE_EIGHT),
            Pattern::Voice => Some(Radiation::Tabulated(&self.voice)),
            Pattern::Measured(number) => Some(Radiation::Tabulated(&self.measured.get(number)?.as_ref()?.0)),
        }
    }
}
