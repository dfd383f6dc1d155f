//! Where a set comes from.

use std::path::{Path, PathBuf};

use super::set::HrirSet;
use super::sphere;
use crate::error::Result;

/// A built-in set or a SOFA file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HrtfSource {
    /// The Neumann KU 100 dummy head, measured by Benjamin Bernschütz at TH Köln (CC BY-SA 3.0).
    #[default]
    Ku100,
    /// The KEMAR dummy head, measured by Bill Gardner and Keith Martin at the MIT Media Lab.
    Kemar,
    /// A computed rigid sphere, with no pinnae.
    Sphere,
    /// A SOFA file.
    File(PathBuf),
}

impl HrtfSource {
    /// The sets that need no file.
    pub const BUILT_IN: &[Self] = &[Self::Ku100, Self::Kemar, Self::Sphere];

    /// Takes the name of a built-in set, in any letter case; anything else is a file.
    pub fn named(name: impl AsRef<Path>) -> Self {
        let name = name.as_ref();
        let built_in = Self::BUILT_IN.iter().find(|set| name.as_os_str().eq_ignore_ascii_case(set.to_string()));
        built_in.cloned().unwrap_or_else(|| Self::File(name.to_owned()))
    }

    /// Returns the set's responses as they were measured.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn read(&self) -> Result<HrirSet> {
        match self {
            Self::Ku100 => HrirSet::unpack(include_bytes!("../../hrtf/ku100.swhr")),
            Self::Kemar => HrirSet::unpack(include_bytes!("../../hrtf/kemar.swhr")),
            Self::Sphere => sphere::set(),
            Self::File(path) => HrirSet::read_sofa(path),
        }
    }
}

impl std::fmt::Display for HrtfSource {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Ku100 => formatter.write_str("ku100"),
            Self::Kemar => formatter.write_str("kemar"),
            Self::Sphere => formatter.write_str("sphere"),
            Self::File(path) => path.display().fmt(formatter),
        }
    }
}
