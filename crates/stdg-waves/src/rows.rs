//! How many [rows](stdg_rows) the parts of a cell have.

use stdg_tensor::{Degree, MAX_MODES};

/// The most pairs of modes in time.
pub(crate) const MOST_PAIRS: usize = MAX_MODES.div_ceil(2);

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
