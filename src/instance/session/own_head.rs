//! The head that a user has chosen for new instances.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::listening::{Listening, SetChoice};
use crate::error::{Error, Result};
use crate::home::write_whole;

const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct OwnHead {
    version: u64,
    set: SetChoice,
    head_size: f64,
    ear_size: f64,
}

fn place_in(home: &Path) -> PathBuf {
    home.join("Default head.json")
}

impl OwnHead {
    pub fn new(mut set: SetChoice, head_size: f64, ear_size: f64) -> Self {
        if let SetChoice::File(file) = &mut set {
            file.leave_contents();
        }
        Self { version: VERSION, set, head_size, ear_size }
    }

    pub fn of(listening: &Listening) -> Self {
        Self::new(listening.set.clone(), listening.head_size, listening.ear_size)
    }

    /// Gives the usual head if the user has chosen none.
    pub fn read(home: &Path) -> Result<Self> {
        let path = place_in(home);
        if path.metadata().is_err_and(|cause| matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)) {
            return Ok(Self::of(&Listening::default()));
        }
        let unreadable = |problem: String| Error::Invalid(problem).in_file(&path);
        let text = crate::text::read(&path)?;
        let head: Self = serde_json::from_str(&text).map_err(|cause| unreadable(format!("it is damaged ({cause})")))?;
        if head.version > VERSION {
            return Err(unreadable("a newer Soundwake wrote it".into()));
        }
        Ok(head)
    }

    pub fn write(&self, home: &Path) -> Result<()> {
        let path = place_in(home);
        let text = serde_json::to_string_pretty(self).map_err(std::io::Error::from);
        text.and_then(|text| write_whole(&path, text)).map_err(Error::io(&path))
    }

    pub fn put_into(self, listening: &mut Listening) {
        listening.set = self.set;
        listening.head_size = self.head_size;
        listening.ear_size = self.ear_size;
    }
}
