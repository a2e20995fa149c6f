//! Eigenvectors by the shifted QR algorithm, for matrices of a few rows.

use ndarray::Array2;
use num_complex::Complex64 as Complex;

/// An eigenvalue takes a handful of steps; this many mean that the matrix is not finite.
const MOST_STEPS: usize = 200;

/// A V = V diag(`values`).
pub struct Eigen {
    /// In no particular order.
    pub values: Vec<Complex>,
    /// V, with columns of length 1 whose real and imaginary parts are orthogonal.
    pub vectors: Array2<Complex>,
}

/// The eigenvectors of a matrix. If it has too few, those returned are nearly dependent.
pub fn eigen(matrix: &Array2<Complex>) -> Eigen {
    let size = matrix.nrows();
    let rounding = f64::EPSILON * matrix.iter().map(Complex::norm_sqr).sum::<f64>().sqrt() + f64::MIN_POSITIVE;
    let mut schur = Schur { triangle: matrix.clone(), basis: Array2::eye(size) };
    for last in (1..size).rev() {
        for _ in 0..MOST_STEPS {
            if (0..last).all(|column| schur.triangle[(last, column)].norm() <= rounding) {
                break;
            }
            schur.step(last);
        }
    }

    let Schur { triangle, basis } = schur;
    let values: Vec<_> = (0..size).map(|k| triangle[(k, k)]).collect();
    let mut of_triangle = Array2::<Complex>::eye(size);
    for k in 0..size {
        for row in (0..k).rev() {
            let known: Complex = (row + 1..=k).map(|j| triangle[(row, j)] * of_triangle[(j, k)]).sum();
            let gap = values[k] - values[row];
            of_triangle[(row, k)] = known / if gap.norm() > rounding { gap } else { rounding.into() };
        }
    }
    let mut vectors = basis.dot(&of_triangle);
    for mut vector in vectors.columns_mut() {
        let length = vector.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        let angle = vector.iter().map(|entry| entry * entry).sum::<Complex>().arg() / 2.0;
        vector.mapv_inplace(|entry| entry * Complex::from_polar(1.0 / length, -angle));
    }
    Eigen { values, vectors }
}

/// A = `basis` · `triangle` · `basis`ᴴ, where `triangle` is on its way to being upper triangular.
struct Schur {
    triangle: Array2<Complex>,
    basis: Array2<Complex>,
}

impl Schur {
    /// One QR step on the rows and columns up to `last`, shifted by the nearer eigenvalue of their 2 × 2 corner.
    fn step(&mut self, last: usize) {
        let Self { triangle, basis } = self;
        let half_gap = (triangle[(last - 1, last - 1)] - triangle[(last, last)]) / 2.0;
        let root = (half_gap * half_gap + triangle[(last - 1, last)] * triangle[(last, last - 1)]).sqrt();
        let offset =
            if (half_gap - root).norm() < (half_gap + root).norm() { half_gap - root } else { half_gap + root };
        let shift = triangle[(last, last)] + offset;

        (0..=last).for_each(|k| triangle[(k, k)] -= shift);
        let mut rotations = Vec::new();
        for upper in 0..last {
            for lower in upper + 1..=last {
                let length = triangle[(upper, upper)].norm().hypot(triangle[(lower, upper)].norm());
                if length > 0.0 {
                    let cos = triangle[(upper, upper)] / length;
                    let sin = triangle[(lower, upper)] / length;
                    for mut column in triangle.columns_mut() {
                        let [a, b] = [column[upper], column[lower]];
                        column[upper] = cos.conj() * a + sin.conj() * b;
                        column[lower] = cos * b - sin * a;
                    }
                    rotations.push((upper, lower, cos, sin));
                }
            }
        }
        for (left, right, cos, sin) in rotations {
            for mut row in triangle.rows_mut().into_iter().chain(basis.rows_mut()) {
                let [a, b] = [row[left], row[right]];
                row[left] = cos * a + sin * b;
                row[right] = cos.conj() * b - sin.conj() * a;
            }
        }
        (0..=last).for_each(|k| triangle[(k, k)] += shift);
    }
}
