//! Values and ranges, in parts and in the whole.

use std::array::from_fn;

use stdg_volume::Interpolation::{Linear, Nearest};
use stdg_volume::{Part, Source, Volume};

use crate::formats::hdf5;
use crate::geometry::SKEW;
use crate::write::*;
use crate::{Directory, MM, whole};

#[test]
fn values_lie_between_voxels_and_beyond_them() {
    fn shared(_: &(impl Send + Sync)) {}
    let (_, part): (_, Part) = whole(&Directory::new().spaced("a", &Data::sample().npy())).unwrap();
    shared(&part);
    let at =
        |point: [f64; 3], interpolation, outside| part.value(point.map(|x| x * MM), interpolation, outside).unwrap();
    assert!((at([0.25, 1.4, 0.75], Linear, None) - 23.25).abs() < 1e-12);
    assert_eq!(at([0.25, 1.4, 0.75], Nearest, None), value([0, 1, 1]));
    for interpolation in [Linear, Nearest] {
        assert_eq!(at([4.4, -0.4, 0.0], interpolation, Some(-1.0)), value([4, 0, 0]));
        assert_eq!(at([4.6, 0.0, 0.0], interpolation, Some(-1.0)), -1.0);
        assert_eq!(at([99.0, -99.0, 99.0], interpolation, None), value([4, 0, 2]));
    }
    assert_eq!(part.range([0.1 * MM; 3], [0.9 * MM; 3], Some(-1.0)), Some([1.0, value([1, 1, 1])]));
    assert_eq!(part.range([1.0; 3], [2.0; 3], Some(-1.0)), Some([-1.0; 2]));
}

#[test]
fn equal_voxels_give_exactly_their_value() {
    let (survey, part) = whole(&Directory::new().spaced("a", &Data::of(&SHAPE, vec![1482.3; 60]).npy())).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        assert_eq!(part.value(from_fn(|_| 4.0 * MM * random.f64()), Linear, None), Some(survey.lowest));
    }
}

#[test]
fn a_part_holds_only_its_box() {
    let directory = Directory::new();
    let volume = Volume::open(&directory.spaced("a", &Data::sample().npy())).unwrap();
    let (_, part) = volume.read([0.1 * MM; 3], [0.9 * MM; 3]).unwrap();
    assert_eq!(volume.bytes_to_hold([0.1 * MM; 3], [0.9 * MM; 3]), 8 * 4);
    assert_eq!(part.value([1.2 * MM; 3], Linear, None), None);
    assert_eq!(part.value([1.2 * MM; 3], Nearest, None), Some(value([1, 1, 1])));
    assert_eq!(part.range([0.1 * MM; 3], [1.2 * MM; 3], None), None);

    let (survey, nothing) = volume.read([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]).unwrap();
    assert_eq!(volume.bytes_to_hold([1.0; 3], [0.0; 3]), 0);
    assert_eq!((survey.highest, nothing.value([0.0; 3], Nearest, None)), (60.0, None));
}

#[test]
fn parts_agree_with_the_whole() {
    let directory = Directory::new();
    let mut random = fastrand::Rng::with_seed(2);
    let shape = [23, 19, 17];
    let data = Data::of(&shape, indices(shape).map(|_| random.f64()).collect());
    let chunked = hdf5(&directory, false, |file| {
        file.new_dataset::<f64>().shape(shape).chunk([5, 6, 7]).create("a").unwrap().write_raw(&data.values).unwrap();
    });
    let turn = [[0.6, -0.8, 0.0, 0.01], [0.8, 0.6, 0.0, 0.0], [0.0, 0.0, -1.0, 0.0], [0.0, 0.0, 0.0, 1.0]];
    for source in [
        directory.file("a.nii", &Nifti { sform: Some(SKEW), ..NIFTI }.file(&data)),
        directory.spaced("a.npy", &npy("<f8", "False", "23, 19, 17", &data.bytes())),
        Source { transform: Some(turn), ..chunked },
    ] {
        let volume = Volume::open(&source).unwrap();
        let (survey, all) = whole(&source).unwrap();
        let [start, end] = volume.bounds();
        for _ in 0..100 {
            let lower: [f64; 3] = from_fn(|x| start[x] + (end[x] - start[x]) * (1.6 * random.f64() - 0.4));
            let upper: [f64; 3] = from_fn(|x| lower[x] + 8.0 * MM * random.f64());
            let (same, part) = volume.read(lower, upper).unwrap();
            assert_eq!(same, survey);
            for outside in [None, Some(-1.0), Some(2.0)] {
                let [lowest, highest] = part.range(lower, upper, outside).unwrap();
                for _ in 0..30 {
                    let point = from_fn(|x| {
                        [lower[x], upper[x], lower[x] + (upper[x] - lower[x]) * random.f64()][random.usize(..3)]
                    });
                    for interpolation in [Linear, Nearest] {
                        let value = part.value(point, interpolation, outside).unwrap();
                        assert_eq!(Some(value), all.value(point, interpolation, outside));
                        assert!(lowest <= value && value <= highest);
                    }
                }
            }
        }
    }
}
