//! An array, and its steering vectors: what each microphone hears of a plane wave.

use std::f64::consts::TAU;
use std::path::Path;

use glam::DVec3;

use super::MOST_MICROPHONES;
use crate::dsp::resample::LongResampler;
use crate::dsp::spectrum::{self, Complex64, Fft};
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
const LEAST_POWER: f64 = 1e-2;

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

/// The steering vectors of some directions.
pub(super) struct Steering {
    /// As `[bin][direction][microphone]`, scaled so that a usual microphone has unit noise.
    pub vectors: Vec<Vec<Vec<Complex64>>>,
    /// What undoes that scaling in a filter, as `[bin][microphone]`.
    pub gains: Vec<Vec<f64>>,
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

    /// Whether it tells directions apart by its size, which takes large weights at low frequencies.
    pub(super) fn has_aperture(&self) -> bool {
        !matches!(self.0, Kind::Ambisonics)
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

    /// At the first `bins` bins of an FFT of `taps`.
    pub(super) fn steering(&self, directions: &[DVec3], sample_rate_hz: f64, taps: usize, bins: usize) -> Steering {
        let modelled = |bin: usize| -> Vec<Vec<Complex64>> {
            let hz = bin as f64 * sample_rate_hz / taps as f64;
            let each = |points: &[DVec3], hear: &dyn Fn(DVec3, DVec3) -> Complex64| {
                directions.iter().map(|&from| points.iter().map(|&at| hear(from, at)).collect()).collect()
            };
            match &self.0 {
                Kind::Placed(points, Body::FreeField) => {
                    each(points, &|from, at| Complex64::cis(TAU * hz * from.dot(at) / SPEED_OF_SOUND_M_S))
                }
                Kind::Placed(points, Body::RigidSphere) => {
                    let sphere =
                        Sphere::new(hz, points.iter().map(|at| at.length()).sum::<f64>() / points.len() as f64, 0.0);
                    each(points, &|from, at| {
                        if bin == 0 { Complex64::ONE } else { sphere.pressure(from.dot(at.normalize())) }
                    })
                }
                _ => each(&[DVec3::ZERO, DVec3::Y, DVec3::Z, DVec3::X], &|from, axis| {
                    Complex64::from(if axis == DVec3::ZERO { 1.0 } else { 3f64.sqrt() * from.dot(axis) })
                }),
            }
        };
        // In N3D the four channels of a diffuse field, and so their noises, are equally strong.
        let gain = |channel: usize| if matches!(self.0, Kind::Ambisonics) && channel > 0 { 3f64.sqrt() } else { 1.0 };
        match &self.0 {
            Kind::Measured { sample_rate_hz: own_hz, directions: measured, responses } => {
                let of = |direction: &DVec3| {
                    &responses[hrtf::nearest(measured, *direction).0 * self.channels()..][..self.channels()]
                };
                measured_steering(
                    &directions.iter().flat_map(of).collect::<Vec<_>>(),
                    self.channels(),
                    [*own_hz, sample_rate_hz],
                    taps,
                    bins,
                )
            }
            _ => Steering {
                vectors: (0..bins).map(modelled).collect(),
                gains: vec![(0..self.channels()).map(gain).collect(); bins],
            },
        }
    }
}

/// Cuts the responses around their common peak, which leaves the room and the travel time out.
fn measured_steering(
    responses: &[&(Vec<f32>, f64)],
    channels: usize,
    [from_hz, to_hz]: [f64; 2],
    taps: usize,
    bins: usize,
) -> Steering {
    let longest = responses.iter().map(|(taps, delay)| taps.len() + delay.ceil() as usize).max().unwrap_or(1);
    let (mut resampler, mut fft) = (LongResampler::new(longest, from_hz, to_hz), Fft::new(taps));
    let resampled = |(taps, delay): &&(Vec<f32>, f64)| {
        let mut output = vec![0.0; resampler.output_len];
        resampler.apply(taps, *delay, &mut output);
        output
    };
    let responses: Vec<_> = responses.iter().map(resampled).collect();
    let mut peaks: Vec<_> = responses.iter().map(|taps| crate::dsp::peak_index(taps)).collect();
    peaks.sort_unstable();
    let (centre, mut vectors) = (peaks[peaks.len() / 2], vec![vec![Vec::new(); responses.len() / channels]; bins]);
    for (index, response) in responses.iter().enumerate() {
        let start = centre.saturating_sub(taps / 4);
        let mut part = response[start..].to_vec();
        part.resize(centre - start + taps / 2, 0.0);
        spectrum::fade_out(&mut part, taps / 8);
        spectrum::delay(fft.analyse(&part), start as f64 - centre as f64);
        vectors
            .iter_mut()
            .zip(&fft.bins)
            .for_each(|(vectors, bin)| vectors[index / channels].push(Complex64::new(bin.re.into(), bin.im.into())));
    }
    let powers: Vec<_> = vectors
        .iter()
        .map(|bin| bin.iter().flatten().map(Complex64::norm_sqr).sum::<f64>() / responses.len() as f64 + 1e-300)
        .collect();
    let usual = powers.iter().sum::<f64>() / bins as f64;
    vectors
        .iter_mut()
        .zip(&powers)
        .for_each(|(bin, power)| bin.iter_mut().flatten().for_each(|value| *value /= power.sqrt()));
    Steering {
        vectors,
        gains: powers.iter().map(|power| vec![power.max(LEAST_POWER * usual).sqrt().recip(); channels]).collect(),
    }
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
