//! Where a set comes from.

use std::path::{Path, PathBuf};

use super::catalogue::CatalogueHead;
use super::set::HrirSet;
use super::sphere;
use crate::error::{Error, Result, refuse};
use crate::home::home;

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

    /// Takes the name of a built-in set, in any letter case; anything else is a file. A name such as
    /// `hutubs-12` stands for the file that `soundwake heads get` fetches, unless a file has that very name.
    pub fn named(name: impl AsRef<Path>) -> Self {
        let name = name.as_ref();
        Self::bundled_or_fetched(name, Path::new("")).unwrap_or_else(|| Self::File(name.to_owned()))
    }

    /// The built-in set or the catalogue's head of that name, unless it is the name of a file in `folder`.
    pub(crate) fn bundled_or_fetched(name: &Path, folder: &Path) -> Option<Self> {
        let built_in = Self::BUILT_IN.iter().find(|set| name.as_os_str().eq_ignore_ascii_case(set.to_string()));
        let of_catalogue = name.to_str().and_then(CatalogueHead::named).filter(|_| !folder.join(name).is_file());
        built_in.cloned().or_else(|| Some(Self::File(of_catalogue?.place_in(&home()))))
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
            Self::File(path) => check_presence(path).and_then(|()| HrirSet::read_sofa(path)),
        }
    }
}

/// Says what to do about a missing file that was probably meant as a set's name.
pub(super) fn check_presence(path: &Path) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    if let Some(head) = CatalogueHead::of_file(path).filter(|head| head.place_in(&home()) == path) {
        refuse!("{0} has not been fetched yet; run `soundwake heads get {0}`", head.name());
    }
    if path.extension().is_none() {
        let cure = "choose ku100, kemar, sphere, hutubs-1 to hutubs-96, or a SOFA file";
        return Err(Error::Invalid(format!("there is no such set or file; {cure}")).in_file(path));
    }
    Ok(())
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
