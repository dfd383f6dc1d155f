//! A CLAP host, on `clack-host`.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::{CStr, CString};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, mpsc};

use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::{HostLatency, HostLatencyImpl, PluginLatency};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use clack_extensions::state::{HostState, HostStateImpl, PluginState};
use clack_extensions::tail::{HostTail, HostTailImpl, PluginTail, TailLength};
use clack_host::entry::EntryDescriptor;
use clack_host::events::event_types::{MidiEvent, MidiSysExEvent, ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::events::{EventFlags, EventHeader};
use clack_host::prelude::*;
use clack_host::process::StartedPluginAudioProcessor;
use clack_host::utils::{BeatTime, SecondsTime};

use serde_json::Value;

use super::{Ears, blocks, noise, without_allocating};

pub const MOST_FRAMES: usize = 8192;
pub const SOURCE_ID: &CStr = c"org.soundwake.soundwake";
pub const MONITOR_ID: &CStr = c"org.soundwake.monitor";

pub fn bundle() -> PluginEntry {
    // SAFETY: the file is this project's own plugin.
    unsafe { PluginEntry::load(super::bundles::clap_path()) }.unwrap()
}

/// The plugin as it is linked into the tests, where their allocator sees what it does. Where that
/// is not patched, the bundle stands in for it.
pub fn linked() -> PluginEntry {
    if !cfg!(patched_framework) {
        super::skipped("the plugin's allocations are seen only by `cargo xtask cargo test`");
        return bundle();
    }
    unsafe extern "C" {
        static clap_entry: EntryDescriptor;
    }
    static ENTRY: LazyLock<PluginEntry> = LazyLock::new(|| {
        // The plugin sends panics to its log, where the test runner would not show them.
        let hook = std::panic::take_hook();
        // SAFETY: the library exports this as CLAP's entry.
        let entry = unsafe { PluginEntry::load_from_raw(&clap_entry, c"linked") }.unwrap();
        std::panic::set_hook(hook);
        entry
    });
    ENTRY.clone()
}

/// How often the plugin has called the host.
#[derive(Default)]
pub struct Calls {
    restarts: AtomicUsize,
    tail_changes: AtomicUsize,
}

impl SharedHandler<'_> for Calls {
    fn request_restart(&self) {
        self.restarts.fetch_add(1, Ordering::Relaxed);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {}
}

pub struct AudioThread<'a>(&'a Calls);

impl<'a> AudioProcessorHandler<'a> for AudioThread<'a> {}

impl HostTailImpl for AudioThread<'_> {
    fn changed(&mut self) {
        self.0.tail_changes.fetch_add(1, Ordering::Relaxed);
    }
}

pub struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Calls;
    type MainThread<'a> = MainThread;
    type AudioProcessor<'a> = AudioThread<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Calls) {
        builder.register::<HostTail>().register::<HostLatency>().register::<HostState>();
    }
}

/// A plugin asks for a restart only from a host that wants to hear of its latency.
#[derive(Default)]
pub struct MainThread {
    is_dirty: Cell<bool>,
}

impl HostStateImpl for MainThread {
    fn mark_dirty(&self) {
        self.is_dirty.set(true);
    }
}

impl MainThreadHandler<'_> for MainThread {}

impl HostLatencyImpl for MainThread {
    fn changed(&self) {}
}

pub struct Param {
    pub id: ClapId,
    pub flags: ParamInfoFlags,
    /// The number of steps, or 1 for a continuous parameter.
    pub most: f64,
    pub default: f64,
}

pub struct Bus {
    id: ClapId,
    pub name: String,
    pub width: usize,
}

pub struct Host {
    processor: Option<StartedPluginAudioProcessor<Handlers>>,
    instance: PluginInstance<Handlers>,
    pub params: BTreeMap<String, Param>,
    pub rate: f64,
    /// How many channels go in, and come out.
    pub width: usize,
    events: EventBuffer,
    ports: [AudioPorts; 2],
    /// The playhead in seconds, while the transport runs at 120 beats a minute.
    pub playhead: Option<f64>,
    pub is_stopped: bool,
    /// From a time on, another tempo.
    pub tempo_change: Option<(f64, f64)>,
    /// The bytes that the next block's events point to.
    exclusives: Vec<Box<[u8]>>,
}

impl Host {
    /// Makes an instance, and does not activate it.
    pub fn new(entry: &PluginEntry) -> Self {
        Self::of(entry, SOURCE_ID)
    }

