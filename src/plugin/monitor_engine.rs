//! What runs on the Monitor's audio thread: one bed in a scene, and the limiter.

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::Transport;

use super::bypass::{self, Bypass};
use super::core::Engine;
use super::tail::Tail;
use super::test_signal::TestSignal;
use crate::bed::{BedSettings, BedSize};
use crate::dsp::limiter::Limiter;
use crate::dsp::vector::Kernels;
use crate::dsp::{db_to_gain, peak};
use crate::instance::hearing::Hearing;
use crate::instance::link::{EditorLink, Reporter};
use crate::instance::params::{self, SoundwakeParams};
use crate::instance::routing::{self, MOST_CHANNELS, MOST_LOUDSPEAKERS};
use crate::instance::session::{Collector, Needs};
use crate::parameters::{Choice, LayoutKind, OrderKind, Product, RoomKind, Values};
use crate::tracking::TrackedHead;
use crate::{Layout, ListenerSettings, Room, Scene, SourceInput};

/// A channel counts as in use from this level on, which is over any dither: -80 dB.
const LEAST_SOUND: f32 = 1e-4;

/// Every layout that the parameters can ask for on this track, since the audio thread can make none.
struct Layouts {
    /// As `[kind][order]`. `None` where only the sound can tell.
    fitted: Vec<Vec<Option<Layout>>>,
    /// The one that is playing.
    chosen: Option<(LayoutKind, OrderKind)>,
}

impl Layouts {
    fn new(bus: &routing::Bus) -> Self {
        let layout = |kind, order: &OrderKind| Some(bus.fitted(&bus.routing(kind, (*order).into())?.layout));
        let orders = |&kind: &LayoutKind| OrderKind::VALUES.iter().map(|order| layout(kind, order)).collect();
        Self { fitted: LayoutKind::VALUES.iter().map(orders).collect(), chosen: None }
    }

    fn get(&self, (kind, order): (LayoutKind, OrderKind)) -> Option<&Layout> {
        self.fitted[kind as usize][order as usize].as_ref()
    }

    /// Gives the scene the layout for some values, if that is another, and returns it.
    fn follow(&mut self, values: &Values, sounded: usize, scene: &mut Scene) -> Option<&Layout> {
        let order = values.channel_order;
        let kind = if self.get((values.layout, order)).is_some() { values.layout } else { routing::kind_for(sounded) };
        let has_changed = self.chosen.replace((kind, order)) != Some((kind, order));
        let layout = self.get((kind, order))?;
        if has_changed {
            scene.set_bed_layout(0, layout);
        }
        Some(layout)
    }
}

pub(super) struct MonitorEngine {
    bypass: Bypass,
    wet: Wet,
    reporter: Reporter,
    tail: Tail,
}

/// The way of the sound that is not bypassed.
struct Wet {
    scene: Scene,
    hearing: Hearing,
    layouts: Layouts,
    sounded: usize,
    test_signal: TestSignal,
    ears: [Vec<f32>; 2],
    limiter: Limiter,
}

impl Engine for MonitorEngine {
    const PRODUCT: Product = Product::Monitor;
    const LATENCY_FRAMES: usize = Scene::LATENCY_FRAMES + Limiter::LATENCY_FRAMES;

    fn new(params: &SoundwakeParams, link: &EditorLink, sample_rate_hz: f64) -> crate::Result<Self> {
        let bus = link.desk.bus().clone();
        let layouts = Layouts::new(&bus);
        let orders = layouts.fitted.iter().flatten().flatten().map(Layout::ambisonic_order);
        let size = BedSize {
            channels: bus.width,
            loudspeakers: bus.width.min(MOST_LOUDSPEAKERS),
            ambisonic_order: orders.max().unwrap_or(0),
        };
        let head = TrackedHead::new(sample_rate_hz);
        let needs = Needs { room_channels: size.points(), ambisonic_order: size.ambisonic_order };
        let loaded = params.session.activate(sample_rate_hz, needs, head.feed().clone(), &params.values())?;
        let mut scene = Scene::for_monitor(&loaded.hrtf, size)?;
        // A new scene has room for both.
        let _ = scene.replace_equaliser(loaded.equaliser());
        let _ = scene.replace_room_player(loaded.room_player());
        link.desk.sounded.store(0, Relaxed);
        Ok(Self {
            bypass: Bypass::new(sample_rate_hz, bus.width, Self::LATENCY_FRAMES),
            tail: Tail::new(tail_frames(&scene, &params.session.tie().heard(params.values()).room())),
            wet: Wet {
                scene,
                hearing: Hearing::new(&params.session, head, Collector::new(None), sample_rate_hz),
                layouts,
                sounded: 0,
                test_signal: TestSignal::new(sample_rate_hz),
                ears: [(); 2].map(|()| vec![0.0; bypass::MOST_FRAMES]),
                limiter: Limiter::new(sample_rate_hz),
            },
            reporter: Reporter::default(),
        })
    }

