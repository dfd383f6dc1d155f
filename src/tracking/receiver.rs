//! From datagrams to poses and a status, with no socket and no clock of its own.

use std::sync::mpsc::{self, SyncSender, TrySendError};
use std::sync::{Arc, Mutex, Weak};

use glam::DVec3;

use super::MOST_OBJECTS;
use super::adm::{self, LISTENER_ADDRESS, Object, Outbox, Selection};
use super::calibration::{Calibration, CalibrationStep};
use super::clock::Clock;
use super::decoder::{Decoder, Fault, Reading};
use super::dialect::{OPENTRACK_UDP, Preset};
use super::feed::{Feed, Trail, Writer};
use super::midi::MidiDecoder;
use super::packet::{self, Message};
use super::pattern;
use super::place::{ADM_PLACE_ADDRESS, TrackedPlace};
use super::setup::Setup;
use crate::geometry::{HeadPose, Orientation, Position};

const RECENTRE_ADDRESSES: [&str; 3] = ["/soundwake/recentre", "/soundwake/recenter", "/zero"];
/// What was last heard sets the status for this long.
const STATUS_S: f64 = 1.5;

/// How tracking stands.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// Nothing listens.
    Off,
    /// Another program has the port. It is tried again all the time.
    PortBusy,
    /// The port cannot be opened, for the reason given. It is tried again all the time.
    PortRefused(String),
    /// The port is open, and nothing arrives. The pose holds.
    NoPackets,
    /// Packets arrive that are neither OSC nor OpenTrack's.
    Unreadable,
    /// Messages arrive at this address, which the preset does not know.
    UnknownAddress(String),
    /// A known address comes with other arguments than it should.
    WrongArguments {
        /// The address.
        address: String,
        /// What it needs.
        needs: String,
    },
    /// ADM-OSC objects arrive, but no head.
    ObjectsOnly,
    /// Poses arrive.
    Tracking {
        /// How many a second.
        rate_hz: f64,
        /// The dialect that they are read as.
        preset: Preset,
    },
    /// The head's place arrives, but not its pose.
    PlaceOnly,
    /// The MIDI port is not open, for the reason given. It is tried again all the time.
    NoMidi(String),
}

impl std::fmt::Display for Status {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Off => write!(out, "Off"),
            Self::PortBusy => write!(out, "Port busy: close the program that has it, or choose another"),
            Self::PortRefused(reason) => write!(out, "Port refused: {reason}; choose another"),
            Self::NoPackets => write!(out, "No packets: start the tracker, and point it at this port"),
            Self::Unreadable => write!(out, "Unreadable packets: set the tracker to send OSC"),
            Self::UnknownAddress(address) => write!(out, "Unknown address {address}: choose its preset, or map it"),
            Self::WrongArguments { address, needs } => write!(out, "Wrong arguments: {address} needs {needs}"),
            Self::ObjectsOnly => write!(out, "Receiving objects, but no head"),
            Self::PlaceOnly => write!(out, "Receiving the head's place, but no pose"),
            Self::NoMidi(reason) => write!(out, "No MIDI: {reason}"),
            Self::Tracking { rate_hz, preset } => write!(out, "Tracking at {rate_hz:.0} Hz, as {}", preset.name()),
        }
    }
}

/// Reads a tracker's datagrams. A [`Tracker`](super::Tracker) feeds one from a socket.
///
/// Times are in seconds on any steady clock.
#[derive(Debug)]
pub struct Receiver {
    setup: Setup,
    decoder: Decoder,
    midi: MidiDecoder,
    clock: Clock,
    /// The last reading, with its time on the tracker's beat.
    reading: Option<Reading>,
    trail: Trail,
    place: TrackedPlace,
    /// Where a tracker that sends metres had the head at the last recentring.
    centre: DVec3,
    objects: Vec<Object>,
    outbox: Outbox,
    calibration: Option<Calibration>,
    /// The last news that was not a pose, and its time.
    other_news: Option<(Status, f64)>,
    /// Each feed, and the attachment under which it is ours.
    feeds: Vec<(Weak<Mutex<Writer>>, u64)>,
    watchers: Vec<SyncSender<(f64, Orientation)>>,
}

impl Receiver {
    /// Makes a receiver that has heard nothing yet.
    pub fn new(setup: Setup) -> Self {
        Self {
            setup,
            decoder: Decoder::default(),
            midi: MidiDecoder::default(),
            clock: Clock::default(),
            reading: None,
            trail: Trail::default(),
            place: TrackedPlace::default(),
            centre: DVec3::ZERO,
            objects: vec![Object::default(); usize::from(MOST_OBJECTS)],
            outbox: Outbox::default(),
            calibration: None,
            other_news: None,
            feeds: Vec::new(),
            watchers: Vec::new(),
        }
    }

