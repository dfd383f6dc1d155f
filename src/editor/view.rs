//! The window's layout.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use egui::{Align, Align2, Layout, Rect, RichText, Sense, Stroke, Ui, UiBuilder, vec2};

use super::advice::for_editor;
use super::bed_view::BedView;
use super::grip::Grip;
use super::heads::Heads;
use super::host::Host;
use super::library::Library;
use super::meters::{LimiterMeter, Meters};
use super::mover::Mover;
use super::panels::hrtf::{self, HrtfPanel};
use super::panels::mix::{self, Mix};
use super::panels::sharing::SharingPanel;
use super::panels::{headphones, path, room, shape, source, tracking};
use super::path_editor::PathEditor;
use super::picker::{Picker, Purpose};
use super::presets::Presets;
use super::scene_view::{SceneView, Sight};
use super::theme::{ACCENT, ALERT, LINE, NIGHT, PANEL, RADIUS, SOURCE, TEXT, bold};
use super::trace::Trace;
use super::tracks::Track;
use super::{path_files, plots, widgets};
use crate::download::Origin;
use crate::geometry::PathCursor;
use crate::instance::session::sharing::Company;
use crate::instance::session::{SetChoice, Standing};
use crate::parameters::{AimKind, Input, LayoutKind, PathMode, PatternKind};
use crate::{HrtfSource, Observation, Position, SPEED_OF_SOUND_M_S};

const HEADER_HEIGHT: f32 = 48.0;
const SIDE_WIDTH: f32 = 324.0;
/// With no word from the engine for this long, the host has stopped it, and the parameters are shown.
const STALE_S: f64 = 0.4;
/// How often an idle window looks for news, and for new files.
const IDLE_S: f32 = 1.0;
/// On a shared listener, news comes from others too.
const SHARED_IDLE_S: f32 = 0.1;
const LIBRARY_S: f64 = 3.0;

const FAILURE: &str = "Soundwake has met a fault of its own and gone silent. Your settings are safe. To start it \
                       again, deactivate and activate it, or reopen the project.";

const SOURCE_TAB: (&str, &str) = ("Source", "Where the source is, and how it moves.");
const SHAPE_TAB: (&str, &str) = ("Shape", "Its directivity and size, and a wall between.");
const PATH_TAB: (&str, &str) = ("Path", "A way for it to go, drawn or from a file.");
const MIX_TAB: (&str, &str) = ("Mix", "What the channels are, and the limiter.");
const ROOM_TAB: (&str, &str) = ("Room", "The walls around you.");
const HRTF_TAB: (&str, &str) = ("HRTF", "The head that you listen through, and your headphones.");
const TRACKING_TAB: (&str, &str) = ("Tracking", "Your own head's pose and place, live or as a take.");
const SOURCE_TABS: [(&str, &str); 6] = [SOURCE_TAB, SHAPE_TAB, PATH_TAB, ROOM_TAB, HRTF_TAB, TRACKING_TAB];
const MONITOR_TABS: [(&str, &str); 4] = [MIX_TAB, ROOM_TAB, HRTF_TAB, TRACKING_TAB];

pub(super) struct View {
    tab: usize,
    pub trace: Trace,
    /// When the engine was last heard from, and the library last read.
    observed_s: f64,
    listed_s: f64,
    scene: SceneView,
    bed: BedView,
    meters: Meters,
    limiter: LimiterMeter,
    presets: Presets,
    hrtf_panel: HrtfPanel,
    pub heads: Heads,
    sharing: SharingPanel,
    pub path_editor: PathEditor,
    library: Library,
    pub picker: Picker,
    grip: Grip,
    /// The other tracks as they were last shown.
    tracks: Vec<Track>,
    /// What went wrong in the window itself, and what else it has to tell.
    problem: Option<String>,
    notice: Option<String>,
    #[cfg(feature = "standalone")]
    audition: super::audition::Audition,
}

fn within(ui: &mut Ui, rect: Rect, layout: Layout, contents: impl FnOnce(&mut Ui)) {
    contents(&mut ui.new_child(UiBuilder::new().max_rect(rect).layout(layout)));
}

