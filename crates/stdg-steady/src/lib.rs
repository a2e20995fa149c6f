//! The periodic state, one harmonic after another. `docs/steady.md` gives the method.
//!
//! Every cell is inverted exactly, so the only unknowns are the waves that cells send each other through their faces.
//! A sweep passes them on from cell to cell, and GMRES finds the waves that a sweep leaves as they are.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod amplitudes;
mod bricks;
mod chord;
mod coupling;
mod dense;
mod harmonic;
mod inverses;
mod linear;
mod load;
mod mixing;
mod network;
mod pass;
mod pieces;
mod products;
mod row;
mod size;
mod solver;
mod stages;
mod sweep;
#[cfg(test)]
mod tests;

pub use coupling::Approach;
pub use linear::{Outcome, Report, SteadyError, Watcher};
pub use size::Size;
pub use solver::{Solver, Stored};
