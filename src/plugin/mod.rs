//! The VST3 and CLAP plugin: the only code that knows a host.

mod bypass;
mod params;
mod units;

use std::sync::Arc;

use nice_plug::prelude::*;

use crate::{Hrtf, HrtfOptions, HrtfSource, Renderer, RendererOptions, Spatializer};
use bypass::Bypass;
use params::SoundwakeParams;

#[derive(Default)]
pub struct Soundwake {
    params: Arc<SoundwakeParams>,
    /// Made on activation, so that a scan loads nothing.
    active: Option<Active>,
}

struct Active {
    spatializer: Spatializer,
    bypass: Bypass,
    has_mono_input: bool,
}

impl Active {
    fn new(sample_rate_hz: f64, has_mono_input: bool) -> crate::Result<Self> {
        let hrtf = Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::default(), sample_rate_hz)?;
        let spatializer = Spatializer::new(&hrtf, &RendererOptions::default())?;
        Ok(Self { spatializer, bypass: Bypass::new(sample_rate_hz), has_mono_input })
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

    type Editor = ();
    type SysExMessage = ();
    type BackgroundTask = ();

    fn params(&self) -> Arc<dyn Params> {
        self.params.clone()
    }

    fn activate(
        &mut self,
        layout: &AudioIOLayout,
        config: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        context.set_latency_samples(Renderer::LATENCY_FRAMES as u32);
        let has_mono_input = layout.main_input_channels == NonZeroU32::new(1);
        // The old engine lives until the new one is made, so that their table is shared.
        let active = Active::new(f64::from(config.sample_rate), has_mono_input);
        self.active = active.inspect_err(|error| nice_error!("Soundwake cannot start: {error}")).ok();
        self.active.is_some()
    }

    fn reset(&mut self) {
        if let Some(active) = &mut self.active {
            active.spatializer.reset();
            active.bypass.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let (Some(active), [left, right]) = (&mut self.active, buffer.as_slice()) else {
            return ProcessStatus::Normal;
        };
        // Some hosts leave a channel out of a block that they do not mean to play.
        if left.len() != right.len() {
            return ProcessStatus::Normal;
        }
        if active.has_mono_input {
            right.copy_from_slice(left);
        }
        active.spatializer.set(&self.params.settings(context.transport()), left.len());
        let is_bypassed = self.params.bypass.value();
        for (left, right) in left.chunks_mut(bypass::MOST_FRAMES).zip(right.chunks_mut(bypass::MOST_FRAMES)) {
            active.bypass.process(is_bypassed, left, right, |left, right| active.spatializer.render(left, right, |_| ()));
        }
        ProcessStatus::Tail(active.spatializer.renderer().most_tail_frames() as u32)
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

nice_export_clap!(Soundwake);
nice_export_vst3!(Soundwake);
