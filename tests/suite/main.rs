//! The integration tests, in one binary so that they link once.

mod automation;
mod command;
mod engine;
mod paper;
mod paths;
mod plugin;
mod sets;
mod support;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
