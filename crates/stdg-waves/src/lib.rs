//! Solves a slab on a box, with the waves on faces as its unknowns. `docs/pulses.md` gives the method.
//!
//! The eigenvectors of the time matrix split a slab into one complex problem in space for each *pair* of modes. There a
//! brick has an exact inverse, made of [lines](stdg_forms::Line). What that inverse leaves out is the *remainder*:
//! damping, masses that vary, and the nonlinear terms. All of this is done in single precision, cell by cell. The
//! scheme's own operator corrects it where that is not enough.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod audit;
mod brick;
mod guess;
mod inverse;
mod kernels;
mod limits;
mod network;
mod ports;
mod rows;
mod solver;
mod store;
mod zeros;

pub use limits::{Bytes, Slabs};
pub use solver::{GaveUp, Solver};
