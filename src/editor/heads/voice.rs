//! Sends the test's sounds to the audio thread, and tells whether they have been heard.

use std::sync::atomic::Ordering::Relaxed;

use egui::Ui;

use crate::dsp::{CHUNK, db_to_gain, gather};
use crate::editor::host::Host;
use crate::editor::theme::ALERT;
use crate::editor::widgets::note;
use crate::headphones::Equaliser;
use crate::instance::session::Loaded;

/// The loudest that a user can make the sounds still leaves their peaks under full scale.
const LEVEL_RANGE_DB: std::ops::RangeInclusive<f64> = -20.0..=15.0;
/// A host that runs the plugin at all takes a sound within this time.
const PATIENCE_S: f64 = 1.5;
const REPAINT_S: f32 = 0.05;

const BUSY: &str = "Stop the host's playback to hear the test. It is silent while the host plays or bounces.";
const ASLEEP: &str = "That sound was not played, so play it again. If the host is not running this track, switch its \
                      input monitoring on, or take the test in the Soundwake app.";

#[derive(Default)]
pub(super) struct Voice {
    level_db: f64,
    /// The last sound's number, and when it was sent.
    last: Option<(u64, f64)>,
}

fn equalise(ears: &mut [Vec<f32>; 2], mut equaliser: Equaliser) {
    for start in (0..ears[0].len()).step_by(CHUNK) {
        let frames = start..ears[0].len().min(start + CHUNK);
        let mut chunks = [[0.0; CHUNK]; 2];
        chunks.iter_mut().zip(&*ears).for_each(|(chunk, ear)| gather(chunk, ear, frames.clone()));
        for (ear, chunk) in ears.iter_mut().zip(equaliser.process(&chunks)) {
            ear[frames.clone()].copy_from_slice(&chunk[..frames.len()]);
        }
    }
}

impl Voice {
    /// `sound` is given the sample rate. It is heard through the user's headphone equalisation.
    pub fn say(&mut self, ui: &Ui, host: &Host, sound: impl FnOnce(f64) -> [Vec<f32>; 2]) {
        let loaded = host.params.session.standing().loaded;
        let mut ears = sound(loaded.as_ref().map_or(48e3, |loaded| loaded.hrtf.sample_rate_hz()));
        if let Some(equaliser) = loaded.as_ref().and_then(Loaded::equaliser) {
            equalise(&mut ears, *equaliser);
        }
        let gain = db_to_gain(self.level_db) as f32;
        ears.iter_mut().flatten().for_each(|sample| *sample *= gain);
        self.last = Some((host.link.prompts.send(ears), ui.input(|input| input.time)));
    }

    pub fn has_been_heard(&self, host: &Host) -> bool {
        self.last.is_some_and(|(number, _)| host.link.prompts.has_been_heard(number))
    }

    /// Returns whether the level has been set anew.
    pub fn show_level(&mut self, ui: &mut Ui) -> bool {
        let slider = egui::Slider::new(&mut self.level_db, LEVEL_RANGE_DB).step_by(1.0).suffix(" dB").text("Level");
        ui.add(slider).on_hover_text("How loud the test's sounds are.").drag_stopped()
    }

    /// Mutes the plugin's own sound, and says why the test cannot be heard if it cannot.
    pub fn attend(&self, ui: &mut Ui, host: &Host) {
        let prompts = &host.link.prompts;
        prompts.is_open.store(true, Relaxed);
        let now_s = ui.input(|input| input.time);
        let is_overdue = |(number, sent_s): (u64, f64)| !prompts.has_begun(number) && now_s - sent_s > PATIENCE_S;
        if prompts.is_host_busy.load(Relaxed) {
            note(ui, BUSY, ALERT);
        } else if self.last.is_some_and(is_overdue) {
            prompts.withdraw();
            note(ui, ASLEEP, ALERT);
        }
        if self.last.is_some() && !self.has_been_heard(host) {
            ui.ctx().request_repaint_after_secs(REPAINT_S);
        }
    }
}
