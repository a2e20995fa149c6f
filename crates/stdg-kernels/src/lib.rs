//! The operator on one batch of cells, by sum factorisation, with one SIMD lane a cell.
//!
//! Layouts, the last index fastest, each entry a [`Pack`](stdg_tensor::Pack):
//!
//! | what | indices |
//! | --- | --- |
//! | cell | time mode, component, z mode, y mode, x mode |
//! | trace | value or ∂/∂ξ_axis, time mode, component, second face mode, first face mode |
//!
//! Space degree and dimension are known at compile time. The time degree only counts outer loops. In sweeps a
//! "time mode" is a pair of them; see [`Lanes`](stdg_tensor::simd::Lanes).
//!
//! The kernels avoid `zip` and `map`. This crate is compiled in several units, which cannot inline those from each other.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod brick;
mod cells;
mod collocation;
mod gather;
mod kernel;
mod line;
mod mapped;
mod nonlinear;
mod points;
mod relax;
mod set;
mod site;
mod time;

pub use cells::{Cells, Geometry, Prior};
pub use gather::{Origin, Route, Traced, Turn};
pub use points::{ForPoints, PointKernels, Product};
pub use relax::{Group, Inverse};
pub use set::{KernelSet, Kernels, LinearKernels, PairKernels, Sizes, spare_len};
pub use site::{FaceSite, Site};
pub use time::TimeOperator;
