//! The nonlinear terms, which couple the harmonics.
//!
//! They are quadratic, so harmonic n of N(u, u) is a finite sum:
//! ½ Σ_(a+b=n) N(û_a, û_b) + ½ Σ_(a−b=n) (N(û_a, û_b*) + N(û_b*, û_a)).
//! The carriers of a and b multiply to that of n. So the sum holds for the polynomials too, once the fundamental has
//! been given a carrier like the others.

mod instants;
mod points;

use rustc_hash::FxHashMap;
use stdg_forms::{Batch, Layout, Operator, Precision, Sampler};
use stdg_mesh::Face;
use stdg_physics::Period;
use stdg_tensor::{Pack, Phasor, Quadrature, TensorRule};

use self::instants::Instants;
use self::points::{Pointwise, Product};
use crate::amplitudes::Amplitudes;

/// Which harmonics of the terms to find.
#[derive(Clone, Copy)]
pub(crate) enum Harmonics {
    /// This one.
    One(usize),
    /// All of them, one after another. The factors above the harmonic `highest` count as zero.
    All { highest: usize, captures_shocks: bool },
}

/// The terms of one batch.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub operator: &'a Operator,
    pub batch: usize,
    pub harmonics: Harmonics,
}

/// Computes the terms, reusing its memory.
pub(crate) struct Products {
    period: Period,
    sampler: Sampler,
    /// These two are [`Pointwise`]'s.
    tables: Vec<[Vec<Pack>; 4]>,
    phases: Vec<Phasor<Pack>>,
    /// By the highest harmonic of the factors.
    instants: FxHashMap<usize, Instants>,
    at_points: Vec<Pack>,
    modes: Vec<Pack>,
    terms: Vec<Pack>,
    traces: [Vec<Pack>; 3],
}

impl Products {
    pub fn new(layout: &Layout, period: Period) -> Self {
        Self {
            period,
            sampler: Sampler::new(&layout.space),
            tables: vec![Default::default(); period.harmonics],
            phases: Vec::new(),
            instants: FxHashMap::default(),
            at_points: Vec::new(),
            modes: Vec::new(),
            terms: Vec::new(),
            traces: Default::default(),
        }
    }

    /// The harmonics of the factors and those of the product that are found.
    fn counts(&self, request: Request) -> [usize; 2] {
        match request.harmonics {
            Harmonics::One(_) => [self.period.harmonics, 1],
            // The product reaches twice as high, but where the factors end it has faded too.
            Harmonics::All { highest, .. } => [highest, self.period.harmonics.min(2 * highest).min(highest + 8)],
        }
    }

