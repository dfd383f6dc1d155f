//! Signals, scenes and measures that the tests share.

pub mod beds;
pub mod bundles;
pub mod clap;
pub mod listener;
pub mod locating;
pub mod measure;
pub mod mix;
pub mod osc;
pub mod papers;
pub mod shell;
pub mod takes;
pub mod vst3;
mod vst3_objects;
#[cfg(windows)]
pub mod window;

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::LazyLock;

use soundwake::{
    Controls, HeadPose, Hrtf, HrtfOptions, HrtfSource, Motion, Position, Renderer, RendererOptions, Settings, Shoebox,
    Sound, Spatializer,
};

pub const RATE: f64 = 48_000.0;
pub const C: f64 = 343.0;

pub type Ears = [Vec<f32>; 2];

/// The default set. Holding it keeps its table for every test.
pub static KU100: LazyLock<Hrtf> = LazyLock::new(|| built_in(HrtfSource::Ku100, RATE));
pub static SPHERE: LazyLock<Hrtf> = LazyLock::new(|| built_in(HrtfSource::Sphere, RATE));

pub fn built_in(source: HrtfSource, rate: f64) -> Hrtf {
    Hrtf::load(&source, &HrtfOptions::default(), rate).unwrap()
}

/// A file or folder of the corpus of public data, or `None` with a word that the test is skipped.
pub fn corpus(name: &str) -> Option<PathBuf> {
    let usual = || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/corpus");
    let folder = std::env::var_os("SOUNDWAKE_CORPUS").map_or_else(usual, PathBuf::from);
    if folder.is_dir() {
        return std::path::absolute(folder.join(name)).ok();
    }
    assert!(std::env::var("CI").as_deref() != Ok("true"), "CI needs the corpus at {}", folder.display());
    skipped(&format!("no corpus at {}", folder.display()));
    None
}

/// A file as a release stored it.
pub fn fixture(name: &str) -> PathBuf {
    // Under Wine this gives it a drive.
    std::path::absolute(env!("CARGO_MANIFEST_DIR")).unwrap().join("tests/fixtures").join(name)
}

