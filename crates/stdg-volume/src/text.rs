//! Headers that are lines of text.

use std::io::{BufRead, Read};
use std::str::FromStr;

use crate::bytes::{Bytes, Reader};
use crate::error::{Result, quote, refuse};
use crate::geometry::MILLIMETRE;

/// The limit bounds the memory that a header without an end takes.
const LONGEST_HEADER: u64 = 1 << 22;

/// The lines at the start of a file.
pub(crate) struct Lines {
    reader: Reader,
    /// The bytes in the lines so far.
    pub consumed: u64,
}

impl Lines {
    pub fn of(bytes: &Bytes) -> Result<Self> {
        Ok(Self { reader: bytes.open()?, consumed: 0 })
    }

    /// The next line without the blanks around it, or `None` at the end of the file.
    pub fn next(&mut self) -> Result<Option<String>> {
        let mut line = Vec::new();
        self.consumed += (&mut self.reader).take(LONGEST_HEADER).read_until(b'\n', &mut line)? as u64;
        if self.consumed >= LONGEST_HEADER {
            refuse!("the header has no end");
        }
        Ok((!line.is_empty()).then(|| String::from_utf8_lossy(&line).trim().into()))
    }
}

/// The named values of a header. Case and blanks in a name do not matter.
#[derive(Default)]
pub(crate) struct Fields(Vec<(String, String)>);

impl Fields {
    pub fn insert(&mut self, name: &str, value: &str) {
        self.0.push((plain(name), value.trim().into()));
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let name = plain(name);
        self.0.iter().rfind(|(other, _)| *other == name).map(|(_, value)| value.as_str())
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        let Some(value) = self.get(name) else { refuse!("the header lacks `{name}`") };
        Ok(value)
    }

    /// The `count` numbers of a field, if it is there.
    pub fn numbers<T: FromStr>(&self, name: &str, count: usize) -> Result<Option<Vec<T>>> {
        let Some(value) = self.get(name) else { return Ok(None) };
        match value.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<T>>>() {
            Some(numbers) if numbers.len() == count => Ok(Some(numbers)),
            _ => refuse!("the header has {} for `{name}`, which is not {count} valid number(s)", quote(value)),
        }
    }

    /// The one number of a field, if it is there.
    pub fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.numbers(name, 1)?.and_then(|mut numbers| numbers.pop()))
    }

    /// The sizes of an array, from the fields for their number and for themselves.
    pub fn sizes(&self, dimension: &str, sizes: &str) -> Result<Vec<u64>> {
        self.require(dimension)?;
        self.require(sizes)?;
        match self.number(dimension)? {
            Some(count @ 1..=16) => Ok(self.numbers(sizes, count)?.unwrap_or_default()),
            _ => refuse!("`{dimension}` must be from 1 to 16"),
        }
    }
}

fn plain(name: &str) -> String {
    name.split_whitespace().collect::<String>().to_ascii_lowercase()
}

/// The metres in a unit of length. No unit means millimetres.
pub(crate) fn metres(unit: &str) -> Result<f64> {
    let name = unit.trim().to_lowercase().replace("meter", "metre");
    Ok(match name.as_str() {
        "" | "?" | "???" | "mm" | "millimetre" | "millimetres" => MILLIMETRE,
        "m" | "metre" | "metres" => 1.0,
        "cm" | "centimetre" | "centimetres" => 1e-2,
        "um" | "\u{b5}m" | "\u{3bc}m" | "micron" | "microns" | "micrometre" | "micrometres" => 1e-6,
        "nm" | "nanometre" | "nanometres" => 1e-9,
        _ => refuse!("{} is not a known unit of length", quote(unit)),
    })
}

/// Refuses the name of a data file that stands for a list or a numbered series of files.
pub(crate) fn single_file(name: &str) -> Result<&str> {
    let words: Vec<_> = name.split_whitespace().collect();
    if words.first() == Some(&"LIST") || (name.contains('%') && words.len() >= 4) {
        refuse!("data that are spread over several files are not supported");
    }
    Ok(name)
}
