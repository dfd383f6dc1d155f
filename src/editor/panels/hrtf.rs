//! Choosing a head, and fitting it to the listener.

use std::path::{Path, PathBuf};

use egui::{RichText, Ui};

use super::{headphones, put, response, row};
use crate::editor::knob::{Dial, Sweep, Turn};
use crate::editor::library::{Library, set_name};
use crate::editor::page::Page;
use crate::editor::picker::{Picker, Purpose};
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::widgets::{button, heading, menu, note, sentence, step_button, switch};
use crate::instance::session::{Listening, Session, SetChoice, Standing};
use crate::{HrtfOptions, HrtfSource, Position};

pub(in crate::editor) fn choose_set(session: &Session, source: HrtfSource) {
    session.change(move |listening| {
        listening.set = SetChoice::of(&source)?;
        Ok(())
    });
}

#[derive(Default)]
pub(in crate::editor) struct HrtfPanel {
    /// The set that was last asked for. Stepping goes on from it, so a bad file is no dead end.
    asked: Option<HrtfSource>,
    /// The sizes under a drag, which are loaded only when the drag ends.
    dragged: [Option<f32>; 2],
}

/// A knob for one of the sizes.
struct Size {
    name: &'static str,
    tip: &'static str,
    range: [f64; 2],
    field: fn(&mut Listening) -> &mut f64,
}

const SIZES: [Size; 2] = [
    Size {
        name: "Head size",
        tip: "The size of your head relative to the measured one. It scales the time difference between the ears.",
        range: HrtfOptions::HEAD_SIZES,
        field: |listening| &mut listening.head_size,
    },
    Size {
        name: "Ear size",
        tip: "The size of your ears relative to the measured ones. Larger ears have their peaks and notches at lower frequencies.",
        range: HrtfOptions::EAR_SIZES,
        field: |listening| &mut listening.ear_size,
    },
];

impl Size {
    fn show(&self, ui: &mut Ui, session: &Session, size: f64, dragged: &mut Option<f32>) {
        let [least, most] = self.range.map(|size| size as f32);
        let share = |size: f32| (size - least) / (most - least);
        let size = dragged.unwrap_or(size as f32);
        let text = format!("{:.0} %", 100.0 * size);
        let dial = Dial {
            name: self.name,
            value: share(size),
            origin: share(1.0),
            sweep: Sweep::Clockwise,
            text,
            tip: self.tip,
        };
        let wanted = match dial.knob(ui) {
            Some(Turn::Drag(share)) => dragged.replace(least + share * (most - least)).and(None),
            Some(Turn::Release) => dragged.take(),
            Some(Turn::Reset) => Some(1.0),
            Some(Turn::Typed(text)) => {
                text.trim_end_matches(['%', ' ']).parse().ok().map(|percent: f32| percent / 100.0)
            }
            None => None,
        };
        if let Some(size) = wanted.filter(|size| size.is_finite()) {
            put(session, self.field, (100.0 * f64::from(size.clamp(least, most))).round() / 100.0);
        }
    }
}

/// Returns the page whose button was clicked.
fn show_finding(ui: &mut Ui) -> Option<Page> {
    let buttons = |ui: &mut Ui| {
        let test = button(ui, "Find my head…", "A listening test of five minutes that finds the head which suits you.");
        let catalogue = button(ui, "More heads…", "Lists 96 human heads that can be fetched.");
        test.then_some(Page::Test).or(catalogue.then_some(Page::Catalogue))
    };
    ui.horizontal(buttons).inner
}

