//! The finite volumes of a cell.

use stdg_mesh::Point;

/// `along` nodes in each direction, numbered with x fastest.
#[derive(Clone)]
pub struct Nodes {
    /// 2 or 3.
    pub dimension: usize,
    /// At least 3.
    pub along: usize,
    /// For each axis, the nodes layer by layer across it. Within a layer they follow a face's own coordinates.
    pub(crate) layers: Vec<Vec<usize>>,
}

impl Nodes {
    /// With this many along each axis.
    pub fn new(dimension: usize, along: usize) -> Self {
        let across = |axis: usize| {
            let mut nodes: Vec<_> = (0..along.pow(dimension as u32)).collect();
            nodes.sort_by_key(|node| node / along.pow(axis as u32) % along);
            nodes
        };
        Self { dimension, along, layers: (0..dimension).map(across).collect() }
    }

    /// Those in a cell.
    pub fn count(&self) -> usize {
        self.along * self.in_layer()
    }

    pub(crate) fn in_layer(&self) -> usize {
        self.along.pow(self.dimension as u32 - 1)
    }

    pub(crate) fn stride(&self, axis: usize) -> usize {
        self.along.pow(axis as u32)
    }

    /// The nodes of one layer across an axis.
    pub(crate) fn layer(&self, axis: usize, index: usize) -> &[usize] {
        &self.layers[axis][index * self.in_layer()..][..self.in_layer()]
    }

    /// The place of a node along each axis.
    pub(crate) fn index(&self, node: usize) -> [usize; 3] {
        [0, 1, 2].map(|axis| node / self.stride(axis) % self.along)
    }

    /// The coordinates of their centers along one axis of the reference cell.
    pub fn coordinates(&self) -> Vec<f64> {
        (0..self.along).map(|i| (i as f64 + 0.5) / self.along as f64).collect()
    }

    /// The center of a node in the reference cell.
    pub fn reference(&self, node: usize) -> Point {
        self.index(node).map(|i| (i as f64 + 0.5) / self.along as f64)
    }
}
