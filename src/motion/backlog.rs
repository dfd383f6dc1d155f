//! The moves of a silent source, put aside until it sounds again.
//!
//! Following them at once would be most of what silence costs, and only the last few have any effect on the sound.

use super::follower::{Block, settling_ticks};
use super::orbit::Timeline;
use super::source_follower::{Place, SourceFollower, SourceSettings};
use crate::dsp::CHUNK;
use crate::geometry::Position;

const MOST_MOVES: usize = 32;
/// After a gap, a follower needs this many moves to find their speed and their rhythm again.
const LEAD_MOVES: usize = 8;

#[derive(Debug)]
pub(crate) struct Backlog {
    /// A ring, and the numbers of the moves that it holds.
    moves: Box<[(Block, Place); MOST_MOVES]>,
    held: std::ops::Range<usize>,
    /// The newest block, if that has been put aside too.
    newest: Option<Block>,
    settling_frames: f64,
}

impl Backlog {
    pub fn new(sample_rate_hz: f64) -> Self {
        let settling_frames = (settling_ticks(sample_rate_hz) * CHUNK as i64) as f64;
        Self { moves: Box::new([Default::default(); MOST_MOVES]), held: 0..0, newest: None, settling_frames }
    }

    pub fn clear(&mut self) {
        self.held = 0..0;
        self.newest = None;
    }

    /// Takes a block in which nothing but the place may have changed.
    #[inline(always)]
    pub fn put_aside(&mut self, follower: &mut SourceFollower, block: &Block, place: Place) {
        self.newest = Some(*block);
        if place == self.last().map_or(follower.place(), |last| last.1) {
            return;
        }
        if self.held.len() == MOST_MOVES {
            if block.start - self.at(self.held.start + LEAD_MOVES).0.start < self.settling_frames {
                let (oldest, place) = self.at(self.held.start);
                self.replay(follower, oldest, *place);
            }
            self.held.start += 1;
        }
        self.moves[self.held.end % MOST_MOVES] = (*block, place);
        self.held.end += 1;
    }

    #[inline(always)]
    fn at(&self, number: usize) -> &(Block, Place) {
        &self.moves[number % MOST_MOVES]
    }

    #[inline(always)]
    fn last(&self) -> Option<&(Block, Place)> {
        self.held.clone().next_back().map(|number| self.at(number))
    }

    /// Brings the follower up to the newest block.
    #[inline]
    pub fn hand_to(&mut self, follower: &mut SourceFollower) {
        if let Some(newest) = self.newest.take() {
            self.replay_all(follower, &newest);
        }
    }

    #[cold]
    fn replay_all(&mut self, follower: &mut SourceFollower, newest: &Block) {
        let last = self.last().copied();
        for number in std::mem::take(&mut self.held) {
            let (block, place) = self.at(number);
            self.replay(follower, block, *place);
        }
        if last.is_none_or(|(block, _)| block.start < newest.start) {
            self.replay(follower, newest, follower.place());
        }
    }

    #[inline(never)]
    fn replay(&self, follower: &mut SourceFollower, block: &Block, place: Place) {
        // Neither the timeline nor the listener bears on the place.
        let settings = SourceSettings { place, ..follower.given() };
        follower.observe(block, &Timeline::default(), &settings, Position::default());
        follower.skip_to(block.start - self.settling_frames);
    }
}
