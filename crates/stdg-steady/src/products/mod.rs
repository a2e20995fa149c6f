//! The nonlinear terms, which couple the harmonics.
//!
//! They are quadratic, so harmonic n of N(u, u) is a finite sum:
//! ½ Σ_(a+b=n) N(û_a, û_b) + ½ Σ_(a−b=n) (N(û_a, û_b*) + N(û_b*, û_a)).
//! The carriers of a and b multiply to that of n. So the sum holds for the polynomials too, once the fundamental has
//! been given a carrier like the others.
//!
//! A round needs one harmonic of all cells at a time, and [`BatchProducts`] takes that sum. A pass needs all harmonics
//! of one cell, and [`CellProducts`] multiplies at instants in time. The first is the reference for the second.

mod batch;
mod cell;
mod in_time;
mod instants;
mod place;
mod points;
mod sites;

pub(crate) use self::batch::{BatchProducts, Request};
pub(crate) use self::cell::CellProducts;
