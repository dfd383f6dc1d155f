//! The motion of a source and a head over time, as a path file gives it.

use std::ops::Range;

use glam::DVec3;

use super::curve::{Cubic, Curve};
use super::path_file::{COLUMNS, PathDefaults, Rows, TRACKS};
use super::{HeadPose, Position, wrap_deg};
use crate::error::{Result, refuse};
use crate::limits;
use crate::text::Table;

/// Which of a path's tracks hold what.
const SOURCE: Range<usize> = 0..3;
const HEAD_POSE: Range<usize> = 3..6;
const HEAD_PLACE: Range<usize> = 6..9;
pub(super) const FACING: usize = 9;
pub(super) const OCCLUSION: usize = 10;
/// The tracks that move as one thing.
const GROUPS: [Range<usize>; 5] = [SOURCE, HEAD_POSE, HEAD_PLACE, FACING..FACING + 1, OCCLUSION..OCCLUSION + 1];
/// Speeds are checked at this many steps from row to row.
const STEPS: u32 = 8;

/// One coordinate over all rows.
#[derive(Clone, Debug)]
enum Track {
    Fixed(f64),
    Rows(Vec<f64>),
}

impl Track {
    fn row(&self, row: usize) -> f64 {
        match self {
            Self::Fixed(value) => *value,
            Self::Rows(values) => values[row],
        }
    }
}

/// Where a source is, and where the head is and how it points, at any time.
///
/// Motion is smooth through the rows, steady where they are steady, still between equal rows and
/// takes the short way round. It rests before the first row and after the last. Two rows with one
/// time are a jump.
#[derive(Clone, Debug)]
pub struct Path {
    times_s: Vec<f64>,
    lines: Vec<u32>,
    is_cartesian: bool,
    /// Angles are unwrapped.
    tracks: [Track; TRACKS],
    ignored_columns: Vec<String>,
    notes: Vec<String>,
}

impl Path {
    /// A crest between two of the steps that are checked lies at most this much farther out.
    pub(crate) const CREST: f64 = 1.05;

