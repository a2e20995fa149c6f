//! Orders blocks so that any run of them is compact: a partition for every number of ranks at once.

use metis::{Graph, Idx, option::Seed};

use crate::blocks::{BOUNDARY, Blocks};
use crate::error::MeshError;
use crate::mapping::Point;

/// METIS makes the first cuts, which carry most messages; cutting by coordinates is quicker for the rest.
const MOST_METIS_PARTS: usize = 256;
const FEWEST_BLOCKS_PER_PART: usize = 8;

impl Blocks {
    pub(crate) fn reorder(&mut self) -> Result<(), MeshError> {
        let parts = self.bisect_graph()?;
        let mut order: Vec<(u32, Point)> =
            (0..self.len()).map(|block| (block as u32, self.points[self.nodes_of(block)[0] as usize])).collect();
        order.sort_by_key(|&(block, _)| parts[block as usize]);
        order.chunk_by_mut(|a, b| parts[a.0 as usize] == parts[b.0 as usize]).for_each(bisect_points);

        let mut position = vec![0; self.len()];
        order.iter().enumerate().for_each(|(new, &(old, _))| position[old as usize] = new as u32);
        fn permuted<T: Copy>(items: &[T], order: &[(u32, Point)]) -> Vec<T> {
            let each = items.len() / order.len();
            order.iter().flat_map(|&(old, _)| &items[old as usize * each..][..each]).copied().collect()
        }
        self.nodes = permuted(&self.nodes, &order);
        self.labels = permuted(&self.labels, &order);
        self.links = permuted(&self.links, &order);
        self.links.iter_mut().filter(|link| link[0] != BOUNDARY).for_each(|link| link[0] = position[link[0] as usize]);
        Ok(())
    }

    /// A part for each block. Recursive bisection numbers the parts along its tree, so near numbers lie near.
    fn bisect_graph(&self) -> Result<Vec<Idx>, MeshError> {
        let mut starts = vec![0];
        let mut neighbors = Vec::new();
        let mut parts = vec![0; self.len()];
        for links in self.links.chunks(2 * self.dimension) {
            let first = neighbors.len();
            for link in links.iter().filter(|link| link[0] != BOUNDARY) {
                if !neighbors[first..].contains(&(link[0] as Idx)) {
                    neighbors.push(link[0] as Idx);
                }
            }
            starts.push(neighbors.len() as Idx);
        }
        let count = 1 << (self.len() / FEWEST_BLOCKS_PER_PART).clamp(1, MOST_METIS_PARTS).ilog2();
        if count > 1 && !neighbors.is_empty() {
            let failed = |error: &dyn std::fmt::Display| MeshError(format!("METIS cannot partition the mesh: {error}"));
            let graph = Graph::new(1, count, &starts, &neighbors).map_err(|error| failed(&error))?;
            graph.set_option(Seed(1)).part_recursive(&mut parts).map_err(|error| failed(&error))?;
        }
        Ok(parts)
    }
}

fn bisect_points(blocks: &mut [(u32, Point)]) {
    if blocks.len() > 2 {
        let spread = |axis: usize| {
            let coordinates = blocks.iter().map(|block| block.1[axis]);
            coordinates.clone().fold(f64::MIN, f64::max) - coordinates.fold(f64::MAX, f64::min)
        };
        let spreads = [0, 1, 2].map(spread);
        let axis = (0..3).max_by(|&a, &b| spreads[a].total_cmp(&spreads[b])).unwrap_or(0);
        // A total order, so that the result does not depend on the sorting algorithm.
        blocks.sort_unstable_by(|a, b| a.1[axis].total_cmp(&b.1[axis]).then(a.0.cmp(&b.0)));
        let (lower, upper) = blocks.split_at_mut(blocks.len() / 2);
        bisect_points(lower);
        bisect_points(upper);
    }
}
