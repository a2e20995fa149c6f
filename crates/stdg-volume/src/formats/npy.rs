//! NumPy's `.npy`, in versions 1 to 3.
//!
//! The format is defined in the documentation of `numpy.lib.format`.

use std::sync::Arc;

use crate::array::Samples;
use crate::bytes::{Bytes, Step, next, take};
use crate::catalog::Entry;
use crate::error::{Result, quote, refuse};
use crate::layout::Order;
use crate::number::{Endian, Number};
use crate::stream::{Encoding, Stream};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The limit bounds the memory that a damaged length takes.
const LONGEST_HEADER: u64 = 1 << 20;

/// Reads the header, which is a Python dictionary.
pub(super) fn entry(name: String, bytes: &Bytes) -> Result<Entry> {
    let reader = &mut *bytes.open()?;
    let start = next::<8>(reader)?;
    let width = match start.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        _ => refuse!("the header is not that of .npy in versions 1 to 3"),
    };
    let length = Endian::Little.unsigned(&take(reader, width)?);
    if length > LONGEST_HEADER {
        refuse!("the header is damaged: it claims a length of {length} bytes");
    }
    let header = take(reader, length)?;
    let header = String::from_utf8_lossy(&header).replace('"', "'");
    let (Some(descr), Some(order), Some(sizes)) = (value(&header, "descr"), order(&header), sizes(&header)) else {
        refuse!("the header is damaged: {}", quote(header.trim()));
    };
    let bytes = bytes.then(Step::Skip(start.len() as u64 + width + length));
    let samples =
        encoding(descr).map(|encoding| Arc::new(Stream { bytes, encoding, scaling: None }) as Arc<dyn Samples>);
    Ok(Entry { name, sizes, order, samples })
}

/// The text from the value of a key to the end of the header.
fn value<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let key = format!("'{key}'");
    header.split(&key).skip(1).find_map(|rest| rest.trim_start().strip_prefix(':')).map(str::trim_start)
}

fn order(header: &str) -> Option<Order> {
    match value(header, "fortran_order")? {
        text if text.starts_with("True") => Some(Order::FirstFastest),
        text if text.starts_with("False") => Some(Order::LastFastest),
        _ => None,
    }
}

fn sizes(header: &str) -> Option<Vec<u64>> {
    let (tuple, _) = value(header, "shape")?.strip_prefix('(')?.split_once(')')?;
    // Python 2 wrote an `L` after long integers.
    tuple.trim().split_terminator(',').map(|size| size.trim().trim_end_matches('L').parse().ok()).collect()
}

fn encoding(descr: &str) -> Result<Encoding> {
    let Some((name, _)) = descr.strip_prefix('\'').and_then(|rest| rest.split_once('\'')) else {
        refuse!("the elements are records, but must be numbers");
    };
    let number = match name.trim_start_matches(['<', '>', '|', '=']) {
        "i1" => Number::I8,
        "u1" | "b1" | "?" => Number::U8,
        "i2" => Number::I16,
        "u2" => Number::U16,
        "i4" => Number::I32,
        "u4" => Number::U32,
        "i8" => Number::I64,
        "u8" => Number::U64,
        "f2" => Number::F16,
        "f4" => Number::F32,
        "f8" => Number::F64,
        "c8" | "c16" | "c32" => refuse!("the voxels are complex, but must be real"),
        _ => refuse!("the type {} is not supported", quote(name)),
    };
    Ok(Encoding::Binary(number, if name.starts_with('>') { Endian::Big } else { Endian::Little }))
}
