//! Carries loaded things to the audio thread, and spent ones back to be freed.

use std::sync::Arc;

use crossbeam_queue::ArrayQueue;

use super::listening::Loaded;
use super::sharing::{Group, overlay};
use crate::instance::take::{Deck, Take};
use crate::motion::{PathPlayer, SourceFollower};
use crate::parameters::Values;
use crate::{Directivity, Equaliser, Hrtf, RoomPlayer, Scene};

type Slot<T> = Option<Box<T>>;

/// What an instance has of its listener, beside its files.
#[derive(Clone, Default)]
pub(crate) struct Tie {
    /// `None` unless the listener is shared.
    pub group: Option<Arc<Group>>,
    pub deck: Arc<Deck>,
    pub take: Arc<Take>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct TieChanges {
    pub has_new_group: bool,
    pub has_new_take: bool,
}

impl Tie {
    fn changes_to(&self, newer: &Self) -> TieChanges {
        let has_new_group = self.group.as_ref().map(Arc::as_ptr) != newer.group.as_ref().map(Arc::as_ptr);
        TieChanges { has_new_group, has_new_take: !Arc::ptr_eq(&self.take, &newer.take) }
    }

    /// An instance's own values, with the shared ones in their place.
    pub fn heard(&self, mut values: Values) -> Values {
        self.group.iter().for_each(|group| overlay(&mut values, &group.values.latest()));
        values
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.changes_to(other) == TieChanges::default() && Arc::ptr_eq(&self.deck, &other.deck)
    }
}

/// Held only to be dropped elsewhere.
#[expect(dead_code)]
enum Spent {
    Hrtf(Hrtf),
    Equaliser(Slot<Equaliser>),
    Room(Slot<RoomPlayer>),
    Directivity(Option<Directivity>),
    Tie(Tie),
    Path(Slot<PathPlayer>),
}

/// Each delivery has room for one, and a newer one takes the place of one not yet collected.
pub(crate) struct Handover {
    hrtfs: ArrayQueue<Hrtf>,
    equalisers: ArrayQueue<Slot<Equaliser>>,
    rooms: ArrayQueue<Slot<RoomPlayer>>,
    directivities: ArrayQueue<Option<Directivity>>,
    ties: ArrayQueue<Tie>,
    paths: ArrayQueue<Slot<PathPlayer>>,
    spent: ArrayQueue<Spent>,
}

impl Default for Handover {
    fn default() -> Self {
        Self {
            hrtfs: ArrayQueue::new(1),
            equalisers: ArrayQueue::new(1),
            rooms: ArrayQueue::new(1),
            directivities: ArrayQueue::new(1),
            ties: ArrayQueue::new(1),
            paths: ArrayQueue::new(1),
            spent: ArrayQueue::new(32),
        }
    }
}

impl Handover {
    pub(super) fn deliver(&self, loaded: &Loaded) {
        self.deliver_equaliser(loaded);
        self.hrtfs.force_push(loaded.hrtf.clone());
        self.rooms.force_push(loaded.room_player());
        self.directivities.force_push(loaded.directivity.clone());
    }

    pub(super) fn deliver_equaliser(&self, loaded: &Loaded) {
        self.free_spent();
        self.equalisers.force_push(loaded.equaliser());
    }

    pub(super) fn deliver_tie(&self, tie: Tie) {
        self.free_spent();
        self.ties.force_push(tie);
    }

    pub(super) fn deliver_path(&self, player: Slot<PathPlayer>) {
        self.free_spent();
        self.paths.force_push(player);
    }

    /// Takes a delivery out, unless there is no room for what that replaces.
    #[inline]
    fn fetch<T>(&self, queue: &ArrayQueue<T>) -> Option<T> {
        if queue.is_empty() || self.spent.is_full() { None } else { queue.pop() }
    }

    /// Nothing may be freed on the audio thread.
    fn spend(&self, spent: Spent) {
        std::mem::forget(self.spent.push(spent));
    }

    pub(super) fn free_spent(&self) {
        while self.spent.pop().is_some() {}
    }

