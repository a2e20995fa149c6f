//! How a flat surface lies to the sides of the mesh.

use std::f64::consts::TAU;

use crate::face::{Across, Face};
use crate::mapping::{Mapping, Point, cross, dot, invert, length, moved};
use crate::mesh::Mesh;

/// A surface that misses a side by less than this share of a cell is meant to lie on it.
const ROUNDING: f64 = 1e-3;
/// Two unit vectors are parallel if their product is this close to ±1.
const PARALLEL: f64 = 1e-6;

/// A face on the boundary, seen from a point.
#[derive(Clone, Copy)]
pub struct Side {
    /// Its label.
    pub label: usize,
    /// Which face of the cell it is.
    pub face: Face,
    /// The distance to it, or 0 if that is a rounding error.
    pub gap: f64,
}

impl Mesh {
    /// The lengths of a cell along its axes, at its middle.
    pub fn lengths_of(&self, cell: u64) -> Vec<f64> {
        let address = self.address(cell);
        let lengths = self.brick(address).map(|brick| brick.size);
        lengths.unwrap_or_else(|| self.mapping(address).evaluate([0.5; 3]).1.map(length))[..self.dimension()].into()
    }

    /// The label that tells a cell's groups.
    pub fn label_of(&self, cell: u64) -> usize {
        self.label(self.address(cell))
    }

    /// The nearest of a cell's faces on the boundary that lie across the unit vector `normal`.
    pub fn side_across(&self, cell: u64, reference: Point, normal: Point) -> Option<Side> {
        let address = self.address(cell);
        let side = |face: Face| {
            let Across::Boundary(label) = self.across(address, face) else { return None };
            let gradient = invert(self.mapping(address).evaluate(reference).1).0[face.axis()];
            let share = (reference[face.axis()] - face.side() as f64).abs();
            let gap = if share < ROUNDING { 0.0 } else { share / length(gradient) };
            (dot(gradient, normal).abs() > (1.0 - PARALLEL) * length(gradient)).then_some(Side { label, face, gap })
        };
        Face::all(self.dimension()).filter_map(side).min_by(|a, b| a.gap.total_cmp(&b.gap))
    }

    /// Like [`Self::locate`] for a point of a flat surface, which a rounding error may have put outside the mesh.
    /// `size` is that of a typical cell.
    pub fn locate_across(&self, point: Point, normal: Point, size: f64) -> Vec<(u64, Point)> {
        let mut found = self.locate(point);
        for shift in [0.5, -0.5, 1e-2, -1e-2].map(|share| share * ROUNDING * size) {
            if found.is_empty() {
                found = self.locate(moved(point, shift, normal));
                found.retain(|&(cell, at)| self.side_across(cell, at, normal).is_some_and(|side| side.gap == 0.0));
            }
        }
        found
    }

    /// The area of the faces with this label, by the midpoint rule on each block.
    pub fn side_area(&self, label: usize) -> f64 {
        let area = |(mapping, face, _): &(Mapping, Face, usize)| {
            let (point, tangents) = mapping.evaluate(face.embed(face.side() as f64, [0.5; 2]));
            let [first, second] = face.tangents().map(|k| tangents[k]);
            length(cross(first, second)) * if self.is_axisymmetric() { TAU * point[1] } else { 1.0 }
        };
        self.boundary().iter().filter(|face| face.2 == label).map(area).sum()
    }

    /// The edge of a cube that has the mean volume of a cell, if the mesh filled its bounds.
    pub fn typical_length(&self) -> f64 {
        let [lower, upper] = self.bounds();
        let volume: f64 = (0..self.dimension()).map(|k| upper[k] - lower[k]).product();
        (volume / self.cells() as f64).powf(1.0 / self.dimension() as f64)
    }
}
