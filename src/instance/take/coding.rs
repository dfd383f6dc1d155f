//! A take as the short text that a project stores.
//!
//! It is Base64 of zlib of whole numbers, each zigzagged and in LEB128. For each stretch they are its first
//! index, its length, and then the second differences of each of a sample's seven parts in turn.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use miniz_oxide::DataFormat;
use miniz_oxide::deflate::core::{CompressionStrategy, CompressorOxide, TDEFLFlush, compress_to_output};

use super::poses::{MOST_SAMPLES, Sample, Stretch, Take};
use crate::cache::Cache;
use crate::error::{Error, Result};

const ZLIB_LEVEL: u8 = 6;
const ZLIB_WINDOW_BITS: u8 = 15;
/// A sample's part never needs more than five bytes, and a stretch's head fewer than a sample.
const MOST_BYTES: usize = 2 * 5 * size_of::<Sample>() / 4 * MOST_SAMPLES;
/// Further out than any timeline goes.
const MOST_INDEX: i64 = 1 << 40;

fn put(bytes: &mut Vec<u8>, number: i64) {
    let mut rest = ((number << 1) ^ (number >> 63)) as u64;
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
}

fn get(bytes: &mut &[u8]) -> Option<i64> {
    let len = bytes.iter().take(9).position(|&byte| byte < 0x80)? + 1;
    let zigzag = bytes.split_off(..len)?.iter().rev().fold(0, |high, &byte| high << 7 | i64::from(byte & 0x7f));
    Some((zigzag >> 1) ^ -(zigzag & 1))
}

fn encode(stretches: &[Stretch]) -> String {
    let mut bytes = Vec::new();
    for stretch in stretches {
        put(&mut bytes, stretch.first);
        put(&mut bytes, stretch.samples.len() as i64);
        for part in 0..7 {
            let mut before = [0; 2];
            for value in stretch.samples.iter().map(|sample| i64::from(sample[part])) {
                put(&mut bytes, value - 2 * before[1] + before[0]);
                before = [before[1], value];
            }
        }
    }
    BASE64.encode(compressed(&bytes))
}

/// Only a rest repeats itself. Looking for other repeats finds short ones by chance, which cost more than they save.
fn compressed(bytes: &[u8]) -> Vec<u8> {
    let mut zlib =
        CompressorOxide::with_params(DataFormat::Zlib, ZLIB_LEVEL, CompressionStrategy::RLE, ZLIB_WINDOW_BITS);
    let mut compressed = Vec::new();
    compress_to_output(&mut zlib, bytes, TDEFLFlush::Finish, |more| {
        compressed.extend(more);
        true
    });
    compressed
}

fn decode(text: &str) -> Option<Vec<Stretch>> {
    let bytes = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&BASE64.decode(text).ok()?, MOST_BYTES).ok()?;
    let mut bytes = &bytes[..];
    let mut stretches: Vec<Stretch> = Vec::new();
    while !bytes.is_empty() {
        let earliest = stretches.last().map_or(-MOST_INDEX, Stretch::last);
        let first = get(&mut bytes).filter(|first| (earliest..MOST_INDEX).contains(first))?;
        let len = get(&mut bytes).filter(|len| (1..=bytes.len() as i64 / 7).contains(len))?;
        let mut samples = vec![Sample::default(); len as usize];
        for part in 0..7 {
            let mut before = [0; 2];
            for sample in &mut samples {
                let value = get(&mut bytes)? + 2 * before[1] - before[0];
                sample[part] = i32::try_from(value).ok()?;
                before = [before[1], value];
            }
        }
        stretches.push(Stretch { first, samples });
    }
    Some(stretches)
}

impl Take {
    pub fn text(&self) -> Arc<str> {
        self.text.get_or_init(|| encode(&self.stretches).into()).clone()
    }

    /// The instances of a project share one copy.
    pub fn from_text(text: &str) -> Result<Arc<Self>> {
        static TAKES: Cache<blake3::Hash, Take> = Cache::new();
        TAKES.shared(blake3::hash(text.as_bytes()), || {
            let stretches = decode(text).ok_or_else(|| Error::Invalid("its poses are damaged".into()))?;
            Ok(Self { stretches, text: Arc::<str>::from(text).into() })
        })
    }
}
