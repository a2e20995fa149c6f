//! The measures of one cell.

use std::f64::consts::TAU;

use stdg_mesh::{Brick, Face, Mapping, Part, Point, dot, invert, length};
use stdg_tensor::{Rule, TensorRule};

/// The measures of one cell. In axisymmetry `measure` and `face_ratios` carry the weight 2πy.
pub struct Shape {
    /// The image of the middle of the reference cell.
    pub center: Point,
    /// |K|.
    pub measure: f64,
    /// h = |K|^(1/d), without the weight.
    pub size: f64,
    /// |∂x/∂ξ_k| at the center.
    pub lengths: [f64; 3],
    /// The widths of the brick that is most like the cell, and little wider than the cell at its narrowest.
    pub widths: [f64; 3],
    /// How far Σ_k |∇ξ_k| strays from that brick's by turning away from its axes.
    pub skew: f64,
    /// How far it strays by falling short.
    pub taper: f64,
    /// How the normals across axes 0 and 1, 0 and 2, 1 and 2 lean towards each other at the center, in the frame.
    pub shear: [f64; 3],
    /// The skew against the parallelogram with those normals.
    pub warp: f64,
    /// The orthonormal axes nearest to the cell's own, by rows.
    pub frame: [Point; 3],
    /// |F|/|K|.
    pub face_ratios: [f64; 6],
    /// diam(F).
    pub diameters: [f64; 6],
    /// How much more penalty coercivity needs than on a brick.
    pub distortion: f64,
}

impl Shape {
    pub(super) fn new(part: &Part, cell: usize) -> Self {
        let mesh = part.mesh();
        let mut shape = match part.brick(cell) {
            Some(brick) if mesh.is_axisymmetric() => Self::of_brick(brick, 2).around_axis(),
            Some(brick) => Self::of_brick(brick, mesh.dimension()),
            None => Self::of_mapping(&part.mapping(cell), mesh.is_axisymmetric()),
        };
        if mesh.is_axisymmetric() {
            // The weight tapers every cell. Next to the axis, v_y/y is also as foreign to a brick as a strong skew.
            let curvature = 1.0 / shape.center[1];
            let skew = if shape.center[1] < shape.size.min(shape.lengths[1]) { 0.5 * curvature } else { 0.0 };
            shape.skew += skew;
            shape.warp += skew;
            shape.taper += 2.0 * curvature;
        }
        shape
    }

    fn of_brick(Brick { origin, size }: Brick, dimension: usize) -> Self {
        let measure = size.iter().product::<f64>();
        Self {
            center: [0, 1, 2].map(|k| if k < dimension { origin[k] + size[k] / 2.0 } else { 0.0 }),
            measure,
            size: measure.powf(1.0 / dimension as f64),
            lengths: size,
            widths: size,
            skew: 0.0,
            taper: 0.0,
            shear: [0.0; 3],
            warp: 0.0,
            frame: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            face_ratios: std::array::from_fn(|face| 1.0 / size[face / 2]),
            diameters: std::array::from_fn(|face| brick_diameter(size, dimension, face / 2)),
            distortion: 1.0,
        }
    }

    fn around_axis(mut self) -> Self {
        let radius = self.center[1];
        let height = self.lengths[1];
        self.measure *= TAU * radius;
        self.face_ratios[2] *= 1.0 - height / (2.0 * radius);
        self.face_ratios[3] *= 1.0 + height / (2.0 * radius);
        self
    }

