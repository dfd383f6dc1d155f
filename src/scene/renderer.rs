//! A scene of one source, which follows an exact motion.

use super::listener::Listener;
use super::scene::{Scene, hand_out};
use super::slot::SourceHandle;
use crate::dsp::CHUNK;
use crate::error::Result;
use crate::headphones::Equaliser;
use crate::hrtf::Hrtf;
use crate::motion::{Controls, Motion, SourceControls, SourceSettings};
use crate::propagation::Directivity;
use crate::room::{Room, RoomPlayer};
use crate::source::{Buses, Dimensions, LATENCY_FRAMES, Observation, RendererOptions};

/// Its one source's slot.
pub(super) const SLOT: usize = 0;
/// A place for the directivity in use, and one for the next.
const DIRECTIVITIES: usize = 2;
/// An exact motion needs no followers, so they get no more memory than they must have.
const IDLE_FOLLOWER_POINTS: usize = 4;

/// Renders a source, mono or stereo, along an exact [`Motion`].
///
/// The output does not depend on how the stream is cut into blocks. Only [`new`](Self::new)
/// allocates; nothing else locks, waits or panics.
#[derive(Debug)]
pub struct Renderer {
    pub(super) scene: Scene,
    pub(super) source: SourceHandle,
}

/// The source's part of the controls. The gain goes to the listener, who applies it to the output.
#[inline(always)]
fn source_part(controls: &Controls) -> SourceControls {
    let mut source = controls.source();
    source.sound.gain = 1.0;
    source
}

impl Renderer {
    /// How many frames the output lags by, beyond the sound's travel time, at any rate.
    pub const LATENCY_FRAMES: usize = LATENCY_FRAMES;

    /// Makes a renderer at the set's sample rate.
    ///
    /// # Errors
    /// An option is out of range, or this CPU lacks the vector path.
    pub fn new(hrtf: &Hrtf, options: &RendererOptions) -> Result<Self> {
        Self::with_followers(hrtf, options, IDLE_FOLLOWER_POINTS)
    }

    pub(super) fn with_followers(hrtf: &Hrtf, options: &RendererOptions, follower_points: usize) -> Result<Self> {
        let listener = Listener::new(hrtf, Dimensions::new(hrtf, options)?, options.vector_path, DIRECTIVITIES)?;
        let mut scene = Scene::around(listener, [0, 1], follower_points);
        let source = scene.add_source(&SourceSettings::default()).expect("a new scene has its slot free");
        Ok(Self { scene, source })
    }

    /// The set in use.
    pub fn hrtf(&self) -> &Hrtf {
        self.scene.hrtf()
    }

    /// As [`Scene::replace_hrtf`].
    ///
    /// # Errors
    /// Hands the set back if there is no room yet. So it does, for good, if the set has another rate,
    /// or is raw and longer than both the first set and 45 ms.
    pub fn replace_hrtf(&mut self, hrtf: Hrtf) -> Result<(), Hrtf> {
        self.scene.replace_hrtf(hrtf)
    }

    /// Returns a replaced set once it has faded out, to be dropped off the audio thread.
    pub fn take_retired_hrtf(&mut self) -> Option<Hrtf> {
        self.scene.take_retired_hrtf()
    }

    /// Puts the listener in a room, or in the open. A change cross-fades, so this may be called for
    /// every block. Returns false for a simulated room if the renderer's options allow none.
    #[inline]
    pub fn set_room(&mut self, room: impl Into<Room>) -> bool {
        self.scene.listener.set_room(room.into())
    }

    /// As [`Scene::replace_room_player`].
    ///
    /// # Errors
    /// As there.
    pub fn replace_room_player(
        &mut self,
        player: Option<Box<RoomPlayer>>,
    ) -> Result<Option<Box<RoomPlayer>>, Option<Box<RoomPlayer>>> {
        self.scene.replace_room_player(player)
    }

    /// Returns a replaced player once it has faded out, to be dropped off the audio thread.
    pub fn take_retired_room_player(&mut self) -> Option<Box<RoomPlayer>> {
        self.scene.take_retired_room_player()
    }

