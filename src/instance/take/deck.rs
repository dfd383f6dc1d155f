//! Records takes, and keeps the one that plays and the one before it.
//!
//! One audio thread, the scribe, notes the poses in a queue. The housekeeper gathers them into a pass, and
//! punches that into the take when the recording ends.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crossbeam_queue::ArrayQueue;

use super::poses::{MOST_SAMPLES, Pose, RATE_HZ, Sample, Stretch, Take};

/// Five seconds' worth.
const MOST_NOTES: usize = 256;
/// A scribe that has noted nothing for this long has been put to sleep by its host, and another may take over.
const SCRIBE_PATIENCE_S: f64 = 0.3;
/// If none does in this time, the host has stopped without saying so.
const STOPPED_S: f64 = 2.0;
/// A timeline that runs this much faster than time, and this far ahead, is a bounce.
const MOST_PACE: f64 = 2.0;
const MOST_LEAD_S: f64 = 2.0;
const NO_SCRIBE: u64 = 0;

const BOUNCE: &str = "The host played faster than real time, as in a bounce, so nothing was recorded.";
const FULL: &str = "The recording has stopped, since a take holds three hours.";

struct Note {
    index: i64,
    sample: Sample,
    is_jump: bool,
}

#[derive(Default)]
struct Reel {
    take: Arc<Take>,
    /// What Undo brings back, and whether that would be a redo.
    other: Option<(Arc<Take>, bool)>,
    pass: Vec<Stretch>,
    /// How many samples the pass has, and when the first and the last of them came.
    noted: usize,
    first_note_s: f64,
    last_note_s: f64,
    problem: Option<&'static str>,
}

pub(crate) struct Deck {
    is_armed: AtomicBool,
    /// Whether an editor is writing the tracker's pose to the head's parameters.
    pub is_writing_lanes: AtomicBool,
    scribe: AtomicU64,
    notes: ArrayQueue<Note>,
    changes: AtomicU64,
    reel: Mutex<Reel>,
}

impl Default for Deck {
    fn default() -> Self {
        Self::new(Arc::default())
    }
}

impl Deck {
    pub fn new(take: Arc<Take>) -> Self {
        Self {
            is_armed: AtomicBool::new(false),
            is_writing_lanes: AtomicBool::new(false),
            scribe: AtomicU64::new(NO_SCRIBE),
            notes: ArrayQueue::new(MOST_NOTES),
            changes: AtomicU64::new(0),
            reel: Mutex::new(Reel { take, ..Reel::default() }),
        }
    }

    /// While it is armed, it records whenever the host plays. This and the next are safe on the audio thread.
    pub fn arm(&self, is_armed: bool) {
        self.is_armed.store(is_armed, Ordering::Release);
    }

    #[inline]
    pub fn is_armed(&self) -> bool {
        self.is_armed.load(Ordering::Acquire)
    }

    fn reel(&self) -> MutexGuard<'_, Reel> {
        self.reel.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take(&self) -> Arc<Take> {
        self.reel().take.clone()
    }

    /// How often the take has changed.
    pub fn changes(&self) -> u64 {
        self.changes.load(Ordering::Relaxed)
    }

    /// The seconds that the recording under way has so far.
    pub fn recorded_s(&self) -> f64 {
        self.reel().noted as f64 / RATE_HZ
    }

