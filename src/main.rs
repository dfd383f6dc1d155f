//! The `soundwake` command.

fn main() -> std::process::ExitCode {
    soundwake::cli::main()
}
