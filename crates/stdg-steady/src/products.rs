//! The nonlinear terms, which couple the harmonics.
//!
//! They are quadratic, so harmonic n of N(u, u) is a finite sum:
//! ½ Σ_(a+b=n) N(û_a, û_b) + ½ Σ_(a−b=n) (N(û_a, û_b*) + N(û_b*, û_a)).
//! The carriers of a and b multiply to that of n. So the sum holds for the polynomials too, once the fundamental has
//! been given a carrier like the others.

use stdg_comm::Group;
use stdg_forms::{Batch, Layout, Operator, Precision, Sampler, Traced};
use stdg_mesh::Face;
use stdg_newton::{Direction, Halo};
use stdg_physics::{Jet, Period, State, Vector};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Pack, Phasor, Quadrature, Real, TensorRule, array, vectorized};

use crate::load::Load;

/// All harmonics of a solution, with the traces that the face term reads.
pub(crate) struct Amplitudes {
    /// One harmonic after another.
    pub values: Vec<Pack>,
    traces: Vec<Vec<Pack>>,
    halo: Halo,
}

impl Amplitudes {
    pub fn new(layout: &Layout, values: Vec<Pack>, harmonics: usize) -> Self {
        let traces = vec![vec![Pack::ZERO; layout.traces_len(Precision::Double)]; harmonics];
        Self { values, traces, halo: Halo::default() }
    }

    /// The place of one harmonic in `values`.
    pub fn range(&self, harmonic: usize) -> std::ops::Range<usize> {
        let length = self.values.len() / self.traces.len();
        (harmonic - 1) * length..harmonic * length
    }

    /// Collective. Brings the traces of a harmonic up to date.
    pub fn publish(&mut self, ranks: &Group, layout: &Layout, harmonic: usize) {
        let range = self.range(harmonic);
        let traces = &mut self.traces[harmonic - 1];
        layout.publish(&self.values[range], traces);
        self.halo.exchange((ranks, Direction::Both), (layout, Precision::Double), traces, |_| ());
    }

    fn of(&self, harmonic: usize) -> Traced<'_> {
        Traced { values: &self.values[self.range(harmonic)], traces: &self.traces[harmonic - 1] }
    }
}

/// Computes the terms, reusing its memory.
pub(crate) struct Products {
    period: Period,
    sampler: Sampler,
    /// For each harmonic, tables of `[real or imaginary][component][point]`. In a cell they are the values and the
    /// slopes along each axis, and on a face the values inside and outside.
    tables: Vec<[Vec<Pack>; 4]>,
    /// At each point, what turns the fundamental into its amplitude under a carrier.
    phases: Vec<Phasor<Pack>>,
    at_points: Vec<Pack>,
    modes: Vec<Pack>,
    traces: [Vec<Pack>; 3],
}

/// Which terms to find.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub operator: &'a Operator,
    pub amplitudes: &'a Amplitudes,
    pub harmonic: usize,
    /// The harmonics above this are zero.
    pub highest: usize,
}

impl Products {
    pub fn new(layout: &Layout, period: Period) -> Self {
        Self {
            period,
            sampler: Sampler::new(&layout.space),
            tables: vec![Default::default(); period.harmonics],
            phases: Vec::new(),
            at_points: Vec::new(),
            modes: Vec::new(),
            traces: Default::default(),
        }
    }

    /// Subtracts one harmonic of the nonlinear terms from `load`.
    pub fn subtract(&mut self, request: Request, load: &mut Load) {
        let layout = &*request.operator.layout;
        let forms = &layout.space.forms;
        let mesh = layout.space.part.mesh();
        for (index, batch) in layout.batches.iter().enumerate().filter(|(_, batch)| layout.model(batch).is_nonlinear())
        {
            let mut terms = self.in_cells(request, batch);
            if forms.problem.scheme.nonlinear_faces {
                Face::all(layout.dimension()).for_each(|face| self.add_face(request, index, face, &mut terms));
            }
            // The cells of a layer are mapped only for their damping, and their sites would take much memory.
            if !mesh.is_box() || mesh.is_axisymmetric() {
                batch
                    .kernels
                    .doubles
                    .inverse_mass(request.operator.cells(index, Precision::Double).geometry, &mut terms);
            }
            if let Some(contrast) = request.operator.coefficients.contrast(layout, index) {
                contrast.scale_nonlinear(forms, batch, &mut terms, &mut self.modes);
            }
            load.0[index].resize(terms.len(), Pack::ZERO);
            forms.dense.add_scaled(&mut load.0[index], -1.0, &terms);
        }
    }

