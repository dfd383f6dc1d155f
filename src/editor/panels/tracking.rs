//! The head: its pose, and the tracker that turns it.

use egui::{RichText, Sense, Ui, vec2};
use nice_plug::prelude::Param;

use super::{label, row, take};
use crate::Orientation;
use crate::editor::host::Host;
use crate::editor::picker::Picker;
use crate::editor::theme::{ACCENT, ALERT, FAINT, GOOD, MUTED, SOURCE, TEXT};
use crate::editor::widgets::{button, field, heading, menu, note, sentence, switch, typeset};
use crate::instance::session::{Tracking, TrackingChoices};
use crate::tracking::{ADM_PORT, MOST_OBJECTS, MidiSource, Preset, Status, Tracker, midi_ports};

/// How long a list of MIDI ports is shown before the system is asked again.
const MIDI_LIST_S: f64 = 2.0;

/// Writes the tracker's pose to the head's parameters, while that is being recorded.
pub(in crate::editor) fn record(host: &Host) {
    if !host.link.is_recording_head() {
        return;
    } else if !host.values().head_tracking {
        return host.set_recording(false);
    }
    // The host is called with no lock held, since it may save the state from inside the call.
    let range_m = host.values().range;
    let read = |tracker: &Tracker| {
        let receiver = tracker.receiver();
        Some((receiver.orientation()?.pose(), receiver.position(range_m)))
    };
    let Some((pose, place)) = host.params.session.tracking().tracker().and_then(read) else { return };
    let angles = host.head_controls().into_iter().zip([pose.yaw_deg, pose.pitch_deg, pose.roll_deg]);
    let coordinates = host.head_place_controls().into_iter().zip([place.x, place.y, place.z]);
    for (param, value) in angles.chain(coordinates.filter(|_| host.values().track_position)) {
        host.drag(param, param.preview_normalized(value as f32));
    }
}

pub(in crate::editor) fn show(ui: &mut Ui, host: &Host, picker: &mut Picker) {
    let params = &*host.params;
    ui.add_space(4.0);
    ui.horizontal(|ui| {
        host.switch(ui, &params.head_tracking, "Head tracking");
        ui.add_space(12.0);
        host.switch(ui, &params.track_position, "Position too");
    });
    let (status, before) = {
        let tracking = params.session.tracking();
        (tracking.status(), tracking.choices())
    };
    show_status(ui, host, &status, &before.setup.midi);
    show_actions(ui, host, matches!(status, Status::Tracking { .. }));
    take::show(ui, host, picker);

    let mut choices = before.clone();
    show_connection(ui, &mut choices);
    if !host.is_monitor() {
        show_object(ui, &mut choices.object);
    }
    show_adm_port(ui, &mut choices);
    if choices != before {
        choices.setup = {
            let mut setup = before.setup;
            setup.revise(|setup| *setup = choices.setup);
            setup
        };
        params.session.choose_tracking(choices);
    }

    heading(ui, "Head, before tracking");
    ui.add_enabled_ui(!host.link.is_recording_head(), |ui| {
        row(ui, |ui| {
            host.knob(ui, &params.head_yaw);
            host.knob(ui, &params.head_pitch);
            host.knob(ui, &params.head_roll);
        });
        row(ui, |ui| host.head_place_controls().into_iter().for_each(|control| host.knob(ui, control)));
    });
}

