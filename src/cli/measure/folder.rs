//! The folder that holds one take.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub(super) const POSES_HEADER: &str = "time,yaw,pitch,roll\n";

pub(super) struct TakeFiles {
    pub excitation: PathBuf,
    pub recording: PathBuf,
    pub poses: PathBuf,
}

impl TakeFiles {
    pub fn within(folder: &Path) -> Self {
        let [excitation, recording, poses] =
            ["excitation.wav", "recording.wav", "poses.csv"].map(|name| folder.join(name));
        Self { excitation, recording, poses }
    }

    /// Makes the folder if need be. A take is never written over.
    pub fn create(folder: &Path) -> Result<Self> {
        let files = Self::within(folder);
        if files.all().any(Path::exists) {
            return Err(Error::Invalid("it holds a take already; name another folder".into()).in_file(folder));
        }
        std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
        Ok(files)
    }

    pub fn all(&self) -> impl Iterator<Item = &Path> {
        [&self.excitation, &self.recording, &self.poses].into_iter().map(PathBuf::as_path)
    }
}
