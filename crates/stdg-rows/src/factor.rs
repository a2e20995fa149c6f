//! Numbers and matrices as the kernels read them.

use stdg_forms::Line;
use stdg_linalg::{Complex, ComplexMat, complex_product};
use stdg_tensor::{LANES, MAX_MODES, Pack};

/// The row of the first eight of these numbers.
pub fn row(numbers: impl IntoIterator<Item = Complex>) -> Pack {
    let mut lanes = [[0.0_f32; 2]; LANES];
    lanes.iter_mut().zip(numbers).for_each(|(lane, number)| *lane = [number.re as f32, number.im as f32]);
    bytemuck::cast(lanes)
}

/// A matrix of a line.
pub struct Factor(pub(crate) [Pack; MAX_MODES]);

impl Factor {
    /// For any kernel but [`to_faces`](crate::to_faces), which takes the transpose.
    pub fn new(matrix: &ComplexMat) -> Self {
        let mut columns = [Pack::ZERO; MAX_MODES];
        columns.iter_mut().zip(matrix.columns()).for_each(|(out, column)| *out = row(column.iter().copied()));
        Self(columns)
    }
}

/// The matrices of a `line`. Its `inflow` and its `outgoing.pressure` are for a pressure in the eigenvectors.
pub fn factors(line: &Line<ComplexMat>) -> Line<Factor> {
    let transposed = |matrix: &ComplexMat| Factor::new(&matrix.t().to_owned());
    let mut factors = line.map(Factor::new);
    factors.inflow = Factor::new(&complex_product(&line.to_eigenvectors, &line.inflow));
    factors.outgoing.pressure = transposed(&complex_product(&line.outgoing.pressure, &line.from_eigenvectors));
    factors.outgoing.force = transposed(&line.outgoing.force);
    factors
}
