//! The way to the files that a case names.

use std::path::Path;

use stdg_formula::Corners;
use stdg_mesh::gmsh::Imported;

use crate::volume::{Volume, VolumeSource};

/// How a case reaches its files. Under MPI, one rank reads for all.
pub trait Files {
    /// The contents of a file of at most `largest` bytes.
    fn read(&self, path: &Path, largest: u64) -> Result<Vec<u8>, String>;

    /// A Gmsh file.
    fn mesh(&self, path: &Path) -> Result<Imported, String>;

    /// A voxel file, for a mesh of this `dimension` within these `bounds`. All of it has been checked.
    fn volume(&self, source: &VolumeSource, dimension: usize, bounds: Corners) -> Result<Box<dyn Volume>, String>;
}
