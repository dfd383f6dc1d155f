//! Whole sounds, and scenes that play block by block.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use soundwake::bindings::{self, Job, Keyword, Warnings};

use crate::crossing::{append, detached, samples};

/// Holds a head, a room and the tables of a rendering, so that they need not be made again.
#[pyclass(frozen)]
pub struct Loaded(bindings::Loaded);

#[pymethods]
impl Loaded {
    fn identity(&self) -> Vec<usize> {
        self.0.identity()
    }
}

#[pyfunction]
pub fn parameters() -> Vec<(String, String)> {
    bindings::descriptions()
}

#[pyfunction]
pub fn render<'py>(
    python: Python<'py>,
    sound: &[u8],
    channels: usize,
    sample_rate: u32,
    keywords: Vec<Keyword>,
    path: Option<String>,
) -> PyResult<(Bound<'py, PyByteArray>, Vec<String>, Loaded)> {
    let warnings = Warnings::default();
    let mut ears = Vec::with_capacity(3 * sound.len() / channels.max(1));
    let loaded = detached(python, |signals| {
        Job::new(samples(sound), channels, sample_rate, &keywords, path)?.run(&warnings, |block| {
            append(&mut ears, block);
            signals.check()
        })
    })?;
    Ok((PyByteArray::new(python, &ears), warnings.take(), Loaded(loaded)))
}

#[pyclass(frozen)]
pub struct Live(Mutex<bindings::Live>);

impl Live {
    fn with<T: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut bindings::Live) -> soundwake::Result<T> + Send,
    ) -> PyResult<T> {
        detached(python, |_| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymethods]
impl Live {
    #[new]
    fn new(
        python: Python,
        sample_rate: f64,
        capacity: [usize; 2],
        reach: f64,
        keywords: Vec<Keyword>,
    ) -> PyResult<Self> {
        detached(python, |_| bindings::Live::new(sample_rate, capacity, reach, &keywords).map(Mutex::new).map(Self))
    }

    fn set_listener(&self, python: Python, keywords: Vec<Keyword>) -> PyResult<()> {
        self.with(python, |live| live.set_listener(&keywords))
    }

    fn add(&self, python: Python, keywords: Vec<Keyword>, fade_in: f64) -> PyResult<u64> {
        self.with(python, |live| live.add(&keywords, fade_in))
    }

    fn set_source(&self, python: Python, number: u64, keywords: Vec<Keyword>) -> PyResult<()> {
        self.with(python, |live| live.set_source(number, &keywords))
    }

    fn remove(&self, python: Python, number: u64) -> PyResult<()> {
        self.with(python, |live| {
            live.remove(number);
            Ok(())
        })
    }

    /// Each block has its channels one after the other.
    fn process<'py>(
        &self,
        python: Python<'py>,
        blocks: Vec<(u64, Bound<'py, pyo3::types::PyBytes>)>,
        frames: usize,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let channels = |bytes: &[u8]| bytes.chunks(frames.max(1) * size_of::<f32>()).map(samples).collect();
        let inputs: Vec<_> = blocks.iter().map(|(number, bytes)| (*number, channels(bytes.as_bytes()))).collect();
        let [left, right] = self.with(python, |live| live.process(&inputs, frames))?;
        let mut ears = Vec::new();
        append(&mut ears, [&left, &right]);
        Ok(PyByteArray::new(python, &ears))
    }

    fn tail_frames(&self, python: Python) -> PyResult<usize> {
        self.with(python, |live| Ok(live.tail_frames()))
    }

    fn take_warnings(&self, python: Python) -> PyResult<Vec<String>> {
        self.with(python, |live| Ok(live.warnings.take()))
    }
}
