//! The points at which result files hold a cell's polynomials.

use stdg_case::Case;
use stdg_forms::Space;
use stdg_output::lattice;
use stdg_output::vtkhdf::Grid;

use crate::arrangement::highest_degree;

/// The order of every cell's lattice of statistics. It is fixed, since degrees change while statistics gather.
pub(super) fn statistics_order(case: &Case) -> usize {
    case.mesh.order().max(highest_degree(case).space.into())
}

/// The own cells as lattices of these orders.
pub(super) fn grid(space: &Space, orders: Vec<usize>) -> Grid {
    let dimension = space.forms.dimension;
    let mut points = Vec::with_capacity(orders.iter().map(|&order| lattice::points(dimension, order)).sum());
    orders.iter().enumerate().for_each(|(cell, &order)| space.part.add_lattice(cell, order, &mut points));
    Grid { points, orders }
}
