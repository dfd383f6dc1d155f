//! OpenAL Soft on its loopback device, with its own set.

use std::ffi::{c_int, c_void};
use std::ptr::null;

use libloading::Library;

use crate::scene::{Activity, Case, Contender};

type Handle = *mut c_void;

const FREQUENCY: c_int = 0x1007;
const MONO_SOURCES: c_int = 0x1010;
const FORMAT_CHANNELS: c_int = 0x1990;
const FORMAT_TYPE: c_int = 0x1991;
const HRTF: c_int = 0x1992;
const OUTPUT_LIMITER: c_int = 0x199a;
const STEREO: c_int = 0x1501;
const FLOAT: c_int = 0x1406;
const MONO_FLOAT: c_int = 0x10010;
const POSITION: c_int = 0x1004;
const LOOPING: c_int = 0x1007;
const BUFFER: c_int = 0x1009;

/// Looks a function up by name, and calls it.
macro_rules! call {
    ($library:expr, $name:ident($($value:expr => $kind:ty),*) $(-> $result:ty)?) => {
        // SAFETY: each use has the signature of OpenAL's headers, and passes live handles and buffers.
        unsafe { $library.get::<unsafe extern "C" fn($($kind),*) $(-> $result)?>(stringify!($name)).unwrap()($($value),*) }
    };
}

pub struct OpenAl<'a> {
    case: Case<'a>,
    library: Library,
    device: Handle,
    context: Handle,
    sources: Vec<u32>,
    set_position: unsafe extern "C" fn(u32, c_int, f32, f32, f32),
    render: unsafe extern "C" fn(Handle, *mut [f32; 2], c_int),
    output: Vec<[f32; 2]>,
}

impl<'a> OpenAl<'a> {
    /// `None` if it is not installed, or has no set for the case's rate. It loops `signal` itself,
    /// and only one may exist at a time.
    pub fn new(case: Case<'a>, signal: &[f32]) -> Option<Self> {
        // SAFETY: the library has no start-up code with conditions.
        let library = unsafe { Library::new("libopenal.so.1") }.ok()?;
        let device = call!(library, alcLoopbackOpenDeviceSOFT(null() => *const u8) -> Handle);
        let rate = case.rate_hz as c_int;
        let wishes = [
            FORMAT_CHANNELS,
            STEREO,
            FORMAT_TYPE,
            FLOAT,
            FREQUENCY,
            rate,
            HRTF,
            1,
            OUTPUT_LIMITER,
            0,
            MONO_SOURCES,
            256,
            0,
        ];
        let context = call!(library, alcCreateContext(device => Handle, wishes.as_ptr() => *const c_int) -> Handle);
        call!(library, alcMakeContextCurrent(context => Handle) -> bool);
        // SAFETY: these are the signatures of the headers, and the library is kept beside them.
        let (set_position, render) =
            unsafe { (*library.get("alSource3f").ok()?, *library.get("alcRenderSamplesSOFT").ok()?) };
        let (sources, output) = (vec![0; case.sources], vec![[0.0; 2]; case.block]);
        let mut peer = Self { case, library, device, context, sources, set_position, render, output };

        let (library, mut has_hrtf, mut buffer) = (&peer.library, 0, 0);
        call!(library, alcGetIntegerv(device => Handle, HRTF => c_int, 1 => c_int, &mut has_hrtf => *mut c_int));
        call!(library, alGenBuffers(1 => c_int, &mut buffer => *mut u32));
        let bytes = size_of_val(signal) as c_int;
        call!(library, alBufferData(buffer => u32, MONO_FLOAT => c_int, signal.as_ptr() => *const f32, bytes => c_int, rate => c_int));
        call!(library, alGenSources(case.sources as c_int => c_int, peer.sources.as_mut_ptr() => *mut u32));
        for &source in &peer.sources {
            call!(library, alSourcei(source => u32, BUFFER => c_int, buffer as c_int => c_int));
            call!(library, alSourcei(source => u32, LOOPING => c_int, 1 => c_int));
            call!(library, alSourcePlay(source => u32));
        }
        peer.aim(0.0);
        (has_hrtf == 1).then_some(peer)
    }

    fn aim(&self, time_s: f64) {
        for (index, &source) in self.sources.iter().enumerate() {
            let [forward, left, up] = self.case.direction(index, time_s);
            // SAFETY: the source is alive in the current context.
            unsafe { (self.set_position)(source, POSITION, -left, up, -forward) };
        }
    }
}

impl Contender for OpenAl<'_> {
    fn render(&mut self, time_s: f64, _: &[f32], [left, right]: [&mut [f32]; 2]) {
        if self.case.activity != Activity::Resting {
            self.aim(time_s);
        }
        // SAFETY: `output` holds that many stereo frames.
        unsafe { (self.render)(self.device, self.output.as_mut_ptr(), self.output.len() as c_int) };
        for ((left, right), frame) in left.iter_mut().zip(right).zip(&self.output) {
            (*left, *right) = (*left + frame[0], *right + frame[1]);
        }
    }
}

impl Drop for OpenAl<'_> {
    fn drop(&mut self) {
        call!(self.library, alcMakeContextCurrent(std::ptr::null_mut() => Handle) -> bool);
        call!(self.library, alcDestroyContext(self.context => Handle));
        call!(self.library, alcCloseDevice(self.device => Handle) -> bool);
    }
}
