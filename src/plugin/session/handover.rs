//! Carries loaded things to the audio thread, and spent ones back to be freed.

use crossbeam_queue::ArrayQueue;

use crate::{Equaliser, Hrtf, Renderer};

type Slot = Option<Box<Equaliser>>;

/// Held only to be dropped elsewhere.
#[expect(dead_code)]
enum Spent {
    Hrtf(Hrtf),
    Equaliser(Slot),
}

/// Each delivery has room for one, and a newer one takes the place of one not yet collected.
pub(crate) struct Handover {
    hrtfs: ArrayQueue<Hrtf>,
    equalisers: ArrayQueue<Slot>,
    spent: ArrayQueue<Spent>,
}

impl Default for Handover {
    fn default() -> Self {
        Self { hrtfs: ArrayQueue::new(1), equalisers: ArrayQueue::new(1), spent: ArrayQueue::new(16) }
    }
}

impl Handover {
    pub(super) fn deliver(&self, hrtf: Hrtf, equaliser: Slot) {
        self.free_spent();
        self.hrtfs.force_push(hrtf);
        self.equalisers.force_push(equaliser);
    }

    pub(super) fn free_spent(&self) {
        while self.spent.pop().is_some() {}
    }

    /// Drops what was meant for an engine that is gone.
    pub(super) fn clear(&self) {
        (_, _) = (self.hrtfs.pop(), self.equalisers.pop());
    }
}

/// The audio thread's end. It holds what the renderer has no room for yet.
#[derive(Default)]
pub(crate) struct Collector {
    hrtf: Option<Hrtf>,
    equaliser: Option<Slot>,
}

impl Collector {
    /// Gives the renderer whatever has been delivered.
    #[inline]
    pub fn collect(&mut self, handover: &Handover, renderer: &mut Renderer) {
        // One call can spend four things, and nothing may be freed here.
        if handover.spent.len() + 4 > handover.spent.capacity() {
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
    }
}
