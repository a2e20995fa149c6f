//! What stands for ∂t on the modes in time.

use stdg_tensor::basis::{TIME_DERIVATIVE, TimeMatrix};

/// ∂t u becomes `matrix` · u / `duration`.
#[derive(Clone, Copy)]
pub struct TimeOperator {
    /// Without units.
    pub matrix: TimeMatrix,
    /// The unit of time, by which residuals are multiplied.
    pub duration: f64,
    /// 1/`duration`.
    pub rate: f64,
}

impl TimeOperator {
    /// The derivative on a slab of length `step`, with the upwind term at its start.
    pub fn slab(step: f64) -> Self {
        Self { matrix: TIME_DERIVATIVE, duration: step, rate: step.recip() }
    }

    /// No derivative, which leaves `duration` times the terms in space.
    pub fn none(duration: f64) -> Self {
        Self { matrix: TimeMatrix::default(), duration, rate: duration.recip() }
    }
}