    /// Takes a datagram. Any bytes are safe.
    pub fn receive(&mut self, datagram: &[u8], time_s: f64) {
        self.catch_up(time_s);
        self.outbox.datagrams.clear();
        let messages = packet::messages(datagram);
        if messages.is_empty() {
            self.other_news = Some((Status::Unreadable, time_s));
        }
        messages.iter().for_each(|message| self.take_message(message, time_s));
        self.publish();
    }

    /// Takes one whole MIDI message, as a MrHeadTracker or Supperware's tracker sends them. Any bytes are safe.
    pub fn receive_midi(&mut self, midi: &[u8], time_s: f64) {
        self.catch_up(time_s);
        if let Some(message) = self.midi.decode(midi) {
            self.take_message(&message, time_s);
            self.publish();
        }
    }

    /// The answers to the ADM-OSC queries in the last datagram, which are for its sender alone. They
    /// come at no more than 200 a second.
    pub fn take_answers(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.outbox.datagrams)
    }

    /// Takes a pose whose numbers came singly and have stopped short. Call it within a few
    /// milliseconds whenever it has returned true, or a datagram has come.
    pub fn catch_up(&mut self, time_s: f64) -> bool {
        if let Some(reading) = self.decoder.overdue(time_s) {
            self.take_reading(reading);
            self.publish();
        }
        self.decoder.is_waiting()
    }

    fn take_message(&mut self, message: &Message, time_s: f64) {
        if RECENTRE_ADDRESSES.iter().any(|address| address.eq_ignore_ascii_case(&message.address)) {
            // A button sends 1 when it is pressed and 0 when it is let go.
            return if message.numbers.first() != Some(&0.0) {
                self.recentre()
            };
        }
        let selection = Selection::of(&message.address);
        let is_for_listener = pattern::matches_address(&message.address, LISTENER_ADDRESS);
        let is_for_place = pattern::matches_address(&message.address, ADM_PLACE_ADDRESS);
        if message.is_query && (is_for_listener || is_for_place || selection.is_some()) {
            return self.answer([is_for_listener, is_for_place], selection, time_s);
        }
        let to_listener = is_for_listener.then(|| Message { address: LISTENER_ADDRESS.into(), ..message.clone() });
        let news = match self.decoder.decode(&self.setup, to_listener.as_ref().unwrap_or(message), time_s) {
            Ok(reading) => {
                if message.address == OPENTRACK_UDP && reading.is_some() {
                    self.place = TrackedPlace::from_opentrack(message, self.centre).unwrap_or(self.place);
                }
                return reading.into_iter().for_each(|reading| self.take_reading(reading));
            }
            Err(_) if is_for_place => TrackedPlace::from_adm(message).map(|place| {
                self.place = place;
                Status::PlaceOnly
            }),
            Err(fault) => {
                let applied = selection.map_or(Err(fault), |selection| selection.apply(&mut self.objects, message));
                applied.map(|()| Status::ObjectsOnly)
            }
        };
        let shown = || message.address.chars().take(80).map(|c| if c.is_control() { '?' } else { c }).collect();
        let news = match news {
            Ok(status) => status,
            Err(Fault::WrongArguments(needs)) => Status::WrongArguments { address: shown(), needs },
            Err(Fault::UnknownAddress) => Status::UnknownAddress(shown()),
        };
        // Phones send many other readings, which must not hide the news that helps.
        let hides_more = matches!(news, Status::UnknownAddress(_))
            && self
                .other_news
                .as_ref()
                .is_some_and(|(earlier, at_s)| *earlier != news && time_s - at_s < 0.5 * STATUS_S);
        if !hides_more {
            self.other_news = Some((news, time_s));
        }
    }

    fn answer(&mut self, [is_for_listener, is_for_place]: [bool; 2], selection: Option<Selection>, time_s: f64) {
        let HeadPose { yaw_deg, pitch_deg, roll_deg } = self.orientation().unwrap_or_default().pose();
        let args = adm::floats(&[yaw_deg, pitch_deg, roll_deg]);
        let of_listener = is_for_listener.then(|| rosc::OscMessage { addr: LISTENER_ADDRESS.into(), args });
        let args = adm::floats(&self.place.as_adm());
        let of_place = is_for_place.then(|| rosc::OscMessage { addr: ADM_PLACE_ADDRESS.into(), args });
        let of_objects = selection.iter().flat_map(|selection| selection.answers(&self.objects));
        self.outbox.post(of_listener.into_iter().chain(of_place).chain(of_objects), time_s);
    }

    fn take_reading(&mut self, reading: Reading) {
        let reading = Reading { time_s: self.clock.stamp(reading.time_s), ..reading };
        if let Some(calibration) = &mut self.calibration {
            let alignment = calibration.observe(reading.rotation, reading.time_s);
            self.calibration.take_if(|calibration| calibration.step().is_none());
            if let Some(alignment) = alignment {
                self.revise(|setup| (setup.alignment, setup.flips) = (alignment, [false; 3]));
            }
        }
        let orientation = self.setup.orientation(reading.rotation);
        self.reading = Some(reading);
        self.trail.period_s = self.clock.period_s;
        self.trail.push(reading.time_s, orientation.0);
        let is_gone = |sent| matches!(sent, Err(TrySendError::Disconnected(_)));
        self.watchers.retain(|watcher| !is_gone(watcher.try_send((reading.time_s, orientation))));
    }

    fn publish(&mut self) {
        self.feeds.retain(|(feed, attachment)| {
            let Some(feed) = feed.upgrade().map(Feed) else { return false };
            let mut writer = feed.writer();
            let object = writer.object.and_then(|number| self.objects.get(usize::from(number).checked_sub(1)?));
            if writer.attachment == *attachment {
                writer.write(&self.trail, self.place, object.copied().unwrap_or_default());
            }
            writer.attachment == *attachment
        });
    }

    /// Writes to `feed` from now on, instead of any receiver that did before.
    pub fn attach(&mut self, feed: &Feed) {
        let mut writer = feed.writer();
        writer.attachment += 1;
        self.feeds.push((Arc::downgrade(&feed.0), writer.attachment));
        drop(writer);
        self.publish();
    }

    /// Returns every pose from now on, with its time. Poses that are not taken in time are dropped.
    pub fn watch(&mut self) -> mpsc::Receiver<(f64, Orientation)> {
        let (sender, poses) = mpsc::sync_channel(4096);
        self.watchers.push(sender);
        poses
    }

    /// The last pose, if there has been one.
    pub fn orientation(&self) -> Option<Orientation> {
        self.reading.map(|reading| self.setup.orientation(reading.rotation))
    }

    /// The last place, or the origin if there has been none. ADM-OSC's distance of 1 is `range_m`.
    pub fn position(&self, range_m: f64) -> Position {
        self.place.position(range_m)
    }

    /// How things stand at a time.
    pub fn status(&self, time_s: f64) -> Status {
        match (self.reading, &self.other_news) {
            (Some(reading), _) if time_s - reading.time_s < STATUS_S => {
                let rate_hz = if self.clock.period_s > 0.0 { 1.0 / self.clock.period_s } else { 0.0 };
                Status::Tracking { rate_hz, preset: reading.preset }
            }
            (_, Some((news, at_s))) if time_s - at_s < STATUS_S => news.clone(),
            _ => Status::NoPackets,
        }
    }

    /// The present setup.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Changes the setup, as [`Setup::revise`].
    pub fn revise(&mut self, change: impl FnOnce(&mut Setup)) {
        let mut setup = self.setup.clone();
        setup.revise(change);
        self.adopt(&setup);
    }

    /// Takes another instance's setup, if that was changed later than this one.
    pub fn adopt(&mut self, setup: &Setup) {
        if setup.revision <= self.setup.revision {
            return;
        }
        if !setup.reads_as(&self.setup) {
            (self.decoder, self.reading, self.other_news, self.calibration) = Default::default();
            self.place = TrackedPlace::default();
        }
        let before = self.orientation();
        self.setup = setup.clone();
        if self.orientation() != before || self.reading.is_none() {
            self.trail.break_off();
            if let Some(reading) = self.reading {
                self.trail.push(reading.time_s, self.setup.orientation(reading.rotation).0);
            }
            self.publish();
        }
    }

    /// Takes the present pose as straight ahead, and a place that came in metres as the origin.
    pub fn recentre(&mut self) {
        if let TrackedPlace::Metres(offset) = self.place {
            self.centre += offset;
            self.place = TrackedPlace::default();
        }
        if let Some(reading) = self.reading {
            self.revise(|setup| setup.alignment = setup.alignment.centred_on(reading.rotation));
        }
    }

    /// Starts a calibration, for which the wearer should be looking ahead, or ends it with what it
    /// has found so far.
    pub fn set_calibrating(&mut self, is_on: bool) {
        self.calibration = is_on.then(Calibration::default);
    }

    /// What the wearer should do next, while a calibration runs.
    pub fn calibration_step(&self) -> Option<CalibrationStep> {
        self.calibration.as_ref()?.step()
    }
}
