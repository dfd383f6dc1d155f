//! What runs on the audio thread of the plugin for one source.

use std::sync::atomic::Ordering;

use nice_plug::prelude::Transport;

use super::bypass::Bypass;
use super::core::Engine;
use super::tail::Tail;
use crate::instance::hearing::Hearing;
use crate::instance::link::{EditorLink, Reporter, Signaller};
use crate::instance::params::{self, SoundwakeParams};
use crate::instance::session::{Collector, Needs};
use crate::parameters::{Input, PathMode, Product};
use crate::tracking::TrackedHead;
use crate::{Renderer, RendererOptions, Spatializer};

pub(super) struct SourceEngine {
    spatializer: Spatializer,
    hearing: Hearing,
    bypass: Bypass,
    reporter: Reporter,
    signaller: Signaller,
    #[cfg(feature = "standalone")]
    player: crate::instance::player::Player,
    tail: Tail,
}

impl Engine for SourceEngine {
    const PRODUCT: Product = Product::Source;
    const LATENCY_FRAMES: usize = Renderer::LATENCY_FRAMES;

    fn new(params: &SoundwakeParams, _: &EditorLink, sample_rate_hz: f64) -> crate::Result<Self> {
        let head = TrackedHead::new(sample_rate_hz);
        let loaded =
            params.session.activate(sample_rate_hz, Needs::default(), head.feed().clone(), &params.values())?;
        let mut spatializer = Spatializer::new(&loaded.hrtf, &RendererOptions::default())?;
        // A new renderer has room for all of these.
        let _ = spatializer.renderer_mut().replace_directivity(0, loaded.directivity.clone());
        let _ = spatializer.renderer_mut().replace_equaliser(loaded.equaliser());
        let _ = spatializer.renderer_mut().replace_room_player(loaded.room_player());
        let values = params.session.tie().heard(params.values());
        Ok(Self {
            tail: Tail::new(spatializer.renderer().most_tail_frames_in(&values.room(), values.size > 0.0)),
            spatializer,
            hearing: Hearing::new(&params.session, head, Collector::new(loaded.directivity.clone()), sample_rate_hz),
            bypass: Bypass::new(sample_rate_hz, 2, Self::LATENCY_FRAMES),
            reporter: Reporter::default(),
            signaller: Signaller::default(),
            #[cfg(feature = "standalone")]
            player: Default::default(),
        })
    }

    fn reset(&mut self) {
        self.spatializer.reset();
        self.bypass.reset();
    }

    fn tail_frames(&self) -> u32 {
        self.tail.frames()
    }

    fn process(
        &mut self,
        params: &SoundwakeParams,
        link: &EditorLink,
        transport: &Transport,
        channels: &mut [&mut [f32]],
    ) {
        let Self { spatializer, hearing, .. } = self;
        let frames = channels[0].len();
        #[cfg(feature = "standalone")]
        if let [left, right] = channels {
            self.player.play(&link.turntable, left, right);
        }
        let renderer = spatializer.renderer_mut();
        let values = hearing.values(params, renderer.scene_mut(), transport, frames);
        let mut settings = params::settings(&values, transport, hearing.collector.directivity_number());
        Collector::collect_path(params.session.handover(), renderer.follower_mut());
        let is_path_on = values.path_mode != PathMode::Off;
        let has_path = renderer.follower_mut().switch_path(is_path_on).is_some();
        hearing.start_block(renderer.scene_mut(), &mut settings, (&values, has_path), (link, transport), frames);
        let first_frame = renderer.scene_mut().frames() as f64;
        if let Some(player) = renderer.follower_mut().switch_path(is_path_on) {
            let playhead = params::playhead(transport, player.timed().is_in_bars);
            player.start_block(first_frame, playhead, values.path_mode == PathMode::Loop);
        }
        let is_shown_elsewhere = hearing.is_shown_elsewhere();
        settings.is_observed = link.is_watched.load(Ordering::Relaxed) || is_shown_elsewhere || hearing.is_recording();
        hearing.tracked.steer_source(&mut settings, values.range);
        spatializer.set(&settings, frames);
        self.tail.follow(spatializer.renderer().most_tail_frames(), frames);

        self.bypass.process(values.bypass, channels, |channels| {
            if let [left, right] = channels {
                hearing.start_piece(spatializer.renderer_mut().scene_mut());
                let was_rendered = spatializer.render(left, right, |controls| hearing.turn(controls));
                hearing.end_piece(left.len(), was_rendered);
            }
        });
        let ears = [&*channels[0], &*channels[1]];
        self.reporter.report(link, || spatializer.renderer().observe(), ears);
        if let Some(seen) = is_shown_elsewhere.then(|| spatializer.renderer().observe()).flatten() {
            // A stereo pair is observed at its left source, and shown at its middle.
            let middle = seen.position.turned(if values.input == Input::Stereo { -0.5 * values.width } else { 0.0 });
            let length_s = frames as f64 / spatializer.renderer().hrtf().sample_rate_hz();
            self.signaller.signal(params.session.member(), middle, ears, length_s);
        }
    }
}
