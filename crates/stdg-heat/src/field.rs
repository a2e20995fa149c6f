//! Values at the nodes, and between them.

use stdg_mesh::{Face, Point};

use crate::body::Body;
use crate::faces::Faces;
use crate::nodes::Nodes;

/// A value at each node of the own cells, and one layer beyond each of their faces.
pub struct Field {
    nodes: Nodes,
    pub(crate) values: Vec<f32>,
    beyond: Faces,
    /// No value between the nodes is lower.
    floor: f64,
}

impl Field {
    /// Collective. Sides that do not insulate have the value `outside`.
    pub(crate) fn new(body: &Body, values: Vec<f32>, outside: f32) -> Self {
        let Body { ranks, part, nodes, .. } = body;
        let layer = nodes.in_layer();
        let faces = || (0..part.owned()).flat_map(|cell| Face::all(nodes.dimension).map(move |face| (cell, face)));
        let mut outer = Faces::new(part, nodes, 1);
        for (cell, face) in faces() {
            let pairs =
                outer.own_mut(cell, face).iter_mut().zip(nodes.layer(face.axis(), face.side() * (nodes.along - 1)));
            pairs.for_each(|(outer, node)| *outer = values[cell * nodes.count() + node]);
        }
        outer.exchange(ranks, part);
        // The value on a face is the one that makes the flux continuous, and the layer beyond continues that line.
        let mut beyond = Faces::new(part, nodes, 1);
        for (cell, face) in faces() {
            let (own, theirs) = (outer.own(cell, face), outer.across(part, cell, face));
            let whole = &body.cells[cell].outwards[face.index() * layer..];
            let halves = &body.cells[cell].conductor.directions[face.axis()].to_faces[face.side()];
            for (i, beyond) in beyond.own_mut(cell, face).iter_mut().enumerate() {
                let share = if halves[i] > 0.0 { whole[i] / halves[i] } else { 0.0 };
                *beyond = own[i] + 2.0 * share * (theirs.as_ref().map_or(outside, |theirs| theirs[i]) - own[i]);
            }
        }
        let floor = if body.only_warms { outside.into() } else { f64::MIN };
        Self { nodes: nodes.clone(), values, beyond, floor }
    }

    /// The slope and the second difference at a node along an axis, for a spacing of 1.
    pub(crate) fn differences(&self, cell: usize, node: usize, axis: usize) -> [f64; 2] {
        let nodes = &self.nodes;
        let (index, stride) = (nodes.index(node), nodes.stride(axis));
        let at = cell * nodes.count() + node;
        let beyond = |side: u8| {
            let face = Face(2 * axis as u8 + side);
            let [s, t] = face.tangents().map(|k| index[k]);
            self.beyond.own(cell, face)[t * nodes.along + s]
        };
        let before = if index[axis] == 0 { beyond(0) } else { self.values[at - stride] };
        let after = if index[axis] + 1 == nodes.along { beyond(1) } else { self.values[at + stride] };
        [(after - before) / 2.0, before - 2.0 * self.values[at] + after].map(f64::from)
    }

    /// The value at a point of an own cell, by Taylor's series of second order around the nearest node.
    pub fn at(&self, cell: usize, reference: Point) -> f64 {
        let nodes = &self.nodes;
        let index = reference.map(|x| ((x * nodes.along as f64) as usize).min(nodes.along - 1));
        let offsets = [0, 1, 2].map(|k| reference[k] * nodes.along as f64 - index[k] as f64 - 0.5);
        let node: usize = (0..nodes.dimension).map(|k| index[k] * nodes.stride(k)).sum();
        let value = |steps: isize| f64::from(self.values[(cell * nodes.count() + node).wrapping_add_signed(steps)]);
        // Mixed differences look towards the point if they can, and else into the cell.
        let signs =
            [0, 1, 2].map(|k| if index[k] == 0 || index[k] + 1 < nodes.along && offsets[k] > 0.0 { 1 } else { -1 });
        let mut sum = value(0);
        for k in 0..nodes.dimension {
            let [slope, bend] = self.differences(cell, node, k);
            sum += offsets[k] * (slope + offsets[k] * bend / 2.0);
            for l in 0..k {
                let [a, b] = [k, l].map(|axis| signs[axis] * nodes.stride(axis) as isize);
                sum += offsets[k]
                    * offsets[l]
                    * (signs[k] * signs[l]) as f64
                    * (value(a + b) - value(a) - value(b) + value(0));
            }
        }
        sum.max(self.floor)
    }

    /// Collective. The highest value, and where it is.
    pub fn highest(&self, body: &Body) -> (f64, Point) {
        let nodes = &self.nodes;
        let own = self.values.iter().fold(f32::MIN, |a, &b| if b > a { b } else { a });
        let [highest] = body.ranks.max([own]);
        let refined = self.values.iter().position(|&value| value == highest).map(|at| {
            let (cell, node) = (at / nodes.count(), at % nodes.count());
            let (mut reference, mut value) = (nodes.reference(node), f64::from(highest));
            for k in 0..nodes.dimension {
                let [slope, bend] = self.differences(cell, node, k);
                let offset = if bend < 0.0 { (-slope / bend).clamp(-0.5, 0.5) } else { 0.0 };
                reference[k] += offset / nodes.along as f64;
                value += offset * (slope + offset * bend / 2.0);
            }
            vec![[value; 3], body.part.mapping(cell).point(reference)]
        });
        body.ranks.first(refined).map_or((f64::NAN, [0.0; 3]), |found| (found[0][0], found[1]))
    }
}