    /// Drops what was meant for an engine that is gone.
    pub(super) fn clear(&self) {
        drop((self.hrtfs.pop(), self.equalisers.pop(), self.rooms.pop(), self.directivities.pop()));
    }
}

/// The audio thread's end. It holds what the scene has no room for yet.
#[derive(Default)]
pub(crate) struct Collector {
    hrtf: Option<Hrtf>,
    equaliser: Option<Slot<Equaliser>>,
    room: Option<Slot<RoomPlayer>>,
    directivity: Option<Option<Directivity>>,
    /// The directivity that plays, which the scene holds too, and its number there: 0 or 1.
    playing: Option<Directivity>,
    directivity_number: usize,
    tie: Tie,
}

/// The most things that one call can spend.
const MOST_SPENT: usize = 9;

impl Collector {
    /// For a scene that has this directivity under the number 0.
    pub fn new(playing: Option<Directivity>) -> Self {
        Self { playing, ..Self::default() }
    }

    pub fn directivity_number(&self) -> usize {
        self.directivity_number
    }

    #[inline]
    pub fn tie(&self) -> &Tie {
        &self.tie
    }

    #[inline]
    pub fn collect_tie(&mut self, handover: &Handover) -> TieChanges {
        let Some(newer) = handover.fetch(&handover.ties) else { return TieChanges::default() };
        let changes = self.tie.changes_to(&newer);
        handover.spend(Spent::Tie(std::mem::replace(&mut self.tie, newer)));
        changes
    }

    #[inline]
    pub fn collect_path(handover: &Handover, follower: &mut SourceFollower) {
        if let Some(newer) = handover.fetch(&handover.paths) {
            handover.spend(Spent::Path(follower.replace_path(newer)));
        }
    }

    /// A new directivity takes the number that is not playing, so that the source can cross-fade to it.
    fn give_directivity(
        &mut self,
        new: Option<Directivity>,
        scene: &mut Scene,
    ) -> Result<Option<Directivity>, Option<Directivity>> {
        let is_same = match (&self.playing, &new) {
            (Some(playing), Some(new)) => playing.shares_table_with(new),
            (playing, new) => playing.is_none() && new.is_none(),
        };
        if is_same {
            return Ok(new);
        }
        let copy = new.clone();
        let spent = scene.replace_directivity(1 - self.directivity_number, new)?;
        self.directivity_number = 1 - self.directivity_number;
        self.playing = copy;
        Ok(spent)
    }

    /// Gives the scene whatever has been delivered.
    #[inline]
    pub fn collect(&mut self, handover: &Handover, scene: &mut Scene) {
        if handover.spent.len() + MOST_SPENT > handover.spent.capacity() {
            return;
        }
        let spend = |spent: Spent| handover.spend(spent);
        scene.take_retired_hrtf().map(Spent::Hrtf).map(spend);
        if let Some(newer) = handover.hrtfs.pop() {
            self.hrtf.replace(newer).map(Spent::Hrtf).map(spend);
        }
        self.hrtf = self.hrtf.take().and_then(|hrtf| scene.replace_hrtf(hrtf).err());

        if let Some(newer) = handover.equalisers.pop() {
            self.equaliser.replace(newer).map(Spent::Equaliser).map(spend);
        }
        self.equaliser =
            self.equaliser.take().and_then(|new| scene.replace_equaliser(new).map(Spent::Equaliser).map(spend).err());

        if let retired @ Some(_) = scene.take_retired_room_player() {
            spend(Spent::Room(retired));
        }
        if let Some(newer) = handover.rooms.pop() {
            self.room.replace(newer).map(Spent::Room).map(spend);
        }
        self.room = self.room.take().and_then(|new| scene.replace_room_player(new).map(Spent::Room).map(spend).err());

        if let Some(newer) = handover.directivities.pop() {
            self.directivity.replace(newer).map(Spent::Directivity).map(spend);
        }
        self.directivity = self
            .directivity
            .take()
            .and_then(|new| self.give_directivity(new, scene).map(Spent::Directivity).map(spend).err());
    }
}
