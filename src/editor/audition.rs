//! In the app: which sound to loop.

use std::path::Path;
use std::sync::Arc;

use egui::Ui;

use super::host::Host;
use super::job::Job;
use super::library;
use super::picker::{Picker, Purpose};
use super::widgets::menu;
use crate::audio::{SourceFile, Stream, sounds};
use crate::error::Result;
use crate::instance::player;

type Synthesiser = fn(f64) -> Vec<f32>;

const SOUNDS: [(&str, Synthesiser); 5] = [
    ("Kalimba", sounds::kalimba),
    ("Shaker", sounds::shaker),
    ("Motorbike", sounds::motorbike),
    ("Plane", sounds::plane),
    ("Bee", sounds::bee),
];
/// The made-up sounds peak at -12 dB.
const LEVEL: f32 = 0.25;

#[derive(Default)]
pub(super) struct Audition {
    playing: Option<String>,
    loading: Option<Result<Job<Option<String>>>>,
}

impl Audition {
    pub fn show(&mut self, ui: &mut Ui, host: &Host, picker: &mut Picker) -> Result<()> {
        let shown = if self.loading.is_some() {
            "Loading…".into()
        } else {
            self.playing.clone().unwrap_or("Choose a sound".into())
        };
        menu(ui, "Sound", "What to listen to, over and over.", &shown, ui.available_width(), |ui| {
            if ui.selectable_label(self.playing.is_none(), "The app's input").clicked() {
                self.load(host, None, |_| Ok(Box::new(Vec::new().into_iter())));
            }
            for (name, synthesise) in SOUNDS {
                if ui.selectable_label(shown == name, name).clicked() {
                    let sound = move || {
                        synthesise(12.0).into_iter().map(|sample| LEVEL * sample).collect::<Vec<_>>().into_iter()
                    };
                    self.load(host, Some(name.into()), move |rate_hz| {
                        <dyn Stream>::at_rate(sound(), sounds::RATE_HZ as u32, rate_hz)
                    });
                }
            }
            if ui.selectable_label(false, "A file…").clicked() {
                picker.open(Purpose::Sound);
            }
        });
        if let Some(mut job) = self.loading.take().transpose()? {
            match job.outcome() {
                Some(outcome) => self.playing = outcome?,
                None => self.loading = Some(Ok(job)),
            }
        }
        Ok(())
    }

    pub fn open(&mut self, host: &Host, path: std::path::PathBuf) {
        let warn = |path: &Path, warning: &str| nice_plug::prelude::nice_warn!("{}: {warning}", path.display());
        self.load(host, Some(library::stem(&path)), move |rate_hz| {
            SourceFile::open(&path, std::sync::Arc::new(warn))?.at_rate(rate_hz)
        });
    }

    fn load(
        &mut self,
        host: &Host,
        name: Option<String>,
        open: impl FnOnce(u32) -> Result<Box<dyn Stream>> + Send + 'static,
    ) {
        let rate_hz = host.params.session.standing().loaded.map_or(48e3, |loaded| loaded.hrtf.sample_rate_hz());
        let link = Arc::clone(&host.link);
        self.loading = Some(Job::start(move |_| {
            let outcome = open(rate_hz as u32).and_then(|stream| player::record(stream, rate_hz));
            link.repaint.request_repaint();
            link.turntable.put_on(outcome?);
            Ok(name)
        }));
    }
}
