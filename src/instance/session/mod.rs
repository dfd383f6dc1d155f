//! What an instance has beside its parameters: its files, its tracker, its take and its path, and the loading of them.
//!
//! The audio thread touches only the [`Handover`] and the atomics of the [`Member`]. Locks are taken in this order: the
//! state, the tracking, and then those of [`sharing`].

pub(crate) mod files;
mod handover;
mod linking;
mod listening;
mod loading;
mod own_head;
mod saved;
pub(crate) mod sharing;
mod storing;
#[cfg(test)]
mod tests;
mod tracking;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError, Weak};
use std::thread::JoinHandle;

use super::clock::now_s;
use super::source_path::SourcePath;
use super::take::Deck;
use crate::error::Result;
use crate::home::home;
use crate::motion::PathPlayer;
use crate::parameters::{Product, Values};
use crate::tracking::{Feed, MidiInlet};
pub(crate) use handover::{Collector, Handover, Tie};
pub(crate) use listening::{Listening, Loaded, Needs, SetChoice};
pub(crate) use own_head::OwnHead;
use saved::{Belongings, Original};
use sharing::{Group, Member, registry};
pub(crate) use tracking::{Tracking, TrackingChoices};

/// The host is told of changes once they have rested this long, since it may make a step of undo of each.
const CHANGES_REST_S: f64 = 0.3;

/// A change that a user has asked for. It may read files, and fail.
type Change = Box<dyn FnOnce(&mut Listening) -> Result<()> + Send>;

/// How things stand, for the editor.
#[derive(Clone, Default)]
pub(crate) struct Standing {
    pub listening: Listening,
    /// `None` until the host has activated the plugin.
    pub loaded: Option<Loaded>,
    pub is_loading: bool,
    /// Why the last change failed.
    pub problem: Option<String>,
    /// What is wrong with the project's state.
    pub damage: Option<String>,
}

#[derive(Default)]
struct State {
    standing: Standing,
    sample_rate_hz: Option<f64>,
    needs: Needs,
    original: Original,
    path: Option<Arc<SourcePath>>,
    changes: Vec<Change>,
    /// Counts the states restored, so that a load which one overtakes is thrown away.
    restores: u64,
    /// Counts the choices taken over from others, so that a load which one overtakes is made again.
    adoptions: u64,
    /// Whether what plays is older than the choices.
    is_behind: bool,
    /// The group's while there is one, and else its own.
    deck: Arc<Deck>,
    group: Option<Arc<Group>>,
    /// How many changes of the group's choices it has taken over.
    followed_changes: Option<u64>,
    /// What it had before it joined.
    displaced: Option<Belongings>,
    is_equalised_elsewhere: bool,
    delivered_tie: Option<Tie>,
    /// When what it saves last changed in a way that no parameter shows, until the host has been told.
    changed_s: Option<f64>,
    /// An editor may outlive its plugin by a moment, and must not start anything then.
    is_closed: bool,
}

impl State {
    /// A project's own state replaces it, so the user's head never reaches a saved project.
    fn of_new_instance() -> Self {
        let mut state = Self::default();
        match OwnHead::read(&home()) {
            Ok(head) => head.put_into(&mut state.standing.listening),
            Err(error) => state.standing.damage = Some(format!("{error}. This instance has started with ku100.")),
        }
        state
    }

    fn note_change(&mut self) {
        self.changed_s = Some(now_s());
    }

    fn tie(&self) -> Tie {
        Tie { group: self.group.clone(), deck: self.deck.clone(), take: self.deck.take() }
    }
}

struct Shared {
    state: Mutex<State>,
    tracking: Mutex<Tracking>,
    midi: Arc<MidiInlet>,
    window_size: Mutex<Option<[f32; 2]>>,
    handover: Handover,
    loader: Mutex<Option<JoinHandle<()>>>,
    member: Arc<Member>,
}

