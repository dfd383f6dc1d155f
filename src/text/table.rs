//! Tables of numbers under a header, as spreadsheets and scripts write them.

use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::error::{Error, Result, refuse};

/// How many lines of titles and comments may stand above the header.
const HEADER_SEARCH_LINES: usize = 100;
/// Past this, sums overflow or lose all their precision. Milliseconds since 1970 stay under it.
const MOST_VALUE: f64 = 1e13;
/// A file may have this much for each row that it may have.
const MOST_ROW_BYTES: u64 = 400;

/// What a column measures, which decides the units that it may carry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Time,
    Angle,
    Length,
}

impl Quantity {
    /// The factor from `unit` to seconds, degrees or metres.
    fn factor(self, unit: &str) -> Option<f64> {
        Some(match (self, unit) {
            (_, "") => 1.0,
            (Self::Time, "s" | "sec" | "secs" | "second" | "seconds") => 1.0,
            (Self::Time, "ms" | "msec" | "millisecond" | "milliseconds") => 1e-3,
            (Self::Time, "us" | "µs" | "μs" | "microseconds") => 1e-6,
            (Self::Time, "min" | "minute" | "minutes") => 60.0,
            (Self::Angle, "°" | "º" | "deg" | "degs" | "degree" | "degrees") => 1.0,
            (Self::Angle, "rad" | "radian" | "radians") => 1f64.to_degrees(),
            (Self::Length, "m" | "metre" | "metres" | "meter" | "meters") => 1.0,
            (Self::Length, "cm") => 1e-2,
            (Self::Length, "mm") => 1e-3,
            (Self::Length, "km") => 1e3,
            (Self::Length, "ft" | "feet") => 0.3048,
            _ => return None,
        })
    }

    fn usual_units(self) -> &'static str {
        match self {
            Self::Time => "s or ms",
            Self::Angle => "deg or rad",
            Self::Length => "m, cm, mm, km or ft",
        }
    }
}

/// A column to look for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    /// Its name, then other names that it goes by, in lower case.
    pub names: &'static [&'static str],
    pub quantity: Quantity,
}

/// The wanted columns of a file, in seconds, degrees and metres.
#[derive(Debug)]
pub(crate) struct Table {
    /// One entry for each wanted column; `None` where the file lacks it.
    pub columns: Vec<Option<Vec<f64>>>,
    /// The line of the file that each row came from, counted from 1.
    pub lines: Vec<u32>,
    /// The header's other names.
    pub ignored: Vec<String>,
}

/// Where a wanted column stands in the file.
struct Found {
    wanted: usize,
    field: usize,
    factor: f64,
}

struct Header {
    delimiter: u8,
    names: Vec<String>,
    found: Vec<Found>,
}

impl Table {
    /// Reads a file. One with too many rows is refused before it is taken into memory.
    pub fn read(path: &Path, wanted: &[Column], most_rows: usize) -> Result<Self> {
        let most_bytes = super::MOST_DOCUMENT_BYTES.max(MOST_ROW_BYTES * most_rows as u64);
        let read = || {
            if path.metadata().is_ok_and(|file| (super::MOST_DOCUMENT_BYTES..=most_bytes).contains(&file.len())) {
                check_rows(count_rows_of_numbers(path).map_err(Error::io(path))?, most_rows)?;
            }
            Self::parse(&super::read_at_most(path, most_bytes)?, wanted, most_rows)
        };
        read().map_err(|error| error.in_file(path))
    }

    /// Reads the rows under the first line that names `wanted[0]`.
    pub fn parse(text: &str, wanted: &[Column], most_rows: usize) -> Result<Self> {
        let mut lines = (1u32..).zip(text.lines());
        let mut header = find_header(&mut lines, wanted)?;
        let mut rows = lines.filter(|(_, line)| !is_blank(line)).peekable();
        rows.next_if(|(_, line)| header.take_units(line, wanted));
        let count = rows.clone().count();
        if count == 0 {
            refuse!("there are no rows under the header");
        }
        check_rows(count, most_rows)?;
        // A column of a template that was left empty counts as missing.
        let is_filled = |field: usize| {
            rows.clone().any(|(_, line)| split(line, header.delimiter).get(field).is_some_and(|cell| !cell.is_empty()))
        };
        header.found.retain(|found| found.wanted == 0 || is_filled(found.field));
        let known = |field: usize| header.found.iter().any(|found| found.field == field);
        let ignored = (header.names.iter().enumerate())
            .filter(|(field, name)| !known(*field) && !name.is_empty())
            .map(|(_, name)| name.clone())
            .collect();
        let mut table = Self { columns: vec![None; wanted.len()], lines: Vec::new(), ignored };
        for (number, line) in rows {
            let fields = split(line, header.delimiter);
            // An export that was appended to another repeats the header.
            if fields != header.names {
                table.push(&header, wanted, &fields, number)?;
            }
        }
        if table.lines.is_empty() {
            refuse!("there are no rows under the header");
        }
        Ok(table)
    }

