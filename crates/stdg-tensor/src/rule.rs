//! Quadrature on the reference cell and its faces.

use stdg_mesh::{Face, Point};

use crate::basis::{Matrix, Rule};

/// A rule along each axis of the reference cell; the points are numbered with x fastest.
#[derive(Clone, Copy)]
pub struct TensorRule<'a> {
    rules: [&'a Rule; 3],
    dimension: usize,
    /// The face that the points lie on.
    pub face: Option<Face>,
}

impl<'a> TensorRule<'a> {
    /// `rule` along every axis of a cell.
    pub fn volume(rule: &'a Rule, dimension: usize) -> Self {
        let rules = [0, 1, 2].map(|k| if k < dimension { rule } else { Rule::gauss(1) });
        Self { rules, dimension, face: None }
    }

    /// `rule` along both directions of a face.
    pub fn face(rule: &'a Rule, dimension: usize, face: Face) -> Self {
        let mut nodes = Self { face: Some(face), ..Self::volume(rule, dimension) };
        nodes.rules[face.axis()] = Rule::end(face.side());
        nodes
    }

    /// The number of points.
    #[expect(clippy::len_without_is_empty, reason = "a rule has a point")]
    pub fn len(&self) -> usize {
        self.rules.iter().map(|rule| rule.len()).product()
    }

    /// Each point's index along each axis.
    pub fn indices(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        let [a, b, c] = self.rules.map(Rule::len);
        (0..c).flat_map(move |k| (0..b).flat_map(move |j| (0..a).map(move |i| [i, j, k])))
    }

    fn index(&self, point: usize) -> [usize; 3] {
        let [a, b, _] = self.rules.map(Rule::len);
        [point % a, point / a % b, point / (a * b)]
    }

    /// The coordinate of the points that have this `index` along `axis`.
    pub fn coordinate(&self, axis: usize, index: usize) -> f64 {
        self.rules[axis].points[index]
    }

    /// Where a point lies in the reference cell.
    pub fn reference(&self, point: usize) -> Point {
        let index = self.index(point);
        [0, 1, 2].map(|k| self.coordinate(k, index[k]))
    }

    /// The weight of a point. The weights sum to 1.
    pub fn weight(&self, point: usize) -> f64 {
        self.weight_at(self.index(point))
    }

    /// The weight of the point with these indices along the axes.
    pub fn weight_at(&self, index: [usize; 3]) -> f64 {
        (0..3).map(|k| self.rules[k].weights[index[k]]).product()
    }

    /// The axes that the points spread along.
    fn spread(self) -> impl Iterator<Item = &'a Rule> {
        (0..self.dimension).filter(move |&k| self.face.is_none_or(|face| face.axis() != k)).map(move |k| self.rules[k])
    }

    /// From a cell's coefficients to its values, or to ∂/∂ξ_k for `slope` = k.
    pub fn of_cell(self, modes: usize, slope: Option<usize>) -> impl Iterator<Item = Matrix<'a>> {
        let along = move |k: usize| if slope == Some(k) { Rule::differentiation } else { Rule::evaluation };
        (0..self.dimension).map(move |k| along(k)(self.rules[k], modes))
    }

    /// From a trace's coefficients to its values.
    pub fn of_trace(self, modes: usize) -> impl Iterator<Item = Matrix<'a>> {
        self.spread().map(move |rule| rule.evaluation(modes))
    }

    /// From values to the coefficients of their projection, in the cell or on the face.
    pub fn projection(self, modes: usize) -> impl Iterator<Item = Matrix<'a>> {
        self.spread().map(move |rule| rule.projection(modes))
    }
}
