//! The complex fields of one brick in single precision, and small matrices along their axes.
//!
//! A *row* is a [`Pack`](stdg_tensor::Pack) of eight complex numbers, one for each Gauss point along x. Unused lanes are
//! zero. A field has its rows as `[z][y]`. A face has its first tangent in the lanes, and a row for each point along the
//! second. The two faces across an axis follow each other.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod algebra;
mod factor;

pub use algebra::{Write, add_from_faces, between_faces, multiply, times, to_faces, transform};
pub use factor::{Factor, factors, row};
