//! The listener that some instances share.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::values::{Numbers, SharedValues};
use crate::instance::session::listening::Listening;
use crate::instance::session::tracking::TrackingChoices;
use crate::instance::take::{Deck, Take};

/// Changes of parameters are waited with for one to two of these.
const SETTLING_S: f64 = 0.5;

/// Projects save it, so that their instances find each other again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GroupId(pub u64);

impl GroupId {
    pub fn random() -> Self {
        use std::hash::BuildHasher;
        Self(std::hash::RandomState::new().hash_one(std::time::SystemTime::now()))
    }

    pub fn parse(text: &str) -> Option<Self> {
        u64::from_str_radix(text, 16).ok().map(Self)
    }
}

impl std::fmt::Display for GroupId {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{:016x}", self.0)
    }
}

/// A whole listener at one moment. A source's directivity and its ADM-OSC object are no part of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Snapshot {
    pub listening: Listening,
    pub tracking: TrackingChoices,
    pub take: Arc<Take>,
    pub numbers: Numbers,
}

struct Choices {
    listening: Listening,
    tracking: TrackingChoices,
    /// How often either has changed.
    changes: u64,
}

#[derive(Default)]
struct Stamps {
    /// When the listener last changed, in microseconds since 1970, and how many changes it had had by then.
    revision: u64,
    changes: u64,
    /// When the changes of parameters were last counted, and their count.
    counted: (f64, u64),
}

pub(crate) struct Group {
    pub id: GroupId,
    pub values: SharedValues,
    pub deck: Arc<Deck>,
    /// Whether any member's editor is open.
    pub is_watched: AtomicBool,
    choices: Mutex<Choices>,
    stamps: Mutex<Stamps>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn microseconds_since_1970() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64)
}

impl Group {
    /// With no `revision`, it is new.
    pub(super) fn new(id: GroupId, revision: Option<u64>, snapshot: Snapshot) -> Self {
        let Snapshot { listening, tracking, take, numbers } = snapshot;
        Self {
            id,
            values: SharedValues::new(&numbers),
            deck: Arc::new(Deck::new(take)),
            is_watched: AtomicBool::new(false),
            choices: Mutex::new(Choices { listening, tracking, changes: 0 }),
            stamps: Mutex::new(Stamps {
                revision: revision.unwrap_or_else(microseconds_since_1970),
                ..Stamps::default()
            }),
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let choices = lock(&self.choices);
        let listening = choices.listening.clone();
        Snapshot {
            listening,
            tracking: choices.tracking.clone(),
            take: self.deck.take(),
            numbers: self.values.latest(),
        }
    }

    /// How often its files or its tracker have changed.
    pub fn choice_changes(&self) -> u64 {
        lock(&self.choices).changes
    }

    pub fn change_listening(&self, change: impl FnOnce(&mut Listening)) {
        let mut choices = lock(&self.choices);
        let before = choices.listening.clone();
        change(&mut choices.listening);
        choices.listening.directivity = None;
        choices.changes += u64::from(choices.listening != before);
    }

    pub fn change_tracking(&self, change: impl FnOnce(&mut TrackingChoices)) {
        let mut choices = lock(&self.choices);
        let before = choices.tracking.clone();
        change(&mut choices.tracking);
        choices.tracking.object = None;
        choices.changes += u64::from(choices.tracking != before);
    }

    /// Becomes another listener. With a `revision`, that counts as no change of its own.
    pub(super) fn assume(&self, snapshot: Snapshot, revision: Option<u64>) {
        let Snapshot { listening, tracking, take, numbers } = snapshot;
        self.change_listening(|own| *own = listening);
        self.change_tracking(|own| *own = tracking);
        self.deck.replace(take);
        numbers.into_iter().enumerate().for_each(|(index, number)| self.values.set(index, number));
        if let Some(revision) = revision {
            let changes = self.changes();
            let mut stamps = lock(&self.stamps);
            stamps.revision = revision;
            stamps.changes = changes;
        }
    }

    fn changes(&self) -> u64 {
        self.choice_changes() + self.deck.changes() + self.values.count()
    }

    /// Of two copies of a listener, the one with the higher revision is the newer.
    pub fn revision(&self) -> u64 {
        let changes = self.changes();
        let mut stamps = lock(&self.stamps);
        if std::mem::replace(&mut stamps.changes, changes) != changes {
            stamps.revision = microseconds_since_1970().max(stamps.revision.saturating_add(1));
        }
        stamps.revision
    }

    pub(super) fn tend(&self, now_s: f64) {
        self.revision();
        let mut stamps = lock(&self.stamps);
        if now_s - stamps.counted.0 > SETTLING_S {
            self.values.settle(stamps.counted.1);
            stamps.counted = (now_s, self.values.count());
        }
    }
}
