//! The points at which result files hold a cell's polynomials.

use stdg_case::Case;
use stdg_forms::Space;
use stdg_mesh::Mapping;
use stdg_output::vtkhdf::Grid;

use crate::arrangement::highest_degree;

/// The order of every cell's lattice of statistics. It is fixed, since degrees change while statistics gather.
pub(super) fn statistics_order(case: &Case) -> usize {
    case.mesh.order().max(highest_degree(case).space.into())
}

/// The own cells as lattices of these orders.
pub(super) fn grid(space: &Space, orders: Vec<usize>) -> Grid {
    let lattice = |(cell, &order): (usize, &usize)| {
        let mapping = space.part.mapping(cell);
        Mapping::interpolate(mapping.dimension, order, |reference| mapping.point(reference)).nodes
    };
    Grid { points: orders.iter().enumerate().flat_map(lattice).collect(), orders }
}
