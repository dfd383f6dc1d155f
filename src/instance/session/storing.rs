//! Saving a session with its project, and restoring it.

use std::sync::Arc;

use nice_plug::prelude::nice_warn;

use super::saved::{Belongings, Saved, SavedSharing, SavedTake};
use super::sharing::{GroupId, numbers_of, registry};
use super::{Session, State};
use crate::instance::clock::now_s;
use crate::instance::take::Deck;
use crate::parameters::Values;
use crate::text::printable;

impl Session {
    pub fn save(&self) -> String {
        let mut state = self.state();
        self.follow_group(&mut state);
        state.original.write(self.saved(&state).sections())
    }

    fn saved(&self, state: &State) -> Saved {
        let sharing = state.group.as_ref().map(|group| SavedSharing {
            id: group.id,
            revision: group.revision(),
            parameters: group.values.latest(),
            own: state.displaced.clone(),
        });
        Saved {
            belongings: self.belongings(state),
            window_size: *self.window_size(),
            path: state.path.as_deref().cloned(),
            name: Some(self.member().badge().typed_name.clone()).filter(|name| !name.is_empty()),
            sharing,
        }
    }

    /// Loads on the caller's thread, so that a bounce which follows at once has the right sound. `values` are
    /// the parameters that were restored with it.
    pub fn restore(&self, text: Option<&str>, values: &Values) {
        let (Saved { belongings, window_size, path, name, sharing }, original) = Saved::read(text);
        original.problem.iter().for_each(|problem| nice_warn!("Soundwake: {}", printable(problem)));
        *self.window_size() = window_size;
        self.member().badge().typed_name = name.unwrap_or_default();
        self.note_role(values);

        let mut state = self.state();
        let Belongings { listening, tracking, take: SavedTake(take) } = belongings;
        self.tracking().choose(tracking);
        state.changes.clear();
        state.restores += 1;
        state.standing.listening = listening;
        state.standing.problem = None;
        state.standing.damage = original.problem.clone();
        state.path = path.map(Arc::new);
        state.original = original;
        state.deck = Arc::new(Deck::new(take));
        state.group = None;
        state.displaced = None;
        self.find_group(&mut state, sharing, values);
        self.follow_group(&mut state);
        self.load_and_deliver(&mut state);
        self.deliver_path(&state);
        let as_read = state.original.problem.is_some().then(|| self.saved(&state).sections());
        state.original.settle(as_read);
        state.changed_s = None;
        drop(state);
        self.bring_company_up_to_date();
    }

    fn find_group(&self, state: &mut State, sharing: Option<SavedSharing>, values: &Values) {
        let member = self.member();
        let stamp = sharing.as_ref().map(|sharing| (sharing.id, sharing.revision));
        let snapshot = self.snapshot(state, sharing.as_ref().map_or_else(|| numbers_of(values), |own| own.parameters));
        let mut registry = registry();
        match (values.shared_listener, stamp) {
            (true, _) if state.original.problem.is_some() => {
                registry.seal(member, stamp.unwrap_or((GroupId::random(), 0)), snapshot);
            }
            (true, Some(stamp)) => registry.restore(member, stamp, snapshot, now_s()),
            (is_on, _) => {
                registry.leave(member);
                member.start_afresh(now_s());
                if is_on {
                    registry.switch_on(member, snapshot, now_s());
                }
                return;
            }
        }
        // What the group has is then this very listener, or a later state of it, and displaces nothing.
        state.group = registry.place_of(member).map(|place| place.group);
        state.followed_changes = None;
        state.displaced = sharing.and_then(|sharing| sharing.own);
    }
}
