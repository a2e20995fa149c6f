//! Reads our own VTKHDF files back.

use std::ops::Range;
use std::path::{Path, PathBuf};

use hdf5_metno::{H5Type, Result};

use crate::disk::cannot;
use crate::lattice;
use crate::vtkhdf::CELL_TYPES;

/// The cells of one step.
pub struct Snapshot {
    /// 2 or 3.
    pub dimension: usize,
    /// When it was taken, in a file over time.
    pub time: Option<f64>,
    /// The cells' lattices, one after another.
    pub points: Vec<[f64; 3]>,
    /// Each cell's order and its lattice in `points`.
    pub cells: Vec<(usize, Range<usize>)>,
    step: usize,
}

/// A value at each point of a snapshot.
pub type Field = Vec<f64>;

/// An open file.
pub struct FieldFile {
    root: hdf5_metno::Group,
    path: PathBuf,
}

impl Snapshot {
    /// Where `field` is largest in size.
    pub fn hottest(&self, field: &Field) -> [f64; 3] {
        field.iter().zip(&self.points).max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).map_or([0.0; 3], |found| *found.1)
    }
}

impl FieldFile {
    /// Opens a file for reading.
    pub fn open(path: &Path) -> Result<Self, String> {
        let root = hdf5_metno::File::open(path).and_then(|file| file.group("VTKHDF")).map_err(cannot("read", path))?;
        Ok(Self { root, path: path.into() })
    }

    /// 0 for a file without time.
    pub fn steps(&self) -> usize {
        self.root.dataset("Steps/Values").map_or(0, |values| values.size())
    }

    fn rows<T: H5Type + Copy>(&self, name: &str, start: usize, count: usize) -> Result<Vec<T>> {
        let dataset = self.root.dataset(name)?;
        Ok(match dataset.ndim() {
            1 => dataset.read_slice_1d(start..start + count)?.to_vec(),
            _ => dataset.read_slice_2d((start..start + count, ..))?.iter().copied().collect(),
        })
    }

    fn entry(&self, name: &str, row: usize) -> Result<usize> {
        self.rows::<u64>(name, row, 1)?
            .first()
            .map(|&value| value as usize)
            .ok_or_else(|| format!("{name} is empty").into())
    }

    fn offset(&self, name: &str, step: usize) -> Result<usize> {
        if self.steps() == 0 { Ok(0) } else { self.entry(&format!("Steps/{name}"), step) }
    }

    /// The cells of a step, counted from 0.
    pub fn snapshot(&self, step: usize) -> Result<Snapshot, String> {
        let read = || -> Result<Snapshot> {
            let part = self.offset("PartOffsets", step)?;
            let first_cell = self.offset("CellOffsets", step)?;
            let dimension = 2 + usize::from(self.entry("Types", first_cell)? == usize::from(CELL_TYPES[1]));
            let points =
                self.rows::<f64>("Points", self.offset("PointOffsets", step)?, self.entry("NumberOfPoints", part)?)?;
            let points = bytemuck::cast_slice::<_, [f64; 3]>(&points).to_vec();
            let offsets = self.rows::<usize>("Offsets", first_cell + part, self.entry("NumberOfCells", part)? + 1)?;
            let cell = |ends: &[usize]| {
                let order = (1..10)
                    .find(|&order| ends[0] + lattice::points(dimension, order) == ends[1] && ends[1] <= points.len())?;
                Some((order, ends[0]..ends[1]))
            };
            let cells =
                offsets.windows(2).map(cell).collect::<Option<_>>().ok_or("its cells are not Lagrange cells")?;
            let time = if self.steps() == 0 { None } else { self.rows("Steps/Values", step, 1)?.pop() };
            Ok(Snapshot { dimension, time, points, cells, step })
        };
        read().map_err(cannot("read", &self.path))
    }

    /// Cell data come back repeated at the cell's points.
    pub fn field(&self, snapshot: &Snapshot, name: &str) -> Result<Field, String> {
        let rows = |place: &str, count: usize| {
            self.rows(&format!("{place}/{name}"), self.offset(&format!("{place}Offsets/{name}"), snapshot.step)?, count)
        };
        let at_points = |values: Vec<f64>| {
            snapshot
                .cells
                .iter()
                .zip(values)
                .flat_map(|(cell, value)| std::iter::repeat_n(value, cell.1.len()))
                .collect()
        };
        rows("PointData", snapshot.points.len())
            .or_else(|_| rows("CellData", snapshot.cells.len()).map(at_points))
            .map_err(cannot("read", &self.path))
    }
}
