//! No damage to a file causes a panic. `STDG_FUZZ_ROUNDS` sets the number of tries for each format.

use std::env;

use fastrand::Rng;
use stdg_volume::{Interpolation, Volume};

use crate::Directory;
use crate::write::*;

/// Words that a parser of text may trip over.
const WORDS: [&str; 18] = [
    "0",
    "-1",
    "1",
    "16",
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "4294967296",
    "9223372036854775807",
    "18446744073709551615",
    "none",
    "(",
    ",",
    "\"",
    "\n",
    " ",
    "é",
];

fn damage(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..bytes.len());
    let end = bytes.len().min(at + random.usize(1..=8));
    match random.u8(..12) {
        0 => bytes.truncate(at + 1),
        1..=2 => bytes[at] ^= 1 << random.u8(..8),
        3..=4 => bytes[at] = random.u8(..),
        5 => bytes[at] = random.u8(..16),
        6..=7 => bytes[at..end].fill([0, 0x7f, 0x80, 0xff][random.usize(..4)]),
        8 => drop(bytes.drain(at + 1..end)),
        _ => {
            let digit = bytes[at..].iter().position(u8::is_ascii_digit).map_or(at, |offset| at + offset);
            bytes.splice(digit..=digit, WORDS[random.usize(..WORDS.len())].bytes());
        }
    }
}

#[test]
fn damaged_files_give_errors_or_finite_values() {
    let rounds = env::var("STDG_FUZZ_ROUNDS").map_or(500, |rounds| rounds.parse().unwrap());
    let directory = Directory::new();
    let data = Data { number: I16, ..Data::of(&[3, 2, 2], fortran_order([3, 2, 2])) };
    let [xi, yi] = [3, 2].map(|length| Data::of(&[1, length], fortran_order([length, 1, 1])));
    let axes =
        "encoding: raw\nkinds: list space space\naxis mins: 0 0 0\naxis maxs: 1 1 1\nbyte skip: -1\ndata file: a.img";
    directory.file("a.img", &data.bytes());
    let mut files = every_format(&data);
    files.extend([
        ("a.hdr", Nifti { pair: true, ..NIFTI }.file(&data)),
        ("a.nhdr", data.nrrd_header(axes).into()),
        ("a.mhd", data.meta_header("HeaderSize = 0\nElementNumberOfChannels = 1", "a.img").into()),
        ("c.npy", npy("<i2", "False", "3, 2, 1, 2", &data.bytes())),
        ("big.mat", mat(&[("a", DOUBLE, &Data { big: true, ..data.clone() })], false)),
        (
            "placed.mat",
            mat(&[("xi", DOUBLE, &xi), ("yi", DOUBLE, &yi), ("zi", DOUBLE, &yi), ("a", DOUBLE, &data)], false),
        ),
    ]);
    let mut random = Rng::with_seed(3);
    for (name, intact) in files {
        for _ in 0..rounds {
            let mut bytes = intact.clone();
            for _ in 0..random.u8(1..=3) {
                damage(&mut bytes, &mut random);
            }
            let source = if random.bool() { directory.file(name, &bytes) } else { directory.spaced(name, &bytes) };
            let Ok(volume) = Volume::open(&source) else { continue };
            let [lower, upper] = volume.bounds();
            let Ok((survey, part)) = volume.read([f64::NEG_INFINITY; 3], [f64::INFINITY; 3]) else { continue };
            assert!(survey.lowest.is_finite() && survey.highest.is_finite());
            part.range(lower, upper, Some(0.0));
            for point in [lower, upper, [0.0; 3], [f64::NAN; 3], [f64::MAX; 3]] {
                let value = part.value(point, Interpolation::Linear, None).unwrap();
                assert!(survey.lowest <= value && value <= survey.highest, "{name}: {bytes:?}");
            }
        }
    }
}
