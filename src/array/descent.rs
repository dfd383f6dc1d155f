//! Minimises a smooth cost by the limited-memory method of Broyden, Fletcher, Goldfarb and Shanno.
//!
//! It takes a fixed number of evaluations, and relies on variables that are scaled to a curvature of about 1.

use std::collections::VecDeque;

use crate::dsp::{add_scaled, dot};

const MEMORY: usize = 8;
const FIRST_STEP: f32 = 0.1;
/// A step that gains less than this share of what the slope promises is shortened by the second.
const LEAST_GAIN: f64 = 1e-4;
const SHORTENING: f32 = 0.3;

/// A step that was taken, and how the gradient changed over it.
struct Lesson {
    step: Vec<f32>,
    change: Vec<f32>,
    curvature: f32,
}

/// The Newton step for the curvature that the lessons imply.
fn step_from(lessons: &VecDeque<Lesson>, gradient: &[f32]) -> Vec<f32> {
    let mut step: Vec<_> = gradient.iter().map(|slope| -slope).collect();
    let mut shares = Vec::new();
    for lesson in lessons.iter().rev() {
        shares.push(dot(&lesson.step, &step) / lesson.curvature);
        add_scaled(&mut step, &lesson.change, -shares[shares.len() - 1]);
    }
    let scale = lessons.back().map_or(FIRST_STEP, |last| last.curvature / dot(&last.change, &last.change));
    step.iter_mut().for_each(|part| *part *= scale);
    for (lesson, share) in lessons.iter().zip(shares.iter().rev()) {
        let returned = dot(&lesson.change, &step) / lesson.curvature;
        add_scaled(&mut step, &lesson.step, share - returned);
    }
    step
}

/// Starts with `len` variables at 0. `cost` returns its value and its gradient.
pub(super) fn minimise(len: usize, evaluations: usize, mut cost: impl FnMut(&[f32]) -> (f64, Vec<f32>)) -> Vec<f32> {
    let mut place = vec![0.0; len];
    let (mut value, mut gradient) = cost(&place);
    let mut lessons = VecDeque::new();
    let mut step = step_from(&lessons, &gradient);
    for _ in 1..evaluations {
        let next: Vec<_> = place.iter().zip(&step).map(|(part, step)| part + step).collect();
        let (next_value, next_gradient) = cost(&next);
        let is_gain = next_value <= value + LEAST_GAIN * f64::from(dot(&step, &gradient));
        if !is_gain {
            step.iter_mut().for_each(|part| *part *= SHORTENING);
            continue;
        }
        let change: Vec<_> = next_gradient.iter().zip(&gradient).map(|(new, old)| new - old).collect();
        let curvature = dot(&step, &change);
        if curvature > 1e-20 {
            lessons.push_back(Lesson { step, change, curvature });
        }
        if lessons.len() > MEMORY {
            lessons.pop_front();
        }
        (place, value, gradient) = (next, next_value, next_gradient);
        step = step_from(&lessons, &gradient);
    }
    place
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_bottom_of_rosenbrocks_valley() {
        let found = minimise(2, 200, |at| {
            let [x, y] = [at[0], at[1]];
            let gradient = vec![2.0 * (x - 1.0) - 400.0 * x * (y - x * x), 200.0 * (y - x * x)];
            (f64::from((1.0 - x).powi(2) + 100.0 * (y - x * x).powi(2)), gradient)
        });
        assert!(found.iter().all(|part| (part - 1.0).abs() < 1e-3), "{found:?}");
    }
}
