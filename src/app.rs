//! Soundwake as an app, for listening without a DAW.

use std::process::ExitCode;

fn main() -> ExitCode {
    if soundwake::run_app() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
