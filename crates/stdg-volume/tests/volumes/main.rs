//! Reads files that the tests write themselves.

mod errors;
mod formats;
mod fuzz;
mod geometry;
mod parts;
mod write;

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, process};

use stdg_volume::{Error, Interpolation, Part, Source, Survey, Volume};

const MM: f64 = 1e-3;

/// A directory that lasts as long as a test.
struct Directory(PathBuf);

impl Directory {
    fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let path =
            env::temp_dir().join(format!("stdg-volume-{}-{}", process::id(), COUNT.fetch_add(1, Ordering::Relaxed)));
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    /// Writes a file, which is to give its own geometry.
    fn file(&self, name: &str, bytes: &[u8]) -> Source {
        let file = self.0.join(name);
        // Overwriting would make some file systems wait for the disk.
        fs::remove_file(&file).ok();
        fs::write(&file, bytes).unwrap();
        Source { file, ..Source::default() }
    }

    /// Writes a file, and gives it voxels of 1 mm.
    fn spaced(&self, name: &str, bytes: &[u8]) -> Source {
        Source { spacing: Some([MM; 3]), ..self.file(name, bytes) }
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).ok();
    }
}

fn named(source: &Source, dataset: &str) -> Source {
    Source { dataset: Some(dataset.into()), ..source.clone() }
}

fn whole(source: &Source) -> Result<(Survey, Part), Error> {
    Volume::open(source)?.read([f64::NEG_INFINITY; 3], [f64::INFINITY; 3])
}

/// Checks that a file holds [`write::value`], with the centre of each voxel at `place`, in mm.
#[track_caller]
fn assert_placed(source: &Source, shape: [usize; 3], place: impl Fn([f64; 3]) -> [f64; 3]) {
    assert_eq!(Volume::open(source).unwrap().shape(), shape);
    let (_, part) = whole(source).unwrap();
    for index in write::indices(shape) {
        let point = place(index.map(|index| index as f64)).map(|x| x * MM);
        let value = part.value(point, Interpolation::Linear, Some(-1.0)).unwrap();
        assert!((value - write::value(index)).abs() < 1e-3, "{source:?} has {value} at {index:?}");
    }
}

/// The same for the usual shape, with voxels of 1 mm from the origin.
#[track_caller]
fn assert_sample(source: &Source) {
    assert_placed(source, write::SHAPE, |index| index);
}

#[track_caller]
fn assert_refused(source: &Source, cause: &str) {
    let message = whole(source).unwrap_err().to_string();
    assert!(message.starts_with(&format!("{}: ", source.file.display())) && message.contains(cause), "{message}");
}

#[track_caller]
fn assert_noted(source: &Source, words: &str) {
    let volume = Volume::open(source).unwrap();
    assert!(volume.notes().iter().any(|note| note.contains(words)), "{:?}", volume.notes());
}
