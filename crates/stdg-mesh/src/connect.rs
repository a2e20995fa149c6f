//! Finds each block's neighbors, and refuses blocks that make no valid mesh.

use rustc_hash::FxHashMap;

use crate::blocks::{BOUNDARY, Blocks};
use crate::error::{MeshError, describe};
use crate::face::{Face, Orientation};
use crate::locate::Tree;
use crate::mapping::{invert, lattice};

/// The corners of a face in rising order: the same from both sides.
pub(crate) type FaceKey = [u32; 4];

pub(crate) fn face_key(mut corners: [u32; 4]) -> FaceKey {
    corners.sort_unstable();
    corners
}

impl Blocks {
    /// Mirrors the block if it is inside out. Fails if its Jacobian changes sign.
    pub(crate) fn orient(&mut self, block: usize) -> Result<(), String> {
        let mapping = self.mapping(block);
        let determinant = |reference| invert(mapping.evaluate(reference).1).1;
        let middle = determinant([0.5; 3]);
        // Gmsh often puts a straight angle on a smooth boundary, with a Jacobian just below zero in the very corner.
        // No Gauss point of the operator lies that far out.
        let samples = if self.order == 1 { self.dimension - 1 } else { 2 * self.order };
        if !lattice(self.dimension, samples).all(|at| determinant(at.map(|x| x.clamp(0.012, 0.988))) / middle > 0.0) {
            return Err(describe(&mapping.center()[..self.dimension]));
        }
        if middle < 0.0 {
            let count = self.nodes_per_block();
            self.nodes[block * count..][..count].chunks_mut(self.order + 1).for_each(<[u32]>::reverse);
        }
        Ok(())
    }

    /// Fills `links`. Boundary faces take their label from `labels`, or 0.
    pub(crate) fn connect(&mut self, labels: &FxHashMap<FaceKey, u32>) -> Result<(), MeshError> {
        let per_block = 2 * self.dimension;
        let face_of = |slot: usize| (slot / per_block, Face((slot % per_block) as u8));
        let corners = |slot: usize| self.corners(face_of(slot).0, face_of(slot).1);
        let mut faces: Vec<_> =
            (0..self.len() * per_block).map(|slot| (face_key(corners(slot)), slot as u32)).collect();
        faces.sort_unstable();
        let mut links = vec![[BOUNDARY, 0]; faces.len()];
        for sharing in faces.chunk_by(|a, b| a.0 == b.0) {
            let overlap = || {
                let place = describe(&self.points[sharing[0].0[0] as usize][..self.dimension]);
                MeshError(format!("cells overlap at the node {place}; remove the duplicate surface or volume"))
            };
            match *sharing {
                [(key, slot)] => links[slot as usize][1] = labels.get(&key).copied().unwrap_or(0),
                [(_, a), (_, b)] => {
                    for (own, other) in [(a as usize, b as usize), (b as usize, a as usize)] {
                        let bits = self.orientation(corners(own), corners(other)).ok_or_else(overlap)?;
                        let (block, face) = face_of(other);
                        if !on_opposite_sides(face_of(own).1, face, Orientation::from_bits(bits)) {
                            return Err(overlap());
                        }
                        links[own] = [block as u32, 8 * u32::from(face.0) + bits];
                    }
                }
                _ => return Err(overlap()),
            }
        }
        self.links = links;
        Ok(())
    }

    fn orientation(&self, own: [u32; 4], other: [u32; 4]) -> Option<u32> {
        (0..if self.dimension == 2 { 2 } else { 8 }).find(|&bits| {
            (0..4).all(|corner| {
                let [s, t] = Orientation::from_bits(bits).apply([corner % 2, corner / 2], |i| 1 - i);
                own[corner] == other[s + 2 * t]
            })
        })
    }

    /// Fails if a cell lies just outside a face that has no neighbor.
    pub(crate) fn check_conforming(&self) -> Result<(), MeshError> {
        let tree = Tree::new(self);
        for (block, face, _) in self.boundary_faces() {
            let outside = face.embed(face.side() as f64 + 1e-4 * face.sign(), [0.5; 2]);
            let point = self.mapping(block).point(outside);
            if tree.locate(self, point).iter().any(|&(other, _)| other != block) {
                return Err(MeshError(format!(
                    "hanging nodes near {}: cells touch there without sharing a whole face; \
                     mesh the parts together (Coherence or BooleanFragments in Gmsh)",
                    describe(&point[..self.dimension])
                )));
            }
        }
        Ok(())
    }
}

/// Two positively oriented cells see their common face with opposite handedness, unless one is folded over.
fn on_opposite_sides(own: Face, other: Face, orientation: Orientation) -> bool {
    let handedness = |face: Face| (face.axis() == 1) ^ (face.side() == 1);
    handedness(own) ^ handedness(other) ^ orientation.flip[0] ^ orientation.flip[1] ^ orientation.swap
}
