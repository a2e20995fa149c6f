//! VTKHDF files of Lagrange cells, written by all ranks together and closed after every write.
//!
//! An error here may be one rank's alone.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hdf5_metno::types::FixedAscii;
use hdf5_metno::{H5Type, Location};

use stdg_comm::Group;

use crate::disk::{cannot, shared_draft_of};
use crate::hdf5_file::{SharedFile, copy_rows};
use crate::lattice;
use crate::stored::{self, RESULTS_FORMAT};

/// VTK_LAGRANGE_QUADRILATERAL and VTK_LAGRANGE_HEXAHEDRON.
pub(crate) const CELL_TYPES: [u8; 2] = [70, 72];

/// A rank's cells. Each has its own points, so that jumps between cells show.
#[derive(Default)]
pub struct Grid {
    /// The order of each cell's lattice, from 1.
    pub orders: Vec<usize>,
    /// The lattices, one after another.
    pub points: Vec<[f64; 3]>,
}

/// A rank's share of an array.
pub enum Values {
    /// A number at each point.
    Scalars(Vec<f64>),
    /// Three numbers at each point.
    Vectors(Vec<f64>),
    /// A number for each cell.
    OfCells(Vec<f64>),
    /// A whole number for each cell.
    Labels(Vec<i32>),
}

/// Named arrays.
pub type Arrays = [(String, Values)];

/// The rows that a file's datasets have.
#[derive(Clone, Default)]
pub struct Series {
    rows: BTreeMap<String, u64>,
    /// The part, point, cell and connectivity offsets of the latest grid.
    grid: [u64; 4],
    /// Where the latest step's cell data start.
    cell_data: u64,
}

impl From<&stored::Series> for Series {
    fn from(stored: &stored::Series) -> Self {
        Self { rows: stored.rows.clone(), grid: stored.grid, cell_data: stored.cell_data }
    }
}

impl From<&Series> for stored::Series {
    fn from(series: &Series) -> Self {
        Self { rows: series.rows.clone(), grid: series.grid, cell_data: series.cell_data }
    }
}

/// Why a file cannot be continued, in words for the user.
#[derive(Debug)]
pub enum RewindError {
    /// It is missing, or its contents are damaged.
    Damaged(String),
    /// It may be healthy.
    Other(String),
}

/// An open file, and the rows in it.
struct Writer<'a> {
    group: &'a Group,
    shared: SharedFile<'a>,
    series: &'a mut Series,
}

fn set_attribute<T: H5Type>(location: &Location, name: &str, value: &T) -> hdf5_metno::Result<()> {
    if location.attr_names()?.iter().any(|known| known == name) {
        location.attr(name)
    } else {
        location.new_attr::<T>().create(name)
    }?
    .write_scalar(value)
}

/// Gives a new file its groups and attributes.
fn begin(file: &hdf5_metno::File) -> hdf5_metno::Result<()> {
    let root = file.create_group("VTKHDF")?;
    root.new_attr::<i64>().shape(2).create("Version")?.write_raw(&[2_i64, 0])?;
    set_attribute(
        &root,
        "Type",
        &FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|error| error.to_string())?,
    )?;
    ["PointData", "CellData"].into_iter().try_for_each(|name| root.create_group(name).map(drop))?;
    set_attribute(file, "stdg_format", &RESULTS_FORMAT)
}

/// An empty file that exists while `path` is being changed. A run that finds it knows that a write was cut short.
fn mark_of(path: &Path) -> PathBuf {
    path.with_extension("writing")
}

