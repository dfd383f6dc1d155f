//! Carries loaded things to the audio thread, and spent ones back to be freed.

use crossbeam_queue::ArrayQueue;

use super::Loaded;
use crate::{Equaliser, Hrtf, Renderer, RoomPlayer};

type Slot<T> = Option<Box<T>>;

/// Held only to be dropped elsewhere.
#[expect(dead_code)]
enum Spent {
    Hrtf(Hrtf),
    Equaliser(Slot<Equaliser>),
    Room(Slot<RoomPlayer>),
}

/// Each delivery has room for one, and a newer one takes the place of one not yet collected.
pub(crate) struct Handover {
    hrtfs: ArrayQueue<Hrtf>,
    equalisers: ArrayQueue<Slot<Equaliser>>,
    rooms: ArrayQueue<Slot<RoomPlayer>>,
    spent: ArrayQueue<Spent>,
}

impl Default for Handover {
    fn default() -> Self {
        Self {
            hrtfs: ArrayQueue::new(1),
            equalisers: ArrayQueue::new(1),
            rooms: ArrayQueue::new(1),
            spent: ArrayQueue::new(32),
        }
    }
}

impl Handover {
    pub(super) fn deliver(&self, loaded: &Loaded) {
        self.free_spent();
        self.hrtfs.force_push(loaded.hrtf.clone());
        self.equalisers.force_push(loaded.equaliser());
        self.rooms.force_push(loaded.room_player());
    }

    pub(super) fn free_spent(&self) {
        while self.spent.pop().is_some() {}
    }

    /// Drops what was meant for an engine that is gone.
    pub(super) fn clear(&self) {
        (_, _, _) = (self.hrtfs.pop(), self.equalisers.pop(), self.rooms.pop());
    }
}

/// The audio thread's end. It holds what the renderer has no room for yet.
#[derive(Default)]
pub(crate) struct Collector {
    hrtf: Option<Hrtf>,
    equaliser: Option<Slot<Equaliser>>,
    room: Option<Slot<RoomPlayer>>,
}

impl Collector {
    /// Gives the renderer whatever has been delivered.
    #[inline]
    pub fn collect(&mut self, handover: &Handover, renderer: &mut Renderer) {
        // One call can spend seven things, and nothing may be freed here.
        if handover.spent.len() + 7 > handover.spent.capacity() {
            return;
        }
        let spend = |spent: Spent| std::mem::forget(handover.spent.push(spent));
        renderer.take_retired_hrtf().map(Spent::Hrtf).map(spend);
        if let Some(newer) = handover.hrtfs.pop() {
            self.hrtf.replace(newer).map(Spent::Hrtf).map(spend);
        }
        self.hrtf = self.hrtf.take().and_then(|hrtf| renderer.replace_hrtf(hrtf).err());

        if let Some(newer) = handover.equalisers.pop() {
            self.equaliser.replace(newer).map(Spent::Equaliser).map(spend);
        }
        self.equaliser = self
            .equaliser
            .take()
            .and_then(|new| renderer.replace_equaliser(new).map(Spent::Equaliser).map(spend).err());

        if let retired @ Some(_) = renderer.take_retired_room_player() {
            spend(Spent::Room(retired));
        }
        if let Some(newer) = handover.rooms.pop() {
            self.room.replace(newer).map(Spent::Room).map(spend);
        }
        self.room =
            self.room.take().and_then(|new| renderer.replace_room_player(new).map(Spent::Room).map(spend).err());
    }
}
