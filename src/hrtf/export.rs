//! Puts a set into a SOFA file.

use std::path::Path;

use super::set::HrirSet;
use crate::error::{Result, refuse};
use crate::sofa::HeadFile;

impl HrirSet {
    /// Writes the set as SimpleFreeFieldHRIR.
    ///
    /// # Errors
    /// The set is empty or keeps delays apart from its taps, or the file cannot be written.
    pub fn write_sofa(&self, path: &Path) -> Result<()> {
        // Some readers hang on a delay for each measurement.
        if self.is_empty() || self.measurements.iter().any(|measurement| measurement.delays != [0.0; 2]) {
            refuse!("only a set that has measurements, with their delays in the taps, can be written");
        }
        HeadFile {
            sample_rate_hz: self.sample_rate_hz,
            taps: self.taps,
            positions: self.iter().map(|measurement| measurement.0).collect(),
            heads: None,
            samples: &self.samples,
            credit: self.credit.attributes(),
        }
        .write(path)
    }
}
