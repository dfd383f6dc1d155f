//! One HTTP request, made by the system's `curl`.
//!
//! Windows, macOS and nearly every Linux have it. It knows the system's certificates, which a plugin that stays
//! installed for years could not keep up to date. And a process can be ended at once, whereas a thread that waits
//! for a name server would hang a host that is closing, or outlive the plugin's code.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// How often a transfer is looked at.
pub(super) const GLANCE: Duration = Duration::from_millis(25);

#[rustfmt::skip]
const OPTIONS: &[&str] = &[
    "--silent", "--show-error", "--fail", "--globoff",
    "--location", "--max-redirs", "10", "--proto", "=http,https",
    "--connect-timeout", "15",
    // It gives up on a transfer that has brought under 100 bytes a second for 30 seconds.
    "--speed-limit", "100", "--speed-time", "30",
    "--user-agent", concat!("Soundwake/", env!("CARGO_PKG_VERSION")),
];

pub(super) enum Fault {
    Cancelled,
    CannotRun(io::Error),
    /// These three hold curl's own words.
    Unreachable(String),
    Broken(String),
    Refused(String),
    Status(u16),
    WrongFile,
}

impl Fault {
    /// By the exit codes that curl's manual lists.
    fn of(exit_code: Option<i32>, message: &str) -> Self {
        let line = message.lines().find(|line| line.starts_with("curl:")).unwrap_or(message).trim();
        let cause = line.split_once(") ").map_or(line, |(_, words)| words).to_owned();
        let status = cause.split(' ').find_map(|word| word.parse().ok());
        match (exit_code, status) {
            (Some(22), Some(status)) => Self::Status(status),
            (Some(5..=7), _) => Self::Unreachable(cause),
            (Some(16 | 18 | 28 | 35 | 52 | 55 | 56 | 92) | None, _) => Self::Broken(cause),
            _ => Self::Refused(cause),
        }
    }

    /// Whether another try might work.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Broken(_) | Self::Status(408 | 429 | 500..))
    }
}

/// Ends the process on every way out.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// `watcher` is told the bytes so far, and returns whether to go on.
pub(super) fn get(address: &str, most_bytes: u64, watcher: &mut dyn FnMut(u64) -> bool) -> Result<Vec<u8>, Fault> {
    transfer(address, most_bytes, watcher).map_err(Fault::CannotRun)?
}

fn transfer(
    address: &str,
    most_bytes: u64,
    watcher: &mut dyn FnMut(u64) -> bool,
) -> io::Result<Result<Vec<u8>, Fault>> {
    // The system removes these once they are closed, even after a crash.
    let body = tempfile::tempfile()?;
    let message = tempfile::tempfile()?;
    let mut command = Command::new("curl");
    command.args(OPTIONS).args(["--url", address]);
    command.stdin(Stdio::null()).stdout(body.try_clone()?).stderr(message.try_clone()?);
    // Some hosts point this at libraries of their own, with which the system's programs cannot start.
    command.env_remove("LD_LIBRARY_PATH");
    #[cfg(windows)]
    {
        const CREATE_NO_WINDOW: u32 = 0x0800_0000;
        std::os::windows::process::CommandExt::creation_flags(&mut command, CREATE_NO_WINDOW);
    }
    let mut curl = Running(command.spawn()?);
    loop {
        let exit = curl.0.try_wait()?;
        let bytes = body.metadata()?.len();
        match exit {
            _ if bytes > most_bytes => return Ok(Err(Fault::WrongFile)),
            _ if !watcher(bytes) => return Ok(Err(Fault::Cancelled)),
            Some(exit) if exit.success() => return contents(body).map(Ok),
            Some(exit) => return Ok(Err(Fault::of(exit.code(), &String::from_utf8_lossy(&contents(message)?)))),
            None => std::thread::sleep(GLANCE),
        }
    }
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
