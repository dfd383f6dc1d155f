//! Rounds off the corners that a moving head meets at every measured direction.
//!
//! Each measurement's weight is averaged over a few milliseconds. That would make a turn late by half as long, so the
//! weights are asked for where the motion will be by then. At rest they are exact.

use glam::{DQuat, DVec3};

use crate::dsp::CHUNK;
use crate::dsp::blender::{Term, Terms};
use crate::geometry::{Orientation, Position};

/// A Hann window of this length takes 17 dB off a change at 200 Hz, and more off faster ones.
const WINDOW_S: f64 = 8e-3;

/// The terms of a few ticks together. Only a very fast turn through a dense grid would need more.
pub(super) type EasedTerms = [Term; 8];

#[derive(Debug)]
pub(super) struct Easing {
    window: Vec<f32>,
    /// A ring of the last ticks' terms, in which each is older than the one before.
    past: Vec<Terms>,
    newest: usize,
    /// For how many ticks they have been the same.
    same_ticks: usize,
    /// The source from the head, and the head, at the last tick.
    last: (DVec3, DQuat),
}

impl Easing {
    pub fn new(sample_rate_hz: f64) -> Self {
        let ticks = ((WINDOW_S * sample_rate_hz / CHUNK as f64).round() as usize).max(2);
        let weight =
            |tick: usize| 2.0 * (std::f32::consts::PI * tick as f32 / ticks as f32).sin().powi(2) / ticks as f32;
        let window: Vec<_> = (1..ticks).map(weight).collect();
        Self { past: vec![Terms::default(); window.len()], window, newest: 0, same_ticks: 0, last: Default::default() }
    }

    /// Takes the source and the head at a tick, and returns them as they will be in the middle of the window.
    pub fn lead(&mut self, position: Position, head: Orientation, has_jumped: bool) -> (Position, Orientation) {
        let now = (position.vector(), head.0);
        let (last_position, last_head) = std::mem::replace(&mut self.last, now);
        if has_jumped || now == (last_position, last_head) {
            return (position, head);
        }
        let ticks = 0.5 * (self.window.len() - 1) as f64;
        let ahead = Position::from_vector(now.0 + (now.0 - last_position) * ticks);
        (ahead, Orientation(last_head.lerp(head.0, 1.0 + ticks)))
    }

    /// Has always had some terms.
    pub fn restart(&mut self, terms: Terms) {
        self.past.fill(terms);
        self.same_ticks = self.past.len();
    }

    pub fn newest(&self) -> Terms {
        self.past[self.newest]
    }

    /// Takes the next tick's terms, and returns the average.
    pub fn push(&mut self, terms: Terms) -> EasedTerms {
        self.same_ticks = if terms == self.newest() { self.same_ticks + 1 } else { 0 };
        self.newest = self.newest.checked_sub(1).unwrap_or(self.past.len() - 1);
        self.past[self.newest] = terms;
        let mut eased = EasedTerms::default();
        if self.same_ticks >= self.past.len() {
            eased[..terms.len()].copy_from_slice(&terms);
            return eased;
        }
        let mut count = 0;
        let newest_first = self.past[self.newest..].iter().chain(&self.past[..self.newest]);
        for (terms, weight) in newest_first.zip(&self.window) {
            for term in terms.iter().filter(|term| term.even > 0.0) {
                let known = eased[..count].iter().position(|other| other.pair == term.pair);
                // What finds no place is among the oldest, and goes to the oldest that has one.
                let slot = known.unwrap_or(count.min(eased.len() - 1));
                if slot == count {
                    eased[slot].pair = term.pair;
                    count += 1;
                }
                eased[slot].even += weight * term.even;
                eased[slot].eased += weight * term.eased;
            }
        }
        eased
    }
}