    /// The same for any plugin of the bundle, on its first bus.
    pub fn of(entry: &PluginEntry, id: &CStr) -> Self {
        let info = HostInfo::new("Tests", "Soundwake", "", "1").unwrap();
        let mut instance =
            PluginInstance::<Handlers>::new(|_| Calls::default(), |_| MainThread::default(), entry, id, &info).unwrap();
        let handle = instance.plugin_handle();
        let extension: PluginParams = handle.get_extension().unwrap();
        let param = |index| {
            let mut buffer = ParamInfoBuffer::new();
            let info = extension.get_info(&handle, index, &mut buffer).unwrap();
            let param = Param { id: info.id, flags: info.flags, most: info.max_value, default: info.default_value };
            (String::from_utf8(info.name.to_vec()).unwrap(), param)
        };
        let params = (0..extension.count(&handle)).map(param).collect();
        let (events, ports) = (EventBuffer::with_capacity(1024), ports());
        let mut host = Self {
            processor: None,
            instance,
            params,
            rate: 0.0,
            width: 0,
            events,
            ports,
            playhead: None,
            is_stopped: false,
            tempo_change: None,
            exclusives: Vec::new(),
        };
        host.width = host.buses()[0].width;
        host
    }

    /// The plugin that saved a state. The Monitor is put on a stereo bus.
    pub fn for_state(entry: &PluginEntry, state: &[u8]) -> Self {
        if unframed(state)["params"]["layout"].is_null() {
            return Self::new(entry);
        }
        let mut host = Self::of(entry, MONITOR_ID);
        host.select_bus("2.0");
        host
    }

