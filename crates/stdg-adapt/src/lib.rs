//! Chooses the degrees of space-time cells: by the paper's marking, or ahead of the wave for a tolerance.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod control;
mod plan;

pub use control::{Budget, Control, Verdict};
pub use plan::{Plan, Record};
