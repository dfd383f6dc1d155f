//! The part of the plugin's state that is not parameters.
//!
//! Version 2 adds the sections `take`, `path`, `name` and `shared` to those of version 1, which mean what they did.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::listening::Listening;
use super::sharing::{GroupId, Numbers};
use super::tracking::TrackingChoices;
use crate::instance::source_path::SourcePath;
use crate::instance::take::Take;

const VERSION: u64 = 2;
const KNOWN: [&str; 8] = ["version", "listening", "tracking", "window", "take", "path", "name", "shared"];
/// Where a section that could not be read is kept, once something else has taken its place.
const UNREADABLE: &str = "unreadable";

type Sections = Map<String, Value>;

/// The part of a listener that is not parameters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Belongings {
    pub listening: Listening,
    pub tracking: TrackingChoices,
    pub take: SavedTake,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Option<Arc<str>>", into = "Option<Arc<str>>")]
pub(super) struct SavedTake(pub Arc<Take>);

impl TryFrom<Option<Arc<str>>> for SavedTake {
    type Error = crate::Error;

    fn try_from(text: Option<Arc<str>>) -> crate::Result<Self> {
        text.map_or_else(|| Ok(Arc::default()), |text| Take::from_text(&text)).map(Self)
    }
}

impl From<SavedTake> for Option<Arc<str>> {
    fn from(SavedTake(take): SavedTake) -> Self {
        (!take.is_empty()).then(|| take.text())
    }
}

/// What a linked instance adds. Its other sections then hold the shared listener.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedSharing {
    #[serde(with = "hexadecimal")]
    pub id: GroupId,
    pub revision: u64,
    #[serde(with = "by_id")]
    pub parameters: Numbers,
    /// What the instance had before it joined, and gets back when it leaves.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own: Option<Belongings>,
}

mod hexadecimal {
    use serde::Deserialize;

    use crate::instance::session::sharing::GroupId;

    pub fn serialize<S: serde::Serializer>(id: &GroupId, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(id)
    }

    pub fn deserialize<'a, D: serde::Deserializer<'a>>(from: D) -> Result<GroupId, D::Error> {
        GroupId::parse(&String::deserialize(from)?).ok_or_else(|| serde::de::Error::custom("the id is not hexadecimal"))
    }
}

/// A switch is true or false, and a choice is its id. One that is left out has its default.
mod by_id {
    use serde::Deserialize;
    use serde_json::{Map, Value};

    use crate::instance::session::sharing::{Numbers, SHARED_IDS};
    use crate::parameters::{Kind, parameter};

    pub fn serialize<S: serde::Serializer>(numbers: &Numbers, out: S) -> Result<S::Ok, S::Error> {
        let value = |id: &str, number: f32| match parameter(id).kind {
            Kind::Switch => Value::from(number != 0.0),
            Kind::Choice(alternatives) => alternatives[number as usize].id.into(),
            _ => number.into(),
        };
        out.collect_map(SHARED_IDS.iter().zip(numbers).map(|(id, &number)| (id, value(id, number))))
    }

    pub fn deserialize<'a, D: serde::Deserializer<'a>>(from: D) -> Result<Numbers, D::Error> {
        let values = Map::deserialize(from)?;
        let mut numbers = Numbers::default();
        for (number, &id) in numbers.iter_mut().zip(SHARED_IDS) {
            let row = parameter(id);
            let read = values.get(id).map_or(Some(row.default), |value| match row.kind {
                Kind::Switch => value.as_bool().map(f64::from),
                Kind::Choice(all) => all.iter().position(|one| value == one.id).map(|index| index as f64),
                _ => value.as_f64().map(|value| value.clamp(row.range[0], row.range[1])),
            });
            *number = read.ok_or_else(|| serde::de::Error::custom(format!("{id} cannot be {}", values[id])))? as f32;
        }
        Ok(numbers)
    }
}

#[derive(Default)]
pub(super) struct Saved {
    pub belongings: Belongings,
    pub window_size: Option<[f32; 2]>,
    pub path: Option<SourcePath>,
    pub name: Option<String>,
    pub sharing: Option<SavedSharing>,
}

/// Reads sections one by one, and notes those that it cannot.
struct Reader<'a> {
    sections: &'a Sections,
    damaged: Vec<String>,
    problems: Vec<String>,
}

