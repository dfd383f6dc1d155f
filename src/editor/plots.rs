//! Pitch shift and dislocation, scrolling on one time axis.

use egui::{Align2, Painter, Rect, Stroke, Ui, pos2, remap, vec2};

use super::theme::{EARS, FAINT, HOVERED, LINE, MUTED, SOURCE, bold, font};
use super::trace::{Point, SPAN_S, TONE_HZ, Trace};
use super::widgets::typeset;

/// The smallest round number that is at least `value` and `least`.
fn round_top(value: f64, least: f64) -> f64 {
    let decade = 10f64.powf(value.max(least).log10().floor());
    [1.0, 1.5, 2.0, 3.0, 5.0, 10.0]
        .into_iter()
        .map(|step| step * decade)
        .find(|&top| top >= value.max(least))
        .unwrap_or(least)
}

/// One of the plots, with its range of values.
struct Lane<'a> {
    painter: &'a Painter,
    trace: &'a Trace,
    area: Rect,
    range: [f64; 2],
}

impl Lane<'_> {
    fn y(&self, value: f64) -> f32 {
        remap(value, self.range[0]..=self.range[1], self.area.bottom().into()..=self.area.top().into()) as f32
    }

    fn x(&self, ago_s: f64) -> f32 {
        self.area.right() - self.area.width() * (ago_s / SPAN_S) as f32
    }

    /// Draws the grid and the title, and returns where the title ends.
    fn frame(&self, title: &str, label: impl Fn(f64) -> String) -> Rect {
        for second in 0..=SPAN_S as u32 {
            self.painter.vline(self.x(second.into()), self.area.y_range(), Stroke::new(1.0, LINE.gamma_multiply(0.6)));
        }
        for value in [self.range[0], 0.0, self.range[1]] {
            self.painter.hline(
                self.area.x_range(),
                self.y(value),
                Stroke::new(1.0, if value == 0.0 { HOVERED } else { LINE }),
            );
            self.painter.text(
                pos2(self.area.right() + 7.0, self.y(value)),
                Align2::LEFT_CENTER,
                typeset(label(value)),
                font(10.5),
                FAINT,
            );
        }
        self.painter.text(self.area.left_top() - vec2(0.0, 4.0), Align2::LEFT_BOTTOM, title, bold(12.0), MUTED)
    }

    /// The curve breaks at jumps, and where there is no value.
    fn curve(&self, stroke: Stroke, value: impl Fn(&Point) -> Option<f64>) {
        let now_s = self.trace.points.back().map_or(0.0, |point| point.seen.time_s);
        let place = |point: &Point| {
            Some(pos2(self.x(now_s - point.seen.time_s), self.y(value(point)?.clamp(self.range[0], self.range[1]))))
        };
        let points: Vec<_> = self.trace.points.iter().map(|point| (point.seen.heard_moves, place(point))).collect();
        for run in points.chunk_by(|a, b| a.0 == b.0 && a.1.is_some() == b.1.is_some()) {
            self.painter.line(run.iter().filter_map(|point| point.1).collect(), stroke);
        }
    }
}

/// While a jump is on its way, the angle to the old place says nothing about motion.
fn dislocation(point: &Point) -> Option<f64> {
    (point.seen.moves == point.seen.heard_moves).then(|| point.seen.dislocation_deg())
}

pub(super) fn show(ui: &mut Ui, rect: Rect, trace: &Trace) {
    let tip = format!(
        "The last {SPAN_S} seconds: each ear's pitch shift for a {TONE_HZ} Hz tone, and the angle between where the source is and where it is heard."
    );
    ui.interact(rect, egui::Id::unique("plots"), egui::Sense::hover()).on_hover_text_at_pointer(tip);
    let painter = &ui.painter_at(rect);
    painter.hline(rect.x_range(), rect.top() + 0.5, Stroke::new(1.0, LINE));
    let inner = Rect::from_min_max(rect.min + vec2(14.0, 30.0), rect.max - vec2(58.0, 24.0));
    let (upper, lower) = inner.split_top_bottom_at_fraction(0.62);
    let most = |value: fn(&Point) -> f64| trace.points.iter().map(value).fold(0.0, f64::max);

    let top = round_top(most(|point| point.cents[0].abs().max(point.cents[1].abs())), 5.0);
    let pitch = Lane { painter, trace, area: upper.with_max_y(upper.bottom() - 14.0), range: [-top, top] };
    let mut legend =
        pitch.frame("Doppler shift", |value| if value == 0.0 { "0 ct".into() } else { format!("{value:+}") });
    for (ear, name) in ["left ear", "right ear"].into_iter().enumerate() {
        let start = legend.right_center() + vec2(16.0, 0.0);
        painter.line_segment([start, start + vec2(12.0, 0.0)], Stroke::new(2.0, EARS[ear]));
        legend = painter.text(start + vec2(17.0, 0.0), Align2::LEFT_CENTER, name, font(11.0), EARS[ear]);
    }
    // The right ear's wider line shows on both sides of the left's where they agree.
    for (ear, width) in [(1, 3.8), (0, 1.6)] {
        pitch.curve(Stroke::new(width, EARS[ear]), |point| Some(point.cents[ear]));
    }

    let top = round_top(most(|point| dislocation(point).unwrap_or(0.0)), 2.0).min(180.0);
    let angle = Lane { painter, trace, area: lower.with_min_y(lower.top() + 14.0), range: [0.0, top] };
    angle.frame("Dislocation", |value| format!("{value}°"));
    angle.curve(Stroke::new(1.6, SOURCE), dislocation);
    for second in 0..SPAN_S as u32 {
        let text = if second == 0 { "now".into() } else { format!("\u{2212}{second} s") };
        painter.text(pos2(angle.x(second.into()), inner.bottom() + 5.0), Align2::CENTER_TOP, text, font(10.5), FAINT);
    }
}
