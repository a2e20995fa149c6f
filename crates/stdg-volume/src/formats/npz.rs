//! NumPy's `.npz`, which is a ZIP archive of `.npy` files.
//!
//! The archive is defined in PKWARE's `APPNOTE.TXT`.

use std::io::BufRead;

use super::npy;
use crate::bytes::{Bytes, Step, next, skip, take};
use crate::catalog::Entry;
use crate::error::{Result, refuse};
use crate::number::Endian;

pub(super) const MAGIC: &[u8] = b"PK";

/// The length of the record that ends an archive, before its comment.
const END: usize = 22;

/// The length of the pointer to the ZIP64 form of that record, which it follows.
const LOCATOR: usize = 20;

/// A field of 32 bits with this value has its true value in a ZIP64 record.
const IN_ZIP64: u64 = 0xffff_ffff;

/// The arrays in an archive. Other files in it are ignored.
pub(super) fn entries(bytes: &Bytes) -> Result<Vec<Entry>> {
    let directory = Directory::find(bytes)?;
    let reader = &mut *bytes.then(Step::Skip(directory.offset)).open()?;
    let mut entries = Vec::new();
    for _ in 0..directory.members {
        let member = Member::read(reader)?;
        if let Some(name) = member.name.strip_suffix(".npy") {
            entries.push(npy::entry(name.into(), &member.contents(bytes)?)?);
        }
    }
    Ok(entries)
}

fn field(record: &[u8], offset: usize, length: usize) -> u64 {
    Endian::Little.unsigned(&record[offset..offset + length])
}

/// Reads a record of `N` bytes, which starts with `PK` and two bytes for its kind.
fn record<const N: usize>(reader: &mut dyn BufRead, kind: [u8; 2]) -> Result<[u8; N]> {
    let record = next::<N>(reader)?;
    if record[..2] != *MAGIC || record[2..4] != kind {
        refuse!("the directory of the archive is damaged");
    }
    Ok(record)
}

/// The central directory, which lists the members.
struct Directory {
    offset: u64,
    members: u64,
}

impl Directory {
    fn find(bytes: &Bytes) -> Result<Self> {
        let reach = (LOCATOR + END) as u64 + u64::from(u16::MAX);
        let tail = bytes.last(reach)?.first(reach)?;
        let Some(end) = tail.windows(END).rposition(|record| record.starts_with(b"PK\x05\x06")) else {
            refuse!("the archive is cut off: its directory is missing");
        };
        if let Some(locator) = tail[..end].last_chunk::<LOCATOR>()
            && locator.starts_with(b"PK\x06\x07")
        {
            let end = record::<56>(&mut bytes.then(Step::Skip(field(locator, 8, 8))).open()?, [6, 6])?;
            return Ok(Self { offset: field(&end, 48, 8), members: field(&end, 32, 8) });
        }
        Ok(Self { offset: field(&tail[end..], 16, 4), members: field(&tail[end..], 10, 2) })
    }
}

/// A file in the archive.
struct Member {
    name: String,
    encrypted: bool,
    method: u64,
    checksum: u32,
    packed_size: u64,
    size: u64,
    /// Where its local header lies.
    offset: u64,
}

impl Member {
    /// Reads one entry of the directory.
    fn read(reader: &mut dyn BufRead) -> Result<Self> {
        let header = record::<46>(reader, [1, 2])?;
        let name = take(reader, field(&header, 28, 2))?;
        let extra = take(reader, field(&header, 30, 2))?;
        skip(reader, field(&header, 32, 2))?;
        let mut wide = zip64(&extra).unwrap_or_default().chunks_exact(8);
        // The ZIP64 record has the fields that need it, in this order.
        let [size, packed_size, offset] = [24, 20, 42].map(|offset| match field(&header, offset, 4) {
            IN_ZIP64 => wide.next().map_or(IN_ZIP64, |bytes| field(bytes, 0, 8)),
            narrow => narrow,
        });
        Ok(Self {
            name: String::from_utf8_lossy(&name).into(),
            encrypted: field(&header, 8, 2) & 1 != 0,
            method: field(&header, 10, 2),
            checksum: field(&header, 16, 4) as u32,
            packed_size,
            size,
            offset,
        })
    }

    fn contents(&self, archive: &Bytes) -> Result<Bytes> {
        if self.encrypted {
            refuse!("the archive is encrypted");
        }
        let local = archive.then(Step::Skip(self.offset));
        let header = record::<30>(&mut local.open()?, [3, 4])?;
        let length = header.len() as u64 + field(&header, 26, 2) + field(&header, 28, 2);
        let packed = local.then(Step::Skip(length)).then(Step::Limit(self.packed_size));
        let unpacked = match self.method {
            0 => packed,
            8 => packed.then(Step::Deflate),
            method => refuse!("ZIP's method {method} is not supported, only stored and deflated arrays"),
        };
        Ok(unpacked.then(Step::Limit(self.size)).then(Step::Checksum(self.checksum)))
    }
}

/// The ZIP64 record among a member's extra fields.
fn zip64(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let (header, rest) = extra.split_at_checked(4)?;
        let (data, rest) = rest.split_at_checked(field(header, 2, 2) as usize)?;
        if field(header, 0, 2) == 1 {
            return Some(data);
        }
        extra = rest;
    }
}
