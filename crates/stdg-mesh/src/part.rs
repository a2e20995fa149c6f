//! The cells of one rank.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::face::{Across, Face};
use crate::mapping::{Mapping, Point, lattice};
use crate::mesh::{Address, Brick, Mesh};
use crate::partition::Partition;

/// The faces shared with one other rank. Both ranks list them in the same order.
#[derive(Default)]
pub struct Border {
    /// The other rank.
    pub rank: usize,
    /// Faces of own cells, whose values the other rank needs.
    pub send: Vec<(usize, Face)>,
    /// Faces of ghosts, whose values come from it.
    pub receive: Vec<(usize, Face)>,
}

/// A rank's own cells, numbered from 0 in the order of the mesh, followed by the ghosts that share a face with them.
pub struct Part {
    mesh: Rc<Mesh>,
    partition: Rc<Partition>,
    rank: usize,
    owned: Range<u64>,
    addresses: Vec<Address>,
    across: Vec<Across<usize>>,
    borders: Vec<Border>,
}

impl Part {
    /// The part of `rank`. It takes no communication.
    pub fn new(mesh: Rc<Mesh>, partition: Rc<Partition>, rank: usize) -> Self {
        let owned = partition.cells(rank);
        let mut addresses: Vec<_> = owned.clone().map(|cell| mesh.address(cell)).collect();
        let faces = Face::all(mesh.dimension());
        let global: Vec<_> = (addresses.iter())
            .flat_map(|&address| faces.clone().map(move |face| (address, face)))
            .map(|(address, face)| mesh.across(address, face).renumber(|other| mesh.number(other)))
            .collect();

        let remote = |across: &Across<u64>| match across {
            Across::Cell(neighbor) if !owned.contains(&neighbor.cell) => Some(*neighbor),
            _ => None,
        };
        let mut ghosts: Vec<_> = global.iter().filter_map(remote).map(|neighbor| neighbor.cell).collect();
        ghosts.sort_unstable();
        ghosts.dedup();
        let count = addresses.len();
        let local =
            |cell: u64| ghosts.binary_search(&cell).map_or_else(|_| (cell - owned.start) as usize, |i| count + i);
        addresses.extend(ghosts.iter().map(|&cell| mesh.address(cell)));

        let mut borders = BTreeMap::<usize, Border>::new();
        for (slot, neighbor) in global.iter().enumerate().filter_map(|(slot, across)| Some((slot, remote(across)?))) {
            let rank = partition.owner(neighbor.cell);
            let border = borders.entry(rank).or_insert_with(|| Border { rank, ..Border::default() });
            let per_cell = 2 * mesh.dimension();
            border.send.push((slot / per_cell, Face((slot % per_cell) as u8)));
            border.receive.push((local(neighbor.cell), neighbor.face));
        }
        borders.values_mut().for_each(|border| border.receive.sort_unstable());
        let across = global.into_iter().map(|across| across.renumber(local)).collect();
        Self { mesh, partition, rank, owned, addresses, across, borders: borders.into_values().collect() }
    }

    /// The whole mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The partition that this is a part of.
    pub fn partition(&self) -> &Rc<Partition> {
        &self.partition
    }

    /// The rank that owns it.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of own cells.
    pub fn owned(&self) -> usize {
        (self.owned.end - self.owned.start) as usize
    }

    /// The number of own cells and ghosts.
    pub fn with_ghosts(&self) -> usize {
        self.addresses.len()
    }

    /// The local number of a cell of the mesh, if this rank owns it.
    pub fn local(&self, cell: u64) -> Option<usize> {
        self.owned.contains(&cell).then(|| (cell - self.owned.start) as usize)
    }

    /// The number in the mesh of an own cell or a ghost.
    pub fn number(&self, cell: usize) -> u64 {
        if cell < self.owned() { self.owned.start + cell as u64 } else { self.mesh.number(self.addresses[cell]) }
    }

    /// How many cells of its block lie before a cell along each axis.
    pub fn place(&self, cell: usize) -> [u64; 3] {
        self.addresses[cell].index
    }

    /// What lies across a face of an own cell.
    #[inline]
    pub fn across(&self, cell: usize, face: Face) -> Across<usize> {
        self.across[2 * self.mesh.dimension() * cell + face.index()]
    }

    /// The faces shared with other ranks, by rising rank.
    pub fn borders(&self) -> &[Border] {
        &self.borders
    }

    /// The own cells block by block and row by row, in which order most neighbors lie a fixed distance apart.
    pub fn in_rows(&self) -> Vec<usize> {
        let mut cells: Vec<_> = (0..self.owned()).collect();
        cells.sort_unstable_by_key(|&cell| {
            let Address { block, index: [i, j, k] } = self.addresses[cell];
            (block, k, j, i)
        });
        cells
    }

    /// The label that tells a cell's groups.
    pub fn label(&self, cell: usize) -> usize {
        self.mesh.label(self.addresses[cell])
    }

    /// The cell's corner and size, if the mesh is a box.
    pub fn brick(&self, cell: usize) -> Option<Brick> {
        self.mesh.brick(self.addresses[cell])
    }

    /// Appends the images of the points i/`order` of the reference cell, with x fastest.
    pub fn add_lattice(&self, cell: usize, order: usize, points: &mut Vec<Point>) {
        let dimension = self.mesh.dimension();
        let Some(Brick { origin, size }) = self.brick(cell) else {
            let mapping = self.mapping(cell);
            return points.extend(lattice(dimension, order).map(|reference| mapping.point(reference)));
        };
        let along = |k: usize| -> Vec<_> {
            (0..=if k < dimension { order } else { 0 })
                .map(|i| origin[k] + size[k] * (i as f64 / order as f64))
                .collect()
        };
        let [xs, ys, zs] = [0, 1, 2].map(along);
        for (&z, &y) in zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))) {
            points.extend(xs.iter().map(|&x| [x, y, z]));
        }
    }

    /// The cell's geometry.
    pub fn mapping(&self, cell: usize) -> Mapping {
        self.mesh.mapping(self.addresses[cell])
    }
}