    pub fn buses(&mut self) -> Vec<Bus> {
        let extension = self.extension::<PluginAudioPortsConfig>();
        let handle = self.instance.plugin_handle();
        let bus = |index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            let config = extension.get(&handle, index, &mut buffer).unwrap();
            let name = String::from_utf8(config.name.to_vec()).unwrap();
            Bus { id: config.id, name, width: config.main_output.unwrap().channel_count as usize }
        };
        (0..extension.count(&handle)).map(bus).collect()
    }

    /// Deactivates the plugin, and gives it the bus with a name.
    pub fn select_bus(&mut self, name: &str) {
        self.deactivate();
        let bus = self.buses().into_iter().find(|bus| bus.name == name).unwrap();
        self.extension::<PluginAudioPortsConfig>().select(&self.instance.plugin_handle(), bus.id).unwrap();
        self.width = bus.width;
    }

    pub fn playing(entry: &PluginEntry, rate: f64) -> Self {
        let mut host = Self::new(entry);
        host.activate(rate);
        host
    }

    pub fn activate(&mut self, rate: f64) {
        self.deactivate();
        let config =
            PluginAudioConfiguration { sample_rate: rate, min_frames_count: 1, max_frames_count: MOST_FRAMES as u32 };
        self.processor =
            Some(self.instance.activate(|calls, _| AudioThread(calls), config).unwrap().start_processing().unwrap());
        self.rate = rate;
    }

    pub fn deactivate(&mut self) {
        if let Some(processor) = self.processor.take() {
            self.instance.deactivate(processor.stop_processing());
        }
    }

    pub fn reset(&mut self) {
        without_allocating(|| self.processor.as_mut().unwrap().reset());
    }

    fn extension<T: clack_host::extensions::Extension<ExtensionSide = clack_host::extensions::PluginExtensionSide>>(
        &mut self,
    ) -> T {
        self.instance.plugin_handle().get_extension().unwrap()
    }

    pub fn latency(&mut self) -> usize {
        self.extension::<PluginLatency>().get(&self.instance.plugin_handle()) as usize
    }

    pub fn tail(&mut self) -> TailLength {
        self.extension::<PluginTail>().get(&self.processor.as_mut().unwrap().plugin_handle())
    }

    pub fn restarts(&self) -> usize {
        self.instance.access_shared_handler(|calls| calls.restarts.load(Ordering::Relaxed))
    }

    pub fn tail_changes(&self) -> usize {
        self.instance.access_shared_handler(|calls| calls.tail_changes.load(Ordering::Relaxed))
    }

    /// Whether the plugin has said, since this was last asked, that its state has to be saved.
    pub fn has_become_dirty(&mut self) -> bool {
        self.instance.call_on_main_thread_callback();
        self.instance.access_handler(|main| main.is_dirty.take())
    }

    pub fn save(&mut self) -> Vec<u8> {
        let mut state = Vec::new();
        self.extension::<PluginState>().save(&self.instance.plugin_handle(), &mut state).unwrap();
        state
    }

    pub fn load(&mut self, mut state: &[u8]) -> bool {
        self.extension::<PluginState>().load(&self.instance.plugin_handle(), &mut state).is_ok()
    }

    /// The part of the state that is not parameters.
    pub fn session(&mut self) -> Value {
        serde_json::from_str(unframed(&self.save())["fields"]["session"].as_str().unwrap()).unwrap()
    }

    /// Loads the present state again, with a change to its session.
    pub fn change_session(&mut self, change: impl FnOnce(&mut Value)) {
        let (mut state, mut session) = (unframed(&self.save()), self.session());
        change(&mut session);
        state["fields"]["session"] = session.to_string().into();
        assert!(self.load(&framed(&state.to_string())));
    }

    pub fn parse(&mut self, name: &str, text: &str) -> Option<f64> {
        let text = CString::new(text).unwrap();
        self.extension::<PluginParams>().text_to_value(&self.instance.plugin_handle(), self.params[name].id, &text)
    }

    pub fn text(&mut self, name: &str, value: f64) -> String {
        let (mut buffer, id) = ([0; 64], self.params[name].id);
        let text =
            self.extension::<PluginParams>().value_to_text(&self.instance.plugin_handle(), id, value, &mut buffer);
        String::from_utf8(text.unwrap().to_vec()).unwrap()
    }

    /// Sends a host's own value at a frame of the next block. Frames come in order.
    pub fn send(&mut self, name: &str, frame: usize, value: f64) {
        self.events.push(&ParamValueEvent::new(frame as u32, self.params[name].id, Pckn::match_all(), value));
    }

    /// Tells the true position again at a frame of the next block, as a host does when the tempo changes.
    pub fn send_transport(&mut self, frame: usize) {
        let header = EventHeader::new_core(frame as u32, EventFlags::empty());
        let seconds = self.playhead.unwrap() + frame as f64 / self.rate;
        self.events.push(&TransportEvent { header, ..self.transport(seconds) });
    }

    fn transport(&self, seconds: f64) -> TransportEvent {
        let mut event = transport(seconds);
        event.flags.set(TransportFlags::IS_PLAYING, !self.is_stopped);
        if let Some((from_s, tempo)) = self.tempo_change {
            event.tempo = tempo;
            event.song_pos_beats = BeatTime::from_float(2.0 * from_s + (seconds - from_s) * tempo / 60.0);
        }
        event
    }

    /// Sends one MIDI message at the start of the next block.
    pub fn send_midi(&mut self, midi: &[u8]) {
        if let Ok(three_bytes) = midi.try_into() {
            return self.events.push(&MidiEvent::new(0, 0, three_bytes));
        }
        self.exclusives.push(midi.into());
        // SAFETY: the bytes are kept until the block has been processed.
        self.events.push(&unsafe { MidiSysExEvent::new(0, 0, self.exclusives.last().unwrap()) });
    }

    /// Types a value, for the start of the next block.
    pub fn set(&mut self, name: &str, text: impl ToString) {
        let value =
            self.parse(name, &text.to_string()).unwrap_or_else(|| panic!("{name} refuses {}", text.to_string()));
        self.send(name, 0, value);
    }

    /// Processes one block in place, and fails if the plugin allocates or writes what is not a number.
    pub fn process<'a>(&mut self, block: impl IntoIterator<Item = &'a mut [f32]>) {
        let block: Vec<_> = block.into_iter().collect();
        assert_eq!(block.len(), self.width);
        let transport = self.playhead.map(|seconds| self.transport(seconds));
        let played_s = if self.is_stopped { 0.0 } else { block[0].len() as f64 / self.rate };
        self.playhead = self.playhead.map(|seconds| seconds + played_s);
        process(self.processor.as_mut().unwrap(), &mut self.ports, &self.events, transport, block);
        self.events.clear();
        self.exclusives.clear();
    }

    /// Plays noise on an audio thread for as long as `work` runs on this one.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code))]
    pub fn while_playing(&mut self, work: impl FnOnce(&mut Self)) {
        let stopped = self.processor.take().unwrap().stop_processing();
        let (end, has_ended) = mpsc::channel::<()>();
        let width = self.width;
        let audio = std::thread::spawn(move || {
            let (mut processor, mut ports) = (stopped.start_processing().unwrap(), ports());
            while has_ended.try_recv() == Err(mpsc::TryRecvError::Empty) {
                let mut channels = vec![noise(96); width];
                let block = channels.iter_mut().map(Vec::as_mut_slice).collect();
                process(&mut processor, &mut ports, &EventBuffer::new(), None, block);
            }
            processor.stop_processing()
        });
        work(self);
        drop(end);
        self.processor = Some(audio.join().unwrap().start_processing().unwrap());
    }

    /// Plays the first channels in blocks of `size` (0 for random sizes). `automate` is called before
    /// each block with its frames. Nothing may come out but in the first two.
    pub fn play_channels(
        &mut self,
        mut channels: Vec<Vec<f32>>,
        size: usize,
        mut automate: impl FnMut(&mut Self, std::ops::Range<usize>),
    ) -> Ears {
        let len = channels[0].len();
        channels.resize(self.width, vec![0.0; len]);
        for block in blocks(len, size, 4096) {
            automate(self, block.clone());
            self.process(channels.iter_mut().map(|channel| &mut channel[block.clone()]));
        }
        assert!(channels.drain(2..).flatten().all(|sample| sample == 0.0), "a further output has sound");
        channels.try_into().unwrap()
    }

    pub fn play_stereo(
        &mut self,
        ears: Ears,
        size: usize,
        automate: impl FnMut(&mut Self, std::ops::Range<usize>),
    ) -> Ears {
        self.play_channels(ears.into(), size, automate)
    }

    /// Plays a mono input. `automate` is called before each block with its time in seconds.
    pub fn play(&mut self, input: &[f32], size: usize, mut automate: impl FnMut(&mut Self, f64)) -> Ears {
        self.play_stereo([input.to_vec(), input.to_vec()], size, |host, block| {
            automate(host, block.start as f64 / host.rate)
        })
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.deactivate();
    }
}

