//! A source's path, as a project keeps it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, refuse};
use crate::geometry::{Path, PathDefaults, PathPoints, SPEED_OF_SOUND_M_S};
use crate::limits;
use crate::motion::TimedPath;

/// More would make every save of the project slow.
const MOST_POINTS: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PathUnit {
    #[default]
    Seconds,
    Bars,
}

/// All that a user can change of a path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PathDraft {
    pub name: String,
    /// That of the points' times and of the start.
    #[serde(default)]
    pub unit: PathUnit,
    /// Where on the timeline its time 0 lies.
    #[serde(default)]
    pub start: f64,
    pub points: PathPoints,
}

/// A draft that has been checked, and can be played.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "PathDraft", into = "PathDraft")]
pub(crate) struct SourcePath {
    draft: PathDraft,
    timed: Arc<TimedPath>,
}

impl TryFrom<PathDraft> for SourcePath {
    type Error = Error;

    fn try_from(draft: PathDraft) -> Result<Self> {
        let points = &draft.points;
        let count = points.times().len();
        if count > MOST_POINTS {
            refuse!("it has {count} rows, and a project keeps up to {MOST_POINTS}; thin it out");
        }
        let once = points.to_path()?;
        let closed = points.is_closed().then(|| points.with_neighbouring_laps().to_path()).transpose()?;
        let timed = TimedPath { once, closed, start: draft.start, is_in_bars: draft.unit == PathUnit::Bars };
        Ok(Self { draft, timed: Arc::new(timed) })
    }
}

impl From<SourcePath> for PathDraft {
    fn from(path: SourcePath) -> Self {
        path.draft
    }
}

impl SourcePath {
    /// Returns the path in a file, and what is doubtful about that.
    pub fn read(file: &std::path::Path) -> Result<(Self, Vec<String>)> {
        let path = Path::read(file, &PathDefaults::default())?;
        let name = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let check = || {
            let points = PathPoints::of(&path);
            if !points.moves_anything() {
                refuse!("it has columns only for the head; import it as a take, in the Tracking tab");
            }
            path.reach_m(limits::MACH * SPEED_OF_SOUND_M_S)?;
            Self::try_from(PathDraft { name, unit: PathUnit::Seconds, start: 0.0, points })
        };
        let checked = check().map_err(|error| error.in_file(file))?;
        let mut remarks = remarks_on(&path);
        if path.turns_head() || path.moves_head() {
            remarks.push("its columns for the head are left out; import it as a take to hear those".into());
        }
        if checked.timed.once.reach_m(f64::INFINITY)? > limits::LIVE_DISTANCE_M * Path::CREST {
            remarks.push("where it is more than 300 m away, the source is brought in to 300 m".into());
        }
        Ok((checked, remarks))
    }

    pub fn draft(&self) -> &PathDraft {
        &self.draft
    }

    pub fn timed(&self) -> &Arc<TimedPath> {
        &self.timed
    }
}

/// What had to be guessed about a path file, or was left out.
pub(crate) fn remarks_on(path: &Path) -> Vec<String> {
    let ignored = path.ignored_columns();
    let unused = (!ignored.is_empty()).then(|| format!("these columns are not used: {}", ignored.join(", ")));
    path.notes().iter().cloned().chain(unused).collect()
}
