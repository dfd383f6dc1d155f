//! A smooth curve through the rows of one column of a path.

/// A cubic between two rows, over a time that runs from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cubic([f64; 4]);

impl Cubic {
    /// The cubic with the given values and slopes at its two ends.
    pub fn hermite([from, to]: [f64; 2], [start, end]: [f64; 2]) -> Self {
        let rise = to - from;
        Self([from, start, 3.0 * rise - 2.0 * start - end, start + end - 2.0 * rise])
    }

    pub fn at(&self, t: f64) -> f64 {
        let [a, b, c, d] = self.0;
        a + t * (b + t * (c + t * d))
    }

    pub fn slope_at(&self, t: f64) -> f64 {
        let [_, b, c, d] = self.0;
        b + t * (2.0 * c + t * 3.0 * d)
    }
}

/// One column of a path. Segment `i` leads from row `i` to row `i + 1`.
pub(super) struct Curve<'a> {
    pub times: &'a [f64],
    pub values: &'a [f64],
}

impl Curve<'_> {
    /// The curve over a segment: straight where the rows are steady or still, else a cubic that
    /// joins its neighbours without a corner and does not swing past the rows.
    pub fn segment(&self, index: usize) -> Cubic {
        let segment = index as isize;
        let slope = self.slope(segment).unwrap_or(0.0);
        let slopes =
            if self.is_steady(segment) { [slope; 2] } else { [self.tangent(segment, -1), self.tangent(segment, 1)] };
        let duration = self.duration(segment);
        Cubic::hermite([self.values[index], self.values[index + 1]], slopes.map(|s| s * duration))
    }

    fn duration(&self, segment: isize) -> f64 {
        self.times[segment as usize + 1] - self.times[segment as usize]
    }

    /// `None` past the ends and across a jump.
    fn slope(&self, segment: isize) -> Option<f64> {
        let index = usize::try_from(segment).ok().filter(|index| index + 1 < self.times.len())?;
        let duration = self.duration(segment);
        (duration > 0.0).then(|| (self.values[index + 1] - self.values[index]) / duration)
    }

    fn is_steady(&self, segment: isize) -> bool {
        let Some(slope) = self.slope(segment) else { return true };
        if slope == 0.0 {
            return !self.bends_one_way(segment - 2, segment + 2);
        }
        let neighbours = [self.slope(segment - 1), self.slope(segment + 1)];
        neighbours.into_iter().flatten().any(|other| (other - slope).abs() <= 1e-4 * slope.abs())
    }

    /// Whether the slope rises, or falls, at every row between two segments, as around the crest
    /// of a sampled arc. There the curve may pass beyond the rows.
    fn bends_one_way(&self, first: isize, last: isize) -> bool {
        let bend = |segment| Some(self.slope(segment + 1)? - self.slope(segment)?);
        let Some(reference) = bend(first) else { return false };
        (first..last).all(|segment| bend(segment).is_some_and(|bend| bend * reference > 0.0))
    }

    /// The slope at the start (`side` -1) or the end (`side` 1) of a segment that is not steady.
    fn tangent(&self, segment: isize, side: isize) -> f64 {
        let own = self.slope(segment).unwrap_or(0.0);
        let neighbour = segment + side;
        let Some(other) = self.slope(neighbour) else { return own };
        let without_overshoot = |tangent: f64, most: f64| {
            if own * other > 0.0 { tangent.clamp(-3.0 * most, 3.0 * most) } else { 0.0 }
        };
        if self.is_steady(neighbour) {
            return without_overshoot(other, own.abs());
        }
        let (near, far) = (self.duration(segment), self.duration(neighbour));
        let parabola = (own * far + other * near) / (near + far);
        let earlier = segment.min(neighbour);
        let is_evenly_sampled = near.max(far) <= 2.0 * near.min(far);
        if is_evenly_sampled && self.bends_one_way(earlier - 1, earlier + 2) && self.turns_near(earlier) {
            parabola
        } else {
            without_overshoot(parabola, own.abs().min(other.abs()))
        }
    }

    /// Whether the direction of travel reverses within a segment of the row after `segment`.
    fn turns_near(&self, segment: isize) -> bool {
        let slope = |segment| self.slope(segment).unwrap_or(0.0);
        slope(segment - 1) * slope(segment + 2) < 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(times: &[f64], values: &[f64]) -> Vec<(f64, f64)> {
        let curve = Curve { times, values };
        let steps = |index: usize| {
            let cubic = curve.segment(index);
            (0..20).map(move |step| {
                let t = f64::from(step) / 20.0;
                (times[index] + t * (times[index + 1] - times[index]), cubic.at(t))
            })
        };
        (0..times.len() - 1).flat_map(steps).collect()
    }

    #[test]
    fn steady_rows_stay_steady_up_to_a_stop() {
        for (time, value) in sample(&[0.0, 1.0, 3.0, 4.0], &[0.0, 10.0, 30.0, 30.0]) {
            assert!((value - 10.0 * time.min(3.0)).abs() < 1e-12, "{value} at {time}");
        }
    }

    #[test]
    fn uneven_rows_are_joined_without_overshoot() {
        let points = sample(&[0.0, 1.0, 1.1, 5.0, 6.0], &[0.0, 0.1, 20.0, 20.5, 40.0]);
        assert!(points.windows(2).all(|pair| pair[1].1 >= pair[0].1));
    }

    #[test]
    fn a_sampled_sine_comes_back_with_its_crests() {
        for offset in [0.0, 0.02, 0.05] {
            let times: Vec<f64> = (0..100).map(|row| f64::from(row) * 0.1 - offset).collect();
            let values: Vec<f64> = times.iter().map(|time| (time - 2.0).cos()).collect();
            for (time, value) in &sample(&times, &values)[40..1900] {
                // Straight lines between these rows would be 1.2e-3 off.
                assert!((value - (time - 2.0).cos()).abs() < 1e-4, "at {time}");
            }
        }
    }
}
