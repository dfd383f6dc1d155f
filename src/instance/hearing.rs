//! The listener on an instance's audio thread: whose parameters count, and whether the tracker or the take turns the head.

use std::sync::atomic::Ordering::Relaxed;

use nice_plug::prelude::Transport;

use super::link::EditorLink;
use super::params::{self, SoundwakeParams};
use super::restore;
use super::session::sharing::{ValueReader, numbers_of, overlay};
use super::session::{Collector, Session};
use super::take::{Pose, Scribe};
use crate::dsp::CHUNK;
use crate::geometry::{HeadPose, Orientation, Position};
use crate::motion::{ListenerControls, TimelineClock};
use crate::parameters::{Values, parameter};
use crate::scene::{Scene, Settings};
use crate::tracking::TrackedHead;

/// What moves the head, on top of its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Driver {
    Tracker,
    /// The same, and this instance notes it down.
    Recorder,
    Take,
}

pub(crate) struct Hearing {
    pub collector: Collector,
    pub tracked: TrackedHead,
    sample_rate_hz: f64,
    /// What an ADM-OSC distance of 1 is for a shared head, which no source's Range can decide.
    shared_range_m: f64,
    reader: ValueReader,
    clock: TimelineClock,
    scribe: Scribe,
    driver: Driver,
    /// The stretch of the take that is playing.
    stretch: Option<i64>,
    has_jumped: bool,
    /// The head's place by its parameters alone, while the tracker adds to that.
    own_place: Option<Position>,
    /// The frame of the next tick.
    tick_frame: f64,
}

impl Hearing {
    pub fn new(session: &Session, tracked: TrackedHead, collector: Collector, sample_rate_hz: f64) -> Self {
        Self {
            collector,
            tracked,
            sample_rate_hz,
            shared_range_m: parameter("range").default,
            reader: ValueReader::default(),
            clock: TimelineClock::new(sample_rate_hz),
            scribe: Scribe::new(session.member().number),
            driver: Driver::Tracker,
            stretch: None,
            has_jumped: false,
            own_place: None,
            tick_frame: 0.0,
        }
    }

    /// Gives the scene what has been delivered, and returns the values to hear for a block.
    #[inline]
    pub fn values(
        &mut self,
        params: &SoundwakeParams,
        scene: &mut Scene,
        transport: &Transport,
        frames: usize,
    ) -> Values {
        let member = params.session.member();
        let length_s = frames as f64 / self.sample_rate_hz;
        let playhead_s = transport.pos_seconds();
        member.pulse.beat(length_s, playhead_s, transport.playing);
        self.collector.collect(params.session.handover(), scene);
        let changes = self.collector.collect_tie(params.session.handover());
        if changes.has_new_group {
            self.reader = ValueReader::default();
        }
        self.stretch.take_if(|_| changes.has_new_take);
        let tie = self.collector.tie();
        params.take_recording_wish().into_iter().for_each(|is_armed| tie.deck.arm(is_armed));
        let Some(group) = &tie.group else { return params.values() };

        let seen = member.own_values.seen();
        let mut values = params.values();
        let block_s = playhead_s.filter(|_| transport.playing).map(|start_s| start_s..start_s + length_s);
        self.reader.read(&group.values, block_s);
        if !restore::is_under_way() {
            self.reader.share(&group.values, &member.own_values, [&seen, &numbers_of(&values)], length_s);
        }
        overlay(&mut values, self.reader.heard());
        values
    }

    /// Whether an editor of another instance shows this one.
    #[inline]
    pub fn is_shown_elsewhere(&self) -> bool {
        self.collector.tie().group.as_ref().is_some_and(|group| group.is_watched.load(Relaxed))
    }

    /// Whether the head has to be followed through silence too.
    #[inline]
    pub fn is_recording(&self) -> bool {
        self.driver == Driver::Recorder
    }

