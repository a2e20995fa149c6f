//! The terms of coefficients that vary within a cell. At the Gauss points they are products of numbers.

use std::marker::PhantomData;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::{ForLanes, Lanes, Mixer};
use stdg_tensor::{MAX_MODES, Pack, array, vectorized};

use crate::collocation::{to_modes, to_points};
use crate::set::Sizes;

/// `weight` · `factors` ⊗ `in_time`, on some components.
pub struct Product<'a> {
    /// From the modes in time of the input to those of the output.
    pub in_time: &'a TimeMatrix,
    /// One for each point, or one for all.
    pub factors: &'a [Pack],
    /// A further factor.
    pub weight: f64,
    /// The components that it acts on.
    pub components: Range<usize>,
}

/// The kernels of one precision and instruction set.
pub trait PointKernels {
    /// From the coefficients of any number of fields to their values at the Gauss points.
    fn to_points(&self, sizes: Sizes, modes: &[Pack], values: &mut [Pack]);

    /// The reverse, in place.
    fn to_modes(&self, sizes: Sizes, values: &mut [Pack]);

    /// Adds `product` times `u` to `out`. Both hold the components of one mode in time after another. The last mode
    /// of `u` may end after the components in use.
    fn add(&self, sizes: Sizes, product: &Product, u: &[Pack], out: &mut [Pack]);
}

struct Routines<T>(PhantomData<T>);

/// Calls a function that takes the modes along a line as a constant.
macro_rules! with_modes {
    ($modes:expr, $function:ident($($argument:expr),*)) => {
        match $modes {
            1 => Self::$function::<1>($($argument),*),
            2 => Self::$function::<2>($($argument),*),
            3 => Self::$function::<3>($($argument),*),
            4 => Self::$function::<4>($($argument),*),
            5 => Self::$function::<5>($($argument),*),
            6 => Self::$function::<6>($($argument),*),
            _ => Self::$function::<7>($($argument),*),
        }
    };
}

/// Applies `$operation` in place to each line whose entries lie `$stride` apart.
macro_rules! along_lines {
    ($values:expr, $stride:expr, $operation:ident) => {
        for block in $values.chunks_exact_mut(N * $stride) {
            for start in 0..$stride {
                let line = $operation::<T, N>(array!(|i| block[start + i * $stride]));
                for i in 0..N {
                    block[start + i * $stride] = line[i];
                }
            }
        }
    };
}

impl<T: Lanes> Routines<T> {
    fn evaluate<const N: usize>(dimension: usize, modes: &[T], values: &mut [T]) {
        vectorized! {
            for (modes, values) in modes.as_chunks::<N>().0.iter().zip(values.as_chunks_mut::<N>().0) {
                *values = to_points(*modes);
            }
            for axis in 1..dimension {
                let stride = if axis == 1 { N } else { N * N };
                along_lines!(values, stride, to_points);
            }
        }
    }

    fn project<const N: usize>(dimension: usize, values: &mut [T]) {
        vectorized! {
            for axis in 0..dimension {
                let stride = [1, N, N * N][axis];
                along_lines!(values, stride, to_modes);
            }
        }
    }

    /// For an input of `M` modes in time.
    fn mix<const M: usize>(points: usize, stride: usize, product: &Product, u: &[T], out: &mut [T]) {
        let step = usize::from(product.factors.len() > 1);
        vectorized! {
            let weight = T::splat(product.weight);
            for (a, out) in out.chunks_exact_mut(stride).enumerate() {
                let mixers: [Mixer<T>; M] = array!(|b| Mixer::new(product.in_time, [a, b]));
                for c in product.components.clone() {
                    let inputs: [&[T]; M] = array!(|b| &u[b * stride + c * points..][..points]);
                    let out = &mut out[c * points..][..points];
                    for point in 0..points {
                        let mut sum = T::splat(0.0);
                        for b in 0..M {
                            sum = mixers[b].onto(sum, inputs[b][point]);
                        }
                        out[point] = out[point].plus(T::load(&product.factors[point * step]) * weight, sum);
                    }
                }
            }
        }
    }
}

impl<T: Lanes> PointKernels for Routines<T> {
    fn to_points(&self, sizes: Sizes, modes: &[Pack], values: &mut [Pack]) {
        with_modes!(sizes.modes, evaluate(sizes.dimension, cast_slice(modes), cast_slice_mut(values)));
    }

    fn to_modes(&self, sizes: Sizes, values: &mut [Pack]) {
        with_modes!(sizes.modes, project(sizes.dimension, cast_slice_mut(values)));
    }

    fn add(&self, sizes: Sizes, product: &Product, u: &[Pack], out: &mut [Pack]) {
        let points = sizes.modes.pow(sizes.dimension as u32);
        let stride = (sizes.dimension + 1) * points;
        let modes = u.len().div_ceil(stride).min(MAX_MODES.div_ceil(T::MODES));
        with_modes!(modes, mix(points, stride, product, cast_slice(u), cast_slice_mut(out)));
    }
}

/// Builds the [`PointKernels`] for doubles and for pairs.
pub struct ForPoints;

impl ForLanes for ForPoints {
    type Output = [&'static dyn PointKernels; 2];

    fn build<T: Lanes, P: Lanes>(self) -> Self::Output {
        [&Routines::<T>(PhantomData), &Routines::<P>(PhantomData)]
    }
}
