//! Loads a session's files: at once for a host, and in the background for a user.

use std::thread::JoinHandle;

use nice_plug::prelude::nice_warn;

use super::listening::{Listening, Loaded};
use super::{Change, Session, State, lock};
use crate::error::{Error, Result, guarded};
use crate::text::printable;

/// What an editor loads for before the host has said.
const USUAL_RATE_HZ: f64 = 48_000.0;

impl Session {
    pub(super) fn load_now(state: &mut State, sample_rate_hz: f64) -> Result<Loaded> {
        let needs = state.needs;
        state.is_behind = false;
        let mut loaded = guarded(|| state.standing.listening.load(None, sample_rate_hz, needs)).or_else(|error| {
            let mut loaded = Listening::default().load(None, sample_rate_hz, needs)?;
            loaded.warnings.push(format!("{error}. ku100 is playing instead."));
            Ok::<_, Error>(loaded)
        })?;
        loaded.is_equalised_elsewhere = state.is_equalised_elsewhere;
        loaded.warnings.iter().for_each(|warning| nice_warn!("Soundwake: {}", printable(warning)));
        Ok(state.standing.loaded.insert(loaded).clone())
    }

    /// Does nothing before the host has activated the plugin.
    pub(super) fn load_and_deliver(&self, state: &mut State) {
        if let Some(Ok(loaded)) = state.sample_rate_hz.map(|rate_hz| Self::load_now(state, rate_hz)) {
            self.handover().deliver(&loaded);
        }
    }

    /// Makes a change in the background. If it fails, the sound and the saved state stay as they were.
    pub fn change(&self, change: impl FnOnce(&mut Listening) -> Result<()> + Send + 'static) {
        self.queue(&mut self.state(), Box::new(change));
    }

    pub(super) fn queue(&self, state: &mut State, change: Change) {
        state.changes.push(change);
        if std::mem::replace(&mut state.standing.is_loading, true) {
            return;
        }
        let session = self.clone();
        match std::thread::Builder::new().name("soundwake-loader".into()).spawn(move || session.work()) {
            // The thread before has said that it is done, and needs no lock to end.
            Ok(thread) => drop(lock(&self.0.loader).replace(thread).map(JoinHandle::join)),
            Err(cause) => {
                state.standing.is_loading = false;
                state.standing.problem = Some(format!("Cannot load: {cause}."));
                state.is_behind = false;
            }
        }
    }

    fn work(&self) {
        let mut state = self.state();
        while !state.changes.is_empty() {
            let changes = std::mem::take(&mut state.changes);
            let before = state.standing.listening.clone();
            let State { restores, adoptions, sample_rate_hz, needs, .. } = *state;
            drop(state);
            let mut after = before.clone();
            let outcome = guarded(|| {
                changes.into_iter().try_for_each(|change| change(&mut after))?;
                after.load(Some(&before), sample_rate_hz.unwrap_or(USUAL_RATE_HZ), needs)
            });
            state = self.state();
            let is_overtaken =
                (adoptions, sample_rate_hz, needs) != (state.adoptions, state.sample_rate_hz, state.needs);
            match outcome {
                _ if restores != state.restores => {}
                // An activation or another instance's choice came between, so this one is made again on top of that.
                Ok(_) if is_overtaken => {
                    let again = move |now: &mut Listening| {
                        now.take_changes(&before, &after);
                        Ok(())
                    };
                    state.changes.insert(0, Box::new(again));
                }
                Ok(loaded) => {
                    state
                        .group
                        .iter()
                        .for_each(|group| group.change_listening(|all| all.take_changes(&before, &after)));
                    self.finish(&mut state, after, loaded);
                }
                Err(error) => {
                    state.standing.problem = Some(format!("{error}."));
                    state.is_behind = is_overtaken;
                }
            }
        }
        state.standing.is_loading = false;
    }

    fn finish(&self, state: &mut State, listening: Listening, mut loaded: Loaded) {
        loaded.is_equalised_elsewhere = state.is_equalised_elsewhere;
        self.handover().deliver(&loaded);
        if std::mem::replace(&mut state.standing.listening, listening) != state.standing.listening {
            state.note_change();
        }
        state.standing.loaded = Some(loaded);
        state.standing.problem = None;
        state.is_behind = false;
    }
}
