//! The parameters' values that are names. Projects store their ids, and hosts their order.

use super::row::Alternative;
use crate::bed::ChannelOrder;

pub(crate) trait Choice: Copy + PartialEq + 'static {
    /// In the same order.
    const VALUES: &[Self];
    const ALTERNATIVES: &[Alternative];
}

/// A loudspeaker's index, or `None` for the one that the direction picks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LoudspeakerNumber(pub Option<usize>);

macro_rules! choice {
    ($(#[$doc:meta])* $type:ident { $($value:ident $id:literal $name:literal $help:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum $type {
            $($value,)*
        }

        impl Choice for $type {
            const VALUES: &[Self] = &[$(Self::$value,)*];
            const ALTERNATIVES: &[Alternative] = &[$(Alternative { id: $id, name: $name, help: $help },)*];
        }

        #[cfg(feature = "plugin")]
        impl nice_plug::prelude::Enum for $type {
            fn variants() -> &'static [&'static str] {
                &[$($name,)*]
            }

            fn ids() -> Option<&'static [&'static str]> {
                Some(&[$($id,)*])
            }

            fn to_index(self) -> usize {
                self as usize
            }

            fn from_index(index: usize) -> Self {
                *Self::VALUES.get(index).unwrap_or(&Self::VALUES[0])
            }
        }
    };
}

choice!(Coordinates {
    Polar "polar" "Polar" "Angles and a distance, for arcs around the head.",
    Cartesian "cartesian" "Cartesian" "Forward, left and up, for straight lines past it.",
});

choice!(Input {
    Mono "mono" "Mono" "One source: the mean of both channels.",
    Left "left" "Left" "One source: the left channel.",
    Stereo "stereo" "Stereo" "Two sources, the width apart.",
});

choice!(PathMode {
    Off "off" "Off" "The source is where its knobs put it.",
    Once "once" "Once" "It follows the path, and then stays at its end.",
    Loop "loop" "Loop" "It follows the path again and again.",
});

choice!(RoomKind {
    Off "off" "Off" "The open air.",
    Simulated "simulated" "Simulated" "A box whose reflections move with the source.",
    Measured "measured" "Measured" "A real room, from a file.",
});

choice!(PatternKind {
    Omni "omni" "Omni" "The same in every direction.",
    Cardioid "cardioid" "Cardioid" "Half as strong at the sides, and silent behind.",
    FigureEight "figure-8" "Figure-8" "Silent at the sides, and of opposite polarity behind.",
    Voice "voice" "Voice" "A talker, who is duller from behind.",
    File "file" "File" "A measured directivity, from a SOFA file.",
});

choice!(AimKind {
    Listener "listener" "Listener" "It faces you, so the pattern changes only what a room adds.",
    Travel "travel" "Travel" "It faces the way that it moves.",
    Fixed "fixed" "Fixed" "It faces the azimuth that Facing gives.",
});

choice!(
    /// The ids of the loudspeakers' layouts are their names in [`Layout::named`](crate::Layout::named).
    LayoutKind {
        Auto "auto" "Auto" "",
        Binaural "binaural" "Binaural" "",
        Stereo "2.0" "2.0" "",
        Quad "quad" "Quad" "",
        FiveOne "5.1" "5.1" "",
        SevenOne "7.1" "7.1" "",
        FiveOneTwo "5.1.2" "5.1.2" "",
        FiveOneFour "5.1.4" "5.1.4" "",
        SevenOneTwo "7.1.2" "7.1.2" "",
        SevenOneFour "7.1.4" "7.1.4" "",
        NineOneSix "9.1.6" "9.1.6" "",
        TwentyTwoTwo "22.2" "22.2" "",
        AmbiX "ambix" "AmbiX" "",
        N3d "n3d" "N3D" "",
        FuMa "fuma" "FuMa" "",
    }
);

choice!(OrderKind {
    Wave "wave" "WAVE" "L R C LFE, the rears, and then the sides.",
    Smpte "smpte" "SMPTE" "L R C LFE, the sides, and then the rears, as in Dolby's tools.",
    Film "film" "Film" "L C R, the sides, the rears, and then the LFE.",
});

impl From<OrderKind> for ChannelOrder {
    fn from(kind: OrderKind) -> Self {
        match kind {
            OrderKind::Wave => Self::Wave,
            OrderKind::Smpte => Self::Smpte,
            OrderKind::Film => Self::Film,
        }
    }
}

choice!(
    /// How long one turn of a tempo-synced orbit takes.
    OrbitSync {
        Off "off" "Off" "",
        SixteenBars "16-bars" "16 bars" "",
        EightBars "8-bars" "8 bars" "",
        FourBars "4-bars" "4 bars" "",
        ThreeBars "3-bars" "3 bars" "",
        TwoBars "2-bars" "2 bars" "",
        OneBar "1-bar" "1 bar" "",
        DottedHalf "dotted-half" "3/4" "",
        Half "half" "1/2" "",
        Quarter "quarter" "1/4" "",
    }
);

impl OrbitSync {
    pub fn beats(self, beats_in_bar: f64) -> Option<f64> {
        Some(match self {
            Self::Off => return None,
            Self::SixteenBars => 16.0 * beats_in_bar,
            Self::EightBars => 8.0 * beats_in_bar,
            Self::FourBars => 4.0 * beats_in_bar,
            Self::ThreeBars => 3.0 * beats_in_bar,
            Self::TwoBars => 2.0 * beats_in_bar,
            Self::OneBar => beats_in_bar,
            Self::DottedHalf => 3.0,
            Self::Half => 2.0,
            Self::Quarter => 1.0,
        })
    }
}
