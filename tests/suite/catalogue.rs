//! `soundwake heads`, against a server on this machine that misbehaves in every way.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::shell::{Folder, Run};
use crate::support::*;

const PUBLISHED: &str = "pp12_HRIRs_measured.sofa";
const KEPT: &str = "home/HRTFs/HUTUBS/hutubs-12.sofa";

#[derive(Clone, Copy, PartialEq)]
enum Reply {
    Whole,
    Slow,
    /// The connection ends halfway.
    Cut,
    /// Nothing more comes after half, for as long as the client stays.
    Stalled,
    Redirected,
    OneByteWrong,
    Endless,
    Status(u16),
}

struct Server {
    address: String,
    /// The first line of each request.
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// It gives each of the replies once, in turn.
    fn giving(replies: &[Reply]) -> Option<Self> {
        let file = std::fs::read(corpus(&format!("hutubs/{PUBLISHED}"))?).unwrap();
        let socket = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { address: format!("http://{}", socket.local_addr().unwrap()), requests: Arc::default() };
        let (replies, requests) = (replies.to_vec(), server.requests.clone());
        std::thread::spawn(move || {
            for reply in replies {
                let (mut stream, _) = socket.accept().unwrap();
                let lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                requests.lock().unwrap().push(head[0].clone());
                // The client may hang up.
                let _ = send(&mut stream, reply, &file);
                if reply == Reply::Stalled {
                    let _ = std::io::copy(&mut stream, &mut std::io::sink());
                }
            }
        });
        Some(server)
    }

    fn paths(&self) -> Vec<String> {
        self.requests.lock().unwrap().iter().map(|line| line.split(' ').nth(1).unwrap().to_owned()).collect()
    }
}

fn send(stream: &mut impl Write, reply: Reply, file: &[u8]) -> std::io::Result<()> {
    let head = match reply {
        Reply::Redirected => "302 Found\r\nLocation: /moved\r\nContent-Length: 0".into(),
        Reply::Status(status) => format!("{status} No\r\nContent-Length: 0"),
        Reply::Endless => "200 OK".into(),
        _ => format!("200 OK\r\nContent-Length: {}", file.len()),
    };
    write!(stream, "HTTP/1.1 {head}\r\nConnection: close\r\n\r\n")?;
    match reply {
        Reply::Whole => stream.write_all(file),
        Reply::Slow => file.chunks(100_000).try_for_each(|part| {
            std::thread::sleep(Duration::from_millis(100));
            stream.write_all(part)
        }),
        Reply::Cut | Reply::Stalled => stream.write_all(&file[..file.len() / 2]),
        Reply::OneByteWrong => stream.write_all(&[&[!file[0]], &file[1..]].concat()),
        Reply::Endless => loop {
            std::thread::sleep(Duration::from_millis(10));
            stream.write_all(file)?;
        },
        Reply::Redirected | Reply::Status(_) => Ok(()),
    }
}

