//! A project's reference to a file, which finds it again when the project has moved.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};

use crate::cache::Stamp;
use crate::error::{Error, Result, refuse};
use crate::home::{home, write_whole};

/// A larger file would make every save of the project slow.
const MOST_CARRIED_BYTES: u64 = 64 << 20;
const MOST_FOLDER_DEPTH: usize = 4;
const MOST_LISTED_FILES: usize = 5000;

/// What the files that a project can refer to are called.
pub(crate) fn known_extensions() -> impl Iterator<Item = &'static str> {
    ["sofa", "txt", "csv"].into_iter().chain(crate::audio::EXTENSIONS.iter().copied())
}

/// Every file in a folder and the folders in it, by name.
pub(crate) fn list(folder: &Path) -> Vec<PathBuf> {
    let (mut files, mut folders) = (Vec::new(), vec![(folder.to_owned(), 0)]);
    while let Some((folder, depth)) = folders.pop().filter(|_| files.len() < MOST_LISTED_FILES) {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        for path in
            entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")).map(|entry| entry.path())
        {
            if path.is_file() {
                files.push(path);
            } else if depth < MOST_FOLDER_DEPTH {
                folders.push((path, depth + 1));
            }
        }
    }
    files.sort_by_cached_key(|path| path.file_name().map(|name| name.to_ascii_lowercase()));
    files
}

/// A file's BLAKE3 hash. Many instances ask for the same few, so they are remembered.
fn hash_of(path: &Path) -> std::io::Result<String> {
    static KNOWN: Mutex<Vec<(Stamp, String)>> = Mutex::new(Vec::new());
    let stamp = Stamp::of(path)?;
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, hash)) = known.iter().find(|(other, _)| *other == stamp) {
        return Ok(hash.clone());
    }
    let hash = blake3::Hasher::new().update_reader(fs::File::open(path)?)?.finalize().to_string();
    known.truncate(63);
    known.insert(0, (stamp, hash.clone()));
    Ok(hash)
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FileReference {
    pub name: String,
    /// Where it was last seen.
    pub path: String,
    bytes: u64,
    /// Its contents' BLAKE3 hash, in hexadecimal.
    hash: String,
    /// The file itself in Base64, if it travels inside the project.
    #[serde(skip_serializing_if = "Option::is_none")]
    contents: Option<Arc<str>>,
}

/// Where a file has been found.
pub(super) enum Found {
    Same(PathBuf),
    /// The place is the same, and the contents are not.
    Changed(PathBuf),
    Nowhere,
}

impl FileReference {
    pub fn to(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        Ok(Self {
            name: path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            bytes: path.metadata().map_err(Error::io(&path))?.len(),
            hash: hash_of(&path).map_err(Error::io(&path))?,
            path: path.to_string_lossy().into_owned(),
            contents: None,
        })
    }

    /// Takes new contents. The name stays the one that was chosen, since a guess may go by it.
    pub(super) fn renew(&mut self, path: &Path) -> Result<()> {
        *self = Self { name: self.name.clone(), ..Self::to(path)? };
        Ok(())
    }

    /// Looks where the file was, then in the user's folder, then inside the project.
    pub(super) fn find(&self) -> Found {
        let is_same = |path: &PathBuf| {
            path.metadata().is_ok_and(|metadata| metadata.len() == self.bytes)
                && hash_of(path).is_ok_and(|hash| hash == self.hash)
        };
        let old_place = PathBuf::from(&self.path);
        let same = Some(old_place.clone()).filter(is_same).or_else(|| list(&home()).into_iter().find(is_same));
        match same.or_else(|| self.unpack()) {
            Some(path) => Found::Same(path),
            None if old_place.is_file() && self.hash.is_empty() => Found::Same(old_place),
            None if old_place.is_file() => Found::Changed(old_place),
            None => Found::Nowhere,
        }
    }

    /// Writes the carried file into the user's folder, where other instances find it too.
    fn unpack(&self) -> Option<PathBuf> {
        let bytes = BASE64.decode(self.contents.as_deref()?).ok()?;
        let hash = Some(blake3::hash(&bytes).to_string()).filter(|hash| *hash == self.hash)?;
        // The project is not trusted to name a place, or a kind of file that could be run.
        let (stem, extension) = self.name.rsplit_once('.').unwrap_or((&self.name, ""));
        let stem: String =
            stem.chars().take(80).map(|c| if c.is_alphanumeric() || c == ' ' { c } else { '_' }).collect();
        let extension = known_extensions().find(|known| known.eq_ignore_ascii_case(extension));
        let name = format!("{stem} {}.{}", &hash[..8], extension.unwrap_or("dat"));
        let places = [home().join("From projects"), std::env::temp_dir()].map(|folder| folder.join(&name));
        places.into_iter().find(|path| write_whole(path, &bytes).is_ok())
    }

    /// Keeps only the reference, of a file that travels inside the project.
    pub(super) fn leave_contents(&mut self) {
        self.contents = None;
    }

    /// Takes the file at `path` into the project, or lets go of it.
    pub(super) fn carry(&mut self, is_carried: bool, path: &Path) -> Result<()> {
        if !is_carried {
            self.contents = None;
        } else if self.contents.is_none() {
            if self.bytes > MOST_CARRIED_BYTES {
                refuse!("{} is over 64 MB, too large to keep in the project; send it along instead", self.name);
            }
            self.contents = Some(BASE64.encode(fs::read(path).map_err(Error::io(path))?).into());
        }
        Ok(())
    }
}
