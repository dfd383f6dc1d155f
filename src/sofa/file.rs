//! The HDF5 container: attributes as text, and variables as arrays of checked size.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use rust_hdf5::H5File;
use rust_hdf5::attribute::H5Attribute;
use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result, refuse};
use crate::{limits, text};

/// Deflate packs by 1032 to 1 at best, so data that is this much larger than its file was never written.
const MOST_PACKING: u64 = 2000;

pub(super) struct File {
    container: H5File,
    size_bytes: u64,
    /// It is removed after the container has closed.
    _copy: Option<TempPath>,
}

/// A variable that holds at least one value.
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl File {
    pub fn open(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(16).read_to_end(&mut start));
        read.map_err(Error::io(path))?;
        let size_bytes = path.metadata().map_err(Error::io(path))?.len();
        let copy = copy_if_unresolvable(path).map_err(Error::io(path))?;
        // A lock would fail on read-only media and on some network drives.
        match H5File::options().no_locking().open(copy.as_deref().unwrap_or(path)) {
            Ok(container) => Ok(Self { container, size_bytes, _copy: copy }),
            Err(cause) if start.starts_with(b"\x89HDF") => Err(damaged(&cause)),
            Err(_) => refuse!("it is not a SOFA file: {}", describe(&start)),
        }
    }

    pub fn attributes(&self) -> BTreeMap<String, String> {
        let names = self.container.attr_names().unwrap_or_default().into_iter();
        let entry = |name: String| Some((name.clone(), attribute_text(&self.container.attr(&name).ok()?)));
        names.filter(|name| !name.starts_with('_')).filter_map(entry).collect()
    }

    /// An attribute of a variable, or nothing.
    pub fn variable_attribute(&self, variable: &str, name: &str) -> String {
        let attribute = self.container.dataset(variable).and_then(|dataset| dataset.attr(name));
        attribute.map(|attribute| attribute_text(&attribute)).unwrap_or_default()
    }

    pub fn shape(&self, name: &str) -> Option<Vec<usize>> {
        Some(self.container.dataset(name).ok()?.shape())
    }

    /// Returns how many values a variable declares, unless they would unpack to too much.
    pub fn check_size(&self, name: &str) -> Result<usize> {
        let Ok(dataset) = self.container.dataset(name) else { return Ok(0) };
        let count = |shape: Vec<usize>| shape.into_iter().map(|size| size as f64).product::<f64>();
        let values = if dataset.is_null() { 0.0 } else { count(dataset.shape()) };
        let chunk = dataset.chunk_dims().map_or(0.0, count);
        let bytes = values.max(chunk) * dataset.element_size().max(size_of::<f32>()) as f64;
        if bytes > limits::SOFA_BYTES as f64 {
            let size = bytes / f64::from(1 << 30);
            refuse!("{name} unpacks to {size:.1} GiB and the limit is 2 GiB; shorten or thin it");
        } else if bytes > (MOST_PACKING * self.size_bytes).max(64 << 20) as f64 {
            return Err(damaged(&format!("{name} declares {:.0} MB, which the file cannot hold", bytes / 1e6)));
        }
        Ok(values as usize)
    }

    /// `None` if the variable is absent or empty.
    pub fn optional(&self, name: &str) -> Result<Option<Array>> {
        let count = self.check_size(name)?;
        if count == 0 {
            return Ok(None);
        }
        let dataset = self.container.dataset(name).map_err(|cause| damaged(&cause))?;
        let from_integers = |cause| {
            dataset
                .read_numeric_as::<i128>()
                .or(Err(cause))
                .map(|whole| whole.into_iter().map(|value| value as f64).collect())
        };
        let values: Vec<f64> =
            dataset.read_numeric_as().or_else(from_integers).map_err(|cause| damaged(&format!("{name}: {cause}")))?;
        if values.len() != count {
            return Err(damaged(&format!("{name} has {} of its {count} values", values.len())));
        }
        Ok(Some(Array { shape: dataset.shape(), values }))
    }

    /// A variable's values in single precision, which is finer than any measurement.
    pub fn samples(&self, name: &str) -> Result<Vec<f32>> {
        Ok(self.required(name)?.values.iter().map(|&value| value as f32).collect())
    }

    pub fn required(&self, name: &str) -> Result<Array> {
        match self.optional(name)? {
            Some(array) => Ok(array),
            None => refuse!("{name} is missing or empty, and SOFA needs it; export the file again"),
        }
    }
}

/// The HDF5 crate insists on resolving a file's path. That fails on some virtual drives of Windows, and for long paths
/// under Wine, so such a file is read from a temporary copy.
fn copy_if_unresolvable(path: &Path) -> std::io::Result<Option<TempPath>> {
    if path.canonicalize().is_ok() {
        return Ok(None);
    }
    let mut copy = NamedTempFile::new()?;
    std::io::copy(&mut std::fs::File::open(path)?, &mut copy)?;
    Ok(Some(copy.into_temp_path()))
}

fn damaged(cause: &dyn std::fmt::Display) -> Error {
    Error::Invalid(format!("it is damaged or cut short ({cause}); download or export it again"))
}

/// Says what a file that is not HDF5 seems to be, from its first bytes.
fn describe(start: &[u8]) -> &'static str {
    match start {
        [] => "it is empty",
        [b'R', b'I', b'F', b'F', ..] | [b'f', b'L', b'a', b'C', ..] | [b'F', b'O', b'R', b'M', ..] => {
            "it is an audio file"
        }
        [b'P', b'K', ..] | [0x1f, 0x8b, ..] => "it is an archive; unpack it first",
        [b'C', b'D', b'F', ..] => "it is netCDF-3; convert it with `nccopy -k nc4`",
        [b'<', ..] => "it is a web page; download the file itself",
        _ if start.starts_with(b"version https") => "it is a Git LFS pointer; run `git lfs pull`",
        _ if start.starts_with(b"MATLAB") => "it is a MATLAB file; save it with SOFAsave",
        _ => "it does not start as netCDF-4 files do",
    }
}

fn attribute_text(attribute: &H5Attribute) -> String {
    let text = attribute.read_string().unwrap_or_default();
    // Older tools wrote Latin-1 into strings of fixed length, whose bytes are the text itself.
    let bytes = text.contains('\u{fffd}').then(|| attribute.read_raw().ok()).flatten();
    let first = text.bytes().next().filter(u8::is_ascii);
    match bytes.filter(|bytes| first.is_none() || bytes.first().copied() == first) {
        Some(bytes) => text::decode(&bytes).trim().to_owned(),
        None => text.trim().to_owned(),
    }
}
