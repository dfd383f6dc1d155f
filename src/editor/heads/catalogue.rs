//! The page that lists the heads which can be fetched.

use std::collections::BTreeSet;

use egui::{Button, RichText, Ui, vec2};

use super::fetcher::Fetcher;
use crate::HrtfSource;
use crate::editor::host::Host;
use crate::editor::library::Library;
use crate::editor::panels::hrtf::choose_set;
use crate::editor::theme::{GOOD, TEXT};
use crate::editor::widgets::{button, paragraph};
use crate::error::Result;
use crate::hrtf::CatalogueHead;

#[derive(Default)]
pub(super) struct CataloguePage {
    marked: BTreeSet<CatalogueHead>,
}

impl CataloguePage {
    pub fn show(&mut self, ui: &mut Ui, host: &Host, library: &Library, fetcher: &mut Fetcher) -> Result<()> {
        paragraph(
            ui,
            "These are measured human heads. Click the ones that you want, and fetch them. A head that you have is \
             green, and a click then plays it.",
        );
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing = vec2(4.0, 4.0);
            CatalogueHead::all().for_each(|head| self.show_head(ui, head, host, library));
        });
        ui.horizontal(|ui| {
            if button(ui, "Mark the short list", "Marks a few heads that between them suit many people.") {
                self.marked.extend(CatalogueHead::short_list());
            }
            if button(ui, "Mark all", "Marks every head that you do not have.") {
                self.marked.extend(CatalogueHead::all());
            }
            if button(ui, "Mark none", "Takes all marks away.") {
                self.marked.clear();
            }
        });
        self.marked.retain(|&head| !library.has(head));
        fetcher.show(ui, self.marked.iter().copied().collect(), library)
    }

    fn show_head(&mut self, ui: &mut Ui, head: CatalogueHead, host: &Host, library: &Library) {
        let is_here = library.has(head);
        let number = RichText::new(head.subject.to_string()).color(if is_here { GOOD } else { TEXT });
        let tile = Button::new(number).selected(self.marked.contains(&head)).min_size(vec2(46.0, 28.0));
        let tip = head.remark().map_or(head.name(), |remark| format!("{}, {remark}", head.name()));
        if !ui.add(tile).on_hover_text(tip).clicked() {
            return;
        }
        if is_here {
            choose_set(&host.params.session, HrtfSource::File(head.place_in(&library.home)));
        } else if !self.marked.remove(&head) {
            self.marked.insert(head);
        }
    }
}
