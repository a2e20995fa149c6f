//! The nonlinear terms of one brick, by collocation at its Gauss points in time and space. The face term is left out.

use std::array::from_fn;

use bytemuck::cast;
use stdg_linalg::ComplexMat;
use stdg_physics::{Jet, Model, State};
use stdg_rows::{Factor, Write, multiply};
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{Pack, Rule, array, vectorized};

use super::time::InTime;
use crate::rows::Extents;

/// What the terms of a brick depend on, for the scaled unknowns. Lengths are in units of cτ.
pub(crate) struct Nonlinearity<'a> {
    pub model: Model,
    pub inverse_widths: [f64; 3],
    /// In axisymmetry, 1/y for each row.
    pub inverse_radii: &'a [f64],
    /// On the terms of p and of v, as fields. They are empty where the medium is the model's.
    pub factors: &'a [Vec<Pack>; 2],
}

/// The matrices and the memory for finding them.
pub(super) struct Collocation<T, const N: usize> {
    extents: Extents,
    /// From the eigenvectors in time to the Gauss points, and back.
    bases: [InTime<T>; 2],
    derivative: Factor,
    /// At two times in each lane: the fields, and then their terms.
    values: Vec<T>,
    /// ∂u/∂ξ_k at two of those times.
    slopes: Vec<T>,
}

impl<T: Lanes, const N: usize> Collocation<T, N> {
    /// `into` and `back` change between the modes and the eigenvectors in time.
    pub fn new(extents: Extents, [into, back]: &[TimeMatrix; 2]) -> Self {
        let modes = extents.degree.time_modes();
        let [time, space] = [modes, N].map(Rule::gauss);
        let sum = |g: usize, term: &dyn Fn(usize) -> f64| if g < modes { (0..modes).map(term).sum() } else { 0.0 };
        let to_points = from_fn(|g| from_fn(|j| sum(g, &|a| time.values[g][a] * back[a][j])));
        let from_points = from_fn(|j| from_fn(|g| sum(g, &|a| into[j][a] * time.tests[g][a])));
        let slope = |(g, h): (usize, usize)| (0..N).map(|k| space.slopes[g][k] * space.tests[h][k]).sum::<f64>().into();
        Self {
            extents,
            bases: [to_points, from_points].map(|matrix| InTime::new(&matrix, extents.pairs)),
            derivative: Factor::new(&ComplexMat::from_shape_fn((N, N), slope)),
            values: vec![T::zeroed(); extents.pairs * extents.fields()],
            slopes: vec![T::zeroed(); extents.dimension * extents.fields()],
        }
    }

    /// Fills `terms` with N(u, u) for the `solution` of all pairs.
    pub fn terms(&mut self, nonlinearity: &Nonlinearity, solution: &[T], terms: &mut [T]) {
        let Extents { dimension, field, .. } = self.extents;
        self.bases[0].apply(solution, &mut self.values);
        for values in self.values.chunks_mut(self.extents.fields()) {
            for (axis, slopes) in self.slopes.chunks_mut(values.len()).enumerate() {
                for (values, slopes) in values.chunks(field).zip(slopes.chunks_mut(field)) {
                    multiply::<T, N>(axis, &self.derivative, values, slopes, Write::Replace);
                }
            }
            let at_points = if dimension == 2 { at_points::<T, 2> } else { at_points::<T, 3> };
            at_points(nonlinearity, &self.slopes, values);
        }
        self.bases[1].apply(&self.values, terms);
    }
}

/// Replaces `values` by their terms.
fn at_points<T: Lanes, const D: usize>(nonlinearity: &Nonlinearity, slopes: &[T], values: &mut [T]) {
    let Nonlinearity { model, inverse_widths, inverse_radii, factors } = *nonlinearity;
    let field = values.len() / (D + 1);
    vectorized! {
        for row in 0..field {
            let u = State::<T, D>::from_fn(#[inline(always)] |c| values[c * field + row]);
            let gradient = array!(|k| {
                State::from_fn(#[inline(always)] |c| slopes[(k * (D + 1) + c) * field + row] * inverse_widths[k])
            });
            let mut jet = Jet::new(u, gradient);
            if let Some(&inverse_radius) = inverse_radii.get(row) {
                jet.divergence.add_scaled(inverse_radius, u.v.0[1]);
            }
            let terms = model.nonlinear(&jet, u);
            for c in 0..=D {
                values[c * field + row] = match factors[c.min(1)].get(row) {
                    Some(&factors) => terms.get(c) * cast::<_, T>(factors),
                    None => terms.get(c),
                };
            }
        }
    }
}
