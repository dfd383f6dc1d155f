//! The listening test that finds a head for someone, without its sound output and its window.
//!
//! Scoring each head by its own few answers would need hundreds of them. So the test asks instead whose ears the
//! listener's are like. Every answer bears on that, whichever head it was heard through.

mod candidate;
mod ears;
mod noise;
mod test;
mod width;

pub use candidate::Candidate;
pub use test::{ListeningTest, Outcome, Question, Task, Verdict};
