//! Small complex matrices along the axes of a field. `T` is a row, and a line has `N` points.

use bytemuck::{cast_ref, cast_slice};
use stdg_tensor::simd::Lanes;
use stdg_tensor::{LANES, Pack, array, each_lane, vectorized};

use crate::factor::Factor;

/// What becomes of the numbers that an output holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Write {
    /// They are lost.
    Replace,
    /// The result is added to them.
    Add,
}

impl Write {
    /// What a sum into `out` starts from.
    #[inline(always)]
    pub fn start<T: Lanes>(self, out: &T) -> T {
        if self == Self::Add { *out } else { T::splat(0.0) }
    }
}

/// The real and the imaginary part in one lane of a row. As a reference, each is broadcast straight from memory.
#[inline(always)]
fn entry<R: bytemuck::Pod>(row: &R, lane: usize) -> &[f32; 2] {
    &cast_ref::<_, [[f32; 2]; LANES]>(row)[lane % LANES]
}

/// `sum` + i · `row`.
#[inline(always)]
fn plus_turned<T: Lanes>(sum: T, row: T) -> T {
    sum.plus(T::by_mode([-1.0, 1.0]), row.swapped())
}

/// The complex product, lane by lane.
#[inline(always)]
pub fn times<T: Lanes>(row: T, factors: &Pack) -> T {
    let [real, imaginary] = cast_ref::<_, T>(factors).spread();
    plus_turned(row * real, row * imaginary)
}

/// `start` + Σ_k `factor(k)` · `rows[k]`.
#[inline(always)]
fn combine<'a, T: Lanes, const K: usize>(start: T, rows: &[T; K], factor: impl Fn(usize) -> &'a [f32; 2]) -> T {
    let mut real = start.plus(T::splat(factor(0)[0].into()), rows[0]);
    let mut imaginary = rows[0] * f64::from(factor(0)[1]);
    for k in 1..K {
        real.add_scaled(factor(k)[0].into(), rows[k]);
        imaginary.add_scaled(factor(k)[1].into(), rows[k]);
    }
    plus_turned(real, imaginary)
}

/// The first `K` columns.
#[inline(always)]
fn columns<T: Lanes, const K: usize>(factor: &Factor) -> [T; K] {
    let columns: &[T] = cast_slice(&factor.0);
    array!(|k| columns[k])
}

/// Applies a square matrix along `axis`. Along x and y the input may have any number of planes.
#[inline(never)]
pub fn multiply<T: Lanes, const N: usize>(axis: usize, factor: &Factor, input: &[T], out: &mut [T], write: Write) {
    vectorized! {
        if axis == 0 {
            let columns = columns::<T, N>(factor);
            for (row, out) in input.iter().zip(out) {
                *out = combine(write.start(out), &columns, |i| entry(row, i));
            }
            return;
        }
        let (input, out) = (input.as_chunks::<N>().0, out.as_chunks_mut::<N>().0);
        if axis == 1 {
            for (plane, out) in input.iter().zip(out) {
                let plane = *plane;
                for j in 0..N {
                    out[j] = combine(write.start(&out[j]), &plane, |i| entry(&factor.0[i], j));
                }
            }
            return;
        }
        let (input, out) = (&input[..N], &mut out[..N]);
        for j in 0..N {
            let line: [T; N] = array!(|k| input[k][j]);
            for k in 0..N {
                out[k][j] = combine(write.start(&out[k][j]), &line, |i| entry(&factor.0[i], k));
            }
        }
    }
}

/// Applies a square matrix along each axis, from x on. `spare` has room for two fields.
pub fn transform<'a, T: Lanes, const N: usize>(
    factors: impl ExactSizeIterator<Item = &'a Factor>,
    input: &[T],
    out: &mut [T],
    write: Write,
    spare: &mut [T],
) {
    let last = factors.len() - 1;
    let (mut done, mut next) = spare[..2 * input.len()].split_at_mut(input.len());
    for (axis, factor) in factors.enumerate() {
        let from = if axis == 0 { input } else { &*done };
        if axis == last {
            multiply::<T, N>(axis, factor, from, out, write);
        } else {
            multiply::<T, N>(axis, factor, from, next, Write::Replace);
        }
        std::mem::swap(&mut done, &mut next);
    }
}

