//! Presets: the parameters of the source and its sound, but not of the listener.
//!
//! A preset is JSON with a `version` and `parameters` by id. A value is a number in the parameter's
//! unit, or text as it would be typed. A parameter that is left out has its default.
//!
//! The room is the listener's, and is not saved. A preset that switches a room on still brings that room.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use egui::{RichText, Ui};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::host::{self, Control, Host};
use super::library::{self, Library};
use super::theme::MUTED;
use super::widgets::{button, menu, step_button};
use crate::error::{Error, Result, refuse};
use crate::home::write_whole;
use crate::parameters::Owner;

const VERSION: u32 = 1;
/// A host gives a value back rounded by less than this share of its range.
const ROUNDING: f32 = 1e-5;

const FACTORY: [(&str, &str); 6] = [
    ("Default", r#"{"version": 1, "parameters": {}}"#),
    ("Close whisper", include_str!("../../assets/presets/close-whisper.json")),
    ("Slow orbit", include_str!("../../assets/presets/slow-orbit.json")),
    ("Passing car", include_str!("../../assets/presets/passing-car.json")),
    ("Distant aircraft", include_str!("../../assets/presets/distant-aircraft.json")),
    ("Virtual speakers", include_str!("../../assets/presets/virtual-speakers.json")),
];

#[derive(Deserialize, Serialize)]
struct Preset {
    version: u32,
    parameters: BTreeMap<String, Value>,
}

fn controls_of(host: &Host, owner: Owner) -> impl Iterator<Item = &dyn Control> {
    host::controls(&host.params).into_iter().filter(move |control| control.row().owner == owner)
}

/// The source's values as they are shown.
fn values_of(host: &Host) -> Vec<f32> {
    controls_of(host, Owner::Source).map(|control| host.value(control)).collect()
}

impl Preset {
    fn value_for(&self, control: &dyn Control) -> Result<f32> {
        let id = control.row().id;
        let Some(given) = self.parameters.get(id) else { return Ok(control.default()) };
        let text = given.as_str().map_or_else(|| given.to_string(), str::to_owned);
        control.parse(&text).ok_or_else(|| Error::Invalid(format!("{id} cannot be {text}")))
    }
}

/// Sets every parameter, or none.
fn apply(host: &Host, json: &str) -> Result<()> {
    let preset: Preset =
        serde_json::from_str(json).map_err(|cause| Error::Invalid(format!("it is not a preset ({cause})")))?;
    if preset.version > VERSION {
        refuse!("a newer Soundwake saved it; update this one");
    }
    let has_room = preset.value_for(&host.params.room)? != 0.0;
    let controls = controls_of(host, Owner::Source).chain(controls_of(host, Owner::Room).filter(|_| has_room));
    let values: Vec<_> = controls.map(|control| Ok((control, preset.value_for(control)?))).collect::<Result<_>>()?;
    values.into_iter().for_each(|(control, value)| host.set(control, value));
    Ok(())
}

fn save(host: &Host, path: &Path) -> Result<()> {
    let entry = |control: &dyn Control| {
        let value = host.value(control);
        // By way of text, so that 0.1 does not become 0.10000000149.
        let number =
            (control.number(value) as f32).to_string().parse::<f64>().ok().filter(|_| control.steps().is_none());
        (control.row().id.to_owned(), number.map_or_else(|| control.text(value).into(), Value::from))
    };
    let preset = Preset { version: VERSION, parameters: controls_of(host, Owner::Source).map(entry).collect() };
    write_whole(path, serde_json::to_string_pretty(&preset).unwrap_or_default()).map_err(Error::io(path))
}

#[derive(Default)]
pub(super) struct Presets {
    /// The one that was last loaded or saved: its place in the list, and its name.
    chosen: Option<(usize, String)>,
    /// The values that it has, which tell whether it has been edited.
    values: Vec<f32>,
    /// The name being typed for a new one.
    draft: Option<String>,
}

impl Presets {
    pub fn show(&mut self, ui: &mut Ui, host: &Host, library: &mut Library) -> Result<()> {
        if self.draft.is_some() {
            return self.show_saving(ui, host, library);
        }
        let names: Vec<_> = FACTORY
            .iter()
            .map(|preset| preset.0.to_owned())
            .chain(library.presets.iter().map(|path| library::stem(path)))
            .collect();
        let (index, name) = self.chosen.clone().unwrap_or((0, "Presets".into()));
        let is_edited = self.values.iter().zip(values_of(host)).any(|(own, now)| (own - now).abs() > ROUNDING);
        let shown = if is_edited { format!("* {name}") } else { name.clone() };
        let mut wanted = step_button(ui, "Previous preset", false).then_some((index + names.len() - 1) % names.len());
        menu(
            ui,
            "Preset",
            "Places and motions to start from. They leave your head, room and headphones alone. A * marks one that \
             has been changed.",
            &shown,
            150.0,
            |ui| {
                for (index, other) in names.iter().enumerate() {
                    if index == FACTORY.len() {
                        ui.label(RichText::new("Yours").small().color(MUTED));
                    }
                    wanted = wanted.or(ui.selectable_label(*other == name, other).clicked().then_some(index));
                }
            },
        );
        wanted = wanted.or(step_button(ui, "Next preset", true).then_some((index + 1) % names.len()));
        if button(ui, "Save", "Keep the present sound as a preset of your own.") {
            self.draft = Some(String::new());
        }
        let Some(index) = wanted else { return Ok(()) };
        self.chosen = Some((index, names[index].clone()));
        let applied = match index.checked_sub(FACTORY.len()).map(|index| &library.presets[index]) {
            Some(path) => apply(host, &crate::text::read(path)?).map_err(|error| error.in_file(path)),
            None => apply(host, FACTORY[index].1),
        };
        // One that was refused shows as changed, since it is not what plays.
        self.values = if applied.is_ok() { values_of(host) } else { vec![-1.0] };
        applied
    }

    fn show_saving(&mut self, ui: &mut Ui, host: &Host, library: &mut Library) -> Result<()> {
        let draft = self.draft.get_or_insert_default();
        let field = ui.add(
            egui::TextEdit::singleline(draft)
                .hint_text("Name")
                .char_limit(60)
                .desired_width(130.0)
                .margin(egui::vec2(6.0, 4.0)),
        );
        let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        field.on_hover_text("The new preset's name.").request_focus();
        let name: String =
            draft.trim().trim_matches('.').chars().map(|c| if r#"/\:*?"<>|"#.contains(c) { '-' } else { c }).collect();
        let path: PathBuf = library.home.join("Presets").join(format!("{name}.json"));
        // Only a click on a button that says so writes over a preset.
        let is_taken = path.exists();
        let is_confirmed =
            button(ui, if is_taken { "Replace" } else { "Keep" }, "Write the preset into your Soundwake folder.")
                || is_entered && !is_taken;
        if button(ui, "Cancel", "Save nothing.") || ui.input(|input| input.key_pressed(egui::Key::Escape)) {
            self.draft = None;
        } else if is_confirmed && !name.is_empty() {
            self.draft = None;
            save(host, &path)?;
            self.values = values_of(host);
            library.refresh();
            self.chosen =
                library.presets.iter().position(|other| *other == path).map(|index| (FACTORY.len() + index, name));
        }
        Ok(())
    }
}
