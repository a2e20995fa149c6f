//! The memory that a march needs. The factors are fitted to the peaks in `docs/performance.md`.

use stdg_case::Operator;
use stdg_forms::{Extent, Space};
use stdg_physics::Model;
use stdg_tensor::LANES;

use super::choice::{slabs, solves_for_waves};
use crate::memory::Need;
use crate::setting::Setting;

/// Collective if there is a `space`.
pub(crate) fn need(setting: &Setting, space: Option<&Space>) -> Need {
    if solves_for_waves(setting) { need_of_waves(setting, space) } else { need_of_newton(setting, space) }
}

/// What the operator keeps, whichever solver it serves. Bytes are for one cell.
struct Shared {
    /// Unused lanes included.
    cells: f64,
    unknowns: f64,
    /// The bytes of an instant.
    instant: f64,
    /// Those of one copy of the memory of relaxation.
    memory: f64,
    /// Those of connectivity and shapes.
    shape: f64,
    /// Those of the stored geometry, as a mean over all cells.
    sites: f64,
    /// The shares of the cells that are in a layer, and that vary.
    damped: f64,
    varying: f64,
    /// The bytes of the contrast of a cell that varies.
    contrast: f64,
}

impl Shared {
    fn new(setting: &Setting, space: Option<&Space>) -> Self {
        let Setting { case, ranks, forms, .. } = setting;
        let mesh = &case.mesh;
        let d = mesh.dimension() as f64;
        let n = case.degree.line_modes() as f64;
        let parts = ranks.space.size() as u64;
        let cells = (mesh.cells().div_ceil(parts).next_multiple_of(LANES as u64) * parts) as f64;
        let instant = 8.0 * case.degree.at_instant().unknowns(mesh.dimension()) as f64;
        let nonlinear = f64::from(case.problem.is_nonlinear());
        let share = |holds: fn(&Space, usize) -> bool| {
            let own = space.map(|space| (0..space.part.owned()).filter(|&cell| holds(space, cell)).count());
            own.map(|own| ranks.space.sum([own as f64])[0] / cells)
        };

        let layers = case.problem.conditions.iter().any(|condition| condition.layer.is_some());
        let usually_mapped = if !mesh.is_box() || mesh.is_axisymmetric() { 1.0 } else { 0.5 * f64::from(layers) };
        let mapped = share(Space::is_mapped).unwrap_or(usually_mapped);
        let points = 1.5 * n.powf(d) + nonlinear * (1.5 * n - 0.5).floor().powf(d);
        let sites = 8.0 * ((d * d + 5.0) * points + 2.0 * d * (4.0 * d + 1.0) * n.powf(d - 1.0))
            + 300.0
            + 50.0 * (mesh.order() as f64 + 1.0).powf(d);
        let varies = |space: &Space, cell| space.variation(cell).is_some_and(|variation| !variation.is_constant());
        let mechanisms = forms.problem.relaxation.as_ref().map_or(0, |relaxation| relaxation.times.len());
        Self {
            cells,
            unknowns: case.degree.unknowns(mesh.dimension()) as f64,
            instant,
            memory: if let Extent::Instants(count) = forms.memory_extent() { f64::from(count) * instant } else { 0.0 },
            shape: 350.0 + 60.0 * d,
            sites: mapped * sites,
            damped: mapped * f64::from(layers),
            varying: share(varies).unwrap_or(0.0),
            // At each point: its masses, its mechanisms and its nonlinear factors.
            contrast: 8.0 * n.powf(d) * (2.0 + mechanisms as f64 + 2.0 * nonlinear),
        }
    }
}

/// The cells by which a slab's solution runs ahead of the true wave.
const FORERUN: f64 = 4.0;

