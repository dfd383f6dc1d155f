//! Takes of a turning head, made by plain convolution with a measured circle.

use std::f64::consts::PI;

use soundwake::measure::{self, Estimate, Options, Take};
use soundwake::{HeadPose, HrirSet, Path, PathDefaults};

use super::measure::level_db;
use super::{C, Ears, RATE, corpus, frames, noise};

pub const SECONDS: f64 = 45.0;

pub fn circle(centimetres: u32) -> Option<HrirSet> {
    Some(HrirSet::read_sofa(&corpus(&format!("hrtf/ku100_thk_nf{centimetres:03}_circ360.sofa"))?).unwrap())
}

pub fn stepped(t: f64) -> HeadPose {
    let stops = 72.0 * t / SECONDS;
    HeadPose::new(5.0 * (stops.floor() + (6.0 * stops.fract() - 5.0).max(0.0)), 0.0, 0.0)
}

pub fn free(t: f64) -> HeadPose {
    HeadPose::new(-8.3 * t + 5.0 * (0.9 * t).sin() + 1.2 * (2.3 * t).sin() + 3.0, 0.0, 0.0)
}

/// An image of the loudspeaker.
pub struct Wall {
    pub azimuth_deg: f64,
    pub delay_s: f64,
    pub gain: f32,
}

/// How a take is made.
#[derive(Clone, Copy)]
pub struct Session {
    pub head: fn(f64) -> HeadPose,
    pub seconds: f64,
    pub drift: f64,
    /// What the log's times lack.
    pub offset_s: f64,
    pub snr_db: f64,
    /// What the logged yaw has too much at a time.
    pub yaw_error_deg: fn(f64) -> f64,
    /// How much further from the loudspeaker the head is at a time.
    pub sway_m: fn(f64) -> f64,
    pub walls: &'static [Wall],
}

impl Session {
    pub fn new(head: fn(f64) -> HeadPose) -> Self {
        Self {
            head,
            seconds: SECONDS,
            drift: 0.0,
            offset_s: 0.0,
            snr_db: 40.0,
            yaw_error_deg: |_| 0.0,
            sway_m: |_| 0.0,
            walls: &[],
        }
    }

    /// The ears follow the circle on a line between its degrees. A pitched head hears something else.
    fn ears(&self, set: &HrirSet, played: &[f32], azimuth_deg: f64) -> Ears {
        let mut circle = vec![[vec![], vec![]]; 360];
        set.iter().for_each(|(at, ears)| {
            circle[at.azimuth_deg().round().rem_euclid(360.0) as usize] =
                ears.map(|ear| ear.iter().rev().copied().collect())
        });
        let padded = [&vec![0.0; set.taps() - 1], played].concat();
        [0, 1].map(|ear| {
            let chunk = |start: usize| {
                let pose = (self.head)((start + 8) as f64 / RATE);
                let place = (azimuth_deg - pose.yaw_deg + 1.5 * pose.pitch_deg * (pose.pitch_deg / 10.0).powi(2))
                    .rem_euclid(360.0);
                let [a, b] = [0, 1].map(|step| &circle[(place as usize + step) % 360][ear]);
                let taps: Vec<f32> = a.iter().zip(b).map(|(a, b)| a + (b - a) * place.fract() as f32).collect();
                let mut sums = [0.0; 16];
                for (tap, inputs) in taps.iter().zip(padded[start..].windows(16)) {
                    sums.iter_mut().zip(inputs).for_each(|(sum, input)| *sum += tap * input);
                }
                sums
            };
            (0..played.len() / 16).flat_map(|index| chunk(16 * index)).collect()
        })
    }

    /// With a latency, noise, and a jitter of 0.3 degrees at 100 poses a second.
    pub fn record(&self, set: &HrirSet, played: Vec<f32>, disturb: impl Fn(&mut Ears)) -> (Take, Path) {
        const LATENCY: usize = 3217;
        let mut random = fastrand::Rng::with_seed(9);
        let mut jitter = || 12f64.sqrt() * (random.f64() - 0.5);
        let mut ears = self.ears(set, &played, 0.0);
        for wall in self.walls {
            for (ear, echo) in ears.iter_mut().zip(self.ears(set, &played, wall.azimuth_deg)) {
                ear[frames(wall.delay_s)..].iter_mut().zip(echo).for_each(|(sum, sample)| *sum += wall.gain * sample);
            }
        }
        if (self.sway_m)(1.0) != 0.0 {
            ears = ears.map(|ear| read_at(&ear, |frame| frame - (self.sway_m)(frame / RATE) / C * RATE));
        }
        let size = 10f64.powf(0.05 * (level_db(&ears.concat()) - self.snr_db));
        disturb(&mut ears);
        let ears = ears.map(|ear| {
            [vec![0.0; LATENCY], stretched(&ear, self.drift), vec![0.0; 999]]
                .concat()
                .iter()
                .map(|sample| sample + (size * jitter()) as f32)
                .collect()
        });
        let row = |t: f64| {
            let HeadPose { yaw_deg, pitch_deg, .. } = (self.head)(t);
            format!(
                "{},{},{}\n",
                t + LATENCY as f64 / RATE - self.offset_s,
                yaw_deg + (self.yaw_error_deg)(t) + 0.3 * jitter(),
                pitch_deg + 0.3 * jitter()
            )
        };
        let rows: String = (0..(100.0 * self.seconds) as u32).map(|index| f64::from(index) / 100.0).map(row).collect();
        (
            Take::new(RATE, played, ears),
            Path::parse(&format!("time,yaw,pitch\n{rows}"), &PathDefaults::default()).unwrap(),
        )
    }

    pub fn take(&self, set: &HrirSet, disturb: impl Fn(&mut Ears)) -> (Take, Path) {
        self.record(set, noise(frames(self.seconds)).iter().map(|sample| 0.2 * sample).collect(), disturb)
    }
}

/// As a clock that runs faster by `drift` samples it.
pub fn stretched(signal: &[f32], drift: f64) -> Vec<f32> {
    if drift == 0.0 { signal.to_vec() } else { read_at(signal, |frame| frame / (1.0 + drift)) }
}

/// Each frame is read from its place, between the samples.
fn read_at(signal: &[f32], place: impl Fn(f64) -> f64) -> Vec<f32> {
    let weight = |offset: f64| {
        if offset == 0.0 {
            1.0
        } else {
            (PI * offset).sin() / (PI * offset) * (0.5 + 0.5 * (PI * offset / 25.0).cos()).powi(2)
        }
    };
    let kernels: Vec<Vec<f32>> = (0..512)
        .map(|phase| (-23..=24).map(|tap| weight(f64::from(tap) - f64::from(phase) / 512.0) as f32).collect())
        .collect();
    let padded = [&[0.0; 23], signal, &[0.0; 1000]].concat();
    let sample =
        |at: f64| padded[at as usize..].iter().zip(&kernels[(512.0 * at.fract()) as usize]).map(|(a, b)| a * b).sum();
    (0..signal.len()).map(|frame| sample(place(frame as f64).max(0.0))).collect()
}

pub fn estimate((take, poses): &(Take, Path), change: impl FnOnce(&mut Options)) -> Estimate {
    let mut options = Options::new(0.5);
    change(&mut options);
    measure::estimate(take, poses, &options).unwrap()
}
