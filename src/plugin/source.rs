//! The plugin for a track, which places one source.

use std::sync::Arc;

use nice_plug::prelude::*;

use super::core::{Core, Engine, io_layout};
use super::midi;
use super::source_engine::SourceEngine;
use crate::instance::params;

#[derive(Default)]
pub struct Soundwake {
    core: Core<SourceEngine>,
    has_mono_input: bool,
}

impl Plugin for Soundwake {
    const NAME: &'static str = "Soundwake";
    const VENDOR: &'static str = "Soundwake";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[io_layout("Stereo", 2, 2), io_layout("Mono", 1, 2)];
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
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        context.set_latency_samples(SourceEngine::LATENCY_FRAMES as u32);
        self.has_mono_input = layout.main_input_channels == NonZeroU32::new(1);
        self.core.activate(config.sample_rate.into(), 2);
        true
    }

    fn deactivate(&mut self) {
        self.core.set_notifier(None);
    }

    fn filter_state(state: &mut PluginState) {
        params::prepare(state, SourceEngine::PRODUCT);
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
        if let [left, right] = buffer.as_slice()
            && self.has_mono_input
            && left.len() == right.len()
        {
            right.copy_from_slice(left);
        }
        self.core.process(buffer.as_slice(), context)
    }
}

impl ClapPlugin for Soundwake {
    const CLAP_ID: &'static str = "org.soundwake.soundwake";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Binaural spatializer with true Doppler shift");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[ClapFeature::AudioEffect, ClapFeature::Stereo, ClapFeature::Mono];

    #[cfg(patched_framework)]
    fn tail_samples(&self) -> u32 {
        self.core.tail_frames()
    }

    #[cfg(patched_framework)]
    fn set_state_notifier(&mut self, notify: params::Notifier) {
        self.core.set_notifier(Some(notify));
    }
}

impl Vst3Plugin for Soundwake {
    const VST3_CLASS_ID: [u8; 16] = *b"SoundwakeBinaura";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
    #[cfg(patched_framework)]
    const VST3_LONGEST_TAIL_SECONDS: f32 = super::tail::LONGEST_TAIL_S;
    #[cfg(patched_framework)]
    const VST3_MIDI_CONTROLLERS: Option<&'static [u8]> = Some(midi::CONTROLLERS);

    #[cfg(patched_framework)]
    fn set_state_notifier(&mut self, notify: params::Notifier) {
        self.core.set_notifier(Some(notify));
    }
}
