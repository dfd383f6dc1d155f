//! An array, and its steering vectors: what each microphone hears of a plane wave.

use std::f64::consts::TAU;
use std::path::Path;

use faer::Mat;
use glam::DVec3;

use super::MOST_MICROPHONES;
use super::grid::Grid;
use super::steering::Steering;
use crate::dsp::resample::LongResampler;
use crate::dsp::spectrum::{self, Complex32, Complex64};
use crate::error::{Result, refuse};
use crate::geometry::{Position, SPEED_OF_SOUND_M_S};
use crate::hrtf::{self, sphere::Sphere};
use crate::sofa::{Domain, Sofa};
use crate::text::{Column, Quantity, Table};

const WIDEST_M: f64 = 2.0;
const CLOSEST_M: f64 = 1e-3;
/// A measured direction stands in for one that is this near, as a chord: 12 degrees.
const MOST_MISS: f64 = 0.21;
/// Measured steering is lifted by at most 20 dB where its loudspeaker was weak.
const LEAST_POWER: f32 = 1e-2;

/// What the microphones are mounted on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body {
    /// Nothing that sound would notice.
    FreeField,
    /// A solid sphere around the origin.
    RigidSphere,
}

/// A microphone array.
#[derive(Clone, Debug)]
pub struct Array(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Placed(Vec<DVec3>, Body),
    Ambisonics,
    Measured {
        sample_rate_hz: f64,
        directions: Vec<DVec3>,
        /// As `[direction][microphone]`, each with its delay in samples.
        responses: Vec<(Vec<f32>, f64)>,
    },
}

