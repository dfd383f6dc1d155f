//! A receiver on a port, with the thread that listens.

use std::ops::DerefMut;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mio::{Events, Poll, Token, Waker};

use super::decoder::PATIENCE_S;
use super::link::{Link, News};
use super::midi_inlet::MidiInlet;
use super::midi_input::MidiInput;
use super::receiver::{Receiver, Status};
use super::setup::Setup;
use crate::error::{Error, Result, refuse};

/// How many datagrams of a flood are read before the thread looks after anything else.
const BATCH: usize = 64;
const LONGEST_REST_S: f64 = 0.1;

#[derive(Debug)]
struct Shared {
    receiver: Mutex<Receiver>,
    trouble: Mutex<Option<Status>>,
    /// Those of the plugins whose tracks may carry MIDI.
    inlets: Mutex<Vec<Weak<MidiInlet>>>,
    started: Instant,
    is_closing: AtomicBool,
    shares_setup: bool,
}

impl Shared {
    fn receiver(&self) -> MutexGuard<'_, Receiver> {
        self.receiver.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn trouble(&self) -> MutexGuard<'_, Option<Status>> {
        self.trouble.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn inlets(&self) -> MutexGuard<'_, Vec<Weak<MidiInlet>>> {
        self.inlets.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn now_s(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }
}

/// Listens on a UDP port until it is dropped. Any number of trackers, in any processes, can have the
/// same port. Its methods are not for the audio thread.
#[derive(Debug)]
pub struct Tracker {
    port: u16,
    shared: Arc<Shared>,
    waker: Arc<Waker>,
    thread: Option<JoinHandle<()>>,
}

impl Tracker {
    /// Starts to listen, with a setup of its own. A busy port is no error: see [`status`](Self::status).
    ///
    /// # Errors
    /// The port is 0, or the system has no thread or file handle to spare.
    pub fn open(port: u16, setup: Setup) -> Result<Self> {
        Self::start(port, setup, false)
    }

    /// As [`open`](Self::open), but all trackers opened this way on a port keep one setup: the one
    /// that was [revised](Setup::revise) last. So they are calibrated and recentred together.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn open_shared(port: u16, setup: Setup) -> Result<Self> {
        Self::start(port, setup, true)
    }

    fn start(port: u16, setup: Setup, shares_setup: bool) -> Result<Self> {
        if port == 0 {
            refuse!("port 0 cannot be listened on; choose one from 1 to 65535");
        }
        let failed = |cause: std::io::Error| Error::Invalid(format!("cannot listen on port {port}: {cause}"));
        let poll = Poll::new().map_err(failed)?;
        let waker = Arc::new(Waker::new(poll.registry(), Token(1)).map_err(failed)?);
        let midi_waker = waker.clone();
        let link = Link::new(port, setup.listens_to_network, poll.registry().try_clone().map_err(failed)?);
        let shared = Arc::new(Shared {
            receiver: Mutex::new(Receiver::new(setup)),
            trouble: Mutex::default(),
            inlets: Mutex::default(),
            started: Instant::now(),
            is_closing: AtomicBool::new(false),
            shares_setup,
        });
        let for_thread = shared.clone();
        let thread = std::thread::Builder::new()
            .name("soundwake-osc".into())
            .spawn(move || listen(&for_thread, link, MidiInput::new(midi_waker), poll));
        Ok(Self { port, shared, waker, thread: Some(thread.map_err(failed)?) })
    }

    /// The port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The receiver, for its pose and its setup. No packet is read while this is held.
    pub fn receiver(&self) -> impl DerefMut<Target = Receiver> + '_ {
        self.shared.receiver()
    }

    /// Lets `change` recentre, calibrate or revise the receiver, and tells the other trackers at once.
    pub fn change(&self, change: impl FnOnce(&mut Receiver)) {
        change(&mut self.shared.receiver());
        // Unwoken, the thread does the same within a quarter of a second.
        let _ = self.waker.wake();
    }

    /// How things stand.
    pub fn status(&self) -> Status {
        let trouble = self.shared.trouble().clone();
        match self.receiver().status(self.shared.now_s()) {
            // A MIDI tracker needs no UDP port, and an OSC tracker no MIDI.
            tracking @ Status::Tracking { .. } => tracking,
            other => trouble.unwrap_or(other),
        }
    }

    /// Takes MIDI from a plugin's track, for as long as its inlet lives and the setup asks for that.
    #[cfg(feature = "plugin")]
    pub(crate) fn add_inlet(&self, inlet: &Arc<MidiInlet>) {
        let mut inlets = self.shared.inlets();
        inlets.retain(|known| known.strong_count() > 0);
        inlets.push(Arc::downgrade(inlet));
    }

    #[cfg(feature = "plugin")]
    pub(crate) fn remove_inlet(&self, inlet: &Arc<MidiInlet>) {
        self.shared.inlets().retain(|known| known.as_ptr() != Arc::as_ptr(inlet));
    }
}

impl Drop for Tracker {
    fn drop(&mut self) {
        self.shared.is_closing.store(true, Ordering::Relaxed);
        let _ = self.waker.wake();
        self.thread.take().map(JoinHandle::join);
    }
}

fn read_midi(shared: &Shared, link: &Link, midi: &mut MidiInput) {
    let source = shared.receiver().setup().midi.clone();
    let tracks: Vec<_> = shared.inlets().iter().filter_map(Weak::upgrade).collect();
    let now_s = shared.now_s();
    midi.maintain(&source, !shared.shares_setup || link.leads(now_s), now_s);
    for (time_s, datagram) in midi.read(&source, &tracks, now_s) {
        let comes_back = shared.shares_setup && link.pass_on(&datagram, now_s);
        if !comes_back {
            shared.receiver().receive(&datagram, time_s);
        }
    }
}

fn listen(shared: &Shared, mut link: Link, mut midi: MidiInput, mut poll: Poll) {
    let (mut events, mut buffer) = (Events::with_capacity(8), vec![0; 1 << 16]);
    let mut told_revision = 0;
    while !shared.is_closing.load(Ordering::Relaxed) {
        let mut read = || {
            let now_s = shared.now_s();
            link.read(&mut buffer, now_s, |news| {
                let mut receiver = shared.receiver();
                match news {
                    News::Datagram(datagram) => receiver.receive(datagram, now_s),
                    News::Setup(json) if shared.shares_setup => {
                        serde_json::from_slice(json).iter().for_each(|setup| receiver.adopt(setup));
                    }
                    News::Setup(_) => {}
                }
                receiver.take_answers()
            })
        };
        let is_flooded = (0..BATCH).all(|_| read());
        read_midi(shared, &link, &mut midi);

        let now_s = shared.now_s();
        let mut receiver = shared.receiver();
        let is_waiting = receiver.catch_up(now_s);
        link.wants_network = receiver.setup().listens_to_network;
        let is_round = link.maintain(now_s);
        let revision = receiver.setup().revision;
        if shared.shares_setup && revision > 0 && (is_round || revision != told_revision) {
            link.send_setup(&serde_json::to_vec(receiver.setup()).unwrap_or_default(), now_s);
            told_revision = revision;
        }
        drop(receiver);
        *shared.trouble() = midi.trouble().map(Status::NoMidi).or_else(|| link.trouble(now_s));

        let most_rest_s = midi.most_rest_s(now_s).unwrap_or(if is_waiting { PATIENCE_S } else { LONGEST_REST_S });
        let wait_s = (link.due_s() - now_s).clamp(0.0, most_rest_s);
        if !is_flooded && poll.poll(&mut events, Some(Duration::from_secs_f64(wait_s))).is_err() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
