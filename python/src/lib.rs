//! The native part of the Python package. Arrays cross as bytes, and the package's own code checks their shapes.

mod analysis;
mod crossing;
mod heads;
mod rendering;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::analysis::{ReadyLocator, compare, excitation, measure};
    #[pymodule_export]
    use super::heads::{read_head, write_head};
    #[pymodule_export]
    use super::rendering::{Live, Loaded, parameters, render};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const LATENCY_FRAMES: usize = soundwake::Scene::LATENCY_FRAMES;
}
