//! The file dialog, drawn inside the window so that it works in any host.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use egui::{Align2, Context, vec2};
use egui_file::FileDialog;

use super::library::{has_extension, room_extensions};
use crate::home::write_whole;
use crate::instance::session::files::known_extensions;

/// In the user's folder. It holds the folder that each kind of file was last looked for in, for all instances.
const FOLDERS: &str = "Folders.json";
const PATH_EXTENSIONS: [&str; 3] = ["csv", "tsv", "txt"];

/// What a file is wanted for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    Set,
    Headphones,
    Room,
    Directivity,
    Path,
    PathExport,
    Take,
    TakeExport,
    #[cfg(feature = "standalone")]
    Sound,
}

impl Purpose {
    /// The kind of file, the dialog's title, and the files that it shows.
    fn describe(self) -> (&'static str, &'static str, Vec<&'static str>) {
        match self {
            Self::Set => ("hrtf", "Choose an HRTF (.sofa)", vec!["sofa"]),
            Self::Headphones => {
                ("headphones", "Choose headphones (.sofa, .wav, .txt, .csv)", known_extensions().collect())
            }
            Self::Room => ("room", "Choose a room (.sofa, .wav)", room_extensions()),
            Self::Directivity => ("directivity", "Choose a directivity (.sofa)", vec!["sofa"]),
            Self::Path => ("path", "Choose the source's path (.csv)", PATH_EXTENSIONS.into()),
            Self::PathExport => ("path", "Export the source's path", PATH_EXTENSIONS.into()),
            Self::Take => ("path", "Choose the head's path (.csv)", PATH_EXTENSIONS.into()),
            Self::TakeExport => ("path", "Export the take", PATH_EXTENSIONS.into()),
            #[cfg(feature = "standalone")]
            Self::Sound => ("sound", "Choose a sound", crate::audio::EXTENSIONS.to_vec()),
        }
    }
}

pub(super) struct Picker {
    home: PathBuf,
    open: Option<(Purpose, FileDialog)>,
}

impl Picker {
    pub fn new(home: &Path) -> Self {
        Self { home: home.into(), open: None }
    }

    fn last_folders(&self) -> BTreeMap<String, PathBuf> {
        let json = std::fs::read(self.home.join(FOLDERS)).unwrap_or_default();
        serde_json::from_slice(&json).unwrap_or_default()
    }

    /// Where the dialog starts.
    pub fn folder_for(&self, purpose: Purpose) -> PathBuf {
        let folders = [self.last_folders().remove(purpose.describe().0), Some(self.home.clone()), dirs::home_dir()];
        folders.into_iter().flatten().find(|folder| folder.is_dir()).unwrap_or_default()
    }

    pub fn remember(&self, purpose: Purpose, folder: &Path) {
        let mut folders = self.last_folders();
        folders.insert(purpose.describe().0.into(), folder.into());
        // Without it, a file is only a few more clicks away.
        let _ = serde_json::to_string_pretty(&folders).map(|json| write_whole(&self.home.join(FOLDERS), &json));
    }

    pub fn open(&mut self, purpose: Purpose) {
        let (_, title, extensions) = purpose.describe();
        let dialog = match purpose {
            Purpose::PathExport => FileDialog::save_file().default_filename("path.csv"),
            Purpose::TakeExport => FileDialog::save_file().default_filename("take.csv"),
            _ => FileDialog::open_file(),
        };
        let mut dialog = dialog
            .initial_path(self.folder_for(purpose))
            .title(title)
            .show_files_filter(Box::new(move |path| has_extension(path, &extensions)))
            .show_new_folder(false)
            .show_rename(false)
            .anchor(Align2::CENTER_CENTER, vec2(0.0, 0.0))
            .default_size(vec2(540.0, 380.0))
            .resizable(false);
        dialog.open();
        self.open = Some((purpose, dialog));
    }

    /// Returns a file when one has been chosen.
    pub fn show(&mut self, context: &Context) -> Option<(Purpose, PathBuf)> {
        self.open.as_mut()?.1.show(context);
        let (purpose, dialog) = self.open.take_if(|(_, dialog)| !dialog.visible())?;
        self.remember(purpose, dialog.directory());
        Some((purpose, dialog.path().filter(|_| dialog.selected())?.to_owned()))
    }
}
