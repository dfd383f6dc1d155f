//! Recovers a tracker's even beat from the uneven times at which its packets arrive.

/// The beat is averaged over about this many packets.
const MEMORY: f64 = 40.0;
/// A packet this far off the beat, or 2.5 periods if that is more, ends a pause or a change of rate.
const LOST_S: f64 = 0.025;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock {
    /// The last packet's time on the beat.
    time_s: f64,
    pub period_s: f64,
    count: f64,
}

impl Clock {
    /// Returns a packet's time on the beat, which is later than the one before.
    pub fn stamp(&mut self, arrival_s: f64) -> f64 {
        let error = arrival_s - self.time_s - self.period_s;
        let most_error = if self.count == 1.0 { 0.25 } else { LOST_S.max(2.5 * self.period_s) };
        self.count = if error.abs() > most_error { 1.0 } else { (self.count + 1.0).min(MEMORY) };
        // These gains fit a line to all the packets so far.
        let n = self.count;
        let (time_gain, period_gain) = ((4.0 * n - 2.0) / (n * (n + 1.0)), 6.0 / (n * (n + 1.0)));
        self.time_s += (self.period_s + time_gain * error).max(1e-6);
        if n > 1.0 {
            self.period_s = (self.period_s + period_gain * error).max(0.0);
        }
        self.time_s
    }
}
