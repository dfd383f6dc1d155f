//! Work that takes too long for the window's thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::JoinHandle;

use egui::Ui;

use super::theme::ACCENT;
use crate::error::{Error, Result, guarded};

const REPAINT_S: f32 = 0.05;

#[derive(Default)]
pub(super) struct Progress {
    /// The bits of an `f32` from 0 to 1.
    share: AtomicU32,
    is_cancelled: AtomicBool,
}

impl Progress {
    /// Returns whether the work is still wanted.
    pub fn report(&self, share: f64) -> bool {
        self.share.store((share as f32).to_bits(), Relaxed);
        !self.is_cancelled.load(Relaxed)
    }
}

/// Dropping it cancels the work and waits for its thread, so none outlives the plugin.
pub(super) struct Job<T> {
    progress: Arc<Progress>,
    thread: Option<JoinHandle<Result<T>>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) -> Result<Self> {
        let progress = Arc::<Progress>::default();
        let shared = progress.clone();
        let thread = std::thread::Builder::new().name("soundwake-job".into()).spawn(move || guarded(|| work(&shared)));
        let thread = thread.map_err(|cause| Error::Invalid(format!("cannot start a thread: {cause}")))?;
        Ok(Self { progress, thread: Some(thread) })
    }

    /// Gives it once, when the work has ended.
    pub fn outcome(&mut self) -> Option<Result<T>> {
        self.thread.take_if(|thread| thread.is_finished())?.join().ok()
    }

    pub fn show(&self, ui: &mut Ui) {
        let share = f32::from_bits(self.progress.share.load(Relaxed));
        ui.add(egui::ProgressBar::new(share).desired_width(260.0).fill(ACCENT.gamma_multiply(0.6)).show_percentage());
        ui.ctx().request_repaint_after_secs(REPAINT_S);
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.progress.is_cancelled.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