#[derive(Clone)]
pub(crate) struct Session(Arc<Shared>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Session {
    pub fn new(product: Product) -> Self {
        Self(Arc::new_cyclic(|shared: &Weak<Shared>| {
            let shared = shared.clone();
            let catch_up = move || shared.upgrade().map(Self).iter().for_each(Self::catch_up);
            let midi = Arc::<MidiInlet>::default();
            Shared {
                state: Mutex::new(State::of_new_instance()),
                tracking: Mutex::new(Tracking::new(midi.clone())),
                midi,
                window_size: Mutex::default(),
                handover: Handover::default(),
                loader: Mutex::default(),
                member: Arc::new(Member::new(product, now_s(), catch_up)),
            }
        }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0.state)
    }

    pub fn handover(&self) -> &Handover {
        &self.0.handover
    }

    pub fn member(&self) -> &Arc<Member> {
        &self.0.member
    }

    /// Where the audio thread puts a tracker's MIDI from the track.
    pub fn midi(&self) -> &MidiInlet {
        &self.0.midi
    }

    pub fn tracking(&self) -> MutexGuard<'_, Tracking> {
        lock(&self.0.tracking)
    }

    pub fn standing(&self) -> Standing {
        self.state().standing.clone()
    }

    pub fn dismiss_problem(&self) {
        let standing = &mut self.state().standing;
        standing.problem = None;
        standing.damage = None;
    }

    /// The editor's size, which is saved with the project.
    pub fn window_size(&self) -> MutexGuard<'_, Option<[f32; 2]>> {
        lock(&self.0.window_size)
    }

    pub fn path(&self) -> Option<Arc<SourcePath>> {
        self.state().path.clone()
    }

    pub fn set_path(&self, path: Option<Arc<SourcePath>>) {
        let mut state = self.state();
        state.path = path;
        state.note_change();
        self.deliver_path(&state);
    }

    fn deliver_path(&self, state: &State) {
        let player =
            |(path, rate_hz): (&Arc<SourcePath>, f64)| Box::new(PathPlayer::new(path.timed().clone(), rate_hz));
        self.handover().deliver_path(state.path.as_ref().zip(state.sample_rate_hz).map(player));
    }

    /// Loads for a new engine, whose head reads `feed`, and returns what that starts with. `values` are the
    /// instance's own.
    pub fn activate(&self, sample_rate_hz: f64, needs: Needs, feed: Feed, values: &Values) -> Result<Loaded> {
        self.tracking().set_feed(feed);
        let mut state = self.state();
        state.sample_rate_hz = Some(sample_rate_hz);
        state.needs = needs;
        // A tracker that is already running is then heard from the first sample.
        self.keep_up(&mut state, values);
        self.handover().clear();
        self.handover().deliver_tie(state.tie());
        self.deliver_path(&state);
        let loaded = Self::load_now(&mut state, sample_rate_hz);
        drop(state);
        self.bring_company_up_to_date();
        loaded
    }

    fn keep_up(&self, state: &mut State, values: &Values) {
        state.deck.tend(now_s());
        self.switch_sharing(state, values);
        self.follow_group(state);
        self.tracking().switch(state.tie().heard(*values).head_tracking);
    }

    /// Does what the parameters ask for, before the state is saved.
    pub fn settle(&self, values: &Values) {
        let mut state = self.state();
        state.deck.tend(now_s());
        self.switch_sharing(&mut state, values);
        self.follow_group(&mut state);
    }

    /// The chores that come round many times a second. `is_slow_round` is true every few seconds.
    /// `own_values` gives `None` while a restore is changing them.
    pub fn look_after(&self, own_values: impl FnOnce() -> Option<Values>, is_slow_round: bool) {
        self.handover().free_spent();
        let mut state = match self.0.state.try_lock() {
            Ok(state) => state,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            // It is being loaded, and the others must not wait for that.
            Err(TryLockError::WouldBlock) => return,
        };
        let Some(values) = own_values().filter(|_| !state.is_closed) else { return };
        self.keep_up(&mut state, &values);
        let is_running = self.member().is_running(now_s());
        if !is_running || state.group.as_ref().is_none_or(|group| !group.is_watched.load(Relaxed)) {
            self.member().beacon.set(values.position(), 0.0);
        }
        // A missing file may be put back, or be unpacked by another instance.
        let Standing { listening, loaded, is_loading, .. } = &state.standing;
        let may_have_come = is_slow_round && loaded.as_ref().is_some_and(|loaded| loaded.lacks_file);
        if !is_loading && (state.is_behind || may_have_come && listening.has_all_files()) {
            self.queue(&mut state, Box::new(|_| Ok(())));
        }
    }

    /// Whether the host should now be told that the state has changed.
    pub fn take_change(&self) -> bool {
        let is_due = |changed_s: &mut f64| now_s() - *changed_s > CHANGES_REST_S;
        self.0.state.try_lock().is_ok_and(|mut state| state.changed_s.take_if(is_due).is_some())
    }

    /// Ends its threads and leaves its port and its listener, so that the library can be unloaded.
    pub fn close(&self) {
        let mut state = self.state();
        state.is_closed = true;
        state.changes.clear();
        drop(state);
        registry().leave(self.member());
        let loader = lock(&self.0.loader).take();
        loader.map(JoinHandle::join);
        self.tracking().switch(false);
    }
}
