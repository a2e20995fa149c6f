//! Samples a field on the pixels of a plane.

use std::collections::BTreeMap;
use std::ops::Range;

use stdg_output::field_file::{Field, Snapshot};
use stdg_output::lattice;

const LONGEST_SIDE: f64 = 820.0;

#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// The axes to the right and upwards.
    pub axes: [usize; 2],
    /// In 3D, the third axis and the place on it.
    pub cut: Option<(usize, f64)>,
}

impl Plane {
    pub const FLAT: Self = Self { axes: [0, 1], cut: None };

    pub fn through(point: [f64; 3]) -> [Self; 3] {
        [([0, 1], 2), ([0, 2], 1), ([1, 2], 0)].map(|(axes, third)| Self { axes, cut: Some((third, point[third])) })
    }
}

/// Row by row from the top; NaN outside the mesh.
pub(super) struct Raster {
    pub bounds: [Range<f64>; 2],
    pub width: usize,
    pub values: Vec<f64>,
}

/// Pixel coordinates, the distance from the plane, and the value.
type Vertex = [f64; 4];

impl Raster {
    fn fill(&mut self, corners: [Vertex; 3]) {
        let side = |a: Vertex, b: Vertex, x: f64, y: f64| (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
        let area = side(corners[0], corners[1], corners[2][0], corners[2][1]);
        let pixels = |k: usize, count: usize| {
            let [low, high] = [f64::min, f64::max].map(|pick| pick(pick(corners[0][k], corners[1][k]), corners[2][k]));
            low as usize..(high.ceil() as usize).min(count)
        };
        for row in pixels(1, self.values.len() / self.width) {
            for column in pixels(0, self.width) {
                let weights = [0, 1, 2].map(|i| {
                    side(corners[(i + 1) % 3], corners[(i + 2) % 3], column as f64 + 0.5, row as f64 + 0.5) / area
                });
                if weights.iter().all(|&weight| (-1e-9..=1.0 + 1e-9).contains(&weight)) {
                    self.values[row * self.width + column] = (0..3).map(|i| weights[i] * corners[i][3]).sum();
                }
            }
        }
    }

    /// Fills a quadrilateral, or the polygon in which the plane cuts a hexahedron.
    fn fill_piece(&mut self, corners: &[Vertex]) {
        let mut polygon = if corners.len() == 4 { corners.to_vec() } else { Vec::new() };
        for (a, bit) in
            (0..8).flat_map(|a| [1, 2, 4].map(|bit| (a, bit))).filter(|(a, bit)| corners.len() == 8 && a & bit == 0)
        {
            let (a, b) = (corners[a], corners[a | bit]);
            if a[2] * b[2] <= 0.0 && a[2] != b[2] {
                polygon.push([0, 1, 2, 3].map(|k| a[k] + (b[k] - a[k]) * a[2] / (a[2] - b[2])));
            }
        }
        let middle = [0, 1].map(|k| polygon.iter().map(|vertex| vertex[k]).sum::<f64>() / polygon.len() as f64);
        let angle = |vertex: &Vertex| (vertex[1] - middle[1]).atan2(vertex[0] - middle[0]);
        polygon.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        (2..polygon.len()).for_each(|i| self.fill([polygon[0], polygon[i - 1], polygon[i]]));
    }
}

pub(super) fn draw(snapshot: &Snapshot, field: &Field, plane: Plane) -> Raster {
    let extent = |k: usize| {
        let coordinates = snapshot.points.iter().map(|point| point[k]);
        coordinates.clone().fold(f64::MAX, f64::min)..coordinates.fold(f64::MIN, f64::max)
    };
    let bounds = plane.axes.map(extent);
    let lengths = bounds.each_ref().map(|range| range.end - range.start);
    let [width, height] = lengths.map(|length| (LONGEST_SIDE * length / lengths[0].max(lengths[1])).ceil().max(64.0));
    // A hair towards the middle, so that a plane along faces or on the boundary still cuts cells.
    let cut = plane.cut.map(|(k, place)| (k, place + 1e-6 * (0.4 * extent(k).start + 0.6 * extent(k).end - place)));
    let vertex = |i: usize| {
        let point = snapshot.points[i];
        let [x, y] = plane.axes;
        [
            (point[x] - bounds[0].start) / lengths[0] * width,
            (bounds[1].end - point[y]) / lengths[1] * height,
            cut.map_or(0.0, |(k, place)| point[k] - place),
            field[i],
        ]
    };
    let mut raster =
        Raster { bounds: bounds.clone(), width: width as usize, values: vec![f64::NAN; (width * height) as usize] };
    let dimension = snapshot.dimension;
    let mut refinements = BTreeMap::new();
    for (order, points) in &snapshot.cells {
        let nodes: Vec<_> = points.clone().map(vertex).collect();
        if nodes.iter().all(|node| node[2] > 0.0) || nodes.iter().all(|node| node[2] < 0.0) {
            continue;
        }
        // Flat pieces of a finer lattice stand for the polynomial.
        let fine = if dimension == 2 { 4 * order } else { 2 * order };
        let weights = refinements.entry(order).or_insert_with(|| {
            let reference = |point| lattice::index(fine, point).map(|i| i as f64 / fine as f64);
            (0..lattice::points(dimension, fine))
                .map(|point| lattice::weights(dimension, *order, reference(point)))
                .collect::<Vec<_>>()
        });
        let vertices: Vec<Vertex> = weights
            .iter()
            .map(|row| [0, 1, 2, 3].map(|k| row.iter().zip(&nodes).map(|(w, node)| w * node[k]).sum()))
            .collect();
        for first in (0..vertices.len()).filter(|&point| lattice::index(fine, point).iter().all(|&i| i < fine)) {
            let corner = |bits: usize| {
                vertices[first + (0..dimension).map(|k| (bits >> k & 1) * (fine + 1).pow(k as u32)).sum::<usize>()]
            };
            raster.fill_piece(&(0..1 << dimension).map(corner).collect::<Vec<_>>());
        }
    }
    raster
}
