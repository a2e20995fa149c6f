//! The way to the files that a case names.

use std::path::Path;

use stdg_mesh::gmsh::Imported;

/// How a case reaches its files. Under MPI, one rank reads for all.
pub trait Files {
    /// The contents of a file of at most `largest` bytes.
    fn read(&self, path: &Path, largest: u64) -> Result<Vec<u8>, String>;

    /// A Gmsh file.
    fn mesh(&self, path: &Path) -> Result<Imported, String>;
}
