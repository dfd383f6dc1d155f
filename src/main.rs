//! The `soundwake` command.

use std::process::ExitCode;

/// As much as the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

fn main() -> ExitCode {
    if !cfg!(all(windows, target_env = "gnu")) {
        return soundwake::cli::main();
    }
    // MinGW's maths library rounds differently on the main thread than on all others, so a rendering's last digits
    // would depend on the thread that made them.
    match std::thread::Builder::new().stack_size(STACK_BYTES).spawn(soundwake::cli::main) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => soundwake::cli::main(),
    }
}
