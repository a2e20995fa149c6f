//! Files with several named arrays: which array is meant, and the coordinates beside it.

use std::sync::Arc;

use crate::array::{Array, Samples};
use crate::error::{Cause, Result, quote, refuse};
use crate::geometry::{Frame, MILLIMETRE};
use crate::layout::{Layout, Order};

/// The names of the coordinate vectors in the ITRUSST benchmarks (Aubry et al., 2022), which are in millimetres.
const COORDINATES: [&str; 3] = ["xi", "yi", "zi"];

/// How far a coordinate may lie from its place on an even grid, in steps. It covers single precision.
const UNEVENNESS: f64 = 1e-2;

/// The limit bounds the memory that a coordinate vector takes.
const MOST_COORDINATES: usize = 1 << 20;

/// A message lists no more names than this.
const MOST_NAMES: usize = 30;

/// A named array.
pub(crate) struct Entry {
    /// A path, with `/` after each group.
    pub name: String,
    /// The sizes as the array's owner sees them.
    pub sizes: Vec<u64>,
    pub order: Order,
    /// The values, or why they are not those of a volume.
    pub samples: Result<Arc<dyn Samples>>,
}

impl Entry {
    /// Whether this is more than a scalar or a vector.
    fn is_array(&self) -> bool {
        !self.sizes.contains(&0) && self.sizes.iter().filter(|size| **size > 1).count() > 1
    }

    /// The array without any geometry.
    pub fn array(&self) -> Result<Array> {
        let samples = self.samples.clone()?;
        Ok(Array { layout: Layout::new(&self.sizes, self.order)?, samples, frame: Frame::UNKNOWN, notes: Vec::new() })
    }

    fn blame(&self, cause: Cause) -> Cause {
        Cause(format!("{}: {}", quote(&self.name), cause.0))
    }

    /// The values, if this is a vector of `length` numbers.
    fn vector(&self, length: usize) -> Result<Option<Vec<f64>>> {
        let Ok(Array { layout, samples, .. }) = self.array() else { return Ok(None) };
        if self.is_array() || layout.voxels() != length as u64 || length > MOST_COORDINATES {
            return Ok(None);
        }
        let mut values = vec![0.0; length];
        // At most one index is not zero.
        let mut keep = |start: [usize; 3], run: &[f64]| {
            values[start.iter().sum()..][..run.len()].copy_from_slice(run);
            Ok(())
        };
        samples.visit(&layout, &mut keep).map_err(|cause| self.blame(cause))?;
        Ok(Some(values))
    }
}

/// The array called `dataset`, or else the only one.
pub(crate) fn choose(entries: &[Entry], dataset: Option<&str>) -> Result<Array> {
    let entry = find(entries, dataset)?;
    let mut array = entry.array().map_err(|cause| entry.blame(cause))?;
    place(&mut array, &entry.name, entries)?;
    Ok(array)
}

fn find<'a>(entries: &'a [Entry], dataset: Option<&str>) -> Result<&'a Entry> {
    let all: Vec<_> = entries.iter().collect();
    if let Some(name) = dataset {
        let Some(entry) = entries.iter().find(|entry| entry.name == name.trim_start_matches('/')) else {
            refuse!("there is no dataset {}; the file holds {}", quote(name), names(&all));
        };
        return Ok(entry);
    }
    let (arrays, unusable): (Vec<_>, Vec<_>) =
        entries.iter().filter(|entry| entry.is_array()).partition(|entry| entry.samples.is_ok());
    match (&arrays[..], &unusable[..]) {
        ([only], _) | ([], [only]) => Ok(only),
        ([], _) => refuse!("there is no array of numbers with two or more axes; the file holds {}", names(&all)),
        _ => refuse!("there are several arrays; set `dataset` to one of {}", names(&arrays)),
    }
}

fn names(entries: &[&Entry]) -> String {
    let list = entries.iter().take(MOST_NAMES).map(|entry| quote(&entry.name)).collect::<Vec<_>>().join(", ");
    match entries.len() {
        0 => "nothing".into(),
        1..=MOST_NAMES => list,
        count => format!("{list} and {} more", count - MOST_NAMES),
    }
}

/// Takes the geometry from coordinate vectors in the array's group, or else at the top of the file.
fn place(array: &mut Array, name: &str, entries: &[Entry]) -> Result<()> {
    let group = name.rfind('/').map_or("", |slash| &name[..=slash]);
    let named = |name: &str| entries.iter().find(|entry| entry.name == name);
    let vectors = COORDINATES.map(|name| named(&format!("{group}{name}")).or_else(|| named(name)));
    if vectors.iter().all(Option::is_none) {
        return Ok(());
    }
    let mut frame = Frame::UNKNOWN;
    let mut used = Vec::new();
    for axis in 0..3 {
        let length = array.layout.shape[axis];
        let coordinates = match vectors[axis] {
            Some(entry) => entry.vector(length)?,
            None => None,
        };
        match coordinates.as_deref().and_then(even_steps) {
            Some((first, step)) => {
                frame.origin[axis] = first * MILLIMETRE;
                frame.scales[axis] = step * MILLIMETRE;
                used.push(quote(COORDINATES[axis]));
            }
            None if length == 1 => {}
            None => {
                let name = COORDINATES[axis];
                array.notes.push(format!(
                    "The file's coordinates are not used, since it has no `{name}` of {length} evenly spaced numbers."
                ));
                return Ok(());
            }
        }
    }
    if !used.is_empty() {
        array.frame = frame;
        array.notes.push(format!("The file's geometry comes from its coordinates {}, read as mm.", used.join(", ")));
    }
    Ok(())
}

/// The first of evenly spaced numbers, and their step. The step of a single number is zero.
fn even_steps(numbers: &[f64]) -> Option<(f64, f64)> {
    let first = *numbers.first()?;
    let step = (numbers.last()? - first) / (numbers.len() - 1).max(1) as f64;
    let in_place =
        |(index, number): (usize, &f64)| (number - first - index as f64 * step).abs() <= UNEVENNESS * step.abs();
    (numbers.iter().enumerate().all(in_place) && (step != 0.0 || numbers.len() == 1)).then_some((first, step))
}
