//! Tells the formats apart by their first bytes.

mod hdf5;
mod matlab;
mod metaimage;
mod nifti;
mod npy;
mod npz;
mod nrrd;

use std::path::Path;

use crate::array::Array;
use crate::bytes::{Bytes, GZIP_MAGIC, Step};
use crate::catalog::choose;
use crate::error::{Result, refuse};
use crate::layout::Order;

/// The bytes that suffice to recognise a format.
const START: u64 = 1024;

/// Reads the header of a file of any format.
pub(crate) fn open(file: &Path, dataset: Option<&str>) -> Result<Array> {
    let mut bytes = Bytes::of(file)?;
    if let Some(header) = nifti::header_of_image(&bytes) {
        bytes = header;
    }
    if bytes.first(2)? == GZIP_MAGIC {
        bytes = bytes.then(Step::Gzip);
    }
    let start = bytes.first(START)?;
    let single = |format: &str, open: fn(&Bytes) -> Result<Array>| {
        if dataset.is_some() {
            refuse!("a {format} file has no named arrays; remove `dataset`");
        }
        open(&bytes)
    };
    if start.is_empty() {
        refuse!("the file is empty");
    } else if nifti::recognise(&start) {
        single("NIfTI", nifti::open)
    } else if start.starts_with(nrrd::MAGIC) {
        single("NRRD", nrrd::open)
    } else if start.starts_with(npy::MAGIC) {
        single(".npy", |bytes| npy::entry(String::new(), bytes)?.array())
    } else if metaimage::recognise(&start) {
        single("MetaImage", metaimage::open)
    } else if bytes.is_packed() {
        refuse!("gzip may wrap only NIfTI, NRRD, MetaImage and .npy, and this is none of them; unpack it first");
    } else if start.starts_with(npz::MAGIC) {
        choose(&npz::entries(&bytes)?, dataset)
    } else if hdf5::recognise(&bytes)? {
        let order = if start.starts_with(b"MATLAB") { Order::FirstFastest } else { Order::LastFastest };
        choose(&hdf5::entries(&bytes, order)?, dataset)
    } else if let Some(endian) = matlab::recognise(&start) {
        choose(&matlab::entries(&bytes, endian)?, dataset)
    } else if start.starts_with(b"MATLAB") {
        refuse!("the header of this MATLAB file is cut off or damaged");
    } else {
        refuse!("this is not a NIfTI, NRRD, MetaImage, NumPy, HDF5 or MATLAB (5 to 7.3) file");
    }
}
