//! What the table says of one parameter.

use super::unit::Unit;

/// What a parameter belongs to, which is also its table in a scene file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Owner {
    Source,
    Listener,
    Room,
    /// How a path file is read. In a scene it goes beside the file's name.
    PathFile,
    /// A whole mix. In a scene it goes with the keys of a source.
    Bed,
    /// What only the Monitor does to its output.
    Monitor,
}

/// One of the two plugins.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Product {
    /// Places one source.
    #[default]
    Source,
    /// Plays a whole mix.
    Monitor,
}

impl Product {
    pub fn name(self) -> &'static str {
        if self == Self::Monitor { "Soundwake Monitor" } else { "Soundwake" }
    }
}

/// One of a choice's values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alternative {
    /// As it is stored, and given to the command.
    pub id: &'static str,
    pub name: &'static str,
    pub help: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    Number(Unit),
    /// Off is 0 and on is 1.
    Switch,
    /// A flag that takes no value.
    Mark,
    /// The number is the index. The first is the default.
    Choice(&'static [Alternative]),
    /// The same, but for the last of them the command takes a file's name.
    ChoiceOrFile(&'static [Alternative]),
    /// Counted from 1, with 0 for none.
    Loudspeaker,
    /// A whole number from 1, for the command.
    Ordinal,
    /// With what stands for it in the help.
    File(&'static str),
    /// The same, and a check that says what is wrong with a text.
    Text(&'static str, fn(&str) -> Result<(), String>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    /// Projects and presets store it, so it never changes.
    pub id: &'static str,
    /// As a host shows it.
    pub name: &'static str,
    pub owner: Owner,
    pub kind: Kind,
    /// Whole sentences, for the tooltip, the command's help and the manual.
    pub help: &'static str,
    /// In the plugin. A host's automation is a share of the range, so that never changes either.
    pub default: f64,
    pub range: [f64; 2],
    /// Under 1, more of a knob's travel is for the low values.
    pub skew: f32,
    /// In the command and in scene files. With no default, the help says what happens without it.
    pub command_default: Option<f64>,
    pub command_range: [f64; 2],
    /// Its flag and its scene key, where it has them. An empty one is the id, with hyphens.
    flag: Option<&'static str>,
    key: Option<&'static str>,
}

impl Parameter {
    pub const fn new(owner: Owner, name: &'static str, kind: Kind, help: &'static str) -> Self {
        let command_default = if matches!(kind, Kind::Choice(_) | Kind::ChoiceOrFile(_)) { Some(0.0) } else { None };
        Self {
            id: "",
            name,
            owner,
            kind,
            help,
            default: 0.0,
            range: [0.0, 1.0],
            skew: 1.0,
            command_default,
            command_range: [0.0, 1.0],
            flag: Some(""),
            key: Some(""),
        }
    }

    pub const fn id(self, id: &'static str) -> Self {
        Self { id, ..self }
    }

    pub const fn default(self, default: f64) -> Self {
        Self { default, command_default: Some(default), ..self }
    }

    pub const fn range(self, least: f64, most: f64) -> Self {
        Self { range: [least, most], command_range: [least, most], ..self }
    }

    pub const fn skew(self, skew: f32) -> Self {
        Self { skew, ..self }
    }

    pub const fn command_default(self, command_default: Option<f64>) -> Self {
        Self { command_default, ..self }
    }

    pub const fn command_range(self, least: f64, most: f64) -> Self {
        Self { command_range: [least, most], ..self }
    }

    /// Gives its flag and its key another name than the id.
    pub const fn called(self, name: &'static str) -> Self {
        Self { flag: Some(name), key: Some(name), ..self }
    }

    pub const fn keyed(self, key: &'static str) -> Self {
        Self { key: Some(key), ..self }
    }

    pub const fn scene_only(self) -> Self {
        Self { flag: None, ..self }
    }

    pub const fn plugin_only(self) -> Self {
        Self { flag: None, key: None, ..self }
    }

    pub fn flag(&self) -> Option<String> {
        self.flag.map(|flag| self.spelt(flag))
    }

    pub fn key(&self) -> Option<String> {
        self.key.map(|key| self.spelt(key))
    }

    fn spelt(&self, name: &str) -> String {
        if name.is_empty() { self.id.replace('_', "-") } else { name.to_owned() }
    }

    /// A choice's values, or none.
    pub fn alternatives(&self) -> &'static [Alternative] {
        if let Kind::Choice(alternatives) | Kind::ChoiceOrFile(alternatives) = self.kind { alternatives } else { &[] }
    }

    /// Those that the command takes by name.
    pub fn named_alternatives(&self) -> &'static [Alternative] {
        let alternatives = self.alternatives();
        &alternatives[..alternatives.len() - usize::from(matches!(self.kind, Kind::ChoiceOrFile(_)))]
    }

    /// The command's default, as it would be typed.
    pub fn command_default_text(&self) -> Option<String> {
        let default = self.command_default?;
        Some(match self.kind {
            Kind::Switch => if default == 0.0 { "off" } else { "on" }.to_owned(),
            Kind::Choice(alternatives) | Kind::ChoiceOrFile(alternatives) => {
                alternatives[default as usize].id.to_owned()
            }
            _ => default.to_string(),
        })
    }

    /// Whether a plugin has it, if a host can automate it at all.
    pub fn is_in(&self, product: Product) -> bool {
        match self.owner {
            Owner::Source => product == Product::Source || self.id == "gain",
            Owner::Bed | Owner::Monitor => product == Product::Monitor,
            _ => true,
        }
    }
}
