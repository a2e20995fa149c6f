//! The eigenvectors of T, which split a space-time block into independent problems in space.

use std::array::from_fn;

use stdg_linalg::{Complex, ComplexMat, Eigen, Mat};
use stdg_tensor::basis::{TIME_DERIVATIVE, TimeMatrix};

/// A real basis Q for which Q⁻¹TQ is block diagonal.
pub struct TimeBasis {
    /// Q⁻¹ and Q.
    pub into_and_back: [TimeMatrix; 2],
    /// For each pair of modes, a + ib of its block (a, b; −b, a). An odd mode comes last, with b = 0.
    pub eigenvalues: Vec<Complex>,
}

impl TimeBasis {
    /// For this many modes in time.
    pub fn new(modes: usize) -> Self {
        let matrix = ComplexMat::from_shape_fn((modes, modes), |(a, b)| TIME_DERIVATIVE[a][b].into());
        let Eigen { values, vectors } = stdg_linalg::eigen(&matrix);
        let mut chosen: Vec<_> = (0..modes).collect();
        chosen.sort_by(|&j, &k| values[k].im.total_cmp(&values[j].im));
        chosen.truncate(modes.div_ceil(2));
        let basis = Mat::from_shape_fn((modes, modes), |(row, column)| {
            let entry = vectors[(row, chosen[column / 2])];
            [entry.re, entry.im][column % 2]
        });
        let padded = |matrix: &Mat| {
            from_fn(|row| from_fn(|column| if row.max(column) < modes { matrix[(row, column)] } else { 0.0 }))
        };
        Self {
            into_and_back: [padded(&stdg_linalg::inverse(basis.clone())), padded(&basis)],
            eigenvalues: chosen.iter().map(|&k| values[k]).collect(),
        }
    }
}

/// The real and the imaginary part of each entry of (`space` + `eigenvalue`)⁻¹.
pub(super) fn invert(space: &Mat, eigenvalue: Complex) -> impl Fn(usize, usize) -> [f32; 2] + use<> {
    let mut shifted = space.mapv(Complex::from);
    (0..space.nrows()).for_each(|k| shifted[(k, k)] += eigenvalue);
    let inverse = stdg_linalg::complex_inverse(shifted);
    move |row, column| [inverse[(row, column)].re, inverse[(row, column)].im].map(narrow)
}

/// Drops entries whose products would be subnormal numbers.
fn narrow(entry: f64) -> f32 {
    if entry.abs() < 1e-12 { 0.0 } else { entry as f32 }
}
