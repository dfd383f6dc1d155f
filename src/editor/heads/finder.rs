//! The listening test's page, from the choice of its heads to its outcome.

use std::collections::HashMap;
use std::path::PathBuf;

use egui::{Align, Layout, Ui};

use super::fetcher::Fetcher;
use super::outcome::Comparison;
use super::questions::Questions;
use super::voice::Voice;
use crate::editor::advice::for_editor;
use crate::editor::host::Host;
use crate::editor::job::{Job, Progress};
use crate::editor::library::{Library, stem};
use crate::editor::widgets::{button, heading, paragraph, switch};
use crate::error::{Result, guarded, refuse};
use crate::fitting::{Candidate, ListeningTest};
use crate::hrtf::CatalogueHead;
use crate::{HrtfOptions, HrtfSource};

/// The answers are too few to tell more heads apart, and each takes a moment to load.
const MOST_FILES: usize = 16;

#[derive(Default)]
enum Stage {
    #[default]
    Choosing,
    Preparing(Job<Questions>),
    Asking(Box<Questions>),
    Concluding(Job<Comparison>),
    Done(Box<Comparison>),
}

#[derive(Default)]
pub(super) struct Finder {
    stage: Stage,
    /// The files that the user has put into the test or taken out of it.
    wishes: HashMap<PathBuf, bool>,
    voice: Voice,
}

fn prepare(files: Vec<PathBuf>, progress: &Progress) -> Result<Questions> {
    let all: Vec<_> = HrtfSource::BUILT_IN.iter().cloned().chain(files.into_iter().map(HrtfSource::File)).collect();
    let (mut candidates, mut sources, mut omissions) = (Vec::new(), Vec::new(), Vec::new());
    for (index, source) in all.iter().enumerate() {
        if !progress.report(index as f64 / all.len() as f64) {
            refuse!("the test was cancelled");
        }
        match guarded(|| Candidate::load(source, &HrtfOptions::default())) {
            Ok(candidate) => {
                candidates.push(candidate);
                sources.push(source.clone());
            }
            Err(error) if index == 0 => return Err(error),
            Err(error) => omissions.push(for_editor(&format!("{error}. It is left out of the test."))),
        }
    }
    let sample = candidates[0].clone();
    let test = ListeningTest::new(candidates)?;
    Ok(Questions { test, sources, omissions, sample, is_level_set: false })
}

impl Finder {
    pub fn is_asking(&self) -> bool {
        matches!(self.stage, Stage::Asking(_))
    }

    pub fn show(&mut self, ui: &mut Ui, host: &Host, library: &Library, fetcher: &mut Fetcher) -> Result<()> {
        self.move_on().inspect_err(|_| self.stage = Stage::Choosing)?;
        match &mut self.stage {
            Stage::Choosing => {
                host.link.prompts.close();
                return self.show_choice(ui, library, fetcher);
            }
            Stage::Preparing(job) => {
                paragraph(ui, "Loading the heads…");
                job.show(ui);
            }
            Stage::Asking(questions) => questions.show(ui, host, &mut self.voice),
            Stage::Concluding(job) => job.show(ui),
            Stage::Done(comparison) => comparison.show(ui, host, &mut self.voice, &library.home)?,
        }
        self.voice.attend(ui, host);
        // It stands far from the buttons that are clicked all the time.
        let start_over =
            |ui: &mut Ui| button(ui, "Start over", "Forgets the answers, and goes back to the choice of heads.");
        if ui.with_layout(Layout::top_down(Align::Max), start_over).inner {
            self.stage = Stage::Choosing;
        }
        Ok(())
    }

    fn move_on(&mut self) -> Result<()> {
        let next = match &mut self.stage {
            Stage::Preparing(job) => job.outcome().transpose()?.map(Box::new).map(Stage::Asking),
            Stage::Asking(questions) if questions.test.question().is_none() => {
                let (outcome, sources) = (questions.test.outcome(), questions.sources.clone());
                Some(Stage::Concluding(Job::start(move |_| Comparison::load(outcome, &sources))?))
            }
            Stage::Concluding(job) => job.outcome().transpose()?.map(Box::new).map(Stage::Done),
            _ => None,
        };
        if let Some(next) = next {
            self.stage = next;
        }
        Ok(())
    }

    fn show_choice(&mut self, ui: &mut Ui, library: &Library, fetcher: &mut Fetcher) -> Result<()> {
        paragraph(
            ui,
            format!(
                "Through the wrong ears, front and back swap and height collapses. This test plays {} short sounds \
                 and asks where you hear each. From that it finds the head and the sizes that should suit you. \
                 It takes about five minutes, on headphones in a quiet room.",
                ListeningTest::ANSWERS
            ),
        );
        let missing: Vec<_> = CatalogueHead::short_list().filter(|&head| !library.has(head)).collect();
        if !missing.is_empty() {
            heading(ui, "Human heads");
            paragraph(ui, "The built-in heads are dummies. The test has far more to offer with a few human ones.");
            fetcher.show(ui, missing, library)?;
        }
        let files = self.show_files(ui, library);
        ui.add_space(4.0);
        let start = |ui: &mut Ui| button(ui, "Start the test", "Loads the heads. No sound plays until you ask for it.");
        if ui.add_enabled_ui(!fetcher.is_busy(), start).inner {
            self.stage = Stage::Preparing(Job::start(move |progress| prepare(files, progress))?);
        }
        Ok(())
    }

    /// Returns those that take part. The short list comes first, and the rest of the catalogue last.
    fn show_files(&mut self, ui: &mut Ui, library: &Library) -> Vec<PathBuf> {
        let mut all: Vec<_> = library.sets.iter().chain(&library.recent).collect();
        all.sort_by_key(|path| {
            CatalogueHead::of_file(path).map_or(1, |head| if head.is_on_short_list() { 0 } else { 2 })
        });
        if !all.is_empty() {
            heading(ui, &format!("Up to {MOST_FILES} heads to try beside the built-in ones"));
        }
        let mut chosen = Vec::new();
        ui.horizontal_wrapped(|ui| {
            for (index, path) in all.into_iter().enumerate() {
                let is_wanted = self.wishes.get(path).copied().unwrap_or(index < MOST_FILES);
                let is_in = is_wanted && chosen.len() < MOST_FILES;
                chosen.extend(is_in.then(|| path.clone()));
                if let Some(is_wanted) = switch(ui, &stem(path), is_in, &path.to_string_lossy()) {
                    self.wishes.insert(path.clone(), is_wanted);
                }
            }
        });
        chosen
    }
}