impl Reader<'_> {
    fn read<T: Default + DeserializeOwned>(&mut self, name: &str) -> T {
        let read = self.sections.get(name).map(T::deserialize).transpose();
        let read = read.unwrap_or_else(|cause| {
            self.problems
                .push(format!("The project's {name} settings cannot be read ({cause}), so defaults are heard."));
            self.damaged.push(name.to_owned());
            None
        });
        read.unwrap_or_default()
    }
}

impl Saved {
    /// Reads all that it can. The rest is in the [`Original`].
    pub fn read(text: Option<&str>) -> (Self, Original) {
        let parsed = text.map_or(Ok(Sections::new()), serde_json::from_str);
        let sections = parsed.as_ref().cloned().unwrap_or_default();
        let mut reader = Reader { sections: &sections, damaged: Vec::new(), problems: Vec::new() };
        if let Err(cause) = &parsed {
            reader.problems.push(format!("The project's settings are damaged ({cause}), so defaults are heard."));
        }
        let version: u64 = reader.read("version");
        if version > VERSION {
            reader.problems.push("A newer Soundwake saved this project, so it may sound different here.".to_owned());
        }
        let belongings = Belongings {
            listening: reader.read("listening"),
            tracking: reader.read("tracking"),
            take: reader.read("take"),
        };
        let saved = Self {
            belongings,
            window_size: reader.read("window"),
            path: reader.read("path"),
            name: reader.read("name"),
            sharing: reader.read("shared"),
        };
        let Reader { damaged, problems, .. } = reader;
        let problem = (!problems.is_empty())
            .then(|| problems.join(" ") + " Saving keeps what was there, except for what you change.");
        let broken_text = text.filter(|_| parsed.is_err()).map(str::to_owned);
        (saved, Original { sections, damaged, broken_text, problem, as_read: Sections::new() })
    }

    pub fn sections(self) -> Sections {
        fn value(section: impl Serialize) -> Value {
            serde_json::to_value(section).unwrap_or_default()
        }
        let Belongings { listening, tracking, take } = self.belongings;
        let always = [
            ("version", value(VERSION)),
            ("listening", value(listening)),
            ("tracking", value(tracking)),
            ("window", value(self.window_size)),
        ];
        let if_any = [
            ("take", value(take)),
            ("path", value(self.path)),
            ("name", value(self.name)),
            ("shared", value(self.sharing)),
        ];
        let present = if_any.into_iter().filter(|section| !section.1.is_null());
        always.into_iter().chain(present).map(|(name, section)| (name.to_owned(), section)).collect()
    }
}

/// A state as it came, so that what was not understood can be written back.
#[derive(Default)]
pub(super) struct Original {
    sections: Sections,
    /// The names of those that could not be read, and the whole text if it was not even JSON.
    damaged: Vec<String>,
    broken_text: Option<String>,
    pub problem: Option<String>,
    /// What would have been saved right after it was read. Whatever differs from this has been changed since.
    as_read: Sections,
}

impl Original {
    /// Takes what would be saved now that the state has been restored, if it has a problem.
    pub fn settle(&mut self, as_read: Option<Sections>) {
        match as_read {
            Some(as_read) => self.as_read = as_read,
            // What has been understood is saved anew, in this version's form.
            None => self.sections.retain(|name, _| !KNOWN.contains(&name.as_str())),
        }
    }

    pub fn write(&self, now: Sections) -> String {
        if let Some(text) = self.broken_text.as_ref().filter(|_| now == self.as_read) {
            return text.clone();
        }
        let mut sections = self.sections.clone();
        let replaced = self.damaged.iter().filter(|&name| now.get(name) != self.as_read.get(name));
        let mut unreadable: Sections = replaced.filter_map(|name| sections.remove_entry(name)).collect();
        unreadable.extend(self.broken_text.clone().map(|text| ("all".to_owned(), text.into())));
        if !unreadable.is_empty() {
            sections.insert(UNREADABLE.into(), unreadable.into());
        }
        apply_changes(&mut sections, &self.as_read, now);
        Value::from(sections).to_string()
    }
}

/// Makes those changes to `original` that lead from `before` to `now`, and fills in what it lacks.
fn apply_changes(original: &mut Sections, before: &Sections, now: Sections) {
    original.retain(|name, _| now.contains_key(name) || !before.contains_key(name));
    for (name, now) in now {
        match (original.get_mut(&name), before.get(&name), now) {
            (Some(_), Some(before), now) if *before == now => {}
            (Some(Value::Object(original)), Some(Value::Object(before)), Value::Object(now)) => {
                apply_changes(original, before, now);
            }
            (.., now) => drop(original.insert(name, now)),
        }
    }
}
