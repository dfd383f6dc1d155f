//! Designs the filters for every orientation, and measures how near they come.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec3;

use super::microphones::{Array, Steering};
use super::solver::{Attempt, Basis, DISTORTION_DB, Solver, Start};
use super::target;
use super::weights::Weights;
use crate::dsp::smoothstep;
use crate::dsp::spectrum::{Complex32, Complex64, Fft};
use crate::error::{Result, refuse};
use crate::geometry::{HeadPose, Orientation, Position, unit_vector};
use crate::hrtf::Hrtf;
use crate::{limits, parallel};

const FILTER_S: f64 = 0.01;
/// The filters fade out between these.
const TOP_HZ: [f64; 2] = [20e3, 22e3];
/// In the lowest bins the weights change so fast that the taper costs noise gain; it is paid ahead.
const LOW_BINS: usize = 5;
const LOW_MARGIN_DB: f64 = 0.5;
/// The ears follow the phase up to here.
const PHASE_HZ: f64 = 1500.0;
/// Once this many frequencies in a row have missed the limits, the array is past its reach, and a
/// few iterations do nearly as well as many.
const MOST_MISSES: usize = 3;
const ITERATIONS: [usize; 2] = [300, 30];
/// The bound on the temporal distortion is scaled by the first of these at which the other limits hold.
const LADDER: [f64; 11] = [0.6, 0.8, 1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.0];
/// Keeping the phase may leave a direction with no less than this share of its power: -6 dB.
const HOLE: f32 = 0.25;
/// In radians.
const MOST_PHASE: f64 = 2.5;
const RESTARTS: usize = 8;
/// Where the report looks, as the paper's Figure 2 does.
const SHOWN_ELEVATIONS_DEG: [f64; 2] = [0.0, 15.0];

/// What to design. The defaults are the paper's best case.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The sources lie every 5 degrees around the horizon, and unless this is 0, also this far above
    /// and below it.
    pub elevation_deg: f64,
    /// The least mean white noise gain, from -30 to 10 dB.
    pub noise_gain_db: f64,
    /// The most temporal distortion under 1.5 kHz, which the paper does not bound. For sources on the
    /// horizon alone it gives way, by up to six times, where that lets the other limits hold.
    pub most_temporal_s: Option<f64>,
    /// Whether the head's directivity is smoothed first.
    pub is_smoothed: bool,
    /// The head's poses.
    pub orientations: Vec<HeadPose>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            elevation_deg: 0.0,
            noise_gain_db: 0.0,
            most_temporal_s: Some(15e-6),
            is_smoothed: true,
            orientations: Self::grid(90.0, 15.0),
        }
    }
}

impl Options {
    /// Yaws 5 degrees apart and pitches 7.5 degrees apart, as far to either side as given.
    pub fn grid(most_yaw_deg: f64, most_pitch_deg: f64) -> Vec<HeadPose> {
        let steps = |most: f64, step: f64| {
            (-(most / step) as i32..=(most / step) as i32).map(move |index| step * f64::from(index))
        };
        let yaws = move || steps(most_yaw_deg.min(180.0), 5.0).filter(|&yaw| yaw > -180.0);
        steps(most_pitch_deg.min(82.5), 7.5)
            .flat_map(|pitch| yaws().map(move |yaw| HeadPose::new(yaw, pitch, 0.0)))
            .collect()
    }
}

/// The worst at one frequency, over both ears, all orientations and all directions of the design.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// Where.
    pub frequency_hz: f64,
    /// The least and the most spectral distortion (equation 3).
    pub distortion_db: [f64; 2],
    /// The least mean white noise gain (equation 5).
    pub noise_gain_db: f64,
    /// The most temporal distortion (equation 7), early or late.
    pub temporal_s: f64,
}

/// The left ear's errors around one ring of sources, for the orientation nearest to straight ahead.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pattern {
    /// The ring's.
    pub elevation_deg: f64,
    /// Its sources'.
    pub azimuths_deg: Vec<f64>,
    /// As `[band][azimuth]`.
    pub distortions_db: Vec<Vec<f64>>,
    /// As `[band][azimuth]`.
    pub temporals_s: Vec<Vec<f64>>,
}

/// How near a design comes, at the frequencies that it was made for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Rising, without 0 Hz.
    pub bands: Vec<Band>,
    /// On the horizon, and 15 degrees up if the array can steer there.
    pub patterns: Vec<Pattern>,
}

impl Report {
    /// Up to where the limits on the spectral distortion hold everywhere.
    pub fn holds_to_hz(&self) -> f64 {
        let holds = |band: &&Band| {
            band.distortion_db[0] >= DISTORTION_DB[0] - 1e-3 && band.distortion_db[1] <= DISTORTION_DB[1] + 1e-3
        };
        self.bands.iter().take_while(holds).last().map_or(0.0, |band| band.frequency_hz)
    }

