//! The end of the test: the choice beside the default.

use std::path::Path;

use egui::{RichText, Ui};

use super::voice::Voice;
use crate::editor::host::Host;
use crate::editor::library::set_name;
use crate::editor::theme::{GOOD, MUTED, PANEL, RADIUS, TEXT, bold};
use crate::editor::widgets::{button, note, paragraph};
use crate::error::Result;
use crate::fitting::{Candidate, Outcome, Verdict};
use crate::instance::session::{OwnHead, SetChoice};
use crate::{HrtfOptions, HrtfSource};

/// A head at its sizes, ready to be heard and to be chosen.
struct Offer {
    name: String,
    sizes: String,
    head: OwnHead,
    candidate: Candidate,
}

impl Offer {
    fn load(source: &HrtfSource, head_size: f64, ear_size: f64) -> Result<Self> {
        Ok(Self {
            name: set_name(source),
            sizes: format!("Head size {:.0} %, ear size {:.0} %", 100.0 * head_size, 100.0 * ear_size),
            head: OwnHead::new(SetChoice::of(source)?, head_size, ear_size),
            candidate: Candidate::load(source, &HrtfOptions { head_size, ear_size, ..HrtfOptions::default() })?,
        })
    }
}

pub(super) struct Comparison {
    verdict: Verdict,
    offers: [Offer; 2],
    /// Which of them has been made the default for new instances.
    kept: Option<usize>,
}

impl Comparison {
    /// `sources` are the test's candidates.
    pub fn load(outcome: Outcome, sources: &[HrtfSource]) -> Result<Self> {
        let choice = Offer::load(&sources[outcome.candidate], outcome.head_size, outcome.ear_size)?;
        Ok(Self { verdict: outcome.verdict, offers: [choice, Offer::load(&sources[0], 1.0, 1.0)?], kept: None })
    }

    pub fn show(&mut self, ui: &mut Ui, host: &Host, voice: &mut Voice, home: &Path) -> Result<()> {
        let [choice, default] = self.offers.each_ref().map(|offer| &offer.name);
        let verdict = match self.verdict {
            Verdict::Clear => format!("By your answers, {choice} should place sounds better for you than {default}."),
            Verdict::Unclear => format!("No head was clearly better than {default}. The best bet is on the left."),
            Verdict::Guesswork => format!(
                "No head was clearly better than {default}, since your answers followed the sounds too little. The head \
                 on the left is a rough guess."
            ),
        };
        paragraph(ui, verdict);
        paragraph(
            ui,
            "Listen to both. The sound should start in front of you, pass over your head and end behind you.",
        );
        ui.columns(2, |columns| {
            let mut cards = columns.iter_mut().enumerate();
            cards.try_for_each(|(index, ui)| self.show_card(ui, index, host, voice, home))
        })
    }

    fn show_card(&mut self, ui: &mut Ui, index: usize, host: &Host, voice: &mut Voice, home: &Path) -> Result<()> {
        let offer = &self.offers[index];
        let (title, whose) = [("The test's choice", "the choice"), ("The default", "the default")][index];
        let contents = |ui: &mut Ui| {
            ui.set_min_width(ui.available_width());
            note(ui, title, MUTED);
            ui.label(RichText::new(&offer.name).font(bold(17.0)).color(TEXT));
            note(ui, &offer.sizes, MUTED);
            if button(ui, &format!("Listen to {whose}"), "Plays bursts of noise from the front to the back.") {
                voice.say(ui, host, |rate_hz| offer.candidate.tour(rate_hz));
            }
            let is_used_here =
                button(ui, &format!("Use {whose} here"), "Sets this head and its sizes in this instance.");
            let tip = "Sets it here, and starts every new instance with it. Saved projects keep their own.";
            let is_kept = button(ui, &format!("Use {whose} from now on"), tip);
            if is_used_here || is_kept {
                let head = offer.head.clone();
                host.params.session.change(move |listening| {
                    head.put_into(listening);
                    Ok(())
                });
            }
            if is_kept {
                offer.head.write(home)?;
                self.kept = Some(index);
            }
            if self.kept == Some(index) {
                note(ui, "New instances start with this head.", GOOD);
            }
            Ok(())
        };
        egui::Frame::new().fill(PANEL).corner_radius(RADIUS).inner_margin(14).show(ui, contents).inner
    }
}
