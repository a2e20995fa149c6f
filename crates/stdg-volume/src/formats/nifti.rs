//! NIfTI 1 and 2, as one file or as a pair of `.hdr` and `.img`.
//!
//! The format is defined by the comments in `nifti1.h` and `nifti2.h` of the NIfTI C library.

use std::array::from_fn;
use std::sync::Arc;

use crate::array::Array;
use crate::bytes::{Bytes, Step, take};
use crate::error::{Result, refuse};
use crate::geometry::{Frame, MILLIMETRE};
use crate::layout::{Layout, Order};
use crate::number::Number::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
use crate::number::{Endian, Number};
use crate::stream::{Encoding, Scaling, Stream};

/// The offset of a field in the header, and the type of its numbers.
#[derive(Clone, Copy)]
struct Field(usize, Number);

/// The fields of one version, under the names that the format gives them.
struct Version {
    size: u64,
    magic: usize,
    dim: Field,
    datatype: Field,
    pixdim: Field,
    vox_offset: Field,
    /// The slope, then the intercept.
    scl: Field,
    xyzt_units: Field,
    /// The code of the qform, then that of the sform.
    form_codes: Field,
    /// The quaternion's b, c and d, then the offset.
    quatern: Field,
    /// Three rows of four numbers.
    srow: Field,
}

const VERSIONS: [Version; 2] = [
    Version {
        size: 348,
        magic: 344,
        dim: Field(40, I16),
        datatype: Field(70, I16),
        pixdim: Field(76, F32),
        vox_offset: Field(108, F32),
        scl: Field(112, F32),
        xyzt_units: Field(123, U8),
        form_codes: Field(252, I16),
        quatern: Field(256, F32),
        srow: Field(280, F32),
    },
    Version {
        size: 540,
        magic: 4,
        dim: Field(16, I64),
        datatype: Field(12, I16),
        pixdim: Field(104, F64),
        vox_offset: Field(168, I64),
        scl: Field(176, F64),
        xyzt_units: Field(500, I32),
        form_codes: Field(344, I32),
        quatern: Field(352, F64),
        srow: Field(400, F64),
    },
];

/// In a single file, four bytes after the header say whether extensions follow.
const EXTENDER: u64 = 4;

/// A smaller square of the quaternion's real part is the rounding error of a half turn.
const HALF_TURN: f64 = 1e-7;

/// A header starts with its own size, which gives the version and the byte order.
fn version(start: &[u8]) -> Option<(&'static Version, Endian)> {
    let size = start.get(..4)?;
    [Endian::Little, Endian::Big]
        .into_iter()
        .find_map(|endian| Some((VERSIONS.iter().find(|version| version.size == endian.unsigned(size))?, endian)))
}

pub(super) fn recognise(start: &[u8]) -> bool {
    version(start).is_some()
}

/// The header that belongs to an `.img` file, whose own bytes tell nothing.
pub(super) fn header_of_image(bytes: &Bytes) -> Option<Bytes> {
    partner(bytes, "img", "hdr")?.ok()
}

/// The other file of a pair, or `None` if this file's name does not end in `own`. Either may be packed.
fn partner(bytes: &Bytes, own: &str, other: &str) -> Option<Result<Bytes>> {
    let name = bytes.file().file_name()?.to_str()?;
    let (stem, ending) = name.strip_suffix(".gz").unwrap_or(name).rsplit_once('.')?;
    if !ending.eq_ignore_ascii_case(own) {
        return None;
    }
    let other = if ending == own { other.into() } else { other.to_uppercase() };
    let mut endings = ["", ".gz"];
    if name.ends_with(".gz") {
        endings.reverse();
    }
    let [alike, unlike] = endings.map(|packed| bytes.beside(format!("{stem}.{other}{packed}")));
    Some(alike.or_else(|cause| unlike.or(Err(cause))))
}

pub(super) fn open(bytes: &Bytes) -> Result<Array> {
    let Some((version, endian)) = version(&bytes.first(4)?) else { refuse!("this is not a NIfTI file") };
    let header = Header { bytes: take(&mut bytes.open()?, version.size)?, version, endian };
    let [offset] = header.numbers(version.vox_offset);
    if !(offset >= 0.0 && offset.fract() == 0.0) {
        refuse!("the header is damaged: `vox_offset` is {offset}");
    }
    let data = match &header.bytes[version.magic..][..4] {
        b"n+1\0" | b"n+2\0" => bytes.then(Step::Skip((offset as u64).max(version.size + EXTENDER))),
        b"ni1\0" | b"ni2\0" => image(bytes)?.then(Step::Skip(offset as u64)),
        _ => refuse!("the header lacks NIfTI's signature; Analyze 7.5 is not supported"),
    };
    let stream =
        Stream { bytes: data, encoding: Encoding::Binary(header.number()?, endian), scaling: header.scaling()? };
    let mut notes = Vec::new();
    let frame = header.frame(&mut notes)?;
    Ok(Array { layout: header.layout()?, samples: Arc::new(stream), frame, notes })
}

