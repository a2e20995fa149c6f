//! The whole mesh, which answers questions about any cell without storing it.

use std::cell::OnceCell;

use crate::blocks::{Blocks, Group};
use crate::curve::{self, Index};
use crate::error::MeshError;
use crate::face::{Across, Face, Neighbor, Orientation};
use crate::grid::Axis;
use crate::locate::{TOUCHING, Tree};
use crate::mapping::{Mapping, Point};

const SIDES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

/// A cell of a box. In 2D it is one unit thick.
#[derive(Clone, Copy, Debug)]
pub struct Brick {
    /// The lowest corner.
    pub origin: Point,
    /// The edge lengths.
    pub size: Point,
}

enum Source {
    Box(Vec<Axis>),
    File(Blocks, OnceCell<Tree>),
}

/// A cell's block and its place in the block's grid.
#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub block: usize,
    pub index: Index,
}

/// Quadrilaterals or hexahedra.
pub struct Mesh {
    source: Source,
    dimension: usize,
    /// The grid of cells in each block.
    extent: Index,
    groups: Vec<Group>,
    /// In axisymmetry, the radius up to which a point is on the axis.
    axis_radius: Option<f64>,
}

impl Mesh {
    /// A box with two or three axes. The label of a side is the number of its face.
    pub fn from_axes(axes: Vec<Axis>) -> Self {
        let dimension = axes.len();
        let side = |label: usize| Group {
            dimension: dimension - 1,
            number: None,
            name: SIDES[label].into(),
            labels: vec![label],
        };
        let extent = [0, 1, 2].map(|k| axes.get(k).map_or(1, Axis::cells));
        let groups = (0..2 * dimension).map(side).collect();
        Self { source: Source::Box(axes), dimension, extent, groups, axis_radius: None }
    }

    /// The cells of a file.
    pub fn from_blocks(mut blocks: Blocks) -> Self {
        let dimension = blocks.dimension;
        let groups = std::mem::take(&mut blocks.groups);
        Self { source: Source::File(blocks, OnceCell::new()), dimension, extent: [1; 3], groups, axis_radius: None }
    }

    /// Halves every cell `times` times in each direction, following curved ones.
    pub fn refine(&mut self, times: u32) {
        self.extent[..self.dimension].iter_mut().for_each(|cells| *cells <<= times);
        if let Source::Box(axes) = &mut self.source {
            axes.iter_mut().for_each(|axis| *axis = axis.refined(1 << times));
        }
    }

    /// Reads x as the axis and y as the radius from now on.
    pub fn make_axisymmetric(&mut self) -> Result<(), MeshError> {
        if self.dimension != 2 {
            return Err(MeshError("an axisymmetric mesh has two dimensions: x is the axis and y the radius".into()));
        }
        let [lower, upper] = self.bounds();
        let tolerance = 1e-9 * upper[1].abs();
        if lower[1] < -tolerance {
            return Err(MeshError(format!("y is the radius, but the mesh reaches y = {}; mesh only y ≥ 0", lower[1])));
        }
        self.axis_radius = Some(tolerance);
        Ok(())
    }

    /// 2 or 3.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Whether the cells are [`Brick`]s.
    pub fn is_box(&self) -> bool {
        matches!(self.source, Source::Box(_))
    }

    /// Whether x is an axis and y the radius.
    pub fn is_axisymmetric(&self) -> bool {
        self.axis_radius.is_some()
    }

    /// The number of cells.
    pub fn cells(&self) -> u64 {
        let blocks = if let Source::File(blocks, _) = &self.source { blocks.len() as u64 } else { 1 };
        blocks * self.cells_per_block()
    }

    /// About how many cells a wave meets on the longest way straight through the mesh.
    pub fn cells_across(&self) -> f64 {
        match self.source {
            Source::Box(_) => self.extent.into_iter().fold(1, u64::max) as f64,
            Source::File(..) => {
                let [lower, upper] = self.bounds();
                let longest = (0..self.dimension).map(|k| upper[k] - lower[k]).fold(0.0, f64::max);
                (longest / self.typical_length()).min(self.cells() as f64)
            }
        }
    }

