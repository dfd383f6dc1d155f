//! The Monitor's own settings: what its channels are, and what it does to its output.

use std::sync::atomic::Ordering::Relaxed;

use egui::Ui;

use super::row;
use crate::editor::host::Host;
use crate::editor::meters::LimiterMeter;
use crate::editor::theme::{MUTED, SOURCE};
use crate::editor::widgets::{button, heading, note};
use crate::instance::routing::{Reason, Routing};
use crate::instance::session::Standing;
use crate::parameters::{LayoutKind, RoomKind};
use crate::{Channel, Layout};

/// How the track's channels are taken just now.
pub(in crate::editor) struct Mix {
    pub routing: Routing,
    /// The channels to show: those of the layout that the track has, and any further ones with sound.
    pub shown: Layout,
    /// What does not go together, in whole sentences.
    pub misfits: Vec<String>,
}

impl Mix {
    pub fn of(host: &Host, standing: &Standing) -> Self {
        let (values, bus) = (host.values(), host.link.desk.bus().clone());
        let sounded = host.link.desk.sounded.load(Relaxed);
        let routing = bus.routing_for(values.layout, values.channel_order.into(), sounded);
        let count = routing.layout.channels().len().max(sounded).min(bus.width);
        let shown = Layout::new(routing.layout.name(), bus.fitted(&routing.layout).channels()[..count].to_vec());

        let room = standing.loaded.as_ref().and_then(|loaded| loaded.room.as_ref());
        let lacking = room
            .filter(|_| values.room == RoomKind::Measured)
            .map(|room| room.directions_lacking(shown.channels().iter().filter_map(Channel::direction)))
            .filter(|lacking| !lacking.is_empty())
            .map(|lacking| {
                format!("The measured room has no loudspeaker near {lacking}, so the nearest one plays instead.")
            });
        Self { misfits: bus.misfit(&routing.layout, sounded).into_iter().chain(lacking).collect(), routing, shown }
    }
}

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host, routing: &Routing, limiter: &LimiterMeter) {
    let (params, desk) = (&*host.params, &host.link.desk);
    let values = host.values();
    heading(ui, "Layout");
    host.menu(ui, &params.layout, ui.available_width());
    let has_loudspeakers = routing.layout.channels().iter().any(|channel| channel.direction().is_some());
    ui.add_enabled_ui(has_loudspeakers, |ui| host.segments(ui, &params.channel_order, ui.available_width()));
    explain(ui, routing, values.layout);

    ui.horizontal(|ui| {
        let is_testing = desk.is_testing.load(Relaxed);
        let tip = "Plays noise through each channel in turn, in place of the mix, until this window closes.";
        if button(ui, if is_testing { "Stop the test" } else { "Test signal" }, tip) {
            desk.is_testing.store(!is_testing, Relaxed);
        }
        ui.add_enabled_ui(desk.silenced() != 0, |ui| {
            if button(ui, "Hear all", "Clears every solo and mute.") {
                desk.clear();
            }
        });
    });

    heading(ui, "Loudspeakers");
    ui.add_enabled_ui(values.layout != LayoutKind::Binaural, |ui| {
        row(ui, |ui| {
            host.knob(ui, &params.lfe);
            host.knob(ui, &params.radius);
        });
        host.switch(ui, &params.downmix, "Compare with a stereo downmix");
    });

    heading(ui, "Limiter");
    row(ui, |ui| {
        ui.add_enabled_ui(values.limiter, |ui| host.knob(ui, &params.ceiling));
        ui.add_space(16.0);
        ui.vertical(|ui| {
            ui.add_space(8.0);
            host.switch(ui, &params.limiter, "True-peak limiter");
            note(ui, limiter.text(), MUTED);
        });
    });
}

fn explain(ui: &mut Ui, routing: &Routing, kind: LayoutKind) {
    let name = routing.layout.name();
    match routing.reason {
        Reason::Told => note(ui, format!("The host says that this track is {name}."), MUTED),
        Reason::Width => {
            note(
                ui,
                format!(
                    "The host gives only the number of channels, so {name} is assumed. Choose the layout if that is wrong."
                ),
                SOURCE,
            );
        }
        Reason::Sound => note(
            ui,
            format!(
                "The host does not say what this track is. {name} is assumed from the channels that have sounded so far. Choose the layout before you bounce."
            ),
            SOURCE,
        ),
        Reason::Chosen if kind == LayoutKind::Binaural => {
            note(ui, "The mix is for headphones already, so it is only equalised and limited.", MUTED);
        }
        Reason::Chosen if routing.layout.ambisonic_order() > 0 => {
            note(ui, "It is decoded at the highest order that has sounded.", MUTED);
        }
        Reason::Chosen => {}
    }
}
