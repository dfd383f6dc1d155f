//! The source's part of a path as plain columns, which a project can store and an editor can change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::path::{FACING, OCCLUSION, Path};
use super::path_file::{COLUMNS, PathDefaults, TimeOrigin};
use super::{Position, wrap_deg};
use crate::error::{Result, refuse};
use crate::text::Table;

const TIME: &str = "time";
const POLAR: [&str; 3] = ["azimuth", "elevation", "distance"];
const CARTESIAN: [&str; 3] = ["x", "y", "z"];
/// A curve is shaped by so many rows on each side.
const NEIGHBOURS: usize = 3;
/// Ends that are nearer than this, in metres or in degrees, are one place.
const SAME: f64 = 1e-6;

/// Columns by the names that they have in a path file, in degrees and metres.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PathPoints(BTreeMap<String, Vec<f64>>);

fn coordinates_of(place: Position, is_cartesian: bool) -> [f64; 3] {
    if is_cartesian {
        place.vector().to_array()
    } else {
        [place.azimuth_deg(), place.elevation_deg(), place.distance_m()]
    }
}

/// Where a coordinate is not given, it is that of `own`.
fn place_of(given: [Option<f64>; 3], is_cartesian: bool, own: Position) -> Position {
    let own = if given.contains(&None) { coordinates_of(own, is_cartesian) } else { [0.0; 3] };
    let [a, b, c] = [0, 1, 2].map(|axis| given[axis].unwrap_or(own[axis]));
    if is_cartesian { Position::new(a, b, c) } else { Position::polar(a, b, c.max(0.0)) }
}

impl Path {
    /// The place for some of its coordinates. Those that it has no column for are taken from `own`.
    pub(crate) fn completed(&self, coordinates: [f64; 3], own: Position) -> Position {
        let given = [0, 1, 2].map(|axis| self.column(axis).map(|_| coordinates[axis]));
        place_of(given, self.is_cartesian(), own)
    }
}

impl PathPoints {
    /// Leaves the head's columns out.
    pub fn of(path: &Path) -> Self {
        let names = if path.is_cartesian() { CARTESIAN } else { POLAR };
        let tracks = names.into_iter().zip(0..).chain([("facing", FACING), ("occlusion", OCCLUSION)]);
        let columns = tracks.filter_map(|(name, track)| Some((name, path.column(track)?)));
        Self(columns.chain([(TIME, path.times_s())]).map(|(name, rows)| (name.to_owned(), rows.to_vec())).collect())
    }

    pub fn starting_at(place: Position) -> Self {
        let columns = CARTESIAN.into_iter().zip(place.vector().to_array()).chain([(TIME, 0.0)]);
        Self(columns.map(|(name, value)| (name.to_owned(), vec![value])).collect())
    }

    pub fn times(&self) -> &[f64] {
        self.0.get(TIME).map_or(&[], Vec::as_slice)
    }

    pub fn times_mut(&mut self) -> &mut [f64] {
        self.0.get_mut(TIME).map_or(&mut [], Vec::as_mut_slice)
    }

    /// Whether it has any column but the times.
    pub fn moves_anything(&self) -> bool {
        self.0.len() > 1
    }

    fn is_cartesian(&self) -> bool {
        CARTESIAN.iter().any(|&name| self.0.contains_key(name))
    }

    fn names(&self) -> [&'static str; 3] {
        if self.is_cartesian() { CARTESIAN } else { POLAR }
    }

    /// A point's place. What there is no column for is taken from `own`.
    pub fn place(&self, index: usize, own: Position) -> Position {
        let given = self.names().map(|name| self.0.get(name).map(|rows| rows[index]));
        place_of(given, self.is_cartesian(), own)
    }

    /// Moves a point. A coordinate that leaves that of `own` gets a column.
    pub fn set_place(&mut self, index: usize, place: Position, own: Position) {
        let count = self.times().len();
        let [wanted, own] = [place, own].map(|place| coordinates_of(place, self.is_cartesian()));
        for (axis, name) in self.names().into_iter().enumerate() {
            if self.0.contains_key(name) || (wanted[axis] - own[axis]).abs() > SAME {
                self.0.entry(name.into()).or_insert_with(|| vec![own[axis]; count])[index] = wanted[axis];
            }
        }
    }

    /// Makes a copy of the point `from` at `index`, and gives that a time.
    pub fn insert(&mut self, index: usize, from: usize, time: f64) {
        self.0.values_mut().for_each(|rows| rows.insert(index, rows[from]));
        self.times_mut()[index] = time;
    }

    pub fn remove(&mut self, index: usize) {
        for rows in self.0.values_mut() {
            rows.remove(index);
        }
    }

    /// Whether it ends as it begins.
    pub fn is_closed(&self) -> bool {
        let comes_back = |(name, rows): (&String, &Vec<f64>)| {
            let gap = rows[rows.len() - 1] - rows[0];
            let is_angle = ["azimuth", "elevation", "facing"].contains(&name.as_str());
            name == TIME || if is_angle { wrap_deg(gap) } else { gap }.abs() < SAME
        };
        self.times().len() > 2 && self.0.iter().all(comes_back)
    }

    /// A closed path with the ends of the laps before and after it, which carry its curve over the seam.
    pub fn with_neighbouring_laps(&self) -> Self {
        let times = self.times();
        let last = times.len() - 1;
        let mut laps = self.clone();
        // One that waits before it sets off has no seam to smooth.
        let count = if times[0] == 0.0 { NEIGHBOURS.min(last) } else { 0 };
        for step in 1..=count {
            laps.insert(last + step, step, times[last] + times[step]);
        }
        for step in 1..=count {
            laps.insert(0, last - 1, times[last - step] - times[last]);
        }
        laps
    }

    /// # Errors
    /// The columns are not those of a path file, or a row is refused as it would be there.
    pub fn to_path(&self) -> Result<Path> {
        let count = self.times().len();
        if count == 0 || self.0.values().any(|rows| rows.len() != count) {
            refuse!("its columns are empty, or of different lengths");
        }
        let table = Table {
            columns: COLUMNS.iter().map(|column| self.0.get(column.names[0]).cloned()).collect(),
            has_unit: vec![true; COLUMNS.len()],
            lines: (1..=count as u32).collect(),
            ignored: Vec::new(),
        };
        Path::from_table(table, &PathDefaults { time_origin: Some(TimeOrigin::At(0.0)), ..PathDefaults::default() })
    }

    /// The text of a path file.
    pub fn to_csv(&self) -> String {
        let order = [TIME].into_iter().chain(self.names()).chain(["facing", "occlusion"]);
        let columns: Vec<_> = order.filter_map(|name| self.0.get_key_value(name)).collect();
        let header = columns.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(",");
        let row = |index: usize| columns.iter().map(|(_, rows)| rows[index].to_string()).collect::<Vec<_>>().join(",");
        [header].into_iter().chain((0..self.times().len()).map(row)).map(|line| line + "\n").collect()
    }
}
