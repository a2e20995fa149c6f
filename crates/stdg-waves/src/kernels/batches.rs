//! Between a batch, with Legendre modes in double precision, and the rows of its eight cells.
//!
//! `T` has one mode in a lane, and `P` a pair. The cells' rows are `[lane][pair][component][row]`.

use bytemuck::{cast, cast_slice, cast_slice_mut};
use stdg_kernels::{PointKernels, Sizes};
use stdg_rows::Write;
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{LANES, MAX_MODES, Pack, array, each_lane, vectorized};

use crate::rows::Extents;

/// Works on one field of the batch at a time, which stays in the fastest cache.
pub(super) struct Batches<const N: usize> {
    extents: Extents,
    /// From the modes in time to the eigenvectors, and back.
    time_bases: [TimeMatrix; 2],
    kernels: &'static dyn PointKernels,
    /// One field for each pair, and a spare one.
    fields: Vec<Pack>,
}

/// Calls a function that takes the modes in time as a constant.
macro_rules! with_modes {
    ($modes:expr, $function:ident::<$($types:ty),*>($($argument:expr),*)) => {
        match $modes {
            1 => $function::<$($types),*, 1>($($argument),*),
            2 => $function::<$($types),*, 2>($($argument),*),
            3 => $function::<$($types),*, 3>($($argument),*),
            4 => $function::<$($types),*, 4>($($argument),*),
            5 => $function::<$($types),*, 5>($($argument),*),
            6 => $function::<$($types),*, 6>($($argument),*),
            _ => $function::<$($types),*, MAX_MODES>($($argument),*),
        }
    };
}

/// Fills one pair with two `rows` of a matrix times `M` modes, which lie `stride` apart.
fn narrow<T: Lanes, P: Lanes, const M: usize>(
    rows: [[f64; MAX_MODES + 1]; 2],
    modes: &[Pack],
    stride: usize,
    pair: &mut [Pack],
) {
    let modes: [&[T]; M] = array!(|a| cast_slice(&modes[a * stride..][..pair.len()]));
    vectorized! {
        for (point, pair) in pair.iter_mut().enumerate() {
            let mut both = [T::splat(0.0); 2];
            for a in 0..M {
                both[0].add_scaled(rows[0][a], modes[a][point]);
                both[1].add_scaled(rows[1][a], modes[a][point]);
            }
            let first = P::load(&cast(both[0])) * P::by_mode([1.0, 0.0]);
            *pair = cast(first.plus(P::load(&cast(both[1])), P::by_mode([0.0, 1.0])));
        }
    }
}

/// The reverse of [`narrow`] for all `pairs`, times a `weight`.
fn widen<T: Lanes, const M: usize>(
    matrix: &TimeMatrix,
    weight: &Pack,
    pairs: &[Pack],
    modes: &mut [Pack],
    stride: usize,
    write: Write,
) {
    let points = pairs.len() / M.div_ceil(2);
    let modes: &mut [T] = cast_slice_mut(modes);
    let matrix = *matrix;
    vectorized! {
        let weight = T::load(weight);
        for point in 0..points {
            let parts: [T; M] = array!(|j| {
                let lanes: [u64; LANES] = cast(pairs[j / 2 * points + point]);
                T::load(&Pack(array!(|lane| cast::<u64, [f32; 2]>(lanes[lane])[j % 2].into())))
            });
            for a in 0..M {
                let mut sum = parts[0] * matrix[a][0];
                for j in 1..M {
                    sum.add_scaled(matrix[a][j], parts[j]);
                }
                let out = &mut modes[a * stride + point];
                *out = write.start(out).plus(weight, sum);
            }
        }
    }
}

/// From the points of a field in all lanes to the rows of each cell, which lie `stride` apart.
fn to_rows<T: Lanes, const N: usize>(field: &[T], cells: &mut [T], stride: usize) {
    vectorized! {
        for (row, line) in field.as_chunks::<N>().0.iter().enumerate() {
            let rows = T::transpose(each_lane!(|i| if i < N { line[i] } else { T::splat(0.0) }));
            each_lane!(|lane| cells[lane * stride + row] = rows[lane]);
        }
    }
}

/// The reverse of [`to_rows`].
fn from_rows<T: Lanes, const N: usize>(cells: &[T], stride: usize, field: &mut [T]) {
    vectorized! {
        for (row, line) in field.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            let points = T::transpose(each_lane!(|lane| cells[lane * stride + row]));
            *line = array!(|i| points[i]);
        }
    }
}

impl<const N: usize> Batches<N> {
    /// `kernels` are those for pairs.
    pub fn new(extents: Extents, time_bases: [TimeMatrix; 2], kernels: &'static dyn PointKernels) -> Self {
        Self { extents, time_bases, kernels, fields: vec![Pack::ZERO; (extents.pairs + 1) * extents.field * N] }
    }

    pub fn split<T: Lanes, P: Lanes>(&mut self, factor: f64, batch: &[Pack], cells: &mut [Pack]) {
        let Extents { dimension, degree, pairs, field, .. } = self.extents;
        let points = field * N;
        let (modes, values) = self.fields[..2 * points].split_at_mut(points);
        for (c, pair) in (0..=dimension).flat_map(|c| (0..pairs).map(move |pair| (c, pair))) {
            let rows = [0, 1].map(|part| self.time_bases[0][2 * pair + part].map(|entry| factor * entry));
            with_modes!(
                degree.time_modes(),
                narrow::<T, P>(rows, &batch[c * points..], (dimension + 1) * points, modes)
            );
            self.kernels.to_points(Sizes { dimension, modes: N }, modes, values);
            let first = pair * self.extents.fields() + c * field;
            to_rows::<P, N>(cast_slice(values), cast_slice_mut(&mut cells[first..]), pairs * self.extents.fields());
        }
    }

    pub fn join<T: Lanes, P: Lanes>(&mut self, weights: &[Pack; 2], cells: &[Pack], batch: &mut [Pack], write: Write) {
        let Extents { dimension, degree, pairs, field, .. } = self.extents;
        let points = field * N;
        let fields = &mut self.fields[..pairs * points];
        for c in 0..=dimension {
            for (pair, values) in fields.chunks_mut(points).enumerate() {
                let first = pair * self.extents.fields() + c * field;
                from_rows::<P, N>(cast_slice(&cells[first..]), pairs * self.extents.fields(), cast_slice_mut(values));
                self.kernels.to_modes(Sizes { dimension, modes: N }, values);
            }
            let (out, stride) = (&mut batch[c * points..], (dimension + 1) * points);
            with_modes!(
                degree.time_modes(),
                widen::<T>(&self.time_bases[1], &weights[c.min(1)], fields, out, stride, write)
            );
        }
    }
}
