//! How the nodes of one cell hold heat and pass it on.

use std::f64::consts::TAU;

use stdg_mesh::{Part, dot, invert};

use crate::nodes::Nodes;

/// ρC of blood in J/m³/K, from the IT'IS database.
pub const BLOOD_CAPACITY: f64 = 1050.0 * 3617.0;
/// Axes of a cell count as perpendicular below this cosine.
const PERPENDICULAR: f64 = 1e-6;

/// What a node is made of.
#[derive(Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Matter {
    /// ρC, in J/m³/K.
    pub capacity: f64,
    /// k, in W/m/K.
    pub conductivity: f64,
    /// w, in 1/s.
    pub perfusion: f64,
}

/// What belongs to one axis. Nodes and faces come layer by layer.
pub(crate) struct Direction {
    /// In W/K, from a node of the first and of the last layer to the cell's face.
    pub to_faces: [Vec<f32>; 2],
    /// In W/K, from each node but those of the last layer to the next.
    pub between: Vec<f32>,
    /// In axisymmetry 2πy on the faces of the nodes, which the conductances leave out.
    pub rings: Vec<f32>,
    /// In a skew cell, ∇ξ·∇ξ_l/|∇ξ|² for each other axis l.
    pub skews: Vec<(usize, Vec<f32>)>,
}

/// Cells that are alike share one.
pub(crate) struct Conductor {
    pub volumes: Vec<f32>,
    /// In K/J.
    pub inverse_capacities: Vec<f32>,
    /// The rate at which blood cools each node.
    pub cooling: Vec<f32>,
    pub directions: Vec<Direction>,
}

/// Two conductances, one after the other.
pub(crate) fn in_series(a: f32, b: f32) -> f32 {
    if a + b > 0.0 { (f64::from(a) * f64::from(b) / f64::from(a + b)) as f32 } else { 0.0 }
}

impl Conductor {
    pub fn new(part: &Part, cell: usize, nodes: &Nodes, matter: &[Matter]) -> Self {
        let mapping = part.mapping(cell);
        let is_ring = part.mesh().is_axisymmetric();
        let at = |node: usize| mapping.evaluate(nodes.reference(node));
        let of_brick = part.brick(cell).map(|_| invert(at(0).1));
        let metrics: Vec<_> = (0..nodes.count()).map(|node| of_brick.unwrap_or_else(|| invert(at(node).1))).collect();
        let section = |node: usize| metrics[node].1.abs() / nodes.count() as f64;
        let volumes: Vec<_> =
            (0..nodes.count()).map(|node| section(node) * if is_ring { TAU * at(node).0[1] } else { 1.0 }).collect();

        let direction = |axis: usize| {
            let order = &nodes.layers[axis];
            let layer = nodes.in_layer();
            let product = |node: usize, other: usize| dot(metrics[node].0[axis], metrics[node].0[other]);
            let half = |&node: &usize| {
                (2.0 * matter[node].conductivity * section(node) * product(node, axis) * nodes.along.pow(2) as f64)
                    as f32
            };
            let halves: Vec<_> = order.iter().map(half).collect();
            let ring = |face: usize| {
                let mut reference = nodes.reference(order[face % layer]);
                reference[axis] = (face / layer) as f64 / nodes.along as f64;
                (TAU * mapping.point(reference)[1]) as f32
            };
            let skew = |other: usize| {
                let ratios: Vec<_> =
                    order.iter().map(|&node| (product(node, other) / product(node, axis)) as f32).collect();
                (other != axis && ratios.iter().any(|ratio| f64::from(ratio.abs()) > PERPENDICULAR))
                    .then_some((other, ratios))
            };
            Direction {
                to_faces: [halves[..layer].into(), halves[halves.len() - layer..].into()],
                between: halves.iter().zip(&halves[layer..]).map(|(&a, &b)| in_series(a, b)).collect(),
                rings: if is_ring { (0..nodes.count() + layer).map(ring).collect() } else { Vec::new() },
                skews: if of_brick.is_some() { Vec::new() } else { (0..nodes.dimension).filter_map(skew).collect() },
            }
        };
        Self {
            inverse_capacities: volumes
                .iter()
                .zip(matter)
                .map(|(volume, m)| (1.0 / (volume * m.capacity)) as f32)
                .collect(),
            cooling: matter.iter().map(|m| (m.perfusion * BLOOD_CAPACITY / m.capacity) as f32).collect(),
            volumes: volumes.iter().map(|&volume| volume as f32).collect(),
            directions: (0..nodes.dimension).map(direction).collect(),
        }
    }
}

impl Direction {
    /// What the slopes along the other axes add to a node's rise on the way to its upper face, layer by layer.
    ///
    /// The flux follows ∇ξ, which in a skew cell is not the line through the nodes. A shift is at most half of the
    /// rise, which keeps the rise positive.
    pub fn shifts(&self, nodes: &Nodes, axis: usize, rises: &[f32], shifts: &mut Vec<f32>) {
        shifts.clear();
        shifts.resize(rises.len(), 0.0);
        for (other, ratios) in &self.skews {
            let stride = nodes.stride(*other);
            for ((shift, ratio), &node) in shifts.iter_mut().zip(ratios).zip(&nodes.layers[axis]) {
                let place = node / stride % nodes.along;
                let middle = node + stride * place.clamp(1, nodes.along - 2) - stride * place;
                let [before, at, after] = [middle - stride, middle, middle + stride].map(|node| rises[node]);
                let offset = place as f32 - place.clamp(1, nodes.along - 2) as f32;
                *shift += 0.5 * ratio * ((after - before) / 2.0 + offset * (before - 2.0 * at + after));
            }
        }
        let limits = nodes.layers[axis].iter().map(|&node| 0.5 * rises[node].abs());
        shifts.iter_mut().zip(limits).for_each(|(shift, limit)| *shift = shift.max(-limit).min(limit));
    }
}
