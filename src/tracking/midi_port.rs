//! Keeps a MIDI port open while a tracker is plugged in and out, and switches Supperware's tracker on.

use std::sync::Arc;

use midir::{Ignore, MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};
use mio::Waker;

use super::midi_inlet::{MidiInlet, TrackerMidi};
use crate::error::{Error, Result};

const CLIENT: &str = "Soundwake";
/// A port is looked for after a silence of this length, and so again and again.
const LOOK_S: f64 = 1.0;
/// A system with no MIDI at all is asked less often, since it complains each time.
const RETRY_S: f64 = 30.0;
/// Supperware's tracker has this in its name, and is silent until it is asked for poses.
const SUPPERWARE_NAME: &str = "head tracker";
/// Sets its sensors to 100 Hz, and its output to quaternions.
const SUPPERWARE_ON: [u8; 10] = [0xf0, 0x00, 0x21, 0x42, 0x00, 0x00, 0x28, 0x01, 0x05, 0xf7];

/// The names of the ports that MIDI can come from.
///
/// # Errors
/// The system has no MIDI.
pub fn midi_ports() -> Result<Vec<String>> {
    Ok(named_ports(&input()?).into_iter().map(|(name, _)| name).collect())
}

fn input() -> Result<MidiInput> {
    MidiInput::new(CLIENT).map_err(|_| Error::Invalid("this system offers no MIDI ports".into()))
}

fn named_ports<T: MidiIO>(system: &T) -> Vec<(String, T::Port)> {
    let named = |port| Some((lasting_name(&system.port_name(&port).ok()?).to_owned(), port));
    system.ports().into_iter().filter_map(named).filter(|(name, _)| !name.starts_with(CLIENT)).collect()
}

/// ALSA ends a name with an address such as `24:0`, which depends on what else is plugged in.
fn lasting_name(name: &str) -> &str {
    let is_address = |word: &str| word.contains(':') && word.chars().all(|c| c == ':' || c.is_ascii_digit());
    name.rsplit_once(' ').filter(|(_, last)| is_address(last)).map_or(name, |(lasting, _)| lasting)
}

/// The port with the very name, or else the first that has it in its own.
fn find<T: MidiIO>(system: &T, wanted: &str) -> Option<(String, T::Port)> {
    let mut ports = named_ports(system);
    ports.retain(|(name, _)| name.to_lowercase().contains(&wanted.to_lowercase()));
    ports.into_iter().min_by_key(|(name, _)| name != wanted)
}

struct Connection {
    id: String,
    _input: MidiInputConnection<()>,
    supperware: Option<MidiOutputConnection>,
}

pub(super) struct MidiPort {
    pub name: String,
    pub inlet: Arc<MidiInlet>,
    /// Why it is not open, if it is not.
    pub trouble: Option<String>,
    waker: Arc<Waker>,
    /// It is kept, since hosts scan their ports again whenever a client comes or goes.
    lister: Option<MidiInput>,
    connection: Option<Connection>,
    next_look_s: f64,
}

impl MidiPort {
    pub fn new(name: &str, waker: Arc<Waker>) -> Self {
        let inlet = Arc::default();
        Self { name: name.into(), inlet, trouble: None, waker, lister: None, connection: None, next_look_s: 0.0 }
    }

    /// Opens the port, or opens it again, if that is due. `heard_s` is when a tracker last sent anything.
    pub fn maintain(&mut self, time_s: f64, heard_s: f64) {
        let is_alive = self.connection.is_some() && time_s - heard_s < LOOK_S;
        if is_alive || time_s < self.next_look_s {
            return;
        }
        self.trouble = self.look().err().map(|error| error.to_string());
        self.next_look_s = time_s + if self.lister.is_some() { LOOK_S } else { RETRY_S };
    }

    fn look(&mut self) -> Result<()> {
        let lister = self.lister.take().map_or_else(input, Ok)?;
        let found = find(self.lister.insert(lister), &self.name);
        self.connection.take_if(|open| found.as_ref().is_none_or(|(_, port)| port.id() != open.id));
        let missing = || Error::Invalid(format!("there is no port called {}; plug the tracker in", self.name));
        let (name, port) = found.ok_or_else(missing)?;
        let connection = match self.connection.take() {
            Some(open) => open,
            None => self.connect(&name, &port)?,
        };
        if let Some(supperware) = &mut self.connection.insert(connection).supperware {
            // It is asked again for as long as it stays silent.
            let _ = supperware.send(&SUPPERWARE_ON);
        }
        Ok(())
    }

    fn connect(&self, name: &str, port: &midir::MidiInputPort) -> Result<Connection> {
        let mut system = input()?;
        system.ignore(Ignore::TimeAndActiveSense);
        let inlet = self.inlet.clone();
        let waker = self.waker.clone();
        let take = move |microseconds: u64, midi: &[u8], _: &mut ()| {
            if let Some(midi) = TrackerMidi::new(midi) {
                inlet.push(1e-6 * microseconds as f64, midi);
                let _ = waker.wake();
            }
        };
        let refused = |_| Error::Invalid(format!("{name} cannot be opened; close the program that has it"));
        let input = system.connect(port, "Tracker", take, ()).map_err(refused)?;
        let supperware = name.to_lowercase().contains(SUPPERWARE_NAME).then(|| output_to(name)).flatten();
        Ok(Connection { id: port.id(), _input: input, supperware })
    }
}

fn output_to(name: &str) -> Option<MidiOutputConnection> {
    let system = MidiOutput::new(CLIENT).ok()?;
    let (_, port) = find(&system, name).or_else(|| find(&system, SUPPERWARE_NAME))?;
    system.connect(&port, "Switch").ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_the_same_in_another_usb_socket() {
        assert_eq!(lasting_name("Head Tracker:Head Tracker MIDI 1 24:0"), "Head Tracker:Head Tracker MIDI 1");
        assert_eq!(lasting_name("Head Tracker MIDI 1"), "Head Tracker MIDI 1");
    }
}
