//! Each format, type, byte order and packing.

use std::fs;
use std::io::Write;

use hdf5_metno::{File, Group};
use stdg_volume::{Source, Volume};

use crate::write::*;
use crate::{Directory, assert_noted, assert_placed, assert_refused, assert_sample, named, whole};

#[test]
fn every_format_gives_the_same_volume_whatever_its_name() {
    let directory = Directory::new();
    let mut surveys = Vec::new();
    for number in TYPES {
        for big in [false, true] {
            for (_, bytes) in every_format(&Data { number, big, ..Data::sample() }) {
                let source = directory.spaced("volume", &bytes);
                assert_sample(&source);
                surveys.push(whole(&source).unwrap().0);
            }
        }
    }
    assert_eq!([surveys[0].lowest, surveys[0].highest], [1.0, 60.0]);
    assert!(surveys.iter().all(|survey| *survey == surveys[0]));
}

#[test]
fn signed_and_unsigned_types_differ() {
    let directory = Directory::new();
    for number in TYPES {
        let bits = 8 * number.numpy[1..].parse::<i32>().unwrap();
        let value = if number.numpy.starts_with('u') { 2_f64.powi(bits - 1) } else { -100.0 };
        for (name, bytes) in every_format(&Data { number, values: vec![value; 60], ..Data::sample() }) {
            assert_eq!(whole(&directory.spaced(name, &bytes)).unwrap().0.lowest, value, "{name} {}", number.numpy);
        }
    }
}

#[test]
fn numpy_has_c_order_halves_and_booleans() {
    let directory = Directory::new();
    assert_sample(&directory.spaced("c.npy", &npy("<f4", "False", "5, 4, 3", &encode("f4", false, &c_order(SHAPE)))));
    let extremes = |descr, data: &[u8]| {
        let (survey, _) = whole(&directory.spaced("a.npy", &npy(descr, "False", "2", data))).unwrap();
        [survey.lowest, survey.highest]
    };
    assert_eq!(extremes("|b1", &[1, 0]), [0.0, 1.0]);
    assert_eq!(extremes(">f2", &[0xc1, 0x00, 0x7b, 0xff]), [-2.5, 65504.0]);
    assert_eq!(extremes("<f2", &[0x01, 0x00, 0x00, 0x3c]), [2_f64.powi(-24), 1.0]);
}

#[test]
fn headers_find_their_data_in_other_files() {
    let directory = Directory::new();
    let data = Data::sample();
    let bytes = data.bytes();
    for version in [1, 2] {
        let header = Nifti { version, pair: true, ..NIFTI }.file(&data);
        let image = directory.file("plain.img", &bytes);
        assert_sample(&directory.file("plain.hdr", &header));
        assert_sample(&image);
        directory.file("packed.img.gz", &gzip(&bytes));
        assert_sample(&directory.file("packed.hdr", &header));
        assert_sample(&directory.file("packed.hdr.gz", &gzip(&header)));
    }

    let padded = [b"one\ntwo\nxyz", &bytes[..]].concat();
    directory.file("padded data", &padded);
    directory.file("packed", &[&b"line\n"[..], &gzip(&padded)].concat());
    directory.file("zraw", &zlib(&bytes));
    for fields in [
        "encoding: raw\nline skip: 2\nbyte skip: 3\ndata file: padded data",
        "encoding: raw\nbyteskip: -1\ndatafile: ./padded data",
        "encoding: gz\nline skip: 1\nbyte skip: 11\ndata file: packed",
    ] {
        assert_sample(&directory.spaced("a.nhdr", data.nrrd_header(fields).replace('\n', "\r\n").as_bytes()));
    }
    for (fields, file) in
        [("HeaderSize = 11", "padded data"), ("HeaderSize = -1", "padded data"), ("CompressedData = True", "zraw")]
    {
        assert_sample(&directory.spaced("a.mhd", data.meta_header(fields, file).as_bytes()));
    }
}

#[test]
fn gzip_may_have_several_members_and_padding() {
    let file = NIFTI.file(&Data::sample());
    assert_sample(&Directory::new().file("a.nii.gz", &[gzip(&file[..400]), gzip(&file[400..]), vec![0; 9]].concat()));
}

