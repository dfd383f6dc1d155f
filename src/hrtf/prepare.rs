//! The steps from a measured set to a field, in order.

use glam::DVec3;

use super::condition::{BASS_HZ, DiffuseField, Equaliser};
use super::diffuse;
use super::field::{Field, Layer, MOST_LEAD};
use super::fit::{self, Timing};
use super::layout::{self, Shell};
use super::onset::Onsets;
use super::options::HrtfOptions;
use super::responses::Responses;
use super::ringing;
use super::set::{Credit, HrirSet};
use super::survey::Survey;
use super::window::Window;
use super::{bass, ear_size, near, onset};
use crate::dsp::energy;
use crate::dsp::grid::Grid;
use crate::error::Result;
use crate::geometry::HEAD_RADIUS_M;

#[derive(Debug)]
pub(super) struct Prepared {
    pub field: Field,
    pub credit: Credit,
    pub notes: Vec<String>,
    pub survey: Survey,
}

/// The most that one set's table takes at up to 48 kHz. It grows with the rate, up to four times.
const TABLE_BYTES: f64 = 60e6;
/// About how far apart the onsets of a real head lie, from the near side to the far one.
const USUAL_SPREAD_S: f64 = 0.8e-3;

/// The measurements at one distance, on their way into a table.
struct Part {
    distance_m: f64,
    directions: Vec<DVec3>,
    /// Each direction's share of the sphere.
    weights: Vec<f64>,
    responses: Responses,
    /// One for each response.
    timings: Vec<Timing>,
}

pub(super) fn prepare(set: &HrirSet, options: &HrtfOptions, sample_rate_hz: f64) -> Result<Prepared> {
    let as_stored = set.uncorrected.clone().filter(|_| options.raw).map(|samples| HrirSet { samples, ..set.clone() });
    let set = as_stored.as_ref().unwrap_or(set);
    let mut notes = set.notes.clone();
    let (usable, note) = set.usable()?;
    notes.extend(note);
    let kept_taps = ringing::worth_keeping(set, &usable, options.raw, &mut notes)?;
    let shells = layout::shells(&set.measurements, &usable);
    let mut parts: Vec<_> = shells.iter().map(|shell| Part::new(set, shell, kept_taps, options.raw)).collect();

    if parts[0].is_mirrored() {
        notes.push(if options.raw {
            "its azimuths are mirrored (the far ear leads), and raw rendering leaves them so".into()
        } else {
            parts.iter_mut().flat_map(|part| &mut part.directions).for_each(|direction| direction.y *= -1.0);
            "its azimuths were mirrored (the far ear led); left and right are corrected".into()
        });
    }
    let middle = parts[0].mean_onset();
    for part in &mut parts {
        // Sets differ in whether a nearer distance starts sooner; the engine adds the travel time.
        let own_middle = if options.raw { middle } else { part.mean_onset() };
        part.timings.iter_mut().for_each(|t| t.wanted = middle + (t.wanted - own_middle) * options.head_size);
    }

    if options.ear_size != 1.0 {
        resize_ears(&mut parts, options.ear_size);
    }

    let ratio = sample_rate_hz / set.sample_rate_hz;
    let window = Window::around(parts.iter().flat_map(|part| &part.timings), &parts[0].responses, ratio, options.raw);
    let mut parts: Vec<_> = parts.into_iter().map(|part| part.placed(&window, sample_rate_hz)).collect();
    if !options.raw {
        condition(&mut parts, 0.5 * set.sample_rate_hz.min(sample_rate_hz), options, &mut notes);
    }
    let field = tabulate(&parts, &window, options);
    let survey = Survey::new(set, &usable, &shells, &parts[0].directions);
    Ok(Prepared { field, credit: set.credit.clone(), notes, survey })
}

