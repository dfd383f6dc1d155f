//! What crosses between the two languages: samples, errors, and Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use soundwake::{Error, Result};

/// Taking the interpreter's lock may wait for another thread, so it is not done for every block.
const SIGNALS_EVERY: Duration = Duration::from_millis(50);

pub fn samples(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&sample| f32::from_ne_bytes(sample)).collect()
}

/// Adds both ears to interleaved samples.
pub fn append(bytes: &mut Vec<u8>, [left, right]: [&[f32]; 2]) {
    let start = bytes.len();
    bytes.resize(start + 2 * size_of_val(left), 0);
    let frames = bytes[start..].as_chunks_mut().0.as_chunks_mut().0;
    for (frame, (left, right)) in frames.iter_mut().zip(left.iter().zip(right)) {
        *frame = [left.to_ne_bytes(), right.to_ne_bytes()];
    }
}

fn exception(error: Error) -> PyErr {
    match error {
        // With its number, Python makes it a `FileNotFoundError` or the like.
        Error::Io { path, cause } => match cause.raw_os_error() {
            Some(number) if cfg!(unix) => PyOSError::new_err((number, cause.to_string(), path.into_os_string())),
            _ => PyOSError::new_err(format!("{}: {cause}", path.display())),
        },
        other => PyValueError::new_err(other.to_string()),
    }
}

/// Lets long work notice Ctrl-C.
pub struct Signals {
    checked: Instant,
    raised: Option<PyErr>,
}

impl Signals {
    pub fn check(&mut self) -> Result<()> {
        if self.checked.elapsed() >= SIGNALS_EVERY {
            self.raised = Python::attach(|python| python.check_signals()).err();
            self.checked = Instant::now();
        }
        if self.raised.is_some() { Err(Error::Invalid("it was interrupted".into())) } else { Ok(()) }
    }
}

/// Does work without the interpreter's lock, and turns whatever stops it into an exception.
pub fn detached<T: Send>(python: Python, work: impl FnOnce(&mut Signals) -> Result<T> + Send) -> PyResult<T> {
    python.detach(|| {
        let mut signals = Signals { checked: Instant::now(), raised: None };
        match catch_unwind(AssertUnwindSafe(|| work(&mut signals))) {
            Ok(outcome) => outcome.map_err(|error| signals.raised.unwrap_or_else(|| exception(error))),
            Err(_) => Err(PyRuntimeError::new_err("Soundwake failed unexpectedly, which is its own fault")),
        }
    })
}
