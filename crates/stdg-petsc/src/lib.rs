//! A small safe layer over PETSc: its Krylov solvers, with closures or a sparse matrix for the operator.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

#![expect(unsafe_code, reason = "the boundary to PETSc")]

mod allocator;
mod error;
mod ffi;
mod krylov;
mod matrix;
mod pages;
mod runtime;

pub use error::{MAX_INDEX, PetscError};
pub use krylov::{Krylov, Outcome, System};
pub use matrix::{BlockRow, Matrix};
pub use pages::HugePages;
pub use runtime::{Petsc, version};
