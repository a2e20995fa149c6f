//! Anderson mixing for x = g(x): the next x is the combination of the latest values of g whose residuals g − x cancel
//! best. On a linear problem that is GMRES.

use std::collections::VecDeque;

use stdg_comm::Group;
use stdg_linalg::{Mat, inverse};
use stdg_tensor::{Dense, Pack};

use crate::pieces;

/// Added to the diagonal of the normal equations, relative to it. It keeps nearly equal residuals from getting large
/// factors of opposite signs.
const REGULARIZATION: f64 = 1e-10;

/// A value of g and its residual, or the differences between two such.
struct Sample {
    value: Vec<Vec<Pack>>,
    residual: Vec<Vec<Pack>>,
}

pub(crate) struct Mixing {
    dense: &'static dyn Dense,
    depth: usize,
    latest: Option<Sample>,
    differences: VecDeque<Sample>,
    /// The inner products of the differences' residuals, each with those up to itself.
    products: VecDeque<VecDeque<f64>>,
}

impl Mixing {
    /// Remembers `depth` differences.
    pub fn new(dense: &'static dyn Dense, depth: usize) -> Self {
        Self { dense, depth, latest: None, differences: VecDeque::new(), products: VecDeque::new() }
    }

    /// Starts anew, as it must when g has changed.
    pub fn forget(&mut self) {
        *self = Self::new(self.dense, self.depth);
    }

    /// Collective. Replaces `value` = g(x) by the next x. `residual` is g(x) − x with the weights of the norm.
    /// Both come in [`pieces`].
    pub fn mix(&mut self, ranks: &Group, value: &mut [Vec<Pack>], residual: Vec<Vec<Pack>>) {
        if self.depth == 0 {
            return;
        }
        let dense = self.dense;
        let products_with = |differences: &VecDeque<Sample>, vector: &[Vec<Pack>]| {
            let mut products: Vec<_> =
                differences.iter().map(|other| pieces::dot(dense, &other.residual, vector)).collect();
            ranks.sum_each(&mut products);
            products
        };
        if let Some(mut difference) = self.latest.take() {
            for (new, old) in
                value.iter().zip(&mut difference.value).chain(residual.iter().zip(&mut difference.residual))
            {
                pieces::subtract_from(dense, new, old);
            }
            if self.differences.len() == self.depth {
                self.differences.pop_front();
                self.products.pop_front();
                self.products.iter_mut().for_each(|row| _ = row.pop_front());
            }
            self.differences.push_back(difference);
            let newest = &self.differences[self.differences.len() - 1].residual;
            self.products.push_back(products_with(&self.differences, newest).into());
        }
        let right = products_with(&self.differences, &residual);
        self.latest = Some(Sample { value: value.to_vec(), residual });

        let count = right.len();
        let norm = |i: usize| self.products[i][i].sqrt().max(f64::MIN_POSITIVE);
        let cosine = |(i, j): (usize, usize)| self.products[i.max(j)][i.min(j)] / norm(i) / norm(j);
        let solver =
            inverse(Mat::from_shape_fn((count, count), |(i, j)| cosine((i, j)) + REGULARIZATION * f64::from(i == j)));
        for (i, difference) in self.differences.iter().enumerate() {
            let factor = (0..count).map(|j| solver[(i, j)] * right[j] / norm(j)).sum::<f64>() / norm(i);
            value.iter_mut().zip(&difference.value).for_each(|(y, x)| pieces::add_scaled(dense, y, -factor, x));
        }
    }
}