    /// Subtracts the terms within the cells from `load`. `values` gives the batch's coefficients of a harmonic.
    pub fn subtract_in_cells<'a>(&mut self, request: Request, values: impl Fn(usize) -> &'a [Pack], load: &mut [Pack]) {
        let layout = &*request.operator.layout;
        let batch = &layout.batches[request.batch];
        let modes = batch.degree.line_modes();
        let nodes = TensorRule::volume(Quadrature::Exact.rule(modes), layout.dimension());
        for (harmonic, tables) in (1..=self.counts(request)[0]).zip(&mut self.tables) {
            for (k, table) in tables[..=layout.dimension()].iter_mut().enumerate() {
                self.sampler.kronecker.apply(nodes.of_cell(modes, k.checked_sub(1)), None, values(harmonic), table);
            }
        }
        self.integrate(request, batch, nodes, None);
        std::mem::swap(&mut self.terms, &mut self.modes);
        self.subtract_terms(request, load);
    }

    /// Subtracts the terms on the faces from `load`, if the scheme has them.
    pub fn subtract_on_faces(&mut self, request: Request, amplitudes: &Amplitudes, load: &mut [Pack]) {
        let Operator { layout, coefficients, .. } = request.operator;
        if !layout.space.forms.problem.scheme.nonlinear_faces {
            return;
        }
        let batch = &layout.batches[request.batch];
        let [highest, count] = self.counts(request);
        self.terms.clear();
        self.terms.resize(count * batch.slab.len(), Pack::ZERO);
        for face in Face::all(layout.dimension()) {
            let applies = coefficients.flux(request.batch, face).nonlinear;
            if applies == Pack::ZERO {
                continue;
            }
            let degree = layout.link(request.batch, face).degree;
            let nodes = TensorRule::face(Quadrature::Exact.rule(degree.line_modes()), layout.dimension(), face);
            self.traces.iter_mut().for_each(|trace| trace.resize(degree.trace_len(layout.dimension()), Pack::ZERO));
            for (harmonic, tables) in (1..=highest).zip(&mut self.tables) {
                let [inside, outside, spare] = &mut self.traces;
                layout.both_sides(request.batch, face, amplitudes.of(harmonic), [inside, outside], spare);
                for (trace, table) in self.traces[..2].iter().zip(tables) {
                    self.sampler.kronecker.apply(nodes.of_trace(degree.line_modes()), None, trace, table);
                }
            }
            self.integrate(request, batch, nodes, Some(applies));
            for (modes, terms) in
                self.modes.chunks(self.modes.len() / count).zip(self.terms.chunks_mut(batch.slab.len()))
            {
                batch.kernels.doubles.lift(face, modes, terms);
            }
        }
        self.subtract_terms(request, load);
    }

    /// Subtracts `terms` times the inverse of the mass matrix.
    fn subtract_terms(&mut self, Request { operator, batch: index, .. }: Request, load: &mut [Pack]) {
        let layout = &*operator.layout;
        let (forms, mesh, batch) = (&layout.space.forms, layout.space.part.mesh(), &layout.batches[index]);
        for (terms, load) in self.terms.chunks_mut(batch.slab.len()).zip(load.chunks_mut(batch.slab.len())) {
            // The cells of a layer are mapped only for their damping, and their sites would take much memory.
            if !mesh.is_box() || mesh.is_axisymmetric() {
                batch.kernels.doubles.inverse_mass(operator.cells(index, Precision::Double).geometry, terms);
            }
            if let Some(contrast) = operator.coefficients.contrast(layout, index) {
                contrast.scale_nonlinear(forms, batch, terms, &mut self.modes);
            }
            forms.dense.add_scaled(load, -1.0, terms);
        }
    }

    /// From `tables` to `modes`. On a face, `applies` is 1 in the lanes that have the term.
    fn integrate(&mut self, request: Request, batch: &Batch, nodes: TensorRule, applies: Option<Pack>) {
        let layout = &*request.operator.layout;
        let [highest, count] = self.counts(request);
        let Self { period, sampler, tables, phases, instants, at_points, modes, .. } = self;
        sampler.locate_and_measure(&layout.space, batch, nodes);
        sampler.phases(period.carrier(2).map(|x| x / 2.0), phases);
        at_points.resize(count * 2 * (layout.dimension() + 1) * nodes.len(), Pack::ZERO);
        let product = match request.harmonics {
            Harmonics::One(number) => Product::Harmonic(number),
            Harmonics::All { captures_shocks, .. } => {
                let instants = instants.entry(highest).or_insert_with(|| Instants::new(highest, count));
                Product::All { instants, count, captures_shocks }
            }
        };
        let (simd, model, tables, terms) =
            (layout.space.forms.simd, layout.model(batch), &tables[..highest], &mut at_points[..]);
        if layout.dimension() == 2 {
            simd.dispatch(Pointwise::<2> { period, model, sampler, tables, phases, product, applies, terms });
        } else {
            simd.dispatch(Pointwise::<3> { period, model, sampler, tables, phases, product, applies, terms });
        }
        sampler.kronecker.apply(nodes.projection(batch.degree.line_modes()), None, at_points, modes);
    }
}
