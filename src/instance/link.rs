//! What the audio thread tells an open editor. With the editor closed it reads one flag.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_queue::ArrayQueue;
use nice_plug_egui::RepaintNotifier;

use super::desk::Desk;
use super::prompter::Prompts;
use super::session::sharing::Member;
use crate::dsp::{db_to_gain, peak};
use crate::{Observation, Position};

/// The least time between two observations.
const INTERVAL_S: f64 = 0.008;
/// A level under this, -80 dB, does not move the meters.
const QUIET: f32 = 1e-4;

/// A value that the editor has given the host, and the host not yet the plugin.
pub(crate) struct Sent {
    pub id: &'static str,
    /// From 0 to 1, and in the parameter's own unit.
    pub value: f32,
    pub number: f64,
    /// The parameter's value at the time, and how much audio the instance had had.
    pub value_before: f32,
    pub played_s: f64,
}

pub(crate) struct EditorLink {
    pub is_watched: AtomicBool,
    /// Whether the editor is writing the tracker's pose to the head's parameters.
    pub is_recording: AtomicBool,
    /// Whether the engine has panicked. It then stays silent until the host activates it again.
    pub has_failed: AtomicBool,
    hindrance: Mutex<Option<String>>,
    /// They outlast the window.
    sent: Mutex<Vec<Sent>>,
    pub observations: ArrayQueue<Observation>,
    /// Each ear's peak since the editor last took it, as the bits of an `f32`, which sort alike.
    peaks: [AtomicU32; 2],
    pub desk: Desk,
    pub prompts: Prompts,
    pub repaint: RepaintNotifier,
    #[cfg(feature = "standalone")]
    pub turntable: super::player::Turntable,
}

impl Default for EditorLink {
    fn default() -> Self {
        Self {
            is_watched: AtomicBool::new(false),
            is_recording: AtomicBool::new(false),
            has_failed: AtomicBool::new(false),
            hindrance: Mutex::default(),
            sent: Mutex::default(),
            observations: ArrayQueue::new(256),
            peaks: Default::default(),
            desk: Desk::default(),
            prompts: Prompts::default(),
            repaint: RepaintNotifier::new(),
            #[cfg(feature = "standalone")]
            turntable: Default::default(),
        }
    }
}

impl EditorLink {
    /// Runs `work` on a block, and keeps a panic in it from the host, which it would abort. That
    /// block and all later ones are silence, since the engine's state can no longer be trusted.
    pub fn shield<T>(&self, channels: &mut [&mut [f32]], work: impl FnOnce(&mut [&mut [f32]]) -> T) -> Option<T> {
        if !self.has_failed.load(Relaxed) {
            match catch_unwind(AssertUnwindSafe(|| work(channels))) {
                Ok(result) => return Some(result),
                Err(payload) => std::mem::forget(payload),
            }
            self.has_failed.store(true, Relaxed);
            self.repaint.request_repaint_with(true);
        }
        channels.iter_mut().for_each(|channel| channel.fill(0.0));
        None
    }

    /// Why the sound only passes through, if it does. Not for the audio thread.
    pub fn hindrance(&self) -> MutexGuard<'_, Option<String>> {
        self.hindrance.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Not for the audio thread.
    pub fn sent(&self) -> MutexGuard<'_, Vec<Sent>> {
        self.sent.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_recording_head(&self) -> bool {
        self.is_recording.load(Relaxed)
    }

    /// Shows what is heard on the editor's meters.
    pub fn meter(&self, ears: [&[f32]; 2]) {
        for (ear, shared) in ears.into_iter().zip(&self.peaks) {
            let peak = peak(ear).to_bits();
            shared.fetch_max(peak, Relaxed);
            self.repaint.request_repaint_with(peak > QUIET.to_bits());
        }
    }

    pub fn take_peaks(&self) -> [f32; 2] {
        self.peaks.each_ref().map(|peak| f32::from_bits(peak.swap(0, Relaxed)))
    }
}

/// The audio thread's end.
#[derive(Default)]
pub(crate) struct Reporter {
    last: Option<Observation>,
}

impl Reporter {
    #[inline]
    pub fn report(&mut self, link: &EditorLink, observe: impl FnOnce() -> Option<Observation>, ears: [&[f32]; 2]) {
        if !link.is_watched.load(Relaxed) {
            return;
        }
        if !link.prompts.replace_the_sound() {
            link.meter(ears);
        }
        let is_due =
            |now: &Observation| self.last.is_none_or(|last| !(0.0..INTERVAL_S).contains(&(now.time_s - last.time_s)));
        if let Some(now) = observe().filter(is_due) {
            link.observations.force_push(now);
            link.repaint.request_repaint_with(
                self.last != Some(Observation { time_s: self.last.map_or(0.0, |last| last.time_s), ..now }),
            );
            self.last = Some(now);
        }
    }
}

/// Shows a source in the editors of the others on its listener.
#[derive(Default)]
pub(crate) struct Signaller {
    level: f32,
}

impl Signaller {
    /// As fast as a meter falls.
    const FALL_DB_S: f64 = 30.0;

    pub fn signal(&mut self, member: &Member, position: Position, ears: [&[f32]; 2], length_s: f64) {
        let fallen = self.level * db_to_gain(-Self::FALL_DB_S * length_s) as f32;
        self.level = ears.into_iter().map(peak).fold(if fallen > QUIET { fallen } else { 0.0 }, f32::max);
        member.beacon.set(position, self.level);
    }
}
