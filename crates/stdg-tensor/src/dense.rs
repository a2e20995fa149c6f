//! Vector and small-matrix routines whose sizes are known only at run time.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use crate::basis::Matrix;
use crate::simd::{ForLanes, LANES, Lanes, Pack, Simd};
use crate::{array, vectorized};

/// Added to all that enters a sweep, whose norm is about 1. Ahead of a wave it keeps the numbers from fading into
/// subnormal ones, which are slow on some machines.
const NOISE: f64 = 1e-20;

/// Linear algebra on packs, compiled for one instruction set.
pub trait Dense {
    /// `out = Σ factor · vector`, which is zero without terms.
    fn combine(&self, terms: &[(f64, &[Pack])], out: &mut [Pack]);

    /// `y += factor · weight · x`, with the first weight for the first `split` entries and the second for the rest.
    fn add_weighted(&self, y: &mut [Pack], weights: &[Pack; 2], factor: f64, x: &[Pack], split: usize);

    /// `y += factor · x`.
    fn add_scaled(&self, y: &mut [Pack], factor: f64, x: &[Pack]) {
        self.add_weighted(y, &[Pack([1.0; _]); 2], factor, x, 0);
    }

    /// `y = x − y`. Returns the sum of the squares of the result.
    fn subtract_from(&self, x: &[Pack], y: &mut [Pack]) -> Pack;

    /// Σ x y, lane by lane.
    fn dot(&self, x: &[Pack], y: &[Pack]) -> Pack;

    /// Σ x², lane by lane.
    fn squares(&self, x: &[Pack]) -> Pack {
        self.dot(x, x)
    }

    /// Σ weight · x², lane by lane.
    fn weighted_squares(&self, weight: &[Pack], x: &[Pack]) -> Pack;

    /// `out[o][r][i] = Σ_c matrix[r][c] · input[o][c][i]` with `inner` values of i.
    fn contract(&self, matrix: Matrix, inner: usize, input: &[Pack], out: &mut [Pack]);

    /// `y = matrix · x` for complex numbers in single precision, one in each lane of `y`. The matrix has the rows
    /// for each pack of `y` together, column by column.
    fn multiply_complex(&self, matrix: &[Pack], x: &[[f32; 2]], y: &mut [Pack]);

    /// Copies each lane of the packs in `trace` into one piece, from its start on.
    fn scatter(&self, trace: Range<usize>, starts: &[u32; LANES], traces: &mut [Pack]);

    /// Joins the modes in time, of `size` packs each, into pairs.
    fn pair(&self, modes: &[Pack], size: usize, pairs: &mut [Pack]);

    /// The reverse of [`Self::pair`].
    fn unpair(&self, pairs: &[Pack], size: usize, modes: &mut [Pack]);
}

/// `T` has one mode in a lane, and `P` a pair.
struct Routines<T, P>(PhantomData<(T, P)>);

/// Σ_i term(i), in four chains so that additions overlap.
#[inline(always)]
fn accumulate<T: Lanes>(count: usize, mut add: impl FnMut(T, usize) -> T) -> Pack {
    let mut sums = [T::splat(0.0); 4];
    for first in (0..count - count % 4).step_by(4) {
        for chain in 0..4 {
            sums[chain] = add(sums[chain], first + chain);
        }
    }
    for i in count - count % 4..count {
        sums[0] = add(sums[0], i);
    }
    cast((sums[0] + sums[1]) + (sums[2] + sums[3]))
}

impl<T: Lanes, P: Lanes> Routines<T, P> {
    #[inline(always)]
    fn contract_columns<const COLUMNS: usize>(matrix: Matrix, inner: usize, input: &[T], out: &mut [T]) {
        for (input, out) in input.chunks_exact(COLUMNS * inner).zip(out.chunks_exact_mut(matrix.rows * inner)) {
            for i in 0..inner {
                let line: [T; COLUMNS] = array!(|c| input[c * inner + i]);
                for r in 0..matrix.rows {
                    let row = &matrix.entries[r * matrix.stride..][..COLUMNS];
                    let mut sum = line[0] * row[0];
                    for c in 1..COLUMNS {
                        sum.add_scaled(row[c], line[c]);
                    }
                    out[r * inner + i] = sum;
                }
            }
        }
    }
}

impl<T: Lanes, P: Lanes> Dense for Routines<T, P> {
    fn combine(&self, terms: &[(f64, &[Pack])], out: &mut [Pack]) {
        vectorized! {
            for (i, out) in cast_slice_mut::<_, T>(out).iter_mut().enumerate() {
                let mut sum = T::splat(0.0);
                for (factor, vector) in terms {
                    sum.add_scaled(*factor, T::load(&vector[i]));
                }
                *out = sum;
            }
        }
    }

    fn add_weighted(&self, y: &mut [Pack], weights: &[Pack; 2], factor: f64, x: &[Pack], split: usize) {
        let x: &[T] = cast_slice(&x[..y.len()]);
        let y: &mut [T] = cast_slice_mut(y);
        vectorized! {
            for (weight, part) in weights.iter().zip([0..split, split..y.len()]) {
                let weight = T::load(weight) * factor;
                for (y, &x) in y[part.clone()].iter_mut().zip(&x[part]) {
                    *y = y.plus(weight, x);
                }
            }
        }
    }

