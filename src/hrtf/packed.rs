//! The compact form in which sets are built in.
//!
//! Little-endian: the mark `SWHR`; the version, the number of measurements, the taps and the length
//! of the credit as `u32`; the rate as `f64`; the credit as JSON. Then for each measurement its
//! direction (x, y, z) and distance as `f32`, and for each ear its delay and its peak as `f32` and
//! its taps as `i16` shares of that peak. The rounding lies 96 dB under each response's peak.

use glam::Vec3;

use super::set::{HrirSet, Measurement};
use crate::error::{Error, Result, refuse};

const MARK: [u8; 4] = *b"SWHR";
const VERSION: u32 = 1;
const FULL_SCALE: f32 = i16::MAX as f32;

impl HrirSet {
    /// Returns the set in the form of the built-in sets, with 16-bit taps. That form is not promised.
    #[doc(hidden)]
    pub fn pack(&self) -> Vec<u8> {
        let credit = serde_json::to_vec(&self.credit).unwrap_or_default();
        let mut bytes = MARK.to_vec();
        for number in [VERSION, self.len() as u32, self.taps as u32, credit.len() as u32] {
            bytes.extend(number.to_le_bytes());
        }
        bytes.extend(self.sample_rate_hz.to_le_bytes());
        bytes.extend(credit);
        for (index, measurement) in self.measurements.iter().enumerate() {
            let place = measurement.direction.extend(measurement.distance_m).as_vec4();
            bytes.extend(place.to_array().into_iter().flat_map(f32::to_le_bytes));
            for (taps, delay) in self.ears(index).into_iter().zip(measurement.delays) {
                let peak = taps.iter().map(|tap| tap.abs()).max_by(f32::total_cmp).unwrap_or(0.0);
                bytes.extend([delay as f32, peak].into_iter().flat_map(f32::to_le_bytes));
                let rounded = taps.iter().map(|tap| (tap / peak * FULL_SCALE).round() as i16);
                bytes.extend(rounded.flat_map(i16::to_le_bytes));
            }
        }
        bytes
    }

    /// Reads what [`pack`](Self::pack) wrote.
    pub(super) fn unpack(mut bytes: &[u8]) -> Result<Self> {
        let bytes = &mut bytes;
        if take(bytes)? != MARK {
            return Err(damaged());
        }
        let mut number = || take(bytes).map(|number| u32::from_le_bytes(number) as usize);
        let (version, count, taps, credit_len) = (number()?, number()?, number()?, number()?);
        if version > VERSION as usize {
            refuse!("the packed HRTF has version {version}, and this Soundwake reads {VERSION}; update it");
        }
        let mut set = Self::new(f64::from_le_bytes(take(bytes)?), taps)?;
        let credit = bytes.split_off(..credit_len).ok_or_else(damaged)?;
        set.credit = serde_json::from_slice(credit).map_err(|_| damaged())?;
        for _ in 0..count {
            let float = |bytes: &mut &[u8]| take(bytes).map(f32::from_le_bytes);
            let direction = Vec3::new(float(bytes)?, float(bytes)?, float(bytes)?).as_dvec3();
            let distance_m = f64::from(float(bytes)?);
            let mut delays = [0.0; 2];
            for delay in &mut delays {
                *delay = f64::from(float(bytes)?);
                let step = float(bytes)? / FULL_SCALE;
                let taps = bytes.split_off(..2 * taps).ok_or_else(damaged)?.as_chunks().0;
                set.samples.extend(taps.iter().map(|&tap| f32::from(i16::from_le_bytes(tap)) * step));
            }
            let direction = direction.try_normalize().ok_or_else(damaged)?;
            set.measurements.push(Measurement { direction, distance_m, delays });
        }
        Ok(set)
    }
}

fn take<const LEN: usize>(bytes: &mut &[u8]) -> Result<[u8; LEN]> {
    let (taken, rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
    *bytes = rest;
    Ok(*taken)
}

fn damaged() -> Error {
    Error::Invalid("the packed HRTF is damaged or cut short; pack it again".into())
}
