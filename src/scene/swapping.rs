//! Replaces what a scene has loaded, on the audio thread. What is no longer needed is handed back, to be
//! dropped on another.

use super::beds::Beds;
use super::scene::Scene;
use super::slot::Slot;
use crate::headphones::Equaliser;
use crate::hrtf::Hrtf;
use crate::motion::Pattern;
use crate::propagation::Directivity;
use crate::room::{RoomChannels, RoomPlayer};
use crate::source::SoundSource;

/// Everything that needs channels of a measured room.
fn borrowers<'a>(slots: &'a mut [Slot], beds: &'a mut Beds) -> impl Iterator<Item = &'a mut RoomChannels> {
    let of_sources = slots.iter_mut().flat_map(|slot| slot.source.room_channels());
    of_sources.chain(beds.slots.iter_mut().flat_map(|slot| slot.player.room_channels()))
}

impl Scene {
    fn sources(&self) -> impl Iterator<Item = &SoundSource> {
        self.taken.iter().map(|&index| &self.slots[index].source)
    }

    pub(crate) fn has_rung_out(&self) -> bool {
        self.sources().all(SoundSource::is_silent) && self.beds.are_dormant() && self.listener.is_tail_silent()
    }

    /// Cross-fades to another set. Until the one before has been [taken](Self::take_retired_hrtf),
    /// there is no room for it.
    ///
    /// # Errors
    /// Hands the set back if there is no room yet. So it does, for good, if the set has another rate,
    /// or is longer than both the first set and 12 ms, or has not been
    /// [prepared](Hrtf::prepare_ambisonics) for the scene's Ambisonic order.
    pub fn replace_hrtf(&mut self, hrtf: Hrtf) -> Result<(), Hrtf> {
        if !hrtf.field().has_decoders_up_to(self.ambisonic_order()) {
            return Err(hrtf);
        }
        self.listener.sets.replace(hrtf)
    }

    /// Returns a replaced set once it has faded out.
    pub fn take_retired_hrtf(&mut self) -> Option<Hrtf> {
        let sets = &self.listener.sets;
        let is_retired = sets.has_old_set()
            && !self.sources().any(|source| source.needs_other_set(sets.revision()))
            && !self.beds.players().any(|bed| bed.needs_other_set(sets.revision()));
        is_retired.then(|| self.listener.sets.take_old_set())
    }

    /// Cross-fades to another measured room, or to none, for when [`Room::Measured`](crate::Room::Measured)
    /// is set. Returns a player that is not needed.
    ///
    /// # Errors
    /// Hands the player back until the one before has been [taken](Self::take_retired_room_player).
    /// So it does, for good, if its room has another rate, or it has too few [channels](Self::channels).
    pub fn replace_room_player(
        &mut self,
        player: Option<Box<RoomPlayer>>,
    ) -> Result<Option<Box<RoomPlayer>>, Option<Box<RoomPlayer>>> {
        if player.as_ref().is_some_and(|player| player.room().sample_rate_hz() != self.hrtf().sample_rate_hz()) {
            return Err(player);
        }
        let is_silent = self.has_rung_out();
        let count = self.channels();
        let spent = self.listener.players.replace(player, count, borrowers(&mut self.slots, &mut self.beds))?;
        if is_silent {
            self.listener.players.settle();
        }
        Ok(spent)
    }

    /// Returns a replaced player once it has faded out.
    pub fn take_retired_room_player(&mut self) -> Option<Box<RoomPlayer>> {
        self.listener.players.take_retired(borrowers(&mut self.slots, &mut self.beds))
    }

    /// Equalises the output from now on, or with `None` stops to. Returns what is no longer needed.
    ///
    /// # Errors
    /// Hands the equaliser back while the last change is still fading.
    pub fn replace_equaliser(
        &mut self,
        equaliser: Option<Box<Equaliser>>,
    ) -> Result<Option<Box<Equaliser>>, Option<Box<Equaliser>>> {
        self.listener.equalisers.replace(equaliser, self.has_rung_out())
    }

    /// Makes a directivity the one that [`Pattern::Measured`] names by a number, and returns the one
    /// that had the number. To change a sounding source's directivity, give the new one another number.
    ///
    /// # Errors
    /// Hands it back while sound with that pattern is under way. So it does, for good, if it has another
    /// rate, or the scene has no place of that number.
    pub fn replace_directivity(
        &mut self,
        number: usize,
        directivity: Option<Directivity>,
    ) -> Result<Option<Directivity>, Option<Directivity>> {
        let has_our_rate = directivity.iter().all(|new| new.sample_rate_hz() == self.hrtf().sample_rate_hz());
        let is_in_use = self.sources().any(|source| source.needs_pattern(Pattern::Measured(number)));
        match self.listener.directivities.measured.get_mut(number) {
            Some(place) if has_our_rate && !is_in_use => Ok(std::mem::replace(place, directivity)),
            _ => Err(directivity),
        }
    }
}