    /// The degree of the cells' mappings.
    pub fn order(&self) -> usize {
        if let Source::File(blocks, _) = &self.source { blocks.order } else { 1 }
    }

    /// The named boundaries and regions.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The lowest and highest coordinates of the nodes.
    pub fn bounds(&self) -> [Point; 2] {
        match &self.source {
            Source::Box(axes) => [0, 1].map(|end| [0, 1, 2].map(|k| axes.get(k).map_or(0.0, |a| a.bounds()[end]))),
            Source::File(blocks, _) => [f64::min, f64::max].map(|pick| {
                let points = blocks.nodes.iter().map(|&node| blocks.points[node as usize]);
                points.reduce(|a, b| [0, 1, 2].map(|i| pick(a[i], b[i]))).unwrap_or_default()
            }),
        }
    }

    /// The shortest and the longest edge of a cell, to within the distortion of its block.
    pub fn edge_lengths(&self) -> [f64; 2] {
        let widen = |[shortest, longest]: [f64; 2], edge: f64| [shortest.min(edge), longest.max(edge)];
        let blocks = match &self.source {
            Source::Box(axes) => return axes.iter().flat_map(Axis::widths).fold([f64::INFINITY, 0.0], widen),
            Source::File(blocks, _) => blocks,
        };
        let edge = |block: usize, axis: usize| {
            let [a, b] = [0, 1].map(|side| {
                blocks.corners(block, Face(2 * axis as u8 + side)).map(|node| blocks.points[node as usize])
            });
            let mean = |i: usize| (0..4).map(|corner| a[corner][i] - b[corner][i]).sum::<f64>() / 4.0;
            (0..3).map(|i| mean(i).powi(2)).sum::<f64>().sqrt() / self.extent[axis] as f64
        };
        (0..blocks.len())
            .flat_map(|block| (0..self.dimension).map(move |axis| edge(block, axis)))
            .fold([f64::INFINITY, 0.0], widen)
    }

    /// The faces of blocks on the boundary, not those on the axis: the block's mapping, the face, and its label.
    pub fn boundary(&self) -> Vec<(Mapping, Face, usize)> {
        let faces: Vec<_> = match &self.source {
            Source::Box(_) => Face::all(self.dimension).map(|face| (0, face, face.index())).collect(),
            Source::File(blocks, _) => blocks.boundary_faces().collect(),
        };
        let mapping = |block| match &self.source {
            Source::File(blocks, _) => blocks.mapping(block),
            Source::Box(_) => {
                let [lower, upper] = self.bounds();
                Brick { origin: lower, size: [0, 1, 2].map(|i| upper[i] - lower[i]) }.mapping(self.dimension)
            }
        };
        let off_axis = faces.into_iter().filter(|&(block, face, _)| !self.on_axis(block, face));
        off_axis.map(|(block, face, label)| (mapping(block), face, label)).collect()
    }

    /// The cells that touch `point`, each with the point in its own coordinates.
    pub fn locate(&self, point: Point) -> Vec<(u64, Point)> {
        let in_blocks: Vec<(usize, Point)> = match &self.source {
            Source::Box(axes) => vec![(0, [0, 1, 2].map(|k| axes.get(k).map_or(0.5, |a| a.position(point[k]))))],
            Source::File(blocks, tree) => {
                let found = tree.get_or_init(|| Tree::new(blocks)).locate(blocks, point).into_iter();
                found
                    .map(|(block, at)| (block, [0, 1, 2].map(|k| at[k].clamp(0.0, 1.0) * self.extent[k] as f64)))
                    .collect()
            }
        };
        let mut found = Vec::new();
        for (block, position) in in_blocks {
            let touching = |k: usize| {
                let cells = [position[k].round() - 1.0, position[k].round()].into_iter();
                cells.filter(move |&i| {
                    (0.0..self.extent[k] as f64).contains(&i) && (position[k] - i - 0.5).abs() <= 0.5 + TOUCHING
                })
            };
            for corner in touching(2).flat_map(|k| touching(1).flat_map(move |j| touching(0).map(move |i| [i, j, k]))) {
                let cell = self.number(Address { block, index: corner.map(|i| i as u64) });
                found.push((cell, [0, 1, 2].map(|k| (position[k] - corner[k]).clamp(0.0, 1.0))));
            }
        }
        found
    }

