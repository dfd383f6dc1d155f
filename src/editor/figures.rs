//! What the scene's views are drawn with: the scales, the head, the source and its wavefronts.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use egui::{Align2, Color32, Painter, Pos2, Shape, Stroke, Vec2, vec2};

use super::lens::Lens;
use super::theme::{EARS, FAINT, HEARD, HOVERED, LINE, MUTED, SOURCE, font};
use super::trace::Trace;
use super::widgets::typeset;
use crate::geometry::HEAD_RADIUS_M;
use crate::{Observation, Position};

const RINGS: usize = 4;

fn metres(distance_m: f32) -> String {
    if distance_m < 1.0 {
        format!("{:.0} cm", 100.0 * distance_m)
    } else {
        format!("{} m", (10.0 * distance_m).round() / 10.0)
    }
}

fn arc(centre: Pos2, radius: f32, from: f32, to: f32) -> Vec<Pos2> {
    (0..=48).map(|step| centre + radius * Vec2::angled(from + (to - from) * step as f32 / 48.0)).collect()
}

pub(super) fn paint_rings(painter: &Painter, lens: Lens, reach_m: f32) {
    let outer = lens.scale * reach_m;
    painter.circle_filled(lens.centre, outer, Color32::from_rgb(15, 21, 28));
    for ring in 1..=RINGS {
        let distance_m = reach_m * ring as f32 / RINGS as f32;
        painter.circle_stroke(lens.centre, lens.scale * distance_m, Stroke::new(1.0, LINE));
        let label = lens.centre + vec2(5.0, lens.scale * distance_m - 3.0);
        painter.text(label, Align2::LEFT_BOTTOM, metres(distance_m), font(10.5), FAINT);
    }
    for step in 0..36 {
        let direction = Vec2::angled(TAU * step as f32 / 36.0);
        let from = if step % 9 == 0 { 0.0 } else { outer - if step % 3 == 0 { 7.0 } else { 3.5 } };
        painter.line_segment(
            [lens.centre + from * direction, lens.centre + outer * direction],
            Stroke::new(1.0, if from == 0.0 { LINE } else { HOVERED }),
        );
    }
    for (text, direction, anchor) in [
        ("Front", -Vec2::Y, Align2::CENTER_BOTTOM),
        ("L", -Vec2::X, Align2::RIGHT_CENTER),
        ("R", Vec2::X, Align2::LEFT_CENTER),
    ] {
        painter.text(lens.centre + (outer + 6.0) * direction, anchor, text, font(11.0), FAINT);
    }
}

pub(super) fn paint_fan(painter: &Painter, lens: Lens, reach_m: f32) {
    let outer = lens.scale * reach_m;
    painter.add(Shape::convex_polygon(
        arc(lens.centre, outer, -FRAC_PI_2, FRAC_PI_2),
        Color32::from_rgb(15, 21, 28),
        Stroke::NONE,
    ));
    for share in [0.5, 1.0] {
        painter.line(arc(lens.centre, share * outer, -FRAC_PI_2, FRAC_PI_2), Stroke::new(1.0, LINE));
    }
    for elevation in [-90, -45, 0, 45, 90] {
        let direction = Vec2::angled(-(elevation as f32).to_radians());
        painter.line_segment([lens.centre, lens.centre + outer * direction], Stroke::new(1.0, LINE));
        painter.text(
            lens.centre + (outer + 14.0) * direction,
            Align2::CENTER_CENTER,
            typeset(format!("{elevation}°")),
            font(10.5),
            FAINT,
        );
    }
}

/// Fronts that left at even intervals. One of them is reaching the head now.
pub(super) fn paint_wavefronts(painter: &Painter, lens: Lens, trace: &Trace, now: &Observation, reach_m: f32) {
    let way_m = now.seen_from_head(now.heard_from).distance_m();
    let speed = if now.travel_s > 1e-6 { way_m / now.travel_s } else { return };
    let spacing_m = f64::from(reach_m) / 8.0;
    for front in 1..=9 {
        let radius_m = spacing_m * f64::from(front);
        let Some(centre) = trace.position(radius_m / speed) else { return };
        let colour = SOURCE.gamma_multiply(0.55 * (1.0 - front as f32 / 10.0).powf(1.4));
        painter.circle_stroke(lens.above(centre), lens.scale * radius_m as f32, Stroke::new(1.0, colour));
    }
    let centre = lens.above(now.heard_from);
    let to_head = lens.above(now.head_position) - centre;
    let radius = to_head.length();
    let towards = to_head.angle();
    let half = (70.0 / radius.max(1.0)).min(0.7);
    painter.line(arc(centre, radius, towards - half, towards + half), Stroke::new(1.2, HEARD.gamma_multiply(0.45)));
}

pub(super) fn head_radius(lens: Lens) -> f32 {
    (lens.scale * HEAD_RADIUS_M as f32).max(10.0)
}

