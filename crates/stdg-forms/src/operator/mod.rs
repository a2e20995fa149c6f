//! The operator of one slab, batch by batch.
//!
//! Unknowns are Legendre coefficients in physical units. Residuals are multiplied by the inverse mass matrix and by
//! √(|K|/M), so that their plain norm is the method's, in any units.

mod relax;

use stdg_mesh::Face;

use crate::basis::{Degree, MAX_DEGREE, Quadrature};
use crate::kernels::spare_len;
use crate::layout::{Layout, Precision, Traced, common_trace_modes};
use crate::simd::Pack;

/// Which operator to apply.
#[derive(Clone, Copy)]
pub enum Terms<'a> {
    /// The linear part.
    Linear,
    /// All of it.
    Nonlinear,
    /// Its derivative at this state.
    Jacobian(Traced<'a>, Quadrature),
}

/// The memory that one batch needs, so that nothing is allocated in a sweep.
pub struct Workspace {
    faces: Faces,
    product: Vec<Pack>,
    /// A defect and a step as pairs, and zeros.
    pairs: [Vec<Pack>; 3],
}

struct Faces {
    outside: Vec<Pack>,
    /// Both sides of u, both sides of the state, the flux, and a spare.
    traces: [Vec<Pack>; 6],
    spare: Vec<Pack>,
}

impl Workspace {
    /// Room for any degree.
    pub fn new(dimension: usize) -> Self {
        let highest = Degree { time: MAX_DEGREE, space: MAX_DEGREE };
        let zeros = |length| vec![Pack::ZERO; length];
        let cell = highest.unknowns(dimension);
        let trace = highest.trace_len(dimension);
        let traces = std::array::from_fn(|_| zeros(trace));
        let spare = zeros(spare_len(dimension, highest));
        let faces = Faces { outside: zeros(4 * dimension * trace), traces, spare };
        Self {
            faces,
            product: zeros(cell),
            pairs: std::array::from_fn(|_| zeros(highest.paired().unknowns(dimension))),
        }
    }

    /// Writes the operator applied to `u` into the rows of `batches`. The slab starts from zero.
    pub fn apply(&mut self, layout: &Layout, batches: &[u32], terms: Terms, u: Traced, out: &mut [Pack]) {
        for index in batches.iter().map(|&index| index as usize) {
            let state = if let Terms::Jacobian(state, _) = terms { state.values } else { &[] };
            self.faces.apply(
                (layout, index),
                Precision::Double,
                terms,
                u,
                state,
                &mut out[layout.batches[index].slab.clone()],
            );
        }
    }

    /// Like [`Self::apply`], but writes `load` minus the result, and returns the sum of its squares.
    pub fn defect(
        &mut self,
        layout: &Layout,
        batches: &[u32],
        terms: Terms,
        u: Traced,
        load: &[Pack],
        out: &mut [Pack],
    ) -> f64 {
        let mut squares = Pack::ZERO;
        for index in batches.iter().map(|&index| index as usize) {
            let rows = layout.batches[index].slab.clone();
            self.faces.apply((layout, index), Precision::Double, terms, u, load, &mut out[rows.clone()]);
            squares += layout.space.forms.dense.subtract_from(&load[rows.clone()], &mut out[rows]);
        }
        squares.sum()
    }
}

impl Faces {
    /// `also` is another vector of the slab that the caller goes through.
    #[inline]
    fn apply(
        &mut self,
        (layout, index): (&Layout, usize),
        precision: Precision,
        terms: Terms,
        u: Traced,
        also: &[Pack],
        out: &mut [Pack],
    ) {
        let batch = &layout.batches[index];
        let dimension = layout.dimension();
        let mut cells = layout.cells_in(batch, precision);
        let own = &u.values[precision.range(batch)];
        cells.ahead = layout.ahead(index + 1, precision, u, also);
        layout.gather(index, precision, u, &mut self.outside);
        let nonlinear = !matches!(terms, Terms::Linear) && cells.model.is_nonlinear();
        if nonlinear {
            let about = if let Terms::Jacobian(state, quadrature) = terms { Some((state, quadrature)) } else { None };
            batch.kernels.nonlinear(
                &cells,
                own,
                about.map(|(state, quadrature)| (&state.values[batch.slab.clone()], quadrature)),
                out,
            );
            if layout.space.forms.problem.scheme.nonlinear_faces {
                Face::all(dimension).for_each(|face| self.add_nonlinear_face(layout, index, face, u, about, out));
            }
            batch.kernels.inverse_mass(cells.geometry, out);
        }
        let outside =
            &self.outside[..2 * dimension * batch.parts * precision.degree(batch.degree).trace_len(dimension)];
        precision.kernels(batch).linear(&cells, [own, outside], nonlinear, out, &mut self.spare);
    }

    /// Works in the highest degree on the face, which the term needs to be exact.
    fn add_nonlinear_face(
        &mut self,
        layout: &Layout,
        index: usize,
        face: Face,
        u: Traced,
        about: Option<(Traced, Quadrature)>,
        out: &mut [Pack],
    ) {
        let batch = &layout.batches[index];
        let dimension = layout.dimension();
        let degree = layout.link(index, face).degree;
        let raised = degree != batch.degree;
        let mut normal = [Pack::ZERO; 3];
        let normals = match &batch.mapped {
            Some(mapped) => &mapped.normals[about.map_or(Quadrature::Exact, |about| about.1) as usize][face.index()],
            None => {
                normal[face.axis()] =
                    layout.flux(batch, face).nonlinear * (face.sign() * batch.block.inverse_widths[face.axis()]);
                &normal[..dimension]
            }
        };
        let length = degree.trace_len(dimension);
        let [inside, outside, state_inside, state_outside, flux, spare] =
            self.traces.each_mut().map(|t| &mut t[..length]);
        let outside = if raised {
            layout.both_sides(index, face, u, [inside, outside], spare);
            outside
        } else {
            batch.kernels.trace(face, &u.values[batch.slab.clone()], inside);
            &self.outside[face.index() * batch.parts * length..][..length]
        };
        let about = about.map(|(state, quadrature)| {
            layout.both_sides(index, face, state, [state_inside, state_outside], spare);
            ([&*state_inside, &*state_outside], quadrature)
        });
        let kernels = if raised { layout.space.forms.kernels(degree).0 } else { batch.kernels };
        kernels.nonlinear_face(layout.model(batch), normals, [inside, outside], about, flux);
        if raised {
            common_trace_modes(dimension, degree, batch.degree, |from, to| spare[to] = flux[from]);
        }
        batch.kernels.lift(face, if raised { &spare[..batch.degree.trace_len(dimension)] } else { flux }, out);
    }
}
