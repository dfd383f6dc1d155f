//! Writes the manual's page of commands from their definitions, and checks that the page is up to date.

use std::fmt::Write;

use clap::{Arg, Command, CommandFactory};

use super::Cli;
use crate::parameters;
use crate::parameters::manual::check_page;

const INTRODUCTION: &str = "# Commands and flags

This page lists every command of `soundwake` with its flags, as `--help` does. The flags that describe a source, the
listener, a room or a mix are in [Parameters](parameters.md). [The command](command.md) explains how to use them.

<!-- Written from `src/cli` by `SOUNDWAKE_WRITE_MANUAL=1 cargo test --lib manual`. -->
";

/// Whether the page of parameters describes it. Some commands have a flag of their own under a parameter's name.
fn is_parameter(argument: &Arg) -> bool {
    let help = argument.get_help().map(ToString::to_string).unwrap_or_default();
    parameters::all().any(|row| argument.get_id() == row.id && help.starts_with(row.help.trim_end_matches('.')))
}

fn spelling(argument: &Arg) -> String {
    let short = argument.get_short().map(|letter| format!("-{letter}"));
    let long = argument.get_long().map(|word| format!("--{word}"));
    let flags: Vec<_> = short.into_iter().chain(long).collect();
    let placeholders = argument.get_value_names().filter(|_| argument.get_action().takes_values());
    let mut words = vec![flags.join(", ")];
    words.extend(placeholders.unwrap_or_default().iter().map(ToString::to_string));
    words.join(" ").trim().to_owned()
}

fn meaning(argument: &Arg) -> String {
    let mut meaning = argument.get_help().map(|help| format!("{help}.")).unwrap_or_default();
    if !argument.get_action().takes_values() {
        return meaning;
    }
    let choices: Vec<_> = argument.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
    if !choices.is_empty() {
        meaning += &format!(" It is one of `{}`.", choices.join("`, `"));
    }
    if let Some(default) = argument.get_default_values().first() {
        meaning += &format!(" The default is `{}`.", default.to_string_lossy());
    }
    meaning
}

fn write_section(page: &mut String, name: &str, command: &Command) -> std::fmt::Result {
    if command.has_subcommands() {
        let mut subcommands = command.get_subcommands().filter(|subcommand| subcommand.get_name() != "help");
        return subcommands.try_for_each(|sub| write_section(page, &format!("{name} {}", sub.get_name()), sub));
    }
    writeln!(page, "\n## {name}\n\n{}.\n", command.get_about().cloned().unwrap_or_default())?;
    writeln!(page, "| Argument | What it is for |\n|---|---|")?;
    let shown = command.get_arguments().filter(|argument| !argument.is_hide_set() && argument.get_id() != "help");
    let (parameters, own): (Vec<_>, Vec<_>) = shown.partition(|argument| is_parameter(argument));
    for argument in own {
        let [spelling, meaning] = [spelling(argument), meaning(argument)].map(|cell| cell.replace('|', "\\|"));
        writeln!(page, "| `{spelling}` | {meaning} |")?;
    }
    let flags: Vec<_> = parameters.iter().filter_map(|argument| argument.get_long()).collect();
    if !flags.is_empty() {
        writeln!(page, "\nIt also takes these [parameters](parameters.md): `--{}`.", flags.join("`, `--"))?;
    }
    Ok(())
}

#[test]
fn the_manual_has_the_commands_as_they_are() {
    let mut command = Cli::command();
    command.build();
    let mut page = INTRODUCTION.to_owned();
    write_section(&mut page, "soundwake", &command).unwrap();
    check_page("flags.md", &page);
}