impl View {
    pub fn new(home: PathBuf) -> Self {
        Self {
            tab: 0,
            trace: Trace::default(),
            observed_s: f64::MIN,
            listed_s: 0.0,
            scene: SceneView::default(),
            bed: BedView::default(),
            meters: Meters::default(),
            limiter: LimiterMeter::default(),
            presets: Presets::default(),
            hrtf_panel: HrtfPanel::default(),
            heads: Heads::new(Origin::chosen()),
            sharing: SharingPanel::default(),
            path_editor: PathEditor::default(),
            picker: Picker::new(&home),
            library: Library::read(home),
            grip: Grip::default(),
            tracks: Vec::new(),
            problem: None,
            notice: None,
            #[cfg(feature = "standalone")]
            audition: Default::default(),
        }
    }

    pub fn show(&mut self, ui: &mut Ui, host: &Host) {
        host.refresh();
        let standing = host.params.session.standing();
        let company = host.params.session.company();
        let are_others_busy = self.look_at_others(host, &company);
        let now = self.catch_up(ui, host, &standing);
        tracking::record(host);

        let (header, body) = ui.max_rect().split_top_bottom_at_y(ui.max_rect().top() + HEADER_HEIGHT);
        let (main, side) = body.split_left_right_at_x(body.right() - SIDE_WIDTH);
        for (rect, colour) in [(main, NIGHT), (header, PANEL), (side, PANEL)] {
            ui.painter().rect_filled(rect, 0, colour);
        }
        ui.painter().hline(header.x_range(), header.bottom() - 0.5, Stroke::new(1.0, LINE));
        ui.painter().vline(side.left() + 0.5, side.y_range(), Stroke::new(1.0, LINE));

        self.show_header(ui, header.shrink2(vec2(14.0, 0.0)), host);
        let mix = host.is_monitor().then(|| Mix::of(host, &standing));
        let misfits = mix.as_ref().map_or(&[][..], |mix| &mix.misfits);
        let main = main.with_min_y(self.show_problems(ui, main, host, &standing, misfits));
        if self.heads.page.is_none() {
            self.show_main(ui, main, host, (&standing, &now), mix.as_ref());
        }
        let shown = self.heads.catch_up(host, &mut self.library).and(self.heads.show(ui, main, host, &self.library));
        if let Err(error) = shown {
            self.problem = Some(widgets::capitalised(&format!("{error}.")));
        }
        within(ui, side.shrink2(vec2(0.0, 12.0)), Layout::top_down(Align::Min), |ui| {
            self.show_side(ui, host, (&standing, &now), &company, mix.as_ref())
        });
        if standing.is_loading {
            paint_progress(ui, header);
        }

        self.grip.show(ui, ui.max_rect());
        if let Some((purpose, file)) = self.picker.show(ui.ctx()) {
            self.use_file(host, purpose, file);
        }
        let is_busy = self.trace.has_motion() || host.link.is_recording_head() || are_others_busy;
        let idle_s = if company.members.is_empty() { IDLE_S } else { SHARED_IDLE_S };
        ui.ctx().request_repaint_after_secs(if is_busy { 1.0 / 30.0 } else { idle_s });
    }

    /// Returns whether any of them sounds, or has moved.
    fn look_at_others(&mut self, host: &Host, company: &Company) -> bool {
        let others = company.members.iter().filter(|member| member.number != host.params.session.member().number);
        let before = std::mem::replace(&mut self.tracks, others.map(|member| Track::of(member)).collect());
        self.tracks.iter().zip(before).any(|(now, before)| now.level > 0.0 || now.position != before.position)
    }

    pub fn use_file(&mut self, host: &Host, purpose: Purpose, file: PathBuf) {
        let session = &host.params.session;
        let outcome = match purpose {
            Purpose::Set => return hrtf::choose_set(session, HrtfSource::File(file)),
            Purpose::Headphones => return headphones::choose(session, Some(file)),
            Purpose::Room => return room::choose(session, Some(file)),
            Purpose::Directivity => return shape::choose_directivity(session, file),
            #[cfg(feature = "standalone")]
            Purpose::Sound => return self.audition.open(host, file),
            Purpose::Path => path_files::open_path(host, &mut self.path_editor, &file),
            Purpose::PathExport => path_files::export_path(host, &file),
            Purpose::Take => path_files::import_take(host, &file),
            Purpose::TakeExport => path_files::export_take(host, &file),
        };
        self.problem = outcome.as_ref().err().map(|error| format!("{error}."));
        self.notice = outcome.ok().flatten();
    }

