//! NRRD, with the data after the header or in a file of their own.
//!
//! The format is defined at <https://teem.sourceforge.net/nrrd/format.html>.

use std::array::from_fn;
use std::sync::Arc;

use crate::array::Array;
use crate::bytes::{Bytes, Step};
use crate::error::{Result, quote, refuse};
use crate::geometry::Frame;
use crate::layout::{Layout, Order};
use crate::number::{Endian, Number};
use crate::stream::{Encoding, Stream};
use crate::text::{Fields, Lines, metres, single_file};

pub(super) const MAGIC: &[u8] = b"NRRD000";

pub(super) fn open(bytes: &Bytes) -> Result<Array> {
    let mut lines = Lines::of(bytes)?;
    let fields = fields(&mut lines)?;
    let sizes = fields.sizes("dimension", "sizes")?;
    let directions = vectors(&fields, "space directions", sizes.len())?;

    // The axes in space must be adjacent. Those before them count components, and those after them count volumes.
    let kinds = words(&fields, "kinds");
    let in_space = |axis: &usize| match &directions {
        Some(directions) => directions[*axis].is_some(),
        None => kinds.get(*axis).is_none_or(|kind| matches!(kind.as_str(), "domain" | "space" | "???" | "none")),
    };
    let axes: Vec<usize> = (0..sizes.len()).filter(in_space).take(3).collect();
    let Some(&first) = axes.first() else { refuse!("no axis of the array lies in space") };
    if axes[axes.len() - 1] >= first + axes.len() {
        refuse!("an axis of components between those in space is not supported");
    }
    let components = sizes[..first].iter().fold(1, |product: u64, size| product.saturating_mul(*size));
    let mut shape = sizes[first..].to_vec();
    shape.splice(axes.len()..axes.len(), vec![1; 3 - axes.len()]);
    let layout = Layout::with_components(components, &shape, Order::FirstFastest)?;

    let frame = match directions {
        Some(directions) => oriented(&fields, from_fn(|axis| directions[*axes.get(axis)?]))?,
        None => aligned(&fields, &sizes, &axes)?,
    };
    let data = match fields.get("data file") {
        Some(name) => bytes.beside(name)?,
        None => bytes.then(Step::Skip(lines.consumed)),
    };
    Ok(Array { layout, samples: Arc::new(stream(&fields, data, &layout)?), frame, notes: Vec::new() })
}

/// Reads the header, which ends at an empty line or with the file.
fn fields(lines: &mut Lines) -> Result<Fields> {
    let mut fields = Fields::default();
    lines.next()?;
    while let Some(line) = lines.next()?
        && !line.is_empty()
    {
        match line.split_once(':') {
            _ if line.starts_with('#') => {}
            // `key:=value` is free for applications.
            Some((_, value)) if value.starts_with('=') => {}
            Some((name, value)) => {
                if name.replace(' ', "").eq_ignore_ascii_case("datafile") {
                    single_file(value)?;
                }
                fields.insert(name, value);
            }
            None => refuse!("the header is cut off or damaged at the line {}", quote(&line)),
        }
    }
    Ok(fields)
}

fn stream(fields: &Fields, mut bytes: Bytes, layout: &Layout) -> Result<Stream> {
    let number = number(fields.require("type")?)?;
    if let Some(count) = fields.number::<u64>("line skip")? {
        let mut lines = Lines::of(&bytes)?;
        for _ in 0..count {
            if lines.next()?.is_none() {
                refuse!("the data are cut off within the lines of `line skip`");
            }
        }
        bytes = bytes.then(Step::Skip(lines.consumed));
    }
    let binary = || match fields.get("endian").map(str::to_ascii_lowercase).as_deref() {
        Some("little") => Ok(Encoding::Binary(number, Endian::Little)),
        Some("big") => Ok(Encoding::Binary(number, Endian::Big)),
        _ if number.size() == 1 => Ok(Encoding::Binary(number, Endian::Little)),
        _ => refuse!("the header's `endian` must be `little` or `big`"),
    };
    let encoding = match fields.require("encoding")?.to_ascii_lowercase().as_str() {
        "raw" => binary()?,
        "gzip" | "gz" => {
            bytes = bytes.then(Step::Gzip);
            binary()?
        }
        "ascii" | "text" | "txt" => Encoding::Text,
        other => refuse!("the encoding {} is not supported, only raw, gzip and ascii", quote(other)),
    };
    // Lines are skipped before unpacking, and bytes after it.
    let bytes = match (fields.number::<i64>("byte skip")?.unwrap_or(0), encoding) {
        (-1, Encoding::Binary(..)) => bytes.last(layout.samples() * number.size() as u64)?,
        (count @ 0.., _) => bytes.then(Step::Skip(count as u64)),
        (count, _) => refuse!("`byte skip` cannot be {count} here"),
    };
    Ok(Stream { bytes, encoding, scaling: None })
}

