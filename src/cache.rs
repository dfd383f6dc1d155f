//! Lets everyone who loads the same thing share one copy.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

use crate::error::Result;

/// What tells a file's contents from others. One that is written again gets another time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stamp {
    path: PathBuf,
    bytes: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> std::io::Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Err(std::io::Error::other("it is a folder or a device, not a file"));
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Ok(Self { path, bytes: metadata.len(), modified: metadata.modified().ok() })
    }
}

/// Locked while its value is built, so that others who want it wait and do not build it again.
type Slot<V> = Arc<Mutex<Weak<V>>>;

pub(crate) struct Cache<K, V>(Mutex<Vec<(K, Slot<V>)>>);

impl<K: PartialEq, V> Cache<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Returns the value for `key` if anyone still holds it, and else builds it.
    pub fn shared(&self, key: K, build: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let slot = self.slot_for(key);
        let mut held = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = held.upgrade() {
            return Ok(value);
        }
        let value = Arc::new(build()?);
        *held = Arc::downgrade(&value);
        Ok(value)
    }

    fn slot_for(&self, key: K) -> Slot<V> {
        let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slots.retain(|(_, slot)| Arc::strong_count(slot) > 1 || slot.lock().is_ok_and(|held| held.strong_count() > 0));
        if let Some((_, slot)) = slots.iter().find(|(other, _)| *other == key) {
            return slot.clone();
        }
        let slot = Slot::default();
        slots.push((key, slot.clone()));
        slot
    }
}