    fn of_mapping(mapping: &Mapping, axisymmetric: bool) -> Self {
        let dimension = mapping.dimension;
        let rule = Rule::gauss(exact_points(mapping.order));
        let sample = |nodes: &TensorRule, point: usize| {
            let (x, tangents) = mapping.evaluate(nodes.reference(point));
            let (metric, determinant) = invert(tangents);
            (metric, determinant, nodes.weight(point) * determinant * if axisymmetric { TAU * x[1] } else { 1.0 })
        };
        let volume = TensorRule::volume(rule, dimension);
        let mut measure = 0.0;
        let mut plain = 0.0;
        let mut smallest = f64::INFINITY;
        let mut overlap = 1.0_f64;
        for point in 0..volume.len() {
            let (metric, determinant, weight) = sample(&volume, point);
            measure += weight;
            plain += volume.weight(point) * determinant;
            smallest = smallest.min(determinant);
            // Gershgorin's bound on Σ_k (n_k·g)²/|g|²: how often the faces' normal slopes count one gradient.
            let cosine = |a: usize, b: usize| dot(metric[a], metric[b]).abs() / (length(metric[a]) * length(metric[b]));
            (0..dimension).for_each(|a| overlap = overlap.max((0..dimension).map(|b| cosine(a, b)).sum()));
        }
        let mut face_ratios = [1.0; 6];
        let mut diameters = [0.0; 6];
        for face in Face::all(dimension) {
            let nodes = TensorRule::face(rule, dimension, face);
            let area = (0..nodes.len()).map(|point| sample(&nodes, point)).map(|s| s.2 * length(s.0[face.axis()]));
            face_ratios[face.index()] = area.sum::<f64>() / measure;
            let corner = |s, t| mapping.point(face.embed(face.side() as f64, [s, t]));
            let diagonal = |a: Point, b: Point| length([0, 1, 2].map(|i| a[i] - b[i]));
            diameters[face.index()] =
                diagonal(corner(0.0, 0.0), corner(1.0, 1.0)).max(diagonal(corner(1.0, 0.0), corner(0.0, 1.0)));
        }
        let (center, tangents) = mapping.evaluate([0.5; 3]);
        let normals = invert(tangents).0.map(|row| row.map(|x| x / length(row)));
        let frame = nearest_frame(normals);
        let mut steepest = [0.0_f64; 3];
        let mut strays = [0.0_f64; 2];
        for corner in 0..1 << dimension {
            // About where the outermost Gauss points lie.
            let metric = invert(mapping.evaluate([0, 1, 2].map(|k| [0.08, 0.92][corner >> k & 1])).1).0;
            for (stray, axes) in strays.iter_mut().zip([frame, normals]) {
                let turn = |k: usize| length([0, 1, 2].map(|i| metric[k][i] - length(metric[k]) * axes[k][i]));
                *stray = stray.max((0..dimension).map(turn).sum());
            }
            (0..3).for_each(|k| steepest[k] = steepest[k].max(length(metric[k])));
        }
        Self {
            center,
            measure,
            size: plain.powf(1.0 / dimension as f64),
            lengths: tangents.map(length),
            widths: [0, 1, 2].map(|k| (length(tangents[k]) / steepest[k]).sqrt().min(1.1 / steepest[k])),
            skew: strays[0],
            warp: strays[1],
            shear: [(0, 1), (0, 2), (1, 2)].map(|(k, i)| dot(normals[k], frame[i])),
            taper: (0..dimension).map(|k| steepest[k] - 1.0 / length(tangents[k])).sum(),
            frame,
            face_ratios,
            diameters,
            distortion: overlap * plain / smallest,
        }
    }
}

/// Newton's iteration for the orthogonal factor of the polar decomposition.
fn nearest_frame(normals: [Point; 3]) -> [Point; 3] {
    (0..12).fold(normals, |rows, _| {
        let inverse = invert(rows).0;
        [0, 1, 2].map(|k| [0, 1, 2].map(|i| (rows[k][i] + inverse[k][i]) / 2.0))
    })
}

/// The diagonal of the faces across `axis` of a brick.
pub fn brick_diameter(widths: [f64; 3], dimension: usize, axis: usize) -> f64 {
    (0..dimension).filter(|&k| k != axis).map(|k| widths[k] * widths[k]).sum::<f64>().sqrt()
}

/// The Gauss points that integrate the Jacobian of a mapping of this order, with the weight of axisymmetry.
pub(crate) fn exact_points(order: usize) -> usize {
    (3 * order).div_ceil(2)
}