    fn subtract_from(&self, x: &[Pack], y: &mut [Pack]) -> Pack {
        let x: &[T] = cast_slice(&x[..y.len()]);
        let y: &mut [T] = cast_slice_mut(y);
        vectorized! {
            accumulate::<T>(y.len(), #[inline(always)] |sum, i| {
                y[i] = x[i] - y[i];
                sum.plus(y[i], y[i])
            })
        }
    }

    fn dot(&self, x: &[Pack], y: &[Pack]) -> Pack {
        let (x, y): (&[T], &[T]) = (cast_slice(x), cast_slice(&y[..x.len()]));
        vectorized!(accumulate::<T>(
            x.len(),
            #[inline(always)]
            |sum, i| sum.plus(x[i], y[i])
        ))
    }

    fn weighted_squares(&self, weight: &[Pack], x: &[Pack]) -> Pack {
        let [weight, x]: [&[T]; 2] = [weight, x].map(|v| cast_slice(&v[..weight.len()]));
        vectorized!(accumulate::<T>(
            weight.len(),
            #[inline(always)]
            |sum, i| sum.plus(weight[i] * x[i], x[i])
        ))
    }

    fn contract(&self, matrix: Matrix, inner: usize, input: &[Pack], out: &mut [Pack]) {
        let input: &[T] = cast_slice(input);
        let out: &mut [T] = cast_slice_mut(out);
        vectorized! {
            match matrix.columns {
                1 => Self::contract_columns::<1>(matrix, inner, input, out),
                2 => Self::contract_columns::<2>(matrix, inner, input, out),
                3 => Self::contract_columns::<3>(matrix, inner, input, out),
                4 => Self::contract_columns::<4>(matrix, inner, input, out),
                5 => Self::contract_columns::<5>(matrix, inner, input, out),
                6 => Self::contract_columns::<6>(matrix, inner, input, out),
                7 => Self::contract_columns::<7>(matrix, inner, input, out),
                columns => {
                    for (input, out) in input.chunks_exact(columns * inner).zip(out.chunks_exact_mut(matrix.rows * inner)) {
                        for r in 0..matrix.rows {
                            let row = &matrix.entries[r * matrix.stride..][..columns];
                            for i in 0..inner {
                                let mut sum = T::splat(0.0);
                                for c in 0..columns {
                                    sum.add_scaled(row[c], input[c * inner + i]);
                                }
                                out[r * inner + i] = sum;
                            }
                        }
                    }
                }
            }
        }
    }

    fn multiply_complex(&self, matrix: &[Pack], x: &[[f32; 2]], y: &mut [Pack]) {
        let matrix: &[P] = cast_slice(matrix);
        let y: &mut [P] = cast_slice_mut(y);
        vectorized! {
            for (rows, y) in matrix.chunks_exact(x.len()).zip(y) {
                let mut sums = [[P::splat(0.0); 2]; 3];
                for (&entries, x) in rows.iter().zip(x) {
                    let [[real, imaginary], b, c] = sums;
                    sums = [b, c, [real.plus(P::splat(x[0].into()), entries), imaginary.plus(P::splat(x[1].into()), entries)]];
                }
                let [real, imaginary]: [P; 2] = array!(|k| sums[0][k] + sums[1][k] + sums[2][k]);
                *y = real.plus(P::by_mode([-1.0, 1.0]), imaginary.swapped());
            }
        }
    }

    fn scatter(&self, trace: Range<usize>, starts: &[u32; LANES], traces: &mut [Pack]) {
        let traces: &mut [T] = cast_slice_mut(traces);
        vectorized! {
            for chunk in 0..trace.len().div_ceil(LANES) {
                let rows = &traces[trace.start + chunk * LANES..][..LANES];
                let pieces = T::transpose(crate::each_lane!(|i| rows[i]));
                crate::each_lane!(|lane| traces[starts[lane] as usize + chunk] = pieces[lane]);
            }
        }
    }

    fn pair(&self, modes: &[Pack], size: usize, pairs: &mut [Pack]) {
        vectorized! {
            for (modes, pairs) in modes.chunks(2 * size).zip(pairs.chunks_mut(size)) {
                let (first, second) = modes.split_at(size);
                for i in 0..size {
                    let second = second.get(i).map_or(P::splat(0.0), #[inline(always)] |pack| P::load(pack));
                    let noisy = P::splat(NOISE).plus(P::by_mode([1.0, 0.0]), P::load(&first[i]));
                    pairs[i] = cast(noisy.plus(P::by_mode([0.0, 1.0]), second));
                }
            }
        }
    }

    fn unpair(&self, pairs: &[Pack], size: usize, modes: &mut [Pack]) {
        vectorized! {
            for (modes, pairs) in modes.chunks_mut(2 * size).zip(pairs.chunks(size)) {
                let (first, second) = modes.split_at_mut(size);
                for i in 0..size {
                    let numbers: [u64; LANES] = cast(pairs[i]);
                    let mode = |k: usize| Pack(array!(|lane| cast::<u64, [f32; 2]>(numbers[lane])[k].into()));
                    first[i] = mode(0);
                    if let Some(second) = second.get_mut(i) {
                        *second = mode(1);
                    }
                }
            }
        }
    }
}

/// The routines for this instruction set.
pub fn dense(simd: Simd) -> &'static dyn Dense {
    struct Choice;
    impl ForLanes for Choice {
        type Output = &'static dyn Dense;
        fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
            &Routines::<T, P>(PhantomData)
        }
    }
    simd.dispatch(Choice)
}
