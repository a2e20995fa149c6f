//! How one cell's numbers lie in memory.
//!
//! A *row* is a [`Pack`] of eight complex numbers in single precision, one for each Gauss point along x. Unused lanes
//! are zero. A field has its rows as `[z][y]`. A face has its first tangent in the lanes, and a row for each point along
//! the second.

use stdg_linalg::{Complex, ComplexMat};
use stdg_tensor::{Degree, LANES, MAX_MODES, Pack};

/// The most pairs of modes in time.
pub(crate) const MOST_PAIRS: usize = MAX_MODES.div_ceil(2);

/// The row of the first eight of these numbers.
pub(crate) fn row(numbers: impl IntoIterator<Item = Complex>) -> Pack {
    let mut lanes = [[0.0_f32; 2]; LANES];
    lanes.iter_mut().zip(numbers).for_each(|(lane, number)| *lane = [number.re as f32, number.im as f32]);
    bytemuck::cast(lanes)
}

/// A matrix of a line, by columns. One that gives a number for each end is kept by rows.
pub(crate) struct Factor(pub [Pack; MAX_MODES]);

impl Factor {
    pub fn new(matrix: &ComplexMat) -> Self {
        let vectors = if matrix.nrows() < matrix.ncols() { matrix.rows() } else { matrix.columns() };
        let mut rows = [Pack::ZERO; MAX_MODES];
        rows.iter_mut().zip(vectors).for_each(|(out, vector)| *out = row(vector.iter().copied()));
        Self(rows)
    }
}

/// The numbers of rows in the parts of a cell. Each is for one pair of modes in time.
#[derive(Clone, Copy)]
pub(crate) struct Extents {
    pub dimension: usize,
    pub degree: Degree,
    pub pairs: usize,
    pub face: usize,
    pub field: usize,
}

impl Extents {
    pub fn new(dimension: usize, degree: Degree) -> Self {
        let face = degree.space_modes(dimension - 2);
        Self { dimension, degree, pairs: degree.paired().time_modes(), face, field: face * degree.line_modes() }
    }

    /// p and the components of v.
    pub fn fields(&self) -> usize {
        (self.dimension + 1) * self.field
    }

    /// All faces.
    pub fn faces(&self) -> usize {
        2 * self.dimension * self.face
    }

    /// The part of a solve that depends on the load alone. First comes the right-hand side of the pressure, in the
    /// eigenvectors. Then come v and the outgoing waves, as they would be if p and the incoming waves were zero.
    pub fn response(&self) -> usize {
        self.fields() + self.faces()
    }
}