fn number(name: &str) -> Result<Number> {
    let lower = name.to_ascii_lowercase();
    Ok(match lower.strip_suffix("_t").unwrap_or(&lower) {
        "int8" | "signed char" => Number::I8,
        "uint8" | "uchar" | "unsigned char" => Number::U8,
        "int16" | "short" | "short int" | "signed short" | "signed short int" => Number::I16,
        "uint16" | "ushort" | "unsigned short" | "unsigned short int" => Number::U16,
        "int32" | "int" | "signed int" => Number::I32,
        "uint32" | "uint" | "unsigned int" => Number::U32,
        "int64" | "longlong" | "long long" | "long long int" | "signed long long" | "signed long long int" => {
            Number::I64
        }
        "uint64" | "ulonglong" | "unsigned long long" | "unsigned long long int" => Number::U64,
        "float" => Number::F32,
        "double" => Number::F64,
        _ => refuse!("the type {} is not supported", quote(name)),
    })
}

/// The frame of a file with `space directions`. Its units belong to the axes of space.
fn oriented(fields: &Fields, directions: [Option<[f64; 3]>; 3]) -> Result<Frame> {
    let units = [0, 1, 2].map(|x| unit(fields, "space units", x));
    let units = units.into_iter().collect::<Result<Vec<_>>>()?;
    let in_metres = |vector: Option<[f64; 3]>| from_fn(|x| vector.unwrap_or_default()[x] * units[x]);
    let origin = vectors(fields, "space origin", 1)?.and_then(|origin| origin[0]);
    Ok(Frame { directions: directions.map(in_metres), scales: [1.0; 3], origin: in_metres(origin) })
}

/// The frame of a file without `space directions`. Its units belong to the axes of the array.
fn aligned(fields: &Fields, sizes: &[u64], axes: &[usize]) -> Result<Frame> {
    // NaN is the format's own mark for an unknown number.
    let per_axis = |name| fields.numbers(name, sizes.len()).map(|given| given.unwrap_or(vec![f64::NAN; sizes.len()]));
    let spacings = per_axis("spacings")?;
    let starts = per_axis("axis mins")?;
    let ends = per_axis("axis maxs")?;
    let centers = [words(fields, "centers"), words(fields, "centerings")].concat();
    let mut frame = Frame { origin: oriented(fields, [None; 3])?.origin, ..Frame::UNKNOWN };
    for (x, &axis) in axes.iter().enumerate() {
        let unit = unit(fields, "units", axis)?;
        // The limits of an axis are outer faces, unless its samples are nodes.
        let inset = if centers.get(axis).is_some_and(|center| center == "node") { 0.0 } else { 0.5 };
        let mut spacing = spacings[axis];
        if spacing.is_nan() {
            spacing = (ends[axis] - starts[axis]) / (sizes[axis] as f64 - 1.0 + 2.0 * inset);
        }
        frame.scales[x] = spacing * unit;
        if !starts[axis].is_nan() {
            frame.origin[x] = (starts[axis] + if spacing.is_finite() { inset * spacing } else { 0.0 }) * unit;
        }
    }
    Ok(frame)
}

/// The metres in one of a field's quoted units.
fn unit(fields: &Fields, name: &str, index: usize) -> Result<f64> {
    let text = fields.get(name).unwrap_or("");
    let unit = if text.contains('"') { text.split('"').nth(2 * index + 1) } else { text.split_whitespace().nth(index) };
    metres(unit.unwrap_or(""))
}

fn words(fields: &Fields, name: &str) -> Vec<String> {
    fields.get(name).unwrap_or("").split_whitespace().map(str::to_ascii_lowercase).collect()
}

/// The `count` vectors of a field such as `none (1,0,0)`, if it is there. Only three components of each are kept.
fn vectors(fields: &Fields, name: &str, count: usize) -> Result<Option<Vec<Option<[f64; 3]>>>> {
    let Some(text) = fields.get(name) else { return Ok(None) };
    let parse = || {
        let mut vectors = Vec::new();
        let mut rest = text;
        while !rest.is_empty() {
            if let Some(after) = rest.strip_prefix("none") {
                vectors.push(None);
                rest = after.trim_start();
                continue;
            }
            let (inside, after) = rest.strip_prefix('(')?.split_once(')')?;
            let numbers: Vec<f64> = inside.split(',').map(|word| word.trim().parse().ok()).collect::<Option<_>>()?;
            if numbers.iter().all(|number| number.is_nan()) {
                vectors.push(None);
            } else if numbers.iter().all(|number| number.is_finite()) {
                vectors.push(Some(from_fn(|x| numbers.get(x).copied().unwrap_or(0.0))));
            } else {
                return None;
            }
            rest = after.trim_start();
        }
        Some(vectors)
    };
    match parse() {
        Some(vectors) if vectors.len() == count => Ok(Some(vectors)),
        _ => refuse!("the header has {} for `{name}`, which is not {count} valid vector(s)", quote(text)),
    }
}
