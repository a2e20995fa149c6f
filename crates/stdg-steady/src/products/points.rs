//! One harmonic of the nonlinear terms at the points of a batch, as the sum over the pairs of harmonics.

use stdg_forms::Sampler;
use stdg_physics::{Model, Period, State, Vector};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Pack, Phasor, Real, array, vectorized};

use super::place::{Factor, Place};

/// The work on one batch.
pub(super) struct Pointwise<'a, const D: usize> {
    pub period: &'a Period,
    pub model: &'a Model,
    pub sampler: &'a Sampler,
    /// For each harmonic, tables of `[real or imaginary][component][point]`. In a cell they are the values and the
    /// slopes along each axis, and on a face the values inside and outside.
    pub tables: &'a [[Vec<Pack>; 4]],
    /// At each point, what turns the fundamental into its amplitude under a carrier.
    pub phases: &'a [Phasor<Pack>],
    /// The one to find.
    pub harmonic: usize,
    /// On a face, 1 in the lanes that have the term.
    pub applies: Option<Pack>,
    /// One such table.
    pub terms: &'a mut [Pack],
}

#[inline(always)]
fn conjugate<T: Real, const D: usize>(u: &State<Phasor<T>, D>) -> State<Phasor<T>, D> {
    State { p: u.p.conjugate(), v: Vector(array!(|k| u.v.0[k].conjugate())) }
}

/// The factors at one point, by harmonic.
struct Series<T, const D: usize> {
    factors: Vec<Factor<Phasor<T>, D>>,
    conjugates: Vec<Factor<Phasor<T>, D>>,
}

impl<T: Lanes, const D: usize> Series<T, D> {
    /// The sum in the head of `mod.rs`.
    #[inline(always)]
    fn convolve(&mut self, model: &Model, place: Place<Phasor<T>, D>, harmonic: usize) -> State<Phasor<T>, D> {
        for (conjugated, (value, slopes)) in self.conjugates.iter_mut().zip(&self.factors) {
            *conjugated = (conjugate(value), array!(|k| conjugate(&slopes[k])));
        }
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
}

impl<const D: usize> ForLanes for Pointwise<'_, D> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        let Self { period, model, sampler, tables, phases, harmonic, applies, terms } = self;
        let points = phases.len();
        let nothing = State::<Phasor<T>, D>::from_fn(|_| Phasor::splat(0.0));
        let factors = vec![(nothing, [nothing; D]); tables.len()];
        let mut series = Series::<T, D> { conjugates: factors.clone(), factors };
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
                let mut place = Place::Cell { inverse_radius: Phasor::real(T::load(&sample.inverse_radius)) };
                if let Some(applies) = &applies {
                    weight = weight * T::load(applies);
                    place = Place::Face { normal: Vector(array!(|k| Phasor::real(T::load(&sample.normal.0[k])))) };
                }
                let sum = series.convolve(model, place, harmonic);
                for c in 0..=D {
                    let term = sum.get(c).scaled(weight);
                    let term = if harmonic == 1 { term * phase.conjugate() } else { term };
                    terms[c * points + point] = bytemuck::cast(term.re);
                    terms[(D + 1 + c) * points + point] = bytemuck::cast(term.im);
                }
            }
        }
    }
}