/// The voxels of a pair.
fn image(header: &Bytes) -> Result<Bytes> {
    let Some(image) = partner(header, "hdr", "img").transpose()? else {
        refuse!("this is the header of a NIfTI pair, so its name must end in .hdr");
    };
    Ok(if image.file().extension().is_some_and(|ending| ending == "gz") { image.then(Step::Gzip) } else { image })
}

struct Header {
    bytes: Vec<u8>,
    version: &'static Version,
    endian: Endian,
}

impl Header {
    fn numbers<const N: usize>(&self, Field(offset, number): Field) -> [f64; N] {
        let mut numbers = [0.0; N];
        number.decode(self.endian, &self.bytes[offset..], &mut numbers);
        numbers
    }

    fn layout(&self) -> Result<Layout> {
        let [count, sizes @ ..] = self.numbers::<8>(self.version.dim);
        match sizes.get(..count as usize) {
            Some(sizes) if !sizes.is_empty() && sizes.iter().all(|size| *size >= 0.0) => {
                Layout::new(&sizes.iter().map(|size| *size as u64).collect::<Vec<_>>(), Order::FirstFastest)
            }
            _ => refuse!("the header is damaged: `dim` gives {count} axes of sizes {sizes:?}"),
        }
    }

    fn number(&self) -> Result<Number> {
        let [code] = self.numbers(self.version.datatype);
        Ok(match code as i32 {
            2 => U8,
            4 => I16,
            8 => I32,
            16 => F32,
            64 => F64,
            256 => I8,
            512 => U16,
            768 => U32,
            1024 => I64,
            1280 => U64,
            32 | 1792 | 2048 => refuse!("the voxels are complex, but must be real"),
            128 | 2304 => refuse!("the voxels are colours, but must be numbers"),
            _ => refuse!("NIfTI's `datatype` {code} is not supported"),
        })
    }

    /// A slope of zero means no scaling. Some writers put NaN for the same.
    fn scaling(&self) -> Result<Option<Scaling>> {
        let [slope, intercept] = self.numbers(self.version.scl);
        if slope == 0.0 || slope.is_nan() {
            return Ok(None);
        }
        if !slope.is_finite() || !intercept.is_finite() {
            refuse!("the header is damaged: `scl_slope` is {slope} and `scl_inter` is {intercept}");
        }
        Ok(Some(Scaling { slope, intercept }))
    }

    /// The sform, or else the qform, or else the sizes of the voxels alone.
    fn frame(&self, notes: &mut Vec<String>) -> Result<Frame> {
        let [units] = self.numbers(self.version.xyzt_units);
        let unit = match units as i32 & 7 {
            0 | 2 => MILLIMETRE,
            1 => 1.0,
            3 => 1e-6,
            code => refuse!("the header is damaged: {code} is no unit of length in `xyzt_units`"),
        };
        let [qform, sform] = self.numbers(self.version.form_codes);
        let [handedness, sizes @ ..] = self.numbers::<4>(self.version.pixdim);
        let scales = sizes.map(|size| size.abs() * unit);
        if sform > 0.0 {
            let rows = self.numbers::<12>(self.version.srow);
            if !rows.iter().all(|number| number.is_finite()) {
                refuse!("the header is damaged: its sform is not finite");
            }
            let column = |column: usize| from_fn(|row| rows[4 * row + column]);
            Ok(Frame { directions: from_fn(column), scales: [unit; 3], origin: column(3).map(|x| x * unit) })
        } else if qform > 0.0 {
            let [b, c, d, offset @ ..] = self.numbers::<6>(self.version.quatern);
            let mut directions = rotation([b, c, d])?;
            if handedness < 0.0 {
                directions[2] = directions[2].map(|x| -x);
            }
            Ok(Frame { directions, scales, origin: offset.map(|x| x * unit) })
        } else {
            notes.push("The file has neither an sform nor a qform, so its indices run along x, y and z.".into());
            Ok(Frame { scales, ..Frame::UNKNOWN })
        }
    }
}

/// The columns of the rotation by a unit quaternion, from its imaginary parts.
fn rotation(imaginary: [f64; 3]) -> Result<[[f64; 3]; 3]> {
    let square: f64 = imaginary.iter().map(|x| x * x).sum();
    if square.is_nan() || square > 1.01 {
        refuse!("the header is damaged: the quaternion of its qform is no rotation");
    }
    let (a, [b, c, d]) = if 1.0 - square < HALF_TURN {
        (0.0, imaginary.map(|x| x / square.sqrt()))
    } else {
        ((1.0 - square).sqrt(), imaginary)
    };
    Ok([
        [a * a + b * b - c * c - d * d, 2.0 * (b * c + a * d), 2.0 * (b * d - a * c)],
        [2.0 * (b * c - a * d), a * a - b * b + c * c - d * d, 2.0 * (c * d + a * b)],
        [2.0 * (b * d + a * c), 2.0 * (c * d - a * b), a * a - b * b - c * c + d * d],
    ])
}
