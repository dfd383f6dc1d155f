//! One instance, as the others on its listener see it.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::life::{Life, Pulse};
use super::values::OwnValues;
use crate::geometry::Position;
use crate::parameters::Product;

/// How a source is shown.
#[derive(Clone, Debug, Default)]
pub(crate) struct Badge {
    /// The track's name and its red, green and blue, where the host tells them.
    pub track_name: Option<String>,
    pub track_colour: Option<[u8; 3]>,
    /// What the user has typed, which is saved.
    pub typed_name: String,
}

/// Where a source is and how loud, while any editor on its listener is open. Each is the bits of an `f32`.
#[derive(Debug, Default)]
pub(crate) struct Beacon {
    position: [AtomicU32; 3],
    level: AtomicU32,
}

impl Beacon {
    pub fn set(&self, position: Position, level: f32) {
        for (shared, metres) in self.position.iter().zip(position.vector().to_array()) {
            shared.store((metres as f32).to_bits(), Relaxed);
        }
        self.level.store(level.to_bits(), Relaxed);
    }

    pub fn position(&self) -> Position {
        let [x, y, z] = self.position.each_ref().map(|bits| f64::from(f32::from_bits(bits.load(Relaxed))));
        Position::new(x, y, z)
    }

    pub fn level(&self) -> f32 {
        f32::from_bits(self.level.load(Relaxed))
    }
}

pub(crate) struct Member {
    /// No other in the process has it, and it is never 0.
    pub number: u64,
    pub product: Product,
    pub pulse: Pulse,
    pub own_values: OwnValues,
    pub beacon: Beacon,
    pub is_watched: AtomicBool,
    /// Whether it is a Monitor that takes a binaural mix, which is where the headphones are then equalised.
    pub is_last_in_chain: AtomicBool,
    badge: Mutex<Badge>,
    life: Mutex<Life>,
    /// Brings the instance up to date with its group, on the caller's thread.
    pub catch_up: Box<dyn Fn() + Send + Sync>,
}

impl Member {
    pub fn new(product: Product, now_s: f64, catch_up: impl Fn() + Send + Sync + 'static) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let pulse = Pulse::default();
        Self {
            number: COUNT.fetch_add(1, Relaxed) + 1,
            product,
            life: Mutex::new(Life::born(&pulse, now_s)),
            pulse,
            own_values: OwnValues::default(),
            beacon: Beacon::default(),
            is_watched: AtomicBool::new(false),
            is_last_in_chain: AtomicBool::new(false),
            badge: Mutex::default(),
            catch_up: Box::new(catch_up),
        }
    }

    pub fn badge(&self) -> MutexGuard<'_, Badge> {
        self.badge.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn locked_life(&self) -> MutexGuard<'_, Life> {
        self.life.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Brought up to date with its pulse.
    pub(super) fn life(&self, now_s: f64) -> Life {
        let mut life = self.locked_life();
        life.note(&self.pulse, now_s);
        *life
    }

    pub fn is_running(&self, now_s: f64) -> bool {
        self.life(now_s).is_running(now_s)
    }

    /// It has been given a state, which may be another project's.
    pub fn start_afresh(&self, now_s: f64) {
        *self.locked_life() = Life::born(&self.pulse, now_s);
    }
}
