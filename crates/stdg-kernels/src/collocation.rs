//! A line of a cell at its N Gauss points.
//!
//! The points lie symmetrically, so a line is *folded* first: entry 2g is the sum of the values at the g-th point from
//! the end and at its mirror image, and entry 2g + 1 their difference. Like Legendre modes, even entries then meet
//! only even ones or only odd ones, which halves the work.

use stdg_tensor::Real;
use stdg_tensor::basis::{MAX_MODES, ROOT, gauss_point, unscaled_legendre};

type Row = [f64; MAX_MODES];
type Table = [Row; MAX_MODES];

/// Matrices on folded lines. The adjoints are those of the Gauss rule's inner product.
struct Tables {
    to_points: Table,
    to_modes: Table,
    derivative: Table,
    adjoint_derivative: Table,
    /// The value and the slope at ξ = 1.
    end: [Row; 2],
    adjoint_end: [Row; 2],
}

/// A `for` loop that the compiler can run.
macro_rules! each {
    ($i:ident < $count:expr => $body:block) => {
        let mut $i = 0;
        while $i < $count {
            $body
            $i += 1;
        }
    };
}

impl Tables {
    const fn new(n: usize) -> Self {
        const ZERO: Table = [[0.0; _]; _];
        let mut to_points = ZERO;
        let mut to_modes = ZERO;
        let mut slopes = ZERO;
        let mut weights = ZERO[0];
        each!(i < n => {
            let (x, weight) = gauss_point(n, n - 1 - i / 2);
            weights[i] = weight;
            each!(k < n => {
                let (value, slope) = unscaled_legendre(k, x);
                to_points[i][k] = ROOT[k] * value;
                slopes[i][k] = ROOT[k] * slope;
                to_modes[k][i] = if (i + k) % 2 == 0 { weight * to_points[i][k] } else { 0.0 };
            });
        });
        let mut derivative = ZERO;
        let mut adjoint_derivative = ZERO;
        let mut end = [ZERO[0]; 2];
        let mut adjoint_end = [ZERO[0]; 2];
        each!(j < n => {
            each!(k < n => {
                end[0][j] += ROOT[k] * to_modes[k][j];
                end[1][j] += ROOT[k] * (k * (k + 1)) as f64 * to_modes[k][j];
                each!(i < n => { derivative[i][j] += slopes[i][k] * to_modes[k][j]; });
            });
            each!(i < n => { adjoint_derivative[j][i] = derivative[i][j] * weights[i] / weights[j]; });
            adjoint_end[0][j] = end[0][j] / weights[j];
            adjoint_end[1][j] = end[1][j] / weights[j];
        });
        Self { to_points, to_modes, derivative, adjoint_derivative, end, adjoint_end }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Folded<T, const N: usize>([T; N]);

impl<T: Real, const N: usize> Folded<T, N> {
    const TABLES: &Tables = &Tables::new(N);

    #[inline(always)]
    pub fn zero() -> Self {
        Self([T::splat(0.0); N])
    }

    #[inline(always)]
    pub fn new(values: [T; N]) -> Self {
        let mut folded = [values[N / 2]; N];
        for g in 0..N / 2 {
            folded[2 * g] = values[N - 1 - g] + values[g];
            folded[2 * g + 1] = values[N - 1 - g] - values[g];
        }
        Self(folded)
    }

    /// The values of a result. This is the transpose of [`Self::new`], and the tables hold the rest of its inverse.
    #[inline(always)]
    pub fn unfold(self) -> [T; N] {
        let mut values = [self.0[N - 1]; N];
        for g in 0..N / 2 {
            values[g] = self.0[2 * g] - self.0[2 * g + 1];
            values[N - 1 - g] = self.0[2 * g] + self.0[2 * g + 1];
        }
        values
    }

    /// Σ row\[j\] · self\[j\] over the j of one parity.
    #[inline(always)]
    fn dot(self, row: &Row, parity: usize) -> T {
        if parity >= N {
            return T::splat(0.0);
        }
        let mut sum = self.0[parity] * row[parity];
        for half in 1..N.div_ceil(2) {
            if 2 * half + parity < N {
                sum.add_scaled(row[2 * half + parity], self.0[2 * half + parity]);
            }
        }
        sum
    }

    /// A derivative turns even into odd, and has `ORDER` 1.
    #[inline(always)]
    fn times<const ORDER: usize>(self, table: &Table) -> Self {
        let mut result = self.0;
        for half in 0..N.div_ceil(2) {
            result[2 * half] = self.dot(&table[2 * half], ORDER);
            if 2 * half + 1 < N {
                result[2 * half + 1] = self.dot(&table[2 * half + 1], 1 - ORDER);
            }
        }
        Self(result)
    }

    #[inline(always)]
    pub fn derivative(self) -> Self {
        self.times::<1>(&Self::TABLES.derivative)
    }

    /// From the factors of ∂z/∂ξ to those of z.
    #[inline(always)]
    pub fn adjoint_derivative(self) -> Self {
        self.times::<1>(&Self::TABLES.adjoint_derivative)
    }

    /// The values (`ORDER` 0) or the slopes (1) at ξ = 0 and 1.
    #[inline(always)]
    pub fn ends<const ORDER: usize>(self) -> [T; 2] {
        let row = &Self::TABLES.end[ORDER];
        let even = self.dot(row, ORDER);
        let odd = self.dot(row, 1 - ORDER);
        [even - odd, even + odd]
    }

    /// Adds the adjoint of [`Self::ends`] to a result.
    #[inline(always)]
    pub fn lift<const ORDER: usize>(&mut self, [left, right]: [T; 2]) {
        let parts = [right + left, right - left];
        for j in 0..N {
            self.0[j].add_scaled(Self::TABLES.adjoint_end[ORDER][j], parts[(j + ORDER) % 2]);
        }
    }
}

/// From Legendre coefficients to values.
#[inline(always)]
pub(super) fn to_points<T: Real, const N: usize>(modes: [T; N]) -> [T; N] {
    Folded(modes).times::<0>(&Folded::<T, N>::TABLES.to_points).unfold()
}

/// From values to Legendre coefficients.
#[inline(always)]
pub(super) fn to_modes<T: Real, const N: usize>(values: [T; N]) -> [T; N] {
    Folded::new(values).times::<0>(&Folded::<T, N>::TABLES.to_modes).0
}
