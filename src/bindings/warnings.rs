//! Warnings, kept until the other language can give them in its own way.

use std::sync::{Arc, Mutex, PoisonError};

use crate::audio::Warn;

/// What was odd about things that could be used all the same.
#[derive(Clone, Default)]
pub struct Warnings(Arc<Mutex<Vec<String>>>);

impl Warnings {
    pub(super) fn collector(&self) -> Warn {
        let all = self.0.clone();
        Arc::new(move |file, warning| {
            let line =
                if file.as_os_str().is_empty() { warning.to_owned() } else { format!("{}: {warning}", file.display()) };
            all.lock().unwrap_or_else(PoisonError::into_inner).push(line);
        })
    }

    /// Returns those that have come since the last call.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