    /// The most temporal distortion under 1.5 kHz.
    pub fn most_temporal_s(&self) -> f64 {
        self.bands.iter().filter(|band| band.frequency_hz <= PHASE_HZ).fold(0.0, |most, band| band.temporal_s.max(most))
    }
}

/// Filters, and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// At the set's rate.
    pub weights: Weights,
    /// Of them.
    pub report: Report,
}

fn ring(elevation_deg: f64) -> impl Iterator<Item = DVec3> {
    (-35..=36).map(move |step| unit_vector(5.0 * f64::from(step), elevation_deg))
}

/// The spectral and the temporal distortion of a value beside its target.
fn errors(value: Complex32, target: Complex32, frequency_hz: f64) -> (f64, f64) {
    let ratio = value / target;
    (10.0 * f64::from(ratio.norm_sqr() + 1e-12).log10(), f64::from(ratio.arg()) / (TAU * frequency_hz))
}

/// How one ear's design stands, from one frequency to the next.
struct Ear {
    solver: Solver,
    /// Where on the ladder to start.
    rung: usize,
    /// How many frequencies in a row have not kept the limits.
    misses: usize,
    /// Whether the array has lost the phase, so that keeping to it would cut holes into the sound.
    is_phase_lost: bool,
}

/// What all orientations share. The sources stay in the room as the head turns, so the steering and
/// its decomposition serve them all.
struct Designer<'a> {
    hrtf: &'a Hrtf,
    options: &'a Options,
    directions: Vec<DVec3>,
    gains: Vec<Vec<f64>>,
    bases: Vec<Basis>,
    step_hz: f64,
}

/// One orientation's weights as `[ear][bin][microphone]`, and what they achieve.
#[derive(Clone, Default)]
struct Solved {
    weights: [Vec<Vec<Complex32>>; 2],
    bands: Vec<Band>,
}

