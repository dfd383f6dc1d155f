//! Spreads work over the cores with threads that end with the call.
//!
//! A global pool would outlive a plugin library that the host unloads.

use std::sync::Mutex;

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Calls `work` on every item from at most `threads` threads, each with its own `scratch()`.
pub(crate) fn for_each_on<T, S>(
    threads: usize,
    items: impl Iterator<Item = T> + Send,
    scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, T) + Sync,
) {
    let threads = threads.min(items.size_hint().1.unwrap_or(threads));
    let queue = Mutex::new(items);
    let next = || queue.lock().ok()?.next();
    let drain = || {
        let mut scratch = scratch();
        while let Some(item) = next() {
            work(&mut scratch, item);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // Where no further thread can be had, this one does the work alone.
            let _ = std::thread::Builder::new().spawn_scoped(scope, drain);
        }
        drain();
    });
}

/// Calls `work` on every item, with one `scratch()` value for each thread.
pub(crate) fn for_each_with<T, S>(
    items: impl Iterator<Item = T> + Send,
    scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, T) + Sync,
) {
    for_each_on(cores(), items, scratch, work);
}

/// Calls `work` on every item.
pub(crate) fn for_each<T>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    for_each_with(items, || (), |(), item| work(item));
}

/// Lends `consume` the items, which are made ahead on another thread if there may be several.
#[cfg(feature = "scene-files")]
pub(crate) fn ahead<T: Send, R>(
    threads: usize,
    mut items: impl Iterator<Item = T> + Send,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
) -> R {
    const MOST_WAITING: usize = 4;
    if threads < 2 {
        return consume(&mut items);
    }
    let items = Mutex::new(items);
    let next = || items.lock().ok()?.next();
    std::thread::scope(|scope| {
        let (sender, made) = std::sync::mpsc::sync_channel(MOST_WAITING);
        let make = move || std::iter::from_fn(next).try_for_each(|item| sender.send(item)).is_ok();
        match std::thread::Builder::new().spawn_scoped(scope, make) {
            Ok(_) => consume(&mut made.into_iter()),
            Err(_) => consume(&mut std::iter::from_fn(next)),
        }
    })
}
