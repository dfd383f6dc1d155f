//! The inner loops, written once over a vector type and compiled for each instruction set.
//!
//! All of the library's `unsafe` is in this module. The methods of [`Kernels`] check sizes, and a
//! `Kernels` can be had only for an instruction set that this CPU has.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod fast;
mod fft;
mod generic;
mod kernels;
mod lanes;
mod macros;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
mod spectral;
mod spectrum;
#[cfg(test)]
mod tests;

pub(crate) use kernels::{Kernels, Polyphase, Reads, RowBlend, SOFT_LANES, SoftReads, TAP_MULTIPLE, Weights};
pub(crate) use spectrum::{Products, Spectrum, Stretch};

/// An instruction set that the renderer can run on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VectorPath {
    /// Plain Rust, for any CPU.
    Portable,
    /// 128-bit vectors on ARM.
    Neon,
    /// 256-bit vectors with fused multiply-add on x86.
    Avx2,
    /// 512-bit vectors on x86.
    Avx512,
}

impl VectorPath {
    /// The paths that this CPU has, the fastest last.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512].into_iter().filter(|path| path.kernels().is_some())
    }

    /// The fastest path that this CPU has.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }

    /// A short name, such as `avx2`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Neon => "neon",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    pub(crate) fn kernels(self) -> Option<&'static Kernels> {
        match self {
            Self::Portable => Some(&portable::KERNELS),
            #[cfg(target_arch = "aarch64")]
            Self::Neon if std::arch::is_aarch64_feature_detected!("neon") => Some(&neon::KERNELS),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") => Some(&avx2::KERNELS),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 if is_x86_feature_detected!("avx512f") && Self::Avx2.kernels().is_some() => {
                Some(&avx512::KERNELS)
            }
            _ => None,
        }
    }
}

impl Kernels {
    /// The kernels of the fastest path that this CPU has.
    pub fn best() -> &'static Self {
        VectorPath::best().kernels().unwrap_or(&portable::KERNELS)
    }
}
