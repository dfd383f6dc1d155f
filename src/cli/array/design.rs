//! The flags of a design, and its report.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::figures;
use crate::array::{self, Array, Band, Body, Options, Report, Weights};
use crate::cli::failure::Failure;
use crate::cli::output::Output;
use crate::cli::values::{self, Switch, Within};
use crate::cli::{plot, report};
use crate::error::{Error, Result};
use crate::{Hrtf, HrtfOptions, HrtfSource};

/// The report tells of this many bands above the last that holds, which span about 750 Hz.
const JUST_ABOVE_BANDS: usize = 64;

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
#[group(id = "design")]
pub(in crate::cli) struct DesignOptions {
    /// The microphones: a CSV file of x,y,z in metres, a SOFA file's receivers, ambisonics (first
    /// order, AmbiX) or golomb [default: the receivers of a SOFA response]
    #[arg(long, value_name = "MICS.csv")]
    geometry: Option<PathBuf>,
    /// They lie on a solid sphere, and not in the free field
    #[arg(long)]
    rigid_sphere: bool,
    /// The array's measured responses to sources all round it
    #[arg(long, value_name = "ARRAY.sofa", conflicts_with_all = ["geometry", "rigid_sphere"])]
    steering: Option<PathBuf>,
    /// The head to imitate: ku100, kemar, sphere, or a SOFA file [default: ku100]
    #[arg(long, value_name = "SET")]
    hrtf: Option<PathBuf>,
    /// Imitate the set's own data, with no conditioning
    #[arg(long)]
    raw: bool,
    /// Design for sources this far above and below the horizon too, such as 15 or 30 [default: 0]
    #[arg(long, value_name = "DEG")]
    elevated: Option<Within<0, 75>>,
    /// The least mean white noise gain; less is more exact and less robust [default: 0]
    #[arg(long, value_name = "DB")]
    noise_gain: Option<Within<-30, 10>>,
    /// The most temporal distortion under 1.5 kHz, in microseconds; 0 is no bound [default: 15]
    #[arg(long, value_name = "US")]
    temporal: Option<Within<0, 300>>,
    /// Smooth the head's directivity first [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true)]
    smoothing: Option<Switch>,
    /// How far the head may turn to either side; 180 is a full circle [default: 90]
    #[arg(long, value_name = "DEG")]
    most_yaw: Option<Within<0, 180>>,
    /// How far it may look up and down [default: 15]
    #[arg(long, value_name = "DEG")]
    most_pitch: Option<Within<0, 60>>,
    /// Print the design's report as one JSON object
    #[arg(long)]
    json: bool,
    /// Draw the spectral and temporal distortion and the noise gain
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

pub(super) struct Outputs {
    pub file: Output,
    pub picture: Option<Output>,
}

impl DesignOptions {
    pub(super) fn outputs(&self, name: &Path, inputs: &[Option<&PathBuf>]) -> Result<Outputs> {
        let inputs = || {
            inputs
                .iter()
                .copied()
                .chain([&self.geometry, &self.steering, &self.hrtf].map(Option::as_ref))
                .flatten()
                .map(PathBuf::as_path)
        };
        match Output::create_each([&Some(name.to_owned()), &self.plot], inputs)? {
            [Some(file), picture] => Ok(Outputs { file, picture }),
            _ => unreachable!("the first is named"),
        }
    }

    /// Prints a result that is no part of the JSON.
    pub(super) fn say(&self, line: impl std::fmt::Display) {
        if self.json { report::note(line) } else { report::result(line) }
    }

