//! All harmonics of the nonlinear terms at the points of one cell, from the products at instants in time.

use bytemuck::cast;
use stdg_measure::front_damping;
use stdg_physics::{Model, Period, State, Vector};
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{LANES, Pack, Phasor, Real, array, vectorized};

use super::instants::{Chord, Folded, Instants};
use super::place::Place;
use super::sites::Site;
use crate::chord;

/// The work on one cell, or on one of its faces.
pub(super) struct InTime<'a> {
    pub dimension: usize,
    pub period: &'a Period,
    pub model: &'a Model,
    pub sites: &'a [Site],
    pub is_on_face: bool,
    /// Tables of `[chord][real or imaginary][component][point]`. In a cell they are the values and the slopes along each
    /// axis, and on a face the values inside and outside.
    pub tables: &'a [Vec<Pack>; 4],
    /// The harmonics above this count as zero.
    pub highest: usize,
    pub instants: &'a Instants,
    /// Whether to add what the harmonics beyond the last would take from each.
    pub damps_front: bool,
    /// One such table, for the chords of the `instants`.
    pub terms: &'a mut [Pack],
}

impl ForLanes for InTime<'_> {
    type Output = ();

    fn build<T: Lanes, P: Lanes>(self) {
        if self.dimension == 2 { self.multiply::<T, 2, 3>() } else { self.multiply::<T, 3, 4>() }
    }
}

#[inline(always)]
fn load<T: Lanes>(number: &Phasor<Pack>) -> Phasor<T> {
    Phasor { re: T::load(&number.re), im: T::load(&number.im) }
}

#[inline(always)]
fn stored<T: Lanes>(number: Phasor<T>) -> Phasor<Pack> {
    Phasor { re: cast(number.re), im: cast(number.im) }
}

/// The site's phase in the fundamental's lane, and 1 in the others.
#[inline(always)]
fn phases<T: Lanes>(site: &Site) -> Phasor<T> {
    let first = T::load(&Pack([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
    Phasor { re: (T::splat(1.0) - first).plus(first, T::splat(site.phase.re)), im: first * site.phase.im }
}

impl InTime<'_> {
    /// With the `C` = `D` + 1 components of a state.
    fn multiply<T: Lanes, const D: usize, const C: usize>(self) {
        let Self { period, model, sites, highest, instants, .. } = self;
        let chords = chord::count(highest);
        let carrier = |chord: usize, i: usize| Pack::from_fn(|lane| period.carrier(chord::harmonic(chord, lane))[i]);
        let carriers: Vec<[Pack; D]> = (0..chords).map(|chord| array!(|i| carrier(chord, i))).collect();
        let mut series: [Vec<Chord<C>>; C] = std::array::from_fn(|_| vec![[Phasor::default(); C]; chords]);
        let mut folded = vec![[Folded::default(); C]; instants.blocks()];
        let mut fours = vec![[Phasor::<T>::splat(0.0); C]; LANES * instants.blocks()];
        // A product of two harmonics that the cell has must lie beyond the last.
        let damps_front = self.damps_front && 2 * highest > period.harmonics;
        let mut amplitudes = vec![Pack::ZERO; chords];
        let mut rates = vec![Pack::ZERO; if damps_front { chords } else { 0 }];
        vectorized! {
            for (point, site) in sites.iter().enumerate() {
                self.read::<T, D, C>(point, &carriers, &mut series);
                let place = if self.is_on_face {
                    Place::Face { normal: Vector(array!(|k| T::splat(site.directions[0][k]))) }
                } else {
                    Place::Cell { inverse_radius: T::splat(site.inverse_radius) }
                };
                for (block, folded) in folded.iter_mut().enumerate() {
                    *folded = self.products::<T, D, C>(place, block, &series);
                }
                Instants::spread(&folded, &mut fours);
                if damps_front {
                    for (amplitudes, values) in amplitudes.iter_mut().zip(&series[0]) {
                        *amplitudes = cast::<T, Pack>(load::<T>(&values[0]).square()).map(f64::sqrt);
                    }
                    let amplitudes = &bytemuck::cast_slice::<_, f64>(&amplitudes)[..highest];
                    let amplitude = |n: usize| amplitudes.get(n - 1).copied().unwrap_or(0.0);
                    let own = &mut bytemuck::cast_slice_mut::<_, f64>(&mut rates)[..highest];
                    own.iter_mut().zip(front_damping(period, amplitude)).for_each(|(own, rate)| *own = rate);
                }

                for (chord, table) in self.terms.chunks_exact_mut(2 * C * sites.len()).enumerate() {
                    let sums = instants.analyze(chord, &fours);
                    for c in 0..C {
                        let mut term = sums[c];
                        if let Some(rates) = rates.get(chord) {
                            let factor = model.nonlinearity().abs() * model.mass(c);
                            term += load(&series[0][chord][c]).scaled(T::load(rates) * factor);
                        }
                        if chord == 0 {
                            term = term * phases(site).conjugate();
                        }
                        table[c * sites.len() + point] = cast(term.re * site.jacobian);
                        table[(C + c) * sites.len() + point] = cast(term.im * site.jacobian);
                    }
                }
            }
        }
    }

    /// Fills `series` with the state at a point and its gradient, or with the sum of both sides and their jump.
    #[inline(always)]
    fn read<T: Lanes, const D: usize, const C: usize>(
        &self,
        point: usize,
        carriers: &[[Pack; D]],
        series: &mut [Vec<Chord<C>>; C],
    ) {
        let (site, points) = (&self.sites[point], self.sites.len());
        for (chord, carriers) in carriers.iter().enumerate() {
            for c in 0..C {
                let real = (2 * C * chord + c) * points + point;
                macro_rules! entry {
                    ($table:expr) => {{
                        let table = &self.tables[$table];
                        let entry = Phasor { re: T::load(&table[real]), im: T::load(&table[real + C * points]) };
                        if chord == 0 { entry * phases(site) } else { entry }
                    }};
                }
                if self.is_on_face {
                    let [inside, outside] = [entry!(0), entry!(1)];
                    series[0][chord][c] = stored(outside + inside);
                    series[1][chord][c] = stored(outside - inside);
                    continue;
                }
                let value = entry!(0);
                let slopes: [_; D] = array!(|k| entry!(k + 1));
                series[0][chord][c] = stored(value);
                for i in 0..D {
                    let mut slope = -value.turned().scaled(T::load(&carriers[i]));
                    for k in 0..D {
                        slope += slopes[k] * site.directions[k][i];
                    }
                    series[i + 1][chord][c] = stored(slope);
                }
            }
        }
    }

    /// The components of the term at the instants of one block.
    #[inline(always)]
    fn products<T: Lanes, const D: usize, const C: usize>(
        &self,
        place: Place<T, D>,
        block: usize,
        series: &[Vec<Chord<C>>; C],
    ) -> [Folded; C] {
        let mut values = [[[T::splat(0.0); 4]; C]; C];
        for (values, series) in values.iter_mut().zip(series).take(if self.is_on_face { 2 } else { C }) {
            *values = self.instants.synthesize(block, series);
        }
        let terms: [State<T, D>; 4] = array!(|instant| {
            let states: [State<T, D>; C] = array!(|k| State::from_fn(
                #[inline(always)]
                |c| values[k][c][instant]
            ));
            let factor = (states[0], array!(|k| states[k + 1]));
            place.term(self.model, &factor, &factor)
        });
        array!(|c| Instants::fold(array!(|instant| terms[instant].get(c))))
    }
}
