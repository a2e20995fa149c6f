//! HDF5 and MATLAB 7.3, through the HDF5 library.
//!
//! The signature is defined in the "HDF5 File Format Specification". MATLAB puts its own header before it, and lists
//! the sizes of an array in reverse.

use std::array::from_fn;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hdf5_metno::types::{FloatSize, IntSize, TypeDescriptor};
use hdf5_metno::{Dataset, File, Group, H5Type, Hyperslab, LinkType, LocationToken, LocationType, SliceOrIndex};
use ndarray::ArrayD;

use crate::array::{Samples, Visitor};
use crate::bytes::{BEST_PACKING, Bytes, Step};
use crate::catalog::Entry;
use crate::error::{Cause, Result, quote, refuse};
use crate::layout::{Layout, Order, describe};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The most voxels that are read at once.
const PIECE: usize = 1 << 20;

/// Chunks that were never written take no room. An array of up to this many voxels may consist of them alone.
const SPARSE: u64 = 1 << 27;

/// No real number takes more bytes. The library would crash on a damaged type that claims many more.
const WIDEST_NUMBER: usize = 16;

/// Deeper groups are not searched. The limit bounds the recursion.
const DEEPEST: usize = 32;

impl From<hdf5_metno::Error> for Cause {
    fn from(error: hdf5_metno::Error) -> Self {
        Self(format!("HDF5 cannot read the file, which may be cut off, damaged or of a newer version ({error})"))
    }
}

