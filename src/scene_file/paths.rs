//! Reads path files, and says what is doubtful about them.

use std::io::Read;
use std::ops::Range;

use crate::audio::{Warn, is_standard_stream};
use crate::error::{Error, Result};
use crate::geometry::{AngleUnit, Path, PathDefaults, TimeUnit};
use crate::parameters::{Given, path_origin};
use crate::text;

/// Milliseconds that are read as seconds make a path a thousand times as long as its sound.
const SUSPICIOUS_LENGTH_RATIO: f64 = 100.0;

/// Adds the units and the origin that `options` give.
pub(crate) fn with_options(defaults: PathDefaults, options: &Given) -> PathDefaults {
    const TIME_UNITS: [TimeUnit; 4] =
        [TimeUnit::Seconds, TimeUnit::Milliseconds, TimeUnit::Microseconds, TimeUnit::Nanoseconds];
    const ANGLE_UNITS: [AngleUnit; 2] = [AngleUnit::Degrees, AngleUnit::Radians];
    PathDefaults {
        time_unit: options.own_number("path_time_unit").map(|index| TIME_UNITS[index as usize]),
        angle_unit: options.own_number("path_angle_unit").map(|index| ANGLE_UNITS[index as usize]),
        time_origin: options.text("path_origin").and_then(|origin| path_origin(origin).ok()),
        ..defaults
    }
}

/// With no file, the path rests at the defaults.
pub(crate) fn read(file: Option<&std::path::Path>, defaults: &PathDefaults, warn: &Warn) -> Result<Path> {
    let Some(file) = file else { return Ok(Path::still(defaults)) };
    let path = if is_standard_stream(file) { read_standard_input(defaults) } else { Path::read(file, defaults) }?;
    warn_of(&path, file, warn);
    Ok(path)
}

/// The same for a path file's text, which messages call `name`.
pub(super) fn parse(name: &std::path::Path, text: &str, defaults: &PathDefaults, warn: &Warn) -> Result<Path> {
    let path = Path::parse(text, defaults).map_err(|error| error.in_file(name))?;
    warn_of(&path, name, warn);
    Ok(path)
}

fn warn_of(path: &Path, file: &std::path::Path, warn: &Warn) {
    if !path.ignored_columns().is_empty() {
        warn(file, &format!("these columns are not used: {}", path.ignored_columns().join(", ")));
    }
    path.notes().iter().for_each(|note| warn(file, note));
}

fn read_standard_input(defaults: &PathDefaults) -> Result<Path> {
    let name = std::path::Path::new("standard input");
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map_err(Error::io(name))?;
    Path::parse(&text::decode(&bytes), defaults).map_err(|error| error.in_file(name))
}

/// Warns if the time in which a path moves all but misses that in which its sound plays.
pub(crate) fn warn_if_unheard(file: &std::path::Path, motion_s: Option<Range<f64>>, sound_s: Range<f64>, warn: &Warn) {
    let Some(motion_s) = motion_s else { return };
    let spans = format!(
        "it moves from {:.2} to {:.2} s and the sound plays from {:.2} to {:.2} s",
        motion_s.start, motion_s.end, sound_s.start, sound_s.end
    );
    let unit_cure = "if its times are milliseconds, add --path-time-unit ms";
    if motion_s.start >= sound_s.end || motion_s.end <= sound_s.start {
        let origin_cure = "to start at its first row, add --path-origin first";
        warn(file, &format!("no motion falls within the sound: {spans}; {unit_cure}; {origin_cure}"));
    } else if motion_s.end > SUSPICIOUS_LENGTH_RATIO * sound_s.end.max(1.0) {
        warn(file, &format!("{spans}; {unit_cure}"));
    }
}