    fn push(&mut self, header: &Header, wanted: &[Column], row: &[String], line: u32) -> Result<()> {
        if row.iter().skip(header.names.len()).any(|field| !field.is_empty()) {
            refuse!(
                "line {line} has {} values under {} column names; with decimal commas, separate \
                 the columns with semicolons",
                row.len(),
                header.names.len()
            );
        }
        for found in &header.found {
            let column = wanted[found.wanted];
            let cell = row.get(found.field).map_or("", String::as_str);
            let within_reason = |value: f64| {
                Some(value).filter(|value| value.abs() <= MOST_VALUE).ok_or_else(|| format!("{cell} is far too large"))
            };
            let value = parse_cell(cell, column.quantity, found.factor)
                .and_then(within_reason)
                .map_err(|problem| Error::Invalid(format!("line {line}, column {}: {problem}", column.names[0])))?;
            self.columns[found.wanted].get_or_insert_default().push(value);
        }
        self.lines.push(line);
        Ok(())
    }
}

impl Header {
    /// Takes the units from a line that has nothing else, and returns whether it did.
    fn take_units(&mut self, line: &str, wanted: &[Column]) -> bool {
        let cells = split(&line.to_lowercase(), self.delimiter);
        let factor = |found: &Found| match cells.get(found.field)?.trim_matches(['(', ')', '[', ']', '-']) {
            "" => Some(found.factor),
            unit => wanted[found.wanted].quantity.factor(unit),
        };
        let Some(factors) = self.found.iter().map(factor).collect::<Option<Vec<_>>>() else { return false };
        self.found.iter_mut().zip(factors).for_each(|(found, factor)| found.factor = factor);
        true
    }
}

fn check_rows(count: usize, most_rows: usize) -> Result<()> {
    if count > most_rows {
        refuse!("it has {count} rows and the limit is {most_rows}; thin it out or split it");
    }
    Ok(())
}

/// Counts the lines under the header that have a digit before any letter, in any of the encodings.
fn count_rows_of_numbers(path: &Path) -> std::io::Result<usize> {
    let (mut file, mut rows, mut is_decided) = (BufReader::new(std::fs::File::open(path)?), 0, false);
    while let bytes @ [_, ..] = file.fill_buf()? {
        for byte in bytes {
            match byte {
                b'\n' | b'\r' => is_decided = false,
                _ if is_decided => {}
                b'0'..=b'9' => (rows, is_decided) = (rows + 1, true),
                // What stood above a header was a title.
                b'a'..=b'z' | b'A'..=b'Z' if rows < HEADER_SEARCH_LINES => (rows, is_decided) = (0, true),
                b'a'..=b'z' | b'A'..=b'Z' | b'#' => is_decided = true,
                _ => {}
            }
        }
        let len = bytes.len();
        file.consume(len);
    }
    Ok(rows)
}

fn is_blank(line: &str) -> bool {
    let is_filler = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"');
    let content = line.trim_start_matches(is_filler);
    let first_cell = content.split(is_filler).next().unwrap_or("");
    // A spreadsheet's #DIV/0!, #N/A or #### stands for a lost value, and is no comment.
    let is_lost_value = first_cell.len() > 2
        && first_cell.len() < content.len()
        && !first_cell.contains(char::is_lowercase)
        && (first_cell.ends_with(['!', '?'])
            || first_cell.starts_with("#N")
            || content.contains("###,")
            || content.contains("###;"));
    content.is_empty() || line.trim_start().starts_with('#') && !is_lost_value
}