fn show_status(ui: &mut Ui, host: &Host, status: &Status, midi: &MidiSource) {
    let colour = match status {
        Status::Off => FAINT,
        Status::NoPackets => SOURCE,
        Status::Tracking { .. } | Status::ObjectsOnly | Status::PlaceOnly => GOOD,
        _ => ALERT,
    };
    let pose = host.params.session.tracking().tracker().and_then(|tracker| tracker.receiver().orientation());
    let text = match (status, pose.map(Orientation::pose), midi) {
        (Status::Tracking { .. }, Some(pose), _) => {
            let [yaw, pitch, roll] = [pose.yaw_deg, pose.pitch_deg, pose.roll_deg].map(|angle| angle.round() + 0.0);
            format!("{status}\n{}", typeset(format!("Yaw {yaw}°    Pitch {pitch}°    Roll {roll}°")))
        }
        (Status::NoPackets, _, MidiSource::Track) => "No packets: send the tracker's MIDI to this plugin".into(),
        (Status::NoPackets, _, MidiSource::Port(_)) => "No packets: the MIDI port is silent; move the tracker".into(),
        _ => status.to_string(),
    };
    if *status != Status::Off {
        ui.ctx().request_repaint_after_secs(0.1);
    }
    // Two lines are always kept, so that the controls below do not move.
    ui.horizontal_top(|ui| {
        let (dot, _) = ui.allocate_exact_size(vec2(10.0, 32.0), Sense::hover());
        ui.painter().circle_filled(dot.center_top() + vec2(0.0, 7.5), 4.0, colour);
        ui.add(egui::Label::new(RichText::new(text).color(if *status == Status::Off { MUTED } else { TEXT })).wrap());
    });
}

fn show_actions(ui: &mut Ui, host: &Host, is_tracking: bool) {
    let with_tracker =
        |action: &dyn Fn(&Tracker)| host.params.session.tracking().tracker().into_iter().for_each(action);
    let step =
        Tracking::tracker(&host.params.session.tracking()).and_then(|tracker| tracker.receiver().calibration_step());
    let is_recording = host.link.is_recording_head();
    ui.horizontal(|ui| {
        ui.add_enabled_ui(is_tracking, |ui| {
            if button(ui, "Recentre", "Takes the way that you face now as straight ahead, in every instance.") {
                with_tracker(&|tracker| tracker.change(|receiver| receiver.recentre()));
            }
        });
        ui.add_enabled_ui(is_tracking || step.is_some(), |ui| {
            let tip = "Look straight ahead and click. A nod then shows how the tracker sits on your head.";
            if button(ui, if step.is_some() { "Finish" } else { "Calibrate" }, tip) {
                with_tracker(&|tracker| tracker.change(|receiver| receiver.set_calibrating(step.is_none())));
            }
        });
        ui.add_enabled_ui(is_tracking || is_recording, |ui| {
            let tip = "Writes what is tracked to the head's parameters while this window is open, to be edited as \
                       automation. Arm their lanes in the host first.";
            if button(ui, if is_recording { "Stop writing" } else { "Write lanes" }, tip) {
                host.set_recording(!is_recording);
            }
        });
    });
    if let Some(step) = step {
        note(ui, format!("Step {} of 4. {}", step as usize + 1, step.instruction()), ACCENT);
    }
    if is_recording {
        note(ui, "Writing. Stopping switches tracking off, so that the lanes play alone.", ALERT);
    }
}