    /// Starts a block, and puts the tracker's place into `settings`. `has_path` says that the source follows the timeline.
    ///
    /// Where the host sets off with a take or a path, a scene that has fallen silent starts afresh. Its chunks and its
    /// knots then fall on the same samples in every pass.
    #[inline]
    pub fn start_block(
        &mut self,
        scene: &mut Scene,
        settings: &mut Settings,
        (values, has_path): (&Values, bool),
        (link, transport): (&EditorLink, &Transport),
        frames: usize,
    ) {
        // The port is left a moment after the switch, but a bounce must not hear that moment.
        self.tracked.start_block(frames, values.head_tracking);
        let tie = self.collector.tie();
        let is_writing_lanes = link.is_recording_head() || tie.deck.is_writing_lanes.load(Relaxed);
        let is_recording = tie.deck.is_armed() && transport.playing && self.tracked.has_pose();
        let has_take = values.play_take && !tie.take.is_empty() && !is_writing_lanes;
        let driver = if is_recording {
            if self.scribe.claim(&tie.deck) { Driver::Recorder } else { Driver::Tracker }
        } else {
            self.scribe.rest(&tie.deck, !transport.playing);
            if has_take && (transport.playing || !self.tracked.has_pose()) { Driver::Take } else { Driver::Tracker }
        };
        self.has_jumped |= (std::mem::replace(&mut self.driver, driver) == Driver::Take) != (driver == Driver::Take);

        let playhead = params::playhead(transport, false);
        let sets_off = transport.playing && !self.clock.is_playing();
        let has_leapt = self.clock.observe(scene.frames() as f64, playhead);
        self.has_jumped |= has_leapt && driver != Driver::Tracker;
        if (sets_off || has_leapt && transport.playing) && (has_take || has_path) && scene.has_rung_out() {
            scene.reset();
            self.clock.observe(0.0, playhead);
        }

        if is_writing_lanes {
            // The parameters are being written from the tracker, and would turn the head twice.
            settings.head = HeadPose::default();
        }
        let own_place = if is_writing_lanes { Position::default() } else { settings.head_position };
        self.own_place = (values.track_position && driver != Driver::Take).then_some(own_place);
        if self.own_place.is_some() {
            let range_m = if tie.group.is_some() { self.shared_range_m } else { values.range };
            settings.head_position =
                Position::from_vector(own_place.vector() + self.tracked.position(range_m).vector());
        }
    }

    /// Has to be told before each piece of a block is rendered.
    #[inline]
    pub fn start_piece(&mut self, scene: &Scene) {
        self.tick_frame = ((scene.frames() / CHUNK as i64 + 1) * CHUNK as i64) as f64;
    }

    /// Has to be told after it. In a piece that was silent in and out, the head was not asked for.
    #[inline]
    pub fn end_piece(&mut self, frames: usize, was_rendered: bool) {
        if !was_rendered || self.driver == Driver::Take {
            self.tracked.skip(frames);
        }
        self.stretch.take_if(|_| !was_rendered);
    }

    /// Moves the head in `controls` for the next tick.
    #[inline]
    pub fn turn(&mut self, controls: &mut ListenerControls) {
        controls.has_jumped |= std::mem::take(&mut self.has_jumped);
        match self.driver {
            Driver::Tracker => self.tracked.turn(controls),
            Driver::Recorder => self.record(controls),
            Driver::Take => self.play_take(controls),
        }
        self.tick_frame += CHUNK as f64;
    }

    fn record(&mut self, controls: &mut ListenerControls) {
        let own = controls.head.0;
        self.tracked.turn(controls);
        let place = self.own_place.map(|own| controls.position.vector() - own.vector()).unwrap_or_default();
        let pose = Pose { rotation: own.conjugate() * controls.head.0, place };
        self.scribe.note(&self.collector.tie().deck, self.clock.at(self.tick_frame), pose, controls.has_jumped);
    }

    fn play_take(&mut self, controls: &mut ListenerControls) {
        let Some((pose, stretch)) = self.collector.tie().take.at(self.clock.at(self.tick_frame)) else { return };
        controls.has_jumped |= self.stretch.replace(stretch) != Some(stretch);
        controls.head = Orientation(controls.head.0 * pose.rotation);
        controls.position = Position::from_vector(controls.position.vector() + pose.place);
    }
}
