//! Gauss–Jordan elimination with row pivoting, by panels so that most of the work is a matrix product.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, LinalgScalar, s};
use num_complex::Complex64;

/// The columns eliminated between two products.
const PANEL: usize = 16;

/// A⁻¹. That of a singular matrix has entries that are not finite.
pub fn inverse(matrix: Array2<f64>) -> Array2<f64> {
    invert(matrix, f64::abs)
}

/// A⁻¹, for a complex matrix.
pub fn complex_inverse(matrix: Array2<Complex64>) -> Array2<Complex64> {
    invert(matrix, |entry| entry.l1_norm())
}

fn invert<T: LinalgScalar>(matrix: Array2<T>, size_of: impl Fn(T) -> f64) -> Array2<T> {
    let size = matrix.nrows();
    let mut matrix = if matrix.is_standard_layout() { matrix } else { matrix.as_standard_layout().into_owned() };
    let mut pivots = Vec::with_capacity(size);
    for first in (0..size).step_by(PANEL) {
        let columns = first..size.min(first + PANEL);
        let mut panel = matrix.slice(s![.., columns.clone()]).as_standard_layout().into_owned();
        for column in columns.clone() {
            let magnitude = |row: usize| size_of(panel[(row, column - first)]);
            let pivot = (column..size).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
            pivots.push(pivot);
            swap_rows(&mut matrix, column, pivot);
            swap_rows(&mut panel, column, pivot);
            eliminate(&mut panel, column, column - first);
        }
        // The panel now holds the columns in which its eliminations differ from the identity.
        let pivot_rows = matrix.slice(s![columns.clone(), ..]).to_owned();
        matrix.slice_mut(s![columns.clone(), ..]).fill(T::zero());
        general_mat_mul(T::one(), &panel, &pivot_rows, T::one(), &mut matrix);
        matrix.slice_mut(s![.., columns]).assign(&panel);
    }
    for row in entries(&mut matrix).chunks_mut(size.max(1)) {
        pivots.iter().enumerate().rev().for_each(|(column, &pivot)| row.swap(column, pivot));
    }
    matrix
}

fn entries<T>(matrix: &mut Array2<T>) -> &mut [T] {
    matrix.as_slice_mut().expect("the matrix is stored by rows")
}

fn swap_rows<T>(matrix: &mut Array2<T>, upper: usize, lower: usize) {
    let width = matrix.ncols();
    if upper < lower {
        let (above, below) = entries(matrix).split_at_mut(lower * width);
        above[upper * width..][..width].swap_with_slice(&mut below[..width]);
    }
}

/// Clears `column` in all rows but `pivot`, and keeps the column of the inverse in its place.
fn eliminate<T: LinalgScalar>(panel: &mut Array2<T>, pivot: usize, column: usize) {
    let width = panel.ncols();
    let reciprocal = T::one() / std::mem::replace(&mut panel[(pivot, column)], T::one());
    let scaled: Vec<T> = panel.row(pivot).iter().map(|&entry| entry * reciprocal).collect();
    for (index, row) in entries(panel).chunks_exact_mut(width).enumerate() {
        if index == pivot {
            row.copy_from_slice(&scaled);
        } else {
            let factor = std::mem::replace(&mut row[column], T::zero());
            row.iter_mut().zip(&scaled).for_each(|(entry, &scaled)| *entry = *entry - factor * scaled);
        }
    }
}
