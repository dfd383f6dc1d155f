//! The course of a test: its questions in order, and what comes of the answers.

use fastrand::Rng;

use super::candidate::{AZIMUTHS_DEG, Candidate};
use super::ears::{EarEstimate, Probe};
use super::noise::{self, Band, Pair};
use super::width::{self, Bearing};
use crate::error::{Result, refuse};

const SIDE_ANSWERS: usize = 2;
const HEIGHT_ANSWERS: usize = 32;
const BURSTS: usize = 3;
/// A choice is clearly better if it is so with this probability.
const LEAST_CERTAINTY: f64 = 0.9;

/// What a question asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// Left or right? The answer is an azimuth.
    Side,
    /// Where around the head, seen from the side? The answer is 0° ahead, 90° above and 180° behind.
    Height,
    /// How far to the side? The answer is an azimuth.
    Width,
}

/// A sound to place. It does not tell whose head it comes through.
pub struct Question<'a> {
    /// What is asked.
    pub task: Task,
    /// What the sound goes through, at 48 kHz.
    pub responses: &'a Pair,
}

impl Question<'_> {
    /// What the listener hears, left and right.
    pub fn sound(&self, sample_rate_hz: f64) -> [Vec<f32>; 2] {
        let band = if self.task == Task::Width { Band::Low } else { Band::Whole };
        noise::bursts(std::iter::repeat_n(self.responses, BURSTS), band, sample_rate_hz)
    }
}

/// How far the choice can be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The choice is clearly better than the default.
    Clear,
    /// The choice is the best bet, and not clearly better.
    Unclear,
    /// The answers did not follow the sounds, so the choice is little more than a typical head.
    Guesswork,
}

/// What a test has found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// The index of the chosen candidate.
    pub candidate: usize,
    /// As in [`HrtfOptions`](crate::HrtfOptions).
    pub ear_size: f64,
    /// The same.
    pub head_size: f64,
    /// How far that can be relied on.
    pub verdict: Verdict,
}

/// A test under way. It has no clock, so it can rest for any time.
#[derive(Clone)]
pub struct ListeningTest {
    candidates: Vec<Candidate>,
    random: Rng,
    ears: EarEstimate,
    probe: Option<Probe>,
    /// The indices of `AZIMUTHS_DEG`, in the order in which they are asked.
    azimuths: Vec<usize>,
    bearings: Vec<Bearing>,
    answers: usize,
    are_sides_swapped: bool,
}

impl ListeningTest {
    /// How many answers a test takes.
    pub const ANSWERS: usize = HEIGHT_ANSWERS + AZIMUTHS_DEG.len();

    /// The first candidate is the default, which the others have to beat.
    ///
    /// # Errors
    /// There are fewer than two candidates.
    pub fn new(candidates: Vec<Candidate>) -> Result<Self> {
        if candidates.len() < 2 {
            refuse!("a listening test needs at least two heads");
        }
        let unshuffled = Self {
            ears: EarEstimate::new(&candidates),
            candidates,
            random: Rng::new(),
            probe: None,
            azimuths: Vec::new(),
            bearings: Vec::new(),
            answers: 0,
            are_sides_swapped: false,
        };
        Ok(unshuffled.with_seed(fastrand::u64(..)))
    }

    /// Makes the order of the questions repeatable. Call it before the first answer.
    pub fn with_seed(mut self, seed: u64) -> Self {
        self.random = Rng::with_seed(seed);
        self.azimuths = (0..AZIMUTHS_DEG.len()).collect();
        self.random.shuffle(&mut self.azimuths[..SIDE_ANSWERS]);
        self.random.shuffle(&mut self.azimuths[SIDE_ANSWERS..]);
        self.probe = self.ears.next_probe(&mut self.random);
        self
    }

    /// How many answers have counted so far.
    pub fn answers(&self) -> usize {
        self.answers
    }

    /// Whether the last answer had left and right the wrong way round. The check has then started again.
    pub fn are_sides_swapped(&self) -> bool {
        self.are_sides_swapped
    }

    fn task(&self) -> Option<Task> {
        match self.answers {
            ..SIDE_ANSWERS => Some(Task::Side),
            answers if answers < SIDE_ANSWERS + HEIGHT_ANSWERS => Some(Task::Height),
            answers => (answers < Self::ANSWERS).then_some(Task::Width),
        }
    }

    /// Which azimuth a question of the side or the width has.
    fn azimuth(&self) -> usize {
        self.azimuths[self.answers.checked_sub(HEIGHT_ANSWERS).unwrap_or(self.answers)]
    }

    /// Returns `None` once all have been answered.
    pub fn question(&self) -> Option<Question<'_>> {
        let task = self.task()?;
        let responses = match task {
            Task::Side => &self.candidates[0].sideways[self.azimuth()],
            Task::Height => self.probe.map(|probe| &self.candidates[probe.candidate].around[probe.place])?,
            Task::Width => &self.candidates[self.ears.choice().candidate].sideways[self.azimuth()],
        };
        Some(Question { task, responses })
    }

    /// Takes where the question's sound was heard, as its [`Task`] says.
    pub fn answer(&mut self, angle_deg: f64) {
        match self.task().filter(|_| angle_deg.is_finite()) {
            None => return,
            Some(Task::Side) => {
                self.are_sides_swapped = width::lateral_deg(angle_deg) * AZIMUTHS_DEG[self.azimuth()] <= 0.0;
                if self.are_sides_swapped {
                    self.answers = 0;
                    return self.random.shuffle(&mut self.azimuths[..SIDE_ANSWERS]);
                }
            }
            Some(Task::Height) => {
                self.probe.into_iter().for_each(|probe| self.ears.learn(probe, angle_deg));
                self.probe = self.ears.next_probe(&mut self.random);
            }
            Some(Task::Width) => {
                self.bearings.push(Bearing { played_deg: AZIMUTHS_DEG[self.azimuth()], heard_deg: angle_deg });
            }
        }
        self.answers += 1;
    }

    /// What the answers so far lead to.
    pub fn outcome(&self) -> Outcome {
        let choice = self.ears.choice();
        let verdict = if !self.ears.follows_the_sounds() {
            Verdict::Guesswork
        } else if choice.candidate != 0 && choice.certainty >= LEAST_CERTAINTY {
            Verdict::Clear
        } else {
            Verdict::Unclear
        };
        let head_size = width::head_size(&self.bearings);
        Outcome { candidate: choice.candidate, ear_size: choice.ear_size, head_size, verdict }
    }
}