    /// Numbers that are equal for two meshes exactly if they have the same cells in the same order.
    /// Checkpoints keep a digest of them.
    pub fn outline(&self) -> impl Iterator<Item = f64> {
        let cells: Box<dyn Iterator<Item = f64>> = match &self.source {
            Source::Box(axes) => Box::new(axes.iter().flat_map(Axis::outline)),
            Source::File(blocks, _) => {
                let labels = blocks.labels.iter().copied().chain(blocks.boundary_faces().map(|face| face.2 as u32));
                Box::new(
                    blocks.nodes.iter().flat_map(|&node| blocks.points[node as usize]).chain(labels.map(f64::from)),
                )
            }
        };
        self.extent.map(|cells| cells as f64).into_iter().chain([self.is_axisymmetric().into()]).chain(cells)
    }

    fn cells_per_block(&self) -> u64 {
        self.extent.iter().product()
    }

    pub(crate) fn number(&self, Address { block, index }: Address) -> u64 {
        block as u64 * self.cells_per_block() + curve::number(self.extent, index)
    }

    pub(crate) fn address(&self, cell: u64) -> Address {
        let index = curve::index(self.extent, cell % self.cells_per_block());
        Address { block: (cell / self.cells_per_block()) as usize, index }
    }

    pub(crate) fn label(&self, address: Address) -> usize {
        if let Source::File(blocks, _) = &self.source { blocks.labels[address.block] as usize } else { 0 }
    }

    pub(crate) fn brick(&self, address: Address) -> Option<Brick> {
        let Source::Box(axes) = &self.source else { return None };
        let sides = [0, 1, 2].map(|k| axes.get(k).map_or((0.0, 1.0), |axis| axis.cell(address.index[k])));
        Some(Brick { origin: sides.map(|side| side.0), size: sides.map(|side| side.1) })
    }

    pub(crate) fn mapping(&self, address: Address) -> Mapping {
        let Source::File(blocks, _) = &self.source else {
            return self.brick(address).expect("a box has bricks").mapping(self.dimension);
        };
        let block = blocks.mapping(address.block);
        if self.cells_per_block() == 1 {
            return block;
        }
        Mapping::interpolate(self.dimension, blocks.order, |at| {
            block.point([0, 1, 2].map(|k| (address.index[k] as f64 + at[k]) / self.extent[k] as f64))
        })
    }

    fn on_axis(&self, block: usize, face: Face) -> bool {
        self.axis_radius.is_some_and(|radius| match &self.source {
            Source::Box(axes) => face == Face(2) && axes[1].bounds()[0] <= radius,
            Source::File(blocks, _) => {
                let mapping = blocks.mapping(block);
                [0.0, 0.5, 1.0].iter().all(|&s| mapping.point(face.embed(face.side() as f64, [s, 0.0]))[1] <= radius)
            }
        })
    }

    pub(crate) fn across(&self, Address { block, mut index }: Address, face: Face) -> Across<Address> {
        let axis = face.axis();
        let last = self.extent[face.axis()] - 1;
        if index[axis] != last * face.side() as u64 {
            index[axis] = index[axis].wrapping_add_signed(face.sign() as i64);
            let cell = Address { block, index };
            return Across::Cell(Neighbor { cell, face: face.opposite(), orientation: Orientation::default() });
        }
        let across = match &self.source {
            Source::Box(_) => Across::Boundary(face.index()),
            Source::File(blocks, _) => blocks.across(block, face),
        };
        match across {
            Across::Cell(Neighbor { cell: block, face: other, orientation }) => {
                let along = orientation.apply(face.tangents().map(|k| index[k]), |i| last - i);
                let cell = Address { block, index: other.embed(last * other.side() as u64, along) };
                Across::Cell(Neighbor { cell, face: other, orientation })
            }
            Across::Boundary(label) if !self.on_axis(block, face) => Across::Boundary(label),
            _ => Across::Axis,
        }
    }
}

impl Brick {
    fn mapping(self, dimension: usize) -> Mapping {
        Mapping::interpolate(dimension, 1, |at| [0, 1, 2].map(|k| self.origin[k] + at[k] * self.size[k]))
    }
}