impl Designer<'_> {
    fn targets(&self, fft: &mut Fft, pose: HeadPose, directions: &[DVec3]) -> [Vec<Vec<Complex32>>; 2] {
        let heard =
            directions.iter().map(|&direction| Orientation::from(pose).sees(Position::from_vector(direction)).0);
        target::spectra(self.hrtf, &heard.collect::<Vec<_>>(), fft, self.bases.len(), self.options.is_smoothed)
    }

    /// What to try at a frequency.
    fn attempts(&self, hz: f64, &Ear { rung, misses, is_phase_lost, .. }: &Ear) -> Vec<Attempt> {
        let attempt = |start, most_phase| Attempt { start, most_phase, iterations: ITERATIONS[0] };
        let bound = self.options.most_temporal_s.filter(|_| hz > 0.0).map(|seconds| TAU * hz * seconds);
        let bounded = |factor: &f64| Some(attempt(Start::Nearest, Some((factor * bound?).min(MOST_PHASE) as f32)));
        let (ladder, is_past_reach) = (LADDER[rung..].iter().filter_map(bounded), misses >= MOST_MISSES);
        let free = [Start::Nearest, Start::Previous].map(|start| attempt(start, None));
        match bounded(&1.0) {
            _ if hz <= PHASE_HZ && is_phase_lost => vec![attempt(Start::Previous, None)],
            None if hz <= PHASE_HZ => free.into(),
            // Where the limits are out of reach, giving up the phase for them is what sounds poor.
            Some(plain) if hz <= PHASE_HZ && (is_past_reach || self.options.elevation_deg > 0.0) => vec![plain],
            _ if hz <= PHASE_HZ => ladder.collect(),
            _ if is_past_reach => vec![Attempt { iterations: ITERATIONS[1], ..attempt(Start::Previous, None) }],
            _ => ladder.chain(free).chain([attempt(Start::Shaken, None); RESTARTS]).collect(),
        }
    }

    /// Returns the amounts of the basis's patterns.
    fn solve_ear(&self, ear: &mut Ear, hz: f64, basis: &Basis, target: &[Complex32]) -> Vec<Complex32> {
        let attempts = self.attempts(hz, ear);
        let (amounts, held) = ear.solver.solve(basis, target, &attempts);
        let is_hole = |(value, aimed): (&Complex32, &Complex32)| value.norm_sqr() < HOLE * aimed.norm_sqr();
        if hz <= PHASE_HZ && !ear.is_phase_lost && basis.pattern(&amounts).iter().zip(target).any(is_hole) {
            ear.is_phase_lost = true;
            return self.solve_ear(ear, hz, basis, target);
        }
        ear.misses = if held.is_some() { 0 } else { ear.misses + 1 };
        // The next frequency will need much the same.
        ear.rung = held.map_or(ear.rung, |index| (ear.rung + index).min(LADDER.len() - 1).saturating_sub(2));
        amounts
    }

    fn solve(&self, fft: &mut Fft, pose: HeadPose) -> Solved {
        let band = |bin: usize| Band {
            frequency_hz: self.step_hz * bin as f64,
            distortion_db: [f64::MAX, f64::MIN],
            noise_gain_db: f64::MAX,
            temporal_s: 0.0,
        };
        let mut solved = Solved { bands: (0..self.bases.len()).map(band).collect(), ..Solved::default() };
        let targets = self.targets(fft, pose, &self.directions);
        let mut ears = [(); 2].map(|()| Ear {
            solver: Solver::new(self.directions.len()),
            rung: 0,
            misses: 0,
            is_phase_lost: false,
        });
        // Where the ears no longer follow the phase, the error that both share is not heard. It is taken
        // into the next frequency's target, which leaves the array's aperture to their difference.
        let mut shared = vec![Complex32::ONE; self.directions.len()];
        for (bin, (basis, band)) in self.bases.iter().zip(&mut solved.bands).enumerate() {
            let (hz, mut drift) = (band.frequency_hz, vec![0.0; shared.len()]);
            for ((ear, targets), all_weights) in ears.iter_mut().zip(&targets).zip(&mut solved.weights) {
                let target: Vec<_> = targets.iter().zip(&shared).map(|(spectrum, turn)| spectrum[bin] * turn).collect();
                let amounts = self.solve_ear(ear, hz, basis, &target);
                let (pattern, weights) = (basis.pattern(&amounts), basis.weights(&amounts));
                let power = |values: &[Complex32]| f64::from(values.iter().map(Complex32::norm_sqr).sum::<f32>());
                let noise_gain_db = 10.0 * (power(&pattern) / pattern.len() as f64 / power(&weights)).log10();
                for (((value, aimed), spectrum), drift) in pattern.iter().zip(&target).zip(targets).zip(&mut drift) {
                    let (distortion_db, temporal_s) = errors(*value, spectrum[bin], hz);
                    band.include(&Band {
                        frequency_hz: hz,
                        distortion_db: [distortion_db; 2],
                        noise_gain_db,
                        temporal_s: temporal_s.abs(),
                    });
                    *drift += 0.5 * (value / aimed).arg();
                }
                all_weights.push(weights);
            }
            if hz > PHASE_HZ && ears.iter().all(|ear| ear.misses == 0) {
                shared.iter_mut().zip(drift).for_each(|(turn, drift)| *turn *= Complex32::cis(drift));
            }
        }
        solved
    }

    /// Centres each filter in its length, and tapers its ends.
    fn filters(&self, fft: &mut Fft, solved: &Solved, filters: &mut [f32]) {
        let (taps, channels) = (fft.len(), self.gains[0].len());
        for (index, filter) in filters.chunks_exact_mut(taps).enumerate() {
            let (weights, microphone) = (&solved.weights[index / channels], index % channels);
            fft.bins.fill(Complex32::ZERO);
            for (bin, ((value, weights), gains)) in fft.bins.iter_mut().zip(weights).zip(&self.gains).enumerate() {
                let top = smoothstep((TOP_HZ[1] - self.step_hz * bin as f64) / (TOP_HZ[1] - TOP_HZ[0]));
                *value = weights[microphone] * (gains[microphone] * top) as f32 * if bin % 2 == 0 { 1.0 } else { -1.0 };
            }
            for (tap, (slot, value)) in filter.iter_mut().zip(fft.inverse()).enumerate() {
                *slot = *value * smoothstep(8.0 * tap.min(taps - tap) as f64 / taps as f64) as f32;
            }
        }
    }

    fn pattern(
        &self,
        array: &Array,
        fft: &mut Fft,
        (pose, solved): (HeadPose, &Solved),
        elevation_deg: f64,
    ) -> Option<Pattern> {
        let directions = array.directions_for(&ring(elevation_deg).collect::<Vec<_>>()).ok()?;
        let Steering { vectors, gains } =
            array.steering(&directions, self.hrtf.sample_rate_hz(), fft.len(), self.bases.len());
        let [targets, _] = self.targets(fft, pose, &directions);
        let at_bin = |bin: usize| -> (Vec<_>, Vec<_>) {
            let weights = solved.weights[0][bin].iter().map(|weight| {
                Complex64::new(weight.re.into(), weight.im.into()) * (self.gains[bin][0] / gains[bin][0])
            });
            let values = vectors[bin]
                .iter()
                .map(|vector| weights.clone().zip(vector).map(|(weight, heard)| weight * heard).sum::<Complex64>());
            values
                .zip(&targets)
                .map(|(value, target)| {
                    errors(Complex32::new(value.re as f32, value.im as f32), target[bin], self.step_hz * bin as f64)
                })
                .unzip()
        };
        let (distortions_db, temporals_s) = (1..self.bases.len()).map(at_bin).unzip();
        let azimuths_deg = directions.iter().map(|&direction| Position::from_vector(direction).azimuth_deg()).collect();
        Some(Pattern { elevation_deg, azimuths_deg, distortions_db, temporals_s })
    }
}

