//! Private Python environments for the tests: the hosts, the independent readers and our own package.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::shell::{command, run, target_folder, version};

/// The folders of tests. Each has its own `requirements.txt`, and so its own environment.
pub const TESTS: &str = "tests/python";
pub const EBU_TESTS: &str = "tests/python/ebu";
pub const PACKAGE_TESTS: &str = "python/tests";

/// Returns the interpreter for a folder of tests, having made or updated its environment if needed.
pub fn interpreter(tests: &str) -> Result<PathBuf> {
    let requirements = format!("{tests}/requirements.txt");
    let folder = target_folder()?.join(tests.trim_start_matches("tests/").replace('/', "-"));
    let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
    let (wanted, installed) = (fs::read(&requirements)?, folder.join("requirements.txt"));
    if !python.exists() || fs::read(&installed).ok().as_ref() != Some(&wanted) {
        let system = std::env::var_os("PYTHON").unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into());
        run(command(system, ["-m", "venv", "--clear"]).arg(&folder))
            .context("the tests need Python 3.11 or 3.12 with its venv module; PYTHON can name one")?;
        run(&mut command(&python, ["-m", "pip", "install", "--quiet", "-r", &requirements]))?;
        fs::write(installed, wanted)?;
    }
    Ok(python)
}

/// Builds the package's wheel in the quick profile, and checks its types. Returns an interpreter that has it installed.
pub fn install_package() -> Result<PathBuf> {
    let python = interpreter(PACKAGE_TESTS)?;
    let wheels = target_folder()?.join("wheel");
    let pip = |verb: &str| command(&python, ["-m", "pip", verb, "--quiet", "--no-deps"]);
    let mut build = pip("wheel");
    // A folder of its own leaves the builds of the other tests as they are.
    build.env("CARGO_TARGET_DIR", wheels.join("build"));
    build.arg("--config-settings=maturin.build-args=--locked --profile=quick");
    run(build.arg("--wheel-dir").arg(&wheels).arg("./python"))?;
    let ours = format!("soundwake=={}", version()?);
    run(pip("install").args(["--force-reinstall", "--no-index", &ours, "--find-links"]).arg(&wheels))?;
    run(command(&python, ["-m", "mypy"]).current_dir("python"))?;
    run(&mut command(&python, ["-m", "mypy", "--strict", "--ignore-missing-imports", "xtask/linked_tracks.py"]))?;
    run(command(&python, ["-m", "mypy.stubtest", "soundwake._native"]).current_dir(&wheels))?;
    Ok(python)
}