fn find_header<'a>(lines: &mut impl Iterator<Item = (u32, &'a str)>, wanted: &[Column]) -> Result<Header> {
    for (number, line) in lines.take(HEADER_SEARCH_LINES) {
        // NumPy writes its header as a comment.
        let line = line.trim_start_matches(['#', ' ']);
        let delimiter = [b'\t', b';', b',', b'|'].into_iter().find(|d| line.as_bytes().contains(d));
        let delimiter = delimiter.unwrap_or(b' ');
        let names = split(line, delimiter);
        let matches: Vec<_> =
            (names.iter().enumerate()).filter_map(|(field, name)| Some((field, match_name(name, wanted)?))).collect();
        // A title may well mention the time; a header names a second column, or is all there is.
        let is_header = matches.iter().any(|(_, (column, _))| *column == 0)
            && (matches.len() > 1 || delimiter != b' ' && !names[1..].iter().all(String::is_empty));
        if !is_header {
            continue;
        }
        let mut found: Vec<Found> = Vec::new();
        for (field, (index, unit)) in matches {
            let Column { names: [name, ..], quantity } = wanted[index] else { continue };
            if found.iter().any(|earlier| earlier.wanted == index) {
                refuse!("line {number} has two columns for {name}; remove or rename one");
            }
            let Some(factor) = quantity.factor(&unit) else {
                let units = quantity.usual_units();
                refuse!("line {number}: {name} is in \"{unit}\", an unknown unit; use {units}");
            };
            found.push(Found { wanted: index, field, factor });
        }
        return Ok(Header { delimiter, names, found });
    }
    let names: Vec<_> = wanted.iter().map(|column| column.names[0]).collect();
    refuse!(
        "no header found; a line above the numbers must name the columns: {}, then any of {}",
        names[0],
        names[1..].join(", ")
    )
}

/// Returns the index of the column that `name` stands for, and the unit that follows it.
fn match_name(name: &str, wanted: &[Column]) -> Option<(usize, String)> {
    let name = name.to_lowercase();
    let (stem, rest) = name.split_at(name.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(name.len()));
    let index = wanted.iter().position(|column| column.names.contains(&stem))?;
    let unit = rest.trim_matches(|c: char| c.is_whitespace() || "()[]_/-.:".contains(c));
    let unit = unit.strip_prefix("in ").unwrap_or(unit);
    // Without brackets an unknown suffix makes another column, such as `yaw_rate` or `x2`.
    let is_unit = rest.trim_start().starts_with(['(', '[']) || wanted[index].quantity.factor(unit).is_some();
    is_unit.then(|| (index, unit.to_owned()))
}

fn split(line: &str, delimiter: u8) -> Vec<String> {
    let tidy = |field: &str| field.trim_matches(|c: char| c.is_whitespace() || "\"'\u{200b}".contains(c)).to_owned();
    if delimiter == b' ' {
        return line.split_whitespace().map(tidy).collect();
    }
    if !line.contains('"') {
        return line.split(char::from(delimiter)).map(tidy).collect();
    }
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    reader.records().flatten().flat_map(|row| row.iter().map(tidy).collect::<Vec<_>>()).collect()
}

fn parse_cell(cell: &str, quantity: Quantity, column_factor: f64) -> Result<f64, String> {
    if let Some(value) = cell.parse().ok().filter(|value: &f64| value.is_finite()) {
        return Ok(value * column_factor);
    }
    if cell.is_empty() {
        return Err("the value is missing; fill it in or remove the row".into());
    }
    if cell.contains(',') && cell.contains('.') {
        return Err(format!("\"{cell}\" is ambiguous; write it without a thousands separator"));
    }
    let plain = cell.replace(',', ".").replace(['\u{2212}', '\u{2013}'], "-");
    let number = plain.trim_end_matches(|c: char| c.is_alphabetic() || c == '°');
    let unit = plain[number.len()..].to_lowercase();
    let factor = if unit.is_empty() { Some(column_factor) } else { quantity.factor(&unit) };
    match (number.trim().parse::<f64>(), factor) {
        (Ok(value), Some(factor)) if value.is_finite() => Ok(value * factor),
        _ => Err(format!("\"{cell}\" is not a number; write one such as 12.5")),
    }
}
