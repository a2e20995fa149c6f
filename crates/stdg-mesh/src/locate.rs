//! Finds the blocks that contain a point.

use crate::blocks::Blocks;
use crate::mapping::Point;

/// How far outside a cell, in its own coordinates, a point still counts as on its boundary.
pub(crate) const TOUCHING: f64 = 1e-8;

const BLOCKS_PER_LEAF: usize = 4;

/// Bounding boxes of ever longer runs of blocks, which are compact in the order that METIS gave.
pub(crate) struct Tree {
    levels: Vec<Vec<[Point; 2]>>,
}

fn union(boxes: impl IntoIterator<Item = [Point; 2]>) -> [Point; 2] {
    boxes.into_iter().fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |a, b| {
        [[0, 1, 2].map(|i| a[0][i].min(b[0][i])), [0, 1, 2].map(|i| a[1][i].max(b[1][i]))]
    })
}

fn contains([lower, upper]: [Point; 2], point: Point) -> bool {
    (0..3).all(|i| lower[i] <= point[i] && point[i] <= upper[i])
}

impl Tree {
    pub(crate) fn new(blocks: &Blocks) -> Self {
        let leaf = |leaf| union(Self::blocks_in(blocks, leaf).map(|block| blocks.mapping(block).bounds()));
        let mut levels = vec![(0..blocks.len().div_ceil(BLOCKS_PER_LEAF)).map(leaf).collect::<Vec<_>>()];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            levels.push(level.chunks(2).map(|pair| union(pair.iter().copied())).collect());
        }
        Self { levels }
    }

    fn blocks_in(blocks: &Blocks, leaf: usize) -> std::ops::Range<usize> {
        leaf * BLOCKS_PER_LEAF..blocks.len().min((leaf + 1) * BLOCKS_PER_LEAF)
    }

    /// The blocks that touch `point`, each with the point in its own coordinates.
    pub(crate) fn locate(&self, blocks: &Blocks, point: Point) -> Vec<(usize, Point)> {
        let mut found = Vec::new();
        let mut pending = vec![(self.levels.len() - 1, 0)];
        while let Some((level, index)) = pending.pop() {
            if !self.levels[level].get(index).is_some_and(|&bounds| contains(bounds, point)) {
                continue;
            } else if level > 0 {
                pending.extend([(level - 1, 2 * index + 1), (level - 1, 2 * index)]);
                continue;
            }
            for block in Self::blocks_in(blocks, index) {
                let mapping = blocks.mapping(block);
                let reference = contains(mapping.bounds(), point).then(|| mapping.reference(point)).flatten();
                let inside = |reference: &Point| reference.iter().all(|x| (x - 0.5).abs() <= 0.5 + TOUCHING);
                found.extend(reference.filter(inside).map(|reference| (block, reference)));
            }
        }
        found
    }
}
