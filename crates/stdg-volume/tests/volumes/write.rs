//! Writers of every format.

use std::io::Write;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};

pub const SHAPE: [usize; 3] = [5, 4, 3];

/// The voxels of the usual shape all differ, and fit into every type.
pub fn value([i, j, k]: [usize; 3]) -> f64 {
    (1 + i + 5 * j + 20 * k) as f64
}

/// All indices, with the first one fastest.
pub fn indices([x, y, z]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..x * y * z).map(move |number| [number % x, number / x % y, number / x / y])
}

pub fn fortran_order(shape: [usize; 3]) -> Vec<f64> {
    indices(shape).map(value).collect()
}

pub fn c_order([x, y, z]: [usize; 3]) -> Vec<f64> {
    indices([z, y, x]).map(|[k, j, i]| value([i, j, k])).collect()
}

/// A type of number, as each format calls it.
#[derive(Clone, Copy)]
pub struct Type {
    pub numpy: &'static str,
    pub nifti: u16,
    pub nrrd: &'static str,
    pub meta: &'static str,
    pub matlab: u32,
}

pub const I16: Type = Type { numpy: "i2", nifti: 4, nrrd: "short", meta: "MET_SHORT", matlab: 3 };
pub const F64: Type = Type { numpy: "f8", nifti: 64, nrrd: "double", meta: "MET_DOUBLE", matlab: 9 };
pub const TYPES: [Type; 10] = [
    Type { numpy: "i1", nifti: 256, nrrd: "signed char", meta: "MET_CHAR", matlab: 1 },
    Type { numpy: "u1", nifti: 2, nrrd: "uchar", meta: "MET_UCHAR", matlab: 2 },
    I16,
    Type { numpy: "u2", nifti: 512, nrrd: "uint16_t", meta: "MET_USHORT", matlab: 4 },
    Type { numpy: "i4", nifti: 8, nrrd: "int", meta: "MET_INT", matlab: 5 },
    Type { numpy: "u4", nifti: 768, nrrd: "unsigned int", meta: "MET_UINT", matlab: 6 },
    Type { numpy: "i8", nifti: 1024, nrrd: "long long", meta: "MET_LONG_LONG", matlab: 12 },
    Type { numpy: "u8", nifti: 1280, nrrd: "uint64", meta: "MET_ULONG_LONG", matlab: 13 },
    Type { numpy: "f4", nifti: 16, nrrd: "float", meta: "MET_FLOAT", matlab: 7 },
    F64,
];

/// Encodes numbers in a type that is named as in NumPy.
pub fn encode(numpy: &str, big: bool, values: &[f64]) -> Vec<u8> {
    let one = |value: &f64| {
        let mut bytes = match numpy {
            "f4" => (*value as f32).to_le_bytes().to_vec(),
            "f8" => value.to_le_bytes().to_vec(),
            _ => (*value as i128).to_le_bytes()[..numpy[1..].parse().unwrap()].to_vec(),
        };
        if big {
            bytes.reverse();
        }
        bytes
    };
    values.iter().flat_map(one).collect()
}

