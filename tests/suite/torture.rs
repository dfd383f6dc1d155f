//! The CLAP under everything that a host may do to it, in an order that a seed decides.
//!
//! `SOUNDWAKE_TORTURE_S` sets the seconds of audio, and `SOUNDWAKE_SEED` the seed.

#![allow(unsafe_code)]

use std::ffi::CStr;

use clack_host::prelude::PluginEntry;
use fastrand::Rng;
use serde_json::{Value, json};
use soundwake::{HrirSet, HrtfSource, Position};

use crate::project::file_reference;
use crate::support::clap::{Host, MONITOR_ID, MOST_FRAMES, SOURCE_ID, bundle, framed, linked, unframed};
use crate::support::measure::peak;
use crate::support::mix::Mix;
use crate::support::shell::Folder;
use crate::support::*;

/// What the process holds.
#[derive(Debug)]
struct Holdings {
    threads: usize,
    descriptors: usize,
    heap_bytes: usize,
}

impl Holdings {
    fn now() -> Self {
        #[repr(C)]
        struct Mallinfo2([usize; 10]);
        unsafe extern "C" {
            safe fn mallinfo2() -> Mallinfo2;
        }
        let count = |folder| std::fs::read_dir(folder).unwrap().count();
        let Mallinfo2([_, _, _, _, mapped, _, _, in_use, ..]) = mallinfo2();
        Self { threads: count("/proc/self/task"), descriptors: count("/proc/self/fd"), heap_bytes: mapped + in_use }
    }

    #[track_caller]
    fn assert_no_more_than(before: &Self) {
        // A thread that has been joined is listed a moment longer.
        eventually("the threads end", || Self::now().threads <= before.threads);
        let now = Self::now();
        println!("{before:?}, then {now:?}");
        assert!(now.descriptors <= before.descriptors && now.heap_bytes < before.heap_bytes + (48 << 10));
    }
}

struct Torturer {
    random: Rng,
    host: Host,
    names: Vec<String>,
    tracker: osc::Sender,
    /// Good files and bad ones, which are offered as sets, as rooms and as headphones.
    files: Vec<Value>,
    states: Vec<Vec<u8>>,
    played_s: f64,
}

fn files(folder: &Folder) -> Vec<Value> {
    let decay = |taps: usize| -> Vec<f32> {
        noise(taps).iter().enumerate().map(|(tap, value)| value * (-6.0 * tap as f32 / taps as f32).exp()).collect()
    };
    let mut room = HrirSet::new(RATE, 9000).unwrap();
    for step in 0..12 {
        let ears = [9001, 9020].map(|taps| decay(taps + step));
        room.push(Position::polar(30.0 * step as f64, 0.0, 2.0), ears.each_ref().map(|ear| &ear[..9000])).unwrap();
    }
    room.write_sofa(&folder.path("room.sofa")).unwrap();
    folder.write_wav("room.wav", 44_100.0, &[&decay(30_000), &decay(30_001)[1..]]);
    folder.write("cut.sofa", &std::fs::read(folder.path("room.sofa")).unwrap()[..5000]);
    folder.write("eq.txt", crate::headphones::AUTO_EQ);

    let paths =
        folder.names().into_iter().map(|name| folder.path(&name)).chain(["head-1.sofa", "room-1.sofa"].map(fixture));
    paths.map(|path| file_reference(&path)).chain([json!({"name": "gone.sofa", "path": "gone.sofa"})]).collect()
}

impl Torturer {
    fn new(mut host: Host, seed: u64, files: Vec<Value>) -> Self {
        let tracker = osc::Sender::new();
        host.change_session(|session| session["tracking"]["port"] = tracker.port.into());
        let (names, states) = (host.params.keys().cloned().collect(), vec![host.save()]);
        host.activate(RATE);
        Self { random: Rng::with_seed(seed), host, names, tracker, files, states, played_s: 0.0 }
    }

