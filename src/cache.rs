//! Lets everyone who loads the same thing share one copy.

use std::any::Any;
use std::cell::RefCell;
use std::convert::Infallible;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

/// Values of any cache, which stay there for as long as this is kept.
pub(crate) type Held = Vec<Arc<dyn Any + Send + Sync>>;

thread_local! {
    /// What this thread has been handed within [`holding`]. A destructor would keep a host from unloading the plugin.
    static HANDED_OUT: ManuallyDrop<RefCell<Option<Held>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Does some work, and also returns all that the caches gave it on this thread.
#[cfg(feature = "scene-files")]
pub(crate) fn holding<T>(work: impl FnOnce() -> T) -> (T, Held) {
    HANDED_OUT.with(|held| held.replace(Some(Held::new())));
    let outcome = work();
    (outcome, HANDED_OUT.with(|held| held.take()).unwrap_or_default())
}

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

impl<K: PartialEq, V: Any + Send + Sync> Cache<K, V> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Returns the value for `key` if anyone still holds it, and else builds it.
    pub fn shared<E>(&self, key: K, build: impl FnOnce() -> Result<V, E>) -> Result<Arc<V>, E> {
        let slot = self.slot_for(key);
        let mut known = slot.lock().unwrap_or_else(PoisonError::into_inner);
        let value = known.upgrade().map_or_else(|| build().map(Arc::new), Ok)?;
        *known = Arc::downgrade(&value);
        HANDED_OUT.with(|held| held.borrow_mut().iter_mut().for_each(|held| held.push(value.clone())));
        Ok(value)
    }

    /// The same for a value whose building cannot fail.
    pub fn made(&self, key: K, build: impl FnOnce() -> V) -> Arc<V> {
        let Ok(value) = self.shared(key, || Ok::<_, Infallible>(build()));
        value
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

#[cfg(all(test, feature = "scene-files"))]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_built_again_only_once_nothing_holds_it() {
        let cache = Cache::new();
        let (first, held) = holding(|| *cache.made("key", || 1));
        assert_eq!([first, *cache.made("key", || 2)], [1, 1]);
        drop(held);
        assert_eq!(*cache.made("key", || 3), 3);
    }
}
