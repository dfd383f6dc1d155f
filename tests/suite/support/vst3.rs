//! A VST3 host that is just large enough to do what the Python hosts never do.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ptr::null_mut;

use libloading::{Library, Symbol};
use vst3::Steinberg::Vst::BusDirections_::{kInput, kOutput};
use vst3::Steinberg::Vst::MediaTypes_::kAudio;
use vst3::Steinberg::Vst::{
    AudioBusBuffers, AudioBusBuffers__type0, IAudioProcessor, IAudioProcessorTrait, IComponent, IComponentTrait,
    IEditController, IEditControllerTrait, IMidiMapping, IMidiMappingTrait, ParameterInfo, ProcessData, ProcessSetup,
};
use vst3::Steinberg::{IPluginBaseTrait, IPluginFactory, IPluginFactoryTrait, PClassInfo, kResultOk};
use vst3::{ComPtr, ComWrapper, Interface};

use super::Ears;
use super::vst3_objects::{Change, Changes, Stream};

/// What a host hands over as the input bus.
pub enum Input<'a> {
    Sound(&'a [f32]),
    NullChannels,
    NullArray,
    NoBus,
}

pub struct Vst3Host {
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    changes: ComWrapper<Changes>,
    /// Dropped last, since the others run its code.
    _library: Library,
}

impl Vst3Host {
    /// Makes an instance, and does not activate it.
    pub fn new() -> Self {
        Self::of_class(0)
    }

    pub fn monitor() -> Self {
        Self::of_class(1)
    }

    fn of_class(index: i32) -> Self {
        // SAFETY: the file is this project's own plugin, and the calls are those of the SDK's own host.
        unsafe {
            let library = Library::new(super::bundles::vst3_path()).unwrap();
            let entry: Symbol<extern "system" fn() -> *mut IPluginFactory> = library.get("GetPluginFactory").unwrap();
            let factory = ComPtr::from_raw(entry()).unwrap();
            let mut class: PClassInfo = std::mem::zeroed();
            assert_eq!(factory.getClassInfo(index, &mut class), kResultOk);
            let mut instance: *mut c_void = null_mut();
            factory.createInstance(class.cid.as_ptr(), IComponent::IID.as_ptr().cast(), &mut instance);
            let component = ComPtr::<IComponent>::from_raw(instance.cast()).unwrap();
            assert_eq!(component.initialize(null_mut()), kResultOk);
            drop(factory);
            let changes = ComWrapper::new(Changes::default());
            Self { processor: component.cast().unwrap(), component, changes, _library: library }
        }
    }

    pub fn activate(&self, rate: f64) {
        let mut setup =
            ProcessSetup { processMode: 0, symbolicSampleSize: 0, maxSamplesPerBlock: 8192, sampleRate: rate };
        // SAFETY: the instance is alive, and the setup outlives the call.
        unsafe {
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
        }
    }

    /// Asks for the same speakers on both sides, and returns those that the plugin then has.
    pub fn ask_for(&self, mut speakers: u64) -> [u64; 2] {
        // SAFETY: the instance is alive, and the arrangements outlive the calls.
        unsafe {
            assert_eq!(self.processor.setBusArrangements(&mut speakers, 1, &mut speakers, 1), kResultOk);
            [kInput, kOutput].map(|direction| {
                let mut own = 0;
                assert_eq!(self.processor.getBusArrangement(direction as _, 0, &mut own), kResultOk);
                own
            })
        }
    }

    /// Processes one block of any number of channels in place.
    pub fn process_in_place(&self, channels: &mut [Vec<f32>]) {
        let mut pointers: Vec<_> = channels.iter_mut().map(|channel| channel.as_mut_ptr()).collect();
        let mut buses = [(); 2].map(|()| bus(channels.len(), pointers.as_mut_ptr()));
        let [input, output] = buses.each_mut();
        self.process_buses(Some(input), output, channels[0].len());
    }

    fn process_buses(&self, input: Option<&mut AudioBusBuffers>, output: &mut AudioBusBuffers, frames: usize) {
        // SAFETY: zero is a null pointer or a default in every field, and the buffers outlive the call.
        unsafe {
            let mut data = ProcessData { numSamples: frames as i32, numOutputs: 1, ..std::mem::zeroed() };
            data.outputs = output;
            data.inputParameterChanges = self.changes.as_com_ref().unwrap().as_ptr();
            if let Some(input) = input {
                data.numInputs = 1;
                data.inputs = input;
            }
            assert_eq!(self.processor.process(&mut data), kResultOk);
        }
        self.changes.0.take();
    }

    fn controller(&self) -> ComPtr<IEditController> {
        self.component.cast().unwrap()
    }

    /// Automates a parameter to a value from 0 to 1, at the start of the next block.
    pub fn send(&self, name: &str, value: f64) {
        let controller = self.controller();
        // SAFETY: the instance is alive, and zero is a valid value of every field.
        let id = unsafe {
            let info = |index| {
                let mut info: ParameterInfo = std::mem::zeroed();
                assert_eq!(controller.getParameterInfo(index, &mut info), kResultOk);
                info
            };
            let has_name =
                |info: &ParameterInfo| info.title.starts_with(&Vec::from_iter(name.encode_utf16().chain([0])));
            (0..controller.getParameterCount()).map(info).find(has_name).unwrap().id
        };
        self.changes.0.borrow_mut().push(ComWrapper::new(Change { id, value }));
    }

