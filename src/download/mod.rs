//! Fetches heads of the catalogue into the user's folder. Nothing else in Soundwake goes on the internet.

mod curl;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result, refuse};
use crate::home::write_whole;
use crate::hrtf::CatalogueHead;
use curl::{Fault, GLANCE};

const VARIABLE: &str = "SOUNDWAKE_CATALOGUE";
/// The waits before the second and the third try.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(3)];

/// Is told how many bytes of a file have come, many times a second, and returns whether to go on.
pub(crate) type Watcher<'a> = &'a mut dyn FnMut(u64) -> bool;

/// Where the heads are, under their published names.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Server(String),
    Folder(PathBuf),
}

impl std::fmt::Display for Origin {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Server(address) => address.fmt(formatter),
            Self::Folder(folder) => folder.display().fmt(formatter),
        }
    }
}

pub(crate) fn megabytes(heads: &[CatalogueHead]) -> f64 {
    heads.iter().map(|head| head.bytes).sum::<u64>() as f64 / 1e6
}

fn is_genuine(head: CatalogueHead, contents: &[u8]) -> bool {
    format!("{:x}", Sha256::digest(contents)) == head.sha256
}

/// Whether the user's folder has the head, and it is unchanged.
pub(crate) fn is_kept(head: CatalogueHead, home: &Path) -> bool {
    head.is_in(home) && std::fs::read(head.place_in(home)).is_ok_and(|contents| is_genuine(head, &contents))
}

impl Origin {
    /// The publisher's server, unless the user has named another place.
    pub fn chosen() -> Self {
        let Some(place) = std::env::var_os(VARIABLE).filter(|place| !place.is_empty()) else {
            return Self::Server(CatalogueHead::ADDRESS.into());
        };
        match place.to_str().filter(|place| place.contains("://")) {
            Some(address) => Self::Server(address.trim().trim_end_matches('/').into()),
            None => Self::Folder(place.into()),
        }
    }

    /// A file is kept only once it is whole and has the right hash.
    pub fn fetch(&self, head: CatalogueHead, home: &Path, watcher: Watcher) -> Result<()> {
        let contents = match self {
            Self::Server(address) => download(&format!("{address}/{}", head.published_name()), head, watcher)?,
            Self::Folder(folder) => copy(&folder.join(head.published_name()), head)?,
        };
        let place = head.place_in(home);
        write_whole(&place, contents).map_err(Error::io(&place))
    }
}

fn copy(path: &Path, head: CatalogueHead) -> Result<Vec<u8>> {
    if !path.is_file() {
        refuse!("{} is missing from the folder that {VARIABLE} names", path.display());
    }
    let contents = std::fs::read(path).map_err(Error::io(path))?;
    if !is_genuine(head, &contents) {
        refuse!("{} is not the published file, since its SHA-256 differs", path.display());
    }
    Ok(contents)
}

fn download(address: &str, head: CatalogueHead, watcher: Watcher) -> Result<Vec<u8>> {
    let mut pauses = PAUSES.into_iter();
    let fault = loop {
        let fault = match curl::get(address, head.bytes, watcher) {
            Ok(contents) if is_genuine(head, &contents) => return Ok(contents),
            Ok(_) => Fault::WrongFile,
            Err(fault) => fault,
        };
        let Some(pause) = pauses.next().filter(|_| fault.may_pass()) else { break fault };
        if !wait(pause, watcher) {
            break Fault::Cancelled;
        }
    };
    let by_hand = format!("fetch the file in another way, and set {VARIABLE} to its folder");
    let explanation = match fault {
        Fault::Cancelled => refuse!("fetching {} was cancelled", head.name()),
        Fault::CannotRun(cause) => format!("the program curl cannot be run ({cause}). Install it, or {by_hand}"),
        Fault::Unreachable(cause) => format!(
            "the server cannot be reached ({cause}). Check your connection, name your proxy in https_proxy, or {by_hand}"
        ),
        Fault::Status(status) => format!("the server answers with the HTTP status {status}. Try later, or {by_hand}"),
        Fault::Broken(cause) => format!("the transfer broke off ({cause}). Try again, or {by_hand}"),
        Fault::Refused(cause) => format!("curl has refused ({cause}). You can {by_hand}"),
        Fault::WrongFile => "what came is not the published file, since its SHA-256 differs, so it was not kept. \
                             A network that wants you to sign in first can cause that"
            .into(),
    };
    refuse!("cannot fetch {} from {address}: {explanation}", head.name())
}

/// Returns whether the watcher still wants the file.
fn wait(pause: Duration, watcher: Watcher) -> bool {
    let start = Instant::now();
    while start.elapsed() < pause {
        if !watcher(0) {
            return false;
        }
        std::thread::sleep(GLANCE);
    }
    true
}