impl Band {
    fn include(&mut self, other: &Self) {
        self.distortion_db =
            [self.distortion_db[0].min(other.distortion_db[0]), self.distortion_db[1].max(other.distortion_db[1])];
        (self.noise_gain_db, self.temporal_s) =
            (self.noise_gain_db.min(other.noise_gain_db), self.temporal_s.max(other.temporal_s));
    }
}

/// Designs on all cores. `progress` is told how many orientations are done.
///
/// # Errors
/// An option is out of range, or measured steering lacks directions.
pub fn design(array: &Array, hrtf: &Hrtf, options: &Options, progress: impl Fn(usize) + Sync) -> Result<Design> {
    let (sample_rate_hz, channels, poses) = (hrtf.sample_rate_hz(), array.channels(), &options.orientations);
    let taps = ((FILTER_S * sample_rate_hz) as usize).next_power_of_two();
    if !(0.0..=75.0).contains(&options.elevation_deg) || !(-30.0..=10.0).contains(&options.noise_gain_db) {
        refuse!("the elevation must be from 0 to 75°, and the noise gain from -30 to 10 dB");
    } else if options.most_temporal_s.is_some_and(|seconds| !(1e-6..=300e-6).contains(&seconds)) {
        refuse!("the bound on the temporal distortion must be from 1 to 300 µs");
    } else if poses.is_empty() || poses.iter().any(|&pose| !Orientation::from(pose).0.is_finite()) {
        refuse!("a design needs orientations, all of which are numbers");
    } else if (poses.len() * 2 * channels * taps * size_of::<f32>()) as u64 > limits::SOFA_BYTES / 2 {
        refuse!("the filters would take over 1 GiB; choose fewer orientations or a lower rate");
    }
    let elevations =
        if options.elevation_deg == 0.0 { vec![0.0] } else { vec![0.0, -options.elevation_deg, options.elevation_deg] };
    let directions = array.directions_for(&elevations.into_iter().flat_map(ring).collect::<Vec<_>>())?;
    let step_hz = sample_rate_hz / taps as f64;
    let Steering { vectors, gains } =
        array.steering(&directions, sample_rate_hz, taps, (taps / 2).min((TOP_HZ[1] / step_hz) as usize + 1));
    let basis = |(bin, steering): (usize, &Vec<_>)| {
        let margin_db = if bin <= LOW_BINS && array.has_aperture() { LOW_MARGIN_DB } else { 0.0 };
        Basis::new(steering, 10f64.powf(0.1 * (options.noise_gain_db + margin_db)))
    };
    let bases = vectors.iter().enumerate().map(basis).collect::<Result<_>>()?;
    let designer = Designer { hrtf, options, directions, gains, bases, step_hz };

    let turn = |index: &usize| poses[*index].yaw_deg.hypot(poses[*index].pitch_deg);
    let ahead = (0..poses.len()).min_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(0);
    let (mut filters, mut all, done) =
        (vec![0.0; poses.len() * 2 * channels * taps], vec![Solved::default(); poses.len()], AtomicUsize::new(0));
    let each = filters.chunks_exact_mut(2 * channels * taps).zip(&mut all).enumerate();
    parallel::for_each_with(
        each,
        || Fft::new(taps),
        |fft, (index, (filters, solved))| {
            *solved = designer.solve(fft, poses[index]);
            designer.filters(fft, solved, filters);
            if index != ahead {
                solved.weights = Default::default();
            }
            progress(done.fetch_add(1, Ordering::Relaxed) + 1);
        },
    );

    let mut bands = all[0].bands.split_off(1);
    all[1..]
        .iter()
        .for_each(|solved| bands.iter_mut().zip(&solved.bands[1..]).for_each(|(band, other)| band.include(other)));
    let shown =
        |elevation_deg| designer.pattern(array, &mut Fft::new(taps), (poses[ahead], &all[ahead]), elevation_deg);
    let report = Report { bands, patterns: SHOWN_ELEVATIONS_DEG.into_iter().filter_map(shown).collect() };
    Ok(Design {
        weights: Weights {
            sample_rate_hz,
            channels,
            taps,
            orientations: poses.clone(),
            credit: hrtf.credit().clone(),
            filters,
        },
        report,
    })
}