macro_rules! packer {
    ($name:ident, $encoder:ident) => {
        pub fn $name(bytes: &[u8]) -> Vec<u8> {
            let mut encoder = $encoder::new(Vec::new(), Compression::default());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
    };
}
packer!(gzip, GzEncoder);
packer!(zlib, ZlibEncoder);
packer!(deflate, DeflateEncoder);

/// An array to be written, with the first index fastest.
#[derive(Clone)]
pub struct Data {
    pub sizes: Vec<usize>,
    pub values: Vec<f64>,
    pub number: Type,
    pub big: bool,
}

impl Data {
    pub fn sample() -> Self {
        Self::of(&SHAPE, fortran_order(SHAPE))
    }

    pub fn of(sizes: &[usize], values: Vec<f64>) -> Self {
        Self { sizes: sizes.into(), values, number: F64, big: false }
    }

    pub fn bytes(&self) -> Vec<u8> {
        encode(self.number.numpy, self.big, &self.values)
    }

    fn sizes(&self, separator: &str) -> String {
        self.sizes.iter().map(usize::to_string).collect::<Vec<_>>().join(separator)
    }

    /// A NRRD header without its empty last line.
    pub fn nrrd_header(&self, fields: &str) -> String {
        let endian = if self.big { "big" } else { "little" };
        let array = format!("type: {}\ndimension: {}\nsizes: {}", self.number.nrrd, self.sizes.len(), self.sizes(" "));
        format!("NRRD0004\n# a: comment\n{array}\nendian: {endian}\nsizes:=free\n{fields}\n")
    }

    pub fn nrrd(&self, fields: &str, data: &[u8]) -> Vec<u8> {
        [self.nrrd_header(fields).as_bytes(), b"\n", data].concat()
    }

    pub fn meta_header(&self, fields: &str, file: &str) -> String {
        let big = if self.big { "True" } else { "False" };
        let array =
            format!("NDims = {}\nDimSize = {}\nElementType = {}", self.sizes.len(), self.sizes(" "), self.number.meta);
        format!("ObjectType = Image\n{array}\nBinaryDataByteOrderMSB = {big}\n{fields}\nElementDataFile = {file}\n")
    }

    pub fn mha(&self, fields: &str, data: &[u8]) -> Vec<u8> {
        [self.meta_header(fields, "LOCAL").as_bytes(), data].concat()
    }

    pub fn npy(&self) -> Vec<u8> {
        let descr = format!("{}{}", if self.big { '>' } else { '<' }, self.number.numpy);
        npy(&descr, "True", &self.sizes(", "), &self.bytes())
    }
}

pub fn npy(descr: &str, fortran_order: &str, sizes: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran_order}, 'shape': ({sizes},), }}  \n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// The fields of a NIfTI header that do not describe the array.
#[derive(Clone, Copy)]
pub struct Nifti {
    pub version: u8,
    pub pair: bool,
    pub pixdim: [f64; 4],
    pub scl: [f64; 2],
    pub units: u8,
    pub qform: Option<[f64; 6]>,
    pub sform: Option<[[f64; 4]; 3]>,
}

pub const NIFTI: Nifti =
    Nifti { version: 1, pair: false, pixdim: [1.0; 4], scl: [0.0; 2], units: 0, qform: None, sform: None };

impl Nifti {
    /// The header, followed by the data unless it belongs to a pair.
    pub fn file(&self, data: &Data) -> Vec<u8> {
        let version = usize::from(self.version) - 1;
        let size = [348, 540][version];
        let mut header = vec![0; size + 20];
        let offset = if self.pair { 0 } else { header.len() };
        let mut put = |places: [(usize, &str); 2], values: &[f64]| {
            let bytes = encode(places[version].1, data.big, values);
            header[places[version].0..][..bytes.len()].copy_from_slice(&bytes);
        };
        let dim: Vec<_> = [data.sizes.len()].iter().chain(&data.sizes).map(|size| *size as f64).collect();
        put([(0, "i4"); 2], &[size as f64]);
        put([(40, "i2"), (16, "i8")], &dim);
        put([(70, "i2"), (12, "i2")], &[data.number.nifti.into()]);
        put([(76, "f4"), (104, "f8")], &self.pixdim);
        put([(108, "f4"), (168, "i8")], &[offset as f64]);
        put([(112, "f4"), (176, "f8")], &self.scl);
        put([(123, "u1"), (500, "i4")], &[self.units.into()]);
        put([(252, "i2"), (344, "i4")], &[self.qform.is_some().into(), self.sform.is_some().into()]);
        put([(256, "f4"), (352, "f8")], &self.qform.unwrap_or_default());
        put([(280, "f4"), (400, "f8")], self.sform.unwrap_or_default().as_flattened());
        let magic = [b'n', if self.pair { b'i' } else { b'+' }, b'0' + self.version];
        put([(344, "u1"), (4, "u1")], &magic.map(f64::from));
        if self.pair { header } else { [header, data.bytes()].concat() }
    }
}

/// A ZIP archive of `.npy` files.
pub fn npz(members: &[(&str, Vec<u8>)], deflated: bool, zip64: bool) -> Vec<u8> {
    let fields = |numpy, values: &[usize]| encode(numpy, false, &values.iter().map(|x| *x as f64).collect::<Vec<_>>());
    let narrow = |value| if zip64 { 0xffff_ffff } else { value };
    let mut archive = Vec::new();
    let mut directory = Vec::new();
    for (name, bytes) in members {
        let name = format!("{name}.npy").into_bytes();
        let packed = if deflated { deflate(bytes) } else { bytes.clone() };
        let wide = [fields("u2", &[1, 24]), fields("u8", &[bytes.len(), packed.len(), archive.len()])].concat();
        let extra = if zip64 { wide } else { Vec::new() };
        let shared = [
            fields("u2", &[45, 0, if deflated { 8 } else { 0 }, 0, 0]),
            fields("u4", &[crc32fast::hash(bytes) as usize, narrow(packed.len()), narrow(bytes.len())]),
            fields("u2", &[name.len(), extra.len()]),
        ]
        .concat();
        let offset = fields("u4", &[narrow(archive.len())]);
        directory.extend([&b"PK\x01\x02\x2d\x00"[..], &shared, &[0; 10], &offset, &name, &extra].concat());
        archive.extend([&b"PK\x03\x04"[..], &shared, &name, &extra, &packed].concat());
    }
    let count = members.len();
    let start = archive.len();
    archive.extend(&directory);
    if zip64 {
        let end = [
            &b"PK\x06\x06"[..],
            &fields("u8", &[44]),
            &[0; 12],
            &fields("u8", &[count, count, directory.len(), start]),
        ];
        let locator = [&b"PK\x06\x07"[..], &[0; 4], &fields("u8", &[archive.len()]), &fields("u4", &[1])];
        archive.extend([end.concat(), locator.concat()].concat());
    }
    let end = [fields("u2", &[0, 0, count, count]), fields("u4", &[directory.len(), narrow(start)]), vec![0; 2]];
    [archive, b"PK\x05\x06".into(), end.concat()].concat()
}

