//! Moves the source by the mouse, in whichever coordinates are in use, and the head too.

use egui::{Pos2, Response, Ui};
use nice_plug::prelude::{FloatParam, Param};

use super::host::{Control, Host};
use super::widgets::{FINE, fineness};
use crate::Position;
use crate::parameters::{Coordinates, Input};

/// A scroll is one gesture until the wheel has rested this long.
const SCROLL_REST_S: f64 = 0.35;
/// A press this near to a dot, in points, takes hold of it.
const GRAB_RADIUS: f32 = 16.0;

#[derive(Default)]
pub(super) struct Mover {
    /// Where on the screen a drag has brought the source.
    held: Option<Pos2>,
    /// The angle by which the dot that is held lies to the left of the place, as those of a stereo pair do.
    held_turn_deg: f64,
    scrolled_s: Option<f64>,
    /// Whether the drag that is under way moves the head.
    is_walking: bool,
}

fn controls(host: &Host) -> [&FloatParam; 3] {
    controls_for(host, host.values().coordinates)
}

fn controls_for(host: &Host, coordinates: Coordinates) -> [&FloatParam; 3] {
    let params = &host.params;
    match coordinates {
        Coordinates::Polar => [&params.azimuth, &params.elevation, &params.distance],
        Coordinates::Cartesian => [&params.x, &params.y, &params.z],
    }
}

fn numbers_for(place: Position, coordinates: Coordinates, range_m: f64) -> [f64; 3] {
    match coordinates {
        Coordinates::Polar => [place.azimuth_deg(), place.elevation_deg(), place.distance_m()],
        Coordinates::Cartesian => (place.vector() / range_m).to_array(),
    }
}

impl Mover {
    /// Gives the other three parameters the source's place first, so that it stays where it is.
    pub fn switch_coordinates(host: &Host, coordinates: Coordinates) {
        let values = host.values();
        if coordinates == values.coordinates {
            return;
        }
        let place = values.position();
        let needed_m = place.vector().abs().max_element();
        if coordinates == Coordinates::Cartesian && needed_m > values.range {
            host.set_number(&host.params.range, needed_m.ceil());
        }
        let numbers = numbers_for(place, coordinates, host.values().range);
        controls_for(host, coordinates)
            .into_iter()
            .zip(numbers)
            .for_each(|(param, number)| host.set_number(param, number));
        host.set_number(&host.params.coordinates, f64::from(coordinates as u8));
    }

    pub fn is_dragging(&self) -> bool {
        self.held.is_some() || self.is_walking
    }

    /// The place that the parameters give, without orbit or fly-by.
    pub fn place(host: &Host) -> Position {
        let [a, b, c] = controls(host).map(|param| f64::from(param.preview_plain(host.value(param))));
        match host.values().coordinates {
            Coordinates::Polar => Position::polar(a, b, c),
            Coordinates::Cartesian => Position::from_vector(glam::DVec3::new(a, b, c) * host.values().range),
        }
    }

    /// The head's place, as the parameters give it.
    pub fn head_place(host: &Host) -> Position {
        let [x, y, z] = host.head_place_controls().map(|param| f64::from(param.preview_plain(host.value(param))));
        Position::new(x, y, z)
    }

    /// A drag that starts with Alt held moves the head. `lift` gives the x and y that a point of the view stands for.
    pub fn walk(&mut self, ui: &Ui, response: &Response, host: &Host, lift: impl Fn(Pos2) -> [f64; 2]) {
        self.is_walking |= response.drag_started() && ui.input(|input| input.modifiers.alt);
        let Some(pointer) = response.interact_pointer_pos().filter(|_| self.is_walking && response.dragged()) else {
            if std::mem::take(&mut self.is_walking) {
                host.head_place_controls().into_iter().for_each(|param| host.release(param));
            }
            return;
        };
        for (param, metres) in host.head_place_controls().into_iter().zip(lift(pointer)) {
            host.drag(param, param.preview_normalized(metres as f32));
        }
    }

    fn move_to(host: &Host, place: Position) {
        let values = host.values();
        for (param, value) in controls(host).into_iter().zip(numbers_for(place, values.coordinates, values.range)) {
            let value = param.preview_normalized(value as f32);
            // A coordinate that stays put must not have its automation written over.
            if (value - host.value(param)).abs() > 1e-6 {
                host.drag(param, value);
            }
        }
    }

    /// The turn of the stereo pair's dot that is at a point, or 0 if neither is.
    fn turn_of_dot_at(host: &Host, point: Pos2, project: impl Fn(Position) -> Pos2) -> f64 {
        let values = host.values();
        let half_deg = if values.input == Input::Stereo { 0.5 * values.width } else { 0.0 };
        let gap = |turn_deg: f64| project(Self::place(host).turned(turn_deg)).distance(point);
        let nearer_deg = if gap(half_deg) <= gap(-half_deg) { half_deg } else { -half_deg };
        if gap(nearer_deg) < GRAB_RADIUS { nearer_deg } else { 0.0 }
    }

    /// `project` shows a place in this view, and `lift` gives the place that a point of the view
    /// stands for, starting from the present one.
    pub fn steer(
        &mut self,
        ui: &Ui,
        response: &Response,
        host: &Host,
        project: impl Fn(Position) -> Pos2,
        lift: impl Fn(Pos2, Position) -> Position,
    ) {
        if self.is_walking {
            return;
        }
        let (place, now_s) = (Self::place(host), ui.input(|input| input.time));
        // With Shift held, the wheel comes as a sideways scroll.
        let scroll = if response.hovered() {
            ui.input(|input| input.smooth_scroll_delta.x + input.smooth_scroll_delta.y)
        } else {
            0.0
        };
        if let Some(pressed) = ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
            self.held_turn_deg = Self::turn_of_dot_at(host, pressed, &project);
        }
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
            let dot = place.turned(self.held_turn_deg);
            let is_fine = fineness(ui) == FINE;
            let held = if is_fine {
                self.held.unwrap_or_else(|| project(dot)) + FINE * response.drag_delta()
            } else {
                pointer
            };
            if self.held.replace(held) != Some(held) {
                Self::move_to(host, lift(held, dot).turned(-self.held_turn_deg));
            }
        } else if response.double_clicked() {
            controls(host).into_iter().for_each(|param| host.set(param, Control::default(param)));
        } else if scroll != 0.0 {
            let distance_m =
                (place.distance_m().max(0.1) * f64::from(-0.004 * scroll * fineness(ui)).exp()).clamp(0.1, 300.0);
            Self::move_to(host, Position::polar(place.azimuth_deg(), place.elevation_deg(), distance_m));
            self.scrolled_s = Some(now_s);
        }

        let has_rested = self.scrolled_s.take_if(|at_s| now_s - *at_s > SCROLL_REST_S).is_some();
        if response.drag_stopped() || has_rested && self.held.is_none() {
            self.held = None;
            controls(host).into_iter().for_each(|param| host.release(param));
        } else if self.scrolled_s.is_some() {
            ui.ctx().request_repaint_after_secs(0.1);
        }
    }
}
