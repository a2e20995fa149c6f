//! Applies an [`Operator`], batch by batch.

use stdg_kernels::{Prior, Traced, spare_len};
use stdg_mesh::Face;
use stdg_tensor::{Degree, MAX_DEGREE, Pack, Quadrature};

use crate::batch::Precision;
use crate::excess::Inputs;
use crate::operator::Operator;

/// Which part of an operator to apply.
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
    outside: Vec<Pack>,
    /// Both sides of u, both sides of the state, the flux, and a spare.
    traces: [Vec<Pack>; 6],
    /// The excess terms of a contrast, and its values at the Gauss points.
    excess: [Vec<Pack>; 2],
    /// For any kernel to overwrite.
    pub spare: Vec<Pack>,
}

impl Workspace {
    /// Room for any degree.
    pub fn new(dimension: usize) -> Self {
        let highest = Degree { time: MAX_DEGREE, space: MAX_DEGREE };
        let trace = highest.trace_len(dimension);
        Self {
            outside: vec![Pack::ZERO; 4 * dimension * trace],
            traces: std::array::from_fn(|_| vec![Pack::ZERO; trace]),
            excess: Default::default(),
            spare: vec![Pack::ZERO; spare_len(dimension, highest)],
        }
    }

    /// Writes the operator applied to `u` into the rows of `batches`. The slab starts from zero.
    pub fn apply(&mut self, operator: &Operator, batches: &[u32], terms: Terms, u: Traced, out: &mut [Pack]) {
        let state = if let Terms::Jacobian(state, _) = terms { state.values } else { &[] };
        for index in batches.iter().map(|&index| index as usize) {
            let rows = operator.layout.batches[index].slab.clone();
            self.apply_batch((operator, index), Precision::Double, terms, u, state, &mut out[rows]);
        }
    }

    /// Like [`Self::apply`], but writes `load` minus the result, and returns the sum of its squares.
    pub fn defect(
        &mut self,
        operator: &Operator,
        batches: &[u32],
        terms: Terms,
        u: Traced,
        load: &[Pack],
        out: &mut [Pack],
    ) -> f64 {
        let mut squares = Pack::ZERO;
        for index in batches.iter().map(|&index| index as usize) {
            let rows = operator.layout.batches[index].slab.clone();
            self.apply_batch((operator, index), Precision::Double, terms, u, load, &mut out[rows.clone()]);
            squares += operator.layout.space.forms.dense.subtract_from(&load[rows.clone()], &mut out[rows]);
        }
        squares.sum()
    }

    /// Writes the rows of one batch. `also` is another vector that the caller goes through, to be fetched ahead.
    #[inline]
    pub fn apply_batch(
        &mut self,
        (operator, index): (&Operator, usize),
        precision: Precision,
        terms: Terms,
        u: Traced,
        also: &[Pack],
        out: &mut [Pack],
    ) {
        let layout = &*operator.layout;
        let batch = &layout.batches[index];
        let dimension = layout.dimension();
        let own = &u.values[precision.range(batch)];
        let mut cells = operator.cells(index, precision);
        let [values, also, traces] = layout.ahead(index + 1, precision, u, also);
        let sites = operator.coefficients.sites(layout, index + 1).map_or(&[][..], |sites| sites.linear(precision));
        cells.ahead = [values, also, traces, sites];
        layout.gather(index, precision, u, &mut self.outside);
        let mut prior = Prior::Nothing;
        if !matches!(terms, Terms::Linear) && cells.model.is_nonlinear() {
            let about = if let Terms::Jacobian(state, quadrature) = terms { Some((state, quadrature)) } else { None };
            let own_state = about.map(|(state, quadrature)| (&state.values[batch.slab.clone()], quadrature));
            batch.kernels.doubles.nonlinear(&cells, own, own_state, out);
            if layout.space.forms.problem.scheme.nonlinear_faces {
                Face::all(dimension).for_each(|face| self.add_nonlinear_face(operator, index, face, u, about, out));
            }
            batch.kernels.doubles.inverse_mass(cells.geometry, out);
            prior = Prior::Terms;
        }
        if let Some(contrast) = operator.coefficients.contrast(layout, index) {
            let [excess, spare] = &mut self.excess;
            let inputs = Inputs { slab: Some((own, &operator.time.matrix)), instant: None, memory: None };
            if prior == Prior::Terms {
                contrast.scale_nonlinear(&layout.space.forms, batch, out, spare);
                excess.resize(out.len(), Pack::ZERO);
                operator.excess((batch, contrast), precision, inputs, excess, spare);
                layout.space.forms.dense.add_scaled(out, 1.0, excess);
            } else {
                operator.excess((batch, contrast), precision, inputs, out, spare);
            }
            prior = Prior::Terms;
        }
        let outside =
            &self.outside[..2 * dimension * batch.parts * precision.degree(batch.degree).trace_len(dimension)];
        precision.kernels(batch).linear(&cells, [own, outside], prior, out, &mut self.spare);
    }

    /// Works in the highest degree on the face, which the term needs to be exact.
    fn add_nonlinear_face(
        &mut self,
        operator: &Operator,
        index: usize,
        face: Face,
        u: Traced,
        about: Option<(Traced, Quadrature)>,
        out: &mut [Pack],
    ) {
        let Operator { layout, coefficients, .. } = operator;
        let batch = &layout.batches[index];
        let dimension = layout.dimension();
        let degree = layout.link(index, face).degree;
        let raised = degree != batch.degree;
        let mut normal = [Pack::ZERO; 3];
        let normals = match coefficients.sites(layout, index) {
            Some(sites) => &sites.normals[about.map_or(Quadrature::Exact, |about| about.1) as usize][face.index()],
            None => {
                normal[face.axis()] =
                    coefficients.flux(index, face).nonlinear * (face.sign() * batch.inverse_widths[face.axis()]);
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
            batch.kernels.doubles.trace(face, &u.values[batch.slab.clone()], inside);
            &self.outside[face.index() * batch.parts * length..][..length]
        };
        let about = about.map(|(state, quadrature)| {
            layout.both_sides(index, face, state, [state_inside, state_outside], spare);
            ([&*state_inside, &*state_outside], quadrature)
        });
        let kernels = if raised { layout.space.forms.kernels(degree) } else { batch.kernels };
        kernels.doubles.nonlinear_face(&coefficients.media[batch.kind.medium], normals, [inside, outside], about, flux);
        if raised {
            degree.common_trace_modes(batch.degree, dimension, |from, to| spare[to] = flux[from]);
        }
        batch.kernels.doubles.lift(face, if raised { &spare[..batch.degree.trace_len(dimension)] } else { flux }, out);
    }
}
