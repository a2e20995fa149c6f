//! An HDF5 file that all ranks write together. Every method of `SharedFile` is collective.

use std::os::fd::AsRawFd;
use std::path::Path;

use hdf5_metno::plist::dataset_create::FillTime;
use hdf5_metno::{Dataset, Dataspace, Datatype, Extent, File, H5Type, Result, h5check};
use hdf5_metno_sys::{h5d, h5p, h5s};
use mpi::raw::AsRaw;
use stdg_comm::Group;

/// The bytes in a chunk: small enough that small files stay small.
const CHUNK_BYTES: std::ops::RangeInclusive<usize> = 1 << 10..=1 << 22;

pub(crate) struct SharedFile<'g> {
    group: &'g Group,
    pub file: File,
    /// The directory, if the file was opened through its descriptor.
    _directory: Option<std::fs::File>,
}

impl<'g> SharedFile<'g> {
    pub fn open(group: &'g Group, path: &Path, create: bool) -> Result<Self> {
        let mut builder = File::with_options();
        builder.with_fapl(|access| access.mpio(group.communicator().as_raw(), None));
        // ROMIO reads all before a colon as the name of a file system, so such a directory needs another name.
        let with_colon = path.parent().filter(|parent| parent.as_os_str().as_encoded_bytes().contains(&b':'));
        let directory = with_colon.filter(|_| cfg!(target_os = "linux")).map(std::fs::File::open).transpose();
        let directory = group.agree(directory.map_err(|error| error.to_string()))?;
        let path = match (&directory, path.file_name()) {
            (Some(directory), Some(name)) => Path::new(&format!("/proc/self/fd/{}", directory.as_raw_fd())).join(name),
            _ => path.into(),
        };
        Ok(Self {
            group,
            file: if create { builder.create(path) } else { builder.open_rw(path) }?,
            _directory: directory,
        })
    }

    /// Writes the ranks' rows of `width` values, in order, from row `start` on. Returns the row after them.
    /// The dataset is made or lengthened as needed.
    pub fn write<T: H5Type>(&self, name: &str, start: u64, width: Option<usize>, values: &[T]) -> Result<u64> {
        let rows = values.len() / width.unwrap_or(1);
        let (before, total) = self.group.offset(rows as u64);
        let end = (start + total) as usize;
        let shape = |rows: usize| [rows].into_iter().chain(width).collect::<Vec<_>>();
        let dataset = if self.file.link_exists(name) {
            self.file.dataset(name)?
        } else {
            let row_bytes = size_of::<T>() * width.unwrap_or(1);
            let chunk = (end * row_bytes).clamp(*CHUNK_BYTES.start(), *CHUNK_BYTES.end()) / row_bytes;
            let extents: Vec<_> = [Extent::resizable(0)].into_iter().chain(width.map(Extent::fixed)).collect();
            self.file.new_dataset::<T>().fill_time(FillTime::Never).chunk(shape(chunk)).shape(extents).create(name)?
        };
        if dataset.shape()[0] < end {
            dataset.resize(shape(end))?;
        }
        if total > 0 {
            write_collectively(&dataset, start + before, &shape(rows), values)?;
        }
        Ok(start + total)
    }

    /// Drops the rows after the first `rows`, which must be there.
    pub fn shorten(&self, name: &str, rows: u64) -> Result<()> {
        let dataset = self.file.dataset(name)?;
        let mut shape = dataset.shape();
        shape[0] = rows as usize;
        dataset.resize(shape)
    }
}

