//! The archive of a release, and the installer for Windows.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::bundle::{self, Format, PROGRAMS, copy, remove};
use crate::shell::{command, output, run, target_folder, version};
use crate::target::{Profile, System, Target};
use crate::wine::Wine;
use crate::{licences, mac};

/// They keep their places, so that the manual's links hold.
const DOCUMENTS: [&str; 16] = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "python/README.md",
    "docs",
    "assets/editor.png",
    "assets/first-source.png",
    "assets/listening-test.png",
    "assets/monitor.png",
    "assets/sharing.png",
    "assets/spectrograms.png",
    "assets/tracker.png",
    "LICENSE-MIT",
    "LICENSE-APACHE",
    "assets/fonts/LICENSE.txt",
    "hrtf/README.md",
];
const COMPLETIONS: [(&str, &str); 4] =
    [("bash", "soundwake.bash"), ("zsh", "_soundwake"), ("fish", "soundwake.fish"), ("powershell", "soundwake.ps1")];

pub struct Package {
    /// The archive's contents, as a user gets them from it.
    pub unpacked: PathBuf,
    pub installer: Option<PathBuf>,
}

/// Makes the archive, unpacks it and tries the command there.
pub fn make(target: Target, profile: Profile) -> Result<Package> {
    ensure!(target != Target::Arm, "the archive for Linux on Arm needs that system's audio libraries; make it there");
    let bundled = bundle::build_with_programs(target, profile)?;
    let wine = (target == Target::Windows).then(Wine::start).transpose()?;
    let soundwake = |folder: &Path| {
        let program = folder.join(target.program_name("soundwake"));
        wine.as_ref().map_or_else(|| Command::new(&program), |wine| wine.command(&program))
    };
    let name = format!("soundwake-{}-{}", version()?, target.name());
    // Only a release build goes where archives are taken from.
    let folder =
        if profile == Profile::Release { target_folder()?.join("release-archive") } else { target.folder()? };
    let staged = folder.join(&name);
    stage(target, profile, &bundled, &staged)?;
    fs::create_dir(staged.join("completions"))?;
    for (shell, file) in COMPLETIONS {
        fs::write(staged.join("completions").join(file), output(soundwake(&staged).args(["completions", shell]))?)?;
    }

    let installer = (target == Target::Windows).then(|| make_installer(&staged, profile)).transpose()?;
    let archive = folder.join(format!("{name}.{}", if target.system() == System::Linux { "tar.gz" } else { "zip" }));
    remove(&archive)?;
    let no_compression = (profile == Profile::Quick).then_some("--options=zip:compression=store");
    run(tar(target, &folder).args(no_compression).arg("-acf").arg(&archive).arg(&name))?;
    remove(&staged)?;

    let trial = target.folder()?.join("unpacked (here)");
    remove(&trial)?;
    fs::create_dir_all(&trial)?;
    run(tar(target, &trial).arg("-xf").arg(&archive))?;
    let unpacked = trial.join(name);
    output(soundwake(&unpacked).arg("demo").current_dir(&trial))?;
    ensure!(trial.join("demo.wav").is_file(), "the unpacked command wrote no demo");
    println!("Made {}", archive.display());
    Ok(Package { unpacked, installer })
}

/// Gathers what the archive holds.
fn stage(target: Target, profile: Profile, bundled: &Path, staged: &Path) -> Result<()> {
    remove(staged)?;
    let bundles = Format::all_of(target.system()).iter().map(|format| format.bundle_name());
    let bundles = bundles.map(|name| (bundled.join(&name), name));
    for (from, to) in bundles.chain(DOCUMENTS.map(|name| (name.into(), name.into()))) {
        fs::create_dir_all(staged.join(&to).with_file_name(""))?;
        copy(&from, &staged.join(to)).with_context(|| format!("cannot copy {}", from.display()))?;
    }
    for name in PROGRAMS.map(|name| target.program_name(name)) {
        bundle::join(&target.built(profile, &name)?, &staged.join(&name))?;
        if target.system() == System::Mac {
            mac::sign(&staged.join(name))?;
        }
    }
    fs::write(staged.join("LICENSE-THIRD-PARTY.txt"), licences::third_party(target)?)?;
    if target.system() == System::Windows {
        // The command interpreter can miss a label in a file with other line ends.
        for (from, to) in [("packaging/windows/install.cmd", "install.cmd"), ("packaging/GUIDE.txt", "GUIDE.txt")] {
            fs::write(staged.join(to), fs::read_to_string(from)?.replace('\n', "\r\n"))?;
        }
    } else {
        copy("packaging/install.sh".as_ref(), &staged.join("install.sh"))?;
        copy("packaging/GUIDE.txt".as_ref(), &staged.join("GUIDE.txt"))?;
    }
    Ok(())
}

fn make_installer(staged: &Path, profile: Profile) -> Result<PathBuf> {
    let installer = PathBuf::from(format!("{}-setup.exe", staged.display()));
    let mut makensis = command("makensis", ["-V2", "-WX"]);
    // A quick build's files are large, and would take minutes to compress.
    makensis.args((profile == Profile::Quick).then_some("-XSetCompress off"));
    makensis.arg(format!("-DVERSION={}", version()?));
    makensis.arg(format!("-DFOLDER={}", staged.display())).arg(format!("-DOUTPUT={}", installer.display()));
    run(makensis.arg("packaging/windows/installer.nsi"))?;
    println!("Made {}", installer.display());
    Ok(installer)
}

/// One that can write a zip file where that is needed, which GNU's cannot.
fn tar(target: Target, folder: &Path) -> Command {
    let of_windows = std::env::var_os("SystemRoot").filter(|_| cfg!(windows));
    let other = PathBuf::from(if target == Target::Windows { "bsdtar" } else { "tar" });
    let mut tar = Command::new(of_windows.map_or(other, |root| Path::new(&root).join("System32/tar.exe")));
    tar.current_dir(folder);
    tar
}
