//! The operator of one slab, and block relaxation with it, batch by batch.
//!
//! Unknowns are Legendre coefficients in physical units. Residuals are multiplied by the inverse mass matrix and by
//! √(|K|/M), so that their plain norm is the method's, in any units.

use stdg_mesh::Face;

use crate::basis::{Degree, MAX_DEGREE, Quadrature};
use crate::kernels::{Inverse, spare_len};
use crate::layout::{Layout, Precision, Traced, common_trace_modes};
use crate::simd::{Pack, Real};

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
        let (highest, zeros) = (Degree { time: MAX_DEGREE, space: MAX_DEGREE }, |length| vec![Pack::ZERO; length]);
        let (cell, trace) = (highest.unknowns(dimension), highest.trace_len(dimension));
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

    /// A Gauss–Seidel sweep over `batches` for `operator · u = load`, which keeps the own traces up to date. Pairs
    /// serve only for the linear terms. Returns the sum of the squares of the scaled steps.
    pub fn relax(
        &mut self,
        layout: &Layout,
        batches: &[u32],
        (precision, terms): (Precision, Terms),
        [u, traces]: [&mut [Pack]; 2],
        load: &[Pack],
    ) -> f64 {
        let mut squares = 0.0;
        for index in batches.iter().map(|&index| index as usize) {
            let rows = precision.range(&layout.batches[index]);
            let product = &mut self.product[..rows.len()];
            self.faces.apply((layout, index), precision, terms, Traced { values: u, traces }, load, product);
            squares += if precision == Precision::Paired {
                correct(layout, index, [&load[rows.clone()], product], &mut u[rows], &mut self.faces.spare)
            } else {
                layout.space.forms.dense.subtract_from(&load[rows.clone()], product);
                self.correct_doubles(layout, index, &mut u[rows])
            };
            layout.publish_batch(index, precision, u, traces);
        }
        squares
    }

    /// Adds to `u` each cell's block inverse times `defect`: with [`Self::defect`], a Jacobi sweep. Returns what
    /// [`Self::relax`] does.
    pub fn add_block_inverse(&mut self, layout: &Layout, defect: &[Pack], u: &mut [Pack]) -> f64 {
        let mut squares = 0.0;
        for (index, batch) in layout.batches.iter().enumerate() {
            self.product[..batch.slab.len()].copy_from_slice(&defect[batch.slab.clone()]);
            squares += self.correct_doubles(layout, index, &mut u[batch.slab.clone()]);
        }
        squares
    }

    /// For the defect in `product`. Only scaled numbers pass through single precision, so any units fit.
    fn correct_doubles(&mut self, layout: &Layout, index: usize, u: &mut [Pack]) -> f64 {
        let (batch, dense) = (&layout.batches[index], layout.space.forms.dense);
        let ([defect, step, zeros], size) =
            (self.pairs.each_mut().map(|x| &mut x[..batch.pairs.len()]), batch.instant.len());
        dense.pair(&self.product[..u.len()], size, defect);
        step.fill(Pack::ZERO);
        let squares = with_inverse(layout, index, &[Pack::splat(1.0); 2], |inverse| {
            batch.pair_kernels.correct(inverse, [defect, zeros], step, &mut self.faces.spare)
        });
        dense.unpair(step, size, &mut self.product[..u.len()]);
        for (u, step) in u.chunks_mut(size).zip(self.product.chunks(size)) {
            dense.gain(u, &layout.weights(batch).inverse_energy, 1.0, step, size / layout.space.forms.components());
        }
        squares
    }
}

/// Adds to a batch's pairs its block inverse times `defect[0] − defect[1]`.
#[inline]
fn correct(layout: &Layout, index: usize, defect: [&[Pack]; 2], u: &mut [Pack], spare: &mut [Pack]) -> f64 {
    let batch = &layout.batches[index];
    with_inverse(layout, index, &layout.weights(batch).inverse_energy, |inverse| {
        batch.pair_kernels.correct(inverse, defect, u, spare)
    })
}

#[inline]
fn with_inverse<R>(layout: &Layout, index: usize, scale: &[Pack; 2], action: impl FnOnce(&Inverse) -> R) -> R {
    let (batch, dense) = (&layout.batches[index], layout.space.forms.dense);
    let own_blocks = batch.mapped.as_ref().map_or(&[][..], |mapped| &mapped.own_blocks);
    let solve_own = |defect: &[Pack], solution: &mut [Pack]| {
        own_blocks.iter().for_each(|(lane, block)| block.solve(dense, *lane, defect, solution));
    };
    action(&Inverse {
        time_bases: &batch.block.time_bases,
        groups: &batch.block.groups,
        rotation: batch.mapped.as_ref().and_then(|mapped| mapped.rotation.as_deref()),
        exceptions: if own_blocks.is_empty() { None } else { Some(&solve_own) },
        scale,
    })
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
        let (batch, dimension) = (&layout.batches[index], layout.dimension());
        let (mut cells, own) = (layout.cells_in(batch, precision), &u.values[precision.range(batch)]);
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
        let (batch, dimension, degree) = (&layout.batches[index], layout.dimension(), layout.link(index, face).degree);
        let (raised, mut normal) = (degree != batch.degree, [Pack::ZERO; 3]);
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