/// No less than the share of any rank's cells that the wave reaches by the end.
pub(crate) fn reached_share(setting: &Setting) -> f64 {
    let case = &setting.case;
    let problem = &case.problem;
    let sides = problem.conditions.iter().flat_map(|condition| condition.data.iter().chain([&condition.flux]));
    let has_formulas = sides.chain(&problem.source).chain(&problem.initial).any(|data| !data.is_zero());
    if has_formulas || problem.exact.is_some() || problem.media().any(|medium| medium.profile.is_some()) {
        return 1.0;
    }
    let reach = slabs(setting).speed * case.time.end + FORERUN * case.mesh.edge_lengths()[1];
    let spots: Vec<_> = problem.transducers.iter().flat_map(|element| element.surface.spots(4)).collect();
    let [lower, upper] = case.mesh.bounds();
    let along = |axis: usize| {
        let places = || spots.iter().map(|spot| spot.point[axis]);
        let first = (places().fold(f64::INFINITY, f64::min) - reach).max(lower[axis]);
        let last = (places().fold(f64::NEG_INFINITY, f64::max) + reach).min(upper[axis]);
        (last - first).max(0.0) / (upper[axis] - lower[axis])
    };
    // One rank may have them all.
    ((0..case.mesh.dimension()).map(along).product::<f64>() * setting.ranks.space.size() as f64).min(1.0)
}

fn need_of_waves(setting: &Setting, space: Option<&Space>) -> Need {
    let shared = Shared::new(setting, space);
    let slabs = slabs(setting);
    let bytes = slabs.bytes();
    let is_nonlinear = slabs.problem.is_nonlinear();
    let with_remainder = if is_nonlinear { 1.0 } else { (shared.damped + shared.varying).min(1.0) };
    let corrects = is_nonlinear || slabs.need_corrections(setting.case.solver.settings.tolerance);
    let of_reached = bytes.always
        + with_remainder * bytes.of_remainder
        + shared.varying * (bytes.of_own_inverse + shared.contrast)
        + f64::from(corrects) * (bytes.of_corrections + shared.sites)
        + 3.0 * shared.instant;
    let bytes_per_cell = reached_share(setting) * of_reached + 2.0 * shared.instant + shared.memory + shared.shape;
    Need { cells: shared.cells, bytes_per_cell, freed_per_cell: 0.0, entries: 0.0 }
}

/// As [`need`], for Newton's method.
pub(super) fn need_of_newton(setting: &Setting, space: Option<&Space>) -> Need {
    let Setting { case, arrangement, .. } = setting;
    let Shared { cells, unknowns, instant, memory, shape, sites, varying, contrast, .. } = Shared::new(setting, space);
    let d = case.mesh.dimension() as f64;
    let window = arrangement.window as f64;
    let copies = arrangement.time_ranks as f64;

    // Solution, right-hand side, residual and step; earlier windows; the sweeps' pairs; GMRES's, two an iteration.
    let windows = (case.time.slabs as f64 / window).ceil();
    let iterations = match (case.problem.is_nonlinear(), arrangement.window > 1) {
        (false, _) => 1.2,
        (true, false) => 3.0,
        (true, true) => 3.0 + window.log2(),
    };
    let mut per_unknown = 8.0 * window * (4.0 + (windows - 1.0).min(6.0) + 1.0 + 3.0 + 2.0 * iterations);
    if case.solver.settings.operator == Operator::Assembled {
        per_unknown += window * (12.0 * unknowns * (2.0 * d + 1.0 + f64::from(window > 1.0)) + 64.0);
    }
    // The latest memory, that of each slab and of the window's end, and what slabs hand on.
    let memories = copies * (2.0 + 4.0 * f64::from(window > 1.0)) + window;
    // Mapped cells publish their traces.
    let parts = 1.0 + f64::from(case.problem.models().any(Model::is_lossy));
    let on_faces = 2.0 * d * unknowns / case.degree.line_modes() as f64;
    let traces = if case.mesh.is_box() { 0.0 } else { 16.0 * window * parts * on_faces + 100.0 * d };
    let marks = if setting.marks() { 10.0 * case.time.slabs as f64 } else { 0.0 };
    let of_copy = 3.0 * instant + shape + sites + varying * contrast + marks;
    Need {
        cells,
        bytes_per_cell: unknowns * per_unknown + memories * memory + traces + copies * of_copy,
        freed_per_cell: 0.0,
        entries: cells * unknowns * window,
    }
}