    fn run(&mut self, seconds: f64) {
        while self.played_s < seconds {
            match self.random.u32(..16) {
                0 => self.restart(),
                1 => self.host.reset(),
                2 => self.host.playhead = self.random.bool().then(|| 1e5 * self.random.f64() - 10.0),
                3 | 4 => self.swap_files(),
                5 => self.round_trip(),
                6 => self.load_an_odd_state(),
                _ => {}
            }
            self.play();
        }
    }

    /// Plays up to a second, with one size of block, one density of events and one kind of input.
    fn play(&mut self) {
        let Self { random, host, names, tracker, .. } = self;
        let most_frames = random.choice([1, 7, 64, 500, MOST_FRAMES]).unwrap();
        let (most_events, is_flooded) = (random.choice([0, 0, 1, 4, 60]).unwrap(), random.u32(..4) == 0);
        let odd_sample = random.choice([0.0, 1e-40, 0.0, f32::NAN, f32::INFINITY, f32::MAX]).unwrap();
        let level = random.choice([0.0, 1.0, 1.0, 1.0]).unwrap();
        let frames = (random.f64() * host.rate).min(600.0 * most_frames as f64) as usize;
        for block in blocks(frames, 0, most_frames) {
            let mut times: Vec<_> = (0..random.usize(..=most_events)).map(|_| random.usize(..block.len())).collect();
            times.sort_unstable();
            for frame in times {
                let name = random.choice(&*names).unwrap();
                let share = [0.0, 1.0, random.f64(), random.f64()][random.usize(..4)];
                host.send(name, frame, share * host.params[name].most);
            }
            (0..20).filter(|_| is_flooded).for_each(|_| tracker.send(&packet(random)));
            let noise = |_| block.clone().map(|_| level * (random.f32() - 0.5)).collect::<Vec<_>>();
            let mut channels: Vec<_> = (0..host.width).map(noise).collect();
            channels[random.usize(..host.width)][0] = if random.u32(..50) == 0 { odd_sample } else { 0.0 };
            host.process(channels.iter_mut().map(Vec::as_mut_slice));
        }
        self.played_s += frames as f64 / host.rate;
    }

    fn restart(&mut self) {
        self.host.deactivate();
        // The first plugin's other bus has fewer inputs than outputs.
        if self.names.contains(&"Layout".into()) {
            let bus = self.random.choice(self.host.buses()).unwrap();
            self.host.select_bus(&bus.name);
        }
        if self.random.bool() {
            assert!(self.host.load(self.random.choice(&self.states).unwrap()));
        }
        self.host.activate(self.random.choice([8e3, 22_050.0, 44_100.0, RATE, RATE, 96e3, 192e3, 384e3]).unwrap());
    }

    /// Each swap comes while the one before is still fading in.
    fn swap_files(&mut self) {
        let Self { random, host, files, .. } = self;
        host.while_playing(|host| {
            for _ in 0..random.u32(1..4) {
                let (file, name) = (random.choice(&*files).unwrap(), random.choice(["ku100", "kemar", "sphere"]));
                host.change_session(|session| match random.u32(..6) {
                    0 => session["listening"]["set"] = json!({"built_in": name}),
                    1 => session["listening"]["set"] = json!({"file": file}),
                    2 => session["listening"]["headphones"] = file.clone(),
                    3 => session["tracking"]["object"] = json!(random.bool().then_some(1)),
                    _ => session["listening"]["room"] = file.clone(),
                });
            }
        });
    }

    fn round_trip(&mut self) {
        let state = self.host.save();
        self.host
            .while_playing(|host| assert!(host.load(self.random.choice(&self.states).unwrap()) && host.load(&state)));
        // The tracker's setup belongs to the port.
        let kept = |state: &[u8]| {
            let mut state = unframed(state);
            let session: Value = serde_json::from_str(state["fields"]["session"].as_str().unwrap()).unwrap();
            (state["params"].take(), session["listening"].clone())
        };
        assert_eq!(kept(&self.host.save()), kept(&state));
        self.states.truncate(7);
        self.states.insert(1, state);
    }