impl HrtfPanel {
    /// `heard` is relative to the head. Returns a page that is to be opened.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        standing: &Standing,
        library: &Library,
        picker: &mut Picker,
        heard: Position,
    ) -> Option<Page> {
        ui.add_space(2.0);
        self.show_chooser(ui, session, standing, library, picker);
        let page = show_finding(ui);
        if let Some(loaded) = &standing.loaded {
            let (hrtf, survey) = (&loaded.hrtf, loaded.hrtf.survey());
            response::magnitudes(ui, hrtf, heard);
            ui.horizontal_top(|ui| {
                response::coverage(ui, hrtf, heard);
                ui.vertical(|ui| {
                    ui.spacing_mut().item_spacing.y = 1.5;
                    note(ui, format!("{} directions", survey.directions.len()), MUTED);
                    note(ui, format!("about {:.0}° apart", survey.spacing_deg), MUTED);
                    note(ui, format!("{:.0} % of the sphere", 100.0 * survey.coverage), MUTED);
                    note(ui, format!("{} taps at {} kHz", survey.taps, survey.sample_rate_hz.round() / 1e3), MUTED);
                });
            });
        }
        self.show_conditioning(ui, session, &standing.listening);
        headphones::show(ui, session, standing, picker);
        let tip = "Saves the chosen files inside the project, so that it opens the same on another machine.";
        if let Some(is_on) = switch(ui, "Keep files in the project", standing.listening.carries_files, tip) {
            put(session, |listening| &mut listening.carries_files, is_on);
        }
        if let Some(loaded) = &standing.loaded {
            heading(ui, "About this set");
            loaded.hrtf.notes().iter().for_each(|correction| note(ui, sentence(correction), SOURCE));
            loaded.hrtf.survey().remarks.iter().for_each(|remark| note(ui, sentence(remark), MUTED));
            super::credit(ui, loaded.hrtf.credit());
        }
        page
    }

    fn show_chooser(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        standing: &Standing,
        library: &Library,
        picker: &mut Picker,
    ) {
        let files = |paths: &[PathBuf]| paths.iter().cloned().map(HrtfSource::File).collect::<Vec<_>>();
        let groups = [
            ("Built in", HrtfSource::BUILT_IN.to_vec()),
            ("Your folder", files(&library.sets)),
            ("Recent", files(&library.recent)),
        ];
        let all: Vec<_> = groups.iter().flat_map(|group| &group.1).collect();
        let chosen = match &standing.listening.set {
            SetChoice::BuiltIn(name) => HrtfSource::named(name),
            SetChoice::File(file) => HrtfSource::File(Path::new(&file.path).into()),
        };
        self.asked.take_if(|_| !standing.is_loading && standing.problem.is_none());
        let index = all.iter().position(|source| *source == self.asked.as_ref().unwrap_or(&chosen)).unwrap_or(0);
        let playing = standing.loaded.as_ref().map_or(standing.listening.set.name(), |loaded| &loaded.set_name);

        let mut wanted = None;
        row(ui, |ui| {
            wanted = step_button(ui, "Previous set", false).then(|| all[(index + all.len() - 1) % all.len()]);
            let tip = format!(
                "The head to listen through. Sets in {} are listed here.",
                library.home.join("HRTFs").display()
            );
            let shown = if standing.is_loading { "Loading…" } else { playing };
            menu(ui, "Set", &tip, shown, ui.available_width() - 96.0, |ui| {
                for (title, sources) in groups.iter().filter(|group| !group.1.is_empty()) {
                    ui.label(RichText::new(*title).small().color(MUTED));
                    for source in sources {
                        wanted = wanted
                            .or(ui.selectable_label(*source == chosen, set_name(source)).clicked().then_some(source));
                    }
                }
            });
            wanted = wanted.or(step_button(ui, "Next set", true).then(|| all[(index + 1) % all.len()]));
            if button(ui, "Open…", "Choose a SOFA file from anywhere.") {
                picker.open(Purpose::Set);
            }
        });
        if let Some(source) = wanted {
            choose_set(session, self.asked.insert(source.clone()).clone());
        }
    }

    fn show_conditioning(&mut self, ui: &mut Ui, session: &Session, listening: &Listening) {
        heading(ui, "Fit");
        row(ui, |ui| {
            let sizes = [listening.head_size, listening.ear_size];
            for ((knob, size), dragged) in SIZES.iter().zip(sizes).zip(&mut self.dragged) {
                knob.show(ui, session, size, dragged);
            }
            ui.add_space(8.0);
            ui.vertical(|ui| {
                let mut condition = |label, is_on, field, tip| {
                    switch(ui, label, is_on, tip).into_iter().for_each(|is_on| put(session, field, is_on))
                };
                condition(
                    "Equal loudness",
                    listening.equal_loudness,
                    |all| &mut all.equal_loudness,
                    "Plays every set as loud as the dry sound.",
                );
                condition(
                    "Diffuse-field EQ",
                    listening.diffuse_field,
                    |all| &mut all.diffuse_field,
                    "Takes out the colour that all directions share.",
                );
                condition(
                    "Bass extension",
                    listening.bass_extension,
                    |all| &mut all.bass_extension,
                    "Fills in the bass that the measuring loudspeaker lacked.",
                );
            });
        });
    }
}