    /// A source and a head that stay where `defaults` puts them, the source by `defaults.polar`.
    pub fn still(defaults: &PathDefaults) -> Self {
        let mut values = [0.0; TRACKS];
        values[SOURCE].copy_from_slice(&defaults.polar);
        values[HEAD_POSE].copy_from_slice(&[defaults.head.yaw_deg, defaults.head.pitch_deg, defaults.head.roll_deg]);
        values[HEAD_PLACE].copy_from_slice(&defaults.head_position.vector().to_array());
        Self {
            times_s: vec![0.0],
            lines: vec![1],
            is_cartesian: false,
            tracks: values.map(Track::Fixed),
            ignored_columns: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Reads a path file.
    ///
    /// # Errors
    /// Names the file, the line and the cause.
    pub fn read(file: &std::path::Path, defaults: &PathDefaults) -> Result<Self> {
        Self::from_table(Table::read(file, &COLUMNS, limits::PATH_ROWS)?, defaults).map_err(|error| error.in_file(file))
    }

    /// Reads the text of a path file.
    ///
    /// # Errors
    /// Names the line and the cause.
    pub fn parse(csv: &str, defaults: &PathDefaults) -> Result<Self> {
        Self::from_table(Table::parse(csv, &COLUMNS, limits::PATH_ROWS)?, defaults)
    }

    pub(super) fn from_table(table: Table, defaults: &PathDefaults) -> Result<Self> {
        let Rows { times_s, lines, is_cartesian, tracks: columns, ignored_columns, notes } =
            Rows::new(table, defaults)?;
        let mut tracks = Self::still(defaults).tracks;
        if is_cartesian {
            tracks[SOURCE].clone_from_slice(&defaults.cartesian.map(Track::Fixed));
        }
        for (index, (track, values)) in tracks.iter_mut().zip(columns).enumerate() {
            let Some(mut values) = values else { continue };
            if HEAD_POSE.contains(&index) || index == FACING || !is_cartesian && index < 2 {
                unwrap_angles(&mut values);
            }
            *track = Track::Rows(values);
        }
        let path = Self { times_s, lines, is_cartesian, tracks, ignored_columns, notes };
        path.check_rows()?;
        Ok(path)
    }

    /// The header's names that mean nothing here, which may be worth a warning.
    pub fn ignored_columns(&self) -> &[String] {
        &self.ignored_columns
    }

    /// What had to be guessed about the file, and how to settle it.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// From when anything first moves until everything rests, or `None` if nothing moves.
    pub fn motion_s(&self) -> Option<Range<f64>> {
        let mut moving = (0..self.times_s.len() - 1).filter(|&row| self.differs(row, 0..self.tracks.len()));
        let first = moving.next()?;
        Some(self.times_s[first]..self.times_s[moving.next_back().unwrap_or(first) + 1])
    }

    /// Whether it has columns for the source's place.
    #[cfg(feature = "scene-files")]
    pub(crate) fn places_source(&self) -> bool {
        self.has_columns(SOURCE)
    }

    /// Whether it has any columns but the head's.
    #[cfg(feature = "scene-files")]
    pub(crate) fn bears_on_source(&self) -> bool {
        self.places_source() || self.has_columns(FACING..OCCLUSION + 1)
    }

    /// Whether the file has columns that turn the head.
    pub fn turns_head(&self) -> bool {
        self.has_columns(HEAD_POSE)
    }

    /// Whether the file has columns for the head's place.
    pub fn moves_head(&self) -> bool {
        self.has_columns(HEAD_PLACE)
    }

    fn has_columns(&self, tracks: Range<usize>) -> bool {
        self.tracks[tracks].iter().any(|track| matches!(track, Track::Rows(_)))
    }

    /// The rows of a track, in the order of [`TRACKS`], if the file has a column for it.
    #[cfg(feature = "plugin")]
    pub(super) fn column(&self, track: usize) -> Option<&[f64]> {
        if let Track::Rows(values) = &self.tracks[track] { Some(values) } else { None }
    }

    #[cfg(feature = "plugin")]
    pub(super) fn times_s(&self) -> &[f64] {
        &self.times_s
    }

    #[cfg(feature = "scene-files")]
    pub(crate) fn rows(&self) -> usize {
        self.times_s.len()
    }

    /// The times of the first and the last row.
    pub(crate) fn span_s(&self) -> [f64; 2] {
        [self.times_s[0], self.times_s[self.times_s.len() - 1]]
    }

    pub(crate) fn is_cartesian(&self) -> bool {
        self.is_cartesian
    }

    /// Where the source is and how the head points at a time.
    pub fn at(&self, time_s: f64) -> (Position, HeadPose) {
        let sample = PathCursor::default().advance(self, time_s);
        (sample.position, sample.head)
    }

    /// Returns a distance that the source stays within, having checked that it never nears or
    /// recedes faster than `most_speed_m_s`.
    ///
    /// # Errors
    /// Names the line that leads to a faster motion.
    pub fn reach_m(&self, most_speed_m_s: f64) -> Result<f64> {
        let distance_m = |coordinates: DVec3| self.distance_m(coordinates.to_array());
        let step_m = |from: DVec3, to: DVec3| (distance_m(to) - distance_m(from)).abs();
        self.survey(SOURCE, distance_m, step_m, most_speed_m_s, "the source nears or recedes")
    }

    /// Returns a distance from the origin that the head stays within, having checked that it never
    /// moves faster than `most_speed_m_s`.
    ///
    /// # Errors
    /// Names the line that leads to a faster motion.
    pub fn head_reach_m(&self, most_speed_m_s: f64) -> Result<f64> {
        self.survey(HEAD_PLACE, DVec3::length, DVec3::distance, most_speed_m_s, "the head moves")
    }

    /// Follows three tracks, and returns the farthest that they go.
    fn survey(
        &self,
        tracks: Range<usize>,
        distance_m: impl Fn(DVec3) -> f64,
        step_m: impl Fn(DVec3, DVec3) -> f64,
        most_speed_m_s: f64,
        what_happens: &str,
    ) -> Result<f64> {
        let mut reach_m: f64 = 0.0;
        for row in 0..self.times_s.len() {
            let mut before = self.row_values(row, tracks.start);
            reach_m = reach_m.max(distance_m(before));
            let step_s = self.times_s.get(row + 1).map_or(0.0, |next| (next - self.times_s[row]) / f64::from(STEPS));
            if step_s == 0.0 || !self.differs(row, tracks.clone()) {
                continue;
            }
            let cubics = [0, 1, 2].map(|axis| self.cubic(tracks.start + axis, row));
            for step in 1..=STEPS {
                let t = f64::from(step) / f64::from(STEPS);
                let now = DVec3::from(cubics.map(|cubic| cubic.at(t)));
                let speed = step_m(before, now) / step_s;
                if speed > most_speed_m_s * (1.0 + 1e-9) {
                    refuse!(
                        "line {}: {what_happens} at {speed:.0} m/s on its way there, and the limit is \
                         {most_speed_m_s:.0} m/s; allow more time, or give two rows the same time to jump",
                        self.lines[row + 1]
                    );
                }
                reach_m = reach_m.max(distance_m(now));
                before = now;
            }
        }
        Ok((reach_m * Self::CREST).min(limits::DISTANCE_M))
    }

    fn check_rows(&self) -> Result<()> {
        for (row, line) in self.lines.iter().enumerate() {
            if row > 0 && self.times_s[row] < self.times_s[row - 1] {
                let (time, earlier) = (self.times_s[row], self.times_s[row - 1]);
                refuse!("line {line}: time runs back from {earlier} to {time}; sort the rows by time");
            }
            let distance = self.distance_m(self.row_values(row, SOURCE.start).to_array());
            if !(0.0..=limits::DISTANCE_M).contains(&distance) {
                refuse!("line {line}: the distance is {distance} m; keep it from 0 to 20000 m");
            }
            let head_m = self.row_values(row, HEAD_PLACE.start).length();
            if head_m > limits::DISTANCE_M {
                refuse!("line {line}: the head is {head_m} m from the origin; keep it within 20000 m");
            }
            let occlusion = self.tracks[OCCLUSION].row(row);
            if !(0.0..=100.0).contains(&occlusion) {
                refuse!("line {line}: the occlusion is {occlusion} %; keep it from 0 to 100");
            }
        }
        Ok(())
    }

    fn distance_m(&self, [a, b, c]: [f64; 3]) -> f64 {
        if self.is_cartesian { Position::new(a, b, c).distance_m() } else { c }
    }

    /// A row of three tracks, from `first_track` on.
    fn row_values(&self, row: usize, first_track: usize) -> DVec3 {
        DVec3::from([0, 1, 2].map(|axis| self.tracks[first_track + axis].row(row)))
    }

    /// Whether any of the tracks changes from `row` to the next.
    fn differs(&self, row: usize, tracks: Range<usize>) -> bool {
        self.tracks[tracks].iter().any(|track| track.row(row) != track.row(row + 1))
    }

    fn cubic(&self, track: usize, row: usize) -> Cubic {
        let group = GROUPS.into_iter().find(|group| group.contains(&track)).unwrap_or(SOURCE);
        match &self.tracks[track] {
            Track::Rows(values) if row + 1 < values.len() && self.differs(row, group) => {
                Curve { times: &self.times_s, values }.segment(row)
            }
            still => Cubic::hermite([still.row(row); 2], [0.0; 2]),
        }
    }
}

fn unwrap_angles(angles_deg: &mut [f64]) {
    let mut before = (angles_deg[0], angles_deg[0]);
    for angle in angles_deg {
        // Equal rows must stay exactly equal, so the step is taken between the file's own values.
        before = (*angle, before.1 + wrap_deg(*angle - before.0));
        *angle = before.1;
    }
}

/// A path at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PathSample {
    pub position: Position,
    /// The same as the path gives it: x, y and z, or azimuth, elevation and distance.
    #[cfg_attr(not(feature = "plugin"), allow(dead_code))]
    pub coordinates: [f64; 3],
    pub head: HeadPose,
    pub head_position: Position,
    /// These two are `None` if the file has no column for them.
    pub facing_deg: Option<f64>,
    pub occlusion_percent: Option<f64>,
    /// Whether the source jumped since the cursor's last time.
    pub source_jumped: bool,
    /// Whether the head did.
    pub head_jumped: bool,
}

/// Walks forward along a path, keeping the curves of the present segment.
#[derive(Clone, Debug, Default)]
pub(crate) struct PathCursor {
    /// How the path stays after its last row, once that has passed.
    end: Option<PathSample>,
    row: Option<usize>,
    cubics: [Cubic; TRACKS],
}

impl PathCursor {
    #[inline(always)]
    pub fn advance(&mut self, path: &Path, time_s: f64) -> PathSample {
        if let Some(end) = self.end {
            return end;
        }
        let sample = self.follow(path, time_s);
        if self.row.is_some_and(|row| row + 1 >= path.times_s.len()) {
            self.end = Some(PathSample { source_jumped: false, head_jumped: false, ..sample });
        }
        sample
    }

