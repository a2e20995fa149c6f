//! Legendre series along one line of a cell, each operation in O(N).

use stdg_tensor::basis::ROOT;
use stdg_tensor::simd::Lanes;
use stdg_tensor::{Real, array, vectorized};

use crate::kernel::{Cube, Kernel, Square, rolled};

/// Entry `i` of the line along `AXIS` through the face entry `[t][s]`.
macro_rules! entry {
    ($cube:expr, $i:expr, $s:expr, $t:expr) => {
        $cube[if AXIS == 2 { $i } else { $t }][[$s, $i, $t][AXIS]][if AXIS == 0 { $i } else { $s }]
    };
}
pub(super) use entry;

/// The even and the odd part of the value at 1 of the first `count` modes.
#[inline(always)]
fn by_parity<T: Real, const N: usize>(line: &[T; N], count: usize) -> [T; 2] {
    let mut sums = [line[0], if count < 2 { T::splat(0.0) } else { line[1] * ROOT[1] }];
    for k in 2..count {
        sums[k % 2].add_scaled(ROOT[k], line[k]);
    }
    sums
}

/// The values at 0 and 1 of the first `count` modes.
#[inline(always)]
pub(super) fn ends<T: Real, const N: usize>(line: &[T; N], count: usize) -> [T; 2] {
    let [even, odd] = by_parity(line, count);
    if count < 2 { [even; 2] } else { [even - odd, even + odd] }
}

/// The transpose of [`ends`], added to `line`.
#[inline(always)]
pub(super) fn lift<T: Real, const N: usize>([left, right]: [T; 2], line: &mut [T; N], count: usize) {
    let parts = [right + left, right - left];
    for k in 0..count {
        line[k].add_scaled(ROOT[k], parts[k % 2]);
    }
}

/// (u′)_i = 2√(2i + 1) Σ √(2k + 1) u_k over k = i + 1, i + 3, …
#[inline(always)]
pub(super) fn derivative<T: Real, const N: usize>(line: &[T; N]) -> [T; N] {
    let mut result = [T::splat(0.0); N];
    for i in (0..N - 1).rev() {
        result[i] = line[i + 1] * (2.0 * ROOT[i] * ROOT[i + 1]);
        if i + 3 < N {
            let above = result[i + 2];
            result[i].add_scaled(ROOT[i] / ROOT[i + 2], above);
        }
    }
    result
}

/// The transpose of [`derivative`], added to `line`.
#[inline(always)]
pub(super) fn test_with_slopes<T: Real, const N: usize>(mut flux: [T; N], line: &mut [T; N]) {
    for i in 0..N - 1 {
        if i >= 2 {
            let below = flux[i - 2];
            flux[i].add_scaled(ROOT[i - 2] / ROOT[i], below);
        }
        line[i + 1].add_scaled(2.0 * ROOT[i] * ROOT[i + 1], flux[i]);
    }
}

/// φ_k at the end that `sign` points to.
#[inline(always)]
fn end_value(k: usize, sign: f64) -> f64 {
    if k.is_multiple_of(2) { ROOT[k] } else { sign * ROOT[k] }
}

impl<T: Lanes, const D: usize, const C: usize, const N: usize, const Z: usize> Kernel<T, D, C, N, Z> {
    /// The values on a face, and the slopes too if `trace` has room for them.
    #[inline(always)]
    pub(super) fn trace_along<const AXIS: usize>(sign: f64, u: &[Cube<T, N, Z>], trace: &mut [Square<T, N, Z>]) {
        let (values, slopes) = trace.split_at_mut(u.len());
        let sign = T::splat(sign);
        for (field, cube) in u.iter().enumerate() {
            for t in rolled(Z) {
                for s in 0..N {
                    let line: [T; N] = array!(|i| entry!(cube, i, s, t));
                    let [even, odd] = by_parity(&line, N);
                    values[field][t][s] = even.plus(sign, odd);
                    if let Some(slopes) = slopes.get_mut(field) {
                        let mut sums = [T::splat(0.0); 2];
                        for k in 1..N {
                            sums[k % 2].add_scaled(ROOT[k] * (k * (k + 1)) as f64, line[k]);
                        }
                        slopes[t][s] = sums[1].plus(sign, sums[0]);
                    }
                }
            }
        }
    }

    pub(super) fn lift_along<const AXIS: usize>(sign: f64, flux: &[Square<T, N, Z>], terms: &mut [Cube<T, N, Z>]) {
        vectorized! {
            for (field, square) in flux.iter().enumerate() {
                let cube = &mut terms[field];
                for t in rolled(Z) {
                    for s in 0..N {
                        for k in 0..N {
                            entry!(cube, k, s, t).add_scaled(end_value(k, sign), square[t][s]);
                        }
                    }
                }
            }
        }
    }
}
