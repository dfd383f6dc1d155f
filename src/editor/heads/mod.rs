//! The pages on which a head is found. They take the place of the scene while they are open.

mod catalogue;
mod circle;
mod fetcher;
mod finder;
mod outcome;
mod questions;
mod voice;

use egui::{Align, Layout, Rect, RichText, Ui, UiBuilder, vec2};

use super::host::Host;
use super::library::Library;
use super::page::Page;
use super::theme::{TEXT, bold};
use super::widgets::button;
use crate::download::Origin;
use crate::error::Result;
use catalogue::CataloguePage;
use fetcher::Fetcher;
use finder::Finder;

/// Lines that are longer are hard to read.
const MOST_WIDTH: f32 = 640.0;

/// A download and a test go on where they were, after a page or the window has been closed.
pub(super) struct Heads {
    pub page: Option<Page>,
    fetcher: Fetcher,
    catalogue: CataloguePage,
    finder: Finder,
}

impl Heads {
    pub fn new(origin: Origin) -> Self {
        Self { page: None, fetcher: Fetcher::new(origin), catalogue: Default::default(), finder: Default::default() }
    }

    /// Takes in what has ended in the background. It is called whether or not a page is open.
    pub fn catch_up(&mut self, host: &Host, library: &mut Library) -> Result<()> {
        if self.page != Some(Page::Test) {
            host.link.prompts.close();
        }
        self.fetcher.catch_up(library)
    }

    pub fn show(&mut self, ui: &mut Ui, rect: Rect, host: &Host, library: &Library) -> Result<()> {
        let Some(page) = self.page else { return Ok(()) };
        let width = MOST_WIDTH.min(rect.width() - 32.0);
        let rect = Rect::from_center_size(rect.center(), vec2(width, rect.height() - 28.0));
        let ui = &mut ui.new_child(UiBuilder::new().max_rect(rect).layout(Layout::top_down(Align::Min)));
        let (title, leave) = match page {
            Page::Catalogue => ("More heads", "Close"),
            Page::Test => ("Find my head", if self.finder.is_asking() { "Pause" } else { "Close" }),
        };
        ui.horizontal(|ui| {
            ui.label(RichText::new(title).font(bold(17.0)).color(TEXT));
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if button(ui, leave, "Goes back to the scene. This page stays as it is until you open it again.") {
                    self.page = None;
                }
            });
        });
        let contents = |ui: &mut Ui| {
            ui.spacing_mut().item_spacing.y = 8.0;
            match page {
                Page::Catalogue => self.catalogue.show(ui, host, library, &mut self.fetcher),
                Page::Test => self.finder.show(ui, host, library, &mut self.fetcher),
            }
        };
        egui::ScrollArea::vertical().id_salt(title).auto_shrink(false).show(ui, contents).inner
    }
}
