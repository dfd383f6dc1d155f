//! What the command tells its user. A reader that has gone away is no failure.

use std::fmt::Display;
use std::io::Write;

use indicatif::{ProgressBar, ProgressStyle};

/// Prints a result to standard output.
pub(super) fn result(line: impl Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

/// Prints a line to standard error.
pub(super) fn note(line: impl Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub(super) fn warn(about: impl Display, warning: impl Display) {
    note(format_args!("warning: {about}: {warning}"));
}

/// A bar on standard error, shown only in a terminal. Without a `total` it is a spinner.
pub(super) fn progress(task: &str, total: Option<u64>) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (ProgressBar::new(total), "{msg} {wide_bar} {percent:>3} %, {eta} left"),
        None => (ProgressBar::new_spinner(), "{msg} {spinner} {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    bar.with_style(style).with_message(task.to_owned()).with_finish(indicatif::ProgressFinish::AndClear)
}

/// Shows a spinner while `work` runs.
pub(super) fn while_busy<T>(task: &str, work: impl FnOnce() -> T) -> T {
    let spinner = progress(task, None);
    spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    work()
}
