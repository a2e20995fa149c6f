//! How large a steady solve is, and the settings that follow from that. They are the same on any number of ranks.

use stdg_comm::Group;
use stdg_forms::Space;
use stdg_mesh::Mesh;
use stdg_physics::{Model, Period, Problem};
use stdg_tensor::Degree;

use crate::bricks::{Bricks, inner_fields};
use crate::pass::MIXED_IN_SLICE;

/// GMRES and the mixing may each keep this many bytes of earlier vectors, unless their fewest take more.
const BYTES_OF_HISTORY: f64 = 1e9;
/// The cost of a round over the whole mesh grows with the square of the harmonics, and that of a pass much less.
const MANY_HARMONICS: f64 = 20.0;
const COMPLEX: f64 = 16.0;

/// Counts over all ranks, for cells of one degree.
#[derive(Clone, Copy)]
pub struct Size {
    cells: f64,
    cells_across: f64,
    harmonics: f64,
    /// The complex coefficients of a cell, for one harmonic.
    unknowns: f64,
    /// The complex numbers in the slots of a cell.
    waves: f64,
    /// The rows that they take in fast sweeps.
    rows: f64,
    /// The cells that need a dense inverse of their own.
    dense_cells: f64,
    is_coupled: bool,
    has_carrier: bool,
    /// The complex factors of the bricks that vary, at all their Gauss points.
    factors: f64,
    /// The complex numbers in their inner waves.
    inner_waves: f64,
    line_modes: f64,
}

impl Size {
    /// That of a problem.
    pub fn new(mesh: &Mesh, problem: &Problem, period: &Period, degree: Degree) -> Self {
        let dimension = mesh.dimension();
        let fields = if problem.models().any(Model::is_lossy) { 2 * (dimension + 1) } else { 1 };
        let cells = mesh.cells() as f64;
        let is_coupled = problem.is_nonlinear() && period.harmonics > 1;
        // A box has one for each way to touch its sides, in each medium, and in axisymmetry at each radius.
        let radii = if mesh.is_axisymmetric() { cells / mesh.cells_across() / 3.0 } else { 1.0 };
        let kinds = 3_f64.powi(dimension as i32) * problem.media().count() as f64 * radii.max(1.0);
        Self {
            cells,
            cells_across: mesh.cells_across(),
            harmonics: if is_coupled { period.harmonics } else { period.highest_in_data.min(period.harmonics) } as f64,
            unknowns: degree.at_instant().unknowns(dimension) as f64,
            waves: (2 * dimension * fields * degree.space_modes(dimension - 1)) as f64,
            rows: (2 * dimension * fields * degree.space_modes(dimension - 2)) as f64,
            dense_cells: match mesh.is_box() {
                _ if Bricks::suit(mesh, problem) => 0.0,
                true => kinds.min(cells),
                false => cells,
            },
            is_coupled,
            has_carrier: period.slowness.is_some(),
            factors: 0.0,
            inner_waves: 0.0,
            line_modes: degree.line_modes() as f64,
        }
    }

    /// Collective. With what the cells that vary add.
    pub fn with_cells(self, ranks: &Group, space: &Space, period: &Period) -> Self {
        let mesh = space.part.mesh();
        let mut own = [0.0; 3];
        for cell in 0..space.part.owned() {
            let Some(variation) = space.variation(cell).filter(|variation| !variation.is_constant()) else { continue };
            own[0] += 1.0;
            own[1] += if variation.has_constant_density() { 1.0 } else { 2.0 };
            own[2] += inner_fields(space, period, cell) as f64;
        }
        let [varying, factors, inner_fields] = ranks.sum(own);
        let points = self.line_modes.powi(mesh.dimension() as i32);
        if Bricks::suit(mesh, &space.forms.problem) {
            Self { factors: factors * points, inner_waves: inner_fields * points, ..self }
        } else {
            Self { dense_cells: (self.dense_cells + varying).min(self.cells), ..self }
        }
    }

    /// The real numbers in a vector of GMRES.
    pub fn entries(&self) -> f64 {
        self.cells * self.waves + 2.0 * self.inner_waves
    }

    /// The k of 1 − R^k.
    pub(crate) fn sweeps_in_iteration(&self) -> usize {
        (self.cells_across / 7.0).clamp(1.0, 40.0) as usize
    }

    pub(crate) fn iterations_in_cycle(&self) -> usize {
        (BYTES_OF_HISTORY / (8.0 * self.entries())).clamp(12.0, 200.0) as usize
    }

    /// The sweeps within which a residual must halve. A wave crosses the mesh many times in them.
    pub(crate) fn patience(&self) -> u64 {
        (100.0 * self.cells_across).max((3 * self.iterations_in_cycle() * self.sweeps_in_iteration()) as f64) as u64
    }

    /// The earlier rounds that Anderson mixing combines. Passes converge without.
    pub(crate) fn rounds_mixed(&self, is_steep: bool) -> usize {
        let affordable = BYTES_OF_HISTORY / (2.0 * self.bytes_of_solution());
        (if is_steep { (affordable - 1.0).min(5.0) } else { affordable.clamp(3.0, 40.0) }) as usize
    }

    /// Whether there are so many harmonics that passes are the faster way even for a mild wave.
    pub fn calls_for_passes(&self) -> bool {
        self.is_coupled && self.has_carrier && self.harmonics >= MANY_HARMONICS
    }

    /// The memory that the solution takes.
    pub fn bytes_of_solution(&self) -> f64 {
        COMPLEX * self.cells * self.unknowns * self.harmonics
    }

    /// The most memory that the solver takes, the solution included.
    pub fn bytes(&self) -> f64 {
        let vector = 8.0 * self.entries();
        let dense = COMPLEX * (self.waves + self.unknowns) * self.waves + 64.0 * self.rows * self.waves;
        let dense_loads = if self.is_coupled { COMPLEX * (self.waves + self.unknowns) * self.unknowns } else { 0.0 };
        let harmonics = self.harmonics
            * (2.0 * vector - COMPLEX * self.inner_waves
                + self.dense_cells * (dense + dense_loads)
                + 64.0 * self.factors / self.line_modes);
        let krylov = vector * (5.0 + self.iterations_in_cycle().min(20) as f64)
            + 64.0 * (self.cells * self.rows + 3.0 * self.inner_waves / self.line_modes);
        let mixed = self.rounds_mixed(self.calls_for_passes()).min(5) as f64;
        let mut solutions = if self.is_coupled { 3.0 + 2.0 * mixed } else { 0.0 };
        if self.calls_for_passes() {
            // The three suffice if at most half of the cells have all harmonics. Each slice has a mixing of its own.
            solutions += 2.0 * mixed.min(1.0) + 2.0 * MIXED_IN_SLICE as f64 / self.cells_across;
        }
        harmonics + (krylov + solutions * self.bytes_of_solution()).max(self.bytes_of_solution())
    }
}
