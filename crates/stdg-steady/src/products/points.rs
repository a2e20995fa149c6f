//! The nonlinear terms at the points of a cell or a face.

use stdg_forms::Sampler;
use stdg_measure::front_damping;
use stdg_physics::{Jet, Model, Period, State, Vector};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Pack, Phasor, Real, array, vectorized};

use super::instants::Instants;

/// How to multiply two series.
#[derive(Clone, Copy)]
pub(super) enum Product<'a> {
    /// Find this one harmonic, by the plain sum. That is the reference for the other way.
    Harmonic(usize),
    /// Find the first `count` harmonics from the values at these instants.
    All { instants: &'a Instants, count: usize, captures_shocks: bool },
}

/// The work on one batch.
pub(super) struct Pointwise<'a, const D: usize> {
    pub period: &'a Period,
    pub model: &'a Model,
    pub sampler: &'a Sampler,
    /// For each harmonic that is not zero, tables of `[real or imaginary][component][point]`. In a cell they are the
    /// values and the slopes along each axis, and on a face the values inside and outside.
    pub tables: &'a [[Vec<Pack>; 4]],
    /// At each point, what turns the fundamental into its amplitude under a carrier.
    pub phases: &'a [Phasor<Pack>],
    pub product: Product<'a>,
    /// On a face, 1 in the lanes that have the term.
    pub applies: Option<Pack>,
    /// One such table for each harmonic of the product.
    pub terms: &'a mut [Pack],
}

/// A state with its gradient. On a face, the sum of both sides and their jump.
type Factor<T, const D: usize> = (State<T, D>, [State<T, D>; D]);

/// Where the terms are taken.
#[derive(Clone, Copy)]
enum Place<T, const D: usize> {
    Cell { inverse_radius: T },
    Face { normal: Vector<T, D> },
}

impl<T: Real, const D: usize> Place<T, D> {
    /// N(u, z).
    #[inline(always)]
    fn term(self, model: &Model, u: &Factor<T, D>, z: &Factor<T, D>) -> State<T, D> {
        match self {
            Self::Cell { inverse_radius } => {
                let mut jet = Jet::new(u.0, u.1);
                jet.divergence = jet.divergence.plus(u.0.v.0[1], inverse_radius);
                model.nonlinear(&jet, z.0)
            }
            Self::Face { normal } => model.nonlinear_face(u.0, z.1[0], normal),
        }
    }

    #[inline(always)]
    fn complex(self) -> Place<Phasor<T>, D> {
        match self {
            Self::Cell { inverse_radius } => Place::Cell { inverse_radius: Phasor::real(inverse_radius) },
            Self::Face { normal } => Place::Face { normal: Vector(array!(|k| Phasor::real(normal.0[k]))) },
        }
    }
}

#[inline(always)]
fn conjugate<T: Real, const D: usize>(u: &State<Phasor<T>, D>) -> State<Phasor<T>, D> {
    State { p: u.p.conjugate(), v: Vector(array!(|k| u.v.0[k].conjugate())) }
}

/// The memory for one point.
struct Series<T, const D: usize> {
    /// By harmonic.
    factors: Vec<Factor<Phasor<T>, D>>,
    conjugates: Vec<Factor<Phasor<T>, D>>,
    /// One field, by harmonic.
    pairs: Vec<[Phasor<T>; 2]>,
    /// For each component of the value and of each slope, its values at the instants.
    in_time: Vec<Vec<[T; 4]>>,
    /// For each component of the product, its harmonics.
    product: Vec<Vec<[Phasor<T>; 2]>>,
}

impl<T: Lanes, const D: usize> Series<T, D> {
    /// The sum in the head of `mod.rs`.
    #[inline(always)]
    fn convolve(&mut self, model: &Model, place: Place<T, D>, harmonic: usize) -> State<Phasor<T>, D> {
        for (conjugated, (value, slopes)) in self.conjugates.iter_mut().zip(&self.factors) {
            *conjugated = (conjugate(value), array!(|k| conjugate(&slopes[k])));
        }
        let place = place.complex();
        let mut sum = State { p: Phasor::splat(0.0), v: Vector([Phasor::splat(0.0); D]) };
        let below = &self.factors[..harmonic - 1];
        for (a, b) in below.iter().zip(below.iter().rev()) {
            sum = sum + place.term(model, a, b);
        }
        for (a, b) in self.factors[harmonic..].iter().zip(&self.conjugates) {
            sum = sum + place.term(model, a, b) + place.term(model, b, a);
        }
        sum * Phasor::splat(0.5)
    }

