//! What the solver counts.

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

impl std::ops::Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            newton_iterations: self.newton_iterations + other.newton_iterations,
            gmres_iterations: self.gmres_iterations + other.gmres_iterations,
            applications: self.applications + other.applications,
            sweeps: self.sweeps + other.sweeps,
            kernel_seconds: self.kernel_seconds + other.kernel_seconds,
            sweep_seconds: self.sweep_seconds + other.sweep_seconds,
            gmres_seconds: self.gmres_seconds + other.gmres_seconds,
        }
    }
}
