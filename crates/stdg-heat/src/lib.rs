//! Pennes' bioheat equation for the rise θ over the initial temperature, on the cells and ranks of the acoustics:
//!
//! ```text
//! ρC ∂t θ = div(k ∇θ) − w (ρC)_blood θ + duty · Q
//! ```
//!
//! (Pennes, J. Appl. Physiol. 1, 93, 1948). Each cell is cut into equal finite volumes, the *nodes*. Their fluxes
//! conserve heat, are of fourth order where the mesh is even, and are limited so that no rise turns negative.
//! `docs/heat.md` gives the method.
//!
//! Internal to `stdg-hpc`: nothing here is a stable interface.

mod body;
mod conductor;
mod dose;
mod faces;
mod field;
mod nodes;
mod treatment;

pub use body::Body;
pub use conductor::{BLOOD_CAPACITY, Matter};
pub use field::Field;
pub use nodes::Nodes;
pub use treatment::{Outcome, Treatment};
