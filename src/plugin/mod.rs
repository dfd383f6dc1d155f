//! The VST3 and CLAP plugin: the only code that knows a host.

mod bypass;
mod housekeeper;
pub(crate) mod monitor;
pub(crate) mod params;
#[cfg(feature = "standalone")]
pub(crate) mod player;
mod processor;
pub(crate) mod session;
mod shoebox;
mod units;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;

use crate::Renderer;
use crate::error::guarded;
pub(crate) use housekeeper::Membership;
use monitor::Monitor;
use params::SoundwakeParams;
use processor::Processor;

#[derive(Default)]
pub struct Soundwake {
    params: Arc<SoundwakeParams>,
    monitor: Arc<Monitor>,
    /// Both are made on activation, so that a scan loads nothing and opens nothing.
    processor: Option<Processor>,
    membership: Option<Membership>,
}

impl Soundwake {
    fn start(&mut self, sample_rate_hz: f64, has_mono_input: bool) -> Result<Processor, Box<dyn std::error::Error>> {
        if self.membership.is_none() {
            self.membership = Some(Membership::new(&self.params)?);
        }
        self.monitor.has_failed.store(false, Ordering::Relaxed);
        Ok(guarded(|| Processor::new(&self.params, sample_rate_hz, has_mono_input))?)
    }
}

impl Drop for Soundwake {
    fn drop(&mut self) {
        self.membership = None;
        self.params.session.close();
    }
}

const fn layout(name: &'static str, inputs: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(2),
        names: PortNames { layout: Some(name), ..PortNames::const_default() },
        ..AudioIOLayout::const_default()
    }
}

impl Plugin for Soundwake {
    const NAME: &'static str = "Soundwake";
    const VENDOR: &'static str = "Soundwake";
    const URL: &'static str = "";
    const EMAIL: &'static str = "";
    const VERSION: &'static str = env!("CARGO_PKG_VERSION");
    const AUDIO_IO_LAYOUTS: &'static [AudioIOLayout] = &[layout("Stereo", 2), layout("Mono", 1)];
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;

    type Editor = nice_plug_egui::EguiEditor<crate::editor::Window>;
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn editor(&mut self, _: AsyncExecutor<Self>) -> Option<Self::Editor> {
        crate::editor::create(self.params.clone(), self.monitor.clone())
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        context.set_latency_samples(Renderer::LATENCY_FRAMES as u32);
        let has_mono_input = layout.main_input_channels == NonZeroU32::new(1);
        let processor = self.start(f64::from(config.sample_rate), has_mono_input);
        self.processor = processor.inspect_err(|error| nice_error!("Soundwake cannot start: {error}")).ok();
        self.processor.is_some()
    }

    fn filter_state(state: &mut PluginState) {
        // Opening a project is no reason to recentre.
        state.params.insert("recentre".into(), ParamValue::Bool(false));
        // The framework takes a whole number as an index into any list of choices, unchecked.
        state.params.retain(|id, value| match value {
            ParamValue::I32(number) => id.ends_with("speaker") && (0..=params::MOST_SPEAKERS as i32).contains(number),
            _ => true,
        });
    }

    fn reset(&mut self) {
        self.monitor.shield([&mut [], &mut []], |_| self.processor.iter_mut().for_each(Processor::reset));
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        match (&mut self.processor, buffer.as_slice()) {
            // Some hosts leave a channel out of a block that they do not mean to play.
            (Some(processor), [left, right]) if left.len() == right.len() => {
                let status = self.monitor.shield([left, right], |[left, right]| {
                    processor.process(&self.params, &self.monitor, context.transport(), left, right);
                    ProcessStatus::Tail(processor.tail_frames() as u32)
                });
                status.unwrap_or(ProcessStatus::Normal)
            }
            _ => ProcessStatus::Normal,
        }
    }
}

impl ClapPlugin for Soundwake {
    const CLAP_ID: &'static str = "org.soundwake.soundwake";
    const CLAP_DESCRIPTION: Option<&'static str> = Some("Binaural spatializer with true Doppler shift");
    const CLAP_MANUAL_URL: Option<&'static str> = None;
    const CLAP_SUPPORT_URL: Option<&'static str> = None;
    const CLAP_FEATURES: &'static [ClapFeature] = &[ClapFeature::AudioEffect, ClapFeature::Stereo, ClapFeature::Mono];
}

impl Vst3Plugin for Soundwake {
    const VST3_CLASS_ID: [u8; 16] = *b"SoundwakeBinaura";
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}

/// Runs the plugin as an app of its own, and returns whether it could.
#[cfg(feature = "standalone")]
pub fn run_app() -> bool {
    nice_export_standalone::<Soundwake>()
}

nice_export_clap!(Soundwake);
nice_export_vst3!(Soundwake);
