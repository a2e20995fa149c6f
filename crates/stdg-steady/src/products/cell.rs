//! All harmonics of the nonlinear terms of one cell, in [chords](crate::chord).

use rustc_hash::FxHashMap;
use stdg_forms::{Batch, Layout, Operator, Sampler};
use stdg_mesh::Face;
use stdg_physics::Period;
use stdg_tensor::{LANES, Pack, Quadrature, Rule, TensorRule};

use super::in_time::InTime;
use super::instants::Instants;
use super::sites::{Geometry, Site, sites};
use crate::amplitudes::{Amplitudes, pressure_squares};
use crate::{chord, pieces};

/// The product reaches twice as high as its factors, but so far above them it has faded too.
const MOST_HARMONICS_GAINED: usize = 8;

/// Computes the terms, reusing its memory.
pub(crate) struct CellProducts {
    captures_shocks: bool,
    /// A pressure below this is left out of the factors.
    pub negligible: f64,
    /// Of each own cell that is nonlinear.
    geometries: Vec<Geometry>,
    integrator: Integrator,
    /// The values at the Gauss points.
    at_gauss: Vec<Pack>,
}

/// Takes the factors at the points of a rule to the modes of their product.
struct Integrator {
    period: Period,
    sampler: Sampler,
    /// By the highest harmonic of the factors.
    instants: FxHashMap<usize, Instants>,
    /// These two are [`InTime`]'s.
    tables: [Vec<Pack>; 4],
    terms: Vec<Pack>,
    modes: Vec<Pack>,
}

/// The factors of one product.
#[derive(Clone, Copy)]
struct Factors<'a> {
    layout: &'a Layout,
    batch: &'a Batch,
    highest: usize,
}

impl Integrator {
    /// From `tables` to `modes`. Returns the number of their chords.
    fn integrate(&mut self, factors: Factors, nodes: TensorRule, sites: &[Site], damps_front: bool) -> usize {
        let Self { period, sampler, instants, tables, terms, modes } = self;
        let Factors { layout, batch, highest } = factors;
        let wanted = period.harmonics.min(highest + highest.min(MOST_HARMONICS_GAINED));
        let instants = &*instants.entry(highest).or_insert_with(|| Instants::new(highest, wanted));
        let (dimension, model, is_on_face) = (layout.dimension(), layout.model(batch), nodes.face.is_some());
        let length = instants.chords() * 2 * (dimension + 1) * nodes.len();
        pieces::extend(terms, length);
        let terms = &mut terms[..length];
        let work =
            InTime { dimension, period, model, sites, is_on_face, tables, highest, instants, damps_front, terms };
        layout.space.forms.simd.dispatch(work);
        sampler.kronecker.apply(nodes.projection(batch.degree.line_modes()), None, terms, modes);
        instants.chords()
    }
}

impl CellProducts {
    pub fn new(operator: &Operator, period: Period, captures_shocks: bool) -> Self {
        let layout = &*operator.layout;
        let mut sampler = Sampler::new(&layout.space);
        let mut geometries: Vec<_> = (0..layout.space.part.owned()).map(|_| Geometry::default()).collect();
        for (index, batch) in layout.batches.iter().enumerate().filter(|(_, batch)| layout.model(batch).is_nonlinear())
        {
            for (&cell, geometry) in batch.cells.iter().zip(Geometry::of_batch(&mut sampler, operator, &period, index))
            {
                geometries[cell] = geometry;
            }
        }
        let integrator = Integrator {
            period,
            sampler,
            instants: FxHashMap::default(),
            tables: Default::default(),
            terms: Vec::new(),
            modes: Vec::new(),
        };
        Self { captures_shocks, negligible: 0.0, geometries, integrator, at_gauss: Vec::new() }
    }

    /// Those of a cell of this batch with the chords `u`, unless it has no terms.
    fn factors<'a>(&self, layout: &'a Layout, batch: &'a Batch, u: &[Pack]) -> Option<Factors<'a>> {
        let highest_in = |(chord, u): (usize, &[Pack])| {
            let squares = pressure_squares(layout, batch, u);
            let matters =
                |&lane: &usize| squares.0[lane].sqrt() * chord::harmonic(chord, lane) as f64 > self.negligible;
            (0..LANES).rfind(matters).map(|lane| chord::harmonic(chord, lane))
        };
        let highest = u.chunks(batch.slab.len()).enumerate().rev().find_map(highest_in)?;
        layout.model(batch).is_nonlinear().then_some(Factors { layout, batch, highest })
    }

    /// Subtracts from `load` the terms within an own cell that has the chords `u`.
    pub fn subtract_in_cell(&mut self, layout: &Layout, cell: usize, u: &[Pack], load: &mut Vec<Pack>) {
        let batch = &layout.batches[layout.batch_of(cell).0];
        let Some(factors) = self.factors(layout, batch, u) else { return };
        let modes = batch.degree.line_modes();
        let nodes = TensorRule::volume(Quadrature::Exact.rule(modes), layout.dimension());
        let u = &u[..chord::count(factors.highest) * batch.slab.len()];
        let Integrator { sampler, tables, .. } = &mut self.integrator;
        for (k, table) in tables[..=layout.dimension()].iter_mut().enumerate() {
            sampler.kronecker.apply(nodes.of_cell(modes, k.checked_sub(1)), None, u, table);
        }
        self.integrator.integrate(factors, nodes, &self.geometries[cell].sites, self.captures_shocks);
        self.subtract_modes(layout, cell, load);
    }

