//! Reads numbers from the text or binary parts of a Gmsh file.

use std::str::FromStr;

use crate::error::MeshError;

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The section being read, for messages.
    pub section: String,
    /// Whether `int`, `size` and `real` read bytes rather than words.
    pub binary: bool,
    pub big_endian: bool,
    /// The width of the file's `size_t`.
    pub size_bytes: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        Self { bytes, position: 0, section: String::new(), binary: false, big_endian: false, size_bytes: 8 }
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> MeshError {
        let line = 1 + self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count();
        let place = if self.binary { format!("byte {}", self.position) } else { format!("line {line}") };
        MeshError(format!("{place}, in ${}: {cause}", self.section))
    }

    fn cut_off(&self) -> MeshError {
        self.error("the file is cut off; copy or write it again")
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// Skips white space, and tells whether anything is left.
    pub fn has_more(&mut self) -> bool {
        self.position = self.bytes.len() - self.rest().trim_ascii_start().len();
        !self.rest().is_empty()
    }

    pub fn word(&mut self) -> Result<&'a [u8], MeshError> {
        if !self.has_more() {
            return Err(self.cut_off());
        }
        let word = self.rest().split(u8::is_ascii_whitespace).next().unwrap_or_default();
        self.position += word.len();
        Ok(word)
    }

    /// The rest of the line, with any line ending.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.rest().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        self.position += line.len();
        self.position += if self.rest().starts_with(b"\r\n") { 2 } else { self.rest().len().min(1) };
        line.trim_ascii()
    }

    /// A number in text, also in a binary file.
    pub fn text<T: FromStr>(&mut self) -> Result<T, MeshError> {
        let word = self.word()?;
        std::str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| match word {
            _ if self.rest().is_empty() => self.cut_off(),
            [b'$', ..] => self.error("the section is shorter than its header says; write the file again"),
            _ => self.error(format!("expected a number, found `{}`", word[..word.len().min(20)].escape_ascii())),
        })
    }

    fn unsigned(&mut self, width: usize) -> Result<u64, MeshError> {
        let bytes = self.rest().get(..width).ok_or_else(|| self.cut_off())?;
        self.position += width;
        let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        Ok(if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) })
    }

    pub fn int(&mut self) -> Result<i64, MeshError> {
        if self.binary { Ok((self.unsigned(4)? as i32).into()) } else { self.text() }
    }

    pub fn size(&mut self) -> Result<u64, MeshError> {
        if self.binary { self.unsigned(self.size_bytes) } else { self.text() }
    }

    pub fn real(&mut self) -> Result<f64, MeshError> {
        if self.binary { self.unsigned(8).map(f64::from_bits) } else { self.text() }
    }

    /// Requires the end of the section next.
    pub fn end(&mut self) -> Result<(), MeshError> {
        if self.word()? == format!("$End{}", self.section).as_bytes() {
            Ok(())
        } else if self.rest().is_empty() {
            Err(self.cut_off())
        } else {
            Err(self.error("the section is longer than its header says; write the file again"))
        }
    }

    /// Moves to just before the end of the section.
    pub fn skip(&mut self) -> Result<(), MeshError> {
        let marker = format!("$End{}", self.section);
        let found = self.rest().windows(marker.len()).position(|window| window == marker.as_bytes());
        self.position += found.ok_or_else(|| self.cut_off())?;
        Ok(())
    }
}
