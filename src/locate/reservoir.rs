//! An even choice among all that is put in, of bounded size.

pub(super) struct Reservoir<T> {
    pub kept: Vec<T>,
    most: usize,
    seen: usize,
    random: fastrand::Rng,
}

impl<T> Reservoir<T> {
    pub fn new(most: usize) -> Self {
        Self { kept: Vec::new(), most, seen: 0, random: fastrand::Rng::with_seed(1) }
    }

    pub fn put(&mut self, item: T) {
        self.seen += 1;
        if self.kept.len() < self.most {
            self.kept.push(item);
        } else if let Some(slot) = self.kept.get_mut(self.random.usize(..self.seen)) {
            *slot = item;
        }
    }
}
