//! The steady clock by which the instances' chores go.

use std::sync::LazyLock;
use std::time::Instant;

pub(crate) fn now_s() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}
