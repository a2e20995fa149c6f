//! Sum factorisation for any sizes: a Kronecker product applied one factor after another.

use crate::basis::Matrix;
use crate::dense::Dense;
use crate::simd::Pack;

/// Applies Kronecker products to packs, reusing its memory.
pub struct Kronecker {
    dense: &'static dyn Dense,
    spare: Vec<Pack>,
}

impl Kronecker {
    /// Computes with these routines.
    pub fn new(dense: &'static dyn Dense) -> Self {
        Self { dense, spare: Vec::new() }
    }

    /// Applies `space` to the fastest indices of `input`, and `time` to the slowest.
    pub fn apply<'a>(
        &mut self,
        space: impl IntoIterator<Item = Matrix<'a>>,
        time: Option<Matrix<'a>>,
        input: &[Pack],
        out: &mut Vec<Pack>,
    ) {
        let mut length = input.len();
        let mut inner = 1;
        let mut first = true;
        for (matrix, in_time) in
            space.into_iter().map(|matrix| (matrix, false)).chain(time.map(|matrix| (matrix, true)))
        {
            let next = length / matrix.columns * matrix.rows;
            std::mem::swap(out, &mut self.spare);
            if out.len() < next {
                out.resize(next, Pack::ZERO);
            }
            let source = if first { input } else { &self.spare[..length] };
            self.dense.contract(
                matrix,
                if in_time { length / matrix.columns } else { inner },
                source,
                &mut out[..next],
            );
            length = next;
            inner *= matrix.rows;
            first = false;
        }
        out.truncate(length);
    }
}