impl Writer<'_> {
    fn rows(&self, name: &str) -> u64 {
        self.series.rows.get(name).copied().unwrap_or(0)
    }

    /// Returns the first new row.
    fn append<T: H5Type>(&mut self, name: &str, width: Option<usize>, values: &[T]) -> hdf5_metno::Result<u64> {
        let start = self.rows(name);
        self.series.rows.insert(name.into(), self.shared.write(&format!("VTKHDF/{name}"), start, width, values)?);
        Ok(start)
    }

    fn append_one<T: H5Type>(&mut self, name: &str, width: Option<usize>, value: T) -> hdf5_metno::Result<u64> {
        self.append(name, width, &[value][..usize::from(self.group.is_root())])
    }

    fn grid(&mut self, dimension: usize, grid: &Grid) -> hdf5_metno::Result<()> {
        let (first_point, points) = self.group.offset(grid.points.len() as u64);
        let (_, cells) = self.group.offset(grid.orders.len() as u64);
        let mut connectivity = Vec::with_capacity(grid.points.len());
        let mut offsets = vec![0; usize::from(self.group.is_root())];
        let mut orders = BTreeMap::new();
        for &order in &grid.orders {
            let first = first_point as i64 + connectivity.len() as i64;
            let places: &Vec<_> = orders.entry(order).or_insert_with(|| lattice::vtk_order(dimension, order));
            connectivity.extend(places.iter().map(|&place| first + place as i64));
            offsets.push(first + places.len() as i64);
        }
        self.append_one("NumberOfPoints", None, points as i64)?;
        self.append_one("NumberOfConnectivityIds", None, points as i64)?;
        self.append("Offsets", None, &offsets)?;
        self.series.grid = [
            self.append_one("NumberOfCells", None, cells as i64)?,
            self.append("Points", Some(3), grid.points.as_flattened())?,
            self.append("Types", None, &vec![CELL_TYPES[dimension - 2]; grid.orders.len()])?,
            self.append("Connectivity", None, &connectivity)?,
        ];
        Ok(())
    }

    fn arrays(&mut self, arrays: &Arrays, over_time: bool) -> hdf5_metno::Result<()> {
        for (name, values) in arrays {
            let place =
                if matches!(values, Values::Scalars(_) | Values::Vectors(_)) { "PointData" } else { "CellData" };
            let path = format!("{place}/{name}");
            let start = match values {
                Values::Scalars(values) | Values::OfCells(values) => self.append(&path, None, values),
                Values::Vectors(values) => self.append(&path, Some(3), values),
                Values::Labels(values) => self.append(&path, None, values),
            }?;
            if place == "CellData" {
                self.series.cell_data = start;
            }
            if over_time {
                self.append_one(&format!("Steps/{place}Offsets/{name}"), None, start as i64)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, time: f64) -> hdf5_metno::Result<()> {
        let [part, point, cell, id] = self.series.grid.map(|offset| offset as i64);
        self.append_one("Steps/NumberOfParts", None, 1_i64)?;
        self.append_one("Steps/PartOffsets", None, part)?;
        self.append_one("Steps/PointOffsets", None, point)?;
        self.append_one("Steps/CellOffsets", Some(1), cell)?;
        self.append_one("Steps/ConnectivityIdOffsets", Some(1), id)?;
        self.append_one("Steps/Values", None, time)?;
        self.count_steps()
    }

    fn count_steps(&self) -> hdf5_metno::Result<()> {
        set_attribute(&*self.shared.file.group("VTKHDF/Steps")?, "NSteps", &(self.rows("Steps/Values") as i64))
    }
}

/// Fails on all ranks unless the file can grow by what is to be written. HDF5 does not survive a full disk.
fn check_room(group: &Group, path: &Path, grid: Option<&Grid>, arrays: &Arrays) -> Result<(), String> {
    let numbers = |(_, values): &(String, Values)| match values {
        Values::Scalars(values) | Values::Vectors(values) | Values::OfCells(values) => values.len(),
        Values::Labels(values) => values.len(),
    };
    let [numbers] =
        group.sum([(arrays.iter().map(numbers).sum::<usize>() + grid.map_or(0, |grid| 5 * grid.points.len())) as u64]);
    group.agree(if group.is_root() { try_room(path, 2 * 8 * numbers + (128 << 10)) } else { Ok(()) })
}

/// Fails unless the disk has `needed` bytes free, and `path` may grow by as many.
fn try_room(path: &Path, needed: u64) -> Result<(), String> {
    let probe = path.with_extension("room");
    let attempt = || {
        let file = std::fs::File::create(&probe)?;
        file.set_len(path.metadata().map_or(0, |metadata| metadata.len()) + needed)?;
        match rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), 0, needed) {
            Err(error @ (rustix::io::Errno::NOSPC | rustix::io::Errno::DQUOT)) => Err(error.into()),
            _ => std::io::Result::Ok(()),
        }
    };
    let room = attempt();
    let _ = std::fs::remove_file(&probe);
    room.map_err(cannot("write", path))
}