    fn reset(&mut self) {
        self.wet.scene.reset();
        self.wet.limiter.reset();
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
        let Wet { scene, hearing, .. } = &mut self.wet;
        let frames = channels[0].len();
        let values = hearing.values(params, scene, transport, frames);
        let mut settings = params::settings(&values, transport, 0);
        hearing.start_block(scene, &mut settings, (&values, false), (link, transport), frames);
        let room = if values.room == RoomKind::Measured { Room::Measured([None; 2]) } else { settings.room };
        let crate::Settings { head_position: position, head, timeline, .. } = settings;
        scene.set_listener(&ListenerSettings { position, head, room, gain: settings.sound.gain, timeline });
        scene.set_bed(0, &BedSettings { muted: link.desk.silenced(), ..values.bed() });
        scene.set_monitoring(values.downmix, link.is_watched.load(Relaxed) || hearing.is_recording());
        self.tail.follow(tail_frames(scene, &room), frames);

        self.bypass.process(values.bypass, channels, |channels| self.wet.process(&values, link, channels));
        self.reporter.report(link, || self.wet.scene.observe_listener(), [&*channels[0], &*channels[1]]);
    }
}

fn tail_frames(scene: &Scene, room: &Room) -> usize {
    scene.most_bed_tail_frames_in(room) + Limiter::LATENCY_FRAMES
}

impl Wet {
    /// Takes a block of at most [`bypass::MOST_FRAMES`], and leaves the ears in its first two channels.
    fn process(&mut self, values: &Values, link: &EditorLink, channels: &mut [&mut [f32]]) {
        let desk = &link.desk;
        let newly =
            channels.iter().skip(self.sounded).rposition(|channel| (LEAST_SOUND..f32::MAX).contains(&peak(channel)));
        self.sounded += newly.map_or(0, |index| index + 1);
        desk.sounded.store(self.sounded, Relaxed);
        if let Some(layout) = self.layouts.follow(values, self.sounded, &mut self.scene) {
            let was_testing = self.test_signal.is_playing();
            self.test_signal.process(desk.is_testing.load(Relaxed), layout, channels);
            desk.tested.store(self.test_signal.turn, Relaxed);
            // The test has filled every order, and the mix is to show its own again.
            if was_testing && !self.test_signal.is_playing() {
                self.layouts.chosen = None;
            }
        }
        if link.is_watched.load(Relaxed) {
            for (index, channel) in channels.iter().enumerate() {
                desk.note_peak(index, peak(channel));
                link.repaint.request_repaint_with(peak(channel) > LEAST_SOUND);
            }
        }

        let frames = channels[0].len();
        let [left, right] = self.ears.each_mut().map(|ear| &mut ear[..frames]);
        let inputs: [&[f32]; MOST_CHANNELS] =
            std::array::from_fn(|index| channels.get(index).map_or(&[][..], |own| own));
        let inputs = [SourceInput::bed(0, &inputs[..channels.len()])].into_iter();
        self.hearing.start_piece(&self.scene);
        let was_rendered = self.scene.process_adjusted(inputs, left, right, |controls| self.hearing.turn(controls));
        self.hearing.end_piece(frames, was_rendered);
        let ceiling = if values.limiter { db_to_gain(values.ceiling) as f32 } else { f32::INFINITY };
        Kernels::best().widened(
            #[inline(always)]
            || desk.note_limiter_gain(self.limiter.process(ceiling, left, right)),
        );
        channels[0].copy_from_slice(left);
        channels[1].copy_from_slice(right);
        channels[2..].iter_mut().for_each(|channel| channel.fill(0.0));
    }
}
