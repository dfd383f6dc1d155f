//! Builds the plugin against a mended copy of its framework.
//!
//! On Linux, nice-plug 0.4.2 gives the VST3 host an event handler that holds a reference to itself.
//! So each opening of the editor leaks two sockets and a queue, and leaves the handler registered
//! with the host after the library has gone. The mend is applied to a copy under the target folder,
//! inside a workspace of its own, so that the project's manifest and lock file stay as published.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::bundle::copy;
use crate::shell::metadata;

/// The package whose library is the plugin.
pub const PACKAGE: &str = "soundwake-plugin";
/// With the feature `live` it has the command too, so that a release compiles the library once.
pub const COMMAND: &str = "soundwake-command";

const MENDED_FILE: &str = "src/wrapper/vst3/view.rs";
const REPLACEMENTS: [(&str, &str); 4] = [
    ("RwLock<Option<ComWrapper<RunLoopEventHandler<P>>>>", "RwLock<Option<Registered<P>>>"),
    (
        "RunLoopEventHandler::new(Arc::downgrade(&inner), run_loop)",
        "Registered(RunLoopEventHandler::new(Arc::downgrade(&inner), run_loop))",
    ),
    (
        "handler.to_com_ptr::<IEventHandler>().unwrap().into_raw()",
        "handler.to_com_ptr::<IEventHandler>().unwrap().as_ptr()",
    ),
    (
        "        unsafe {\n            self.run_loop\n                .unregisterEventHandler(self.event_handler_ptr.0.get());\n        }\n",
        "",
    ),
];
const ADDITION: &str = r#"
#[cfg(all(target_family = "unix", not(target_os = "macos")))]
struct Registered<P: Vst3Plugin>(ComWrapper<RunLoopEventHandler<P>>);

#[cfg(all(target_family = "unix", not(target_os = "macos")))]
impl<P: Vst3Plugin> Registered<P> {
    fn post_task(&self, task: Task<P>) -> Result<(), Task<P>> {
        self.0.post_task(task)
    }
}

#[cfg(all(target_family = "unix", not(target_os = "macos")))]
impl<P: Vst3Plugin> Drop for Registered<P> {
    fn drop(&mut self) {
        // What is left was meant for the window that has just closed.
        while self.0.tasks.pop().is_some() {}
        unsafe { self.0.run_loop.unregisterEventHandler(self.0.event_handler_ptr.0.get()) };
    }
}
"#;

/// Leaves a file's time alone if its contents are right, so that cargo does not build it again.
fn write(path: &Path, text: &str) -> Result<()> {
    if fs::read_to_string(path).ok().as_deref() != Some(text) {
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// Makes the workspace, and returns its manifest.
pub fn workspace(target: &Path) -> Result<PathBuf> {
    let metadata = metadata(&[])?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let framework = packages.find(|package| package["name"] == "nice-plug").context("nice-plug is not a dependency")?;
    let original = Path::new(framework["manifest_path"].as_str().unwrap_or_default()).with_file_name("");
    let (folder, name) = (target.join(PACKAGE), original.file_name().unwrap_or_default());
    let mended = folder.join(name);
    if !mended.join(MENDED_FILE).exists() {
        copy(&original, &mended)?;
    }
    let mut source = fs::read_to_string(original.join(MENDED_FILE))?;
    for (old, new) in REPLACEMENTS {
        ensure!(source.contains(old), "nice-plug has changed; see whether xtask/src/patched.rs is still needed");
        source = source.replacen(old, new, 1);
    }
    write(&mended.join(MENDED_FILE), &(source + ADDITION))?;

    let project = serde_json::to_string(&std::env::current_dir()?)?;
    let manifest = format!(
        "[package]\nname = \"{PACKAGE}\"\nedition = \"2024\"\n\n[workspace]\nexclude = [{name:?}]\n\n\
         [lib]\npath = \"lib.rs\"\ncrate-type = [\"cdylib\"]\n\n\
         [[bin]]\nname = \"{COMMAND}\"\npath = \"main.rs\"\nrequired-features = [\"live\"]\n\n\
         [features]\nlive = [\"soundwake/live\"]\n\n\
         [dependencies]\nsoundwake = {{ path = {project} }}\n\n\
         [patch.crates-io]\nnice-plug = {{ path = {name:?} }}\n\n\
         [profile.release]\nstrip = \"debuginfo\"\n"
    );
    write(&folder.join("Cargo.toml"), &manifest)?;
    write(&folder.join("lib.rs"), "extern crate soundwake;\n")?;
    write(&folder.join("main.rs"), &fs::read_to_string("src/main.rs")?)?;
    write(&folder.join("build.rs"), &fs::read_to_string("build.rs")?)?;
    // Cargo prunes this copy, and keeps every version that it names.
    fs::copy("Cargo.lock", folder.join("Cargo.lock"))?;
    Ok(folder.join("Cargo.toml"))
}
