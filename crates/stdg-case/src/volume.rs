//! A scan as a case sees it. The files themselves are read elsewhere, since HDF5 needs MPI.

use std::cell::OnceCell;
use std::path::PathBuf;

use stdg_formula::{Corners, Field};
use stdg_mesh::Point;

/// What a case says of a voxel file. Lengths are in metres.
pub struct VolumeSource {
    /// The file.
    pub file: PathBuf,
    /// The array's name in it.
    pub dataset: Option<String>,
    /// The size of a voxel.
    pub spacing: Option<Point>,
    /// The center of the first voxel.
    pub origin: Option<Point>,
    /// From the file's frame to the case's, by rows.
    pub transform: Option<[[f64; 4]; 4]>,
    /// Whether a point takes the value of the nearest voxel, and not an interpolated one.
    pub is_nearest: bool,
    /// The value beyond the volume.
    pub outside: Option<f64>,
}

/// Voxel (i, j, k) has its center at `origin` + i `steps[0]` + j `steps[1]` + k `steps[2]`.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// The center of the first voxel.
    pub origin: Point,
    /// From one voxel to the next along each index.
    pub steps: [Point; 3],
}

/// What one pass over a volume finds.
#[derive(Clone)]
pub struct Overview {
    /// The voxels along each index.
    pub shape: [usize; 3],
    /// The size of one.
    pub voxel_size: Point,
    /// Where they lie in the case.
    pub in_case: Placement,
    /// Where they lie before the case's `transform`.
    pub in_world: Placement,
    /// A box around all.
    pub bounds: Corners,
    /// The lowest and the highest value.
    pub range: [f64; 2],
    /// What was assumed in reading it.
    pub notes: Vec<String>,
}

/// A voxel file, of which a rank holds a part. It reads more when it is asked for a point beyond that.
pub trait Volume: Field {
    /// Its extent and its values.
    fn overview(&self) -> &Overview;

    /// Whether a point lies within its voxels.
    fn contains(&self, point: Point) -> bool;

    /// Holds what the points in a box need, and little more.
    fn hold(&self, corners: Corners) -> Result<(), String>;

    /// The memory that the held part takes.
    fn bytes_held(&self) -> usize;
}

/// A volume under its name. Definitions may use the name before the volume is open, since its keys may use them.
pub struct NamedVolume {
    /// What formulas call it.
    pub name: String,
    pub(crate) volume: OnceCell<Box<dyn Volume>>,
}

impl NamedVolume {
    /// The volume.
    pub fn get(&self) -> &dyn Volume {
        &**self.volume.get().expect("volumes are opened before any formula of position is evaluated")
    }
}

impl Field for NamedVolume {
    fn sample(&self, points: [&[f64]; 3], values: &mut [f64]) {
        self.get().sample(points, values);
    }

    fn range(&self, corners: Corners) -> [f64; 2] {
        self.get().range(corners)
    }

    fn grain(&self) -> f64 {
        self.get().grain()
    }

    fn is_continuous(&self, corners: Corners) -> bool {
        self.get().is_continuous(corners)
    }

    fn describe(&self) -> String {
        format!("`{}` from {}", self.name, self.get().describe())
    }

    fn digest(&self) -> u32 {
        self.get().digest()
    }
}
