//! Keeps the plugin's code in memory after a host has closed it.
//!
//! Rust's runtime leaves a destructor with each host thread that has called in. On Linux, a thread
//! that ends after the library has been unloaded would jump to it and crash the host.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
