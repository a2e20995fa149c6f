//! The work on one cell, compiled for each degree in space and instruction set.

mod batches;
mod nonlinear;
mod solve;
mod time;

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use stdg_forms::{Forms, Precision};
use stdg_rows::{Write, times};
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::{ForLanes, Lanes};
use stdg_tensor::{Pack, vectorized};

use self::batches::Batches;
use self::nonlinear::Collocation;
pub(crate) use self::nonlinear::Nonlinearity;
use self::solve::Solve;
use self::time::Norm;
use crate::inverse::Block;
use crate::rows::Extents;

/// The lowest degree in space that has kernels. Below it, most lanes of a row would be empty.
pub(crate) const LOWEST_DEGREE: u8 = 3;

/// The sums of squares that a step of the scattered load meets.
pub(crate) struct Scattering {
    pub residual: f64,
    pub nonlinear_terms: f64,
}

/// Every vector of a cell holds one pair after another, with the [`Extents`] of its kind. A `response` and the
/// `incoming` waves may go on into those of the next cell, which are then fetched ahead.
pub(crate) trait Kernels {
    /// From `factor` times the residuals of a batch to the loads of its cells, one after another.
    fn split(&mut self, factor: f64, batch: &[Pack], cells: &mut [Pack]);

    /// From the solutions of its cells to the coefficients of a batch, times the `weights` for p and for v.
    fn join(&mut self, weights: &[Pack; 2], cells: &[Pack], batch: &mut [Pack], write: Write);

    /// The response to a load.
    fn respond(&mut self, block: &Block, load: &[Pack], response: &mut [Pack], write: Write);

    /// The waves that leave.
    fn send(&mut self, block: &Block, response: &[Pack], incoming: &[Pack], outgoing: &mut [Pack]);

    /// The fields.
    fn solve(&mut self, block: &Block, response: &[Pack], incoming: &[Pack], solution: &mut [Pack]);

    /// Makes the first scattered load, and adds it to `load`.
    fn start_scattering(&mut self, block: &Block, load: &mut [Pack], scattered: &mut [Pack]);

    /// One step of the scattered load, as `inverse.rs` has it, with the nonlinear terms in its residual. It replaces
    /// `solution` by what it has added to `scattered`.
    fn scatter(
        &mut self,
        block: &Block,
        nonlinearity: Option<&Nonlinearity>,
        solution: &mut [Pack],
        scattered: &mut [Pack],
    ) -> Scattering;

    /// Replaces the wave on one face, and returns the square of the change. Each vector starts at that face, and has
    /// the given number of rows for a pair.
    fn replace_wave(&mut self, new: (&[Pack], usize), old: (&mut [Pack], usize)) -> f64;

    /// `out = Σ weight · vector`, in the given `rows` of all of them.
    fn combine(&self, terms: &[(f64, &[Pack])], rows: Range<usize>, out: &mut [Pack]);
}

/// `D` has one mode in a lane, and `T` a pair.
struct Tuned<D, T, const N: usize> {
    extents: Extents,
    batches: Batches<N>,
    solve: Solve<T, N>,
    collocation: Collocation<T, N>,
    in_cell: Norm<T>,
    on_face: Norm<T>,
    /// The residual of a cell, or the change of a wave.
    spare: Vec<T>,
    doubles: PhantomData<D>,
}

impl<D: Lanes, T: Lanes, const N: usize> Kernels for Tuned<D, T, N> {
    fn split(&mut self, factor: f64, batch: &[Pack], cells: &mut [Pack]) {
        self.batches.split::<D, T>(factor, batch, cells);
    }

    fn join(&mut self, weights: &[Pack; 2], cells: &[Pack], batch: &mut [Pack], write: Write) {
        self.batches.join::<D, T>(weights, cells, batch, write);
    }

    fn respond(&mut self, block: &Block, load: &[Pack], response: &mut [Pack], write: Write) {
        let parts = load.chunks(self.extents.fields()).zip(response.chunks_mut(self.extents.response()));
        for (inverse, (load, response)) in block.inverses.iter().zip(parts) {
            self.solve.respond(inverse, cast_slice(load), cast_slice_mut(response), write);
        }
    }

    fn send(&mut self, block: &Block, response: &[Pack], incoming: &[Pack], outgoing: &mut [Pack]) {
        for (pair, (inverse, outgoing)) in
            block.inverses.iter().zip(outgoing.chunks_mut(self.extents.faces())).enumerate()
        {
            let (response, incoming) =
                (&response[pair * self.extents.response()..], &incoming[pair * self.extents.faces()..]);
            self.solve.send(inverse, cast_slice(response), cast_slice(incoming), cast_slice_mut(outgoing));
        }
    }

    fn solve(&mut self, block: &Block, response: &[Pack], incoming: &[Pack], solution: &mut [Pack]) {
        for (pair, (inverse, solution)) in
            block.inverses.iter().zip(solution.chunks_mut(self.extents.fields())).enumerate()
        {
            let (response, incoming) =
                (&response[pair * self.extents.response()..], &incoming[pair * self.extents.faces()..]);
            self.solve.solve(inverse, cast_slice(response), cast_slice(incoming), cast_slice_mut(solution));
        }
    }

