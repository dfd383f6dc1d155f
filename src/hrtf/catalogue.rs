//! The human heads that can be fetched: the 96 of the HUTUBS database.

#![cfg_attr(not(all(feature = "cli", feature = "plugin")), allow(dead_code))]

use std::path::{Path, PathBuf};

/// Each subject's SHA-256 and size in bytes, one a line, from subject 1 on.
const FILES: &str = include_str!("../../hrtf/hutubs.txt");
const PREFIX: &str = "hutubs-";
/// Heads that between them suit many people; `docs/validation.md` says how they were found.
const SHORT_LIST: [usize; 6] = [10, 34, 46, 50, 54, 58];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CatalogueHead {
    pub subject: usize,
    pub bytes: u64,
    /// In hexadecimal.
    pub sha256: &'static str,
}

impl CatalogueHead {
    pub const ADDRESS: &str = "https://sofacoustics.org/data/database/hutubs";
    pub const CREDIT: &str =
        "The HUTUBS database, by Fabian Brinkmann and others, TU Berlin, 2019 (DOI 10.14279/depositonce-8487)";
    pub const LICENCE: &str = "CC BY 4.0";

    pub fn all() -> impl Iterator<Item = Self> {
        (1..).zip(FILES.lines()).filter_map(|(subject, line)| {
            let (sha256, bytes) = line.split_once(' ')?;
            Some(Self { subject, bytes: bytes.parse().ok()?, sha256 })
        })
    }

    pub fn short_list() -> impl Iterator<Item = Self> {
        Self::all().filter(|head| head.is_on_short_list())
    }

    /// Takes a name such as `hutubs-12`, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let subject: usize = name.to_ascii_lowercase().strip_prefix(PREFIX)?.parse().ok()?;
        Self::all().find(|head| head.subject == subject)
    }

    /// The head that is kept under this file name.
    pub fn of_file(path: &Path) -> Option<Self> {
        Self::named(path.file_name()?.to_str()?.strip_suffix(".sofa")?)
    }

    pub fn name(self) -> String {
        format!("{PREFIX}{}", self.subject)
    }

    pub fn published_name(self) -> String {
        format!("pp{}_HRIRs_measured.sofa", self.subject)
    }

    /// Where it is kept in the user's folder.
    pub fn place_in(self, home: &Path) -> PathBuf {
        home.join("HRTFs").join("HUTUBS").join(self.name() + ".sofa")
    }

    pub fn is_in(self, home: &Path) -> bool {
        self.place_in(home).metadata().is_ok_and(|file| file.len() == self.bytes)
    }

    pub fn is_on_short_list(self) -> bool {
        SHORT_LIST.contains(&self.subject)
    }

    /// What sets it apart from the others, if anything.
    pub fn remark(self) -> Option<&'static str> {
        match self.subject {
            1 | 96 => Some("the dummy head FABIAN"),
            88 => Some("the same person as hutubs-22"),
            _ => self.is_on_short_list().then_some("on the short list"),
        }
    }
}