#[expect(unsafe_code, reason = "the hdf5 crate has no collective transfers")]
fn write_collectively<T: H5Type>(dataset: &Dataset, first_row: u64, shape: &[usize], values: &[T]) -> Result<()> {
    let in_file = dataset.space()?;
    // With another shape than in the file, HDF5 would map the values to their chunks one by one.
    let in_memory = Dataspace::try_new(shape.iter().map(|&length| length.max(1)).collect::<Vec<_>>())?;
    let kind = Datatype::from_type::<T>()?;
    let start = [first_row, 0];
    let count = [shape[0], shape[shape.len() - 1]].map(|length| length as u64);
    // SAFETY: the handles are alive, `start` and `count` cover the dataset's one or two axes, and the selection has
    // as many values as `values`. Only this thread uses HDF5.
    unsafe {
        if values.is_empty() {
            h5check(h5s::H5Sselect_none(in_file.id()))?;
            h5check(h5s::H5Sselect_none(in_memory.id()))?;
        } else {
            let set = h5s::H5S_seloper_t::H5S_SELECT_SET;
            let none = std::ptr::null();
            h5check(h5s::H5Sselect_hyperslab(in_file.id(), set, start.as_ptr(), none, count.as_ptr(), none))?;
        }
        let transfer = h5check(h5p::H5Pcreate(*hdf5_metno::globals::H5P_DATASET_XFER))?;
        let written =
            h5check(h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE)).and_then(|_| {
                h5check(h5d::H5Dwrite(
                    dataset.id(),
                    kind.id(),
                    in_memory.id(),
                    in_file.id(),
                    transfer,
                    values.as_ptr().cast(),
                ))
            });
        h5p::H5Pclose(transfer);
        written.map(drop)
    }
}

/// Copies the first `rows` of a dataset chunk by chunk, on one rank. A plain read would take a lost chunk for zeros.
#[expect(unsafe_code, reason = "the hdf5 crate has no access to single chunks")]
pub(crate) fn copy_rows(from: &File, to: &File, name: &str, rows: u64) -> Result<()> {
    unsafe extern "C" {
        fn H5Dget_chunk_storage_size(dataset: hdf5_metno_sys::h5i::hid_t, start: *const u64, bytes: *mut u64) -> i32;
    }
    let old = from.dataset(name)?;
    let chunk = old.chunk().filter(|chunk| (1..=2).contains(&chunk.len()) && !chunk.contains(&0));
    let chunk = chunk.ok_or_else(|| format!("{name} has no chunks"))?;
    let extents: Vec<_> =
        [Extent::resizable(rows as usize)].into_iter().chain(chunk.get(1).copied().map(Extent::fixed)).collect();
    let kind = old.dtype()?;
    let builder = to.new_dataset_builder().empty_as(&kind.to_descriptor()?).fill_time(FillTime::Never);
    let new = builder.chunk(chunk.clone()).shape(extents).create(name)?;
    let mut bytes = vec![0_u8; kind.size() * chunk.iter().product::<usize>()];
    for first_row in (0..rows).step_by(chunk[0]) {
        let start = [first_row, 0];
        let (mut stored, mut filters) = (0, 0);
        // SAFETY: the handles are alive, `start` covers the dataset's one or two axes, and a chunk is read only if it
        // has the length of `bytes`. Only this thread uses HDF5.
        unsafe {
            h5check(H5Dget_chunk_storage_size(old.id(), start.as_ptr(), &raw mut stored))?;
            if stored != bytes.len() as u64 {
                return Err(format!("{name} has lost rows from {first_row} on").into());
            }
            let plain = h5p::H5P_DEFAULT;
            h5check(h5d::H5Dread_chunk1(old.id(), plain, start.as_ptr(), &raw mut filters, bytes.as_mut_ptr().cast()))?;
            h5check(h5d::H5Dwrite_chunk(new.id(), plain, filters, start.as_ptr(), bytes.len(), bytes.as_ptr().cast()))?;
        }
    }
    Ok(())
}

/// Lets HDF5 read a file that a viewer has locked, or on a file system without locks. Call it before any thread starts.
pub fn ignore_file_locks() {
    stdg_comm::default_variable("HDF5_USE_FILE_LOCKING", "FALSE");
}

/// The version of HDF5.
pub fn hdf5_version() -> String {
    let (major, minor, patch) = hdf5_metno::library_version();
    format!("{major}.{minor}.{patch}")
}