    fn load_an_odd_state(&mut self) {
        let Self { random, host, .. } = self;
        let state = host.save();
        host.while_playing(|host| {
            assert!(!host.load(&state[..random.usize(..state.len())]));
            let mut newer = unframed(&state);
            newer["version"] = json!("99.0.0");
            newer["params"]["novelty"] = json!({"f32": 1.0});
            for value in newer["params"].as_object_mut().unwrap().values_mut() {
                let odd = [json!({"f32": 3e38}), json!({"f32": -3e38}), json!({"i32": -5}), json!({"string": "new"})];
                *value = odd.get(random.usize(..16)).unwrap_or(value).clone();
            }
            assert!(host.load(&framed(&newer.to_string())));
            host.change_session(|session| session["version"] = json!(99));
        });
        self.play();
        assert!(self.host.load(&state));
    }

    /// Returns to the first state, which must then sound as it does in a new instance.
    fn assert_unharmed(mut self, new: Host) {
        assert!(self.host.load(&self.states[0]));
        self.host.playhead = None;
        let [heard, new] = [self.host, new].map(|mut host| {
            let first = host.buses().remove(0);
            host.select_bus(&first.name);
            host.activate(RATE);
            host.play(&noise(4000), 512, |_, _| ())
        });
        assert!(heard == new && peak(&heard[0]) > 0.1);
    }
}

fn packet(random: &mut Rng) -> Vec<u8> {
    let addresses = ["/ypr", "/quaternion", "/SceneRotator/ypr", "/adm/lis/ypr", "/adm/obj/1/xyz", "/adm/obj/1/aed"];
    let numbers: Vec<_> = (0..random.usize(3..=4))
        .map(|_| [f64::NAN, 1e30, 0.0].get(random.usize(..30)).copied().unwrap_or(400.0 * random.f64() - 200.0))
        .collect();
    let mut bytes = osc::floats(random.choice(addresses).unwrap(), &numbers);
    if random.u32(..8) == 0 {
        let at = random.usize(..bytes.len());
        bytes[at] = random.u8(..);
    }
    bytes
}

fn torture(entry: fn() -> PluginEntry, id: &CStr, seed: u64) {
    fn setting<T: std::str::FromStr<Err: std::fmt::Debug>>(name: &str, default: T) -> T {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    }
    let folder = Folder::new();
    let (seed, files) = (setting("SOUNDWAKE_SEED", seed), files(&folder));
    let round = |seed, seconds| {
        let entry = entry();
        let mut torturer = Torturer::new(Host::of(&entry, id), seed, files.clone());
        torturer.run(seconds);
        torturer.assert_unharmed(Host::of(&entry, id));
    };
    // The first round fills what is made once in a process.
    round(0, 3.0);
    let before = Holdings::now();
    round(seed, setting("SOUNDWAKE_TORTURE_S", 20.0));
    Holdings::assert_no_more_than(&before);
}

#[test]
fn the_built_plugin_survives_torture_and_leaves_nothing_behind() {
    if with_own_home().is_some() {
        torture(bundle, SOURCE_ID, 1);
    }
}

#[test]
fn under_torture_the_audio_thread_never_allocates() {
    if with_own_home().is_some() {
        torture(linked, SOURCE_ID, 2);
    }
}

#[test]
fn the_monitor_survives_torture_on_any_bus_and_never_allocates() {
    if with_own_home().is_some() {
        torture(linked, MONITOR_ID, 3);
    }
}

#[test]
fn hundreds_of_instances_come_and_go_and_leave_nothing_behind() {
    if with_own_home().is_none() {
        return;
    }
    let trackers = [(); 2].map(|()| osc::Sender::new());
    let round = |count: usize| {
        let (entry, mut random, mut hosts) = (bundle(), Rng::with_seed(3), Vec::new());
        for index in 0..count {
            let mut host = Host::new(&entry);
            host.change_session(|session| session["tracking"]["port"] = trackers[index % 2].port.into());
            // A scan makes an instance and never activates it.
            if index % 5 != 0 {
                host.activate(RATE);
                host.set("Head Tracking", "On");
                host.play(&noise(256), 128, |_, _| ());
            }
            hosts.push(host);
            if hosts.len() > 100 {
                hosts.swap_remove(random.usize(..hosts.len()));
            }
        }
        eventually("a port is open", || std::net::UdpSocket::bind(("127.0.0.1", trackers[0].port)).is_err());
    };
    round(10);
    let before = Holdings::now();
    round(300);
    round(100);
    Holdings::assert_no_more_than(&before);
}

