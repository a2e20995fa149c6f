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
mod work;

pub use guess::{History, predicting_weights};
pub use halo::{Direction, Halo};
pub use newton::{SolveError, Solver};
pub use window::Window;
pub use work::Work;