    /// Why the last recording ended early, if it did.
    pub fn problem(&self) -> Option<&'static str> {
        self.reel().problem
    }

    /// This can be undone, as a recording can.
    pub fn replace(&self, take: Arc<Take>) {
        self.put(&mut self.reel(), take);
    }

    fn put(&self, reel: &mut Reel, take: Arc<Take>) {
        if take != reel.take {
            reel.other = Some((std::mem::replace(&mut reel.take, take), false));
            self.changes.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// `None` if there is nothing to undo, and else whether the last change has been undone.
    pub fn is_undone(&self) -> Option<bool> {
        self.reel().other.as_ref().map(|other| other.1)
    }

    /// Undoes the last change, or makes it again.
    pub fn undo(&self) {
        let Reel { take, other: Some((other, is_undone)), .. } = &mut *self.reel() else { return };
        std::mem::swap(take, other);
        *is_undone = !*is_undone;
        self.changes.fetch_add(1, Ordering::Relaxed);
    }

    /// Gathers what has been noted, and ends the pass if it is over. `now_s` is on any steady clock.
    pub fn tend(&self, now_s: f64) {
        let mut reel = self.reel();
        let is_armed = self.is_armed();
        for note in std::iter::from_fn(|| self.notes.pop()).take(MOST_NOTES) {
            if reel.noted == 0 {
                reel.first_note_s = now_s;
                reel.problem = None;
            }
            Stretch::add_to(&mut reel.pass, note.index, note.sample, note.is_jump);
            reel.noted += 1;
            reel.last_note_s = now_s;
        }
        let silent_s = now_s - reel.last_note_s;
        if !is_armed || reel.noted > 0 && silent_s > SCRIBE_PATIENCE_S {
            self.scribe.store(NO_SCRIBE, Ordering::Relaxed);
        }
        if reel.noted == 0 {
            return;
        }
        if reel.noted as f64 / RATE_HZ > MOST_PACE * (now_s - reel.first_note_s) + MOST_LEAD_S {
            reel.pass.clear();
            reel.problem = Some(BOUNCE);
        } else if reel.noted + 2 * MOST_NOTES > MOST_SAMPLES {
            reel.problem = Some(FULL);
        } else if is_armed && silent_s < STOPPED_S {
            return;
        }
        self.end_pass(&mut reel);
    }

    fn end_pass(&self, reel: &mut Reel) {
        self.arm(false);
        while self.notes.pop().is_some() {}
        reel.noted = 0;
        let pass = std::mem::take(&mut reel.pass);
        let take = reel.take.punched(pass);
        if take.sample_count() > MOST_SAMPLES {
            reel.problem = Some(FULL);
        }
        self.put(reel, Arc::new(take));
    }
}

/// An audio thread's end of the recording.
#[derive(Debug)]
pub(crate) struct Scribe {
    number: u64,
    /// The last tick's place on the grid, and its pose.
    last: Option<(f64, Pose)>,
}

impl Scribe {
    /// No two have the same number, and none has 0.
    pub fn new(number: u64) -> Self {
        Self { number, last: None }
    }

    /// Starts a block in which the deck records, and returns whether this is the one to note it.
    pub fn claim(&mut self, deck: &Deck) -> bool {
        let holder = deck.scribe.compare_exchange(NO_SCRIBE, self.number, Ordering::Relaxed, Ordering::Relaxed);
        let is_scribe = holder.is_ok() || holder == Err(self.number);
        self.last.take_if(|_| !is_scribe);
        is_scribe
    }

    /// Starts a block in which it does not. A stop of the host ends the recording.
    #[inline]
    pub fn rest(&mut self, deck: &Deck, has_stopped: bool) {
        if self.last.take().is_some() && has_stopped {
            deck.arm(false);
        }
    }

    /// Takes the pose that is heard at a tick.
    pub fn note(&mut self, deck: &Deck, time_s: f64, pose: Pose, has_jumped: bool) {
        let index = time_s * RATE_HZ;
        let passed = index.floor();
        let note =
            |pose: Pose, is_jump| drop(deck.notes.push(Note { index: passed as i64, sample: pose.sample(), is_jump }));
        match self.last.replace((index, pose)).filter(|last| !has_jumped && (0.0..1.0).contains(&(index - last.0))) {
            None => note(pose, true),
            Some((before, from)) if before < passed => {
                note(from.lerp(pose, (passed - before) / (index - before)), false)
            }
            Some(_) => {}
        }
    }
}
