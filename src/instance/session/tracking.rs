//! An instance's tie to the tracker of its port.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use serde::{Deserialize, Serialize};

use crate::tracking::{DEFAULT_PORT, Feed, MidiInlet, Setup, Status, Tracker};

/// What is saved of tracking. The switch itself is a parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct TrackingChoices {
    pub port: u16,
    /// The ADM-OSC object that moves this instance's source.
    pub object: Option<u16>,
    /// Shared with every instance on the port.
    pub setup: Setup,
}

impl Default for TrackingChoices {
    fn default() -> Self {
        Self { port: DEFAULT_PORT, object: None, setup: Setup::default() }
    }
}

/// The instances of one process share a tracker for each port.
fn tracker_for(port: u16, setup: &Setup) -> crate::Result<Arc<Tracker>> {
    static OPEN: Mutex<Vec<Weak<Tracker>>> = Mutex::new(Vec::new());
    let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
    open.retain(|tracker| tracker.strong_count() > 0);
    if let Some(tracker) = open.iter().filter_map(Weak::upgrade).find(|tracker| tracker.port() == port) {
        tracker.change(|receiver| receiver.adopt(setup));
        return Ok(tracker);
    }
    let tracker = Arc::new(Tracker::open_shared(port, setup.clone())?);
    open.push(Arc::downgrade(&tracker));
    Ok(tracker)
}

pub(crate) struct Tracking {
    choices: TrackingChoices,
    /// `None` while tracking is off.
    tracker: Option<crate::Result<Arc<Tracker>>>,
    feed: Option<Feed>,
    midi: Arc<MidiInlet>,
}

impl Tracking {
    pub(super) fn new(midi: Arc<MidiInlet>) -> Self {
        Self { choices: TrackingChoices::default(), tracker: None, feed: None, midi }
    }

    pub fn tracker(&self) -> Option<&Tracker> {
        self.tracker.as_ref()?.as_deref().ok()
    }

    pub fn status(&self) -> Status {
        match &self.tracker {
            None => Status::Off,
            Some(Ok(tracker)) => tracker.status(),
            Some(Err(error)) => Status::PortRefused(error.to_string()),
        }
    }

    /// The choices, with the setup as it now is on the port.
    pub fn choices(&self) -> TrackingChoices {
        let setup =
            self.tracker().map_or_else(|| self.choices.setup.clone(), |tracker| tracker.receiver().setup().clone());
        TrackingChoices { setup, ..self.choices }
    }

    /// Takes new choices. Their setup reaches the port only if it is newer than the one there.
    pub(super) fn choose(&mut self, choices: TrackingChoices) {
        let is_on = self.tracker.is_some();
        // Holding on to the tracker keeps its port open if the choice is the same one.
        let _old = self.leave();
        self.choices = choices;
        self.switch(is_on);
    }

    /// Opens or leaves the port.
    pub fn switch(&mut self, is_on: bool) {
        if is_on != self.tracker.is_some() {
            self.choices = self.choices();
            self.leave();
            self.tracker = is_on.then(|| tracker_for(self.choices.port, &self.choices.setup));
            self.tracker().iter().for_each(|tracker| tracker.add_inlet(&self.midi));
            self.connect();
        }
    }

    fn leave(&mut self) -> Option<Arc<Tracker>> {
        self.tracker.take()?.ok().inspect(|tracker| tracker.remove_inlet(&self.midi))
    }

    /// Feeds a new engine's head.
    pub(super) fn set_feed(&mut self, feed: Feed) {
        self.feed = Some(feed);
        self.connect();
    }

    fn connect(&self) {
        let Some(feed) = &self.feed else { return };
        feed.follow_object(self.choices.object);
        match self.tracker() {
            Some(tracker) => tracker.receiver().attach(feed),
            None => feed.detach(),
        }
    }
}
