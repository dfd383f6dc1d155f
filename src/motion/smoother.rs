//! A follower's last smoothing: a mean over some ticks, with the weights of a triangle.

/// The older values are summed this many at a time, in vectors.
const GROUP: usize = 6;

#[derive(Debug)]
pub(super) struct Smoother {
    ticks: usize,
    /// For the values before the newest, the latest first, and zeros up to a whole group.
    weights: Vec<[f64; GROUP]>,
    /// A ring of as many values, twice over so that they can be read in one piece.
    older: Vec<f64>,
    latest: usize,
}

impl Smoother {
    pub fn new(ticks: usize) -> Self {
        let sum = (ticks.div_ceil(2) * (ticks / 2 + 1)) as f64;
        let mut weights = vec![[0.0; GROUP]; (ticks - 1).div_ceil(GROUP).max(1)];
        for (age, weight) in (1..ticks).zip(weights.as_flattened_mut()) {
            *weight = (age + 1).min(ticks - age) as f64 / sum;
        }
        Self { ticks, older: vec![0.0; 2 * GROUP * weights.len()], weights, latest: 0 }
    }

    #[inline(always)]
    pub fn ticks(&self) -> usize {
        self.ticks
    }

    /// Has always had a value.
    pub fn fill(&mut self, value: f64) {
        self.older.fill(value);
    }

    /// The weights are applied to differences, so that rest is exact.
    #[inline(always)]
    pub fn next(&mut self, value: f64) -> f64 {
        let mut offset = 0.0;
        for (older, weights) in self.older[self.latest..].as_chunks::<GROUP>().0.iter().zip(&self.weights) {
            let term = |index: usize| weights[index] * (older[index] - value);
            offset += (term(0) + term(2) + term(4)) + (term(1) + term(3) + term(5));
        }
        let len = self.older.len() / 2;
        self.latest = self.latest.checked_sub(1).unwrap_or(len - 1);
        self.older[self.latest] = value;
        self.older[self.latest + len] = value;
        value + offset
    }
}
