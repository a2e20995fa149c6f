//! Orientations, units, and what overrides them.

use stdg_volume::{Source, Volume};

use crate::write::*;
use crate::{Directory, MM, assert_noted, assert_placed, assert_refused, whole};

/// The rows of a map that is oblique, sheared and mirrored.
pub const SKEW: [[f64; 4]; 3] = [[-1.0, 0.5, 0.0, 10.0], [0.25, 2.0, 1.0, -20.0], [0.0, -0.5, 3.0, 5.0]];

fn skew([i, j, k]: [f64; 3]) -> [f64; 3] {
    SKEW.map(|row| row[0] * i + row[1] * j + row[2] * k + row[3])
}

fn assert_close(found: [f64; 3], millimetres: [f64; 3]) {
    assert!((0..3).all(|x| (found[x] - millimetres[x] * MM).abs() < 1e-12), "{found:?}");
}

#[test]
fn skewed_frames_are_kept_in_every_unit() {
    let directory = Directory::new();
    let data = Data::sample();
    for (unit, code, millimetres) in [("mm", 2, 1.0), ("m", 1, 1e3), ("um", 3, 1e-3), ("", 0, 1.0)] {
        // The sform wins over the qform, and the unit of time shares the field of units.
        let nifti = Nifti { sform: Some(SKEW), qform: Some([0.0; 6]), units: code | 8, ..NIFTI };
        let nrrd = format!(
            "encoding: raw\nspace: left-posterior-superior\nspace directions: (-1,0.25,0) (0.5, 2, -0.5) (0,1,3)\n\
             space origin: (10,-20,5)\nspace units: \"{unit}\" \"{unit}\" \"{unit}\""
        );
        let meta = format!(
            "TransformMatrix = -1 0.25 0 0.25 1 -0.25 0 1 3\nElementSpacing = 1 2 1\nOffset = 10 -20 5\n\
             DistanceUnits = {unit}"
        );
        let second = Nifti { version: 2, ..nifti };
        for bytes in
            [nifti.file(&data), second.file(&data), data.nrrd(&nrrd, &data.bytes()), data.mha(&meta, &data.bytes())]
        {
            assert_placed(&directory.file("a", &bytes), SHAPE, |index| skew(index).map(|x| x * millimetres));
        }
    }
}

#[test]
fn a_qform_turns_and_mirrors() {
    let directory = Directory::new();
    let file =
        |qform| directory.file("a.nii", &Nifti { qform, pixdim: [-1.0, 1.0, 2.0, 3.0], ..NIFTI }.file(&Data::sample()));
    let root = 0.5_f64.sqrt();
    assert_placed(&file(Some([0.0, 0.0, root, 7.0, 8.0, 9.0])), SHAPE, |[i, j, k]| {
        [7.0 - 2.0 * j, 8.0 + i, 9.0 - 3.0 * k]
    });
    assert_placed(&file(Some([0.5, 0.5, 0.5, 0.0, 0.0, 0.0])), SHAPE, |[i, j, k]| [-3.0 * k, i, 2.0 * j]);
    assert_placed(&file(Some([root, root, 0.0, 0.0, 0.0, 0.0])), SHAPE, |[i, j, k]| [2.0 * j, i, 3.0 * k]);
    assert_placed(&file(None), SHAPE, |[i, j, k]| [i, 2.0 * j, 3.0 * k]);
    assert_noted(&file(None), "neither an sform nor a qform");
}

#[test]
fn nrrd_axes_have_cells_or_nodes() {
    let data = Data::sample();
    let fields = "encoding: raw\nspacings: 2 nan -1\naxis mins: 1 1 1\naxis maxs: nan 4 nan\n\
                  centers: cell node node\nunits: \"mm\" \"cm\" \"mm\"";
    let place = |[i, j, k]: [f64; 3]| [2.0 + 2.0 * i, 10.0 + 10.0 * j, 1.0 - k];
    assert_placed(&Directory::new().file("a.nrrd", &data.nrrd(fields, &data.bytes())), SHAPE, place);
}

#[test]
fn the_user_overrides_the_file() {
    let directory = Directory::new();
    let sform = Some([[0.0, -2.0, 0.0, 1.0], [3.0, 0.0, 0.0, 2.0], [0.0, 0.0, 4.0, 3.0]]);
    let mut source = directory.file("a.nii", &Nifti { sform, ..NIFTI }.file(&Data::sample()));
    let mut digests = vec![whole(&source).unwrap().0.digest];
    let mut check = |source: &Source, place: fn([f64; 3]) -> [f64; 3]| {
        assert_placed(source, SHAPE, place);
        let digest = whole(source).unwrap().0.digest;
        assert!(!digests.contains(&digest));
        digests.push(digest);
    };
    source.spacing = Some([MM, 5.0 * MM, 2.0 * MM]);
    check(&source, |[i, j, k]| [1.0 - 5.0 * j, 2.0 + i, 3.0 + 2.0 * k]);
    source.origin = Some([0.0, 0.0, MM]);
    check(&source, |[i, j, k]| [-5.0 * j, i, 1.0 + 2.0 * k]);
    source.transform = Some([[0.0, 0.0, 2.0, MM], [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]]);
    check(&source, |[i, j, k]| [3.0 + 4.0 * k, -5.0 * j, i]);

    let volume = Volume::open(&source).unwrap();
    let [lower, upper] = volume.bounds();
    assert_close(volume.voxel_size(), [1.0, 5.0, 4.0]);
    assert_close(lower, [1.0, -17.5, -0.5]);
    assert_close(upper, [13.0, 2.5, 4.5]);
    assert!(volume.contains(lower) && volume.contains(upper));
    assert!(!volume.contains([upper[0] + 0.1 * MM, 0.0, 0.0]) && !volume.contains([f64::NAN; 3]));
}

#[test]
fn unusable_geometry_is_refused() {
    let directory = Directory::new();
    let data = Data::sample();
    for bytes in [
        data.npy(),
        data.nrrd("encoding: raw", &data.bytes()),
        data.mha("", &data.bytes()),
        Nifti { pixdim: [0.0; 4], ..NIFTI }.file(&data),
    ] {
        assert_refused(&directory.file("a", &bytes), "set `spacing`");
    }
    assert_refused(&directory.file("a", &Nifti { sform: Some([[1.0; 4]; 3]), ..NIFTI }.file(&data)), "in a plane");
    let source = directory.spaced("a", &data.npy());
    assert_refused(&Source { spacing: Some([MM, -MM, MM]), ..source.clone() }, "`spacing` must be positive");
    assert_refused(&Source { origin: Some([f64::NAN; 3]), ..source.clone() }, "`origin`");
    let transformed = |rows| Source { transform: Some(rows), ..source.clone() };
    assert_refused(&transformed([SKEW[0], SKEW[1], SKEW[2], [0.0, 0.0, 1.0, 1.0]]), "last row");
    assert_refused(&transformed([SKEW[0], SKEW[1], SKEW[1], [0.0, 0.0, 0.0, 1.0]]), "singular");
}
