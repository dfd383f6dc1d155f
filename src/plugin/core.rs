//! What both plugins do around their engines: starting them, and keeping their faults from the host.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use nice_plug::prelude::*;

use super::bypass::Bypass;
use super::midi::{self, Exclusive};
use crate::error::guarded;
use crate::instance::Membership;
use crate::instance::link::EditorLink;
use crate::instance::params::{HostedParams, Notifier, SoundwakeParams};
use crate::instance::prompter::Prompter;
use crate::limits;
use crate::parameters::Product;

pub(super) const fn io_layout(name: &'static str, inputs: u32, outputs: u32) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        names: PortNames { layout: Some(name), ..PortNames::const_default() },
        ..AudioIOLayout::const_default()
    }
}

/// What runs on a plugin's audio thread.
pub(super) trait Engine: Sized {
    const PRODUCT: Product;
    const LATENCY_FRAMES: usize;

    fn new(params: &SoundwakeParams, link: &EditorLink, sample_rate_hz: f64) -> crate::Result<Self>;
    fn reset(&mut self);
    fn tail_frames(&self) -> u32;
    /// There are at least two channels, all of one length.
    fn process(
        &mut self,
        params: &SoundwakeParams,
        link: &EditorLink,
        transport: &Transport,
        channels: &mut [&mut [f32]],
    );
}

/// The way that the sound takes.
enum Route<E> {
    Rendered(Box<E>, Prompter),
    /// The engine could not start. A host may drop a plugin that refuses to activate, with its settings.
    PassedThrough(Bypass),
}

pub(super) struct Core<E> {
    params: Arc<SoundwakeParams>,
    pub link: Arc<EditorLink>,
    /// Both are made on activation, so that a scan loads nothing and opens nothing.
    route: Option<Route<E>>,
    membership: Option<Membership>,
}

impl<E: Engine> Default for Core<E> {
    fn default() -> Self {
        Self { params: Arc::new(SoundwakeParams::new(E::PRODUCT)), link: Arc::default(), route: None, membership: None }
    }
}

impl<E> Drop for Core<E> {
    fn drop(&mut self) {
        self.membership = None;
        self.params.session.close();
    }
}

impl<E: Engine> Core<E> {
    pub fn params(&self) -> Arc<dyn Params> {
        Arc::new(HostedParams(self.params.clone()))
    }

    pub fn editor(&self) -> Option<nice_plug_egui::EguiEditor<crate::editor::Window>> {
        crate::editor::create(self.params.clone(), self.link.clone())
    }

    pub fn set_notifier(&self, notifier: Option<Notifier>) {
        self.params.set_notifier(notifier);
    }

    pub fn activate(&mut self, sample_rate_hz: f64, channels: usize) {
        self.link.has_failed.store(false, Ordering::Relaxed);
        let started = self.start(sample_rate_hz);
        let hindrance = started.as_ref().err().map(|cause| format!("The sound passes through unchanged: {cause}."));
        hindrance.iter().for_each(|hindrance| nice_error!("Soundwake: {hindrance}"));
        *self.link.hindrance() = hindrance;
        self.route = Some(match started {
            Ok(engine) => Route::Rendered(Box::new(engine), Prompter::new(sample_rate_hz)),
            Err(_) => Route::PassedThrough(Bypass::new(sample_rate_hz, channels, E::LATENCY_FRAMES)),
        });
    }

    fn start(&mut self, sample_rate_hz: f64) -> Result<E, Box<dyn std::error::Error>> {
        if !limits::SAMPLE_RATES_HZ.contains(&sample_rate_hz) {
            Err(format!("the project runs at {sample_rate_hz:.0} Hz, and Soundwake works from 8 to 384 kHz"))?;
        }
        if self.membership.is_none() {
            self.membership = Some(Membership::new(&self.params)?);
        }
        Ok(guarded(|| E::new(&self.params, &self.link, sample_rate_hz))?)
    }

    pub fn tail_frames(&self) -> u32 {
        match &self.route {
            Some(Route::Rendered(engine, _)) => engine.tail_frames(),
            _ => E::LATENCY_FRAMES as u32,
        }
    }

    pub fn reset(&mut self) {
        self.link.shield(&mut [], |_| match &mut self.route {
            Some(Route::Rendered(engine, _)) => engine.reset(),
            Some(Route::PassedThrough(bypass)) => bypass.reset(),
            None => {}
        });
    }

    pub fn process<P>(&mut self, channels: &mut [&mut [f32]], context: &mut impl ProcessContext<P>) -> ProcessStatus
    where
        P: Plugin<SysExMessage = Exclusive>,
    {
        let session = &self.params.session;
        midi::pass_on(context, session.member().pulse.played_s(), session.midi());
        let transport = context.transport();
        // The app's transport always runs, and it never bounces.
        let may_be_bouncing = context.plugin_api() != PluginApi::Standalone && transport.playing;
        // Some hosts leave channels out of a block that they do not mean to play.
        let given = channels.iter().take_while(|channel| channel.len() == channels[0].len()).count();
        if let Some(route) = self.route.as_mut().filter(|_| given >= 2) {
            self.link.shield(&mut channels[..given], |channels| match route {
                Route::Rendered(engine, prompter) => {
                    engine.process(&self.params, &self.link, transport, channels);
                    prompter.play(&self.link.prompts, may_be_bouncing, channels);
                    if self.link.prompts.replace_the_sound() {
                        self.link.meter([channels[0], channels[1]]);
                    }
                }
                Route::PassedThrough(bypass) => bypass.pass(channels),
            });
        }
        ProcessStatus::Tail(self.tail_frames())
    }
}
