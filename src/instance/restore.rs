//! Tells a parameter that a state restores from one that somebody switches.
//!
//! The framework calls a parameter's callback in both cases. It first shows the state to the plugin,
//! but not to the instance, then sets the parameters, and then the session. So the count is the
//! process's, and a restore lasts from the first of those steps to the last.

use std::sync::atomic::{AtomicUsize, Ordering};

static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);

pub(crate) fn begin() {
    UNDER_WAY.fetch_add(1, Ordering::SeqCst);
}

pub(crate) fn end() {
    let _ = UNDER_WAY.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |count| count.checked_sub(1));
}

#[inline]
pub(crate) fn is_under_way() -> bool {
    UNDER_WAY.load(Ordering::SeqCst) > 0
}