/// What all directions share is mostly the loudspeaker and the ear canal, so it stays where it is.
fn resize_ears(parts: &mut [Part], size: f64) {
    let taps = (parts[0].responses.taps as f64 * size.max(1.0)).ceil() as usize;
    parts.iter_mut().for_each(|part| part.responses.lengthen(taps));
    let colour = parts[0].diffuse_field();
    parts.iter_mut().for_each(|part| ear_size::scale(&mut part.responses, &mut part.timings, size));
    let equaliser = Equaliser::restoring(&colour, parts[0].diffuse_field());
    parts.iter_mut().for_each(|part| equaliser.apply(&mut part.responses, &part.timings));
}

fn condition(parts: &mut [Part], top_hz: f64, options: &HrtfOptions, notes: &mut Vec<String>) {
    let mut rebuilt_hz = None;
    if let Some(equaliser) = Equaliser::design(parts[0].diffuse_field(), top_hz, options) {
        parts.iter_mut().for_each(|part| equaliser.apply(&mut part.responses, &part.timings));
        rebuilt_hz = equaliser.extends_bass().then_some(BASS_HZ);
    }
    if options.bass_extension {
        let has_many = parts.len() > 1;
        let edges_hz = parts.iter_mut().filter_map(|part| part.mend_bass(options.head_size, has_many));
        rebuilt_hz = edges_hz.chain(rebuilt_hz).reduce(f64::max);
    }
    notes.extend(
        rebuilt_hz.map(|hz| {
            format!("its bass was uneven or weak, and is rebuilt below {:.0} Hz", 50.0 * (hz / 50.0).round())
        }),
    );
    let gain = if options.equal_loudness { 1.0 / parts[0].diffuse_field().loudness() } else { 1.0 };
    // The engine applies the distance law, whether or not the set's own distances follow it.
    let wanted_level = gain * parts[0].mean_level();
    for part in parts {
        let gain = (wanted_level / part.mean_level()) as f32;
        part.responses.samples.iter_mut().for_each(|tap| *tap *= gain);
    }
}

fn tabulate(parts: &[Part], window: &Window, options: &HrtfOptions) -> Field {
    let farthest = &parts[0];
    let Responses { sample_rate_hz, taps, .. } = farthest.responses;
    let onsets = || farthest.timings.iter().map(|timing| timing.wanted);
    let spread_s = (onsets().fold(f64::MIN, f64::max) - onsets().fold(f64::MAX, f64::min)) / sample_rate_hz;
    let sharpness = (spread_s / USUAL_SPREAD_S).max(1.0);

    let budget = TABLE_BYTES * (sample_rate_hz / 48e3).clamp(1.0, 4.0);
    let most_nodes = budget as usize / (parts.len() * 2 * taps * size_of::<f32>());
    let is_ring = farthest.directions.iter().all(|direction| direction.z.abs() < 0.01);
    let grid = if is_ring && sharpness > 4.0 {
        // The delay of a giant head turns too quickly for the usual grid.
        Grid::for_ring(720, most_nodes)
    } else if is_ring && options.raw && farthest.directions.len() > 180 {
        Grid::for_ring(360, most_nodes)
    } else {
        Grid::within(most_nodes)
    };
    let layer = |part: &Part| Layer {
        nearness: 1.0 / part.distance_m,
        table: fit::table(grid, &part.directions, &part.responses, &part.timings, options.raw),
    };
    let middle = farthest.mean_onset().round().max(0.0) as usize;
    if !options.raw || parts.len() > 1 {
        near::prepare();
    }
    let field = Field {
        sample_rate_hz,
        onset: middle,
        taps,
        lead: window.lead.unwrap_or(middle).min(MOST_LEAD),
        sharpness,
        head_radius_m: HEAD_RADIUS_M * options.head_size,
        is_raw: options.raw,
        grid,
        layers: parts.iter().map(layer).collect(),
        centre: farthest.diffuse_field().response(middle, taps),
        diffuse: Default::default(),
        ear_delay: Default::default(),
        decoders: Default::default(),
    };
    Field { diffuse: diffuse::mid_and_side(&field), ear_delay: diffuse::ear_delay(&field), ..field }
}