/// The flags of a MATLAB array of doubles.
pub const DOUBLE: u32 = 6;

/// A MATLAB 5 file of variables with a name and flags, in the byte order of the first.
pub fn mat(variables: &[(&str, u32, &Data)], compressed: bool) -> Vec<u8> {
    let big = variables[0].2.big;
    let words = |words: &[usize]| encode("u4", big, &words.iter().map(|word| *word as f64).collect::<Vec<_>>());
    let element = |kind: usize, data: &[u8]| {
        let tag =
            if (1..=4).contains(&data.len()) { words(&[data.len() << 16 | kind]) } else { words(&[kind, data.len()]) };
        let mut element = [&tag, data].concat();
        element.resize(element.len().next_multiple_of(8), 0);
        element
    };
    let mut file = format!("{:124}", "MATLAB 5.0 MAT-file").into_bytes();
    file.extend(if big { b"\x01\x00MI" } else { b"\x00\x01IM" });
    for (name, flags, data) in variables {
        let parts = [
            element(6, &words(&[*flags as usize, 0])),
            element(5, &words(&data.sizes)),
            element(1, name.as_bytes()),
            element(data.number.matlab as usize, &data.bytes()),
        ];
        let matrix = element(14, &parts.concat());
        let packed = zlib(&matrix);
        file.extend(if compressed { [words(&[15, packed.len()]), packed].concat() } else { matrix });
    }
    file
}

/// One file of every format that has a parser here, with voxels of 1 mm wherever the format can say so.
pub fn every_format(data: &Data) -> Vec<(&'static str, Vec<u8>)> {
    let bytes = data.bytes();
    let text = data.values.iter().map(|value| format!("{value} ")).collect::<String>().into_bytes();
    let sform = Some([[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]]);
    let space = "space directions: (1,0,0) (0,1,0) (0,0,1)\nspace origin: (0,0,0)\nspace units: \"mm\" \"mm\" \"mm\"";
    let meta = "ElementSpacing = 1 1 1\nOffset = 0 0 0\nTransformMatrix = 1 0 0 0 1 0 0 0 1";
    let members = [("a", data.npy())];
    let variables = [("skull", DOUBLE, data)];
    vec![
        ("1.nii", Nifti { qform: Some([0.0; 6]), ..NIFTI }.file(data)),
        ("2.nii", Nifti { version: 2, sform, ..NIFTI }.file(data)),
        ("packed.nii.gz", gzip(&NIFTI.file(data))),
        ("raw.nrrd", data.nrrd(&format!("{space}\nencoding: raw\nline skip: 0\nbyte skip: 0"), &bytes)),
        ("packed.nrrd", data.nrrd("spacings: 1 1 1\nencoding: gzip", &gzip(&bytes))),
        ("text.nrrd", data.nrrd("spacings: 1 1 1\nkinds: domain domain domain\nencoding: ASCII", &text)),
        ("raw.mha", data.mha(meta, &bytes)),
        ("packed.mha", data.mha(&format!("{meta}\nCompressedData = True"), &zlib(&bytes))),
        ("text.mha", data.mha(&format!("{meta}\nBinaryData = False"), &text)),
        ("raw.npy", data.npy()),
        ("packed.npy.gz", gzip(&data.npy())),
        ("stored.npz", npz(&members, false, false)),
        ("deflated.npz", npz(&members, true, false)),
        ("zip64.npz", npz(&members, true, true)),
        ("raw.mat", mat(&variables, false)),
        ("packed.mat", mat(&variables, true)),
    ]
}
