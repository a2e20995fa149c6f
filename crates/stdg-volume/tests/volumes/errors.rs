//! Files that are cut off, damaged or no volumes.

use std::fs;

use stdg_volume::{Source, Volume};

use crate::formats::{hdf5, put};
use crate::write::*;
use crate::{Directory, assert_refused, whole};

#[test]
fn a_file_that_is_cut_off_anywhere_is_refused() {
    let directory = Directory::new();
    for (name, bytes) in every_format(&Data { number: I16, ..Data::sample() }) {
        // A text that ends within its last number is still valid.
        let needed = if name.starts_with("text") { bytes.len() - 2 } else { bytes.len() };
        for length in 0..needed {
            assert!(whole(&directory.spaced(name, &bytes[..length])).is_err(), "{name} of {length} bytes");
        }
        assert_refused(&directory.spaced(name, &bytes[..needed - 1]), "cut off");
    }
    let bytes = fs::read(hdf5(&directory, false, |file| put(file, "a", &SHAPE, &c_order(SHAPE))).file).unwrap();
    assert_refused(&directory.spaced("cut.h5", &bytes[..bytes.len() - 1]), "cut off");
}

#[test]
fn checksums_are_verified_even_if_nothing_is_kept() {
    let directory = Directory::new();
    // The array is larger than any buffer, so the header does not reach the checksum.
    for (name, mut bytes) in every_format(&Data::of(&[40, 40, 40], fortran_order([40; 3]))) {
        let checksum = match name {
            "packed.nii.gz" | "packed.nrrd" | "packed.npy.gz" => bytes.len() - 8,
            "packed.mha" | "packed.mat" => bytes.len() - 1,
            _ if name.ends_with("npz") => bytes.windows(4).rposition(|start| start == b"PK\x01\x02").unwrap() + 16,
            _ => continue,
        };
        bytes[checksum] ^= 1;
        let error = Volume::open(&directory.spaced(name, &bytes)).unwrap().read([1.0; 3], [0.0; 3]).unwrap_err();
        assert!(error.to_string().contains("damaged"), "{error}");
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused_at_once() {
    let directory = Directory::new();
    let opened = |source: &Source| Volume::open(source).unwrap_err().to_string();
    for (name, bytes) in every_format(&Data { sizes: vec![2000; 3], ..Data::sample() }) {
        let message = opened(&directory.spaced(name, &bytes));
        assert!(message.contains("can hold only") || message.contains("do not match"), "{message}");
    }
    let absurd = Data { sizes: vec![usize::MAX; 3], ..Data::sample() };
    assert!(opened(&directory.spaced("a", &absurd.npy())).contains("absurd size"));
    let unwritten = hdf5(&directory, false, |file| {
        file.new_dataset::<u8>().shape([5000; 3]).chunk([10; 3]).create("a").unwrap();
    });
    assert!(opened(&unwritten).contains("more than the file can hold"));
}

#[test]
fn damage_that_would_crash_hdf5_is_refused() {
    let directory = Directory::new();
    let source = hdf5(&directory, false, |file| {
        let dataset = file.new_dataset::<i16>().shape(SHAPE).chunk([5, 2, 3]).deflate(1).create("a").unwrap();
        dataset.write_raw(&c_order(SHAPE)).unwrap();
    });
    let intact = fs::read(source.file).unwrap();
    let chunk = encode("u4", false, &[5.0, 2.0, 3.0]);
    let datatype = vec![0x10, 0x08, 0, 0, 2, 0, 0, 0];
    for (field, cause) in [(chunk, "exceed the array"), (datatype, "not real numbers")] {
        let mut bytes = intact.clone();
        bytes[intact.windows(field.len()).position(|bytes| bytes == field).unwrap() + 6] = 25;
        assert_refused(&directory.spaced("damaged.h5", &bytes), cause);
    }
}

#[test]
fn a_voxel_that_is_not_finite_is_named() {
    let directory = Directory::new();
    for (value, fault) in [(f64::NAN, "NaN"), (-f64::NAN, "NaN"), (f64::NEG_INFINITY, "infinite"), (1e300, "1e300")] {
        let cause = format!("voxel (3, 2, 1), counted from 0, is {fault}");
        let mut data = Data::sample();
        data.values[3 + 5 * 2 + 20] = value;
        for (name, bytes) in every_format(&data) {
            assert_refused(&directory.spaced(name, &bytes), &cause);
        }
        let mut values = c_order(SHAPE);
        values[3 * 12 + 2 * 3 + 1] = value;
        assert_refused(&hdf5(&directory, false, |file| put(file, "a", &SHAPE, &values)), &cause);
    }
}

#[test]
fn other_faults_are_explained() {
    let directory = Directory::new();
    let data = Data::sample();
    let complex = 0x800;
    for (bytes, cause) in [
        (Vec::new(), "the file is empty"),
        (b"x, y, z\n".into(), "not a NIfTI"),
        (gzip(&mat(&[("a", DOUBLE, &data)], false)), "unpack it first"),
        (mat(&[("a", DOUBLE | complex, &data)], false), "complex"),
        (npy("<c8", "False", "2, 2", &[0; 32]), "complex"),
        (npy("|O", "False", "2, 2", &[0; 32]), "`|O` is not supported"),
        (npy("<f4", "False", "2, 0", &[]), "the array is empty"),
        (data.nrrd("encoding: bzip2", &[]), "`bzip2` is not supported"),
        (data.nrrd("encoding: raw\ndata file: LIST\na.raw", &[]), "several files"),
        (data.nrrd("encoding: raw\ndata file: gone.raw", &[]), "gone.raw: there is no such file"),
        (data.nrrd("encoding: raw\nunits: \"ell\" \"\" \"\"", &data.bytes()), "`ell` is not a known unit"),
        (data.nrrd("encoding: text", "1 two ".repeat(60).as_bytes()), "`two`, which is not a number"),
        (data.mha("ElementSpacing = 1 1", &data.bytes()), "`ElementSpacing`"),
    ] {
        assert_refused(&directory.spaced("a", &bytes), cause);
    }
    assert_refused(&Source { file: directory.0.join("gone"), ..Source::default() }, "no such file");
    assert_refused(&Source { file: directory.0.clone(), ..Source::default() }, "not a regular file");
}