impl Part {
    fn new(set: &HrirSet, shell: &Shell, taps: usize, is_raw: bool) -> Self {
        let measurements = || shell.members.iter().map(|&index| &set.measurements[index]);
        let directions: Vec<_> = measurements().map(|measurement| measurement.direction).collect();
        let responses = Responses::select(set, &shell.members, taps);
        let in_taps = onset::find(responses.each(), taps, set.sample_rate_hz);
        let whole: Vec<_> = (measurements().zip(in_taps.as_chunks::<2>().0))
            .map(|(measurement, onsets)| [0, 1].map(|ear| onsets[ear] + measurement.delays[ear]))
            .collect();
        let timings = (onset::smooth(&directions, &whole, set.sample_rate_hz).into_iter().zip(measurements()))
            .flat_map(|(Onsets { ears, misplacement }, measurement)| {
                // A misplaced loudspeaker would make the pitch of a moving source waver.
                let kept = if is_raw { misplacement } else { 0.0 };
                [0, 1].map(|ear| Timing {
                    onset: ears[ear] + misplacement - measurement.delays[ear],
                    wanted: ears[ear] + kept,
                })
            })
            .collect();
        let weights = layout::area_weights(&directions);
        Self { distance_m: shell.distance_m, directions, weights, responses, timings }
    }

    /// Whether sources on the left reach the right ear both sooner and louder.
    fn is_mirrored(&self) -> bool {
        let (mut sooner, mut louder, mut sideways) = (0.0, 0.0, 0.0);
        for (index, direction) in self.directions.iter().enumerate() {
            let [left, right] = [0, 1].map(|ear| energy(self.responses.ear(index, ear)));
            sooner += direction.y * (self.timings[2 * index + 1].wanted - self.timings[2 * index].wanted);
            louder += direction.y * (left / right).ln();
            sideways += direction.y * direction.y;
        }
        // A set with no source off the median plane has nothing to tell.
        let left_lead_s = sooner / sideways.max(0.05) / self.responses.sample_rate_hz;
        let left_gain_db = 4.34 * louder / sideways.max(0.05);
        left_lead_s < -1e-4 && left_gain_db < 1.0 || left_lead_s < 1e-4 && left_gain_db < -3.0
    }

    /// Averages something over the responses, by their share of the sphere.
    fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        let weighted = (0..self.timings.len()).filter(|index| self.weights[index / 2] > 0.0);
        weighted.map(|index| 0.5 * self.weights[index / 2] * value(index)).sum()
    }

    fn mean_onset(&self) -> f64 {
        self.mean(|index| self.timings[index].wanted)
    }

    /// The gain straight ahead and behind, which a nearer source changes least.
    fn mean_level(&self) -> f64 {
        let (mut sum, mut weights) = (0.0, 0.0);
        for (index, response) in self.responses.each().enumerate() {
            let weight = (1.0 - self.directions[index / 2].y.abs()).powi(8) + 1e-9;
            sum += weight * (energy(response) + 1e-60).ln();
            weights += weight;
        }
        (0.5 * sum / weights).exp()
    }

    fn diffuse_field(&self) -> DiffuseField {
        DiffuseField::of(&self.responses, &self.weights)
    }

    /// The onsets that are wanted have been scaled by `head_size`, and the responses have not.
    fn mend_bass(&mut self, head_size: f64, is_one_of_many: bool) -> Option<f64> {
        let middle = self.mean_onset();
        let measured = bass::Measured {
            distance_m: self.distance_m,
            is_one_of_many,
            directions: &self.directions,
            onsets: self.timings.iter().map(|timing| timing.onset).collect(),
            lags: self.timings.iter().map(|timing| (timing.wanted - middle) / head_size).collect(),
        };
        bass::mend(&mut self.responses, &measured)
    }

    /// Resamples the responses and moves them into the field's window.
    fn placed(self, window: &Window, sample_rate_hz: f64) -> Self {
        let (responses, timings) = window.place(self.responses, &self.timings, sample_rate_hz);
        Self { responses, timings, ..self }
    }
}
