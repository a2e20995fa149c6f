//! The polynomial map from the reference cell (0, 1)^d to a cell.

/// Coordinates; z is 0 in 2D.
pub type Point = [f64; 3];

pub(crate) const HIGHEST_ORDER: usize = 3;

/// x(ξ) = Σ nodes_ijk l_i(ξ₀) l_j(ξ₁) l_k(ξ₂), with Lagrange polynomials on equidistant points and i fastest.
#[derive(Clone, Debug)]
pub struct Mapping {
    /// 2 or 3.
    pub dimension: usize,
    /// The degree in each direction.
    pub order: usize,
    /// `(order + 1)^dimension` points.
    pub nodes: Vec<Point>,
}

/// The scalar product.
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The Euclidean norm.
pub fn length(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

/// The vector from one point to another.
pub fn towards(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
}

/// `point + distance · direction`.
pub fn moved(point: Point, distance: f64, direction: Point) -> Point {
    [point[0] + distance * direction[0], point[1] + distance * direction[1], point[2] + distance * direction[2]]
}

/// The vector of length 1 along `vector`, unless that gives no direction.
pub fn unit(vector: Point) -> Option<Point> {
    let length = length(vector);
    (length > 0.0 && length.is_finite()).then(|| vector.map(|x| x / length))
}

/// The vector product.
pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The gradients ∇ξ_k and the determinant, from the tangents ∂x/∂ξ_k.
pub fn invert(tangents: [Point; 3]) -> ([Point; 3], f64) {
    let rows = [0, 1, 2].map(|k| cross(tangents[(k + 1) % 3], tangents[(k + 2) % 3]));
    let determinant = dot(rows[0], tangents[0]);
    (rows.map(|row| row.map(|entry| entry / determinant)), determinant)
}

/// The points i/order of the reference cell, in the order of a mapping's nodes.
pub(crate) fn lattice(dimension: usize, order: usize) -> impl Iterator<Item = Point> + Clone {
    let n = order + 1;
    (0..n.pow(dimension as u32)).map(move |i| [i % n, i / n % n, i / (n * n)].map(|i| i as f64 / order as f64))
}

/// The values and derivatives of the Lagrange polynomials.
fn lagrange(order: usize, x: f64) -> [(f64, f64); HIGHEST_ORDER + 1] {
    let mut basis = [(1.0, 0.0); HIGHEST_ORDER + 1];
    for i in 0..=order {
        for j in (0..=order).filter(|&j| j != i) {
            let slope = 1.0 / (i as f64 - j as f64);
            let factor = (x * order as f64 - j as f64) * slope;
            basis[i] = (basis[i].0 * factor, basis[i].1 * factor + basis[i].0 * slope * order as f64);
        }
    }
    basis
}

impl Mapping {
    /// The map of this order that agrees with `x` at the nodes.
    pub fn interpolate(dimension: usize, order: usize, x: impl FnMut(Point) -> Point) -> Self {
        Self { dimension, order, nodes: lattice(dimension, order).map(x).collect() }
    }

    /// x(ξ).
    pub fn point(&self, reference: Point) -> Point {
        self.evaluate(reference).0
    }

    /// x(ξ) and the tangents ∂x/∂ξ_k. In 2D the third tangent is the z axis.
    pub fn evaluate(&self, reference: Point) -> (Point, [Point; 3]) {
        let [a, b, c] = [0, 1, 2].map(|k| lagrange(if k < self.dimension { self.order } else { 0 }, reference[k]));
        let n = self.order + 1;
        let origin = self.nodes[0];
        let mut point = origin;
        let mut tangents = [[0.0; 3]; 3];
        for (plane, c) in self.nodes.chunks(n * n).zip(c) {
            for (line, b) in plane.chunks(n).zip(b) {
                for (node, a) in line.iter().zip(a) {
                    let weights = [a.1 * b.0 * c.0, a.0 * b.1 * c.0, a.0 * b.0 * c.1];
                    for i in 0..3 {
                        // Differences keep their digits in a small cell far from the origin.
                        let offset = node[i] - origin[i];
                        point[i] += a.0 * b.0 * c.0 * offset;
                        (0..3).for_each(|k| tangents[k][i] += weights[k] * offset);
                    }
                }
            }
        }
        if self.dimension == 2 {
            tangents[2] = [0.0, 0.0, 1.0];
        }
        (point, tangents)
    }

    /// The image of the middle of the reference cell.
    pub fn center(&self) -> Point {
        self.point([0.5; 3])
    }

    /// The lower and upper corner of a box around the cell.
    pub fn bounds(&self) -> [Point; 2] {
        let [mut lower, mut upper] = [self.nodes[0]; 2];
        for node in &self.nodes {
            (0..3).for_each(|i| (lower[i], upper[i]) = (lower[i].min(node[i]), upper[i].max(node[i])));
        }
        // Curved edges bulge past their nodes.
        let size = (0..3).map(|i| upper[i] - lower[i]).fold(0.0, f64::max);
        let margin = size * if self.order > 1 { 0.15 } else { 1e-7 };
        [lower.map(|x| x - margin), upper.map(|x| x + margin)]
    }

    /// The ξ with x(ξ) = `point` by Newton's method, if there is one in or near the cell.
    pub fn reference(&self, point: Point) -> Option<Point> {
        let mut reference = [0.5; 3];
        for _ in 0..40 {
            let (image, tangents) = self.evaluate(reference);
            let miss = [0, 1, 2].map(|i| point[i] - image[i]);
            let step = invert(tangents).0.map(|gradient| dot(gradient, miss));
            (0..self.dimension).for_each(|k| reference[k] = (reference[k] + step[k]).clamp(-0.25, 1.25));
            if step[..self.dimension].iter().all(|step| step.abs() < 1e-9) {
                return Some(reference);
            }
        }
        None
    }
}
