//! Designs the filters that take Ambisonics to the ears, by magnitude least squares.
//!
//! A few harmonics cannot follow the phase of a head's treble round the sphere, and a plain fit gives
//! up level to try. So above a corner only the levels are fitted, and each bin starts from the phases
//! that the bin before has found (Schörkhuber, Zaunschirm and Höldrich, 2018).

use std::f64::consts::TAU;

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::SolveLstsq;
use faer::{Accum, Mat, Par};
use glam::DVec3;

use super::field::{AmbisonicDecoder, Field};
use crate::dsp::spectrum::{self, Complex32, Fft};
use crate::dsp::vector::{Kernels, Spectrum};
use crate::dsp::{CHUNK, harmonics};
use crate::geometry::{HeadRelative, even_directions};
use crate::parallel;

/// Ten for each harmonic of the highest order.
const DIRECTIONS: usize = 640;
/// Each order follows the phase round a head up to about this many more hertz.
const CORNER_HZ_PER_ORDER: f64 = 500.0;
/// The ears do not follow the phase above here, so there even a high order spends all on the levels.
const HIGHEST_CORNER_HZ: f64 = 2000.0;
/// How often a bin is fitted again to the phases of its own last fit.
const ROUNDS: usize = 3;
/// Far enough for the wave to be plane.
const PLANE_WAVE_M: f64 = 100.0;

impl Field {
    /// The decoder for an order from 1 up, once it has been designed.
    #[inline(always)]
    pub fn decoder(&self, order: usize) -> Option<&AmbisonicDecoder> {
        self.decoders.get(order.checked_sub(1)?)?.get()
    }

    pub fn has_decoders_up_to(&self, most_order: usize) -> bool {
        (1..=most_order).all(|order| self.decoder(order).is_some())
    }

    pub fn design_decoders_up_to(&self, most_order: usize) {
        if self.has_decoders_up_to(most_order) {
            return;
        }
        let targets = Targets::of(self);
        // The longest work starts first.
        parallel::for_each(self.decoders.iter().enumerate().take(most_order).rev(), |(index, decoder)| {
            decoder.get_or_init(|| targets.decoder(index + 1));
        });
    }
}

/// The head's own spectra, which the decoders are fitted to.
struct Targets<'a> {
    field: &'a Field,
    fft: Fft,
    directions: Vec<DVec3>,
    /// As `[direction][ear][bin]`.
    spectra: Vec<[Vec<Complex32>; 2]>,
}

/// One bin of many spectra. Each row has the left ear's real and imaginary part, and then the right's.
type Bin = Mat<f32>;

fn read(bin: &Bin, row: usize, ear: usize) -> Complex32 {
    Complex32::new(bin[(row, 2 * ear)], bin[(row, 2 * ear + 1)])
}

fn write(bin: &mut Bin, row: usize, ear: usize, value: Complex32) {
    bin[(row, 2 * ear)] = value.re;
    bin[(row, 2 * ear + 1)] = value.im;
}

impl<'a> Targets<'a> {
    fn of(field: &'a Field) -> Self {
        let mut fft = Fft::holding(2 * field.taps);
        let directions: Vec<_> = even_directions(DIRECTIONS).collect();
        let responses = directions.iter().map(|&direction| field.response(HeadRelative(PLANE_WAVE_M * direction)));
        let spectra = responses.map(|ears| ears.map(|taps| fft.analyse(&taps).to_vec())).collect();
        Self { field, fft, directions, spectra }
    }

    fn decoder(&self, order: usize) -> AmbisonicDecoder {
        let bins = self.fit(order);
        let taps = self.field.taps;
        let mut fft = self.fft.clone();
        let count = harmonics::count(order);
        let lag = CHUNK - self.field.lead;
        let parts = (lag + taps).div_ceil(CHUNK);
        let mut spectra = vec![Spectrum::ZERO; parts * count];
        let mut pair = vec![[0.0; 2]; parts * CHUNK];
        for harmonic in 0..count {
            for ear in 0..2 {
                fft.bins.iter_mut().zip(&bins).for_each(|(value, bin)| *value = read(bin, harmonic, ear));
                let filter = &mut fft.inverse()[..taps];
                spectrum::fade_out(filter, taps / 16);
                pair[lag..].iter_mut().zip(filter).for_each(|(tap, value)| tap[ear] = *value);
            }
            Kernels::best().transform_taps(pair.as_flattened(), &mut spectra[harmonic..], count);
        }
        AmbisonicDecoder { spectra, taps: lag + taps }
    }

    /// The filters' spectra, with a row for each harmonic.
    fn fit(&self, order: usize) -> Vec<Bin> {
        let count = harmonics::count(order);
        let rows: Vec<_> = self.directions.iter().map(|&direction| harmonics::sn3d(order, direction)).collect();
        let encoder = Mat::from_fn(DIRECTIONS, count, |direction, harmonic| rows[direction][harmonic] as f32);
        let inverse = encoder.qr().solve_lstsq(Mat::<f32>::identity(DIRECTIONS, DIRECTIONS));
        // From bin to bin the phase falls by the responses' own delay, which keeps the treble in time.
        let onward = Complex32::cis((-TAU * self.field.onset as f64 / self.fft.len() as f64) as f32);

        let mut heard = Bin::zeros(DIRECTIONS, 4);
        let fit_bin = |(bin, hz): (usize, f64)| {
            let fits_phase = hz <= HIGHEST_CORNER_HZ.min(CORNER_HZ_PER_ORDER * order as f64);
            let mut filters = Bin::zeros(count, 4);
            for round in 0..if fits_phase { 1 } else { ROUNDS } {
                for (direction, ears) in self.spectra.iter().enumerate() {
                    for (ear, spectrum) in ears.iter().enumerate() {
                        let found = read(&heard, direction, ear) * if round == 0 { onward } else { Complex32::ONE };
                        let wanted = if fits_phase { spectrum[bin] } else { with_phase_of(spectrum[bin], found) };
                        write(&mut heard, direction, ear, wanted);
                    }
                }
                matmul(&mut filters, Accum::Replace, &inverse, &heard, 1.0, Par::Seq);
                matmul(&mut heard, Accum::Replace, &encoder, &filters, 1.0, Par::Seq);
            }
            self.restore_diffuse_level(bin, &heard, &mut filters);
            filters
        };
        self.fft.frequencies_hz(self.field.sample_rate_hz).enumerate().map(fit_bin).collect()
    }

    /// A fit always falls a little short in power, which would dull a whole mix.
    fn restore_diffuse_level(&self, bin: usize, heard: &Bin, filters: &mut Bin) {
        for ear in 0..2 {
            let wanted: f32 = self.spectra.iter().map(|ears| ears[ear][bin].norm_sqr()).sum();
            let found: f32 = (0..DIRECTIONS).map(|direction| read(heard, direction, ear).norm_sqr()).sum();
            let gain = if found > 0.0 { (wanted / found).sqrt() } else { 1.0 };
            for harmonic in 0..filters.nrows() {
                write(filters, harmonic, ear, gain * read(filters, harmonic, ear));
            }
        }
    }
}

fn with_phase_of(value: Complex32, other: Complex32) -> Complex32 {
    let scale = (value.norm_sqr() / other.norm_sqr()).sqrt();
    if scale.is_finite() { other * scale } else { value }
}
