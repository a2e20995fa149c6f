//! What joins the pairs of a cell: other bases in time, and the norm.

use bytemuck::cast;
use stdg_linalg::Complex;
use stdg_rows::row;
use stdg_tensor::basis::TimeMatrix;
use stdg_tensor::simd::{Lanes, Mixer};
use stdg_tensor::{Rule, TensorRule, array, vectorized};

use crate::rows::{Extents, MOST_PAIRS};

/// A real matrix that acts on the modes in time.
pub(super) struct InTime<T> {
    pairs: usize,
    mixers: [[Mixer<T>; MOST_PAIRS]; MOST_PAIRS],
}

impl<T: Lanes> InTime<T> {
    pub fn new(matrix: &TimeMatrix, pairs: usize) -> Self {
        Self { pairs, mixers: vectorized!(array!(|to| array!(|from| Mixer::new(matrix, [to, from])))) }
    }

    /// Pair `to` of the matrix times the `rows` of all pairs.
    #[inline(always)]
    fn pair(&self, to: usize, rows: impl Fn(usize) -> T) -> T {
        let mut sum = T::splat(0.0);
        for from in 0..self.pairs.min(MOST_PAIRS) {
            sum = self.mixers[to][from].onto(sum, rows(from));
        }
        sum
    }

    /// Both vectors hold one pair after another.
    pub fn apply(&self, input: &[T], out: &mut [T]) {
        let rows = input.len() / self.pairs;
        vectorized! {
            for (to, out) in out.chunks_exact_mut(rows).enumerate().take(MOST_PAIRS) {
                for (index, out) in out.iter_mut().enumerate() {
                    *out = self.pair(to, #[inline(always)] |from| input[from * rows + index]);
                }
            }
        }
    }
}

/// Sums of squares, as they would be for Legendre coefficients in time and space.
pub(super) struct Norm<T> {
    to_modes: InTime<T>,
    /// The Gauss weights in a cell or on a face.
    weights: Vec<T>,
}

impl<T: Lanes> Norm<T> {
    /// For fields of this `dimension`, and the matrix from the eigenvectors to the modes in time.
    pub fn new(extents: Extents, dimension: usize, to_modes: &TimeMatrix) -> Self {
        let gauss = Rule::gauss(extents.degree.line_modes());
        let nodes = TensorRule::volume(gauss, extents.dimension);
        let weight = |index: [usize; 3]| index[..dimension].iter().map(|&g| gauss.weights[g]).product::<f64>();
        let weights: Vec<_> = nodes.indices().take(gauss.len().pow(dimension as u32)).map(weight).collect();
        let twice = |line: &[f64]| cast(row(line.iter().map(|&weight| Complex::new(weight, weight))));
        Self {
            to_modes: InTime::new(to_modes, extents.pairs),
            weights: weights.chunks(gauss.len()).map(twice).collect(),
        }
    }

    /// `values` hold one pair after another, each with any number of fields.
    pub fn squares(&self, values: &[T]) -> f64 {
        let rows = values.len() / self.to_modes.pairs;
        vectorized! {
            let mut sum = T::splat(0.0);
            for first in (0..rows).step_by(self.weights.len()) {
                for (index, &weight) in self.weights.iter().enumerate() {
                    let mut squares = T::splat(0.0);
                    for to in 0..self.to_modes.pairs.min(MOST_PAIRS) {
                        let modes = self.to_modes.pair(to, #[inline(always)] |from| values[from * rows + first + index]);
                        squares = squares.plus(modes, modes);
                    }
                    sum = sum.plus(weight, squares);
                }
            }
            let [a, b, c, d]: [[f32; 4]; 4] = cast(sum);
            let quarter: [f32; 4] = array!(|i| (a[i] + b[i]) + (c[i] + d[i]));
            f64::from((quarter[0] + quarter[2]) + (quarter[1] + quarter[3]))
        }
    }
}