#[test]
fn samples_are_scaled() {
    let directory = Directory::new();
    let data = Data { number: I16, ..Data::of(&SHAPE, fortran_order(SHAPE).iter().map(|x| 2.0 * (x - 7.0)).collect()) };
    assert_sample(&directory.file("a.nii", &Nifti { scl: [0.5, 7.0], ..NIFTI }.file(&data)));
    assert_sample(&directory.file("b.nii", &Nifti { scl: [f64::NAN; 2], ..NIFTI }.file(&Data::sample())));
    let fields = "ElementToIntensityFunctionSlope = 0.5\nElementToIntensityFunctionOffset = 7";
    assert_sample(&directory.spaced("a.mha", &data.mha(fields, &data.bytes())));
}

#[test]
fn the_first_of_several_volumes_is_taken() {
    let directory = Directory::new();
    let following = Data::of(&[5, 4, 3, 2], [fortran_order(SHAPE), vec![f64::NAN; 60]].concat());
    let interleave = |values: Vec<f64>| values.into_iter().flat_map(|value| [value, -5.0]).collect::<Vec<_>>();
    let components = Data::of(&[2, 5, 4, 3], interleave(fortran_order(SHAPE)));
    let directions = "encoding: raw\nspace directions: none (1,0,0) (0,1,0) (0,0,1)";
    let files = [
        NIFTI.file(&following),
        following.npy(),
        mat(&[("a", DOUBLE, &following)], true),
        following.mha("", &following.bytes()),
        following.nrrd("encoding: raw", &following.bytes()),
        components.nrrd(directions, &components.bytes()),
        components.nrrd("encoding: raw\nkinds: list space space space", &components.bytes()),
        Data::sample().mha("ElementNumberOfChannels = 2", &components.bytes()),
        npy("<f8", "False", "5, 4, 3, 2", &encode("f8", false, &interleave(c_order(SHAPE)))),
    ];
    let mut sources: Vec<_> =
        files.iter().enumerate().map(|(n, bytes)| directory.spaced(&n.to_string(), bytes)).collect();
    sources.push(hdf5(&directory, false, |file| put(file, "a", &[5, 4, 3, 2], &interleave(c_order(SHAPE)))));
    sources.push(hdf5(&directory, true, |file| put(file, "a", &[2, 3, 4, 5], &following.values)));
    for source in sources {
        assert_sample(&source);
        assert_noted(&source, "2 volumes");
    }
}

#[test]
fn a_matrix_is_one_slice() {
    let directory = Directory::new();
    let shape = [5, 4, 1];
    let data = Data::of(&[5, 4], fortran_order(shape));
    for source in [
        directory.file("a.nii", &Nifti { pixdim: [0.0, 1.0, 1.0, 0.0], ..NIFTI }.file(&data)),
        directory.file("a.nrrd", &data.nrrd("encoding: raw\nspace directions: (1,0) (0,1)", &data.bytes())),
        directory.file("a.mha", &data.mha("ElementSpacing = 1 1\nTransformMatrix = 1 0 0 1", &data.bytes())),
        directory.spaced("a.npy", &npy("<f8", "False", "5, 4", &encode("f8", false, &c_order(shape)))),
        hdf5(&directory, false, |file| put(file, "a", &[5, 4], &c_order(shape))),
        hdf5(&directory, true, |file| put(file, "a", &[4, 5], &data.values)),
    ] {
        assert_placed(&source, shape, |[i, j, _]| [i, j, 1000.0]);
    }
}

/// Writes a plain HDF5 file or one of MATLAB 7.3, and gives it voxels of 1 mm.
pub fn hdf5(directory: &Directory, matlab: bool, fill: impl FnOnce(&Group)) -> Source {
    let source = directory.spaced(if matlab { "v73.mat" } else { "plain.h5" }, b"");
    fill(
        &File::with_options()
            .with_fcpl(|list| list.userblock(if matlab { 512 } else { 0 }))
            .create(&source.file)
            .unwrap(),
    );
    if matlab {
        fs::File::options().write(true).open(&source.file).unwrap().write_all(b"MATLAB 7.3 MAT-file").unwrap();
    }
    source
}

pub fn put(group: &Group, name: &str, sizes: &[usize], values: &[f64]) {
    group.new_dataset::<f64>().shape(sizes).create(name).unwrap().write_raw(values).unwrap();
}

