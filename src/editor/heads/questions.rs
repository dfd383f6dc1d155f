//! The test's level and its questions.

use egui::Ui;

use super::circle::{self, Seen};
use super::voice::Voice;
use crate::HrtfSource;
use crate::editor::host::Host;
use crate::editor::theme::{ALERT, MUTED};
use crate::editor::widgets::{button, note, paragraph};
use crate::fitting::{ListeningTest, Question, Task};

const SWAPPED: &str = "That sound was played on the other side. Check that your headphones are the right way round, \
                       and that nothing after Soundwake swaps the channels or mixes them.";

pub(super) struct Questions {
    pub test: ListeningTest,
    /// The test's candidates.
    pub sources: Vec<HrtfSource>,
    /// Which files were left out, and why.
    pub omissions: Vec<String>,
    /// A sound for setting the level, at any rate.
    pub sample: crate::fitting::Candidate,
    pub is_level_set: bool,
}

impl Questions {
    pub fn show(&mut self, ui: &mut Ui, host: &Host, voice: &mut Voice) {
        if !self.is_level_set {
            return self.show_level(ui, host, voice);
        }
        let Some(question) = self.test.question() else { return };
        note(ui, format!("Question {} of {}", self.test.answers() + 1, ListeningTest::ANSWERS), MUTED);
        if let Some(angle_deg) = ask(ui, &question, voice.has_been_heard(host)) {
            self.test.answer(angle_deg);
            self.play(ui, host, voice);
        }
        if self.test.are_sides_swapped() {
            note(ui, SWAPPED, ALERT);
        }
        ui.horizontal(|ui| {
            if button(ui, "Play again", "Plays this question's sound once more.") | voice.show_level(ui) {
                self.play(ui, host, voice);
            }
        });
    }

    fn play(&self, ui: &Ui, host: &Host, voice: &mut Voice) {
        if let Some(question) = self.test.question() {
            voice.say(ui, host, |rate_hz| question.sound(rate_hz));
        }
    }

    fn show_level(&mut self, ui: &mut Ui, host: &Host, voice: &mut Voice) {
        self.omissions.iter().for_each(|omission| note(ui, omission, ALERT));
        paragraph(
            ui,
            "Put your headphones on and play the sound. It starts quiet. Set it about as loud as someone who talks to \
             you from across a table.",
        );
        ui.horizontal(|ui| {
            if button(ui, "Play a sound", "Plays a few bursts of noise.") | voice.show_level(ui) {
                voice.say(ui, host, |rate_hz| self.sample.tour(rate_hz));
            }
        });
        let go_on =
            |ui: &mut Ui| button(ui, "The level is right", "Goes on to the questions, once a sound has played.");
        if ui.add_enabled_ui(voice.has_been_heard(host), go_on).inner {
            self.is_level_set = true;
            self.play(ui, host, voice);
        }
    }
}

/// Returns the answer, if one has been given.
fn ask(ui: &mut Ui, question: &Question, is_ready: bool) -> Option<f64> {
    let (text, seen) = match question.task {
        Task::Side => ("Is the sound on your left or on your right? Click that side.", Seen::FromAbove),
        Task::Height => (
            "Where is the sound? This is your head from the side. Click the circle where you hear it, and guess if \
             you are not sure.",
            Seen::FromTheSide,
        ),
        Task::Width => {
            ("How far to the side is this low sound? This is your head from above. Click the circle.", Seen::FromAbove)
        }
    };
    paragraph(ui, text);
    circle::show(ui, seen, is_ready)
}
