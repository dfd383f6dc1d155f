//! The button that fetches heads, and the download behind it.

use std::path::Path;

use egui::Ui;

use crate::download::{self, Origin};
use crate::editor::job::{Job, Progress};
use crate::editor::library::Library;
use crate::editor::theme::MUTED;
use crate::editor::widgets::{button, note};
use crate::error::Result;
use crate::hrtf::CatalogueHead;

pub(super) struct Fetcher {
    origin: Origin,
    job: Option<Job<()>>,
}

fn fetch_all(origin: &Origin, heads: &[CatalogueHead], home: &Path, progress: &Progress) -> Result<()> {
    for (index, &head) in heads.iter().enumerate() {
        let mut watcher =
            |bytes| progress.report((index as f64 + bytes as f64 / head.bytes as f64) / heads.len() as f64);
        if watcher(0) {
            origin.fetch(head, home, &mut watcher)?;
        }
    }
    Ok(())
}

impl Fetcher {
    pub fn new(origin: Origin) -> Self {
        Self { origin, job: None }
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub fn catch_up(&mut self, library: &mut Library) -> Result<()> {
        let Some(outcome) = self.job.as_mut().and_then(Job::outcome) else { return Ok(()) };
        self.job = None;
        library.refresh();
        outcome
    }

    /// Offers to fetch `heads`, or shows how far a download has come.
    pub fn show(&mut self, ui: &mut Ui, heads: Vec<CatalogueHead>, library: &Library) -> Result<()> {
        let row = ui.horizontal(|ui| match &self.job {
            Some(job) => {
                job.show(ui);
                button(ui, "Cancel", "Stops the download. The heads that have come whole are kept.")
            }
            None => {
                let noun = if heads.len() == 1 { "head" } else { "heads" };
                let label = format!("Fetch {} {noun} ({:.1} MB)", heads.len(), download::megabytes(&heads));
                let tip = format!("Downloads from {} into your Soundwake folder.", self.origin);
                ui.add_enabled_ui(!heads.is_empty(), |ui| button(ui, &label, &tip)).inner
            }
        });
        note(ui, format!("{}. Licence: {}.", CatalogueHead::CREDIT, CatalogueHead::LICENCE), MUTED);
        if row.inner && self.job.take().is_none() {
            let (origin, home) = (self.origin.clone(), library.home.clone());
            self.job = Some(Job::start(move |progress| fetch_all(&origin, &heads, &home, progress))?);
        }
        Ok(())
    }
}
