//! The eigenvectors of T, which split a space-time block into independent problems in space.

use std::array::from_fn;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::basis::{TIME_DERIVATIVE, TimeMatrix};

/// A real basis Q for which Q⁻¹TQ is block diagonal.
pub(super) struct TimeBasis {
    /// Q⁻¹ and Q.
    pub into_and_back: [TimeMatrix; 2],
    /// For each pair of modes, (a, b) of its block (a, b; −b, a). An odd mode comes last, with b = 0.
    pub eigenvalues: Vec<[f64; 2]>,
}

impl TimeBasis {
    pub fn new(modes: usize) -> Self {
        let matrix = Mat::from_fn(modes, modes, |a, b| TIME_DERIVATIVE[a][b]);
        let eigen = matrix.eigen().expect("T has distinct eigenvalues");
        let mut chosen: Vec<_> = (0..modes).collect();
        chosen.sort_by(|&j, &k| eigen.S()[k].im.total_cmp(&eigen.S()[j].im));
        chosen.truncate(modes.div_ceil(2));
        let basis = Mat::from_fn(modes, modes, |row, column| {
            let entry = eigen.U()[(row, chosen[column / 2])];
            [entry.re, entry.im][column % 2]
        });
        let padded = |matrix: &Mat<f64>| {
            from_fn(|row| from_fn(|column| if row.max(column) < modes { matrix[(row, column)] } else { 0.0 }))
        };
        Self {
            into_and_back: [padded(&basis.partial_piv_lu().inverse()), padded(&basis)],
            eigenvalues: chosen.iter().map(|&k| [eigen.S()[k].re, eigen.S()[k].im]).collect(),
        }
    }
}

/// X and Y of the inverse (X, Y; −Y, X) of (A, b; −b, A), where A = `space` + a: X = (A² + b²)⁻¹ A, Y = −b (A² + b²)⁻¹.
pub(super) fn invert(space: &Mat<f64>, [a, b]: [f64; 2]) -> impl Fn(usize, usize) -> [f32; 2] + use<> {
    let identity = Mat::<f64>::identity(space.nrows(), space.nrows());
    let shifted = space + a * &identity;
    let inverse = (&shifted * &shifted + b * b * &identity).partial_piv_lu().inverse();
    let real = &inverse * &shifted;
    move |row, column| [real[(row, column)], -b * inverse[(row, column)]].map(narrow)
}

/// Drops entries whose products would be subnormal numbers.
fn narrow(entry: f64) -> f32 {
    if entry.abs() < 1e-12 { 0.0 } else { entry as f32 }
}