impl Array {
    /// Omnidirectional microphones, in the order of their channels.
    ///
    /// # Errors
    /// There are too few or too many, two coincide, the array is over 2 m wide, or it is not on the
    /// sphere that it is said to be on.
    pub fn new(positions: &[Position], body: Body) -> Result<Self> {
        let points: Vec<_> = positions.iter().map(|position| position.vector()).collect();
        check_count(points.len())?;
        let pairs = || (0..points.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        let width_m = pairs().map(|(a, b)| points[a].distance(points[b])).fold(0.0, f64::max);
        if !points.iter().all(|point| point.is_finite()) {
            refuse!("some of its positions are not numbers");
        } else if width_m > WIDEST_M {
            refuse!(
                "the array is {width_m:.1} m wide, so its positions may be in millimetres or centimetres; give metres, or head the columns `x (mm)`"
            );
        } else if let Some((a, b)) = pairs().find(|&(a, b)| points[a].distance(points[b]) < CLOSEST_M) {
            refuse!(
                "microphones {} and {} coincide; each needs its own place, and for Ambisonics there is a preset",
                a + 1,
                b + 1
            );
        } else if body == Body::RigidSphere && !is_round(&points) {
            refuse!("its microphones are not equally far from 0,0,0, so they are not on a rigid sphere");
        }
        // Positions may be given in a room's frame, or from a corner.
        let centre =
            if body == Body::FreeField { points.iter().sum::<DVec3>() / points.len() as f64 } else { DVec3::ZERO };
        Ok(Self(Kind::Placed(points.into_iter().map(|point| point - centre).collect(), body)))
    }

    /// Reads positions from a CSV file with the columns `x,y,z`, or from a SOFA file's receivers.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn read_geometry(path: &Path, body: Body) -> Result<Self> {
        let read = || -> Result<Vec<_>> {
            if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sofa")) {
                return Sofa::open(path)?.receiver_positions();
            }
            let columns = [&["x"], &["y"], &["z"]].map(|names| Column { names, quantity: Quantity::Length });
            let [Some(x), Some(y), z] = &Table::read(path, &columns, MOST_MICROPHONES)?.columns[..] else {
                refuse!("it needs the columns x,y,z, with a row for each channel");
            };
            Ok((0..x.len()).map(|row| Position::new(x[row], y[row], z.as_ref().map_or(0.0, |z| z[row]))).collect())
        };
        read().and_then(|positions| Self::new(&positions, body)).map_err(|error| error.in_file(path))
    }

    /// Reads the array's measured responses to sources all around it, from a SOFA file.
    ///
    /// # Errors
    /// Names the file and what is wrong with it.
    pub fn read_steering(path: &Path) -> Result<Self> {
        let read = || {
            let sofa = Sofa::open(path)?;
            check_count(sofa.receivers)?;
            if sofa.domain != Domain::Time || sofa.emitters > 1 || sofa.measurements < 12 {
                refuse!(
                    "steering needs impulse responses from one loudspeaker in 12 directions or more; a room's response belongs under --response"
                );
            }
            let (sample_rate_hz, samples) = (sofa.sample_rate_hz()?, sofa.impulse_responses()?);
            let responses: Vec<_> = samples.chunks(sofa.samples).map(<[f32]>::to_vec).zip(sofa.delays()?).collect();
            if !hrtf::is_sound(&samples)
                || responses.iter().any(|response| !(0.0..=0.1 * sample_rate_hz).contains(&response.1))
            {
                refuse!("it is silent, or has taps or delays that are not usable; export it again");
            }
            let directions = sofa.placements()?.iter().map(|placement| placement.heard_from().0).collect();
            Ok(Self(Kind::Measured { sample_rate_hz, directions, responses }))
        };
        read().map_err(|error| error.in_file(path))
    }

    /// First-order Ambisonics as AmbiX: the channels W, Y, Z and X, normalised as SN3D.
    pub fn ambisonics() -> Self {
        Self(Kind::Ambisonics)
    }

    /// 24 microphones on a level plate of 20 by 20 cm, like the paper's. Their x and their y are each
    /// the marks of the shortest Golomb ruler.
    pub fn golomb_plate() -> Self {
        const MARKS: [u16; 24] = [
            0, 9, 33, 37, 38, 97, 122, 129, 140, 142, 152, 191, 205, 208, 252, 278, 286, 326, 332, 353, 368, 384, 403,
            425,
        ];
        // Which mark along y goes with each along x: the pairing that a search found to resolve the
        // most patterns around the horizon from 2 to 4 kHz.
        const PARTNERS: [usize; 24] =
            [4, 22, 17, 9, 0, 19, 11, 1, 14, 6, 23, 13, 3, 8, 15, 20, 12, 7, 16, 21, 2, 10, 18, 5];
        let mark = |index: usize| 0.2 * (f64::from(MARKS[index]) / 425.0 - 0.5);
        let place = |index: usize| DVec3::new(mark(index), mark(PARTNERS[index]), 0.0);
        Self(Kind::Placed((0..24).map(place).collect(), Body::FreeField))
    }

    /// The number of its microphones.
    pub fn channels(&self) -> usize {
        match &self.0 {
            Kind::Placed(points, _) => points.len(),
            Kind::Ambisonics => 4,
            Kind::Measured { directions, responses, .. } => responses.len() / directions.len(),
        }
    }

    /// From its centre; none if it is not given by positions.
    pub fn positions(&self) -> Vec<Position> {
        if let Kind::Placed(points, _) = &self.0 {
            points.iter().copied().map(Position::from_vector).collect()
        } else {
            Vec::new()
        }
    }

    /// Whether it is said to be in the free field, though it has the shape of a sphere.
    pub fn may_be_rigid(&self) -> bool {
        let has_height = |points: &[DVec3]| points.iter().any(|point| point.z.abs() > 0.3 * point.length());
        matches!(&self.0, Kind::Placed(points, Body::FreeField) if points.len() > 8 && has_height(points) && is_round(points))
    }

    /// The directions that it can steer to in place of the wanted ones, each once.
    pub(super) fn directions_for(&self, wanted: &[DVec3]) -> Result<Vec<DVec3>> {
        let Kind::Measured { directions, .. } = &self.0 else { return Ok(wanted.to_vec()) };
        let mut found = Vec::new();
        for &direction in wanted {
            let (index, miss) = hrtf::nearest(directions, direction);
            if miss > MOST_MISS {
                let (azimuth, elevation) = crate::geometry::angles_deg(direction);
                refuse!(
                    "the steering has no measurement near azimuth {azimuth:.0}°, elevation {elevation:.0}°; it must go all round"
                );
            } else if !found.contains(&directions[index]) {
                found.push(directions[index]);
            }
        }
        Ok(found)
    }

    /// At each bin of the grid.
    pub(super) fn steering(&self, directions: &[DVec3], grid: Grid) -> Vec<Steering> {
        let (points, body) = match &self.0 {
            Kind::Placed(points, body) => (points, body),
            Kind::Ambisonics => return (0..grid.bins()).map(|_| ambisonic_steering(directions)).collect(),
            Kind::Measured { sample_rate_hz, directions: measured, responses } => {
                let of = |direction: &DVec3| {
                    &responses[hrtf::nearest(measured, *direction).0 * self.channels()..][..self.channels()]
                };
                let responses: Vec<_> = directions.iter().flat_map(of).collect();
                return measured_steering(&responses, self.channels(), *sample_rate_hz, grid);
            }
        };
        let radius_m = points.iter().map(|at| at.length()).sum::<f64>() / points.len() as f64;
        let at_bin = |bin: usize| {
            let hz = grid.hz(bin);
            let sphere = (*body == Body::RigidSphere && bin > 0).then(|| Sphere::new(hz, radius_m, 0.0));
            let heard = |direction: usize, microphone: usize| {
                let (from, at) = (directions[direction], points[microphone]);
                let pressure = match &sphere {
                    Some(sphere) => sphere.pressure(from.dot(at.normalize())),
                    None => Complex64::cis(TAU * hz * from.dot(at) / SPEED_OF_SOUND_M_S),
                };
                Complex32::new(pressure.re as f32, pressure.im as f32)
            };
            Steering { vectors: Mat::from_fn(directions.len(), points.len(), heard), noises: vec![1.0; points.len()] }
        };
        (0..grid.bins()).map(at_bin).collect()
    }
}

