//! The Monitor's picture of its loudspeakers around the head, and a strip for each channel.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use egui::{Align2, Color32, Id, Painter, Pos2, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2, vec2};

use super::figures::paint_head;
use super::lens::Lens;
use super::meters::{FLOOR_DB, Fall};
use super::theme::{ACCENT, ALERT, FAINT, GOOD, HOVERED, LINE, MUTED, NIGHT, PANEL, RAISED, SOURCE, TEXT, bold, font};
use super::widgets::typeset;
use crate::bed::{Channel, ChannelRole, Layout};
use crate::instance::desk::{Desk, TEST_DIRECTIONS};
use crate::instance::routing::MOST_CHANNELS;
use crate::{Observation, Position};

const STRIPS_HEIGHT: f32 = 168.0;
const WIDEST_STRIP: f32 = 56.0;
const NARROWEST_STRIP: f32 = 27.0;
/// The room for the labels around the ring.
const MARGIN: f32 = 58.0;
const SPEAKER_RADIUS: f32 = 15.0;

pub(super) struct BedView {
    levels: [Fall; MOST_CHANNELS],
}

impl Default for BedView {
    fn default() -> Self {
        Self { levels: [Fall::default(); MOST_CHANNELS] }
    }
}

/// How one channel is drawn.
struct Shown {
    index: usize,
    channel: Channel,
    name: String,
    /// From 0 at the floor to 1 at full scale.
    level: f32,
    is_silenced: bool,
    is_tested: bool,
}

fn toggle(bits: &AtomicU64, index: usize) {
    bits.fetch_xor(1 << index, Relaxed);
}

impl BedView {
    /// `layout` has the channels that are to be shown, of which the track has the first.
    pub fn show(&mut self, ui: &mut Ui, rect: Rect, desk: &Desk, layout: &Layout, radius_m: f64, now: &Observation) {
        let is_ambisonic = layout.ambisonic_order() > 0;
        let tested = desk.is_testing.load(Relaxed).then(|| desk.tested.load(Relaxed));
        let shown = |(index, (channel, level)): (usize, (&Channel, &mut Fall))| Shown {
            index,
            channel: *channel,
            name: if channel.name.is_empty() { (index + 1).to_string() } else { channel.name.into() },
            level: level.follow(ui, desk.take_peak(index)) / -FLOOR_DB,
            is_silenced: desk.silenced() >> index & 1 == 1,
            is_tested: !is_ambisonic && tested == Some(index),
        };
        let channels: Vec<_> = layout.channels().iter().zip(&mut self.levels).enumerate().map(shown).collect();

        let (plan, strips) = rect.split_top_bottom_at_y(rect.bottom() - STRIPS_HEIGHT);
        let ring = 0.5 * plan.size().min_elem() - MARGIN;
        let lens = Lens { centre: plan.center(), scale: ring / radius_m as f32 };
        let painter = ui.painter_at(plan);
        paint_rings(&painter, lens.centre, ring, &channels);
        paint_head(&painter, lens, now);
        for channel in &channels {
            show_loudspeaker(ui, &painter, desk, channel, (plan, ring));
        }
        let caption = match tested {
            Some(turn) if is_ambisonic => {
                format!("Test signal from {}", TEST_DIRECTIONS[turn % TEST_DIRECTIONS.len()].0)
            }
            Some(turn) => channels
                .get(turn)
                .map_or(String::new(), |own| format!("Test signal in channel {}: {}", turn + 1, own.name)),
            None => String::new(),
        };
        if let Some(&(_, azimuth, elevation)) =
            tested.filter(|_| is_ambisonic).and_then(|turn| TEST_DIRECTIONS.get(turn))
        {
            painter.circle_filled(place(plan.center(), ring, Position::polar(azimuth, elevation, 1.0)), 9.0, SOURCE);
        }
        painter.text(plan.left_top() + vec2(16.0, 14.0), Align2::LEFT_TOP, layout.name(), bold(15.0), TEXT);
        painter.text(plan.left_top() + vec2(16.0, 36.0), Align2::LEFT_TOP, caption, font(12.5), SOURCE);
        show_strips(ui, strips, desk, &channels);
    }
}

/// Seen from above, with the upper layer drawn further in and the lower one further out.
fn place(centre: Pos2, ring: f32, direction: Position) -> Pos2 {
    let elevation_deg = direction.elevation_deg() as f32;
    let share =
        if elevation_deg >= 0.0 { 1.0 - elevation_deg / 100.0 - 0.08 * (elevation_deg / 30.0).min(1.0) } else { 1.2 };
    let (left, forward) = (direction.azimuth_deg() as f32).to_radians().sin_cos();
    // One that is straight overhead would hide the head.
    centre + ring * share.max(0.26) * vec2(-left, -forward)
}

fn paint_rings(painter: &Painter, centre: Pos2, ring: f32, channels: &[Shown]) {
    painter.circle_stroke(centre, ring, Stroke::new(1.0, HOVERED));
    let is_up = |shown: &Shown| shown.channel.direction().is_some_and(|direction| direction.z > 0.1);
    if channels.iter().any(is_up) {
        let upper = place(centre, ring, Position::polar(180.0, 30.0, 1.0));
        painter.circle_stroke(centre, upper.distance(centre), Stroke::new(1.0, LINE));
        painter.text(upper + vec2(0.0, SPEAKER_RADIUS + 6.0), Align2::CENTER_TOP, "upper layer", font(10.0), FAINT);
    }
}