fn ports() -> [AudioPorts; 2] {
    [(); 2].map(|()| AudioPorts::with_capacity(64, 1))
}

fn process(
    processor: &mut StartedPluginAudioProcessor<Handlers>,
    [input_ports, output_ports]: &mut [AudioPorts; 2],
    events: &EventBuffer,
    transport: Option<TransportEvent>,
    mut block: Vec<&mut [f32]>,
) {
    let mut copies: Vec<_> = block.iter().map(|channel| channel.to_vec()).collect();
    let channels = AudioPortBufferType::f32_input_only(copies.iter_mut().map(InputChannel::variable));
    let inputs = input_ports.with_input_buffers([AudioPortBuffer { latency: 0, channels }]);
    let channels = AudioPortBufferType::f32_output_only(block.iter_mut().map(|channel| &mut **channel));
    let mut outputs = output_ports.with_output_buffers([AudioPortBuffer { latency: 0, channels }]);
    let (events, mut unheard) = (events.as_input(), OutputEvents::void());
    without_allocating(|| {
        processor.process(&inputs, &mut outputs, &events, &mut unheard, None, transport.as_ref()).unwrap()
    });
    assert!(block.iter().all(|ear| ear.iter().all(|sample| sample.is_finite())), "a sample is not a number");
}

fn transport(seconds: f64) -> TransportEvent {
    TransportEvent {
        header: EventHeader::new_core(0, EventFlags::empty()),
        flags: TransportFlags::IS_PLAYING
            | TransportFlags::HAS_TEMPO
            | TransportFlags::HAS_BEATS_TIMELINE
            | TransportFlags::HAS_SECONDS_TIMELINE
            | TransportFlags::HAS_TIME_SIGNATURE,
        song_pos_beats: BeatTime::from_float(2.0 * seconds),
        song_pos_seconds: SecondsTime::from_float(seconds),
        tempo: 120.0,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::from_int(0),
        loop_end_beats: BeatTime::from_int(0),
        loop_start_seconds: SecondsTime::from_int(0),
        loop_end_seconds: SecondsTime::from_int(0),
        bar_start: BeatTime::from_int(0),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

/// A CLAP state is its length, then JSON.
pub fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

pub fn unframed(state: &[u8]) -> Value {
    serde_json::from_slice(&state[8..]).unwrap()
}