    /// Subtracts the terms on the faces of the cells of batch `index` from their `loads`, if the scheme has them.
    ///
    /// `chords` and `loads` have an entry for each own cell, and `amplitudes` hold the same as `chords`.
    pub fn subtract_on_faces(
        &mut self,
        (operator, index): (&Operator, usize),
        (amplitudes, chords): (&Amplitudes, &[Vec<Pack>]),
        loads: &mut [Vec<Pack>],
    ) {
        let layout = &*operator.layout;
        let batch = &layout.batches[index];
        let cells = &batch.cells[..batch.used];
        let factors: Vec<_> = cells.iter().map(|&cell| self.factors(layout, batch, &chords[cell])).collect();
        if !layout.space.forms.problem.scheme.nonlinear_faces || factors.iter().all(Option::is_none) {
            return;
        }
        let mut terms = vec![Vec::new(); cells.len()];
        for face in Face::all(layout.dimension()) {
            let applies = operator.coefficients.flux(index, face).nonlinear;
            let of_lane = |(factors, applies): (&Option<_>, f64)| factors.filter(|_| applies != 0.0);
            let factors: Vec<_> = factors.iter().zip(applies.0).map(of_lane).collect();
            self.add_on_face((layout, index, face), amplitudes, &factors, &mut terms);
        }
        for (&cell, terms) in cells.iter().zip(&terms).filter(|(_, terms)| !terms.is_empty()) {
            self.integrator.modes.clone_from(terms);
            self.subtract_modes(layout, cell, &mut loads[cell]);
        }
    }

    /// Adds those on one face to the `terms` of each lane that has `factors`.
    fn add_on_face(
        &mut self,
        (layout, index, face): (&Layout, usize, Face),
        amplitudes: &Amplitudes,
        factors: &[Option<Factors>],
        terms: &mut [Vec<Pack>],
    ) {
        let batch = &layout.batches[index];
        let degree = layout.link(index, face).degree;
        let length = degree.trace_len(layout.dimension());
        let highest: Vec<_> = factors.iter().map(|factors| factors.map_or(0, |factors| factors.highest)).collect();
        let zeros = |&highest: &usize| [(); 2].map(|()| vec![Pack::ZERO; chord::count(highest) * length]);
        let mut traces: Vec<_> = highest.iter().map(zeros).collect();
        let [mut inside, mut outside, mut spare] = [(); 3].map(|()| vec![Pack::ZERO; length]);
        for harmonic in 1..=highest.iter().copied().max().unwrap_or(0) {
            layout.both_sides(index, face, amplitudes.of(harmonic), [&mut inside, &mut outside], &mut spare);
            let (chord, place) = chord::place(harmonic);
            for (lane, traces) in traces.iter_mut().enumerate().filter(|(lane, _)| harmonic <= highest[*lane]) {
                for (side, trace) in [&inside, &outside].into_iter().zip(traces) {
                    chord::copy_lane((side, lane), (&mut trace[chord::range(chord, length)], place));
                }
            }
        }

        let integrator = &mut self.integrator;
        let nodes = TensorRule::face(Quadrature::Exact.rule(degree.line_modes()), layout.dimension(), face);
        let sites = sites(&mut integrator.sampler, (&layout.space, batch), &integrator.period, nodes);
        for (lane, terms) in terms.iter_mut().enumerate() {
            let Some(factors) = factors[lane] else { continue };
            for (trace, table) in traces[lane].iter().zip(&mut integrator.tables) {
                integrator.sampler.kronecker.apply(nodes.of_trace(degree.line_modes()), None, trace, table);
            }
            let chords = integrator.integrate(factors, nodes, &sites[lane], false);
            pieces::extend(terms, chords * batch.slab.len());
            let on_face = integrator.modes.chunks(integrator.modes.len() / chords);
            for (modes, terms) in on_face.zip(terms.chunks_mut(batch.slab.len())) {
                batch.kernels.doubles.lift(face, modes, terms);
            }
        }
    }

    /// Subtracts the integrator's `modes` from `load`, times the [factors](Geometry::factors) of the cell.
    fn subtract_modes(&mut self, layout: &Layout, cell: usize, load: &mut Vec<Pack>) {
        let Integrator { sampler, modes, .. } = &mut self.integrator;
        let factors = &self.geometries[cell].factors;
        if !factors.is_empty() {
            let line_modes = layout.degrees()[cell].line_modes();
            let gauss = TensorRule::volume(Rule::gauss(line_modes), layout.dimension());
            sampler.kronecker.apply(gauss.of_cell(line_modes, None), None, modes, &mut self.at_gauss);
            for (field, values) in self.at_gauss.chunks_mut(factors.len()).enumerate() {
                let quantity = (field % (layout.dimension() + 1)).min(1);
                values.iter_mut().zip(factors).for_each(|(value, factors)| *value = *value * factors[quantity]);
            }
            sampler.kronecker.apply(gauss.projection(line_modes), None, &self.at_gauss, modes);
        }
        pieces::add_scaled(layout.space.forms.dense, load, -1.0, modes);
    }
}