fn show_connection(ui: &mut Ui, choices: &mut TrackingChoices) {
    let TrackingChoices { port, setup, .. } = choices;
    let flag = |ui: &mut Ui, label: &str, value: &mut bool, tip: &str| {
        *value = switch(ui, label, *value, tip).unwrap_or(*value)
    };
    heading(ui, "Tracker");
    ui.horizontal(|ui| {
        label(ui, "Port");
        let typed = field(
            ui,
            "Port",
            &port.to_string(),
            52.0,
            "The UDP port that the tracker sends to, from 1 to 65535. Two ports can drive two listeners.",
        );
        *port = typed.and_then(|text| text.trim().parse().ok()).filter(|&port| port > 0).unwrap_or(*port);
        flag(
            ui,
            "Local network",
            &mut setup.listens_to_network,
            "Takes packets from other devices too, such as a phone. Otherwise only from this computer.",
        );
    });
    ui.horizontal(|ui| {
        label(ui, "MIDI");
        show_midi(ui, &mut setup.midi);
    });
    ui.horizontal(|ui| {
        label(ui, "Preset");
        menu(
            ui,
            "Dialect",
            "What the tracker's messages mean. Auto goes by their address.",
            &setup.preset.name(),
            ui.available_width(),
            |ui| {
                Preset::ALL
                    .iter()
                    .for_each(|&preset| drop(ui.selectable_value(&mut setup.preset, preset, preset.name())));
            },
        );
    });
    if setup.preset == Preset::Custom {
        let custom = &mut setup.custom;
        for (name, text, tip) in [
            ("Address", &mut custom.address, "The OSC address. One * stands for any text."),
            (
                "Order",
                &mut custom.order,
                "Its numbers: some of yaw pitch roll, or all of w x y z. A - reverses one, and _ skips one.",
            ),
        ] {
            ui.horizontal(|ui| {
                label(ui, name);
                field(ui, name, text, ui.available_width(), tip)
                    .into_iter()
                    .for_each(|typed| *text = typed.trim().into());
            });
        }
        ui.horizontal(|ui| {
            label(ui, "");
            flag(ui, "Radians", &mut custom.is_radians, "The angles are in radians, not degrees.");
            flag(
                ui,
                "Scene",
                &mut custom.is_scene,
                "It sends the scene's rotation, which is the inverse of the head's.",
            );
        });
        custom.check().err().into_iter().for_each(|problem| note(ui, sentence(&problem.to_string()), ALERT));
    }
    ui.horizontal(|ui| {
        label(ui, "Reverse");
        for (name, is_flipped) in ["Yaw", "Pitch", "Roll"].into_iter().zip(&mut setup.flips) {
            flag(ui, name, is_flipped, "Reverses this angle, if the sound moves the wrong way.");
        }
    });
}

fn show_midi(ui: &mut Ui, chosen: &mut MidiSource) {
    let name = |source: &MidiSource| match source {
        MidiSource::Off => "Off".to_owned(),
        MidiSource::Track => "From the track".to_owned(),
        MidiSource::Port(name) => name.clone(),
    };
    let tip = "Where a MrHeadTracker or Supperware's tracker is heard from, with no program between.";
    menu(ui, "MIDI source", tip, &name(chosen), ui.available_width(), |ui| {
        let ports = listed_midi_ports(ui);
        let of_ports = ports.iter().flatten().cloned().map(MidiSource::Port);
        for source in [MidiSource::Off, MidiSource::Track].into_iter().chain(of_ports) {
            let text = name(&source);
            ui.selectable_value(chosen, source, text);
        }
        ports.err().iter().for_each(|problem| note(ui, sentence(problem), MUTED));
    });
}

fn listed_midi_ports(ui: &Ui) -> Result<Vec<String>, String> {
    let id = egui::Id::unique("MIDI ports");
    let now_s = ui.input(|input| input.time);
    let known = ui.data(|data| data.get_temp(id)).filter(|(listed_s, _): &(f64, _)| now_s - listed_s < MIDI_LIST_S);
    let (listed_s, ports) = known.unwrap_or_else(|| (now_s, midi_ports().map_err(|error| error.to_string())));
    ui.data_mut(|data| data.insert_temp(id, (listed_s, ports.clone())));
    ports
}

fn show_object(ui: &mut Ui, object: &mut Option<u16>) {
    ui.horizontal(|ui| {
        label(ui, "Object");
        let tip =
            "The ADM-OSC object, from 1 to 512, that moves this source while tracking is on. Leave it empty for none.";
        if let Some(text) = field(ui, "Object", &object.map(|number| number.to_string()).unwrap_or_default(), 52.0, tip)
        {
            *object = text.trim().parse().ok().filter(|number| (1..=MOST_OBJECTS).contains(number));
        }
        note(ui, if object.is_some() { "moves the source by ADM-OSC" } else { "none, for ADM-OSC" }, FAINT);
    });
}

fn show_adm_port(ui: &mut Ui, TrackingChoices { port, object, setup }: &mut TrackingChoices) {
    if (object.is_some() || setup.preset == Preset::Adm) && *port != ADM_PORT {
        ui.horizontal(|ui| {
            label(ui, "");
            if button(ui, "Use port 4001", "ADM-OSC controllers send to this port unless they are told another.") {
                *port = ADM_PORT;
            }
        });
    }
}
