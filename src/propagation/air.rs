//! Absorption by the air, as minimum-phase filters for a ladder of distances.

use std::sync::Arc;

use crate::cache::Cache;
use crate::dsp::spectrum::{self, Fft};
use crate::dsp::vector::Kernels;
use crate::dsp::{Chunk, VaryingFilter, db_to_gain, smoothstep};

/// The ladder's first rung after 0 m. Up to it, absorption is as good as linear in distance.
const FIRST_RUNG_M: f64 = 0.5;
const RUNGS_PER_OCTAVE: f64 = 8.0;
/// A band is lowered by at most about this much; more would only make the filters longer.
const FLOOR_DB: f64 = 90.0;

/// The absorption of ISO 9613-1 at 20 °C, 50 % relative humidity and 101.325 kPa, in dB a metre.
fn absorption_db_m(frequency_hz: f64) -> f64 {
    const KELVIN: f64 = 293.15;
    let vapour_percent = 50.0 * 10f64.powf(4.6151 - 6.8346 * (273.16 / KELVIN).powf(1.261));
    let oxygen_hz = 24.0 + 4.04e4 * vapour_percent * (0.02 + vapour_percent) / (0.391 + vapour_percent);
    let nitrogen_hz = 9.0 + 280.0 * vapour_percent;
    let squared = frequency_hz * frequency_hz;
    let relaxation = |strength: f64, kelvin: f64, hz: f64| strength * (-kelvin / KELVIN).exp() / (hz + squared / hz);
    8.686 * squared * (1.84e-11 + relaxation(0.01275, 2239.1, oxygen_hz) + relaxation(0.1068, 3352.0, nitrogen_hz))
}

#[derive(Debug)]
pub(crate) struct Air {
    /// The filter of each rung, each at least as long as the one before and a multiple of 4 taps.
    rungs: Vec<Vec<f32>>,
}

fn rung_m(rung: usize) -> f64 {
    if rung == 0 { 0.0 } else { FIRST_RUNG_M * ((rung - 1) as f64 / RUNGS_PER_OCTAVE).exp2() }
}

/// The rung at or below a way.
fn rung_below(way_m: f64) -> usize {
    if way_m < FIRST_RUNG_M { 0 } else { 1 + ((way_m / FIRST_RUNG_M).log2() * RUNGS_PER_OCTAVE) as usize }
}

impl Air {
    /// The filters for ways up to `longest_m`, shared with other renderers that need the same.
    pub fn shared(sample_rate_hz: f64, longest_m: f64) -> Arc<Self> {
        static CACHE: Cache<(f64, usize), Air> = Cache::new();
        let count = rung_below(longest_m) + 2;
        CACHE.made((sample_rate_hz, count), || Self::new(sample_rate_hz, count))
    }

    fn new(sample_rate_hz: f64, count: usize) -> Self {
        let mut fft = Fft::holding((0.08 * sample_rate_hz) as usize);
        // A curve that levels out before the band's end, or above hearing, makes a short filter.
        let top_hz = (0.5 * sample_rate_hz).min(28e3);
        let levelled = |hz: f64| {
            let t = ((hz / top_hz - 0.7) / 0.3).clamp(0.0, 1.0);
            hz.min(0.7 * top_hz) + 0.3 * top_hz * (t - t.powi(3) + 0.5 * t.powi(4))
        };
        let curve: Vec<_> = fft.frequencies_hz(sample_rate_hz).map(|hz| (hz, absorption_db_m(levelled(hz)))).collect();
        let mut rungs = vec![vec![1.0, 0.0, 0.0, 0.0]];
        for rung in 1..count {
            let loss_db = |db_m: f64| {
                let loss = db_m * rung_m(rung);
                loss / (1.0 + (loss / FLOOR_DB).powi(4)).sqrt().sqrt()
            };
            let wanted: Vec<_> = curve.iter().map(|&(hz, db_m)| (hz, loss_db(db_m))).collect();
            rungs.push(shortest_filter(&mut fft, &wanted, rungs[rung - 1].len()));
        }
        Self { rungs }
    }

    pub fn most_taps(&self) -> usize {
        self.rungs.last().map_or(0, Vec::len)
    }

    /// Writes the filter for a way to the start of `taps`, which has room for
    /// [`most_taps`](Self::most_taps), and returns its length.
    pub fn filter(&self, way_m: f64, taps: &mut [f32]) -> usize {
        let rung = rung_below(way_m).min(self.rungs.len() - 2);
        let (below, above) = (&self.rungs[rung], &self.rungs[rung + 1]);
        let below_m = rung_m(rung);
        let share = ((way_m - below_m) / (rung_m(rung + 1) - below_m)).clamp(0.0, 1.0) as f32;
        taps.iter_mut().zip(above).for_each(|(tap, above)| *tap = above * share);
        taps.iter_mut().zip(below).for_each(|(tap, below)| *tap += below * (1.0 - share));
        above.len()
    }
}

