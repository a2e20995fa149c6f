//! SIMD lanes, Legendre bases, quadrature and sum factorisation. Nothing here knows the physics.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

pub mod basis;
mod degree;
mod dense;
mod kronecker;
mod phasor;
mod rule;
pub mod simd;

pub use basis::{MAX_DEGREE, MAX_MODES, MAX_POINTS, Matrix, Quadrature, Rule};
pub use degree::Degree;
pub use dense::{Dense, dense};
pub use kronecker::Kronecker;
pub use phasor::Phasor;
pub use rule::TensorRule;
pub use simd::{LANES, Pack, Real, Simd};
