//! Changes to the source's path, each of which can be undone.

use std::sync::Arc;

use super::host::Host;
use crate::Position;
use crate::geometry::PathPoints;
use crate::instance::source_path::{PathDraft, PathUnit, SourcePath};
use crate::parameters::PathMode;

const MOST_UNDOS: usize = 50;
/// In seconds or bars: the time of a drawn path's first step, and the least time between two points.
const FIRST_STEP: f64 = 1.0;
const LEAST_STEP: f64 = 0.001;

#[derive(Default)]
pub(super) struct PathEditor {
    pub selected: Option<usize>,
    earlier: Vec<Option<Arc<SourcePath>>>,
    /// Why the last change was refused.
    pub problem: Option<String>,
}

/// The distances from each point to the next.
fn steps_m(points: &PathPoints, own: Position) -> Vec<f64> {
    let places: Vec<_> = (0..points.times().len()).map(|index| points.place(index, own).vector()).collect();
    places.windows(2).map(|pair| pair[0].distance(pair[1])).collect()
}

fn rounded(time: f64) -> f64 {
    (time / LEAST_STEP).round() / LEAST_STEP.recip()
}

/// Adds a point at the end, to be reached at the path's mean speed.
fn append(points: &mut PathPoints, place: Position, own: Position) {
    let last = points.times().len() - 1;
    let [first_time, last_time] = [0, last].map(|index| points.times()[index]);
    let speed = steps_m(points, own).iter().sum::<f64>() / (last_time - first_time);
    let step_m = points.place(last, own).vector().distance(place.vector());
    let step = if speed > 0.0 && speed.is_finite() { (step_m / speed).max(LEAST_STEP) } else { FIRST_STEP };
    points.insert(last + 1, last, rounded(last_time + step));
    points.set_place(last + 1, place, own);
}

impl PathEditor {
    /// Has to come before each change, or before a drag that makes many.
    pub fn remember(&mut self, host: &Host) {
        if self.earlier.len() == MOST_UNDOS {
            self.earlier.remove(0);
        }
        self.earlier.push(host.path());
    }

    pub fn can_undo(&self) -> bool {
        !self.earlier.is_empty()
    }

    pub fn undo(&mut self, host: &Host) {
        self.earlier.pop().into_iter().for_each(|path| host.params.session.set_path(path));
        self.selected = None;
        self.problem = None;
    }

    /// A new path is switched on, as `mode` says, if paths are off.
    pub fn replace(&mut self, host: &Host, path: Option<SourcePath>, mode: PathMode) {
        if path.is_some() && host.values().path_mode == PathMode::Off {
            host.set_number(&host.params.path_mode, f64::from(mode as u8));
        }
        host.params.session.set_path(path.map(Arc::new));
        self.selected = None;
        self.problem = None;
    }

    /// `change` also gets the place that the parameters give, which stands for the columns that the path lacks.
    pub fn change(&mut self, host: &Host, change: impl FnOnce(&mut PathDraft, Position)) {
        let Some(mut draft) = host.path().map(|path| path.draft().clone()) else { return };
        change(&mut draft, host.values().position());
        self.selected.take_if(|index| *index >= draft.points.times().len());
        let changed = (!draft.points.times().is_empty()).then(|| SourcePath::try_from(draft)).transpose();
        self.problem = changed.as_ref().err().map(|error| error.to_string().replace("line ", "point "));
        changed.into_iter().for_each(|path| host.params.session.set_path(path.map(Arc::new)));
    }

    /// Starts a path if there is none.
    pub fn add_point(&mut self, host: &Host, place: Position) {
        if host.path().is_some() {
            self.change(host, |draft, own| append(&mut draft.points, place, own));
        } else {
            let points = PathPoints::starting_at(place);
            let draft = PathDraft { name: "Drawn path".into(), unit: PathUnit::Seconds, start: 0.0, points };
            self.replace(host, SourcePath::try_from(draft).ok(), PathMode::Loop);
        }
        self.selected = host.path().map(|path| path.draft().points.times().len() - 1);
    }

    /// Adds a point where the path is at a time between two others.
    pub fn insert_point(&mut self, host: &Host, time: f64, place: Position) {
        let mut index = 0;
        self.change(host, |PathDraft { points, .. }, own| {
            index = points.times().partition_point(|&other| other <= time).max(1);
            points.insert(index, index - 1, time);
            points.set_place(index, place, own);
        });
        self.selected = Some(index);
    }

    /// The two ends of a closed path move as one.
    pub fn move_point(&mut self, host: &Host, index: usize, place: Position) {
        self.change(host, |PathDraft { points, .. }, own| {
            let last = points.times().len() - 1;
            let other_end = (points.is_closed() && (index == 0 || index == last)).then_some(last - index.min(last));
            other_end.into_iter().chain([index.min(last)]).for_each(|index| points.set_place(index, place, own));
        });
    }

    pub fn remove_point(&mut self, host: &Host, index: usize) {
        self.selected = None;
        self.change(host, |draft, _| draft.points.remove(index));
    }

    /// Leads it back to its first point.
    pub fn close(&mut self, host: &Host) {
        self.change(host, |PathDraft { points, .. }, own| {
            append(points, points.place(0, own), own);
            let last = points.times().len() - 1;
            points.insert(last + 1, 0, points.times()[last]);
            points.remove(last);
        });
    }

    /// Stretches all times alike.
    pub fn set_length(&mut self, host: &Host, length: f64) {
        self.change(host, |draft, _| {
            let before = draft.points.times().last().copied().filter(|&before| before > 0.0).unwrap_or(length);
            draft.points.times_mut().iter_mut().for_each(|time| *time = *time / before * length);
        });
    }

    /// Times the points so that the speed is the same all along.
    pub fn even_out(&mut self, host: &Host) {
        self.change(host, |PathDraft { points, .. }, own| {
            let steps_m = steps_m(points, own);
            let whole_m: f64 = steps_m.iter().sum();
            let times = points.times_mut();
            let [first, last] = [0, steps_m.len()].map(|index| times[index]);
            let mut gone_m = 0.0;
            for (index, step_m) in (1..steps_m.len()).zip(&steps_m).filter(|_| whole_m > 0.0) {
                gone_m += step_m;
                times[index] = (first + (last - first) * gone_m / whole_m).min(last);
            }
        });
    }
}