    fn array(&self, sound: Option<&Path>) -> Result<Array, Failure> {
        let own = sound.filter(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sofa")));
        let is_called =
            |name: &str| self.geometry.as_ref().is_some_and(|given| given.as_os_str().eq_ignore_ascii_case(name));
        match (&self.steering, self.geometry.as_deref().or(own)) {
            (Some(steering), _) => Ok(Array::read_steering(steering)?),
            _ if self.rigid_sphere && (is_called("ambisonics") || is_called("golomb")) => {
                Err(Failure::Usage("that preset is not a rigid sphere".into()))
            }
            _ if is_called("ambisonics") => Ok(Array::ambisonics()),
            _ if is_called("golomb") => Ok(Array::golomb_plate()),
            (_, Some(path)) => {
                let array =
                    Array::read_geometry(path, if self.rigid_sphere { Body::RigidSphere } else { Body::FreeField })?;
                if array.may_be_rigid() {
                    report::warn(
                        path.display(),
                        "its microphones lie on a sphere, which is taken to be open; if it is solid, add --rigid-sphere",
                    );
                }
                Ok(array)
            }
            (_, None) => Err(Failure::Usage("describe the array with --geometry or --steering".into())),
        }
    }

    /// Reads the `saved` weights, or designs them. `sound` is the file that they are for, and its
    /// channels.
    pub(super) fn weights(
        &self,
        saved: Option<&Path>,
        sample_rate_hz: f64,
        sound: Option<(&Path, usize)>,
        picture: Option<Output>,
    ) -> Result<Weights, Failure> {
        if let Some(path) = saved {
            return Ok(Weights::read(path)?);
        }
        let array = self.array(sound.map(|sound| sound.0))?;
        if let Some((path, channels)) = sound {
            array::check_channels(channels, array.channels()).map_err(|error: Error| error.in_file(path))?;
        }
        let set = self.hrtf.as_deref().map(HrtfSource::named).unwrap_or_default();
        let hrtf = Hrtf::load(&set, &HrtfOptions { raw: self.raw, ..HrtfOptions::default() }, sample_rate_hz)?;
        let usual = Options::default();
        let options = Options {
            elevation_deg: values::or(self.elevated, usual.elevation_deg),
            noise_gain_db: values::or(self.noise_gain, usual.noise_gain_db),
            most_temporal_s: self
                .temporal
                .map_or(usual.most_temporal_s, |bound| (bound.0 > 0.0).then_some(1e-6 * bound.0)),
            is_smoothed: values::is_on(self.smoothing),
            orientations: Options::grid(values::or(self.most_yaw, 90.0), values::or(self.most_pitch, 15.0)),
        };
        let progress = report::progress("Designing", Some(options.orientations.len() as u64));
        let design = array::design(&array, &hrtf, &options, |_| progress.inc(1))?;
        drop(progress);
        if let Some(picture) = picture {
            picture.finish_with(
                plot::figure(&format!("{} microphones as {set}", array.channels()), &figures::of(&design.report))?
                    .as_bytes(),
            )?;
        }
        self.tell(&design.report, &options);
        Ok(design.weights)
    }

    fn tell(&self, report: &Report, options: &Options) {
        let noise_gain_db = report.bands.iter().map(|band| band.noise_gain_db).fold(f64::MAX, f64::min);
        if noise_gain_db < options.noise_gain_db - 0.05 {
            report::note(format_args!(
                "warning: this array cannot reach a noise gain of {} dB at every frequency",
                options.noise_gain_db
            ));
        }
        if self.json {
            let band = |band: &Band| json!({"frequency": band.frequency_hz, "distortion": band.distortion_db, "noise_gain": band.noise_gain_db, "temporal": band.temporal_s});
            let bands: Vec<_> = report.bands.iter().map(band).collect();
            return report::result(
                json!({"holds_to": report.holds_to_hz(), "noise_gain": noise_gain_db, "temporal": report.most_temporal_s(), "bands": bands}),
            );
        }
        let next = report.bands.iter().filter(|band| band.frequency_hz > report.holds_to_hz()).take(JUST_ABOVE_BANDS);
        let [least, most] = next.fold([0.0f64; 2], |range, band| {
            [range[0].min(band.distortion_db[0]), range[1].max(band.distortion_db[1])]
        });
        report::result(match report.holds_to_hz() {
            0.0 => format!(
                "Spectral distortion  misses -1.5 to +0.5 dB from the lowest frequencies on, with {least:.1} to {most:+.1} dB"
            ),
            hz if least == most => format!("Spectral distortion  within -1.5 to +0.5 dB up to {hz:.0} Hz"),
            hz => format!(
                "Spectral distortion  within -1.5 to +0.5 dB up to {hz:.0} Hz; just above, {least:.1} to {most:+.1} dB"
            ),
        });
        report::result(format_args!(
            "White noise gain     {:.1} dB or more",
            (10.0 * noise_gain_db).round() / 10.0 + 0.0
        ));
        report::result(format_args!(
            "Temporal distortion  {:.0} µs at most, under 1.5 kHz",
            1e6 * report.most_temporal_s()
        ));
    }
}
