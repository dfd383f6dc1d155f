//! The user's own folder.

use std::path::PathBuf;

/// It holds `HRTFs`, `Headphones`, `Rooms` and `Presets`.
pub(crate) fn home() -> PathBuf {
    let usual = || dirs::document_dir().or_else(dirs::home_dir).unwrap_or_default().join("Soundwake");
    std::env::var_os("SOUNDWAKE_HOME").map_or_else(usual, PathBuf::from)
}

/// Writes a file whole or not at all, and makes its folder if need be.
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) fn write_whole(path: &std::path::Path, contents: impl AsRef<[u8]>) -> std::io::Result<()> {
    use std::fs;

    let staged = path.with_file_name(format!(".{}-{:x}.new", std::process::id(), fastrand::u32(..)));
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&staged, contents));
    written.and_then(|()| fs::rename(&staged, path)).inspect_err(|_| drop(fs::remove_file(&staged)))
}
