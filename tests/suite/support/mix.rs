//! Several instances, which a host plays block by block on one timeline.

use std::time::{Duration, Instant};

use clack_host::prelude::PluginEntry;

use super::clap::Host;
use super::{Ears, RATE, blocks, noise};

pub const BLOCK: usize = 240;

pub struct Mix {
    pub tracks: Vec<Host>,
    /// Whether the blocks come at the pace of a sound card, and not as fast as they can.
    pub is_live: bool,
}

impl Mix {
    /// Tracks at some azimuths, each linked by its one switch.
    pub fn linked(entry: &PluginEntry, azimuths: &[f64]) -> Self {
        let mut mix = Self { tracks: Vec::new(), is_live: false };
        for azimuth in azimuths {
            let mut host = Host::playing(entry, RATE);
            host.set("Azimuth", azimuth);
            mix.add_linked(host);
        }
        mix
    }

    pub fn add_linked(&mut self, mut host: Host) {
        host.set("Shared Listener", "On");
        self.tracks.push(host);
        self.stop_at(0.0);
        assert!(self.tracks.last_mut().unwrap().session()["shared"].is_object());
    }

    /// Opens a project as hosts do: each track gets its state, and is then activated.
    pub fn open(entry: &PluginEntry, states: &[Vec<u8>]) -> Self {
        let open = |state: &Vec<u8>| {
            let mut host = Host::for_state(entry, state);
            assert!(host.load(state));
            host.activate(RATE);
            host
        };
        Self { tracks: states.iter().map(open).collect(), is_live: false }
    }

    pub fn save(&mut self) -> Vec<Vec<u8>> {
        self.tracks.iter_mut().map(Host::save).collect()
    }

    /// Runs one silent block while stopped.
    pub fn stop_at(&mut self, seconds: f64) {
        self.locate(seconds, false);
        self.run(&[0.0; BLOCK], BLOCK, |_, _| ());
    }

    pub fn locate(&mut self, seconds: f64, is_playing: bool) {
        for track in &mut self.tracks {
            track.playhead = Some(seconds);
            track.is_stopped = !is_playing;
        }
    }

    /// Gives each track the same input. `automate` is called before each block with its time in the input.
    pub fn run(&mut self, input: &[f32], size: usize, mut automate: impl FnMut(&mut [Host], f64)) -> Vec<Ears> {
        let mut outputs = vec![[input.to_vec(), input.to_vec()]; self.tracks.len()];
        let start = Instant::now();
        for block in blocks(input.len(), size, 2048) {
            let time_s = block.start as f64 / RATE;
            if self.is_live {
                std::thread::sleep(Duration::from_secs_f64(time_s).saturating_sub(start.elapsed()));
            }
            automate(&mut self.tracks, time_s);
            for (track, ears) in self.tracks.iter_mut().zip(&mut outputs) {
                track.process(ears.iter_mut().map(|ear| &mut ear[block.clone()]));
            }
        }
        outputs
    }

    /// Plays from a place on the timeline, after the reset that a host makes before a bounce.
    pub fn bounce(&mut self, from_s: f64, input: &[f32]) -> Vec<Ears> {
        self.tracks.iter_mut().for_each(Host::reset);
        self.locate(from_s, true);
        self.run(input, BLOCK, |_, _| ())
    }

    /// What each track makes of a short noise, once it has taken in whatever was waiting.
    pub fn responses(&mut self) -> Vec<Ears> {
        self.bounce(0.0, &[0.0; 2 * BLOCK]);
        self.bounce(0.0, &noise(4800))
    }
}
