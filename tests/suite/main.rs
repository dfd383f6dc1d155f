//! The integration tests, in one binary so that they link once.

mod ambisonics;
mod arrays;
mod automation;
mod beds;
mod bodies;
#[cfg(unix)]
mod catalogue;
mod command;
mod engine;
mod fitting;
mod headphones;
mod hosts;
mod input;
#[cfg(all(feature = "live", target_os = "linux"))]
mod live;
mod locate;
mod locate_papers;
mod locate_trust;
mod measuring;
mod measuring_faults;
mod midi;
mod mixes;
mod monitor;
mod paper;
mod paths;
mod plugin;
mod project;
mod promises;
mod rooms;
mod scenes;
mod sets;
mod sharing;
mod support;
mod systems;
mod timeline;
#[cfg(target_os = "linux")]
mod torture;
mod tracking;
mod tracking_live;
mod walking;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
