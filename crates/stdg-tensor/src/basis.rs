//! Orthonormal Legendre polynomials φ_k on (0, 1), and Gauss rules that sample them.
//!
//! The basis is hierarchical: a polynomial changes its degree by gaining or losing coefficients.

use std::sync::OnceLock;

/// The highest degree in time and in space.
pub const MAX_DEGREE: u8 = 6;
/// The most points of a Gauss rule.
pub const MAX_POINTS: usize = 32;
/// The most modes along one axis.
pub const MAX_MODES: usize = MAX_DEGREE as usize + 1;

/// φ_k(1) = √(2k + 1), and φ_k(0) = (−1)^k φ_k(1).
pub const ROOT: [f64; MAX_MODES] =
    [1.0, 1.7320508075688772, 2.23606797749979, 2.6457513110645907, 3.0, 3.3166247903554, 3.605551275463989];

/// The Gauss points that integrate a product of three polynomials with `modes` coefficients: ⌈(3q + 1)/2⌉.
pub const fn cubic_points(modes: usize) -> usize {
    (3 * modes - 1) / 2
}

/// The Gauss rule of the nonlinear terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quadrature {
    /// The scheme's own.
    Exact,
    /// As many points as modes. In a Jacobian that is exact as far as the state is linear within each cell.
    Reduced,
}

impl Quadrature {
    /// The Gauss rule for polynomials with this many modes.
    #[inline(always)]
    pub fn rule(self, modes: usize) -> &'static Rule {
        Rule::gauss(if self == Self::Exact { cubic_points(modes) } else { modes })
    }
}

/// φ_k(x) and φ_k′(x), both over φ_k(1).
pub const fn unscaled_legendre(k: usize, x: f64) -> (f64, f64) {
    let mut value = 1.0;
    let mut before = 0.0;
    let mut slope = 0.0;
    let mut slope_before = 0.0;
    let mut n = 0.0;
    while n < k as f64 {
        let next = ((2.0 * n + 1.0) * (2.0 * x - 1.0) * value - n * before) / (n + 1.0);
        (slope, slope_before) = (slope_before + (2.0 * n + 1.0) * value, slope);
        (value, before, n) = (next, value, n + 1.0);
    }
    (value, 2.0 * slope)
}

/// φ_k(x) and φ_k′(x).
pub fn legendre(k: usize, x: f64) -> (f64, f64) {
    let (value, slope) = unscaled_legendre(k, x);
    let norm = (2.0 * k as f64 + 1.0).sqrt();
    (norm * value, norm * slope)
}

/// Point `g` of the Gauss rule with `count` points, and its weight. Kernels build their tables from it when compiled.
pub const fn gauss_point(count: usize, g: usize) -> (f64, f64) {
    // Newton's method starts from sin² of this angle.
    let angle = std::f64::consts::FRAC_PI_2 * (g as f64 + 0.75) / (count as f64 + 0.5);
    let mut sine = 0.0;
    let mut term = angle;
    let mut k = 2.0;
    while k < 20.0 {
        sine = sine + term;
        term = -term * angle * angle / (k * (k + 1.0));
        k = k + 2.0;
    }
    let mut x = sine * sine;
    let mut steps = 0;
    loop {
        let (value, slope) = unscaled_legendre(count, x);
        if steps == 10 {
            return (x, 1.0 / (x * (1.0 - x) * slope * slope));
        }
        x = x - value / slope;
        steps = steps + 1;
    }
}

/// φ_k(x) for every k.
pub fn modes_at(x: f64) -> [f64; MAX_MODES] {
    let mut values = [1.0; MAX_MODES];
    values[1] = 2.0 * x - 1.0;
    for k in 1..MAX_MODES - 1 {
        let n = k as f64;
        values[k + 1] = (2.0 * n + 1.0) / (n + 1.0) * values[1] * values[k] - n / (n + 1.0) * values[k - 1];
    }
    std::array::from_fn(|k| ROOT[k] * values[k])
}

/// A small matrix by rows, of which a product may use the top left corner.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    /// The numbers, row after row.
    pub entries: &'a [f64],
    /// The distance between two rows in `entries`.
    pub stride: usize,
    /// The rows in use.
    pub rows: usize,
    /// The columns in use.
    pub columns: usize,
}

impl<'a> Matrix<'a> {
    /// All of `entries`, in rows of `columns` numbers.
    pub fn new(entries: &'a [f64], columns: usize) -> Self {
        Self { entries, stride: columns, rows: entries.len() / columns, columns }
    }
}

/// Points in (0, 1) with their weights, and the basis there.
pub struct Rule {
    /// x_g.
    pub points: Vec<f64>,
    /// w_g, with sum 1.
    pub weights: Vec<f64>,
    /// φ_k(x_g) as `[g][k]`.
    pub values: Vec<[f64; MAX_MODES]>,
    /// φ_k′(x_g).
    pub slopes: Vec<[f64; MAX_MODES]>,
    /// w_g φ_k(x_g).
    pub tests: Vec<[f64; MAX_MODES]>,
    /// The same as `[k][g]`.
    tests_by_mode: Vec<f64>,
}

