//! Reads text files as people save them.

mod table;

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};
pub(crate) use table::{Column, Quantity, Table};

/// Reads a text file in any usual encoding, with its line ends turned into `\n`.
pub(crate) fn read(path: &Path) -> Result<String> {
    std::fs::read(path).map(|bytes| decode(&bytes)).map_err(Error::io(path))
}

/// Decodes by the byte-order mark; without one as UTF-16, UTF-8 or Windows-1252, whichever fits.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = guess_encoding(bytes).decode(bytes).0;
    // Some tools add a second mark, or end a file with Ctrl-Z or padding.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
