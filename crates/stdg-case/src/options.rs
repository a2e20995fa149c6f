//! How a case asks to be solved.

use stdg_tensor::Degree;

/// What a case solves for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    /// The course over `time`.
    March,
    /// The `steady` state.
    Steady,
}

/// The order in which a sweep meets the cells of a slab. Slabs are always taken in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// One after another, each seeing those before it.
    GaussSeidel,
    /// All at once.
    Jacobi,
}

/// How GMRES applies the Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// By the kernels.
    MatrixFree,
    /// As a PETSc matrix.
    Assembled,
}

/// The solver's options.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Newton stops when ‖r‖ ≤ tolerance · ‖ℓ‖.
    pub tolerance: f64,
    /// The kind of sweeps.
    pub preconditioner: Preconditioner,
    /// The kind of Jacobian.
    pub operator: Operator,
}

/// The maximum strategy.
#[derive(Clone, Copy, Debug)]
pub struct Marking {
    /// The number of refinements.
    pub steps: usize,
    /// Degrees rise where ς ≥ `refine` · max ς.
    pub refine: f64,
    /// They fall where ς ≤ `coarsen` · max ς.
    pub coarsen: f64,
    /// Whether it is the paper's, without the guards for fine meshes.
    pub is_as_printed: bool,
}

/// The range of degrees that adaptivity may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The lowest.
    pub lowest: Degree,
    /// The highest.
    pub highest: Degree,
}

/// How degrees change.
#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    /// Solve, mark, and solve again.
    Refinements(Marking),
    /// One pass that aims at this relative L² error.
    Tolerance(f64),
}

/// The `adaptivity` of a case.
#[derive(Clone, Copy, Debug)]
pub struct Adaptivity {
    /// How.
    pub strategy: Strategy,
    /// How far.
    pub limits: Limits,
}

/// `solver.window`.
#[derive(Clone, Copy, Debug)]
pub enum WindowLength {
    /// One slab for each rank along time.
    Auto,
    /// The whole run.
    All,
    /// This many.
    Slabs(u64),
}

/// `solver`.
#[derive(Clone, Copy, Debug)]
pub struct SolverOptions {
    /// For each window.
    pub settings: Settings,
    /// The slabs solved together.
    pub window: WindowLength,
    /// The ranks along time, unless automatic.
    pub time_ranks: Option<usize>,
}