    pub fn parameter_count(&self) -> usize {
        // SAFETY: the instance is alive.
        unsafe { self.controller().getParameterCount() as usize }
    }

    /// Sends a MIDI controller at the start of the next block, and returns whether the plugin wants it.
    pub fn send_controller(&self, channel: i16, controller: u8, value: u8) -> bool {
        let mapping = self.component.cast::<IMidiMapping>().unwrap();
        let mut id = 0;
        // SAFETY: the instance is alive, and the id outlives the call.
        let is_wanted =
            unsafe { mapping.getMidiControllerAssignment(0, channel, controller.into(), &mut id) } == kResultOk;
        let change = is_wanted.then(|| ComWrapper::new(Change { id, value: f64::from(value) / 127.0 }));
        self.changes.0.borrow_mut().extend(change);
        is_wanted
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream::default());
        // SAFETY: the instance is alive, and the stream outlives the call.
        assert_eq!(unsafe { self.component.getState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
        stream.0.take().into_inner()
    }

    pub fn load(&self, state: &[u8]) {
        let stream = ComWrapper::new(Stream(std::io::Cursor::new(state.to_vec()).into()));
        // SAFETY: as in `save`.
        assert_eq!(unsafe { self.component.setState(stream.as_com_ref().unwrap().as_ptr()) }, kResultOk);
    }

    pub fn switch_input_off(&self) {
        // SAFETY: the instance is alive.
        assert_eq!(unsafe { self.component.activateBus(kAudio as _, kInput as _, 0, 0) }, kResultOk);
    }

    pub fn tail_frames(&self) -> usize {
        // SAFETY: the instance is alive.
        unsafe { self.processor.getTailSamples() as usize }
    }

    /// Processes a block into buffers that hold a loud leftover, as a host's may.
    pub fn process(&self, input: Input, frames: usize) -> Ears {
        let mut ears = [(); 2].map(|()| vec![1.0; frames]);
        let mut outputs = ears.each_mut().map(|ear| ear.as_mut_ptr());
        let mut inputs = match input {
            Input::Sound(sound) => [sound[..frames].as_ptr().cast_mut(); 2],
            _ => [null_mut(); 2],
        };
        let mut input_bus = bus(2, if matches!(input, Input::NullArray) { null_mut() } else { inputs.as_mut_ptr() });
        let has_bus = !matches!(input, Input::NoBus);
        self.process_buses(has_bus.then_some(&mut input_bus), &mut bus(2, outputs.as_mut_ptr()), frames);
        ears
    }

    /// Has the editor open in a window for as long as `look` runs.
    #[cfg(windows)]
    pub fn with_editor_in(&self, window: &super::window::Window, look: impl FnOnce()) {
        use vst3::Steinberg::IPlugViewTrait;

        // SAFETY: the instance is alive, and so is the window until the view has been removed.
        unsafe {
            let view = ComPtr::from_raw(self.controller().createView(c"editor".as_ptr())).unwrap();
            assert_eq!(view.attached(window.handle, c"HWND".as_ptr()), kResultOk);
            look();
            assert_eq!(view.removed(), kResultOk);
        }
    }

    /// Sets a scale, opens the editor in an X11 window, and waits until its width is right.
    #[cfg(target_os = "linux")]
    pub fn open_editor_at(&self, scale: f32, is_right: impl Fn(u16) -> bool) {
        use vst3::Steinberg::{IPlugViewContentScaleSupport, IPlugViewContentScaleSupportTrait, IPlugViewTrait};
        use x11rb::connection::Connection;
        use x11rb::protocol::xproto::{ConnectionExt, WindowClass};

        let (display, screen) = x11rb::connect(None).unwrap();
        let root = display.setup().roots[screen].root;
        let parent = display.generate_id().unwrap();
        let made = display.create_window(
            0,
            parent,
            root,
            0,
            0,
            100,
            100,
            0,
            WindowClass::INPUT_OUTPUT,
            0,
            &Default::default(),
        );
        made.unwrap().check().unwrap();
        // SAFETY: the instance is alive, and so is the parent until the view has been removed.
        unsafe {
            let view = ComPtr::from_raw(self.controller().createView(c"editor".as_ptr())).unwrap();
            assert_eq!(view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(scale), kResultOk);
            assert_eq!(view.attached(parent as usize as *mut c_void, c"X11EmbedWindowID".as_ptr()), kResultOk);
            let children = || display.query_tree(parent).unwrap().reply().unwrap().children;
            super::eventually("the editor has opened", || !children().is_empty());
            let width = || display.get_geometry(children()[0]).unwrap().reply().unwrap().width;
            super::eventually("it has its width", || is_right(width()));
            view.removed();
        }
    }
}

fn bus(width: usize, channels: *mut *mut f32) -> AudioBusBuffers {
    let buffers = AudioBusBuffers__type0 { channelBuffers32: channels };
    AudioBusBuffers { numChannels: width as i32, silenceFlags: 0, __field0: buffers }
}

impl Drop for Vst3Host {
    fn drop(&mut self) {
        // SAFETY: the instance is alive, and is not used again.
        unsafe {
            self.processor.setProcessing(0);
            self.component.setActive(0);
            self.component.terminate();
        }
    }
}
