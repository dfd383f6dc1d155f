//! The plugin's window: views of the engine's observations, and controls for its parameters.

mod advice;
#[cfg(feature = "standalone")]
mod audition;
mod bed_view;
mod body;
mod figures;
mod grip;
mod heads;
mod host;
mod job;
mod keys;
mod knob;
mod lens;
mod library;
mod meters;
mod mover;
mod page;
mod panels;
mod path_editor;
mod path_files;
mod path_view;
mod picker;
mod plots;
mod presets;
mod readouts;
mod scene_view;
#[cfg(test)]
mod tests;
mod theme;
mod trace;
mod tracks;
mod view;
mod walls;
mod widgets;
#[cfg(windows)]
mod windows;
#[cfg(target_os = "linux")]
mod x11;
mod zoom;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Weak};

use egui::{Id, Vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::plugin::TrackInfo;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp};

use crate::home::home;
use crate::instance::Membership;
use crate::instance::link::EditorLink;
use crate::instance::params::SoundwakeParams;
use crate::text::printable;
use grip::{LEAST_SIZE, MOST_SIZE, USUAL_SIZE};
use host::Host;
use view::View;

pub(crate) fn create(params: Arc<SoundwakeParams>, link: Arc<EditorLink>) -> Option<EguiEditor<Window>> {
    let logical = |size: Vec2| LogicalSize::new(size.x, size.y);
    let sizes = ResizeHint::resizable().with_min_max_logical_size(Some(logical(LEAST_SIZE)), Some(logical(MOST_SIZE)));
    let settings = EguiNiceSettings::new().with_tile(params.product.name()).with_resize_hint(sizes);
    let (state, repaint) = (EguiEditorState::from_size(logical(USUAL_SIZE), 1.0), link.repaint.clone());
    nice_plug_egui::create_egui_editor(
        state,
        repaint,
        settings,
        Window { params, link, host: Weak::new(), view: None, is_new: true, has_failed: false },
    )
}

/// It lives as long as the instance, and keeps the view's state from one opening to the next.
pub struct Window {
    params: Arc<SoundwakeParams>,
    link: Arc<EditorLink>,
    /// Owned by the open window's context, since nothing else tells when that closes.
    host: Weak<Host>,
    view: Option<View>,
    is_new: bool,
    /// Whether the view has panicked since the window was opened.
    has_failed: bool,
}

impl NiceEguiApp for Window {
    fn build(&mut self, context: egui::Context, gui: GuiContext, _: &mut Frame) -> Result<(), HandlerError> {
        theme::apply(&context);
        let host = Arc::new(Host::new(self.params.clone(), self.link.clone(), gui));
        (self.host, self.is_new, self.has_failed) = (Arc::downgrade(&host), true, false);
        // The switches work even if the host has not activated the plugin.
        let membership = Arc::new(Membership::new(&self.params)?);
        context.data_mut(|data| data.insert_temp(Id::unique("host"), (host, membership)));
        if self.params.session.standing().loaded.is_none() {
            self.params.session.change(|_| Ok(()));
        }
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(host) = self.host.upgrade() else { return };
        let saved_size = *self.params.session.window_size();
        if let Some(size) = saved_size.filter(|_| std::mem::take(&mut self.is_new)).map(Vec2::from)
            && (size - ui.max_rect().size()).length() > 2.0
        {
            ui.send_viewport_cmd(egui::ViewportCommand::InnerSize(size.clamp(LEAST_SIZE, MOST_SIZE)));
        }
        self.is_new = false;
        egui::CentralPanel::default().frame(egui::Frame::NONE).show(ui, |ui| {
            if self.has_failed {
                ui.label(
                    "The editor has met a fault of its own. The sound goes on; close this window and open it again.",
                );
                return;
            }
            let mut view = self.view.take().unwrap_or_else(|| View::new(home()));
            // A panic that reached the host would abort it.
            self.has_failed = catch_unwind(AssertUnwindSafe(|| view.show(ui, &host))).is_err();
            self.view = (!self.has_failed).then_some(view);
        });
        keys::share_with_host(ui.ctx(), frame);
        #[cfg(target_os = "linux")]
        if !host.is_app() && grip::has_asked_for_size(ui.ctx()) {
            // If that fails, the host's own frame still resizes the window.
            let _ = x11::free_size(frame);
        }
    }

    fn track_info_changed(&mut self, info: TrackInfo) {
        let mut badge = self.params.session.member().badge();
        badge.track_name = Some(printable(info.name().trim()).to_string()).filter(|name| !name.is_empty());
        badge.track_colour = info.color().map(|colour| {
            let (red, green, blue, _) = colour.rgba();
            [red, green, blue]
        });
    }

    fn resized(&mut self, size: WindowSize) {
        if !self.is_new {
            *self.params.session.window_size() = Some([size.logical.width as f32, size.logical.height as f32]);
        }
    }
}
