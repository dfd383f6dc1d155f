//! Opens and writes path files, for the source's path and for the take. Each returns what to tell the user.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::host::Host;
use super::library;
use super::path_editor::PathEditor;
use crate::PathDefaults;
use crate::error::{Error, Result};
use crate::home::write_whole;
use crate::instance::source_path::{SourcePath, remarks_on};
use crate::instance::take::Take;
use crate::parameters::PathMode;

fn told(file: &Path, remarks: Vec<String>) -> Option<String> {
    let name = file.file_name().unwrap_or_default().display();
    (!remarks.is_empty()).then(|| format!("{name}: {}.", remarks.join("; ")))
}

pub(super) fn open_path(host: &Host, editor: &mut PathEditor, file: &Path) -> Result<Option<String>> {
    let (path, remarks) = SourcePath::read(file)?;
    editor.remember(host);
    editor.replace(host, Some(path), PathMode::Once);
    Ok(told(file, remarks))
}

pub(super) fn import_take(host: &Host, file: &Path) -> Result<Option<String>> {
    let path = crate::Path::read(file, &PathDefaults::default())?;
    let take = Take::from_path(&path).map_err(|error| error.in_file(file))?;
    host.tie().deck.replace(Arc::new(take));
    host.set(&host.params.play_take, 1.0);
    Ok(told(file, remarks_on(&path)))
}

pub(super) fn export_path(host: &Host, file: &Path) -> Result<Option<String>> {
    let Some(path) = host.path() else { return Ok(None) };
    let remark = if path.timed().is_in_bars { " Its times are bars, which the command reads as seconds." } else { "" };
    Ok(Some(write(file, &path.draft().points.to_csv())? + remark))
}

pub(super) fn export_take(host: &Host, file: &Path) -> Result<Option<String>> {
    write(file, &host.tie().deck.take().to_csv()).map(Some)
}

/// The dialog does not ask before it replaces a file, so a name that is taken gets a number.
fn write(wanted: &Path, csv: &str) -> Result<String> {
    let wanted = if wanted.extension().is_none() { wanted.with_extension("csv") } else { wanted.to_owned() };
    let numbered = |number: usize| -> PathBuf {
        let extension = wanted.extension().unwrap_or_default().display();
        wanted.with_file_name(format!("{} {number}.{extension}", library::stem(&wanted)))
    };
    let file = [wanted.clone()].into_iter().chain((2..).map(numbered)).find(|file| !file.exists()).unwrap_or_default();
    write_whole(&file, csv).map_err(Error::io(&file))?;
    Ok(format!("Wrote {}.", file.display()))
}
