//! Solves one window of slabs: Newton's method, PETSc's GMRES, block sweeps, and the exchange of ghosts.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod accuracy;
mod assembled;
mod carry;
mod guess;
mod halo;
mod linear;
mod newton;
mod operator;
mod pace;
mod window;

pub use guess::History;
pub use newton::{SolveError, Solver};
pub use window::Window;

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

/// What the solver has done on this rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Linear solves.
    pub newton_iterations: u64,
    /// Their iterations.
    pub gmres_iterations: u64,
    /// Residuals and matrix-free Jacobians, each over a whole window.
    pub applications: u64,
    /// Sweeps, each over a whole window.
    pub sweeps: u64,
    /// Time in both, without communication.
    pub kernel_seconds: f64,
    /// The sweeps' part of that.
    pub sweep_seconds: f64,
    /// Time in PETSc itself and in assembly.
    pub gmres_seconds: f64,
}
