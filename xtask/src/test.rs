//! Every check, the quickest first.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::shell::{cargo, command, run as step, target_folder};
use crate::target::{Profile, System, Target};
use crate::{bundle, framework, installs, package, python};

/// CI has the system's audio headers, which a user's machine may lack. So it tests the app and live measuring too.
pub fn is_ci() -> bool {
    std::env::var_os("CI").is_some()
}

/// `cargo test` on the dependencies that the bundles were built with, and with our own checks on.
pub fn cargo_test() -> Result<Command> {
    let mut test = framework::cargo(["test", "--locked", "--release"])?;
    for setting in ["debug-assertions=true", "overflow-checks=true", "opt-level=2"] {
        test.arg(format!("--config=profile.release.package.soundwake.{setting}"));
    }
    keep_from_users_folder(&mut test)?;
    Ok(test)
}

/// A default head there would change what a new instance sounds like.
fn keep_from_users_folder(tests: &mut Command) -> Result<()> {
    tests.env("SOUNDWAKE_HOME", target_folder()?.join("test-home"));
    Ok(())
}

/// The same for this system, with all the features that it can test.
pub fn cargo_test_here() -> Result<Command> {
    let mut test = cargo_test()?;
    test.args(is_ci().then_some(bundle::PROGRAM_FEATURES));
    Ok(test)
}

pub fn run(target: Target) -> Result<()> {
    step(&mut cargo(["fmt", "--all", "--check"]))?;
    step(&mut cargo(["clippy", "--locked", "--workspace", "--all-targets", "--", "-D", "warnings"]))?;
    step(&mut cargo(["clippy", "--locked", "--no-default-features", "--", "-D", "warnings"]))?;
    step(&mut cargo(["check", "--locked", "--no-default-features", "--features=plugin"]))?;
    step(&mut cargo(["test", "--locked", "--package", "xtask"]))?;
    if is_ci() {
        let arguments = ["clippy", "--locked", "--all-targets", "--all-features", "--", "-D", "warnings"];
        step(&mut framework::cargo(arguments)?)?;
    }
    let python = python::interpreter(python::TESTS)?;
    step(&mut command(&python, ["-m", "ruff", "check", "tests/python", "python", "xtask"]))?;
    step(&mut command(&python, ["-m", "ruff", "format", "--check", "tests/python", "python", "xtask"]))?;

    // CI tests what a user would unpack.
    let (bundled, programs) = if is_ci() {
        let package = package::make(target, Profile::Release)?;
        if target.system() == System::Linux {
            installs::check_on_linux(&package)?;
        }
        (package.unpacked.clone(), package.unpacked)
    } else {
        (bundle::build(target, Profile::Release, &[])?, target_folder()?.join("release"))
    };
    step(cargo_test_here()?.env("SOUNDWAKE_BUNDLES", &bundled))?;
    let pytest = |python: &Path, arguments: &[&str]| {
        let mut pytest = command(python, ["-m", "pytest", "--quiet", "-rs"]);
        pytest.env("SOUNDWAKE_BUNDLES", &bundled).env("SOUNDWAKE_COMMAND", programs.join("soundwake"));
        keep_from_users_folder(&mut pytest)?;
        step(pytest.args(arguments))
    };
    pytest(&python, &[python::TESTS, "--ignore", python::EBU_TESTS])?;
    pytest(&python::install_package()?, &[python::PACKAGE_TESTS])?;
    pytest(&python::interpreter(python::EBU_TESTS)?, &[python::EBU_TESTS])
}
