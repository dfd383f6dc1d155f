//! Type-checks everything for Windows and for Apple silicon, whose vector kernel is NEON.
//!
//! It uses the targets that `rustup target add` has installed. Without them, on Debian, it unpacks
//! that system's compiler and library source under the target folder, and checks the library too.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::remove;
use crate::shell::{cargo, command, output, run, target_folder};

const TARGETS: [&str; 2] = ["x86_64-pc-windows-msvc", "aarch64-apple-darwin"];

pub fn check() -> Result<()> {
    let folder = target_folder()?.join("cross");
    for target in TARGETS {
        let mut check = cargo(["check", "--locked", "--all-features", "--lib", "--bins", "--target", target]);
        // Keeps BLAKE3 from compiling its C and assembly, which would need the other system's tools.
        check.arg("--target-dir").arg(&folder).env("CARGO_FEATURE_PURE", "1").env("RUSTFLAGS", "-D warnings");
        let libraries = output(&mut command("rustc", ["--print", "target-libdir", "--target", target]))?;
        if !Path::new(libraries.trim()).is_dir() {
            let advice = || format!("run `rustup target add {target}`");
            build_std_with(&mut check, &debian_compiler(&folder).with_context(advice)?)?;
        }
        run(&mut check)?;
    }
    Ok(())
}

fn build_std_with(check: &mut Command, root: &Path) -> Result<()> {
    let libraries = fs::read_dir(root.join("lib"))?.flatten().map(|entry| entry.path());
    check.arg("-Zbuild-std").env("RUSTC_BOOTSTRAP", "1").env("RUSTC", root.join("bin/rustc"));
    check.env("LD_LIBRARY_PATH", std::env::join_paths(libraries)?);
    Ok(())
}

/// Returns the folder that holds its `bin` and `lib`.
fn debian_compiler(folder: &Path) -> Result<PathBuf> {
    let (root, staged) = (folder.join("debian"), folder.join("unpacking"));
    if !root.exists() {
        remove(&staged)?;
        fs::create_dir_all(&staged)?;
        let mut packages = ["rustc-web", "rust-web-src", "libstd-rust-web-dev"].map(String::from).to_vec();
        // The names of the compiler's own libraries have versions in them.
        for start in ["libstd-rust-web-1", "libllvm"] {
            let needs = output(command("apt-cache", ["depends"]).args(packages.last()))?;
            let name = needs.split_whitespace().find(|word| word.starts_with(start));
            packages.push(name.with_context(|| format!("Debian's compiler no longer needs {start}"))?.into());
        }
        run(command("apt-get", ["download", "-qq"]).args(packages).current_dir(&staged))?;
        for package in fs::read_dir(&staged)?.collect::<Result<Vec<_>, _>>()? {
            run(command("dpkg-deb", ["--extract"]).arg(package.path()).arg(&staged))?;
            fs::remove_file(package.path())?;
        }
        fs::rename(staged, &root)?;
    }
    Ok(root.join("usr"))
}
