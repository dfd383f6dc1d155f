//! The command's flags as keywords, with underscores for their hyphens.

use std::collections::HashMap;
use std::sync::LazyLock;

use crate::error::{Error, Result, refuse};
use crate::parameters::{self, Given, Kind, Owner, Parameter, Value};
use crate::scene_file::SceneFile;

/// A keyword's name, and its value as it would be typed after the flag.
pub type Keyword = (String, String);

fn named() -> impl Iterator<Item = (String, &'static Parameter)> {
    let of_command = parameters::all().filter(|row| row.owner != Owner::Monitor);
    of_command.filter_map(|row| Some((row.flag()?.replace('-', "_"), row)))
}

/// Each keyword with its help, which ends in its unit, its values and its default.
pub fn descriptions() -> Vec<(String, String)> {
    let described = |(name, row): (String, &Parameter)| {
        let choices: Vec<_> = row.named_alternatives().iter().map(|alternative| alternative.id).collect();
        let values = match row.kind {
            Kind::Number(unit) => {
                format!(" From {} to {} {}.", row.command_range[0], row.command_range[1], unit.suffix().trim())
            }
            Kind::Choice(_) | Kind::ChoiceOrFile(_) => format!(" One of {}.", choices.join(", ")),
            _ => String::new(),
        };
        let default =
            row.command_default_text().map_or_else(String::new, |default| format!(" The default is {default}."));
        (name, format!("{}{values}{default}", row.help))
    };
    named().map(described).collect()
}

pub(super) fn parse((name, text): &Keyword) -> Result<(&'static Parameter, Value)> {
    static ROWS: LazyLock<HashMap<String, &'static Parameter>> = LazyLock::new(|| named().collect());
    let Some(row) = ROWS.get(name) else { refuse!("there is no parameter {name}") };
    let value = row.parse(text).map_err(|problem| Error::Invalid(format!("{name} cannot be {text}: {problem}")))?;
    Ok((row, value))
}

/// Gives a scene of one source a value.
pub(super) fn set(scene: &mut SceneFile, row: &'static Parameter, value: Value) {
    let owner = match row.owner {
        Owner::Listener => &mut scene.listener,
        Owner::Room => scene.room.get_or_insert_default(),
        Owner::PathFile => &mut scene.path_options,
        Owner::Source | Owner::Bed | Owner::Monitor => &mut scene.sources[0],
    };
    // A flag that takes no value is off by being left out.
    if !matches!(row.kind, Kind::Mark) || value != Value::Number(0.0) {
        owner.set(row, value);
    }
}

/// The scene of one source that these flags would describe.
pub(super) fn scene_of(keywords: &[Keyword]) -> Result<SceneFile> {
    let mut scene = SceneFile { sources: vec![Given::default()], ..SceneFile::default() };
    for keyword in keywords {
        let (row, value) = parse(keyword)?;
        set(&mut scene, row, value);
    }
    Ok(scene)
}
