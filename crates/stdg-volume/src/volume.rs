//! A volume whose header has been read.

use std::ops::Range;
use std::path::PathBuf;

use crate::array::Array;
use crate::error::{Cause, Error};
use crate::formats;
use crate::gather::{Survey, gather};
use crate::geometry::Grid;
use crate::part::Part;
use crate::source::Source;

/// A part reaches this far beyond its box, in voxels. Points that rounding has moved out of the box then have values.
const MARGIN: f64 = 1e-6;

/// A voxel file, placed in the case's frame.
#[derive(Clone, Debug)]
pub struct Volume {
    file: PathBuf,
    array: Array,
    grid: Grid,
}

impl Volume {
    /// Reads the header, and checks that the file can hold what it claims.
    pub fn open(source: &Source) -> Result<Self, Error> {
        let failed = |cause| Error { file: source.file.clone(), cause };
        let mut array = formats::open(&source.file, source.dataset.as_deref()).map_err(failed)?;
        array.samples.check_size(&array.layout).map_err(failed)?;
        // The notes so far are about the geometry, so they help to explain why it is refused.
        let grid = Grid::new(array.layout.shape, &array.frame, source).map_err(|Cause(cause)| {
            failed(Cause(if array.notes.is_empty() { cause } else { format!("{cause}. {}", array.notes.join(" ")) }))
        })?;
        if array.layout.volumes() > 1 {
            array.notes.push(format!("The array holds {} volumes, and the first is used.", array.layout.volumes()));
        }
        Ok(Self { file: source.file.clone(), array, grid })
    }

    /// The number of voxels along each index.
    pub fn shape(&self) -> [usize; 3] {
        self.grid.shape
    }

    /// The lengths of the three index steps in the case's frame.
    pub fn voxel_size(&self) -> [f64; 3] {
        self.grid.voxel_size()
    }

    /// The center of the first voxel, and the step along each index, in the case's frame.
    pub fn placement(&self) -> ([f64; 3], [[f64; 3]; 3]) {
        (self.grid.origin, self.grid.steps)
    }

    /// The lower and the upper corner of the box around the outer faces of all voxels.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        self.grid.bounds()
    }

    /// Whether a point lies within the outer faces, up to rounding. An axis of one voxel extends without end.
    pub fn contains(&self, point: [f64; 3]) -> bool {
        self.grid.is_inside(self.grid.index(point))
    }

    /// Sentences that tell the user how the file was understood.
    pub fn notes(&self) -> &[String] {
        &self.array.notes
    }

    /// Checks the whole volume in one pass, and keeps the voxels that points in a box can touch.
    ///
    /// The box may be empty or infinite. Points beyond the volume touch the voxels at its edge.
    pub fn read(&self, lower: [f64; 3], upper: [f64; 3]) -> Result<(Survey, Part), Error> {
        gather(&self.array, &self.grid, self.held(lower, upper))
            .map_err(|cause| Error { file: self.file.clone(), cause })
    }

    /// The memory of the part that [`Self::read`] returns for a box.
    pub fn bytes_to_hold(&self, lower: [f64; 3], upper: [f64; 3]) -> usize {
        self.held(lower, upper).iter().fold(size_of::<f32>(), |bytes, voxels| bytes.saturating_mul(voxels.len()))
    }

    fn held(&self, lower: [f64; 3], upper: [f64; 3]) -> [Range<usize>; 3] {
        self.grid.span(lower, upper).map(|span| self.grid.touched(&span, MARGIN)).unwrap_or_default()
    }
}
