//! The listening test that finds a head for someone, without its sound output and its window.
//!
//! Scoring each head by its own few answers would need hundreds of them. So the test asks instead what the
//! listener's ears are like. Every answer bears on that, whichever head it was heard through.

mod candidate;
mod circle;
mod ears;
mod guess;
mod noise;
mod test;
mod width;

pub use candidate::Candidate;
pub use test::{ListeningTest, Outcome, Question, Task, Verdict};