/// One signal's way through the air.
#[derive(Debug)]
pub(crate) struct AirFilter {
    air: Arc<Air>,
    filter: VaryingFilter,
    /// The way that the filter is for.
    way_m: f64,
}

impl AirFilter {
    /// A way that has changed by less than this keeps its filter.
    const SAME_WAY_M: f64 = 1e-6;

    pub fn new(air: Arc<Air>) -> Self {
        Self { filter: VaryingFilter::new(air.most_taps()), air, way_m: 0.0 }
    }

    /// How long it rings at most.
    pub fn memory(&self) -> usize {
        self.filter.most_taps()
    }

    /// Starts from silence.
    pub fn restart(&mut self, way_m: f64) {
        self.way_m = way_m;
        self.filter.restart(|taps| self.air.filter(way_m, taps));
    }

    /// Its filter.
    pub fn taps(&self) -> &[f32] {
        self.filter.taps()
    }

    /// Its filter, if that is the one for `way_m` already.
    #[inline(always)]
    pub fn taps_for(&self, way_m: f64) -> Option<&[f32]> {
        ((way_m - self.way_m).abs() <= Self::SAME_WAY_M).then(|| self.filter.taps())
    }

    /// Takes a chunk in without filtering it.
    #[inline(always)]
    pub fn remember(&mut self, chunk: &mut Chunk) {
        self.filter.remember(chunk);
    }

    /// Filters a chunk while the way moves to `way_m`.
    #[inline(always)]
    pub fn process(&mut self, kernels: &Kernels, chunk: &mut Chunk, way_m: f64) {
        if self.taps_for(way_m).is_some() {
            return self.filter.process(kernels, chunk);
        }
        self.way_m = way_m;
        self.filter.process_towards(kernels, chunk, |taps| self.air.filter(way_m, taps));
    }
}

/// The shortest filter of at least `least_taps` that follows `wanted`: a frequency and a loss in
/// dB for each bin.
fn shortest_filter(fft: &mut Fft, wanted: &[(f64, f64)], least_taps: usize) -> Vec<f32> {
    let gains: Vec<_> = wanted.iter().map(|&(_, loss_db)| db_to_gain(-loss_db)).collect();
    fft.minimum_phase(gains.iter().copied());
    let whole = fft.inverse().to_vec();
    let mut len = least_taps;
    loop {
        let mut taps = whole[..len].to_vec();
        spectrum::fade_out(&mut taps, len / 4);
        let is_close = |((bin, &(hz, loss_db)), gain): ((&mut spectrum::Complex32, &(f64, f64)), &f64)| {
            // Within 0.1 dB and 2 % of the loss, down to 70 dB, and more loosely above hearing.
            let slack_db = 0.1 + 0.02 * loss_db + 6.0 * smoothstep((hz - 18e3) / 6e3);
            (f64::from(bin.norm_sqr().sqrt()) - gain).abs() < gain * slack_db / 8.686 + 3e-4
        };
        if 4 * len > whole.len() || fft.analyse(&taps).iter_mut().zip(wanted).zip(&gains).all(is_close) {
            return taps;
        }
        len = (len + len / 4 + 1).next_multiple_of(4);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn absorption_matches_the_standards_table() {
        // ISO 9613-1, table 1, at 20 °C and 50 %, in dB a kilometre, at the exact band centres.
        for (hz, db_km) in [(501.2, 2.73), (1000.0, 4.66), (1995.3, 9.86), (3981.1, 29.4), (7943.3, 104.0)] {
            assert!((absorption_db_m(hz) * 1e3 / db_km - 1.0).abs() < 0.01, "{hz} Hz");
        }
    }

    #[test]
    fn the_filters_follow_it_from_one_metre_to_twenty_kilometres() {
        for rate in [44_100.0, 192_000.0] {
            let air = Air::shared(rate, 20e3);
            let mut fft = Fft::new(1 << 15);
            for way_m in [1.0, 13.0, 77.0, 300.0, 2_500.0, 20e3] {
                let mut taps = vec![0.0; air.most_taps()];
                let len = air.filter(way_m, &mut taps);
                for (hz, bin) in fft.frequencies_hz(rate).zip(fft.analyse(&taps[..len])) {
                    let (wanted, got) = (absorption_db_m(hz) * way_m, -20.0 * f64::from(bin.norm()).log10());
                    if hz < 16e3 && wanted < 40.0 {
                        assert!((got - wanted).abs() < 0.15 + 0.04 * wanted, "{way_m} m, {hz} Hz: {got} for {wanted}");
                    }
                }
            }
        }
    }
}
