//! Inverses and eigenvectors of small dense matrices, on top of `ndarray`'s products.
//!
//! The libraries that have these take longer to build than all our kernels. The functions here are not generic, so
//! that they are compiled once.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod eigen;
mod inverse;

pub use eigen::{Eigen, eigen};
pub use inverse::{complex_inverse, inverse};
pub use ndarray::Array2;
pub use num_complex::Complex64 as Complex;

/// A real matrix.
pub type Mat = Array2<f64>;
/// A complex matrix.
pub type ComplexMat = Array2<Complex>;

/// A B.
#[inline(never)]
pub fn product(a: &Mat, b: &Mat) -> Mat {
    a.dot(b)
}

/// A B, for complex matrices.
#[inline(never)]
pub fn complex_product(a: &ComplexMat, b: &ComplexMat) -> ComplexMat {
    a.dot(b)
}
