//! One harmonic of the nonlinear terms of a batch.

use stdg_forms::{Layout, Operator, Precision, Sampler};
use stdg_mesh::Face;
use stdg_physics::Period;
use stdg_tensor::{Pack, Phasor, Quadrature, TensorRule};

use super::points::Pointwise;
use crate::amplitudes::Amplitudes;

/// Which terms to find.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub operator: &'a Operator,
    pub batch: usize,
    pub harmonic: usize,
}

/// Computes the terms, reusing its memory.
pub(crate) struct BatchProducts {
    period: Period,
    sampler: Sampler,
    /// These two are [`Pointwise`]'s.
    tables: Vec<[Vec<Pack>; 4]>,
    phases: Vec<Phasor<Pack>>,
    at_points: Vec<Pack>,
    modes: Vec<Pack>,
    terms: Vec<Pack>,
    traces: [Vec<Pack>; 3],
}

impl BatchProducts {
    pub fn new(layout: &Layout, period: Period) -> Self {
        Self {
            period,
            sampler: Sampler::new(&layout.space),
            tables: vec![Default::default(); period.harmonics],
            phases: Vec::new(),
            at_points: Vec::new(),
            modes: Vec::new(),
            terms: Vec::new(),
            traces: Default::default(),
        }
    }

    /// Subtracts the terms, times the inverse of the mass matrix, from `load`.
    pub fn subtract(&mut self, request: Request, amplitudes: &Amplitudes, load: &mut [Pack]) {
        let Request { operator, batch: index, .. } = request;
        let layout = &*operator.layout;
        let (forms, mesh, batch) = (&layout.space.forms, layout.space.part.mesh(), &layout.batches[index]);
        self.find_in_cells(request, amplitudes);
        if forms.problem.scheme.nonlinear_faces {
            Face::all(layout.dimension()).for_each(|face| self.add_on_face(request, amplitudes, face));
        }
        // The cells of a layer are mapped only for their damping, and their sites would take much memory.
        if !mesh.is_box() || mesh.is_axisymmetric() {
            batch.kernels.doubles.inverse_mass(operator.cells(index, Precision::Double).geometry, &mut self.terms);
        }
        if let Some(contrast) = operator.coefficients.contrast(layout, index) {
            contrast.scale_nonlinear(forms, batch, &mut self.terms, &mut self.modes);
        }
        forms.dense.add_scaled(load, -1.0, &self.terms);
    }

    /// Sets `terms` to those within the cells.
    fn find_in_cells(&mut self, request: Request, amplitudes: &Amplitudes) {
        let layout = &*request.operator.layout;
        let batch = &layout.batches[request.batch];
        let modes = batch.degree.line_modes();
        let nodes = TensorRule::volume(Quadrature::Exact.rule(modes), layout.dimension());
        for (values, tables) in amplitudes.values.iter().zip(&mut self.tables) {
            let values = &values[batch.slab.clone()];
            for (k, table) in tables[..=layout.dimension()].iter_mut().enumerate() {
                self.sampler.kronecker.apply(nodes.of_cell(modes, k.checked_sub(1)), None, values, table);
            }
        }
        self.integrate(request, nodes, None);
        std::mem::swap(&mut self.terms, &mut self.modes);
    }

    /// Adds those on one face to `terms`.
    fn add_on_face(&mut self, request: Request, amplitudes: &Amplitudes, face: Face) {
        let Operator { layout, coefficients, .. } = request.operator;
        let applies = coefficients.flux(request.batch, face).nonlinear;
        if applies == Pack::ZERO {
            return;
        }
        let degree = layout.link(request.batch, face).degree;
        let nodes = TensorRule::face(Quadrature::Exact.rule(degree.line_modes()), layout.dimension(), face);
        self.traces.iter_mut().for_each(|trace| trace.resize(degree.trace_len(layout.dimension()), Pack::ZERO));
        for (harmonic, tables) in (1..).zip(&mut self.tables) {
            let [inside, outside, spare] = &mut self.traces;
            layout.both_sides(request.batch, face, amplitudes.of(harmonic), [inside, outside], spare);
            for (trace, table) in self.traces[..2].iter().zip(tables) {
                self.sampler.kronecker.apply(nodes.of_trace(degree.line_modes()), None, trace, table);
            }
        }
        self.integrate(request, nodes, Some(applies));
        layout.batches[request.batch].kernels.doubles.lift(face, &self.modes, &mut self.terms);
    }

    /// From `tables` to `modes`. On a face, `applies` is 1 in the lanes that have the term.
    fn integrate(&mut self, Request { operator, batch, harmonic }: Request, nodes: TensorRule, applies: Option<Pack>) {
        let layout = &*operator.layout;
        let batch = &layout.batches[batch];
        let Self { period, sampler, tables, phases, at_points, modes, .. } = self;
        sampler.locate_and_measure(&layout.space, batch, nodes);
        sampler.phases(super::sites::carrier_of_fundamental(period), phases);
        at_points.resize(2 * (layout.dimension() + 1) * nodes.len(), Pack::ZERO);
        let (simd, model, terms) = (layout.space.forms.simd, layout.model(batch), &mut at_points[..]);
        if layout.dimension() == 2 {
            simd.dispatch(Pointwise::<2> { period, model, sampler, tables, phases, harmonic, applies, terms });
        } else {
            simd.dispatch(Pointwise::<3> { period, model, sampler, tables, phases, harmonic, applies, terms });
        }
        sampler.kronecker.apply(nodes.projection(batch.degree.line_modes()), None, at_points, modes);
    }
}