    /// As [`Scene::replace_equaliser`].
    ///
    /// # Errors
    /// As there.
    pub fn replace_equaliser(
        &mut self,
        equaliser: Option<Box<Equaliser>>,
    ) -> Result<Option<Box<Equaliser>>, Option<Box<Equaliser>>> {
        self.scene.replace_equaliser(equaliser)
    }

    /// As [`Scene::replace_directivity`], with places for the numbers 0 and 1.
    ///
    /// # Errors
    /// As there.
    pub fn replace_directivity(
        &mut self,
        number: usize,
        directivity: Option<Directivity>,
    ) -> Result<Option<Directivity>, Option<Directivity>> {
        self.scene.replace_directivity(number, directivity)
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn scene_mut(&mut self) -> &mut Scene {
        &mut self.scene
    }

    /// What turns its settings into motion, and may have a path.
    #[cfg(feature = "plugin")]
    pub(crate) fn follower_mut(&mut self) -> &mut crate::motion::SourceFollower {
        &mut self.scene.slots[SLOT].follower
    }

    /// What it is doing now, or `None` before it has rendered anything.
    pub fn observe(&self) -> Option<Observation> {
        self.scene.observe(&self.source)
    }

    /// Forgets all sound and motion. The next frame is at time 0.
    pub fn reset(&mut self) {
        self.scene.reset();
    }

    /// Replaces a block of both input channels by the two ears' signals. For a mono input, put it
    /// in both. Input that is not a number, or infinite, counts as silence.
    pub fn process(&mut self, motion: &mut impl Motion, left: &mut [f32], right: &mut [f32]) {
        let frames = left.len().min(right.len());
        let tick_s = CHUNK as f64 / self.hrtf().sample_rate_hz();
        if self.scene.slots[SLOT].source.tick() != Some(self.scene.tick) && frames > 0 {
            self.start(&motion.controls(self.scene.tick as f64 * tick_s));
        }
        let mut done = 0;
        while done < frames {
            let scene = &mut self.scene;
            let count = (CHUNK - scene.filled).min(frames - done);
            let ears = [&mut left[done..done + count], &mut right[done..done + count]];
            scene.slots[SLOT].inlet.gather([ears[0], ears[1]], scene.filled..scene.filled + count);
            hand_out(&scene.output, scene.filled, ears);
            scene.filled = (scene.filled + count) % CHUNK;
            done += count;
            if scene.filled == 0 {
                scene.tick += 1;
                self.render_chunk(&motion.controls(self.scene.tick as f64 * tick_s));
            }
        }
    }

    fn start(&mut self, controls: &Controls) {
        let Scene { listener, slots, tick, .. } = &mut self.scene;
        let now = listener.start(*tick, &controls.listener(controls.sound.gain));
        slots[SLOT].source.start(&listener.environment(), &now.at(*tick + 1), &source_part(controls));
    }

    fn render_chunk(&mut self, controls: &Controls) {
        let Scene { listener, slots, tick, output, .. } = &mut self.scene;
        let slot = &mut slots[SLOT];
        let now = listener.advance(*tick, &controls.listener(controls.sound.gain));
        let mut buses = Buses::SILENT;
        slot.source.advance(&listener.environment(), &now, slot.inlet.chunk(), &source_part(controls), &mut buses);
        listener.finish(&now, &mut buses, output);
    }

    /// How many more frames the input so far can be heard for, with the latency.
    pub fn tail_frames(&self) -> usize {
        self.scene.tail_frames()
    }

    /// The longest that [`tail_frames`](Self::tail_frames) can be in the present room, for the
    /// source's present size and a listener at rest.
    pub fn most_tail_frames(&self) -> usize {
        let slot = &self.scene.slots[SLOT];
        self.most_tail_frames_in(&self.scene.listener.room, slot.settings.sound.size_m > 0.0 || slot.source.is_wide())
    }

    /// The same for a room and a size that need not have been set yet.
    pub(crate) fn most_tail_frames_in(&self, room: &Room, is_wide: bool) -> usize {
        self.scene.listener.most_tail_frames_in(room, is_wide)
    }
}