pub(super) fn paint_head(painter: &Painter, lens: Lens, now: &Observation) {
    let radius = head_radius(lens);
    let centre = lens.above(now.head_position);
    let at = |forward: f64, left: f64| {
        let turned = now.head.0 * glam::DVec3::new(forward, left, 0.0);
        centre + radius * vec2(-turned.y as f32, -turned.x as f32)
    };
    painter.add(Shape::convex_polygon(vec![at(1.5, 0.0), at(0.8, -0.36), at(0.8, 0.36)], MUTED, Stroke::NONE));
    for (side, colour) in [1.0, -1.0].into_iter().zip(EARS) {
        painter.circle_filled(at(0.0, 1.02 * side), 0.36 * radius, colour);
    }
    painter.circle(centre, radius, HOVERED, Stroke::new(1.2, MUTED));
}

pub(super) fn paint_profile(painter: &Painter, lens: Lens, now: &Observation) {
    let (radius, pitch) = (head_radius(lens), now.head.pose().pitch_deg.to_radians() as f32);
    let centre = lens.side(now.head_position);
    let at = |angle: f32, length: f32| centre + radius * length * Vec2::angled(angle - pitch);
    painter.add(Shape::convex_polygon(vec![at(0.0, 1.5), at(0.42, 0.88), at(-0.42, 0.88)], MUTED, Stroke::NONE));
    painter.circle(centre, radius, HOVERED, Stroke::new(1.2, MUTED));
}

pub(super) fn paint_source(
    painter: &Painter,
    head: Pos2,
    project: impl Fn(Position) -> Pos2,
    trace: &Trace,
    now: &Observation,
    is_labelled: bool,
) {
    // A source beyond the view waits at its edge.
    let in_view = |at| painter.clip_rect().shrink(9.0).clamp(project(at));
    let (source, heard) = (in_view(now.position), in_view(now.heard_from));
    // Where it has been, fading with age, and then the stretch whose sound is still on its way.
    let trail = |from_s: f64, to_s: f64, stroke: Stroke| {
        let places = (0..=16).filter_map(|step| trace.position(from_s + (to_s - from_s) * f64::from(step) / 16.0));
        let mut points: Vec<_> = places.map(&project).collect();
        points.dedup_by(|next, last| next.distance(*last) < 0.5);
        painter.line(points, stroke);
    };
    let unbroken_s = trace.unbroken_s();
    for part in (0..10).map(f64::from).filter(|part| 0.2 * part < unbroken_s) {
        trail(
            0.2 * part,
            (0.2 * part + 0.2).min(unbroken_s),
            Stroke::new(1.5, MUTED.gamma_multiply(0.5 - 0.05 * part as f32)),
        );
    }
    trail(0.0, now.travel_s.min(unbroken_s), Stroke::new(3.0, SOURCE));
    let is_apart = source.distance(heard) > 4.0;
    let from_head = |to: Pos2| [head + (to - head).normalized() * 18f32.min(to.distance(head)), to];
    painter.line_segment(from_head(heard), Stroke::new(1.0, HEARD.gamma_multiply(0.55)));
    if is_apart {
        painter.extend(Shape::dashed_line(&from_head(source), Stroke::new(1.0, SOURCE.gamma_multiply(0.7)), 4.0, 4.0));
        let (from, to) = ((heard - head).angle(), (source - head).angle());
        let mut wedge = arc(
            head,
            0.6 * heard.distance(head).min(source.distance(head)),
            from,
            from + (to - from + PI).rem_euclid(TAU) - PI,
        );
        painter.line(wedge.clone(), Stroke::new(1.5, SOURCE.gamma_multiply(0.8)));
        wedge.push(head);
        painter.add(Shape::convex_polygon(wedge, SOURCE.gamma_multiply(0.13), Stroke::NONE));
    }
    for (radius, glow) in [(17.0, 0.07), (12.0, 0.16)] {
        painter.circle_filled(source, radius, SOURCE.gamma_multiply(glow));
    }
    painter.circle_stroke(heard, if is_apart { 6.5 } else { 10.0 }, Stroke::new(1.6, HEARD));
    painter.circle_filled(source, 7.0, SOURCE);
    if is_labelled && source.distance(heard) > 16.0 {
        for (at, other, text, colour) in [(source, heard, "is here", SOURCE), (heard, source, "heard here", HEARD)] {
            let away = ((at - other).normalized() + (at - head).normalized()).normalized();
            let anchor = if away.x > 0.3 {
                Align2::LEFT_CENTER
            } else if away.x < -0.3 {
                Align2::RIGHT_CENTER
            } else {
                Align2::CENTER_CENTER
            };
            painter.text(at + 18.0 * away, anchor, text, font(11.5), colour);
        }
    }
}
