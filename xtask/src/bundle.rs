//! Builds the plugin, and lays it out as each format and system wants it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::shell::{command, run};
use crate::target::{Profile, System, Target};
use crate::{framework, mac};

pub const PROGRAMS: [&str; 2] = ["soundwake", "soundwake-app"];
/// The features of the programs. On Linux they need the ALSA and JACK headers.
pub const PROGRAM_FEATURES: &str = "--features=live,standalone";

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Vst3,
    Clap,
    AudioUnit,
}

impl Format {
    pub fn all_of(system: System) -> &'static [Self] {
        if system == System::Mac { &[Self::Vst3, Self::Clap, Self::AudioUnit] } else { &[Self::Vst3, Self::Clap] }
    }

    pub fn extension(self) -> &'static str {
        match self {
            Self::Vst3 => "vst3",
            Self::Clap => "clap",
            Self::AudioUnit => "component",
        }
    }

    pub fn bundle_name(self) -> String {
        format!("Soundwake.{}", self.extension())
    }

    /// Where the library lies in its bundle. Some bundles are nothing but that file.
    fn library_in(self, bundle: &Path, target: Target) -> PathBuf {
        let processor = target.processor();
        match (target.system(), self) {
            (System::Mac, _) => bundle.join("Contents/MacOS/Soundwake"),
            (System::Linux, Self::Vst3) => bundle.join(format!("Contents/{processor}-linux/Soundwake.so")),
            (System::Windows, Self::Vst3) => {
                bundle.join(format!("Contents/{}-win/Soundwake.vst3", processor.replace("aarch64", "arm64")))
            }
            _ => bundle.to_owned(),
        }
    }
}

/// On Linux they need ALSA's headers, which a user's machine may lack.
fn can_have_midi_ports(target: Target) -> bool {
    let has_alsa = || command("pkg-config", ["--exists", "alsa"]).status().is_ok_and(|status| status.success());
    target.system() != System::Linux || target == Target::Host && has_alsa()
}

/// Builds the bundles, and returns their folder. `options` go to cargo.
pub fn build(target: Target, profile: Profile, options: &[&str]) -> Result<PathBuf> {
    let mut cargo = framework::cargo(["build", "--locked", "--lib", "--profile", profile.name()])?;
    // A quick build is for the tests. Building those in the same run spares the library a second one.
    cargo.args((profile == Profile::Quick).then_some("--test=suite"));
    target.aim(&mut cargo)?;
    cargo.args(can_have_midi_ports(target).then_some("--features=midi-ports"));
    run(cargo.args(options).args((target.system() == System::Mac).then_some("--features=audio-unit")))?;

    let library = target.built(
        profile,
        match target.system() {
            System::Linux => "libsoundwake.so",
            System::Windows => "soundwake.dll",
            System::Mac => "libsoundwake.dylib",
        },
    )?;
    let folder = target.folder()?.join("bundled");
    for &format in Format::all_of(target.system()) {
        let bundle = folder.join(format.bundle_name());
        remove(&bundle)?;
        join(&library, &format.library_in(&bundle, target))?;
        if target.system() == System::Mac {
            mac::finish(&bundle, format)?;
        }
        eprintln!("Made {}", bundle.display());
    }
    Ok(folder)
}

/// The same, and the command and the app in the same run.
pub fn build_with_programs(target: Target, profile: Profile) -> Result<PathBuf> {
    build(target, profile, &[PROGRAM_FEATURES, "--bins"])
}

/// Makes one file of those for each processor.
pub fn join(parts: &[PathBuf], whole: &Path) -> Result<()> {
    fs::create_dir_all(whole.with_file_name(""))?;
    match parts {
        [only] => copy(only, whole).with_context(|| format!("cannot copy {}", only.display())),
        _ => run(command("lipo", ["-create", "-output"]).arg(whole).args(parts)),
    }
}

/// Copies a file, or a folder with all in it.
pub fn copy(from: &Path, to: &Path) -> std::io::Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))
    })
}

/// Removes a file or a folder, if it is there.
pub fn remove(path: &Path) -> std::io::Result<()> {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}
