//! What the user says about a volume.

use std::path::PathBuf;

/// A voxel file, and where its voxels lie.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Source {
    /// The file. For a pair of files, it is the header.
    pub file: PathBuf,
    /// The array's name in an HDF5, MATLAB or `.npz` file. The default is the only array.
    pub dataset: Option<String>,
    /// Overrides the lengths of the file's three index steps, in metres. Their directions stay.
    pub spacing: Option<[f64; 3]>,
    /// Overrides the centre of the first voxel in the file's world frame, in metres.
    pub origin: Option<[f64; 3]>,
    /// The rows of a matrix from that frame to the case's.
    pub transform: Option<[[f64; 4]; 4]>,
}