/// From a field to both faces across `axis`.
#[inline(never)]
pub fn to_faces<T: Lanes, const N: usize>(axis: usize, factor: &Factor, field: &[T], faces: &mut [T], write: Write) {
    let planes = field.as_chunks::<N>().0;
    let (lower, upper) = faces.split_at_mut(planes.len());
    vectorized! {
        for (t, (lower, upper)) in lower.iter_mut().zip(upper).enumerate() {
            let line: [T; N] = match axis {
                0 => {
                    let turned = T::transpose(each_lane!(|j| if j < N { planes[t][j] } else { T::splat(0.0) }));
                    array!(|i| turned[i])
                }
                1 => planes[t],
                _ => array!(|k| planes[k][t]),
            };
            *lower = combine(write.start(lower), &line, |i| entry(&factor.0[0], i));
            *upper = combine(write.start(upper), &line, |i| entry(&factor.0[1], i));
        }
    }
}

/// Adds to a field what both faces across `axis` give it.
#[inline(never)]
pub fn add_from_faces<T: Lanes, const N: usize>(axis: usize, factor: &Factor, faces: &[T], field: &mut [T]) {
    let planes = field.as_chunks_mut::<N>().0;
    let (lower, upper) = faces.split_at(planes.len());
    vectorized! {
        for (t, (lower, upper)) in lower.iter().zip(upper).enumerate() {
            let sides = [*lower, *upper];
            match axis {
                0 => {
                    for j in 0..N {
                        planes[t][j] = combine(planes[t][j], &columns::<T, 2>(factor), |side| entry([lower, upper][side], j));
                    }
                }
                1 => {
                    for j in 0..N {
                        planes[t][j] = combine(planes[t][j], &sides, |side| entry(&factor.0[side], j));
                    }
                }
                _ => {
                    for k in 0..N {
                        planes[k][t] = combine(planes[k][t], &sides, |side| entry(&factor.0[side], k));
                    }
                }
            }
        }
    }
}

/// Makes `out` the two faces of `start`, plus a 2 × 2 matrix times those of `faces`.
#[inline(never)]
pub fn between_faces<T: Lanes>(factor: &Factor, faces: &[T], start: &[T], out: &mut [T]) {
    let rows = faces.len() / 2;
    vectorized! {
        for t in 0..rows {
            let sides = [faces[t], faces[rows + t]];
            for side in 0..2 {
                out[side * rows + t] = combine(start[side * rows + t], &sides, |from| entry(&factor.0[from], side));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use stdg_linalg::{Complex, ComplexMat};
    use stdg_tensor::Simd;
    use stdg_tensor::simd::ForLanes;

    use super::*;
    use crate::factor::row;

    const N: usize = 3;

    fn number(seed: usize) -> Complex {
        Complex::new((seed as f64).sin(), (3.0 * seed as f64).cos())
    }

    struct Multiply<'a>(usize, &'a Factor, &'a [Pack]);

    impl ForLanes for Multiply<'_> {
        type Output = Vec<Pack>;

        fn build<D: Lanes, T: Lanes>(self) -> Vec<Pack> {
            let Self(axis, factor, field) = self;
            let mut out = vec![Pack::ZERO; field.len()];
            multiply::<T, N>(axis, factor, cast_slice(field), bytemuck::cast_slice_mut(&mut out), Write::Replace);
            out
        }
    }

    #[test]
    fn a_matrix_acts_along_each_axis() {
        let matrix = ComplexMat::from_shape_fn((N, N), |(i, j)| number(100 + i * N + j));
        let field: Vec<_> = (0..N * N).map(|line| row((0..N).map(|x| number(line * N + x)))).collect();
        for (simd, axis) in Simd::available().into_iter().flat_map(|simd| [0, 1, 2].map(|axis| (simd, axis))) {
            let stride = N.pow(axis as u32);
            let out = simd.dispatch(Multiply(axis, &Factor::new(&matrix), &field));
            for point in 0..N * N * N {
                let i = point / stride % N;
                let known: Complex = (0..N).map(|j| matrix[(i, j)] * number(point - i * stride + j * stride)).sum();
                let [re, im] = entry(&out[point / N], point % N).map(f64::from);
                assert!((Complex::new(re, im) - known).norm_sqr() < 1e-10, "along {axis} at {point}");
            }
        }
    }
}