impl Series {
    /// Whether nothing has been written.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    fn edit(
        &mut self,
        group: &Group,
        path: &Path,
        action: impl FnOnce(&mut Writer) -> hdf5_metno::Result<()>,
    ) -> Result<(), String> {
        // A new file takes its name only once it is whole.
        let new = self.is_empty();
        let draft = if new { shared_draft_of(group, path) } else { path.into() };
        let mark = mark_of(path);
        let marked = if group.is_root() { std::fs::write(&mark, "") } else { Ok(()) };
        group.agree(marked.map_err(cannot("write", path)))?;
        let edited = SharedFile::open(group, &draft, new).and_then(|shared| {
            let mut writer = Writer { group, shared, series: self };
            if new {
                begin(&writer.shared.file)?;
            }
            action(&mut writer)?;
            writer.shared.file.close()
        });
        edited.map_err(cannot("write", path))?;
        let finish = || {
            if new {
                std::fs::rename(draft, path)?;
            }
            std::fs::remove_file(mark)
        };
        group.agree(if group.is_root() { finish().map_err(cannot("write", path)) } else { Ok(()) })
    }

    /// Collective. Replaces the file by a copy of the recorded rows.
    ///
    /// A write that was cut short leaves HDF5's index of chunks at odds with its free space. The old rows still read
    /// well, but a write in place could land on them.
    fn salvage(&self, group: &Group, path: &Path) -> Result<(), RewindError> {
        let draft = shared_draft_of(group, path);
        let size = || path.metadata().map_or(0, |metadata| metadata.len());
        group.agree(if group.is_root() { try_room(path, size()) } else { Ok(()) }).map_err(RewindError::Other)?;
        let create = || hdf5_metno::File::create(&draft).map_err(cannot("write", path));
        let new = group.agree(group.is_root().then(create).transpose()).map_err(RewindError::Other)?;
        let copy = |new: hdf5_metno::File| {
            let old = hdf5_metno::File::open(path)?;
            begin(&new)?;
            self.rows.iter().try_for_each(|(name, &rows)| copy_rows(&old, &new, &format!("VTKHDF/{name}"), rows))?;
            new.close()
        };
        let copied = new.map_or(Ok(()), copy).inspect_err(|_| drop(std::fs::remove_file(&draft)));
        group.agree(copied.map_err(cannot("continue", path))).map_err(RewindError::Damaged)?;
        let replace = || std::fs::File::open(&draft)?.sync_data().and_then(|()| std::fs::rename(&draft, path));
        let replaced = if group.is_root() { replace().map_err(cannot("write", path)) } else { Ok(()) };
        group.agree(replaced).map_err(RewindError::Other)
    }

    /// Adds a step at `time`, or writes a file without time. Without a `grid` the last one serves.
    pub fn append(
        &mut self,
        group: &Group,
        path: &Path,
        time: Option<f64>,
        grid: Option<(usize, &Grid)>,
        arrays: &Arrays,
    ) -> Result<(), String> {
        check_room(group, path, grid.map(|grid| grid.1), arrays)?;
        self.edit(group, path, |writer| {
            grid.map_or(Ok(()), |(dimension, grid)| writer.grid(dimension, grid))?;
            writer.arrays(arrays, time.is_some())?;
            time.map_or(Ok(()), |time| writer.step(time))
        })
    }

    /// Replaces the cell data `name` of the latest step.
    pub fn amend(&mut self, group: &Group, path: &Path, name: &str, values: &[f64]) -> Result<(), String> {
        self.edit(group, path, |writer| {
            writer.shared.write(&format!("VTKHDF/CellData/{name}"), writer.series.cell_data, None, values).map(drop)
        })
    }

    /// Cuts off what the file has gained since this was recorded.
    pub fn rewind(&mut self, group: &Group, path: &Path) -> Result<(), RewindError> {
        // The root looks first and alone, so that all ranks agree about a damaged file.
        let reach = || match std::fs::File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(cannot("continue", path)(error)),
            _ => Ok(()),
        };
        group.agree(if group.is_root() { reach() } else { Ok(()) }).map_err(RewindError::Other)?;
        if group.any(group.is_root() && mark_of(path).exists()) {
            self.salvage(group, path)?;
        }
        let check = || {
            let file = hdf5_metno::File::open(path)?;
            self.rows.iter().try_for_each(|(name, &rows)| {
                let dataset = file.dataset(&format!("VTKHDF/{name}"))?;
                let whole =
                    dataset.shape().first().is_some_and(|&length| length as u64 >= rows) && dataset.storage_size() > 0;
                if whole {
                    Ok(())
                } else {
                    Err(hdf5_metno::Error::from(format!("{name} is shorter than the checkpoint says")))
                }
            })
        };
        // HDF5 tells a lock that it cannot get only in its words.
        let blame = |cause: String| {
            let message = cannot("continue", path)(&cause);
            if cause.contains("unable to lock") { RewindError::Other(message) } else { RewindError::Damaged(message) }
        };
        group
            .agree(if group.is_root() { check().map_err(|error| error.to_string()) } else { Ok(()) })
            .map_err(blame)?;
        self.edit(group, path, |writer| {
            writer
                .series
                .rows
                .iter()
                .try_for_each(|(name, &rows)| writer.shared.shorten(&format!("VTKHDF/{name}"), rows))?;
            writer.count_steps()
        })
        .map_err(RewindError::Other)
    }
}
