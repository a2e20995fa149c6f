//! Numbers on the faces of cells, and their way to the cell across.

use std::borrow::Cow;

use stdg_comm::Group;
use stdg_mesh::{Across, Face, Orientation, Part};

use crate::nodes::Nodes;

/// For each face of each own cell and ghost, `fields` numbers for each node of the layer behind it.
pub(crate) struct Faces {
    values: Vec<f32>,
    along: usize,
    in_layer: usize,
    fields: usize,
    per_cell: usize,
}

impl Faces {
    pub fn new(part: &Part, nodes: &Nodes, fields: usize) -> Self {
        let per_cell = 2 * nodes.dimension;
        let values = vec![0.0; part.with_ghosts() * per_cell * fields * nodes.in_layer()];
        Self { values, along: nodes.along, in_layer: nodes.in_layer(), fields, per_cell }
    }

    fn range(&self, cell: usize, face: Face) -> std::ops::Range<usize> {
        let length = self.fields * self.in_layer;
        let start = (cell * self.per_cell + face.index()) * length;
        start..start + length
    }

    /// One field after another.
    pub fn own(&self, cell: usize, face: Face) -> &[f32] {
        &self.values[self.range(cell, face)]
    }

    pub fn own_mut(&mut self, cell: usize, face: Face) -> &mut [f32] {
        let range = self.range(cell, face);
        &mut self.values[range]
    }

    /// Collective. Fills the faces of the ghosts.
    pub fn exchange(&mut self, ranks: &Group, part: &Part) {
        let message = |faces: &[(usize, Face)]| -> Vec<f32> {
            faces.iter().flat_map(|&(cell, face)| self.own(cell, face)).copied().collect()
        };
        let outgoing: Vec<_> = part.borders().iter().map(|border| message(&border.send)).collect();
        let mut incoming = outgoing.clone();
        ranks.exchange_at(part, &outgoing, &mut incoming);
        for (border, message) in part.borders().iter().zip(incoming) {
            let pieces = border.receive.iter().zip(message.chunks(self.fields * self.in_layer));
            pieces.for_each(|(&(ghost, face), values)| self.own_mut(ghost, face).copy_from_slice(values));
        }
    }

    /// Those of the cell across a face, in the order of the own ones.
    pub fn across(&self, part: &Part, cell: usize, face: Face) -> Option<Cow<'_, [f32]>> {
        let Across::Cell(other) = part.across(cell, face) else { return None };
        let theirs = self.own(other.cell, other.face);
        if other.orientation == Orientation::default() {
            return Some(theirs.into());
        }
        let turned = |index: usize| {
            let place = index % self.in_layer;
            let [s, t] = other.orientation.apply([place % self.along, place / self.along], |i| self.along - 1 - i);
            theirs[index - place + (t * self.along + s) % self.in_layer]
        };
        Some((0..theirs.len()).map(turned).collect())
    }
}
