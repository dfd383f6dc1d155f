//! Every check, the quickest first.

use anyhow::Result;

use crate::shell::{cargo, command, run as step, target_folder};
use crate::{bundle, python};

pub fn run() -> Result<()> {
    step(&mut cargo(["fmt", "--all", "--check"]))?;
    step(&mut cargo(["clippy", "--locked", "--workspace", "--all-targets", "--", "-D", "warnings"]))?;
    step(&mut cargo(["check", "--locked", "--no-default-features"]))?;
    // The app needs the system's audio headers, which a user's machine may lack.
    if std::env::var_os("CI").is_some() {
        step(&mut cargo(["clippy", "--locked", "--features", "standalone", "--", "-D", "warnings"]))?;
    }
    let python = python::interpreter()?;
    step(&mut command(&python, ["-m", "ruff", "check", "tests/python"]))?;
    step(&mut command(&python, ["-m", "ruff", "format", "--check", "tests/python"]))?;

    bundle::build(&[])?;
    let target = target_folder()?;
    let bundled = target.join("bundled");
    step(cargo(["test", "--locked"]).env("SOUNDWAKE_BUNDLES", &bundled))?;
    step(
        command(&python, ["-m", "pytest", "--quiet", "-rs", "tests/python"])
            .env("SOUNDWAKE_BUNDLES", &bundled)
            .env("SOUNDWAKE_COMMAND", target.join("debug").join("soundwake")),
    )
}
