//! Chooses the directions that explain a recording's units best.

use super::model::best;
use super::spiral::RESTARTS;

/// Sources whose `angle + sin(angle)` is closer than this, 12 degrees in front, are one.
pub(super) const LEAST_APART: f64 = 0.42;

/// How alike each direction is to each unit.
pub(super) struct Likenesses {
    pub rows: Vec<Vec<f32>>,
    /// Where each direction lies, in steps that are equally easy to tell apart.
    pub places: Vec<f64>,
    /// How many units each frame has.
    pub frames: Vec<usize>,
}

impl Likenesses {
    /// How much of the units is explained, with each further direction beside the chosen ones.
    pub fn fits_beside(&self, chosen: &[usize]) -> Vec<f64> {
        let len = self.rows[0].len();
        let explained: Vec<f32> =
            (0..len).map(|unit| chosen.iter().map(|&index| self.rows[index][unit]).fold(0.0, f32::max)).collect();
        let (ones, mut most) = (vec![1.0; len], vec![0.0; len]);
        let fit = |(row, place): (&Vec<f32>, &f64)| {
            if chosen.iter().any(|&other| (self.places[other] - place).abs() < LEAST_APART) {
                return 0.0;
            }
            most.iter_mut()
                .zip(row)
                .zip(&explained)
                .for_each(|((most, &own), &other)| *most = if own > other { own } else { other });
            f64::from(crate::dsp::dot(&most, &ones)) / len as f64
        };
        self.rows.iter().zip(&self.places).map(fit).collect()
    }

    /// Moves each direction in turn to where it explains the most, and returns the fit.
    fn settle(&self, chosen: &mut Vec<usize>) -> f64 {
        let mut fit = 0.0;
        for _ in 0..3 * chosen.len() - 2 {
            chosen.remove(0);
            let fits = self.fits_beside(chosen);
            chosen.push(best(fits.iter().copied()));
            fit = fits[chosen[chosen.len() - 1]];
        }
        fit
    }

    /// The middle of one source's own units, under a kernel twice as wide. Another head puts each
    /// frequency a little off, and the narrow kernel would side with one of them.
    pub fn centre(&self, found: usize, others: &[usize]) -> usize {
        let is_own = |unit: &usize| others.iter().all(|&other| self.rows[other][*unit] < self.rows[found][*unit]);
        let own: Vec<_> = (0..self.rows[0].len()).filter(is_own).collect();
        let fit = |(row, place): (&Vec<f32>, &f64)| match (place - self.places[found]).abs() {
            ..LEAST_APART => own.iter().map(|&unit| f64::from(row[unit].sqrt().sqrt())).sum(),
            _ => -1.0,
        };
        if own.is_empty() { found } else { best(self.rows.iter().zip(&self.places).map(fit)) }
    }

    /// The least share of the fit by which any of the directions wins whole frames, beyond what chance would give it.
    ///
    /// Echoes and a strange head scatter a source's units, and a second direction then explains some of them. But it
    /// does so in every frame alike, while a real source has moments of its own.
    pub fn least_lead(&self, chosen: &[usize]) -> f64 {
        let mut leads = vec![0.0; chosen.len()];
        let mut total = 0.0;
        let mut start = 0;
        for &len in &self.frames {
            let fit = |&index: &usize| f64::from(self.rows[index][start..start + len].iter().sum::<f32>());
            let mut fits: Vec<_> = chosen.iter().map(fit).collect();
            let winner = best(fits.iter().copied());
            let own = fits.remove(winner);
            let by_chance = (len as f64).sqrt();
            leads[winner] += (own - fits.into_iter().fold(0.0, f64::max) - by_chance).max(0.0);
            total += own;
            start += len;
        }
        leads.into_iter().fold(f64::MAX, f64::min) / total
    }

    /// The best of five starts with one more direction: beside the known ones, and at random.
    pub fn grown(&self, known: &[usize]) -> (Vec<usize>, f64) {
        let mut random = fastrand::Rng::with_seed(1);
        let start = |restart: usize| {
            let mut chosen: Vec<_> = [0]
                .iter()
                .chain(known)
                .map(|&index| if restart == 0 { index } else { random.usize(..self.rows.len()) })
                .collect();
            let fit = self.settle(&mut chosen);
            (chosen, fit)
        };
        (0..if known.is_empty() { 1 } else { RESTARTS })
            .map(start)
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    }
}