    fn follow(&mut self, path: &Path, time_s: f64) -> PathSample {
        let times = &path.times_s;
        let (mut source_jumped, mut head_jumped) = (false, false);
        let reached = || times.partition_point(|&time| time <= time_s).saturating_sub(1);
        let mut row = self.row.unwrap_or_else(reached);
        while times.get(row + 1).is_some_and(|&next| next <= time_s) {
            if times[row + 1] == times[row] {
                source_jumped |= path.differs(row, SOURCE) || path.differs(row, FACING..FACING + 1);
                head_jumped |= path.differs(row, HEAD_POSE) || path.differs(row, HEAD_PLACE);
            }
            row += 1;
        }
        if self.row.replace(row) != Some(row) {
            self.cubics = std::array::from_fn(|track| path.cubic(track, row));
        }
        let t = match times.get(row + 1) {
            Some(next) if time_s > times[row] => (time_s - times[row]) / (next - times[row]),
            _ => 0.0,
        };
        let mut values = [0.0; TRACKS];
        values.iter_mut().zip(&self.cubics).for_each(|(value, cubic)| *value = cubic.at(t));
        let [a, b, c, yaw, pitch, roll, head_x, head_y, head_z, ..] = values;
        let given = |track: usize| matches!(path.tracks[track], Track::Rows(_)).then_some(values[track]);
        PathSample {
            position: if path.is_cartesian { Position::new(a, b, c) } else { Position::polar(a, b, c.max(0.0)) },
            coordinates: [a, b, c],
            head: HeadPose::new(yaw, pitch, roll),
            head_position: Position::new(head_x, head_y, head_z),
            facing_deg: given(FACING),
            occlusion_percent: given(OCCLUSION),
            source_jumped,
            head_jumped,
        }
    }
}
