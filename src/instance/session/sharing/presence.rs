//! Finds shared listeners that are out of reach: in another process, or in the plugin's other format.
//!
//! Each group holds a locked file that is named after its id. The system lets go of the lock if a process dies.

use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::sync::LazyLock;

use tempfile::NamedTempFile;

use super::group::GroupId;

/// A file that is not locked after this long has been left behind.
const ABANDONED_S: u64 = 60;

/// Tells this copy of the library from all others.
static OWN_MARK: LazyLock<String> = LazyLock::new(|| GroupId::random().to_string());

fn folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("SOUNDWAKE_HOME").map(|home| PathBuf::from(home).join(".listeners"));
    chosen.or_else(|| Some(dirs::runtime_dir().or_else(dirs::cache_dir)?.join("Soundwake listeners")))
}

/// Others see the group for as long as this is kept.
pub(super) fn announce(id: GroupId) -> Option<NamedTempFile> {
    announce_as(id, &OWN_MARK)
}

pub(crate) fn announce_as(id: GroupId, mark: &str) -> Option<NamedTempFile> {
    let folder = folder()?;
    fs::create_dir_all(&folder).ok()?;
    let file = NamedTempFile::with_prefix_in(format!("{id}-{mark}-"), folder).ok()?;
    file.as_file().try_lock().ok().map(|()| file)
}

pub(crate) fn groups_elsewhere() -> Vec<GroupId> {
    let id_if_held = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let (id, _) = name.split_once('-').filter(|(_, rest)| !rest.starts_with(&*OWN_MARK))?;
        let id = GroupId::parse(id)?;
        if matches!(File::open(entry.path()).ok()?.try_lock_shared(), Err(TryLockError::WouldBlock)) {
            return Some(id);
        }
        if entry.metadata().ok()?.modified().ok()?.elapsed().ok()?.as_secs() > ABANDONED_S {
            let _ = fs::remove_file(entry.path());
        }
        None
    };
    folder()
        .and_then(|folder| fs::read_dir(folder).ok())
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(id_if_held)
        .collect()
}
