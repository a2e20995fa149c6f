//! Reads voxel files: NIfTI, NRRD, MetaImage, NumPy, HDF5 and MATLAB.
//!
//! A [`Volume`] holds only what the header says. Reading it streams the whole file once, and keeps the [`Part`] that a
//! box needs. All lengths are in metres.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod array;
mod bytes;
mod catalog;
mod error;
mod formats;
mod gather;
mod geometry;
mod layout;
mod number;
mod part;
mod source;
mod stream;
mod text;
mod volume;

pub use error::Error;
pub use gather::Survey;
pub use part::{Interpolation, Part};
pub use source::Source;
pub use volume::Volume;