    fn start_scattering(&mut self, block: &Block, load: &mut [Pack], scattered: &mut [Pack]) {
        let Extents { dimension, field, .. } = self.extents;
        let fields =
            cast_slice_mut::<_, T>(load).chunks_mut(field).zip(cast_slice_mut::<_, T>(scattered).chunks_mut(field));
        vectorized! {
            for (index, (load, scattered)) in fields.enumerate() {
                let Some(contrast) = block.contrast(index / (dimension + 1), index % (dimension + 1)) else {
                    scattered.fill(T::splat(0.0));
                    continue;
                };
                for ((load, scattered), factors) in load.iter_mut().zip(scattered).zip(&contrast.first_guess) {
                    *scattered = times(*load, factors);
                    *load += *scattered;
                }
            }
        }
    }

    fn scatter(
        &mut self,
        block: &Block,
        nonlinearity: Option<&Nonlinearity>,
        solution: &mut [Pack],
        scattered: &mut [Pack],
    ) -> Scattering {
        let Extents { dimension, field, .. } = self.extents;
        let (solution, scattered): (&mut [T], &mut [T]) = (cast_slice_mut(solution), cast_slice_mut(scattered));
        let terms = &mut self.spare[..];
        let nonlinear_terms = nonlinearity.map(|nonlinearity| {
            self.collocation.terms(nonlinearity, solution, terms);
            self.in_cell.squares(terms)
        });
        let fields = solution.chunks_mut(field).zip(scattered.chunks_mut(field)).zip(terms.chunks_mut(field));
        vectorized! {
            for (index, ((solution, scattered), terms)) in fields.enumerate() {
                let contrast = block.contrast(index / (dimension + 1), index % (dimension + 1));
                for (row, ((u, scattered), term)) in solution.iter_mut().zip(scattered).zip(terms).enumerate() {
                    let taken = if nonlinear_terms.is_some() { *scattered + *term } else { *scattered };
                    let (residual, step) = match contrast {
                        Some(contrast) => {
                            let residual = times(*u, &contrast.excess[row]) - taken;
                            (residual, times(residual, &contrast.relaxation[row]))
                        }
                        None => (-taken, -taken),
                    };
                    *scattered += step;
                    *u = step;
                    *term = residual;
                }
            }
        }
        Scattering { residual: self.in_cell.squares(&self.spare), nonlinear_terms: nonlinear_terms.unwrap_or(0.0) }
    }

    fn replace_wave(&mut self, (new, new_stride): (&[Pack], usize), (old, old_stride): (&mut [Pack], usize)) -> f64 {
        let Extents { pairs, face, .. } = self.extents;
        let (new, old): (&[T], &mut [T]) = (cast_slice(new), cast_slice_mut(old));
        let change = &mut self.spare[..pairs * face];
        vectorized! {
            for (pair, change) in change.chunks_exact_mut(face).enumerate() {
                let rows = new[pair * new_stride..].iter().zip(&mut old[pair * old_stride..]);
                for (change, (&new, old)) in change.iter_mut().zip(rows) {
                    *change = new - std::mem::replace(old, new);
                }
            }
        }
        self.on_face.squares(&self.spare[..pairs * face])
    }

    fn combine(&self, terms: &[(f64, &[Pack])], rows: Range<usize>, out: &mut [Pack]) {
        let out: &mut [T] = cast_slice_mut(&mut out[rows.clone()]);
        vectorized! {
            for (out, row) in out.iter_mut().zip(rows) {
                let mut sum = T::splat(0.0);
                for &(weight, vector) in terms {
                    sum.add_scaled(weight, cast(vector[row]));
                }
                *out = sum;
            }
        }
    }
}

/// Builds the [`Kernels`].
pub(crate) struct ForKernels<'a> {
    pub forms: &'a Forms,
    pub extents: Extents,
    /// From the modes in time to the eigenvectors, and back.
    pub time_bases: [TimeMatrix; 2],
}

impl ForKernels<'_> {
    fn tuned<D: Lanes, T: Lanes, const N: usize>(self) -> Box<dyn Kernels> {
        let Self { forms, extents, time_bases } = self;
        Box::new(Tuned::<D, T, N> {
            extents,
            batches: Batches::new(extents, time_bases, forms.points[Precision::Paired as usize]),
            solve: Solve::new(extents),
            collocation: Collocation::new(extents, &time_bases),
            in_cell: Norm::new(extents, extents.dimension, &time_bases[1]),
            on_face: Norm::new(extents, extents.dimension - 1, &time_bases[1]),
            spare: vec![T::zeroed(); extents.pairs * extents.fields()],
            doubles: PhantomData,
        })
    }
}

impl ForLanes for ForKernels<'_> {
    type Output = Box<dyn Kernels>;

    fn build<D: Lanes, T: Lanes>(self) -> Self::Output {
        match self.extents.degree.space {
            LOWEST_DEGREE => self.tuned::<D, T, 4>(),
            4 => self.tuned::<D, T, 5>(),
            5 => self.tuned::<D, T, 6>(),
            _ => self.tuned::<D, T, 7>(),
        }
    }
}
