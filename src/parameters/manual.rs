//! Writes the manual's page of parameters from the table, and checks that the page is up to date.

use std::fmt::Write;

use super::row::{Kind, Owner, Parameter};
use super::table::all;
use crate::limits;

const INTRODUCTION: &str = "# Parameters

This page lists every parameter of the two plugins, with the flag that sets it in `soundwake render`. A scene file
uses the flag without its leading dashes as a key, unless the table gives another key. In Python, write underscores
for the hyphens. Where the command has another range or default than the plugin, the command's follows in brackets.

<!-- Written from `src/parameters` by `SOUNDWAKE_WRITE_MANUAL=1 cargo test --lib manual`. -->
";
const SECTIONS: [(Owner, &str, &str); 6] = [
    (Owner::Source, "The source", "In a scene file, these go under each `[[source]]`."),
    (Owner::Listener, "The listener", "In a scene file, these go under `[listener]`."),
    (
        Owner::Room,
        "The room",
        "In a scene file, these go under `[room]`. Any of the flags switches the simulated room on.",
    ),
    (
        Owner::Bed,
        "A whole mix",
        "In a scene file, these go under a `[[bed]]`. Soundwake Monitor has these, and also Gain and those of the listener and the room.",
    ),
    (Owner::Monitor, "The Monitor's output", "Only Soundwake Monitor has these."),
    (
        Owner::PathFile,
        "Reading a path file",
        "In a scene file, these go in the same table as the `path` that they describe.",
    ),
];

fn command_name(parameter: &Parameter) -> String {
    match (parameter.flag(), parameter.key()) {
        (Some(flag), Some(key)) if flag != key => format!("`--{flag}`, key `{key}`"),
        (Some(flag), _) => format!("`--{flag}`"),
        (None, key) => key.map(|key| format!("key `{key}`")).unwrap_or_default(),
    }
}

/// The plugin's text, and the command's in brackets if it has another.
fn both(parameter: &Parameter, in_plugin: String, in_command: String) -> String {
    if parameter.name.is_empty() {
        in_command
    } else if parameter.key().is_none() || in_plugin == in_command {
        in_plugin
    } else {
        format!("{in_plugin} ({in_command})")
    }
}

fn values(parameter: &Parameter) -> String {
    match parameter.kind {
        Kind::Number(unit) => {
            // A distance has so wide a range only to be refused in better words.
            let most_of = |most: f64| if parameter.id == "distance" { most.min(limits::DISTANCE_M) } else { most };
            let range = |[least, most]: [f64; 2]| format!("{least} to {}{}", most_of(most), unit.suffix());
            both(parameter, range(parameter.range), range(parameter.command_range))
        }
        Kind::Switch => "on, off".into(),
        Kind::Mark => String::new(),
        Kind::Choice(alternatives) | Kind::ChoiceOrFile(alternatives) => {
            let names: Vec<_> = alternatives.iter().map(|alternative| alternative.name.to_lowercase()).collect();
            names.join(", ")
        }
        Kind::Loudspeaker | Kind::Ordinal => "a number from 1".into(),
        Kind::File(placeholder) | Kind::Text(placeholder, _) => format!("`{}`", placeholder.replace('|', "` or `")),
    }
}

fn default(parameter: &Parameter) -> String {
    let in_command = parameter.command_default_text();
    match parameter.kind {
        Kind::Number(_) | Kind::Switch if !parameter.name.is_empty() => {
            let in_plugin = parameter.command_default(Some(parameter.default)).command_default_text();
            both(parameter, in_plugin.unwrap_or_default(), in_command.unwrap_or("the preset's".into()))
        }
        _ => in_command.unwrap_or_default(),
    }
}

fn page() -> Result<String, std::fmt::Error> {
    let mut page = INTRODUCTION.to_owned();
    for (owner, title, remark) in SECTIONS {
        writeln!(page, "\n## {title}\n\n{remark}\n")?;
        writeln!(page, "| Plugin | Command | Values | Default | What it does |\n|---|---|---|---|---|")?;
        for row in all().filter(|parameter| parameter.owner == owner) {
            writeln!(
                page,
                "| {} | {} | {} | {} | {} |",
                row.name,
                command_name(row),
                values(row),
                default(row),
                row.help
            )?;
        }
    }
    Ok(page)
}

/// Fails unless the manual has `text` under that name. With `SOUNDWAKE_WRITE_MANUAL` set, it writes the page first.
pub(crate) fn check_page(name: &str, text: &str) {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name);
    if std::env::var_os("SOUNDWAKE_WRITE_MANUAL").is_some() {
        std::fs::write(&path, text).unwrap();
    }
    let written = std::fs::read_to_string(&path).unwrap();
    assert!(written.lines().eq(text.lines()), "the comment in {name} says how to write it again");
}

#[test]
fn the_manual_has_the_table_as_it_is() {
    check_page("parameters.md", &page().unwrap());
}

#[test]
fn no_two_parameters_share_an_id_a_name_or_a_flag() {
    for (index, one) in all().enumerate() {
        for other in all().skip(index + 1) {
            assert!(one.id != other.id && (one.name.is_empty() || one.name != other.name), "{}", one.id);
            assert!(one.flag().is_none() || one.flag() != other.flag(), "{}", one.id);
        }
    }
}