fn colour_of(shown: &Shown) -> Color32 {
    match (shown.is_silenced, shown.is_tested) {
        (true, _) => FAINT,
        (_, true) => SOURCE,
        _ => GOOD,
    }
}

fn show_loudspeaker(ui: &Ui, painter: &Painter, desk: &Desk, shown: &Shown, (plan, ring): (Rect, f32)) {
    let (centre, angles) = match shown.channel.role {
        ChannelRole::Loudspeaker { azimuth_deg, elevation_deg } => (
            place(plan.center(), ring, Position::polar(azimuth_deg, elevation_deg, 1.0)),
            typeset(format!("Azimuth {azimuth_deg}°, elevation {elevation_deg}°")),
        ),
        ChannelRole::Lfe => {
            let corner = plan.left_bottom() + vec2(if shown.name == "LFE" { 40.0 } else { 84.0 }, -36.0);
            (corner, "Low-passed to both ears".into())
        }
        _ => return,
    };
    let area = Rect::from_center_size(centre, egui::Vec2::splat(2.0 * SPEAKER_RADIUS));
    let response = ui.interact(area, Id::unique(("loudspeaker", shown.index)), Sense::click());
    response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Loudspeaker {}", shown.name)));
    painter.circle_filled(
        centre,
        SPEAKER_RADIUS + 11.0 * shown.level,
        colour_of(shown).gamma_multiply(0.5 * shown.level),
    );
    let rim = if shown.level > 0.0 || shown.is_tested { colour_of(shown) } else { FAINT };
    painter.circle(centre, SPEAKER_RADIUS, if response.hovered() { HOVERED } else { RAISED }, Stroke::new(1.5, rim));
    painter.text(centre, Align2::CENTER_CENTER, &shown.name, bold(10.5), if shown.is_silenced { FAINT } else { TEXT });
    if response.on_hover_text(format!("Channel {}. {angles}. Click to solo it.", shown.index + 1)).clicked() {
        toggle(&desk.soloed, shown.index);
    }
}

fn show_strips(ui: &mut Ui, rect: Rect, desk: &Desk, channels: &[Shown]) {
    ui.painter().rect_filled(rect, 0, PANEL);
    ui.painter().hline(rect.x_range(), rect.top(), Stroke::new(1.0, LINE));
    let inner = rect.shrink2(vec2(10.0, 6.0));
    let width = (inner.width() / channels.len() as f32).clamp(NARROWEST_STRIP, WIDEST_STRIP);
    let ui = &mut ui.new_child(egui::UiBuilder::new().max_rect(inner));
    egui::ScrollArea::horizontal().id_salt("strips").show(ui, |ui| {
        let all_width = width * channels.len() as f32;
        let (all, _) = ui.allocate_exact_size(vec2(all_width.max(inner.width()), inner.height() - 4.0), Sense::hover());
        for shown in channels {
            let left = all.center().x - 0.5 * all_width + width * shown.index as f32;
            show_strip(ui, Rect::from_x_y_ranges(left..=left + width, all.y_range()), desk, shown);
        }
    });
}

fn show_strip(ui: &Ui, rect: Rect, desk: &Desk, shown: &Shown) {
    let (painter, middle) = (ui.painter(), rect.center().x);
    painter.text(rect.center_top(), Align2::CENTER_TOP, shown.index + 1, font(9.5), FAINT);
    let track = Rect::from_min_max(pos2(middle - 4.0, rect.top() + 15.0), pos2(middle + 4.0, rect.bottom() - 59.0));
    painter.rect_filled(track, 2, NIGHT);
    if shown.level > 0.0 {
        painter.rect_filled(track.with_min_y(track.bottom() - track.height() * shown.level), 2, colour_of(shown));
    }
    let colour = if shown.is_tested { SOURCE } else { MUTED };
    painter.text(pos2(middle, rect.bottom() - 49.0), Align2::CENTER_CENTER, shown.channel.name, bold(10.5), colour);
    for (rise, action, bits, lit) in [(30.0, "Solo", &desk.soloed, ACCENT), (9.0, "Mute", &desk.muted, ALERT)] {
        let area = Rect::from_center_size(pos2(middle, rect.bottom() - rise), vec2(22.0, 18.0));
        let is_on = bits.load(Relaxed) >> shown.index & 1 == 1;
        let response = ui.interact(area, Id::unique((action, shown.index)), Sense::click());
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, true, is_on, format!("{action} {}", shown.name)));
        let unlit = if response.hovered() { HOVERED } else { RAISED };
        painter.rect_filled(area, 4, if is_on { lit } else { unlit });
        painter.text(area.center(), Align2::CENTER_CENTER, &action[..1], bold(10.0), if is_on { NIGHT } else { MUTED });
        if response.on_hover_text(format!("{action} this channel, until this window closes.")).clicked() {
            toggle(bits, shown.index);
        }
    }
}
