//! One thread that does for all instances what their audio threads may not: opening a port when
//! Head Tracking is switched on, recentring, passing a shared listener's changes on, gathering a take, and
//! freeing memory.
//!
//! It looks at the instances many times a second, because waking it would take a lock. The
//! framework's own worker is no use here: its queue drops tasks when it is full.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use super::clock::now_s;
use super::params::SoundwakeParams;
use super::session::sharing::registry;

const ROUND: Duration = Duration::from_millis(25);
const ROUNDS_IN_SLOW_ROUND: u64 = 120;

struct House {
    instances: Vec<Arc<SoundwakeParams>>,
    thread: Option<(JoinHandle<()>, Arc<AtomicBool>)>,
}

static HOUSE: Mutex<House> = Mutex::new(House { instances: Vec::new(), thread: None });

fn house() -> MutexGuard<'static, House> {
    HOUSE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An instance's place in the rounds. The thread ends with the last of them.
pub(crate) struct Membership(Arc<SoundwakeParams>);

impl Membership {
    pub fn new(params: &Arc<SoundwakeParams>) -> std::io::Result<Self> {
        let mut house = house();
        if house.thread.is_none() {
            let is_done = Arc::new(AtomicBool::new(false));
            let for_thread = is_done.clone();
            let thread =
                std::thread::Builder::new().name("soundwake-chores".into()).spawn(move || go_round(&for_thread))?;
            house.thread = Some((thread, is_done));
        }
        house.instances.push(params.clone());
        Ok(Self(params.clone()))
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut house = house();
        // An instance is in twice while its editor is open.
        let index = house.instances.iter().position(|other| Arc::ptr_eq(other, &self.0));
        index.map(|index| house.instances.swap_remove(index));
        let last = if house.instances.is_empty() { house.thread.take() } else { None };
        drop(house);
        if let Some((thread, is_done)) = last {
            is_done.store(true, Ordering::Relaxed);
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn go_round(is_done: &AtomicBool) {
    for round in (1..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
        registry().tend(now_s());
        // The lock is held throughout, so that no instance is looked after once it has left.
        house().instances.iter().for_each(|params| params.look_after(round % ROUNDS_IN_SLOW_ROUND == 0));
        std::thread::park_timeout(ROUND);
    }
}
