//! The geometry that the kernel for mapped cells is built from.

use stdg_mesh::{Across, Face, Part, Point};
use stdg_tensor::basis::unravel;
use stdg_tensor::{Rule, TensorRule};

use super::layer::Absorber;

/// A mapped cell's geometry as Legendre series, which batches evaluate like a solution.
pub(crate) struct Curved {
    /// x(ξ).
    pub coordinates: Vec<Point>,
    /// In a lossy medium, face after face: the neighbor's ∂x/∂ξ across the face, as if its axes continued ours.
    pub outside_tangents: Vec<Point>,
    pub absorber: Absorber,
}

/// The Legendre coefficients of a polynomial of this order.
fn series(dimension: usize, order: usize, function: impl Fn(Point) -> Point) -> Vec<Point> {
    let n = order + 1;
    let rule = Rule::gauss(order + 1);
    let nodes = TensorRule::volume(rule, dimension);
    let mut modes = vec![[0.0; 3]; nodes.len()];
    for point in 0..nodes.len() {
        let value = function(nodes.reference(point));
        let at = unravel(point, n);
        for (mode, coefficient) in modes.iter_mut().enumerate() {
            let test: f64 = (0..dimension).map(|k| rule.tests[at[k]][unravel(mode, n)[k]]).product();
            (0..3).for_each(|i| coefficient[i] += test * value[i]);
        }
    }
    modes
}

impl Curved {
    pub fn new(part: &Part, cell: usize, lossy: bool, absorber: Absorber) -> Self {
        let mapping = part.mapping(cell);
        let dimension = mapping.dimension;
        let order = mapping.order;
        let mut outside_tangents = Vec::new();
        for face in Face::all(if lossy { dimension } else { 0 }) {
            let neighbor = if let Across::Cell(other) = part.across(cell, face) { Some(other) } else { None };
            let outside = neighbor.map(|other| (other, part.mapping(other.cell)));
            outside_tangents.extend(series(dimension - 1, order, |[s, t, _]| match &outside {
                None => mapping.evaluate(face.embed(face.side() as f64, [s, t])).1[face.axis()],
                Some((other, mapping)) => {
                    let along = other.orientation.apply([s, t], |s| 1.0 - s);
                    let tangents = mapping.evaluate(other.face.embed(other.face.side() as f64, along)).1;
                    tangents[other.face.axis()].map(|x| -x * face.sign() * other.face.sign())
                }
            }));
        }
        Self { coordinates: series(dimension, order, |at| mapping.point(at)), outside_tangents, absorber }
    }
}
