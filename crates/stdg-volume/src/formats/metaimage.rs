//! MetaImage, with the data after the header (`.mha`) or in a file of their own (`.mhd`).
//!
//! The format is described at <https://itk.org/Wiki/ITK/MetaIO/Documentation>.

use std::array::from_fn;
use std::sync::Arc;

use crate::array::Array;
use crate::bytes::{Bytes, GZIP_MAGIC, Step};
use crate::error::{Result, quote, refuse};
use crate::geometry::Frame;
use crate::layout::{Layout, Order};
use crate::number::{Endian, Number};
use crate::stream::{Encoding, Scaling, Stream};
use crate::text::{Fields, Lines, metres, single_file};

/// The last field of every header.
const DATA_FILE: &str = "ElementDataFile";

/// The format has no signature. A header is lines of `name = value`, with a known name among the first.
pub(super) fn recognise(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    let mut names = text.lines().filter(|line| !line.trim().is_empty()).map_while(|line| line.split_once('='));
    names.any(|(name, _)| matches!(name.trim(), "ObjectType" | "NDims"))
}

pub(super) fn open(bytes: &Bytes) -> Result<Array> {
    let mut lines = Lines::of(bytes)?;
    let mut fields = Fields::default();
    loop {
        let Some(line) = lines.next()? else { refuse!("the header is cut off before `{DATA_FILE}`") };
        if let Some((name, value)) = line.split_once('=') {
            fields.insert(name, value);
            if name.trim().eq_ignore_ascii_case(DATA_FILE) {
                break;
            }
        }
    }
    if let Some(object) = fields.get("ObjectType")
        && !object.eq_ignore_ascii_case("Image")
    {
        refuse!("the file holds a {}, not an image", quote(object));
    }
    let sizes = fields.sizes("NDims", "DimSize")?;
    let channels = fields.number("ElementNumberOfChannels")?.unwrap_or(1);
    let layout = Layout::with_components(channels, &sizes, Order::FirstFastest)?;
    let samples = Arc::new(stream(&fields, bytes, lines.consumed, &layout)?);
    Ok(Array { layout, samples, frame: frame(&fields, sizes.len())?, notes: Vec::new() })
}

fn stream(fields: &Fields, header: &Bytes, header_length: u64, layout: &Layout) -> Result<Stream> {
    let number = number(fields.require("ElementType")?)?;
    let (file, start) = match single_file(fields.require(DATA_FILE)?)? {
        name if name.eq_ignore_ascii_case("LOCAL") => (header.clone(), header_length),
        name => (header.beside(name)?, 0),
    };
    let compressed = flag(fields, "CompressedData")?.unwrap_or(false);
    let binary = flag(fields, "BinaryData")?.unwrap_or(true);
    let mut bytes = match fields.number::<i64>("HeaderSize")?.unwrap_or(0) {
        -1 if binary && !compressed => file.then(Step::Skip(start)).last(layout.samples() * number.size() as u64)?,
        size @ 0.. => file.then(Step::Skip(start.max(size as u64))),
        size => refuse!("`HeaderSize` cannot be {size} here"),
    };
    if compressed {
        bytes = bytes.then(if bytes.first(2)? == GZIP_MAGIC { Step::Gzip } else { Step::Zlib });
    }
    let big = flag(fields, "BinaryDataByteOrderMSB")?.or(flag(fields, "ElementByteOrderMSB")?);
    let endian = if big == Some(true) { Endian::Big } else { Endian::Little };
    let encoding = if binary { Encoding::Binary(number, endian) } else { Encoding::Text };
    let slope = fields.number("ElementToIntensityFunctionSlope")?.unwrap_or(1.0);
    let intercept = fields.number("ElementToIntensityFunctionOffset")?.unwrap_or(0.0);
    Ok(Stream { bytes, encoding, scaling: Some(Scaling { slope, intercept }) })
}

fn flag(fields: &Fields, name: &str) -> Result<Option<bool>> {
    match fields.get(name).map(str::to_ascii_lowercase).as_deref() {
        None => Ok(None),
        Some("true" | "t" | "1") => Ok(Some(true)),
        Some("false" | "f" | "0") => Ok(Some(false)),
        Some(other) => refuse!("the header has {} for `{name}`, which is neither True nor False", quote(other)),
    }
}

fn number(name: &str) -> Result<Number> {
    Ok(match name.strip_suffix("_ARRAY").unwrap_or(name) {
        "MET_CHAR" => Number::I8,
        "MET_UCHAR" => Number::U8,
        "MET_SHORT" => Number::I16,
        "MET_USHORT" => Number::U16,
        "MET_INT" | "MET_LONG" => Number::I32,
        "MET_UINT" | "MET_ULONG" => Number::U32,
        "MET_LONG_LONG" => Number::I64,
        "MET_ULONG_LONG" => Number::U64,
        "MET_FLOAT" => Number::F32,
        "MET_DOUBLE" => Number::F64,
        _ => refuse!("the type {} is not supported", quote(name)),
    })
}

fn frame(fields: &Fields, dimension: usize) -> Result<Frame> {
    let first_of = |names: &[&str], count| match names.iter().find(|name| fields.get(name).is_some()) {
        Some(name) => fields.numbers::<f64>(name, count),
        None => Ok(None),
    };
    let unit = metres(fields.get("DistanceUnits").unwrap_or(""))?;
    let in_metres = |numbers: Option<Vec<f64>>| {
        let numbers = numbers.unwrap_or_default();
        from_fn(|axis| numbers.get(axis).map_or(0.0, |number| number * unit))
    };
    let mut frame = Frame {
        scales: in_metres(first_of(&["ElementSpacing", "ElementSize"], dimension)?),
        origin: in_metres(first_of(&["Offset", "Position", "Origin"], dimension)?),
        ..Frame::UNKNOWN
    };
    if let Some(matrix) = first_of(&["TransformMatrix", "Rotation", "Orientation"], dimension * dimension)? {
        if !matrix.iter().all(|number| number.is_finite()) {
            refuse!("the header is damaged: its `TransformMatrix` is not finite");
        }
        // The matrix lists the direction of one index after another.
        for (direction, numbers) in frame.directions.iter_mut().zip(matrix.chunks(dimension)) {
            *direction = from_fn(|x| numbers.get(x).copied().unwrap_or(0.0));
        }
    }
    Ok(frame)
}
