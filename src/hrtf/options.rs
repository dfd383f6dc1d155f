//! The choices that go into a field.

/// How a set is prepared for listening.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HrtfOptions {
    /// Keeps the file's own data: its level, its delays and its azimuths, even if mirrored. The
    /// three switches below then have no effect.
    pub raw: bool,
    /// Brings every set to the same loudness, that of the dry sound.
    pub equal_loudness: bool,
    /// Divides out what all directions share: the loudspeaker, the microphones, the ear canal.
    pub diffuse_field: bool,
    /// Fills in the bass that the measuring loudspeaker lacked.
    pub bass_extension: bool,
    /// The listener's head over the measured one, from 0.5 to 1.5. It scales the time difference
    /// between the ears.
    pub head_size: f64,
    /// The listener's ears over the measured ones, from 0.8 to 1.25. Larger ears have their peaks and
    /// notches at lower frequencies.
    pub ear_size: f64,
}

impl Default for HrtfOptions {
    fn default() -> Self {
        Self {
            raw: false,
            equal_loudness: true,
            diffuse_field: true,
            bass_extension: true,
            head_size: 1.0,
            ear_size: 1.0,
        }
    }
}

impl HrtfOptions {
    /// The least and the most of each size.
    pub(crate) const HEAD_SIZES: [f64; 2] = [0.5, 1.5];
    pub(crate) const EAR_SIZES: [f64; 2] = [0.8, 1.25];

    /// The file's own data, unchanged.
    pub fn raw() -> Self {
        Self { raw: true, ..Self::default() }
    }
}
