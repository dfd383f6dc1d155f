//! Every check, the quickest first.

use anyhow::Result;

use crate::shell::{cargo, command, run as step, target_folder};
use crate::{bundle, python};

pub fn run() -> Result<()> {
    step(&mut cargo(["fmt", "--all", "--check"]))?;
    step(&mut cargo(["clippy", "--locked", "--workspace", "--all-targets", "--", "-D", "warnings"]))?;
    step(&mut cargo(["check", "--locked", "--no-default-features"]))?;
    // The app and live measuring need the system's audio headers, which a user's machine may lack.
    let is_ci = std::env::var_os("CI").is_some();
    if is_ci {
        step(&mut cargo(["clippy", "--locked", "--all-targets", "--all-features", "--", "-D", "warnings"]))?;
    }
    let python = python::interpreter()?;
    step(&mut command(&python, ["-m", "ruff", "check", "tests/python"]))?;
    step(&mut command(&python, ["-m", "ruff", "format", "--check", "tests/python"]))?;

    bundle::build(&[])?;
    let target = target_folder()?;
    let bundled = target.join("bundled");
    step(cargo(["test", "--locked"]).args(is_ci.then_some("--features=live")).env("SOUNDWAKE_BUNDLES", &bundled))?;
    step(
        command(&python, ["-m", "pytest", "--quiet", "-rs", "tests/python"])
            .env("SOUNDWAKE_BUNDLES", &bundled)
            .env("SOUNDWAKE_COMMAND", target.join("debug").join("soundwake")),
    )
}