impl Rule {
    /// Any points, with equal weights.
    pub fn at(points: &[f64]) -> Self {
        Self::new(points.to_vec(), vec![1.0 / points.len() as f64; points.len()])
    }

    /// The points i/`order` from 0 to 1.
    pub fn lattice(order: usize) -> Self {
        Self::at(&(0..=order).map(|i| i as f64 / order as f64).collect::<Vec<_>>())
    }

    /// `count` even steps through a period, with the modes cos 2πnx and −sin 2πnx in place of the polynomials.
    /// The coefficients of a function are then the real and the imaginary part of its harmonic n.
    pub fn harmonic(n: usize, count: usize) -> Self {
        let mut rule = Self::at(&(0..count).map(|g| (g as f64 + 0.5) / count as f64).collect::<Vec<_>>());
        let omega = std::f64::consts::TAU * n as f64;
        let padded = |real: f64, imaginary: f64| std::array::from_fn(|k| [real, imaginary, 0.0][k.min(2)]);
        for g in 0..count {
            let (sin, cos) = (omega * rule.points[g]).sin_cos();
            rule.values[g] = padded(cos, -sin);
            rule.slopes[g] = padded(-omega * sin, -omega * cos);
            rule.tests[g] = rule.values[g].map(|value| 2.0 * rule.weights[g] * value);
            (0..MAX_MODES).for_each(|k| rule.tests_by_mode[k * count + g] = rule.tests[g][k]);
        }
        rule
    }

    fn new(points: Vec<f64>, weights: Vec<f64>) -> Self {
        let values: Vec<_> = points.iter().map(|&x| modes_at(x)).collect();
        let slopes = points.iter().map(|&x| std::array::from_fn(|k| legendre(k, x).1)).collect();
        let tests: Vec<_> = values.iter().zip(&weights).map(|(row, w)| row.map(|value| w * value)).collect();
        let tests_by_mode = (0..MAX_MODES).flat_map(|k| tests.iter().map(move |row| row[k])).collect();
        Self { points, weights, values, slopes, tests, tests_by_mode }
    }

    /// The Gauss rule with `count` points, from 1 to [`MAX_POINTS`].
    pub fn gauss(count: usize) -> &'static Self {
        static RULES: [OnceLock<Rule>; MAX_POINTS] = [const { OnceLock::new() }; MAX_POINTS];
        RULES[count - 1].get_or_init(|| {
            let (points, weights) = (0..count).map(|g| gauss_point(count, g)).unzip();
            Self::new(points, weights)
        })
    }

    /// The single point 0 or 1.
    pub fn end(side: usize) -> &'static Self {
        static ENDS: OnceLock<[Rule; 2]> = OnceLock::new();
        &ENDS.get_or_init(|| [Self::at(&[0.0]), Self::at(&[1.0])])[side]
    }

    /// The number of points.
    #[expect(clippy::len_without_is_empty, reason = "a rule has a point")]
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// From `modes` coefficients to values at the points.
    pub fn evaluation(&self, modes: usize) -> Matrix<'_> {
        Matrix { columns: modes, ..Matrix::new(self.values.as_flattened(), MAX_MODES) }
    }

    /// From `modes` coefficients to derivatives at the points.
    pub fn differentiation(&self, modes: usize) -> Matrix<'_> {
        Matrix { columns: modes, ..Matrix::new(self.slopes.as_flattened(), MAX_MODES) }
    }

    /// From values at the points to ∫ f φ_k for the first `modes` k.
    pub fn projection(&self, modes: usize) -> Matrix<'_> {
        Matrix { rows: modes, ..Matrix::new(&self.tests_by_mode, self.len()) }
    }
}

/// A matrix on the modes in time, with room for whole pairs of them.
pub type TimeMatrix = [[f64; MAX_MODES + 1]; MAX_MODES + 1];

/// T_ab = ∫ φ_b′ φ_a + φ_b(0) φ_a(0): the time derivative together with the start of the slab.
pub const TIME_DERIVATIVE: TimeMatrix = {
    let mut matrix = [[0.0; _]; _];
    let mut entry = 0;
    while entry < MAX_MODES * MAX_MODES {
        let a = entry / MAX_MODES;
        let b = entry % MAX_MODES;
        matrix[a][b] = ROOT[a] * ROOT[b] * if a > b && (a - b) % 2 == 1 { -1.0 } else { 1.0 };
        entry += 1;
    }
    matrix
};

/// The index along each axis of entry `index` in a tensor with `n` entries a side, x fastest.
pub fn unravel(index: usize, n: usize) -> [usize; 3] {
    [index % n, index / n % n, index / (n * n)]
}
