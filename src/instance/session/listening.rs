//! What an instance listens through, as it is saved and as it is loaded.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::files::{FileReference, Found};
use crate::error::{Error, Result, refuse};
use crate::home::home;
use crate::hrtf::CatalogueHead;
use crate::{
    Directivity, Equaliser, HeadphoneKind, HeadphoneOptions, Headphones, Hrtf, HrtfOptions, HrtfSource, MeasuredRoom,
    RoomOptions, RoomPlayer,
};

/// The choices that need loading, and so cannot be parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Listening {
    pub set: SetChoice,
    pub equal_loudness: bool,
    pub diffuse_field: bool,
    pub bass_extension: bool,
    pub head_size: f64,
    #[serde(skip_serializing_if = "is_own_size")]
    pub ear_size: f64,
    pub headphones: Option<FileReference>,
    /// What the user has said of that file. A project that says nothing is saved as it was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headphones_are: Option<HeadphoneKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headphones_device: Option<String>,
    /// What plays while Room is Measured.
    pub room: Option<FileReference>,
    /// What plays while Pattern is File.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub directivity: Option<FileReference>,
    /// Whether the files travel inside the project.
    pub carries_files: bool,
}

fn is_own_size(size: &f64) -> bool {
    *size == 1.0
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SetChoice {
    BuiltIn(String),
    File(FileReference),
}

impl SetChoice {
    /// It reads a file, for its hash.
    pub fn of(source: &HrtfSource) -> Result<Self> {
        match source {
            HrtfSource::File(path) => FileReference::to(path).map(Self::File),
            built_in => Ok(Self::BuiltIn(built_in.to_string())),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::BuiltIn(name) => name,
            Self::File(file) => &file.name,
        }
    }
}

impl Default for Listening {
    fn default() -> Self {
        let HrtfOptions { equal_loudness, diffuse_field, bass_extension, head_size, ear_size, .. } =
            HrtfOptions::default();
        let set = SetChoice::BuiltIn(HrtfSource::default().to_string());
        Self {
            set,
            equal_loudness,
            diffuse_field,
            bass_extension,
            head_size,
            ear_size,
            headphones: None,
            headphones_are: None,
            headphones_device: None,
            room: None,
            directivity: None,
            carries_files: false,
        }
    }
}

/// What an engine needs made ready with its files.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Needs {
    /// How many points it sounds from in a measured room.
    pub room_channels: usize,
    pub ambisonic_order: usize,
}

impl Default for Needs {
    /// Those of one source with a stereo input.
    fn default() -> Self {
        Self { room_channels: 2, ambisonic_order: 0 }
    }
}

/// What is playing.
#[derive(Clone, Debug)]
pub(crate) struct Loaded {
    pub set_name: String,
    pub hrtf: Hrtf,
    pub headphones: Option<Headphones>,
    pub room: Option<MeasuredRoom>,
    pub directivity: Option<Directivity>,
    /// Where that differs from what the project asks for, and why.
    pub warnings: Vec<String>,
    /// Whether a file is missing that may yet turn up.
    pub lacks_file: bool,
    /// Whether a Monitor after it equalises the headphones, so that it does not.
    pub is_equalised_elsewhere: bool,
    room_channels: usize,
}

impl Loaded {
    pub fn equaliser(&self) -> Option<Box<Equaliser>> {
        self.headphones.as_ref().filter(|_| !self.is_equalised_elsewhere).map(Equaliser::new).map(Box::new)
    }

    pub fn room_player(&self) -> Option<Box<RoomPlayer>> {
        self.room.as_ref().map(|room| Box::new(RoomPlayer::with_channels(room, self.room_channels)))
    }
}

/// Loads the parts of a [`Listening`] one by one, and notes what goes wrong.
struct Loader<'a> {
    /// A part that differs from this is a new choice, whose failure fails the whole load.
    before: Option<&'a Listening>,
    carries_files: bool,
    warnings: Vec<String>,
    lacks_file: bool,
}

impl Loader<'_> {
    /// Finds and opens a file, and brings its reference up to date.
    fn open<T>(&mut self, file: &mut FileReference, open: impl FnOnce(PathBuf) -> Result<T>) -> Result<T> {
        let (path, is_changed) = match file.find() {
            Found::Same(path) => (path, false),
            Found::Changed(path) => (path, true),
            Found::Nowhere => {
                self.lacks_file = true;
                let name = &file.name;
                if CatalogueHead::of_file(name.as_ref()).is_some() {
                    refuse!("{name} is missing; fetch it under More heads, in the HRTF tab");
                }
                refuse!("{name} is missing from {}; put it anywhere in {}", file.path, home().display());
            }
        };
        let opened = open(path.clone())?;
        if is_changed {
            self.warnings.push(format!("{} has changed since it was chosen; the new contents are playing.", file.name));
            file.renew(&path)?;
        }
        file.path = path.to_string_lossy().into_owned();
        if let Err(error) = file.carry(self.carries_files, &path) {
            self.warnings.push(format!("{error}."));
        }
        Ok(opened)
    }

    /// Lets a part that was chosen earlier fail with a warning, which ends in `instead`.
    fn forgive<T>(
        &mut self,
        part: Result<T>,
        was_chosen: impl Fn(&Listening) -> bool,
        instead: &str,
    ) -> Result<Option<T>> {
        match part {
            Err(error) if self.before.is_none_or(was_chosen) => {
                self.warnings.push(format!("{error}. {instead}"));
                Ok(None)
            }
            part => part.map(Some),
        }
    }
}