    fn show_main(
        &mut self,
        ui: &mut Ui,
        rect: Rect,
        host: &Host,
        (standing, now): (&Standing, &Observation),
        mix: Option<&Mix>,
    ) {
        let values = host.values();
        let sight = Sight { trace: &self.trace, now, loaded: standing.loaded.as_ref(), tracks: &self.tracks };
        match mix {
            Some(_) if values.layout == LayoutKind::Binaural && !self.tracks.is_empty() => {
                self.scene.show_tracks_alone(ui, rect, &values, &sight);
            }
            Some(mix) => self.bed.show(ui, rect, &host.link.desk, &mix.shown, values.radius, now),
            None => {
                let (scene, plots) =
                    rect.split_top_bottom_at_y(rect.bottom() - (0.3 * rect.height()).clamp(168.0, 300.0));
                let path_editor = (SOURCE_TABS[self.tab] == PATH_TAB).then_some(&mut self.path_editor);
                self.scene.show(ui, scene, host, &sight, path_editor);
                plots::show(ui, plots, &self.trace);
            }
        }
    }

    /// Takes in the engine's news and the user's folder, and returns the scene as it is now.
    fn catch_up(&mut self, ui: &Ui, host: &Host, standing: &Standing) -> Observation {
        let time_s = ui.input(|input| input.time);
        while let Some((seen, loaded)) = host.link.observations.pop().zip(standing.loaded.as_ref()) {
            self.trace.add(seen, &loaded.hrtf);
            self.observed_s = time_s;
        }
        if ui.rect_contains_pointer(ui.max_rect()) && time_s - self.listed_s > LIBRARY_S {
            self.library.refresh();
            self.listed_s = time_s;
        }
        if let SetChoice::File(file) = &standing.listening.set
            && standing.loaded.as_ref().is_some_and(|loaded| loaded.set_name == file.name)
        {
            self.library.remember(file.path.as_ref());
        }
        match self.trace.points.back() {
            Some(newest) if time_s - self.observed_s < STALE_S => newest.seen,
            _ => {
                let resting = at_rest(host);
                self.trace.rest(resting);
                resting
            }
        }
    }

    fn show_header(&mut self, ui: &mut Ui, rect: Rect, host: &Host) {
        // The mark is a source and its wake.
        let centre = rect.left_center() + vec2(11.0, 0.0);
        for (radius, lag, strength) in [(11.0, 0.0, 0.45), (7.0, 2.4, 0.8)] {
            ui.painter().circle_stroke(
                centre + vec2(lag, 0.0),
                radius,
                Stroke::new(1.3, SOURCE.gamma_multiply(strength)),
            );
        }
        ui.painter().circle_filled(centre + vec2(4.4, 0.0), 3.0, SOURCE);
        ui.painter().text(centre + vec2(20.0, 0.0), Align2::LEFT_CENTER, host.params.product.name(), bold(16.0), TEXT);

        within(ui, rect.with_min_x(rect.left() + 144.0), Layout::left_to_right(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            if !host.is_monitor()
                && let Err(error) = self.presets.show(ui, host, &mut self.library)
            {
                self.problem = Some(format!("{error}."));
            }
        });
        within(ui, rect, Layout::right_to_left(Align::Center), |ui| {
            ui.spacing_mut().item_spacing.x = 16.0;
            host.switch(ui, &host.params.bypass, "Bypass");
            self.meters.show(ui, host.link.take_peaks());
            if host.is_monitor() {
                self.limiter.show(ui, host.link.desk.take_limiter_gain());
            }
            host.inline_knob(ui, &host.params.gain);
        });
    }

    /// Shows what is wrong at the top of `rect`, and returns where that ends.
    fn show_problems(&mut self, ui: &mut Ui, rect: Rect, host: &Host, standing: &Standing, misfits: &[String]) -> f32 {
        let passing: Vec<_> =
            [&self.problem, &standing.problem, &standing.damage].into_iter().flatten().cloned().collect();
        let lasting = standing.loaded.iter().flat_map(|loaded| &loaded.warnings);
        let failure = host.link.has_failed.load(Ordering::Relaxed).then_some(FAILURE);
        let hindrance = host.link.hindrance().clone();
        let others = hindrance.iter().chain(&passing).chain(lasting).chain(misfits).map(String::as_str);
        let mut lines: Vec<_> = failure.into_iter().chain(others).map(for_editor).collect();
        let colour = if lines.is_empty() { ACCENT } else { ALERT };
        lines.extend(self.notice.as_deref().map(for_editor));
        if lines.is_empty() {
            return rect.top();
        }
        let ui = &mut ui.new_child(UiBuilder::new().max_rect(rect.shrink(10.0)));
        let frame =
            egui::Frame::new().fill(colour.gamma_multiply(0.13)).stroke(Stroke::new(1.0, colour.gamma_multiply(0.5)));
        let shown = frame.corner_radius(RADIUS).inner_margin(8).show(ui, |ui| {
            ui.with_layout(Layout::right_to_left(Align::Min), |ui| {
                let can_pass = !passing.is_empty() || self.notice.is_some();
                if can_pass && widgets::button(ui, "Dismiss", "Hides this message.") {
                    self.problem = None;
                    self.notice = None;
                    host.params.session.dismiss_problem();
                }
                ui.with_layout(Layout::top_down(Align::Min), |ui| {
                    ui.set_min_width(ui.available_width());
                    lines
                        .iter()
                        .for_each(|line| drop(ui.add(egui::Label::new(RichText::new(line).color(TEXT)).wrap())));
                });
            });
        });
        shown.response.rect.bottom()
    }