/// The signature lies at the start, or after 512 bytes times a power of two.
pub(super) fn recognise(bytes: &Bytes) -> Result<bool> {
    let offsets = [0].into_iter().chain((9..63).map(|power| 1 << power));
    for offset in offsets.take_while(|offset| *offset < bytes.capacity()) {
        if bytes.then(Step::Skip(offset)).first(SIGNATURE.len() as u64)? == SIGNATURE {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The datasets in all groups. `order` is that of their owner.
pub(super) fn entries(bytes: &Bytes, order: Order) -> Result<Vec<Entry>> {
    let file = open(bytes.file())?;
    let mut search = Search { bytes, order, seen: vec![file.loc_info()?.token], entries: Vec::new() };
    search.group(&file, "")?;
    Ok(search.entries)
}

/// The cache holds one chunk of any size, so a chunk that is read in pieces is unpacked only once.
fn open(file: &Path) -> Result<File> {
    Ok(File::with_options().with_fapl(|access| access.chunk_cache(1, u32::MAX as usize, 1.0)).open(file)?)
}

struct Search<'a> {
    bytes: &'a Bytes,
    order: Order,
    /// The groups so far. Links can form a circle.
    seen: Vec<LocationToken>,
    entries: Vec<Entry>,
}

impl Search<'_> {
    fn group(&mut self, group: &Group, path: &str) -> Result<()> {
        let mut links = Vec::new();
        group.iter_visit_default(|name, link| {
            links.push((name.to_owned(), link.link_type));
            Ok(())
        })?;
        for (name, link) in links {
            // MATLAB keeps the contents of cells and objects in `#refs#` and `#subsystem#`.
            if self.order == Order::FirstFastest && name.starts_with('#') {
                continue;
            }
            let object = match group.loc_info_by_name(&name) {
                Err(_) if link != LinkType::Hard => continue,
                object => object?,
            };
            let path = format!("{path}{name}");
            match object.loc_type {
                LocationType::Dataset => self.entries.push(self.entry(&group.dataset(&name)?, path)?),
                LocationType::Group if link == LinkType::Hard && !self.seen.contains(&object.token) => {
                    self.seen.push(object.token);
                    if path.matches('/').count() < DEEPEST {
                        self.group(&group.group(&name)?, &format!("{path}/"))?;
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn entry(&self, dataset: &Dataset, name: String) -> Result<Entry> {
        let mut sizes: Vec<u64> = dataset.get_shape()?.iter().map(|size| *size as u64).collect();
        if self.order == Order::FirstFastest {
            sizes.reverse();
        }
        let datatype = dataset.dtype()?;
        let samples = if datatype.size() <= WIDEST_NUMBER && datatype.conv_to::<f64>().is_some() {
            let packing = if dataset.is_chunked() { BEST_PACKING } else { 1 };
            let capacity = self.bytes.capacity().saturating_mul(packing) / datatype.size().max(1) as u64;
            Ok(Arc::new(Stored { file: self.bytes.file().into(), name: name.clone(), capacity }) as Arc<dyn Samples>)
        } else {
            Err(Cause("the elements are not real numbers".into()))
        };
        Ok(Entry { name, sizes, order: self.order, samples })
    }
}

/// A dataset. Its file is open only while it is read.
#[derive(Debug)]
struct Stored {
    file: PathBuf,
    name: String,
    /// The most samples that a file of this size can hold.
    capacity: u64,
}

impl Samples for Stored {
    fn check_size(&self, layout: &Layout) -> Result<()> {
        if layout.samples() > self.capacity.max(SPARSE) {
            refuse!("{} claims {} voxels, more than the file can hold", quote(&self.name), describe(&layout.shape));
        }
        Ok(())
    }

    fn visit(&self, layout: &Layout, visitor: Visitor) -> Result<()> {
        let dataset = open(&self.file)?.dataset(&self.name)?;
        let rank = dataset.get_shape()?.len();
        // The place of each axis among HDF5's, from fastest to slowest. Axes that the dataset lacks have none.
        let places = layout.order.arrange([0, 1, 2].map(|axis| match layout.order {
            _ if axis >= rank => None,
            Order::FirstFastest => Some(rank - 1 - axis),
            Order::LastFastest => Some(axis),
        }));
        let chunk = chunk(&dataset)?;
        let chunk = places.map(|place| place.and_then(|place| chunk.get(place)).map_or(1, |size| *size));
        let shape = layout.stored_shape();
        // A tile is whole chunks. It has several pieces only if one chunk is larger than a piece.
        let tile = grow(from_fn(|axis| chunk[axis].clamp(1, shape[axis])), shape);
        let piece = grow([1; 3], tile);
        for block in split(shape.map(|size| 0..size), tile).flat_map(|tile| split(tile, piece)) {
            let mut selection = vec![SliceOrIndex::from(0..1); rank];
            for (place, range) in places.iter().zip(&block) {
                if let Some(place) = place {
                    selection[*place] = range.clone().into();
                }
            }
            let values = read(&dataset, selection.into()).map_err(|cause| explain(&dataset, cause))?;
            let [columns, rows, slices] = block;
            if values.len() != columns.len() * rows.len() * slices.len() {
                refuse!("the file has changed since it was opened");
            }
            for (row, run) in values.chunks(columns.len()).enumerate() {
                visitor([columns.start, rows.start + row % rows.len(), slices.start + row / rows.len()], run)?;
            }
        }
        Ok(())
    }
}

/// The sizes of a chunk, if the dataset has chunks.
///
/// The library never writes a chunk that exceeds the limits of its dataset, and can crash when it reads one.
fn chunk(dataset: &Dataset) -> Result<Vec<usize>> {
    let chunk = dataset.chunk().unwrap_or_default();
    if chunk.iter().zip(dataset.space()?.maxdims()).any(|(size, limit)| limit.is_some_and(|limit| *size > limit)) {
        refuse!("the file is damaged: its chunks of {} voxels exceed the array", describe(&chunk));
    }
    Ok(chunk)
}

/// The library swaps bytes quickly only if the type stays the same, so common types are widened here.
fn read(dataset: &Dataset, selection: Hyperslab) -> Result<Vec<f64>> {
    fn widened<T: H5Type + Into<f64>>(dataset: &Dataset, selection: Hyperslab) -> Result<Vec<f64>> {
        let values: ArrayD<T> = dataset.read_slice(selection)?;
        Ok(values.into_raw_vec_and_offset().0.into_iter().map(T::into).collect())
    }
    match dataset.dtype()?.to_descriptor() {
        Ok(TypeDescriptor::Integer(IntSize::U2)) => widened::<i16>(dataset, selection),
        Ok(TypeDescriptor::Unsigned(IntSize::U2)) => widened::<u16>(dataset, selection),
        Ok(TypeDescriptor::Float(FloatSize::U4)) => widened::<f32>(dataset, selection),
        _ => widened::<f64>(dataset, selection),
    }
}

/// Names a missing filter, since the library's own message speaks only of its plugins.
fn explain(dataset: &Dataset, cause: Cause) -> Cause {
    match dataset.filters().iter().find(|filter| !filter.is_available()) {
        Some(filter) => Cause(format!("HDF5's filter {} is not installed; pack the array with gzip", filter.id())),
        None => cause,
    }
}

/// The largest multiple of `unit` that fits into a piece, or else `unit`. The fastest axis grows first.
fn grow(unit: [usize; 3], limit: [usize; 3]) -> [usize; 3] {
    let mut block = unit;
    for axis in 0..3 {
        let times = (PIECE / block.iter().product::<usize>()).max(1);
        block[axis] = limit[axis].min(block[axis] * times);
    }
    block
}

/// Cuts a block into smaller ones of at most `size`.
fn split(block: [Range<usize>; 3], size: [usize; 3]) -> impl Iterator<Item = [Range<usize>; 3]> {
    let counts: [usize; 3] = from_fn(|axis| block[axis].len().div_ceil(size[axis]));
    (0..counts.iter().product()).map(move |number: usize| {
        let index = [number % counts[0], number / counts[0] % counts[1], number / counts[0] / counts[1]];
        from_fn(|axis| {
            let start = block[axis].start + index[axis] * size[axis];
            start..block[axis].end.min(start + size[axis])
        })
    })
}
