//! `measure live` against a real JACK server, with a simulated head between its output and its inputs.

use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::json;
use soundwake::*;

use crate::support::measure::*;
use crate::support::shell::Folder;
use crate::support::*;

struct Ended(Child);

impl Drop for Ended {
    fn drop(&mut self) {
        let _ = Command::new("kill").arg(self.0.id().to_string()).stderr(Stdio::null()).status();
        let _ = self.0.wait();
    }
}

/// Still while the levels are checked, then round unevenly in about 16 s.
fn yaw_deg(frame: usize) -> f64 {
    let t = (frame as f64 / RATE - 4.0).max(0.0);
    23.0 * t - 6.0 * (1.3 * t).sin()
}

#[test]
fn a_live_measurement_ends_by_itself_and_its_file_plays_in_the_plugin() {
    if let Some(mut command) = own_process() {
        let name = format!("soundwake-test-{}", std::process::id());
        // In step with its clients, a busy machine slows the server down and drops nothing.
        let options = ["-n", &name, "-r", "-S", "-t", "9000", "-d", "dummy", "-r", "48000", "-p", "512"];
        let server = Command::new("jackd").args(options).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let _server = Ended(server.expect("jackd, from Debian's jackd2"));
        let output = command.env("JACK_DEFAULT_SERVER", name).output().unwrap();
        return assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    let mut client = None;
    eventually("the server runs", || {
        client = jack::Client::new("head", jack::ClientOptions::NO_START_SERVER).ok();
        client.is_some()
    });
    let (client, truth) = (client.unwrap().0, Hrtf::load(&HrtfSource::Ku100, &HrtfOptions::raw(), RATE).unwrap());
    let speaker = client.register_port("speaker", jack::AudioIn::default()).unwrap();
    let mut ears = ["left", "right"].map(|name| client.register_port(name, jack::AudioOut::default()).unwrap());
    let (clock, sender) = (Arc::new(AtomicUsize::new(0)), osc::Sender::new());
    let (frames_done, port, hrtf, mut past) = (clock.clone(), sender.port, truth.clone(), vec![0.0; truth.taps() - 1]);
    let head = move |_: &jack::Client, scope: &jack::ProcessScope| {
        let frame = frames_done.fetch_add(scope.n_frames() as usize, Relaxed);
        past.extend(speaker.as_slice(scope));
        for (ear, taps) in ears.iter_mut().zip(hrtf.response(Position::polar(-yaw_deg(frame), 0.0, 3.25))) {
            for (sample, inputs) in ear.as_mut_slice(scope).iter_mut().zip(past.windows(taps.len())) {
                *sample = inputs.iter().rev().zip(&taps).map(|(input, tap)| input * tap).sum();
            }
        }
        past.drain(..scope.n_frames() as usize);
        sender.send(&osc::floats("/head", &[(yaw_deg(frame) + 180.0) % 360.0 - 180.0, 0.0, 0.0]));
        jack::Control::Continue
    };
    let head = client.activate_async((), jack::contrib::ClosureProcessHandler::new(head)).unwrap();

    let folder = Folder::new();
    let line =
        format!("measure live --distance 3.25 -o me.sofa --port {port} --address /head --dwell 0.1 --seconds 60");
    let measuring =
        folder.command(&line).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let named = |pattern: &str| head.as_client().ports(Some(pattern), None, jack::PortFlags::empty());
    eventually("it has its ports", || named("cpal.*:(in_[01]|out_0)").len() == 3);
    for (from, to) in [("cpal.*:out_0", "head:speaker"), ("head:left", "cpal.*:in_0"), ("head:right", "cpal.*:in_1")] {
        eventually("they connect", || head.as_client().connect_ports_by_name(&named(from)[0], &named(to)[0]).is_ok());
    }
    clock.store(0, Relaxed);
    let output = measuring.wait_with_output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains("72/72"), "{said}");
    assert!(folder.read_wav("me.take-1/recording.wav").1[0].len() > frames(15.0));

    let set = HrirSet::read_sofa(&folder.path("me.sofa")).unwrap();
    assert_eq!(set.len(), 72);
    for (at, ears) in set.iter() {
        assert!((0..2).all(|ear| lag(ears[ear], &truth.response(at)[ear], RATE, 200.0..8e3).1 > 0.975), "{at:?}");
    }
    let mut host = clap::Host::playing(&clap::bundle(), RATE);
    host.change_session(|session| {
        session["listening"]["set"] = json!({"file": crate::project::file_reference(&folder.path("me.sofa"))})
    });
    host.set("Azimuth", 60);
    let played = host.play(&noise(8000), 256, |_, _| ());
    let expected = render(
        &built_in(HrtfSource::File(folder.path("me.sofa")), RATE),
        |_| at(Position::polar(60.0, 0.0, 1.0)),
        &noise(8000),
    );
    assert!(ild_db(&played) > 5.0 && agreement_db(&played[0][64..], &expected[0][..8000 - 64]) > 60.0);
}
