//! A private Python environment for the hosts and the independent readers that the tests use.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::shell::{command, run, target_folder};

const REQUIREMENTS: &str = "tests/python/requirements.txt";

/// Returns the environment's interpreter, having made or updated the environment if needed.
pub fn interpreter() -> Result<PathBuf> {
    let folder = target_folder()?.join("python");
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, installed) = (fs::read(REQUIREMENTS)?, folder.join("requirements.txt"));
    if !python.exists() || fs::read(&installed).ok().as_ref() != Some(&wanted) {
        let system = std::env::var_os("PYTHON").unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into());
        run(command(system, ["-m", "venv", "--clear"]).arg(&folder))
            .context("the tests need Python 3.11 or 3.12 with its venv module; PYTHON can name one")?;
        run(&mut command(&python, ["-m", "pip", "install", "--quiet", "-r", REQUIREMENTS]))?;
        fs::write(installed, wanted)?;
    }
    Ok(python)
}
