//! The memory that a march needs. The factors are fitted to the peaks in `docs/performance.md`.

use stdg_case::Operator;
use stdg_forms::{Extent, Space};
use stdg_physics::Model;
use stdg_tensor::LANES;

use super::choice::solves_for_waves;
use crate::memory::Need;
use crate::setting::Setting;

/// Collective if there is a `space`.
pub(crate) fn need(setting: &Setting, space: Option<&Space>) -> Need {
    if solves_for_waves(setting) {
        Need { bytes_per_cell: 0.0, entries: 0.0, ..need_of_newton(setting, space) }
    } else {
        need_of_newton(setting, space)
    }
}

/// The same for Newton's method.
pub(super) fn need_of_newton(setting: &Setting, space: Option<&Space>) -> Need {
    let Setting { case, ranks, arrangement, .. } = setting;
    let mesh = &case.mesh;
    let problem = &case.problem;
    let degree = case.degree;
    let d = mesh.dimension() as f64;
    let n = degree.line_modes() as f64;
    let window = arrangement.window as f64;
    let copies = arrangement.time_ranks as f64;
    let parts = ranks.space.size() as u64;
    let cells = (mesh.cells().div_ceil(parts).next_multiple_of(LANES as u64) * parts) as f64;
    let unknowns = degree.unknowns(mesh.dimension()) as f64;
    let nonlinear = problem.is_nonlinear();

    // Solution, right-hand side, residual and step; earlier windows; the sweeps' pairs; GMRES's, two an iteration.
    let windows = (case.time.slabs as f64 / window).ceil();
    let iterations = match (nonlinear, arrangement.window > 1) {
        (false, _) => 1.2,
        (true, false) => 3.0,
        (true, true) => 3.0 + window.log2(),
    };
    let mut per_unknown = 8.0 * window * (4.0 + (windows - 1.0).min(6.0) + 1.0 + 3.0 + 2.0 * iterations)
        + 8.0 * copies * 3.0 / degree.time_modes() as f64;
    if let Extent::Instants(count) = setting.forms.memory_extent() {
        // The latest memory, that of each slab and of the window's end, and what slabs hand on.
        let kept = copies * (2.0 + 4.0 * f64::from(window > 1.0)) + window;
        per_unknown += 8.0 * kept * f64::from(count) / degree.time_modes() as f64;
    }
    if case.solver.settings.operator == Operator::Assembled {
        per_unknown += window * (12.0 * unknowns * (2.0 * d + 1.0 + f64::from(window > 1.0)) + 64.0);
    }

    // Connectivity and shapes; for mapped cells their geometry, and the traces that they publish.
    let layers = problem.conditions.iter().any(|condition| condition.layer.is_some());
    let mapped = if !mesh.is_box() || mesh.is_axisymmetric() { 1.0 } else { 0.5 * f64::from(layers) };
    let points = 1.5 * n.powf(d) + f64::from(nonlinear) * (1.5 * n - 0.5).floor().powf(d);
    let geometry = 8.0 * ((d * d + 5.0) * points + 2.0 * d * (4.0 * d + 1.0) * n.powf(d - 1.0))
        + 300.0
        + 50.0 * (mesh.order() as f64 + 1.0).powf(d);
    let parts = 1.0 + f64::from(problem.models().any(Model::is_lossy));
    let traces = if mesh.is_box() { 0.0 } else { 16.0 * window * parts * 2.0 * d * unknowns / n + 100.0 * d };
    let mut per_cell = copies * (350.0 + 60.0 * d + mapped * geometry) + traces;
    if let Some(space) = space {
        // At each point of a cell that varies: its masses, its mechanisms and its nonlinear factors.
        let varies = |cell: &usize| space.variation(*cell).is_some_and(|variation| !variation.is_constant());
        let [varying] = ranks.space.sum([(0..space.part.owned()).filter(varies).count() as f64]);
        let mechanisms = setting.forms.problem.relaxation.as_ref().map_or(0, |relaxation| relaxation.times.len());
        per_cell += copies * varying / cells * 8.0 * n.powf(d) * (2.0 + mechanisms as f64 + 2.0 * f64::from(nonlinear));
    }
    if setting.marks() {
        per_cell += 10.0 * copies * case.time.slabs as f64;
    }
    Need {
        cells,
        bytes_per_cell: unknowns * per_unknown + per_cell,
        freed_per_cell: 0.0,
        entries: cells * unknowns * window,
    }
}
