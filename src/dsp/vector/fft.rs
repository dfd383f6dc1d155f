//! The Fourier transform of 64 points, as eight rows of eight.
//!
//! Transforms of 8 run down the columns, the square is twiddled and transposed, and they run down the columns
//! again. The bins come out in their natural order. Every function needs the vector type's instruction set.

use std::f32::consts::FRAC_1_SQRT_2;
use std::mem::MaybeUninit;

use super::lanes::{Narrow, Vector};
use super::spectrum::{Row, Spectrum};

/// The samples from one row of a spectrum to the next.
pub(super) const ROW_STRIDE: usize = size_of::<Row>() / size_of::<f32>();
const IMAGINARY_OFFSET: usize = ROW_STRIDE / 2;

/// `exp(-2 pi i row column / 64)`.
static TWIDDLES: Spectrum = {
    /// The cosine and the sine of a 64th of a turn.
    const STEP: (f64, f64) = (0.995_184_726_672_196_9, 0.098_017_140_329_560_6);
    let mut turns = [(1.0, 0.0); 64];
    let mut index = 1;
    while index < 64 {
        let (real, imaginary) = turns[index - 1];
        turns[index] = (real * STEP.0 + imaginary * STEP.1, imaginary * STEP.0 - real * STEP.1);
        index += 1;
    }
    let mut twiddles = Spectrum::ZERO;
    let mut index = 0;
    while index < 64 {
        let (row, column) = (index / 8, index % 8);
        twiddles.0[row].real[column] = turns[row * column].0 as f32;
        twiddles.0[row].imaginary[column] = turns[row * column].1 as f32;
        index += 1;
    }
    twiddles
};

/// A complex number in each lane.
#[derive(Clone, Copy)]
pub(super) struct Complex<V> {
    pub real: V,
    pub imaginary: V,
}

// Each method needs no more than those of the vector that it calls.
#[allow(unsafe_op_in_unsafe_fn)]
impl<V: Vector> Complex<V> {
    #[inline(always)]
    pub unsafe fn zero() -> Self {
        Self { real: V::splat(0.0), imaginary: V::splat(0.0) }
    }

    /// The bins from a column on, in a row.
    #[inline(always)]
    pub unsafe fn load(spectrum: *const Spectrum, row: usize, column: usize) -> Self {
        let from = spectrum.cast::<f32>().add(row * ROW_STRIDE + column);
        Self { real: V::load(from), imaginary: V::load(from.add(IMAGINARY_OFFSET)) }
    }

    #[inline(always)]
    pub unsafe fn store(self, spectrum: *mut Spectrum, row: usize, column: usize) {
        let to = spectrum.cast::<f32>().add(row * ROW_STRIDE + column);
        self.real.store(to);
        self.imaginary.store(to.add(IMAGINARY_OFFSET));
    }

    #[inline(always)]
    pub unsafe fn add(self, other: Self) -> Self {
        Self { real: self.real.add(other.real), imaginary: self.imaginary.add(other.imaginary) }
    }

    #[inline(always)]
    pub unsafe fn sub(self, other: Self) -> Self {
        Self { real: self.real.sub(other.real), imaginary: self.imaginary.sub(other.imaginary) }
    }

    #[inline(always)]
    pub unsafe fn scaled(self, factor: f32) -> Self {
        Self { real: self.real.mul(V::splat(factor)), imaginary: self.imaginary.mul(V::splat(factor)) }
    }

    /// `self + term * factor`.
    #[inline(always)]
    pub unsafe fn add_scaled(self, term: Self, factor: f32) -> Self {
        let factor = V::splat(factor);
        Self { real: term.real.mul_add(factor, self.real), imaginary: term.imaginary.mul_add(factor, self.imaginary) }
    }

    /// `self + a * b`.
    #[inline(always)]
    pub unsafe fn add_product(self, a: Self, b: Self) -> Self {
        Self {
            real: a.imaginary.mul_sub_from(b.imaginary, a.real.mul_add(b.real, self.real)),
            imaginary: a.real.mul_add(b.imaginary, a.imaginary.mul_add(b.real, self.imaginary)),
        }
    }

    #[inline(always)]
    unsafe fn mul(self, other: Self) -> Self {
        Self {
            real: self.imaginary.mul_sub_from(other.imaginary, self.real.mul(other.real)),
            imaginary: self.real.mul_add(other.imaginary, self.imaginary.mul(other.real)),
        }
    }

    /// With its two parts swapped before and after, the transform is its own inverse.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { real: self.imaginary, imaginary: self.real }
    }

    /// `self - i other`, and `self + i other`.
    #[inline(always)]
    unsafe fn quarter_butterfly(self, other: Self) -> [Self; 2] {
        [
            Self { real: self.real.add(other.imaginary), imaginary: self.imaginary.sub(other.real) },
            Self { real: self.real.sub(other.imaginary), imaginary: self.imaginary.add(other.real) },
        ]
    }

    /// `self * (1 - i)`.
    #[inline(always)]
    unsafe fn eighth_turn(self) -> Self {
        Self { real: self.real.add(self.imaginary), imaginary: self.imaginary.sub(self.real) }
    }
}

