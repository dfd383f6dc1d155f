//! The tests of another system: Windows under Wine, or Arm under qemu.

use std::process::Command;

use anyhow::Result;

use crate::shell::run;
use crate::target::{Profile, Target};
use crate::test::{cargo_test, cargo_test_here};
use crate::wine::{Wine, windows_path};
use crate::{bundle, framework, installs, package};

const QEMU: &str = "qemu-aarch64";
/// Where Debian's `libc6-arm64-cross` is.
const ARM_LIBRARIES: &str = "/usr/aarch64-linux-gnu";
/// The test that writes the sound of this system, for another's to be compared with.
const KEEPING_TEST: &str = "systems::keep_the_sound_of_this_system";

/// Parts of the names of the tests in a quick pass.
const QUICK_ON_WINDOWS: &[&str] = &["systems::", "command::", "hosts::", "promises::", "project::", "tracking_live::"];
const QUICK_ON_ARM: &[&str] = &["systems::the_library", "systems::arm", "systems::the_vst3", "no_denormals"];

/// Builds what [`test`] will need, and runs nothing.
pub fn build(target: Target, profile: Profile) -> Result<()> {
    run(cargo_test_for(target, profile)?.arg("--no-run"))
}

/// The quick profile runs a choice of the tests, and the release profile all of them.
pub fn test(target: Target, profile: Profile) -> Result<()> {
    let sound = target.folder()?.join("sound-of-the-host.json");
    let mut keep = cargo_test_here()?;
    run(keep.args(["--test", "suite", "--", "--ignored", "--exact", KEEPING_TEST]).env("SOUNDWAKE_SOUND", &sound))?;

    let mut test = cargo_test_for(target, profile)?;
    choose_tests(&mut test, target, profile);
    if target == Target::Arm {
        test.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER", QEMU).env("QEMU_LD_PREFIX", ARM_LIBRARIES);
        return run(test.env("SOUNDWAKE_EMULATOR", QEMU).env("SOUNDWAKE_SOUND", sound));
    }
    let package = package::make(target, profile)?;
    let wine = Wine::start()?;
    installs::check_on_windows(&package, &wine)?;
    wine.lend_to(test.env("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine"));
    run(test.env("SOUNDWAKE_BUNDLES", windows_path(&package.unpacked)).env("SOUNDWAKE_SOUND", windows_path(&sound)))
}

fn cargo_test_for(target: Target, profile: Profile) -> Result<Command> {
    let is_quick = profile == Profile::Quick;
    let mut test =
        if is_quick { framework::cargo(["test", "--locked", "--profile", profile.name()])? } else { cargo_test()? };
    target.aim(&mut test)?;
    test.args((target == Target::Windows).then_some(bundle::PROGRAM_FEATURES)).args((!is_quick).then_some("--lib"));
    test.args(["--test", "suite"]);
    Ok(test)
}

fn choose_tests(test: &mut Command, target: Target, profile: Profile) {
    test.args(["--no-fail-fast", "--", "--include-ignored", "--skip", KEEPING_TEST]);
    if profile == Profile::Quick {
        test.args(if target == Target::Arm { QUICK_ON_ARM } else { QUICK_ON_WINDOWS }).arg("--show-output");
    }
}
