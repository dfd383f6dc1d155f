//! The plugin for the master bus, which plays a whole mix on headphones.

use std::sync::Arc;

use nice_plug::prelude::*;

use super::core::{Core, Engine, io_layout};
use super::midi;
use super::monitor_engine::MonitorEngine;
use crate::bed::{AmbisonicFormat, ChannelOrder, Layout};
use crate::instance::params;
use crate::instance::routing::{Bus, MOST_CHANNELS, MOST_LOUDSPEAKERS};

/// The first of VST3's bits for harmonics, which is in every Ambisonic arrangement up to the fourth order.
const VST3_FIRST_HARMONIC: u64 = 1 << 20;

#[derive(Default)]
pub struct Monitor {
    core: Core<MonitorEngine>,
    /// The speakers that a VST3 host has asked for.
    arrangement: Option<u64>,
    is_vst3: bool,
}

/// The framework passes on only as many channels as the output has, so both sides are as wide.
const fn bus(name: &'static str, width: u32) -> AudioIOLayout {
    io_layout(name, width, width)
}

/// The first is for hosts that take no other. A VST3 host picks by the number of channels alone.
const BUSES: &[AudioIOLayout] = &[
    bus("Up to 64 channels", MOST_CHANNELS as u32),
    bus("2.0", 2),
    bus("3.0", 3),
    bus("Quad", 4),
    bus("5.0", 5),
    bus("5.1", 6),
    bus("7.0", 7),
    bus("7.1", 8),
    bus("5.1.2", 8),
    bus("7.1.2", 10),
    bus("5.1.4", 10),
    bus("7.1.4", 12),
    bus("9.1.6", 16),
    bus("22.2", 24),
    bus("AmbiX, order 1", 4),
    bus("AmbiX, order 2", 9),
    bus("AmbiX, order 3", 16),
    bus("AmbiX, order 4", 25),
    bus("AmbiX, order 5", 36),
    bus("AmbiX, order 6", 49),
    bus("AmbiX, order 7", 64),
    bus("11 channels", 11),
    bus("13 channels", 13),
    bus("14 channels", 14),
    bus("15 channels", 15),
    bus("18 channels", 18),
    bus("20 channels", 20),
    bus("22 channels", 22),
    bus("26 channels", 26),
    bus("32 channels", 32),
];

/// The number by which the app's `--audio-layout` knows a bus: that of a layout's name, or of `ambix1` to `ambix7`.
#[cfg(feature = "standalone")]
pub(super) fn number_of_bus(name: &str) -> Option<usize> {
    let name = name.to_lowercase().replace("ambix", "ambix, order ");
    let index = BUSES.iter().position(|bus| bus.names.layout.is_some_and(|own| own.eq_ignore_ascii_case(&name)))?;
    Some(index + 1)
}

fn layout_of_name(name: &str, width: usize) -> Option<Layout> {
    if name.starts_with("AmbiX") {
        return Layout::ambisonic(AmbisonicFormat::AmbiX, width).ok();
    }
    Layout::named(name, ChannelOrder::Wave)
}

fn layout_of_arrangement(arrangement: u64, width: usize) -> Option<Layout> {
    // Hosts that know nothing of speakers ask for the lowest bits. From seven on, no usual layout has those.
    let is_bare_count = width >= 7 && arrangement.trailing_ones() as usize == width;
    if is_bare_count {
        None
    } else if arrangement & VST3_FIRST_HARMONIC != 0 {
        Layout::ambisonic(AmbisonicFormat::AmbiX, width).ok()
    } else {
        Layout::from_mask(arrangement).filter(|_| width <= MOST_LOUDSPEAKERS)
    }
}

impl Plugin for Monitor {
    const NAME: &'static str = "Soundwake Monitor";
    const VENDOR: &'static str = "Soundwake";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = BUSES;
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = nice_plug_egui::EguiEditor<crate::editor::Window>;
    type SysExMessage = midi::Exclusive;
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.core.params()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        self.core.editor()
    }

    fn activate(
        &mut self,
        io: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        context.set_latency_samples(MonitorEngine::LATENCY_FRAMES as u32);
        let width = io.main_input_channels.map_or(2, NonZeroU32::get) as usize;
        let told = if self.is_vst3 {
            self.arrangement.and_then(|arrangement| layout_of_arrangement(arrangement, width))
        } else {
            io.names.layout.and_then(|name| layout_of_name(name, width))
        };
        *self.core.link.desk.bus() = Bus { width, told };
        self.core.activate(config.sample_rate.into(), width);
        true
    }

    fn deactivate(&mut self) {
        self.core.set_notifier(None);
    }

    fn filter_state(state: &mut PluginState) {
        params::prepare(state, MonitorEngine::PRODUCT);
    }

    fn reset(&mut self) {
        self.core.reset();
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        self.core.process(buffer.as_slice(), context)
    }
}

impl ClapPlugin for Monitor {
    const CLAP_ID: &'static str = "org.soundwake.monitor";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Surround and Ambisonics on headphones, with head tracking");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] =
        &[ClapFeature::AudioEffect, ClapFeature::Surround, ClapFeature::Ambisonic, ClapFeature::Stereo];

    #[cfg(patched_framework)]
    fn tail_samples(&self) -> u32 {
        self.core.tail_frames()
    }

    #[cfg(patched_framework)]
    fn set_state_notifier(&mut self, notify: params::Notifier) {
        self.core.set_notifier(Some(notify));
    }
}

impl Vst3Plugin for Monitor {
    const VST3_CLASS_ID: [u8; 16] = *b"SoundwakeMonitor";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial, Vst3SubCategory::Surround];
    #[cfg(patched_framework)]
    const VST3_LONGEST_TAIL_SECONDS: f32 = super::tail::LONGEST_TAIL_S;
    #[cfg(patched_framework)]
    const VST3_MIDI_CONTROLLERS: Option<&'static [u8]> = Some(midi::CONTROLLERS);

    #[cfg(patched_framework)]
    fn set_state_notifier(&mut self, notify: params::Notifier) {
        self.core.set_notifier(Some(notify));
    }

    #[cfg(patched_framework)]
    fn main_input_arrangement(&mut self, arrangement: Option<u64>) {
        self.arrangement = arrangement;
        self.is_vst3 = true;
    }
}
