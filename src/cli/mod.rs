//! The `soundwake` command: arguments, files and progress.

mod array;
mod compare;
mod demo;
mod export;
mod failure;
mod flags;
mod heads;
mod info;
mod listen;
mod locate;
#[cfg(test)]
mod manual;
mod measure;
mod output;
mod plot;
mod render;
mod report;
mod sound_file;
mod values;
mod wav;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::text::printable;
use failure::Failure;

#[derive(Parser)]
#[command(name = "soundwake", version, about = "Binaural sound in motion, with the HRIR updated every sample")]
#[command(after_help = "Angles are in degrees, positive to the left and upward. Lengths are in metres.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a fly-by and an orbit to hear on headphones; needs no files
    Demo(demo::Arguments),
    /// Render a sound, a surround, Ambisonic or ADM mix, or a scene of many, for headphones
    Render(Box<render::Arguments>),
    /// Write a head and a room as a file for a system's virtual surround
    Export(Box<export::Arguments>),
    /// Describe an HRTF set or a measured room and its oddities, and plot it
    Info(info::Arguments),
    /// List and fetch measured human heads, to listen through
    #[command(subcommand)]
    Heads(heads::Command),
    /// Show what a head tracker sends, and record it as a path
    Listen(listen::Arguments),
    /// Tell where the sounds in a binaural recording come from
    Locate(locate::Arguments),
    /// Measure your own ears, with a loudspeaker, in-ear microphones and a head tracker
    #[command(subcommand)]
    Measure(measure::Command),
    /// Hold one HRTF set against another, direction by direction
    Compare(compare::Arguments),
    /// Turn a microphone array's room response or recording into binaural, for a head that turns
    #[command(subcommand)]
    Array(Box<array::Command>),
    /// Print a script with which a shell completes these commands
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        // The message would repeat the argument as it came.
        Err(error) if std::env::args_os().any(|word| word.to_string_lossy().contains(char::is_control)) => {
            report::note(error.to_string().trim_end());
            return ExitCode::from(error.exit_code() as u8);
        }
        Err(error) => error.exit(),
    };
    let outcome = match cli.command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Render(arguments) => render::run(*arguments),
        Command::Export(arguments) => export::run(*arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Heads(command) => heads::run(command),
        Command::Listen(arguments) => listen::run(&arguments),
        Command::Locate(arguments) => locate::run(&arguments),
        Command::Measure(command) => measure::run(command),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Array(command) => array::run(*command),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "soundwake", &mut script);
            report::result(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Usage(problem)) => {
            Cli::command().error(clap::error::ErrorKind::ArgumentConflict, printable(&problem)).exit()
        }
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(Failure::Error(error)) => {
            report::note(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}