fn ambisonic_steering(directions: &[DVec3]) -> Steering {
    let heard = |row: usize, channel: usize| {
        let DVec3 { x, y, z } = directions[row];
        Complex32::from([1.0, y, z, x][channel] as f32)
    };
    // A diffuse field has a third of its power in each directional channel, and so has the noise.
    let directional = 3f32.sqrt().recip();
    Steering {
        vectors: Mat::from_fn(directions.len(), 4, heard),
        noises: vec![1.0, directional, directional, directional],
    }
}

/// Cuts the responses around their common peak, which leaves the room and the travel time out.
fn measured_steering(responses: &[&(Vec<f32>, f64)], channels: usize, from_hz: f64, grid: Grid) -> Vec<Steering> {
    let longest = responses.iter().map(|(taps, delay)| taps.len() + delay.ceil() as usize).max().unwrap_or(1);
    let mut resampler = LongResampler::new(longest, from_hz, grid.sample_rate_hz);
    let resampled = |(taps, delay): &&(Vec<f32>, f64)| {
        let mut output = vec![0.0; resampler.output_len];
        resampler.apply(taps, *delay, &mut output);
        output
    };
    let responses: Vec<_> = responses.iter().map(resampled).collect();
    let mut peaks: Vec<_> = responses.iter().map(|taps| crate::dsp::peak_index(taps)).collect();
    peaks.sort_unstable();
    let centre = peaks[peaks.len() / 2];
    let start = centre.saturating_sub(grid.taps / 4);
    let mut fft = grid.fft();
    let mut vectors = vec![Mat::zeros(responses.len() / channels, channels); grid.bins()];
    for (index, response) in responses.iter().enumerate() {
        let mut part = response[start..].to_vec();
        part.resize(centre - start + grid.taps / 2, 0.0);
        spectrum::fade_out(&mut part, grid.taps / 8);
        spectrum::delay(fft.analyse(&part), start as f64 - centre as f64);
        vectors
            .iter_mut()
            .zip(&fft.bins)
            .for_each(|(vectors, bin)| vectors[(index / channels, index % channels)] = *bin);
    }
    let power = |vectors: &Mat<Complex32>| vectors.squared_norm_l2() / responses.len() as f32 + 1e-30;
    let least = LEAST_POWER * vectors.iter().map(power).sum::<f32>() / vectors.len() as f32;
    let steering = |vectors: Mat<Complex32>| {
        let own = power(&vectors);
        let lift = Complex32::from((least / own).max(1.0).sqrt());
        Steering { vectors: vectors * faer::Scale(lift), noises: vec![own.max(least).sqrt(); channels] }
    };
    vectors.into_iter().map(steering).collect()
}

fn check_count(microphones: usize) -> Result<()> {
    if !(2..=MOST_MICROPHONES).contains(&microphones) {
        refuse!("an array needs from 2 to {MOST_MICROPHONES} microphones, and this has {microphones}");
    }
    Ok(())
}

fn is_round(points: &[DVec3]) -> bool {
    points.iter().all(|point| (point.length() / points[0].length() - 1.0).abs() < 0.05)
}