/// One of a host's threads, with eight linked tracks that come and go while it changes their listener.
fn churn(state: &[u8], files: &[Value], tracker: &osc::Sender, seed: u64, rounds: usize) -> Mix {
    const OF_LISTENER: [&str; 9] = [
        "Room",
        "Decay",
        "Room Width",
        "Head Yaw",
        "Head X",
        "Head Tracking",
        "Play Take",
        "Record Take",
        "Shared Listener",
    ];
    let mut random = Rng::with_seed(seed);
    let mut mix = Mix::open(&linked(), &vec![state.to_vec(); 8]);
    for round in 0..rounds {
        let index = random.usize(..8);
        match random.u32(..8) {
            0 | 1 => {
                let copy = mix.tracks[random.usize(..8)].save();
                mix.tracks[index] = Mix::open(&linked(), &[copy]).tracks.remove(0);
            }
            2 => {
                let (part, file) = (random.choice(["room", "headphones"]).unwrap(), random.choice(files).unwrap());
                mix.tracks[index].change_session(|session| session["listening"][part] = file.clone());
            }
            3 => {
                let name = random.choice(["ku100", "sphere"]);
                mix.tracks[index].change_session(|session| session["listening"]["set"] = json!({"built_in": name}));
            }
            _ => {}
        }
        mix.locate(0.03 * round as f64, round % 10 != 9);
        mix.run(&noise(1440), 0, |tracks, _| {
            tracker.send(&packet(&mut random));
            let (track, name) = (&mut tracks[random.usize(..8)], random.choice(OF_LISTENER).unwrap());
            track.send(name, 0, random.f64() * track.params[name].most);
        });
    }
    mix
}

#[test]
fn thirty_two_linked_instances_come_and_go_on_four_threads_while_their_listener_changes() {
    if with_own_home().is_none() {
        return;
    }
    let folder = Folder::new();
    let (files, tracker) = (files(&folder), osc::Sender::new());
    // It keeps both tables in memory, which would otherwise be made again and again.
    let _sets = [HrtfSource::Ku100, HrtfSource::Sphere].map(|set| {
        let mut host = Host::playing(&linked(), RATE);
        host.change_session(|session| session["listening"]["set"] = json!({"built_in": set.to_string()}));
        host
    });
    let project = |seed: u64, rounds: usize| {
        let mut first = Mix::linked(&linked(), &[30.0]);
        first.tracks[0].change_session(|session| session["tracking"]["port"] = tracker.port.into());
        let state = first.tracks[0].save();
        let on_thread = |number: u64| {
            let mut mix = churn(&state, &files, &tracker, seed + number, rounds);
            // Whatever they have been through, a state of the project brings them all back to it.
            mix.tracks.iter_mut().for_each(|track| assert!(track.load(&state)));
            mix.save()
        };
        let saved = std::thread::scope(|scope| {
            [0, 1, 2, 3].map(|n| scope.spawn(move || on_thread(n))).map(|thread| thread.join())
        });
        drop(first);
        let mut all = Mix::open(&linked(), &saved.map(Result::unwrap).concat());
        all.tracks[17].set("Head Tracking", "Off");
        all.tracks[17].set("Head Roll", 33);
        let heard = all.responses();
        assert!(heard.len() == 32 && heard.iter().all(|ears| *ears == heard[0]) && peak(&heard[0][0]) > 0.05);
    };
    project(0, 5);
    let before = Holdings::now();
    project(10, 120);
    Holdings::assert_no_more_than(&before);
}
