//! Keeps a session in line with the listener that it shares.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::handover::Tie;
use super::listening::Listening;
use super::saved::{Belongings, SavedTake};
use super::sharing::{Company, Group, Numbers, Place, Snapshot, numbers_of, registry};
use super::tracking::TrackingChoices;
use super::{Session, State};
use crate::instance::clock::now_s;
use crate::instance::take::Deck;
use crate::parameters::{LayoutKind, Product, Values};

impl Session {
    pub fn company(&self) -> Company {
        registry().company_of(self.member(), now_s())
    }

    /// Moves this instance, and all that share its listener, to another.
    pub fn join(&self, group: &Arc<Group>) {
        registry().join(self.member(), group);
    }

    pub fn stand_apart(&self) {
        registry().stand_apart(self.member());
    }

    pub fn tie(&self) -> Tie {
        self.state().tie()
    }

    /// Takes new choices for the tracker, and tells those who share it.
    pub fn choose_tracking(&self, choices: TrackingChoices) {
        let mut state = self.state();
        state.note_change();
        state.group.iter().for_each(|group| group.change_tracking(|shared| *shared = choices.clone()));
        self.tracking().choose(choices);
    }

    pub(super) fn belongings(&self, state: &State) -> Belongings {
        let listening = state.standing.listening.clone();
        Belongings { listening, tracking: self.tracking().choices(), take: SavedTake(state.deck.take()) }
    }

    pub(super) fn snapshot(&self, state: &State, numbers: Numbers) -> Snapshot {
        let Belongings { listening, tracking, take: SavedTake(take) } = self.belongings(state);
        let listening = Listening { directivity: None, ..listening };
        Snapshot { listening, tracking: TrackingChoices { object: None, ..tracking }, take, numbers }
    }

    pub(super) fn note_role(&self, values: &Values) {
        let member = self.member();
        member
            .is_last_in_chain
            .store(member.product == Product::Monitor && values.layout == LayoutKind::Binaural, Relaxed);
    }

    /// Joins or leaves, as the parameter Shared Listener asks.
    pub(super) fn switch_sharing(&self, state: &mut State, values: &Values) {
        self.note_role(values);
        let member = self.member();
        match (values.shared_listener, &state.group) {
            (true, None) => {
                let numbers = numbers_of(values);
                member.own_values.rebase(&numbers);
                let snapshot = self.snapshot(state, numbers);
                registry().switch_on(member, snapshot, now_s());
            }
            (false, Some(_)) => registry().leave(member),
            _ => {}
        }
    }

    /// Takes over whatever has changed in its group. What that leaves to be loaded is marked in `is_behind`.
    pub(super) fn follow_group(&self, state: &mut State) {
        let place = registry().place_of(self.member());
        let is_equalised_elsewhere = place.as_ref().is_some_and(|place| place.is_equalised_elsewhere);
        match place {
            Some(Place { group, .. }) => self.follow(state, group),
            None if state.group.is_some() => self.return_to_own(state),
            None => {}
        }
        if std::mem::replace(&mut state.is_equalised_elsewhere, is_equalised_elsewhere) != is_equalised_elsewhere
            && let Some(loaded) = &mut state.standing.loaded
        {
            loaded.is_equalised_elsewhere = is_equalised_elsewhere;
            self.handover().deliver_equaliser(loaded);
        }
        let tie = state.tie();
        if state.delivered_tie.as_ref().is_none_or(|delivered| !delivered.is_same_as(&tie)) {
            self.handover().deliver_tie(tie.clone());
            if state.delivered_tie.replace(tie).is_some() {
                state.note_change();
            }
        }
    }

    fn follow(&self, state: &mut State, group: Arc<Group>) {
        let before = state.group.replace(group.clone());
        let is_new = before.as_ref().is_none_or(|before| !Arc::ptr_eq(before, &group));
        let changes = group.choice_changes();
        if state.followed_changes.replace(changes) != Some(changes) || is_new {
            let shared = group.snapshot();
            let is_another_listener = before.is_none_or(|before| before.id != group.id);
            if is_another_listener && state.displaced.is_none() && self.snapshot(state, shared.numbers) != shared {
                state.displaced = Some(self.belongings(state));
            }
            self.adopt(state, shared.listening, shared.tracking);
            state.deck = group.deck.clone();
        }
        // A calibration is made on the port, and not through the group.
        let TrackingChoices { port, setup, .. } = self.tracking().choices();
        group.change_tracking(|shared| {
            if shared.port == port && setup.is_newer_than(&shared.setup) {
                shared.setup = setup;
            }
        });
    }

    fn return_to_own(&self, state: &mut State) {
        let own = state.displaced.take().unwrap_or_else(|| self.belongings(state));
        state.group = None;
        state.deck = Arc::new(Deck::new(own.take.0));
        self.adopt(state, own.listening, own.tracking);
    }

    /// Leaves what belongs to the source as it is.
    fn adopt(&self, state: &mut State, listening: Listening, choices: TrackingChoices) {
        let listening = Listening { directivity: state.standing.listening.directivity.clone(), ..listening };
        if listening != state.standing.listening {
            state.standing.listening = listening;
            state.adoptions += 1;
            state.is_behind = true;
            state.note_change();
        }
        let mut tracking = self.tracking();
        let own = tracking.choices();
        let choices = TrackingChoices { object: own.object, ..choices };
        if choices != own {
            tracking.choose(choices);
            state.note_change();
        }
    }

    /// Follows its group, and loads at once what that needs.
    pub(super) fn catch_up(&self) {
        let mut state = self.state();
        self.follow_group(&mut state);
        if state.is_behind {
            self.load_and_deliver(&mut state);
        }
    }

    /// After a restore or an activation, a bounce may begin before the housekeeper comes round.
    pub(super) fn bring_company_up_to_date(&self) {
        let others = self.company().members.into_iter().filter(|other| other.number != self.member().number);
        others.for_each(|other| (other.catch_up)());
    }
}