/// Says so past the test runner, which hides what a passing test prints.
pub fn skipped(why: &str) {
    use std::io::Write;
    let line = format!("skipped {}: {why}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

pub fn frames(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

pub fn tone_at(rate: f64, hz: f64, seconds: f64) -> Vec<f32> {
    (0..(seconds * rate) as usize).map(|frame| 0.25 * (TAU * hz * frame as f64 / rate).sin() as f32).collect()
}

pub fn tone(hz: f64, seconds: f64) -> Vec<f32> {
    tone_at(RATE, hz, seconds)
}

pub fn noise(len: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(len as u64);
    (0..len).map(|_| 0.5 * (random.f32() - 0.5)).collect()
}

pub fn impulse(len: usize) -> Vec<f32> {
    (0..len).map(|frame| f32::from(frame == 0)).collect()
}

/// A source, a head that looks ahead, and the default sound.
pub fn at(position: Position) -> Controls {
    Controls::new(position, HeadPose::default(), Sound::default())
}

/// Renders a mono input, and takes the latency out.
pub fn render(hrtf: &Hrtf, motion: impl Motion, input: &[f32]) -> Ears {
    render_with(hrtf, &RendererOptions::default(), motion, input)
}

pub fn render_with(hrtf: &Hrtf, options: &RendererOptions, mut motion: impl Motion, input: &[f32]) -> Ears {
    let mut ears = [(); 2].map(|()| [input, &[0.0; Renderer::LATENCY_FRAMES]].concat());
    let [left, right] = &mut ears;
    Renderer::new(hrtf, options).unwrap().process(&mut motion, left, right);
    ears.map(|ear| ear[Renderer::LATENCY_FRAMES..].to_vec())
}

/// The same in a room.
pub fn render_in_room(room: Shoebox, mut motion: impl Motion, input: &[f32]) -> Ears {
    let mut renderer = Renderer::new(&KU100, &RendererOptions::default()).unwrap();
    assert!(renderer.set_room(Some(room)));
    let mut ears = [(); 2].map(|()| [input, &[0.0; Renderer::LATENCY_FRAMES]].concat());
    let [left, right] = &mut ears;
    without_allocating(|| renderer.process(&mut motion, left, right));
    ears.map(|ear| ear[Renderer::LATENCY_FRAMES..].to_vec())
}

/// Plays a mono input in blocks of `size` (0 for random sizes), each with the settings for its time.
pub fn play_in_blocks(size: usize, input: &[f32], settings: impl Fn(f64) -> Settings) -> Ears {
    let mut spatializer = Spatializer::new(&KU100, &RendererOptions::default()).unwrap();
    let [mut left, mut right] = [input.to_vec(), input.to_vec()];
    for block in blocks(input.len(), size, 1024) {
        let settings = settings(block.start as f64 / RATE);
        without_allocating(|| spatializer.process(&settings, &mut left[block.clone()], &mut right[block]));
    }
    [left, right]
}

/// What `with` has more than `without`.
pub fn excess(with: &Ears, without: &Ears) -> Ears {
    [0, 1].map(|ear| with[ear].iter().zip(&without[ear]).map(|(with, without)| with - without).collect())
}

/// Cuts `len` frames into blocks of one size; 0 means random sizes up to `most`.
pub fn blocks(len: usize, size: usize, most: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    let (mut random, mut start) = (fastrand::Rng::with_seed(5), 0);
    std::iter::from_fn(move || {
        let end = len.min(start + if size == 0 { random.usize(1..=most) } else { size });
        (start < len).then(|| std::mem::replace(&mut start, end)..end)
    })
}

/// Runs `work`, and fails if this thread allocates or frees meanwhile.
pub fn without_allocating<T>(work: impl FnOnce() -> T) -> T {
    let before = assert_no_alloc::violation_count();
    let result = assert_no_alloc::assert_no_alloc(work);
    assert_eq!(assert_no_alloc::violation_count(), before, "the audio thread allocated or freed");
    result
}

#[test]
#[should_panic(expected = "allocated")]
fn an_allocation_is_noticed() {
    without_allocating(|| std::hint::black_box(vec![1u8; 10]));
}

/// Waits for something that another thread or process brings about.
#[track_caller]
pub fn eventually(what: &str, mut has_happened: impl FnMut() -> bool) {
    // An emulator takes minutes to load a set.
    let patience_s = if std::env::var_os("SOUNDWAKE_EMULATOR").is_some() { 1200 } else { 60 };
    let start = std::time::Instant::now();
    while !has_happened() {
        assert!(start.elapsed().as_secs() < patience_s, "waited in vain until {what}");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

/// A command that runs the calling test again in a process of its own, or `None` in that process.
pub fn own_process() -> Option<std::process::Command> {
    const MARK: &str = "SOUNDWAKE_TEST_CHILD";
    let mut command = shell::program(std::env::current_exe().unwrap());
    command
        .args([std::thread::current().name().unwrap(), "--exact", "--include-ignored", "--nocapture", "--quiet"])
        .env(MARK, "1");
    std::env::var_os(MARK).is_none().then_some(command)
}

/// Runs the calling test again with an empty folder as the user's, and returns that folder there.
pub fn with_own_home() -> Option<PathBuf> {
    let Some(mut command) = own_process() else { return std::env::var_os("SOUNDWAKE_HOME").map(PathBuf::from) };
    let home = tempfile::tempdir().unwrap();
    // What glibc's cache of freed blocks holds would count as memory in use.
    command.env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0");
    let output = command.env("SOUNDWAKE_HOME", home.path()).output().unwrap();
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    // A panic that the plugin catches is still logged.
    assert!(output.status.success() && !stderr.contains("panicked"), "{stdout}{stderr}");
    assert!(stdout.contains("1 passed"));
    print!("{stdout}");
    None
}