/// The transform of eight points, from the sums and the differences of those that lie four apart.
#[inline(always)]
pub(super) unsafe fn eight_from<V: Vector>(sums: [Complex<V>; 4], differences: [Complex<V>; 4]) -> [Complex<V>; 8] {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        let even = sums[0].add(sums[2]);
        let odd = sums[1].add(sums[3]);
        let [two, six] = sums[0].sub(sums[2]).quarter_butterfly(sums[1].sub(sums[3]));

        let [near, far] = differences[0].quarter_butterfly(differences[2]);
        let [near_odd, far_odd] = differences[1].quarter_butterfly(differences[3]);
        let near_odd = near_odd.eighth_turn();
        let far_odd = far_odd.eighth_turn();
        let root = V::splat(FRAC_1_SQRT_2);
        let three = Complex {
            real: far_odd.imaginary.mul_add(root, far.real),
            imaginary: far_odd.real.mul_sub_from(root, far.imaginary),
        };
        let five = Complex {
            real: near_odd.real.mul_sub_from(root, near.real),
            imaginary: near_odd.imaginary.mul_sub_from(root, near.imaginary),
        };
        let seven = Complex {
            real: far_odd.imaginary.mul_sub_from(root, far.real),
            imaginary: far_odd.real.mul_add(root, far.imaginary),
        };
        [even.add(odd), near.add_scaled(near_odd, FRAC_1_SQRT_2), two, three, even.sub(odd), five, six, seven]
    }
}

/// The transform of eight points.
#[inline(always)]
pub(super) unsafe fn eight<V: Vector>([a, b, c, d, e, f, g, h]: [Complex<V>; 8]) -> [Complex<V>; 8] {
    // SAFETY: the caller vouches for the instruction set.
    unsafe { eight_from([a.add(e), b.add(f), c.add(g), d.add(h)], [a.sub(e), b.sub(f), c.sub(g), d.sub(h)]) }
}

/// The transform of eight real points, which takes under half of the work.
#[inline(always)]
pub(super) unsafe fn eight_real<V: Vector>([a, b, c, d, e, f, g, h]: [V; 8]) -> [Complex<V>; 8] {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        let sums = [a.add(e), b.add(f), c.add(g), d.add(h)];
        let differences = [a.sub(e), b.sub(f), c.sub(g), d.sub(h)];
        let (zero, root) = (V::splat(0.0), V::splat(FRAC_1_SQRT_2));
        let even = sums[0].add(sums[2]);
        let odd = sums[1].add(sums[3]);
        let across = differences[1].sub(differences[3]);
        let along = differences[1].add(differences[3]);
        let three = Complex {
            real: across.mul_sub_from(root, differences[0]),
            imaginary: along.mul_sub_from(root, differences[2]),
        };
        let six = Complex { real: sums[0].sub(sums[2]), imaginary: sums[1].sub(sums[3]) };
        let seven =
            Complex { real: across.mul_add(root, differences[0]), imaginary: along.mul_add(root, differences[2]) };
        [
            Complex { real: even.add(odd), imaginary: zero },
            Complex { imaginary: zero.sub(seven.imaginary), ..seven },
            Complex { imaginary: zero.sub(six.imaginary), ..six },
            three,
            Complex { real: even.sub(odd), imaginary: zero },
            Complex { imaginary: zero.sub(three.imaginary), ..three },
            six,
            seven,
        ]
    }
}

/// Some columns of a spectrum.
#[inline(always)]
pub(super) unsafe fn load_columns<V: Vector>(spectrum: *const Spectrum, column: usize) -> [Complex<V>; 8] {
    // SAFETY: the caller vouches for the instruction set, and that a vector follows the column.
    unsafe {
        let mut rows = [Complex::zero(); 8];
        for (index, row) in rows.iter_mut().enumerate() {
            *row = Complex::load(spectrum, index, column);
        }
        rows
    }
}

/// A transform between its two passes.
pub(super) struct Halfway(MaybeUninit<Spectrum>);

impl Halfway {
    #[inline(always)]
    pub fn new() -> Self {
        Self(MaybeUninit::uninit())
    }

    /// Takes the transforms of the columns from `column` on.
    #[inline(always)]
    pub unsafe fn put<V: Narrow>(&mut self, column: usize, rows: [Complex<V>; 8]) {
        // SAFETY: the caller vouches for the instruction set, and that a vector follows the column.
        unsafe {
            let mut reals = [rows[0].real; 8];
            let mut imaginaries = [rows[0].imaginary; 8];
            for row in 1..8 {
                let twiddled = rows[row].mul(Complex::load(&TWIDDLES, row, column));
                reals[row] = twiddled.real;
                imaginaries[row] = twiddled.imaginary;
            }
            let to = self.0.as_mut_ptr().cast::<f32>().add(column * ROW_STRIDE);
            V::store_columns(reals, to, ROW_STRIDE);
            V::store_columns(imaginaries, to.add(IMAGINARY_OFFSET), ROW_STRIDE);
        }
    }

    /// The result from `column` on. Every column must have been put.
    #[inline(always)]
    pub unsafe fn finish<V: Vector>(&self, column: usize) -> [Complex<V>; 8] {
        // SAFETY: the caller's promise is passed on.
        unsafe { eight(load_columns(self.0.as_ptr(), column)) }
    }
}