    /// Fills `product`.
    #[inline(always)]
    fn multiply_in_time(&mut self, model: &Model, place: Place<T, D>, instants: &Instants) {
        let slopes = if matches!(place, Place::Face { .. }) { 1 } else { D };
        for (field, values) in self.in_time.iter_mut().enumerate().take((slopes + 1) * (D + 1)) {
            let (slope, c) = ((field / (D + 1)).checked_sub(1), field % (D + 1));
            for (number, factor) in self.pairs.as_flattened_mut().iter_mut().zip(&self.factors) {
                *number = if let Some(k) = slope { factor.1[k].get(c) } else { factor.0.get(c) };
            }
            instants.synthesize(&self.pairs, values);
        }
        for instant in 0..4 * instants.quarter() {
            let (four, member) = (instant / 4, instant % 4);
            let value = State::from_fn(
                #[inline(always)]
                |c| self.in_time[c][four][member],
            );
            let slopes = array!(|k| State::from_fn(
                #[inline(always)]
                |c| self.in_time[(k + 1) * (D + 1) + c][four][member]
            ));
            let term = place.term(model, &(value, slopes), &(value, slopes));
            for c in 0..=D {
                self.in_time[c][four][member] = term.get(c);
            }
        }
        for (values, harmonics) in self.in_time.iter_mut().zip(&mut self.product) {
            instants.analyze(values, harmonics);
        }
    }

    /// Adds to `product` what the harmonics beyond the last would take from each.
    #[inline(always)]
    fn damp_front(&mut self, model: &Model, period: &Period) {
        let Self { factors, product, .. } = self;
        let amplitude = |n: usize| factors.get(n - 1).map_or(Pack::ZERO, |factor| bytemuck::cast(factor.0.p.square()));
        for ((index, factor), rate) in factors.iter().enumerate().zip(front_damping(period, amplitude)) {
            let rate = T::load(&rate) * model.nonlinearity().abs();
            for (c, harmonics) in product.iter_mut().enumerate() {
                harmonics.as_flattened_mut()[index] += factor.0.get(c).scaled(rate * model.mass(c));
            }
        }
    }
}

impl<const D: usize> ForLanes for Pointwise<'_, D> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        let Self { period, model, sampler, tables, phases, product, applies, terms } = self;
        let points = phases.len();
        let zero = Phasor::<T>::splat(0.0);
        let nothing = State::<Phasor<T>, D>::from_fn(|_| zero);
        let (numbers, quarter) = match product {
            Product::Harmonic(number) => (number..=number, 0),
            Product::All { instants, count, .. } => (1..=count, instants.quarter()),
        };
        let mut series = Series::<T, D> {
            factors: vec![(nothing, [nothing; D]); tables.len()],
            conjugates: vec![(nothing, [nothing; D]); tables.len()],
            pairs: vec![[zero; 2]; tables.len().div_ceil(2)],
            in_time: vec![vec![[zero.re; 4]; quarter]; (D + 1) * (D + 1)],
            product: vec![vec![[zero; 2]; numbers.clone().count().div_ceil(2)]; D + 1],
        };
        let carriers: Vec<_> = (1..=tables.len()).map(|harmonic| period.carrier(harmonic)).collect();
        vectorized! {
            for point in 0..points {
                let sample = sampler.at(point);
                let phase = Phasor { re: T::load(&phases[point].re), im: T::load(&phases[point].im) };
                for (a, (tables, factor)) in tables.iter().zip(&mut series.factors).enumerate() {
                    macro_rules! read {
                        ($table:expr) => {{
                            let state = State::<Phasor<T>, D>::from_fn(#[inline(always)] |c| Phasor {
                                re: T::load(&tables[$table][c * points + point]),
                                im: T::load(&tables[$table][(D + 1 + c) * points + point]),
                            });
                            if a == 0 { state * phase } else { state }
                        }};
                    }
                    if applies.is_some() {
                        let [inside, outside] = [read!(0), read!(1)];
                        factor.0 = outside + inside;
                        factor.1[0] = outside - inside;
                        continue;
                    }
                    let value = read!(0);
                    let slopes: [_; D] = array!(|k| read!(k + 1));
                    let gradient = array!(|i| State::from_fn(#[inline(always)] |c| {
                        let mut slope = value.get(c).turned() * -carriers[a][i];
                        for k in 0..D {
                            slope += slopes[k].get(c).scaled(T::load(&sample.metric[k].0[i]));
                        }
                        slope
                    }));
                    *factor = (value, gradient);
                }

                let mut weight = T::load(&sample.jacobian);
                let mut place = Place::Cell { inverse_radius: T::load(&sample.inverse_radius) };
                if let Some(applies) = &applies {
                    weight = weight * T::load(applies);
                    place = Place::Face { normal: Vector(array!(|k| T::load(&sample.normal.0[k]))) };
                }
                match product {
                    Product::Harmonic(number) => {
                        let sum = series.convolve(model, place, number);
                        for c in 0..=D {
                            series.product[c][0][0] = sum.get(c);
                        }
                    }
                    Product::All { instants, captures_shocks, .. } => {
                        series.multiply_in_time(model, place, instants);
                        if captures_shocks && applies.is_none() {
                            series.damp_front(model, period);
                        }
                    }
                }
                for (index, (number, table)) in numbers.clone().zip(terms.chunks_mut(2 * (D + 1) * points)).enumerate() {
                    for c in 0..=D {
                        let term = series.product[c].as_flattened()[index].scaled(weight);
                        let term = if number == 1 { term * phase.conjugate() } else { term };
                        table[c * points + point] = bytemuck::cast(term.re);
                        table[(D + 1 + c) * points + point] = bytemuck::cast(term.im);
                    }
                }
            }
        }
    }
}
