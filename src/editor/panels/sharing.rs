//! The switch Shared Listener, who shares it, and what stands in the way of that.

use egui::{Align2, RichText, Sense, Ui, Vec2, vec2};

use crate::editor::host::Host;
use crate::editor::theme::{MUTED, SOURCE, TEXT, font};
use crate::editor::tracks::Track;
use crate::editor::widgets::{button, field, menu, note};
use crate::instance::session::sharing::{Company, GroupId, Neighbour, groups_elsewhere};
use crate::parameters::LayoutKind;

/// How often other processes are looked for.
const LOOK_S: f64 = 2.0;
const NAMED_TRACKS: usize = 2;
const LONGEST_NAME: usize = 60;
const ROW: Vec2 = vec2(220.0, 18.0);

const CURE: &str =
    "Set the host to keep all instances of Soundwake in one process, and use either the VST3 or the CLAP.";

#[derive(Default)]
pub(in crate::editor) struct SharingPanel {
    elsewhere: Vec<GroupId>,
    next_look_s: f64,
}

fn names_of(neighbour: &Neighbour) -> String {
    let names: Vec<_> = neighbour.members.iter().take(NAMED_TRACKS).map(|member| Track::of(member).name).collect();
    match neighbour.members.len() - names.len() {
        0 => names.join(" and "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

impl SharingPanel {
    pub fn show(&mut self, ui: &mut Ui, host: &Host, company: &Company) {
        let group = host.tie().group;
        ui.horizontal(|ui| {
            ui.set_min_height(24.0);
            host.switch(ui, &host.params.shared_listener, "Shared listener");
            if group.is_some() {
                let count = company.members.len();
                let shown = if count > 1 { format!("{count} tracks") } else { "Only this track".into() };
                let tip = "The tracks that share this listener.";
                menu(ui, "Tracks", tip, &shown, ui.available_width(), |ui| show_list(ui, host, company));
            }
        });
        if group.is_some() != host.values().shared_listener {
            // The host has yet to pass the switch on, and the housekeeper to act on it.
            ui.ctx().request_repaint_after_secs(0.1);
        }
        let Some(group) = group else { return };
        if let Some(neighbour) = company.neighbours.iter().find(|neighbour| neighbour.is_in_step) {
            note(ui, format!("Another listener is on the same timeline, with {}.", names_of(neighbour)), SOURCE);
            if button(ui, "Join it", "Gives the tracks here that listener in place of this one.") {
                host.params.session.join(&neighbour.group);
            }
        }
        self.show_other_processes(ui, group.id, company.members.len() == 1);
        if host.is_monitor() && company.members.len() > 1 && host.values().layout != LayoutKind::Binaural {
            let advice = "If the linked tracks pass through this Monitor, choose the layout Binaural. Otherwise they are \
                          placed and equalised twice.";
            note(ui, advice, SOURCE);
        }
    }

    fn show_other_processes(&mut self, ui: &mut Ui, id: GroupId, is_alone: bool) {
        let now_s = ui.input(|input| input.time);
        if !(self.next_look_s - LOOK_S..self.next_look_s).contains(&now_s) {
            self.elsewhere = groups_elsewhere();
            self.next_look_s = now_s + LOOK_S;
        }
        if self.elsewhere.contains(&id) {
            note(
                ui,
                format!("Tracks with this listener run in another process, and hear no change made here. {CURE}"),
                SOURCE,
            );
        } else if is_alone && !self.elsewhere.is_empty() {
            note(
                ui,
                format!(
                    "Another process has a shared listener, which cannot be joined. If it is this project's: {CURE}"
                ),
                SOURCE,
            );
        }
    }
}

fn show_list(ui: &mut Ui, host: &Host, company: &Company) {
    let session = &host.params.session;
    for neighbour in &company.neighbours {
        if ui.selectable_label(false, format!("Join {}", names_of(neighbour))).clicked() {
            session.join(&neighbour.group);
        }
    }
    if company.members.len() > 1 && ui.selectable_label(false, "Start another listener here").clicked() {
        session.stand_apart();
    }
    for track in company.members.iter().map(|member| Track::of(member)) {
        let is_own = track.number == session.member().number;
        let (row, _) = ui.allocate_exact_size(ROW, Sense::hover());
        track.paint_dot(ui.painter(), row.left_center() + vec2(14.0, 0.0));
        let name = if is_own { format!("{} (this one)", track.name) } else { track.name };
        ui.painter_at(row).text(row.left_center() + vec2(30.0, 0.0), Align2::LEFT_CENTER, name, font(12.5), TEXT);
    }
}

/// Lets the user name a source whose host does not.
pub(super) fn show_name(ui: &mut Ui, host: &Host) {
    let member = host.params.session.member();
    if host.tie().group.is_none() || member.badge().track_name.is_some() {
        return;
    }
    ui.horizontal(|ui| {
        ui.label(RichText::new("Name").color(MUTED));
        let tip = "What the other tracks' editors call this source. This host does not tell the track's name.";
        if let Some(name) = field(ui, "Name", &Track::of(member).name, ui.available_width(), tip) {
            member.badge().typed_name = name.trim().chars().take(LONGEST_NAME).collect();
        }
    });
}