    fn in_cells(&mut self, request: Request, batch: &Batch) -> Vec<Pack> {
        let layout = &*request.operator.layout;
        let modes = batch.degree.line_modes();
        let nodes = TensorRule::volume(Quadrature::Exact.rule(modes), layout.dimension());
        for (harmonic, tables) in (1..=request.highest).zip(&mut self.tables) {
            let u = &request.amplitudes.of(harmonic).values[batch.slab.clone()];
            for (k, table) in tables[..=layout.dimension()].iter_mut().enumerate() {
                self.sampler.kronecker.apply(nodes.of_cell(modes, k.checked_sub(1)), None, u, table);
            }
        }
        self.integrate(request, batch, nodes, None);
        self.modes.clone()
    }

    fn add_face(&mut self, request: Request, index: usize, face: Face, terms: &mut [Pack]) {
        let Operator { layout, coefficients, .. } = request.operator;
        let batch = &layout.batches[index];
        let applies = coefficients.flux(index, face).nonlinear;
        if applies == Pack::ZERO {
            return;
        }
        let degree = layout.link(index, face).degree;
        let nodes = TensorRule::face(Quadrature::Exact.rule(degree.line_modes()), layout.dimension(), face);
        self.traces.iter_mut().for_each(|trace| trace.resize(degree.trace_len(layout.dimension()), Pack::ZERO));
        for (harmonic, tables) in (1..=request.highest).zip(&mut self.tables) {
            let [inside, outside, spare] = &mut self.traces;
            layout.both_sides(index, face, request.amplitudes.of(harmonic), [inside, outside], spare);
            for (trace, table) in self.traces[..2].iter().zip(tables) {
                self.sampler.kronecker.apply(nodes.of_trace(degree.line_modes()), None, trace, table);
            }
        }
        self.integrate(request, batch, nodes, Some(applies));
        batch.kernels.doubles.lift(face, &self.modes, terms);
    }

    /// From `tables` to `modes`. On a face, `applies` is 1 in the lanes that have the term.
    fn integrate(&mut self, request: Request, batch: &Batch, nodes: TensorRule, applies: Option<Pack>) {
        let layout = &*request.operator.layout;
        self.sampler.locate_and_measure(&layout.space, batch, nodes);
        let wave_vector = self.period.carrier(2).map(|x| x / 2.0);
        self.sampler.phases(wave_vector, &mut self.phases);
        self.at_points.resize(2 * (layout.dimension() + 1) * nodes.len(), Pack::ZERO);
        let simd = layout.space.forms.simd;
        if layout.dimension() == 2 {
            simd.dispatch(Pointwise::<2> { products: self, request, batch, applies });
        } else {
            simd.dispatch(Pointwise::<3> { products: self, request, batch, applies });
        }
        self.sampler.kronecker.apply(
            nodes.projection(batch.degree.line_modes()),
            None,
            &self.at_points,
            &mut self.modes,
        );
    }
}

/// The work at the points of a cell or a face.
struct Pointwise<'a, const D: usize> {
    products: &'a mut Products,
    request: Request<'a>,
    batch: &'a Batch,
    applies: Option<Pack>,
}

/// A state's amplitude.
type Amplitude<T, const D: usize> = State<Phasor<T>, D>;

#[inline(always)]
fn conjugate<T: Real, const D: usize>(u: &Amplitude<T, D>) -> Amplitude<T, D> {
    State { p: u.p.conjugate(), v: Vector(array!(|k| u.v.0[k].conjugate())) }
}

