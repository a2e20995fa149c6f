//! The points at which result files hold a cell's polynomials.

use stdg_case::Case;
use stdg_forms::Space;
use stdg_output::lattice;
use stdg_output::vtkhdf::{Grid, Series, Values};

use crate::arrangement::highest_degree;
use crate::error::{Error, Result};
use crate::observer::Context;
use crate::setting::Setting;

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

/// Collective. Writes a file of one step, whose arrays hold lattices of this `order`. Only the first rank along time does.
pub(super) fn write(context: &Context, name: &str, order: usize, mut arrays: Vec<(String, Values)>) -> Result<()> {
    let Setting { case, ranks, forms, .. } = context.setting;
    let count = if ranks.time.is_root() { context.cells.count() } else { 0 };
    if !ranks.time.is_root() {
        arrays.iter_mut().for_each(|(_, values)| *values = Values::Scalars(Vec::new()));
    }
    let lattices = grid(&context.cells.space, vec![order; count]);
    let path = case.output.directory.join(name);
    let written = Series::default().append(&ranks.world, &path, None, Some((forms.dimension, &lattices)), &arrays);
    written.map_err(|cause| Error::other(cause).or_abort(ranks))
}