impl Listening {
    /// Makes those changes that lead from `before` to `after`, and keeps its own choices otherwise.
    pub(super) fn take_changes(&mut self, before: &Self, after: &Self) {
        macro_rules! take {
            ($($field:ident)*) => {{
                let Self { $($field,)* } = self;
                $(if before.$field != after.$field {
                    $field.clone_from(&after.$field);
                })*
            }};
        }
        take!(
            set equal_loudness diffuse_field bass_extension head_size ear_size headphones headphones_are
            headphones_device room directivity carries_files
        );
    }

    pub(super) fn has_all_files(&self) -> bool {
        let set = if let SetChoice::File(file) = &self.set { Some(file) } else { None };
        set.into_iter()
            .chain(&self.headphones)
            .chain(&self.room)
            .chain(&self.directivity)
            .all(|file| !matches!(file.find(), Found::Nowhere))
    }

    /// Loads everything, and brings the references to files up to date. `before` is what a user has
    /// just changed this from, or `None` if it comes from a project.
    pub(super) fn load(&mut self, before: Option<&Self>, sample_rate_hz: f64, needs: Needs) -> Result<Loaded> {
        let wanted = self.clone();
        let mut loader = Loader { before, carries_files: self.carries_files, warnings: Vec::new(), lacks_file: false };
        let Self { equal_loudness, diffuse_field, bass_extension, head_size, ear_size, .. } = *self;
        let options = HrtfOptions {
            raw: false,
            equal_loudness,
            diffuse_field,
            bass_extension,
            head_size: head_size.clamp(HrtfOptions::HEAD_SIZES[0], HrtfOptions::HEAD_SIZES[1]),
            ear_size: ear_size.clamp(HrtfOptions::EAR_SIZES[0], HrtfOptions::EAR_SIZES[1]),
        };
        let load = |source| Hrtf::load(&source, &options, sample_rate_hz);
        let hrtf = match &mut self.set {
            SetChoice::File(file) => loader.open(file, |path| load(HrtfSource::File(path))),
            SetChoice::BuiltIn(name) => match HrtfSource::named(&name) {
                HrtfSource::File(_) => Err(Error::Invalid(format!("this version has no set called {name}"))),
                built_in => load(built_in),
            },
        };
        let (set_name, hrtf) =
            match loader.forgive(hrtf, |before| before.set == wanted.set, "ku100 is playing instead.")? {
                Some(hrtf) => (self.set.name().to_owned(), hrtf),
                None => (HrtfSource::Ku100.to_string(), load(HrtfSource::Ku100)?),
            };
        hrtf.prepare_ambisonics(needs.ambisonic_order);

        // The guess goes by the name under which the file was chosen, wherever it has been found.
        let name = self.headphones.as_ref().map(|file| file.name.clone());
        let options = HeadphoneOptions { kind: self.headphones_are, device: self.headphones_device.clone(), name };
        let load = |path: PathBuf| Headphones::load_with(&path, &options, sample_rate_hz);
        let headphones = self.headphones.as_mut().map(|file| loader.open(file, load));
        let was_chosen = |before: &Self| {
            before.headphones == wanted.headphones && before.headphones_device == wanted.headphones_device
        };
        let headphones =
            loader.forgive(headphones.transpose(), was_chosen, "The headphones are not equalised.")?.flatten();

        let options = RoomOptions { raw: false, equal_loudness };
        let room = self
            .room
            .as_mut()
            .map(|file| loader.open(file, |path| MeasuredRoom::load(&path, &options, sample_rate_hz)));
        let was_chosen = |before: &Self| before.room == wanted.room;
        let room = loader.forgive(room.transpose(), was_chosen, "There is no measured room meanwhile.")?.flatten();

        let load = |path: PathBuf| Directivity::load(&path, sample_rate_hz);
        let directivity = self.directivity.as_mut().map(|file| loader.open(file, load));
        let was_chosen = |before: &Self| before.directivity == wanted.directivity;
        let instead = "The pattern File is omnidirectional meanwhile.";
        let directivity = loader.forgive(directivity.transpose(), was_chosen, instead)?.flatten();
        let Loader { warnings, lacks_file, .. } = loader;
        Ok(Loaded {
            set_name,
            hrtf,
            headphones,
            room,
            directivity,
            warnings,
            lacks_file,
            is_equalised_elsewhere: false,
            room_channels: needs.room_channels,
        })
    }
}