/// With a home and a temporary folder of its own, and no proxy.
fn command(folder: &Folder, line: &str, catalogue: &str) -> Command {
    let mut command = folder.command(line);
    for name in ["http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
    std::fs::create_dir_all(folder.path("temporary")).unwrap();
    command.env("SOUNDWAKE_HOME", folder.path("home")).env("TMPDIR", folder.path("temporary"));
    command.env("SOUNDWAKE_CATALOGUE", catalogue);
    command
}

fn get(folder: &Folder, catalogue: &str) -> Run {
    Run::of(command(folder, "heads get hutubs-12", catalogue))
}

fn is_whole(folder: &Folder) -> bool {
    std::fs::read(folder.path(KEPT)).ok() == std::fs::read(corpus(&format!("hutubs/{PUBLISHED}")).unwrap()).ok()
}

fn has_left_nothing(folder: &Folder) -> bool {
    !folder.path("home").exists() && std::fs::read_dir(folder.path("temporary")).unwrap().next().is_none()
}

#[test]
fn a_head_is_fetched_only_when_asked_and_then_plays_under_its_name() {
    let Some(server) = Server::giving(&[Reply::Whole]) else { return };
    let folder = Folder::new();
    let run = |line: &str| Run::of(command(&folder, line, &server.address));
    folder.write_wav("in.wav", RATE, &[&noise(500)]);
    folder.write("scene.toml", "[listener]\nhrtf = 'hutubs-12'\n[[source]]\nfile = 'in.wav'");
    run("render in.wav -o out.wav --hrtf hutubs-12").ends(1, &["soundwake heads get hutubs-12"]);
    let list = run("heads list").ends(0, &[]).stdout;
    assert!(list.contains("hutubs-96  1.7 MB") && list.contains("CC BY 4.0") && !list.contains("fetched"));
    run("heads get hutubs-97").ends(2, &["hutubs-1 to hutubs-96"]);
    assert!(server.paths().is_empty());

    run("heads get HUTUBS-12").ends(0, &["Brinkmann", "CC BY 4.0", "1.7 MB"]);
    assert!(run("heads get hutubs-12").ends(0, &[]).stdout.contains("already"));
    assert_eq!(server.paths(), [format!("/{PUBLISHED}")]);
    let list: serde_json::Value = serde_json::from_str(&run("heads list --json").stdout).unwrap();
    assert!(list["heads"][11]["file"].is_string() && list["heads"][12]["file"].is_null());

    let by_file = folder.render(&format!("in.wav --hrtf {KEPT}"));
    for line in ["render in.wav --hrtf hutubs-12 -o named.wav", "render scene.toml -o named.wav"] {
        run(line).ends(0, &[]);
        assert_eq!(folder.read_wav("named.wav").1, by_file);
    }
}

#[test]
fn a_slow_a_redirected_a_cut_and_a_busy_server_all_give_the_head() {
    use Reply::*;
    for replies in [&[Slow][..], &[Redirected, Whole], &[Cut, Status(503), Whole]] {
        let Some(server) = Server::giving(replies) else { return };
        let folder = Folder::new();
        get(&folder, &format!("{}/", server.address)).ends(0, &[]);
        assert!(is_whole(&folder) && server.paths().len() == replies.len());
    }
}

#[test]
fn a_wrong_reply_is_named_and_nothing_is_kept() {
    use Reply::*;
    let cases = [
        (&[OneByteWrong, Whole][..], "SHA-256"),
        (&[Endless, Whole], "SHA-256"),
        (&[Status(404), Whole], "status 404"),
        (&[Cut, Cut, Cut, Whole], "broke off"),
    ];
    for (replies, word) in cases {
        let Some(server) = Server::giving(replies) else { return };
        let folder = Folder::new();
        get(&folder, &server.address).ends(1, &["hutubs-12", word]);
        assert!(has_left_nothing(&folder) && server.paths().len() == replies.len() - 1, "{word}");
    }
}

#[test]
fn offline_it_says_what_to_do_and_a_proxy_is_used() {
    let Some(proxy) = Server::giving(&[Reply::Whole]) else { return };
    let closed = format!("http://{}", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
    let folder = Folder::new();
    get(&folder, &closed).ends(1, &["cannot be reached", "https_proxy", "SOUNDWAKE_CATALOGUE"]);
    let mut without_curl = command(&folder, "heads get hutubs-12", &closed);
    if std::env::var_os("SOUNDWAKE_EMULATOR").is_none() {
        without_curl.env("PATH", folder.path("temporary"));
        Run::of(without_curl).ends(1, &["curl cannot be run"]);
    }

    let mut through_proxy = command(&folder, "heads get hutubs-12", &closed);
    through_proxy.env("http_proxy", &proxy.address);
    Run::of(through_proxy).ends(0, &[]);
    assert!(is_whole(&folder) && proxy.paths() == [format!("{closed}/{PUBLISHED}")]);
}

#[test]
fn a_download_that_is_killed_leaves_no_part_of_a_file() {
    let Some(server) = Server::giving(&[Reply::Stalled]) else { return };
    let folder = Folder::new();
    let mut fetching = command(&folder, "heads get hutubs-12", &server.address).stderr(Stdio::null()).spawn().unwrap();
    eventually("the request", || !server.paths().is_empty());
    fetching.kill().unwrap();
    fetching.wait().unwrap();
    assert!(has_left_nothing(&folder));
}

#[test]
fn the_short_list_comes_from_a_folder_too_and_a_damaged_head_is_fetched_anew() {
    let Some(mirror) = corpus("hutubs") else { return };
    let folder = Folder::new();
    let run = |line: &str| Run::of(command(&folder, line, mirror.to_str().unwrap()));
    run("heads get --shortlist hutubs-12").ends(0, &["11.6 MB"]);
    assert_eq!(std::fs::read_dir(folder.path(KEPT).parent().unwrap()).unwrap().count(), 7);
    folder.write(KEPT, vec![0; std::fs::read(folder.path(KEPT)).unwrap().len()]);
    run("heads get hutubs-12").ends(0, &[]);
    assert!(is_whole(&folder));
    run("heads get hutubs-3").ends(1, &["pp3_HRIRs_measured.sofa", "missing"]);
}