    fn show_side(
        &mut self,
        ui: &mut Ui,
        host: &Host,
        (standing, now): (&Standing, &Observation),
        company: &Company,
        mix: Option<&Mix>,
    ) {
        let tabs: &[_] = if mix.is_some() { &MONITOR_TABS } else { &SOURCE_TABS };
        let padded = egui::Frame::new().inner_margin(egui::Margin::symmetric(14, 0));
        padded.show(ui, |ui| {
            #[cfg(feature = "standalone")]
            if host.is_app()
                && mix.is_none()
                && let Err(error) = self.audition.show(ui, host, &mut self.picker)
            {
                self.problem = Some(format!("{error}."));
            }
            if !host.is_app() {
                self.sharing.show(ui, host, company);
            }
            self.tab = widgets::segments(ui, tabs, self.tab, ui.available_width()).unwrap_or(self.tab);
        });
        egui::ScrollArea::vertical().id_salt(self.tab).auto_shrink(false).show(ui, |ui| {
            padded.show(ui, |ui| match tabs[self.tab] {
                MIX_TAB => mix.into_iter().for_each(|mix| mix::show(ui, host, &mix.routing, &self.limiter)),
                SOURCE_TAB => source::show(ui, host),
                SHAPE_TAB => shape::show(ui, host, standing, &mut self.picker),
                PATH_TAB => path::show(ui, host, &mut self.path_editor, &mut self.picker),
                ROOM_TAB => room::show(ui, host, (standing, now), &self.library, &mut self.picker),
                HRTF_TAB => {
                    let heard = Position::from_vector(now.head.sees(now.seen_from_head(now.heard_from)).0);
                    let session = &host.params.session;
                    let page = self.hrtf_panel.show(ui, session, standing, &self.library, &mut self.picker, heard);
                    self.heads.page = page.or(self.heads.page);
                }
                _ => tracking::show(ui, host, &mut self.picker),
            });
        });
    }
}

/// The scene as the parameters have it, for while the engine says nothing.
fn at_rest(host: &Host) -> Observation {
    let values = host.values();
    let mut place = Mover::place(host);
    if let Some(path) = host.path().filter(|_| values.path_mode != PathMode::Off) {
        let timed = path.timed();
        let start = PathCursor::default().advance(&timed.once, 0.0);
        place = timed.once.completed(start.coordinates, place);
    }
    // A stereo pair is observed at its left source.
    let place = place.turned(if values.input == Input::Stereo { 0.5 * values.width } else { 0.0 });
    let head_position = Mover::head_place(host);
    let to_head = head_position.vector() - place.vector();
    let travel_s = to_head.length() / SPEED_OF_SOUND_M_S * values.doppler / 100.0;
    let facing = match values.aim {
        AimKind::Listener => Position::from_vector(to_head.normalize_or_zero()),
        _ => Position::polar(values.facing, 0.0, 1.0),
    };
    let facing = (values.pattern != PatternKind::Omni).then_some(facing);
    Observation { head_position, facing, ..Observation::at_rest(place, values.head().into(), travel_s) }
}

/// A light that runs along the header's edge.
fn paint_progress(ui: &Ui, header: Rect) {
    let start = header.left() + header.width() * ((1.2 * ui.input(|input| input.time)).fract() as f32 * 1.25 - 0.25);
    let bar = Rect::from_min_size(egui::pos2(start, header.bottom() - 2.0), vec2(0.25 * header.width(), 2.0));
    ui.painter().rect_filled(bar, 0, ACCENT);
    let response = ui.interact(bar, egui::Id::unique("progress"), Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::ProgressIndicator, true, "Loading"));
    ui.ctx().request_repaint_after_secs(1.0 / 30.0);
}