#[test]
fn hdf5_is_read_in_chunks_of_any_shape() {
    let directory = Directory::new();
    // The array is larger than what is read at once, and so is the last chunk.
    let [x, y, z] = [130, 101, 90];
    for chunk in [[x, 50, 1], [7, 16, 64], [x, y, 85]] {
        let source = hdf5(&directory, false, |file| {
            let dataset = file.new_dataset::<i16>().shape([x, y, z]).chunk(chunk).deflate(1).create("a").unwrap();
            dataset.write_raw(&c_order([x, y, z])).unwrap();
        });
        assert_placed(&source, [x, y, z], |index| index);
    }
}

#[test]
fn hdf5_has_booleans_groups_and_circles() {
    let directory = Directory::new();
    let source = hdf5(&directory, false, |file| {
        let group = file.create_group("head").unwrap();
        put(&group, "ct", &SHAPE, &c_order(SHAPE));
        group.link_hard("/head", "again").unwrap();
        group.link_soft("/nowhere", "dangling").unwrap();
        file.new_dataset::<bool>().shape([2, 2]).create("mask").unwrap().write_raw(&[true, false, true, true]).unwrap();
    });
    assert_refused(&source, "set `dataset` to one of `head/ct`, `mask`");
    assert_sample(&named(&source, "/head/ct"));
    let (survey, _) = whole(&named(&source, "mask")).unwrap();
    assert_eq!([survey.lowest, survey.highest], [0.0, 1.0]);
}

#[test]
fn coordinates_give_the_geometry() {
    let directory = Directory::new();
    let sample = Data::sample();
    let row = |values: &[f64]| Data::of(&[1, values.len()], values.into());
    let files = |zi: &[f64]| {
        let vectors = [
            ("dx", row(&[0.5])),
            ("xi", row(&[1.0, 1.5, 2.0, 2.5, 3.0])),
            ("yi", row(&[3.0, 2.0, 1.0, 0.0])),
            ("zi", row(zi)),
        ];
        let all: Vec<_> =
            vectors.iter().map(|(name, data)| (*name, DOUBLE, data)).chain([("ct", DOUBLE, &sample)]).collect();
        let members: Vec<_> = all.iter().map(|(name, _, data)| (*name, data.npy())).collect();
        let v73 = hdf5(&directory, true, |file| {
            put(&file.create_group("#refs#").unwrap(), "a", &[2, 2], &[0.0; 4]);
            for (name, _, data) in &all {
                put(file, name, &data.sizes.iter().rev().copied().collect::<Vec<_>>(), &data.values);
            }
        });
        [
            directory.file("a.npz", &npz(&members, true, false)),
            directory.file("raw.mat", &mat(&all, false)),
            directory.file("packed.mat", &mat(&all, true)),
            Source { spacing: None, ..v73 },
        ]
    };
    for source in files(&[-4.0, -2.0, 0.0]) {
        assert_placed(&source, SHAPE, |[i, j, k]| [1.0 + 0.5 * i, 3.0 - j, 2.0 * k - 4.0]);
        assert_noted(&source, "`xi`, `yi`, `zi`");
    }
    for source in files(&[0.0, 1.0, 3.0]) {
        assert_refused(&source, "set `spacing`");
        assert_refused(&source, "`zi` of 3 evenly spaced");
    }
}

#[test]
fn a_dataset_is_chosen_by_name() {
    let directory = Directory::new();
    let sample = Data::sample();
    let other = Data::of(&[2, 2], vec![0.0; 4]);
    for source in [
        directory.spaced("a.mat", &mat(&[("other", DOUBLE, &other), ("ct", DOUBLE, &sample)], true)),
        directory.spaced("a.npz", &npz(&[("other", other.npy()), ("ct", sample.npy())], false, false)),
    ] {
        assert_sample(&named(&source, "ct"));
        assert_eq!(Volume::open(&named(&source, "other")).unwrap().shape(), [2, 2, 1]);
        assert_refused(&source, "set `dataset` to one of `other`, `ct`");
        assert_refused(&named(&source, "mri"), "no dataset `mri`; the file holds `other`, `ct`");
    }
    let characters = 4;
    let source = directory.spaced("b.mat", &mat(&[("text", characters, &other), ("ct", DOUBLE, &sample)], false));
    assert_sample(&source);
    assert_refused(&named(&source, "text"), "not a full array of numbers");
    assert_refused(&named(&directory.spaced("a.npy", &sample.npy()), "ct"), "remove `dataset`");
}
