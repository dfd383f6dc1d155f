//! A take as a path file, and a path file as a take.

use std::fmt::Write;

use super::poses::{MOST_SAMPLES, Pose, RATE_HZ, Sample, Stretch, Take};
use crate::error::{Result, refuse};
use crate::geometry::{HeadPose, Orientation, Path, PathCursor};

impl Take {
    /// Takes the head's columns.
    pub fn from_path(path: &Path) -> Result<Self> {
        if !path.turns_head() && !path.moves_head() {
            refuse!(
                "it has no columns for the head; a take needs yaw,pitch,roll or qw,qx,qy,qz, or head_x,head_y,head_z"
            );
        }
        let [first, last] = path.span_s().map(|time_s| (time_s * RATE_HZ).round());
        if last - first >= MOST_SAMPLES as f64 {
            let hours = (last - first) / RATE_HZ / 3600.0;
            refuse!(
                "it lasts {hours:.1} hours, and a take holds 3; if its times are milliseconds, head them `time (ms)`"
            );
        }
        let mut cursor = PathCursor::default();
        let mut stretches = Vec::new();
        for index in first as i64..=last as i64 {
            let now = cursor.advance(path, index as f64 / RATE_HZ);
            let pose = Pose { rotation: Orientation::from(now.head).0, place: now.head_position.vector() };
            Stretch::add_to(&mut stretches, index, pose.sample(), now.head_jumped);
        }
        Ok(Self::new(stretches))
    }

    pub fn to_csv(&self) -> String {
        let mut samples = self.stretches.iter().flat_map(|stretch| &stretch.samples);
        let has_places = samples.any(|sample| sample[4..] != [0; 3]);
        let mut csv = "time,yaw (deg),pitch (deg),roll (deg)".to_owned();
        csv += if has_places { ",head_x,head_y,head_z\n" } else { "\n" };
        let mut write_row = |index: i64, sample: &Sample| {
            let Pose { rotation, place } = Pose::from_steps(sample.map(f64::from));
            let HeadPose { yaw_deg, pitch_deg, roll_deg } = Orientation(rotation).pose();
            let _ = write!(csv, "{:.2},{yaw_deg:.4},{pitch_deg:.4},{roll_deg:.4}", index as f64 / RATE_HZ);
            if has_places {
                let _ = write!(csv, ",{:.5},{:.5},{:.5}", place.x, place.y, place.z);
            }
            csv.push('\n');
        };
        for (number, stretch) in self.stretches.iter().enumerate() {
            (stretch.first..).zip(&stretch.samples).for_each(|(index, sample)| write_row(index, sample));
            // It rests until the next stretch, and two rows with one time are the jump to that.
            if let Some(next) = self.stretches.get(number + 1).filter(|next| next.first > stretch.last()) {
                write_row(next.first, &stretch.samples[stretch.samples.len() - 1]);
            }
        }
        csv
    }
}
