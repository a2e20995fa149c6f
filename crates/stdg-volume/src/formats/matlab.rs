//! MATLAB's level 5 files, which `save -v6` and `-v7` write. Version 7.3 is HDF5.
//!
//! The format is defined in chapter 1 of MathWorks' "MAT-File Format".

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::array::Samples;
use crate::bytes::{Bytes, Reader, Step, next, take};
use crate::catalog::Entry;
use crate::error::{Cause, Result, refuse};
use crate::layout::Order;
use crate::number::{Endian, Number};
use crate::stream::{Encoding, Stream};

const HEADER: usize = 128;
const TAG: u64 = 8;

/// The types of the elements that hold a variable: `miMATRIX` and `miCOMPRESSED`.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;

/// The classes of full arrays of numbers, from `mxDOUBLE_CLASS` to `mxUINT64_CLASS`. Logical arrays are among them.
const NUMERIC: RangeInclusive<u64> = 6..=15;

/// The class of objects such as strings and tables. They have no sizes before their name.
const OPAQUE: u64 = 17;

/// The flag of a complex array.
const COMPLEX: u64 = 0x800;

/// No flags, sizes or name take more bytes. The limit bounds the memory that a damaged tag takes.
const LONGEST_ELEMENT: u64 = 1 << 12;

/// The header ends with the version and the letters `MI`, each as 16 bits in the file's byte order.
pub(super) fn recognise(start: &[u8]) -> Option<Endian> {
    match start.get(HEADER - 4..HEADER)? {
        b"\x00\x01IM" => Some(Endian::Little),
        b"\x01\x00MI" => Some(Endian::Big),
        _ => None,
    }
}

/// The variables of a file.
pub(super) fn entries(bytes: &Bytes, endian: Endian) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut offset = HEADER as u64;
    while offset < bytes.capacity() {
        let rest = bytes.then(Step::Skip(offset));
        let tag = Elements::of(&rest, endian)?.tag()?;
        if TAG + tag.length > rest.capacity() {
            refuse!("the file is cut off: a variable claims more bytes than the file holds");
        }
        let matrix = match tag.kind {
            COMPRESSED => rest.then(Step::Skip(TAG)).then(Step::Limit(tag.length)).then(Step::Zlib),
            _ => rest.then(Step::Limit(TAG + tag.length)),
        };
        let entry = variable(&matrix, endian)?;
        // MATLAB keeps the contents of objects in a variable without a name.
        if !entry.name.is_empty() {
            entries.push(entry);
        }
        offset += TAG + tag.length;
    }
    Ok(entries)
}

fn variable(matrix: &Bytes, endian: Endian) -> Result<Entry> {
    let mut elements = Elements::of(matrix, endian)?;
    if elements.tag()?.kind != MATRIX {
        refuse!("the file is damaged: it holds something other than a variable");
    }
    let flags = elements.data()?.get(..4).map_or(0, |bytes| endian.unsigned(bytes));
    let class = flags & 0xff;
    let sizes = if class == OPAQUE { Vec::new() } else { elements.data()? };
    let sizes: Vec<u64> = sizes.chunks_exact(4).map(|size| endian.unsigned(size)).collect();
    let name = String::from_utf8_lossy(&elements.data()?).into();
    let samples = if !NUMERIC.contains(&class) {
        Err(Cause("this is not a full array of numbers; structs, cells and sparse arrays are not supported".into()))
    } else if flags & COMPLEX != 0 {
        Err(Cause("the voxels are complex, but must be real".into()))
    } else {
        // The stored type may be narrower than the class.
        let tag = elements.tag()?;
        let number = number(tag.kind)?;
        if sizes.iter().fold(number.size() as u64, |product, size| product.saturating_mul(*size)) != tag.length {
            refuse!("the file is damaged: the sizes of a variable do not match its {} bytes", tag.length);
        }
        let bytes = matrix.then(Step::Skip(elements.consumed));
        Ok(Arc::new(Stream { bytes, encoding: Encoding::Binary(number, endian), scaling: None }) as Arc<dyn Samples>)
    };
    Ok(Entry { name, sizes, order: Order::FirstFastest, samples })
}

fn number(kind: u64) -> Result<Number> {
    Ok(match kind {
        1 => Number::I8,
        2 => Number::U8,
        3 => Number::I16,
        4 => Number::U16,
        5 => Number::I32,
        6 => Number::U32,
        7 => Number::F32,
        9 => Number::F64,
        12 => Number::I64,
        13 => Number::U64,
        _ => refuse!("the file is damaged: {kind} is no type of number"),
    })
}

/// What precedes the data of an element.
struct Tag {
    kind: u64,
    length: u64,
}

/// Reads one element after another.
struct Elements {
    reader: Reader,
    endian: Endian,
    consumed: u64,
}

impl Elements {
    fn of(bytes: &Bytes, endian: Endian) -> Result<Self> {
        Ok(Self { reader: bytes.open()?, endian, consumed: 0 })
    }

    fn word(&mut self) -> Result<u64> {
        self.consumed += 4;
        Ok(self.endian.unsigned(&next::<4>(&mut self.reader)?))
    }

    /// A small element has its length in the upper half of the first word, and its data in the second.
    fn tag(&mut self) -> Result<Tag> {
        let first = self.word()?;
        let length = if first >> 16 == 0 { self.word()? } else { first >> 16 };
        Ok(Tag { kind: first & 0xffff, length })
    }

    /// The data of a short element. Each element is padded to eight bytes.
    fn data(&mut self) -> Result<Vec<u8>> {
        let Tag { length, .. } = self.tag()?;
        if length > LONGEST_ELEMENT {
            refuse!("the file is damaged: the header of a variable claims {length} bytes");
        }
        let end = (self.consumed + length).next_multiple_of(TAG);
        let mut data = take(&mut self.reader, end - self.consumed)?;
        data.truncate(length as usize);
        self.consumed = end;
        Ok(data)
    }
}