/// The sum in the head of this file. `term(a, b)` takes its factors by harmonic, with −a for a conjugate.
#[inline(always)]
fn convolve<T: Real, const D: usize>(
    request: &Request,
    term: impl Fn(isize, isize) -> Amplitude<T, D>,
) -> Amplitude<T, D> {
    let n = request.harmonic as isize;
    let highest = request.highest as isize;
    let mut sum = State { p: Phasor::splat(0.0), v: Vector([Phasor::splat(0.0); D]) };
    for a in n - highest..=highest {
        if a != 0 && a != n {
            sum = sum + term(a, n - a);
        }
    }
    sum
}

impl<const D: usize> ForLanes for Pointwise<'_, D> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        let Self { products: Products { period, sampler, tables, phases, at_points, .. }, request, batch, applies } =
            self;
        let model = request.operator.layout.model(batch);
        let points = phases.len();
        let highest = request.highest;
        let zero = State::<Phasor<T>, D>::from_fn(|_| Phasor::splat(0.0));
        // By harmonic from −highest. On a face, `value` is the sum of both sides and the first slope their jump.
        let mut factors = vec![Jet::new(zero, [zero; D]); 2 * highest + 1];
        let carriers: Vec<_> = (1..=highest).map(|harmonic| period.carrier(harmonic)).collect();
        vectorized! {
            for point in 0..points {
                let sample = sampler.at(point);
                let phase = Phasor { re: T::load(&phases[point].re), im: T::load(&phases[point].im) };
                for (a, tables) in tables[..highest].iter().enumerate() {
                    macro_rules! read {
                        ($table:expr) => {{
                            let state = State::from_fn(#[inline(always)] |c| Phasor {
                                re: T::load(&tables[$table][c * points + point]),
                                im: T::load(&tables[$table][(D + 1 + c) * points + point]),
                            });
                            if a == 0 { state * phase } else { state }
                        }};
                    }
                    let factor = &mut factors[highest + a + 1];
                    if applies.is_some() {
                        let [inside, outside]: [Amplitude<T, D>; 2] = [read!(0), read!(1)];
                        factor.value = outside + inside;
                        factor.gradient[0] = outside - inside;
                    } else {
                        let value: Amplitude<T, D> = read!(0);
                        let slopes: [Amplitude<T, D>; D] = array!(|k| read!(k + 1));
                        let gradient = array!(|i| State::from_fn(#[inline(always)] |c| {
                            let mut slope = value.get(c).turned() * -carriers[a][i];
                            for k in 0..D {
                                slope += slopes[k].get(c).scaled(T::load(&sample.metric[k].0[i]));
                            }
                            slope
                        }));
                        *factor = Jet::new(value, gradient);
                        factor.divergence += value.v.0[1].scaled(T::load(&sample.inverse_radius));
                    }
                    let Jet { value, gradient, divergence } = &*factor;
                    factors[highest - a - 1] = Jet {
                        value: conjugate(value),
                        gradient: array!(|k| conjugate(&gradient[k])),
                        divergence: divergence.conjugate(),
                    };
                }

                let factors = &factors;
                macro_rules! of {
                    ($harmonic:expr) => {
                        factors[highest.wrapping_add_signed($harmonic)]
                    };
                }
                let mut weight = Phasor::real(T::load(&sample.jacobian) * 0.5);
                let sum = if let Some(applies) = &applies {
                    weight = weight.scaled(T::load(applies));
                    let normal = Vector(array!(|k| Phasor::real(T::load(&sample.normal.0[k]))));
                    convolve(&request, #[inline(always)] |a, b| model.nonlinear_face(of!(a).value, of!(b).gradient[0], normal))
                } else {
                    convolve(&request, #[inline(always)] |a, b| model.nonlinear(&of!(a), of!(b).value))
                };
                let sum = sum * if request.harmonic == 1 { weight * phase.conjugate() } else { weight };
                for c in 0..=D {
                    at_points[c * points + point] = bytemuck::cast(sum.get(c).re);
                    at_points[(D + 1 + c) * points + point] = bytemuck::cast(sum.get(c).im);
                }
            }
        }
    }
}
