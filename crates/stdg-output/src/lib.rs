//! What a run leaves on disk: tables, fields and checkpoints.
//!
//! Errors are messages for the user, and name their file.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

pub mod checkpoint;
mod disk;
pub mod field_file;
mod hdf5_file;
pub mod journal;
pub mod lattice;
mod lock;
pub mod nifti;
pub mod stored;
mod stripes;
mod table;
pub mod vtkhdf;

pub use disk::{cannot, remove_drafts, replace, sync};
pub use hdf5_file::{hdf5_version, ignore_file_locks};
pub use lock::{DirectoryLock, LockError};
pub use table::{Table, read_columns};
