//! Lets every user of one set, with the same options and rate, share one table.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

use super::{HrtfOptions, HrtfSource, Prepared};
use crate::error::{Error, Result};

/// What tells one set's data from another's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Identity {
    BuiltIn(HrtfSource),
    /// A file that is written again gets another time, and is read again.
    File {
        path: std::path::PathBuf,
        bytes: u64,
        modified: Option<SystemTime>,
    },
}

impl Identity {
    pub fn of(source: &HrtfSource) -> Result<Self> {
        let HrtfSource::File(path) = source else { return Ok(Self::BuiltIn(source.clone())) };
        let metadata = path.metadata().map_err(|cause| match path.extension() {
            None => Error::Invalid("there is no such set or file; choose ku100, kemar, sphere or a SOFA file".into())
                .in_file(path),
            Some(_) => Error::io(path)(cause),
        })?;
        let path = path.canonicalize().unwrap_or_else(|_| path.clone());
        Ok(Self::File { path, bytes: metadata.len(), modified: metadata.modified().ok() })
    }
}

type Key = (Identity, HrtfOptions, f64);

/// Locked while its table is built, so that others who want it wait and do not build it again.
type Slot = Arc<Mutex<Weak<Prepared>>>;

static SLOTS: Mutex<Vec<(Key, Slot)>> = Mutex::new(Vec::new());

/// Returns the table for `key` if anyone still holds it, and else builds it.
pub(super) fn shared(key: Key, build: impl FnOnce() -> Result<Prepared>) -> Result<Arc<Prepared>> {
    let slot = slot_for(key);
    let mut held = slot.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(prepared) = held.upgrade() {
        return Ok(prepared);
    }
    let prepared = Arc::new(build()?);
    *held = Arc::downgrade(&prepared);
    Ok(prepared)
}

fn slot_for(key: Key) -> Slot {
    let mut slots = SLOTS.lock().unwrap_or_else(PoisonError::into_inner);
    slots.retain(|(_, slot)| Arc::strong_count(slot) > 1 || slot.lock().is_ok_and(|held| held.strong_count() > 0));
    if let Some((_, slot)) = slots.iter().find(|(other, _)| *other == key) {
        return slot.clone();
    }
    let slot = Slot::default();
    slots.push((key, slot.clone()));
    slot
}
